"""Times that a writer left half written, when it crashed or wrote over an older line."""

import re

import polars as pl

MOST_TORN = 3  # in one stretch of rows; more are a fault of the file's form
_NEIGHBOURS = 10
_ZONE = r":\d\d(\.\d+)? ?(Z|[-+]\d\d(:?\d\d)?)\s*$"


def is_torn(times: pl.Series, row: int) -> bool:
    """It is the head or the tail of a time like those around it, or a head before a whole one."""
    around = times[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1].drop_nulls()
    shapes = around.str.strip_chars().str.replace_all(r"\d", "0")
    own = re.sub(r"\d", "0", (times[row] or "").strip())
    usual = shapes.mode().first()
    if (
        not (own and isinstance(usual, str))
        or own == usual
        or (shapes == usual).sum() < _NEIGHBOURS
    ):
        return False
    return usual.endswith(own) or usual.startswith(own.removesuffix(usual))


def without_torn_zones(times: pl.Series) -> pl.Series:
    """A time that has lost its end, and so its zone, would pass for a local one."""
    lengths = times.str.len_bytes()
    if lengths.min() == lengths.max():
        return times
    odd = (lengths < lengths.drop_nulls().mode().max()).arg_true()
    if not 0 < len(odd) <= MOST_TORN or not re.search(_ZONE, times[lengths.arg_max() or 0]):
        return times
    return times.clone().scatter([row for row in odd if is_torn(times, row)], None)
