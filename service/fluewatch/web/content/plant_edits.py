"""Routine changes of the plant file: each one's form, its lines, and what they would change."""

import shlex
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import get_args
from urllib.parse import urlencode

import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.findings.finding import Severity
from fluewatch.engine.clock import DAY, TICK, floor
from fluewatch.engine.ledger import heat_by_fuel_j
from fluewatch.engine.periods import local_iso, local_text, parse_time
from fluewatch.errors import InputError
from fluewatch.plant import units
from fluewatch.plant.fuel_prices import mean_fuel_price_per_j
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.limits import named_signals
from fluewatch.plant.model import Plant
from fluewatch.plant.pasting import toml_key, with_lines
from fluewatch.plant.writing import quoted
from fluewatch.record.entries import with_decimal_point
from fluewatch.record.listing import baseline_periods, healthy_period_lines
from fluewatch.record.measurements import spots_of
from fluewatch.results.figures import S_PER_H
from fluewatch.results.fuel_price import measured_heating_values
from fluewatch.results.history import History
from fluewatch.results.means import Mean, means_by, signal_means
from fluewatch.results.monitor import Monitor
from fluewatch.text import figure
from fluewatch.views.elements import Buttons, Code, Element, Heading, Section, Table, Text
from fluewatch.views.period import View
from fluewatch.views.verdict import verdict
from fluewatch.web.content.entry_forms import Input, form_html

_TRIED_DAYS = 7
_PRICES = {"fuel_price": "Fuel", "co2_price": "CO2", "electricity_price": "Electricity"}
_PER = {"GJ": "GJ", "MWh": "MWh", "MWh gross": "MWh of gross heat", "t": "t"}
_TIME = "datetime-local"


@dataclass(frozen=True)
class _Filled:
    """A form as it was sent."""

    monitor: Monitor
    name: str
    inputs: Mapping[str, Input]
    values: Mapping[str, str]

    @property
    def furnace(self) -> Furnace:
        return self.monitor.plant.furnaces[self.name]

    def text(self, key: str) -> str:
        asked, given = self.inputs[key], self.values.get(key, "").strip()
        if asked.is_required and not given:
            raise InputError(f"{asked.label}: it is needed")
        if len(given) > 200 or (given and asked.options and given not in asked.options):
            raise InputError(f"{asked.label}: {given[:40]!r} is not possible")
        return given

    def number(self, key: str) -> str:
        try:
            return f"{with_decimal_point(self.text(key)):.10g}"
        except ValueError as error:
            raise InputError(f"{self.inputs[key].label}: {error}") from None

    def time(self, key: str) -> datetime:
        moment = parse_time(self.text(key), self.monitor.plant.zone, self.inputs[key].label)
        return floor(moment, self.furnace.window)

    def iso(self, time: datetime) -> str:
        return local_iso(time, self.monitor.plant.zone)

    def heading(self, *keys: str) -> str:
        return f"[{toml_key('furnaces', self.name, *keys)}]"

    def dated(self, *lines: str) -> str:
        start = f"from = {self.iso(self.time('from'))}"
        return "\n".join([f"[{self.heading('changes')}]", start, *lines])

    def last_days(self, days: int, *, keep_windows: bool = False) -> History:
        end = self.monitor.status(self.name).watermark
        return self.monitor.history(self.name, end and end - days * DAY, keep_windows=keep_windows)


@dataclass(frozen=True)
class _Edit:
    title: str
    advice: str
    inputs: Callable[[Furnace], list[Input]]
    lines: Callable[[_Filled], str]  # with their table's heading
    effect: Callable[[_Filled, Plant], list[Element]]  # given the plant with the lines


def _healthy_lines(form: _Filled) -> str:
    start, end = form.time("from"), form.time("to")
    if start >= end:
        raise InputError("To: the period must end after it starts")
    before = baseline_periods(form.furnace, form.monitor.status(form.name).diagnosis)
    periods = sorted([(start, end), *((a, b) for a, b in before if b <= start or end <= a)])
    return f"{form.heading()}\n{healthy_period_lines(periods, form.monitor.plant.zone)}"


def _healthy_effect(form: _Filled, plant: Plant) -> list[Element]:
    furnace = plant.as_of(datetime.now(UTC)).furnaces[form.name]
    whole, day = form.monitor.history(form.name), form.last_days(1)
    spots = [*spots_of(whole.kept.entries, furnace).values()]
    judged = Diagnosis.of(furnace, lambda a, b: whole.ledger.between(a, b).windows, day.end, spots)
    shown = verdict(View(plant, replace(day, furnace=furnace, diagnosis=judged)))
    return [
        Text("All history is judged again at once. The present verdict would be:"),
        *(notice.with_only() for notice in shown),
    ]


