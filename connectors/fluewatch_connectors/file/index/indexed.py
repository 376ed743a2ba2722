"""A table that is known by an index of its blocks, and decoded only where it is asked for."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import TypeVar

import numpy as np
import polars as pl

from fluewatch_connectors.file.doubts import Doubt
from fluewatch_connectors.file.index.accounting import (
    NO_ROLE,
    account_for,
    jump_doubts,
    only,
    passes_filters,
)
from fluewatch_connectors.file.index.catalog import Catalog
from fluewatch_connectors.file.index.row_ranges import CACHE, Address, RowRange
from fluewatch_connectors.file.layout.shape import Layout
from fluewatch_connectors.file.samples.clashes import Clash, find_clash
from fluewatch_connectors.file.samples.extraction import columns_needed, read_tracks, read_value
from fluewatch_connectors.file.samples.rows import column_at, second_times, time_column
from fluewatch_connectors.file.samples.series import TagSeries
from fluewatch_connectors.file.values.conventions import CellError, Conventions, UndecidedError
from fluewatch_connectors.file.values.times import Stamps, read_times
from fluewatch_connectors.protocol import SourceError, unknown_tag
from fluewatch_connectors.rows import RowColumns

T = TypeVar("T")
Part = TypeVar("Part", RowRange, "IndexedTable")
Bounds = tuple[int, int]


class AmbiguousFileError(SourceError):
    """Nothing in the file settles how to read it. Another file of its glob may."""

    def __init__(self, message: str, conventions: Conventions) -> None:
        super().__init__(message)
        self.conventions = conventions


class IndexedTable(ABC):
    def __init__(self, place: str, title: str, conventions: Conventions) -> None:
        self.place, self._title, self.conventions = place, title, conventions
        self.row_ranges: list[RowRange] = []
        self.catalog = Catalog(place, title)
        self.row_count = 0
        self.filtered_counts: dict[int, int] = {}  # by the number of a stretch's first row
        self._doubts: dict[object, Doubt] = {}  # those that belong to no one stretch of rows
        self._checked: dict[str, tuple[RowRange, ...]] = {}  # where each tag was last checked
        self._earliest_so_far: list[int] = []
        self._latest_so_far: list[int] = []
        # For some tags: how many blocks have been looked at, and their samples' bounds.
        self._bounds: dict[tuple[str, ...], tuple[int, Bounds | None]] = {}

    @abstractmethod
    def refresh(self) -> None:
        """Bring the index up to date with the file."""

    @abstractmethod
    def _cells(
        self, row_range: RowRange, columns: Collection[int], numeric: Collection[int]
    ) -> pl.DataFrame:
        """These columns of the block, each under its number. `numeric` ones may come as floats."""

    @abstractmethod
    def _all_cells(self, layout: Layout) -> Iterator[pl.DataFrame]:
        """The whole table, a stretch at a time."""

    @abstractmethod
    def _where(self, row_range: RowRange, row: int) -> str:
        """Such as "line 12"."""

    def place_keys(self, row_range: RowRange) -> dict[str, str | int | list[int]]:
        """The keys that would state where this block's table lies in the file."""
        return {}

    def doubts(self) -> Iterator[Doubt]:
        yield from self._doubts.values()
        for layout in dict.fromkeys(row_range.layout for row_range in self.row_ranges):
            yield from (replace(d, text=f"{self.place}: {d.text}") for d in layout.doubts)
        for row_range in self.row_ranges:
            yield from row_range.doubts
        yield from jump_doubts(self.row_ranges, lambda *row: f"{self.place}, {self._where(*row)}")

    def _account_for(
        self,
        cells: pl.DataFrame,
        layout: Layout,
        stamps: Sequence[Stamps],
        timeless: Sequence[int],
        first: int,
        noun: str,
    ) -> RowRange | None:
        """For the rows that follow the last block. `first` is the number of the first."""
        before = self.row_ranges[-1] if self.row_ranges else None
        row_range, self.filtered_counts[first] = account_for(
            cells,
            layout,
            stamps,
            timeless,
            before,
            self.conventions,
            lambda row: f"{self.place}, {noun} {first + row}",
        )
        return row_range

    @property
    def first_us(self) -> int:
        return self._earliest_so_far[-1]

    @property
    def last_us(self) -> int:
        return self._latest_so_far[-1]

    def close(self) -> None:
        self._keep_blocks(0)

    def _add(self, row_range: RowRange) -> None:
        self.catalog.add(row_range)
        self.row_ranges.append(row_range)
        self._earliest_so_far.append(min([row_range.first_us, *self._earliest_so_far[-1:]]))
        self._latest_so_far.append(max([row_range.last_us, *self._latest_so_far[-1:]]))

    def _keep_blocks(self, count: int, *, will_return: bool = False) -> None:
        """`will_return` if all samples of the other blocks are about to be indexed again."""
        CACHE.forget(self.row_ranges[count:])
        del self.row_ranges[count:], self._earliest_so_far[count:], self._latest_so_far[count:]
        if not will_return:
            self._bounds = {}
            self._doubts = {
                key: d for key, d in self._doubts.items() if count and d.kind != "clash"
            }
        self._checked = {}
        if not count:
            self.catalog, self.filtered_counts = Catalog(self.place, self._title), {}

    def _settled(self, layout: Layout, read: Callable[[], T], where: Callable[[int], str]) -> T:
        """Where `read` cannot tell how to take its cells, the rest of the table may."""
        while True:
            try:
                return read()
            except CellError as error:
                message = f"{self.place}, {where(error.row)}: {error}"
                if not isinstance(error, UndecidedError):
                    raise SourceError(message) from None
                before = self.conventions.state
                for cells in self._all_cells(layout):
                    self._learn(cells, layout)
                    if self.conventions.state != before:
                        break
                else:
                    raise AmbiguousFileError(message, self.conventions) from None

    def _learn(self, cells: pl.DataFrame, layout: Layout) -> None:
        for group in layout.groups:
            with suppress(CellError):
                stamps = read_times(cells, group.clock, self.conventions)
                cells_of_data = cells.filter(stamps.times >= 0)
                for value in group.values:
                    with suppress(CellError):
                        read_value(cells_of_data, value, self.conventions)

    def overlapping(self, start_us: int, end_us: int) -> list[RowRange]:
        if end_us <= self.first_us:
            return []
        row_ranges = self.row_ranges[bisect_left(self._latest_so_far, start_us) :]
        return [
            row_range
            for row_range in row_ranges
            if row_range.first_us < end_us and row_range.last_us >= start_us
        ]

    def tag_series(
        self, tags: Sequence[str], row_ranges: Sequence[RowRange]
    ) -> dict[str, list[TagSeries]]:
        """Each tag's series in these blocks, in the order of the rows."""
        names = {tag: self.catalog.names_for(tag) for tag in tags}
        found: dict[str, list[tuple[str, TagSeries]]] = {tag: [] for tag in tags}
        for row_range in row_ranges:
            places = {tag: _addresses(row_range, names[tag]) for tag in tags}
            decoded = self._decode(row_range, [at for some in places.values() for _, at in some])
            for tag in tags:
                found[tag] += [(name, decoded[at]) for name, at in places[tag] if at in decoded]
        clashing = [tag for tag in tags if len(names[tag]) > 1 and _do_clash(found[tag])]
        for tag in clashing:
            self.catalog.tell_apart(names[tag][0])
        if clashing:
            return self.tag_series(tags, row_ranges)
        parts = {tag: [series for _, series in found[tag] if len(series.values)] for tag in tags}
        for tag in tags:
            self._check(tag, names[tag], parts[tag], tuple(row_ranges))
        return parts

    def rows(self, columns: RowColumns, row_range: RowRange) -> pl.DataFrame:
        """The block's rows that count, whole and in their order."""
        if (rows := row_range.whole_rows.get(columns)) is None:
            read = partial(self._read_rows, columns, row_range)
            rows = self._settled(row_range.layout, read, partial(self._where, row_range))
            row_range.whole_rows[columns] = rows
            CACHE.touch(row_range, int(rows.estimated_size()))
        return rows

    def _read_rows(self, columns: RowColumns, row_range: RowRange) -> pl.DataFrame:
        layout, conventions = row_range.layout, self.conventions
        group, *others = layout.groups
        if others or group.keys:
            raise SourceError(
                f"{self.place}: a table of pieces has one row for each piece. Set time_column to "
                'the time of discharge; if a column is taken for names of tags, set tag_column = ""'
            )
        values = {}
        for name in columns.numbers:
            if not (found := _addresses(row_range, self.catalog.names_for(name))):
                raise unknown_tag(self.place, name, row_range.tags)
            values[name] = group.values[found[0][1].value]
        texts = {name: column_at(layout, name, self.place) for name in columns.texts}
        since = [column_at(layout, name, self.place) for name in columns.since]
        needed = {*layout.index_columns, *columns_needed(group, [*values.values()])}
        cells = self._cells(row_range, needed | {*texts.values(), *since}, ())
        stamps = only(read_times(cells, group.clock, conventions), passes_filters(cells, layout))
        times = [time_column(stamps)]
        # Blanked, not dropped, so that an error still names the right row.
        cells = cells.select(pl.when(times[0].is_not_null()).then(pl.all()).name.keep())
        if since:
            times.append(time_column(second_times(cells, since, layout, conventions)))
        numbers = {}
        for name, value in values.items():
            read, is_sample = read_value(cells, value, conventions)
            read = read.fill_null(np.nan)
            numbers[name] = read if is_sample is None else read.set(~is_sample, None)
        rows = columns.frame(times, numbers, {name: cells[str(at)] for name, at in texts.items()})
        return rows.drop_nulls("time")

    def series_by_name(
        self, row_range: RowRange, names: Collection[str]
    ) -> dict[str, list[TagSeries]]:
        """Of those that have samples in the block, by the very names that the table has."""
        places = {name: tag.addresses for name, tag in row_range.tags.items() if name in names}
        decoded = self._decode(row_range, [at for own in places.values() for at in own])
        return {
            name: [decoded[at] for at in own if at in decoded and len(decoded[at].values)]
            for name, own in places.items()
        }

    def clash(
        self, names: Sequence[str], parts: Sequence[TagSeries], row_ranges: Sequence[RowRange]
    ) -> Clash | None:
        if self.conventions.settings.repeated_times:
            return None
        doubts = (doubt for row_range in row_ranges for doubt in row_range.doubts)
        varies = (
            d.kind.startswith(NO_ROLE) and not (d.tags or frozenset()).isdisjoint(names)
            for d in doubts
        )
        return find_clash(parts, any(varies))

    def _check(
        self,
        tag: str,
        names: Sequence[str],
        parts: Sequence[TagSeries],
        row_ranges: tuple[RowRange, ...],
    ) -> None:
        if self._checked.get(tag) == row_ranges:
            return
        if clash := self.clash(names, parts, row_ranges):
            text = f"{self.place}: {clash.text(tag)}"
            if clash.is_throughout:
                raise SourceError(text)
            doubt = Doubt("clash", text, frozenset(names), clash.span_us)
            self._doubts[tag, clash.span_us[0]] = doubt
        self._checked[tag] = row_ranges

    def bounds(self, tags: tuple[str, ...]) -> Bounds | None:
        """The first and last sample of any of the tags, taking a repeated hour at its widest."""
        seen, bounds = self._bounds.get(tags, (0, None))
        names = {name for tag in tags for name in self.catalog.names_for(tag)}
        row_ranges = [
            row_range
            for row_range in self.row_ranges[seen:]
            if not names.isdisjoint(row_range.tags)
        ]
        bounds = widened(bounds, row_ranges, lambda row_range: self._block_bounds(row_range, tags))
        self._bounds[tags] = (
            max(len(self.row_ranges) - 1, 0),
            bounds,
        )  # the last block may still grow
        return bounds

    def _block_bounds(self, row_range: RowRange, tags: Sequence[str]) -> Bounds | None:
        found = self.tag_series(tags, [row_range]).values()
        clocks = {id(series.stamps): series.stamps for own in found for series in own}.values()
        if not clocks:
            return None
        return min(int(c.times.min()) for c in clocks), max(int(c.latest.max()) for c in clocks)

    def _decode(
        self, row_range: RowRange, addresses: Sequence[Address]
    ) -> dict[Address, TagSeries]:
        if not addresses:
            return {}
        decoded = dict(row_range.decoded)  # another source's read may empty the block's own
        missing = sorted({(at.group, at.value) for at in addresses} - decoded.keys())
        added = self._settled(
            row_range.layout,
            lambda: self._read(row_range, missing),
            lambda row: self._where(row_range, row),
        )
        row_range.decoded = decoded = decoded | added
        tag_series = [series for by_key in added.values() for series in by_key.values()]
        clocks = {id(series.stamps): series.stamps.times.nbytes for series in tag_series}
        CACHE.touch(
            row_range, sum(clocks.values()) + sum(8 * len(t.values) + 1024 for t in tag_series)
        )
        return {at: decoded[at[:2]][at.key] for at in addresses if at.key in decoded[at[:2]]}

    def _read(
        self, row_range: RowRange, wanted: Sequence[tuple[int, int]]
    ) -> dict[tuple[int, int], dict[str, TagSeries]]:
        if not wanted:
            return {}
        groups, known = row_range.layout.groups, row_range.stamps
        if even := row_range.even_times:
            known = [Stamps(np.arange(even.start, even.stop, even.step))]
        places = {g: [v for group, v in wanted if group == g] for g, _ in wanted}
        values = {g: [groups[g].values[v] for v in own] for g, own in places.items()}
        columns = {at for g in places for at in columns_needed(groups[g], values[g])}
        columns |= {at for g in places for at in groups[g].clock.columns if not known}
        filters = () if known else row_range.layout.filters
        columns |= {row_filter.column for row_filter in filters}
        numeric = [at for own in values.values() for v in own if not v.suffix for at in v.columns]
        cells = self._cells(row_range, columns, numeric)
        passes = passes_filters(cells, row_range.layout) if filters else None
        tag_series: dict[tuple[int, int], dict[str, TagSeries]] = {}
        for g, own in places.items():
            if known:
                stamps = known[g]
            else:
                stamps = only(read_times(cells, groups[g].clock, self.conventions), passes)
            read = read_tracks(cells, stamps, groups[g], values[g], self.conventions)
            tag_series |= {(g, v): by_key for v, by_key in zip(own, read, strict=True)}
        return tag_series


