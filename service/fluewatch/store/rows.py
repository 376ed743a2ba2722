"""Where one furnace's ledger rows lie: windows and their hourly sums in blocks, quality in rows.

A damaged block is noted and read around: a day's sums are added up from its windows again.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import polars as pl

from fluewatch.engine.clock import DAY, HOUR, TIME, ceil, floor, from_us, to_us
from fluewatch.engine.ledger import Ledger
from fluewatch.store.blocks import Block, DamagedBlockError, Names, Renames, unpacked
from fluewatch.store.database import Database
from fluewatch.store.last_used import LastUsed

Resolution = Literal["window", "hour"]
Part = Literal["windows", "histogram"]
Blocks = tuple[Block, Block]  # the ledger's windows, and its histogram

_BLOCK_LENGTH = {"window": HOUR, "hour": DAY}
_IN_SPAN = "furnace = ? AND start >= ? AND start < ?"
_PARTS: tuple[Part, Part] = ("windows", "histogram")
_EMPTY = Ledger()
_MOST_OF_A_POLL = 5  # blocks in one read
_LARGEST_KEPT_BYTES = 300_000
_QUALITY_ROW = {"start": pl.Int64, "end": pl.Int64, "tag": pl.String, "reason": pl.String}


@dataclass(frozen=True, order=True)
class Damage:
    start: datetime
    resolution: Resolution

    @property
    def end(self) -> datetime:
        return self.start + _BLOCK_LENGTH[self.resolution]


def blocks_of(ledger: Ledger) -> Blocks:
    return Block.of(ledger.windows), Block.of(ledger.histogram)


def ledger_of(blocks: Sequence[Block], quality: pl.DataFrame = _EMPTY.quality) -> Ledger:
    return Ledger(blocks[0].frame(_EMPTY.windows), blocks[1].frame(_EMPTY.histogram), quality)


def rolled_up(blocks: Sequence[Block], cuts: Sequence[datetime] = ()) -> Blocks:
    """As `Ledger.rolled_up`."""
    return blocks[0].rolled_up(cuts), blocks[1].rolled_up(cuts)


class Rows:
    def __init__(self, database: Database, furnace: str) -> None:
        self._database, self._furnace = database, furnace

    @property
    def renames(self) -> Renames:
        """Every reader of the furnace gets its rows under the present names."""
        return self._database.renames.get(self._furnace, ())

    def _key(self, start: datetime, end: datetime) -> list[str | int]:
        return [self._furnace, to_us(start), to_us(end)]

    def _stored(
        self, resolution: Resolution, start: datetime, end: datetime, parts: Sequence[Part] = _PARTS
    ) -> dict[int, tuple[bytes, ...]]:
        key = self._key(floor(start, _BLOCK_LENGTH[resolution]), end)
        blobs = ", ".join(f"CAST({part} AS BLOB)" for part in parts)
        rows = self._database.rows(
            f"SELECT start, {blobs} FROM blocks WHERE {_IN_SPAN} AND resolution = ? ORDER BY start",
            [*key, resolution],
        )
        return {row[0]: row[1:] for row in rows}

    def _decoded(
        self,
        resolution: Resolution,
        at_us: int,
        blobs: Sequence[bytes],
        names: Names = None,
        is_long: bool = False,
    ) -> Sequence[Block]:
        try:
            if not is_long:
                kept = self._database.last_blocks
            elif resolution == "hour" and len(blobs) == len(_PARTS):  # for a request
                kept = self._database.days_of_sums
            else:  # it would only push out what polls need
                return [Block.decoded(blob, names, self.renames) for blob in blobs]
            return [self._block(blob, kept).only(names) for blob in blobs]
        except DamagedBlockError:
            start = from_us(at_us)
            self._database.damaged.add((self._furnace, resolution, start))
        if resolution == "window":
            return blocks_of(_EMPTY)
        return rolled_up(self.read("window", start, start + DAY))

    def _block(self, blob: bytes, kept: LastUsed[Block]) -> Block:
        """A poll reads the last hours many times.

        They are kept under a digest of the stored bytes, so no change to the store is missed.
        """
        key = hash(blob), self.renames
        if (block := kept.get(key)) is None:
            block = Block.decoded(blob, None, self.renames)
            if block.values.nbytes <= _LARGEST_KEPT_BYTES:
                kept.keep(key, block)
        return block

    def _read(
        self,
        resolution: Resolution,
        parts: Sequence[Part],
        start: datetime,
        end: datetime,
        names: Names = None,
    ) -> list[Block]:
        stored = self._stored(resolution, start, end, parts)
        is_long = len(stored) > _MOST_OF_A_POLL
        decoded = [self._decoded(resolution, *each, names, is_long) for each in stored.items()]
        return [
            Block.joined(each[n] for each in decoded).between(to_us(start), to_us(end))
            for n in range(len(parts))
        ]

    def read(self, resolution: Resolution, start: datetime, end: datetime) -> Blocks:
        windows, histogram = self._read(resolution, _PARTS, start, end)
        return windows, histogram

    def read_alone(
        self, resolution: Resolution, start: datetime, end: datetime, names: Names = None
    ) -> Block:
        """The rows without their histogram."""
        return self._read(resolution, _PARTS[:1], start, end, names)[0]

    def digest_of_sums(self, start: datetime, end: datetime) -> str:
        """Of the hourly rows of whole days, as they are stored."""
        digest = hashlib.sha256()
        for (blob,) in self._stored("hour", start, end, _PARTS[:1]).values():
            digest.update(blob or b"")
        return digest.hexdigest()

    def find_damage(self, resolution: Resolution, start: datetime, end: datetime) -> list[Damage]:
        """Tests each block of the span."""
        found = []
        for at, blobs in self._stored(resolution, start, end).items():
            try:
                for blob in blobs:
                    if self._database.last_blocks.get((hash(blob), self.renames)) is None:
                        unpacked(blob)
            except DamagedBlockError:
                found.append(Damage(from_us(at), resolution))
                self._database.damaged.add((self._furnace, resolution, from_us(at)))
        return found

    def damage_met(self, resolution: Resolution) -> list[Damage]:
        """What reading has met so far, unless it has been mended since."""
        found = []
        for key in sorted(self._database.damaged.copy()):
            if key[:2] == (self._furnace, resolution):
                found += (still := self.find_damage(resolution, key[2], key[2] + HOUR))
                if not still:
                    self._database.damaged.discard(key)
        return found

    def write(
        self, resolution: Resolution, start: datetime, end: datetime, new: Blocks
    ) -> tuple[datetime | None, Blocks]:
        """In place of the rows that start in the span. Gives the first change, and whole blocks."""
        step = _BLOCK_LENGTH[resolution]
        first, last = floor(start, step), ceil(end, step)
        with self._database.transaction() as db:
            before = self._stored(resolution, first, last)
            edges = [
                self._decoded(resolution, at, blobs)
                for at, blobs in before.items()
                if not _is_within(at, step, start, end)
            ]
            whole = []
            for n, block in enumerate(new):
                old = Block.joined(pair[n] for pair in edges)
                head = old.between(to_us(first), to_us(start))
                whole.append(Block.joined([head, block, old.between(to_us(end), to_us(last))]))
            windows, histogram = whole
            after = {
                at: (block.encoded(), histogram.between(at, at + to_us(step)).encoded())
                for at, block in windows.split(to_us(step))
            }
            db.executemany(
                "DELETE FROM blocks WHERE furnace = ? AND resolution = ? AND start = ?",
                [(self._furnace, resolution, at) for at in before if at not in after],
            )
            db.executemany(
                "INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?)",
                [
                    (self._furnace, resolution, at, *b)
                    for at, b in after.items()
                    if b != before.get(at)
                ],
            )
        changed = (at for at in {*before, *after} if before.get(at) != after.get(at))
        return min(map(from_us, changed), default=None), (windows, histogram)

    def hours_with_windows(self, start: datetime, end: datetime) -> list[datetime]:
        rows = self._database.rows(
            f"SELECT start FROM blocks WHERE {_IN_SPAN} AND resolution = 'window' ORDER BY start",
            self._key(start, end),
        )
        return [from_us(at) for (at,) in rows]

    def last_windows(self, before: datetime) -> Block | None:
        """The last hour that has windows which start before a time."""
        while True:
            (at,) = self._database.row(
                "SELECT max(start) FROM blocks WHERE furnace = ? AND resolution = 'window'"
                " AND start < ?",
                [self._furnace, to_us(before)],
            )
            if at is None:
                return None
            (block,) = self._read("window", _PARTS[:1], from_us(at), before)
            if len(block):
                return block
            before = from_us(at)

    def drop_windows(self, before: datetime) -> None:
        with self._database.transaction() as db:
            db.execute(
                "DELETE FROM blocks WHERE furnace = ? AND resolution = 'window' AND start < ?",
                [self._furnace, to_us(before)],
            )

    def quality(self, start: datetime, end: datetime) -> pl.DataFrame:
        rows = self._database.rows(
            "SELECT max(start, ?2), min(end, ?3), tag, reason FROM quality"
            " WHERE furnace = ?1 AND start >= ?4 AND start < ?3 AND end > ?2 AND ?2 < ?3"
            " ORDER BY 1, tag, reason",
            [*self._key(start, end), to_us(floor(start, HOUR))],
        )
        if not rows:
            return _EMPTY.quality
        frame = pl.DataFrame(rows, _QUALITY_ROW, orient="row")
        return frame.with_columns(pl.col("start", "end").cast(TIME))

    def write_quality(self, start: datetime, end: datetime, new: pl.DataFrame) -> datetime | None:
        """Whole hours are written, so that spans which touch become one. Gives the first change."""
        first, last = floor(start, HOUR), ceil(end, HOUR)
        with self._database.transaction() as db:
            before = self.quality(first, last)
            if before.is_empty() and new.is_empty():
                return None
            parts = self.quality(first, start), new, self.quality(end, last)
            after = Ledger.joined(Ledger(quality=part) for part in parts).quality
            if after.equals(before):
                return None
            db.execute(f"DELETE FROM quality WHERE {_IN_SPAN}", self._key(first, last))
            db.executemany(
                "INSERT INTO quality VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE"
                " SET end = max(end, excluded.end)",
                [
                    (self._furnace, *row)
                    for row in after.with_columns(pl.col("start", "end").to_physical()).rows()
                ],
            )
        both = pl.concat([before, after])
        return min(both["start"].filter(both.is_unique()).sort().head(1), default=first)

    def drop_quality(self, start: datetime, end: datetime) -> None:
        """It may be years of it. `end` is a full hour, which no row crosses."""
        with self._database.transaction() as db:
            db.execute(f"DELETE FROM quality WHERE {_IN_SPAN}", self._key(start, end))
            db.execute(
                "UPDATE quality SET end = ?3 WHERE furnace = ?1 AND start >= ?2 AND start < ?3"
                " AND end > ?3",
                self._key(floor(start, HOUR), start),
            )

    def first_stale(self, start: datetime, end: datetime) -> datetime | None:
        row = self._database.row(
            f"SELECT start FROM quality WHERE {_IN_SPAN} AND reason = 'stale'"
            " ORDER BY start LIMIT 1",
            self._key(start, end),
        )
        return from_us(row[0]) if row else None


def _is_within(at_us: int, step: timedelta, start: datetime, end: datetime) -> bool:
    return to_us(start) <= at_us and at_us + to_us(step) <= to_us(end)
