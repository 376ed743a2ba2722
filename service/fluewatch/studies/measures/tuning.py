"""The low-cost measures: a tight recuperator and furnace, less excess air, and cooler flue gas."""

from dataclasses import replace

import numpy as np

from fluewatch.engine.clock import DAY
from fluewatch.physics.combustion import air_from_o2_mol, stoichiometric_air_mol
from fluewatch.physics.gases import DRY_AIR
from fluewatch.physics.numeric import Value, where
from fluewatch.plant.furnace_options import (
    LowerFlueTemp,
    RepairLeak,
    SealIngress,
    TrimExcessAir,
    TurnDown,
)
from fluewatch.results.figures import J_PER_GJ
from fluewatch.results.states import longest_row_s
from fluewatch.studies.burnt import o2_demand_mol
from fluewatch.studies.measures.operation import Operation, grown
from fluewatch.studies.measures.step import (
    ALWAYS,
    NEVER,
    ROUNDING,
    Limit,
    RefusedError,
    Step,
    warning,
)
from fluewatch.studies.wording import per_cent


def least_excess_air(is_gas: bool) -> float:
    """With which a fuel burns completely."""
    return 0.05 if is_gas else 0.10


def repair_leak(now: Operation, _: RepairLeak) -> Step:
    """The leak costs every window the share of its fuel that the diagnosis finds it costs now."""
    diagnosis = now.history.diagnosis
    if not now.history.furnace.has_recuperator:
        raise RefusedError("The furnace has no recuperator.")
    if diagnosis.leak is None:
        raise RefusedError("The diagnosis cannot tell from these readings whether there is a leak.")
    if (cost := diagnosis.leak.cost) is None:
        raise RefusedError("The diagnosis finds no leak at the end of the period.")
    if not np.isfinite(cost.fuel_w):
        raise RefusedError("The leak's cost in fuel is unknown without signals.air_temp_hot.")
    fuel_w = sum(cost.burnt_w.values())
    share = cost.fuel_w / fuel_w
    taken = min(share * now.leak_cost_factor, 0.9)
    regained_w = np.maximum(now.available_w, 0.0) * taken / (1 - taken)
    most_w = np.maximum(now.most_preheat_w, now.preheat_w)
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
    fan_w = now.fuel_w * now.leak_cost_factor * cost.fan_w / fuel_w
    return Step(tight.making(fan_j=fan_w), notes=notes)


def seal_ingress(now: Operation, option: SealIngress) -> Step:
    """Where the fuel needs some of that air to burn out, the burners give it instead."""
    sealed_mol = now.ingress_air_mol * option.by
    lacking_mol = np.clip(now.least_air_mol - (now.furnace_air_mol - sealed_mol), 0.0, sealed_mol)
    more = grown(now.all_burners_air_mol, now.all_burners_air_mol + lacking_mol)
    sealed = now.with_flows(
        ingress_air_mol=now.ingress_air_mol - sealed_mol, **now.burners_air(more)
    )
    unseen = (
        "the diagnosis finds no air drawn in"
        if now.furnace.has_air_meter and now.furnace.signals.o2_furnace
        else "air that is drawn in cannot be detected without both an air meter and an O2 probe"
    )
    limits = [
        Limit(sealed_mol <= 0, f"{unseen}; state its share as ingress", {}, ALWAYS, is_noted=False),
        warning(
            lacking_mol > 0,
            "the fuel needs some of the air that is drawn in, so the burners must get more air",
        ),
    ]
    return Step(sealed, limits)


