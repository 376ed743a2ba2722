"""Hours of firing as the witnesses take them: each ledger quantity per second."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.diagnosis.instruments import Instruments
from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import HOUR, Times, micros, to_us
from fluewatch.engine.ledger import columns_of
from fluewatch.physics.equipment_flows import zone_air_ratio
from fluewatch.physics.model import model
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.physics.quantities import MEAN_TEMP_COLUMNS, MOVES_PREFIX, Sums
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.roles import RECORDED


@dataclass(frozen=True)
class Observed:
    instruments: Instruments
    rates: Mapping[str, Column]

    @classmethod
    def of(cls, instruments: Instruments, hours: pl.DataFrame) -> "Observed":
        return cls.of_sums(instruments, micros(hours["start"]), columns_of(hours))

    @classmethod
    def of_sums(
        cls, instruments: Instruments, starts_us: Times, sums: Mapping[str, Column]
    ) -> "Observed":
        rates = {n: x / sums["firing_s"] for n, x in sums.items() if not n.startswith(MOVES_PREFIX)}
        follows = np.diff(starts_us, prepend=starts_us[:1]) == to_us(HOUR)
        seen = cls(instruments, rates)
        for name, values in (
            ("flue_rise_k", seen[MEAN_TEMP_COLUMNS["exit"]]),
            ("load_rise", np.log(seen["fuel_j"])),
        ):
            rates[name] = np.nan_to_num(np.diff(values, prepend=UNKNOWN)) * follows
        return seen

    @property
    def furnace(self) -> Furnace:
        return self.instruments.furnace

    def __len__(self) -> int:
        return len(self.rates["firing_s"])

    @cached_property
    def sums(self) -> Sums[Column]:
        return Sums(self.rates, np.full(len(self), UNKNOWN))

    def __getitem__(self, name: str) -> Column:
        return self.sums[name]

    def or_nothing(self, name: str) -> Column:
        """For what a furnace may simply not have."""
        return self.rates[name] if name in self.rates else np.zeros(len(self))

    def recorded(self, key: str) -> Column:
        """The mean of one of the furnace's `signals` that enters no balance."""
        return self[f"{RECORDED}signals.{key}"]

    @cached_property
    def air_ratios(self) -> dict[str, Column]:
        """Of each zone that has its meters. Unknown while it is hardly fired."""
        names = (zone.name for zone in self.furnace.zones if zone.air_flow)
        return {name: np.asarray(zone_air_ratio(self.sums, name)[0]) for name in names}

    def only(self, hours: np.ndarray) -> "Observed":
        return Observed(self.instruments, {name: rate[hours] for name, rate in self.rates.items()})

    def without(self, spoilt: Mapping[str, Flags]) -> "Observed":
        blanked = {name: np.where(flags, UNKNOWN, self[name]) for name, flags in spoilt.items()}
        return Observed(self.instruments, {**self.rates, **blanked})

    @cached_property
    def has_cold_meter(self) -> Flags:
        return np.isfinite(self["metered_air_mol"])

    @cached_property
    def air_mol(self) -> Column:
        """What a fault's size is a share of: the cold meter's air, or else the burners'."""
        air = model(self.sums, {}, self.instruments.layout).air_mol
        return np.where(air > 0, air, self.sums.unknown)

    def possible_leak(self, size: Column) -> Column:
        """Of a cold meter's air, some must reach the burners."""
        return np.minimum(size, np.where(self.has_cold_meter, 0.95, np.inf))

    def share_of_fan_air(self, size: Column) -> Column:
        """A leak's size as a share of all the air that enters the recuperators."""
        size = self.possible_leak(np.maximum(size, 0.0))
        return np.where(self.has_cold_meter, size, size / (1 + size))
