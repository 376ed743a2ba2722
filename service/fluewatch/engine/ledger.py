"""The ledger: quantities that add, by window of time.

A window has one row for each set of quantities that was known in it, so nearly always one.
Null, or a column that is absent, is unknown. Rows of any length, minutes or hours, read alike.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain

import numpy as np
import polars as pl

from fluewatch.engine.clock import HOUR, TIME, Times, micros, time_series, to_us
from fluewatch.engine.events import NO_EVENTS, joined, starting_in
from fluewatch.engine.runs import run_starts
from fluewatch.physics.numeric import UNKNOWN, Column, Value
from fluewatch.physics.quantities import FUEL_PREFIX, Sums, declared

HISTOGRAM_KEYS = ("start", "temp_bin", "flow_bin")
TEMP_BIN_K = 10.0  # bin n starts at n times this many °C
FLOW_BINS_PER_DECADE = 24  # bin n starts at 10 ** (n / 24) kg/s, so each is 10 % wide

_FEW_ROWS = 500  # up to this, copying all columns at once is faster than a view of each
_MANY_ROWS = 32_768  # more are summed in slices, since their columns are copied
_WINDOWS = pl.Schema({"start": TIME, "known_s": pl.Float64(), "firing_s": pl.Float64()})
_HISTOGRAM = pl.Schema(
    {"start": TIME, "temp_bin": pl.Int16(), "flow_bin": pl.Int16(), "seconds": pl.Float64()}
)
_QUALITY = pl.Schema({"start": TIME, "end": TIME, "tag": pl.String(), "reason": pl.String()})


@dataclass(frozen=True)
class Ledger:
    # Time in which the fuel flow was known; the other columns are in `physics.quantities`.
    windows: pl.DataFrame = field(default_factory=_WINDOWS.to_frame().clone)
    # Stack gas by bin of temperature and of flow.
    histogram: pl.DataFrame = field(default_factory=_HISTOGRAM.to_frame().clone)
    # Spans in which a tag was unknown and the furnace not off. None crosses a full hour.
    quality: pl.DataFrame = field(default_factory=_QUALITY.to_frame().clone)
    # What does not add, in order of time. Results read them through `History.events`.
    events: pl.DataFrame = field(default_factory=NO_EVENTS.clone)

    @classmethod
    def joined(cls, parts: Iterable["Ledger"]) -> "Ledger":
        """Ledgers of spans that follow one another, as one."""
        ledgers = cls(), *parts
        frames = zip(*(part.frames() for part in ledgers), strict=True)
        windows, histogram, quality = (pl.concat(each, how="diagonal") for each in frames)
        events = joined(part.events for part in ledgers)
        return cls(windows, histogram, merge_touching(quality), events)

    def frames(self) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        return self.windows, self.histogram, self.quality

    def between(self, start: datetime, end: datetime) -> "Ledger":
        """The rows that start in [start, end)."""

        def inside(frame: pl.DataFrame) -> pl.DataFrame:
            starts_us = micros(frame["start"])
            return rows_where(frame, (starts_us >= to_us(start)) & (starts_us < to_us(end)))

        quality = self.quality
        if len(quality):
            low, high = (pl.lit(moment).cast(TIME) for moment in (start, end))
            quality = quality.with_columns(pl.col("start", "end").clip(low, high))
            quality = quality.filter(pl.col("start") < pl.col("end"))
        return Ledger(
            inside(self.windows),
            inside(self.histogram),
            quality,
            starting_in(self.events, start, end),
        )

    def rolled_up(self, cuts: Sequence[datetime] = ()) -> "Ledger":
        """Summed into hourly rows, which also break at each of the sorted `cuts`."""

        def moved(frame: pl.DataFrame) -> pl.DataFrame:
            return frame.with_columns(
                time_series("start", hour_starts(micros(frame["start"]), cuts))
            )

        windows, histogram = moved(self.windows), sum_rows(moved(self.histogram), HISTOGRAM_KEYS)
        if len(windows) > _MANY_ROWS:
            windows = pl.concat(sum_rows(x, ["start"]) for x in windows.iter_slices(_MANY_ROWS))
        return replace(self, windows=sum_rows(windows, ["start"]), histogram=histogram)


def hour_starts(starts_us: Times, cuts: Sequence[datetime]) -> Times:
    """Of the hourly rows that these rows belong to. Those also break at the sorted `cuts`."""
    hours_us = starts_us // to_us(HOUR) * to_us(HOUR)
    if cuts:
        cuts_us = np.array([np.iinfo(np.int64).min, *map(to_us, cuts)])
        hours_us = np.maximum(hours_us, cuts_us[cuts_us.searchsorted(starts_us, "right") - 1])
    return hours_us


def frame_of(columns: Mapping[str, np.ndarray | pl.Series]) -> pl.DataFrame:
    """NaN becomes null. Cutting one series into columns is five times as fast as making each."""
    floats = {
        name: column
        for name, column in columns.items()
        if isinstance(column, np.ndarray) and column.dtype.kind == "f"
    }
    made: dict[str, pl.Series] = {}
    for dtype in {column.dtype for column in floats.values()}:
        alike = {name: column for name, column in floats.items() if column.dtype == dtype}
        cells = pl.Series(np.concatenate([*alike.values()]), nan_to_null=True)
        count = len(cells) // len(alike)
        made |= {name: cells.slice(n * count, count).alias(name) for n, name in enumerate(alike)}
    first, *others = (made[n] if n in made else pl.Series(n, c) for n, c in columns.items())
    return first.to_frame().hstack(others)


def rows_where(frame: pl.DataFrame, is_kept: np.ndarray) -> pl.DataFrame:
    """Mostly they follow one another, and a slice costs far less than a filter."""
    rows = np.flatnonzero(is_kept)
    first, last = (int(rows[0]), int(rows[-1]) + 1) if len(rows) else (0, 0)
    return frame.slice(first, len(rows)) if last - first == len(rows) else frame.filter(is_kept)


def firing_rows(rows: pl.DataFrame) -> pl.DataFrame:
    return rows_where(rows, rows["firing_s"].to_numpy() > 0)


def sum_rows(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Sum the rows that share their keys and have the same quantities unknown. Sorted by key."""
    if _rises([frame[key].to_numpy() for key in reversed(keys)], np.greater):
        return frame
    floats = columns_of(frame)
    columns = {n: floats[n] if n in floats else frame[n].to_numpy() for n in frame.columns}
    return summed_frame(columns, keys)


