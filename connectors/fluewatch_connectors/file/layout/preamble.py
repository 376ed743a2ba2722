"""The lines at the start of a text table: its separator, layout and header."""

import re
from dataclasses import dataclass

from fluewatch_connectors.file import limits
from fluewatch_connectors.file.cells.delimited import (
    Row,
    likely_separators,
    refuse_binary,
    split_rows,
)
from fluewatch_connectors.file.layout.shape import Layout
from fluewatch_connectors.file.layout.sniffing import SAMPLE_ROWS, Found, find_layout
from fluewatch_connectors.file.values.conventions import CellError, Conventions
from fluewatch_connectors.file.values.numbers import is_number, marks_shown
from fluewatch_connectors.protocol import SourceError

_MOST_DETAILS = 20


class NoTableError(SourceError):
    """There are rows, but they are not samples in time."""


@dataclass(frozen=True)
class Preamble:
    separator: str
    layout: Layout
    known_lines: set[str]  # of its header, which may come again


def read_preamble(
    data: bytes, first_line: int, place: str, conventions: Conventions, whole_lines: int | None
) -> tuple[Preamble, int] | None:
    """With the number of lines before the data. None if the file has no data yet.

    `whole_lines` is how many lines have their end, if `data` is all that the file has.
    """
    most = limits.HEADER_LINES + SAMPLE_ROWS
    lines = [line.decode().rstrip("\r") for line in data.split(b"\n", most)[:-1]]
    text = "\n".join(lines)
    refuse_binary(text, place)
    separators = likely_separators(text)
    for separator in separators:
        try:
            found = find_layout(
                split_rows(text, separator, place, first_line), conventions.settings
            )
        except CellError as error:
            raise SourceError(f"{place}, line {error.row}: {error}") from None
        if found:
            _learn_decimal(found, separator, conventions)
            skipped = found.sample[0].line - first_line
            above = split_rows("\n".join(lines[:skipped]), separator, place, first_line)
            _refuse_lost_rows(list(above), found.layout, place)
            return Preamble(separator, found.layout, set(lines[:skipped])), skipped
    rows = [row for row in split_rows(text, separators[0], place, first_line) if any(row.cells)]
    # A line with no end may be the first row of data, half written.
    rows = [row for row in rows if whole_lines is None or row.line < first_line + whole_lines]
    numbered = [row for row in rows if _is_numbered(row)]
    # An export's details have numbers too, but they are few and a header follows them.
    has_data = len(numbered) > _MOST_DETAILS or bool(numbered and numbered[-1] is rows[-1])
    if whole_lines is not None and len(lines) < most and not has_data:
        return None
    raise NoTableError(_why_not(numbered, place, len(lines) >= most))


def _refuse_lost_rows(above: list[Row], layout: Layout, place: str) -> None:
    """A first row of data whose time is spoilt must not pass for one of the export's details."""
    group = layout.groups[0]
    for line, cells in above:
        cells = cells + [""] * (layout.width - len(cells))
        time, values = cells[group.clock.column], [cells[at] for at in group.value_columns]
        if re.match(r"\d+[-./:]\w+[-./:]|###", time) and any(map(is_number, values)):
            raise SourceError(f"{place}, line {line}: {time[:60]!r} is not a time")


def _is_numbered(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 1 and any(map(is_number, row.cells))


def _why_not(numbered: list[Row], place: str, is_past_limit: bool) -> str:
    if not numbered:
        within = f" in the first {limits.HEADER_LINES:,} lines" if is_past_limit else ""
        return f"{place}: found no row with a time and a value{within}"
    line, cells = numbered[0]
    return (
        f"{place}, line {line}: found no date and time under a header that names the tags "
        f"(the row starts with {cells[0][:40]!r}); if a column counts days or Unix time, "
        "set time_column"
    )


def _learn_decimal(found: Found, separator: str, conventions: Conventions) -> None:
    conventions.is_point_usual = separator == ","
    values = [at for group in found.layout.groups for at in group.value_columns]
    cells = (row.cells[at] for row in found.sample for at in values[:50] if at < len(row.cells))
    for mark in sorted(marks_shown(cells), reverse=True):
        conventions.note_decimal(mark)
