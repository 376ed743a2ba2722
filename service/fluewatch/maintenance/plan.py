"""The `plan` job: for a leak and for each fouling, the choices and one recommendation."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, get_args
from zoneinfo import ZoneInfo

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.faults.causes import FOULING, FUEL_LEAK, LEAK
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.diagnosis.losses.figures import Loss
from fluewatch.engine.clock import DAY, HOUR, ceil
from fluewatch.engine.periods import local_iso, local_text
from fluewatch.errors import InputError
from fluewatch.maintenance import advice
from fluewatch.maintenance.choices import CostedChoices, Costs, Cycle, leak_choices
from fluewatch.maintenance.fan import Fan
from fluewatch.maintenance.life import after_work, before_leak, life_of, onset_of, size_of
from fluewatch.maintenance.outlook import USUAL_TIME, Outlook
from fluewatch.maintenance.results import Action, Dates, LossPlan, Recommendation, RepairPlan
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.plant.fuel_prices import mean_fuel_price_per_j
from fluewatch.plant.maintenance import Maintenance
from fluewatch.record.entries import Work
from fluewatch.record.identity import Kept
from fluewatch.record.works import ENDS_A_LEAK, ENDS_FOULING, Done, latest, works_of
from fluewatch.results.figures import S_PER_H
from fluewatch.results.history import History
from fluewatch.results.wear import reported_wear
from fluewatch.text import rough

_OLD_EVIDENCE = 7 * DAY
_MOST_NAMED_STOPS = 3


@dataclass(frozen=True)
class Planner:
    """As of the diagnosis's end. It reads nothing, so an alert can ask it too."""

    diagnosis: Diagnosis
    kept: Kept
    zone: ZoneInfo

    @property
    def _given(self) -> Maintenance:
        return self.diagnosis.furnace.maintenance

    @cached_property
    def works(self) -> list[Done]:
        return works_of(self.kept, self.diagnosis.furnace, self.diagnosis.end)

    @cached_property
    def stops(self) -> list[datetime]:
        end = self.diagnosis.end
        return [t for t in self._given.stops(self.zone) if end < t <= end + self._given.horizon]

    @cached_property
    def _standing(self) -> list[Finding]:
        return [each for each in self.diagnosis.findings if each.until is None]

    def _finding(self, family: str) -> Finding | None:
        return next((each for each in self._standing if each.family == family), None)

    @cached_property
    def _fan(self) -> Fan | str | None:
        """Or why there is none."""
        try:
            return Fan.of(self.diagnosis)
        except InputError as error:
            return str(error)

    @property
    def fan(self) -> Fan | None:
        return self._fan if isinstance(self._fan, Fan) else None

    def _outlook(self, loss: Loss, since: datetime | None) -> Outlook | None:
        """What came before the last work says nothing of the course after it."""
        first = max(loss.course_from, loss.hours.position_of(since) if since else 0)
        return Outlook.of(replace(loss, course_from=first), self.diagnosis, self.stops)

    def _costs(self, cost: float | None, takes: timedelta | None) -> Costs:
        per_hour = self._given.stop_cost_per_hour
        per_s = UNKNOWN if per_hour is None else per_hour / S_PER_H
        stop = per_s * takes.total_seconds() if takes else UNKNOWN
        return Costs(UNKNOWN if cost is None else cost, stop, per_s)

    def missing(self, loss: Loss, work: Work) -> list[str]:
        """The keys that its costs need."""
        takes = "cleaning_takes" if work == "cleaning" else "repair_takes"
        keys = "planned_stops", f"{work}_cost", "stop_cost_per_hour", takes
        found = [f"maintenance.{key}" for key in keys if getattr(self._given, key) in (None, ())]
        furnace, burnt_w = loss.furnace.until(self.diagnosis.end), loss.cost and loss.cost.burnt_w
        is_priced = mean_fuel_price_per_j(furnace, burnt_w or {}) is not None
        return found if is_priced else [*found, "economics.fuel_price"]

    def _advice(
        self, compared: CostedChoices, work: Work, due: list[Dates | None]
    ) -> Recommendation:
        loss = compared.outlook.loss
        if not self.stops:
            return advice.NO_STOP
        if compared.ranked:
            return advice.by_cost(compared, work, loss.furnace.economics.currency or "")
        missing = ", ".join(self.missing(loss, work)) or "the fuel that it wastes, which is unknown"
        return advice.by_risk(compared, work, due, missing)

    # Fouling

    @cached_property
    def fouled(self) -> list[Loss]:
        losses = () if self._finding(FUEL_LEAK) else self.diagnosis.losses.values()
        return [each for each in losses if each.name.kind == FOULING and each.low]

    def _clean_since(self, loss: Loss) -> datetime:
        """The last time that it was cleaned, declared healthy, or seen to have become clean."""
        diagnosis, where = self.diagnosis, loss.name.where
        cleaned = latest(self.works, ENDS_FOULING, where)
        found = (f for f in diagnosis.findings if f.family == FOULING)
        times = [
            cleaned.time if cleaned else None,
            *(start for start, _ in diagnosis.furnace.healthy_periods if start < diagnosis.end),
            *(each.until for each in found if each.where in (None, where)),
            diagnosis.wear.record.first,
        ]
        return max(filter(None, times))

    @cached_property
    def fouling(self) -> list[LossPlan]:
        return [self._fouling_plan(each) for each in self.fouled]

    def _fouling_plan(self, loss: Loss) -> LossPlan:
        began = self._clean_since(loss)
        costs = self._costs(self._given.cleaning_cost, self._given.cleaning_takes)
        fields = self._outline(loss, began, "cleaning", costs)
        if not (outlook := self._outlook(loss, began)):
            return LossPlan(**fields, choices=[], advice=advice.TOO_EARLY)
        cycle = Cycle(outlook, began, costs)
        compared, best = cycle.choices(self.stops, self.zone), cycle.best_days
        return LossPlan(
            **fields,
            course=outlook.course(self.zone),
            best_cleaning=None if best is None else outlook.dates(best, self.zone),
            choices=compared.marked,
            advice=self._advice(compared, "cleaning", []),
        )

    def _outline(self, loss: Loss, since: datetime, work: Work, costs: Costs) -> dict[str, Any]:
        return {
            "since": local_iso(since, self.zone),
            "where": loss.name.where,
            "size": size_of(loss),
            "work": work,
            "work_cost": costs.work,
            "stop_cost": costs.stop,
        }

    # The leak

    @cached_property
    def _repaired(self) -> datetime | None:
        repair = latest(self.works, ENDS_A_LEAK, None)
        return ceil(repair.time, HOUR) if repair else None

    @cached_property
    def leak_outlook(self) -> Outlook | None:
        leak = self.diagnosis.leak
        return self._outlook(leak, self._repaired) if leak else None

    def _leak_work(self) -> tuple[Work, float | None]:
        """A replacement also ends fouling, so it is worth a cleaning that is due anyway."""
        given = self._given
        is_due = any(each.advice.work == "cleaning" for each in self.fouling)
        repair = math.inf if given.repair_cost is None else given.repair_cost
        replacement = math.inf if given.replacement_cost is None else given.replacement_cost
        if replacement < repair + is_due * (given.cleaning_cost or 0):
            return "replacement", replacement
        return "repair", given.repair_cost

    @cached_property
    def leak(self) -> LossPlan | None:
        loss, finding = self.diagnosis.leak, self._finding(LEAK)
        if not (loss and loss.low and finding) or self._finding(FUEL_LEAK):
            return None
        (work, cost), limit = self._leak_work(), loss.furnace.recuperator.leak_limit
        costs, outlook = self._costs(cost, self._given.repair_takes), self.leak_outlook
        fields = self._outline(loss, onset_of(finding, loss), work, costs)
        fields |= {
            "where": finding.where,
            "limit": limit,
            "choices": [],
            "advice": advice.TOO_EARLY,
        }
        if outlook:
            compared = leak_choices(outlook, self.stops, costs, self.fan, self.zone)
            reaches = outlook.reaches(limit, self.zone)
            short = self.fan.headroom(outlook, self.zone).runs_short if self.fan else None
            course = outlook.course(self.zone)
            fields |= {"course": course, "reaches_limit": reaches, "choices": compared.marked}
            if self.diagnosis.end - finding.since >= DAY:
                fields["advice"] = self._advice(compared, work, [reaches, short])
        first = loss.hours.position_of(self._repaired) if self._repaired else -tuning.DAY_HOURS
        # A day at low fire overstates a hole, so its usual size must be past the limit too.
        is_past = not outlook or (fields["choices"][0].chance_of_limit or 0) >= 0.5
        if loss.fraction >= limit and is_past and loss.hours.count - first >= tuning.DAY_HOURS:
            fields["advice"] = advice.past_the_limit(work, loss.fraction, limit)
        return LossPlan(**fields)

    @cached_property
    def advice(self) -> Recommendation:
        """Safety comes first, then a leak, unless the fouling is more urgent."""
        if unsafe := advice.for_safety(self._standing):
            return unsafe
        if self.leak and self.leak.advice.action == "undecided":
            return self.leak.advice
        own = [
            self.leak.advice if self.leak else advice.doubt_of_leak(self.diagnosis, self._standing),
            *(each.advice for each in self.fouling),
            advice.TOO_EARLY if self._finding(FOULING) and not self.fouling else None,
            advice.NOTHING_FOUND,
        ]
        return min(filter(None, own), key=lambda each: get_args(Action).index(each.action))

    @property
    def warnings(self) -> list[str]:
        end, given, zone = self.diagnosis.end, self._given, self.zone
        stops, found = given.stops(zone), [self._fan] if isinstance(self._fan, str) else []
        if past := [f"{stop.astimezone(zone):%Y-%m-%d}" for stop in stops if stop <= end]:
            named = ", ".join(past[-_MOST_NAMED_STOPS:])
            more = f" and {len(past) - _MOST_NAMED_STOPS} more" * (len(past) > _MOST_NAMED_STOPS)
            found.append(
                f"maintenance.planned_stops: left out, because in the past: {named}{more}. The "
                f"plan is as of {local_text(end, zone)}, where the data ends."
            )
        if stops and not self.stops and stops[-1] > end:
            found.append("maintenance.planned_stops: the next stop is beyond maintenance.horizon.")
        if (leak := self.diagnosis.leak) and end - leak.as_of > _OLD_EVIDENCE:
            found.append(f"The last steady firing was at {local_text(leak.as_of, zone)}.")
        replaced = latest(self.works, ["replacement"], None)
        later = (each for each in self.works if not (replaced and each.time < replaced.time))
        repairs = sum(each.work == "repair" for each in later)
        spent = (repairs + 1) * (given.repair_cost or 0)
        if self.leak and repairs and spent >= (given.replacement_cost or math.inf):
            found.append(
                f"With this one, {repairs + 1} repairs cost about {rough(spent)}, as much as a "
                "replacement. Consider that."
            )
        return found


