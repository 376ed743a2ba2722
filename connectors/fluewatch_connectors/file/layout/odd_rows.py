"""Rows with no time: a repeated header, the start of another table, a footer, or a fault."""

import logging
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch_connectors.file import limits
from fluewatch_connectors.file.cells.delimited import Row, split_rows
from fluewatch_connectors.file.layout.shape import Group, Layout
from fluewatch_connectors.file.layout.sniffing import SAMPLE_ROWS, find_layout
from fluewatch_connectors.file.values.conventions import CellError, Conventions, first_true
from fluewatch_connectors.file.values.numbers import fits

Flags = NDArray[np.bool_]

_LOG = logging.getLogger(__name__)

_SUMMARY = (
    r"(?i)^\W*(grand |sub)?(total|sum|summe|gesamt|average|avg|mean|mittel|min|max|count|anzahl"
    r"|std|median|number of|moyenne|promedio)|^#[ a-z0-9]"
)
_DATE_START = r"^\d+[-./]\w+[-./]\d+"
_COMMENT = r"^#[ a-z0-9]|^//"


class OddRows:
    """Of one stretch of lines, in which `is_timed` says which rows have a time."""

    def __init__(
        self, data: bytes, separator: str, is_timed: Flags, known: set[str], place: str
    ) -> None:
        self._separator, self._is_timed, self._known, self._place = (
            separator,
            is_timed,
            known,
            place,
        )
        self._lines = pl.Series(data.decode().split("\n")[:-1], dtype=pl.String).str.strip_chars(
            "\r"
        )

    def _rows(self, start: int, count: int) -> Iterator[Row]:
        for at in range(start, start + count, 100):  # most callers stop early
            if lines := self._lines[at : min(at + 100, start + count)].to_list():
                yield from split_rows("\n".join(lines) + "\n", self._separator, self._place, at)

    def next_table(self, layout: Layout, conventions: Conventions) -> int | None:
        """The row after this layout's last, if a table with another one follows."""
        has_words = self._lines.str.contains(r"\p{L}") & ~self._lines.is_in(list(self._known))
        odd = np.flatnonzero(has_words.to_numpy() & ~self._is_timed)
        timed = np.flatnonzero(self._is_timed)
        edges = np.concatenate([[-1], timed, [len(self._lines)]])
        for run in np.unique(timed.searchsorted(odd)):
            start, end = int(edges[run]) + 1, int(edges[run + 1])
            count = min(end - start, limits.HEADER_LINES) + SAMPLE_ROWS
            self._report_error_table(start, min(end - start, count))
            found = find_layout(self._rows(start, count), conventions.settings, is_first=False)
            if found is None or found.sample[0].line > end:
                continue
            if not found.layout.is_like(layout):
                return start
            self._known.update(self._lines[start : min(found.sample[0].line, end)])
        return None

    def _report_error_table(self, start: int, count: int) -> None:
        """InfluxDB says that a query failed part way by adding a table with the error."""
        lines = self._lines[start : start + count]
        for at in lines.str.contains("^,?error,reference$").arg_true()[:1]:
            if at + 1 < len(lines) and lines[at + 1] not in self._known:
                self._known.add(lines[at + 1])
                cause = lines[at + 1].strip(",").rpartition(",")[0] or lines[at + 1].strip(",")
                _LOG.warning("%s is not complete: its query failed with %r", self._place, cause)

    def refuse_lost_values(self, cells: pl.DataFrame, group: Group, has_time: Flags) -> None:
        """A row with numbers must have a time, unless it is a heading, comment or total."""
        rows = np.flatnonzero(~has_time[: len(cells)])
        odd = cells[rows].select(pl.all().str.strip_chars())
        is_lost = pl.repeat(False, len(rows), eager=True)
        for column in odd.select(map(str, group.value_columns)):
            is_lost |= fits(column, ".") | fits(column, ",")
        parts = (group.clock.column, group.clock.time_of_day)
        times = pl.concat_str(
            [str(at) for at in parts if at is not None], separator=" ", ignore_nulls=True
        )
        time, lines = odd.select(times).to_series(), self._lines.gather(rows)
        # A circular log leaves the tail of the line that it last wrote over.
        is_short = lines.str.count_matches(self._separator, literal=True) < cells.width - 1
        is_lost &= ~is_short | time.str.contains(_DATE_START)
        is_lost |= time.str.contains(rf"{_DATE_START}.*[;|\t]\s*-?\d")  # another separator
        is_footer = pl.Series(rows > np.flatnonzero(has_time[: len(cells)]).max(initial=-1))
        is_lost &= ~(is_footer & ~time.str.contains(r"^\d+[^\d\s]|^\d{5}"))
        is_lost &= ~(time.str.contains(_SUMMARY) | lines.str.contains(_COMMENT))
        is_lost &= ~(lines.is_in(list(self._known)) | ((time == "") & lines.str.contains(_SUMMARY)))
        if is_lost.any():
            at = first_true(is_lost)
            cause = f"{time[at][:60]!r} is not a time" if time[at] else "the row has no time"
            raise CellError(int(rows[at]), cause)
