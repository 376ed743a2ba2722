"""Laying every tag on one timeline that has a step wherever any input changes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fluewatch.engine.checked import Checked, SampleFault
from fluewatch.engine.checks import AIR_O2_FRACTION
from fluewatch.engine.clock import HOUR, Times
from fluewatch.engine.feed import Channel
from fluewatch.engine.silence import may_be_compressed, with_silences
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.plant.signals import OxygenShare

Flags = NDArray[np.bool_]

# The physics makes some hundred columns. Longer ones take memory; shorter ones, more calls.
_STEPS_AT_ONCE = 120_000
_VALUES_AT_ONCE = 2_000_000  # of all tags together


@dataclass(frozen=True)
class Aligned:
    """One tag, with an entry for each step of the timeline."""

    values: Column  # NaN where unknown
    faults: NDArray[np.int8] | None  # a SampleFault or 0; None if it is known throughout
    moved: Flags | None  # of a moving tag only: see `_moved`
    pulses_per_s: Column | None = None  # of events: one over the length of a step that has one
    is_averaged: Flags | None = None  # a counter's mean over more than an hour
    is_late: Flags | None = None  # a counter's mean over a time in which it stood still
    still_s: Column | None = None  # of a counter: the time since it last rose


@dataclass(frozen=True)
class Timeline:
    edges_us: Times  # one more than there are steps
    channels: Mapping[Channel, Aligned]

    @property
    def starts_us(self) -> Times:
        return self.edges_us[:-1]


def timelines(
    checked: Mapping[Channel, Checked], start_us: int, end_us: int, window_us: int
) -> Iterator[Timeline]:
    """[start, end) in stretches of whole windows."""
    checked = with_silences(checked)
    clocks: list[Times] = []
    clock_of = {channel: _shared(tag.times_us, clocks) for channel, tag in checked.items()}
    window_edges = np.arange(start_us - start_us % window_us + window_us, end_us, window_us)
    fault_edges = [edges for tag in checked.values() for _, *span in tag.faults for edges in span]
    fixed_edges = np.concatenate([[start_us, end_us], window_edges, *fault_edges])
    edges = _union(
        fixed_edges[(fixed_edges >= start_us) & (fixed_edges <= end_us)], clocks, start_us, end_us
    )
    moving = {channel.tag for channel in checked if channel.is_moving}
    length = min(_STEPS_AT_ONCE, _VALUES_AT_ONCE / max(len(checked), 1))
    stretches = max(round(len(edges) / length), 1)
    seams = edges[np.arange(1, stretches) * len(edges) // stretches]
    seams = edges.searchsorted(seams - seams % window_us)
    for first, last in pairwise(sorted({0, *seams.tolist(), len(edges) - 1})):
        some = edges[first : last + 1]
        held = [_Held(clock, some[:-1]) for clock in clocks]
        laid_out = {
            channel: _lay_out(channel, tag, some, held[clock_of[channel]], channel.tag in moving)
            for channel, tag in checked.items()
        }
        yield Timeline(some, laid_out | _with_impossible_results(laid_out))


def at_instants(
    checked: Mapping[Channel, Checked], channels: Iterable[Channel], times_us: Times
) -> dict[Channel, Aligned]:
    """Some sampled tags at these times, which unlike steps do not depend on any other tag."""
    checked, found = with_silences(checked), {}
    for channel in channels:
        tag, values = checked[channel], np.full(len(times_us), UNKNOWN)
        if len(tag.times_us):
            held = np.maximum(tag.times_us.searchsorted(times_us, "right") - 1, 0)
            values = tag.values[held]
            if channel.is_linear:
                values = values + tag.slopes_per_us[held] * (times_us - tag.times_us[held])
        if (faults := _paint(tag.faults, times_us)) is not None:
            values = np.where(faults > 0, UNKNOWN, values)
        found[channel] = Aligned(values, faults, None)
    return found | _with_impossible_results(found)


def _with_impossible_results(tags: Mapping[Channel, Aligned]) -> dict[Channel, Aligned]:
    """The tags of each `expr`, made unknown wherever its result cannot be."""
    changed = {}
    for place in {channel.place for channel in tags if channel.signal.expr}:
        own = {channel: tag for channel, tag in tags.items() if channel.place == place}
        signal = next(iter(own)).signal
        result = signal.expression_si({channel.tag: tag.values for channel, tag in own.items()})
        low, high = signal.limits_si
        high = min(high, AIR_O2_FRACTION) if isinstance(signal, OxygenShare) else high
        are_known = ~np.isnan(sum(tag.values for tag in own.values()))
        is_wrong = are_known & ~((result >= low) & (result <= high))
        for channel, tag in own.items() if is_wrong.any() else ():
            faults = np.where(
                is_wrong, SampleFault.OUT_OF_RANGE, 0 if tag.faults is None else tag.faults
            )
            values = np.where(is_wrong, UNKNOWN, tag.values)
            changed[channel] = replace(tag, values=values, faults=faults.astype(np.int8))
    return changed


def _shared(times: Times, clocks: list[Times]) -> int:
    """The place of these times among the distinct ones: a wide table's tags all share one."""
    for place, clock in enumerate(clocks):
        if len(clock) == len(times) and (
            clock.ctypes.data == times.ctypes.data or np.array_equal(clock, times)
        ):
            return place
    clocks.append(times)
    return len(clocks) - 1


