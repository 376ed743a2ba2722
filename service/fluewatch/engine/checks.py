"""Which of a tag's samples to believe, and the spans of time in which none can be.

Each check looks no further than `CHECK_MARGIN`, so it gives the same answer however the
history is cut.
"""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch.engine.checked import FAR_US, Checked, SampleFault, never_known, silences
from fluewatch.engine.clock import Times, to_us
from fluewatch.engine.counters import counter_rates
from fluewatch.engine.feed import Channel
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.plant.signals import AirFlow, FuelFlow, OxygenShare, Signal
from fluewatch.plant.units import TEMPERATURE, Conversion

AIR_O2_FRACTION = 0.18  # a probe in flue gas never reads this; one in calibration air does
_BEFORE_CALIBRATION_US = to_us(timedelta(minutes=2))
_AFTER_CALIBRATION_US = to_us(timedelta(minutes=5))
_EVENT_US = to_us(timedelta(seconds=1))
_USUAL_DELAY_US = to_us(timedelta(hours=4))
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


def check(channel: Channel, samples: pl.DataFrame) -> Checked:
    signal = channel.signal
    times = samples["time"].to_numpy().view(np.int64)
    if channel.delay:
        times = times - to_us(channel.delay)
    gap_us, raw = to_us(channel.max_hold), samples["value"]
    if signal.reading == "counter":
        return counter_rates(signal, times, raw.to_numpy(), gap_us)
    if not len(times):
        return never_known(SampleFault.SILENT if signal.reading == "event" else SampleFault.STALE)
    if signal.expr:  # its tags may be anything; the result is checked once they are aligned
        values = raw.to_numpy()
        rejected = {SampleFault.BAD_VALUE: np.flatnonzero(np.isnan(values))}
    else:
        values = _in_si(raw, signal.tag_conversion)
        rejected = _reject(channel, times, values)

    spans = {fault: _holds(times, index, gap_us) for fault, index in rejected.items() if len(index)}
    if SampleFault.READS_AIR in spans:
        starts, ends = spans[SampleFault.READS_AIR]
        spans[SampleFault.PROBE_SETTLING] = (
            starts - _BEFORE_CALIBRATION_US,
            ends + _AFTER_CALIBRATION_US,
        )
    late = _before_gaps(times, gap_us)
    lasts, nexts = np.append(times[late], times[-1]), np.append(times[late + 1], FAR_US)
    if signal.reading == "event":
        # Only a later row shows that the table was alive, and so that nothing was made between.
        spans |= silences(times[0], lasts + _EVENT_US, nexts, _USUAL_DELAY_US)
    else:
        spans[SampleFault.STALE] = np.append(-FAR_US, lasts + gap_us), np.append(times[0], nexts)
    faults = [(fault, *spans[fault]) for fault in sorted(spans)]
    bad = rejected.get(SampleFault.BAD_VALUE, ())
    good_us = np.delete(times, bad) if len(bad) else times
    return Checked(times, values, faults, gap_us, good_times_us=good_us)


def _reject(channel: Channel, times: Times, values: Column) -> dict[SampleFault, Times]:
    """Blank the samples that are not believed, in place, and say which they are."""
    signal, ranges = channel.signal, BlockRanges.of(values)
    rejected = _impossible(values, ranges, signal)
    if isinstance(signal, OxygenShare) and signal.reading == "sample":
        rejected[SampleFault.READS_AIR] = np.flatnonzero(values >= AIR_O2_FRACTION)
        values[rejected[SampleFault.READS_AIR]] = UNKNOWN
    if signal.reading == "sample" and not channel.has_reversals:
        rejected[SampleFault.SPIKE] = _spikes(
            signal, times, values, ranges, to_us(channel.max_hold)
        )
        values[rejected[SampleFault.SPIKE]] = UNKNOWN
    return rejected


def _in_si(raw: pl.Series, conversion: Conversion) -> Column:
    """A new column. It is filled from each part of `raw`, since joining them would copy twice."""
    values, first = np.empty(len(raw)), 0
    for part in raw.get_chunks():
        own = values[first : (first := first + len(part))]
        np.multiply(part.to_numpy(), conversion.scale, out=own)
        if conversion.offset:
            own += conversion.offset
    return values


def _before_gaps(times: Times, gap_us: int) -> Times:
    """The samples whose successor comes too late. Dense data is cleared by a look at a few."""
    stride = gap_us * len(times) // (2 * int(times[-1] - times[0]) + 1)
    if stride > 1:
        some = times[::stride]
        if (some[1:] - some[:-1]).max(initial=times[-1] - some[-1]) <= gap_us:
            return np.empty(0, np.int64)
    return np.flatnonzero(np.diff(times) > gap_us)


def _impossible(values: Column, ranges: BlockRanges, signal: Signal) -> dict[SampleFault, Times]:
    """Blank what cannot be, in place, and lift a resting meter's offset to zero."""
    low, high = signal.limits_si
    if max(low, signal.floor_si) <= ranges.lowest.min() and ranges.highest.max() <= high:
        return {}
    rejected = {
        SampleFault.BAD_VALUE: np.flatnonzero(np.isnan(values)),
        SampleFault.OUT_OF_RANGE: np.flatnonzero((values < low) | (values > high)),
    }
    values[rejected[SampleFault.OUT_OF_RANGE]] = UNKNOWN
    np.maximum(values, signal.floor_si, out=values)
    return rejected


def _holds(times: Times, index: Times, gap_us: int) -> tuple[Times, Times]:
    """The span for which each of these samples holds."""
    following = np.where(index + 1 < len(times), times.take(index + 1, mode="clip"), FAR_US)
    return times[index], np.minimum(following, times[index] + gap_us)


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
    if len(may_leap) == 1 and not may_leap[0]:
        return np.empty(0, np.int64)
    firsts = np.arange(len(may_leap)) * _BLOCK
    inside = firsts[may_leap, None] + np.arange(1, _BLOCK)
    index = np.concatenate([firsts[1:], inside.ravel()])
    index = index[index < len(values) - 1]
    return np.sort(index[is_leap(values[index - 1], values[index])])


def _spikes(
    signal: Signal, times: Times, values: Column, ranges: BlockRanges, gap_us: int
) -> Times:
    """The places of lone samples far from a level that is the same just before and after them.

    `ranges` may be wider than the values are.
    """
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
