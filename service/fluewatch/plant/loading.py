"""Reading a TOML file into its model, with errors that name the place."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fluewatch.errors import InputError
from fluewatch.plant.model import Plant
from fluewatch_connectors.file.cells.decoding import decode_text

Model = TypeVar("Model", bound=BaseModel)

_MAX_FILE_BYTES = 4_000_000
_MAX_ERRORS_SHOWN = 10
_PLAIN_WORDS = {
    "missing": "is missing",
    "timezone_aware": "needs a UTC offset, as in 2026-03-25T00:00:00+01:00",
    "model_type": "must be a table of keys, { ... }",
    "dict_type": "must be a table of keys, { ... }",
    "tuple_type": "must be a list, [ ... ]",
}


def load_plant(path: str | Path) -> Plant:
    """Read and check a plant file. Paths in it are relative to it."""
    return load_toml(Plant, Path(path))


def load_toml(model: type[Model], path: Path) -> Model:
    return parse_toml(model, read_settings(path), path)


def read_settings(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > _MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than {_MAX_FILE_BYTES // 10**6} MB, so no settings file")
    return decode_text(content)


def parse_toml(model: type[Model], text: str, path: Path) -> Model:
    try:
        tables = tomllib.loads("\n".join(text.replace("\r\n", "\n").split("\r")))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not tables:
        raise InputError(f"{path}: the file is empty")
    try:
        return model.model_validate(tables, context={"folder": path.parent})
    except ValidationError as error:
        # A list that lost its only, faulty entry is not also too short.
        details = [d for d in error.errors() if d["type"] != "too_short"] or error.errors()
        lines = [f"{path}: {_describe(detail)}" for detail in details[:_MAX_ERRORS_SHOWN]]
        raise InputError("\n".join(lines)) from None


def _describe(detail: ErrorDetails) -> str:
    steps = list(detail["loc"])
    if detail["type"] == "unknown_key":
        steps.append(detail["ctx"]["key"])
    place = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
    cause = _PLAIN_WORDS.get(detail["type"], detail["msg"].removeprefix("Value error, "))
    return f"{place.removeprefix('.')}: {cause}" if place else cause
