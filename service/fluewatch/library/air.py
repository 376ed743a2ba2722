"""The air in flue gas, from its O2."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from fluewatch.engine.checks import AIR_O2_FRACTION
from fluewatch.library.columns import GivenColumns, Limits, Numbers, SameKind, one_of
from fluewatch.library.display import Shown
from fluewatch.library.fuels import FuelGiven, fuel_from, products_of_one_unit
from fluewatch.physics.combustion import O2Basis, air_from_o2_mol, stoichiometric_air_mol
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.gases import air_kg_per_mol
from fluewatch.physics.numeric import Value

# Air as a fraction reads about 0.21, and burners that never leave 0.25 % are short of air.
_O2 = Limits(0, AIR_O2_FRACTION * 100, "%", fraction_below=0.25, example=3)
_AIR_H2O = Limits(0, 10, "% by volume (it is not the relative humidity)", 0.05, example=1.2)


@dataclass(frozen=True, repr=False)
class Leakage(Shown):
    """What `leakage` gives: the same air, as a share of two different flows."""

    of_air_percent: SameKind
    """Of all the air, the leaked air included, as in `leak.fraction` of `analyze`."""
    of_flue_gas_percent: SameKind
    """By mass, of the wet flue gas at the first probe."""


def excess_air_percent(
    fuel: FuelGiven, *, o2_percent: Numbers, basis: O2Basis, air_h2o_percent: Numbers = 0.0
) -> SameKind:
    """The air beyond what the fuel needs, from the O2 in its flue gas.

    `basis` is "wet" for a probe in the duct, and "dry" for an analyser that dries its sample.
    All air that joins the gas before the probe is counted, also air drawn in at the doors.

    Equation:
        A = (y n + D) / (x − y a)
        excess air = 100 (A x / D − 1)

        A is the air, and D the fuel's O2 demand, in moles. y is the O2 fraction at the probe, and
        x that of the air. n is the moles of products less D, and a is the share of the air that
        the probe counts. On a dry basis, n and a leave out water.

    Units:
        `o2_percent` and the air's water vapour, `air_h2o_percent`, are per cent by volume. The
        result is per cent of the stoichiometric air: 10 is an air ratio of 1.1.

    Valid range:
        O2 from 0 to 18 %, and water vapour from 0 to 10 %. Combustion is complete. At 0 % O2 the
        burners may be short of air, so the true value may be below 0.

    Source:
        The balance of the elements, with 20.95 % O2 in dry air.

    Example:
        >>> round(fluewatch.excess_air_percent({"CH4": 100}, o2_percent=3, basis="dry"), 1)
        15.0
        >>> round(fluewatch.excess_air_percent({"CH4": 100}, o2_percent=3, basis="wet"), 1)
        18.5
    """
    products, columns = products_of_one_unit(fuel_from(fuel)), GivenColumns()
    check_basis(basis)
    o2 = columns.take("o2_percent", o2_percent, _O2) / 100
    water = air_water_fraction(columns, air_h2o_percent)
    ratio = air_from_o2_mol(products, o2, basis, water) / stoichiometric_air_mol(products, water)
    # At 0 % O2 it must be exactly zero: other functions refuse a value just above or below.
    return columns.give("excess_air_percent", (np.round(ratio, 12) - 1) * 100)


def leakage(
    fuel: FuelGiven,
    *,
    o2_before_percent: Numbers,
    o2_after_percent: Numbers,
    basis: O2Basis | tuple[O2Basis, O2Basis],
    air_h2o_percent: Numbers = 0.0,
) -> Leakage:
    """The air that joins the flue gas between two O2 probes, as across a recuperator.

    `basis` is "wet" or "dry", or a pair (before, after) if the probes differ. Dilution air and a
    probe's error raise the O2 as a leak does; `analyze` can tell them apart. If the O2 falls, the
    result is negative: that is noise, a probe's error, or fuel that burns between the probes.

    Equation:
        of_air_percent = 100 (A_after − A_before) / A_after
        of_flue_gas_percent = 100 (m_after − m_before) / m_before

        A is the air that each O2 implies, as in `excess_air_percent`, and m the wet gas's mass.

    Units:
        O2 and the air's water vapour are per cent by volume. The results are per cent.

    Valid range:
        O2 from 0 to 18 %, and water vapour from 0 to 10 %. Combustion is complete at the first
        probe, and no gas leaves between the probes.

    Source:
        The balance of the elements, with 20.95 % O2 in dry air.

    Example:
        >>> fluewatch.leakage({"CH4": 100}, o2_before_percent=3, o2_after_percent=6, basis="dry")
        Leakage
          of_air_percent       15.43
          of_flue_gas_percent  17.36
    """
    products, columns = products_of_one_unit(fuel_from(fuel)), GivenColumns()
    bases = basis if isinstance(basis, tuple | list) and len(basis) == 2 else (basis, basis)
    for each in bases:
        check_basis(each)
    o2_before = columns.take("o2_before_percent", o2_before_percent, _O2) / 100
    o2_after = columns.take("o2_after_percent", o2_after_percent, _O2) / 100
    water = air_water_fraction(columns, air_h2o_percent)
    before_mol = air_from_o2_mol(products, o2_before, bases[0], water)
    after_mol = air_from_o2_mol(products, o2_after, bases[1], water)
    leaked_mol, gas_kg = after_mol - before_mol, FlueGas.of(products, before_mol, water).mass_kg
    return Leakage(
        columns.give("of_air_percent", leaked_mol / after_mol * 100),
        columns.give("of_flue_gas_percent", leaked_mol * air_kg_per_mol(water) / gas_kg * 100),
    )


def check_basis(basis: object) -> None:
    one_of("basis", basis, get_args(O2Basis))


def air_water_fraction(columns: GivenColumns, air_h2o_percent: Numbers) -> Value:
    return columns.take("air_h2o_percent", air_h2o_percent, _AIR_H2O) / 100
