"""Hours, shifts, days, weeks and months by the plant's clock, and times as people write them."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Literal, overload
from zoneinfo import ZoneInfo

from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.errors import InputError
from fluewatch.result import Period

PeriodKind = Literal["hour", "shift", "day", "week", "month"]
_QUARTER_HOUR = timedelta(minutes=15)
MOST_PERIODS = 100_000
USUAL_LENGTH = {"hour": HOUR, "shift": 8 * HOUR, "day": DAY, "week": 7 * DAY, "month": 30 * DAY}
_YEARS = range(1971, 2200)


def period_edges(
    kind: PeriodKind, start: datetime, end: datetime, zone: ZoneInfo, shifts: Sequence[time]
) -> list[datetime]:
    """`start`, each change of period after it, and `end`, in UTC.

    A shift or day that holds a clock change is an hour longer or shorter, as it really was.
    A week begins on Monday.
    """
    if (end - start) / USUAL_LENGTH[kind] > MOST_PERIODS:
        raise InputError(f"the period has more than {MOST_PERIODS:,} {kind}s; choose a shorter one")
    if kind == "hour":
        changes = _hour_changes(start, end, zone)
    else:
        days = _days(start.astimezone(zone).date(), end.astimezone(zone).date())
        changes = (
            datetime.combine(day, clock, zone).astimezone(UTC)
            for day in days
            if {"month": day.day == 1, "week": day.weekday() == 0}.get(kind, True)
            for clock in (shifts if kind == "shift" else [time(0)])
        )
    return [start, *sorted({change for change in changes if start < change < end}), end]


def _days(first: date, last: date) -> Iterator[date]:
    return (first + n * DAY for n in range((last - first).days + 1))


def _hour_changes(start: datetime, end: datetime, zone: ZoneInfo) -> Iterator[datetime]:
    """Walked in UTC, so that autumn's repeated hour comes twice."""
    moment = floor(start, _QUARTER_HOUR)
    while moment < end:
        if moment.astimezone(zone).minute == 0:
            yield moment
        moment += _QUARTER_HOUR


def parse_time(given: str | datetime, zone: ZoneInfo, place: str) -> datetime:
    """An ISO date or time, in UTC. With no offset it is read by the plant's clock."""
    try:
        moment = datetime.fromisoformat(given.strip()) if isinstance(given, str) else given
    except ValueError:
        example = "2026-03-25, 2026-03-25T06:00 or 2026-03-25T06:00+01:00"
        raise InputError(f"{place}: {given!r} is not a time such as {example}") from None
    if moment.year not in _YEARS:
        raise InputError(f"{place}: the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"{place}: the clocks change at {given} in {zone}; add a UTC offset")
    return moment.astimezone(UTC)


def month_span(month: str, zone: ZoneInfo) -> tuple[datetime, datetime]:
    """Of a month such as "2026-03", by the plant's clock."""
    found = re.fullmatch(r"([0-9]{4})-(0[1-9]|1[0-2])", month.strip())
    if not found or int(found[1]) not in _YEARS:
        raise InputError(f"month: {month[:40]!r} is not a month such as 2026-03")
    return period_around("month", datetime(int(found[1]), int(found[2]), 15, tzinfo=UTC), zone)


def period_around(
    kind: Literal["week", "month"], moment: datetime, zone: ZoneInfo
) -> tuple[datetime, datetime]:
    edges = period_edges(kind, moment - 32 * DAY, moment + 32 * DAY, zone, ())
    return next((start, end) for start, end in pairwise(edges) if start <= moment < end)


def last_ended(
    kind: Literal["week", "month"], now: datetime, zone: ZoneInfo
) -> tuple[datetime, datetime]:
    return period_around(kind, period_around(kind, now, zone)[0] - HOUR, zone)


def month_name(moment: datetime, zone: ZoneInfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m}"


def local_text(moment: datetime, zone: ZoneInfo) -> str:
    """For people: to the minute, by the plant's clock."""
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}"


def spans_text(spans: Sequence[tuple[datetime, datetime]], zone: ZoneInfo, most: int = 3) -> str:
    shown = ", ".join(f"{local_text(a, zone)} to {local_text(b, zone)}" for a, b in spans[:most])
    return shown + (f" and {len(spans) - most} more spans" if len(spans) > most else "")


@overload
def local_iso(moment: datetime, zone: ZoneInfo) -> str: ...


@overload
def local_iso(moment: datetime | None, zone: ZoneInfo) -> str | None: ...


def local_iso(moment: datetime | None, zone: ZoneInfo) -> str | None:
    """For JSON: with the plant's offset. Unknown stays unknown."""
    return moment.astimezone(zone).isoformat() if moment else None


def local_period(span: tuple[datetime, datetime], zone: ZoneInfo) -> Period:
    return Period(start=local_iso(span[0], zone), end=local_iso(span[1], zone))
