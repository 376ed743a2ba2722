"""Findings, the leak and warnings: what is wrong, what it costs, and what to check next."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from fluewatch.diagnosis.faults.causes import FOULING, LEAK, LIMIT
from fluewatch.diagnosis.witnesses.kinds import HABITS
from fluewatch.results.findings import ReportedFinding
from fluewatch.results.losses import (
    DailyLeakCost,
    Forecast,
    RecuperatorLeak,
    ReportedLoss,
)
from fluewatch.results.per_fuel import LeakByO2Rise
from fluewatch.results.summary import Summary
from fluewatch.text import clock_text, figure, percent, percent_range
from fluewatch.views.elements import Cell, Element, Notice, Rows, Table, Text, Tile

if TYPE_CHECKING:
    from fluewatch.diagnosis.findings.finding import Finding
    from fluewatch.record.listing import FollowedFinding

LEAK_LABEL = "Leak, last 24 h of firing"
_MOST_FINDINGS = 20
_SHOWN_DAYS = 60


def summary_elements(result: Summary) -> list[Element]:
    """The verdict, as far as a summary alone can give it."""
    elements: list[Element] = [*finding_notices(result, {})]
    if not result.findings:
        is_checked = result.detectability.checked_hours
        elements = [
            Text("No findings." if is_checked else "No findings, but a fault cannot be ruled out.")
        ]
    if ended := [finding for finding in result.findings if finding.until]:
        elements.append(findings_table(ended, len(ended)))
    return [*elements, detectability_notice(result)]


def warning_notices(warnings: Sequence[str]) -> list[Notice]:
    # One that begins with a key or a tag keeps its spelling.
    sentences = (f"T{text[1:]}" if text.startswith("the ") else text for text in warnings)
    return [Notice("warning", "Check the readings", text) for text in sentences]


def finding_name(finding: "Finding | ReportedFinding | FollowedFinding") -> str:
    if LIMIT in finding.causes:
        return f"Limit, {finding.where}"
    return " or ".join(finding.causes).replace("_", " ").capitalize().replace("o2", "O2")


def findings_table(findings: Sequence[ReportedFinding], most: int = _MOST_FINDINGS) -> Table:
    rows: Rows = [
        [
            Cell(finding_name(finding), finding.summary),
            clock_text(finding.since),
            clock_text(finding.until) if finding.until else "still active",
        ]
        for finding in findings[::-1][:most]
    ]
    caption = f"The latest {most} of {len(findings)} findings." if len(findings) > most else ""
    return Table(["Finding", "Since", "Until"], rows, 3, caption)


def finding_notices(result: Summary, states: Mapping[str, str]) -> list[Notice]:
    """Those that stand, the worst first. `states` has how far each was followed up, by its id."""
    standing = [finding for finding in result.findings if finding.until is None]
    standing.sort(key=lambda finding: finding.severity != "critical")
    return [_finding_notice(each, result, states.get(each.id)) for each in standing]


def _finding_notice(finding: ReportedFinding, result: Summary, state: str | None) -> Notice:
    leak, details = result.leak, [("Where", finding.where)] if finding.where else []
    if finding.causes[0] == LEAK and leak.fraction is not None:
        details.append(leak_detail(result))
    if loss := _loss_of(finding, result):
        details += _loss_details(loss, leak.limit)
    details.append(("Check next", finding.check_next))
    if finding.settled_by and not finding.check_next.startswith(finding.settled_by):
        details.append(("To tell the causes apart", finding.settled_by))
    label = f"{finding.severity.capitalize()}, since {clock_text(finding.since)}"
    if state in ("acknowledged", "snoozed"):
        label += f", {state}"
    return Notice(finding.severity, label, finding.summary, details)


def _loss_of(finding: ReportedFinding, result: Summary) -> ReportedLoss | None:
    fouled = [each for each in result.fouling if each.low and finding.where in (None, each.where)]
    losses = {
        LEAK: result.leak,
        "air_ingress": result.air_ingress,
        FOULING: next(iter(fouled), None),
    }
    return losses.get(finding.causes[0])


def _loss_details(loss: ReportedLoss, limit: float) -> list[tuple[str, str]]:
    details = []
    if loss.cost_per_day:
        details.append(("Cost", _cost_text(loss.cost_per_day)))
    if so_far := loss.cost_so_far:
        fuel = f"{figure(so_far.low_gj)} to {figure(so_far.high_gj, 0, 'GJ')} of fuel"
        most = figure(so_far.high_money, 0, so_far.currency or "in money")
        money = f"{figure(so_far.low_money)} to {most}"
        priced = f", or {money}" * (so_far.money is not None)
        details.append(("Cost so far", f"{fuel}{priced}, since about {so_far.since[:10]}."))
    if loss.growth_per_day:
        details.append(("Trend", _trend_text(loss, limit)))
    if loss.low and loss.forecast:
        ahead = (
            f"in {x.days} days {percent(x.fraction)} ({leak_interval(x)})" for x in loss.forecast
        )
        details.append(("Forecast", f"If no new damage comes: {'; '.join(ahead)}."))
    return details


def losses_table(result: Summary) -> Table:
    """Each recuperator's leak and fouling, and the air drawn in."""
    named: list[tuple[str, ReportedLoss | None]] = [
        *(("Leak", each) for each in result.leak.recuperators or [result.leak]),
        *(("Heat transfer lost to fouling", each) for each in result.fouling),
        ("More air drawn in than usual", result.air_ingress),
    ]
    rows: list[list[str | Cell]] = []
    for name, loss in named:
        if loss and loss.fraction is not None:
            ahead = [each for each in loss.forecast if each.days == _SHOWN_DAYS and loss.low]
            shown: list[ReportedLoss | Forecast] = [loss, *ahead]
            sizes = [Cell(percent(x.fraction), leak_interval(x)) for x in shown]
            cost = figure(loss.cost_per_day.fuel_gj if loss.cost_per_day else None)
            label = f"{name}, {loss.where}" if loss.where else name
            rows.append([label, *sizes, *[figure(None)] * (not ahead), cost])
    caption = "With 95 % intervals. A forecast and a cost need a finding that confirms the loss."
    if result.leak.low and (of_gas := result.leak.share_of_gas):
        caption += f" As in ASME PTC 4.3, the leak is {percent(of_gas)} of the flue gas by mass."
    return Table(
        ["Loss", "Last 24 h of firing", f"In {_SHOWN_DAYS} days", "GJ a day"], rows, 1, caption
    )


