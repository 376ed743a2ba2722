"""The low-cost measures: a tight recuperator, less excess air, and a cooler furnace in delays."""

import numpy as np
import polars as pl

from fluewatch.diagnosis.averaging import LONGEST_AVERAGE_HOURS
from fluewatch.diagnosis.causes import LEAK
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, HOUR, to_us
from fluewatch.physics.combustion import air_from_o2_mol
from fluewatch.physics.numeric import UNKNOWN, Column, Value, where
from fluewatch.plant.options import RepairLeak, TrimExcessAir, TurnDown
from fluewatch.results.figures import J_PER_GJ
from fluewatch.studies.audit import is_constant
from fluewatch.studies.measures.operation import (
    ALWAYS,
    NEVER,
    Limit,
    Operation,
    RefusedError,
    Step,
)
from fluewatch.studies.wording import per_cent

DELAY = "delay_s_s"  # divided by a row's firing time: how long the delay has lasted at its end
_IDLE_SHARE = 0.05  # of the mean throughput
_LONGEST_ROW_S = 15 * 60 + 1  # with a second for rounding
_ROUNDING = 1e-9


def repair_leak(now: Operation, _: RepairLeak) -> Step:
    """The leak costs every window the share of its fuel that the diagnosis finds it costs now."""
    diagnosis = now.history.diagnosis
    if not now.history.furnace.has_recuperator:
        raise RefusedError("The furnace has no recuperator.")
    if diagnosis.leak is None or (cost := diagnosis.leak.cost) is None:
        raise RefusedError("The diagnosis finds no leak at the end of the period.")
    if not np.isfinite(cost.fuel_w):
        raise RefusedError("The leak's cost in fuel is unknown without signals.air_temp_hot.")
    fuel_w = _fuel_while_costed_w(diagnosis)
    share = cost.fuel_w / fuel_w
    regained_w = np.maximum(now.available_w, 0.0) * share / (1 - share)
    most_w = np.maximum(now.preheat_to_w(now.flue_k), now.preheat_w)
    tight = now.refired(
        preheat_w=np.minimum(now.preheat_w + regained_w, most_w), leaked_air_mol=0.0
    )
    notes = [
        f"The leak of {per_cent(diagnosis.leak.fraction)} of the air now costs "
        f"{cost.fuel_w * DAY.total_seconds() / J_PER_GJ:,.0f} GJ a day, {per_cent(share)} of the "
        "fuel. That share is applied to the whole period's load. The power is the air fan's."
    ]
    if cost.is_upper_estimate:
        notes.append(
            "This is an upper estimate: no healthy_period shows the preheat that was lost."
        )
    fan_w = now.measured["fuel"] * cost.fan_w / fuel_w
    return Step(tight.making(fan_j=fan_w), notes=notes)


def _fuel_while_costed_w(diagnosis: Diagnosis) -> float:
    """The mean firing rate in the hours that the leak's cost is a mean of."""
    raised = max(f.raised for f in diagnosis.findings if f.until is None and f.family == LEAK)
    hours = diagnosis.hours.filter("is_evidence")
    last = hours.drop_nulls("leak")["start"][-1]
    day = hours.filter(pl.col("start") <= last).tail(LONGEST_AVERAGE_HOURS)
    costed = day.filter(pl.col("start") >= min(raised - HOUR, last)).drop_nulls("leak_fuel_w")
    return float(costed["fuel_w"].to_numpy().mean())


def trim_excess_air(now: Operation, option: TrimExcessAir) -> Step:
    """At the burners, and at the same air temperature. Air drawn in at the doors stays."""
    wanted_mol: Value = now.measured["stoichiometric_air_mol"] * (1 + (option.excess_air or 0))
    if option.o2 is not None and option.basis:
        water = now.measured["air_water_s"]
        wanted_mol = air_from_o2_mol(now.products, option.o2, option.basis, water)
    else:
        wanted_mol = wanted_mol - now.measured["oxygen_as_air_mol"]
    # Regenerative burners are left as they are, so only the others' share of the air is trimmed.
    kept = np.clip(wanted_mol / (now.burner_air_mol + now.measured["bypass_air_mol"]), 0.0, 1.0)
    spared_mol = now.burner_air_mol * (1 - kept)
    trimmed = now.refired(
        burner_air_mol=now.burner_air_mol - spared_mol,
        preheat_w=now.preheat_w * kept,
        flue_w=now.flue_w - spared_mol * now.air_j_per_mol(now.flue_k),
    )
    reason = "the burners already have no more air than that"
    return Step(trimmed, [Limit(kept > 1 - _ROUNDING, reason, refuses_above=ALWAYS)])


def turn_down(now: Operation, option: TurnDown) -> Step:
    """Only the losses fall: heat that the furnace gives up as it cools is paid for on reheating."""
    furnace, seconds = now.history.furnace, now.measured.seconds
    if is_constant(furnace):
        raise RefusedError("One set of readings shows no delays: this needs a history.")
    if not furnace.signals.product_flow:
        raise RefusedError("Delays cannot be seen without signals.product_flow.")
    if seconds.max() > _LONGEST_ROW_S:
        raise RefusedError(
            "Delays cannot be seen in hourly sums: run `fluewatch savings`, with a window of "
            f"{_LONGEST_ROW_S // 60} min or less."
        )
    share = np.clip((now.measured[DELAY] - option.after.total_seconds()) / seconds, 0.0, 1.0)
    span_k = now.flue_k - now.cold_k
    is_too_cool = (span_k < 2 * option.drop_k) & (share > 0)
    drop_k = share * np.clip(span_k / 2, 0.0, option.drop_k)
    cooler_k = now.flue_k - drop_k
    left = where(drop_k == 0, 1.0, 1 - drop_k / span_k)
    cooler = now.refired(
        flue_k=cooler_k,
        flue_w=now.flue_w - now.gas_with(0.0).heat_between_j(now.flue_k, cooler_k),
        preheat_w=now.preheat_w * left,
        demand_w=now.demand_w * left,
    )
    never_idle = f"no delay lasts longer than {option.after.total_seconds() / 60:g} min"
    limits = [
        Limit(share == 0, never_idle, refuses_above=ALWAYS, is_noted=False),
        Limit(is_too_cool, "the furnace is too cool for so large a drop", refuses_above=NEVER),
    ]
    return Step(cooler, limits)


def delay_lengths_s(windows: pl.DataFrame) -> Column:
    """For each row, how long the furnace has fired with no product since it last had some.

    Heating up from cold, or firing after a gap in the data, is no delay.
    """
    firing_s = windows["firing_s"].to_numpy()
    if "product_kg" not in windows.columns:
        return np.full(len(windows), UNKNOWN)
    product_kg = windows["product_kg"].to_numpy()
    is_known = np.isfinite(product_kg)
    least_kg = _IDLE_SHARE * firing_s * np.nansum(product_kg) / max(firing_s[is_known].sum(), 1)
    is_producing = product_kg > least_kg
    starts_us = windows["start"].to_physical().to_numpy()
    follows_gap = np.diff(starts_us, prepend=starts_us[0]) > to_us(HOUR)
    is_break = is_producing | follows_gap | (firing_s == 0)
    last_break = np.maximum.accumulate(np.where(is_break, np.arange(len(windows)), 0))
    elapsed_s = np.cumsum(np.where(is_known, firing_s, 0.0))
    lengths_s = (elapsed_s - elapsed_s[last_break]) * is_producing[last_break]
    return np.where(is_known, lengths_s, UNKNOWN)
