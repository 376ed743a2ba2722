"""The repair plan: in full for the page and the terminal, and on one sheet for a meeting."""

from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import urlencode

from fluewatch.engine.periods import local_iso
from fluewatch.maintenance.plan import plan_of
from fluewatch.maintenance.results import (
    AfterWork,
    Dates,
    Estimate,
    FanHeadroom,
    LifeEvent,
    LossPlan,
    Recommendation,
    RepairPlan,
)
from fluewatch.result import Json
from fluewatch.text import (
    UNKNOWN_MARK,
    chance_text,
    clock_text,
    figure,
    percent,
    percent_range,
    rough,
)
from fluewatch.views.charts import theme
from fluewatch.views.elements import (
    Bullets,
    Cell,
    Chart,
    Element,
    Notice,
    Section,
    Switch,
    Table,
    Text,
    Tone,
)
from fluewatch.views.period import View, api_path
from fluewatch.views.wear import (
    EventCharts,
    event_elements,
    event_name,
    event_size,
    wear_sections,
)

PLAN_TITLE = "Repair plan"
_MOST_STOPS, _MOST_LIFE_EVENTS, _MOST_WARNINGS = 4, 20, 3
_TONES: dict[str, Tone] = {
    "stop_now": "critical",
    "earlier_stop": "critical",
    "planned_stop": "warning",
    "do_nothing": "plain",
    "undecided": "unknown",
}
_OUTCOMES: dict[str, tuple[Tone, str]] = {
    "worked": ("good", "It worked."),
    "partly_worked": ("warning", "It helped, but some of the loss is left."),
    "failed": ("critical", "It did not work."),
    "unclear": ("unknown", "The readings cannot show whether it worked."),
    "too_early": ("unknown", "It is too early to say whether it worked."),
}


def view_plan_sections(view: View) -> list[Section]:
    """As of the end of the period."""
    if not view.history.furnace.has_recuperator:
        return []
    history = view.history
    charts = EventCharts(history, view.records.windows) if view.records else None
    first, *rest = plan_sections(plan_of(history), PLAN_TITLE, charts, shown=history.warnings)
    if view.live:
        query = urlencode({"to": local_iso(history.end, history.zone)})
        sheet = f"{api_path(history.name)}/plan.html?{query}"
        first = replace(first, switch=Switch("Download", [("One page to print", sheet, False)]))
    return [first, *rest]


def plan_sections(
    plan: RepairPlan, title: str, charts: EventCharts | None = None, shown: Sequence[str] = ()
) -> list[Section]:
    """`shown` are warnings that the reader has already."""
    opening: list[Element] = [_advice_notice(plan.advice, plan)]
    warnings = (each for each in plan.warnings if each not in shown)
    opening += [Notice("warning", "Check", each) for each in warnings]
    for each in _losses(plan):
        opening += [*_loss_elements(each, plan, _MOST_STOPS), *_course_charts(each, 260)]
    sections = [Section(title, [*opening, *_fan_texts(plan.fan), *_notes(plan)])]
    if plan.after_work:
        sections.append(Section("After the last work", [_after_notice(plan.after_work, plan)]))
    for before in plan.before_leak:
        whose = f" of {before.recuperator}" * (len(plan.wear) > 1)
        span = Text(
            f"From {before.start[:10]} to the leak's onset, about {before.end[:10]}. An event "
            "before the leak need not be its cause.",
            is_aside=True,
        )
        events = event_elements(before.recuperator, before.events, charts)
        elements = [span, *(events or [Text("No harmful event is known.")])]
        sections.append(Section(f"Events{whose} before the leak", elements))
    sections += wear_sections(plan.wear, charts)
    if plan.life:
        sections.append(Section("Life history", [_life_table(plan.life)]))
    return sections


def meeting_section(name: str, plan: RepairPlan) -> Section:
    """It fits one sheet of A4, so the more losses there are, the less is said of each."""
    losses = _losses(plan)
    elements: list[Element] = [_advice_notice(plan.advice, plan)]
    for each in losses[:2]:
        elements += _loss_elements(each, plan, 4 if len(losses) == 1 else 2)
    elements += _course_charts(losses[0], 170) if len(losses) == 1 else []
    facts = [f"{_loss_name(each)}: {each.advice.headline}" for each in losses[2:]]
    facts += [each.text for each in _fan_texts(plan.fan)]
    if (after := plan.after_work) and not losses:
        elements.append(_after_notice(after, plan))
    events = [event for each in plan.before_leak for event in each.events]
    if harmful := [each for each in events if each.hours] or events:
        told = (f"{event_name(e).lower()}, {event_size(e)} ({e.start[:10]})" for e in harmful[-3:])
        facts.append(f"Before the leak: {'; '.join(told)}.")
    if plan.life:
        told = (f"{_life_name(each).lower()} {each.since[:10]}" for each in plan.life[-4:])
        facts.append(f"History: {'; '.join(told)}.")
    elements += [Bullets(facts)] * bool(facts)
    warnings = plan.warnings[-_MOST_WARNINGS:]
    if more := len(plan.warnings) - len(warnings):
        warnings.append(f"More warnings, which `fluewatch plan` prints: {more}.")
    return Section(name, [*elements, *_notes(plan, warnings)], starts_part=True)


