"""What someone woken at night must know of a finding. Every channel tells these facts."""

import math
from datetime import datetime
from typing import Any, Literal
from urllib.parse import quote

from pydantic import Field

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.faults.causes import FOULING, FUEL_LEAK, LEAK, LIMIT, RICH_ZONE, STARVATION
from fluewatch.diagnosis.findings.finding import Finding, Severity
from fluewatch.diagnosis.losses.figures import Loss
from fluewatch.engine.clock import DAY
from fluewatch.engine.periods import local_iso
from fluewatch.maintenance.advice import GAS_LEAKS, SMALL_CHANCE, risk_of
from fluewatch.maintenance.plan import Planner
from fluewatch.maintenance.results import LossPlan, Recommendation
from fluewatch.outputs.output import as_extra
from fluewatch.plant.model import Plant
from fluewatch.record.identity import Kept
from fluewatch.released_names import size_key
from fluewatch.result import Figure, IsoTime, Result, Share
from fluewatch.results.losses import (
    ReportedLoss,
    reported_fouling,
    reported_ingress,
    reported_leak,
)

Act = Literal["now", "next_shift", "next_planned_stop"]
_LIMIT_NEAR = 30 * DAY  # a mill may have no planned stop within this time

_STARVED = "Tell the furnace operators, and measure CO in the flue gas. Unburnt gas can explode."
AIR_MAY_BE_SHORT = "Check that the burners get enough air at full load, and measure the flue's CO."


class Facts(Result):
    """A webhook gets these as fields, so a released one keeps its name. Null is unknown."""

    id: str
    furnace: str
    where: str | None
    causes: list[str]
    severity: Severity
    reason: str = Field(description="Why it has this severity")
    safety: str | None
    act: Act
    summary: str
    check: str
    since: IsoTime
    link: str | None
    fraction: Share = None
    low: Share = None
    high: Share = None
    as_of: IsoTime | None = Field(None, description="The end of the data behind the size")
    limit: Share = Field(None, description="Only where air may leak in a recuperator")
    is_near_limit: bool
    reaches_limit: IsoTime | None = None
    reaches_limit_earliest: IsoTime | None = None
    reaches_limit_latest: IsoTime | None = None
    fuel_gj_per_day: Figure = None
    money_per_day: Figure = None
    currency: str | None = None
    cost_is_upper_estimate: bool = False
    plan: Recommendation | None = Field(
        None, description="Only if the plant file lists planned stops"
    )


def page_link(plant: Plant, furnace: str = "") -> str | None:
    query = f"?furnace={quote(furnace, safe='')}" if furnace else ""
    return plant.service.external_url and f"{plant.service.external_url}/{query}"


def facts_of(
    plant: Plant, furnace: str, diagnosis: Diagnosis, finding: Finding, kept: Kept | None = None
) -> Facts:
    """With the record, they have the repair plan's advice too."""
    loss = _loss(plant, diagnosis, finding)
    figures = _figures(loss) if loss else {}
    if finding.family != FUEL_LEAK and size_key("leak") in finding.evidence:
        figures["limit"] = diagnosis.furnace.recuperator.leak_limit
    figures.setdefault("fuel_gj_per_day", finding.evidence.get("excess_gj_per_day"))
    urgency = _urgency(finding, diagnosis)
    with as_extra("the repair plan", furnace):
        if kept and (plan := _plan_for(finding, Planner(diagnosis, kept, plant.zone))):
            figures["plan"], urgency["act"] = plan.advice, _planned_act(plan, urgency["act"])
    return Facts(
        id=finding.key,
        furnace=furnace,
        where=finding.where,
        causes=list(finding.causes),
        severity=finding.severity,
        summary=finding.summary,
        check=finding.settled_by or finding.check_next.partition(". ")[0].rstrip(".") + ".",
        since=local_iso(finding.since, plant.zone),
        link=page_link(plant, furnace),
        **urgency,
        **figures,
    )


