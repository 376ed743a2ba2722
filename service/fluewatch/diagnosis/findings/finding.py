"""Episodes told as findings: causes, figures, one sentence, and what to check next."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.baseline.curves import median_of_known
from fluewatch.diagnosis.baseline.epochs import Epoch
from fluewatch.diagnosis.columns import Evidence, Per, run_lengths
from fluewatch.diagnosis.faults import wording
from fluewatch.diagnosis.faults.causes import (
    FUEL_LEAK,
    LEAK,
    MISMATCH,
    STARVATION,
    UNEXPLAINED,
    Fault,
)
from fluewatch.diagnosis.faults.zone_meters import placed
from fluewatch.diagnosis.findings.episodes import Episode, leak_chance
from fluewatch.diagnosis.witnesses.kinds import HABITS
from fluewatch.engine.clock import HOUR, from_us
from fluewatch.physics.layout import Named
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.physics.quantities import THERMOCOUPLES, VALVES
from fluewatch.plant.furnace import Furnace
from fluewatch.released_names import size_key

Severity = Literal["warning", "critical"]
LARGEST_LEAK = "largest_leak"  # in `evidence`: of any day so far
_LOOKED_BACK_HOURS = 720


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
    where: str | None = None  # the zone or recuperator of the first cause, if that is clear
    settled_by: str | None = None  # the one measurement that best tells its causes apart
    ids: tuple[str, ...] = ()  # from `record.identity.identified`: its id, and any that it had

    @cached_property
    def episode(self) -> str:
        """The same for as long as the episode lasts, also if it turns out to be a leak."""
        return f"{self.raised_as or self.family}@{self.raised:%Y-%m-%dT%H}Z"

    @property
    def key(self) -> str:
        """Its id, once it has been `identified`. Until then, two places may share it."""
        return self.ids[0] if self.ids else self.episode

    def with_ids(self, ids: tuple[str, ...]) -> "Finding":
        """The same object each time, so that a poll can pass over years of ended findings."""
        if ids not in self._with_ids:
            self._with_ids[ids] = replace(self, ids=ids)
        return self._with_ids[ids]

    @cached_property
    def _with_ids(self) -> dict[tuple[str, ...], "Finding"]:
        return {}


def describe(episode: Episode, hours: Evidence, epochs: Sequence[Epoch]) -> Finding:
    """`hours` of a standing one may end with the hour under way, which counts for a leak's size."""
    last = from_us(hours.start_us(episode.last))
    epoch = next(each for each in reversed(epochs) if each.start <= last)
    instruments, telling = epoch.baseline.instruments, hours.part(_telling_hours(episode, hours))
    furnace = instruments.furnace

    def typical(name: str) -> float:
        return median_of_known(telling[name])

    faults = {fault.error: fault for fault in epoch.baseline.faults if fault.cause}
    chances = _candidates(episode, hours, telling, faults, furnace)
    cause_of = {error: _cause(error, faults) for error in chances}
    sizes = {
        error: typical(Per.FAULT_SIZE.of(error)) if error in faults else 0.0 for error in chances
    }
    for error, size in sizes.items():
        if error.kind == "fouling":
            sizes[error] = -float(np.expm1(-size))
        elif error.kind == "leak" and not furnace.cold_meters:
            sizes[error] = size / (1 + size)
    # Wherever a leak's size is shown, it is the day's leak.
    sized = hours.last(_LOOKED_BACK_HOURS) if episode.closed is None else telling
    per = Per.LOSS if episode.family == LEAK else Per.LOSS_HIGH
    shown, known = dict(sizes), sized[per.of("leak")][np.isfinite(sized[per.of("leak")])]
    shown |= {error: float(known[-1]) for error in sizes if error.kind == "leak" and len(known)}
    sizes, first = shown if episode.family == LEAK else sizes, next(iter(chances))
    in_one_place = sum(
        chance
        for error, chance in chances.items()
        if (cause_of[error], error.where) == (cause_of[first], first.where)
    )
    of_cause = _by_cause(chances, faults)
    evidence = {f"{name}_witness": typical(Per.WITNESS_PRESENT.of(name)) for name in HABITS}
    if episode.family == STARVATION:
        evidence = {"share_of_time": typical("starved_share")}
    else:
        evidence["chance"] = typical(Per.FAMILY_CHANCE.of(episode.family))
        evidence["chance_of_first_cause"] = min(of_cause[cause_of[first]], 1.0)
        evidence["chance_of_leak"] = min(of_cause.get(LEAK, UNKNOWN), 1.0)
        evidence |= {
            size_key(error.kind): size for error, size in reversed(sizes.items()) if error in faults
        }
    said = ""
    if episode.family == STARVATION and np.isfinite(co := typical("co_fraction")):
        evidence["co_ppm"], said = co * 1e6, f" The CO is about {co * 1e6:,.0f} ppm."
    if Named("ingress") in chances and np.isfinite(pressure_pa := typical("pressure_pa")):
        evidence["furnace_pressure_pa"] = pressure_pa
        said = f" The furnace pressure is {pressure_pa:z.0f} Pa"
        usual_pa = epoch.baseline.typical.pressure_pa
        said += f"; it was {usual_pa:z.0f} Pa before." if np.isfinite(usual_pa) else "."
    lasting = hours.part(slice(episode.raised, episode.last + 1))
    if episode.family == LEAK:
        evidence[LARGEST_LEAK] = _largest(lasting[Per.LOSS.of("leak")])
        if np.nanmedian(leak_chance(telling)) < tuning.CERTAIN:
            said += wording.NOT_CERTAIN
    likeliest = sorted(chances, key=lambda error: -of_cause[cause_of[error]])
    twins = _valve_twins(list(chances), faults, furnace)
    checks = wording.check_next(list(chances), instruments, has_baseline=epoch.trust == "declared")
    return Finding(
        causes=tuple(dict.fromkeys(cause_of.values())),
        also_possible=tuple(_cause(error, faults) for error in twins),
        since=from_us(hours.start_us(episode.first)),
        raised=from_us(hours.start_us(episode.raised)) + HOUR,
        until=None if episode.closed is None else last + HOUR,
        severity=_severity(lasting, list(chances), furnace),
        summary=wording.summary(
            {error: shown[error] for error in likeliest},
            instruments,
            is_leak_confirmed=episode.family == LEAK,
        )
        + said,
        check_next=" ".join(
            [
                checks,
                *(wording.check_next([twin], instruments, has_baseline=True) for twin in twins),
            ]
        ),
        evidence={name: None if np.isnan(value) else value for name, value in evidence.items()},
        family=episode.family,
        raised_as=episode.raised_as,
        settled_by=wording.settling_check(chances | dict.fromkeys(twins, 1e-3), instruments),
        where=first.where
        if in_one_place >= tuning.CLEAR_PLACE * of_cause[cause_of[first]]
        else None,
    )


