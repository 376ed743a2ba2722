"""The signals behind each finding, over time and against load, beside the healthy period."""

from datetime import datetime

import numpy as np
import polars as pl

from fluewatch.engine.clock import HOUR
from fluewatch.engine.periods import spans_text
from fluewatch.physics.numeric import MOL_PER_NM3, Column
from fluewatch.result import Json
from fluewatch.results.figures import J_PER_GJ
from fluewatch.results.finding_places import signals_behind
from fluewatch.results.findings import ReportedFinding
from fluewatch.results.history import History
from fluewatch.results.means import LOAD, Mean, means_by, signal_means
from fluewatch.text import clock_text
from fluewatch.views.charts import theme
from fluewatch.views.charts.parts import plant_clock, rounded, shading
from fluewatch.views.charts.period import time_axis
from fluewatch.views.elements import Chart, Columns, Element, Heading, Section, Text
from fluewatch.views.findings import finding_name
from fluewatch.views.period import View

_MOST_FINDINGS = 3
_MOST_SIGNALS = 5
_MOST_POINTS = 400
_LOAD_BINS = 8
_LEAST_IN_A_BIN = 4  # hours
_HEIGHT_PX = 210


def trend_sections(view: View) -> list[Section]:
    findings = sorted(view.result.findings, key=lambda f: (not f.until, f.since), reverse=True)
    elements = [each for finding in findings[:_MOST_FINDINGS] for each in _trends(view, finding)]
    if len(findings) > _MOST_FINDINGS:
        more = f"{_MOST_FINDINGS} of {len(findings)} findings. Choose a shorter period for others."
        elements.append(Text(more, is_aside=True))
    return [Section("Signals behind the findings", elements)] if elements else []


def _trends(view: View, finding: ReportedFinding) -> list[Element]:
    history, furnace = view.history, view.history.furnace
    since = datetime.fromisoformat(finding.since)
    until = datetime.fromisoformat(finding.until) if finding.until else history.end
    means, signals = _compared_means(history), dict(furnace.all_signals())
    places = [place for place in signals_behind(finding, furnace) if place in means]
    # The diagnosis does not read these, so only a person can see whether they bear on the finding.
    recorded = [place for place in furnace.recorded_signals() if signals[place].tag_names]
    means = {place: means[place] for place in places[:_MOST_SIGNALS] + recorded}
    hours = _steady_hours(history, history.ledger.windows, means)
    healthy, note = hours.clear(), "There is no healthy period to compare with."
    begun = [period for period in furnace.healthy_periods if period[0] < since]
    if period := begun[-1] if begun else history.diagnosis.own_past:
        healthy = _steady_hours(history, view.rows(period[0], min(period[1], history.end)), means)
        kind = "healthy period" if begun else "furnace's first days without a finding"
        span = spans_text([period], history.zone)
        note = f"Compared with the {kind}, {span}, at the loads of that time."
        note = note if len(healthy) else f"No steady hours were read from the {kind}, {span}."
    during = hours.filter(pl.col("start").is_between(since, until, closed="left"))
    elements: list[Element] = [
        Heading(f"{finding_name(finding)}, since {clock_text(finding.since)}"),
        Text(f"Means of the hours of steady firing. {note}", is_aside=True),
    ]
    for place, mean in means.items():
        name = f"{furnace.label(place)}, {mean.unit} ({', '.join(signals[place].tag_names)})"
        own, usual, found = (
            rows.select("start", "load", value=pl.col(place)).drop_nulls()
            for rows in (hours, healthy, during)
        )
        if len(own):
            by_time = _over_time(view, own, usual, (since, until))
            by_load = _against_load(usual, found)
            both = {f"{name} over time": by_time, f"{name} against load": by_load}
            elements.append(Columns([[_chart(*each, mean.unit)] for each in both.items()], (3, 2)))
    return elements


def _compared_means(history: History) -> dict[str, Mean]:
    """Air follows the fuel so closely that only their ratio shows a change."""
    means = signal_means(history.furnace)
    for place, mean in means.items():
        if place.endswith(".air_flow"):
            fuel = means.get(place.replace("air_flow", "fuel_flow"), LOAD)
            means[place] = Mean(
                mean.column, "Nm³ per GJ of fuel", J_PER_GJ / MOL_PER_NM3, per=fuel.column
            )
    return means


def _steady_hours(history: History, rows: pl.DataFrame, means: dict[str, Mean]) -> pl.DataFrame:
    steady = history.diagnosis.hours.select("start", "is_evidence").filter("is_evidence")
    hours = means_by(rows, HOUR, {"load": LOAD} | means)
    return hours.join(steady, on="start", how="semi").sort("start")


def usual_at(load: Column, healthy: pl.DataFrame) -> Column:
    """The healthy median at each load; NaN at loads that the healthy hours do not span."""
    bins = min(len(healthy) // _LEAST_IN_A_BIN, _LOAD_BINS)
    if bins < 2:
        return np.full(len(load), np.nan)
    ordered = healthy.sort("load").select("load", "value").to_numpy()
    x, y = np.array([np.median(part, axis=0) for part in np.array_split(ordered, bins)]).T
    ends = ordered[[0, -1], 0]
    # Beyond the outer medians, the slope of the whole goes on.
    slope = (y[-1] - y[0]) / (x[-1] - x[0]) if x[-1] > x[0] else 0.0
    usual = np.interp(load, x, y) + slope * (load - np.clip(load, x[0], x[-1]))
    return np.where((load >= ends[0]) & (load <= ends[1]), usual, np.nan)


def _over_time(
    view: View, hours: pl.DataFrame, healthy: pl.DataFrame, span: tuple[datetime, datetime]
) -> Json:
    zone = view.history.zone
    usual = pl.Series(usual_at(hours["load"].to_numpy(), healthy)).fill_nan(None)
    means = view.step_means(hours.with_columns(gap=pl.col("value") - usual))
    steps = means.with_columns(usual=pl.col("value") - pl.col("gap"))
    times = plant_clock(steps["middle"], zone)
    lines = {"usual": ("Healthy at that load", theme.BLUE), "value": ("Measured", theme.RED)}
    traces = [
        {"name": name, "x": times, "y": rounded(steps[key]), "mode": "lines+markers"}
        | {"line": {"color": colour, "width": 1.5}, "marker": {"size": 2}}
        for key, (name, colour) in lines.items()
        if steps[key].count()
    ]
    layout = {"xaxis": time_axis(view), "shapes": [shading(*span, zone)], "hovermode": "x unified"}
    return {"data": traces, "layout": layout}


def _against_load(healthy: pl.DataFrame, during: pl.DataFrame) -> Json:
    groups = ("Healthy", healthy, theme.BLUE, "circle"), ("Finding", during, theme.RED, "diamond")
    traces = []
    for name, hours, colour, symbol in groups:
        if len(hours):
            x, y = hours.gather_every(1 + len(hours) // _MOST_POINTS).select("load", "value")
            marker = {"color": colour, "symbol": symbol, "size": 5, "opacity": 0.7}
            points = {"x": rounded(x), "y": rounded(y), "marker": marker}
            traces.append({"name": name, "mode": "markers", **points})
    return {"data": traces, "layout": {"xaxis": {"title": {"text": "Load, MW of fuel"}}}}


def _chart(title: str, figure: Json, unit: str) -> Chart:
    layout = figure["layout"] | {"yaxis": {"title": {"text": unit}}, "showlegend": True}
    return Chart(figure | {"layout": layout}, title, height_px=_HEIGHT_PX)
