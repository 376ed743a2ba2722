"""What the set-up page shows for a set of choices. The browser keeps the choices."""

import re
from zoneinfo import available_timezones

from fluewatch.drafting.candidates import Candidate, Ranking
from fluewatch.drafting.choices import Choices
from fluewatch.drafting.draft import cautious_choices
from fluewatch.drafting.names import unit_of
from fluewatch.drafting.offer import Offer
from fluewatch.drafting.places import SHAPES, Place
from fluewatch.drafting.plant_text import PlantText, asks_net_or_gross, with_every_place
from fluewatch.drafting.trial import doubts_in, history_of
from fluewatch.errors import InputError
from fluewatch.physics.fuels import PRESETS
from fluewatch.physics.terms import Term
from fluewatch.plant import units
from fluewatch.plant.signals import GasFlow, OxygenShare
from fluewatch.result import Json, number
from fluewatch.results.summary import summarize
from fluewatch.text import brief, period_text
from fluewatch.views.balance import BASIS_NAMES, balance_table, key_tiles
from fluewatch.views.elements import Bullets, Element, Notice, Text, Tiles
from fluewatch.views.findings import warning_notices
from fluewatch.web.drawings.flow_diagram import Indication, flow_diagram
from fluewatch.web.html.document import render

_LISTED = 40
_AMOUNTS = ("Nm3", "Sm3", "scf", "m3", "kg", "t", "lb", "kWh", "MWh", "GJ", "MMBtu", "therm")
_UNIT_NOTES = {
    "Nm3": "standard, at 0 °C",
    "Sm3": "standard, at 15 °C",
    "scf": "standard, at 60 °F",
    "scfh": "standard, at 60 °F",
    "m3": "actual volume",
}
_MISFIT = (
    "The balance is possible, but the readings agree less well than sound instruments do. Check "
    "the units, the fuel, and wet or dry. If they are right, the furnace may have a fault."
)
_FIRST_STEP = (
    "Choose the fuel flow. With no fuel meter, choose the O2 and the flue gas temperature."
)


def start(offer: Offer) -> Json:
    choices, warnings = cautious_choices(offer)
    return {
        "choices": choices.model_dump(),
        "path": str(offer.path),
        "tag_count": len(offer.tags),
        "warnings": [*offer.warnings, *warnings],
        "shapes": {key: shape.label for key, shape in SHAPES.items()},
        "presets": PRESETS,
        "timezones": sorted(available_timezones()),
        "has_local_times": bool(offer.zoneless),
    }


def diagram(offer: Offer, choices: Choices) -> Json:
    """With what each place asks. A fault in the choices is left to `result`."""
    filled = dict(choices.filled)
    try:
        written: PlantText | None = PlantText(offer, choices)
    except InputError:
        written = None
    questions = written.questions if written else {}
    places = {place.path: _asked(place, written) for place in choices.places}
    shown = {}
    for place, chosen in filled.items():
        levels = (offer.tag(chosen.source, name).values for name in chosen.tags)
        text = "; ".join(brief(own.level if own else None) for own in levels)
        text = f"{text} {units.printed(places[place.path]['unit'])}" if text else chosen.constant
        is_open = place.path in questions or not written
        shown[place.path] = Indication(
            text, *(("to confirm", "warning") if is_open else ("ok", "good"))
        )

    def tags_of(place: Place) -> str:
        return ", ".join(filled[place].tags) or "constant" if place in filled else "choose"

    drawing = flow_diagram(with_every_place(choices, tags_of, offer), shown, {})
    return {"html": drawing.markup, "places": places, "questions": questions}


