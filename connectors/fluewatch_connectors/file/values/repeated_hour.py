"""Telling the autumn's repeated hour apart by the order of rows."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fluewatch_connectors.file.values.times import HOUR_US, Micros, Stamps

_ORDERLY_SHARE = 0.9


@dataclass
class Unfolded:
    times: Micros
    undecided: list[NDArray[np.intp]] = field(default_factory=list)  # rows, left at the first pass


def unfold(stamps: Stamps, file_starts: NDArray[np.intp], only_if_whole: bool = False) -> Unfolded:
    """`stamps` are in the order of the rows.

    With `only_if_whole`, an hour is decided only if both its passes and both its ends are here.
    """
    unfolded = Unfolded(stamps.times.copy())
    doubtful = np.flatnonzero(stamps.times != stamps.latest)
    is_apart = (np.diff(doubtful) > 1) | (np.abs(np.diff(stamps.times[doubtful])) > 2 * HOUR_US)
    for run in np.split(doubtful, np.flatnonzero(is_apart) + 1):
        if _decide(stamps, run, slice(0, len(stamps.times)), unfolded, only_if_whole):
            continue
        # Files that overlap within the hour are in order only one by one.
        for start, end in pairwise([*file_starts, len(stamps.times)]):
            part = run[(run >= start) & (run < end)]
            if len(part) and not _decide(stamps, part, slice(start, end), unfolded, only_if_whole):
                unfolded.undecided.append(part)
    return unfolded


def _decide(
    stamps: Stamps, run: NDArray[np.intp], file: slice, unfolded: Unfolded, only_if_whole: bool
) -> bool:
    times = stamps.times
    around = np.diff(times[max(run[0] - 200, file.start) : min(run[-1] + 201, file.stop)])
    rising, falling = np.count_nonzero(around > 0), np.count_nonzero(around < 0)
    if min(rising, falling) > 2 + (1 - _ORDERLY_SHARE) * (rising + falling):
        return False
    sides = [times[row] for row in (run[0] - 1, run[-1] + 1) if file.start <= row < file.stop]
    has_before = any(side < times[run[0]] for side in sides)
    has_after = any(side > times[run[0]] for side in sides)
    run = run[::-1] if falling > rising else run
    steps = np.diff(times[run])
    backs = np.flatnonzero(steps < 0)
    if len(backs) > 1:  # rows a little out of order are not the clock going back
        backs = np.flatnonzero(steps < -HOUR_US // 2)
        if len(backs) != 1:
            return False
    if only_if_whole and not (len(backs) and has_before and has_after):
        return False
    if len(backs):
        second = run[backs[0] + 1 :]
    elif len(run) % 2 == 0 and not steps[::2].any() and steps[1::2].all():
        second = run[1::2]  # sorted by local time, so that each comes twice
    elif has_before != has_after:
        second = run if has_after else run[:0]  # the rows start or end within the hour
    else:
        return False
    unfolded.times[second] = stamps.latest[second]
    return True
