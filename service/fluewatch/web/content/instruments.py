"""The flow diagram with its values: from the ledger for a period, or from the latest samples."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from fluewatch.engine.clock import EPOCH, HOUR
from fluewatch.engine.periods import spans_text
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.guesses import Guess
from fluewatch.plant.model import Plant
from fluewatch.plant.signals import Signal
from fluewatch.plant.units import printed
from fluewatch.results.finding_places import suspected_places
from fluewatch.results.history import no_diagnosis
from fluewatch.results.known_sums import KnownSums
from fluewatch.results.latest import LatestReadings
from fluewatch.results.means import means_of, signal_means
from fluewatch.text import brief, clock_text, figure
from fluewatch.views.elements import Bullets, Element, Section, Text
from fluewatch.views.findings import warning_notices
from fluewatch.views.period import View
from fluewatch.web.drawings.flow_diagram import Indication, flow_diagram
from fluewatch.web.html.document import document_html

_RECENT = timedelta(minutes=10)
_LEGEND = "Blue is air, and red is flue gas. A dashed instrument is not in the plant file."


def instruments_section(view: View) -> Section:
    history, furnace = view.history, view.history.furnace
    since = max(history.end - _RECENT, history.start)
    rows = view.rows(since, history.end)
    if rows.is_empty():  # only hours are kept, or nothing is known of late
        rows = history.ledger.between(history.end - HOUR, history.end).windows
        since = rows["start"][0] if len(rows) else since
    means = signal_means(furnace)
    values = means_of(KnownSums(rows), means)
    faults = {f.tag: f.reason for f in view.result.data_quality if f.until is None}

    def shown(place: str, signal: Signal) -> Indication:
        value = values.get(place)
        if signal.value is not None:
            return _constant(signal)
        if reasons := [faults[tag] for tag in signal.tag_names if tag in faults]:
            return Indication("", reasons[0].replace("_", " "), "warning")
        if value is not None:
            return Indication(figure(value, means[place].decimals, means[place].unit), "ok", "good")
        if len(rows) and not rows["firing_s"].sum():
            return Indication("", "furnace off")
        if signal.reading == "event" and len(rows):
            return Indication("", "no new piece")
        is_unknown = place in means or rows.is_empty()
        return (
            Indication("", "not known", "unknown")
            if is_unknown
            else Indication("", "no fault seen")
        )

    signals = {place: shown(place, signal) for place, signal in furnace.all_signals()}
    caption = _LEGEND
    if not furnace.is_constant:
        span = spans_text([(since, history.end)], history.zone)
        caption = f"Means from {span}; fuel is given as its heat. {_LEGEND}"
    diagram = flow_diagram(furnace, signals, _marks(view))
    return Section("Instruments", [diagram, Text(caption, is_aside=True)])


def _marks(view: View) -> Mapping[str, Indication]:
    marks: dict[str, Indication] = {}
    standing = (finding for finding in view.result.findings if finding.until is None)
    for finding in sorted(standing, key=lambda finding: finding.severity != "critical"):
        places = suspected_places(finding, view.history.furnace)
        lead = "Finding" if len(places) == len(finding.causes) == 1 else "Possibly"
        for place, cause in places.items():
            words = f"{lead}: {cause.replace('_', ' ').replace('o2', 'O2')}"
            if other := marks.get(place):
                marks[place] = Indication(f"{other.text}. {words}", tone=other.tone)
            else:
                marks[place] = Indication(words, tone=finding.severity)
    return marks


def _constant(signal: Signal) -> Indication:
    return Indication(f"{signal.value:,g} {printed(signal.unit)}", "constant")


def diagram_html(
    plant: Plant, latest: Mapping[str, LatestReadings], guesses: Sequence[Guess]
) -> str:
    """What `check` writes."""
    parts = [_latest_section(name, plant.furnaces[name], each) for name, each in latest.items()]
    if guesses:
        lines = [f"Line {guess.line}: {guess.text}" for guess in guesses]
        parts.append(Section("Guesses not yet confirmed", [Bullets(lines)]))
    return document_html("Flow diagram", parts, plant.site.name or "")


def _latest_section(name: str, furnace: Furnace, latest: LatestReadings) -> Section:
    """Each tag's last sample, as `check` lists it."""

    def shown(place: str, signal: Signal) -> Indication:
        own = [reading for reading in latest.signals if reading.signal == place]
        if signal.value is not None:
            return _constant(signal)
        if not own:
            return Indication("", "not read", "warning")
        faults = (r.state.replace("_", " ") for r in own if r.state not in ("ok", "awaited"))
        state = next(faults, "ok")
        numbers = "; ".join(brief(reading.value) for reading in own)
        is_raw = signal.expr or (signal.scale, signal.offset) != (1, 0)
        text = f"{numbers} {'in the source' if is_raw else printed(signal.unit)}"
        return Indication(text, state, "good" if state == "ok" else "warning")

    signals = {place: shown(place, signal) for place, signal in furnace.all_signals()}
    times = [reading.time for reading in latest.signals if reading.time]
    caption = f"The last samples, until {clock_text(max(times))}. " if times else ""
    unseen = no_diagnosis(furnace).detectability(EPOCH)
    if best := unseen.best_added_instrument:
        caption += f"The most useful instrument to add is {best}. "
    elements: list[Element] = [
        *warning_notices([*latest.errors, *latest.warnings]),
        flow_diagram(furnace, signals, {}),
        Text(caption + _LEGEND, is_aside=True),
    ]
    return Section(name, elements, starts_part=True)
