"""Reading streams from a CSV file or a workbook."""

import re
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from fluewatch.errors import InputError
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.studies.pinch.streams import WIDEST_APPROACH_K, Stream
from fluewatch_connectors.file.cells.decoding import narrow
from fluewatch_connectors.file.cells.delimited import Row
from fluewatch_connectors.file.table import read_table
from fluewatch_connectors.file.values.numbers import DecimalMark, is_number, parse_number
from fluewatch_connectors.protocol import nearest_hint

_NEEDED = ("name", "supply_c", "target_c")
_SIZES = ("cp_kw_per_k", "duty_kw")
STREAM_COLUMNS = (*_NEEDED, *_SIZES, "kind", "shift_k")
_RANGES = {
    "supply_c": (-ZERO_CELSIUS_K, 5000.0),
    "target_c": (-ZERO_CELSIUS_K, 5000.0),
    "cp_kw_per_k": (1e-6, 1e9),
    "duty_kw": (1e-6, 1e9),
    "shift_k": (0.0, WIDEST_APPROACH_K),
}
_DUTIES_AGREE_WITHIN = 0.01
_MOST_ERRORS_SHOWN = 10
_TOTAL = re.compile(r"(?i)\b((sub)?totals?|totale|sum|summe|gesamt|somme|suma)\b|[Σ∑]")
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
class StreamColumn:
    key: str
    scale: float = 1.0  # with the offset, to the unit in the key
    offset: float = 0.0


_HEADINGS = {
    **{
        f"{end}_{unit}": StreamColumn(f"{end}_c", size, _ZEROS_C[unit])
        for end in ("supply", "target")
        for unit, size in _DEGREES_K.items()
    },
    **{f"shift_{unit}": StreamColumn("shift_k", size) for unit, size in _DEGREES_K.items()},
    **{f"duty_{unit}": StreamColumn("duty_kw", size) for unit, size in _POWERS_KW.items()},
    **{
        f"cp_{power}{joint}{degree}": StreamColumn("cp_kw_per_k", power_kw / degree_k)
        for power, power_kw in _POWERS_KW.items()
        for degree, degree_k in _DEGREES_K.items()
        for joint in ("_per_", "_")[: 1 + power.endswith("_per_h")]  # Btu/h/°F or Btu/(h °F)
    },
}


def _heading_of(cell: str, unit: str = "") -> StreamColumn:
    """`CP (kW/K)` is cp_kw_per_k. `unit` is from the row below, and must not contradict it."""
    own, unit = _spelt(cell), "" if unit in (cell, "-") else unit  # a merged cell, or no unit
    if own not in _HEADINGS:
        return _HEADINGS.get(_spelt(f"{cell} {unit}"), StreamColumn(own))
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


def read_streams(
    path: Path, sheet: str | None = None, encoding: str | None = None
) -> tuple[list[Stream], list[str]]:
    """The streams, and a note on each column or row that is not read."""
    table = read_table(path, sheet=sheet, encoding=encoding or None)
    header = max(
        table.rows,
        key=lambda row: len(set(map(_stem, row.cells)) & set(map(_stem, STREAM_COLUMNS))),
    )
    rows = [row for row in table.rows if row.line > header.line]
    units = rows.pop(0).cells if rows and _is_unit_row(rows[0], header) else []
    headings = headings_from(header.cells, units, f"{path}, line {header.line}")
    keys, by_key = [h.key for h in headings], {heading.key: heading for heading in headings}
    unread = [
        cell
        for cell, key in zip(header.cells, keys, strict=True)
        if cell and key not in STREAM_COLUMNS
    ]
    notes = [f"The column {cell!r} is not read." for cell in unread]
    streams, errors, lines_by_name = [], [], dict[str, int]()
    for row in rows:
        cells = {key: cell for key, cell in zip(keys, row.cells, strict=False) if cell}
        if _is_total(row, cells):
            notes.append(f"Line {row.line} is a total, and is not read.")
            continue
        first_line = lines_by_name.setdefault(cells.get("name", ""), row.line)
        try:
            if any(row.cells[len(keys) :]):
                raise ValueError("more cells than the header has; is a comma inside a cell?")
            streams.append(stream_from(cells, by_key, table.decimal))
            if first_line != row.line:
                raise ValueError(f"the name {cells['name']!r} is already used on line {first_line}")
        except ValueError as error:
            errors.append(f"{path}, line {row.line}: {error}")
    if len(errors) > _MOST_ERRORS_SHOWN:
        errors[_MOST_ERRORS_SHOWN:] = [f"and {len(errors) - _MOST_ERRORS_SHOWN:,} more bad rows"]
    if errors or not streams:
        raise InputError("\n".join(errors) or f"{path}: there are no streams below the header")
    return streams, notes