def _losses(plan: RepairPlan) -> list[LossPlan]:
    return [each for each in (plan.leak, *plan.fouling) if each]


def _loss_name(loss: LossPlan) -> str:
    return ", ".join(filter(None, ["Leak" if loss.limit else "Fouling", loss.where]))


def _advice_notice(advice: Recommendation, plan: RepairPlan) -> Notice:
    details = [("Why", advice.reason), ("What would decide", advice.would_decide or "")]
    label = f"{'Safety' if advice.is_safety else 'Recommendation'}, as of {clock_text(plan.as_of)}"
    tone = "critical" if advice.is_safety else _TONES[advice.action]
    return Notice(tone, label, advice.headline, [each for each in details if each[1]])


def _share_text(share: Estimate) -> str:
    return f"{percent(share.value)} ({percent_range(share.low, share.high)})"


def _dates_text(dates: Dates) -> str:
    if not dates.earliest:
        return "not within the horizon"
    if not dates.likeliest:
        return f"on {dates.earliest[:10]} at the earliest, but probably not within the horizon"
    latest = dates.latest[:10] if dates.latest else "beyond the horizon"
    if latest == dates.earliest[:10]:
        return f"on {latest}"
    return f"about {dates.likeliest[:10]} ({dates.earliest[:10]} to {latest})"


def _loss_elements(loss: LossPlan, plan: RepairPlan, most_stops: int) -> list[Element]:
    of_what = "of the air" if loss.limit else f"of the heat transfer, lost since {loss.since[:10]}"
    text = f"{_loss_name(loss)}: {_share_text(loss.size)} {of_what}."
    if loss.reaches_limit:
        text += (
            f" It passes its limit of {percent(loss.limit, 0)} {_dates_text(loss.reaches_limit)}."
        )
    if loss.best_cleaning:
        text += f" The best time to clean is {_dates_text(loss.best_cleaning)}."
    if loss.advice != plan.advice:
        text += f" {loss.advice.headline} {loss.advice.would_decide or ''}"
    table = [_choice_table(loss, plan, most_stops)] if loss.choices else []
    return [Text(text.strip()), *table]


def _amounts(
    heading: str, unit: str, amounts: Sequence[Estimate | None], thousands_from: float = 20e3
) -> dict[str, list[Cell]]:
    """A column, if any is known and above zero."""
    if not (most := max((each.high for each in amounts if each), default=0)):
        return {}
    scale, unit = (1e3, f"1,000 {unit}") if most >= thousands_from else (1.0, unit)

    def cell(amount: Estimate | None) -> Cell:
        if amount is None:
            return Cell(UNKNOWN_MARK)
        value, low, high = (rough(x / scale) for x in (amount.value, amount.low, amount.high))
        return Cell(value, f"{low} to {high}" if low != high else None)

    return {f"{heading}, {unit}": [*map(cell, amounts)]}


def _choice_table(loss: LossPlan, plan: RepairPlan, most_stops: int) -> Table:
    choices = [
        each
        for n, each in enumerate(loss.choices)
        if n <= most_stops or each.is_cheapest or each.when == "do_nothing"
    ]
    money = plan.currency or "in money"
    cells = {
        **_amounts("Fuel lost", "GJ", [each.fuel_gj for each in choices], 1e6),
        **_amounts("CO2", "t", [each.co2_t for each in choices], 1e6),
        **_amounts("Worth", money, [each.money for each in choices]),
    }
    if loss.limit:
        cells["Limit comes first"] = [Cell(chance_text(c.chance_of_limit or 0)) for c in choices]
        cells |= _amounts("Short of air", "t/h", [each.short_t_per_h for each in choices])
        cells |= _amounts("In all", money, [each.total_money for each in choices])
    cells |= _amounts("Whole cycle", f"{money} a day", [each.money_per_day for each in choices])
    names = {"stop_now": "Stop now", "planned_stop": "Stop of {}", "do_nothing": "Nothing until {}"}
    labels = [
        Cell(names[each.when].format(each.at[:10]), "the cheapest" * each.is_cheapest)
        for each in choices
    ]
    caption = "Means, with 95 % intervals."
    if any(each.is_cheapest for each in choices):
        caption += (
            f" The last column includes the {loss.work}, {figure(loss.work_cost)}, and any "
            f"unplanned stop, {figure(loss.stop_cost)}."
        )
        caption += " Later work counts only for the rest of the horizon." * bool(loss.limit)
    caption += " A leak that passes its limit is repaired at once." * bool(loss.limit)
    if hidden := len(loss.choices) - len(choices):
        caption += f" Other stops, which are not shown: {hidden}."
    return Table(["Choice", *cells], [*zip(labels, *cells.values(), strict=True)], 1, caption)


