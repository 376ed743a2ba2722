"""Writing a new plant file. One that exists is replaced only on request, and never in part."""

import os
from pathlib import Path

from fluewatch.errors import InputError


class TakenError(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} exists already; give another name")


def quoted(text: str) -> str:
    """As a TOML string on one line, which is safe in a comment too."""
    kept = (c if c.isprintable() and c not in '"\\' else _escaped(c) for c in text)
    return f'"{"".join(kept)}"'


def _escaped(character: str) -> str:
    return f"\\{character}" if character in '"\\' else f"\\U{ord(character):08X}"


def refuse_taken(path: Path) -> None:
    if os.path.lexists(path):
        raise TakenError(path)


def write_plant_file(path: Path, text: str, *, may_replace: bool = False) -> None:
    new = path.with_name(f"{path.name}.{os.getpid()}.new") if may_replace else path
    try:
        with new.open("xb") as file:
            file.write(text.encode())
        new.replace(path)
    except FileExistsError:
        raise TakenError(new) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
