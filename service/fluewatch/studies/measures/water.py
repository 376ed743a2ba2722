"""Heat taken out of the stack gas for use elsewhere: as steam, power or hot water."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fluewatch.physics import steam
from fluewatch.physics.exchangers import log_mean_difference_k
from fluewatch.physics.numeric import ATMOSPHERE_PA, ZERO_CELSIUS_K, Value, bounded, sum_of, where
from fluewatch.physics.steam import isentropic_drop_j_per_kg
from fluewatch.plant.recovery_options import (
    Economiser,
    EfficiencyMap,
    OrganicRankineCycle,
    WasteHeatBoiler,
)
from fluewatch.studies.measures.operation import Operation
from fluewatch.studies.measures.step import (
    ALWAYS,
    NEVER,
    Exchange,
    Limit,
    Step,
    dew_point_words,
    dry_above_k,
    floor_k_of,
    warning,
)
from fluewatch.studies.wording import degrees, per_cent

_HOTTEST_USUAL_WATER_K = ZERO_CELSIUS_K + 180
_HOTTEST_ORGANIC_FLUID_K = ZERO_CELSIUS_K + 280
_SHARE_OF_CARNOT = 0.5


def raise_steam(now: Operation, option: WasteHeatBoiler) -> Step:
    """The efficiency is the share of the stack gas' heat above 0 °C that goes into steam.

    The boiler has no economiser of its own, so the gas leaves it hotter than the water boils.
    """
    gas, gas_k, pressure_pa = now.stack_gas, now.stack_k, option.steam_pressure_pa
    boiling_k = float(steam.saturation_temp_k(pressure_pa))
    steam_k = option.steam_temp_k or boiling_k
    steam_j_per_kg = float(steam.steam_enthalpy_j_per_kg(pressure_pa, option.steam_temp_k))
    gain_j_per_kg = steam_j_per_kg - steam.water_enthalpy_j_per_kg(option.feed_water_k, pressure_pa)

    efficiency, limits = _efficiency(option, gas.mass_kg * now.fuel_factor, gas_k)
    offered_w = efficiency * now.stack_above_w(ZERO_CELSIUS_K)
    dry_k, pinch_k = dry_above_k(gas), boiling_k + option.approach_k
    floor_k = floor_k_of(dry_k, pinch_k)
    is_cold = gas_k <= np.maximum(floor_k, steam_k + option.approach_k)
    spare_w = now.stack_above_w(floor_k)
    duty_w = where(is_cold, 0.0, np.minimum(offered_w, spare_w))
    is_short = ~is_cold & (spare_w < offered_w)
    limits = [
        Limit(
            is_cold,
            f"the stack gas, at {{gas}}, is too cold to raise steam at {degrees(steam_k)}",
            {"gas": gas_k},
            ALWAYS,
        ),
        Limit(
            is_short & (dry_k <= pinch_k),
            f"steam is limited because the gas cannot be cooled below {degrees(pinch_k)}",
            refuses_above=NEVER,
        ),
        Limit(
            is_short & (dry_k > pinch_k),
            f"steam is limited because the gas is kept above {dew_point_words(gas)}",
            {"dew": gas.dew_point_k},
            NEVER,
        ),
        _wet_tubes(now, boiling_k),
        *limits,
    ]
    steam_kg_per_s = duty_w / gain_j_per_kg
    made, notes = _steam_and_power(option, steam_kg_per_s, steam_j_per_kg, float(gain_j_per_kg))
    if not (option.efficiency or option.efficiency_map):
        notes.append(
            f"No efficiency is given, so the cap of {per_cent(option.max_efficiency)} is used."
        )
    new = now.making(duty_w, **made)
    exchange = Exchange(duty_w, lambda: (gas_k, new.stack_k, boiling_k, steam_k))
    return Step(new, limits, exchange, notes)


def _steam_and_power(
    option: WasteHeatBoiler, steam_kg_per_s: Value, steam_j_per_kg: float, gain_j_per_kg: float
) -> tuple[dict[str, Value], list[str]]:
    """Steam that has driven a turbine holds less heat, and so earns less of the site's price."""
    made: dict[str, Value] = {"steam_kg": steam_kg_per_s}
    heat_left, notes = 1.0, []
    if turbine := option.turbine:
        exhaust_pa = turbine.exhaust_pressure_pa
        drop_j = isentropic_drop_j_per_kg(option.steam_pressure_pa, steam_j_per_kg, exhaust_pa)
        made["power_j"] = steam_kg_per_s * drop_j * turbine.efficiency
        if exhaust_pa < ATMOSPHERE_PA:
            return made, ["All the steam is condensed after the turbine, so only power is valued."]
        heat_left = 1 - drop_j * turbine.efficiency / gain_j_per_kg
        notes = [
            f"The steam leaves the turbine with {per_cent(heat_left)} of its heat, and needs a "
            f"user below {degrees(float(steam.saturation_temp_k(exhaust_pa)))}."
        ]
        if option.steam_price_per_kg is None:
            notes[0] += (
                " It earns that share of economics.steam_price, unless the option has its own "
                "steam_price."
            )
    made["steam_j"] = steam_kg_per_s * gain_j_per_kg * heat_left
    if option.steam_price_per_kg is None:
        made["boiler_steam_kg"] = steam_kg_per_s * heat_left
    else:
        made["steam_money"] = steam_kg_per_s * option.steam_price_per_kg
    return made, notes


