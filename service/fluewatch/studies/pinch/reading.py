"""Reading streams from a CSV file or a workbook."""

import re
from difflib import get_close_matches
from pathlib import Path

from fluewatch.errors import InputError
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.studies.pinch.streams import WIDEST_APPROACH_K, Stream
from fluewatch_connectors.file.cells.delimited import Row
from fluewatch_connectors.file.table import read_table
from fluewatch_connectors.file.values.numbers import DecimalMark, parse_number
from fluewatch_connectors.protocol import nearest_hint

_NEEDED = ("name", "supply_c", "target_c")
_SIZES = ("cp_kw_per_k", "duty_kw")
_COLUMNS = (*_NEEDED, *_SIZES, "kind", "shift_k")
_RANGES = {
    "supply_c": (-ZERO_CELSIUS_K, 5000.0),
    "target_c": (-ZERO_CELSIUS_K, 5000.0),
    "cp_kw_per_k": (1e-6, 1e9),
    "duty_kw": (1e-6, 1e9),
    "shift_k": (0.0, WIDEST_APPROACH_K),
}
_DUTIES_AGREE_WITHIN = 0.01
_MOST_ERRORS_SHOWN = 10


def read_streams(
    path: Path, sheet: str | None = None, encoding: str | None = None
) -> tuple[list[Stream], list[str]]:
    """The streams, and a note on each column that is not read."""
    table = read_table(path, sheet=sheet, encoding=encoding or None)
    header = max(table.rows, key=lambda row: len(set(map(_key, row.cells)) & set(_COLUMNS)))
    keys = _column_keys(header, path)
    streams, errors, lines_by_name = [], [], dict[str, int]()
    for row in (row for row in table.rows if row.line > header.line):
        cells = {key: cell for key, cell in zip(keys, row.cells, strict=False) if cell}
        first_line = lines_by_name.setdefault(cells.get("name", ""), row.line)
        try:
            if any(row.cells[len(keys) :]):
                raise ValueError("more cells than the header has; is a comma inside a cell?")
            streams.append(_stream(cells, table.decimal))
            if first_line != row.line:
                raise ValueError(f"the name {cells['name']!r} is already used on line {first_line}")
        except ValueError as error:
            errors.append(f"{path}, line {row.line}: {error}")
    if len(errors) > _MOST_ERRORS_SHOWN:
        errors[_MOST_ERRORS_SHOWN:] = [f"and {len(errors) - _MOST_ERRORS_SHOWN:,} more bad rows"]
    if errors or not streams:
        raise InputError("\n".join(errors) or f"{path}: there are no streams below the header")
    unread = [cell for cell in header.cells if cell and _key(cell) not in _COLUMNS]
    return streams, [f"The column {cell!r} is not read." for cell in unread]


def _key(heading: str) -> str:
    """A heading such as "CP (kW/K)" is cp_kw_per_k."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold().replace("/", " per ")))


def _column_keys(header: Row, path: Path) -> list[str]:
    keys = list(map(_key, header.cells))
    place = f"{path}, line {header.line}"
    for key in _COLUMNS:
        if keys.count(key) > 1:
            raise InputError(f"{place}: the column {key} is there twice")
    absent = [key for key in _COLUMNS if key not in keys]
    for cell, key in zip(header.cells, keys, strict=True):
        # A misspelt shift_k would otherwise change the targets without a word.
        if key not in _COLUMNS and (alike := get_close_matches(key, absent, 1, cutoff=0.75)):
            raise InputError(f"{place}: unknown column {cell!r}; did you mean {alike[0]!r}?")
    missing = [key for key in _NEEDED if key in absent]
    if set(_SIZES) <= set(absent):
        missing.append(" or ".join(_SIZES))
    if missing:
        raise InputError(f"{place}: the header needs these columns: {', '.join(missing)}")
    return keys


def _stream(cells: dict[str, str], decimal: DecimalMark | None) -> Stream:
    for key in _NEEDED:
        if key not in cells:
            raise ValueError(f"{key} is empty")
    numbers = {key: _number(key, cells[key], decimal) for key in _RANGES if key in cells}
    fall_k = numbers["supply_c"] - numbers["target_c"]
    return Stream(
        name=cells["name"],
        is_hot=_is_hot(cells.get("kind"), fall_k),
        supply_k=numbers["supply_c"] + ZERO_CELSIUS_K,
        target_k=numbers["target_c"] + ZERO_CELSIUS_K,
        duty_w=_duty_kw(numbers.get("duty_kw"), numbers.get("cp_kw_per_k"), abs(fall_k)) * 1e3,
        own_shift_k=numbers.get("shift_k"),
    )


def _number(key: str, cell: str, decimal: DecimalMark | None) -> float:
    try:
        value = parse_number(cell, decimal)
    except ValueError as error:
        raise ValueError(f"{key}: {error}; write it ungrouped, or with one more decimal") from None
    if value is None:
        raise ValueError(f"{key}: {cell!r} is not a number")
    if key in _SIZES and value <= 0:
        raise ValueError(f"{key} is {cell}, and must be above zero for hot and cold streams alike")
    low, high = _RANGES[key]
    if not low <= value <= high:
        raise ValueError(f"{key} is {cell}, and must be from {low:g} to {high:g}")
    return value


def _is_hot(kind: str | None, fall_k: float) -> bool:
    if kind is None:
        if fall_k == 0:
            raise ValueError("supply_c equals target_c, so it needs a kind: hot or cold")
        return fall_k > 0
    is_hot = {"hot": True, "h": True, "cold": False, "c": False}.get(kind.casefold())
    if is_hot is None:
        raise ValueError(f"unknown kind {kind!r}; {nearest_hint(kind, ('hot', 'cold'))}")
    if fall_k and is_hot != (fall_k > 0):
        raise ValueError(f"it is marked {kind}, but it is {'heated' if is_hot else 'cooled'}")
    return is_hot


def _duty_kw(duty_kw: float | None, cp_kw_per_k: float | None, span_k: float) -> float:
    if cp_kw_per_k is None or span_k == 0:
        if duty_kw is None:
            raise ValueError(
                "it needs cp_kw_per_k or duty_kw"
                if span_k
                else "an isothermal stream needs duty_kw"
            )
        return duty_kw
    implied_kw = cp_kw_per_k * span_k
    if duty_kw is not None and abs(duty_kw / implied_kw - 1) > _DUTIES_AGREE_WITHIN:
        raise ValueError(f"duty_kw is {duty_kw:g}, but cp_kw_per_k gives {implied_kw:g}")
    return duty_kw or implied_kw
