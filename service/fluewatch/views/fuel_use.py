"""Delays, shifts, expected fuel, the change in fuel per tonne, and a verified saving."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import accumulate
from textwrap import wrap

from fluewatch.engine.clock import DAY
from fluewatch.fuel_use.bridge import Bridge
from fluewatch.fuel_use.expected import ExpectedFuel, FuelDay
from fluewatch.fuel_use.monthly import Month
from fluewatch.fuel_use.study import FuelUse
from fluewatch.fuel_use.verification import Verification
from fluewatch.result import Json
from fluewatch.results.figures import FIGURES
from fluewatch.results.fuel_price import FuelAmount
from fluewatch.text import (
    Scale,
    clock_text,
    decimals_for,
    figure,
    percent,
    period_text,
    signed,
    signed_percent,
)
from fluewatch.views.balance import figure_column, period_title
from fluewatch.views.charts import theme
from fluewatch.views.charts.parts import rounded
from fluewatch.views.elements import Bullets, Chart, Columns, Element, Notice, Section, Table, Text

BRIDGE_TITLE = "Why the fuel per tonne changed"
MOST_STOPS = 10
_PER_TONNE = FIGURES["gj_per_t"]


def fuel_use_sections(name: str, use: FuelUse) -> list[Section]:
    """What `fuel` prints."""
    title = period_title(name, use.start, use.end, use.timezone)
    return [Section(title, [shift_table(use)]), *study_sections(use), *bridge_sections(use.bridge)]


def study_sections(use: FuelUse) -> list[Section]:
    notes = [Bullets(use.notes, is_aside=True)] if use.notes else []
    found = [Section("Delays and heat-ups", [*_state_tables(use), *notes])]
    return [*found, expected_section(use.days, use.baseline)] if use.baseline else found


def verification_sections(name: str, result: Verification) -> list[Section]:
    title = period_title(name, result.start, result.end, result.timezone)
    basis = Text("Fuel is net heat.", is_aside=True)
    return [
        Section(title, [*saving_elements(result), basis], starts_part=True),
        expected_section(result.days, result.baseline),
        *bridge_sections(result.bridge),
    ]


def expected_section(days: Sequence[FuelDay], model: ExpectedFuel) -> Section:
    elements: list[Element] = []
    if days:
        elements.append(Text(f"Actual minus expected fuel: {signed(days[-1].cusum_gj, 1, 'GJ')}"))
    if len(days) > 1:
        elements.append(Columns([[_daily_chart(days)], [_cusum_chart(days)]]))
    return Section("Expected fuel", [*elements, _model_table(model)])


def bridge_sections(split: Bridge | None) -> list[Section]:
    if split is None:
        return []
    return [Section(BRIDGE_TITLE, [Columns([[_waterfall_chart(split)], [_bridge_table(split)]])])]


def saving_elements(result: Verification) -> list[Element]:
    reasons = [("Why", warning) for warning in result.warnings]
    doubts = [Notice("warning", "Warning", "Read this figure with care.", reasons)] * bool(reasons)
    headline = Notice("plain", "With its 95 % interval", _saving_text(result))
    basis = [Bullets(result.assumptions, is_aside=True)] * bool(result.assumptions)
    return [*doubts, headline, *_saving_tables(result), *basis]


def refusal_notice(why: str) -> Notice:
    return Notice("unknown", "No saving can be stated", f"{why[0].upper()}{why[1:]}.")


def _with_amounts(table: Table, amounts: Sequence[FuelAmount], currency: str | None) -> Table:
    """Adds the columns of fuel and CO2, and of money if there is a price."""
    headings, rows = list(table.headings), [list(row) for row in table.rows]
    columns = {"fuel_gj": "Fuel, GJ", "co2_t": "CO2, t", "money": currency or "Money"}
    for key, heading in columns.items():
        values = [getattr(amount, key) for amount in amounts]
        if known := [abs(value) for value in values if value is not None]:
            headings.append(heading)
            for row, value in zip(rows, values, strict=True):
                row.append(figure(value, max(decimals_for(max(known)) - (key == "money"), 0)))
    return replace(table, headings=headings, rows=rows)


def _state_tables(use: FuelUse) -> list[Table]:
    found, whole_gj = [], sum(each.fuel_gj or 0 for each in use.states)
    if whole_gj:
        rows = [
            [each.state.label, figure(each.hours, 1), percent((each.fuel_gj or 0) / whole_gj)]
            for each in use.states
        ]
        table = Table(["State", "Firing, h", "Of fuel"], rows)
        found.append(_with_amounts(table, use.states, use.currency))
    if stops := use.stops[:MOST_STOPS]:
        rows = [
            [
                *(stop.state.label, clock_text(stop.start), stop.shift, figure(stop.hours, 1)),
                *(percent(stop.firing_share, 0), figure(stop.temperature_drop_k)),
            ]
            for stop in stops
        ]
        caption = (
            f"The {len(stops)} of {len(use.stops)} delays and heat-ups that took the most fuel. "
            '"Firing" is the fuel rate as a share of the rate while producing. "Cooled" is the '
            "furnace temperature before the delay, minus the temperature in the delay's second "
            "half."
        )
        headings = ["Stop", "From", "Shift", "h", "Firing", "Cooled, K"]
        found.append(_with_amounts(Table(headings, rows, 3, caption), stops, use.currency))
    return found


def shift_table(use: FuelUse) -> Table:
    shifts = use.shifts
    columns = {
        "Shift": [each.shift for each in shifts],
        **figure_column("firing_hours", [each.firing_hours for each in shifts]),
        **figure_column("product_t", [each.product_t for each in shifts]),
        **figure_column("fuel_burnt_gj", [each.fuel_gj for each in shifts]),
        **figure_column("gj_per_t", [each.gj_per_t for each in shifts]),
        "Over expected": [signed_percent(each.deviation) for each in shifts],
        "Delay, h": [figure(each.delay_hours, 1) for each in shifts],
        "Firing in delay": [percent(each.delay_firing_share, 0) for each in shifts],
    }
    caption = (
        'GJ/t favours the shift with the fewest delays and the hottest charge. "Over expected" '
        "is fair to all shifts: it compares a shift's fuel with the fuel expected for that "
        "shift's work."
    )
    return Table.of(columns, caption)


def _model_table(model: ExpectedFuel) -> Table:
    rows = []
    for each in model.coefficients:
        decimals = decimals_for(each.value)
        interval = f"{figure(each.low, decimals)} to {figure(each.high, decimals)}"
        rows.append([each.label, figure(each.value, decimals, each.unit), interval])
    loads = model.holds_for
    caption = (
        f"Fitted on {model.days} days, {period_text(model.start, model.end)}. On days left out "
        f"of the fit, its error is {percent(model.held_out_cv_rmse)} (CV(RMSE)), with a bias of "
        f"{percent(model.held_out_bias)}. It is valid for days with a mean product rate of "
        f"{figure(loads.low, 1)} to {figure(loads.high, 1, loads.unit)} while the furnace is "
        "hot."
    )
    return Table(["Term of the expected fuel", "Coefficient", "95 % interval"], rows, 1, caption)


def _bridge_table(bridge: Bridge) -> Table:
    rows = [[part.cause.label, signed(part.gj_per_t, _PER_TONNE.digits)] for part in bridge.parts]
    rows.append(["Whole change", signed(bridge.change_gj_per_t, _PER_TONNE.digits)])
    before, after = bridge.before, bridge.after
    caption = (
        f"From {_PER_TONNE.text(before.gj_per_t)} in {period_text(before.start, before.end)}, to "
        f"{_PER_TONNE.text(after.gj_per_t)} in {period_text(after.start, after.end)}. Amounts "
        f"are for the {figure(after.product_t, 0, 't')} of the second period. The rest is walls, "
        "doors, the flue gas's temperature, and any part that has no figure."
    )
    table = Table(["Cause", _PER_TONNE.unit], rows, 1, caption)
    return _with_amounts(table, [*bridge.parts, bridge.change], bridge.currency)


def month_table(months: Sequence[Month]) -> Table:
    heat = Scale.for_heat(max(month.fuel_gj or 0 for month in months))
    bridged = [heat.number(each.bridged_gj) for each in months]
    columns = {
        "Month": [each.month for each in months],
        **figure_column("fuel_coverage", [each.coverage for each in months]),
        **figure_column("fuel_burnt_gj", [each.fuel_gj for each in months]),
        **({f"Bridged, {heat.unit}": bridged} if any(m.bridged_gj for m in months) else {}),
        **figure_column("co2_t", [each.co2_t for each in months]),
        **figure_column("product_t", [each.product_t for each in months]),
        **figure_column("gj_per_t", [each.gj_per_t for each in months]),
        f"Waste heat, {heat.unit}": [heat.number(each.waste_heat_gj) for each in months],
        "Peak, kW": [figure(each.waste_heat_peak_kw) for each in months],
        "Mean, kW": [figure(each.waste_heat_mean_kw) for each in months],
        "°C": [figure(each.waste_heat_temp_c) for each in months],
        "h": [figure(each.waste_heat_hours) for each in months],
    }
    caption = (
        f"Only {period_text(months[0].start, months[-1].end)} is counted, and gaps are not filled. "
        "The table follows no reporting standard."
    )
    return Table.of(columns, caption)


def _saving_text(result: Verification) -> str:
    heat = Scale.for_heat(result.expected_gj)
    amount = f"{heat.text(abs(result.saved_gj))} ± {heat.text(result.high_gj - result.saved_gj)}"
    way = "less" if result.saved_gj >= 0 else "more"
    text = f"The furnace burnt {way} than expected, by {amount} "
    text += f"({percent(abs(result.saved_fraction))}). That is against {result.baseline_name}, "
    text += f"{period_text(result.baseline.start, result.baseline.end)}."
    return (
        f"The change is too small to be sure of. {text}"
        if result.low_gj <= 0 <= result.high_gj
        else text
    )


def _saving_tables(result: Verification) -> list[Table]:
    heat, expected_gj = Scale.for_heat(result.expected_gj), result.expected_gj
    amounts = {
        "Expected": expected_gj,
        "Actual": result.actual_gj,
        "Saved": result.saved_gj,
        "95 % interval, from": result.low_gj,
        "95 % interval, to": result.high_gj,
    }
    rows = [[name, heat.number(gj), percent(gj / expected_gj)] for name, gj in amounts.items()]
    worth = figure(result.saved_co2_t, 1, "t of CO2")
    if result.saved_money is not None:
        worth += f" and {figure(result.saved_money, 0, result.currency or 'in money')}"
    caption = (
        f"{period_text(result.start, result.end)}, {percent(result.coverage)} covered. The saving "
        f"is {worth}. It includes everything that has changed since the baseline, not only the "
        "measure."
    )
    found = [Table(["Fuel", heat.unit, "Of expected"], rows, 1, caption)]
    answers = {True: "yes", False: "no", None: figure(None)}
    rows = [
        [
            *(each.name, percent(each.saved_fraction), heat.number(each.saved_gj)),
            *(heat.number(result.saved_gj), percent(each.delivered_share, 0)),
            answers[each.is_within_interval],
        ]
        for each in result.predictions
    ]
    if rows:
        headings = ["Option", "Predicted", heat.unit, f"Delivered, {heat.unit}", "Of predicted"]
        refusals = (f" {p.name}: {p.refused}" for p in result.predictions if p.refused)
        caption = "Each option is predicted alone, from the baseline." + "".join(refusals)
        found.append(Table([*headings, "Within interval"], rows, 1, caption))
    return found


def _waterfall_chart(bridge: Bridge) -> Chart:
    parts = {p.cause.label: p.gj_per_t for p in bridge.parts if p.gj_per_t is not None}
    first, last = bridge.before.gj_per_t, bridge.after.gj_per_t
    levels = list(accumulate(parts.values(), initial=first))
    digits = _PER_TONNE.digits
    changes = (signed(part, digits) for part in parts.values())
    room = max(max(levels) - min(levels), 0.02 * first)
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "y": ["<br>".join(wrap(label, 21)) for label in ("Before", *parts, "After")],
        "x": [first, *parts.values(), 0],
        "measure": ["absolute", *["relative"] * len(parts), "total"],
        "text": [figure(first, digits), *changes, figure(last, digits)],
        "textposition": "outside",
        "cliponaxis": False,
        "increasing": {"marker": {"color": theme.ORANGE}},
        "decreasing": {"marker": {"color": theme.BLUE}},
        "totals": {"marker": {"color": theme.GREY}},
        "connector": {"line": {"color": theme.MUTED, "width": 1}},
        "hovertemplate": "%{text} GJ/t<extra></extra>",
    }
    shown = [max(min(levels) - 0.5 * room, 0), max(levels) + 0.3 * room]
    layout = {
        "xaxis": {"title": {"text": _PER_TONNE.heading}, "range": shown},
        "yaxis": {"autorange": "reversed", "showgrid": False},
    }
    caption = "The scale does not start at zero." if shown[0] else ""
    return Chart({"data": [trace], "layout": layout}, "From before to after", caption, 340)


def _line(days: Sequence[FuelDay], key: str, name: str, colour: str) -> Json:
    """A day that is missing is a gap."""
    xs: list[str | None] = []
    ys: list[float | None] = []
    before = None
    for day in days:
        start = datetime.fromisoformat(day.start)
        if before and start - before > DAY:
            xs.append(None)
            ys.append(None)
        before = start
        xs.append(day.start[:19])
        ys.append(getattr(day, key))
    look = {"line": {"color": colour, "width": 2}, "marker": {"size": 5}}
    return {"name": name, "x": xs, "y": rounded(ys), "mode": "lines+markers", **look}


def _layout(title: str) -> Json:
    return {
        "xaxis": {"type": "date", "tickformat": "%-d %b", "hoverformat": "%a %Y-%m-%d %H:%M"},
        "yaxis": {"title": {"text": title}, "rangemode": "tozero", "tickformat": ",~r"},
        "hovermode": "x unified",
    }


def _daily_chart(days: Sequence[FuelDay]) -> Chart:
    days = [day for day in days if not day.is_cut_short]
    traces = [
        _line(days, "expected_gj", "Expected", theme.GREY),
        _line(days, "actual_gj", "Actual", theme.BLUE),
    ]
    if outside := [day for day in days if day.is_outside_range]:
        ring = {"color": theme.RED, "symbol": "circle-open", "size": 11}
        marks = _line(outside, "actual_gj", "Outside the baseline's range", theme.RED)
        traces.append(marks | {"mode": "markers", "marker": ring, "hoverinfo": "skip"})
    return Chart(
        {"data": traces, "layout": _layout("Fuel, GJ") | {"showlegend": True}},
        "Fuel by day",
        "Each point is the 24 hours that start at its time. A last part of a day is left out.",
    )


def _cusum_chart(days: Sequence[FuelDay]) -> Chart:
    trace = _line(days, "cusum_gj", "CUSUM", theme.BLUE)
    return Chart(
        {"data": [trace], "layout": _layout("Actual minus expected, GJ")},
        "CUSUM",
        "The running sum of actual minus expected. A level line means no change from the "
        "baseline. A falling line means a saving. A bend shows when something changed.",
    )
