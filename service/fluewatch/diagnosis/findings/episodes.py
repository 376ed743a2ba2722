"""Episodes open on firm evidence, and close on evidence against.

Only hours of evidence count, so an episode is held through a shutdown or a gap in the data. Each
hour notes how long each family's episode has stood. So the next hour needs only the last few, and
what was reported never changes afterwards.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.columns import Evidence, Per, run_lengths
from fluewatch.diagnosis.faults.causes import (
    AIR_BALANCE,
    AIR_LOST,
    FOULING,
    FUEL_LEAK,
    LEAK,
    MISMATCH,
    STARVATION,
)
from fluewatch.diagnosis.witnesses.kinds import LOST_AIR
from fluewatch.engine.aligning import Flags
from fluewatch.physics.numeric import Column

FOLLOWED = LEAK, FUEL_LEAK, FOULING, MISMATCH, STARVATION
CONTEXT_HOURS = tuning.LINGERING_HOURS
_LEAKS = LEAK, FUEL_LEAK
_USED = "family:", "support:", "witness:", "starved_share", "smallest_leak", "size_if_leak"
Hours = Mapping[str, Column]


@dataclass(frozen=True)
class Episode:
    """Positions among the hours of evidence."""

    family: str
    first: int
    raised: int  # the hour whose end confirmed it
    last: int  # the last hour that still showed it
    closed: int | None  # the first hour in which it no longer stood
    raised_as: str | None = None  # the family it began in, if that was another


def _chance(hours: Hours, family: str) -> Column:
    return np.nan_to_num(hours[Per.FAMILY_CHANCE.of(family)])


def leak_chance(hours: Hours) -> Column:
    """A valve that passes air may copy a leak in every witness. If the leak leads, it has both."""
    own = hours[Per.FAMILY_CHANCE.of(LEAK)]
    return np.where(own > tuning.LEADING_LEAK, _chance(hours, AIR_LOST), own)


def _lately(chance: Column) -> Column:
    count = tuning.LINGERING_HOURS
    return np.convolve(chance, np.ones(count))[: len(chance)] / count


def _is_open(hours: Hours, *families: str) -> Flags:
    return np.asarray(
        np.any([hours[Per.FAMILY_OPEN.of(family)] > 0 for family in families], axis=0)
    )


def _is_explained(hours: Hours) -> Flags:
    return _is_open(hours, *_LEAKS) & (_chance(hours, MISMATCH) < 0.5)


def _is_likely(hours: Hours, family: str) -> Flags:
    if family == STARVATION:
        return hours["starved_share"] >= tuning.STARVED_SHARE
    is_likely = _chance(hours, family) > 0.5
    if family == MISMATCH:
        is_likely |= (_chance(hours, AIR_BALANCE) > 0.5) & ~_is_open(hours, *_LEAKS)
    return is_likely


def _is_refuted(hours: Hours, family: str) -> Flags:
    if family == STARVATION:
        return hours["starved_share"] < tuning.NOT_STARVED
    judged = AIR_BALANCE if family == MISMATCH else family
    is_refuted = hours[Per.FAMILY_SUPPORT.of(judged)] < tuning.REFUTED
    # Drift can keep a fault a little likelier than at the outset, for ever.
    is_sighted = hours["smallest_leak"] < tuning.SIGHTED_LEAK
    if family == FOULING:
        is_sighted = np.isfinite(hours[Per.WITNESS_PRESENT.of("effectiveness")])
    is_refuted |= is_sighted & (hours[Per.FAMILY_SUPPORT.of(judged)] < tuning.UNLIKELY)
    return is_refuted | _is_explained(hours) if family == MISMATCH else is_refuted


def open_hours(
    before: Evidence, new: Hours, complete: int, *, has_reference: bool, is_declared_healthy: bool
) -> dict[str, Column]:
    """The `Per.FAMILY_OPEN` columns of the new hours. Only the first `complete` change anything."""
    names = [name for name in new if name.startswith(_USED)]
    hours = {name: np.append(before[name], new[name]) for name in names}
    position = np.arange(len(hours["starved_share"]))
    counts = (position >= before.count) & (position < before.count + complete)

    def is_certain(name: str, chance: Column) -> Flags:
        return run_lengths(chance >= tuning.CERTAIN) >= tuning.HOURS_TO_OPEN[name]

    def lingers(chance: Column, least: float = tuning.LINGERING) -> Flags:
        """With no reference the doubt is in the standing errors, and time does not lessen it."""
        return (np.minimum(_lately(chance), chance) >= least) & has_reference

    def sustained(name: str, chance: Column) -> Flags:
        return is_certain(name, chance) | lingers(chance)

    def follow(
        family: str,
        opens: Flags,
        ends_at_once: Flags | bool = False,
        is_faint: Flags | bool = False,
    ) -> None:
        known = np.nan_to_num(before[name := Per.FAMILY_OPEN.of(family)])
        so_far = int(known[-1]) if before.count else 0
        needed = np.where(is_faint, tuning.LINGERING_HOURS, tuning.HOURS_TO_CLOSE)
        closes = (run_lengths(_is_refuted(hours, family)) >= needed) | ends_at_once
        last_opening, last_closing = (
            np.maximum.accumulate(np.where(flags & counts, position, start))[before.count :]
            for flags, start in ((opens, -1), (closes, -2 if so_far else -1))
        )
        lasted = run_lengths(last_opening > last_closing)
        hours[name] = np.append(known, lasted + so_far * (last_closing < 0))

    # Drift keeps a small leak from being certain, and can hide it for a day. So it takes long to
    # open and to close. A larger one that is not certain has a rival, which time does not rule out.
    is_small = hours["size_if_leak"] <= hours["smallest_leak"]
    is_faint = run_lengths(is_small | (_chance(hours, LEAK) < 0.5)) >= tuning.LINGERING_HOURS
    # To one witness alone, an instrument that drifts is just such a leak.
    heard = sum(np.isfinite(hours[Per.WITNESS_PRESENT.of(kind)]) for kind in LOST_AIR)
    leak = leak_chance(hours)
    has_no_rival = _lately(leak) >= tuning.FAINT_LEAD * _lately(_chance(hours, AIR_BALANCE))
    is_likely = lingers(leak, tuning.FAINT_LEAK) & has_no_rival & is_small & (heard > 1)
    follow(LEAK, is_certain("leak", leak) | is_likely, is_faint=is_faint)
    follow(FUEL_LEAK, is_certain(FUEL_LEAK, _chance(hours, FUEL_LEAK)))
    follow(STARVATION, _is_likely(hours, STARVATION))
    # A healthy period says that the instruments and the tubes are as they should be.
    follow(FOULING, sustained(FOULING, _chance(hours, FOULING)) & (not is_declared_healthy))
    # Something is wrong, but it may be a leak or a look-alike: report it once that has lasted.
    unsettled = _chance(hours, AIR_BALANCE) * ~_is_open(hours, *_LEAKS)
    opens = sustained(MISMATCH, _chance(hours, MISMATCH)) | sustained(AIR_BALANCE, unsettled)
    follow(MISMATCH, opens & (not is_declared_healthy), _goes_on_as_leak(hours))
    return {name: hours[name][before.count :] for name in map(Per.FAMILY_OPEN.of, FOLLOWED)}


def _goes_on_as_leak(hours: Hours) -> Flags:
    """A mismatch that turns out to be a leak goes on as that leak: one fault, one finding."""
    is_new = np.any([hours[Per.FAMILY_OPEN.of(leak)] == 1 for leak in _LEAKS], axis=0)
    return np.asarray(is_new & _is_explained(hours))


def closed_episodes(hours: Evidence, since: int) -> Iterator[Episode]:
    """Those that closed at this position or later."""
    recent = hours.part(slice(max(since - 1, 0), None))
    for family in FOLLOWED:
        lasted = recent[Per.FAMILY_OPEN.of(family)]
        is_over = (lasted[:-1] > 0) & (lasted[1:] <= lasted[:-1])
        if family == MISMATCH:
            is_over &= ~_goes_on_as_leak(recent)[1:]
        for before in np.flatnonzero(is_over) + max(since - 1, 0):
            yield _episode(hours, family, int(before), is_standing=False)


def standing_episodes(hours: Evidence) -> list[Episode]:
    last = hours.last(1)
    families = [each for each in FOLLOWED if hours.count and _is_open(last, each)[0]]
    return [_episode(hours, family, hours.count - 1, is_standing=True) for family in families]


def _episode(hours: Evidence, family: str, at: int, *, is_standing: bool) -> Episode:
    """The one that stood at this position, and no longer."""
    end = hours.part(slice(at + 1)).last(tuning.LINGERING_HOURS)
    raised = at + 1 - int(end[Per.FAMILY_OPEN.of(family)][-1])
    last = max(at - int(run_lengths(_is_refuted(end, family))[-1]), raised)
    run_up, closed = (
        hours.part(slice(raised + 1)).last(tuning.LONGEST_RUN_UP_HOURS),
        None if is_standing else at + 1,
    )
    was_vague = family in _LEAKS and run_up.count > 1 and _is_open(run_up, MISMATCH)[-2]
    if was_vague and _goes_on_as_leak(run_up)[-1]:
        vague = _episode(hours, MISMATCH, raised - 1, is_standing=False)
        return Episode(family, vague.first, vague.raised, last, closed, raised_as=MISMATCH)
    is_run_up = _is_likely(run_up, family) & ~_is_open(run_up, family)
    first = raised - (int(run_lengths(is_run_up[:-1])[-1]) if run_up.count > 1 else 0)
    return Episode(family, first, raised, last, closed)