def widened(
    bounds: Bounds | None, parts: Sequence[Part], bounds_of: Callable[[Part], Bounds | None]
) -> Bounds | None:
    """Asks only those blocks or tables whose rows reach past what is known."""

    def include(part: Part) -> Bounds | None:
        times = [*(bounds or ()), *(bounds_of(part) or ())]
        return (min(times), max(times)) if times else None

    # The latest first, so that the earliest are still in the cache when reading starts.
    for part in sorted(parts, key=lambda part: -part.last_us):
        if bounds is None or part.last_us > bounds[1]:
            bounds = include(part)
    for part in sorted(parts, key=lambda part: part.first_us):
        if bounds is not None and part.first_us < bounds[0]:
            bounds = include(part)
    return bounds


def _addresses(row_range: RowRange, names: Sequence[str]) -> list[tuple[str, Address]]:
    own = [
        (name, at)
        for name in names
        if name in row_range.tags
        for at in row_range.tags[name].addresses
    ]
    return own or [(name, stop) for name in names[:1] for stop in row_range.stops[:1]]


def _do_clash(tag_series: Sequence[tuple[str, TagSeries]]) -> bool:
    for (name, one), (other_name, other) in combinations(tag_series, 2):
        if name != other_name:
            times = one.stamps.times, other.stamps.times
            shared, here, there = np.intersect1d(*times, return_indices=True)
            differs = (one.values.gather(here) != other.values.gather(there)).fill_null(False)
            if (differs.to_numpy() & (shared == one.stamps.latest[here])).any():
                return True
    return False
