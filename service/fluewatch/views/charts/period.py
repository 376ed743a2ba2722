"""The Plotly figures of the page and the report. Unknown is null, which Plotly draws as a gap."""

from collections.abc import Sequence
from datetime import datetime
from itertools import accumulate, cycle, pairwise
from zoneinfo import ZoneInfo

import polars as pl

from fluewatch.diagnosis.witnesses.kinds import HABITS
from fluewatch.engine.clock import DAY
from fluewatch.result import Json
from fluewatch.results.figures import FIGURES, Definition
from fluewatch.results.histogram import Histogram
from fluewatch.results.series import figures_by
from fluewatch.studies.equipment import HIGH_GRADE_C, MEDIUM_GRADE_C
from fluewatch.views.charts import theme
from fluewatch.views.charts.parts import dashed_level, plant_clock, plant_time, rounded, shading
from fluewatch.views.elements import Chart
from fluewatch.views.findings import LEAK_LABEL, finding_name
from fluewatch.views.period import View

_WITNESSES = {
    "oxygen": (theme.BLUE, "circle"),
    "heat": (theme.ORANGE, "diamond"),
    "o2_rise": (theme.GREEN, "square"),
    "air_meters": (theme.PURPLE, "triangle-up"),
    "fan": (theme.SKY, "cross"),
}
_GRADES = (
    ("Low", MEDIUM_GRADE_C, theme.SKY),
    ("Medium", HIGH_GRADE_C, theme.ORANGE),
    ("High", 1e9, theme.RED),
)
_SHIFT_COLOURS = (theme.SKY, theme.BLUE, theme.GREY, theme.ORANGE, theme.GREEN, theme.PURPLE)
_MOST_NAMED_FINDINGS = 3
_OFF_SCALE = 2.5  # times the median GJ/t: an hour with next to no tonnage
_ROOM = 0.25  # of an axis, beyond the levels that last
_PER_TONNE, _THROUGHPUT = FIGURES["gj_per_t"], FIGURES["throughput_t_per_h"]


def _axis(title: str, **more: object) -> Json:
    return {"title": {"text": title}, **more}


def _hover(axis: str, shown: Definition) -> str:
    return f"%{{{axis}:.{shown.digits}f}} {shown.unit}"


def time_axis(view: View) -> Json:
    history = view.history
    return {
        "type": "date",
        "range": [plant_time(time, history.zone) for time in history.period],
        "hoverformat": "%a %Y-%m-%d %H:%M",
        "tickformatstops": [
            {"dtickrange": [None, 86_399_999], "value": "%H:%M\n%-d %b"},
            {"dtickrange": [86_400_000, "M1"], "value": "%-d %b"},
            {"dtickrange": ["M1", None], "value": "%b %Y"},
        ],
        "tickangle": 0,
    }


def witness_chart(view: View) -> Chart | None:
    history, hours = view.history, view.witnesses
    if all(hours[name].is_null().all() for name in (*_WITNESSES, "leak")):
        return None
    rows = view.step_means(hours)
    times = plant_clock(rows["middle"], history.zone)
    traces = _leak_traces(rows, times) if rows["leak"].count() else []
    traces += [
        {
            "name": f"{HABITS[key].label} witness",
            "x": times,
            "y": rounded(rows[key], 100),
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 7 if len(rows) < 50 else 4},
            "hovertemplate": "%{y:.1f} %",
        }
        for key, (colour, symbol) in _WITNESSES.items()
        if rows[key].count()
    ]
    shapes, notes = _finding_shading(view)
    if rows["leak"].count():
        limit = 100 * history.furnace.recuperator.leak_limit
        shapes.append(dashed_level(limit, theme.MUTED))
        notes.append(_note("Leak limit", x=0, xref="paper", y=limit, yanchor="top"))
    scale, off_scale = _without_spikes(rows, history.furnace.recuperator.leak_limit)
    layout = {
        "xaxis": time_axis(view),
        "yaxis": _axis("Lost air, % of combustion air", rangemode="tozero", **scale),
        "shapes": shapes,
        "annotations": notes,
        "hovermode": "x unified",
        "showlegend": True,
    }
    return Chart(
        {"data": traces[::-1], "layout": layout},
        f"Lost air by each witness, {'daily means' if view.step == 'day' else 'hourly'}",
        "A witness is an estimate of the lost air from one set of instruments. A leak raises "
        "several witnesses together, and a faulty instrument raises only those that use it. "
        "After a healthy period, each witness shows the change since that period. The leak and "
        "its interval are over the last 24 h of firing. Findings are shaded. Stops, start-ups "
        f"and missing data are gaps.{off_scale}",
        340,
    )


def _without_spikes(rows: pl.DataFrame, limit: float) -> tuple[Json, str]:
    """The axis's range, and a word on what it leaves out. What lasts three steps is no spike."""
    witnesses = [rows[key].drop_nulls() for key in _WITNESSES]
    lasting = [each.rolling_median(5) if len(each) >= 5 else each for each in witnesses]
    levels = [0.0, limit, *pl.concat([*lasting, rows["leak_high"]]).drop_nulls()]
    room = _ROOM * (max(levels) - min(levels))
    low, high = min(levels) - room, max(levels) + room
    if not (spikes := sum((~each.is_between(low, high)).sum() for each in witnesses)):
        return {}, ""
    return {"range": [100 * low, 100 * high]}, f" Spikes off the scale: {spikes}."


