"""Thermal cycles, counted by rainflow as in ASTM E1049."""

from typing import NamedTuple

import numpy as np
import rainflow

from fluewatch.engine.clock import Times
from fluewatch.physics.numeric import Column

LEAST_RANGE_K = 50.0  # smaller cycles are not counted: the ledger's levels would miss many
_THINNINGS = 10


class Cycles(NamedTuple):
    ranges_k: Column
    counts: Column  # 1, or 0.5 for half a cycle
    firsts: Times  # the positions of its two turning points
    lasts: Times

    def count_from(self, least_k: float) -> float:
        return float(self.counts[self.ranges_k >= least_k - 1e-6].sum())


def cycles_of(temps_k: Column) -> Cycles:
    kept = _turning_points(temps_k)
    # The library takes a point at a time, so the many small cycles are first taken out at once.
    for _ in range(_THINNINGS):
        ranges = np.abs(np.diff(temps_k[kept]))
        inner = ranges[1:-1]
        small = 1 + np.flatnonzero(
            (inner < LEAST_RANGE_K) & (inner <= ranges[:-2]) & (inner < ranges[2:])
        )
        kept = np.delete(kept, np.append(small, small + 1))
    found = np.array([*rainflow.extract_cycles(temps_k[kept].tolist())]).reshape(-1, 5)
    ranges_k, _, counts, firsts, lasts = found[found[:, 0] >= LEAST_RANGE_K - 1e-6].T
    return Cycles(ranges_k, counts, kept[firsts.astype(int)], kept[lasts.astype(int)])


def _turning_points(temps_k: Column) -> Times:
    """With the first and the last point."""
    moved = np.flatnonzero(np.diff(temps_k, prepend=np.inf))
    is_rising = np.diff(temps_k[moved]) > 0
    is_turn = np.ones(len(moved), bool)
    is_turn[1:-1] = is_rising[1:] != is_rising[:-1]
    return moved[is_turn]
