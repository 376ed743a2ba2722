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

from fluewatch.plant import units
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.plant.signals import Signal
from fluewatch_connectors.settings import Secret

# These are applied to the stored ledger whenever it is read, so they never outdate it.
_AFTER_THE_DIAGNOSIS = ("economics", "options", "walls", "openings")
_AFTER_THE_LEDGER = ("healthy_period", "uncertainty", "recuperator", *_AFTER_THE_DIAGNOSIS)
_WAY_TO_A_SOURCE = (
    "url",
    "username",
    "timeout",
    "retries",
    "page_size",
    "security_policy",
    "security_mode",
)
_TIMING = ("max_gap", "interpolation", "delay")  # a signal's own, or else its source's
_READING_A_TAG = ("basis", "scale", "offset")  # with the unit, these say what its numbers mean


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


def have_same_effect(one: str, other: str) -> bool:
    """Whether two `ledger_settings` differ only in a source's name, or in where a key stands."""
    return _resolved(one) == _resolved(other)


def corrected_tags(earlier: str, furnace: Furnace) -> list[str]:
    """The tags that some earlier `ledger_settings` read in another unit or on another basis."""
    then = list(_signals_in(json.loads(earlier)["furnace"]))
    corrected = []
    for _, signal in furnace.all_signals():
        for tag in signal.tag_names:
            uses = [use for use in then if tag in use.get("tags", [use.get("tag")])]
            if uses and not any(_reads_alike(use, signal) for use in uses):
                corrected.append(tag)
    return corrected


def _reads_alike(then: dict[str, Any], signal: Signal) -> bool:
    now = json.loads(json.dumps(_plain(signal, ()), default=str))
    try:
        is_same_unit = signal.conversion == units.conversion(then["unit"], *signal.possible)
    except ValueError:
        return False
    return is_same_unit and all(then.get(key) == now.get(key) for key in _READING_A_TAG)


def _resolved(text: str) -> object:
    """The furnace's settings, with those of its source written into each signal."""
    settings = json.loads(text)
    furnace, sources = settings["furnace"], settings["sources"]
    usual = furnace.pop("source", None) or next(iter(sources), None)
    for signal in list(_signals_in(furnace)):
        source = dict(sources.get(signal.pop("source", usual), {}))
        timing = {key: source.pop(key) for key in _TIMING if key in source}
        if "value" not in signal:
            signal.update(timing | signal, source=source)
        if "tag" in signal:
            signal["tags"] = [signal.pop("tag")]
    return furnace


def _signals_in(value: object) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "unit" in value:
        yield value
    elif isinstance(value, dict | list):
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
    settings = {"furnace": _plain(furnace, left_out), "sources": sources}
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
