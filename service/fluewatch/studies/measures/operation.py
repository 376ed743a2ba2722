"""The furnace in each window, as it ran or as it would run with some options in place.

Every flow is stated for the fuel that was really burnt. `fuel_factor` then scales them all to the
fuel that would leave the same heat in the furnace, so less fuel makes less air, gas and steam.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fluewatch.physics.combustion import Products, available_heat_j
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.gases import air_heat_j_per_mol
from fluewatch.physics.numeric import Value, carried, where
from fluewatch.physics.terms import Term
from fluewatch.results.history import History
from fluewatch.studies.gas import Rates, gas_in, products_in
from fluewatch.studies.waste_heat import DEW_POINT_MARGIN_K

# The share of the fuel burnt for which a limit may hold before the option is refused.
MOSTLY, ALWAYS, NEVER = 0.5, 1 - 1e-9, np.inf


class RefusedError(Exception):
    """The option cannot be had on this furnace, whatever the load. The text says why."""


@dataclass(frozen=True)
class Limit:
    """Something that holds an option back in some windows."""

    holds: Any  # for each window, or for all
    reason: str  # with a {field} for each of `temps_k`, which is filled with its mean
    temps_k: Mapping[str, Value] = field(default_factory=dict)
    refuses_above: float = MOSTLY
    is_noted: bool = True  # where it does not refuse


@dataclass(frozen=True)
class Exchange:
    """A counterflow exchanger in each window."""

    duty_w: Value
    hot_in_k: Value
    hot_out_k: Value
    cold_in_k: Value
    cold_out_k: Value


@dataclass(frozen=True)
class Operation:
    history: History
    measured: Rates
    products: Products
    flue_k: Value
    flue_w: Value
    stack_w: Value
    burner_air_mol: Value
    leaked_air_mol: Value
    dilution_air_mol: Value
    preheat_w: Value
    fuel_sensible_w: Value
    demand_w: Value  # the heat that the charge and the furnace's own losses take
    fuel_factor: Value = 1.0
    # What is made for use elsewhere: steam_kg, steam_j, heat_j and power_j, each per second.
    made: Mapping[str, Value] = field(default_factory=dict)

    @classmethod
    def as_run(cls, history: History, measured: Rates) -> "Operation":
        return cls(
            history=history,
            measured=measured,
            products=products_in(measured, history.furnace),
            flue_k=measured["flue_temp_furnace_k_s"],
            flue_w=measured["flue_furnace_exit"],
            stack_w=measured["stack"],
            burner_air_mol=measured["burner_air_mol"],
            leaked_air_mol=measured["leaked_air_mol"],
            dilution_air_mol=measured["dilution_air_mol"] + measured["unmetered_dilution_air_mol"],
            preheat_w=measured["air_preheat"],
            fuel_sensible_w=measured["fuel_sensible"]
            + _if_present(history, measured, Term.FUEL_PREHEAT),
            demand_w=measured["available"],
        )

    @property
    def reference_k(self) -> float:
        return self.history.furnace.reference_k

    @property
    def cold_k(self) -> Value:
        return self.measured["air_temp_cold_k_s"]

    def air_j_per_mol(self, temp_k: Value) -> Value:
        return air_heat_j_per_mol(temp_k, self.reference_k, self.measured["air_water_s"])

    @cached_property
    def cold_air_j_per_mol(self) -> Value:
        return self.measured["air_cold"] / (
            self.measured["burner_air_mol"]
            + self.measured["ingress_air_mol"]
            + self.measured["bypass_air_mol"]
        )

    def preheat_to_w(self, temp_k: Value) -> Value:
        """What the burners' air gains from cold to this temperature."""
        return self.burner_air_mol * (self.air_j_per_mol(temp_k) - self.cold_air_j_per_mol)

    @cached_property
    def furnace_air_mol(self) -> Value:
        return (
            self.burner_air_mol + self.measured["ingress_air_mol"] + self.measured["bypass_air_mol"]
        )

    def gas_with(self, added_air_mol: Value) -> FlueGas:
        """The furnace's gas, and air that joins it on the way to the stack."""
        return gas_in(self.measured, self.history.furnace, self.burner_air_mol, added_air_mol)

    @cached_property
    def stack_gas(self) -> FlueGas:
        return self.gas_with(self.leaked_air_mol + self.dilution_air_mol)

    @cached_property
    def stack_k(self) -> Value:
        return self.stack_gas.temp_k(self.stack_w, self.reference_k)

    @cached_property
    def available_w(self) -> Value:
        air_w = self.preheat_w + self.furnace_air_mol * self.cold_air_j_per_mol
        unburnt_w, oxygen_w, exhaust_w = (
            _if_present(self.history, self.measured, term)
            for term in (Term.UNBURNT_FUEL, Term.ADDED_OXYGEN, Term.REGENERATOR_EXHAUST)
        )
        return available_heat_j(
            released_j=self.measured["fuel"] - unburnt_w,
            brought_in_j=self.fuel_sensible_w + self.measured["atomizing_steam"] + air_w + oxygen_w,
            flue_j=self.flue_w + exhaust_w,
        )

    def refired(self, **changes: Any) -> "Operation":
        """With these changes, the fuel that then meets the demand, and the stack that follows."""
        new = replace(self, **changes)
        if "stack_w" not in changes:
            added_mol = new.leaked_air_mol - self.leaked_air_mol
            taken_w = new.preheat_w - self.preheat_w + new.fuel_sensible_w - self.fuel_sensible_w
            brought_w = new.flue_w - self.flue_w + carried(added_mol, self.cold_air_j_per_mol)
            changes["stack_w"] = self.stack_w + brought_w - taken_w
        # A flame that gives the furnace no heat, as on a pilot in a hot furnace, is left alone.
        factor = where(self.demand_w <= 0, 1.0, new.demand_w / new.available_w)
        return replace(self, **changes, fuel_factor=factor)

    def making(self, taken_w: Value = 0.0, **made: Value) -> "Operation":
        """With this much more made, from heat taken out of the stack gas."""
        summed = {name: self.made.get(name, 0.0) + rate for name, rate in made.items()}
        return replace(self, stack_w=self.stack_w - taken_w, made={**self.made, **summed})


@dataclass(frozen=True)
class Step:
    """What one option did."""

    operation: Operation
    limits: Sequence[Limit] = ()
    exchange: Exchange | None = None
    notes: Sequence[str] = ()


def _if_present(history: History, measured: Rates, term: Term) -> Value:
    return 0.0 if term in history.furnace.absent_terms else measured[term]


def dry_above_k(gas: FlueGas) -> Value:
    """The coldest that the gas may get. A dew point below freezing is no limit."""
    return np.nan_to_num(gas.dew_point_k + DEW_POINT_MARGIN_K)


def dew_point_words(gas: FlueGas) -> str:
    """For a limit's reason, with the field {dew}."""
    acid = np.nansum(gas.acid_dew_point_k) > np.nansum(gas.water_dew_point_k)
    return f"its {'acid' if acid else 'water'} dew point of {{dew}}"
