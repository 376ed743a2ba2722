"""The record: its entries and announcements as tables, and as marks on charts."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

from fluewatch.engine.periods import local_iso
from fluewatch.record.entries import Dated, Retraction, entry_text, in_force
from fluewatch.record.identity import Announcement
from fluewatch.record.listing import NOT_USED, AfterRepair, FollowedFinding, Record, ReportedEntry
from fluewatch.result import Json
from fluewatch.results.history import History
from fluewatch.text import clock_text
from fluewatch.views.charts import theme
from fluewatch.views.charts.parts import plant_time
from fluewatch.views.csv_export import csv_text
from fluewatch.views.elements import (
    Cell,
    Chart,
    Code,
    Columns,
    Element,
    Heading,
    Notice,
    Section,
    Table,
    Text,
)

_MOST_MARKS = 100
_MOST_LABELS = 4  # more would cover the chart; each mark's text shows under the pointer
_LABEL_CHARACTERS = 28
_MOST_LINES = 8
_LOWEST_LABELLED_PX = 320


def record_elements(
    record: Record, zone: ZoneInfo, retracting: Callable[[int], str] | None = None
) -> list[Element]:
    """All but the findings, the latest first. `retracting` gives an entry's form, by its number."""
    announced = [_announced_row(each) for each in record.announcements[::-1]]
    entries = [_entry_row(each, zone, retracting) for each in record.entries[::-1]]
    tables = (
        Table(["Entry", "Time and name"], entries, text_columns=2),
        Table(["As announced", "Time and change"], announced, text_columns=2),
    )
    offer = _after_repair(record.after_repair) if record.after_repair else []
    return [*offer, *(table for table in tables if table.rows)]


def _after_repair(offer: AfterRepair) -> list[Element]:
    elements: list[Element] = [Heading(f"After the repair of {clock_text(offer.repaired)}")]
    if offer.warning:
        elements.append(Notice("warning", "The repair may have failed", offer.warning))
    if offer.healthy_period:
        advice = "If the furnace is now healthy, add this to the furnace's table in the plant file."
        elements += [Text(f"{advice} That ends the findings from before the repair.")]
        elements += [Code(offer.healthy_period)]
    return [
        *elements,
        Text("After some weeks of firing, this command gives the saving."),
        Code(offer.verify),
    ]


def _announced_row(said: Announcement) -> list[Cell]:
    return [
        Cell(said.summary, f"Since {clock_text(said.since.isoformat())} · {said.severity}"),
        Cell(clock_text(said.as_of.isoformat()), said.change.capitalize()),
    ]


def _entry_row(
    entry: ReportedEntry, zone: ZoneInfo, retracting: Callable[[int], str] | None
) -> list[Cell]:
    use = {True: "Used as evidence.", False: NOT_USED, None: None}[entry.is_evidence]
    said = Cell(f"{entry.number}. {entry.summary}", "Retracted." if entry.is_retracted else use)
    counts = not (entry.is_retracted or isinstance(entry.given, Retraction))
    forms = {"Retract": retracting(entry.number)} if retracting and counts else None
    return [said, Cell(clock_text(local_iso(entry.time, zone)), entry.given.name, forms)]


def outcomes_csv(records: dict[str, Record]) -> str:
    """One row for each finding, so that those with no outcome are counted too."""
    rows = [
        {"furnace": name}
        | {key: " ".join(value) if isinstance(value, list) else value for key, value in finding}
        for name, record in records.items()
        for finding in record.findings
    ]
    return csv_text(rows) or ",".join(["furnace", *FollowedFinding.model_fields]) + "\n"


def with_entry_marks(sections: Sequence[Section], history: History) -> list[Section]:
    dated = [each for each in in_force(history.kept.entries) if isinstance(each.given, Dated)]
    inside = [each for each in dated if history.start <= each.time <= history.end]
    latest = sorted(inside, key=lambda each: each.time)[-_MOST_MARKS:]
    shown = [(plant_time(e.time, history.zone), e) for e in latest]

    def marked(element: Element) -> Element:
        if isinstance(element, Columns):
            return replace(element, columns=[list(map(marked, each)) for each in element.columns])
        if not (shown and isinstance(element, Chart)):
            return element
        layout = element.figure["layout"]
        if layout.get("xaxis", {}).get("type") != "date":
            return element
        # A mark beyond a chart's own time would stretch its axis.
        spans = [
            layout["xaxis"].get("range", ()),
            *(t.get("x", ()) for t in element.figure["data"]),
        ]
        times = [str(x).replace("T", " ") for span in spans for x in span if x]
        first, last = min(times, default=""), max(times, default="")
        own = [(x, entry) for x, entry in shown if first <= x <= last]
        has_labels = len(own) <= _MOST_LABELS and element.height_px >= _LOWEST_LABELLED_PX
        shapes, notes = [*layout.get("shapes", ())], [*layout.get("annotations", ())]
        for n, (x, entry) in enumerate(own):
            line = {"color": theme.INK, "width": 1, "dash": "dot"}
            across = {"yref": "paper", "y0": 0, "y1": 1}
            shapes.append({"type": "line", "x0": x, "x1": x, "line": line, **across})
            text = entry_text(entry, history.zone)
            lines = f"{entry.given.name}: {text}".splitlines()
            hover = [part for line in lines for part in textwrap.wrap(line, 50)][:_MOST_LINES]
            note: Json = {"x": x, "y": 1, "yref": "paper", "yanchor": "top", "showarrow": False}
            note |= {"text": "▼", "hovertext": "<br>".join(map(theme.chart_text, hover))}
            if has_labels:
                label = textwrap.wrap(text, _LABEL_CHARACTERS, max_lines=1, placeholder="…")[0]
                is_late = entry.time - history.start > (history.end - history.start) / 2
                note |= {"text": theme.chart_text(label), "yshift": -18 * n}
                note |= {"xanchor": "right" if is_late else "left", "bgcolor": "var(--card)"}
            notes.append(note | {"font": {"color": theme.INK}})
        layout = layout | {"shapes": shapes, "annotations": notes}
        return replace(element, figure=element.figure | {"layout": layout})

    return [replace(each, elements=list(map(marked, each.elements))) for each in sections]
