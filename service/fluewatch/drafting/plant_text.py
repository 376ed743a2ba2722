"""The plant file for a set of choices, as text. A comment above each guess says what to confirm."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby

from fluewatch.drafting.candidates import level_si, reading_of, tag_unit, usual_unit
from fluewatch.drafting.choices import Choices, Chosen, ChosenFuel
from fluewatch.drafting.names import unit_of
from fluewatch.drafting.offer import MAIN_SOURCE, Offer
from fluewatch.drafting.places import SHAPES, Place
from fluewatch.drafting.tags import Tag
from fluewatch.errors import InputError
from fluewatch.physics.fuels import preset_fuel
from fluewatch.physics.gases import DRY_AIR
from fluewatch.plant import units
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.guesses import GUESS
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.plant.signals import FuelFlow, GasFlow, HeatingValue, OxygenShare
from fluewatch.plant.writing import quoted

_HEAD = "# A fluewatch plant file. Paths are relative to it."
_ABOUT_GUESSES = (
    "# Each guess is about the line below it. Correct a wrong line, then delete the guess.",
    "# `fluewatch check` names the guesses that are left.",
)
_HEALTHY = (
    "# Some days with a tight recuperator and sound instruments. With them, smaller leaks show.",
    "# healthy_period = [2026-03-01T00:00:00Z, 2026-03-08T00:00:00Z]",
)
_NO_ZONE = "the source's times have no offset, and UTC is assumed"
_FUEL_WORDS = {
    "blast_furnace_gas": r"\b(bfg|blast furnace gas)\b|gichtgas",
    "coke_oven_gas": r"\b(cog|coke (oven )?gas)\b|koksgas",
    "natural_gas": r"\b(ng|natural gas)\b|erdgas",
    "heavy_oil": r"\boil\b|heizöl",
}
_HARD_COAL = "C 66, H 4.4, O 7.3, N 1.3, S 1, H2O 9, ash 11"
_USUAL_AIR_RATIO = 1.12
_USUAL_GAP_S = 900


def _furnace_lines(
    choices: Choices, fuels: Sequence[Sequence[str]], lines_of: Callable[[Place], Sequence[str]]
) -> Iterator[str]:
    shape = SHAPES[choices.shape]
    fuel_names = [f"fuel {n}" for n in range(1, len(fuels) + 1)] if fuels[1:] else ["main fuel"]
    for table, places in groupby(choices.places, key=lambda place: place.table):
        kind, _, number = table.rstrip("]").partition("[")
        lines = [line for place in places for line in lines_of(place)]
        if kind == "signals":
            yield from ("", "[furnaces.f1.signals]", *lines)
            continue
        at = int(number) - 1
        names = {"fuels": fuel_names, "zones": choices.zones, "recuperators": shape.recuperators}
        head = [f"name = {quoted(names.get(kind, ['water'])[at])}"]
        head += fuels[at] if kind == "fuels" else ()
        if kind == "recuperators" and shape.heats_fuel and at:
            head += [f'after = "{shape.recuperators[0]}"', f'heats = "{fuel_names[0]}"']
        if lines or kind != "heat_outputs":
            yield from ("", f"[[furnaces.f1.{kind}]]", *head, *lines)


def with_every_place(choices: Choices, tags_of: Callable[[Place], str], offer: Offer) -> Furnace:
    """For a diagram: a furnace of this shape that has an instrument in each place."""

    def line(place: Place) -> list[str]:
        basis = ', basis = "wet"' * (place.kind is OxygenShare)
        unit = usual_unit(place, "degC")
        return [f'{place.key} = {{ tag = {quoted(tags_of(place))}, unit = "{unit}"{basis} }}']

    lines = _furnace_lines(choices, [['preset = "natural_gas"']] * len(choices.fuels), line)
    return parse_toml(Plant, "\n".join(lines), offer.path).furnaces["f1"]


class PlantText:
    """`remarks` are comment lines for open places, by path."""

    def __init__(
        self, offer: Offer, choices: Choices, remarks: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self._offer, self._choices, self._remarks = offer, choices, remarks or {}
        self._chosen = {place.path: chosen for place, chosen in choices.filled}
        self.tags = {
            place: [offer.tag(chosen.source, name) for name in chosen.tags]
            for place, chosen in choices.filled
        }
        offer.read(self.used)
        answered = (c.unit for c in self._chosen.values() if c.unit in units.TEMPERATURE.examples)
        self._temperature_unit = next(answered, None) or offer.temperature_unit
        # What is still to be confirmed, by a place's path, a fuel's table, or "timezone".
        self.questions: dict[str, list[str]] = {}
        fuels = [self._fuel(n, fuel) for n, fuel in enumerate(choices.fuels, 1)]
        lines = [
            *self._sources(),
            *("", "[furnaces.f1]", f'source = "{MAIN_SOURCE}"', *_HEALTHY),
            *_furnace_lines(choices, fuels, self._signal),
        ]
        self.text = "\n".join([_HEAD, *_ABOUT_GUESSES * bool(self.questions), "", *lines, ""])

    @property
    def used(self) -> list[Tag]:
        return [tag for own in self.tags.values() for tag in own]

    def plant(self) -> Plant:
        """Raises InputError if the choices do not make a furnace yet."""
        return parse_toml(Plant, self.text, self._offer.path)

    def _guess(self, about: str, subject: str, doubts: Sequence[str]) -> list[str]:
        if not doubts:
            return []
        self.questions.setdefault(about, []).extend(doubts)
        return [f"{GUESS}{subject}: {'; '.join(doubts)}"]

    def _sources(self) -> Iterator[str]:
        zone = self._choices.timezone
        yield "[plant]"
        yield f"timezone = {quoted(zone)}" if zone else '# timezone = "Europe/Berlin"  # for shifts'
        if self._choices.listen:
            yield from ("", "[service]", f"listen = {quoted(self._choices.listen)}")
        for name, own in self._offer.tables.items():
            yield from ("", f"[sources.{name}]", *own)
            if name in self._offer.zoneless:
                yield from self._guess("timezone", "timezone", [_NO_ZONE] * (not zone))
                yield f"timezone = {quoted(zone or 'UTC')}"
            sampled = [
                tag.values.spacing_s
                for place, tags in self.tags.items()
                for tag in tags
                if tag.source == name and tag.values and self.reading(place) == "sample"
            ]
            spacing_s = max(sampled, default=0)
            is_open = 'kind = "file"' in own and not any(x.startswith("max_gap") for x in own)
            if is_open and spacing_s > _USUAL_GAP_S:
                yield f'max_gap = "{math.ceil(spacing_s / 40)} min"'

    def _fuel(self, number: int, fuel: ChosenFuel) -> list[str]:
        table, lines = f"fuels[{number}]", []
        if not (fuel.analysis or fuel.preset):
            guessed, reason = self._likely_fuel(table)
            fuel = fuel.model_copy(update=guessed)
            lines = self._guess(
                table, "fuel", [f"{reason}; your own analysis is better than a preset"]
            )
        lines.append(
            _analysis(fuel.analysis) if fuel.analysis else f"preset = {quoted(fuel.preset)}"
        )
        metered = [c for path, c in self._chosen.items() if path.endswith(".fuel_flow")]
        if f"{table}.flow" not in self._chosen and any(each.reason for each in metered):
            doubt = f"the sum of the {len(metered)} zones that the names show; are there no others?"
            lines = [*self._guess(table, "the fuel's flow", [doubt]), *lines]
        if fuel.heating_value:
            doubts = ["net is assumed, not gross"] * (not fuel.basis)
            lines += self._guess(table, "heating value", doubts)
            lines.append(f"{fuel.basis or 'net'}_heating_value = {quoted(fuel.heating_value)}")
        return lines

    def _likely_fuel(self, table: str) -> tuple[dict[str, str], str]:
        meters = {p: t for p, t in self.tags.items() if p.path == f"{table}.flow" and t}
        meters = meters or {p: t for p, t in self.tags.items() if p.key == "fuel_flow" and t}
        named = [t for own in meters.values() for t in own]
        named = named or [tag for tag in self._offer.tags if "fuel" in tag.words]
        if any("solid" in tag.words for tag in named):
            return {"analysis": _HARD_COAL}, "a usual hard coal, because a tag names a solid fuel"
        said = [
            key for key, own in _FUEL_WORDS.items() if any(re.search(own, t.text) for t in named)
        ]
        if len(said) == 1:
            return {"preset": said[0]}, "by a tag's name"
        airs = [p for p in self.tags if p.key == "air_flow" and self.tags[p]]
        airs = [p for p in airs if not p.table.startswith("zones")] or airs
        ratio = self._gas_flow(airs) / (self._gas_flow(list(meters)) or math.nan)

        def misfit(preset: str) -> float:
            needed = preset_fuel(preset).o2_demand_mol / DRY_AIR["O2"]
            return abs(math.log(ratio / _USUAL_AIR_RATIO / needed))

        gases = [key for key in _FUEL_WORDS if preset_fuel(key).gas]
        if ratio > 0 and misfit(best := min(gases, key=misfit)) < 0.2:
            return {"preset": best}, f"it fits the {ratio:.1f} parts of air to one of fuel"
        return {"preset": "natural_gas"}, "the most usual fuel"

    def _gas_flow(self, places: Sequence[Place]) -> float:
        total = 0.0
        for place in places:
            unit = self.unit(place)[0]
            if not (known := unit_of(unit)) or known.measure is not units.GAS_FLOW:
                return math.nan
            total += sum(level_si(tag, place, unit)[0] for tag in self.tags[place])
        return total

    def reading(self, place: Place) -> str:
        tag = self.tags[place][0]
        if stated := self._chosen[place.path].reading:
            return stated
        # A temperature in the table of pieces is one for each piece.
        for other, tags in self.tags.items() if place.key.startswith("product_temp") else ():
            if other.key == "product_flow" and tags and self.reading(other) == "event":
                own, weights = tag.values, tags[0].values
                is_alike = own and weights and own.spacing_s == weights.spacing_s
                return "event" if is_alike and tag.source == tags[0].source else "sample"
        return reading_of(tag, place)

    def unit(self, place: Place) -> tuple[str, list[str]]:
        """With the doubts about it."""
        chosen, tags = self._chosen[place.path], self.tags[place]
        unit, doubts = chosen.unit or tag_unit(tags[0], place, self._temperature_unit), []
        if not chosen.unit and len({tag.unit for tag in tags}) > 1:
            raise InputError(f"{place.label}: these tags have different units; choose the unit")
        is_volume = (known := unit_of(unit)) and known.measure is units.VOLUME_FLOW
        if not chosen.unit and not tags[0].unit:
            doubts.append("the unit is assumed")
        if issubclass(place.kind, GasFlow) and not chosen.unit and (is_volume or doubts):
            per = re.search(r"/(min|s)$", unit)
            unit = ("scf" if "ft" in unit else "Nm3") + (per[0] if per else "/h")
            doubts.append("standard conditions are assumed")
        if place.kind.adds_up and self.reading(place) != "sample":
            unit = re.sub(r"^(M?scf)h$", r"\1", unit.split("/")[0])
        return unit, doubts

    def _signal(self, place: Place) -> list[str]:
        if not (chosen := self._chosen.get(place.path)):
            return list(self._remarks.get(place.path, ()))
        if chosen.tags:
            (unit, doubts), tags = self.unit(place), self.tags[place]
            subject = ", ".join(quoted(tag.name) for tag in tags)
            keys = {"tags": f"[{subject}]"} if tags[1:] else {"tag": subject}
            keys |= {"source": quoted(chosen.source)} if chosen.source != MAIN_SOURCE else {}
            if (reading := self.reading(place)) != "sample":
                keys["reading"] = quoted(reading)
                doubts += [_READINGS[reading]] * (not chosen.reading)
        else:
            value, unit = _quantity(chosen.constant, place, place.role.unit)
            subject, keys, doubts, tags = quoted(chosen.constant), {"value": repr(value)}, [], []
        key, unit = self._with_basis(place, chosen, unit, keys, doubts)
        for name, example in (("pressure", "bara"), ("temperature", "degC")):
            if text := getattr(chosen, name):
                value, own_unit = _quantity(text, place, example)
                keys[name] = f"{{ value = {value!r}, unit = {quoted(own_unit)} }}"
        first, *rest = (f"{name} = {text}" for name, text in keys.items())
        line = f"{key} = {{ {', '.join([first, f'unit = {quoted(unit)}', *rest])} }}"
        if tags and tags[0].description:
            line += f"  # {quoted(tags[0].description[:60])[1:-1]}"
        doubts = [*[quoted(chosen.reason)[1:-1]] * bool(chosen.reason), *doubts]
        return [*self._guess(place.path, f"{key} is {subject}", doubts), line]

    def _with_basis(
        self, place: Place, chosen: Chosen, unit: str, keys: dict[str, str], doubts: list[str]
    ) -> tuple[str, str]:
        """The key and the unit. Wet or dry is added to `keys`, and an open question to `doubts`."""
        text = " ".join(tag.text for tag in self.tags[place])
        if place.kind is OxygenShare:
            is_dry = re.search(r"\bdry\b|trocken", text)
            keys["basis"] = quoted(chosen.basis or ("dry" if is_dry else "wet"))
            question = "wet or dry? An in-situ probe reads wet, an extractive analyser dry"
            doubts += [question] * (not chosen.basis)
        elif asks_net_or_gross(place, unit):
            is_gross = re.search(r"\b(hhv|gcv|gross|higher)\b|brennwert", text)
            basis = chosen.basis or ("gross" if is_gross or place.kind is FuelFlow else "net")
            doubts += [f"net or gross? {basis.capitalize()} is assumed"] * (not chosen.basis)
            if place.kind is HeatingValue:
                return f"{basis}_heating_value", unit
            unit = f"{unit} {basis}"
        return place.key, unit


_READINGS = {
    "counter": "a counter, because it only rises: add its rollover",
    "event": "one row for each piece",
}


def asks_net_or_gross(place: Place, unit: str) -> bool:
    is_heat = (known := unit_of(unit)) is not None and known.measure is units.POWER
    return place.kind is HeatingValue or (place.kind is FuelFlow and is_heat)


def _quantity(text: str, place: Place, example: str) -> tuple[float, str]:
    try:
        return units.split_quantity(text, example)
    except ValueError as error:
        raise InputError(f"{place.label}: {error}") from None


def _analysis(text: str) -> str:
    part = r"([A-Za-z]\w*)[\s=:]+(\d+(?:[.,]\d+)?)\s*%?"
    shares = re.findall(part, text)
    if not shares or re.sub(rf"{part}|[\s,;]", "", text):
        raise InputError(f'the analysis {text!r} must be written like "CH4 92, C2H6 5, N2 3"')
    key = "mass_composition" if any(name in ("C", "H") for name, _ in shares) else "composition"
    listed = ", ".join(f"{name} = {float(share.replace(',', '.')):g}" for name, share in shares)
    return f"{key} = {{ {listed} }}"
