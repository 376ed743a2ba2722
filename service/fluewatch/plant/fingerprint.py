"""Short names for a furnace's settings, so that a result can say which ones made it.

Comments, the order of keys, defaults, other furnaces and the way to a source do not count.
"""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from fluewatch.plant.expressions import parse_expression
from fluewatch.plant.fuels import ANALYSES
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.plant.renames import NAMED_TABLES, Rename, name_now
from fluewatch.plant.signals import Signal
from fluewatch.plant.units import split_basis
from fluewatch_connectors.settings import Reach, Table

# With the unit, these say what a tag's numbers mean.
_READING_A_TAG = ("basis", "reading", "scale", "offset")
# Keys that hold the names of another item, with its table.
_NAMING = {"after": "recuperators", "heats": "fuels", "fuel": "fuels", "fuel_flows": "fuels"}


@dataclass(frozen=True)
class SettingsSpan:
    """A stretch of ledger, and the `ledger_fingerprint` and window that it was made with."""

    start: datetime
    end: datetime
    fingerprint: str
    window: timedelta
    is_current: bool = True  # the plant file still says so


def settings_fingerprint(plant: Plant, name: str) -> str:
    """Of everything that bears on this furnace's results."""
    return fingerprint_of(_settings_text(plant, name, Reach.PRESENTATION))


def diagnosis_fingerprint(plant: Plant, name: str) -> str:
    """Of what the balance and the findings rest on: all but prices and plans."""
    return fingerprint_of(_settings_text(plant, name, Reach.DIAGNOSIS))


def ledger_fingerprint(plant: Plant, name: str) -> str:
    """Of what the ledger is made with: if this changes, stored history needs a backfill."""
    return fingerprint_of(ledger_settings(plant, name))


def ledger_settings(plant: Plant, name: str) -> str:
    """What `ledger_fingerprint` stands for, as JSON."""
    return _settings_text(plant, name, Reach.LEDGER)


def fingerprint_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def change_dates(text: str) -> list[datetime]:
    """Those in some `ledger_settings`."""
    return [datetime.fromisoformat(until) for until, _ in json.loads(text).get("earlier", ())]


def settings_at(text: str, time: datetime) -> str:
    """Of some `ledger_settings`, those that hold at a time."""
    settings = json.loads(text)
    earlier = settings.pop("earlier", ())
    held = (then for until, then in earlier if time < datetime.fromisoformat(until))
    return json.dumps(next(held, settings))


def have_same_effect(then: str, now: str) -> bool:
    """Whether two `settings_at` differ only in names, or in how a tag is listed."""
    declared = _declared_renames(now)
    # If `formerly` is taken out again, the earlier settings must go on saying it.
    is_kept = {old for _, old, *_ in _declared_renames(then)} <= {old for _, old, *_ in declared}
    return is_kept and _resolved(then, declared) == _resolved(now, declared)


def renames_between(earlier: Iterable[str], now: str) -> tuple[Rename, ...]:
    """The names in some `ledger_settings`, oldest first, that stand for present ones."""
    present = {table: _items(now, table) for table in NAMED_TABLES}
    found = {(each.table, each.old): each for each in _declared_renames(now)}
    # Before a dated change, a present name may have had other tags.
    versions = [now, *(json.dumps(old) for _, old in json.loads(now).get("earlier", ()))]
    for then in reversed(list(earlier)):
        for table, items in present.items():
            own = _items(then, table)
            named = [pair for text in versions for pair in _items(text, table).items()]
            for name, item in own.items():
                alike = {
                    n for n, each in named if _is_alike(each, item)
                } & items.keys() - own.keys()
                if name not in items and len(alike) == 1:
                    found.setdefault((table, name), Rename(table, name, alike.pop(), False))
        for table, old, new, _ in _declared_renames(then):
            new = found[table, new].new if (table, new) in found else new
            if new in present[table] and old not in present[table]:
                found.setdefault((table, old), Rename(table, old, new))
    return tuple(found.values())


