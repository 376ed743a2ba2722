"""Time in which the fuel flow is not known, and the fuel that counters know across it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np
import polars as pl
from pydantic import Field

from fluewatch.diagnosis.columns import between
from fluewatch.engine.aligning import Flags
from fluewatch.engine.checked import Mark
from fluewatch.engine.clock import DAY, HOUR, Times, ceil, from_us, time_series, to_us
from fluewatch.engine.counter_events import COUNTED, LONGEST_BRIDGE, counters_of
from fluewatch.engine.ledger import quantity
from fluewatch.engine.periods import local_iso
from fluewatch.physics.numeric import Column
from fluewatch.physics.quantities import FUEL_PREFIX
from fluewatch.plant import units
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.signals import FuelFlow
from fluewatch.result import Figure, Period
from fluewatch.results.figures import J_PER_GJ, S_PER_H
from fluewatch.results.fuel_price import measured_heating_value_j
from fluewatch.results.history import History

_ROUNDING_S = 0.01
# A gap's mean flow, as a share of the highest hour's.
_MOST_FLOW = 1.25
_LEAST_FLOW = 0.02  # beside firing; less is a totaliser that was down with its logger


class FuelGap(Period):
    """The fuel flow was not known for `hours` of this span."""

    hours: float
    unknown_hours: float = Field(description="Of those, in which not every fuel has a counter")
    bridged_gj: Figure
    is_shared: bool = Field(description="The counter's rise is shared with other time, evenly")


@dataclass(frozen=True)
class Gaps:
    listed: list[FuelGap]
    bridged: pl.DataFrame  # by hour, as rows of the ledger with each fuel's heat

    @property
    def bridged_j(self) -> float | None:
        heats = [each.bridged_gj for each in self.listed if each.bridged_gj is not None]
        return sum(heats) * J_PER_GJ if heats else None

    @property
    def unknown_hours(self) -> float:
        return sum(each.unknown_hours for each in self.listed)


def rows_in(history: History, start: datetime, end: datetime) -> pl.DataFrame:
    """The history's rows must break at these times. Its first may start before it does."""
    since = start - HOUR if start <= history.start else start
    return between(history.ledger.windows, since, end)


class _Hours:
    """A span by hours, with the seconds that the ledger lacks of each."""

    def __init__(self, rows: pl.DataFrame, start: datetime, end: datetime) -> None:
        inner_us = np.arange(to_us(ceil(start, HOUR)), to_us(end), to_us(HOUR))
        self.edges_us: Times = np.unique([to_us(start), *inner_us, to_us(end)])
        self.lengths_s = np.diff(self.edges_us) / 1e6
        missing_s = self.lengths_s - self.sums(rows["start"], rows["known_s"])
        self.missing_s: Column = np.where(missing_s > _ROUNDING_S, missing_s, 0.0)

    def sums(self, times: pl.Series, values: pl.Series) -> Column:
        places = self.edges_us[1:-1].searchsorted(times.to_physical().to_numpy(), "right")
        return np.bincount(places, values.to_numpy(), len(self.lengths_s)).astype(np.float64)

    def overlap_s(self, start: datetime, end: datetime) -> Column:
        return np.diff(self.edges_us.clip(to_us(start), to_us(end))) / 1e6


def gaps_in(history: History, start: datetime, end: datetime) -> Gaps:
    """The history's rows must break at these times."""
    rows = rows_in(history, start, end)
    hours = _Hours(rows, start, end)
    count, heat_j = len(hours.lengths_s), dict[str, Column]()
    # The seconds that every counter knows, and that any does.
    all_s, any_s, is_shared = hours.missing_s.copy(), np.zeros(count), np.zeros(count, bool)
    for since, until, furnace in history.furnace.over(start, end) if hours.missing_s.any() else ():
        own = (hours.edges_us[:-1] >= to_us(since)) & (hours.edges_us[:-1] < to_us(until))
        meters = [(f, meter) for f in furnace.fuels for meter in counters_of(furnace, f) or [None]]
        all_s[own] *= bool(meters) and all(meter for _, meter in meters)
        for fuel, meter in ((fuel, meter) for fuel, meter in meters if meter):
            net_j = measured_heating_value_j(fuel, rows) or fuel.nominal_heating_value_j
            per_unit_j = _heat_per_metered_j(fuel, meter, net_j)
            for tag in meter.tag_names:
                counter = _Counter(history, fuel.name, meter, tag, per_unit_j)
                known_s, known_j, shared = counter.by_hour(hours)
                all_s[own] = np.minimum(all_s, known_s)[own]
                any_s += known_s * own
                is_shared |= shared & own
                heat_j[fuel.name] = heat_j.get(fuel.name, 0.0) + known_j * own
    total_j = sum(heat_j.values(), np.zeros(count))
    unknown_s = np.where(hours.missing_s - all_s > _ROUNDING_S, hours.missing_s - all_s, 0.0)
    listed = [
        FuelGap(
            start=local_iso(since, history.zone),
            end=local_iso(until, history.zone),
            hours=hours.missing_s[run].sum() / S_PER_H,
            unknown_hours=unknown_s[run].sum() / S_PER_H,
            bridged_gj=total_j[run].sum() / J_PER_GJ if any_s[run].any() else None,
            is_shared=bool(is_shared[run].any()),
        )
        for run, since, until in _runs(hours)
    ]
    columns = {FUEL_PREFIX + name: each for name, each in heat_j.items()}
    bridged = pl.DataFrame({"start": time_series("start", hours.edges_us[:-1]), **columns})
    return Gaps(listed, bridged.filter(any_s > 0))