def plan_of(history: History) -> RepairPlan:
    """As of the period's end, from all that is known before it."""
    furnace, zone, diagnosis = history.furnace, history.zone, history.diagnosis
    if not furnace.has_recuperator:
        raise InputError(f"furnace {history.name!r} has no recuperator")
    planner, record = Planner(diagnosis, history.kept, zone), diagnosis.wear.record
    leak, fan, end = planner.leak, planner.fan, diagnosis.end
    missing = [key for each in planner.fouled for key in planner.missing(each, "cleaning")]
    if leak and diagnosis.leak:
        missing = [*planner.missing(diagnosis.leak, leak.work), *missing]
        missing += ["maintenance.fan_capacity"] * (not furnace.maintenance.fan_capacity_mol_per_s)
    assumptions = [
        f"The furnace goes on firing as in its last {USUAL_TIME.days} days, and no new damage "
        "comes suddenly."
    ]
    return RepairPlan(
        as_of=local_iso(end, zone),
        timezone=zone.key,
        currency=furnace.economics.currency,
        horizon_days=furnace.maintenance.horizon / DAY,
        advice=planner.advice,
        leak=leak,
        fouling=planner.fouling,
        fan=fan.headroom(planner.leak_outlook, zone) if fan else None,
        wear=reported_wear(record, history.kept, zone, record.first or history.start, end),
        before_leak=before_leak(diagnosis, zone),
        after_work=after_work(history, planner.works),
        life=life_of(diagnosis, planner.works, zone),
        missing=list(dict.fromkeys(missing)),
        warnings=[*history.warnings, *planner.warnings],
        assumptions=[*assumptions * bool(leak or planner.fouling), *history.kept.assumptions],
    )
