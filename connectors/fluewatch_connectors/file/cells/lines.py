"""A text file as stretches of whole lines in UTF-8, and those as columns of cells."""

import codecs
import re
import zlib
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch_connectors.file.cells.decoding import decode_as, narrow
from fluewatch_connectors.file.cells.delimited import split_rows
from fluewatch_connectors.file.values.numbers import DecimalMark

PAGE_BYTES = 64 * 1024
_LF, _CR, _QUOTE = 10, 13, 34
_UNITS = {"utf-16-le": "<u2", "utf-16-be": ">u2", "utf-32-le": "<u4", "utf-32-be": ">u4"}


@dataclass(frozen=True)
class Encoding:
    name: str | None  # None for UTF-8 or Windows-1252

    @classmethod
    def of(cls, marked: str | None, given: str | None) -> "Encoding":
        name = marked or (given and codecs.lookup(given).name)
        return cls({"utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name or "", name))

    def _units(self, raw: bytes) -> NDArray[np.unsignedinteger]:
        unit = np.dtype(_UNITS.get(self.name or "", "u1"))
        return np.frombuffer(raw, unit, len(raw) // unit.itemsize)

    def line_ends(self, raw: bytes) -> NDArray[np.intp]:
        """The offset after each LF, CR LF or lone CR."""
        units = self._units(raw)
        is_end = units == _LF
        is_end |= (units == _CR) & ~np.append(is_end[1:], False)
        return (np.flatnonzero(is_end) + 1) * units.itemsize

    def whole_lines(self, raw: bytes, is_last: bool) -> int:
        """How many of these bytes make whole rows."""
        size = self._units(raw).itemsize
        for start in (max(len(raw) - PAGE_BYTES, 0) // size * size, 0):
            ends = self.line_ends(raw[start:]) + start
            if not is_last and len(ends) and self._units(raw)[ends[-1] // size - 1] == _CR:
                ends = ends[:-1]  # its LF may follow
            if len(ends):
                break
        else:
            return 0
        if is_last or b'"' not in raw:
            return int(ends[-1])
        # A line break within quotes ends no row.
        quotes = np.flatnonzero(self._units(raw) == _QUOTE).searchsorted(ends[-20:] // size)
        return int(next(iter(ends[-20:][quotes % 2 == 0][::-1]), ends[-1]))

    def utf8(self, raw: bytes) -> bytes:
        """With LF or CR LF after each line, and no stray control characters."""
        if self.name in _UNITS or not raw.isascii():
            raw = narrow(decode_as(raw, self.name)).replace("\ufeff", "").encode(errors="replace")
        if b"\0" in raw or b"\x1a" in raw:
            raw = raw.translate(None, b"\0\x1a")
        if b"\r" in raw:
            units = np.frombuffer(raw, np.uint8)
            if (units[np.flatnonzero(units[:-1] == _CR) + 1] != _LF).any():
                raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return raw if raw.endswith(b"\n") or not raw else raw + b"\n"


def checksums(raw: bytes) -> tuple[int, ...]:
    view = memoryview(raw)
    return tuple(zlib.crc32(view[at : at + PAGE_BYTES]) for at in range(0, len(raw), PAGE_BYTES))


def count_of(data: bytes, character: str) -> int:
    """Several times as fast as `bytes.count`, in steps that stay in the processor's cache."""
    units, step = np.frombuffer(data, np.uint8), 2 * PAGE_BYTES
    steps = (units[at : at + step] for at in range(0, len(units), step))
    return int(sum(np.count_nonzero(some == ord(character)) for some in steps))


def read_cells(
    data: bytes, separator: str, width: int, columns: Collection[int], place: str, line: int = 1
) -> pl.DataFrame:
    """Text, with one row for each line and each column under its number. Others are not decoded."""
    cells = _split_in_polars(data, separator, width, columns, set())
    return _split_in_python(data, separator, columns, place, line) if cells is None else cells


def read_plain_numbers(
    data: bytes,
    separator: str,
    width: int,
    columns: Collection[int],
    numeric: Collection[int],
    decimal: DecimalMark | None,
) -> pl.DataFrame | None:
    """`read_cells` with floats for the `numeric` columns. None unless those hold nothing else."""
    if decimal == "," and separator != "," and set(columns) == set(numeric):
        # polars' own decimal comma would take a thousands point for a decimal one too.
        data = data.translate(bytes.maketrans(b",.", b".,"))
    elif decimal != ".":
        return None
    return _split_in_polars(data, separator, width, columns, set(numeric))


def _split_in_polars(
    data: bytes, separator: str, width: int, columns: Collection[int], floats: set[int]
) -> pl.DataFrame | None:
    is_quoted, mark = b'"' in data, separator.encode()
    if not data or (is_quoted and re.search(re.escape(mark) + b' +"', data)):
        return None  # polars takes a quote after a space as text
    # It counts the columns in the first line, so that has to be a full one.
    is_led = is_quoted or data.count(mark, 0, data.find(b"\n")) != width - 1
    try:
        cells = pl.read_csv(
            mark * (width - 1) + b"\n" + data if is_led else data,
            has_header=False,
            separator=separator,
            quote_char='"' if is_quoted else None,
            schema={str(at): pl.Float64 if at in floats else pl.String for at in range(width)},
            columns=sorted(columns),
            truncate_ragged_lines=True,
        ).slice(int(is_led))
    except pl.exceptions.PolarsError:
        return None
    return cells if not is_quoted or len(cells) == count_of(data, "\n") else None


def _split_in_python(
    data: bytes, separator: str, columns: Collection[int], place: str, first_line: int
) -> pl.DataFrame:
    """For quoting that polars does not take. A row of several lines is put at its last."""
    rows: list[list[str]] = [[]] * count_of(data, "\n")
    split = list(split_rows(data.decode(), separator, place, first_line)) if data else []
    ends = [*(row.line - first_line for row in split[1:]), len(rows)]
    for row, end in zip(split, ends, strict=False):
        rows[end - 1] = row.cells
    return pl.DataFrame(
        {str(at): [(row[at] or None) if at < len(row) else None for row in rows] for at in columns},
        schema={str(at): pl.String for at in columns},
    )
