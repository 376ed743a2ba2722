"""One furnace's stored ledger, and its watermark."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import HOUR, ceil, floor, from_us, to_us
from fluewatch.engine.ledger import Ledger
from fluewatch.released_names import HOURLY_ONLY_CHECKPOINT
from fluewatch.store.blocks import Block
from fluewatch.store.checkpoints import Checkpoints
from fluewatch.store.database import Database
from fluewatch.store.rows import Blocks, Rows, blocks_of, ledger_of
from fluewatch.store.spans import MadeWith, Spans


@dataclass(frozen=True)
class Head:
    first: datetime
    watermark: datetime  # the ledger is worked out up to here
    revision: int
    changed_from: datetime | None  # since the service last took the ledger in


class StoredLedger:
    def __init__(self, database: Database, furnace: str) -> None:
        self.database, self.furnace = database, furnace
        self.rows = Rows(database, furnace)
        self.spans = Spans(database, furnace)
        self.checkpoints = Checkpoints(database, furnace)

    def head(self) -> Head | None:
        with self.database.reading() as db:
            row = db.execute(
                "SELECT first, watermark, revision, changed_from FROM furnaces WHERE name = ?",
                [self.furnace],
            ).fetchone()
        if row is None:
            return None
        changed_from = None if row[3] is None else from_us(row[3])
        return Head(from_us(row[0]), from_us(row[1]), row[2], changed_from)

    def last_known(self) -> tuple[datetime, bool] | None:
        """The end of the last window in which the fuel was known, and whether any was burnt."""
        with self.database.reading():
            block = self.rows.last_windows()
            if block is None:
                return None
            start = from_us(int(block.values[0, -1]))
            span = self.spans.between(start, floor(start, HOUR) + HOUR)[0]
        is_firing = bool(block.values[block.names.index("firing_s"), -1] > 0)
        return min(start + span.window, span.end), is_firing

    def cut_step(self, at: datetime, window: timedelta) -> timedelta:
        """The step on which the ledger can be cut near a time, so that no stored row is split."""
        hour = floor(at, HOUR)
        if hour < (self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or hour):
            return HOUR
        windows = [window, *(span.window for span in self.spans.between(hour, hour + HOUR))]
        return timedelta(microseconds=math.lcm(*map(to_us, windows)))

    def windows(self, start: datetime, end: datetime) -> Ledger:
        """An hour whose windows are past their retention is one row."""
        with self.database.reading():
            blocks, quality = self.rows.read("window", start, end), self.rows.quality(start, end)
            if start < (hourly_until := self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or start):
                blocks = _filled(blocks, self.rows.read("hour", start, min(end, hourly_until)))
        return ledger_of(blocks, quality)

    def hourly_rows(self, start: datetime, end: datetime) -> pl.DataFrame:
        """The `windows` frame alone, of whole hours."""
        return self.rows.read_part("hour", "windows", start, end).frame(Ledger().windows)

    def hours(self, start: datetime, end: datetime, cuts: Sequence[datetime] = ()) -> Ledger:
        """[start, end) in hourly rows. Windows are read only where an edge splits an hour."""
        edges = [t for t in (start, *cuts, end) if start <= t <= end and t != floor(t, HOUR)]
        with self.database.reading():
            blocks = self.rows.read("hour", ceil(start, HOUR), floor(end, HOUR))
            quality = self.rows.quality(start, end)
            details = [
                self.rows.read("window", max(hour, start), min(hour + HOUR, end))
                for hour in sorted({floor(edge, HOUR) for edge in edges})
            ]
        if details:
            windows, histogram = (Block.joined(parts) for parts in zip(*details, strict=True))
            rolled = ledger_of((windows, histogram)).rolled_up(
                cuts=sorted(set(edges) - {start, end})
            )
            blocks = _filled(blocks_of(rolled), blocks)
        return ledger_of(blocks, quality)

    def next_detailed(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """The first stretch of the span that retention still has in windows. It may be empty."""
        hourly_until = self.checkpoints.get(HOURLY_ONLY_CHECKPOINT)
        if hourly_until is None or start >= hourly_until:
            return start, end
        hours = self.rows.hours_with_windows(start, min(hourly_until, end))
        if not hours:
            return min(hourly_until, end), end
        count = sum(hour == hours[0] + n * HOUR for n, hour in enumerate(hours))
        return hours[0], min(hours[0] + count * HOUR, end)

    def replace(self, start: datetime, end: datetime, ledger: Ledger, settings: MadeWith) -> None:
        """Put `ledger` in the place of [start, end), and move the watermark, all or nothing.

        `start` is on the `cut_step`, or is the watermark, or has nothing stored before it.
        """
        with self.database.transaction():
            head = self.head()
            # The data may begin inside a window, whose row then starts before it.
            since = start if head and start == head.watermark else floor(start, settings.window)
            if head and end < head.watermark:
                # Another process may have gone further since; its last row must not be halved.
                whole_until = floor(end, self.cut_step(end, settings.window))
                if whole_until < end:
                    end, ledger = whole_until, ledger.between(since, whole_until)
            if start >= end:
                return
            changed = [
                self._write(since, end, ledger),
                self.rows.write_quality(since, end, ledger.quality),
                self.spans.record(start, end, settings),
            ]
            if any(changed):
                self._note_change(floor(start, settings.window))

    def _write(self, start: datetime, end: datetime, ledger: Ledger) -> bool:
        whole_hours = self.rows.write("window", start, end, blocks_of(ledger))
        if whole_hours is None and start >= (self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or start):
            return False
        sums = ledger_of(whole_hours).rolled_up() if whole_hours else ledger.rolled_up()
        self.rows.write("hour", floor(start, HOUR), ceil(end, HOUR), blocks_of(sums))
        return True

    def cut_back(self, watermark: datetime) -> None:
        """Forget what lies beyond. Nothing there may be known."""
        with self.database.transaction():
            if head := self.head():
                self.rows.drop_quality(watermark)
                self.spans.record(watermark, head.watermark, None)
                self._note_change(watermark)

    def _note_change(self, changed_from: datetime) -> None:
        spans = self.spans.all()
        with self.database.transaction() as db:
            if not spans:
                db.execute("DELETE FROM furnaces WHERE name = ?", [self.furnace])
                return
            db.execute(
                "INSERT INTO furnaces VALUES (?1, ?2, ?3, 1, ?4) ON CONFLICT DO UPDATE SET"
                " first = ?2, watermark = ?3, revision = revision + 1,"
                " changed_from = min(coalesce(changed_from, ?4), ?4)",
                [self.furnace, to_us(spans[0].start), to_us(spans[-1].end), to_us(changed_from)],
            )

    def take_in(self, head: Head) -> None:
        """The service's results now rest on this revision, so its outputs are due again."""
        if head.changed_from is None:
            return
        with self.database.transaction() as db:
            db.execute(
                "UPDATE cursors SET sent_until = min(sent_until, ?2),"
                " rewound_to = min(coalesce(rewound_to, ?2), ?2) WHERE furnace = ?1",
                [self.furnace, to_us(head.changed_from)],
            )
            db.execute(
                "UPDATE furnaces SET changed_from = NULL WHERE name = ? AND revision = ?",
                [self.furnace, head.revision],
            )

    def drop_windows(self, before: datetime) -> None:
        """Drop the windows of the hours before a time, and keep each hour's sum."""
        before = floor(before, HOUR)
        with self.database.transaction():
            self.rows.drop_windows(before)
            self.checkpoints.set(
                HOURLY_ONLY_CHECKPOINT,
                max(self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or before, before),
            )


def _filled(details: Blocks, sums: Blocks) -> Blocks:
    """`details`, and from `sums` the hours of which it has nothing."""
    starts_us = details[0].values[0]
    hours_us = np.unique(starts_us - starts_us % to_us(HOUR))
    parts = []
    for fine, coarse in zip(details, sums, strict=True):
        others = Block(coarse.names, coarse.values[:, ~np.isin(coarse.values[0], hours_us)])
        both = Block.joined([fine, others])
        parts.append(Block(both.names, both.values[:, both.values[0].argsort(kind="stable")]))
    return parts[0], parts[1]
