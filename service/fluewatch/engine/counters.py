"""A totaliser's readings as rates. Each rise is spread over the time in which it built up.

A rise counts only if the meter's own recent flow makes it possible. `engine.firing_signs` then
compares the rates with the furnace's other instruments.
"""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch.engine.checked import (
    FAR_US,
    Checked,
    Counted,
    Mark,
    SampleFault,
    never_known,
    silences,
)
from fluewatch.engine.clock import DAY, Times, to_us
from fluewatch.physics.numeric import Column
from fluewatch.plant.signals import ProductFlow, Signal

Flags = NDArray[np.bool_]

COUNTER_MARGIN = DAY + timedelta(hours=3)  # beyond `max_gap`, readings this far off bear on a rise
CHANGES_JUDGED_TOGETHER = 8  # a change may alter the meaning of this many before it
# A seldom updated counter stands still for this long while the flow goes on.
_STEP_US = to_us(timedelta(minutes=15))
_AVERAGED_ABOVE_US = to_us(timedelta(minutes=65))
_RECENT_US = to_us(DAY)
_SUSTAINED = 3  # rises in a row; wrong readings give one or two
_POSSIBLE_FLOW = 2.0  # times the highest that was sustained
_POSSIBLE_STEPS = 3.0  # on top of that, for coarse steps and uneven updates
_CATCH_UP_RATIO = 1.75
_LAP_RATIO = 1.25
_EVEN_RATIO = 4.0  # between the steps of a coarse counter, in size and in time
_LEADING_CHANGES = 4


@dataclass(frozen=True)
class _Changes:
    """An entry for each sample that differs from the one before."""

    times: Times
    readings: Column
    rollover: float | None

    @cached_property
    def at(self) -> Times:
        return np.flatnonzero(np.diff(self.readings)) + 1

    @cached_property
    def ends(self) -> Times:
        return self.times[self.at]

    @cached_property
    def rises(self) -> Column:
        return self.readings[self.at] - self.readings[self.at - 1]

    @cached_property
    def step_us(self) -> Times:
        """Since the sample before."""
        return self.ends - self.times[self.at - 1]

    @cached_property
    def since_us(self) -> Times:
        """Since the change before."""
        return np.diff(self.ends, prepend=self.times[0])

    @cached_property
    def wrapped(self) -> Column:
        """The rises, if each fall is a rollover."""
        return self.rises + (self.rises < 0) * (self.rollover or 0.0)

    @cached_property
    def usual(self) -> tuple[Column, Column]:
        """The highest rise per microsecond, and rise, that were sustained of late; 0 if none."""
        rises, after = self.rises, np.append(self.rises[1:], 0.0)
        is_lap = (rises < -(self.rollover or np.inf) / 2) & (rises != -after)
        rises_or_laps = np.where(is_lap & (rises != -np.roll(rises, 1)), self.wrapped, rises)

        def sustained(per: Times | int) -> Column:
            found = self._highest(_least_of_last(rises / per, _SUSTAINED))
            if found.all():
                return found
            return np.where(found, found, self._highest(_least_of_last(rises_or_laps / per, 2)))

        return sustained(self.since_us), sustained(1)

    def _highest(self, values: Column) -> Column:
        """Of the day before each change, and of the next few changes."""
        if len(values) and self.ends[-1] - self.ends[0] <= _RECENT_US:  # as in a poll
            highest = np.maximum.accumulate(values)
        else:
            by = pl.Series(self.ends)
            highest = pl.Series(values).rolling_max_by(by, f"{_RECENT_US + 1}i").to_numpy().copy()
        for n in range(1, _SUSTAINED + 1):
            is_near = self.ends[n:] - self.ends[:-n] <= _RECENT_US
            highest[:-n] = np.maximum(highest[:-n], values[n:] * is_near)
        return highest

    def possible(self, lengths_us: Times, which: slice | int = slice(None)) -> Column:
        """The most that could have passed the meter in these times."""
        flow, step = self.usual
        most: Column = _POSSIBLE_FLOW * flow[which] * lengths_us + _POSSIBLE_STEPS * step[which]
        return most

    @cached_property
    def is_jump(self) -> Flags:
        """Too much for the time since the sample before."""
        is_jump: Flags = self.rises > self.possible(self.step_us)
        if len(self.readings) == 2 and self.readings[0]:  # nothing to compare with
            return np.zeros_like(is_jump)
        return is_jump

    @cached_property
    def is_restart(self) -> Flags:
        """A fall to no more than could have passed since the sample before."""
        readings = self.readings[self.at]
        return (readings < -self.rises) & (readings <= self.possible(self.step_us))

    @cached_property
    def is_rollover(self) -> Flags:
        # A counter that is reset while it stands has not been running unseen.
        lengths_us = np.where(self.is_restart, self.step_us, self.since_us)
        is_possible = (self.wrapped > 0) & (self.wrapped <= self.possible(lengths_us))
        return (self.rises < 0) & is_possible & (self.wrapped < -_EVEN_RATIO * self.rises)