def _price_lines(form: _Filled) -> str:
    key, price = form.text("price"), quoted(f"{form.number('value')} /{form.text('per')}")
    if form.text("from"):
        return form.dated(f"economics.{key} = {price}")
    return f"{form.heading('economics')}\n{key} = {price}"


def _price_effect(form: _Filled, plant: Plant) -> list[Element]:
    history = form.last_days(_TRIED_DAYS)
    by_fuel_j, co2_kg = heat_by_fuel_j(history.ledger.windows), history.sums()["co2_kg"]
    if not by_fuel_j:
        return [Text(f"No fuel is known in the last {_TRIED_DAYS} days, so no cost can be shown.")]
    rows, measured_j = [], measured_heating_values(form.furnace, history.ledger.windows)
    for name, furnace in (("Now", form.furnace), ("New", plant.furnaces[form.name])):
        per_j = mean_fuel_price_per_j(furnace, by_fuel_j, measured_j)
        per_kg = furnace.economics.co2_price_per_kg
        fuel = None if per_j is None else per_j * sum(by_fuel_j.values())
        rows.append([name, figure(fuel), figure(None if per_kg is None else per_kg * co2_kg)])
    money = form.furnace.economics.currency or "money"
    when = (
        "Earlier periods keep their prices." if form.text("from") else "It holds for all history."
    )
    caption = (
        f"What the last {_TRIED_DAYS} days would cost. {when} A fuel's own price comes before the "
        "furnace's. Electricity counts only in a leak's fan power and in options."
    )
    return [Table(["Prices", f"Fuel, {money}", f"CO2, {money}"], rows, caption=caption)]


def _watchable(furnace: Furnace) -> dict[str, tuple[str, Mean]]:
    """By its key in a limit, each signal whose own value the ledger holds, with its label."""
    means, found = signal_means(furnace), {}
    for key, (place, signal) in named_signals(furnace).items():
        if (mean := means.get(place)) and mean.per and signal.tag_names and not signal.is_amount:
            with suppress(ValueError):  # a fuel's flow is held as its heat
                units.conversion(mean.unit, signal.measure)
                found[key] = f"{furnace.label(place)}, {mean.unit}", mean
    return found


def _limit_lines(form: _Filled) -> str:
    _, mean = _watchable(form.furnace)[form.text("signal")]
    keys = {
        "name": form.text("limit"),
        "signal": form.text("signal"),
        form.text("side"): f"{form.number('bound')} {mean.unit}",
        "for": f"{form.number('minutes')} min",
        "severity": form.text("severity"),
    }
    lines = (f"{key} = {quoted(value)}" for key, value in keys.items())
    return "\n".join([f"[{form.heading('limits')}]", *lines])


def _limit_effect(form: _Filled, plant: Plant) -> list[Element]:
    (_, mean), side = _watchable(form.furnace)[form.text("signal")], form.text("side")
    history, bound = form.last_days(_TRIED_DAYS, keep_windows=True), float(form.number("bound"))
    rows, value = history.ledger.windows, pl.col("value")
    known = means_by(rows, TICK, {"firing_s": Mean("firing_s", "s", per=None), "value": mean})
    known = known.drop_nulls()
    beyond = known.filter(value > bound if side == "above" else value < bound)
    hours, of = (figure(float(each["firing_s"].sum()) / S_PER_H, 1) for each in (beyond, known))
    said = (
        f"In the last {_TRIED_DAYS} days, the value was {side} this bound for about {hours} of "
        f"{of} hours of firing in which it was known. The limit is watched from now on."
    )
    return [Text(said), *_backfill(form, history.start)]


def _replaceable_tags(furnace: Furnace) -> dict[str, str]:
    """A formula is not rewritten."""
    signals = list(furnace.all_signals())
    in_formulas = {tag for _, signal in signals if signal.expr for tag in signal.tag_names}
    return {
        tag: f"{tag} ({furnace.label(place)})"
        for place, signal in signals
        for tag in signal.tag_names
        if tag not in in_formulas
    }


