"""Time without samples: does a value still hold, or is the source down?

An archive of changes stores nothing while a value is steady. The source is alive all the same if
any of its moving tags, which follow the firing rate, keeps coming.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from fluewatch.engine.checked import FAR_US, Checked, SampleFault
from fluewatch.engine.clock import HOUR, Times, to_us
from fluewatch.engine.feed import Channel

_Spans = tuple[Times, Times]

_LONGEST_COMPRESSION = timedelta(hours=9)  # PI stores a sample every 8 hours by default
_TELLING_FLAT_LINE = timedelta(hours=6)


def with_silences(checked: Mapping[Channel, Checked]) -> dict[Channel, Checked]:
    """A tag is also stale where neither it nor a moving tag has come for `max_silence`."""
    limits = {channel.source: channel.max_silence for channel in checked if channel.max_silence}
    alive: dict[str, list[_Spans]] = defaultdict(list)
    for channel, tag in checked.items():
        limit = limits.get(channel.source)
        if channel.is_moving and tag.good_times_us is not None and limit:
            alive[channel.source].append(_within(limit, tag.good_times_us))

    def marked(channel: Channel, tag: Checked) -> Checked:
        if channel.max_silence is None:
            return tag
        silent = _outside([*alive[channel.source], _within(channel.max_silence, tag.times_us)])
        faults = sorted([*tag.faults, (SampleFault.STALE, *silent)], key=lambda span: span[0])
        return replace(tag, faults=faults)

    return {channel: marked(channel, tag) for channel, tag in checked.items()}


def _within(limit: timedelta, times: Times) -> _Spans:
    """The spans in which the last of these times is no longer ago than `limit`."""
    late = np.flatnonzero(np.diff(times) > to_us(limit))
    return np.append(times[:1], times[late + 1]), np.append(times[late], times[-1:]) + to_us(limit)


def _outside(spans: Sequence[_Spans]) -> _Spans:
    starts, ends = (np.concatenate(column) for column in zip(*spans, strict=True))
    order = starts.argsort()
    since = np.append(-FAR_US, np.maximum.accumulate(ends[order]))
    until = np.append(starts[order], FAR_US)
    return since[since < until], until[since < until]


def may_be_compressed(
    channel: Channel, tag: Checked, ends_us: Times, held: Callable[[np.ndarray], np.ndarray]
) -> NDArray[np.bool_]:
    """For each step: whether the archive may have left out small moves of the tag.

    That is so after an hour with no sample, for as long as compression can explain it. `held`
    turns a column of the samples into one of the steps.
    """
    age_us = ends_us - held(tag.times_us)
    is_unrecorded: NDArray[np.bool_] = age_us > to_us(HOUR)
    if not is_unrecorded.any():
        return is_unrecorded
    if channel.max_silence:
        is_unrecorded &= age_us <= to_us(max(_LONGEST_COMPRESSION, channel.max_silence))
    if channel.is_linear:
        # A live signal hardly comes back to the very same number after so long.
        gaps_us = np.diff(tag.times_us)
        is_long = (gaps_us >= to_us(_TELLING_FLAT_LINE)) & (gaps_us <= tag.gap_us)
        is_unrecorded &= ~held(np.append(is_long & ~tag.is_new[1:], False))
    return is_unrecorded