def summed_frame(columns: Mapping[str, np.ndarray], keys: Sequence[str]) -> pl.DataFrame:
    """`sum_rows` of columns that have NaN for unknown. `start` is in microseconds."""
    by = [columns[key] for key in reversed(keys)]
    if not _rises(by, np.greater):
        names = [name for name in columns if name not in keys]
        stacks = [columns[name][None] for name in names]
        if stacks and len(by[0]) <= _FEW_ROWS:
            stacks = [np.concatenate(stacks)]
        unknown = [each for flags in map(np.isnan, stacks) for each in flags[flags.any(axis=1)]]
        order, firsts, places = alike_rows(by[::-1], unknown)
        # Rows that were summed before share their keys only where other things are unknown.
        if len(firsts) < len(by[0]) or not _rises(by, np.greater_equal):
            rows = np.arange(len(by[0]))[order][firsts][places]
            sums = (np.add.reduceat(each[:, order], firsts, axis=1)[:, places] for each in stacks)
            summed = dict(zip(names, chain.from_iterable(sums), strict=True))
            columns = {n: each[rows] if n in keys else summed[n] for n, each in columns.items()}
    return frame_of(
        {n: time_series(n, c.view(np.int64)) if n == "start" else c for n, c in columns.items()}
    )


def alike_rows(
    keys: Iterable[np.ndarray], unknown: Sequence[np.ndarray] | np.ndarray
) -> tuple[slice | np.ndarray, np.ndarray, np.ndarray]:
    """An order that brings each sum's rows together, where each begins, and the sums' order."""
    by = [*keys][::-1]
    alike = [*(np.packbits(unknown, axis=0) if len(unknown) else ()), *by]
    order = slice(None) if _rises(alike, np.greater_equal) else np.lexsort(alike)
    firsts = run_starts(*(each[order] for each in alike))
    # Rows with the same keys stay in the order in which they first came.
    rows = np.arange(len(by[0]))[order][firsts]
    return order, firsts, np.lexsort([rows, *(key[rows] for key in by)])


