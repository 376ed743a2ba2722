"""The furnace in each window, as it ran or as it would run with some options in place.

Every flow is stated for about the fuel that was really burnt. `fuel_factor` then scales them all to
the fuel that would meet the demand, so less fuel makes less air, gas and steam.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import Any

import numpy as np

from fluewatch.physics.combustion import (
    Products,
    air_from_o2_mol,
    stoichiometric_air_mol,
)
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.gases import NITROGEN, OXYGEN, WATER_VAPOUR
from fluewatch.physics.numeric import Value, added, carried, is_nothing, where
from fluewatch.physics.terms import Term, available_heat, closing
from fluewatch.plant.furnace import Furnace
from fluewatch.results.history import History
from fluewatch.studies.burnt import Burnt, o2_demand_mol
from fluewatch.studies.gas import (
    Rates,
)

# The flows that follow the fuels' demand for oxygen.
_OXIDANTS = (
    *("burner_air_mol", "bypass_air_mol", "ingress_air_mol", "leaked_air_mol"),
    *("dilution_air_mol", "oxygen_mol"),
)
# What is dear to work out, and the fields that it depends on. See `Operation.changed`.
_OF_PRODUCTS = {"history", "measured", "fuels", "steam_mol", "oxygen_mol", "scale_oxygen_mol"}
_OF_FURNACE_GAS = _OF_PRODUCTS | {"burner_air_mol", "bypass_air_mol", "ingress_air_mol"}
_OF_STACK_GAS = _OF_FURNACE_GAS | {"flue_share", "leaked_air_mol", "dilution_air_mol"}
_OF_TERMS = _OF_STACK_GAS | {"steam_w", "unburnt_w", "cold_k", "flue_w", "exhaust_w", "preheat_w"}
_DEPENDS_ON = {
    "air": {"measured"},
    "cold_air_j_per_mol": {"history", "measured", "cold_k"},
    "most_preheat_w": {"history", "measured", "cold_k", "flue_k", "burner_air_mol"},
    "furnace_air_mol": {"burner_air_mol", "bypass_air_mol", "ingress_air_mol"},
    "products": _OF_PRODUCTS,
    "furnace_gas": _OF_FURNACE_GAS,
    "furnace_gas_w": _OF_FURNACE_GAS | {"flue_k"},
    "stack_gas": _OF_STACK_GAS,
    "stack_k": _OF_STACK_GAS | {"stack_w"},
    "terms_w": _OF_TERMS,
    "available_w": _OF_TERMS,
    "closing_stack_w": _OF_TERMS,
}


@dataclass(frozen=True)
class Operation:
    history: History
    measured: Rates
    fuels: Mapping[str, Burnt]
    steam_mol: Value  # that atomises oil
    steam_w: Value
    unburnt_w: Value
    scale_oxygen_mol: Value
    oxygen_mol: Value  # bought, without its impurities
    burner_air_mol: Value  # through the main duct
    bypass_air_mol: Value  # to regenerative burners beside a recuperator
    ingress_air_mol: Value
    leaked_air_mol: Value
    dilution_air_mol: Value
    cold_k: Value
    flue_k: Value
    flue_share: Value  # of the gas; the rest leaves through regenerators
    flue_w: Value
    exhaust_w: Value
    stack_w: Value
    preheat_w: Value
    demand_w: Value  # the heat that the charge and the furnace's own losses take
    demand_as_run_w: Value
    fuel_factor: Value = 1.0
    leak_cost_factor: float = 1.0  # the leak's cost over the diagnosis' best estimate
    losses_left: Mapping[object, float] = field(default_factory=dict)  # shares, of those cut
    # What is made for use elsewhere, each per second. `valuation` has the names.
    made: Mapping[str, Value] = field(default_factory=dict)

    def changed(self, **changes: Any) -> "Operation":
        """A copy, which keeps what has been worked out where these changes do not touch it."""
        new = object.__new__(Operation)  # `replace` takes ten times as long
        kept = _kept_after(*changes)
        vars(new).update({name: x for name, x in vars(self).items() if name in kept}, **changes)
        return new

    @property
    def furnace(self) -> Furnace:
        return self.history.furnace

    @property
    def reference_k(self) -> float:
        return self.furnace.reference_k

    @property
    def air_water(self) -> Value:
        return self.measured.air_water

    @cached_property
    def fuel_w(self) -> Value:
        return added(each.heat_w for each in self.fuels.values())

    @property
    def fuel_preheat_w(self) -> Value:
        return added(each.preheat_w for each in self.fuels.values())

    @cached_property
    def products(self) -> Products:
        fuels = self.fuels.values()
        inert_mol = sum(each.inert_mol for each in fuels)
        others = (
            (WATER_VAPOUR, self.steam_mol),
            (OXYGEN, self.oxygen_mol - self.scale_oxygen_mol),
            (NITROGEN, inert_mol + impurity_mol(self.oxygen_mol, self.furnace)),
        )
        burnt = [(each.fuel.reaction, each.units) for each in fuels]
        return Products([*burnt, *(part for part in others if np.any(part[1]))])

    @property
    def least_air_mol(self) -> Value:
        """That burns the fuel out."""
        return np.maximum(stoichiometric_air_mol(self.products, self.air_water), 0.0)

    def air_by_o2_mol(self) -> Value:
        """The air that the furnace's probe implies."""
        probe, o2 = self.furnace.signals.o2_furnace, self.measured["o2_furnace_s"]
        return air_from_o2_mol(self.products, o2, probe.basis if probe else "wet", self.air_water)

    @cached_property
    def air(self) -> FlueGas:
        """One mole of it."""
        return FlueGas.of(Products([]), 1.0, self.air_water)

    def air_j_per_mol(self, temp_k: Value) -> Value:
        return self.air.heat_j(temp_k, self.reference_k)

    @cached_property
    def cold_air_j_per_mol(self) -> Value:
        return self.air_j_per_mol(self.cold_k)

    def preheat_to_w(self, temp_k: Value) -> Value:
        """What the burners' air gains from cold to this temperature."""
        return self.burner_air_mol * (self.air_j_per_mol(temp_k) - self.cold_air_j_per_mol)

    @cached_property
    def most_preheat_w(self) -> Value:
        return self.preheat_to_w(self.flue_k)

    @cached_property
    def all_burners_air_mol(self) -> Value:
        return added([self.burner_air_mol, self.bypass_air_mol])

    @cached_property
    def furnace_air_mol(self) -> Value:
        return added([self.all_burners_air_mol, self.ingress_air_mol])

    @property
    def added_air_mol(self) -> Value:
        """That joins the gas on its way to the stack."""
        return added([self.leaked_air_mol, self.dilution_air_mol])

    def burners_air(self, factor: Value) -> dict[str, Value]:
        """The changes that give every burner this much of its air."""
        return {name: getattr(self, name) * factor for name in ("burner_air_mol", "bypass_air_mol")}

    @cached_property
    def furnace_gas(self) -> FlueGas:
        """All that the furnace makes."""
        return FlueGas.of(self.products, self.furnace_air_mol, self.air_water)

    @cached_property
    def furnace_gas_w(self) -> Value:
        return self.furnace_gas.heat_j(self.flue_k, self.reference_k)

    def gas_with(self, added_air_mol: Value) -> FlueGas:
        """The gas that takes the flue, and air that joins it on the way to the stack."""
        gas = self.furnace_gas * self.flue_share
        if not np.any(added_air_mol):
            return gas
        return gas + self.air * added_air_mol

    @cached_property
    def stack_gas(self) -> FlueGas:
        return self.gas_with(self.added_air_mol)

    @cached_property
    def stack_k(self) -> Value:
        return self.stack_gas.temp_k(self.stack_w, self.reference_k)

    @cached_property
    def stack_enthalpy_w(self) -> Value:
        return self.stack_gas.enthalpy_j(self.stack_k)

    def stack_above_w(self, temp_k: Value) -> Value:
        """What the stack gas gives as it cools to this temperature."""
        return self.stack_enthalpy_w - self.stack_gas.enthalpy_j(temp_k)

    @cached_property
    def exhaust_k(self) -> Value:
        """Of all the regenerators' exhaust, mixed."""
        exhaust = self.furnace_gas * (1 - self.flue_share)
        return where(
            self.flue_share < 1, exhaust.temp_k(self.exhaust_w, self.reference_k), self.cold_k
        )

    @cached_property
    def terms_w(self) -> dict[Term, Value]:
        """Those of its balances that an option can change."""
        oxygen_mol, cold_j = self.oxygen_mol / self.furnace.oxygen_purity, self.cold_air_j_per_mol
        oxygen_j = 0.0 if is_nothing(oxygen_mol) else OXYGEN.heat_j(self.cold_k, self.reference_k)
        sensible_w = added(each.sensible_w for each in self.fuels.values())
        return {
            Term.FUEL: self.fuel_w,
            Term.FUEL_SENSIBLE: sensible_w - self.fuel_preheat_w,
            Term.FUEL_PREHEAT: self.fuel_preheat_w,
            Term.ATOMIZING_STEAM: self.steam_w,
            Term.AIR_COLD: self.furnace_air_mol * cold_j,
            Term.AIR_PREHEAT: self.preheat_w,
            Term.ADDED_OXYGEN: carried(oxygen_mol, oxygen_j),
            Term.UNBURNT_FUEL: self.unburnt_w,
            Term.FLUE_FURNACE_EXIT: self.flue_w,
            Term.REGENERATOR_EXHAUST: self.exhaust_w,
            Term.ADDED_AIR_COLD: carried(self.added_air_mol, cold_j),
        }

    @cached_property
    def available_w(self) -> Value:
        return available_heat(self.terms_w)

    @cached_property
    def closing_stack_w(self) -> Value:
        return closing(self.terms_w, Term.STACK)

    def refired(self, **changes: Any) -> "Operation":
        """With these changes, the fuel that then meets the demand, and the stack that follows."""
        return self._refired_as(self.changed(**changes), changes.get("stack_w"))

    def _refired_as(self, new: "Operation", stack_w: Value | None) -> "Operation":
        if stack_w is None:
            stack_w = self.stack_w + new.closing_stack_w - self.closing_stack_w
        # A flame that gives the furnace no heat, as on a pilot in a hot furnace, is left alone.
        factor = where(self.demand_as_run_w <= 0, 1.0, new.demand_w / new.available_w)
        return new.changed(stack_w=stack_w, fuel_factor=factor)

    def with_flows(self, **changes: Any) -> "Operation":
        """Refired with other flows of fuel, air or oxygen, at the same temperatures."""
        new = self.changed(**changes)
        heats = {
            "flue_w": self.flue_w + self.flue_share * (new.furnace_gas_w - self.furnace_gas_w),
            "preheat_w": self.preheat_w * grown(self.burner_air_mol, new.burner_air_mol),
        }
        if Term.REGENERATOR_EXHAUST not in self.furnace.absent_terms:
            before_w, after_w = (
                each.furnace_gas.heat_j(self.exhaust_k, self.reference_k) for each in (self, new)
            )
            heats["exhaust_w"] = self.exhaust_w + (1 - self.flue_share) * (after_w - before_w)
        return self._refired_as(new.changed(**heats), None)

    def with_fuels(self, fuels: Mapping[str, Burnt]) -> "Operation":
        """At the same air ratio."""
        air = grown(o2_demand_mol(self.fuels.values()), o2_demand_mol(fuels.values()))
        oil_before_w, oil_w = (
            sum(each.heat_w for each in burnt.values() if not each.fuel.gas)
            for burnt in (self.fuels, fuels)
        )
        oil = grown(oil_before_w, oil_w)
        return self.with_flows(
            fuels=fuels,
            steam_mol=self.steam_mol * oil,
            steam_w=self.steam_w * oil,
            unburnt_w=self.unburnt_w * air,
            **{name: getattr(self, name) * air for name in _OXIDANTS},
        )

    def saving_first(self, name: str) -> "Operation":
        """This fuel alone is cut to meet the demand. The others fall only once it is used up."""
        if name not in self.fuels:
            return self
        without_w = self.with_fuels({**self.fuels, name: self.fuels[name] * 0.0}).available_w
        own_w = self.available_w - without_w
        gives_heat = (own_w > 0) & (self.fuels[name].heat_w > 0) & (self.demand_as_run_w > 0)
        kept = where(gives_heat, np.maximum((self.demand_w - without_w) / own_w, 0.0), 1.0)
        new = self.with_fuels({**self.fuels, name: self.fuels[name] * kept})
        gas = grown(self.furnace_gas.total_mol, new.furnace_gas.total_mol)
        made = {key: rate * (1.0 if key == "fan_j" else gas) for key, rate in self.made.items()}
        stack_w = new.stack_gas.heat_j(self.stack_k, self.reference_k)
        return new.changed(stack_w=stack_w, made=made)

    def as_read(self, **changes: Any) -> "Operation":
        """The furnace as it ran, if its readings had been these."""
        new = self
        if changes:
            new = self.with_flows(**changes)
            new = new.changed(stack_w=new.stack_gas.heat_j(self.stack_k, self.reference_k))
        demand_w = new.available_w
        return new.changed(demand_w=demand_w, demand_as_run_w=demand_w, fuel_factor=1.0)

    def making(self, taken_w: Value = 0.0, **made: Value) -> "Operation":
        """With this much more made, from heat taken out of the stack gas."""
        summed = {name: self.made.get(name, 0.0) + rate for name, rate in made.items()}
        return self.changed(stack_w=self.stack_w - taken_w, made={**self.made, **summed})


@cache
def _kept_after(*changes: str) -> set[str]:
    """The fields of an `Operation`, and what is worked out without those that change."""
    names = {each.name for each in fields(Operation)}
    if not names.issuperset(changes):
        raise TypeError(f"not all of {changes} are fields")
    return names | {name for name, needs in _DEPENDS_ON.items() if needs.isdisjoint(changes)}


def grown(before: Value, after: Value) -> Value:
    """Their ratio, or 1 where there was nothing before."""
    if np.all(before):
        return after / before
    return where(before == 0, 1.0, after / where(before == 0, 1.0, before))


def impurity_mol(oxygen_mol: Value, furnace: Furnace) -> Value:
    return oxygen_mol * (1 / furnace.oxygen_purity - 1)
