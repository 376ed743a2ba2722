"""A fuel's flue gas at a given excess air: its composition, heat and dew points."""

from dataclasses import dataclass

import numpy as np

from fluewatch.errors import InputError
from fluewatch.library.air import air_water_fraction, check_basis
from fluewatch.library.columns import GivenColumns, Limits, Numbers, SameKind, highest_known, warn
from fluewatch.library.display import Shown
from fluewatch.library.fuels import FuelGiven, fuel_from, products_of_one_unit
from fluewatch.physics import flue_gas as gases
from fluewatch.physics.combustion import O2Basis, stoichiometric_air_mol
from fluewatch.physics.fuels import HEATING_VALUE_TEMP_K, Fuel
from fluewatch.physics.gases import air_heat_j_per_mol
from fluewatch.physics.numeric import MOL_PER_NM3, ZERO_CELSIUS_K, Value
from fluewatch.physics.terms import Term, available_heat
from fluewatch.results.figures import J_PER_GJ

# The lowest O2 that `excess_air_percent` takes as one number gives more than 0.9 %.
_EXCESS_AIR = Limits(0, 10_000, "%", fraction_below=0.9, example=10)
_HIGHEST_AIR_RATIO = 2.0
_TEMPERATURE = Limits(-60, 1800, "°C")
_SO3_CONVERSION = Limits(0.2, 30, "%")
_ACID_CORRELATION_C = (100, 180)


@dataclass(frozen=True, repr=False)
class FlueGas(Shown):
    """What `flue_gas` gives. Shares are by volume; amounts are for a GJ of the fuel's net heat."""

    basis: O2Basis
    """On a dry basis, the shares and the amounts leave out the water."""
    co2_percent: SameKind
    h2o_percent: SameKind
    so2_percent: SameKind
    n2_percent: SameKind
    o2_percent: SameKind
    ar_percent: SameKind
    volume_nm3_per_gj: SameKind
    mass_kg_per_gj: SameKind


@dataclass(frozen=True)
class _Burnt:
    """One unit of a fuel with its air."""

    fuel: Fuel
    air_mol: Value
    water_fraction: Value
    gas: gases.FlueGas


def flue_gas(
    fuel: FuelGiven, *, excess_air_percent: Numbers, basis: O2Basis, air_h2o_percent: Numbers = 0.0
) -> FlueGas:
    """The composition and the amount of a fuel's flue gas, on a "wet" or a "dry" basis.

    Equation:
        flue gas = products + (1 + excess air / 100) × stoichiometric air − O2 demand

        In moles of each species. C burns to CO2, H to H2O and S to SO2.

    Units:
        `excess_air_percent` is per cent of the stoichiometric air. `air_h2o_percent` and the
        shares in the result are per cent by volume. A Nm³ is at 0 °C and 101.325 kPa.

    Valid range:
        Excess air from 0 to 10,000 %, and water vapour from 0 to 10 %. Combustion is complete.

    Source:
        The balance of the elements. Dry air is 78.08 % N2, 20.95 % O2, 0.93 % Ar and 0.04 % CO2.

    Example:
        >>> gas = fluewatch.flue_gas({"CH4": 100}, excess_air_percent=10, basis="dry")
        >>> round(gas.co2_percent, 1), round(gas.o2_percent, 1)
        (10.6, 2.1)
    """
    check_basis(basis)
    columns = GivenColumns()
    burnt = _burn(columns, fuel, excess_air_percent, air_h2o_percent)
    gas = burnt.gas if basis == "wet" else gases.FlueGas.of_species({**burnt.gas.mol, "H2O": 0.0})
    units_per_gj = J_PER_GJ / burnt.fuel.net_heating_value_j
    figures = {f"{species.lower()}_percent": gas.fraction(species) * 100 for species in gas.mol}
    figures["volume_nm3_per_gj"] = gas.total_mol / MOL_PER_NM3 * units_per_gj
    figures["mass_kg_per_gj"] = gas.mass_kg * units_per_gj
    return FlueGas(basis, **{name: columns.give(name, value) for name, value in figures.items()})


