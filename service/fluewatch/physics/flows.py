"""From a furnace's readings to the flows that add up over time.

Basis: net heating value; sensible heat above the reference temperature; water as vapour.
Heat carried by air is kept apart for each way of knowing the air flow, because every balance
term is linear in that flow. Which flow to believe is then decided later, from the sums.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fluewatch.physics.combustion import (
    O2Basis,
    Products,
    air_from_o2_mol,
    stoichiometric_air_mol,
)
from fluewatch.physics.fuels import Fuel
from fluewatch.physics.gases import (
    CARBON_DIOXIDE,
    NITROGEN,
    WATER_VAPOUR,
    Mixture,
    air_heat_j_per_mol,
    air_kg_per_mol,
)
from fluewatch.physics.numeric import UNKNOWN, Value, carried, is_nothing

FUEL_PREFIX = "fuel_j:"
# The thermocouple at each place where air's heat is kept, by its key in the plant file.
THERMOCOUPLES = {
    "cold": "air_temp_cold",
    "hot": "air_temp_hot",
    "exit": "flue_temp_furnace",
    "stack": "flue_temp_stack",
}
MEAN_TEMP_COLUMNS = {place: f"{key}_k_s" for place, key in THERMOCOUPLES.items()}
AIR_STREAMS = ("metered", "oxygen", "bleed", "dilution")


@dataclass(frozen=True)
class Firing:
    """One fuel as it is being burnt."""

    name: str
    fuel: Fuel
    units_per_s: Value
    temp_k: Value | None = None  # None: it enters at the reference temperature
    # Heating value over that of `fuel`. Air demand and products follow it; inert fills the rest.
    strength: Value | None = None

    @cached_property
    def burning_per_s(self) -> Value:
        if self.strength is None:
            return self.units_per_s
        return carried(self.units_per_s, self.strength)

    @cached_property
    def heat_w(self) -> Value:
        return self.burning_per_s * self.fuel.net_heating_value_j

    def parts(self) -> list[tuple[Mixture, Value]]:
        parts = [(self.fuel.reaction, self.burning_per_s)]
        if self.strength is not None and self.fuel.gas is not None:
            parts.append((NITROGEN, self.units_per_s - self.burning_per_s))
        return parts

    def sensible_w(self, reference_k: float) -> Value:
        if self.temp_k is None:
            return 0.0
        return carried(self.units_per_s, self.fuel.heat_j(self.temp_k, reference_k))


@dataclass(frozen=True)
class Oxygen:
    fraction: Value = UNKNOWN
    basis: O2Basis = "wet"


@dataclass(frozen=True)
class Readings:
    """A furnace at one instant, or at each of many. Air flows count the air's own moisture."""

    reference_k: float
    firings: Sequence[Firing]
    flue_temp_furnace_k: Value
    flue_temp_stack_k: Value
    air_temp_hot_k: Value
    air_temp_cold_k: Value
    metered_air_mol_per_s: Value = UNKNOWN
    o2_furnace: Oxygen = Oxygen()
    o2_stack: Oxygen = Oxygen()
    air_water_fraction: Value = 0.0
    bleed_air_mol_per_s: Value = 0.0
    dilution_air_mol_per_s: Value = 0.0
    atomizing_steam_kg_per_s: Value = 0.0
    atomizing_steam_temp_k: Value = UNKNOWN
    product_kg_per_s: Value = UNKNOWN
    product_gain_j_per_kg: Value = UNKNOWN
    oxidation_j_per_kg: float = UNKNOWN
    cooling_w: Value = UNKNOWN

    @cached_property
    def steam_mol_per_s(self) -> Value:
        return self.atomizing_steam_kg_per_s / WATER_VAPOUR.mass_kg

    @cached_property
    def products(self) -> Products:
        parts = [part for firing in self.firings for part in firing.parts()]
        if not is_nothing(self.steam_mol_per_s):
            parts.append((WATER_VAPOUR, self.steam_mol_per_s))
        return Products(parts)

    def air_implied_by(self, oxygen: Oxygen) -> Value:
        if oxygen.fraction is UNKNOWN:
            return UNKNOWN
        return air_from_o2_mol(
            self.products, oxygen.fraction, oxygen.basis, self.air_water_fraction
        )


