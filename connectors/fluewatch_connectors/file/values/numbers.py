"""Numbers as any locale writes them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5, 1'234.5."""

import math
import re
from collections.abc import Iterable
from typing import Literal

import polars as pl

DecimalMark = Literal[".", ","]

_SPACERS = " \xa0\u202f\u2009'’"
_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}


def _pattern(mark: DecimalMark) -> str:
    group = f"[{_OTHER[mark]}{_SPACERS}]"
    # Groups of two, before the last three digits, are India's lakhs.
    grouped = f"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    if mark == ",":
        grouped = grouped.partition("|")[0]
    digits = f"(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return f"^(?:[-+−] *)?(?:{digits})(?:[eE][-+]?[0-9]+)?$"


# Written so that both Python and polars can run them.
_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in _PATTERNS.items()}


def is_number(cell: str) -> bool:
    return any(pattern.match(cell) for pattern in _COMPILED.values())


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that some cell proves: 12,5 does, and 1,234 does not."""
    shown: set[DecimalMark] = set()
    for cell in cells:
        fitting = [mark for mark, pattern in _COMPILED.items() if pattern.match(cell)]
        if len(fitting) == 1:
            shown.add(fitting[0])
    return shown


def parse_number(cell: str, mark: DecimalMark | None) -> float | None:
    """None if it is no finite number. With no mark known, 1,234 raises ValueError."""
    readings = {
        float(re.sub(f"[{_OTHER[m]}{_SPACERS}]", "", cell).replace(m, ".").replace("−", "-"))
        for m in ([mark] if mark else _OTHER)
        if _COMPILED[m].match(cell)
    }
    if len(readings) > 1:
        raise ValueError(
            f"{cell!r} may be {min(readings, key=abs):g} or {max(readings, key=abs):g}"
        )
    return next(filter(math.isfinite, readings), None)


def with_leading_minus(cells: pl.Series) -> pl.Series:
    """Excel's accounting format writes a negative number as (12.5), and SAP as 12.5-."""
    if not (cells.str.ends_with(")") | cells.str.ends_with("-")).any():
        return cells
    return cells.str.replace(r"^\((.+)\)$|^(.+)-$", "-${1}${2}")


def fits(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    """Which cells are numbers with this decimal mark."""
    return cells.str.contains(_PATTERNS[mark]).fill_null(False)


def parse_numbers(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    """`parse_number` for a column."""
    plain = cells.str.replace_all(f"[{_OTHER[mark]}{_SPACERS}]", "")
    numbers = plain.str.replace_many([mark, "−"], [".", "-"]).cast(pl.Float64, strict=False)
    return numbers.set(~fits(cells, mark), None)