def trim_excess_air(now: Operation, option: TrimExcessAir) -> Step:
    """At the burners, and at the same air temperature. Air drawn in at the doors stays."""
    air_per_o2 = 1 / (DRY_AIR["O2"] * (1 - now.air_water))
    needed_mol = o2_demand_mol(now.fuels.values()) * air_per_o2
    if option.o2 is not None and option.basis:
        wanted_mol = air_from_o2_mol(now.products, option.o2, option.basis, now.air_water)
        excess: Value = wanted_mol - stoichiometric_air_mol(now.products, now.air_water)
        excess = excess / needed_mol
    else:
        excess = option.excess_air or 0.0
        wanted_mol = needed_mol * (1 + excess) - now.oxygen_mol * air_per_o2
    kept = np.clip(grown(now.all_burners_air_mol, wanted_mol), 0.0, 1.0)
    is_gas = all(each.fuel.gas for each in now.fuels.values())
    fuel, least = "gas" if is_gas else "oil or solid fuel", least_excess_air(is_gas)
    limits = [
        Limit(kept > 1 - ROUNDING, "the burners already have no more air than that", {}, ALWAYS),
        warning(
            excess < least - ROUNDING,
            f"with less than {per_cent(least)} excess air, {fuel} seldom burns completely: the "
            "CO is dangerous, and wastes fuel that is not counted here",
        ),
    ]
    return Step(now.with_flows(**now.burners_air(kept)), limits)


def lower_flue_temp(now: Operation, option: LowerFlueTemp) -> Step:
    """The charge takes more from the gas before it leaves. The demand stays."""
    is_too_cool = now.flue_k - now.cold_k < 2 * option.drop_k
    cooler, _ = cooled(now, 1.0, option.drop_k)
    notes = ["Cooler flue gas gives cooler air: the recuperator keeps its effectiveness."]
    limit = Limit(is_too_cool, "the flue gas is too cool for so large a drop")
    return Step(cooler, [limit], notes=notes * now.furnace.has_air_recuperator)


def cooled(now: Operation, share: Value, most_k: float) -> tuple[Operation, Value]:
    """With cooler gas for a share of the time; and what is left of its rise above the cold air.

    Recuperators and regenerators keep their effectiveness, so all that they pass falls with it.
    """
    span_k = now.flue_k - now.cold_k
    drop_k = share * np.clip(span_k / 2, 0.0, most_k)
    cooler_k = now.flue_k - drop_k
    left = where(drop_k == 0, 1.0, 1 - drop_k / span_k)
    exhaust_w = now.exhaust_w
    if any(zone.beds for zone in now.furnace.zones):
        exhaust_k = now.cold_k + (now.exhaust_k - now.cold_k) * left
        spared_w = now.furnace_gas.heat_between_j(now.exhaust_k, exhaust_k)
        exhaust_w = exhaust_w - (1 - now.flue_share) * spared_w
    fuels = {
        name: replace(
            each,
            sensible_w=each.sensible_w - each.preheat_w * (1 - left),
            preheat_w=each.preheat_w * left,
        )
        for name, each in now.fuels.items()
    }
    cooler = now.refired(
        flue_k=cooler_k,
        flue_w=now.flue_w - now.gas_with(0.0).heat_between_j(now.flue_k, cooler_k),
        exhaust_w=exhaust_w,
        preheat_w=now.preheat_w * left,
        fuels=fuels,
    )
    return cooler, left


def turn_down(now: Operation, option: TurnDown) -> Step:
    """Only the losses fall: heat that the furnace gives up as it cools is paid for on reheating."""
    furnace, seconds = now.history.furnace, now.measured.seconds
    if furnace.is_constant:
        raise RefusedError("One set of readings shows no delays: this needs a history.")
    if not furnace.signals.product_flow:
        raise RefusedError("Delays cannot be detected without signals.product_flow.")
    if seconds.max() > (longest_s := longest_row_s(furnace)):
        raise RefusedError(
            "Delays cannot be detected in hourly sums: run `fluewatch savings`, with a window "
            f"of {longest_s / 60:.3g} min or less."
        )
    age_s = now.measured["delay_age_s_s"]
    share = np.clip((age_s - option.after.total_seconds()) / seconds, 0.0, 1.0)
    is_too_cool = (now.flue_k - now.cold_k < 2 * option.drop_k) & (share > 0)
    cooler, left = cooled(now, share, option.drop_k)
    cooler = cooler.refired(demand_w=now.demand_w * left)
    least = max(option.after, furnace.delay_after)
    never_idle = f"no delay lasts longer than {least.total_seconds() / 60:g} min"
    limits = [
        Limit(share == 0, never_idle, refuses_above=ALWAYS, is_noted=False),
        Limit(is_too_cool, "the furnace is too cool for so large a drop", refuses_above=NEVER),
    ]
    return Step(cooler, limits)
