"""Writes physics/nasa_gases.json from Cantera's copy of the NASA polynomials."""

import json
from pathlib import Path

import cantera

TARGET = Path(__file__).parents[1] / "service/fluewatch/physics/nasa_gases.json"
SOURCE = (
    "B. J. McBride, S. Gordon and M. A. Reno, Coefficients for Calculating Thermodynamic and "
    "Transport Properties of Individual Species, NASA TM-4513 (1993), by way of Cantera's "
    "nasa_gas.yaml. Written by scripts/write_nasa_data.py."
)
_SAME_NAMES = "H2 CO CO2 N2 O2 H2O Ar H2S SO2 NH3 CH4 C2H4 C2H6 C3H8 C6H6"
# Our name for each species, and Cantera's.
NAMES = {name: name for name in _SAME_NAMES.split()} | {
    "C3H6": "C3H6,propylene",
    "C4H10": "C4H10,n-butane",
    "iC4H10": "C4H10,isobutane",
    "C5H12": "C5H12,n-pentane",
}


def nasa_text() -> str:
    table = {each.name: each for each in cantera.Species.list_from_file("nasa_gas.yaml")}
    lines = []
    for name, cantera_name in NAMES.items():
        species = table[cantera_name]
        ranges = species.input_data["thermo"]["data"]
        entry = {"atoms": species.composition, "below_1000_k": ranges[0], "above": ranges[-1]}
        lines.append(f"  {json.dumps(name)}: {json.dumps(entry)}")
    entries = ",\n".join(lines)
    return f'{{"source": {json.dumps(SOURCE)},\n "species": {{\n{entries}\n}}}}\n'


if __name__ == "__main__":
    TARGET.write_text(nasa_text(), encoding="utf-8")
