"""Tags that stopped moving, as when a transmitter hangs or an interface repeats its last value."""

from collections.abc import Collection, Mapping

import numpy as np

from fluewatch.engine.aligning import Flags
from fluewatch.physics.numeric import Column
from fluewatch.physics.quantities import MOVES_PREFIX

_LIVELY_MOVES_PER_HOUR = 5


def stuck_hours(
    hours: Mapping[str, Column], moving_tags: Mapping[str, str], already_stuck: Collection[str] = ()
) -> dict[str, Flags]:
    """For each tag, the hours in which it stood still after having been lively.

    `already_stuck` names the tags that were so in the first hour.
    """
    stuck = {}
    for tag in moving_tags:
        if MOVES_PREFIX + tag not in hours:
            continue
        moves = hours[MOVES_PREFIX + tag]
        moves = np.where(np.isnan(moves), 1.0, moves)
        is_still = (moves == 0) & (hours["firing_s"] > 0)
        # The hour in which it froze may hold only a few moves, so the one before counts too.
        recent = moves + np.concatenate([[0], moves[:-1]])
        last_moving = np.maximum.accumulate(np.where(is_still, -1, np.arange(len(moves))))
        was_lively = np.where(
            last_moving < 0, tag in already_stuck, recent[last_moving] >= _LIVELY_MOVES_PER_HOUR
        )
        stuck[tag] = is_still & was_lively
    return stuck


def suspect_hours(stuck: Mapping[str, Flags], moving_tags: Mapping[str, str]) -> dict[str, Flags]:
    """Leaves out the hours in which all flows stand still together: that is a steady hold."""
    flows = [flags for tag, flags in stuck.items() if "flow" in moving_tags[tag]]
    others = [flags for tag, flags in stuck.items() if "flow" not in moving_tags[tag]]
    is_hold = np.all(flows, axis=0) & ~(np.all(others, axis=0) if others else np.False_)
    return {
        tag: flags & ~is_hold if "flow" in moving_tags[tag] else flags
        for tag, flags in stuck.items()
    }
