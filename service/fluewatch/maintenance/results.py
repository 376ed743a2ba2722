"""The repair plan as it is given out."""

from typing import Literal

import numpy as np
from pydantic import Field

from fluewatch.physics.numeric import Column
from fluewatch.record.entries import Work
from fluewatch.result import Figure, IsoTime, Period, Result, Share
from fluewatch.results.wear import RecuperatorWear, ReportedWearEvent

When = Literal["stop_now", "planned_stop", "do_nothing"]
# The most urgent first.
Action = Literal["stop_now", "earlier_stop", "planned_stop", "undecided", "do_nothing"]


class Estimate(Result):
    """What is to be expected, with its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, futures: Column) -> "Estimate | None":
        if np.isnan(mean := float(futures.mean())):
            return None
        low, high = np.quantile(futures, [0.025, 0.975]).tolist()
        return cls(value=mean, low=min(low, mean), high=max(high, mean))


class SizeAhead(Result):
    at: IsoTime
    size: Estimate | None


class Dates(Result):
    """With the 95 % interval. Null is beyond the horizon, or never."""

    likeliest: IsoTime | None
    earliest: IsoTime | None
    latest: IsoTime | None


class Choice(Result):
    """What is lost until the work. A leak that passes its limit first forces an unplanned stop."""

    when: When
    at: IsoTime = Field(description="Of do_nothing: the end of the horizon")
    fuel_gj: Estimate | None
    co2_t: Estimate | None
    money: Estimate | None = Field(description="That fuel, and its CO2 and fan power if priced")
    chance_of_limit: Share = None
    chance_of_short_air: Share = None
    short_t_per_h: Estimate | None = Field(None, description="Lost at full load, by then")
    lost_t: Estimate | None = None
    total_money: Estimate | None = Field(description="With the stop, lost tonnes and the work")
    money_per_day: Estimate | None = Field(None, description="Of the whole fouling cycle")
    is_cheapest: bool = False


class Recommendation(Result):
    action: Action
    work: Work | None = None
    at: IsoTime | None = None
    headline: str
    reason: str
    would_decide: str | None = Field(None, description="The measurement or the key that is missing")
    is_safety: bool = False


class LossPlan(Result):
    where: str | None
    since: IsoTime = Field(description="The leak's onset, or the start of the fouling cycle")
    size: Estimate
    course: list[SizeAhead] = Field([], description="If nothing is done")
    limit: Share = None
    reaches_limit: Dates | None = None
    best_cleaning: Dates | None = Field(None, description="If a stop were planned for every day")
    work: Work
    work_cost: Figure
    stop_cost: Figure = Field(description="Of an unplanned stop for the work")
    choices: list[Choice]
    advice: Recommendation


class FanHeadroom(Result):
    capacity_nm3_per_h: float
    full_load_nm3_per_h: float = Field(description="What the fan must give, with today's leak")
    headroom: float = Field(description="The share of its capacity that is left")
    full_load_t_per_h: Figure
    leak_at_capacity: Share = Field(description="The leak from which the burners are short of air")
    short_t_per_h_per_point: Figure = Field(description="Lost at full load by one point more")
    runs_short: Dates | None = Field(description="Null without a confirmed leak")


class EventsBeforeLeak(Period):
    recuperator: str
    events: list[ReportedWearEvent]


class MeasuredSaving(Period):
    """Metered fuel since the work, against that of `baseline`."""

    baseline: Period
    saved_gj: Estimate
    saved_fraction: float
    saved_money: Figure
    warnings: list[str]


class AfterWork(Result):
    work: Work
    time: IsoTime
    recuperator: str | None
    outcome: Literal["worked", "partly_worked", "failed", "unclear", "too_early"]
    before: Estimate | None = Field(description="The leak or the fouling")
    after: Estimate | None
    avoided_gj_per_day: Estimate | None = Field(description="By the heat balance")
    saving: MeasuredSaving | None
    no_saving: str | None = Field(description="Why none can be measured")


class LifeEvent(Result):
    kind: Literal["leak", "fuel_leak", "fouling", "repair", "cleaning", "replacement"]
    recuperator: str | None
    since: IsoTime
    until: IsoTime | None = Field(description="Of a finding that has ended")
    size: Share = Field(description="Of a leak, the largest")
    days_after_work: Figure = Field(description="Since the last work against the same fault")
    remark: str


class RepairPlan(Result):
    as_of: IsoTime
    timezone: str
    currency: str | None
    horizon_days: float
    advice: Recommendation
    leak: LossPlan | None
    fouling: list[LossPlan]
    fan: FanHeadroom | None
    wear: list[RecuperatorWear]
    before_leak: list[EventsBeforeLeak]
    after_work: AfterWork | None
    life: list[LifeEvent]
    missing: list[str] = Field(description="Keys of the plant file that would complete the plan")
    warnings: list[str]
    assumptions: list[str]