def _cause(error: Named, faults: Mapping[Named, Fault]) -> str:
    return (faults[error].cause if error in faults else None) or error.kind


def _by_cause(chances: Mapping[Named, float], faults: Mapping[Named, Fault]) -> dict[str, float]:
    summed: dict[str, float] = defaultdict(float)
    for error, chance in chances.items():
        summed[_cause(error, faults)] += chance
    return dict(summed)


def _telling_hours(episode: Episode, hours: Evidence) -> np.ndarray:
    """The last hours that clearly showed it, not those in which it faded or was out of sight."""
    span = np.arange(episode.raised, episode.last + 1)[-_LOOKED_BACK_HOURS:]
    name = "starved_share" if episode.family == STARVATION else Per.FAMILY_CHANCE.of(episode.family)
    strength = np.nan_to_num(hours.part(span)[name])
    clear: np.ndarray = span[strength >= strength.max() / 2]
    return clear[-tuning.TELLING_HOURS :]


def _candidates(
    episode: Episode,
    hours: Evidence,
    telling: Evidence,
    faults: Mapping[Named, Fault],
    furnace: Furnace,
) -> dict[Named, float]:
    """Each with its chance, those of the likeliest cause first."""
    family = episode.family
    if family == STARVATION:
        return {Named(STARVATION): 1.0}
    errors = [error for error, fault in faults.items() if fault.family == family]
    if family == LEAK:
        signals = furnace.signals
        errors += [
            Named(x) for x in VALVES if Named(x) in faults and getattr(signals, f"{x}_valve")
        ]
    if family == MISMATCH:
        errors.append(Named(UNEXPLAINED))
        # A leak that has a finding of its own is not named again.
        for leak in (LEAK, FUEL_LEAK):
            if (
                telling[Per.FAMILY_CHANCE.of(leak)].min() < 0.9
                or telling[Per.FAMILY_CHANCE.of(MISMATCH)].mean() < 0.95
            ):
                errors += [error for error, fault in faults.items() if fault.family == leak]
    chances = {error: float(telling[Per.FAULT_CHANCE.of(error)].mean()) for error in errors}
    chances = placed(chances, hours.part(slice(episode.first, episode.last + 1)))
    by_cause = _by_cause(chances, faults)
    ranked = sorted(by_cause, key=lambda cause: (cause != family, -by_cause[cause]))
    least = tuning.CANDIDATE_SHARE * by_cause[ranked[0]]
    if family == MISMATCH and ranked[0] == LEAK:
        ranked[:2], least = (ranked[1], LEAK), min(least, by_cause[ranked[1]])
    # A valve with no tag may not exist. Unless it is likely, it is only `also_possible`.
    untagged = {
        _cause(Named(x), faults) for x in VALVES if not getattr(furnace.signals, f"{x}_valve")
    }
    likely = [
        cause
        for cause in ranked
        if by_cause[cause] * (tuning.UNTAGGED_VALVE if cause in untagged else 1) >= least
        or cause == ranked[0]
    ]
    # A leak costs most if it is missed, so it keeps its place in a full list.
    named = (
        likely[: tuning.MOST_CAUSES]
        if LEAK not in likely[tuning.MOST_CAUSES :]
        else [*likely[: tuning.MOST_CAUSES - 1], LEAK]
    )
    return {
        error: chances[error]
        for cause in named
        for error in sorted(errors, key=lambda error: -chances[error])
        if _cause(error, faults) == cause
        and chances[error] >= tuning.WORTH_NAMING * by_cause[cause]
    }


