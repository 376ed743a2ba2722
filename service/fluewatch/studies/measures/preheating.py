"""Heat returned to the furnace, in its air or its fuel."""

import numpy as np

from fluewatch.physics.combustion import Products
from fluewatch.physics.exchangers import RECUPERATOR_LIMITS
from fluewatch.physics.flows import FUEL_PREFIX
from fluewatch.physics.flue_gas import FlueGas, temp_holding_k
from fluewatch.physics.gases import DRY_AIR, WATER_VAPOUR, Mixture
from fluewatch.physics.numeric import ZERO_CELSIUS_K, Value, where
from fluewatch.plant.options import AirPreheat, Exchanger, FuelPreheat, RegenerativeBurners
from fluewatch.studies.gas import firings_of
from fluewatch.studies.measures.operation import (
    ALWAYS,
    NEVER,
    Exchange,
    Limit,
    Operation,
    RefusedError,
    Step,
    dew_point_words,
    dry_above_k,
)
from fluewatch.studies.wording import degrees

_CRACKING_K = ZERO_CELSIUS_K + 450  # above it, hydrocarbons lay soot in the tubes
_HYDROCARBON_TRACE = 0.01
_ROUNDING = 1 + 1e-9


def preheat_air(now: Operation, option: AirPreheat) -> Step:
    """A new, tight recuperator takes the place of any that is there."""
    material = option.material or "ceramic"
    most_flue_k = option.max_flue_temp_k or RECUPERATOR_LIMITS[material].flue_k
    most_air_k = option.max_air_temp_k or RECUPERATOR_LIMITS[material].air_k
    inlet_k = np.minimum(now.flue_k, most_flue_k)
    dilution_mol = now.gas_with(0.0).heat_between_j(now.flue_k, inlet_k) / (
        now.air_j_per_mol(most_flue_k) - now.cold_air_j_per_mol
    )
    gas, inlet_w = now.gas_with(dilution_mol), now.flue_w + dilution_mol * now.cold_air_j_per_mol
    wanted_w = (
        now.preheat_to_w(option.air_temp_k)
        if option.air_temp_k
        else now.preheat_to_w(now.flue_k) * (option.effectiveness or 0.0)
    )
    loss = 1 + now.history.furnace.recuperator.casing_loss
    bearable_w = now.preheat_to_w(most_air_k)
    exchange, limits = _heat_air(now, option, gas, inlet_k, wanted_w, bearable_w, loss)
    new = now.refired(
        preheat_w=exchange.duty_w,
        leaked_air_mol=0.0,
        dilution_air_mol=dilution_mol,
        stack_w=inlet_w - exchange.duty_w * loss,
    )
    tubes = f"a {material} recuperator"
    limits += [
        Limit(
            wanted_w > bearable_w * _ROUNDING,
            f"{tubes} gives air at {degrees(most_air_k)} at most",
        ),
        Limit(
            now.flue_k > most_flue_k * _ROUNDING,
            f"the flue gas, at {{flue}}, is above the {degrees(most_flue_k)} that {tubes} stands",
            {"flue": now.flue_k},
        ),
    ]
    if not (option.material or option.max_air_temp_k or option.max_flue_temp_k):
        metal = RECUPERATOR_LIMITS["metallic"]
        too_hot = (exchange.cold_out_k > metal.air_k + 0.01) | (inlet_k > metal.flue_k + 0.01)
        reason = "it is too hot for metal tubes, so they must be ceramic"
        limits.append(Limit(too_hot, reason, refuses_above=NEVER))
    return Step(new, limits, exchange)


def regenerate(now: Operation, option: RegenerativeBurners) -> Step:
    """All the burners are converted. The beds' exhaust joins the rest of the gas in the stack."""
    if any(zone.beds for zone in now.history.furnace.zones):
        raise RefusedError("The furnace has regenerative burners already.")
    gas = now.gas_with(0.0) * option.flue_share
    wanted_w = now.preheat_to_w(now.flue_k) * option.effectiveness
    exchange, limits = _heat_air(now, option, gas, now.flue_k, wanted_w, np.inf, 1.0)
    new = now.refired(
        preheat_w=exchange.duty_w,
        leaked_air_mol=0.0,
        dilution_air_mol=0.0,
        stack_w=now.flue_w - exchange.duty_w,
    )
    return Step(new, limits, exchange)


def _heat_air(
    now: Operation,
    option: Exchanger,
    gas: FlueGas,
    inlet_k: Value,
    wanted_w: Value,
    bearable_w: Value,
    loss: float,
) -> tuple[Exchange, list[Limit]]:
    """As much of the wanted preheat as both ends allow, and never less than the air has now."""
    hot_end_w = now.preheat_to_w(inlet_k - option.approach_k)
    spare_w, cold_end = _cold_end(gas, inlet_k, now.cold_k, option, wanted_w * loss)
    possible_w = np.minimum(np.minimum(wanted_w, bearable_w), np.minimum(hot_end_w, spare_w / loss))
    duty_w = np.maximum(possible_w, now.preheat_w)
    water = now.measured["air_water_s"]
    air = Products([(DRY_AIR, 1 - water), (WATER_VAPOUR, water)])
    air_j_per_mol = now.cold_air_j_per_mol + duty_w / now.burner_air_mol
    exchange = Exchange(
        duty_w=duty_w,
        hot_in_k=inlet_k,
        hot_out_k=gas.temp_k(gas.heat_j(inlet_k, now.reference_k) - duty_w * loss, now.reference_k),
        cold_in_k=now.cold_k,
        cold_out_k=temp_holding_k(air, air_j_per_mol, now.reference_k),
    )
    already = Limit(
        wanted_w <= now.preheat_w * _ROUNDING + 1.0,
        "the air is already at {hot}",
        {"hot": now.measured["air_temp_hot_k_s"]},
        refuses_above=ALWAYS,
    )
    hot_end = _hot_end("air", wanted_w > hot_end_w * _ROUNDING, "flue", inlet_k, option)
    return exchange, [hot_end, *cold_end, already]


