"""A loss's possible futures, drawn evenly from its forecast, and what each would waste."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import scipy  # it loads `special` on first use

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.losses.figures import Cost, Loss
from fluewatch.diagnosis.losses.sizes import ALL_LEAKS
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.periods import local_iso
from fluewatch.maintenance.results import Dates, Estimate, SizeAhead
from fluewatch.physics.numeric import UNKNOWN, Z_95, Column, Value
from fluewatch.plant.fuel_prices import money_per_j
from fluewatch.results.figures import ratio

_FUTURES = 400
# A lattice in place of random numbers: the same data always gives the same plan.
_SIZE, _FILTER, _COST, HOLE = (
    (np.arange(_FUTURES) + 0.5) * np.array([[1 / _FUTURES], [2**0.5], [3**0.5], [5**0.5]]) % 1
)
_MOST_SIZE = 0.9
_SHOWN_POINTS = 25
USUAL_TIME = 28 * DAY  # the furnace is taken to go on as in this time


def odds(share: Value) -> Value:
    """Leaked air for each unit that reaches the burners."""
    return share / (1 - share)


@dataclass(frozen=True)
class Outlook:
    """Arrays are [future, day]."""

    loss: Loss
    cost: Cost
    start: datetime
    days: Column
    sizes: Column
    firing_share: float  # of the calendar
    load_factor: float  # the usual fuel rate, over that of the day behind `cost`

    @classmethod
    def of(cls, loss: Loss, diagnosis: Diagnosis, stops: Sequence[datetime]) -> "Outlook | None":
        """None if the loss has no course yet. Each of `stops` is one of the days."""
        end, last = diagnosis.end, diagnosis.furnace.maintenance.horizon / DAY
        near, far = np.geomspace(0.5, last, 40, endpoint=False), np.linspace(0, last, 80)
        days = np.unique([*near, *far, *((stop - end) / DAY for stop in stops)])
        if not (loss.cost and (found := loss.ahead(days, of_one_day=False))):
            return None
        chosen = np.cumsum(found.weights)[:-1].searchsorted(_FILTER)
        spread = np.sqrt(found.variances[:, chosen]) * scipy.special.ndtri(_SIZE)
        # A hole does not heal.
        sizes = np.maximum.accumulate(found.means[:, chosen] + spread).T.clip(0, _MOST_SIZE)
        rows = diagnosis.wear.record.since(loss.as_of - USUAL_TIME).rows
        usual_w = loss.hours.last(USUAL_TIME // HOUR)["fuel_w"].mean()
        firing_share = ratio(*rows.select("firing_s", "known_s").sum().row(0))
        return cls(
            loss, loss.cost, end, days, sizes, firing_share, usual_w / loss.day_mean("fuel_w")
        )

    def index_of(self, time: datetime) -> int:
        return int(np.abs(self.days - (time - self.start) / DAY).argmin())

    def first_days(self, is_so: np.ndarray) -> np.ndarray:
        """For each future, the first of `days` on which it is so; or one beyond the last."""
        return np.where(is_so.any(axis=1), is_so.argmax(axis=1), len(self.days))

    def _time(self, index: int, zone: ZoneInfo) -> str:
        return local_iso(self.start + round(float(self.days[index]) * 24) * HOUR, zone)

    def dates(self, indices: np.ndarray, zone: ZoneInfo) -> Dates:
        likeliest, earliest, latest = (
            self._time(n, zone) if n < len(self.days) else None
            for n in np.quantile(indices, [0.5, 0.025, 0.975], method="nearest").tolist()
        )
        return Dates(likeliest=likeliest, earliest=earliest, latest=latest)

    def reaches(self, limit: float, zone: ZoneInfo) -> Dates:
        """The loss's own dates. It has none unless it clearly grows, but the futures may."""
        likeliest, earliest, latest = (local_iso(each, zone) for each in self.loss.reaches(limit))
        if earliest:
            return Dates(likeliest=likeliest, earliest=earliest, latest=latest)
        return self.dates(self.first_days(self.sizes >= limit), zone)

    def course(self, zone: ZoneInfo) -> list[SizeAhead]:
        days = np.linspace(0, self.days[-1], _SHOWN_POINTS)
        return [
            SizeAhead(
                at=self._time(n, zone),
                size=Estimate.of(self.sizes[:, n]),
            )
            for n in self.days.searchsorted(days).tolist()
        ]

    def summed(self, while_firing: Column) -> Column:
        """A rate's integral from the start to each day."""
        steps_s = np.diff(self.days) * DAY.total_seconds() * self.firing_share
        parts = (while_firing[:, 1:] + while_firing[:, :-1]) / 2 * steps_s
        return np.cumsum(np.insert(parts, 0, 0 * while_firing[:, 0], axis=1), axis=1)

    @cached_property
    def today_w(self) -> Column:
        """For each future: the fuel rate that today's size wastes."""
        cost = self.cost
        if cost.is_upper_estimate:
            return np.asarray(cost.low_fuel_w + _COST * (cost.high_fuel_w - cost.low_fuel_w))
        scores = scipy.special.ndtri(_COST) / Z_95
        reach = np.where(scores < 0, cost.fuel_w - cost.low_fuel_w, cost.high_fuel_w - cost.fuel_w)
        return np.asarray(np.maximum(cost.fuel_w + scores * reach, 0.0))

    @cached_property
    def _seconds_as_today(self) -> Column:
        """Fuel follows the air that leaks, or the logarithm of the heat transfer that is left."""
        today = self.loss.fraction
        if self.loss.name.kind == ALL_LEAKS.kind:
            return self.summed(np.asarray(odds(self.sizes) / odds(today) * self.load_factor))
        return self.summed(np.log1p(-self.sizes) / np.log1p(-today) * self.load_factor)

    @cached_property
    def fuel_j(self) -> Column:
        return self._seconds_as_today * self.today_w[:, None]

    @cached_property
    def money_per_j(self) -> float:
        price = money_per_j(self.loss.furnace.until(self.start), self.cost.burnt_w)
        return UNKNOWN if price is None else price

    @cached_property
    def money(self) -> Column:
        power_price = self.loss.furnace.until(self.start).economics.electricity_price_per_j
        fan = self._seconds_as_today * self.cost.fan_w * power_price if power_price else 0.0
        return self.fuel_j * self.money_per_j + fan
