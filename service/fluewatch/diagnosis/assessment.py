"""Each hour's verdict, from the baseline and the 24 hours of evidence up to that hour."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import compress

import numpy as np
import polars as pl

from fluewatch.diagnosis import averaging
from fluewatch.diagnosis.baseline import Baseline
from fluewatch.diagnosis.causes import FOULING, LEAK, UNEXPLAINED, Fault, possible_faults
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.frozen import stuck_hours, suspect_hours
from fluewatch.diagnosis.hours import firing_hours
from fluewatch.diagnosis.hypotheses import Hypotheses, Verdict, normal_quantile, weigh
from fluewatch.diagnosis.leak_cost import extra_fuel_w
from fluewatch.diagnosis.witnesses import (
    EFFECTIVENESS,
    LOSSES,
    WITNESSES,
    Observed,
    linearised_residuals,
)
from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import HOUR, floor, to_us
from fluewatch.engine.ledger import columns_of
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.plant.furnace import Furnace

# Findings are followed in these families. MISMATCH is every cause not named by another.
MISMATCH = "mismatch"
AIR_BALANCE = "air_balance"  # a leak or a mismatch, whichever it turns out to be

_YEAR_US = to_us(timedelta(days=365))
_STARVED_AIR_RATIO = 0.95
_DOUBT = 10.0  # times the usual odds of a leak
_HOURS_AT_ONCE = 1000  # bounds memory, which is some kilobytes for each hour


def is_mismatch(fault: Fault) -> bool:
    return fault.cause not in (LEAK, FOULING, None)


def observe(
    furnace: Furnace, rows: pl.DataFrame, already_stuck: Collection[str] = ()
) -> tuple[pl.DataFrame, Observed]:
    """Hourly ledger rows as one row for each hour of firing, and those hours' readings."""
    hours, roles = firing_hours(rows), furnace.moving_tags
    stuck = stuck_hours(hours, roles, already_stuck)
    suspects = suspect_hours(stuck, roles)
    seen = Observed.of(furnace, columns_of(hours), suspects)

    def tags_where(flags_by_tag: dict[str, Flags]) -> pl.Expr:
        named = [
            pl.when(pl.Series(f)).then(pl.lit(tag)) for tag, f in flags_by_tag.items() if f.any()
        ]
        return pl.concat_list(named).list.drop_nulls() if named else pl.lit([], pl.List(pl.String))

    return hours.select(
        "start",
        "is_evidence",
        stuck=tags_where(stuck),
        suspect=tags_where(suspects),
        fuel_w=pl.Series(seen["fuel_j"]),
        starved_share=pl.Series(_starved_share(seen), nan_to_null=True),
    ), seen


def _starved_share(seen: Observed) -> Column:
    by_meter = (seen["metered_air_mol"] - seen["bleed_air_mol"]) / seen["stoichiometric_air_mol"]
    is_short = np.where(np.isnan(by_meter), UNKNOWN, by_meter < _STARVED_AIR_RATIO)
    if seen.furnace.signals.o2_furnace is None:
        return is_short
    return np.where(np.isnan(seen["o2_furnace_s"]), UNKNOWN, seen["starved_s"])


def learn_baselines(furnace: Furnace, healthy_rows: list[pl.DataFrame]) -> list[Baseline]:
    """One for each healthy period, from the whole hours inside it."""
    baselines = []
    for (start, end), rows in zip(furnace.healthy_periods, healthy_rows, strict=True):
        if rows["firing_s"].sum():
            hours, seen = observe(furnace, rows)
            healthy = seen.only(_evidence_between(hours, start, floor(end, HOUR)))
            baselines.append(Baseline.learnt(healthy, end))
        else:
            baselines.append(Baseline.from_uncertainties(furnace))
    return baselines


def _evidence_between(hours: pl.DataFrame, start: datetime | None, end: datetime | None) -> Flags:
    starts_us = hours["start"].to_physical().to_numpy()
    chosen: Flags = hours["is_evidence"].to_numpy()
    if start is not None:
        chosen = chosen & (starts_us >= to_us(start))
    return chosen if end is None else chosen & (starts_us < to_us(end))


def assess(hours: pl.DataFrame, seen: Observed, baselines: list[Baseline]) -> pl.DataFrame:
    """`hours`, with a verdict on each that is evidence."""
    verdicts = []
    for start, end, baseline, is_healthy in _epochs(seen.furnace, baselines):
        chosen = np.flatnonzero(_evidence_between(hours, start, end))
        for first in range(0, len(chosen), _HOURS_AT_ONCE):
            context = min(first, averaging.LONGEST_AVERAGE_HOURS)
            some = chosen[first - context : first + _HOURS_AT_ONCE]
            starts = hours["start"].gather(some)
            columns = _judge(seen.only(some), starts.to_physical().to_numpy(), baseline, is_healthy)
            verdicts.append(
                pl.DataFrame(columns, nan_to_null=True).insert_column(0, starts)[context:]
            )
    if not verdicts:
        return hours
    return hours.join(pl.concat(verdicts), on="start", how="left", maintain_order="left")


def _epochs(
    furnace: Furnace, baselines: list[Baseline]
) -> Iterator[tuple[datetime | None, datetime | None, Baseline, bool]]:
    """Before, during and after each healthy period. Averages start afresh in each."""
    unaided = Baseline.from_uncertainties(furnace)
    since, current = None, unaided
    for (start, end), baseline in zip(furnace.healthy_periods, baselines, strict=True):
        yield since, start, current, False
        yield start, end, unaided, True
        since, current = end, baseline
    yield since, None, current, False