def flue_gas_heat_percent(
    fuel: FuelGiven,
    *,
    excess_air_percent: Numbers,
    flue_temp_c: Numbers,
    reference_temp_c: Numbers,
    air_h2o_percent: Numbers = 0.0,
) -> SameKind:
    """The heat that flue gas gives when it cools to `reference_temp_c`, with no water condensed.

    With the ambient temperature as the reference, this is the stack loss. With the temperature
    after an exchanger, it is that exchanger's duty. It is negative if the gas must be heated.

    Equation:
        heat = 100 Σ n (h(flue temperature) − h(reference temperature)) / net heating value

        n is the moles of each species, as in `flue_gas`, and h its enthalpy.

    Units:
        Temperatures are in °C. The result is per cent of the fuel's net heat.

    Valid range:
        Temperatures from −60 to 1800 °C; the rest as in `flue_gas`. Dissociation is left out.

    Source:
        NASA polynomials (McBride, Gordon and Reno, TM-4513).

    Example:
        >>> heat = fluewatch.flue_gas_heat_percent(
        ...     {"CH4": 100}, excess_air_percent=10, flue_temp_c=[400, 900], reference_temp_c=25
        ... )
        >>> [round(percent, 1) for percent in heat]
        [17.1, 42.4]
    """
    columns = GivenColumns()
    burnt = _burn(columns, fuel, excess_air_percent, air_h2o_percent)
    heat_j = burnt.gas.heat_between_j(
        _kelvin(columns, "flue_temp_c", flue_temp_c),
        _kelvin(columns, "reference_temp_c", reference_temp_c),
    )
    return columns.give("flue_gas_heat_percent", heat_j / burnt.fuel.net_heating_value_j * 100)


def available_heat_percent(
    fuel: FuelGiven,
    *,
    excess_air_percent: Numbers,
    flue_temp_c: Numbers,
    air_temp_c: Numbers,
    fuel_temp_c: Numbers = 25.0,
    air_h2o_percent: Numbers = 0.0,
) -> SameKind:
    """The share of a fuel's heat that stays in the furnace, for the charge and the losses.

    `flue_temp_c` is at the furnace's exit, before any recuperator. `air_temp_c` and `fuel_temp_c`
    are at the burners. A negative result means that the flame cannot reach `flue_temp_c`. For the
    same work, a change saves 1 − (available heat before / available heat after) of the fuel.

    Equation:
        available heat = 100 (net heating value + Q_air + Q_fuel − Q_flue) / net heating value

        Each Q is the sensible heat above 25 °C, with water as vapour.

    Units:
        Temperatures are in °C. The result is per cent of the fuel's net heat, not of its gross.

    Valid range:
        Temperatures from −60 to 1800 °C; the rest as in `flue_gas`. Dissociation is left out.
        A liquid or solid needs a `specific_heat` unless it is at 25 °C.

    Source:
        NASA polynomials (McBride, Gordon and Reno, TM-4513).

    Example:
        >>> heat = fluewatch.available_heat_percent(
        ...     {"CH4": 100}, excess_air_percent=10, flue_temp_c=900, air_temp_c=[25, 450]
        ... )
        >>> [round(percent, 1) for percent in heat]
        [57.6, 74.3]
    """
    columns, reference_k = GivenColumns(), HEATING_VALUE_TEMP_K
    burnt = _burn(columns, fuel, excess_air_percent, air_h2o_percent)
    flue_k = _kelvin(columns, "flue_temp_c", flue_temp_c)
    air_k = _kelvin(columns, "air_temp_c", air_temp_c)
    fuel_j = _fuel_heat_j(burnt.fuel, _kelvin(columns, "fuel_temp_c", fuel_temp_c))
    air_j = burnt.air_mol * air_heat_j_per_mol(air_k, reference_k, burnt.water_fraction)
    net_j = burnt.fuel.net_heating_value_j
    flue_j = burnt.gas.heat_j(flue_k, reference_k)
    brought_in = {Term.FUEL: net_j, Term.AIR_PREHEAT: air_j, Term.FUEL_SENSIBLE: fuel_j}
    heat_j = available_heat(brought_in | {Term.FLUE_FURNACE_EXIT: flue_j})
    return columns.give("available_heat_percent", heat_j / net_j * 100)


