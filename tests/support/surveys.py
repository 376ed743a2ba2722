"""Furnaces of constants, and Cantera as an independent judge of their gases."""

from functools import cache

import cantera

from fluewatch.studies.audit import audit_history
from tests.support.documents import savings_json
from tests.support.plants import plant_from

METHANE = "composition = { CH4 = 100 }"
MOL_PER_NM3 = 44.615
AIR = {"O2": 0.2095, "N2": 0.7808, "Ar": 0.0093, "CO2": 0.0004}

# The published balance of a five-zone slab furnace with no recuperator.
SLAB_FURNACE = """
[furnaces.f1]
reference_temperature = "15 degC"

[furnaces.f1.product]
heat_gain = "844 kJ/kg"
oxidation_heat = "0.075 GJ/t"

[furnaces.f1.signals]
product_flow = { value = 125, unit = "t/h" }
flue_temp_furnace = { value = 1057, unit = "degC" }
o2_furnace = { value = 2.5, unit = "%", basis = "dry" }
air_temp_cold = { value = 15, unit = "degC" }
atomizing_steam_flow = { value = 4.333, unit = "t/h" }
atomizing_steam_temp = { value = 200, unit = "degC" }

[[furnaces.f1.fuels]]
name = "oil"
flow = { value = 7.189, unit = "t/h" }
temperature = { value = 104, unit = "degC" }
mass_composition = { C = 87, H = 11, S = 2 }
net_heating_value = "40.36 GJ/t"
specific_heat = "1947 J/kg/K"

[[furnaces.f1.fuels]]
name = "gas"
flow = { value = 1277, unit = "Nm3/h" }
composition = { H2 = 48.4, CH4 = 28.0, N2 = 12.1, CO = 6.4, C2H6 = 2.9, CO2 = 2.2 }
net_heating_value = "17.88 MJ/Nm3"

[[furnaces.f1.cooling]]
flow = { value = 8, unit = "t/h" }
steam_pressure = { value = 29, unit = "barg" }
temp_in = { value = 70, unit = "degC" }
"""


def gas_furnace(fuel=METHANE, air_per_fuel=1.1 * 2 / 0.2095, flue_c=900, reference_c=15.6, more=""):
    """1000 Nm³/h of a gas with air at 15.6 °C; by default methane with 10 % excess air."""
    return f"""
[furnaces.f1]
reference_temperature = "{reference_c} degC"

[[furnaces.f1.fuels]]
name = "gas"
{fuel}
flow = {{ value = 1000, unit = "Nm3/h" }}
temperature = {{ value = 15.6, unit = "degC" }}

[furnaces.f1.signals]
air_flow = {{ value = {1000 * air_per_fuel}, unit = "Nm3/h" }}
flue_temp_furnace = {{ value = {flue_c}, unit = "degC" }}
air_temp_cold = {{ value = 15.6, unit = "degC" }}
{more}
"""


def option(kind, **keys):
    """One `[[options]]` table. Text is quoted, unless it is an inline table."""
    lines = [
        f"{key} = {value if str(value).startswith('{') else repr(value)}"
        for key, value in ({"kind": kind} | keys).items()
    ]
    return "\n[[furnaces.f1.options]]\n" + "\n".join(lines) + "\n"


def economics(**keys):
    return "\n[furnaces.f1.economics]\n" + "".join(f"{k} = {v!r}\n" for k, v in keys.items())


def surveyed(*tables):
    return audit_history(plant_from("".join(tables)), "f1")


def options_of(*tables):
    return savings_json(surveyed(*tables))["options"]


def only_option(*tables):
    (result,) = options_of(*tables)
    return result


@cache
def _thermo():
    return {each.name: each.thermo for each in cantera.Species.list_from_file("nasa_gas.yaml")}


def heat_j(moles, from_c, to_c):
    return sum(
        mol * (_thermo()[name].h(to_c + 273.15) - _thermo()[name].h(from_c + 273.15)) / 1e3
        for name, mol in moles.items()
    )


def air_of_methane(excess=0.1):
    """For a mole of methane."""
    return {name: share * (1 + excess) * 2 / AIR["O2"] for name, share in AIR.items()}


def flue_of_methane(excess=0.1):
    air = air_of_methane(excess)
    return air | {"O2": air["O2"] - 2, "CO2": air["CO2"] + 1, "H2O": 2}


def available_of_methane(excess=0.1, flue_c=900, air_c=15.6, fuel_c=15.6):
    """Joules that a mole, of 802.6 kJ net, leaves in the furnace."""
    brought_j = heat_j(air_of_methane(excess), 15.6, air_c) + heat_j({"CH4": 1}, 15.6, fuel_c)
    return 802.56e3 + brought_j - heat_j(flue_of_methane(excess), 15.6, flue_c)


METHANE_MOL_PER_S = 1000 * MOL_PER_NM3 / 3600