def _union(fixed_edges: Times, clocks: list[Times], start_us: int, end_us: int) -> Times:
    inside = [clock[slice(*clock.searchsorted([start_us, end_us + 1]))] for clock in clocks]
    if len(inside) == 1 and len(inside[0]):
        nearest = inside[0].take(inside[0].searchsorted(fixed_edges), mode="clip")
        if np.array_equal(nearest, fixed_edges):
            return inside[0]
    merged = np.sort(np.concatenate([fixed_edges, *inside]), kind="stable")
    edges: Times = merged[np.concatenate([[True], merged[1:] != merged[:-1]])]
    return edges


class _Held:
    """For each step, the last sample at or before it (the first if there is none)."""

    def __init__(self, clock: Times, starts: Times) -> None:
        first, last = clock.searchsorted(starts[0]), clock.searchsorted(starts[-1], "right")
        self._inside, self._count = slice(first, last), len(starts)
        # Every sample starts a step, so if there are as many, these are the same times.
        self._steps = (
            None if last - first == len(starts) else starts.searchsorted(clock[first:last])
        )
        if self._steps is not None:
            self._repeats = np.diff(self._steps, prepend=0, append=self._count)

    def of(self, column: np.ndarray) -> np.ndarray:
        if self._steps is None:
            return column[self._inside]
        own = np.append(column[max(self._inside.start - 1, 0)], column[self._inside])
        return own.repeat(self._repeats)

    def as_it_comes(self, flags: Flags) -> Flags:
        """Each sample's flag, for only the step that it starts."""
        if self._steps is None:
            return flags[self._inside]
        found = np.zeros(self._count, bool)
        found[self._steps] = flags[self._inside]
        return found


def _lay_out(channel: Channel, tag: Checked, edges: Times, held: _Held, is_moving: bool) -> Aligned:
    starts = edges[:-1]
    faults = _paint(tag.faults, starts)
    if not len(tag.times_us):
        moved = np.ones(len(starts), bool) if is_moving else None
        return Aligned(np.full(len(starts), UNKNOWN), faults, moved)
    values = held.of(tag.values)
    if channel.is_linear:
        middles = (starts - held.of(tag.times_us)) + np.diff(edges) / 2
        values = values + held.of(tag.slopes_per_us) * middles
    if faults is not None:
        values = np.where(faults > 0, UNKNOWN, values)
    moved = _moved(channel, tag, edges, held, values) if is_moving else None
    pulses = None
    if channel.signal.reading == "event":
        pulses = (held.of(tag.times_us) == starts) / (np.diff(edges) / 1e6)
    if not (counted := tag.counted):
        return Aligned(values, faults, moved, pulses)
    averaged, late = (
        None
        if (painted := _paint([(SampleFault.AWAITED, *spans)], starts)) is None
        else painted > 0
        for spans in (counted.averaged, counted.caught_up)
    )
    rose_us = counted.last_rises[
        np.maximum(counted.last_rises.searchsorted(starts, "right") - 1, 0)
    ]
    return Aligned(values, faults, moved, pulses, averaged, late, (starts - rose_us) / 1e6)


def _moved(channel: Channel, tag: Checked, edges: Times, held: _Held, values: Column) -> Flags:
    """Not stuck: a new value came with the step; or the tag is zero, unknown or compressed."""
    moved = held.as_it_comes(tag.is_new)
    if channel.is_moving and channel.max_hold > HOUR:
        moved = moved | may_be_compressed(channel, tag, edges[1:], held.of)
    return moved if values.min() > 0 else moved | ~(values > 0)


def _paint(spans: list[tuple[SampleFault, Times, Times]], starts: Times) -> NDArray[np.int8] | None:
    faults = None
    for fault, since, until in spans:
        first, last = starts.searchsorted(since), starts.searchsorted(until)
        if not (first < last).any():
            continue
        size = len(starts) + 1
        depth = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))
        if faults is None:
            faults = np.zeros(len(starts), np.int8)
        faults[depth[:-1] > 0] = fault
    return faults
