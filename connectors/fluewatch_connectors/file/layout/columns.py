"""A table's columns as its first rows show them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fluewatch_connectors.file.layout.headings import folded, is_unit, role_of
from fluewatch_connectors.file.values.clock import PERIOD_END
from fluewatch_connectors.file.values.conventions import CellError
from fluewatch_connectors.file.values.numbers import is_number, parse_number
from fluewatch_connectors.file.values.spelling import is_clock, spelling_of
from fluewatch_connectors.file.values.times import counts_time
from fluewatch_connectors.protocol import nearest_hint


def is_dated(cell: str) -> bool:
    text = " ".join(cell.strip("'").split())
    return not is_number(cell) and bool(
        spelling_of(text) or spelling_of(re.sub(PERIOD_END, "", text))
    )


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

    @property
    def label(self) -> str:
        return self.heading or numbered(self.at)

    @cached_property
    def names(self) -> set[str]:
        return {*map(folded, self.headings), numbered(self.at)}

    def is_called(self, name: str) -> bool:
        return folded(name) in self.names


def numbered(at: int) -> str:
    """The name that every column has, whatever its heading."""
    return f"column {at + 1}"


def key_names(columns: Sequence[Column]) -> list[str]:
    """For each column, a name for the plant file that fits it alone."""
    counts = Counter(name for column in columns for name in column.names)

    def name(column: Column) -> str:
        headings = (h for h in (column.heading, *column.headings[::-1]) if h and not is_unit(h))
        return next((h for h in headings if counts[folded(h)] == 1), numbered(column.at))

    return list(map(name, columns))


def columns_called(columns: Sequence[Column], name: str, setting: str) -> list[Column]:
    if called := [column for column in columns if column.is_called(name)]:
        return called
    headings = {h for column in columns for h in (*column.headings, column.label) if h}
    raise CellError(0, f"{setting}: there is no column {name!r}; {nearest_hint(name, headings)}")


def column_called(columns: Sequence[Column], name: str, setting: str) -> Column:
    return columns_called(columns, name, setting)[0]