def _runs(hours: _Hours) -> Iterator[tuple[slice, datetime, datetime]]:
    """Hours in a row that lack time. Beside an empty hour, it is known where a gap begins."""
    missing_s, edges_us = hours.missing_s, hours.edges_us
    is_empty = missing_s > hours.lengths_s - _ROUNDING_S
    turns = np.flatnonzero(np.diff(missing_s > 0, prepend=False, append=False))
    for first, after in turns.reshape(-1, 2):
        since_us, until_us, last = edges_us[first], edges_us[after], after - 1
        if first < last and is_empty[first + 1]:
            since_us = edges_us[first + 1] - round(missing_s[first]) * 10**6
        if first < last and is_empty[last - 1]:
            until_us = edges_us[last] + round(missing_s[last]) * 10**6
        yield slice(first, after), from_us(since_us), from_us(until_us)


def _heat_per_metered_j(fuel: FuelSettings, meter: FuelFlow, net_j: float) -> float:
    """Net heat in one of the meter's SI units, at this heating value."""
    if meter.measure is units.POWER:
        is_gross = fuel.is_metered_gross(meter)
        return net_j / float(fuel.analysed.gross_from_net_j(net_j)) if is_gross else 1.0
    return net_j * fuel.units_in(meter.measure)


@dataclass(frozen=True)
class _Counter:
    history: History
    fuel: str
    meter: FuelFlow
    tag: str
    per_unit_j: float

    def by_hour(self, hours: _Hours) -> tuple[Column, Column, Flags]:
        """Of the missing time: the seconds that it knows, their heat, and if that is a share."""
        start, end = (from_us(hours.edges_us[n]) for n in (0, -1))
        reach = 2 * LONGEST_BRIDGE + DAY
        events = self.history.events("counter", start - reach, end + reach).filter(name=self.tag)
        counted = events.filter(pl.col("start").is_between(start, end, "left"), details=COUNTED)
        lengths_s = (counted["end"] - counted["start"]).dt.total_microseconds() / 1e6
        known_s = hours.sums(counted["start"], lengths_s)
        known_j = hours.sums(counted["start"], counted["value"]) * self.per_unit_j
        is_shared = np.zeros(len(known_s), bool)
        marks = events.filter(pl.col("details") != COUNTED)
        ends = marks.filter(pl.col("details").is_in([Mark.FIRST, Mark.LAST]))
        for (since, before, opens), (until, after, closes) in pairwise(
            ends.select("start", "value", "details").rows()
        ):
            if (opens, closes) != (Mark.LAST, Mark.FIRST) or until <= start or since >= end:
                continue
            heat_j = self._across((since, until), after - before, marks)
            if heat_j is not None:
                length_s = (until - since).total_seconds()
                own_s = np.minimum(hours.overlap_s(since, until), hours.missing_s)
                known_s, known_j = known_s + own_s, known_j + heat_j * own_s / length_s
                is_shared |= (own_s > 0) & (own_s.sum() < length_s - 1)
        return np.minimum(known_s, hours.missing_s), known_j, is_shared

    def _across(
        self, silence: tuple[datetime, datetime], rise: float, marks: pl.DataFrame
    ) -> float | None:
        """The heat in a silence. None unless just one count of rollovers makes it possible."""
        since, until = silence
        length = until - since
        # A counter that is reset again and again may have been reset unseen.
        for mark, reach in ((Mark.RESET, length + DAY), (Mark.JUMP, HOUR)):
            near = pl.col("start").is_between(since - reach, until + reach)
            if length > LONGEST_BRIDGE or len(marks.filter(near, details=mark.value)):
                return None
        rows = rows_in(self.history, since - LONGEST_BRIDGE, until + LONGEST_BRIDGE)
        rates = rows.group_by(pl.col("start").dt.truncate(HOUR)).agg(
            w=quantity(rows, FUEL_PREFIX + self.fuel).sum() / pl.col("known_s").sum()
        )
        full_j = max(rates["w"].drop_nans(), default=0.0) * length.total_seconds()
        heat_j = rise * self.per_unit_j
        lap_j = (self.meter.rollover or np.inf) * self.meter.tag_conversion.scale * self.per_unit_j
        if heat_j < 0:
            heat_j += lap_j
        if not 0 <= heat_j <= _MOST_FLOW * full_j < heat_j + lap_j:
            return None
        beside = rates.filter(pl.col("start").is_between(since - HOUR, until))["w"]
        is_firing = len(beside) and (beside * length.total_seconds() > _LEAST_FLOW * full_j).all()
        return None if is_firing and heat_j < _LEAST_FLOW * full_j else heat_j
