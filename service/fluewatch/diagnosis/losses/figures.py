"""A leak, a fouling or the ingress in figures: size, growth, forecast and cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # it loads `special` on first use

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.columns import Evidence, Per, run_lengths
from fluewatch.diagnosis.instruments import Instruments
from fluewatch.diagnosis.losses.course import Course, Mixture, followed
from fluewatch.diagnosis.losses.sizes import ALL_LEAKS
from fluewatch.diagnosis.witnesses.kinds import HEAT, LOST_AIR
from fluewatch.engine.clock import DAY, HOUR, from_us, to_us
from fluewatch.physics.gases import DRY_AIR
from fluewatch.physics.layout import Named
from fluewatch.physics.numeric import MOL_PER_NM3, UNKNOWN, Z_95, Column
from fluewatch.physics.quantities import FUEL_PREFIX
from fluewatch.plant.fuel_prices import mean_co2_kg_per_j
from fluewatch.plant.furnace import Furnace

ASSUMED_FAN_PRESSURE_PA = 8e3
FORECAST_DAYS = (30, 60, 90)
_FAN_INLET_M3_PER_NM3 = 293.15 / 273.15
_LIMIT_DAYS = np.geomspace(0.5, 3 * 365, 80)
_LEAST_COURSE_DAYS = 3
_PLACE_HOURS = 21 * 24  # over which the preheat that was lost tells where a leak is


class Range(NamedTuple):
    """A best estimate with its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Cost:
    """While the furnace fires as it did in its last 24 hours of evidence."""

    fuel_w: float
    low_fuel_w: float
    high_fuel_w: float
    fan_w: float
    co2_kg_per_s: float
    burnt_w: dict[str, float]  # each fuel, for the price of their mix
    is_upper_estimate: bool  # no baseline to measure a leak's lost preheat against


