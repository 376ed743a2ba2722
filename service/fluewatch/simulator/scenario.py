"""What to simulate: the furnace, its instruments and its faults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from fluewatch.physics.combustion import O2Basis
from fluewatch.physics.numeric import Column


@dataclass(frozen=True)
class Planted:
    """A fault, named as in `diagnosis.causes.FAULTS`, or "starvation" (air ratio lost)."""

    error: str
    size: float
    onset: timedelta  # after the start
    ramp: timedelta = timedelta(0)
    lasts: timedelta = timedelta.max

    def sizes(self, elapsed_s: Column) -> Column:
        since_s = elapsed_s - self.onset.total_seconds()
        grown = np.clip(since_s / max(self.ramp.total_seconds(), 1e-9), 0, 1)
        return np.where(since_s < self.lasts.total_seconds(), self.size * grown, 0.0)


@dataclass(frozen=True)
class Scenario:
    seed: int
    start: datetime
    duration: timedelta
    step: timedelta = timedelta(minutes=1)
    fuel: str = "natural_gas"
    capacity_t_per_h: float = 180.0
    recuperator_ntu: float = 1.5  # at capacity
    o2_basis: O2Basis = "wet"
    has_stack_probe: bool = False
    leak_place: float = 0.5  # along the tubes, from the cold end (0) to the hot end (1)
    # The shares of a leak and of ingress grow as these powers of 1 / load.
    low_load_growth: tuple[float, float] = (0.0, 0.0)
    faults: tuple[Planted, ...] = ()
    shutdowns: tuple[tuple[timedelta, timedelta], ...] = ()  # each a start and a length
    bias: Mapping[str, float] = field(default_factory=dict)  # standing errors, named as faults are
    drift: float = 0.0  # the instruments wander by this many usual biases in a year
    calibrates_o2: bool = False  # for a few minutes each day

    def error(self, name: str, elapsed_s: Column) -> Column:
        planted = (fault.sizes(elapsed_s) for fault in self.faults if fault.error == name)
        return sum(planted, np.full(len(elapsed_s), self.bias.get(name, 0.0)))


# Standard deviations of the standing errors of ordinary instruments.
USUAL_BIAS = {
    "air_meter": 0.01,
    "fuel_meter": 0.01,
    "o2_furnace": 0.0012,
    "o2_stack": 0.0012,
    "flue_temp_furnace": 4.0,
    "flue_temp_stack": 3.0,
    "air_temp_hot": 3.0,
}


def random_bias(rng: np.random.Generator) -> dict[str, float]:
    return {name: rng.normal(0, deviation) for name, deviation in USUAL_BIAS.items()}
