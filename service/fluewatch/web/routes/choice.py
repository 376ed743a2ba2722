"""What a page's address asks for, and the links that change it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import cast
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo

from fluewatch.engine.clock import DAY, floor
from fluewatch.engine.periods import PeriodKind, parse_time
from fluewatch.errors import InputError
from fluewatch.fuel_use.shift import shift_before
from fluewatch.plant.model import Plant
from fluewatch.store.spans import Span
from fluewatch.views.period import SHOWN_BASES, ShownBasis, step_for
from fluewatch.web.content.page_views import PAGE_VIEWS

PERIODS = ("shift", "day", "week", "month", "year", "custom")
_LENGTHS = {"day": DAY, "week": 7 * DAY, "month": 30 * DAY, "year": 365 * DAY}
_LONGEST_TIME_TEXT = 64
_KEYS = ("furnace", "view", "period", "from", "to", "compare_from", "compare_to", "basis")


def time_from(text: str | None, zone: ZoneInfo, place: str) -> datetime | None:
    if not text:
        return None
    if len(text) > _LONGEST_TIME_TEXT:
        raise InputError(f"{place}: too long to be a time")
    # An offset's + that was not escaped arrives as a space.
    return parse_time(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text), zone, place)


def time_text(moment: datetime, zone: ZoneInfo) -> str:
    local = moment.astimezone(zone)
    return local.isoformat(timespec="auto" if local.second or local.microsecond else "minutes")


def link(path: str, query: Mapping[str, str | None]) -> str:
    """Relative, so that it works under a reverse proxy's prefix."""
    given = {key: value for key, value in query.items() if value is not None}
    return f"{path}?{urlencode(given, safe=':', quote_via=quote)}"


def _one_of(query: Mapping[str, str], key: str, allowed: Collection[str], default: str) -> str:
    if (value := query.get(key) or default) not in allowed:
        raise InputError(f"{key}: must be one of {', '.join(allowed)}")
    return value


def _times(query: Mapping[str, str], prefix: str, zone: ZoneInfo) -> list[datetime | None]:
    start, end = (time_from(query.get(prefix + key), zone, prefix + key) for key in ("from", "to"))
    if start and end and start >= end:
        raise InputError(f"{prefix}to: the period must end after it starts")
    return [start, end]


@dataclass(frozen=True)
class PageChoice:
    """Periods are cut to the stored ledger, and by default end where it ends."""

    plant: Plant
    query: Mapping[str, str]
    stored: Span
    view: str  # a key of `PAGE_VIEWS`
    period: str
    basis: ShownBasis
    span: Span  # may be empty or reversed, if nothing is stored for it
    compared: Span | None

    @classmethod
    def of(cls, plant: Plant, query: Mapping[str, str], stored: Span) -> "PageChoice":
        # An address from before there were views may name a basis, or only the end of a week.
        view = _one_of(query, "view", PAGE_VIEWS, "heat" if query.get("basis") else "now")
        usual = "week" if query.get("to") and not query.get("view") else PAGE_VIEWS[view].period
        period = _one_of(query, "period", PERIODS, "custom" if query.get("from") else usual)
        basis = cast(ShownBasis, _one_of(query, "basis", SHOWN_BASES, "best"))
        (first, last), (start, end) = stored, _times(query, "", plant.zone)
        end = min(end or last, last)
        if period == "shift":
            start, end = shift_before(plant, end)
        elif period != "custom":
            start = end - _LENGTHS[period]
        compared = None
        if any(other := _times(query, "compare_", plant.zone)):
            compared = max(other[0] or first, first), min(other[1] or last, last)
        span = max(start or first, first), min(end, last)
        return cls(plant, query, stored, view, period, basis, span, compared)

    def changed(self, path: str = "./", **changes: str | datetime | None) -> str:
        """The address with these keys changed; `start` stands for `from`."""
        query: dict[str, str | None] = dict.fromkeys(_KEYS) | dict(self.query)
        query["view"] = self.view
        for key, value in changes.items():
            text = time_text(value, self.plant.zone) if isinstance(value, datetime) else value
            query["from" if key == "start" else key] = text
        return link(path, query)

    @property
    def has_data(self) -> bool:
        return all(span[0] < span[1] for span in (self.span, self.compared) if span)

    @property
    def step(self) -> PeriodKind:
        return step_for(self.span[1] - self.span[0])

    def view_link(self, view: str) -> str:
        """The period stays if it was chosen. A comparison, and a view's own keys, do not."""
        kept = {key: self.query.get(key) for key in ("period", "from", "to")}
        kept["period"] = self.period if any(kept.values()) else None
        return link("./", {"furnace": self.query["furnace"], "view": view} | kept)

    def period_link(self, period: str) -> str:
        start = end = None
        if period == "custom" and self.has_data:
            start, end = self.span[0], self.span[1] if self.span[1] < self.stored[1] else None
        return self.changed(period=period, start=start, to=end, compare_from=None, compare_to=None)

    @property
    def earlier_link(self) -> str | None:
        start, end = self.span
        if not self.stored[0] < start < end:
            return None
        since = start - (end - start) if self.period == "custom" else None
        return self.changed(start=since, to=start)

    @property
    def later_link(self) -> str | None:
        start, end = self.span
        if not start < end < self.stored[1]:
            return None
        if self.period == "shift":
            until = shift_before(self.plant, end + timedelta(seconds=1))[1]
        else:
            until = end + _LENGTHS.get(self.period, end - start)
        since = end if self.period == "custom" else None
        return self.changed(start=since, to=until if until < self.stored[1] else None)

    @property
    def compare_link(self) -> str:
        """With the period before; where too little of that is stored, one half with the other."""
        if self.compared:
            return self.changed(compare_from=None, compare_to=None)
        start, end = self.span
        length = end - start
        since = shift_before(self.plant, start)[0] if self.period == "shift" else start - length
        if start - self.stored[0] < length / 2:
            since, start = start, floor(start + length / 2, timedelta(minutes=1))
        return self.changed(
            period="custom", start=start, to=end, compare_from=since, compare_to=start
        )