def _least_of_last(values: Column, count: int) -> Column:
    """Of each value and those before it; at least 0."""
    padded = np.append(np.zeros(count - 1), np.maximum(values, 0.0))
    least: Column = np.min([padded[n : n + len(values)] for n in range(count)], axis=0)
    return least


def runs_plainly(times: Times, readings: Column, start_us: int) -> bool:
    """It rises steadily from before `start_us` on, so that no earlier reading can matter."""
    is_read = readings >= 0
    changes = _Changes(times[is_read], readings[is_read], None)
    if (changes.ends < start_us).sum() < _LEADING_CHANGES:
        return False
    longest_us = max(changes.since_us.max(), times[-1] - changes.ends[-1])
    return bool(longest_us <= _STEP_US and changes.rises.min() > 0 and not changes.is_jump.any())


def counter_rates(signal: Signal, times: Times, readings: Column, gap_us: int) -> Checked:
    # A counter loses nothing by a bad sample, so these are left out and not made unknown.
    is_read = np.isfinite(readings) & (readings >= 0)
    if not is_read.any():
        return never_known(SampleFault.SILENT)
    changes = _without_excursions(
        _Changes(times[is_read], readings[is_read], signal.rollover), gap_us
    )
    times, ends, since_us = changes.times, changes.ends, changes.since_us
    step_us, (flow, step) = changes.step_us, changes.usual
    is_restart = changes.is_restart & ~changes.is_rollover
    rises = np.where(changes.is_rollover, changes.wrapped, changes.rises)
    rises = np.where(is_restart, changes.readings[changes.at], rises)

    # After a long standstill, a large rise is a counter that caught up; a small one is a start.
    was_running = (since_us <= _STEP_US) | (since_us == step_us)
    is_coarse = _is_coarse(changes, rises) & (not isinstance(signal, ProductFlow))
    is_catch_up = ~was_running & (rises > _CATCH_UP_RATIO * np.maximum(flow * step_us, step))
    is_catch_up &= ~is_restart & (rises <= changes.possible(since_us)) & (since_us <= gap_us)
    is_spread = was_running | is_catch_up | (is_coarse & (since_us <= gap_us))
    lengths_us = np.where(is_spread, since_us, step_us)
    starts = ends - lengths_us
    rates = rises * signal.tag_conversion.scale / (lengths_us / 1e6)
    with_lap = np.maximum(rises, 0) + (signal.rollover or np.inf)
    may_have_lapped = with_lap <= _LAP_RATIO * flow * step_us
    unknown = {
        SampleFault.SPIKE: changes.is_jump & (rises > changes.possible(lengths_us)),
        SampleFault.OUT_OF_RANGE: rates > signal.limits_si[1],
        SampleFault.RESET: (rises < 0) | ((rises == 0) & was_running) | may_have_lapped,
    }
    # A running counter that leaps and then stands shows an error code, and not a stop.
    counts_on = np.append((changes.rises > 0) & ~changes.is_jump, False)[1:]
    untils = np.where(was_running & ~counts_on, np.append(starts, FAR_US)[1:], ends)
    spans = {fault: (starts[flags], untils[flags]) for fault, flags in unknown.items()}

    last_change = ends[-1] if len(ends) else times[0]
    patience_us = int(_EVEN_RATIO * since_us[-1]) if is_coarse[-1:].any() else 0
    is_awaited = times[-1] - last_change <= max(patience_us, _STEP_US)
    late = np.flatnonzero(np.diff(times) > gap_us)
    spans |= silences(
        times[0],
        np.append(times[late], last_change if is_awaited else times[-1]),
        np.append(times[late + 1], FAR_US),
        max(patience_us, _STEP_US) + _STEP_US,
    )
    # Each rise holds from its start to its end, and nothing flows from there to the next start.
    edges = np.append(times[0], np.column_stack([starts, ends]))
    values = np.append(0.0, np.column_stack([np.maximum(rates, 0), np.zeros(len(rates))]))
    is_kept = np.diff(edges, append=FAR_US) > 0
    is_long = lengths_us > _AVERAGED_ABOVE_US
    is_heard = step_us <= gap_us
    marked = {
        Mark.FIRST: np.append(0, late + 1),
        Mark.LAST: np.append(late, len(times) - 1),
        Mark.RESET: changes.at[is_heard & (changes.rises < 0) & ~changes.is_rollover],
        Mark.JUMP: changes.at[is_heard & unknown[SampleFault.SPIKE]],
    }
    scale = signal.tag_conversion.scale
    counted = Counted(
        marks={mark: (times[at], changes.readings[at] * scale) for mark, at in marked.items()},
        averaged=(starts[is_long], ends[is_long]),
        caught_up=(starts[is_catch_up], ends[is_catch_up]),
        last_rises=np.append(times[0], ends),
    )
    faults = [(fault, *spans[fault]) for fault in sorted(spans)]
    return Checked(edges[is_kept], values[is_kept], faults, gap_us, counted)


