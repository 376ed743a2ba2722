"""Each recuperator's wear: its figures, its months, and its worst events with their signals."""

from collections.abc import Callable, Sequence
from datetime import datetime

import polars as pl

from fluewatch.diagnosis.wear.measures import LARGE_CYCLES, MEASURES, Measure
from fluewatch.engine.clock import DAY, HOUR, ceil, floor, time_series
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.physics.wear import OVERHEATING, Exposure
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Json
from fluewatch.results.history import History
from fluewatch.results.means import means_by, signal_means
from fluewatch.results.wear import RecuperatorWear, ReportedWearEvent, WearFigures
from fluewatch.text import UNKNOWN_MARK, clock_text, figure, percent, period_text
from fluewatch.views.charts import theme
from fluewatch.views.charts.parts import dashed_level, plant_clock, rounded, shading
from fluewatch.views.elements import Cell, Chart, Columns, Element, Section, Table

Windows = Callable[[datetime, datetime], pl.DataFrame]

_BY_KEY = {each.key: each for each in MEASURES}
_WELL_COVERED = 0.95
_MOST_MONTHS = 13
_AROUND, _LONGEST_CHART, _MOST_POINTS = 2 * HOUR, 2 * DAY, 240
_NEEDS = {
    Exposure.HOT_INLET: "recuperator.design_inlet",
    Exposure.HOT_AIR: "recuperator.design_hot_air",
    Exposure.ACID_DEW: "a fuel whose composition lists sulphur",
}
# The signals that are drawn beside the temperatures: the first group that the furnace has.
_BESIDE = {
    Exposure.LITTLE_AIR: [("air_flow",)],
    Exposure.SHORT_OF_AIR: [("o2_furnace",), ("air_flow",)],
}
_INLETS = "flue_temp_in", "flue_temp_furnace"
_VALVES = [("dilution_valve", "bleed_valve"), ("dilution_air_flow", "bleed_air_flow")]


def _cell(figures: WearFigures, measure: Measure, has_unit: bool = True) -> Cell:
    text, known = measure.text(getattr(figures, measure.key)), figures.coverage.get(measure.key)
    note = f"in {percent(known, 0)} of the firing" if known and known < _WELL_COVERED else None
    return Cell(text if has_unit else text.removesuffix(measure.unit).strip(), note)


def _known(rows: Sequence[WearFigures]) -> list[Measure]:
    return [m for m in MEASURES if any(getattr(each, m.key) is not None for each in rows)]


def wear_table(wear: Sequence[RecuperatorWear]) -> Table:
    known = _known(wear)
    rows: list[Sequence[str | Cell]] = [
        [
            "Counted since",
            *(Cell(w.start[:10], "its repair" * (w.start == w.repaired)) for w in wear),
        ],
        ["Firing", *(figure(each.firing_hours, 0, "h") for each in wear)],
    ]
    for measure in known:
        rows.append([measure.label, *(_cell(each, measure) for each in wear)])
    least = " or ".join(dict.fromkeys(figure(each.large_cycle_k, 0, "K") for each in wear))
    caption = f"A large cycle moves the inlet by {least} or more. No remaining life is given."
    counted = {measure.exposure for measure in known}
    if needs := [text for exposure, text in _NEEDS.items() if exposure not in counted]:
        caption += f" More is counted with {'; '.join(needs)}."
    names = [each.name if len(wear) > 1 else "Recuperator" for each in wear]
    return Table(["Wear", *names], rows, 1, caption)


def wear_summary(wear: Sequence[RecuperatorWear]) -> list[Section]:
    return [Section("Recuperator wear", [wear_table(wear)])] if _known(wear) else []


def _month_table(wear: RecuperatorWear) -> Table:
    months = wear.months[-_MOST_MONTHS:][::-1]
    known = _known(months)
    headings = [", ".join(filter(None, [m.label.partition(",")[0], m.unit])) for m in known]
    rows: list[Sequence[str | Cell]] = [
        [each.start[:7], figure(each.firing_hours), *(_cell(each, m, False) for m in known)]
        for each in months
    ]
    caption = "Each month's cycles are counted alone, so they need not add up to the whole."
    if len(wear.months) > len(months):
        caption += " The JSON has the earlier months."
    return Table(["Wear in", "Firing, h", *headings], rows, 1, caption)


def event_name(event: ReportedWearEvent) -> str:
    measure = _BY_KEY[event.figure]
    return "Largest cycle" if measure is LARGE_CYCLES else measure.label.partition(",")[0]


def event_size(event: ReportedWearEvent) -> str:
    measure = _BY_KEY[event.figure]
    if measure.exposure in OVERHEATING and event.hours:
        return f"{figure(event.size / event.hours, 0, 'K')} for {figure(event.hours, 1, 'h')}"
    return figure(event.size, 0, "K") if measure is LARGE_CYCLES else measure.text(event.size)


def events_table(events: Sequence[ReportedWearEvent]) -> Table:
    words = {True: "opened", False: "stayed shut", None: UNKNOWN_MARK}
    columns = {
        "Worst events": [event_name(each) for each in events],
        "From": [clock_text(each.start) for each in events],
        "Size": [event_size(each) for each in events],
        "Dilution valve": [words[each.dilution_opened] for each in events],
        "Bleed valve": [words[each.bleed_opened] for each in events],
    }
    known = {name: texts for name, texts in columns.items() if set(texts) != {UNKNOWN_MARK}}
    caption = "A valve is judged over the event's clock hours." * (len(known) > 3)
    return Table.of(known, caption or "Whether a dilution or bleed valve acted is not known.")


