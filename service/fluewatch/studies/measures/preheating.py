"""Heat taken from the flue gas into air."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from fluewatch.physics.exchangers import RECUPERATOR_LIMITS
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.numeric import Value, bounded, first_known, where
from fluewatch.plant.recovery_options import (
    AirHeater,
    AirPreheat,
    ExchangerOption,
    HeatWheel,
    RegenerativeBurners,
)
from fluewatch.studies.measures.operation import Operation
from fluewatch.studies.measures.step import (
    ALWAYS,
    NEVER,
    Exchange,
    Limit,
    RefusedError,
    Step,
    dew_point_words,
    dry_above_k,
)
from fluewatch.studies.wording import degrees

_ROUNDING = 1 + 1e-9
_SETTLING_STEPS = 4  # of the secant method; the duty is nearly linear in itself


def preheat_air(now: Operation, option: AirPreheat) -> Step:
    """A new, tight recuperator takes the place of any that is there."""
    _refuse_regenerated_air(now)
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
        else now.most_preheat_w * (option.effectiveness or 0.0)
    )
    loss = 1 + now.history.furnace.recuperator.casing_loss
    bearable_w = now.preheat_to_w(most_air_k)
    exchange, limits = _heat_air(
        now, option, gas, inlet_k, wanted_w, bearable_w, loss, now.fuel_preheat_w
    )
    new = now.refired(
        preheat_w=exchange.duty_w,
        leaked_air_mol=0.0,
        dilution_air_mol=dilution_mol,
        stack_w=inlet_w - exchange.duty_w * loss - now.fuel_preheat_w,
    )
    tubes = f"a {material} recuperator"
    limits += [
        Limit(
            wanted_w > bearable_w * _ROUNDING,
            f"{tubes} gives air at {degrees(most_air_k)} at most",
        ),
        Limit(
            now.flue_k > most_flue_k * _ROUNDING,
            f"the flue gas, at {{flue}}, is above the {degrees(most_flue_k)} that {tubes} "
            "withstands",
            {"flue": now.flue_k},
        ),
    ]
    if not (option.material or option.max_air_temp_k or option.max_flue_temp_k):
        metal = RECUPERATOR_LIMITS["metallic"]
        *_, air_k = exchange.ends_k
        too_hot = (air_k > metal.air_k + 0.01) | (inlet_k > metal.flue_k + 0.01)
        reason = "it is too hot for metal tubes, so they must be ceramic"
        limits.append(Limit(too_hot, reason, refuses_above=NEVER))
    return Step(new, limits, exchange)


def regenerate(now: Operation, option: RegenerativeBurners) -> Step:
    """All the burners are converted. The beds' exhaust joins the rest of the gas in the stack."""
    if any(zone.beds for zone in now.history.furnace.zones):
        raise RefusedError("The furnace has regenerative burners already.")
    gas = now.gas_with(0.0) * option.flue_share
    wanted_w = now.most_preheat_w * option.effectiveness
    exchange, limits = _heat_air(now, option, gas, now.flue_k, wanted_w, np.inf, 1.0, 0.0)
    new = now.refired(
        preheat_w=exchange.duty_w,
        leaked_air_mol=0.0,
        dilution_air_mol=0.0,
        stack_w=now.flue_w - exchange.duty_w - now.fuel_preheat_w,
    )
    return Step(new, limits, exchange)


def _heat_air(
    now: Operation,
    option: ExchangerOption,
    gas: FlueGas,
    inlet_k: Value,
    wanted_w: Value,
    bearable_w: Value,
    loss: float,
    for_fuel_w: Value,
) -> tuple[Exchange, list[Limit]]:
    """As much of the wanted preheat as both ends allow, and never less than the air has now."""
    hot_end_w = now.preheat_to_w(inlet_k - option.approach_k)
    cold_end, inlet_j = ColdEnd(gas, now.cold_k + option.approach_k), gas.enthalpy_j(inlet_k)
    spare_w = inlet_j - gas.enthalpy_j(cold_end.floor_k)
    limits = cold_end.limits(wanted_w * loss + for_fuel_w, spare_w)
    spare_w = spare_w - for_fuel_w
    possible_w = np.minimum(np.minimum(wanted_w, bearable_w), np.minimum(hot_end_w, spare_w / loss))
    duty_w = np.maximum(possible_w, now.preheat_w)

    def ends() -> tuple[Value, Value, Value, Value]:
        out_w = inlet_j - gas.enthalpy_j(now.reference_k) - duty_w * loss
        air_k = _air_k(now, duty_w / now.burner_air_mol)
        return inlet_k, gas.temp_k(out_w, now.reference_k), now.cold_k, air_k

    already = Limit(
        wanted_w <= now.preheat_w * _ROUNDING + 1.0,
        "the air is already at {hot}",
        {"hot": now.measured["air_temp_hot_k_s"]},
        refuses_above=ALWAYS,
    )
    hot_end = hot_end_limit("air", wanted_w > hot_end_w * _ROUNDING, "flue", inlet_k, option)
    return Exchange(duty_w, ends, attrgetter("burner_air_mol")), [hot_end, *limits, already]


def _air_k(now: Operation, gain_j_per_mol: Value) -> Value:
    """Of cold air that has gained this much."""
    return now.air.temp_k(now.cold_air_j_per_mol + gain_j_per_mol, now.reference_k)