def _hot_end(what: str, holds: object, gas: str, gas_k: Value, option: Exchanger) -> Limit:
    reason = (
        f"the {what} must stay {option.approach_k:g} K below the {gas} gas, which is at {{gas}}"
    )
    return Limit(holds, reason, {"gas": gas_k})


def _cold_end(
    gas: FlueGas, inlet_k: Value, cold_k: Value, option: Exchanger, wanted_w: Value
) -> tuple[Value, list[Limit]]:
    """The heat that the gas can spare, and the limits that hold where more is wanted."""
    dry_k, warm_k = dry_above_k(gas), cold_k + option.approach_k
    spare_w = gas.heat_between_j(inlet_k, np.maximum(dry_k, warm_k))
    is_short = wanted_w > np.maximum(spare_w, 0.0) * _ROUNDING
    return spare_w, [
        Limit(
            is_short & (dry_k >= warm_k),
            f"the flue gas would be cooled too near to {dew_point_words(gas)}, or below it",
            {"dew": gas.dew_point_k},
        ),
        Limit(is_short & (dry_k < warm_k), "the flue gas does not hold that much heat"),
    ]


def preheat_fuel(now: Operation, option: FuelPreheat) -> Step:
    """From the stack gas, after any recuperator, in metal tubes."""
    fuel, present_w = _fuel_gas(now, option.fuel)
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
    spare_w, cold_end = _cold_end(now.stack_gas, now.stack_k, present_k, option, wanted_w)
    is_scorching = now.stack_k > metal.flue_k
    duty_w = np.clip(spare_w, 0.0, gain_w(np.minimum(bearable_k, reachable_k))) * ~is_scorching
    new = now.refired(fuel_sensible_w=now.fuel_sensible_w + duty_w)
    limits = [
        _hot_end("fuel", option.fuel_temp_k > reachable_k + 0.01, "stack", now.stack_k, option),
        Limit(
            carbon_bound & (option.fuel_temp_k > _CRACKING_K * _ROUNDING),
            f"above {degrees(_CRACKING_K)} the fuel's hydrocarbons crack and block the tubes",
        ),
        Limit(
            is_scorching | (option.fuel_temp_k > metal.air_k * _ROUNDING),
            f"metal tubes stand gas at {degrees(metal.flue_k)} and fuel at {degrees(metal.air_k)}",
        ),
        *cold_end,
        Limit(wanted_w < 1.0, "the fuel is already that hot, or is not burnt", {}, ALWAYS),
    ]
    heated_k = _temp_k(fuel, present_w + duty_w, now.reference_k)
    notes = [
        f"With no temperature, {each.name} is taken as {degrees(now.reference_k)}."
        for each in now.history.furnace.fuels
        if each.analysed.gas and option.fuel in (None, each.name) and not each.temperature
    ]
    return Step(new, limits, Exchange(duty_w, now.stack_k, new.stack_k, present_k, heated_k), notes)


def _hydrocarbons_mol(gas: Mixture) -> float:
    return sum(mol for name, mol in gas.moles.items() if "C" in name and "H" in name)


def _temp_k(fuel: Products, heat_w: Value, reference_k: float) -> Value:
    """The reference temperature where no fuel flows."""
    temp_k = temp_holding_k(fuel, heat_w, reference_k)
    return where(fuel.total(lambda gas: gas.total_mol) == 0, reference_k, temp_k)


def _fuel_gas(now: Operation, name: str | None) -> tuple[Products, Value]:
    """The gases that are to be heated, and the heat that they bring now."""
    firings = firings_of(now.history.furnace)
    chosen = [f for f in firings if f.fuel.gas and name in (None, f.name)]
    if not chosen:
        raise RefusedError(f"{name!r} is not a gas." if name else "The furnace burns no gas.")
    units: dict[str, Value] = {
        f.name: now.measured[FUEL_PREFIX + f.name] / f.fuel.net_heating_value_j for f in firings
    }
    # A gas that is weaker than its analysis flows faster than its heat alone would say.
    diluted = [f.name for f in firings if f.fuel.gas and f.strength is not None]
    diluted_mol, inert_mol = sum(units[each] for each in diluted), now.products.parts[-1][1]
    for each in diluted:
        units[each] = where(units[each] == 0, 0.0, units[each] * (1 + inert_mol / diluted_mol))
    # The ledger holds the fuels' sensible heat as one sum. Those with a temperature tag share
    # what the others leave of it, as if they were equally warm.
    tagged = [f for f in firings if f.temp_k is not None and np.isnan(f.temp_k)]
    heats_w = {
        f.name: 0.0
        if f.temp_k is None
        else units[f.name] * f.fuel.heat_j(f.temp_k, now.reference_k)
        for f in firings
        if f.temp_k is None or not np.isnan(f.temp_k)
    }
    left_w = now.fuel_sensible_w - sum(heats_w.values())
    capacities = {
        f.name: units[f.name] * f.fuel.heat_j(now.reference_k + 1, now.reference_k) for f in tagged
    }
    for each, capacity in capacities.items():
        heats_w[each] = where(capacity == 0, 0.0, left_w * capacity / sum(capacities.values()))
    gases = Products([(f.fuel.gas, units[f.name]) for f in chosen if f.fuel.gas])
    return gases, sum(heats_w[f.name] for f in chosen)
