"""Streams that give or take heat, and the shifted temperatures on which they are compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluewatch.physics.numeric import Column

WIDEST_APPROACH_K = 1000.0
# Temperatures are compared to a microkelvin, so that 0.1 + 0.2 opens no interval beside 0.3.
_DECIMALS = 6


@dataclass(frozen=True)
class Stream:
    """Its heat is spread evenly from supply to target, or is all at one temperature."""

    name: str
    is_hot: bool
    supply_k: float
    target_k: float
    duty_w: float
    own_shift_k: float | None = None
    needs_cooling: bool = True  # stack gas does not: what is not used goes up the stack

    @property
    def span_k(self) -> float:
        return abs(self.supply_k - self.target_k)

    def shift_k(self, dt_min_k: float) -> float:
        """What is added to its temperatures: its share of the approach, downwards if it is hot."""
        share_k = dt_min_k / 2 if self.own_shift_k is None else self.own_shift_k
        return -share_k if self.is_hot else share_k


@dataclass(frozen=True)
class Loads:
    """Streams as columns."""

    is_hot: NDArray[np.bool_]
    low_k: Column
    high_k: Column
    duty_w: Column

    @classmethod
    def of(cls, streams: Sequence[Stream], dt_min_k: float | None) -> "Loads":
        """At shifted temperatures, or at the real ones if `dt_min_k` is None."""
        ends_k = np.array([[s.supply_k for s in streams], [s.target_k for s in streams]])
        if dt_min_k is not None:
            ends_k += [stream.shift_k(dt_min_k) for stream in streams]
        low_k, high_k = np.sort(ends_k.round(_DECIMALS), axis=0)
        is_hot = np.array([stream.is_hot for stream in streams], dtype=bool)
        return cls(is_hot, low_k, high_k, np.array([stream.duty_w for stream in streams], float))

    @property
    def negligible_w(self) -> float:
        """Heat that is only rounding error."""
        total_w = self.duty_w.sum()
        return float(np.clip(1e-6 * self.duty_w.min(), 1e-12 * total_w, 1e-9 * total_w))
