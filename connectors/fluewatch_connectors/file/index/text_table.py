"""Delimited text, indexed in blocks of lines. The file may grow, or be written over."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from fluewatch_connectors.file import Settings, limits, progress
from fluewatch_connectors.file.cells.content import ChangedFileError, Content, InMemory, PlainFile
from fluewatch_connectors.file.cells.decoding import marked_encoding
from fluewatch_connectors.file.cells.delimited import line_too_long
from fluewatch_connectors.file.cells.last_line import Ending, ending_of
from fluewatch_connectors.file.cells.lines import (
    PAGE_BYTES,
    Encoding,
    checksums,
    count_of,
    read_cells,
    read_plain_numbers,
)
from fluewatch_connectors.file.index.accounting import timeless_doubt
from fluewatch_connectors.file.index.indexed import IndexedTable, T
from fluewatch_connectors.file.index.row_ranges import CACHE, RowRange
from fluewatch_connectors.file.index.survey import Stretch, survey
from fluewatch_connectors.file.layout.preamble import NoTableError, Preamble, read_preamble
from fluewatch_connectors.file.layout.shape import Layout
from fluewatch_connectors.file.values.clock import fill_dates
from fluewatch_connectors.file.values.conventions import Conventions
from fluewatch_connectors.file.values.times import NO_TIME

BLOCK_BYTES = 4 * limits.MIB
_SMALL_BLOCK_BYTES = 128 * 1024  # a last block below this is read again with what is added
_AUDITED_PAGES = 4


@dataclass(frozen=True)
class _Cursor:
    offset: int = 0
    line: int = 1
    preamble: Preamble | None = None  # None where a table starts
    dates: Mapping[int, str] = field(default_factory=dict)  # the last in each column of dates


@dataclass(frozen=True)
class _Extent:
    """Where a block lies. Its bytes start with the header, if it has one."""

    start: _Cursor
    end: _Cursor
    preamble: Preamble
    header_bytes: int
    header_lines: int
    checksums: tuple[int, ...]
    is_open: bool  # its last line has no end
    lacks_last_cell: bool
    is_data: bool = False  # its bytes need no decoding or trimming


class _Block(NamedTuple):
    raw: bytes
    stretch: Stretch


class _ReadAhead(ThreadPoolExecutor):
    """Splits the block that is likely to come next, while the times of this one are read."""

    _begun: tuple[_Cursor, Future[_Block | None]] | None = None

    def begin(self, cursor: _Cursor, read: Callable[[_Cursor], _Block | None]) -> None:
        self._begun = cursor, self.submit(read, cursor)

    def block_at(self, cursor: _Cursor) -> _Block | None:
        """None if another was expected."""
        if self._begun and self._begun[0] == replace(cursor, dates={}):
            return self._begun[1].result()
        return None


class TextTable(IndexedTable):
    def __init__(self, place: str, title: str, content: Content, settings: Settings) -> None:
        super().__init__(place, title, Conventions(settings))
        self._content, self._settings = content, settings
        self._encoding, self._separator = Encoding(None), ","
        self._extents: dict[RowRange, _Extent] = {}
        self._is_indexed = False
        self._audited = 0
        self._has_grown = False
        self._is_quiet = True
        self.is_waiting = False  # for the rest of the last line, or for the file to go quiet

    def note_change(self, *, has_grown: bool, is_quiet: bool) -> None:
        """Keep the blocks that are still as they were. A file that only grew is spot-checked."""
        self._is_indexed, self._is_quiet = False, is_quiet
        if has_grown and self._passes_spot_check():
            return
        count = next((at for at, b in enumerate(self.row_ranges) if not self._is_intact(b)), None)
        if count is not None:
            self._keep_blocks(count)
            self._has_grown = False
            if not count:
                self.conventions = Conventions(self._settings)

    def note_appending(self) -> None:
        self._has_grown = bool(self.row_ranges)

    def _passes_spot_check(self) -> bool:
        """A circular log that wraps changes its first page, and a rewritten one moves its last."""
        spots = [(0, 0), (-1, -1), (-1, 0)]
        for _ in range(_AUDITED_PAGES):  # in time, every page has its turn
            self._audited += 1
            spots.append(divmod(self._audited, len(self.row_ranges) or 1)[::-1])
        for block_at, page in spots if self.row_ranges else ():
            extent = self._extents[self.row_ranges[block_at]]
            page %= len(extent.checksums)
            offset = extent.start.offset + page * PAGE_BYTES
            raw = self._content.read(offset, min(PAGE_BYTES, extent.end.offset - offset))
            if checksums(raw) != extent.checksums[page : page + 1]:
                return False
        return True

    def _is_intact(self, row_range: RowRange) -> bool:
        with suppress(ChangedFileError):
            return bool(self._raw(self._extents[row_range]))
        return False

    def _raw(self, extent: _Extent) -> bytes:
        raw = self._content.read(extent.start.offset, extent.end.offset - extent.start.offset)
        if checksums(raw) != extent.checksums:
            raise ChangedFileError(f"{self.place}: the file changed while it was being read")
        return raw

    def _keep_blocks(self, count: int, *, will_return: bool = False) -> None:
        for row_range in self.row_ranges[count:]:
            del self._extents[row_range]
        super()._keep_blocks(count, will_return=will_return)

    def refresh(self) -> None:
        if self._is_indexed:
            return
        cursor = self._extents[self.row_ranges[-1]].end if self.row_ranges else _Cursor()
        if self.row_ranges:
            last = self._extents[self.row_ranges[-1]]
            if last.is_open or last.end.offset - last.start.offset < _SMALL_BLOCK_BYTES:
                cursor = last.start
                count = len(self.row_ranges) - 1
                self._keep_blocks(count, will_return=count > 0 and not last.is_open)
        if not self.row_ranges:
            marked, _ = marked_encoding(self._content.read(0, 4096))
            self._encoding, cursor = Encoding.of(marked, self._settings.encoding), _Cursor()
        size = BLOCK_BYTES
        with _ReadAhead(1) as ahead:
            while following := self._index_from(cursor, size, ahead):
                # Many short tables are not each parsed to a full block's length.
                size = min(max(4 * (following.offset - cursor.offset), 8 * PAGE_BYTES), BLOCK_BYTES)
                cursor = following
                progress.report(self._content.share_before(cursor.offset))
        self._is_indexed = True
        progress.report(1.0)

    def _whole_lines(self, cursor: _Cursor, size: int) -> tuple[bytes, bytes | None]:
        """The lines from here on; and, if the file ends with them, what follows the last."""
        raw = self._content.read(cursor.offset, size)
        is_last = len(raw) < size
        length = self._encoding.whole_lines(raw, is_last)
        if len(raw) - length > limits.LINE_BYTES:
            raise line_too_long(self.place, cursor.line + len(self._encoding.line_ends(raw)))
        if not (length or is_last):
            return self._whole_lines(cursor, 2 * size)
        return raw[:length], raw[length:] if is_last else None

    def _start_of_block(
        self, cursor: _Cursor, size: int
    ) -> tuple[bytes, bytes | None, tuple[Preamble, int] | None]:
        """`_whole_lines`, with their table and the number of lines above its data."""
        raw, rest = self._whole_lines(cursor, size)
        if cursor.preamble:
            return raw, rest, (cursor.preamble, 0)
        text = self._encoding.utf8(raw + (rest or b""))
        whole = None if rest is None else count_of(text, "\n") - bool(rest)
        found = read_preamble(text, cursor.line, self.place, self.conventions, whole)
        if found is None and rest is None:
            if size < limits.BYTES_ABOVE_DATA:
                return self._start_of_block(cursor, 2 * size)
            limit = f"{limits.BYTES_ABOVE_DATA // limits.MIB} MiB"
            raise NoTableError(f"{self.place}: found no row with a time in the first {limit}")
        if found and (lines := found[0].timeless_lines):
            self._doubts[lines] = timeless_doubt(f"{self.place}, line {lines[0]}", len(lines))
        return raw, rest, found

    def _inner_block(self, cursor: _Cursor) -> _Block | None:
        """A full one, unless it is the last."""
        raw, rest = self._whole_lines(cursor, BLOCK_BYTES)
        if rest is not None or not cursor.preamble:
            return None
        stretch = Stretch.of(self._encoding.utf8(raw), cursor.preamble, self.place, cursor.line)
        return _Block(raw, stretch)

    def _index_from(self, cursor: _Cursor, size: int, ahead: _ReadAhead) -> _Cursor | None:
        """Add the next block. Gives where the one after it starts, or None at the end."""
        known = ahead.block_at(cursor)
        raw, rest, found = (
            (known.raw, None, (cursor.preamble, 0))
            if known and cursor.preamble
            else self._start_of_block(cursor, size)
        )
        if found is None:
            self.is_waiting = False
            return None
        preamble, skipped = found
        self._separator = preamble.separator
        is_open, lacks_cell = self._judge_last_line(cursor, raw, rest or b"", preamble)
        raw += (rest or b"") if is_open else b""
        header_bytes = self._offset_of(raw, skipped)
        extent = _Extent(cursor, cursor, preamble, header_bytes, skipped, (), is_open, lacks_cell)
        line = cursor.line + skipped
        stretch = (
            known.stretch
            if known
            else Stretch.of(self._data(raw, extent), preamble, self.place, line)
        )
        # What is packed can be read at only one place at a time.
        if rest is None and size == BLOCK_BYTES and isinstance(self._content, PlainFile):
            after = _Cursor(cursor.offset + len(raw), line + stretch.lines, preamble)
            ahead.begin(after, self._inner_block)

        def settled(read: Callable[[], T]) -> T:
            return self._settled(preamble.layout, read, lambda row: f"line {line + row}")

        seen = settled(
            lambda: survey(stretch, preamble, cursor.dates, self.conventions, self.place, line)
        )
        cells, stamps, next_table = seen.cells, seen.stamps, seen.next_table
        self._doubts |= {doubt.text: doubt for doubt in seen.doubts}
        is_timed = np.logical_or.reduce([own.times != NO_TIME for own in stamps])
        count = len(is_timed) - int(is_timed[::-1].argmax()) if is_timed.any() else 0
        is_end, lines = rest is not None and next_table is None, stretch.lines
        if not (count or is_end or next_table is not None):
            count = lines  # no row with a time, and more to come
        if count < lines:
            raw = raw[: self._offset_of(raw, skipped + count)]
            extent = replace(extent, is_open=False, lacks_last_cell=False)
        self.row_count = line + lines - 1
        cells, stamps = cells[:count], [own.take(slice(count)) for own in stamps]
        dates = {
            clock.column: cells[-1, str(clock.column)] or ""
            for clock in preamble.layout.clocks
            if is_timed.any() and clock.carries_date
        }
        end = _Cursor(cursor.offset + len(raw), line + count, preamble, dates or cursor.dates)
        timeless = [row for row in seen.timeless if row < count]
        # Rows after the last time belong to no block.
        self._doubts.pop("end", None)
        if (below := seen.timeless[len(timeless) :]) and (is_end or next_table is not None):
            place = f"{self.place}, line {line + below[0]}"
            self._doubts["end" if is_end else place] = timeless_doubt(place, len(below))
        row_range = settled(
            lambda: self._account_for(cells, preamble.layout, stamps, timeless, line, "line")
        )
        if row_range:
            sums, is_data = checksums(raw), raw is stretch.data
            self._extents[row_range] = replace(extent, end=end, checksums=sums, is_data=is_data)
            self._add(row_range)
            if not (row_range.even_times or preamble.layout.filters):
                CACHE.offer_times(row_range, stamps)
        if next_table is not None and (raw or cursor.preamble):
            return _Cursor(end.offset, end.line)
        return None if is_end or not raw else end

    def _offset_of(self, raw: bytes, lines: int) -> int:
        """Of the byte after so many lines."""
        for head in (raw[:PAGE_BYTES], raw) if lines else ():
            ends = self._encoding.line_ends(head)
            if len(ends) > lines or (len(ends) == lines and len(head) == len(raw)):
                return int(ends[lines - 1])
        return len(raw) if lines else 0

    def _judge_last_line(
        self, cursor: _Cursor, raw: bytes, rest: bytes, preamble: Preamble
    ) -> tuple[bool, bool]:
        """Whether what follows the last line end is a row, and if so without its last cell."""
        line = self._encoding.utf8(rest).decode().strip("\r\n")
        self.is_waiting = bool(line.strip()) and not self._is_quiet
        if not line.strip():
            return False, False
        end = cursor.offset + len(raw)
        start = max(end - 4 * max(len(rest), 4096), 0) // 4 * 4
        before = self._encoding.utf8(self._content.read(start, end - start)).decode()
        whole_rows = before.partition("\n")[2] if start else before
        ending = ending_of(line, whole_rows, preamble.separator, self.place)
        if ending is Ending.CUT or (self._has_grown and ending is Ending.LAST_CELL_SHORT):
            return False, False
        if self._is_quiet or (ending is Ending.WHOLE and not self._has_grown):
            return True, False
        group = preamble.layout.groups[-1]
        last = preamble.layout.width - 1
        is_own_tag = not group.keys and last in group.value_columns
        can_lack = ending is Ending.LAST_CELL_OPEN and is_own_tag and not self._has_grown
        return can_lack, can_lack

    def _data(self, raw: bytes, extent: _Extent) -> bytes:
        if extent.is_data:
            return raw
        data = self._encoding.utf8(raw[extent.header_bytes :])
        if extent.lacks_last_cell and data:
            return data[: data.rindex(extent.preamble.separator.encode()) + 1] + b"\n"
        return data

    def _cells(
        self, row_range: RowRange, columns: Collection[int], numeric: Collection[int]
    ) -> pl.DataFrame:
        extent = self._extents[row_range]
        data, separator = self._data(self._raw(extent), extent), extent.preamble.separator
        width, decimal = row_range.layout.width, self.conventions.decimal
        cells = read_plain_numbers(data, separator, width, columns, numeric, decimal)
        cells = read_cells(data, separator, width, columns, self.place) if cells is None else cells
        return fill_dates(cells, row_range.layout.clocks, extent.start.dates)

    def place_keys(self, row_range: RowRange) -> dict[str, str | int | list[int]]:
        preamble = self._extents[row_range].preamble
        lines = list(preamble.layout.header_lines) or [0]
        keys: dict[str, str | int | list[int]] = {
            "header_row": lines if len(lines) > 1 else lines[0],
            "first_data_row": preamble.first_data_line,
        }
        if not isinstance(self._content, InMemory):  # a sheet has neither
            keys["separator"] = preamble.separator
            if self.conventions.decimal and not self.conventions.has_both_marks:
                keys["decimal"] = self.conventions.decimal
        return keys

    def _all_cells(self, layout: Layout) -> Iterator[pl.DataFrame]:
        cursor, rest = _Cursor(), None
        while rest is None:
            raw, rest = self._whole_lines(cursor, BLOCK_BYTES)
            data, separator = self._encoding.utf8(raw), self._separator
            yield read_cells(data, separator, layout.width, range(layout.width), self.place)
            cursor = _Cursor(cursor.offset + len(raw), cursor.line + count_of(data, "\n"))

    def _where(self, row_range: RowRange, row: int) -> str:
        extent = self._extents[row_range]
        return f"line {extent.start.line + extent.header_lines + row}"
