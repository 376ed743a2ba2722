"""The lines at the start of a text table: its separator, layout and header."""

import re
from dataclasses import dataclass

from fluewatch_connectors.file import Settings, limits
from fluewatch_connectors.file.cells.delimited import (
    NOT_BLANK,
    Row,
    likely_separators,
    refuse_binary,
    split_lines,
)
from fluewatch_connectors.file.layout import columns
from fluewatch_connectors.file.layout.headings import folded
from fluewatch_connectors.file.layout.shape import Layout
from fluewatch_connectors.file.layout.sniffing import SAMPLE_ROWS, Found, find_layout
from fluewatch_connectors.file.layout.table_layout import HOW_TO_STATE_TIMES
from fluewatch_connectors.file.values.conventions import CellError, Conventions
from fluewatch_connectors.file.values.numbers import is_number, marks_shown
from fluewatch_connectors.protocol import SourceError, nearest_hint

_MOST_DETAILS = 20


class NoTableError(SourceError):
    """There are rows, but they are not samples in time."""


class UnreadTableError(NoTableError):
    """There are too many rows of numbers for a sheet of notes."""


@dataclass(frozen=True)
class Preamble:
    separator: str
    layout: Layout
    known_lines: set[str]  # of its header, which may come again
    first_data_line: int
    timeless_lines: tuple[int, ...]  # between the header and that


def read_preamble(
    data: bytes, first_line: int, place: str, conventions: Conventions, whole_lines: int | None
) -> tuple[Preamble, int] | None:
    """With the number of lines before the data. None if these lines have no data yet.

    `whole_lines` is how many lines have their end, if `data` is all that the file has.
    """
    settings = conventions.settings if first_line == 1 else conventions.settings.for_later_tables()
    most = limits.HEADER_LINES + SAMPLE_ROWS
    lines, numbers = _filled_lines(data, first_line, most)
    text = "\n".join(lines)
    refuse_binary(text, place)
    separators = [settings.separator] if settings.separator else likely_separators(text)
    for separator in separators:
        try:
            found = find_layout(split_lines(lines, numbers, separator, place), settings)
        except CellError as error:
            raise SourceError(f"{place}, line {error.row}: {error}") from None
        if found:
            _learn_decimal(found, separator, conventions)
            data_line = found.sample[0].line
            above = lines[: numbers.index(data_line)]
            rows = (
                []
                if settings.first_data_row
                else list(split_lines(above, numbers, separator, place))
            )
            timeless = _lost_rows(rows, found.layout, place)
            return Preamble(
                separator, found.layout, set(above), data_line, timeless
            ), data_line - first_line
    rows = [row for row in split_lines(lines, numbers, separators[0], place) if any(row.cells)]
    # A line with no end may be the first row of data, half written.
    rows = [row for row in rows if whole_lines is None or row.line < first_line + whole_lines]
    numbered = [row for row in rows if _is_numbered(row)]
    # An export's details have numbers too, but they are few and a header follows them.
    has_data = len(numbered) > _MOST_DETAILS or bool(numbered and numbered[-1] is rows[-1])
    if len(lines) < most and not has_data:
        return None
    _refuse_misfit_keys(rows, settings, place)
    refusal = NoTableError if len(numbered) <= _MOST_DETAILS else UnreadTableError
    raise refusal(_why_not(numbered, place, len(lines) >= most))


def _filled_lines(data: bytes, first_line: int, most: int) -> tuple[list[str], list[int]]:
    """The first lines that are not blank, and their numbers."""
    lines, numbers, start, number = list[str](), list[int](), 0, first_line
    filled = re.compile(NOT_BLANK.encode())
    while len(lines) < most and (found := filled.search(data, start)):
        number += data.count(b"\n", start, found.start())
        start = data.index(b"\n", found.start())
        lines.append(data[data.rfind(b"\n", 0, start) + 1 : start].decode().rstrip("\r"))
        numbers.append(number)
    return lines, numbers


def _lost_rows(above: list[Row], layout: Layout, place: str) -> tuple[int, ...]:
    """Lines of values with no time. They must not pass for the export's details."""
    group, timeless = layout.groups[0], []
    for line, cells in reversed(above):
        cells = cells + [""] * (layout.width - len(cells))
        time, values = cells[group.clock.column], [cells[at] for at in group.value_columns]
        if (
            line in layout.header_lines
            and re.search(r"[^\W\d]{3}", time)
            and not re.match(r"\d", time)
        ):
            break  # what stands above the header is no data
        if line not in layout.header_lines or time:
            if re.match(r"\d+[-./:]\w+[-./:]|###", time) and any(map(is_number, values)):
                raise SourceError(f"{place}, line {line}: {time[:60]!r} is not a time")
            is_below = line > max(layout.header_lines, default=line)
            if is_below and not time and any(map(is_number, values)):
                timeless.append(line)
    return tuple(reversed(timeless))


def _refuse_misfit_keys(rows: list[Row], settings: Settings, place: str) -> None:
    below = {
        "header_row": max(settings.header_row or [0]),
        "first_data_row": (settings.first_data_row or 1) - 1,
    }
    for key, line in below.items():
        if rows and rows[-1].line <= line:
            raise NoTableError(f"{place}: {key} leaves no data up to line {rows[-1].line}")
    cells = {cell for row in rows for cell in row.cells if cell and not re.match(r"\d", cell)}
    width = max((len(row.cells) for row in rows), default=0)
    known = {*(settings.column_names or cells), *map(columns.numbered, range(width))}
    for name in (name for block in settings.time_columns for name in block):
        if folded(name) not in map(folded, known):
            hint = nearest_hint(name, known)
            raise NoTableError(f"{place}: time_column: there is no column {name!r}; {hint}")


def _is_numbered(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 1 and any(map(is_number, row.cells))


def _why_not(numbered: list[Row], place: str, is_past_limit: bool) -> str:
    if not numbered:
        within = f" in the first {limits.HEADER_LINES:,} lines" if is_past_limit else ""
        return f"{place}: found no row with a time and a value{within}"
    line, cells = numbered[0]
    return (
        f"{place}, line {line}: found no date and time "
        f"(the row starts with {cells[0][:40]!r}); {HOW_TO_STATE_TIMES}"
    )


def _learn_decimal(found: Found, separator: str, conventions: Conventions) -> None:
    conventions.is_point_usual = separator == ","
    values = [at for group in found.layout.groups for at in group.value_columns]
    cells = (row.cells[at] for row in found.sample for at in values[:50] if at < len(row.cells))
    for mark in sorted(marks_shown(cells), reverse=True):
        conventions.note_decimal(mark)
