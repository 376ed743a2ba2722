"""Numbers or columns of numbers, and the constants that every module shares."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.floating[Any]]
Value = float | Column

UNKNOWN = float("nan")
ZERO_CELSIUS_K = 273.15
ATMOSPHERE_PA = 101_325.0
GAS_CONSTANT_J_PER_MOL_K = 8.314462618
MOL_PER_NM3 = ATMOSPHERE_PA / (GAS_CONSTANT_J_PER_MOL_K * ZERO_CELSIUS_K)
Z_95 = 1.959964  # standard deviations in the half-width of a 95 % interval
_LONG_FROM = 4096  # rows


def polynomial(coefficients: Sequence[Value], x: Value) -> Value:
    """Evaluate a polynomial of degree one or more, lowest power first."""
    total = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total


def where(condition: object, if_true: Value, if_false: Value) -> Value:
    """Choose element by element; single numbers stay single numbers.

    A long column that is chosen whole is not copied.
    """
    flags = np.asarray(condition)
    if flags.size > _LONG_FROM and (count := np.count_nonzero(flags)) in (0, flags.size):
        whole = if_true if count else if_false
        shape = np.broadcast(flags, if_true, if_false).shape
        if isinstance(whole, np.ndarray) and whole.shape == shape and whole.dtype == float:
            return whole
    chosen = np.where(flags, if_true, if_false)
    return chosen if chosen.ndim else float(chosen)


def bounded(value: Value, low: float, high: float = math.inf) -> Value:
    """Unknown stays unknown. On a column, it is three times as fast as `np.maximum` of a number."""
    return np.asarray(value).clip(low, high)


def quotient(part: Value, whole: Column, otherwise: float = 0.0) -> Column:
    """`otherwise` where there is nothing to divide by."""
    return np.asarray(np.divide(part, whole, out=np.full(len(whole), otherwise), where=whole > 0))


def has_unknown(value: Value) -> bool:
    if not isinstance(value, np.ndarray):
        return math.isnan(value)
    return value.size > 0 and math.isnan(value.min())


def is_nothing(value: Value) -> bool:
    """True for the single number zero, which stands for a flow that does not exist."""
    return not isinstance(value, np.ndarray) and value == 0


def first_known(*values: Value) -> Value:
    """Element by element, the first that is not unknown."""
    known, *others = values
    for other in others:
        if not has_unknown(known):
            break
        if other is not UNKNOWN:
            known = other if known is UNKNOWN else where(np.isnan(known), other, known)
    return known


def sum_of(values: Iterable[Value]) -> Value:
    """Unknown if there are none. A single one is not copied."""
    first, *others = list(values) or [UNKNOWN]
    return sum(others, first) if others else first


def added(values: Iterable[Value]) -> Value:
    """Their sum, with no pass over a column for a flow that does not exist."""
    return sum_of([value for value in values if not is_nothing(value)] or [0.0])


def dot(values: Value, weights: Column) -> float:
    return float(values @ weights if isinstance(values, np.ndarray) else values * weights.sum())


def weighted_sum(values: Value, weights: Column) -> float:
    """What has no weight does not count, even if it is unknown."""
    total = dot(values, weights)
    return total if math.isfinite(total) else float(np.sum(values * weights, where=weights != 0))


def shares_of(amounts: Sequence[Value]) -> list[Value]:
    """Each one's share of their sum: equal shares where that is zero, unknown where it is."""
    if len(amounts) == 1:
        return [1.0]
    total = sum(amounts)
    is_empty = total == 0
    whole = where(is_empty, len(amounts), total)
    return [(amount + is_empty) / whole for amount in amounts]


def carried(flow: Value, per_unit: Value) -> Value:
    """`flow * per_unit`, where no flow carries nothing even if `per_unit` is unknown."""
    if is_nothing(flow):
        return 0.0
    product = flow * per_unit
    return where(flow == 0, 0.0, product) if has_unknown(per_unit) else product