def run_rankine_cycle(now: Operation, option: OrganicRankineCycle) -> Step:
    """By default half of Carnot's efficiency, from the mean temperature of the heat taken in."""
    gas, gas_k = now.stack_gas, now.stack_k
    dry_k = dry_above_k(gas)
    least_k = max(option.flue_out_k, option.condenser_k + 2 * option.approach_k)
    floor_k = floor_k_of(dry_k, least_k)
    is_cold = gas_k <= floor_k + option.approach_k
    duty_w = where(is_cold, 0.0, now.stack_above_w(floor_k))
    mean_k = log_mean_difference_k(gas_k, floor_k) - option.approach_k
    carnot = 1 - option.condenser_k / np.minimum(mean_k, _HOTTEST_ORGANIC_FLUID_K)
    efficiency = np.minimum(option.efficiency or _SHARE_OF_CARNOT * carnot, carnot)
    limits = [
        Limit(
            is_cold,
            "the stack gas, at {gas}, is too cold: it must be above {least} to drive the cycle",
            {"gas": gas_k, "least": floor_k + option.approach_k},
            ALWAYS,
        ),
        Limit(
            ~is_cold & (dry_k > least_k),
            f"power is limited because the gas is kept above {dew_point_words(gas)}",
            {"dew": gas.dew_point_k},
            NEVER,
        ),
        Limit(
            ~is_cold & ((option.efficiency or 0.0) > carnot),
            "no cycle reaches that efficiency with gas at {gas}",
            {"gas": gas_k},
        ),
    ]
    new = now.making(duty_w, power_j=duty_w * efficiency)
    loop_k = np.minimum(gas_k, _HOTTEST_ORGANIC_FLUID_K + 2 * option.approach_k)
    loop_in_k = np.minimum(floor_k, loop_k) - option.approach_k
    exchange = Exchange(duty_w, lambda: (gas_k, new.stack_k, loop_in_k, loop_k - option.approach_k))
    notes = ["No efficiency is given, so half of the Carnot efficiency is used."] * (
        not option.efficiency
    )
    return Step(new, limits, exchange, notes)


def _efficiency(
    option: WasteHeatBoiler, flow_kg_per_s: Value, temp_k: Value
) -> tuple[Value, list[Limit]]:
    efficiency: Value = option.efficiency or option.max_efficiency
    limits = []
    if chart := option.efficiency_map:
        efficiency = interpolated(chart, flow_kg_per_s, temp_k)
        is_outside = sum(
            (value < axis[0] * (1 - 1e-6)) | (value > axis[-1] * (1 + 1e-6))
            for value, axis in ((flow_kg_per_s, chart.flows_kg_per_s), (temp_k, chart.temps_k))
            if len(axis) > 1
        )
        reason = "the gas is outside the efficiency map, and the value at its edge is used"
        limits.append(Limit(is_outside > 0, reason, refuses_above=NEVER))
    reason = f"the efficiency is capped at {per_cent(option.max_efficiency)}"
    limits.append(Limit(efficiency > option.max_efficiency + 1e-9, reason, refuses_above=NEVER))
    return bounded(efficiency, -np.inf, option.max_efficiency), limits