def _course_charts(loss: LossPlan, height_px: int) -> list[Element]:
    known = [(clock_text(each.at), each.size) for each in loss.course if each.size]
    if not known:
        return []
    times = [time for time, _ in known]
    value, low, high = (
        [round(100 * getattr(size, key), 2) for _, size in known] for key in Estimate.model_fields
    )
    band: Json = {"x": times + times[::-1], "y": high + low[::-1], "fill": "toself", "mode": "none"}
    band |= {"name": "95 % interval", "fillcolor": theme.RED, "opacity": 0.2, "hoverinfo": "skip"}
    mean: Json = {"name": "Expected", "x": times, "y": value, "line": {"color": theme.RED}}
    top = max(*value, 100 * (loss.limit or 0)) * 1.25
    stops = [clock_text(each.at) for each in loss.choices if each.when == "planned_stop"]
    marks: Json = {"name": "Planned stop", "x": stops, "y": [0] * len(stops), "mode": "markers"}
    marks |= {"marker": {"color": theme.BLUE, "symbol": "triangle-up", "size": 11}}
    traces = [mean | {"mode": "lines"}, band, *[marks | {"cliponaxis": False}] * bool(stops)]
    if loss.limit:
        level = {"x": [times[0], times[-1]], "y": [100 * loss.limit] * 2, "mode": "lines"}
        traces.append(
            {"name": "Limit", "line": {"color": theme.INK, "dash": "dash", "width": 1}} | level
        )
    layout = {
        "xaxis": {"type": "date", "range": [times[0], times[-1]]},
        "yaxis": {"title": {"text": "%"}, "range": [0, top]},
        "showlegend": True,
    }
    title = f"{_loss_name(loss)}, if nothing is done"
    return [Chart({"data": traces, "layout": layout}, title, height_px=height_px)]


def _fan_texts(fan: FanHeadroom | None) -> list[Text]:
    if not fan:
        return []
    load = f" ({figure(fan.full_load_t_per_h, 0, 't/h')})" * bool(fan.full_load_t_per_h)
    text = (
        f"Fan: full load{load} takes {percent(1 - fan.headroom, 0)} of its capacity. The burners "
        f"run short of air from a leak of about {percent(fan.leak_at_capacity, 0)}"
    )
    text += f": {_dates_text(fan.runs_short)}." if fan.runs_short else "."
    if lost := fan.short_t_per_h_per_point:
        text += f" From there, each point of leak costs about {rough(lost, 't/h')} at full load."
    return [Text(text)]


def _notes(plan: RepairPlan, warnings: Sequence[str] = ()) -> list[Element]:
    missing = [f"For a full plan, give {', '.join(plan.missing)}."] * bool(plan.missing)
    notes = [*warnings, *missing, *plan.assumptions]
    return [Bullets(notes, is_aside=True)] if notes else []


def _after_notice(after: AfterWork, plan: RepairPlan) -> Notice:
    (tone, headline), details = _OUTCOMES[after.outcome], []
    loss, fault = ("Fouling", "fouled") if after.work == "cleaning" else ("Leak", "leaking")
    if after.before:
        now = f", and {_share_text(after.after)} after" if after.after else ""
        details.append((loss, f"{_share_text(after.before)} before{now}."))
    if avoided := after.avoided_gj_per_day:
        span = f"{rough(avoided.low)} to {rough(avoided.high)}"
        text = f"{rough(avoided.value, 'GJ')} ({span}) for each day of firing."
        details.append(("Fuel saved, by the heat balance", text))
    if saving := after.saving:
        fuel, period = saving.saved_gj, saving.baseline
        money = f", worth {rough(m, plan.currency or '')}" if (m := saving.saved_money) else ""
        text = (
            f"{rough(fuel.value, 'GJ')} ({rough(fuel.low)} to {rough(fuel.high)}){money}, up to "
            f"{saving.end[:10]}. This is against the {fault} period from {period.start[:10]} to "
            f"{period.end[:10]}."
        )
        unclear = ["The meter cannot tell this from no change."] * (fuel.low < 0 < fuel.high)
        details.append(("Fuel saved, by the meter", " ".join([text, *unclear, *saving.warnings])))
    else:
        why = f"Unknown against the {fault} period: {after.no_saving}."
        details.append(("Fuel saved, by the meter", why))
    label = ", ".join(filter(None, [after.work.capitalize(), after.recuperator]))
    return Notice(tone, f"{label}, {clock_text(after.time)}", headline, details)


def _life_name(event: LifeEvent) -> str:
    return ", ".join(filter(None, [event.kind.replace("_", " ").capitalize(), event.recuperator]))


def _life_table(life: Sequence[LifeEvent]) -> Table:
    rows: list[Sequence[str | Cell]] = [
        [
            Cell(_life_name(each), each.remark),
            clock_text(each.since),
            clock_text(each.until) if each.until else "still active" * (each.size is not None),
            "" if each.size is None else percent(each.size),
            figure(each.days_after_work),
        ]
        for each in life[::-1][:_MOST_LIFE_EVENTS]
    ]
    caption = "The JSON has the earlier ones." * (len(life) > _MOST_LIFE_EVENTS)
    return Table(["What", "Since", "Until", "Size", "Days after the last work"], rows, 3, caption)