def _is_alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Another fuel through the same meter is not the same fuel."""
    is_same_fuel = all(one.get(key) == other.get(key) for key in ANALYSES)
    return is_same_fuel and _all_tags(one) == _all_tags(other) != set()


def _items(text: str, table: str) -> dict[str, dict[str, Any]]:
    return {item.get("name", ""): item for item in json.loads(text)["furnace"].get(table, ())}


def names_in(text: str, table: str) -> list[str]:
    return list(_items(text, table))


def tags_in(text: str) -> set[str]:
    return _all_tags(json.loads(text)["furnace"])


def _all_tags(table: object) -> set[str]:
    return {tag for signal in _signals_in(table) for tag in _tags_of(signal) if tag}


def _declared_renames(text: str) -> list[Rename]:
    return [
        Rename(table, old, name)
        for table in NAMED_TABLES
        for name, item in _items(text, table).items()
        for old in item.get("formerly", ())
    ]


def corrected_tags(earlier: str, furnace: Furnace) -> dict[str, list[str]]:
    """By place, the tags that some earlier `settings_at` read in another unit, scale or basis."""
    then = list(_signals_in(json.loads(earlier)["furnace"]))
    corrected: dict[str, list[str]] = {}
    for place, signal in furnace.all_signals():
        for tag in signal.tag_names:
            uses = [use for use in then if tag in _tags_of(use)]
            if uses and not any(_reads_alike(use, signal) for use in uses):
                corrected.setdefault(place, []).append(tag)
    return corrected


def _tags_of(signal: dict[str, Any]) -> Collection[str]:
    if "expr" in signal:
        return parse_expression(signal["expr"]).tags
    tags: list[str] = signal.get("tags", [signal.get("tag")])
    return tags


def _reads_alike(then: dict[str, Any], signal: Signal) -> bool:
    now = json.loads(json.dumps(_plain(signal, Reach.LEDGER), default=str))
    try:
        is_same_unit = (
            signal.conversion == signal.model_copy(update={"unit": then["unit"]}).conversion
        )
    except ValueError:
        return False
    is_same_unit &= len({split_basis(each["unit"])[1] == "gross" for each in (then, now)}) == 1
    return is_same_unit and all(then.get(key) == now.get(key) for key in _READING_A_TAG)


def _resolved(text: str, renames: Sequence[Rename]) -> object:
    """The furnace's settings, with those of its source written into each signal."""
    settings = json.loads(text)
    furnace, sources = settings["furnace"], settings["sources"]
    furnace["delay_after"] = settings.get("delay_after")
    usual = furnace.pop("source", None) or next(iter(sources), None)
    for signal in list(_signals_in(furnace)):
        source = sources.get(signal.pop("source", usual))
        if "value" not in signal:
            signal["source"] = source
        if "tag" in signal:
            signal["tags"] = [signal.pop("tag")]
    for table in NAMED_TABLES:
        for item in furnace.get(table, ()):
            item.pop("formerly", None)
            naming = (_NAMING | {"name": table}).items()
            item |= {key: _renamed(of, item[key], renames) for key, of in naming if key in item}
    return furnace


def _renamed(table: str, names: Any, renames: Sequence[Rename]) -> Any:
    if isinstance(names, dict):
        return {name_now(table, name, renames): each for name, each in names.items()}
    if isinstance(names, list):
        return [name_now(table, name, renames) for name in names]
    return name_now(table, names, renames)


def _signals_in(value: object) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "unit" in value:
        yield value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _signals_in(each)


def _settings_text(plant: Plant, name: str, least: Reach) -> str:
    furnace = plant.furnaces[name]
    used = {signal.source or furnace.source for _, signal in furnace.all_signals()}
    sources = {
        key: _plain(source, least)
        for key, source in plant.sources.items()
        if key in used or len(plant.sources) == 1
    }
    settings: dict[str, object] = {"furnace": _plain(furnace, least), "sources": sources}
    if furnace.pieces:  # the ledger then keeps the fuel in delays apart
        settings["delay_after"] = furnace.delay_after
    if earlier := plant.earlier(name):
        settings["earlier"] = [
            (until.isoformat(), json.loads(_settings_text(old, name, least)))
            for until, old in earlier
        ]
    return json.dumps(settings, sort_keys=True, default=str)


def _plain(value: object, least: Reach) -> object:
    """The settings that reach at least so far, and that differ from their defaults."""
    if isinstance(value, tuple | list):
        return [_plain(each, least) for each in value]
    if isinstance(value, dict):
        return {key: _plain(each, least) for key, each in value.items()}
    if not isinstance(value, Table):
        return value
    given = {}
    for key, field in type(value).model_fields.items():
        reach = value.reach_of(key)
        if key in value.model_fields_set and (reach is None or reach >= least):
            held = _plain(getattr(value, key), least)
            if held != _plain(field.get_default(call_default_factory=True), least):
                given[field.alias or key] = held
    return given