def _judge(
    seen: Observed, starts_us: np.ndarray, baseline: Baseline, is_healthy: bool
) -> dict[str, Column]:
    faults = possible_faults(seen.furnace)
    errors = list(dict.fromkeys([*baseline.biases, *(fault.error for fault in faults)]))
    values, slopes = linearised_residuals(seen, baseline.typical, errors)
    bias_slopes = slopes[..., : len(baseline.biases)]
    hourly = averaging.Hourly(
        changes=values - bias_slopes @ baseline.mean,
        bias_slopes=bias_slopes,
        signatures=slopes[..., [errors.index(fault.error) for fault in faults]],
        weights=seen.air_mol,
        fuel_w=seen["fuel_j"],
        age_years=(starts_us - to_us(baseline.end)) / _YEAR_US if baseline.end else starts_us * 0.0,
        is_starved=_starved_share(seen) >= averaging.STARVED_SHARE,
    )

    hypotheses = Hypotheses(faults)
    load_slope = averaging.load_slope(
        hourly, baseline, np.array([fault.low_load_growth for fault in faults])
    )

    def verdict_on(averaged: averaging.Averaged) -> Verdict:
        changes, covariance = averaging.with_covariance(averaged, baseline, hourly.age_years)
        is_silent = np.einsum("hww->hw", covariance) >= averaging.SILENT_VARIANCE
        signatures = np.where(is_silent[..., None], 0.0, averaged.signatures)
        # The slope is that of a whole day, so it says nothing of a fault that is younger.
        variance = np.where(averaged.is_steady_day, load_slope.variance, averaging.SILENT_VARIANCE)
        return weigh(
            changes, covariance, signatures, replace(load_slope, variance=variance), hypotheses
        )

    day = averaging.average(hourly, baseline)
    present = averaging.present(hourly, baseline, day)
    now = verdict_on(present)
    ones = np.ones(len(starts_us))
    columns = {
        "has_baseline": ones * (baseline.end is not None),
        "is_declared_healthy": ones * is_healthy,
        **{Per.WITNESS_HOURLY.of(name): hourly.changes[:, n] for n, name in enumerate(WITNESSES)},
        **{Per.WITNESS_PRESENT.of(name): present.changes[:, n] for n, name in enumerate(WITNESSES)},
        **_chances(now),
    }
    if hypotheses.has("leak"):
        can_tell = np.isfinite(day.changes[:, :LOSSES]).any(axis=1)
        estimate = _leak_estimate(seen, verdict_on(day), is_healthy)
        columns |= {name: np.where(can_tell, value, UNKNOWN) for name, value in estimate.items()}
        columns[Per.FAULT_SIZE.of("leak")] = leak = _share_of_fan_air(seen, now.fault("leak").size)
        columns["fan_air_mol_per_s"] = seen.air_mol / (
            1 if seen.air_stream == "metered" else 1 - leak
        )
        columns["leak_fuel_w"] = extra_fuel_w(seen, leak, present.changes[:, EFFECTIVENESS])
        columns["co2_kg_per_j"] = seen["co2_kg"] / seen["fuel_j"]
    return columns


def _chances(verdict: Verdict) -> dict[str, Column]:
    """Each fault's and family's chance. Support is that chance over what it was at the outset."""
    faults, unexplained = verdict.hypotheses.faults, verdict.unexplained
    families = {
        LEAK: [fault.cause == LEAK for fault in faults],
        FOULING: [fault.cause == FOULING for fault in faults],
        MISMATCH: [is_mismatch(fault) for fault in faults],
        AIR_BALANCE: [is_mismatch(fault) or fault.cause == LEAK for fault in faults],
    }
    columns = {Per.FAULT_CHANCE.of(UNEXPLAINED): unexplained}
    for family, members in families.items():
        chance = verdict.chance_of_any(members) + (
            unexplained if family in (MISMATCH, AIR_BALANCE) else 0
        )
        columns[Per.FAMILY_CHANCE.of(family)] = chance
        odds = sum(fault.odds for fault in compress(faults, members))
        columns[Per.FAMILY_SUPPORT.of(family)] = chance / (odds or 1.0)
    for fault in faults:
        columns[Per.FAULT_CHANCE.of(fault.error)] = verdict.fault(fault.error).chance
        columns[Per.FAULT_SIZE.of(fault.error)] = verdict.fault(fault.error).size
    return columns


def _leak_estimate(seen: Observed, verdict: Verdict, is_healthy: bool) -> dict[str, Column]:
    """The median and 95 % interval of a size that is zero unless the leak is there."""
    leak = verdict.fault("leak")
    chance = np.clip(leak.chance * (not is_healthy), 1e-12, 1.0)

    def quantile(level: float, chance: Column) -> Column:
        within = (level - (1 - chance)) / chance
        return np.where(within > 0, leak.size + leak.deviation * normal_quantile(within), 0.0)

    fraction = np.maximum(quantile(0.5, chance), 0.0)
    # The upper end does not lean on leaks being rare, and one too small to see is not ruled out.
    open_minded = _DOUBT * chance / (_DOUBT * chance + 1 - chance)
    high = np.maximum(quantile(0.975, open_minded), fraction + 1.96 * leak.resolution)
    estimate = {"leak": fraction, "leak_low": quantile(0.025, chance), "leak_high": high}
    return {name: _share_of_fan_air(seen, value) for name, value in estimate.items()}


def _share_of_fan_air(seen: Observed, size: Column) -> Column:
    """With no air meter, sizes are shares of the burners' air, which the leak is not part of."""
    size = np.maximum(size, 0.0)
    return np.minimum(size, 0.95) if seen.air_stream == "metered" else size / (1 + size)
