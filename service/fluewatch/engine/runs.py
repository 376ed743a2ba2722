"""Integrals over runs of a timeline's steps."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fluewatch.engine.aligning import Flags, Timeline
from fluewatch.engine.clock import Times
from fluewatch.physics.numeric import Column, Value

Columns = dict[str, np.ndarray]

_TABLE_CELLS_PER_KEY = 16  # up to this, looking keys up is faster than sorting them


def changes(columns: Iterable[np.ndarray], known: Flags) -> Flags:
    """`known`, and wherever a column differs from the step before."""
    changed = known.copy()
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def run_starts(*keys: np.ndarray) -> Times:
    """Where each run of rows with equal keys begins."""
    is_first = np.zeros(len(keys[0]), bool)
    is_first[:1] = True
    return np.flatnonzero(changes(keys, is_first))


@dataclass(frozen=True)
class Steps:
    timeline: Timeline
    window_us: int
    seconds: Column
    even_s: float | None  # the length of every step, if they are all alike
    begins_window: Flags

    @classmethod
    def of(cls, timeline: Timeline, window_us: int) -> "Steps":
        edges = timeline.edges_us
        seconds = np.diff(edges) / 1e6
        begins_window = np.zeros(len(seconds), bool)
        windows = np.arange(edges[0] - edges[0] % window_us, edges[-1], window_us)
        begins_window[edges.searchsorted(windows)] = True
        even_s = float(seconds[0]) if seconds.min() == seconds.max() else None
        return cls(timeline, window_us, seconds, even_s, begins_window)

    def spread(self, flag: object) -> Flags:
        return np.broadcast_to(np.asarray(flag), self.seconds.shape)

    def windows_us(self, firsts: Times) -> Times:
        starts = self.timeline.edges_us[firsts]
        return starts - starts % self.window_us

    def sums(self, rates: Mapping[str, Value], firsts: Times) -> Columns:
        """Each rate's integral over the runs that begin at `firsts`."""
        run_s = self._seconds_of(firsts)
        if self.even_s and run_s.min() == run_s.max():  # several times as fast
            ones = np.ones(len(self.seconds) // len(firsts))
            return self._integrals(
                rates, run_s, lambda column: column.reshape(-1, len(ones)) @ ones
            )
        return self._integrals(rates, run_s, lambda column: np.add.reduceat(column, firsts))

    def rows_by_bins(
        self, firsts: Times, is_counted: Flags, *bins: Value
    ) -> tuple[Times, list[Times]]:
        """A row for each run and set of bins that occurs: each step's row; each row's run and bins.

        Steps that are not counted get the number after the last row's.
        """
        runs = np.repeat(
            np.arange(len(firsts), dtype=float), np.diff(firsts, append=len(is_counted))
        )
        counted = slice(None) if is_counted.all() else is_counted
        keys, lows, shape = runs[counted], [0], [len(firsts)]
        for each in bins:
            own = np.broadcast_to(each, is_counted.shape)[counted]
            low, high = (int(own.min()), int(own.max())) if len(own) else (0, 0)
            lows.append(low)
            shape.append(high - low + 1)
            keys *= shape[-1]
            keys += own
            keys -= low
        distinct, places = _distinct(keys.astype(np.int64), math.prod(shape))
        rows = np.full(len(is_counted), len(distinct))
        rows[counted] = places
        return rows, [
            at + low for at, low in zip(np.unravel_index(distinct, shape), lows, strict=True)
        ]

    def sums_by_row(self, rates: Mapping[str, Value], rows: Times, count: int) -> Columns:
        """As `sums`, for the first `count` rows. Each step is added to its own row."""

        def add(column: Column) -> np.ndarray:
            sums = np.zeros(count + 1)
            np.add.at(sums, rows, column)  # `np.bincount` would first search `rows` each time
            return sums[:count]

        return self._integrals(rates, add(self.seconds), add)

    def _integrals(
        self, rates: Mapping[str, Value], row_s: np.ndarray, add: Callable[[Column], np.ndarray]
    ) -> Columns:
        """`add` sums the steps of each row. What is not measured gets no column."""
        sums = {}
        for name, rate in rates.items():
            if isinstance(rate, np.ndarray):
                sums[name] = add(rate) * self.even_s if self.even_s else add(rate * self.seconds)
            elif not math.isnan(rate):
                sums[name] = rate * row_s
        return sums

    def _seconds_of(self, firsts: Times) -> Column:
        edges_us: Times = self.timeline.edges_us[np.append(firsts, len(self.seconds))]
        return np.diff(edges_us) / 1e6


def _distinct(keys: Times, limit: int) -> tuple[Times, Times]:
    """The keys that occur, in order, and each key's place among them. All are below `limit`."""
    if limit > _TABLE_CELLS_PER_KEY * len(keys):
        firsts = run_starts(keys)  # a bin mostly holds for many steps
        distinct, places = np.unique(keys[firsts], return_inverse=True)
        return distinct, np.repeat(places, np.diff(firsts, append=len(keys)))
    occurs, places = np.zeros(limit, bool), np.empty(limit, np.int64)
    occurs[keys] = True
    distinct = np.flatnonzero(occurs)
    places[distinct] = np.arange(len(distinct))
    return distinct, places.take(keys)


def stacked(parts: list[Columns]) -> Columns:
    """One after the other. A column that a part lacks is unknown there."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate(
            [part[name] if name in part else np.full(len(part["start"]), np.nan) for part in parts]
        )
        for name in names
    }
