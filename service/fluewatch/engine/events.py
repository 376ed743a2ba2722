"""The ledger's rows that do not add, such as a piece or a turning point of a temperature.

An event belongs to the window in which it starts, and must come out the same however time is
divided into whole windows. So a long span is one event in each window, and its reader joins them.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl

from fluewatch.engine.clock import TIME, Times, micros, time_series, to_us
from fluewatch.physics.numeric import Column

EventKind = Literal["counter", "limit", "piece", "wear"]
EventReader = Callable[[EventKind, datetime, datetime], pl.DataFrame]  # those that start in a span

# What `name`, `value` and `details` hold is up to each kind. Values are SI.
EVENTS = pl.Schema(
    {
        "start": TIME,
        "end": TIME,
        "kind": pl.String(),
        "name": pl.String(),
        "value": pl.Float64(),
        "details": pl.String(),
    }
)
NO_EVENTS = EVENTS.to_frame()


def events_of(
    kind: EventKind,
    name: str | Sequence[str] | pl.Series,
    span_us: tuple[Times, Times],
    values: Column,
    details: str | Sequence[str] | pl.Series = "",
) -> pl.DataFrame:
    """An event that takes no time ends when it starts."""

    def text(given: str | Sequence[str] | pl.Series) -> pl.Series:
        if isinstance(given, str):
            return pl.Series([str(given)]).new_from_index(0, len(values))
        return pl.Series(given, dtype=pl.String)

    start, end = (time_series("", each) for each in span_us)
    value = pl.Series(np.asarray(values, np.float64), nan_to_null=True)
    columns = start, end, text(kind), text(name), value, text(details)
    return pl.DataFrame(dict(zip(EVENTS, columns, strict=True)))


def in_order(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    filled = [part for part in parts if len(part)]
    return pl.concat(filled).sort(EVENTS.names()) if filled else NO_EVENTS


def joined(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """`in_order` of parts that are each in order. Mostly they follow one another."""
    filled = sorted(filter(len, parts), key=lambda part: micros(part["start"][:1])[0])
    if filled and all(a["start"][-1] < b["start"][0] for a, b in pairwise(filled)):
        return pl.concat(filled)
    return in_order(filled)


def starting_in(events: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """Of events that are in order."""
    if events.is_empty():
        return events
    first, last = micros(events["start"]).searchsorted([to_us(start), to_us(end)]).tolist()
    return events[first:last]


def reader_of(events: pl.DataFrame) -> EventReader:
    return lambda kind, start, end: starting_in(events, start, end).filter(kind=kind)