def _asked(place: Place, written: PlantText | None) -> Json:
    unit, doubts, reading = "", list[str](), "sample"
    if written and written.tags.get(place):
        (unit, doubts), reading = written.unit(place), written.reading(place)
    offered = [unit for measure in place.measures for unit in measure.examples]
    if place.kind.adds_up and reading != "sample":
        offered = [x for x in _AMOUNTS if (own := unit_of(x)) and own.measure in place.measures]
    is_gas, is_gas_share = issubclass(place.kind, GasFlow), place.kind is OxygenShare
    return {
        "label": place.label,
        "unit": unit,
        "is_unit_open": bool(doubts),
        "units": {each: _unit_text(each, is_gas) for each in (*offered, unit) if each},
        "is_temperature": units.TEMPERATURE in place.measures,
        "is_actual_volume": is_gas and unit.split("/")[0] == "m3",
        "bases": ["wet", "dry"] * is_gas_share + ["net", "gross"] * asks_net_or_gross(place, unit),
        "reading": reading,
        "adds_up": place.kind.adds_up,
        "example": f"20 {place.role.unit}",
    }


def _unit_text(unit: str, is_gas: bool) -> str:
    note = _UNIT_NOTES.get(unit.split("/")[0]) if is_gas else None
    return units.printed(unit) + (f" ({note})" if note else "")


def tag_rows(offer: Offer, choices: Choices, path: str, search: str) -> Json:
    """Those that have all the words, the best for this place first."""
    if not (place := next((each for each in choices.places if each.path == path), None)):
        raise InputError(f"this furnace has no place {path!r}")
    words = search.casefold().split()
    found = [
        tag
        for tag in offer.tags
        if all(w in f"{tag.name} {tag.description} {tag.written_unit}".casefold() for w in words)
    ]
    best = Ranking(offer, choices).best(place, _LISTED, found)
    return {"count": len(found), "tags": list(map(_tag_row, best))}


def _tag_row(candidate: Candidate) -> Json:
    tag, values = candidate.tag, candidate.tag.values
    return {
        "name": tag.name,
        "source": tag.source,
        "description": tag.description,
        "unit": units.printed(tag.written_unit),
        "range": f"{brief(values.lowest)} to {brief(values.highest)}" if values else "no values",
        "trend": [number(x) for x in values.trend] if values else [],
        "fits": candidate.score >= 0,
        "reason": candidate.reason,
    }


def result(offer: Offer, choices: Choices) -> Json:
    """The plant file's text is given only if it can be used."""
    text, elements = "", list[Element]()
    try:
        written = PlantText(offer, choices)
        written.plant()
        text = written.text
        elements = _balance(offer, written)
    except InputError as error:
        said = re.sub(rf"({re.escape(str(offer.path))}: )?furnaces\.f1[.:] ?", "", str(error))
        is_first = said.endswith("give o2_furnace and flue_temp_furnace")
        elements = [Notice("unknown", "No balance yet", _FIRST_STEP if is_first else said)]
    return {"html": render("fragment.html", elements=elements), "text": text}


def _balance(offer: Offer, written: PlantText) -> list[Element]:
    history = history_of(offer, written)
    furnace, summary = history.furnace, summarize(history)
    doubts = doubts_in(history.ledger.windows, furnace, offer)
    fit = summary.reconciliation
    if not doubts and fit and fit.objective and fit.limit and fit.objective > fit.limit:
        doubts = [_MISFIT]
    verdict = Notice("good", "Plausibility", "No two readings contradict each other.")
    if summary.share_of_fuel[Term.STACK] is None and summary.excess_air is None:
        verdict = Notice("unknown", "Plausibility", "There are too few readings to check.")
    tiles = key_tiles(summary, furnace.has_recuperator).values()
    seen = summary.detectability
    advice = seen.advice[:1] if seen.best_added_instrument else []
    leak = Notice(
        "plain", "Smallest detectable leak", " ".join([(summary.o2_rise or seen).headline, *advice])
    )
    lacking = [f"Without {note.signal}: {note.effect}." for note in summary.missing]
    return [
        *(warning_notices(doubts) or [verdict]),
        Tiles([tile for tile in tiles if re.search(r"\d", tile.value)]),
        *[leak] * furnace.has_air_recuperator,
        balance_table({BASIS_NAMES["best"]: summary}),
        Text(f"From the samples of {period_text(summary.start, summary.end)}.", is_aside=True),
        Bullets(lacking, is_aside=True),
    ]
