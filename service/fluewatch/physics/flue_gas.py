"""Flue gas by species: its heat, exergy and dew points, at atmospheric pressure."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fluewatch.physics.combustion import FLUE_SPECIES, Products
from fluewatch.physics.gases import RANGE_SPLIT_K, Mixture
from fluewatch.physics.numeric import (
    ATMOSPHERE_PA,
    UNKNOWN,
    Value,
    bounded,
    polynomial,
    where,
)
from fluewatch.physics.steam import saturation_temp_k

PURE = {name: Mixture({name: 1.0}) for name in FLUE_SPECIES}
SO3_SHARE = 0.03  # of the sulphur burnt; ten times as much raises the dew point by about 20 K

_MMHG_PER_ATMOSPHERE = 760.0
_COLDEST_K, _HOTTEST_K = 200.0, 3000.0
_FOLDED_FROM = 4  # gases
_FIRST_GUESS_K = 700.0
_LAST_STEP_K = 0.3  # after a step this short, about 0.00001 K of error is left


class _Blend:
    """Many gases are folded into one polynomial for each row, and then cost as much as two."""

    def __init__(self, gases: Products) -> None:
        self.gases = gases
        self._polynomials: dict[tuple[bool, int], list[Value]] = {}
        self._at_one_temp: dict[tuple[float, int], Value] = {}

    def enthalpy_j(self, temp_k: Value, order: int = 0) -> Value:
        """Or a derivative: the first is the heat capacity."""
        if not isinstance(temp_k, np.ndarray):
            if (temp_k, order) not in self._at_one_temp:
                self._at_one_temp[temp_k, order] = self._on(temp_k >= RANGE_SPLIT_K, order, temp_k)
            return self._at_one_temp[temp_k, order]
        is_hot = temp_k >= RANGE_SPLIT_K
        count = np.count_nonzero(is_hot)
        values = self._on(is_usually_hot := count > is_hot.size / 2, order, temp_k)
        if isinstance(values, np.ndarray) and 0 < count < is_hot.size:
            others, other_k, rest = self._where(is_hot != is_usually_hot, values.shape, temp_k)
            values[others] = rest._on(not is_usually_hot, order, other_k)
        return values

    def _on(self, is_hot: object, order: int, temp_k: Value) -> Value:
        """By the polynomials of one side of `RANGE_SPLIT_K`."""
        side = bool(is_hot)
        if len(self.gases.parts) < _FOLDED_FROM or not isinstance(temp_k, np.ndarray):
            return self.gases.total(
                lambda gas: polynomial(gas.enthalpy_derivatives[side][order], temp_k)
            )
        if (key := (side, order)) not in self._polynomials:
            self._polynomials[key] = self.gases.totals(
                lambda gas: gas.enthalpy_derivatives[side][order]
            )
        return polynomial(self._polynomials[key], temp_k)

    def _where(
        self, is_wanted: object, shape: tuple[int, ...], column: Value
    ) -> tuple[tuple[np.ndarray, ...], Value, "_Blend"]:
        """Those rows, their part of `column`, and their gases."""

        def spread(values: object) -> np.ndarray:
            each = np.asarray(values)
            return each if each.shape == shape else np.broadcast_to(each, shape)

        rows = spread(is_wanted).nonzero()
        parts = [(gas, spread(mol)[rows]) for gas, mol in self.gases.parts]
        return rows, spread(column)[rows], _Blend(Products(parts))

    @cached_property
    def _curvature_per_k(self) -> Value:
        return self.enthalpy_j(_FIRST_GUESS_K, 2) / (2 * self.enthalpy_j(_FIRST_GUESS_K, 1))

    def temp_k(self, heat_j: Value, reference_k: float) -> Value:
        """By one step of Halley's method and one of Newton's; another where that was long."""
        wanted_j = heat_j + self.enthalpy_j(reference_k)

        step_k = self._step_k(_FIRST_GUESS_K, wanted_j)
        temp_k = _possible(
            _FIRST_GUESS_K + step_k / bounded(1 + step_k * self._curvature_per_k, 0.5)
        )
        temp_k = _possible(temp_k + (step_k := self._step_k(temp_k, wanted_j)))
        is_far = np.abs(step_k) > _LAST_STEP_K
        if not (count := np.count_nonzero(is_far)):
            return temp_k
        if not isinstance(temp_k, np.ndarray) or count > temp_k.size / 2:
            return _possible(temp_k + is_far * self._step_k(temp_k, wanted_j))
        far, far_j, rest = self._where(is_far, temp_k.shape, wanted_j)
        temp_k[far] = _possible(temp_k[far] + rest._step_k(temp_k[far], far_j))
        return temp_k

    def _step_k(self, from_k: Value, wanted_j: Value) -> Value:
        return (wanted_j - self.enthalpy_j(from_k)) / self.enthalpy_j(from_k, 1)


def _possible(temp_k: Value) -> Value:
    return bounded(temp_k, _COLDEST_K, _HOTTEST_K)


@dataclass(frozen=True)
class FlueGas:
    """Moles, or moles per second. Water is vapour at any temperature."""

    gases: Products  # as a rule two, a fuel's products and air: fewer than the species

    @classmethod
    def of(cls, products: Products, air_mol: Value, water_fraction: Value = 0.0) -> "FlueGas":
        return cls(products.with_air(air_mol, water_fraction))

    @classmethod
    def of_species(cls, mol: Mapping[str, Value]) -> "FlueGas":
        return cls(Products([(PURE[name], each) for name, each in mol.items()]))

    def __mul__(self, factor: Value) -> "FlueGas":
        if not isinstance(factor, np.ndarray) and factor == 1:
            return self
        return FlueGas(Products([(gas, amount * factor) for gas, amount in self.gases.parts]))

    def __add__(self, other: "FlueGas") -> "FlueGas":
        parts: dict[int, tuple[Mixture, Value]] = {}
        for gas, amount in (*self.gases.parts, *other.gases.parts):
            parts[id(gas)] = gas, parts[id(gas)][1] + amount if id(gas) in parts else amount
        return FlueGas(Products([*parts.values()]))

    @cached_property
    def mol(self) -> dict[str, Value]:
        return self.gases.species_mol()

    @cached_property
    def _blend(self) -> _Blend:
        return _Blend(self.gases)

    @cached_property
    def total_mol(self) -> Value:
        return self.gases.total(lambda gas: gas.total_mol)

    @cached_property
    def mass_kg(self) -> Value:
        return self.gases.total(lambda gas: gas.mass_kg)

    def fraction(self, species: str) -> Value:
        """Share by volume of the wet gas."""
        return self.gases.mol(species) / self.total_mol

    def enthalpy_j(self, temp_k: Value) -> Value:
        return self._blend.enthalpy_j(temp_k)

    def heat_j(self, temp_k: Value, reference_k: float) -> Value:
        return self.heat_between_j(temp_k, reference_k)

    def heat_between_j(self, hot_k: Value, cold_k: Value) -> Value:
        return self.enthalpy_j(hot_k) - self.enthalpy_j(cold_k)

    def temp_k(self, heat_j: Value, reference_k: float) -> Value:
        """The temperature at which the gas holds this much heat: the inverse of `heat_j`."""
        return self._blend.temp_k(heat_j, reference_k)

    def exergy_j(self, temp_k: Value, ambient_k: float) -> Value:
        """The most work to be had from cooling the gas to ambient, with no water condensed."""
        entropy = self.gases.total(
            lambda gas: gas.entropy_j_per_k(temp_k) - gas.entropy_j_per_k(ambient_k)
        )
        return self.heat_j(temp_k, ambient_k) - ambient_k * entropy

    @cached_property
    def water_dew_point_k(self) -> Value:
        """Unknown if it is below freezing."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return saturation_temp_k(self.fraction("H2O") * ATMOSPHERE_PA)

    @cached_property
    def has_sulphur(self) -> bool:
        return bool(any(gas["SO2"] for gas, _ in self.gases.parts) and np.any(self.mol["SO2"] > 0))

    @cached_property
    def acid_dew_point_k(self) -> Value:
        """Unknown if the gas holds no sulphur."""
        return acid_dew_point_k(self.fraction("H2O"), self.fraction("SO2") * SO3_SHARE)

    @cached_property
    def dew_point_k(self) -> Value:
        """Where something first condenses: acid if there is sulphur, else water."""
        if not self.has_sulphur:
            return self.water_dew_point_k
        highest: Value = np.fmax(self.water_dew_point_k, self.acid_dew_point_k)
        return highest


def temp_holding_k(gases: Products, heat_j: Value, reference_k: float) -> Value:
    """The temperature at which any gases together hold this much heat."""
    return _Blend(gases).temp_k(heat_j, reference_k)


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
