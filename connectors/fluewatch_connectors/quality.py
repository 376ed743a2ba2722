"""`good_quality`: which codes of a historian mean that a value can be used."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field

QualityCode = int | str


def quality_code(written: object) -> QualityCode:
    """One spelling for each code: 192, 192.0, "192,0" and "0xC0" are alike."""
    if isinstance(written, bool):
        return int(written)
    text = str(written).strip().casefold()
    if re.fullmatch(r"0x[0-9a-f]+", text):
        return int(text, 16)
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    return int(number) if number.is_integer() else text


def _as_list(given: object) -> object:
    codes = given if isinstance(given, list | tuple) else [given]
    if not all(
        isinstance(code, int | str) or (isinstance(code, float) and code.is_integer())
        for code in codes
    ):
        raise ValueError('must be a code or a list of codes, such as 192 or ["Good"]')
    return codes


QualityCodes = Annotated[tuple[QualityCode, ...], BeforeValidator(_as_list), Field(min_length=1)]