def flows(readings: Readings) -> dict[str, Value]:
    """Each additive quantity per second, under the name that its sum has in the ledger."""
    return {**_fuel_flows(readings), **_air_flows(readings), **_charge_flows(readings)}


def _fuel_flows(r: Readings) -> dict[str, Value]:
    products, reference_k = r.products, r.reference_k
    first, *others = (firing.heat_w for firing in r.firings)
    steam_heat_j = WATER_VAPOUR.heat_j(r.atomizing_steam_temp_k, reference_k)
    return {
        "fuel_j": sum(others, first),
        **{FUEL_PREFIX + firing.name: firing.heat_w for firing in r.firings},
        "fuel_sensible_j": sum(firing.sensible_w(reference_k) for firing in r.firings),
        "atomizing_steam_kg": r.atomizing_steam_kg_per_s,
        "atomizing_steam_j": carried(r.steam_mol_per_s, steam_heat_j),
        "co2_kg": products.total(lambda mixture: mixture["CO2"] * CARBON_DIOXIDE.mass_kg),
        "stoichiometric_air_mol": stoichiometric_air_mol(products, r.air_water_fraction),
        "products_mol": products.total(lambda mixture: mixture.total_mol),
        "products_water_mol": products.mol("H2O"),
        "products_exit_j": products.heat_j(r.flue_temp_furnace_k, reference_k),
        "products_stack_j": products.heat_j(r.flue_temp_stack_k, reference_k),
    }


def _air_flows(r: Readings) -> dict[str, Value]:
    temps_k = {
        "cold": r.air_temp_cold_k,
        "hot": r.air_temp_hot_k,
        "exit": r.flue_temp_furnace_k,
        "stack": r.flue_temp_stack_k,
    }
    heat_j_per_mol = {
        place: air_heat_j_per_mol(temp_k, r.reference_k, r.air_water_fraction)
        for place, temp_k in temps_k.items()
    }
    streams_mol = (
        r.metered_air_mol_per_s,
        r.air_implied_by(r.o2_furnace),
        r.bleed_air_mol_per_s,
        r.dilution_air_mol_per_s,
    )
    found: dict[str, Value] = {"stack_oxygen_air_mol": r.air_implied_by(r.o2_stack)}
    for stream, mol in zip(AIR_STREAMS, streams_mol, strict=True):
        found[f"{stream}_air_mol"] = mol
        for place, heat_j in heat_j_per_mol.items():
            is_absent = mol is UNKNOWN or is_nothing(mol)
            found[f"{stream}_air_{place}_j"] = mol if is_absent else mol * heat_j
    # Divided by the seconds of firing, these give time averages.
    found |= {MEAN_TEMP_COLUMNS[place]: temp_k for place, temp_k in temps_k.items()}
    return found | {
        "o2_furnace_s": r.o2_furnace.fraction,
        "o2_stack_s": r.o2_stack.fraction,
        "air_water_s": r.air_water_fraction,
    }


def _charge_flows(r: Readings) -> dict[str, Value]:
    def per_kg(heat_j: Value) -> Value:
        return UNKNOWN if heat_j is UNKNOWN else carried(r.product_kg_per_s, heat_j)

    return {
        "product_kg": r.product_kg_per_s,
        "product_j": per_kg(r.product_gain_j_per_kg),
        "oxidation_j": per_kg(r.oxidation_j_per_kg),
        "cooling_j": r.cooling_w,
    }


def stack_gas_flows(r: Readings, found: dict[str, Value]) -> dict[str, Value]:
    """Mass and heat of the stack gas: a base, plus the fan's air by the meter or by the O2."""

    def stream(name: str) -> tuple[Value, Value]:
        mass_kg = found[f"{name}_air_mol"] * air_kg_per_mol(r.air_water_fraction)
        return mass_kg, found[f"{name}_air_stack_j"]

    def plus(value: Value, extra: Value) -> Value:
        return value if is_nothing(extra) else value + extra

    products = r.products.total(lambda mixture: mixture.mass_kg), found["products_stack_j"]
    columns: dict[str, Value] = {}
    for unit, base, metered, oxygen, bleed, dilution in zip(
        ("kg", "j"), products, *map(stream, AIR_STREAMS), strict=True
    ):
        columns[f"base_{unit}"] = plus(base, dilution - bleed)
        columns[f"metered_{unit}"] = metered
        columns[f"oxygen_{unit}"] = plus(oxygen, bleed)
    return columns
