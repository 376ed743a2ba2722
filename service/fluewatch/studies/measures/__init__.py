"""What each kind of option does to the furnace, for a column of windows at a time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fluewatch.physics.numeric import UNKNOWN, Value
from fluewatch.plant import furnace_options, recovery_options
from fluewatch.plant.furnace_options import Option, Stage
from fluewatch.studies.measures import demand, firing, fuel_preheating, preheating, tuning, water
from fluewatch.studies.measures.operation import Operation
from fluewatch.studies.measures.step import RefusedError, Step, warning
from fluewatch.studies.sulphur import UNLISTED_SULPHUR, unlisted_acid_dew_point_k

MEASURES: dict[type[Option], Callable[[Operation, Any], Step]] = {
    furnace_options.RepairLeak: tuning.repair_leak,
    furnace_options.SealIngress: tuning.seal_ingress,
    furnace_options.SwitchFuel: firing.switch_fuel,
    furnace_options.TrimExcessAir: tuning.trim_excess_air,
    furnace_options.OxygenEnrichment: firing.enrich,
    furnace_options.HotCharging: demand.charge_hot,
    furnace_options.LowerDischargeTemp: demand.lower_discharge_temp,
    furnace_options.CutLosses: demand.cut_losses,
    furnace_options.LowerFlueTemp: tuning.lower_flue_temp,
    furnace_options.TurnDown: tuning.turn_down,
    recovery_options.AirPreheat: preheating.preheat_air,
    recovery_options.RegenerativeBurners: preheating.regenerate,
    recovery_options.FuelPreheat: fuel_preheating.preheat_fuel,
    recovery_options.WasteHeatBoiler: water.raise_steam,
    recovery_options.OrganicRankineCycle: water.run_rankine_cycle,
    recovery_options.HeatWheel: preheating.heat_air_in_stack,
    recovery_options.HeatPipe: preheating.heat_air_in_stack,
    recovery_options.RunAroundCoil: preheating.heat_air_in_stack,
    recovery_options.Economiser: water.heat_water,
}
_LEAST_FLUE_SHARE = 0.02


def applied(now: Operation, option: Option) -> Step:
    """The option's own step, with the checks that every exchanger shares."""
    if option.stage >= Stage.FUEL_PREHEAT and _is_all_regenerated(now.flue_share):
        raise RefusedError("All the gas leaves through the regenerators, so there is no stack gas.")
    step = MEASURES[type(option)](now, option)
    if not (exchange := step.exchange):
        return step
    burnt = [(each.settings, each.flow) for each in now.fuels.values()]
    gas = now.stack_gas if option.stage >= Stage.FUEL_PREHEAT else now.gas_with(0.0)
    acid_k = unlisted_acid_dew_point_k(gas, burnt, now.flue_share)
    if acid_k is UNKNOWN:
        return step
    _, out_k, _, _ = exchange.ends_k
    corrodes = warning(
        (exchange.duty_w > 0) & (out_k < acid_k),
        f"the gas is cooled to {{gas}}. {UNLISTED_SULPHUR}",
        gas=out_k,
        dew=acid_k,
    )
    return replace(step, limits=[*step.limits, corrodes])


def _is_all_regenerated(flue_share: Value) -> bool:
    return not np.any(flue_share > _LEAST_FLUE_SHARE) and bool(np.any(flue_share >= 0))
