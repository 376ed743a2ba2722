"""Episodes told as findings: causes, figures, one sentence, and what to check next."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from fluewatch.diagnosis import wording
from fluewatch.diagnosis.assessment import MISMATCH, is_mismatch
from fluewatch.diagnosis.causes import FOULING, LEAK, STARVATION, UNEXPLAINED, possible_faults
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.episodes import Episode
from fluewatch.diagnosis.evidence import Evidence
from fluewatch.diagnosis.witnesses import WITNESSES
from fluewatch.engine.clock import HOUR, Times, from_us
from fluewatch.physics.flows import THERMOCOUPLES
from fluewatch.plant.furnace import Furnace
from fluewatch.released_names import size_key

Severity = Literal["warning", "critical"]

_TELLING_HOURS = 12  # a finding is described from this many of its last hours
_CANDIDATE_SHARE = 0.02  # of the likeliest candidate's chance
_MOST_CAUSES = 3
_CRITICAL_HOURS = 3


@dataclass(frozen=True)
class Finding:
    causes: tuple[str, ...]  # likeliest first; a leak leads only once it is confirmed
    also_possible: tuple[str, ...]  # fit as well, but only if the plant has such a valve
    since: datetime
    raised: datetime
    until: datetime | None
    severity: Severity
    summary: str
    check_next: str
    evidence: dict[str, float | None]
    family: str
    raised_as: str | None = None

    @property
    def key(self) -> str:
        """The same for as long as the episode lasts, also if it turns out to be a leak."""
        return f"{self.raised_as or self.family}@{self.raised:%Y-%m-%dT%H}Z"


def describe(episode: Episode, hours: Evidence, starts_us: Times, furnace: Furnace) -> Finding:
    lasting = slice(episode.raised, episode.last + 1)
    telling = _telling_hours(episode, hours)

    def typical(name: str) -> float:
        values = hours[name][telling]
        return (
            float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else np.nan
        )

    cause_of = {fault.error: fault.cause for fault in possible_faults(furnace) if fault.cause}
    errors = _candidates(episode.family, hours, telling, furnace)
    sizes = {
        error: typical(Per.FAULT_SIZE.of(error)) if error in cause_of else 0.0 for error in errors
    }
    if FOULING in sizes:
        sizes[FOULING] = -float(np.expm1(-sizes[FOULING]))
    causes = [cause_of.get(error, error) for error in errors]
    twins = _untagged_twins(errors, cause_of, furnace)
    evidence = {f"{name}_witness": typical(Per.WITNESS_PRESENT.of(name)) for name in WITNESSES}
    if episode.family == STARVATION:
        evidence = {"share_of_time": typical("starved_share")}
    else:
        evidence["chance"] = typical(Per.FAMILY_CHANCE.of(episode.family))
        evidence |= {size_key(error): size for error, size in sizes.items() if error in cause_of}
    return Finding(
        causes=tuple(dict.fromkeys(causes)),
        also_possible=tuple(cause_of[error] for error in twins),
        since=from_us(starts_us[episode.first]),
        raised=from_us(starts_us[episode.raised]) + HOUR,
        until=None if episode.is_standing else from_us(starts_us[episode.last]) + HOUR,
        severity=_severity(episode.family, hours, lasting, furnace),
        summary=wording.summary(sizes, furnace),
        check_next=wording.check_next(errors, furnace, has_baseline=typical("has_baseline") > 0)
        + "".join(f" {wording.check_next([twin], furnace, has_baseline=True)}" for twin in twins),
        evidence={name: None if np.isnan(value) else value for name, value in evidence.items()},
        family=episode.family,
        raised_as=episode.raised_as,
    )


def _telling_hours(episode: Episode, hours: Evidence) -> np.ndarray:
    """The last hours that clearly showed it, not those in which it faded or was out of sight."""
    span = np.arange(episode.raised, episode.last + 1)
    name = "starved_share" if episode.family == STARVATION else Per.FAMILY_CHANCE.of(episode.family)
    strength = np.nan_to_num(hours[name][span])
    clear: np.ndarray = span[strength >= strength.max() / 2]
    return clear[-_TELLING_HOURS:]


def _candidates(family: str, hours: Evidence, telling: np.ndarray, furnace: Furnace) -> list[str]:
    if family != MISMATCH:
        return ["leak" if family == LEAK else family]
    faults = possible_faults(furnace)
    cause_of = {fault.error: fault.cause for fault in faults if is_mismatch(fault)}
    cause_of[UNEXPLAINED] = UNEXPLAINED
    if (
        any(fault.cause == LEAK for fault in faults)
        and hours[Per.FAMILY_CHANCE.of(MISMATCH)][telling].mean() < 0.95
    ):
        cause_of["leak"] = LEAK
    chances = {error: hours[Per.FAULT_CHANCE.of(error)][telling].mean() for error in cause_of}
    ranked = sorted(chances, key=lambda error: -chances[error])
    if ranked[0] == "leak":
        ranked[:2] = ranked[1], ranked[0]
    likely = [e for e in ranked if chances[e] >= _CANDIDATE_SHARE * chances[ranked[0]]]
    named = list(dict.fromkeys(cause_of[error] for error in likely))[:_MOST_CAUSES]
    return [error for error in likely if cause_of[error] in named]


def _untagged_twins(errors: list[str], possible: dict[str, str], furnace: Furnace) -> list[str]:
    """A bleed copies a leak unless there is a stack probe; dilution does without both air flows."""
    signals = furnace.signals
    looks_the_same = {
        "bleed": "leak" in errors and not signals.o2_stack,
        "dilution": "leak" in errors and not (signals.air_flow and signals.o2_furnace),
    }
    if not signals.o2_stack and set(errors) & set(THERMOCOUPLES.values()):
        looks_the_same["dilution"] = True
    return [
        error
        for error, is_twin in looks_the_same.items()
        if is_twin and error in possible and error not in errors
    ]


def _severity(family: str, hours: Evidence, lasting: slice, furnace: Furnace) -> Severity:
    """The worst that the episode has been, so that it cannot flap about a limit."""
    if family == LEAK:
        is_over = hours[Per.FAULT_SIZE.of("leak")][lasting] >= furnace.recuperator.leak_limit
        is_over &= hours[Per.FAMILY_CHANCE.of(LEAK)][lasting] > 0.5
        return "critical" if is_over.sum() >= _CRITICAL_HOURS else "warning"
    return "critical" if family == STARVATION else "warning"
