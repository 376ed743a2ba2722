"""A totaliser's readings as rates. Each rise is spread over the time in which it built up."""

from datetime import timedelta

import numpy as np

from fluewatch.engine.checked import FAR_US, Checked, SampleFault, never_known, silences
from fluewatch.engine.clock import Times, to_us
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.plant.signals import Signal

COUNTER_MARGIN = timedelta(hours=3)  # a rise is compared with the next one, at most this far on
# A coarse or seldom updated counter stands still for this long while the flow goes on.
_STEP_US = to_us(timedelta(minutes=15))
_AVERAGED_ABOVE_US = to_us(timedelta(minutes=65))
_CATCH_UP_RATIO = 3.0
_ROLLOVER_RATIO = 10.0


def counter_rates(signal: Signal, times: Times, readings: Column, gap_us: int) -> Checked:
    times, readings = _without_glitches(times, readings)
    if not len(times):
        return never_known(SampleFault.SILENT)
    changed = np.flatnonzero(np.diff(readings)) + 1
    ends, before = times[changed], times[changed - 1]
    starts = np.append(times[0], ends)[:-1]
    rises = readings[changed] - readings[changed - 1]
    if signal.rollover:
        rises = np.where(rises < -signal.rollover / 2, rises + signal.rollover, rises)

    next_rises, next_us = np.append(rises[1:], UNKNOWN)[: len(rises)], np.diff(ends, append=FAR_US)
    horizon_us = np.clip(2 * (ends - before), _STEP_US, to_us(COUNTER_MARGIN))
    next_rises = np.where((next_us <= horizon_us) & (next_rises > 0), next_rises, UNKNOWN)
    # After a long standstill, a large rise is a counter that caught up; a small one is a start.
    is_catch_up = rises > _CATCH_UP_RATIO * next_rises
    is_spread = (ends - starts <= _STEP_US) | (is_catch_up & (ends - starts <= gap_us))
    starts = np.where(is_spread, starts, before)
    lengths_us = ends - starts
    has_fallen = readings[changed] < readings[changed - 1]
    is_too_fast = rises / lengths_us > _ROLLOVER_RATIO * next_rises / next_us
    rates = rises * signal.tag_conversion.scale / (lengths_us / 1e6)
    unknown = {
        SampleFault.SPIKE: is_catch_up & ~is_spread & is_too_fast,
        SampleFault.OUT_OF_RANGE: rates > signal.limits_si[1],
        SampleFault.RESET: (rises < 0) | (has_fallen & is_too_fast),
    }
    spans = {fault: (starts[flags], ends[flags]) for fault, flags in unknown.items()}

    last_change = ends[-1] if len(ends) else times[0]
    known_until = last_change if times[-1] - last_change <= _STEP_US else times[-1]
    late = np.flatnonzero(np.diff(times) > gap_us)
    spans |= silences(
        times[0],
        np.append(times[late], known_until),
        np.append(times[late + 1], FAR_US),
        2 * _STEP_US,
    )
    # Each rise holds from its start to its end, and nothing flows from there to the next start.
    edges = np.append(times[0], np.column_stack([starts, ends]))
    values = np.append(0.0, np.column_stack([np.maximum(rates, 0), np.zeros(len(rates))]))
    is_kept = np.diff(edges, append=FAR_US) > 0
    is_long = lengths_us > _AVERAGED_ABOVE_US
    faults = [(fault, *spans[fault]) for fault in sorted(spans)]
    return Checked(
        edges[is_kept], values[is_kept], faults, gap_us, (starts[is_long], ends[is_long])
    )


def _without_glitches(times: Times, readings: Column) -> tuple[Times, Column]:
    """A counter loses nothing by a bad sample, so these are left out and not made unknown."""
    is_kept = np.isfinite(readings)
    times, readings = times[is_kept], readings[is_kept]
    if len(times) < 3:
        return times, readings
    # A lost connection reads zero, and the counter then goes on from where it was.
    counting = np.flatnonzero(readings)
    is_kept = np.ones(len(times), bool)
    for gap in np.flatnonzero((np.diff(counting) > 1) & (np.diff(readings[counting]) >= 0)):
        is_kept[counting[gap] + 1 : counting[gap + 1]] = False
    times, readings = times[is_kept], readings[is_kept]
    before, own, after = readings[:-2], readings[1:-1], readings[2:]
    is_lone = (before <= after) & ((own < before) | (own > after))
    is_kept = np.ones(len(times), bool)
    is_kept[1:-1] = ~is_lone
    return times[is_kept], readings[is_kept]
