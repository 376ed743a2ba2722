"""Storing a chunk that polls or a backfill have worked out, by the rule in `store.keeping`."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from fluewatch.engine.clock import DAY, HOUR, ceil
from fluewatch.engine.feed import Feed
from fluewatch.engine.ledger import Ledger
from fluewatch.engine.limits import Standing
from fluewatch.engine.replay import Chunk, replay
from fluewatch.results.limits import with_figures_judged
from fluewatch.store.keeping import spans_to_keep
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.spans import MadeWith, Span, clipped, merged

_LONGEST_HOLD = DAY  # a tag that may hold for longer is steady, so its held value is right


@dataclass(frozen=True)
class Rework:
    """Made before the transaction that stores it, since making it reads the sources."""

    feed: Feed
    stored: StoredLedger
    chunk: Chunk
    # The chunk and the stored time after it, which shows whether its last samples are missing.
    with_sequel: Chunk

    @classmethod
    def of(cls, feed: Feed, stored: StoredLedger, chunk: Chunk) -> "Rework":
        chunk = with_figures_judged(chunk, feed.furnace)
        head, window = stored.head(), feed.furnace.window
        if head is None or chunk.end >= head.watermark or chunk.end <= head.first:
            return cls(feed, stored, chunk, chunk)
        # A counter or an event has no value that could hold.
        end = chunk.end + max(_holds(feed, ["sample"]).values(), default=window) + window
        end = min(ceil(end, stored.cut_step(chunk.start, window, ceil(end, HOUR))), head.watermark)
        sequel = [each.ledger for each in replay(feed, chunk.end, end)]
        whole = Chunk(chunk.start, end, Ledger.joined([chunk.ledger, *sequel]))
        return cls(feed, stored, chunk, whole)

    def store(self, settings: MadeWith, revisable_from: datetime | None = None) -> list[Span]:
        """Gives the spans in which what was stored has stayed."""
        chunk, holds = self.chunk, _holds(self.feed)
        with self.stored.database.transaction():
            keep = spans_to_keep(self.stored, self.with_sequel, settings, holds, revisable_from)
            keep += self._with_excursions_lost(settings, revisable_from)
            keep = merged([*keep, *self._with_trace_broken(settings, revisable_from)])
            self.stored.replace(chunk.start, chunk.end, chunk.ledger, settings, keep)
        return clipped(keep, chunk.start, chunk.end)

    def _with_excursions_lost(self, settings: MadeWith, until: datetime | None) -> list[Span]:
        """A limit's own tag is in no quantity of the ledger, so only its events show a loss."""
        chunk, unknown = self.chunk, Standing.UNKNOWN.name.lower()
        if unknown not in chunk.ledger.events["details"].to_list():
            return []
        is_unknown = pl.col("details") == unknown
        new = chunk.ledger.events.filter(is_unknown, kind="limit")
        until = min(until or chunk.end, chunk.end)
        old = self.stored.events.read("limit", chunk.start, until).filter(~is_unknown)
        step = self.stored.cut_step(chunk.start, settings.window, chunk.end)
        both = old.with_columns(step=pl.col("start").dt.truncate(step)).join(
            new.with_columns(step=pl.col("start").dt.truncate(step)), on=["name", "step"]
        )
        lost = both.filter(
            pl.col("start") < pl.col("end_right"), pl.col("start_right") < pl.col("end")
        )
        return [(start, start + step) for start in lost["step"].unique()]

    def _with_trace_broken(self, settings: MadeWith, until: datetime | None) -> list[Span]:
        """The first mark of wear after lost samples has no change, which the stored one had."""
        chunk, has_no_change = self.chunk, pl.col("details") == ""
        if ("wear", "") not in chunk.ledger.events["kind", "details"].iter_rows():
            return []
        new = chunk.ledger.events.filter(has_no_change, kind="wear")
        old = self.stored.events.read("wear", chunk.start, min(until or chunk.end, chunk.end))
        # After a gap of its own, the stored trace would go on with such a mark too.
        following = new.select("start", "name").join_asof(
            old, on="start", by="name", strategy="forward", check_sortedness=False
        )
        step = self.stored.cut_step(chunk.start, settings.window, chunk.end)
        starts = following.filter(~has_no_change)["start"].dt.truncate(step)
        spans = self.stored.spans.between(chunk.start, chunk.end)
        alike = [span for span in spans if span.fingerprint == settings.fingerprint]
        return [(t, t + step) for t in starts if any(s.start <= t < s.end for s in alike)]


def _holds(feed: Feed, readings: Collection[str] = ()) -> dict[str, timedelta]:
    channels = (c for each in (*(old for _, old in feed.earlier), feed) for c in each.channels)
    chosen = (c for c in channels if c.signal.reading in readings or not readings)
    return {channel.tag: min(channel.max_gap, _LONGEST_HOLD) for channel in chosen}
