"""One furnace's stored events. Retention never drops them."""

from collections import Counter
from datetime import datetime
from typing import Any

import polars as pl

from fluewatch.engine.clock import from_us, to_us
from fluewatch.engine.events import EVENTS, NO_EVENTS, EventKind, in_order, starting_in
from fluewatch.store.database import Database

_Row = tuple[Any, ...]

_ROW = pl.Schema(dict(EVENTS) | {"start": pl.Int64(), "end": pl.Int64()})
_IN_SPAN = "furnace = ? AND start >= ? AND start < ?"


class StoredEvents:
    def __init__(self, database: Database, furnace: str) -> None:
        self._database, self._furnace = database, furnace

    def _rows(self, kind: EventKind | None, start: datetime, end: datetime) -> list[_Row]:
        return self._database.rows(
            f"SELECT {', '.join(EVENTS)} FROM events WHERE {_IN_SPAN} AND kind = coalesce(?, kind)",
            [self._furnace, to_us(start), to_us(end), kind],
        )

    def read(self, kind: EventKind | None, start: datetime, end: datetime) -> pl.DataFrame:
        """Those that start in the span; with no kind, of all kinds."""
        if not (rows := self._rows(kind, start, end)):
            return NO_EVENTS
        return in_order([pl.DataFrame(rows, _ROW, orient="row").cast(EVENTS)])

    def write(
        self, start: datetime, end: datetime, events: pl.DataFrame = NO_EVENTS
    ) -> datetime | None:
        """In place of those that start in the span. Gives the start of the first that changed."""
        new = starting_in(events, start, end).cast(_ROW).rows()
        with self._database.transaction() as db:
            counts = Counter(new)
            counts.subtract(self._rows(None, start, end))
            first_us = min((row[0] for row, more in counts.items() if more), default=None)
            if first_us is None:
                return None
            db.execute(
                f"DELETE FROM events WHERE {_IN_SPAN}", [self._furnace, first_us, to_us(end)]
            )
            db.executemany(
                f"INSERT INTO events (furnace, {', '.join(EVENTS)}) VALUES (?, ?, ?, ?, ?, ?, ?)",
                [(self._furnace, *row) for row in new if row[0] >= first_us],
            )
        return from_us(first_us)
