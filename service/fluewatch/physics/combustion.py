"""Complete combustion of several fuels at once, worked in moles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fluewatch.physics.gases import DRY_AIR, WATER_VAPOUR, Mixture
from fluewatch.physics.numeric import Column, Value, is_nothing

O2Basis = Literal["wet", "dry"]
FLUE_SPECIES = ("CO2", "H2O", "SO2", "N2", "O2", "Ar")


@dataclass(frozen=True)
class Products:
    """All that the flue gas holds beside the air: each part's mixture and its amount or flow."""

    parts: Sequence[tuple[Mixture, Value]]

    def total(self, of_one_unit: Callable[[Mixture], Value]) -> Value:
        first, *rest = (amount * of_one_unit(mixture) for mixture, amount in self.parts)
        return sum(rest, first)

    @cached_property
    def _amounts(self) -> Column:
        return np.array(np.broadcast_arrays(*(amount for _, amount in self.parts)))

    def totals(self, of_one_unit: Callable[[Mixture], Sequence[float]]) -> list[Value]:
        """Several at once, for little more than the cost of one."""
        table = np.array([of_one_unit(mixture) for mixture, _ in self.parts])
        amounts = self._amounts
        totals = table.T @ amounts if amounts.ndim <= 2 else np.tensordot(table.T, amounts, 1)
        return [*(totals if totals.ndim > 1 else totals.tolist())]

    def with_air(self, air_mol: Value, water_fraction: Value) -> "Products":
        if is_nothing(water_fraction):
            return Products([*self.parts, (DRY_AIR, air_mol)])
        water_mol = air_mol * water_fraction
        return Products([*self.parts, (DRY_AIR, air_mol - water_mol), (WATER_VAPOUR, water_mol)])

    def mol(self, species: str) -> Value:
        return self.total(lambda mixture: mixture[species])

    def species_mol(self) -> dict[str, Value]:
        mol = self.totals(lambda mixture: [mixture[species] for species in FLUE_SPECIES])
        return dict(zip(FLUE_SPECIES, mol, strict=True))

    def heat_j(self, temp_k: Value, reference_k: float) -> Value:
        return self.total(lambda mixture: mixture.heat_j(temp_k, reference_k))


def stoichiometric_air_mol(products: Products, water_fraction: Value = 0.0) -> Value:
    """Air that leaves no oxygen over. `water_fraction` is the air's mole fraction of vapour."""
    return products.mol("O2") * (-1 / (DRY_AIR["O2"] * (1 - water_fraction)))


def air_from_o2_mol(
    products: Products, o2_fraction: Value, basis: O2Basis, water_fraction: Value = 0.0
) -> Value:
    """All the air that has joined the gas upstream of a probe that reads `o2_fraction`."""
    other_mol = products.total(lambda gas: gas.total_mol - (basis == "dry") * gas["H2O"])
    return air_for_o2_mol(-products.mol("O2"), other_mol, o2_fraction, basis, water_fraction)


def air_for_o2_mol(
    demand_mol: Value,
    other_mol: Value,
    o2_fraction: Value,
    basis: O2Basis,
    water_fraction: Value = 0.0,
) -> Value:
    """With air A, oxygen demand D and n other moles on the probe's basis, y (A a + n) = A x - D.

    Here y is the reading, x the air's oxygen fraction, and a the share of the air that the probe
    counts. Valid for y below x.
    """
    dry_share = 1 - water_fraction
    counted = dry_share if basis == "dry" else 1.0
    return (o2_fraction * other_mol + demand_mol) / (
        DRY_AIR["O2"] * dry_share - o2_fraction * counted
    )


def flue_gas_mol(
    products: Products, air_mol: Value, water_fraction: Value = 0.0
) -> dict[str, Value]:
    """Moles of each species in the flue gas."""
    return products.with_air(air_mol, water_fraction).species_mol()


def o2_fraction(
    products: Products, air_mol: Value, basis: O2Basis, water_fraction: Value = 0.0
) -> Value:
    """What a probe reads when the products are mixed with this much air."""
    flue = flue_gas_mol(products, air_mol, water_fraction)
    counted = sum(mol for species, mol in flue.items() if basis == "wet" or species != "H2O")
    return flue["O2"] / counted