def _leak_traces(rows: pl.DataFrame, times: Sequence[str]) -> list[Json]:
    low, high = (rounded(rows[name], 100) for name in ("leak_low", "leak_high"))
    runs = rows.with_row_index().with_columns(run=pl.col("leak").is_null().cum_sum())
    xs: list[str | None] = []
    ys: list[float | None] = []
    # One closed outline for each unbroken run: Plotly would fill across a gap.
    for run in runs.drop_nulls("leak").group_by("run", maintain_order=True).agg("index")["index"]:
        there, back = run.to_list(), run.to_list()[::-1]
        xs += [*(times[n] for n in there + back), None]
        ys += [*(high[n] for n in there), *(low[n] for n in back), None]
    interval: Json = {
        "name": "95 % interval",
        "x": xs,
        "y": ys,
        "fill": "toself",
        "hoverinfo": "skip",
    }
    interval |= {"mode": "lines", "line": {"color": theme.RED, "width": 1}, "fillcolor": theme.RED}
    line = {
        "name": LEAK_LABEL,
        "x": times,
        "y": rounded(rows["leak"], 100),
        "customdata": list(zip(low, high, strict=True)),
        "mode": "lines",
        "line": {"color": theme.RED, "width": 2.5},
        "hovertemplate": "%{y:.1f} % (%{customdata[0]:.1f} to %{customdata[1]:.1f})",
    }
    return [line | {"legendrank": 1}, interval | {"opacity": 0.22, "legendrank": 2}]


def _note(text: str, **place: object) -> Json:
    return {"text": theme.chart_text(text), "showarrow": False, "xanchor": "left", **place}


def _finding_shading(view: View) -> tuple[list[Json], list[Json]]:
    history, findings = view.history, view.result.findings
    shapes: list[Json] = []
    notes: list[Json] = []
    for n, finding in enumerate(findings):
        since = max(datetime.fromisoformat(finding.since), history.start)
        until = datetime.fromisoformat(finding.until) if finding.until else history.end
        shapes.append(shade := shading(since, until, history.zone))
        if len(findings) <= _MOST_NAMED_FINDINGS:
            is_late = since - history.start > 0.6 * (history.end - history.start)
            place = {"x": shade["x1"], "xanchor": "right"} if is_late else {"x": shade["x0"]}
            low = {"y": 0, "yref": "paper", "yanchor": "bottom", "yshift": 16 * n}
            name = finding_name(finding) if len(finding.causes) == 1 else "Cause unclear"
            notes.append(_note(name, font={"color": theme.INK}, **place, **low))
    return shapes, notes


def histogram_chart(histogram: Histogram) -> Chart:
    bins = list(zip(pairwise(histogram.temperature_edges_c), histogram.stack_mass_t, strict=True))
    traces, above_c = [], -1e9
    for grade, below_c, colour in _GRADES:
        inside = [(edges, mass) for edges, mass in bins if above_c <= edges[0] < below_c and mass]
        above_c = below_c
        if inside:
            traces.append(
                {
                    "type": "bar",
                    "name": f"{grade} grade",
                    "x": [(low + high) / 2 for (low, high), _ in inside],
                    "y": rounded(mass_t for _, mass_t in inside),
                    "width": [0.88 * (high - low) for (low, high), _ in inside],
                    "customdata": [edges for edges, _ in inside],
                    "marker": {"color": colour},
                    "hovertemplate": "%{customdata[0]} to %{customdata[1]} °C: %{y:,.1f} t",
                }
            )
    layout = {
        "xaxis": _axis("Stack temperature, °C"),
        "yaxis": _axis("Stack gas, t", tickformat=",~r"),
        "barmode": "overlay",
        "showlegend": True,
    }
    return Chart({"data": traces, "layout": layout}, "Stack gas by temperature")


def duration_chart(histograms: dict[str, Histogram]) -> Chart:
    """Several are shown by share of their time, since they may differ in length."""
    traces: list[Json] = []
    is_alone = len(histograms) == 1
    for (name, histogram), colour in zip(histograms.items(), theme.SERIES, strict=False):
        hours = [0.0, *accumulate(histogram.hours[::-1])]
        unit = "h" if is_alone else "% of the time"
        traces.append(
            {
                "name": name,
                "x": rounded(hours, 1 if is_alone else 100 / hours[-1]),
                "y": histogram.temperature_edges_c[::-1],
                "mode": "lines",
                "line": {"color": colour, "width": 2.5, "dash": "dash" if traces else "solid"},
                "hovertemplate": f"%{{y}} °C or hotter for %{{x:,.1f}} {unit}<extra></extra>",
            }
        )
    along = "Hours" if is_alone else "% of the time"
    layout = {
        "xaxis": _axis(f"{along} at or above the temperature", rangemode="tozero"),
        "yaxis": _axis("Stack temperature, °C"),
        "showlegend": not is_alone,
    }
    return Chart({"data": traces, "layout": layout}, "Duration curve")


