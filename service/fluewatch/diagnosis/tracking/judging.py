"""The verdict on each hour of one epoch, from the hours of evidence up to that hour."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.baseline.epochs import Epoch
from fluewatch.diagnosis.columns import Evidence, Per
from fluewatch.diagnosis.faults.belief import Belief, together
from fluewatch.diagnosis.faults.causes import AIR_BALANCE, LEAK
from fluewatch.diagnosis.faults.sets import LoadSlope, Verdict
from fluewatch.diagnosis.faults.zone_meters import zone_columns
from fluewatch.diagnosis.tracking import references
from fluewatch.diagnosis.tracking.averages import (
    Averaged,
    Hourly,
    Steady,
    load_slope,
    present_hours,
)
from fluewatch.diagnosis.tracking.references import Comparison, Levels
from fluewatch.diagnosis.tracking.spots import Spot, with_spots
from fluewatch.diagnosis.witnesses.kinds import FAN, HABITS, HEAT, LOST_AIR
from fluewatch.physics.numeric import UNKNOWN, Column

_LEAST_SIGNATURE = 0.1  # a witness that a leak moves less than this is not shown as lost air


@dataclass(frozen=True)
class Judged:
    epoch: Epoch
    steady: Steady
    # With the absolute balances, the baseline, or both in this order; as far as they are trusted.
    fixed: list[Comparison]
    of_each: list[Belief]  # over the last day: one for each of those, and any for an earlier level
    of_day: Belief
    present: Belief  # over less than a day, where the witnesses have just changed
    columns: dict[str, Column]


def judge(
    hourly: Hourly, context: int, epoch: Epoch, earlier: Evidence, spots: Mapping[Spot, Hourly]
) -> Judged:
    """The first `context` hours only lead up to the others. They are the last of `earlier`."""
    at, faults = np.arange(context, len(hourly.seen)), hourly.faults
    steady, names = Steady(hourly, at), list(map(Per.WITNESS_LEVEL.of, hourly.baseline.witnesses))
    known = np.column_stack([earlier[name] for name in names])
    levels = Levels(
        np.append(earlier.starts_us, hourly.starts_us[at]),
        np.vstack([known, steady.long.changes.astype(np.float32)]),  # as they are kept
        earlier.count - context,
    )
    day_before = at + levels.offset - tuning.DAY_HOURS
    level_before = np.where(day_before[:, None] >= 0, levels.values[np.maximum(day_before, 0)], 0)
    hours, is_of_a_piece = present_hours(steady.day, level_before)
    weighing = _Weighing(spots, load_slope(steady, is_of_a_piece), context)

    fixed = _fixed_comparisons(steady, epoch)
    of_each = [weighing.belief(each) for each in fixed]
    odds, was_sound = [1.0] * len(fixed), earlier["is_sound"] > 0
    of_day = together(of_each, odds, faults)
    candidates = np.full((len(tuning.REFERENCE_LAGS_HOURS), len(at)), -1)
    recent = of_day.nothing()
    # Whether a level is sound depends on the verdicts before it. Each round settles a day or more.
    while hourly.baseline.learnt:
        found = levels.candidates(at, np.append(was_sound, of_day.of_family(AIR_BALANCE) < 0.5))
        if not len(changed := np.flatnonzero((found != candidates).any(axis=0))):
            break
        candidates = found
        recent = recent.replaced(changed, recent.nothing().only(changed))
        redone = steady if len(changed) == len(at) else steady.only(changed)
        if len(changed := changed[levels.may_tell(redone, found[:, changed])]):
            comparison, surprise = levels.most_telling(steady.only(changed), found[:, changed])
            if len(telling := np.flatnonzero(surprise > tuning.REFERENCE_MISFIT)):
                belief = weighing.belief(comparison.only(telling))
                recent = recent.replaced(changed[telling], belief)
        of_day = together([*of_each, recent], [*odds, tuning.REFERENCE_ODDS], faults)

    present, changes, signatures = of_day, steady.day.changes.copy(), steady.day.mean("signatures")
    if len(sudden := np.flatnonzero(hours < tuning.DAY_HOURS)):
        short = Averaged(hourly, at[sudden], hours[sudden])
        best, most = levels.most_telling(short, candidates[:, sudden])
        for comparison in _fixed_comparisons(short, epoch):
            surprise = comparison.surprise
            best, most = comparison.where(surprise >= most, best), np.maximum(surprise, most)
        present, changes[sudden] = of_day.replaced(sudden, weighing.belief(best)), short.changes

    columns = {
        "is_sound": 1.0 * (of_day.of_family(AIR_BALANCE) < 0.5),
        "size_if_leak": present.size[:, -1],
        "beyond_seen_loads": hourly.beyond_seen_loads[at],
        "heat_span_k": (hourly.seen["flue_temp_furnace_k_s"] - hourly.seen["air_temp_hot_k_s"])[at],
        **dict(zip(names, steady.long.changes.T, strict=True)),
        **{name: values[at] for name, values in zone_columns(hourly).items()},
        **_witness_columns(
            Per.WITNESS_HOURLY, hourly, hourly.changes[at], hourly.signatures[at], LOST_AIR
        ),
        **_witness_columns(Per.WITNESS_PRESENT, hourly, changes, signatures, HABITS),
        **present.columns(faults),
    }
    return Judged(epoch, steady, fixed, [*of_each, recent], of_day, present, columns)


def _fixed_comparisons(averaged: Averaged, epoch: Epoch) -> list[Comparison]:
    absolute = [references.with_balances(averaged)] if epoch.trust != "declared" else []
    return absolute + ([references.with_baseline(averaged)] if epoch.trust else [])


@dataclass(frozen=True)
class _Weighing:
    spots: Mapping[Spot, Hourly]
    load_slope: LoadSlope  # of the hours after the context
    context: int

    def belief(self, comparison: Comparison) -> Belief:
        averaged = comparison.averaged
        slope = LoadSlope(*(x[averaged.at - self.context] for x in vars(self.load_slope).values()))
        evidence = with_spots(self.spots, averaged, *comparison.weighable())
        aged = np.clip(
            1 + comparison.age_years / tuning.ODDS_DOUBLE_IN_YEARS, 1, tuning.MOST_AGED_ODDS
        )
        return Belief.of(
            Verdict(averaged.hourly.faults, *evidence, slope, aged, averaged.ingress_odds)
        )


def _witness_columns(
    per: Per, hourly: Hourly, changes: Column, signatures: Column, kinds: Collection[str]
) -> dict[str, Column]:
    """One for each kind. The recuperators' heat witnesses add up; of others, the furthest off."""
    leaks = [fault.family == LEAK for fault in hourly.faults]
    columns = {}
    for kind in kinds:
        own = changes[:, hourly.among(kind)]
        value = np.full(len(changes), UNKNOWN)
        if own.shape[1]:
            furthest = np.nan_to_num(np.abs(own)).argmax(axis=1)
            value = own.sum(axis=1) if kind == HEAT else own[np.arange(len(own)), furthest]
        if own.shape[1] and any(leaks) and kind in (HEAT, FAN):
            per_leak = signatures[:, hourly.among(kind)][..., leaks].sum(axis=1).mean(axis=1)
            value = value / np.where(per_leak > _LEAST_SIGNATURE, per_leak, UNKNOWN)
        columns[per.of(kind)] = value
    return columns