def _tag_lines(form: _Filled) -> str:
    old, new, lines = form.text("old"), form.text("new"), []
    if any(new in signal.tag_names for _, signal in form.furnace.all_signals()):
        raise InputError(f"New tag: this furnace already reads {new}")
    for place, signal in form.furnace.all_signals():
        if old in signal.tag_names:
            table, _, name = form.furnace.owner(place)
            key = toml_key(table, *filter(None, [name]), *place.split(".", 2)[1:])
            tags = [quoted(new if tag == old else tag) for tag in signal.tag_names]
            given = f"tags = [{', '.join(tags)}]" if len(tags) > 1 else f"tag = {tags[0]}"
            lines.append(f"{key} = {{ {given} }}")
    return form.dated(*lines)


def _tag_effect(form: _Filled, plant: Plant) -> list[Element]:
    since, until = form.time("from"), form.monitor.status(form.name).watermark
    said = (
        f"From {local_text(since, plant.zone)}, {form.text('new')} is read in place of "
        f"{form.text('old')}, in the same unit. Earlier history stays. The source has not been "
        "asked for the new tag: fluewatch check does that."
    )
    return [Text(said), *(_backfill(form, since) if until and since < until else ())]


def _backfill(form: _Filled, since: datetime) -> list[Element]:
    flags = f"--furnace {shlex.quote(form.name)} --from {form.iso(since)}"
    why = Text("For the time that is already stored, then run:")
    return [why, Code(f"fluewatch backfill plant.toml {flags}")]


EDITS = {
    "healthy_period": _Edit(
        "New healthy period",
        "Days in which you know that the furnace and its instruments were sound. Take a week.",
        lambda _: [Input("from", "From", _TIME), Input("to", "To", _TIME)],
        _healthy_lines,
        _healthy_effect,
    ),
    "price": _Edit(
        "New price",
        "In the plant file's currency.",
        lambda _: [
            Input("price", "Price of", options=_PRICES),
            Input("value", "New price", "number"),
            Input("per", "Per", options=_PER),
            Input("from", "From (empty means all history)", _TIME, is_required=False),
        ],
        _price_lines,
        _price_effect,
    ),
    "limit": _Edit(
        "New limit",
        "It counts while the furnace fires, and raises a finding when it is passed.",
        lambda furnace: [
            Input("limit", "Name of the limit"),
            Input("signal", "Signal", options={k: v[0] for k, v in _watchable(furnace).items()}),
            Input("side", "Alarm when it is", options={w: w for w in ("above", "below")}),
            Input("bound", "Bound, in the signal's unit", "number"),
            Input("minutes", "For at least, minutes", "number", default="10"),
            Input(
                "severity",
                "Severity",
                default="warning",
                options={w: w for w in get_args(Severity)},
            ),
        ],
        _limit_lines,
        _limit_effect,
    ),
    "tag": _Edit(
        "Replace a tag",
        "For an instrument that has a new name in the historian from a date on.",
        lambda furnace: [
            Input("old", "Old tag", options=_replaceable_tags(furnace)),
            Input("new", "New tag"),
            Input("from", "From", _TIME),
        ],
        _tag_lines,
        _tag_effect,
    ),
}


def edit_sections(view: View) -> list[Section]:
    if not view.live:
        return []
    query = {"furnace": view.history.name}
    forms = {e.title: f"page/edit?{urlencode(query | {'kind': key})}" for key, e in EDITS.items()}
    note = "The page never writes the plant file. It shows the lines, and what they would change."
    return [Section("Change the plant file", [Buttons("Lines to paste", note, forms)])]


def edit_form(plant: Plant, name: str, kind: str) -> str:
    edit, url = EDITS[kind], f"page/lines?{urlencode({'furnace': name, 'kind': kind})}"
    inputs = edit.inputs(plant.furnaces[name])
    return form_html(plant, edit.title, edit.advice, url, inputs, action="Show the lines")


def lines_to_paste(
    monitor: Monitor, name: str, kind: str, values: Mapping[str, str]
) -> list[Element]:
    edit = EDITS[kind]
    inputs = {each.key: each for each in edit.inputs(monitor.plant.furnaces[name])}
    lines = edit.lines(form := _Filled(monitor, name, inputs, values))
    effect = edit.effect(form, with_lines(monitor.plant, name, lines))
    heading, _, keys = lines.partition("\n")
    where: list[Element] = [Text("Add this at the end of the plant file:"), Code(lines)]
    if not heading.startswith("[["):
        place = f"Put this directly under the line {heading}, in place of any key of the same name"
        where = [Text(f"{place}. If the file lacks that line, add it."), Code(keys)]
    return [Heading("The lines, checked"), *where, Heading("What they would change"), *effect]