def _stem(cell: str) -> str:
    """A heading without its unit."""
    return _heading_of(cell).key.partition("_")[0]


def _is_unit_row(row: Row, header: Row) -> bool:
    below = zip(header.cells, row.cells, strict=False)
    ends = [cell for heading, cell in below if _stem(heading) in ("supply", "target")]
    has_units = any(_heading_of("supply", cell).key == "supply_c" for cell in ends)
    return (has_units or set(ends) == {"-"}) and not any(map(is_number, row.cells))


def _is_total(row: Row, cells: dict[str, str]) -> bool:
    """`Total flue gas` may be a stream, if it has temperatures. `Total` alone is none."""
    has_ends = any(re.search(r"\d", cells.get(key, "")) for key in ("supply_c", "target_c"))
    rest = _TOTAL.sub("", cells.get("name", ""))
    is_only_total = re.fullmatch(r"(?i)\W*(grand|hot|cold)?\W*", rest) is not None
    return (is_only_total or not has_ends) and any(map(_TOTAL.search, row.cells))


def headings_from(titles: list[str], units: list[str], place: str) -> list[StreamColumn]:
    try:
        pairs = zip_longest(titles, units[: len(titles)], fillvalue="")
        headings = [_heading_of(cell, unit) for cell, unit in pairs]
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    keys = [heading.key for heading in headings]
    for key in STREAM_COLUMNS:
        if keys.count(key) > 1:
            raise InputError(f"{place}: the column {key} is there twice")
    absent = [key for key in STREAM_COLUMNS if key not in keys]
    for cell, key in zip(titles, keys, strict=True):
        # A misspelt shift_k would otherwise change the targets without a word.
        if key not in STREAM_COLUMNS and (alike := get_close_matches(key, absent, 1, cutoff=0.75)):
            raise InputError(f"{place}: unknown column {cell!r}; did you mean {alike[0]!r}?")
        if key not in STREAM_COLUMNS and (
            alike := [k for k in absent if k in _RANGES and _stem(k) == _stem(key)]
        ):
            raise InputError(f"{place}: {cell!r} has no unit that is known; give it as {alike[0]}")
    missing = [key for key in _NEEDED if key in absent]
    if set(_SIZES) <= set(absent):
        missing.append(" or ".join(_SIZES))
    if missing:
        raise InputError(f"{place}: the header needs these columns: {', '.join(missing)}")
    return headings


def stream_from(
    cells: dict[str, str], headings: dict[str, StreamColumn], decimal: DecimalMark | None
) -> Stream:
    for key in _NEEDED:
        if key not in cells:
            raise ValueError(f"{key} is empty")
    numbers = {key: _number(headings[key], cells[key], decimal) for key in _RANGES if key in cells}
    fall_k = numbers["supply_c"] - numbers["target_c"]
    return Stream(
        name=cells["name"],
        is_hot=_is_hot(cells.get("kind"), fall_k),
        supply_k=numbers["supply_c"] + ZERO_CELSIUS_K,
        target_k=numbers["target_c"] + ZERO_CELSIUS_K,
        duty_w=_duty_kw(numbers.get("duty_kw"), numbers.get("cp_kw_per_k"), abs(fall_k)) * 1e3,
        own_shift_k=numbers.get("shift_k"),
    )


def _number(heading: StreamColumn, cell: str, decimal: DecimalMark | None) -> float:
    key = heading.key
    try:
        value = parse_number(narrow(cell), decimal)
    except ValueError as error:
        raise ValueError(
            f"{key}: {error}; write it with no thousands separator, or with one more decimal"
        ) from None
    if value is None:
        raise ValueError(f"{key}: {cell!r} is not a number")
    if heading != StreamColumn(key):
        value = value * heading.scale + heading.offset
        cell = f"{value:g} (from {cell})"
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