def wear_sections(
    wear: Sequence[RecuperatorWear], charts: "EventCharts | None" = None
) -> list[Section]:
    sections = wear_summary(wear)
    for each in wear if sections else ():
        elements: list[Element] = [_month_table(each)]
        elements += event_elements(each.name, each.worst_events, charts)
        title = "Wear by month, and the worst events"
        sections.append(Section(f"{title}: {each.name}" if len(wear) > 1 else title, elements))
    return sections


def event_elements(
    recuperator: str, events: Sequence[ReportedWearEvent], charts: "EventCharts | None"
) -> list[Element]:
    drawn = [chart for each in events if charts and (chart := charts.of(recuperator, each))]
    pairs = (Columns([[chart] for chart in drawn[n : n + 2]]) for n in range(0, len(drawn), 2))
    return [events_table(events), *pairs] if events else []


class EventCharts:
    """Each event is drawn once, though it may be in two tables."""

    def __init__(self, history: History, windows: Windows) -> None:
        self._history, self._windows = history, windows
        self._means, self._drawn = signal_means(history.furnace), set[object]()

    def of(self, recuperator: str, event: ReportedWearEvent) -> Chart | None:
        if (key := (recuperator, event.figure, event.start)) in self._drawn:
            return None
        self._drawn.add(key)
        history, exposure = self._history, _BY_KEY[event.figure].exposure
        furnace, zone = history.furnace, history.zone
        start, end = (datetime.fromisoformat(time) for time in (event.start, event.end))
        since, until = floor(start - _AROUND, HOUR), min(ceil(end + _AROUND, HOUR), history.end)
        # Of a long cycle the inlet's events show the whole; of a long state its start will do.
        shown_until = until if not exposure else min(until, since + _LONGEST_CHART)
        temps, others = _places(furnace, recuperator, exposure)
        if not exposure:
            temps = [p for p in temps if not p.endswith(_INLETS)]
        traces = [] if exposure else [self._inlet(recuperator, since, until)]
        if shown_until - since <= _LONGEST_CHART:
            traces += self._signals(since, shown_until, temps, others)
        if not traces:
            return None
        shapes = [shading(start, min(end, shown_until), zone)]
        one = next(each for each in furnace.flue_path.recuperators if each.name == recuperator)
        if exposure in OVERHEATING and (limit_k := one.limits(furnace.recuperator).get(exposure)):
            shapes.append(dashed_level(limit_k - ZERO_CELSIUS_K, theme.INK))
        layout: Json = {
            "xaxis": {"type": "date", "nticks": 6, "tickangle": 0},
            "yaxis": {"title": {"text": "°C"}},
            "shapes": shapes,
            "hovermode": "x unified",
            "showlegend": True,
        }
        if units := [self._means[place].unit for place in others if place in self._means]:
            side = {"overlaying": "y", "side": "right", "rangemode": "tozero", "showgrid": False}
            layout["yaxis2"] = {"title": {"text": units[0]}, "tickmode": "auto", **side}
        title = f"{event_name(event)}: {event_size(event)}"
        caption = f"{period_text(event.start, event.end)}, shaded."
        caption += " The dashed line is the design temperature." * (len(shapes) > 1)
        return Chart({"data": traces, "layout": layout}, title, caption, 280)

    def _inlet(self, recuperator: str, since: datetime, until: datetime) -> Json:
        """By its events, which go on while the burners are out."""
        record = self._history.diagnosis.wear.record
        worn = next(each for each in record.recuperators if each.name == recuperator)
        times_us, temps_k = worn.between(since, until).inlet
        step = 1 + len(times_us) // (4 * _MOST_POINTS)
        return {
            "name": "Inlet",
            "x": plant_clock(time_series("start", times_us[::step]), self._history.zone),
            "y": rounded((temps_k[::step] - ZERO_CELSIUS_K).tolist()),
            "mode": "lines",
        }

    def _signals(
        self, since: datetime, until: datetime, temps: list[str], others: list[str]
    ) -> list[Json]:
        rows, furnace = self._windows(since, until), self._history.furnace
        step = furnace.window * -(-(until - since) // (_MOST_POINTS * furnace.window))
        means = {p: self._means[p] for p in (*temps, *others) if p in self._means}
        steps = means_by(rows, step, means)
        times = plant_clock(steps["start"], self._history.zone)
        return [
            {"name": _short_label(furnace, place), "x": times, "mode": "lines"}
            | {"y": rounded(steps[place])}
            | ({"yaxis": "y2", "line": {"dash": "dot"}} if place in others else {})
            for place in means
            if steps[place].count()
        ]


def _short_label(furnace: Furnace, place: str) -> str:
    is_only_inlet = place.endswith(_INLETS) and len(furnace.flue_path.recuperators) == 1
    return "Inlet" if is_only_inlet else theme.chart_text(furnace.label(place))


def _places(
    furnace: Furnace, recuperator: str, exposure: Exposure | None
) -> tuple[list[str], list[str]]:
    """Of its temperatures, and of what is drawn beside them."""
    temps, by_key = [], dict[str, list[str]]()
    for place, signal in furnace.all_signals():
        table, _, owner = furnace.owner(place)
        if signal.tag_names and (table != "recuperators" or owner == recuperator):
            temps += [place] * (signal.role.shows == "heat" and table != "zones")
            by_key.setdefault(place.rpartition(".")[2], []).append(place)
    groups = _BESIDE.get(exposure, _VALVES) if exposure else _VALVES
    found = ([place for key in keys for place in by_key.get(key, ())] for keys in groups)
    return temps, next(filter(None, found), [])
