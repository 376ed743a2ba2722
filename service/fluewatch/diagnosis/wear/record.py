"""The few hourly sums and the events that wear is counted from, for any span of time.

Neither depends on how time was divided, or on windows that retention drops. So no figure does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.diagnosis.columns import between, position_of
from fluewatch.diagnosis.wear.cycles import Cycles, cycles_of
from fluewatch.diagnosis.wear.measures import (
    COOLING,
    EXCESSES,
    HEATING,
    LARGE_CYCLES,
    TIMES,
    Measure,
)
from fluewatch.engine.clock import EPOCH, Times, from_us, to_us
from fluewatch.engine.ledger import columns_of
from fluewatch.engine.wear import MARK, inlet_trace
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.physics.wear import OVERHEATING, TRACED, VALVE_OPEN_S, Exposure
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.recuperators import Recuperator
from fluewatch.plant.renames import Rename

_SHARED = ("known_s", "firing_s", "product_kg", *VALVE_OPEN_S.values())


def _quantities(name: str) -> dict[Measure, str]:
    return {
        **{each: each.exposure.seconds(name) for each in TIMES if each.exposure},
        **{each: each.exposure.kelvin_seconds(name) for each in EXCESSES if each.exposure},
    }


def wear_columns(furnace: Furnace) -> frozenset[str]:
    """Those of the ledger that `WearRecord.of` uses."""
    names = [each.name for each in furnace.flue_path.recuperators]
    own = (column for name in names for column in (*_quantities(name).values(), TRACED + name))
    return frozenset([*_SHARED, *own, *(each.limit(name) for each in Exposure for name in names)])


@dataclass(frozen=True)
class WearRecord:
    furnace: Furnace
    rows: pl.DataFrame  # of the ledger, in order
    trace: pl.DataFrame  # as `inlet_trace` gives it

    @classmethod
    def of(
        cls,
        furnace: Furnace,
        rows: pl.DataFrame,
        events: pl.DataFrame,
        renames: Sequence[Rename] = (),
    ) -> "WearRecord":
        names = {r.old: r.new for r in (*renames, *furnace.renames) if r.table == "recuperators"}
        trace = inlet_trace(events).with_columns(pl.col("name").replace(names))
        columns = sorted(wear_columns(furnace).intersection(rows.columns))
        return cls(furnace, rows.select("start", *columns), trace)

    def before(self, end: datetime) -> "WearRecord":
        return WearRecord(self.furnace, *(between(x, EPOCH, end) for x in (self.rows, self.trace)))

    def since(self, start: datetime) -> "WearRecord":
        parts = (each[position_of(each, start) :] for each in (self.rows, self.trace))
        return WearRecord(self.furnace, *parts)

    def followed_by(self, later: "WearRecord") -> "WearRecord":
        pairs = (self.rows, later.rows), (self.trace, later.trace)
        joined = (pl.concat(two, how="diagonal", rechunk=two[0].n_chunks() > 64) for two in pairs)
        return WearRecord(self.furnace, *joined)

    @property
    def first(self) -> datetime | None:
        return from_us(self.rows["start"].to_physical()[0]) if len(self.rows) else None

    @cached_property
    def recuperators(self) -> list["Worn"]:
        return [self._worn(each) for each in self.furnace.flue_path.recuperators]

    def _worn(self, one: Recuperator) -> "Worn":
        sums, common = columns_of(self.rows), self.furnace.recuperator
        firing_s, limits, amounts = sums["firing_s"], one.limits(common), {}
        for measure, name in _quantities(one.name).items():
            exposure = Exposure(measure.exposure or "")
            limit = limits.get(exposure, UNKNOWN if exposure in OVERHEATING else 0.0)
            # What was counted against another limit is unknown.
            counted_against = np.nan_to_num(sums[exposure.limit(one.name)])
            is_same = np.isclose(counted_against, limit * firing_s, rtol=1e-6)
            amounts[measure] = np.where(is_same, sums[name], UNKNOWN)
        trace = self.trace.filter(name=one.name)
        return Worn(
            one.name,
            one.least_large_cycle_k(common),
            self.rows["start"].to_physical().to_numpy(),
            firing_s,
            amounts,
            sums[TRACED + one.name],
            {side: sums[name] for side, name in VALVE_OPEN_S.items()},
            trace["start"].to_physical().to_numpy(),
            *(trace[name].to_numpy() for name in ("temp_k", "change_k", "rate_k_per_s")),
        )


@dataclass(frozen=True)
class Worn:
    """One recuperator over some time. NaN is unknown."""

    name: str
    large_cycle_k: float
    starts_us: Times  # this and the next four are by the ledger's rows
    firing_s: Column
    amounts: dict[Measure, Column]
    traced_s: Column
    open_s: dict[str, Column]  # of each valve
    marks_us: Times  # this and the rest are by the inlet's events
    temps_k: Column
    changes_k: Column
    rates_k_per_s: Column

    def between(self, start: datetime, end: datetime) -> "Worn":
        span_us = to_us(start), to_us(end)
        rows, marks = (slice(*at.searchsorted(span_us)) for at in (self.starts_us, self.marks_us))
        return Worn(
            self.name,
            self.large_cycle_k,
            self.starts_us[rows],
            self.firing_s[rows],
            {measure: values[rows] for measure, values in self.amounts.items()},
            self.traced_s[rows],
            {side: values[rows] for side, values in self.open_s.items()},
            self.marks_us[marks],
            *(each[marks] for each in (self.temps_k, self.changes_k, self.rates_k_per_s)),
        )

    @cached_property
    def inlet(self) -> tuple[Times, Column]:
        """Times and temperatures: each event's, and those of the mark before it."""
        times_us = np.column_stack([self.marks_us - to_us(MARK), self.marks_us]).ravel()
        temps_k = np.column_stack([self.temps_k - self.changes_k, self.temps_k]).ravel().round(1)
        return times_us[~np.isnan(temps_k)], temps_k[~np.isnan(temps_k)]

    @cached_property
    def cycles(self) -> Cycles:
        return cycles_of(self.inlet[1])

    def counted_s(self, measure: Measure) -> float:
        """The time of firing in which it was known."""
        return float(self.firing_s @ ~np.isnan(self.amounts.get(measure, self.traced_s)))

    def total(self, measure: Measure) -> float:
        """In SI. A recuperator that stood still is known to have had none of what adds."""
        values = self.amounts.get(measure, self.traced_s)
        if not (self.counted_s(measure) or (len(values) and not np.any(values + self.firing_s))):
            return UNKNOWN
        if measure is LARGE_CYCLES:
            return self.cycles.count_from(self.large_cycle_k)
        if measure in (HEATING, COOLING):
            rates = self.rates_k_per_s if measure is HEATING else -self.rates_k_per_s
            return float(np.fmax.reduce(rates, initial=0.0))
        return float(np.nansum(values))

    def by(self, edges: Sequence[datetime]) -> Iterator["Worn"]:
        return map(self.between, edges, edges[1:])
