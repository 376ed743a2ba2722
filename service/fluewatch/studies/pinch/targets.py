"""The problem table and its cascade: least heating and cooling, pinches and composite curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fluewatch.physics.exchangers import log_mean_difference_k
from fluewatch.physics.numeric import Column
from fluewatch.studies.pinch.streams import WIDEST_APPROACH_K, Loads, Stream


@dataclass(frozen=True)
class EnergyTargets:
    """The problem table, hottest first. A step of isothermal streams is an interval of no width."""

    edges_k: Column
    """Shifted temperatures; one more than there are intervals."""
    hot_w: Column
    cold_w: Column
    cascade_w: Column
    """Heat passing down through each edge with the least heating: the grand composite curve."""

    @property
    def hot_utility_w(self) -> float:
        return float(self.cascade_w[0])

    @property
    def cold_utility_w(self) -> float:
        return float(self.cascade_w[-1])

    @property
    def recovered_w(self) -> float:
        return max(float(self.hot_w.sum()) - self.cold_utility_w, 0.0)

    @property
    def is_threshold(self) -> bool:
        return self.hot_utility_w == 0 or self.cold_utility_w == 0

    @property
    def pinch_edges(self) -> list[int]:
        """Edges that no heat passes. The closed end of a threshold problem is not one."""
        return [int(edge) + 1 for edge in np.flatnonzero(self.cascade_w[1:-1] == 0)]

    @property
    def pinches_k(self) -> list[float]:
        return list(dict.fromkeys(self.edges_k[self.pinch_edges].tolist()))


@dataclass(frozen=True)
class CompositeCurve:
    heat_w: Column
    temp_k: Column


def find_targets(streams: Sequence[Stream], dt_min_k: float) -> EnergyTargets:
    loads = Loads.of(streams, dt_min_k)
    edges_k = _edges_k(loads, np.ones_like(loads.is_hot))
    hot_w, cold_w = (
        _heat_by_interval_w(loads, side, edges_k)[::-1] for side in (loads.is_hot, ~loads.is_hot)
    )
    cascade_w = np.concatenate(([0.0], np.cumsum(hot_w - cold_w)))
    cascade_w -= cascade_w.min()
    cascade_w[cascade_w <= loads.negligible_w] = 0.0
    return EnergyTargets(edges_k[::-1], hot_w, cold_w, cascade_w)


def as_used(streams: Sequence[Stream], dt_min_k: float) -> list[Stream]:
    """Streams that need no cooling are cut to their hottest part: the heat that saves heating.

    The least heating stays that with all of them, and the least cooling is that without them.
    """
    needed = [stream for stream in streams if stream.needs_cooling]
    spare = [stream for stream in streams if not stream.needs_cooling]
    if not spare:
        return needed
    without_w, with_w = (find_targets(s, dt_min_k).hot_utility_w for s in (needed, streams))
    loads = Loads.of(spare, dt_min_k)
    edges_k = _edges_k(loads, loads.is_hot)
    above_w = np.append(0.0, _heat_by_interval_w(loads, loads.is_hot, edges_k)[::-1].cumsum())
    coldest_k = np.interp(without_w - with_w, above_w, edges_k[::-1])
    shares = np.minimum((loads.high_k - coldest_k) / (loads.high_k - loads.low_k), 1.0).tolist()
    return needed + [
        replace(s, target_k=s.supply_k - share * s.span_k, duty_w=share * s.duty_w)
        for s, share in zip(spare, shares, strict=True)
        if share * s.duty_w > loads.negligible_w
    ]


def conductance_w_per_k(hot: CompositeCurve, cold: CompositeCurve) -> float:
    """U times the area that the recovered heat needs, passed straight down between the curves.

    With one U for all streams, no network needs less. Unknown where the curves touch.
    """
    if not (len(hot.heat_w) and len(cold.heat_w)):
        return 0.0
    edges_w = np.union1d(hot.heat_w, cold.heat_w)
    edges_w = edges_w[(edges_w >= cold.heat_w[0]) & (edges_w <= hot.heat_w[-1])]
    is_wide = np.diff(edges_w) > 1e-9 * hot.heat_w[-1]
    starts_w, heats_w = edges_w[:-1][is_wide], np.diff(edges_w)[is_wide]
    # A curve may jump at an edge, so each slice's ends are found from two points inside it.
    near_k, far_k = (
        np.interp(at_w, hot.heat_w, hot.temp_k) - np.interp(at_w, cold.heat_w, cold.temp_k)
        for at_w in (starts_w + heats_w / 3, starts_w + heats_w * 2 / 3)
    )
    ends_k = np.round([2 * near_k - far_k, 2 * far_k - near_k], 6)
    return float(np.sum(heats_w / log_mean_difference_k(*ends_k)))


def composite_curves(
    streams: Sequence[Stream], targets: EnergyTargets
) -> tuple[CompositeCurve, CompositeCurve]:
    """The hot and the cold curve at real temperatures, overlapping by the heat recovered."""
    loads = Loads.of(streams, None)

    def curve(side: NDArray[np.bool_], start_w: float) -> CompositeCurve:
        edges_k = _edges_k(loads, side)
        if not side.any():
            return CompositeCurve(edges_k, edges_k)
        heat_w = np.concatenate(([start_w], _heat_by_interval_w(loads, side, edges_k)))
        return CompositeCurve(heat_w.cumsum(), edges_k)

    return curve(loads.is_hot, 0.0), curve(~loads.is_hot, targets.cold_utility_w)


def threshold_approach_k(streams: Sequence[Stream], dt_min_k: float) -> float | None:
    """For a threshold problem, the approach above which it needs both utilities, if any."""

    def is_threshold(approach_k: float) -> bool:
        return find_targets(as_used(streams, approach_k), approach_k).is_threshold

    low_k, high_k = dt_min_k, WIDEST_APPROACH_K
    if not is_threshold(low_k) or is_threshold(high_k):
        return None
    while high_k - low_k > 1e-3:
        middle_k = (low_k + high_k) / 2
        if is_threshold(middle_k):
            low_k = middle_k
        else:
            high_k = middle_k
    return round(low_k, 2)


def _edges_k(loads: Loads, chosen: NDArray[np.bool_]) -> Column:
    """Rising, with the temperature of an isothermal stream twice."""
    low_k, high_k = loads.low_k[chosen], loads.high_k[chosen]
    return np.sort(np.concatenate((np.union1d(low_k, high_k), np.unique(low_k[low_k == high_k]))))


def _heat_by_interval_w(loads: Loads, chosen: NDArray[np.bool_], edges_k: Column) -> Column:
    low_k, high_k, duty_w = loads.low_k[chosen], loads.high_k[chosen], loads.duty_w[chosen]
    first, last = np.searchsorted(edges_k, low_k), np.searchsorted(edges_k, high_k)
    slopes = last > first
    # A nearly isothermal stream has a huge heat capacity, which must cancel where it ends.
    capacity = (duty_w[slopes] / (high_k - low_k)[slopes]).astype(np.longdouble)
    changes = np.zeros(len(edges_k), np.longdouble)
    np.add.at(changes, first[slopes], capacity)
    np.subtract.at(changes, last[slopes], capacity)
    heat_w: Column = np.maximum(changes.cumsum()[:-1], 0).astype(float) * np.diff(edges_k)
    np.add.at(heat_w, first[~slopes], duty_w[~slopes])
    return heat_w
