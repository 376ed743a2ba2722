"""What each time for the work would cost, in each possible future.

A leak's choices are compared by all that they cost within the horizon. A later repair also lasts
until later, so it counts only for the rest of the horizon. Fouling comes back, so its choices are
compared by what a day of the whole cycle costs, from one cleaning to the next.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from fluewatch.engine.clock import DAY
from fluewatch.engine.periods import local_iso
from fluewatch.maintenance.fan import Fan
from fluewatch.maintenance.outlook import Outlook
from fluewatch.maintenance.results import Choice, Estimate, When
from fluewatch.physics.numeric import Column
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H

_ALIKE = 0.05  # a choice that costs this share more than the best is as good
_LEAST_CHANCE_OF_BEST = 0.6
_MOST_REGRET = 0.1  # of the cost: what knowing the future would save


class Costs(NamedTuple):
    """In money. NaN where the plant file gives none."""

    work: float
    stop: float  # an unplanned one, for that work
    stop_per_s: float


@dataclass(frozen=True)
class CostedChoices:
    outlook: Outlook
    choices: list[Choice]  # stop now, each planned stop, do nothing
    costs: Column  # [choice, future]; what they are compared by

    @cached_property
    def ranked(self) -> list[int]:
        """The cheapest first. Empty if a cost is missing."""
        means = self.costs.mean(axis=1)
        return [] if np.isnan(means).any() else np.argsort(means, kind="stable").tolist()

    @property
    def marked(self) -> list[Choice]:
        return [
            each.model_copy(update={"is_cheapest": [n] == self.ranked[:1]})
            for n, each in enumerate(self.choices)
        ]

    @property
    def is_clear(self) -> bool:
        """The cheapest is about the best in most futures, or costs little more where it is not."""
        own, best = self.costs[self.ranked[0]], self.costs.min(axis=0)
        is_mostly_best = np.mean(own <= (1 + _ALIKE) * best) >= _LEAST_CHANCE_OF_BEST
        return bool(is_mostly_best or np.mean(own - best) <= _MOST_REGRET * own.mean())

    @property
    def rival(self) -> int:
        """The choice that gains most on the cheapest, in the futures in which it does."""
        return int(np.maximum(self.costs[self.ranked[0]] - self.costs, 0).mean(axis=1).argmax())

    @property
    def hangs_on_growth(self) -> bool:
        """Rather than on the fuel that a given size wastes."""
        gap, outlook = self.costs[self.rival] - self.costs[self.ranked[0]], self.outlook
        with np.errstate(all="ignore"):
            by_size, by_cost = np.nan_to_num(
                np.corrcoef([gap, outlook.sizes[:, -1], outlook.today_w])[0, 1:]
            )
        return bool(abs(by_size) >= abs(by_cost))


def _times(outlook: Outlook, stops: Sequence[datetime]) -> Iterator[tuple[When, datetime, int]]:
    yield "stop_now", outlook.start, 0
    yield from (("planned_stop", stop, outlook.index_of(stop)) for stop in stops)
    yield "do_nothing", outlook.start + outlook.days[-1] * DAY, len(outlook.days) - 1


def _wasted(outlook: Outlook, at: tuple[np.ndarray | slice, np.ndarray | int]) -> dict[str, object]:
    fuel_j = outlook.fuel_j[at]
    return {
        "fuel_gj": Estimate.of(fuel_j / J_PER_GJ),
        "co2_t": Estimate.of(fuel_j * outlook.loss.co2_kg_per_j / KG_PER_T),
        "money": Estimate.of(outlook.money[at]),
    }


def leak_choices(
    outlook: Outlook, stops: Sequence[datetime], costs: Costs, fan: Fan | None, zone: ZoneInfo
) -> CostedChoices:
    limit_days = outlook.first_days(outlook.sizes >= outlook.loss.furnace.recuperator.leak_limit)
    if fan:
        demands = fan.demands(outlook)
        lost_s = outlook.summed(fan.lost_shares(demands))
    choices, totals = [], []
    for when, time, day in _times(outlook, stops):
        is_forced, at = limit_days <= day, (np.arange(len(limit_days)), np.minimum(limit_days, day))
        total = outlook.money[at] + costs.work * (1 - outlook.days[at[1]] / outlook.days[-1])
        total += costs.stop * (is_forced | (when == "stop_now"))
        fields = _wasted(outlook, at) | {"chance_of_limit": is_forced.mean()}
        if fan:
            # An hour's product that is lost costs what an hour's stop does.
            total += lost_s[at] * costs.stop_per_s
            fields |= {
                "chance_of_short_air": np.mean(demands[at] > 1),
                "short_t_per_h": Estimate.of(fan.short_kg_per_s(demands[at]) * S_PER_H / KG_PER_T),
                "lost_t": Estimate.of(lost_s[at] * fan.mean_kg_per_s / KG_PER_T),
            }
        totals.append(total)
        fields |= {"when": when, "at": local_iso(time, zone), "total_money": Estimate.of(total)}
        choices.append(Choice.model_validate(fields))
    return CostedChoices(outlook, choices, np.array(totals))


@dataclass(frozen=True)
class Cycle:
    """Fouling, from the last cleaning on."""

    outlook: Outlook
    began: datetime
    costs: Costs

    @cached_property
    def _days(self) -> Column:
        return (self.outlook.start - self.began) / DAY + self.outlook.days

    @cached_property
    def money_per_day(self) -> Column:
        """[future, day], if it ends on that day in a planned stop."""
        outlook, loss = self.outlook, self.outlook.loss
        so_far_j = loss.most_wasted_j(self.began) * outlook.today_w / outlook.cost.fuel_w
        so_far = so_far_j[:, None] * outlook.money_per_j
        return (self.costs.work + so_far + outlook.money) / self._days

    @property
    def best_days(self) -> np.ndarray | None:
        """For each future, as `Outlook.first_days`. None if a cost is missing."""
        if np.isnan(self.money_per_day).any():
            return None
        best = self.money_per_day.argmin(axis=1)
        return np.asarray(best + (best == len(self._days) - 1))

    def choices(self, stops: Sequence[datetime], zone: ZoneInfo) -> CostedChoices:
        outlook, costs, choices, rates = self.outlook, self.costs, [], []
        for when, time, day in _times(outlook, stops):
            stop = costs.stop if when == "stop_now" else 0.0
            rate = self.money_per_day[:, day] + stop / self._days[day]
            fields = _wasted(outlook, (slice(None), day)) | {
                "when": when,
                "at": local_iso(time, zone),
                "total_money": Estimate.of(outlook.money[:, day] + costs.work + stop),
                "money_per_day": Estimate.of(rate),
            }
            choices.append(Choice.model_validate(fields))
            rates.append(rate)
        return CostedChoices(outlook, choices, np.array(rates))