def _rises(keys: Sequence[np.ndarray], compare: np.ufunc) -> bool:
    """From each row to the next. As in `np.lexsort`, the last key counts most."""
    is_ahead = compare(keys[0][1:], keys[0][:-1])
    for key in keys[1:]:
        is_ahead = (key[1:] > key[:-1]) | ((key[1:] == key[:-1]) & is_ahead)
    return bool(is_ahead.all())


def columns_of(frame: pl.DataFrame) -> Sums[Column]:
    """The quantities as the physics takes them, with NaN for unknown."""
    dtypes = zip(frame.columns, frame.dtypes, strict=True)
    names = [name for name, dtype in dtypes if type(dtype) is pl.Float64]
    if names and len(frame) <= _FEW_ROWS:
        known = dict(zip(names, frame[names].to_numpy(order="fortran").T, strict=True))
    else:
        known = {name: frame[name].to_numpy() for name in names}
    return Sums(known, np.broadcast_to(UNKNOWN, len(frame)))


def quantity(frame: pl.DataFrame, name: str) -> pl.Expr:
    """Its column, or nulls if the frame lacks it."""
    if name in frame.columns:
        return pl.col(name)
    return pl.repeat(None, pl.len(), dtype=pl.Float64).alias(declared(name))


def total(values: pl.Expr) -> pl.Expr:
    """Of the rows in which it is known. A sum of no rows is unknown."""
    return pl.when(values.count() > 0).then(values.sum())


def totals(values: Value, groups: Times, count: int) -> Column:
    """`total` for each of the first `count` groups. `groups` has each row's number."""
    is_known = ~np.isnan(values)
    if count == 1 and not groups.any():  # five times as fast
        return np.array([np.asarray(values)[is_known].sum() if is_known.any() else UNKNOWN])
    own = groups[is_known]
    sums = np.bincount(own, np.asarray(values)[is_known], count)[:count]
    return np.where(np.bincount(own, minlength=count)[:count] > 0, sums, UNKNOWN)


def told_total(values: pl.Expr) -> pl.Expr:
    """All is zero while the furnace is off. If only that time is known, the sum says nothing."""
    firing_s = pl.col("firing_s")
    is_told = (firing_s.filter(values.is_not_null()).sum() > 0) | (values.sum() != 0)
    return pl.when(is_told | (firing_s.sum() == 0)).then(total(values))


def heat_by_fuel_j(windows: pl.DataFrame) -> dict[str, float]:
    """By the name of each fuel that was known in these rows."""
    return {
        name.removeprefix(FUEL_PREFIX): float(windows[name].sum())
        for name in windows.columns
        if name.startswith(FUEL_PREFIX) and windows[name].count()
    }


def merge_touching(quality: pl.DataFrame) -> pl.DataFrame:
    if len(quality) < 2:
        return quality
    start, same = pl.col("start"), pl.col("tag", "reason")
    goes_on = (start == pl.col("end").shift()) & (start != start.dt.truncate(HOUR))
    is_new = ~pl.all_horizontal(goes_on, same == same.shift()).fill_null(False)
    return (
        quality.unique()
        .sort("tag", "reason", "start")
        .group_by(is_new.cum_sum().alias("span"), maintain_order=True)
        .agg(start.first(), pl.col("end").last(), same.first())
        .drop("span")
        .sort("start", "tag", "reason")
    )
