"""A stretch of a table's rows: which tags and times it holds, and its samples once decoded."""

import threading
from collections import OrderedDict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from fluewatch_connectors.file import limits
from fluewatch_connectors.file.doubts import Doubt
from fluewatch_connectors.file.index.row_order import Order
from fluewatch_connectors.file.layout.shape import Group, Layout
from fluewatch_connectors.file.samples.series import TagSeries
from fluewatch_connectors.file.values.times import NO_TIME, Stamps
from fluewatch_connectors.rows import RowColumns

# WinCC writes these in place of a tag's name when it stops logging.
STOPS = ("$RT_OFF$", "$RT_DIS$", "$RT_ERR$")
_KEY_JOINT = "\x1f"
_CACHE_BYTES = 192 * limits.MIB
_CACHE_BYTES_WITH_PASSED = 32 * limits.MIB


class Address(NamedTuple):
    group: int
    value: int
    key: str  # as `keys_of` gives it


@dataclass(frozen=True)
class Tag:
    addresses: tuple[Address, ...]
    aliases: tuple[str, ...]
    unit: str | None
    is_column: bool


@dataclass(eq=False)
class RowRange:
    layout: Layout
    first_us: int
    last_us: int
    tags: Mapping[str, Tag]
    stops: Sequence[Address]
    has_repeated_hour: bool
    even_times: range | None  # if the rows are evenly spaced, they need not be parsed again
    row_units: Mapping[str, str]
    rows_used: int = 0
    stamps: Sequence[Stamps] = ()  # of each group, if the cache holds them
    filter_cells: frozenset[tuple[int, int | str]] = frozenset()  # column and cell, of rows used
    order: list[Order] = field(default_factory=list)  # of each group
    # For a column with no role: each key's first cell in the table so far.
    first_cells: dict[int, pl.DataFrame] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    decoded: dict[tuple[int, int], dict[str, TagSeries]] = field(default_factory=dict)
    whole_rows: dict[RowColumns, pl.DataFrame] = field(default_factory=dict)


def keys_of(cells: pl.DataFrame, group: Group) -> pl.Series:
    columns = [pl.col(str(at)).cast(pl.String).fill_null("") for at in group.keys]
    key = columns[0] if len(columns) == 1 else pl.concat_str(columns, separator=_KEY_JOINT)
    return cells.select(key).to_series()


def describe(cells: pl.DataFrame, layout: Layout, stamps: Sequence[Stamps]) -> RowRange | None:
    """None if no row has a time."""
    keys, bounds = [], []
    units: dict[str, str] = {}
    for group, own in zip(layout.groups, stamps, strict=True):
        timed, first = cells, own.times.min(initial=-(NO_TIME + 1))
        if first == NO_TIME:
            timed, own = cells.filter(own.times != NO_TIME), own.take(own.times != NO_TIME)
            first = own.times.min(initial=-(NO_TIME + 1))
        if len(timed):
            bounds += [int(first), int(own.latest.max())]
        keys.append(frozenset(keys_of(timed, group).unique() if group.keys else [""]))
        units |= _row_units(timed, group)
    if not bounds:
        return None
    tags, stops = _tags(layout, tuple(keys))
    is_folded = any(own.later is not None for own in stamps)
    even = _even(stamps[0]) if len(stamps) == 1 and not is_folded else None
    return RowRange(layout, min(bounds), max(bounds), tags, stops, is_folded, even, units)


def _even(stamps: Stamps) -> range | None:
    times = stamps.times
    if len(times) < 2 or NO_TIME in times[:2] or (step := int(times[1] - times[0])) == 0:
        return None
    spaced = range(int(times[0]), int(times[0]) + step * len(times), step)
    return spaced if spaced[-1] == times[-1] and (np.diff(times) == step).all() else None


def _row_units(cells: pl.DataFrame, group: Group) -> dict[str, str]:
    if group.unit_column is None:
        return {}
    pairs = pl.DataFrame({"unit": cells[str(group.unit_column)].cast(pl.String)})
    pairs = pairs.with_columns(key=keys_of(cells, group) if group.keys else pl.lit(""))
    return {
        _name(key, group.values[0].names): unit.strip()
        for unit, key in pairs.drop_nulls().unique(maintain_order=True).rows()
    }


def _parts(key: str) -> list[str]:
    return list(filter(None, map(str.strip, key.split(_KEY_JOINT))))


def _name(key: str, names: Sequence[str]) -> str:
    return ".".join([*_parts(key), *names[:1]])


def tag_names(keys: Iterable[str], group: Group) -> frozenset[str]:
    return frozenset(_name(key, value.names) for key in keys for value in group.values)


def _aliases(key: str, names: Sequence[str]) -> tuple[str, ...]:
    parts = _parts(key)
    # For InfluxDB: a label's value, as in point=FT101, and measurement.field.
    labels = [
        label.partition("=")[2] for part in parts for label in part.split(",") if "=" in label
    ]
    outer = [f"{parts[0]}.{parts[-1]}"] if len(parts) > 2 else []
    return (*parts, *labels, *outer, *names, *(_name(key, [name]) for name in names))


@lru_cache(maxsize=256)  # so that the blocks of a long file share one
def _tags(layout: Layout, keys: tuple[frozenset[str], ...]) -> tuple[dict[str, Tag], list[Address]]:
    tags: dict[str, Tag] = {}
    stops = []
    for group_at, group in enumerate(layout.groups):
        for key in sorted(keys[group_at]):
            for value_at, value in enumerate(group.values):
                address, name = Address(group_at, value_at, key), _name(key, value.names)
                if name in STOPS:
                    stops.append(address)
                elif name and not name.startswith("$RT_"):
                    others = tags[name].addresses if name in tags else ()
                    aliases = _aliases(key, value.names)
                    tags[name] = Tag((*others, address), aliases, value.unit, not group.keys)
    return tags, stops


class _Cache:
    """Bounds the decoded samples that all file sources of a process hold."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sizes: OrderedDict[RowRange, int] = OrderedDict()
        self._total = 0

    def touch(self, row_range: RowRange, added_bytes: int) -> None:
        with self._lock:
            self._sizes[row_range] = self._sizes.pop(row_range, 0) + added_bytes
            self._total += added_bytes
            # A read across two blocks needs both, whatever their size.
            while self._total > _CACHE_BYTES and len(self._sizes) > 2:
                self._drop(next(iter(self._sizes)))

    def offer_times(self, row_range: RowRange, stamps: Sequence[Stamps]) -> None:
        """From the first pass. Those that find room need not be parsed again."""
        if self._total < _CACHE_BYTES_WITH_PASSED:
            row_range.stamps = stamps
            self.touch(row_range, sum(own.times.nbytes for own in stamps))

    def pass_over(self, row_ranges: Container[RowRange], time_us: int) -> None:
        """Reading has come so far in these, and seldom goes back: what is behind gets less room."""
        with self._lock:
            for row_range in [each for each in self._sizes if each.last_us < time_us]:
                if self._total > _CACHE_BYTES_WITH_PASSED and row_range in row_ranges:
                    self._drop(row_range)

    def forget(self, row_ranges: Sequence[RowRange]) -> None:
        with self._lock:
            for row_range in row_ranges:
                self._drop(row_range)

    def _drop(self, row_range: RowRange) -> None:
        self._total -= self._sizes.pop(row_range, 0)
        row_range.decoded, row_range.whole_rows, row_range.stamps = {}, {}, ()


CACHE = _Cache()
