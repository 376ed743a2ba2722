"""Heat lost from a hot surface, or through an opening, to the surroundings."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from fluewatch.physics.numeric import Column, Value

Facing = Literal["side", "up", "down"]

_STEFAN_BOLTZMANN = 5.670374419e-8
# Free convection to air is h = c ΔT^(1/3) in W/(m² K), once the flow is turbulent.
_CONVECTION = {"side": 1.31, "up": 1.52, "down": 0.6}
_WIND_M_PER_S = 0.35
_RINGS = 100


def radiation_w_per_m2(temp_k: float, ambient_k: Value) -> Value:
    """From a black body, which is what a furnace's inside is through an opening."""
    return _STEFAN_BOLTZMANN * (temp_k**4 - ambient_k**4)


def wall_loss_w_per_m2(
    surface_k: float, ambient_k: Value, emissivity: float, facing: Facing, wind_m_per_s: float = 0.0
) -> Value:
    """Radiation and convection from a surface of a metre or more across.

    Wind of v m/s multiplies free convection by √(1 + v / 0.35), which is meant for up to 10 m/s.
    """
    rise_k = surface_k - ambient_k
    free = _CONVECTION[facing] * np.cbrt(np.abs(rise_k)) * rise_k
    convection: Value = free * math.sqrt(1 + wind_m_per_s / _WIND_M_PER_S)
    return convection + emissivity * radiation_w_per_m2(surface_k, ambient_k)


def rectangular_view_factor(width_m: float, height_m: float, thickness_m: float) -> float:
    """The share of black-body radiation that passes a rectangular opening in a thick wall."""

    def direct(distance_m: Column) -> Column:
        x, y = width_m / distance_m, height_m / distance_m
        root_x, root_y = np.hypot(1, x), np.hypot(1, y)
        terms = (
            np.log(root_x * root_y / np.sqrt(1 + x * x + y * y))
            + x * (root_y * np.arctan(x / root_y) - np.arctan(x))
            + y * (root_x * np.arctan(y / root_x) - np.arctan(y))
        )
        return np.asarray(2 * terms / (np.pi * x * y))

    return _passed(direct, thickness_m)


def round_view_factor(diameter_m: float, thickness_m: float) -> float:
    """The same, for a round opening."""

    def direct(distance_m: Column) -> Column:
        return np.asarray((diameter_m / (np.hypot(diameter_m, distance_m) + distance_m)) ** 2)

    return _passed(direct, thickness_m)


def _passed(direct: Callable[[Column], Column], thickness_m: float) -> float:
    """The opening's sides are cut into rings, and each radiates all that it receives.

    `direct` is the view factor between two cross-sections at a distance. What a ring exchanges
    with an end, or with another ring, follows from its first and second differences.
    """
    across = np.append(1.0, direct(np.arange(1, _RINGS + 1) * thickness_m / _RINGS))
    with_end = -np.diff(across)
    with_ring = np.append(-2 * with_end[0], np.diff(across, 2))
    rings = np.arange(_RINGS)
    radiosity = np.linalg.solve(with_ring[np.abs(rings[:, None] - rings)], -with_end)
    return float(across[-1] + radiosity @ with_end[::-1])
