"""Short names for a furnace's settings, so that a result can say which ones made it.

Comments, the order of keys, defaults, other furnaces and the way to a source do not count.
"""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from pydantic import BaseModel

from fluewatch.plant.model import Plant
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
