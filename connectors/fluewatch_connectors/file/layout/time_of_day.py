"""The columns beside a date that give its time of day, and the zone that a heading names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from fluewatch_connectors.file.layout.columns import Column
from fluewatch_connectors.file.layout.headings import time_part_of
from fluewatch_connectors.file.values.clock import PERIOD_END, Clock, DayStyle
from fluewatch_connectors.file.values.conventions import CellError
from fluewatch_connectors.file.values.numbers import is_number
from fluewatch_connectors.file.values.spelling import is_clock, is_half_of_day, offset_seconds
from fluewatch_connectors.file.values.times import ZONE_HOURS

_HOUR = r"(?:[01]?\d|2[0-4])"
_STYLES: dict[DayStyle, str] = {
    "hour": rf"{_HOUR}(\.0| ?[-–] ?{_HOUR})?",
    "hhmm": r"([01]\d|2[0-4])[0-5]\d",
    "hhmmss": rf"{_HOUR}[0-5]\d[0-5]\d",
    "points": rf"{_HOUR}[.h][0-5]\d({PERIOD_END})?",
}
_THREE_PARTS = (
    rf"{_HOUR}[.-][0-5]\d[.-][0-5]\d([.,]\d+)?|{_HOUR}[時时시] ?\d\d?[分분]( ?\d\d?[秒초])?"
)
# Hours from UTC. Some names have several meanings.
_MEANINGS = {
    **{name: (hours,) for name, hours in ZONE_HOURS.items()},
    "CST": (-6, -5, 8),
    "CDT": (-5, -4),
    "PST": (-8, 8),
    "IST": (1, 2, 5.5),
    "BST": (1, 6),
}
_UTC = re.compile(
    r"(?:(?<![a-z])|(?<=time)|(?<=stamp)|(?<=date)|(?<=zeit))(?:utc|gmt)(?=time|date|zeit|[^a-z]|$)"
    r"(?: *([-+−]) *(\d\d?(?:[.,]\d\d?|:?\d\d)?)(?!\d))?|[(\[] *([-+−])(\d\d:?\d\d) *[)\]]"
)


def clock_at(column: Column, columns: Sequence[Column], *, is_stated: bool = False) -> Clock:
    """With those of `columns` that complete it. If `is_stated`, the user has named them all."""
    clock = Clock(column.at, is_number=column.counts_time)
    if found := _time_of_day(column, columns, is_stated):
        of_day, style = found
        is_fraction = clock.is_number and _has_day_fractions(of_day) and style == "clock"
        further = _further(of_day, style, columns, is_stated)
        clock = Clock(column.at, of_day.at, style, further, is_number=is_fraction)
    last = next(c for c in (column, *columns) if c.at == clock.parts[:2][-1])
    small = (c.at for c in columns if c.at == max(clock.parts) + 1 and _has_milliseconds(c))
    witnesses = (c.at for c in columns if c.is_called("Time_ms") and not column.counts_time)
    return replace(
        clock,
        milliseconds=None if re.search(r":\d\d[.,]\d", "".join(last.filled)) else next(small, None),
        witness=next(witnesses, None),
        is_period=_has_periods(last),
    )


def _time_of_day(
    date: Column, columns: Sequence[Column], is_stated: bool
) -> tuple[Column, DayStyle] | None:
    if not date.lacks_clocks:
        return None
    others = [column for column in columns if column is not date and column.filled]
    for other in sorted(others, key=lambda column: (abs(column.at - date.at), -column.at)):
        is_beside = abs(other.at - date.at) == 1
        is_headed = is_stated or other.role == "time" or time_part_of(other.heading) == "hour"
        if not (is_beside or is_headed):
            continue
        if other.has_clocks or all(is_clock(re.sub(PERIOD_END, "", c)) for c in other.filled):
            return other, "clock"
        if date.counts_time and is_beside and is_headed and _has_day_fractions(other):
            return other, "clock"
        if "dat" in other.heading.lower() or (other.at < date.at and not is_headed):
            continue
        if _all_fit(_THREE_PARTS, other):
            return other, "points"
        for style, pattern in _STYLES.items() if is_headed else ():
            if _all_fit(pattern, other) and (style == "hour" or not _has_day_fractions(other)):
                return other, style
    return None


def _further(
    of_day: Column, style: DayStyle, columns: Sequence[Column], is_stated: bool
) -> tuple[int, ...]:
    if style != "hour":
        halves = (c.at for c in columns if c.filled and all(map(is_half_of_day, set(c.filled))))
        return tuple(halves)[:1]
    following = [c for c in columns if is_stated or c.at in (of_day.at + 1, of_day.at + 2)]
    further = []
    for column, part in zip(
        (c for c in following if c.at > of_day.at), ("minute", "second"), strict=False
    ):
        is_headed = is_stated or time_part_of(column.heading) == part
        if not (is_headed and _all_fit(r"[0-5]?\d(\.0)?", column)):
            break
        further.append(column.at)
    return tuple(further)


def _all_fit(pattern: str, column: Column) -> bool:
    return bool(column.filled) and all(re.fullmatch(pattern, cell) for cell in column.filled)


def _has_day_fractions(column: Column) -> bool:
    return _all_fit(r"0([.,]\d*)?|.*[eE]-\d+", column) and all(map(is_number, column.filled))


def _has_milliseconds(column: Column) -> bool:
    return time_part_of(column.heading) == "millisecond" and _all_fit(r"\d{1,3}", column)


def _has_periods(column: Column) -> bool:
    """The end of 06:00-07:00 moves with its start. An offset from UTC stays."""
    found = [re.search(r"(\d\d?[:.]\d\d)([:.]\d\d)?" + PERIOD_END, c) for c in column.filled]
    periods = [period for period in found if period]
    if not periods or 2 * len(periods) < len(found):
        return False

    def minutes(text: str) -> int:
        hour, minute, *_ = map(int, re.split("[:.]", text))
        return 60 * hour + minute

    ends = {minutes(period[3]) for period in periods}
    lengths = {(minutes(period[3]) - minutes(period[1])) % 1440 for period in periods}
    if len(lengths) != len(ends):
        return len(lengths) < len(ends)
    first = periods[0]
    is_like_offset = "T" in first.string or (first[2] and len(first[3]) <= 5)
    return not is_like_offset and all(0 < length <= 720 for length in lengths)


def with_zone(clock: Clock, columns: Sequence[Column], timezone: str | None) -> Clock:
    headings = " ".join(heading for at in clock.parts for heading in columns[at].headings)
    for name in re.findall(r"[^\W_]+/[\w/ +-]+", headings):
        for length in range(len(name), 0, -1):  # other words may follow it
            if zone := _zones().get(name[:length].lower().replace(" ", "_")):
                return replace(clock, zone=zone)
    headings = re.sub(r"[(\[]Z[)\]]", " UTC", headings)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC|GMT)(?=[A-Z][a-z])", " ", headings)
    if utc := _UTC.search(words.lower()):
        sign, size = utc[1] or utc[3], (utc[2] or utc[4] or "0").replace(",", ".")
        if "." in size and size[-2:] not in ("30", "45"):
            offset_s = round(float(size) * 3600)
        else:
            offset_s = offset_seconds(f"+{size.replace('.', ':')}")
        return replace(clock, offset_s=offset_s if sign == "+" else -offset_s)
    for name in re.findall(r"\b[A-Z]{3,4}\b", words.replace("_", " ")):
        if (
            timezone
            and name in _MEANINGS
            and not any(_ever_has(timezone, h) for h in _MEANINGS[name])
        ):
            raise CellError(
                0,
                f"the heading of the times names {name}, but timezone is {timezone}; set timezone "
                "to the file's zone, which says whether its clocks change in summer",
            )
    return clock


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}


def _ever_has(timezone: str, hours: float) -> bool:
    seasons = (datetime(2025, month, 1, tzinfo=UTC) for month in (1, 7))
    offsets = {season.astimezone(ZoneInfo(timezone)).utcoffset() for season in seasons}
    return timedelta(hours=hours) in offsets
