"""Flue gas by species: its heat, exergy and dew points, at atmospheric pressure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fluewatch.physics.combustion import Products, flue_gas_mol
from fluewatch.physics.gases import Mixture
from fluewatch.physics.numeric import ATMOSPHERE_PA, UNKNOWN, Value, where
from fluewatch.physics.steam import saturation_temp_k

PURE = {name: Mixture({name: 1.0}) for name in ("CO2", "H2O", "SO2", "N2", "O2", "Ar")}
SO3_SHARE = 0.03  # of the sulphur burnt; ten times as much raises the dew point by about 20 K

_MMHG_PER_ATMOSPHERE = 760.0
_TEMP_RANGE_K = (200.0, 3000.0)
_FIRST_GUESS_K = 700.0
_NEWTON_STEPS = 3


@dataclass(frozen=True)
class FlueGas:
    """Moles, or moles per second, of each species. Water is vapour at any temperature."""

    mol: Mapping[str, Value]

    @classmethod
    def of(cls, products: Products, air_mol: Value, water_fraction: Value = 0.0) -> "FlueGas":
        return cls(flue_gas_mol(products, air_mol, water_fraction))

    def __mul__(self, factor: Value) -> "FlueGas":
        return FlueGas({name: mol * factor for name, mol in self.mol.items()})

    def __add__(self, other: "FlueGas") -> "FlueGas":
        return FlueGas({name: mol + other.mol[name] for name, mol in self.mol.items()})

    @cached_property
    def _present(self) -> Products:
        parts = [(PURE[name], mol) for name, mol in self.mol.items() if np.any(mol)]
        return Products(parts or [(PURE["N2"], 0.0)])

    def _total(self, of_one_mol: Callable[[Mixture], Value]) -> Value:
        return self._present.total(of_one_mol)

    @cached_property
    def total_mol(self) -> Value:
        return sum(self.mol.values(), 0.0)

    @cached_property
    def mass_kg(self) -> Value:
        return self._total(lambda species: species.mass_kg)

    def fraction(self, species: str) -> Value:
        """Share by volume of the wet gas."""
        return self.mol.get(species, 0.0) / self.total_mol

    def heat_j(self, temp_k: Value, reference_k: float) -> Value:
        return self._total(lambda species: species.heat_j(temp_k, reference_k))

    def heat_between_j(self, hot_k: Value, cold_k: Value) -> Value:
        return self._total(lambda species: species.enthalpy_j(hot_k) - species.enthalpy_j(cold_k))

    def temp_k(self, heat_j: Value, reference_k: float) -> Value:
        """The temperature at which the gas holds this much heat: the inverse of `heat_j`."""
        return temp_holding_k(self._present, heat_j, reference_k)

    def exergy_j(self, temp_k: Value, ambient_k: float) -> Value:
        """The most work to be had from cooling the gas to ambient, with no water condensed."""
        entropy = self._total(lambda s: s.entropy_j_per_k(temp_k) - s.entropy_j_per_k(ambient_k))
        return self.heat_j(temp_k, ambient_k) - ambient_k * entropy

    @cached_property
    def water_dew_point_k(self) -> Value:
        """Unknown if it is below freezing."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return saturation_temp_k(self.fraction("H2O") * ATMOSPHERE_PA)

    @cached_property
    def acid_dew_point_k(self) -> Value:
        """Unknown if the gas holds no sulphur."""
        return acid_dew_point_k(self.fraction("H2O"), self.fraction("SO2") * SO3_SHARE)

    @cached_property
    def dew_point_k(self) -> Value:
        """Where something first condenses: acid if there is sulphur, else water."""
        highest: Value = np.fmax(self.water_dew_point_k, self.acid_dew_point_k)
        return highest


def temp_holding_k(gases: Products, heat_j: Value, reference_k: float) -> Value:
    """The temperature at which any gases together hold this much heat, by Newton's method."""
    temp_k: Value = _FIRST_GUESS_K
    for _ in range(_NEWTON_STEPS):
        capacity = gases.total(partial(Mixture.heat_capacity_j_per_k, temp_k=temp_k))
        step_k = (heat_j - gases.heat_j(temp_k, reference_k)) / capacity
        temp_k = np.clip(temp_k + step_k, *_TEMP_RANGE_K)
    return temp_k


def acid_dew_point_k(water_fraction: Value, so3_fraction: Value) -> Value:
    """Of sulphuric acid, by Verhoff and Banchero's correlation, with pressures in mmHg:

    1000 / T = 2.276 - 0.0294 ln p(H2O) - 0.0858 ln p(SO3) + 0.0062 ln p(H2O) ln p(SO3)

    It is meant for dew points of about 100 to 180 °C. Unknown where either gas is absent.
    """
    water, so3 = (
        np.log(where(fraction > 0, fraction, UNKNOWN) * _MMHG_PER_ATMOSPHERE)
        for fraction in (water_fraction, so3_fraction)
    )
    dew_point_k: Value = 1000 / (2.276 - 0.0294 * water - 0.0858 * so3 + 0.0062 * water * so3)
    return dew_point_k
