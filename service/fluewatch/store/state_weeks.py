"""The state rows of each past week, stored a second time beside its windows.

Unpacking a year of windows would take most of a request's time. A week goes in the transaction
that changes its windows, and one that is missing or damaged is made from them again.
"""

import io
import zlib
from datetime import datetime

import polars as pl

from fluewatch.engine.clock import HOUR, ceil, floor, from_us, to_us
from fluewatch.plant.fingerprint import fingerprint_of
from fluewatch.plant.furnace import Furnace
from fluewatch.results.state_rows import STATES_AT_ONCE, state_columns, state_rows_of
from fluewatch.store.ledger import StoredLedger

_OWN = "furnace = ? AND origin = ?"


class StateWeeks:
    def __init__(self, stored: StoredLedger, furnace: Furnace, origin: str) -> None:
        """`origin` stands for the program and the settings."""
        self._stored, self._furnace = stored, furnace
        self._key = stored.furnace, fingerprint_of(origin)

    def rows(self, start: datetime, end: datetime) -> pl.DataFrame:
        """Of any span."""
        if end - start == STATES_AT_ONCE:
            found = self._stored.database.row(
                f"SELECT CAST(rows AS BLOB), crc FROM state_weeks WHERE {_OWN} AND start = ?",
                [*self._key, to_us(start)],
            )
            if found and zlib.crc32(found[0]) == found[1]:
                return pl.read_ipc_stream(found[0])
        # The ledger's first row may start before its first sample.
        windows = self._stored.window_block(floor(start, HOUR), end, state_columns(self._furnace))
        return state_rows_of(windows.starts(), windows.sums(), self._furnace)

    def missing(self, start: datetime, end: datetime) -> list[datetime]:
        """The start of each whole week of the span that has all its windows, and is not stored."""
        rows = self._stored.database.rows(f"SELECT start FROM state_weeks WHERE {_OWN}", self._key)
        first = ceil(max(start, self._stored.sums_until(start)), STATES_AT_ONCE)
        step_us = to_us(STATES_AT_ONCE)
        due_us = range(to_us(first), to_us(floor(end, STATES_AT_ONCE)), step_us)
        return [*map(from_us, sorted({*due_us} - {at for (at,) in rows}))]

    def store(self, start: datetime) -> None:
        with self._stored.database.transaction() as db:
            content = io.BytesIO()
            self.rows(start, start + STATES_AT_ONCE).write_ipc_stream(content, compression="lz4")
            if start >= self._stored.sums_until(start):  # reading may have met damage
                db.execute(
                    "INSERT OR REPLACE INTO state_weeks VALUES (?, ?, ?, ?, ?)",
                    [*self._key, to_us(start), zlib.crc32(blob := content.getvalue()), blob],
                )