def water_dew_point_c(
    fuel: FuelGiven, *, excess_air_percent: Numbers, air_h2o_percent: Numbers = 0.0
) -> SameKind:
    """The temperature at which water starts to condense from a fuel's flue gas.

    If the fuel holds sulphur, acid condenses far above this: see `acid_dew_point_c`.

    Equation:
        dew point = saturation temperature at (H2O fraction of the wet gas × 101.325 kPa)

    Units:
        The arguments are as in `flue_gas`. The result is in °C.

    Valid range:
        As in `flue_gas`, at atmospheric pressure. A dew point below 0 °C is given as unknown.

    Source:
        IAPWS-IF97.

    Example:
        >>> round(fluewatch.water_dew_point_c({"CH4": 100}, excess_air_percent=10), 1)
        57.3
    """
    columns = GivenColumns()
    gas = _burn(columns, fuel, excess_air_percent, air_h2o_percent).gas
    return columns.give("water_dew_point_c", gas.water_dew_point_k - ZERO_CELSIUS_K)


def acid_dew_point_c(
    fuel: FuelGiven,
    *,
    excess_air_percent: Numbers,
    so3_conversion_percent: Numbers = gases.SO3_SHARE * 100,
    air_h2o_percent: Numbers = 0.0,
) -> SameKind:
    """The temperature at which sulphuric acid starts to condense from a fuel's flue gas.

    The fuel's analysis must list its sulphur. The gas presets list none, but real coke oven gas
    holds some. `so3_conversion_percent` is the share of the sulphur that burns to SO3. It is an
    estimate: ten times as much raises the dew point by about 20 K.

    Equation:
        1000 / T = 2.276 − 0.0294 ln p(H2O) − 0.0858 ln p(SO3) + 0.0062 ln p(H2O) ln p(SO3)

        T is in K, and the partial pressures are in mmHg.

    Units:
        The conversion is per cent; the other arguments are as in `flue_gas`. The result is in °C.

    Valid range:
        A conversion from 0.2 to 30 %, at atmospheric pressure. The correlation is for dew points
        of about 100 to 180 °C, and a result outside them gives a warning. Gas with no water has
        an unknown dew point.

    Source:
        Verhoff and Banchero's correlation.

    Example:
        >>> round(fluewatch.acid_dew_point_c("heavy_oil", excess_air_percent=20))
        148
    """
    columns = GivenColumns()
    burnt = _burn(columns, fuel, excess_air_percent, air_h2o_percent)
    if not burnt.fuel.reaction["SO2"]:
        raise InputError(
            "fuel: its analysis lists no sulphur, so there is no acid dew point to calculate; "
            "give a composition with its H2S, or a mass_composition with its S"
        )
    share = columns.take("so3_conversion_percent", so3_conversion_percent, _SO3_CONVERSION) / 100
    water, so2 = burnt.gas.fraction("H2O"), burnt.gas.fraction("SO2")
    dew_point_c = gases.acid_dew_point_k(water, so2 * share) - ZERO_CELSIUS_K
    low_c, high_c = _ACID_CORRELATION_C
    if np.any((dew_point_c < low_c) | (dew_point_c > high_c)):
        warn(f"an acid dew point outside {low_c} to {high_c} °C is beyond the correlation's range")
    return columns.give("acid_dew_point_c", dew_point_c)


def _burn(
    columns: GivenColumns, given: FuelGiven, excess_air_percent: Numbers, air_h2o_percent: Numbers
) -> _Burnt:
    fuel = fuel_from(given)
    excess = columns.take("excess_air_percent", excess_air_percent, _EXCESS_AIR)
    if 0 < (highest := highest_known(excess)) <= _HIGHEST_AIR_RATIO:
        warn(
            f"excess_air_percent: {highest:g} is read as {highest:g} % of excess air; "
            "for an air ratio of 1.1, give 10"
        )
    products, water = products_of_one_unit(fuel), air_water_fraction(columns, air_h2o_percent)
    air_mol = (1 + excess / 100) * stoichiometric_air_mol(products, water)
    return _Burnt(fuel, air_mol, water, gases.FlueGas.of(products, air_mol, water))


def _kelvin(columns: GivenColumns, name: str, temp_c: Numbers) -> Value:
    return columns.take(name, temp_c, _TEMPERATURE) + ZERO_CELSIUS_K


def _fuel_heat_j(fuel: Fuel, temp_k: Value) -> Value:
    if fuel.gas or not np.isnan(fuel.specific_heat_j_per_kg_k):
        return fuel.heat_j(temp_k, HEATING_VALUE_TEMP_K)
    if highest_known(np.abs(temp_k - HEATING_VALUE_TEMP_K)) > 1e-9:
        raise InputError('fuel_temp_c: the fuel needs a specific_heat, such as "1.9 kJ/kg/K"')
    return 0.0