def witness_table(result: Summary) -> Table:
    """What each check alone takes for lost air."""
    known = {
        kind: share for kind, share in (result.leak.witnesses or {}).items() if share is not None
    }
    rows = [[HABITS[kind].label, percent(share)] for kind, share in known.items()]
    return Table(
        ["Witness", "Lost air"], rows, 1, "A leak raises them all. An instrument's error does not."
    )


def _cost_text(cost: DailyLeakCost) -> str:
    fan = f", {figure(cost.fan_kwh, 0, 'kWh')} of fan power" * bool(cost.fan_kwh)
    amounts = (
        f"{figure(cost.fuel_gj, 0, 'GJ')} of fuel{fan} and {figure(cost.co2_t, 1, 't')} of CO2"
    )
    about = "Up to" if cost.is_upper_estimate else "About"
    if cost.money is None:
        return f"{about} {amounts} a day. The plant file gives no prices."
    names = {"fuel": "fuel", "fan": "fan power", "co2": "CO2"}
    unpriced = [
        name
        for key, name in names.items()
        if key not in cost.money_covers and (fan or key != "fan")
    ]
    text = f"{about} {figure(cost.money, 0, cost.currency or 'in money')} a day: {amounts}."
    return f"{text} Not priced: {', '.join(unpriced)}." if unpriced else text


def _trend_text(loss: ReportedLoss, limit: float) -> str:
    per_day = 100 * (loss.growth_per_day or 0)
    rate = (
        f"{figure(per_day, 1)} points a day"
        if per_day >= 0.5
        else f"{figure(30 * per_day, 1)} points a month"
    )
    text = f"Growing by {rate}."
    if isinstance(loss, RecuperatorLeak) and loss.reaches_limit_earliest:
        first, last = loss.reaches_limit_earliest[:10], loss.reaches_limit_latest
        span = f"between {first} and {last[:10]}" if last else f"on {first} at the earliest"
        likeliest = f", most likely about {loss.reaches_limit[:10]}" if loss.reaches_limit else ""
        text += f" It reaches the limit of {percent(limit, 0)} {span}{likeliest}."
    return text


def is_leak_old(result: Summary) -> bool:
    """True if its last hour of evidence was before the period."""
    as_of = result.leak.as_of
    return as_of is None or datetime.fromisoformat(as_of) <= datetime.fromisoformat(result.start)


def leak_tile(result: Summary, has_recuperator: bool = True) -> Tile:
    """The one figure for a leak's size."""
    leak = result.leak
    if rise := result.o2_rise:
        return Tile(
            "Leak, by the O2 rise", percent(rise.fraction), f"{leak_interval(rise)} of the air"
        )
    if leak.low is None or leak.as_of is None:
        why = "cannot be estimated" if has_recuperator else "no recuperator"
        return Tile(LEAK_LABEL, percent(leak.fraction), why)
    note = leak_interval(leak)
    note += f", as of {clock_text(leak.as_of)}" if is_leak_old(result) else " of the air"
    return Tile(LEAK_LABEL, percent(leak.fraction), note)


def leak_interval(leak: ReportedLoss | Forecast | LeakByO2Rise) -> str:
    return percent_range(leak.low, leak.high)


def leak_detail(result: Summary) -> tuple[str, str]:
    tile, flow = leak_tile(result), figure(result.leak.flow_nm3_per_h, 0, "Nm³/h")
    return tile.label, f"{tile.value}, or {flow}. The 95 % interval is {tile.note}."


def detectability_notice(result: Summary) -> Notice:
    seen, rise = result.detectability, result.o2_rise
    details = [
        ("Limits", "" if rise else " ".join(seen.limits)),
        ("To detect smaller leaks", " ".join(seen.advice)),
    ]
    return Notice(
        "plain", "What could be detected", (rise or seen).headline, [d for d in details if d[1]]
    )