def interpolated(chart: EfficiencyMap, flow_kg_per_s: Value, temp_k: Value) -> Value:
    """Bilinear inside the map, and held at the edge outside it."""
    flows, temps = _ramps(flow_kg_per_s, chart.flows_kg_per_s), _ramps(temp_k, chart.temps_k)
    rises = np.diff(np.diff(chart.efficiency, axis=0, prepend=0), axis=1, prepend=0).tolist()
    return sum_of(
        flow * sum_of(temp * rise for temp, rise in zip(temps, row, strict=True))
        for flow, row in zip(flows, rises, strict=True)
    )


def _ramps(value: Value, axis: Sequence[float]) -> list[Value]:
    """One; then the share of each step of the axis that is passed. `np.interp` is far slower."""
    return [1.0, *(bounded((value - a) * (1 / (b - a)), 0.0, 1.0) for a, b in pairwise(axis))]


def heat_water(now: Operation, option: Economiser) -> Step:
    """All the heat that the gas can spare without condensing, up to what the water can take."""
    gas, gas_k = now.stack_gas, now.stack_k
    dry_k, warm_k = dry_above_k(gas), option.water_in_k + option.approach_k
    floor_k = floor_k_of(dry_k, max(warm_k, option.flue_out_k or 0.0))
    is_cold = gas_k <= np.maximum(floor_k, option.water_out_k + option.approach_k)
    duty_w = where(is_cold, 0.0, now.stack_above_w(floor_k))
    if option.water_kg_per_s:
        hot_j, cold_j = map(steam.water_enthalpy_j_per_kg, (option.water_out_k, option.water_in_k))
        duty_w = np.minimum(duty_w, option.water_kg_per_s * (hot_j - cold_j) / now.fuel_factor)
    limits = []
    if out_k := option.flue_out_k:
        limits = [
            Limit(
                out_k < dry_k,
                f"gas at {degrees(out_k)} is too near to {dew_point_words(gas)}, or below it",
                {"dew": gas.dew_point_k},
            ),
            Limit(
                out_k < warm_k - 1e-6, f"the gas must stay {option.approach_k:g} K above the water"
            ),
        ]
    limits += [
        Limit(
            is_cold,
            f"the stack gas, at {{gas}}, is too cold: it must be above {{least}} to give water at "
            f"{degrees(option.water_out_k)} and stay dry",
            {"gas": gas_k, "least": np.maximum(floor_k, option.water_out_k + option.approach_k)},
            ALWAYS,
        ),
        _wet_tubes(now, option.water_in_k),
        warning(
            option.water_out_k > _HOTTEST_USUAL_WATER_K,
            f"water at {degrees(option.water_out_k)} stays liquid only above "
            f"{steam.saturation_pressure_pa(option.water_out_k) / 100000.0:.0f} bara, which few "
            "hot water systems withstand: check water_temp_out, or use a waste_heat_boiler",
        ),
    ]
    new = now.making(duty_w, heat_j=duty_w)
    notes = ["No water_flow is given, so all the hot water is assumed to be used."]
    exchange = Exchange(duty_w, lambda: (gas_k, new.stack_k, option.water_in_k, option.water_out_k))
    return Step(new, limits, exchange, notes * (not option.water_kg_per_s))


def _wet_tubes(now: Operation, water_k: float) -> Limit:
    """A water tube is nearly as cold as its water, however warm the gas around it stays."""
    gas = now.stack_gas
    reason = (
        f"tubes with water at {degrees(water_k)} cool the gas that touches them below "
        f"{dew_point_words(gas)}, so they must resist corrosion"
    )
    return Limit(water_k < gas.dew_point_k, reason, {"dew": gas.dew_point_k}, NEVER)
