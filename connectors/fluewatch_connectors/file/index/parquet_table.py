"""A Parquet file, indexed in blocks of rows."""

from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from fluewatch_connectors.file import Settings, limits, progress
from fluewatch_connectors.file.cells.content import (
    ChangedFileError,
    PlainFile,
    UnfinishedFileError,
    state_of,
    title_of,
    unreadable,
)
from fluewatch_connectors.file.cells.delimited import Row
from fluewatch_connectors.file.index.indexed import IndexedTable
from fluewatch_connectors.file.index.row_ranges import RowRange
from fluewatch_connectors.file.layout.shape import Layout
from fluewatch_connectors.file.layout.sniffing import SAMPLE_ROWS
from fluewatch_connectors.file.layout.table_layout import HOW_TO_STATE_TIMES, layout_of
from fluewatch_connectors.file.values.conventions import CellError, Conventions
from fluewatch_connectors.file.values.times import NO_TIME, read_times
from fluewatch_connectors.protocol import SourceError

# The most rows in a block: one of Arrow's row groups. Smaller groups make smaller blocks.
BLOCK_ROWS = 2**20
_USUAL_BLOCK_ROWS = 2**18
_WIDE_FROM_COLUMNS = 20


class ParquetTable(IndexedTable):
    """Of one state of the file: Parquet cannot be added to."""

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(str(path), title_of(path), Conventions(settings))
        self._path = path
        self._settings = settings.model_copy(update={"header_row": None})
        self._state = state_of(path)
        self._rows: dict[RowRange, range] = {}
        self._most_rows = BLOCK_ROWS
        self._is_indexed = False

    @contextmanager
    def _scan(self) -> Iterator[pl.LazyFrame]:
        try:
            yield pl.scan_parquet(self._path.absolute(), glob=False, hive_partitioning=False)
        except OSError as error:
            raise unreadable(self._path, error) from None
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).partition("\n")[0]
            self._refuse_changed()
            raise SourceError(f"{self.place}: cannot be read as Parquet ({cause})") from None
        self._refuse_changed()

    def _refuse_changed(self) -> None:
        if state_of(self._path) != self._state:
            raise ChangedFileError(f"{self.place}: the file changed while it was being read")

    def refresh(self) -> None:
        if self._is_indexed:
            return
        self._keep_blocks(0)
        with self._scan() as scan:
            if PlainFile(self._path).read(max(self._state.size - 4, 4), 4) != b"PAR1":
                raise UnfinishedFileError(f"{self.place}: the Parquet file is cut short")
            if (width := len(scan.collect_schema())) > limits.COLUMNS:
                raise SourceError(
                    f"{self.place}: {width:,} columns, and the limit is {limits.COLUMNS:,}"
                )
            head, length = scan.head(SAMPLE_ROWS).collect(), scan.select(pl.len()).collect().item()
        self.row_count = length
        if length:
            layout = self._layout(head)
            self._most_rows = _most_rows(head, layout)
            for rows, cells in self._blocks(layout.index_columns):
                index = partial(self._index, rows, cells, layout)
                if row_range := self._settled(layout, index, partial(_row_name, rows)):
                    self._rows[row_range] = rows
                    self._add(row_range)
                progress.report(rows.stop / length)
        self._is_indexed = True

    def _layout(self, head: pl.DataFrame) -> Layout:
        sample = [list(row) for row in zip(*map(_as_text, head), strict=True)]
        try:
            layout = layout_of([Row(1, head.columns)], sample, self._settings, is_first=True)
        except CellError as error:
            raise SourceError(f"{self.place}: {error}") from None
        if layout is None:
            raise SourceError(
                f"{self.place}: found no column of times beside values; {HOW_TO_STATE_TIMES}"
            )
        return layout

    def _blocks(self, columns: Collection[int]) -> Iterator[tuple[range, pl.DataFrame]]:
        """The table in blocks of whole row groups, so that no group is decoded for two blocks."""

        def rows_from(start: int) -> range:
            return range(start, min(start + self._most_rows, self.row_count))

        with ThreadPoolExecutor(1) as decoder:  # it works while the caller has the slice before
            start, ahead = 0, decoder.submit(self._slice, rows_from(0), columns)
            while rows := rows_from(start):
                cells = ahead.result()
                edges = sorted({0, *accumulate(cells.to_series().chunk_lengths()), len(rows)})
                if rows.stop < self.row_count:
                    if len(edges) > 2:
                        edges.pop()  # the last group may go on
                    ahead = decoder.submit(self._slice, rows_from(start + edges[-1]), columns)
                groups = max(round((len(edges) - 1) * _USUAL_BLOCK_ROWS / edges[-1]), 1)
                for first, last in pairwise([*edges[:-1:groups], edges[-1]]):
                    yield range(start + first, start + last), cells[first:last]
                start += edges[-1]

    def _index(self, rows: range, cells: pl.DataFrame, layout: Layout) -> RowRange | None:
        stamps = [read_times(cells, group.clock, self.conventions) for group in layout.groups]
        timeless = set[int]()
        for group, own in zip(layout.groups, stamps, strict=True):
            if own.times.min() == NO_TIME:
                values = self._slice(rows, group.value_columns)
                is_filled = values.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
                lost = np.flatnonzero(is_filled.to_numpy() & (own.times == NO_TIME))
                times = cells[str(group.clock.column)].gather(lost)
                for at in times.is_not_null().arg_true()[:1]:
                    raise CellError(int(lost[at]), f"{times[at]!r} is not a time")
                timeless.update(lost.tolist())
        return self._account_for(cells, layout, stamps, sorted(timeless), rows.start + 1, "row")

    def _slice(self, rows: range, columns: Collection[int]) -> pl.DataFrame:
        with self._scan() as scan:
            wanted = [pl.nth(at).alias(str(at)) for at in sorted(columns)]
            # This engine gives one chunk for each row group.
            return scan.slice(rows.start, len(rows)).select(wanted).collect(engine="in-memory")

    def _cells(
        self, row_range: RowRange, columns: Collection[int], numeric: Collection[int]
    ) -> pl.DataFrame:
        return self._slice(self._rows[row_range], columns)

    def _all_cells(self, layout: Layout) -> Iterator[pl.DataFrame]:
        return (cells for _, cells in self._blocks(range(layout.width)))

    def _where(self, row_range: RowRange, row: int) -> str:
        return _row_name(self._rows[row_range], row)


def _most_rows(head: pl.DataFrame, layout: Layout) -> int:
    # Rows that go tag by tag are read from as many blocks at once as there are tags.
    keys = [head.to_series(at) for group in layout.groups for at in group.keys]
    is_tag_by_tag = bool(keys) and all(key.n_unique() == 1 for key in keys)
    return BLOCK_ROWS // 4 if is_tag_by_tag or head.width >= _WIDE_FROM_COLUMNS else BLOCK_ROWS


def _row_name(rows: range, row: int) -> str:
    return f"row {rows.start + row + 1}"


def _as_text(column: pl.Series) -> list[str]:
    column = column.alias("")  # polars would take a name such as ^a$ for a pattern
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return [""] * len(column)
    if column.dtype.is_float():  # NaN must not pass for a word
        column = column.fill_nan(0.0)
    return column.cast(pl.String).str.strip_chars().fill_null("").to_list()
