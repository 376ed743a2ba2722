"""The state rows of a furnace's last days, kept in memory, since every poll asks for them."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl

from fluewatch.diagnosis.columns import between
from fluewatch.engine.clock import DAY, EPOCH, HOUR, floor, to_us
from fluewatch.plant.furnace import Furnace
from fluewatch.results.state_rows import row_step
from fluewatch.store.ledger import Head, StoredLedger
from fluewatch.store.state_weeks import StateWeeks

_KEPT = 6 * DAY  # the states of the summaries' three days need those of five


class LatestStates:
    def __init__(self, stored: StoredLedger, weeks: StateWeeks, furnace: Furnace) -> None:
        self._stored, self._weeks = stored, weeks
        self._step = row_step(furnace)
        self._cut = timedelta(microseconds=math.lcm(to_us(self._step), to_us(HOUR)))
        self._head: Head | None = None  # of the ledger that the rows are true for
        self._rows, self._span = pl.DataFrame(), (EPOCH, EPOCH)
        self._sums_until = EPOCH

    def follow(self, head: Head | None) -> None:
        """With each state of the ledger that is taken in. Only what has changed is forgotten."""
        with self._stored.database.reading():
            start, end = self._span
            if head and self._head:
                start = max(start, floor(head.watermark - _KEPT, self._cut))
                end = min(end, floor(head.changed_from or head.watermark, self._cut))
            is_kept = head and self._head and self._head.first == head.first and start < end
            self._span = (start, end) if is_kept else (EPOCH, EPOCH)
            self._head = head and replace(head, changed_from=None)

    def rows(self, start: datetime, end: datetime) -> pl.DataFrame:
        """Of any span, as `StateWeeks` gives them."""
        with self._stored.database.reading():
            if self._holds(start := floor(start, HOUR), end):
                return between(self._read_from(floor(start, self._cut)), start, end)
        return self._weeks.rows(start, end)

    def _holds(self, start: datetime, end: datetime) -> bool:
        if not (head := self._head) or not head.watermark - _KEPT <= start < head.watermark:
            return False
        edges = start, *([end] * (end < head.watermark))
        stored = self._stored.head()
        is_current = (stored and replace(stored, changed_from=None)) == head
        return is_current and all(edge == floor(edge, self._step) for edge in edges)

    def _read_from(self, start: datetime) -> pl.DataFrame:
        """To the end of the ledger."""
        assert self._head
        (since, until), end = self._span, self._head.watermark
        # Retention and damage turn windows into hours, which is not noted as a change.
        before, self._sums_until = self._sums_until, self._stored.sums_until(EPOCH)
        has_moved = before != self._sums_until and max(before, self._sums_until) > since
        if has_moved or not since <= start < until:
            self._rows, self._span = self._weeks.rows(start, end), (start, end)
        elif until < end:
            kept = between(self._rows, since, until)
            self._rows, self._span = kept.extend(self._weeks.rows(until, end)), (since, end)
        return self._rows
