"""Gas flows and enthalpies from Cantera, for balances worked outside the code."""

from collections import Counter

import cantera

_THERMO = {each.name: each.thermo for each in cantera.Species.list_from_file("nasa_gas.yaml")}
_AIR = {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004}


def air(nm3):
    return {species: nm3 * share for species, share in _AIR.items()}


def burnt_methane(nm3):
    return {"CO2": nm3, "H2O": 2 * nm3, "O2": -2 * nm3}


def mixed(*gases, share=1.0):
    total = Counter()
    for gas in gases:
        total.update(gas)
    return {species: nm3 * share for species, nm3 in total.items()}


def enthalpy_gj(nm3, temp_c):
    """Formation included, so that no heating value or reference temperature enters."""
    return sum(x / 22.41397 * _THERMO[s].h(temp_c + 273.15) for s, x in nm3.items()) / 1e9


def heat_gj(nm3, hot_c, cold_c=0.0):
    return enthalpy_gj(nm3, hot_c) - enthalpy_gj(nm3, cold_c)