@dataclass(frozen=True)
class Loss:
    """Over the last 24 hours of evidence, which end `hours`. NaN is unknown."""

    name: Named
    furnace: Furnace
    hours: Evidence
    course_from: int  # the position from which its course counts: the start of the epoch
    as_of: datetime
    has_baseline: bool

    @classmethod
    def of(
        cls,
        name: Named,
        furnace: Furnace,
        hours: Evidence,
        since: datetime,
        end: datetime,
        trusted: datetime | None,
    ) -> "Loss | None":
        """`trusted` is the time from which there is a declared baseline."""
        for count in (tuning.DAY_HOURS, hours.count):
            if len(known := np.flatnonzero(np.isfinite(hours.last(count)[Per.LOSS.of(name)]))):
                hours = hours.part(slice(max(hours.count - count, 0) + known[-1] + 1))
                last = from_us(hours.start_us(-1))
                first = hours.position_of(since)
                return cls(
                    name,
                    furnace,
                    hours,
                    first,
                    min(last + HOUR, end),
                    bool(trusted and trusted <= last),
                )
        return None

    def _now(self, per: Per) -> float:
        return float(self._day[per.of(self.name)][-1])

    @cached_property
    def _day(self) -> Evidence:
        return self.hours.last(tuning.DAY_HOURS)

    @cached_property
    def fraction(self) -> float:
        return self._now(Per.LOSS)

    @cached_property
    def low(self) -> float:
        """Above zero only while a finding confirms the loss."""
        return self._now(Per.LOSS_LOW)

    @cached_property
    def high(self) -> float:
        return self._now(Per.LOSS_HIGH)

    def day_mean(self, column: str) -> float:
        return _mean(self._day[column])

    @property
    def mol_per_s(self) -> float:
        return self.fraction * self.day_mean("fan_air_mol_per_s")

    @property
    def share_of_gas(self) -> float:
        """As in ASME PTC 4.3: the leaked air's mass over that of the wet flue gas that enters."""
        beside = [
            each for each in Instruments(self.furnace).exchangers if each.where == self.name.where
        ]
        gas_kg_per_s = self.day_mean("flue_gas_kg_per_s") * (beside[0].flue_share if beside else 1)
        return self.mol_per_s * DRY_AIR.mass_kg / gas_kg_per_s

    @property
    def witnesses(self) -> dict[str, float]:
        return {kind: self.day_mean(Per.WITNESS_HOURLY.of(kind)) for kind in LOST_AIR}

    # The course

    @cached_property
    def _course(self) -> tuple[Course, float] | None:
        """With the days from the middle of its last day to the middle of the last 24 hours."""
        hours = self.hours.part(slice(self.course_from, None)).last(24 * tuning.COURSE_DAYS + 24)
        sizes, days = hours[Per.LOSS_COURSE.of(self.name)], hours.starts_us / to_us(DAY)
        series = np.array([days, sizes, hours["day_air_mol_per_s"]])
        days, *_ = series = series[:, np.isfinite(series).all(axis=0)]
        ends = np.flatnonzero(np.diff(np.floor(days)))  # of whole days
        if len(ends) < _LEAST_COURSE_DAYS:
            return None
        ends = ends[days[ends] > days[ends[-1]] - tuning.COURSE_DAYS]
        return followed(series[:, ends].tobytes()), days[-1] - days[ends[-1]]

    def ahead(self, days: Column, *, of_one_day: bool = True) -> Mixture | None:
        """Its size so many days on, if it is there, and if no new damage comes suddenly."""
        if not self._course:
            return None
        course, lag = self._course
        # A sharper comparison than the course's may have given the size.
        added = (self.fraction - self._now(Per.LOSS_COURSE)) * bool(self.low)
        deviation = self._now(Per.LOSS_DEVIATION)
        return course.ahead(days + lag, added, deviation, of_one_day=of_one_day)

    def forecast_for(self, days: Sequence[float]) -> list[Range]:
        if not (found := self.ahead(np.array([0.0, *days]))):
            return []
        (now, *_), (value, low, high) = (each := found.quantiles())[:, 0], each[:, 1:]
        growth, own = np.maximum(value - now, 0.0), self._now(Per.LOSS_COURSE)
        # What the present interval allows beyond the course: a doubted baseline, or a hidden loss.
        high = np.maximum(high, self.high + growth)
        if not self.low:
            value = self.fraction + growth * (min(self.fraction / own, 1.0) if own > 0 else 0.0)
        low = np.clip(np.maximum.accumulate(low), self.low / 2, value) * bool(self.low)
        return [Range(*each) for each in np.clip([value, low, high], 0.0, 1.0).T.tolist()]

    @cached_property
    def forecast(self) -> dict[int, Range]:
        return dict(zip(FORECAST_DAYS, self.forecast_for(FORECAST_DAYS), strict=False))

    @cached_property
    def growth_per_day(self) -> Range | None:
        """Only of a confirmed loss that clearly grows."""
        if not (self.low and self._course):
            return None
        growth = self._course[0].growth_per_day
        is_growing = growth.chance_above(0.0) > tuning.GROWING_CHANCE
        return Range(*growth.quantiles().tolist()) if is_growing else None

    def reaches(self, limit: float) -> tuple[datetime | None, datetime | None, datetime | None]:
        """When it will: likeliest, earliest and latest. None is beyond three years, or never."""
        found = self.growth_per_day and self.ahead(_LIMIT_DAYS, of_one_day=False)
        if not found or self.fraction >= limit:
            return None, None, None
        chances = np.maximum.accumulate(found.chance_above(limit))
        # The size is a mean of 24 hours, so it stands for the time 12 hours ago.
        likeliest, earliest, latest = (
            self.as_of + round(max(np.interp(level, chances, _LIMIT_DAYS) - 0.5, 0) * 24) * HOUR
            if chances[-1] >= level
            else None
            for level in (0.5, 0.025, 0.975)
        )
        return likeliest, earliest, latest

    @cached_property
    def reaches_limit(self) -> tuple[datetime | None, datetime | None, datetime | None]:
        """Of a leak."""
        return self.reaches(self.furnace.recuperator.leak_limit)

    # The cost

    @cached_property
    def _confirmed(self) -> Evidence:
        low = self.hours[Per.LOSS_LOW.of(self.name)]
        return self.hours.last(max(int(run_lengths(~(low == 0))[-1]), 1))

    @cached_property
    def _cost_share(self) -> Range:
        """Of `Per.LOSS_FUEL_W`. A leak's is from 0 at the cold end to 1 at the hot end."""
        if self.name.kind != ALL_LEAKS.kind:
            return Range(1.0, 1.0, 1.0)
        hours = self.hours.last(_PLACE_HOURS)
        hours = hours.part(hours[Per.LOSS_LOW.of(ALL_LEAKS)] > 0)
        if not len(known := [each for each in _places(hours) if np.isfinite(sum(each))]):
            return Range(UNKNOWN, 0.0, 1.0)
        shares, deviations = np.transpose(known)
        share = float(np.clip(np.average(shares, weights=deviations**-2), 0, 1))
        deviation = np.hypot(np.sum(deviations**-2) ** -0.5, tuning.PLACE_DEVIATION)
        cold, hot = scipy.special.ndtr((np.array([0.0, tuning.MOST_PLACE]) - share) / deviation)
        low, high = share + deviation * scipy.special.ndtri(
            cold + (hot - cold) * np.array([0.025, 0.975])
        )
        return Range(share, min(low, share), high)

    @cached_property
    def _costly_day(self) -> Evidence:
        return self._day.part(self._day[Per.LOSS_LOW.of(self.name)] > 0)

    @cached_property
    def _burnt_w(self) -> dict[str, float]:
        return {f.name: _mean(self._costly_day[FUEL_PREFIX + f.name]) for f in self.furnace.fuels}

    @property
    def co2_kg_per_j(self) -> float:
        """Of the fuel that a confirmed loss wastes."""
        if any(fuel.co2_factor_kg_per_j is not None for fuel in self.furnace.fuels):
            stated = mean_co2_kg_per_j(self.furnace, self._burnt_w)
            return UNKNOWN if stated is None else stated
        return _mean(self._costly_day["co2_kg_per_j"])

    @cached_property
    def cost(self) -> Cost | None:
        """Only of a confirmed loss."""
        if not self.low:
            return None
        furnace, day = self.furnace, self._costly_day
        unsure = self._now(Per.LOSS_DEVIATION) / self.fraction
        fuel_w = self._with_range(_mean(day[Per.LOSS_FUEL_W.of(self.name)]), unsure)
        leaked_nm3_per_s = self.mol_per_s / MOL_PER_NM3 * (self.name.kind == ALL_LEAKS.kind)
        pressure_pa = furnace.recuperator.fan_pressure_pa or ASSUMED_FAN_PRESSURE_PA
        fan_j_per_nm3 = _FAN_INLET_M3_PER_NM3 * pressure_pa / furnace.recuperator.fan_efficiency
        return Cost(
            *fuel_w,
            fan_w=leaked_nm3_per_s * fan_j_per_nm3,
            co2_kg_per_s=fuel_w.value * self.co2_kg_per_j,
            burnt_w=self._burnt_w,
            is_upper_estimate=bool(np.isnan(self._cost_share.value)),
        )

    def _with_range(self, most: float, unsure: float) -> Range:
        """From what is unsure of the loss's size, as a share of it, and of a leak's place."""
        share = self._cost_share
        value = share.high if np.isnan(share.value) else share.value
        gaps = value - share.low, share.high - value
        below, above = np.hypot(gaps, value * Z_95 * unsure).tolist()
        return Range(most * value, most * max(value - below, 0.0), most * (value + above))

    @cached_property
    def _showing(self) -> Evidence:
        """The hours since a confirmed loss began to show."""
        hours = self.hours.part(
            slice(min(self.course_from, self.hours.count - self._confirmed.count), None)
        )
        unconfirmed = hours.count - self._confirmed.count
        shows = ~(hours[Per.LOSS_COURSE.of(self.name)][:unconfirmed] <= 0)
        return hours.last(
            self._confirmed.count + (int(run_lengths(shows)[-1]) if unconfirmed else 0)
        )

    @property
    def _shows_since(self) -> datetime:
        return from_us(self._showing.start_us(0))

    def most_wasted_j(self, since: datetime) -> float:
        """The fuel that it has cost since then; of a leak, if that is at the hot end."""
        hours = self.hours.part(slice(self.hours.position_of(max(since, self._shows_since)), None))
        cost_w = hours[Per.LOSS_FUEL_W.of(self.name)]
        if not np.isfinite(cost_w).any():
            return UNKNOWN
        # Hours that are no evidence burn fuel too.
        burnt_j = hours.frame["fuel_burnt_j"][int(hours.rows[0]) : int(hours.rows[-1]) + 1].sum()
        cost_w, fuel_w = (each[np.isfinite(cost_w)] for each in (cost_w, hours["fuel_w"]))
        # Each hour's size is the mean of the day before it, so a rise shows half a day late.
        first, last = (cost_w / np.maximum(fuel_w, 1.0))[[0, -1]]
        late_w = (last - first) * fuel_w[-tuning.DAY_HOURS // 2 :].sum()
        return float(max(cost_w.sum() + late_w, 0.0) / max(fuel_w.sum(), 1.0)) * float(burnt_j)

    @cached_property
    def cost_so_far_j(self) -> tuple[datetime, Range] | None:
        """The fuel that a confirmed loss has cost, and the time from which it began to show."""
        if not self.low or np.isnan(most_j := self.most_wasted_j(self._shows_since)):
            return None
        hours = self._showing
        size = _mean(np.fmax(hours[Per.LOSS.of(self.name)], hours[Per.LOSS_COURSE.of(self.name)]))
        unsure = _mean(hours[Per.LOSS_DEVIATION.of(self.name)]) / size
        return self._shows_since, self._with_range(most_j, unsure)


def _places(hours: Evidence) -> Iterator[tuple[float, float]]:
    """Two estimates of a leak's place, each with its deviation.

    The heat transfer lost since the baseline is one, but soot takes some too. The other is how
    that loss follows the load: a hole's share rises at low fire, and soot's does not.
    """
    most, leak = _mean(hours["hot_end_log_ntu"]) or UNKNOWN, _mean(hours[Per.LOSS.of(ALL_LEAKS)])
    yield _mean(hours["lost_log_ntu"]) / most, _mean(hours["lost_log_ntu_deviation"]) / most
    thinness, lost, gained = series = np.array(
        [
            1 / hours["fan_air_mol_per_s"],
            hours[Per.WITNESS_HOURLY.of(HEAT)],
            hours["hourly_log_ntu"],
        ]
    )
    is_known = np.isfinite(series).all(axis=0)
    if is_known.sum() >= tuning.LONG_HOURS:
        low_fire, high_fire = np.quantile(thinness[is_known], [0.75, 0.25])
        more_lost, more_gained = (
            np.median(x[is_known & (thinness >= low_fire)])
            - np.median(x[is_known & (thinness <= high_fire)])
            for x in (lost, gained)
        )
        if more_lost > 0:
            by_flow, per_leak = _mean(hours["less_flow_log_ntu"]) / leak, most / leak
            yield (
                (by_flow - more_gained / more_lost) / per_leak,
                tuning.TILT_DEVIATION / more_lost / per_leak,
            )


def _mean(values: Column) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else UNKNOWN
