"""Lone samples far from a level that is the same just before and just after them."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fluewatch.engine.clock import Times, to_us
from fluewatch.physics.numeric import Column
from fluewatch.plant.signals import AirFlow, FuelFlow, OxygenShare, Signal
from fluewatch.plant.units import TEMPERATURE

_LONGEST_SPIKE_US = to_us(timedelta(minutes=2))
_SPIKE_CONTEXT_US = to_us(timedelta(minutes=5))
_SPIKE_K = 100.0
_SPIKE_O2_FRACTION = 0.04
_SPIKE_FLOW_RATIO = 3.0
_BLOCK = 1024  # samples

_IsLeap = Callable[[Column, Column], NDArray[np.bool_]]  # from each value to the one after it


class BlockRanges(NamedTuple):
    """Of each block of a tag's samples; NaN if one is unknown. Most blocks need no closer look."""

    lowest: Column
    highest: Column

    @classmethod
    def of(cls, values: Column) -> "BlockRanges":
        firsts = np.arange(0, len(values), _BLOCK)
        return cls(np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts))


def _leap_rule(signal: Signal) -> _IsLeap | None:
    if isinstance(signal, FuelFlow | AirFlow):
        # A flow can truly drop to nothing for a moment, so only a leap upward counts.
        return lambda before, after: after > _SPIKE_FLOW_RATIO * before
    if isinstance(signal, OxygenShare) or signal.measure is TEMPERATURE:
        least = _SPIKE_K if signal.measure is TEMPERATURE else _SPIKE_O2_FRACTION
        return lambda before, after: np.abs(after - before) > least
    return None


def _leaps(is_leap: _IsLeap, values: Column, ranges: BlockRanges) -> Times:
    """The samples that leap from the one before. The last sample is never among them."""
    may_leap = is_leap(*ranges) | np.isnan(ranges.lowest)
    firsts = np.arange(len(may_leap)) * _BLOCK
    inside = firsts[may_leap, None] + np.arange(1, _BLOCK)
    index = np.concatenate([firsts[1:], inside.ravel()])
    index = index[index < len(values) - 1]
    return np.sort(index[is_leap(values[index - 1], values[index])])


def spikes(signal: Signal, times: Times, values: Column, ranges: BlockRanges, gap_us: int) -> Times:
    """Their places. `ranges` may be wider than the values are."""
    is_leap = _leap_rule(signal)
    index = _leaps(is_leap, values, ranges) if is_leap else np.empty(0, np.int64)
    if not len(index):
        return index
    level = values[index - 1]
    band = np.abs(values[index] - level) / 4
    if signal.adds_up:
        band = np.minimum(band, level / 4)

    def is_level(offset: int) -> np.ndarray:
        other = np.clip(index + offset, 0, len(times) - 1)
        is_far = np.abs(times[other] - times[index]) > _SPIKE_CONTEXT_US
        agrees: np.ndarray = is_far | (np.abs(values[other] - level) < band)
        return agrees

    is_brief = (times[index + 1] - times[index] <= _LONGEST_SPIKE_US) & (
        times[index] - times[index - 1] <= gap_us
    )
    found: Times = index[is_brief & is_level(-2) & is_level(1) & is_level(2)]
    return found