def _valve_twins(errors: list[Named], possible: Collection[Named], furnace: Furnace) -> list[Named]:
    """A bleed copies a leak unless there is a stack probe; dilution does without both air flows."""
    signals, kinds = furnace.signals, {error.kind for error in errors}
    is_air_counted = furnace.cold_meters and (signals.o2_furnace or furnace.zone_meters)
    looks_the_same = {
        "bleed": "leak" in kinds and not signals.o2_stack,
        "dilution": ("leak" in kinds and not (is_air_counted or signals.fan_power))
        or (kinds & set(THERMOCOUPLES.values()) and not signals.o2_stack),
    }
    return [
        Named(kind)
        for kind, is_twin in looks_the_same.items()
        if is_twin and Named(kind) in possible and kind not in kinds
    ]


def _largest(sizes: Column) -> float:
    """That it has reached for some hours in a row."""
    count = min(tuning.CRITICAL_HOURS, len(sizes))
    return float(sliding_window_view(np.nan_to_num(sizes), count).min(axis=1).max())


def _severity(lasting: Evidence, errors: list[Named], furnace: Furnace) -> Severity:
    """By the worst day so far, so that it cannot flap about the limit."""
    kinds = {error.kind for error in errors}
    if kinds & {STARVATION, "fuel_leak"}:
        return "critical"
    if "leak" not in kinds:
        return "warning"
    is_possible = lasting[Per.FAMILY_CHANCE.of(LEAK)] > tuning.POSSIBLE_LEAK
    is_over = is_possible & (lasting[Per.LOSS_SURE.of("leak")] >= furnace.recuperator.leak_limit)
    return "critical" if run_lengths(is_over).max() >= tuning.CRITICAL_HOURS else "warning"
