"""Limits, step by step: the time in which each was not known to be kept, as events.

An event's name is its limit's key, and its value is the worst in it. Time inside has no event, so
one ledger quantity says which limits were judged at all.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum

import numpy as np
import polars as pl

from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import Times
from fluewatch.engine.events import events_of
from fluewatch.engine.runs import Steps, changes
from fluewatch.engine.signal_values import Reader
from fluewatch.physics.equipment_flows import zone_air_ratio
from fluewatch.physics.numeric import UNKNOWN, Value
from fluewatch.physics.quantities import declare
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.limits import Watch

JUDGED = declare("limits_judged_s:", "Firing in which the limits with these keys were judged")
EVERY_LIMIT = ""  # in the place of a key: it is not known whether the furnace fired


class Standing(IntEnum):
    INSIDE = 0  # or the furnace is off
    UNKNOWN = 1
    DEADBAND = 2
    BEYOND = 3


_DETAILS = pl.Series([each.name.lower() for each in Standing])


def judged_flows(furnace: Furnace) -> dict[str, Value]:
    keys = sorted({watch.limit.key for watch in furnace.watches})
    return {JUDGED + " ".join(keys): 1.0} if keys else {}


def limit_events(
    furnace: Furnace,
    steps: Steps,
    read: Reader,
    rates: Mapping[str, Value],
    is_off: Flags,
    is_firing: Flags,
) -> list[pl.DataFrame]:
    """Of signals and air ratios. `results.limits` judges figures, which need the balance."""
    if not furnace.watches:
        return []
    edges_us = steps.timeline.edges_us
    spans_us = edges_us[:-1], edges_us[1:]
    found: list[pl.DataFrame] = []
    if not is_firing.all():
        # Burners that are out for less than a window, as regenerative ones are, end no excursion.
        windows, unknown = np.cumsum(steps.begins_window), steps.spread(UNKNOWN)
        is_paused = ~is_firing & (~is_off | (np.bincount(windows, is_firing)[windows] > 0))
        paused = is_paused * Standing.UNKNOWN
        found += _events(EVERY_LIMIT, paused, unknown, 1, spans_us, steps.begins_window)
    for watch in distinct(furnace.watches):
        if watch.zone:
            ratios, needed_mol = zone_air_ratio(rates, watch.zone)
            counts = is_firing & (needed_mol != 0)
            found += judged(watch, ratios, counts, spans_us, steps.begins_window)
        elif watch.signal:
            found += judged(watch, read(watch.signal), is_firing, spans_us, steps.begins_window)
    return found


def distinct(watches: Sequence[Watch]) -> Iterable[Watch]:
    """Limits that differ only in name, `for` or severity share their events."""
    return {watch.limit.key: watch for watch in watches}.values()


def judged(
    watch: Watch, values: Value, counts: Flags, spans_us: tuple[Times, Times], begins_window: Flags
) -> list[pl.DataFrame]:
    back, bound = watch.signed_edges
    signed = np.broadcast_to(values if watch.sign > 0 else -values, counts.shape)
    if signed.max() <= back:
        return []
    standings = np.isnan(signed) * np.int8(Standing.UNKNOWN)
    for standing, edge in ((Standing.DEADBAND, back), (Standing.BEYOND, bound)):
        np.maximum(standings, (signed > edge) * np.int8(standing), out=standings)
    standings *= counts
    return _events(watch.limit.key, standings, signed, watch.sign, spans_us, begins_window)


def _events(
    key: str,
    standings: np.ndarray,
    signed: np.ndarray,
    sign: int,
    spans_us: tuple[Times, Times],
    begins_window: Flags,
) -> list[pl.DataFrame]:
    if not standings.any():
        return []
    firsts = np.flatnonzero(changes([standings], begins_window))
    lasts = np.append(firsts[1:], len(standings)) - 1
    worst, kept = sign * np.maximum.reduceat(signed, firsts), standings[firsts] > 0
    span_us = spans_us[0][firsts[kept]], spans_us[1][lasts[kept]]
    details = _DETAILS[standings[firsts[kept]].astype(np.uint32)]
    return [events_of("limit", key, span_us, worst[kept], details)]
