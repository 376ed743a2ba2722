"""Fuels: what one unit needs, makes and gives when it burns completely."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from fluewatch.physics.gases import ATOMIC_MASS_KG_PER_MOL, WATER_VAPOUR, Mixture
from fluewatch.physics.numeric import UNKNOWN, Value

HEATING_VALUE_TEMP_K = 298.15
_LATENT_HEAT_J_PER_MOL = 44.004e3  # of water at that temperature

# Boie's correlation for the net heating value, per kilogram of each part.
_BOIE_J_PER_KG = {
    "C": 34.8e6,
    "H": 93.8e6,
    "O": -10.8e6,
    "N": 6.28e6,
    "S": 10.44e6,
    "H2O": -2.44e6,
    "ash": 0.0,
}
MASS_PARTS = tuple(_BOIE_J_PER_KG)


@dataclass(frozen=True)
class Fuel:
    """Every figure is per `unit`: a mole of a gas, or a kilogram of a liquid or solid."""

    unit: Literal["mol", "kg"]
    net_heating_value_j: float
    reaction: Mixture  # the products, less the oxygen taken up: flue gas is this plus the air
    gas: Mixture | None = None
    specific_heat_j_per_kg_k: float = UNKNOWN

    @property
    def o2_demand_mol(self) -> float:
        return -self.reaction["O2"]

    def heat_j(self, temp_k: Value, reference_k: float) -> Value:
        """Sensible heat of the unburnt fuel."""
        if self.gas is not None:
            return self.gas.heat_j(temp_k, reference_k)
        return self.specific_heat_j_per_kg_k * (temp_k - reference_k)

    @property
    def _latent_j(self) -> float:
        made_mol = self.reaction["H2O"] - (self.gas["H2O"] if self.gas else 0.0)
        return made_mol * _LATENT_HEAT_J_PER_MOL

    def net_from_gross_j(self, gross_j: Value) -> Value:
        """Less the heat of the vapour: a gas keeps its analysis' ratio, a solid its water."""
        if self.gas is None:
            return gross_j - self._latent_j
        return gross_j * self.net_heating_value_j / (self.net_heating_value_j + self._latent_j)

    def gross_from_net_j(self, net_j: Value) -> Value:
        """The inverse of `net_from_gross_j`."""
        if self.gas is None:
            return net_j + self._latent_j
        return net_j * (1 + self._latent_j / self.net_heating_value_j)

    def with_heating_value(self, net_heating_value_j: float) -> "Fuel":
        return replace(self, net_heating_value_j=net_heating_value_j)

    def with_specific_heat(self, specific_heat_j_per_kg_k: float) -> "Fuel":
        return replace(self, specific_heat_j_per_kg_k=specific_heat_j_per_kg_k)


def gas_fuel(composition: Mapping[str, float]) -> Fuel:
    """A fuel from its shares by volume. The net heating value is that at 25 °C."""
    gas = Mixture(composition) * (1 / sum(composition.values()))
    reaction = _burn(gas.atoms_mol)
    released_j = gas.enthalpy_j(HEATING_VALUE_TEMP_K) - reaction.enthalpy_j(HEATING_VALUE_TEMP_K)
    return Fuel("mol", float(released_j), reaction, gas)


def mass_fuel(composition: Mapping[str, float]) -> Fuel:
    """A liquid or solid from its shares by mass, as fired.

    The heating value is Boie's estimate, good to about 2 % for oils and coals.
    """
    total = sum(composition.values())
    shares = {part: share / total for part, share in composition.items()}
    atoms_mol = {
        element: shares.get(element, 0.0) / mass for element, mass in ATOMIC_MASS_KG_PER_MOL.items()
    }
    moisture = WATER_VAPOUR * (shares.get("H2O", 0.0) / WATER_VAPOUR.mass_kg)
    heating_value_j = sum(_BOIE_J_PER_KG[part] * share for part, share in shares.items())
    return Fuel("kg", heating_value_j, _burn(atoms_mol) + moisture)


def _burn(atoms_mol: Mapping[str, float]) -> Mixture:
    c, h, o, n, s, ar = (atoms_mol.get(name, 0.0) for name in ("C", "H", "O", "N", "S", "Ar"))
    o2_demand = c + h / 4 + s - o / 2
    return Mixture({"CO2": c, "H2O": h / 2, "SO2": s, "N2": n / 2, "Ar": ar, "O2": -o2_demand})


# Typical analyses, in per cent. A plant's own analysis is always better.
GAS_PRESETS: dict[str, dict[str, float]] = {
    "natural_gas": {"CH4": 93.0, "C2H6": 3.5, "C3H8": 0.8, "C4H10": 0.2, "CO2": 0.9, "N2": 1.6},
    "coke_oven_gas": {"H2": 57.0, "CH4": 25.0, "C2H4": 2.5, "CO": 6.5, "CO2": 2.0, "N2": 7.0},
    "blast_furnace_gas": {"CO": 23.3, "CO2": 14.4, "H2": 2.4, "H2O": 3.4, "CH4": 0.1, "N2": 56.4},
    "converter_gas": {"CO": 65.0, "CO2": 16.0, "H2": 1.5, "N2": 17.5},
    "hydrogen": {"H2": 100.0},
}
PRESETS = (*GAS_PRESETS, "heavy_oil")


def preset_fuel(name: str) -> Fuel:
    if name == "heavy_oil":
        oil = mass_fuel({"C": 87, "H": 11, "S": 2})
        return oil.with_heating_value(40.36e6).with_specific_heat(1947.0)
    return gas_fuel(GAS_PRESETS[name])
