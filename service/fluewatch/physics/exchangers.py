"""Counterflow heat exchangers, by effectiveness and number of transfer units (NTU).

Effectiveness and NTU are those of one stream, and `capacity_ratio` is that stream's heat
capacity flow over the other's.
"""

from dataclasses import dataclass

import numpy as np

from fluewatch.physics.numeric import UNKNOWN, ZERO_CELSIUS_K, Value, where


@dataclass(frozen=True)
class TemperatureLimits:
    """The hottest flue gas that a recuperator's tubes stand, and the hottest air they give."""

    flue_k: float
    air_k: float


RECUPERATOR_LIMITS = {
    "metallic": TemperatureLimits(ZERO_CELSIUS_K + 1100, ZERO_CELSIUS_K + 600),
    "ceramic": TemperatureLimits(ZERO_CELSIUS_K + 1550, ZERO_CELSIUS_K + 815),
}


def _imbalance(capacity_ratio: Value) -> Value:
    """1 - ratio, kept off zero, where the formulas have a removable singularity."""
    imbalance = 1 - capacity_ratio
    return where(np.abs(imbalance) < 1e-7, 1e-7, imbalance)


def counterflow_effectiveness(ntu: Value, capacity_ratio: Value) -> Value:
    imbalance = _imbalance(capacity_ratio)
    growth = np.expm1(ntu * imbalance)
    return growth / (growth + imbalance)


def counterflow_ntu(effectiveness: Value, capacity_ratio: Value) -> Value:
    imbalance = _imbalance(capacity_ratio)
    return np.log1p(effectiveness * imbalance / (1 - effectiveness)) / imbalance


def log_mean_difference_k(one_end_k: Value, other_end_k: Value) -> Value:
    """From the temperature differences at the two ends. Unknown unless both are above zero."""
    one, other = (where(end > 0, end, UNKNOWN) for end in (one_end_k, other_end_k))
    ratio = 1 - _imbalance(one / other)
    mean_k: Value = other * (ratio - 1) / np.log(ratio)
    return mean_k