def _is_coarse(changes: _Changes, rises: Column) -> Flags:
    """One of three steps in a row that are alike, with samples between that showed nothing."""
    is_coarse = np.zeros(len(rises), bool)
    if len(rises) < _SUSTAINED:
        return is_coarse
    sizes, lengths_us, samples = (
        np.lib.stride_tricks.sliding_window_view(values, _SUSTAINED)
        for values in (rises, changes.since_us, np.diff(changes.at, prepend=0))
    )
    is_sparse = (samples > 1).sum(axis=1) > 1
    skips_one = (samples.max(axis=1) == 2) & np.isclose(sizes.min(axis=1), sizes.max(axis=1))
    are_alike = is_sparse | skips_one
    for threes in (sizes, lengths_us):
        least = threes.min(axis=1)
        are_alike &= (least > 0) & (threes.max(axis=1) <= _EVEN_RATIO * least)
    for n in range(_SUSTAINED):
        is_coarse[n : n + len(rises) - _SUSTAINED + 1] |= are_alike
    return is_coarse


def _without_excursions(changes: _Changes, gap_us: int) -> _Changes:
    """Without the readings that leave the count and return to it, and without flicker."""
    is_fall = (changes.rises < 0) & ~changes.is_rollover
    departures = np.flatnonzero(is_fall | changes.is_jump)
    if not len(departures):
        return changes
    readings, at, resume = changes.readings.copy(), changes.at, 0
    for n in departures.tolist():
        if n < resume:
            continue
        if is_fall[n] and (last := _end_of_flicker(changes, n)) > n:
            readings[at[n] : at[last] if last < len(at) else None] = readings[at[n] - 1]
            resume = last
        elif (last := _return_after(changes, n, gap_us)) > n:
            readings[at[n] : at[last]], resume = np.nan, last + 1
    is_kept = ~np.isnan(readings)
    return _Changes(changes.times[is_kept], readings[is_kept], changes.rollover)


def _end_of_flicker(changes: _Changes, n: int) -> int:
    """The first change from fall `n` on that leaves its two values; `n` if it is no flicker."""
    at, readings, count = changes.at, changes.readings, 16
    low, high = readings[at[n]], readings[at[n] - 1]
    is_small = high - low <= changes.usual[1][n] and not changes.is_restart[n]
    if not (is_small and -changes.rises[n] in changes.rises[max(n - 1, 0) : n + 2]):
        return n
    while True:
        following = readings[at[n : n + count]]
        is_outside = (following > high) | (following < low - (high - low) * 1.5)
        if is_outside.any() or n + count >= len(at):
            return n + int(np.append(is_outside, True).argmax())
        count *= 4


def _return_after(changes: _Changes, n: int, gap_us: int) -> int:
    """The change at which the count goes on from where it was before change `n`; else `n`."""
    at, readings, times = changes.at, changes.readings, changes.times
    good = at[n] - 1
    has_jumped = changes.is_jump[n]
    is_dip = not (has_jumped or changes.is_restart[n])
    is_dip &= -changes.rises[n] <= changes.possible(changes.step_us[n], n)
    for later in range(n + 1, min(n + CHANGES_JUDGED_TOGETHER - 1, len(at))):
        away_us = times[at[later]] - times[good]
        if away_us > gap_us:
            break
        has_jumped |= changes.is_jump[later]
        is_break = changes.is_jump[later] or changes.rises[later] < 0
        rise = readings[at[later]] - readings[good]
        rise += (changes.rollover or 0.0) * (rise < 0)
        # It may have been standing, or coarse, before it left.
        waited_us = min(changes.since_us[n] - changes.step_us[n], _STEP_US)
        most = max(changes.possible(away_us + waited_us, each) for each in (n, later))
        # A daily reset also comes back to where it was, but by counting.
        if (is_dip or (has_jumped and is_break)) and 0 <= rise <= most:
            return later
    return n
