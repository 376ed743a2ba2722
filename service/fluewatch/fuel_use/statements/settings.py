"""The settings behind a statement. Stored time keeps those that it was calculated with."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from itertools import pairwise

from fluewatch.engine.periods import spans_text
from fluewatch.fuel_use.study import healthy_span
from fluewatch.plant.fingerprint import change_dates, ledger_settings, settings_at, tags_in
from fluewatch.plant.fuels import ANALYSES, FuelSettings
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.result import Json
from fluewatch.results.figures import J_PER_GJ, KG_PER_T
from fluewatch.results.history import History

_HEATING_VALUES = ("net_heating_value", "gross_heating_value")
_OF_A_SIGNAL = ("tag", "tags", "expr", "value", "unit")


@dataclass(frozen=True)
class Stretch:
    """Time in which no setting changed."""

    start: datetime
    end: datetime
    ledger_settings: str  # as JSON
    furnace: Furnace  # as today's plant file has it for that time: for prices and factors

    def fuel_now(self, name: str) -> FuelSettings | None:
        return next((fuel for fuel in self.furnace.fuels if fuel.name == name), None)

    def fuel_then(self, name: str) -> tuple[FuelSettings, set[str]] | None:
        """What the ledger took it to be, and the tags of its meters."""
        fuels, now = _fuels_in(self.ledger_settings), self.fuel_now(name)
        known = (fuels[each] for each in (name, *(now.formerly if now else ())) if each in fuels)
        return next(known, (now, set(now.flow.tag_names if now.flow else ())) if now else None)


@lru_cache(maxsize=32)
def _fuels_in(text: str) -> dict[str, tuple[FuelSettings, set[str]]]:
    furnace, found = json.loads(text)["furnace"], {}
    of_zones = [
        zone.get(key) for zone in furnace.get("zones", ()) for key in ("fuel_flow", "fuel_flows")
    ]
    for table in furnace.get("fuels", ()):
        keys = {key: table[key] for key in ("name", *ANALYSES) if key in table} | {
            key: {part: value for part, value in table[key].items() if part in _OF_A_SIGNAL}
            for key in _HEATING_VALUES
            if key in table
        }
        tags = tags_in(json.dumps({"furnace": table.get("flow") or of_zones}))
        found[table["name"]] = FuelSettings.model_validate(keys), tags
    return found


@dataclass(frozen=True)
class StatementSettings:
    plant: Plant
    history: History
    stored: Mapping[str, str]  # ledger settings, by fingerprint

    @cached_property
    def _current(self) -> str:
        return ledger_settings(self.plant, self.history.name)

    def stretches(self, start: datetime, end: datetime) -> list[Stretch]:
        furnace, current = self.history.furnace, self._current
        earlier = {
            (span.start, span.end): self.stored.get(span.fingerprint, current)
            for span in self.history.ledger_settings
            if not span.is_current
        }
        edges = {until for until, _ in furnace.earlier}
        for span, text in earlier.items():
            edges |= {*span, *change_dates(text)}
        found = []
        for since, until in pairwise([start, *sorted(t for t in edges if start < t < end), end]):
            text = next((text for (a, b), text in earlier.items() if a <= since < b), current)
            found.append(Stretch(since, until, settings_at(text, since), furnace.until(until)))
        return found

    def listed(self, start: datetime, end: datetime) -> dict[str, str]:
        """Each key that bears on the statement, with its values in order of time."""
        zone, values = self.plant.zone, dict[str, list[str]]()
        for stretch in self.stretches(start, end):
            settings = json.loads(stretch.ledger_settings)
            tables = settings["furnace"] | {"sources": settings["sources"]}
            for key, value in (*_flat(tables), *_prices(stretch.furnace)):
                if values.setdefault(key, [value])[-1] != value:
                    values[key].append(value)
        values["plant.timezone"] = [zone.key]
        if healthy := healthy_span(self.history.furnace, end):
            values["healthy_period"] = [spans_text([healthy], zone)]
        return {key: ", then ".join(values[key]) for key in sorted(values)}


def _flat(table: Json, place: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            names = [each.get("name") for each in value]
            is_named = None not in names and len(set(names)) == len(names)
            value = dict(zip(names if is_named else range(1, len(value) + 1), value, strict=True))
        if isinstance(value, dict):
            yield from _flat(value, f"{place}{key}.")
        elif key != "name":
            yield f"{place}{key}", str(value)


def _prices(furnace: Furnace) -> Iterator[tuple[str, str]]:
    economics = furnace.economics
    if economics.currency:
        yield "economics.currency", economics.currency
    if economics.fuel_price_per_j is not None:
        yield "economics.fuel_price", f"{economics.fuel_price_per_j * J_PER_GJ:.6g} /GJ"
    if economics.co2_price_per_kg is not None:
        yield "economics.co2_price", f"{economics.co2_price_per_kg * KG_PER_T:.6g} /t"
    for fuel in furnace.fuels:
        if price := fuel.price:
            unit = price.measure.si_unit.removeprefix("1") + " gross" * price.is_gross
            yield f"fuels.{fuel.name}.price", f"{price.per_si_unit:.6g} {unit}"
        if fuel.emission_factor:
            yield f"fuels.{fuel.name}.emission_factor", fuel.emission_factor.text
