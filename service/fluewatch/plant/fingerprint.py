"""Short names for a furnace's settings, so that a result can say which ones made it.

Comments, the order of keys, defaults, other furnaces and the way to a source do not count.
"""

import hashlib
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fluewatch.plant.expressions import parse_expression
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.plant.signals import Signal
from fluewatch_connectors.settings import Secret

# These are applied to the stored ledger whenever it is read, so they never outdate it.
_AFTER_THE_DIAGNOSIS = (
    "economics",
    "delay_after",
    "options",
    "walls",
    "openings",
    "price",
    "co2_factor",
)
_AFTER_THE_LEDGER = ("healthy_period", "uncertainty", "recuperator", *_AFTER_THE_DIAGNOSIS)
_WAY_TO_A_SOURCE = (
    "url",
    "username",
    "timeout",
    "retries",
    "page_size",
    "kerberos",
    "keytab",
    "security_policy",
    "security_mode",
)
# With the unit, these say what a tag's numbers mean.
_READING_A_TAG = (
    "basis",
    "reading",
    "scale",
    "offset",
)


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
    return fingerprint_of(_settings_text(plant, name, ()))


def diagnosis_fingerprint(plant: Plant, name: str) -> str:
    """Of what the balance and the findings rest on: all but prices and plans."""
    return fingerprint_of(_settings_text(plant, name, _AFTER_THE_DIAGNOSIS))


def ledger_fingerprint(plant: Plant, name: str) -> str:
    """Of what the ledger is made with: if this changes, stored history needs a backfill."""
    return fingerprint_of(ledger_settings(plant, name))


def ledger_settings(plant: Plant, name: str) -> str:
    """What `ledger_fingerprint` stands for, as JSON."""
    return _settings_text(plant, name, _AFTER_THE_LEDGER)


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


def have_same_effect(one: str, other: str) -> bool:
    """Whether two `settings_at` differ only in how a source is named or a tag is listed."""
    return _resolved(one) == _resolved(other)


def corrected_tags(earlier: str, furnace: Furnace) -> list[str]:
    """The tags that some earlier `settings_at` read in another unit, scale or basis."""
    then = list(_signals_in(json.loads(earlier)["furnace"]))
    corrected = []
    for _, signal in furnace.all_signals():
        for tag in signal.tag_names:
            uses = [use for use in then if tag in _tags_of(use)]
            if uses and not any(_reads_alike(use, signal) for use in uses):
                corrected.append(tag)
    return corrected


def _tags_of(signal: dict[str, Any]) -> Collection[str]:
    if "expr" in signal:
        return parse_expression(signal["expr"]).tags
    tags: list[str] = signal.get("tags", [signal.get("tag")])
    return tags


def _reads_alike(then: dict[str, Any], signal: Signal) -> bool:
    now = json.loads(json.dumps(_plain(signal, ()), default=str))
    try:
        is_same_unit = (
            signal.conversion == signal.model_copy(update={"unit": then["unit"]}).conversion
        )
    except ValueError:
        return False
    return is_same_unit and all(then.get(key) == now.get(key) for key in _READING_A_TAG)


def _resolved(text: str) -> object:
    """The furnace's settings, with those of its source written into each signal."""
    settings = json.loads(text)
    furnace, sources = settings["furnace"], settings["sources"]
    usual = furnace.pop("source", None) or next(iter(sources), None)
    for signal in list(_signals_in(furnace)):
        source = sources.get(signal.pop("source", usual))
        if "value" not in signal:
            signal["source"] = source
        if "tag" in signal:
            signal["tags"] = [signal.pop("tag")]
    return furnace


def _signals_in(value: object) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "unit" in value:
        yield value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _signals_in(each)


def _settings_text(plant: Plant, name: str, left_out: Collection[str]) -> str:
    furnace = plant.furnaces[name]
    used = {signal.source or furnace.source for _, signal in furnace.all_signals()}
    sources = {
        key: _plain(source, _WAY_TO_A_SOURCE)
        for key, source in plant.sources.items()
        if key in used or len(plant.sources) == 1
    }
    settings: dict[str, object] = {"furnace": _plain(furnace, left_out), "sources": sources}
    if earlier := plant.earlier(name):
        settings["earlier"] = [
            (until.isoformat(), json.loads(_settings_text(old, name, left_out)))
            for until, old in earlier
        ]
    return json.dumps(settings, sort_keys=True, default=str)


def _plain(value: object, left_out: Collection[str]) -> object:
    if isinstance(value, tuple | list):
        return [_plain(each, left_out) for each in value]
    if isinstance(value, dict):
        return {key: _plain(each, left_out) for key, each in value.items()}
    if not isinstance(value, BaseModel):
        return value
    given = {
        field.alias or key: held
        for key, field in type(value).model_fields.items()
        if (held := getattr(value, key)) != field.get_default(call_default_factory=True)
        and not isinstance(held, Path | Secret)
    }
    return {key: _plain(held, left_out) for key, held in given.items() if key not in left_out}
