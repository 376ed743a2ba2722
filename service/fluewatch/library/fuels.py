"""The `fuel` argument, and a fuel's properties."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from fluewatch.errors import InputError
from fluewatch.library.columns import shown
from fluewatch.library.display import Shown
from fluewatch.physics.combustion import Products, stoichiometric_air_mol
from fluewatch.physics.fuels import PRESETS, Fuel
from fluewatch.physics.numeric import MOL_PER_NM3
from fluewatch.plant.fuels import ANALYSES, FuelSettings
from fluewatch.plant.loading import from_mapping
from fluewatch.results.figures import J_PER_GJ

FuelGiven: TypeAlias = str | Mapping[str, Any]

_KEYS = ("name", *ANALYSES, "net_heating_value", "gross_heating_value", "specific_heat")
_ONLY_BY_MASS = {"C", "H", "O", "N", "S", "ash"}
_J_PER_MJ = 1e6


@dataclass(frozen=True, repr=False)
class FuelProperties(Shown):
    """What `fuel_properties` gives. For a liquid or solid, each figure per Nm³ of fuel is None."""

    net_heating_value_mj_per_nm3: float | None
    gross_heating_value_mj_per_nm3: float | None
    net_heating_value_mj_per_kg: float
    gross_heating_value_mj_per_kg: float
    density_kg_per_nm3: float | None
    stoichiometric_air_nm3_per_nm3: float | None
    stoichiometric_air_nm3_per_kg: float
    co2_kg_per_gj: float
    """For each GJ of net heat, with the CO2 that the fuel already holds."""


def fuel_properties(fuel: FuelGiven) -> FuelProperties:
    """A fuel's heating values, density, air demand and CO2.

    Every function takes `fuel` in one of these forms:

    - A preset: "natural_gas", "coke_oven_gas", "blast_furnace_gas", "converter_gas", "hydrogen"
      or "heavy_oil". These are typical analyses; the plant's own is better.
    - A gas in per cent by volume: `{"CH4": 95, "C2H6": 3, "N2": 2}`.
    - A table as in the plant file, with `composition` or `mass_composition`, and perhaps
      `net_heating_value` or `gross_heating_value`, and `specific_heat`:
      `{"mass_composition": {"C": 87, "H": 11, "S": 2}, "net_heating_value": "40.4 MJ/kg"}`.

    Equation:
        net heating value = H(fuel + O2) − H(products), at 25 °C, with water as vapour
        gross heating value = net + 44.004 kJ for each mole of water that is made
        stoichiometric air = (C + H/4 + S − O/2) / 0.2095, in moles of each element

    Units:
        In the names. A Nm³ is ideal gas at 0 °C and 101.325 kPa. The air is dry.

    Valid range:
        The shares sum to 100 ± 0.5, and the fuel burns.

    Source:
        NASA polynomials (McBride, Gordon and Reno, TM-4513). A liquid or solid with no stated
        heating value gets Boie's estimate, which is good to about 2 %.

    Example:
        >>> methane = fluewatch.fuel_properties({"CH4": 100})
        >>> round(methane.net_heating_value_mj_per_nm3, 1)
        35.8
        >>> round(methane.stoichiometric_air_nm3_per_nm3, 2)
        9.55
    """
    settings = _settings(fuel)
    analysed, net_j = settings.analysed, settings.nominal_heating_value_j
    net_mj, gross_mj = net_j / _J_PER_MJ, float(analysed.gross_from_net_j(net_j)) / _J_PER_MJ
    air_nm3 = float(stoichiometric_air_mol(products_of_one_unit(analysed))) / MOL_PER_NM3
    mass_kg = analysed.gas.mass_kg if analysed.gas else 1.0

    def per_nm3(per_unit: float) -> float | None:
        return per_unit * MOL_PER_NM3 if analysed.gas else None

    return FuelProperties(
        net_heating_value_mj_per_nm3=per_nm3(net_mj),
        gross_heating_value_mj_per_nm3=per_nm3(gross_mj),
        net_heating_value_mj_per_kg=net_mj / mass_kg,
        gross_heating_value_mj_per_kg=gross_mj / mass_kg,
        density_kg_per_nm3=per_nm3(mass_kg),
        stoichiometric_air_nm3_per_nm3=per_nm3(air_nm3),
        stoichiometric_air_nm3_per_kg=air_nm3 / mass_kg,
        co2_kg_per_gj=settings.co2_kg_per_j * J_PER_GJ,
    )


def fuel_from(given: FuelGiven) -> Fuel:
    settings = _settings(given)
    return settings.analysed.with_heating_value(settings.nominal_heating_value_j)


def products_of_one_unit(fuel: Fuel) -> Products:
    return Products([(fuel.reaction, 1.0)])


def _settings(given: object) -> FuelSettings:
    settings = from_mapping(FuelSettings, {"name": "fuel", **_table(given)}, "fuel")
    stated = settings.heating_value
    if stated and stated.value is None:
        raise InputError('fuel: a heating value must be a constant, such as "36 MJ/Nm3"')
    if stated and settings.preset:
        raise InputError("fuel: a preset has its own heating value; give the fuel's composition")
    return settings


def _table(given: object) -> Mapping[str, Any]:
    if isinstance(given, str):
        return {"preset": given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"fuel: {shown(given)} is not a fuel; give a composition such as "
            f'{{"CH4": 95, "N2": 5}}, or one of {", ".join(PRESETS)}'
        )
    if not given.keys() & set(_KEYS):
        if given.keys() & _ONLY_BY_MASS:
            raise InputError('fuel: give an analysis by mass as {"mass_composition": {...}}')
        return {"composition": given}
    for key in given:
        if key not in _KEYS:
            raise InputError(f"fuel: {shown(key)} is not one of the keys {', '.join(_KEYS)}")
    return given
