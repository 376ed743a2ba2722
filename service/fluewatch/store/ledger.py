"""One furnace's stored ledger, its watermark and its checkpoints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, HOUR, ceil, floor, from_us, to_us
from fluewatch.engine.ledger import Ledger
from fluewatch.plant.fingerprint import renames_between
from fluewatch.released_names import CHECKPOINTS_TABLE, HOURLY_ONLY_CHECKPOINT
from fluewatch.results.state_rows import STATES_AT_ONCE
from fluewatch.store.blocks import Block, Names
from fluewatch.store.database import Database
from fluewatch.store.events import StoredEvents
from fluewatch.store.rows import Damage, Rows, blocks_of, ledger_of, rolled_up
from fluewatch.store.spans import MadeWith, Span, Spans, clipped, merged, without

DELETED_UNTIL = "deleted until"  # polls do not read the time before it again
_TESTED_AT_ONCE = 30 * DAY
_NEVER = datetime(9000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Head:
    first: datetime
    watermark: datetime  # the ledger is worked out up to here
    revision: int
    changed_from: datetime | None  # since the service last took the ledger in


class Checkpoints:
    """Times that the service notes down about a furnace, by name."""

    def __init__(self, database: Database, furnace: str) -> None:
        self._database, self._furnace = database, furnace

    def get(self, name: str) -> datetime | None:
        row = self._database.row(
            f"SELECT time FROM {CHECKPOINTS_TABLE} WHERE furnace = ? AND name = ?",
            [self._furnace, name],
        )
        return from_us(row[0]) if row else None

    def starting_with(self, prefix: str) -> dict[str, datetime]:
        """By the rest of their names."""
        rows = self._database.rows(
            f"SELECT name, time FROM {CHECKPOINTS_TABLE} WHERE furnace = ?", [self._furnace]
        )
        return {n.removeprefix(prefix): from_us(t) for n, t in rows if n.startswith(prefix)}

    def set(self, name: str, time: datetime) -> None:
        if self.get(name) != time:
            with self._database.transaction() as db:
                db.execute(
                    f"INSERT OR REPLACE INTO {CHECKPOINTS_TABLE} VALUES (?, ?, ?)",
                    [self._furnace, name, to_us(time)],
                )

    def lower(self, name: str, time: datetime) -> datetime:
        """Sets it if it is later or not set. Gives what it is then."""
        time = min(self.get(name) or time, time)
        self.set(name, time)
        return time


class StoredLedger:
    def __init__(self, database: Database, furnace: str) -> None:
        self.database, self.furnace = database, furnace
        self.rows = Rows(database, furnace)
        self.events = StoredEvents(database, furnace)
        self.spans = Spans(database, furnace)
        self.checkpoints = Checkpoints(database, furnace)
        self._renames_of: tuple[tuple[str, ...], str] | None = None

    def follow_renames(self, settings: MadeWith) -> None:
        """From now on, what was stored under earlier names is read under those of `settings`."""
        earlier = {span.fingerprint: span for span in self.spans.all()}
        texts = tuple(self.spans.settings_of(span).json for span in earlier.values())
        if self._renames_of != (texts, settings.json):
            self.database.renames[self.furnace] = renames_between(texts, settings.json)
            self._renames_of = texts, settings.json

    def head(self) -> Head | None:
        row = self.database.row(
            "SELECT first, watermark, revision, changed_from FROM furnaces WHERE name = ?",
            [self.furnace],
        )
        if row is None:
            return None
        changed_from = None if row[3] is None else from_us(row[3])
        return Head(from_us(row[0]), from_us(row[1]), row[2], changed_from)

    def last_known(self, before: datetime = _NEVER) -> tuple[datetime, bool] | None:
        """The end of the last window in which the fuel was known, and whether any was burnt."""
        with self.database.reading():
            block = self.rows.last_windows(before)
            if block is None:
                return None
            start = from_us(int(block.values[0, -1]))
            span = self.spans.between(start, floor(start, HOUR) + HOUR)[0]
        is_firing = bool(block.values[block.names.index("firing_s"), -1] > 0)
        return min(start + span.window, span.end), is_firing

    def cut_step(self, at: datetime, window: timedelta, until: datetime | None = None) -> timedelta:
        """The step on which the ledger can be cut near a time, so that no stored row is split.

        With `until`, the step holds for all the time up to there.
        """
        hour = floor(at, HOUR)
        end = max(hour + HOUR, until or hour)
        if hour < (self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or hour):
            return HOUR
        if self.rows.find_damage("window", hour, end):
            return HOUR
        windows = [window, *(span.window for span in self.spans.between(hour, end))]
        return timedelta(microseconds=math.lcm(*map(to_us, windows)))

    def windows(self, start: datetime, end: datetime) -> Ledger:
        """An hour whose windows are past their retention, or damaged, is one row."""
        blocks: Sequence[Block]
        with self.database.reading():
            blocks, quality = self.rows.read("window", start, end), self.rows.quality(start, end)
            if start < (sums_until := self.sums_until(start)):
                blocks = _filled(blocks, self.rows.read("hour", start, min(end, sums_until)))
        return ledger_of(blocks, quality)

    def window_block(self, start: datetime, end: datetime, names: Names = None) -> Block:
        """The windows without their histogram."""
        with self.database.reading():
            block = self.rows.read_alone("window", start, end, names)
            if start < (sums_until := self.sums_until(start)):
                sums = self.rows.read_alone("hour", start, min(end, sums_until), names)
                (block,) = _filled([block], [sums])
        return block

    def sums_until(self, start: datetime) -> datetime:
        """From here on, no hour's sum stands in for its windows."""
        hourly_until = self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or start
        return max([hourly_until, *(each.end for each in self.rows.damage_met("window"))])

    def hourly_rows(self, start: datetime, end: datetime, names: Names = None) -> pl.DataFrame:
        """The `windows` frame alone, of whole hours."""
        return self.rows.read_alone("hour", start, end, names).frame(Ledger().windows)

    def hours(self, start: datetime, end: datetime, cuts: Sequence[datetime] = ()) -> Ledger:
        """[start, end) in hourly rows. Windows are read only where an edge splits an hour."""
        edges = [t for t in (start, *cuts, end) if start <= t <= end and t != floor(t, HOUR)]
        blocks: Sequence[Block]
        with self.database.reading():
            blocks = self.rows.read("hour", ceil(start, HOUR), floor(end, HOUR))
            quality = self.rows.quality(start, end)
            details = [
                self.rows.read("window", max(hour, start), min(hour + HOUR, end))
                for hour in sorted({floor(edge, HOUR) for edge in edges})
            ]
        if details:
            joined = [Block.joined(parts) for parts in zip(*details, strict=True)]
            blocks = _filled(rolled_up(joined, sorted(set(edges) - {start, end})), blocks)
        return ledger_of(blocks, quality)

    def next_detailed(self, start: datetime, end: datetime) -> Span:
        """The first stretch of the span, up to a day, that is there in windows. It may be empty."""
        hourly_until = self.checkpoints.get(HOURLY_ONLY_CHECKPOINT)
        if hourly_until and start < hourly_until:
            hours = self.rows.hours_with_windows(start, min(hourly_until, end))
            count = sum(hour == hours[0] + n * HOUR for n, hour in enumerate(hours))
            start = hours[0] if hours else min(hourly_until, end)
            end = min(start + count * HOUR, end) if hours else end
        end = min(end, start + DAY)
        damaged = [(each.start, each.end) for each in self.rows.find_damage("window", start, end)]
        return next(iter(without(damaged, start, end)), (end, end))

    def replace(
        self,
        start: datetime,
        end: datetime,
        ledger: Ledger,
        settings: MadeWith,
        keep: Sequence[Span] = (),
    ) -> None:
        """Put `ledger` in the place of [start, end), and move the watermark, all or nothing.

        `start` is on the `cut_step`, or is the watermark, or has nothing stored before it.
        What is stored of the spans in `keep` stays: see `store.keeping`.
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
                self._write(a, b, ledger.between(floor(a, settings.window), b) if keep else ledger)
                for a, b in without(keep, since, end)
            ]
            changed += [
                self.events.write(*span, ledger.events) for span in without(keep, since, end)
            ]
            # A window that is kept may have been stored only in part.
            holes = [hole for span in keep for hole in self.spans.holes(*span)]
            for a, b in merged([*without(keep, since, end), *clipped(holes, since, end)]):
                quality = ledger.between(a, b).quality if keep else ledger.quality
                changed.append(self.rows.write_quality(a, b, quality))
                if b > start:
                    changed.append(self.spans.record(max(a, start), b, settings))
            if first := min(filter(None, changed), default=None):
                self.note_change(max(first, floor(start, settings.window)))

    def _write(self, start: datetime, end: datetime, ledger: Ledger) -> datetime | None:
        """Gives the first hour that has changed."""
        changed, whole_hours = self.rows.write("window", start, end, blocks_of(ledger))
        if start < (self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or start):
            changed = floor(start, HOUR)
        if changed:
            sums = rolled_up(whole_hours)
            self.rows.write("hour", floor(start, HOUR), ceil(end, HOUR), sums)
        return changed

    def find_damage(self, start: datetime, end: datetime) -> list[Damage]:
        """Tests every block of the span, a few at a time."""
        found, start = [], floor(start, DAY)
        while start < end:
            stop = min(start + _TESTED_AT_ONCE, end)
            found += self.rows.find_damage("hour", start, stop)
            found += self.rows.find_damage("window", start, stop)
            start = stop
        return sorted(found)

    def damage_met(self) -> list[Damage]:
        return sorted([*self.rows.damage_met("window"), *self.rows.damage_met("hour")])

    def mend_sums(self) -> None:
        """Add up again the damaged days that reading has met, where all their windows are kept."""
        for day in self.rows.damage_met("hour"):
            if day.start >= (self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or day.start):
                with self.database.transaction():
                    sums = self.rows.read("hour", day.start, day.end)
                    self.rows.write("hour", day.start, day.end, sums)

    def cut_back(self, watermark: datetime) -> None:
        """Forget what lies beyond. Nothing there may be known."""
        with self.database.transaction():
            if head := self.head():
                self.rows.drop_quality(watermark, _NEVER)
                self.events.write(watermark, _NEVER)
                self.spans.record(watermark, head.watermark, None)
                self.note_change(watermark)

    def delete(self, start: datetime, end: datetime) -> None:
        """Whole hours become unknown. At either end of the ledger, it becomes shorter."""
        with self.database.transaction():
            if (head := self.head()) is None:
                return
            self.rows.write("window", start, end, blocks_of(Ledger()))
            self.rows.write("hour", start, end, blocks_of(Ledger()))
            self.rows.drop_quality(start, end)
            self.events.write(start, end)
            if start <= head.first or end >= head.watermark:
                self.spans.record(start, end, None)
            if start <= head.first and end < head.watermark:
                self.checkpoints.set(DELETED_UNTIL, end)
            self.note_change(start)

    def note_change(self, changed_from: datetime) -> None:
        """The service will work out its results from here on again, and send them out."""
        spans = self.spans.all()
        with self.database.transaction() as db:
            db.execute(
                "DELETE FROM state_weeks WHERE furnace = ? AND start >= ?",
                [self.furnace, to_us(floor(changed_from, STATES_AT_ONCE))],
            )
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
        with self.database.transaction() as db:
            self.rows.drop_windows(before)
            db.execute(
                "DELETE FROM state_weeks WHERE furnace = ? AND start < ?",
                [self.furnace, to_us(before)],
            )
            self.checkpoints.set(
                HOURLY_ONLY_CHECKPOINT,
                max(self.checkpoints.get(HOURLY_ONLY_CHECKPOINT) or before, before),
            )


def _filled(details: Sequence[Block], sums: Sequence[Block]) -> list[Block]:
    """`details`, and from `sums` the hours of which it has nothing."""
    starts_us = details[0].values[0]
    hours_us = np.unique(starts_us - starts_us % to_us(HOUR))
    parts = []
    for fine, coarse in zip(details, sums, strict=True):
        others = Block(coarse.names, coarse.values[:, ~np.isin(coarse.values[0], hours_us)])
        both = Block.joined([fine, others])
        parts.append(Block(both.names, both.values[:, both.values[0].argsort(kind="stable")]))
    return parts