def throughput_chart(groups: dict[str, pl.DataFrame], step: str, zone: ZoneInfo) -> Chart | None:
    """One colour and symbol for each group of steps."""
    groups = {name: steps.drop_nulls("gj_per_t") for name, steps in groups.items()}
    values = pl.concat(steps["gj_per_t"] for steps in groups.values())
    if values.is_empty():
        return None
    highest = _OFF_SCALE * float(values.quantile(0.5) or 0)
    traces, point = [], f"{_hover('y', _PER_TONNE)} at {_hover('x', _THROUGHPUT)}"
    for (name, steps), colour, symbol in zip(
        groups.items(), theme.SERIES, ("circle", "diamond"), strict=False
    ):
        shown = steps.filter(pl.col("gj_per_t") <= highest)
        if len(shown):
            traces.append(
                {
                    "name": name,
                    "x": rounded(shown["throughput_t_per_h"]),
                    "y": rounded(shown["gj_per_t"]),
                    "text": [time[:16] for time in plant_clock(shown["start"], zone)],
                    "mode": "markers",
                    "marker": {"color": colour, "symbol": symbol, "size": 7, "opacity": 0.75},
                    "hovertemplate": f"%{{text}}<br>{point}<extra></extra>",
                }
            )
    layout = {
        "xaxis": _axis(_THROUGHPUT.heading),
        "yaxis": _axis(_PER_TONNE.heading),
        "showlegend": len(traces) > 1,
    }
    caption = f"One point for each {step} with product."
    if left_out := (values > highest).sum():
        caption += f" Off the scale, above {highest:.1f} GJ/t: {left_out}."
    return Chart({"data": traces, "layout": layout}, "GJ/t against throughput", caption)


def _spanning_bars(steps: pl.DataFrame, zone: ZoneInfo, fill: float) -> Json:
    width_ms = (steps["end"] - steps["start"]).dt.total_milliseconds() * fill
    return {
        "type": "bar",
        "x": plant_clock(steps["start"], zone),
        "width": width_ms.to_list(),
        "offset": 0,
    }


def shift_chart(view: View, shifts: pl.DataFrame) -> Chart:
    """`shifts` has a row for each shift, with its name in `shift`."""
    traces, zone, is_weekly = [], view.history.zone, view.step == "day"
    if is_weekly:
        local = pl.col("start").dt.convert_time_zone(zone.key)
        middle = local.dt.truncate("1w") + 3.5 * DAY
        shifts = figures_by(shifts.with_columns(middle), "shift", "start")
    by_name = sorted(shifts.partition_by("shift"), key=lambda steps: steps["shift"][0])
    for steps, colour in zip(by_name, cycle(_SHIFT_COLOURS)):
        if is_weekly:
            shape = {"x": plant_clock(steps["start"], zone), "mode": "lines+markers"}
        else:
            shape = _spanning_bars(steps, zone, 0.88)
        values = {"name": steps["shift"][0], "y": rounded(steps["gj_per_t"])}
        hover = f"%{{x}}<br>{_hover('y', _PER_TONNE)}<extra></extra>"
        traces.append(shape | values | {"marker": {"color": colour}, "hovertemplate": hover})
    known = shifts["gj_per_t"].drop_nulls()
    highest, caption = _OFF_SCALE * float(known.quantile(0.5) or 0), ""
    scale = _axis(_PER_TONNE.heading)
    if over := (known > highest).sum():
        scale["range"], caption = [0, highest], f"Off the scale, above {highest:.1f} GJ/t: {over}."
    layout = {"xaxis": time_axis(view), "yaxis": scale, "barmode": "overlay", "showlegend": True}
    title = "GJ/t by shift, each week" if is_weekly else "GJ/t by shift"
    return Chart({"data": traces, "layout": layout}, title, caption)


def coverage_chart(view: View) -> Chart:
    steps = view.steps(view.step)
    firing, covered = (
        steps[name].fill_null(0) / steps["window_s"] for name in ("covered_firing_s", "covered_s")
    )
    parts = {
        "Firing": (firing, theme.SKY),
        "Off": (covered - firing, theme.GREY),
        "Not covered": (1 - covered, theme.RED),
    }
    bars = _spanning_bars(steps, view.history.zone, 1.0)
    traces = [
        bars
        | {
            "name": name,
            "y": (share.clip(0, 1) * 100).round(2).to_list(),
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertemplate": "%{y:.0f} %",
        }
        for name, (share, colour) in parts.items()
    ]
    layout = {
        "xaxis": time_axis(view),
        "yaxis": _axis("% of time", range=[0, 100], dtick=50),
        "barmode": "stack",
        "hovermode": "x unified",
    }
    return Chart({"data": traces, "layout": layout}, f"Coverage by {view.step}", height_px=150)
