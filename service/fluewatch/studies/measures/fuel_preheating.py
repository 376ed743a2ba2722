"""Heat taken from the stack gas into the fuel."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from fluewatch.physics.combustion import Products
from fluewatch.physics.exchangers import RECUPERATOR_LIMITS
from fluewatch.physics.flue_gas import temp_holding_k
from fluewatch.physics.gases import Mixture
from fluewatch.physics.numeric import ZERO_CELSIUS_K, Value, where
from fluewatch.plant.recovery_options import (
    FuelPreheat,
)
from fluewatch.studies.measures.operation import Operation, grown
from fluewatch.studies.measures.preheating import ColdEnd, hot_end_limit
from fluewatch.studies.measures.step import (
    ALWAYS,
    ROUNDING,
    Exchange,
    Limit,
    RefusedError,
    Step,
)
from fluewatch.studies.wording import degrees

_CRACKING_K = ZERO_CELSIUS_K + 450  # above it, hydrocarbons lay soot in the tubes
_HYDROCARBON_TRACE = 0.01


def preheat_fuel(now: Operation, option: FuelPreheat) -> Step:
    """From the stack gas, after any recuperator, in metal tubes."""
    if any(zone.gas_regenerator for zone in now.furnace.zones):
        raise RefusedError("Regenerators heat the fuel gas already.")
    gases = {
        name: (each, each.fuel.gas)
        for name, each in now.fuels.items()
        if each.fuel.gas and option.fuel in (None, name)
    }
    if not gases:
        name = option.fuel
        raise RefusedError(f"{name!r} is not a gas." if name else "The furnace burns no gas.")
    fuel = Products([(gas, each.flow) for each, gas in gases.values()])
    present_w = sum(each.sensible_w for each, _ in gases.values())
    carbon_bound = fuel.total(_hydrocarbons_mol) > _HYDROCARBON_TRACE * fuel.total(
        lambda gas: gas.total_mol
    )
    metal = RECUPERATOR_LIMITS["metallic"]

    def gain_w(temp_k: Value) -> Value:
        return np.maximum(fuel.heat_j(temp_k, now.reference_k) - present_w, 0.0)

    present_k = _temp_k(fuel, present_w, now.reference_k)
    bearable_k = np.minimum(option.fuel_temp_k, where(carbon_bound, _CRACKING_K, metal.air_k))
    reachable_k = now.stack_k - option.approach_k
    wanted_w = gain_w(option.fuel_temp_k)
    cold_end = ColdEnd(now.stack_gas, present_k + option.approach_k)
    spare_w = now.stack_above_w(cold_end.floor_k)
    is_scorching = now.stack_k > metal.flue_k
    duty_w = np.clip(spare_w, 0.0, gain_w(np.minimum(bearable_k, reachable_k))) * ~is_scorching
    heated_k = _temp_k(fuel, present_w + duty_w, now.reference_k)
    fuels, hot_w = dict(now.fuels), fuel.heat_j(heated_k, now.reference_k)
    for name, (each, gas) in gases.items():
        own_w = each.flow * gas.heat_j(heated_k, now.reference_k) * grown(hot_w, present_w + duty_w)
        gain = where(duty_w == 0, 0.0, own_w - each.sensible_w)
        fuels[name] = each + replace(each * 0.0, sensible_w=gain, preheat_w=gain)
    new = now.refired(fuels=fuels)
    limits = [
        hot_end_limit(
            "fuel", option.fuel_temp_k > reachable_k + 0.01, "stack", now.stack_k, option
        ),
        Limit(
            carbon_bound & (option.fuel_temp_k > _CRACKING_K * (1 + ROUNDING)),
            f"above {degrees(_CRACKING_K)} the fuel's hydrocarbons crack and block the tubes",
        ),
        Limit(
            is_scorching | (option.fuel_temp_k > metal.air_k * (1 + ROUNDING)),
            f"metal tubes withstand gas at {degrees(metal.flue_k)} and fuel at "
            f"{degrees(metal.air_k)}",
        ),
        *cold_end.limits(wanted_w, spare_w),
        Limit(wanted_w < 1.0, "the fuel is already that hot, or is not burnt", {}, ALWAYS),
    ]
    notes = [
        f"With no temperature, {name} is assumed to be at {degrees(now.reference_k)}."
        for name, (each, _) in gases.items()
        if not each.settings.temperature
    ]
    follows = attrgetter("fuel_preheat_w")
    exchange = Exchange(duty_w, lambda: (now.stack_k, new.stack_k, present_k, heated_k), follows)
    return Step(new, limits, exchange, notes)


def _hydrocarbons_mol(gas: Mixture) -> float:
    return sum(mol for name, mol in gas.moles.items() if "C" in name and "H" in name)


def _temp_k(fuel: Products, heat_w: Value, reference_k: float) -> Value:
    """The reference temperature where no fuel flows."""
    temp_k = temp_holding_k(fuel, heat_w, reference_k)
    return where(fuel.total(lambda gas: gas.total_mol) == 0, reference_k, temp_k)
