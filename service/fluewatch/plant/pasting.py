"""The plant that a plant file would describe, with some lines pasted into a furnace's table."""

import re
import tomllib
from typing import Any

from fluewatch.errors import InputError
from fluewatch.plant.loading import validated
from fluewatch.plant.model import Plant
from fluewatch.plant.writing import quoted

_GROWING = ("changes", "limits")  # a pasted table comes after those of its list


def toml_key(*parts: str) -> str:
    return ".".join(p if re.fullmatch(r"[\w-]+", p, re.ASCII) else quoted(p) for p in parts)


def with_lines(plant: Plant, name: str, lines: str) -> Plant:
    """Checked as the whole file is. `lines` begin with their table's heading."""
    try:
        pasted = tomllib.loads(lines)["furnaces"][name]
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"the lines would not be valid TOML: {error}") from None
    tables, folder = plant.written.tables, plant.written.folder
    own: dict[str, Any] = dict(tables["furnaces"][name])
    for key, value in pasted.items():
        if key in _GROWING:
            value = [*own.get(key, ()), *value]
        own[key] = own.get(key, {}) | value if isinstance(value, dict) else value
    whole = tables | {"furnaces": tables["furnaces"] | {name: own}}
    return validated(Plant, whole, "The plant file would be refused", folder)
