"""The headings of a streams file: which column each is, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

from fluewatch.physics.numeric import ZERO_CELSIUS_K

_BTU_PER_H_KW = 1.05505585262 / 3600
_DEGREES_K = {"c": 1.0, "k": 1.0, "f": 5 / 9}
_ZEROS_C = {"c": 0.0, "k": -ZERO_CELSIUS_K, "f": -32 * 5 / 9}
# MBtu is left out: it means a thousand to some and a million to others.
_POWERS_KW = {
    "w": 1e-3,
    "kw": 1.0,
    "mw": 1e3,
    "kj_per_h": 1 / 3600,
    "mj_per_h": 1e3 / 3600,
    "gj_per_h": 1e6 / 3600,
    "btu_per_h": _BTU_PER_H_KW,
    "kbtu_per_h": 1e3 * _BTU_PER_H_KW,
    "mmbtu_per_h": 1e6 * _BTU_PER_H_KW,
}


@dataclass(frozen=True)
class Heading:
    key: str
    scale: float = 1.0  # with the offset, to the unit in the key
    offset: float = 0.0


_HEADINGS = {
    **{
        f"{end}_{unit}": Heading(f"{end}_c", size, _ZEROS_C[unit])
        for end in ("supply", "target")
        for unit, size in _DEGREES_K.items()
    },
    **{f"shift_{unit}": Heading("shift_k", size) for unit, size in _DEGREES_K.items()},
    **{f"duty_{unit}": Heading("duty_kw", size) for unit, size in _POWERS_KW.items()},
    **{
        f"cp_{power}{joint}{degree}": Heading("cp_kw_per_k", power_kw / degree_k)
        for power, power_kw in _POWERS_KW.items()
        for degree, degree_k in _DEGREES_K.items()
        for joint in ("_per_", "_")[: 1 + power.endswith("_per_h")]  # Btu/h/°F or Btu/(h °F)
    },
}


def heading_of(cell: str, unit: str = "") -> Heading:
    """`CP (kW/K)` is cp_kw_per_k. `unit` is from the row below, and must not contradict it."""
    own, unit = _spelt(cell), "" if unit in (cell, "-") else unit  # a merged cell, or no unit
    if own not in _HEADINGS:
        return _HEADINGS.get(_spelt(f"{cell} {unit}"), Heading(own))
    if unit and _HEADINGS.get(_spelt(f"{own.partition('_')[0]} {unit}")) != _HEADINGS[own]:
        raise ValueError(f"the column {cell!r} has the unit {unit!r} below it; keep one of the two")
    return _HEADINGS[own]


def _spelt(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading.replace("º", "°")).casefold()
    text = re.sub(
        r"(?<![a-z])deg\.? ?(?=[cfk]\b)", "", text.replace("_", " ").replace("/", " per ")
    )
    words = re.findall(r"[^\W_]+", text)
    return "_".join("h" if w == "hr" else w for w in words if w not in ("temp", "temperature"))
