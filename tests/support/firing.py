"""Furnaces that burn methane, and the heat that any firing leaves in one, by Cantera."""

from tests.support.first_law import air, burnt_methane, enthalpy_gj, mixed

AIR_PER_METHANE = 2 / 0.2095
METHANE_GJ_PER_H = 35.806  # of 1000 Nm³/h
RECUPERATOR = """
air_temp_hot = { value = 400, unit = "degC" }
flue_temp_stack = { value = 600, unit = "degC" }
"""
STEEL = """
product_flow = { value = 18, unit = "t/h" }
product_temp_in = { value = 20, unit = "degC" }
product_temp_out = { value = 1200, unit = "degC" }
"""
# By the specific heat of EN 1993-1-2, from 20 °C.
STEEL_GJ_PER_T = {600: 0.3357, 1200: 0.8271}


def left_gj(fuel, burnt, hot_air, cold=None, air_c=15.6, flue_c=900):
    """Enthalpy in less enthalpy out. Gases are in Nm³; `burnt` is what the fuel turns into."""
    cold = cold or {}
    brought = enthalpy_gj(mixed(fuel, cold), 15.6) + enthalpy_gj(hot_air, air_c)
    return brought - enthalpy_gj(mixed(burnt, hot_air, cold), flue_c)


def methane_left_gj(air_ratio=1.1, cold=None, **temps):
    """Of 1000 Nm³, with this ratio of air at the burners."""
    hot_air = air(1000 * AIR_PER_METHANE * air_ratio)
    return left_gj({"CH4": 1000}, burnt_methane(1000), hot_air, cold, **temps)


def table(name, /, **keys):
    """One of a list of tables. Text is quoted, unless it is an inline table."""
    lines = (f"{k} = {v if str(v).startswith('{') else repr(v)}\n" for k, v in keys.items())
    return f"\n[[furnaces.f1.{name}]]\n{''.join(lines)}"


def constant(value, unit):
    return f'{{ value = {value}, unit = "{unit}" }}'