def _loss(plant: Plant, diagnosis: Diagnosis, finding: Finding) -> ReportedLoss | None:
    """A leak's limit is for all recuperators together, so its figures are too."""
    if finding.family == LEAK:
        return reported_leak(diagnosis, plant.zone)
    if finding.family == FOULING:
        each = reported_fouling(diagnosis, plant.zone)
        return next((x for x in each if x.where == finding.where or len(each) == 1), None)
    return reported_ingress(diagnosis, plant.zone) if finding.causes[0] == "air_ingress" else None


def _plan_for(finding: Finding, planner: Planner) -> LossPlan | None:
    if not planner.diagnosis.furnace.maintenance.planned_stops:
        return None
    if finding.family == FOULING:
        own = planner.fouling
        return next((x for x in own if x.where == finding.where or len(own) == 1), None)
    return planner.leak if finding.family == LEAK else None


def _planned_act(plan: LossPlan, act: Act) -> Act:
    """The plan knows when the next stop is. It never puts off what is critical."""
    advice = plan.advice
    if act == "now" or advice.action == "stop_now":
        return "now"
    if advice.action != "planned_stop":
        return "next_shift" if advice.action == "earlier_stop" else act
    stop = next(each for each in plan.choices if each.at == advice.at)
    is_near = risk_of(stop) > SMALL_CHANCE or plan.size.high >= (plan.limit or 1.0)
    return "next_shift" if is_near else "next_planned_stop"


def _figures(loss: ReportedLoss) -> dict[str, Any]:
    figures = loss.model_dump(include=set(Facts.model_fields) - {"where"})
    if cost := loss.cost_per_day:
        figures |= {
            "fuel_gj_per_day": cost.fuel_gj,
            "money_per_day": cost.money_with_fuel,
            "currency": cost.currency,
            "cost_is_upper_estimate": cost.is_upper_estimate,
        }
    return figures


def is_near_limit(diagnosis: Diagnosis, finding: Finding) -> bool:
    return bool(_urgency(finding, diagnosis)["is_near_limit"])


def _urgency(finding: Finding, diagnosis: Diagnosis) -> dict[str, Any]:
    safety, act, reason, is_near = None, "next_shift", "it is no matter of safety", False
    if finding.family == LIMIT:
        act, reason = "now", "the plant file gives this limit that severity"
    elif finding.family == RICH_ZONE and finding.severity == "warning":
        act, reason = "now", "no CO is known to reach the flue"
    elif finding.causes[0] == STARVATION:
        safety, reason = _STARVED, "unburnt fuel may reach the flue"
    elif finding.family == FUEL_LEAK or size_key("fuel_leak") in finding.evidence:
        safety, reason = GAS_LEAKS, "fuel gas may leak into the flue"
    elif finding.severity == "critical" and LEAK in finding.causes:
        safety, reason = AIR_MAY_BE_SHORT, "a day's leak has passed the limit"
        if finding.family != LEAK:
            reason = "if this is a leak, it has passed the limit"
    elif finding.severity == "critical":
        reason = "it may be a danger"
    elif finding.family == LEAK:
        act, reason, is_near = _leak_urgency(diagnosis.leak, finding.since, diagnosis.end)
    elif LEAK in finding.causes:
        reason = "a leak is possible, but not confirmed"
    elif finding.family == FOULING:
        act = "next_planned_stop"
    act = "now" if safety or finding.severity == "critical" else act
    return {"safety": safety, "act": act, "reason": reason, "is_near_limit": is_near}


def _leak_urgency(leak: Loss | None, since: datetime, end: datetime) -> tuple[Act, str, bool]:
    """Of a warning: when to act, why it is not critical, and whether the limit is near."""
    if leak is None or math.isnan(leak.high):
        return "next_shift", "the leak is not known to be past the limit", False
    if leak.high >= leak.furnace.recuperator.leak_limit:
        return "next_shift", "the leak may be at the limit, but is not surely past it", True
    if (reached := leak.reaches_limit[0]) and reached - end <= _LIMIT_NEAR:
        return "next_shift", "the leak is below the limit, but will reach it soon", True
    if end - since < DAY:
        reason = "the mean of the last day is below the limit. A leak this new may be larger"
        return "next_shift", reason, False
    return "next_planned_stop", "the leak is below the limit", False