def _refuse_regenerated_air(now: Operation) -> None:
    furnace = now.furnace
    if any(zone.regenerator for zone in furnace.zones) and not furnace.has_bypassing_air:
        raise RefusedError(
            "Regenerators heat the burners' air, and no other air is metered separately."
        )


def heat_air_in_stack(now: Operation, option: AirHeater) -> Step:
    """The burners' air, ahead of any recuperator; or else air for use elsewhere.

    A recuperator that gets warmer air takes less from the gas. Only the rest is gained.
    """
    gas, kind = now.stack_gas, option.kind.replace("_", " ").replace("run ", "run-")
    is_dirty = gas.has_sulphur or not all(f.fuel.gas for f in now.fuels.values())
    if isinstance(option, HeatWheel) and is_dirty:
        raise RefusedError("Soot or acid from the fuel would block and corrode a heat wheel.")
    if option.air_mol_per_s:
        air_mol, undone = option.air_mol_per_s / now.fuel_factor, 0.0 * now.flue_k
    else:
        _refuse_regenerated_air(now)
        air_mol = now.burner_air_mol
        undone = where(now.preheat_w > 0, now.preheat_w / now.most_preheat_w, 0.0)
    cold_end = ColdEnd(gas, now.cold_k + option.approach_k)
    cold_j, floor_j = gas.enthalpy_j(now.cold_k), gas.enthalpy_j(cold_end.floor_k)
    inlet_k, steps = now.stack_k, _SETTLING_STEPS if np.any(undone) else 1
    inlet_j, datum_j = now.stack_enthalpy_w, gas.enthalpy_j(now.reference_k)
    assumed_w: Value = 0.0
    before: tuple[Value, Value] | None = None
    for step in range(1, steps + 1):
        air_w, hot_end_w = (
            air_mol * (now.air_j_per_mol(temp_k) - now.cold_air_j_per_mol)
            for temp_k in (inlet_k, inlet_k - option.approach_k)
        )
        wanted_w = option.effectiveness * np.minimum(air_w, inlet_j - cold_j)
        duty_w = bounded(np.minimum(wanted_w, np.minimum(hot_end_w, inlet_j - floor_j)), 0.0)
        if step < steps:
            slope = (duty_w - before[1]) / (assumed_w - before[0]) if before else 0.0
            before, slope = (assumed_w, duty_w), first_known(bounded(slope, 0.0, 0.9), 0.0)
            assumed_w = assumed_w + (duty_w - assumed_w) / (1 - slope)
            inlet_w = now.stack_w + undone * assumed_w
            inlet_k, inlet_j = gas.temp_k(inlet_w, now.reference_k), datum_j + inlet_w
    short = cold_end.limits(wanted_w, inlet_j - floor_j)
    is_too_hot = inlet_k > option.most_flue_k * _ROUNDING
    duty_w = where(is_too_hot, 0.0, duty_w)
    if option.air_mol_per_s:
        new = now.making(duty_w, heat_j=duty_w)
    else:
        new = now.refired(preheat_w=now.preheat_w + duty_w * (1 - undone))
    stands = f"is above the {degrees(option.most_flue_k)} that a {kind} withstands"
    is_too_hot_now = now.stack_k > option.most_flue_k * _ROUNDING
    limits = [
        Limit(is_too_hot_now, f"the stack gas, at {{gas}}, {stands}", {"gas": now.stack_k}),
        Limit(
            is_too_hot & ~is_too_hot_now,
            f"with warmer air the recuperator lets the gas out at {{gas}}, which {stands}",
            {"gas": inlet_k},
        ),
        *(replace(limit, refuses_above=NEVER) for limit in short),
        Limit(duty_w <= 0, f"the gas has no heat to spare, or {stands}", is_noted=False),
    ]
    exchange = Exchange(
        duty_w, lambda: (inlet_k, new.stack_k, now.cold_k, _air_k(now, duty_w / air_mol))
    )
    return Step(new, limits, exchange)


def hot_end_limit(
    what: str, holds: object, gas: str, gas_k: Value, option: ExchangerOption
) -> Limit:
    reason = (
        f"the {what} must stay {option.approach_k:g} K below the {gas} gas, which is at {{gas}}"
    )
    return Limit(holds, reason, {"gas": gas_k})


class ColdEnd:
    """Where a gas leaves an exchanger: dry, and at `warm_k` or more."""

    def __init__(self, gas: FlueGas, warm_k: Value) -> None:
        self._gas, self._dry_k, self._warm_k = gas, dry_above_k(gas), warm_k
        self.floor_k = np.maximum(self._dry_k, warm_k)

    def limits(self, wanted_w: Value, spare_w: Value) -> list[Limit]:
        """They hold where more is wanted than the gas can spare above `floor_k`."""
        gas, is_short = self._gas, wanted_w > bounded(spare_w, 0.0) * _ROUNDING
        return [
            Limit(
                is_short & (self._dry_k >= self._warm_k),
                f"the flue gas would be cooled too near to {dew_point_words(gas)}, or below it",
                {"dew": gas.dew_point_k},
            ),
            Limit(
                is_short & (self._dry_k < self._warm_k), "the flue gas does not have that much heat"
            ),
        ]
