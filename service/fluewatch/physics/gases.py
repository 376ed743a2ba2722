"""Ideal-gas mixtures, from the NASA polynomials (McBride, Gordon and Reno, TM-4513)."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import perm
from pathlib import Path

import numpy as np

from fluewatch.physics.numeric import (
    GAS_CONSTANT_J_PER_MOL_K,
    Column,
    Value,
    is_nothing,
    polynomial,
    where,
)

ATOMIC_MASS_KG_PER_MOL = {
    "C": 12.011e-3,
    "H": 1.008e-3,
    "O": 15.999e-3,
    "N": 14.007e-3,
    "S": 32.06e-3,
    "Ar": 39.95e-3,
}
RANGE_SPLIT_K = 1000.0


@dataclass(frozen=True)
class _Species:
    atoms: Mapping[str, float]
    coefficients: Column  # the seven NASA coefficients below and above the split


def _read_species() -> dict[str, _Species]:
    table = json.loads(Path(__file__).with_name("nasa_gases.json").read_bytes())
    return {
        name: _Species(entry["atoms"], np.array([entry["below_1000_k"], entry["above"]]))
        for name, entry in table["species"].items()
    }


SPECIES = _read_species()


@dataclass(frozen=True)
class Mixture:
    """Moles of each species in one unit of something: a mole of air, a kilogram of oil's flue gas.

    An amount may be negative, as for the oxygen that burning takes up. The polynomials hold from
    200 to 6000 K; those of SO2 and H2S are fitted from 300 K and extrapolated below.
    """

    moles: Mapping[str, float]

    def __add__(self, other: "Mixture") -> "Mixture":
        names = {**self.moles, **other.moles}
        return Mixture({name: self[name] + other[name] for name in names})

    def __mul__(self, factor: float) -> "Mixture":
        return Mixture({name: mol * factor for name, mol in self.moles.items()})

    def __getitem__(self, species: str) -> float:
        return self.moles.get(species, 0.0)

    @cached_property
    def total_mol(self) -> float:
        return sum(self.moles.values())

    @cached_property
    def atoms_mol(self) -> dict[str, float]:
        atoms: dict[str, float] = defaultdict(float)
        for name, mol in self.moles.items():
            for element, count in SPECIES[name].atoms.items():
                atoms[element] += mol * count
        return dict(atoms)

    @cached_property
    def mass_kg(self) -> float:
        return sum(ATOMIC_MASS_KG_PER_MOL[name] * mol for name, mol in self.atoms_mol.items())

    @cached_property
    def _coefficients(self) -> Column:
        """The species folded into one polynomial, so a column costs the same for any mixture."""
        folded = np.zeros((2, 7))
        for name, mol in self.moles.items():
            folded += mol * GAS_CONSTANT_J_PER_MOL_K * SPECIES[name].coefficients
        return folded

    @cached_property
    def enthalpy_polynomials(self) -> list[list[float]]:
        """Below and above `RANGE_SPLIT_K`, lowest power first."""
        return [
            [a[5], a[0], a[1] / 2, a[2] / 3, a[3] / 4, a[4] / 5]
            for a in self._coefficients.tolist()
        ]

    @cached_property
    def enthalpy_derivatives(self) -> list[list[list[float]]]:
        """Each of `enthalpy_polynomials`, derived no times, once and twice."""
        return [
            [
                [perm(power, order) * a[power] for power in range(order, len(a))]
                for order in range(3)
            ]
            for a in self.enthalpy_polynomials
        ]

    def enthalpy_j(self, temp_k: Value) -> Value:
        """Enthalpy, that of formation included."""
        return _piecewise(*self.enthalpy_polynomials, temp_k=temp_k)

    def heat_j(self, temp_k: Value, reference_k: float) -> Value:
        """Sensible heat above the reference temperature, with water as vapour."""
        datum_j = float(self.enthalpy_j(reference_k))
        low, high = ([a[0] - datum_j, *a[1:]] for a in self.enthalpy_polynomials)
        return _piecewise(low, high, temp_k=temp_k)

    def heat_capacity_j_per_k(self, temp_k: Value) -> Value:
        return _piecewise(*self._coefficients[:, :5].tolist(), temp_k=temp_k)

    def entropy_j_per_k(self, temp_k: Value) -> Value:
        """Entropy of the unmixed species at standard pressure: for differences in temperature."""
        low, high = (
            a[0] * np.log(temp_k) + polynomial([a[6], a[1], a[2] / 2, a[3] / 3, a[4] / 4], temp_k)
            for a in self._coefficients.tolist()
        )
        return where(temp_k < RANGE_SPLIT_K, low, high)


def _piecewise(low: list[float], high: list[float], *, temp_k: Value) -> Value:
    if not isinstance(temp_k, np.ndarray):
        return polynomial(high if temp_k >= RANGE_SPLIT_K else low, temp_k)
    hot = temp_k >= RANGE_SPLIT_K
    hot_count = np.count_nonzero(hot)
    if hot_count == 0:
        return polynomial(low, temp_k)
    if hot_count == np.size(hot):
        return polynomial(high, temp_k)
    usual, other, is_other = (high, low, ~hot) if hot_count > np.size(hot) / 2 else (low, high, hot)
    values = np.asarray(polynomial(usual, temp_k))
    values[is_other] = polynomial(other, temp_k[is_other])
    return values


DRY_AIR = Mixture({"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004})
WATER_VAPOUR = Mixture({"H2O": 1.0})
NITROGEN = Mixture({"N2": 1.0})
OXYGEN = Mixture({"O2": 1.0})
CARBON_DIOXIDE = Mixture({"CO2": 1.0})


def air_heat_j_per_mol(temp_k: Value, reference_k: float, water_fraction: Value = 0.0) -> Value:
    """Sensible heat of air that holds the given mole fraction of water vapour."""
    dry = DRY_AIR.heat_j(temp_k, reference_k)
    if is_nothing(water_fraction):
        return dry
    return dry + water_fraction * (WATER_VAPOUR.heat_j(temp_k, reference_k) - dry)


def air_kg_per_mol(water_fraction: Value = 0.0) -> Value:
    return DRY_AIR.mass_kg + water_fraction * (WATER_VAPOUR.mass_kg - DRY_AIR.mass_kg)
