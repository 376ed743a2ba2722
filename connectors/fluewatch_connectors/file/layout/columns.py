"""A table's columns as its first rows show them, and which of them hold times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from fluewatch_connectors.file import Settings
from fluewatch_connectors.file.layout.headings import (
    folded,
    mentions_time,
    rank_of,
    role_of,
    split_role,
)
from fluewatch_connectors.file.values.conventions import CellError
from fluewatch_connectors.file.values.numbers import is_number, parse_number
from fluewatch_connectors.file.values.spelling import is_clock, offset_seconds, spelling_of
from fluewatch_connectors.file.values.times import Clock, counts_time
from fluewatch_connectors.protocol import nearest_hint

_UNIX_TIME_FROM = 10**9


def is_dated(cell: str) -> bool:
    return not is_number(cell) and spelling_of(" ".join(cell.strip("'").split())) is not None


def counted_time(cell: str) -> float | None:
    """The cell's number, if that could stand for a time."""
    numbers = (parse_number(cell, "."), parse_number(cell, ","))
    return next((number for number in numbers if number and counts_time(number)), None)


@dataclass(frozen=True, eq=False)
class Column:
    at: int
    headings: tuple[str, ...]  # one for each header row, so some may be empty
    cells: tuple[str, ...]  # one for each row of the sample

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def heading(self) -> str:
        """The lowest that says what the column holds, else the lowest of all."""
        given = [heading for heading in reversed(self.headings) if heading]
        return next(filter(role_of, given), given[0] if given else "")

    @cached_property
    def role(self) -> str | None:
        return role_of(self.heading)

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.filled))

    @cached_property
    def has_dates(self) -> bool:
        few = self.filled[:5]
        return 2 * sum(map(is_dated, few)) >= len(few) > 0

    @cached_property
    def has_clocks(self) -> bool:
        return bool(self.filled) and all(map(is_clock, self.filled[:5]))

    @cached_property
    def lacks_clocks(self) -> bool:
        return not any(re.search(r":\d*[1-9]|[1-9]\d?:", cell) for cell in self.filled)

    @cached_property
    def counts_time(self) -> bool:
        return bool(self.filled) and all(map(counted_time, self.filled[:3]))

    def is_called(self, name: str) -> bool:
        return folded(name) in map(folded, self.headings)


def column_called(columns: Sequence[Column], name: str, setting: str) -> Column:
    for column in columns:
        if column.is_called(name):
            return column
    headings = {heading for column in columns for heading in column.headings if heading}
    raise CellError(0, f"{setting}: there is no column {name!r}; {nearest_hint(name, headings)}")


def find_clocks(columns: Sequence[Column], settings: Settings) -> tuple[list[Clock], set[int]]:
    """The times that values go by, and all columns that hold any kind of time."""
    timed = [column for column in columns if column.has_dates] or _counting(columns)
    if settings.time_column is not None:
        chosen = column_called(columns, settings.time_column, "time_column")
        clocks = [_clock(_date_beside(chosen, columns), columns)]
    else:
        # A block with no samples has only its heading to show that it is one.
        kinds = {_kind(column) for column in timed} - {""}
        timed += [c for c in columns if not c.filled and len(timed) > 1 and _kind(c) in kinds]
        clocks = [_clock(column, columns) for column in sorted(timed, key=lambda c: c.at)]
    taken = {at for clock in clocks for at in clock.columns} | {column.at for column in timed}
    return _one_of_each_run(clocks, columns), taken


def _kind(column: Column) -> str:
    """The same for `Time`, `Time.1` and `FT101 Time`."""
    heading = re.sub(r"[\W_]*\d+$", "", column.heading)
    return "time" if "time" in (role_of(heading), split_role(heading)[1]) else folded(heading)


def are_blocks(clocks: Sequence[Clock], columns: Sequence[Column]) -> bool:
    """Blocks side by side head their times alike; a tag that holds a time does not."""
    return len({_kind(columns[clock.column]) for clock in clocks}) == 1


def _counting(columns: Sequence[Column]) -> list[Column]:
    counting = [column for column in columns if column.counts_time]
    first = columns[0]
    is_unix_time = first in counting and (counted_time(first.filled[0]) or 0) >= _UNIX_TIME_FROM
    headed = [column for column in counting if _kind(column) == "time"]
    return (
        (headed and [column for column in counting if column in headed or not column.heading])
        or [column for column in counting if any(map(mentions_time, column.headings))]
        or ([first] if is_unix_time or (first in counting and not first.heading) else [])
    )


def _date_beside(chosen: Column, columns: Sequence[Column]) -> Column:
    dates = [column for column in columns if column.has_dates] if chosen.has_clocks else []
    return min(dates, key=lambda column: abs(column.at - chosen.at), default=chosen)


def _clock(column: Column, columns: Sequence[Column]) -> Clock:
    counts = column.counts_time
    beside = [columns[at] for at in (column.at + 1, column.at - 1) if 0 <= at < len(columns)]
    of_day = [other for other in beside if other.has_clocks and column.lacks_clocks]
    if counts and not of_day:
        of_day = [
            other
            for other in beside
            if other.role == "time" and other.filled and all(map(_is_day_fraction, other.filled))
        ]
    elif not of_day and column.lacks_clocks:
        of_day = [other for other in columns if other.has_clocks and other.role == "time"]
    halves = [c for c in columns if c.filled and set(map(str.upper, c.filled)) <= {"AM", "PM"}]
    witnesses = [other for other in columns if other.is_called("Time_ms") and not counts]
    headings = " ".join(column.headings + (of_day[0].headings if of_day else ()))
    utc = re.search(r"(?<![a-z])(?:utc|gmt)( ?[-+]\d\d?(?::?\d\d)?)?(?![a-z])", headings.lower())
    return Clock(
        column.at,
        time_of_day=of_day[0].at if of_day else None,
        half_of_day=halves[0].at if halves and of_day else None,
        witness=witnesses[0].at if witnesses else None,
        is_number=counts and not (of_day and of_day[0].has_clocks),
        offset_s=offset_seconds(utc[1] or "+0") if utc else None,
    )


def _is_day_fraction(cell: str) -> bool:
    return is_number(cell) and re.fullmatch(r"0([.,]\d*)?|.*[eE]-\d+", cell) is not None


def _one_of_each_run(clocks: list[Clock], columns: Sequence[Column]) -> list[Clock]:
    """Of time columns that touch, such as `_start, _stop, _time`, the one the rows go by."""

    def merit(clock: Clock) -> tuple[bool, ...]:
        column = columns[clock.column]
        spelling = spelling_of(column.filled[0]) if column.filled else None
        is_zoned = spelling and (spelling.offset_s is not None or spelling.zone_name)
        return (
            column.role != "count",
            clock.time_of_day is not None or not column.lacks_clocks,
            bool(is_zoned or clock.offset_s is not None or clock.is_number),
            rank_of(column.heading) < rank_of("tag"),
        )

    runs = [[clock] for clock in clocks[:1]]
    for before, clock in pairwise(clocks):
        end = max(before.column, before.time_of_day or 0)
        if clock.column <= end + 1:
            runs[-1].append(clock)
        else:
            runs.append([clock])
    return [max(run, key=merit) for run in runs]
