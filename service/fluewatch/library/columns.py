"""Numbers, lists, arrays and columns: checked on the way in, and given back as the same kind."""

import sys
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import polars as pl

from fluewatch.errors import InputError
from fluewatch.physics.numeric import UNKNOWN, Column, Value

if TYPE_CHECKING:
    import pandas as pd

Numbers: TypeAlias = "float | Collection[float | None] | pl.Series | pd.Series[Any] | None"
SameKind: TypeAlias = Any  # as the `Numbers` that were given

_NUMERIC_DTYPES = "fiu"


@dataclass(frozen=True)
class Limits:
    """The valid range of an argument."""

    low: float
    high: float
    unit: str
    fraction_below: float = 0.0  # a percentage that never reaches this was meant as a fraction
    example: float = 0.0


class GivenColumns:
    """The numeric arguments of one call. Columns must match; a number stands for every row."""

    def __init__(self) -> None:
        self._columns: dict[str, Any] = {}
        self._shape: tuple[int, ...] = ()
        self._is_unknown: Any = False

    def take(self, name: str, given: object, limits: Limits) -> Value:
        """The argument as floats in its own unit, with NaN for unknown."""
        values = _floats(name, given)
        _check_range(name, given, values, limits)
        _check_not_fractions(name, values, limits)
        if values.ndim:
            self._check_match(name, given, values.shape)
            self._columns[name], self._shape = given, values.shape
        self._is_unknown = self._is_unknown | np.isnan(values)
        return values if values.ndim else float(values)

    def _check_match(self, name: str, given: Any, shape: tuple[int, ...]) -> None:
        for other_name, other in self._columns.items():
            both = f"{other_name} and {name}"
            if shape != self._shape:
                first, second = (" × ".join(map(str, each)) for each in (self._shape, shape))
                raise InputError(f"{both}: the lengths differ, {first} and {second}")
            in_pandas = [is_pandas(each, "Series") for each in (given, other)]
            if all(in_pandas) and not given.index.equals(other.index):
                raise InputError(f"{both}: the indexes differ; take both columns from one frame")
            if any(in_pandas) and any(isinstance(each, pl.Series) for each in (given, other)):
                raise InputError(f"{both}: one is from pandas and one from polars; use one library")

    def give(self, name: str, result: Value) -> SameKind:
        """As a pandas or polars column if one was given; else as an array, a list or a number."""
        values = np.where(self._is_unknown, UNKNOWN, result)
        columns = self._columns.values()
        for column in columns:
            if is_pandas(column, "Series"):
                return sys.modules["pandas"].Series(values, index=column.index, name=name)
            if isinstance(column, pl.Series):
                return pl.Series(name, values, nan_to_null=True)
        if any(isinstance(column, np.ma.MaskedArray) for column in columns):
            return np.ma.masked_invalid(values)
        is_plain = all(isinstance(column, list | tuple | range) for column in columns)
        return values.tolist() if is_plain else values


def one_number(name: str, given: object, limits: Limits) -> float:
    value = GivenColumns().take(name, given, limits)
    if not isinstance(value, float) or np.isnan(value):
        raise InputError(f"{name}: it must be one known number")
    return value


def one_of(name: str, given: object, valid: Collection[str]) -> None:
    if not (isinstance(given, str) and given in valid):
        raise InputError(f"{name}: {shown(given)} is not one of {', '.join(valid)}")


def is_pandas(given: object, *classes: str) -> bool:
    """pandas is slow to import, and whoever holds one of its objects has imported it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, tuple(getattr(pandas, c) for c in classes))


def is_missing(cell: object) -> bool:
    if cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    return cell is np.ma.masked or (is_number(cell) and cell != cell)


def is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64)


def shown(given: object) -> str:
    """For a message: a short value as it is, and anything else by its type."""
    text = repr(given.item() if isinstance(given, np.str_ | np.bool_) else given)
    return text if len(text) <= 60 and "\n" not in text else f"this {type(given).__name__}"


def warn(message: str) -> None:
    """At the caller's own line, so that Python shows it for each call in a script."""
    level, frame, package = 1, sys._getframe(), str(Path(__file__).parent)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def _floats(name: str, given: Any) -> Column:
    if isinstance(given, pl.Series):
        if given.dtype.is_numeric():
            return given.cast(pl.Float64).to_numpy(writable=True)
        return _cell_by_cell(name, given, given.to_list())
    if is_pandas(given, "Series", "Index"):
        if given.dtype.kind in _NUMERIC_DTYPES:
            return np.array(given.to_numpy(float, na_value=UNKNOWN))
        return _cell_by_cell(name, given, given.tolist())
    if isinstance(given, np.ndarray):
        if given.dtype.kind in _NUMERIC_DTYPES:
            return np.asarray(np.ma.filled(given.astype(float), UNKNOWN))
        return _cell_by_cell(name, given, given.flat).reshape(given.shape)
    if isinstance(given, list | tuple | range):
        return _cell_by_cell(name, given, given)
    if is_missing(given) or is_number(given):
        return _cell_by_cell(name, given, [given]).reshape(())
    raise InputError(
        f"{name}: {shown(given)} is not a number, a list, an array or one column of a frame"
    )


def _cell_by_cell(name: str, given: object, cells: Any) -> Column:
    values = []
    for position, cell in enumerate(cells):
        if is_missing(cell):
            values.append(UNKNOWN)
        elif is_number(cell):
            values.append(float(cell))
        else:
            raise InputError(f"{_place(name, given, position)}: {shown(cell)} is not a number")
    return np.array(values, float)


def _check_range(name: str, given: object, values: Column, limits: Limits) -> None:
    outside = np.flatnonzero((values < limits.low) | (values > limits.high))
    if len(outside):
        first = int(outside[0])
        more = f" (the first of {len(outside):,} such values)" * (len(outside) > 1)
        advice = "; set a bad reading to NaN or null to leave it out" * bool(values.ndim)
        raise InputError(
            f"{_place(name, given, first)}: {values.flat[first]:.10g} is outside the valid range, "
            f"{limits.low:g} to {limits.high:g} {limits.unit}{more}{advice}"
        )


def _check_not_fractions(name: str, values: Column, limits: Limits) -> None:
    advice = f"give per cent, such as {limits.example:g} for {limits.example:g} %"
    positive = values[values > 0]
    small = np.count_nonzero(positive < limits.fraction_below)
    if small and small == len(positive):
        what = f"the highest value, {positive.max():g}," if values.ndim else f"{positive.max():g}"
        raise InputError(f"{name}: {what} looks like a fraction; {advice}")
    if small > len(positive) / 2:  # or one spike would hide a column of fractions
        warn(f"{name}: most values are below {limits.fraction_below:g}, like fractions; {advice}")


def highest_known(values: Value) -> float:
    return float(np.max(values, initial=-np.inf, where=~np.isnan(values)))


def _place(name: str, given: Any, position: int) -> str:
    if is_pandas(given, "Series"):
        return f"{name}, at position {position} (index {given.index[position]})"
    if isinstance(given, np.ndarray) and given.ndim > 1:
        return f"{name}, at position {tuple(map(int, np.unravel_index(position, given.shape)))}"
    is_column = not is_number(given) and getattr(given, "shape", None) != ()
    return f"{name}, at position {position}" if is_column else name
