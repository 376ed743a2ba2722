"""One furnace's poll: which spans are due, and working them into the stored ledger."""

import logging
from collections.abc import Generator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl

from fluewatch.engine.clock import DAY, EPOCH, HOUR, ceil, floor
from fluewatch.engine.feed import Feed
from fluewatch.engine.piece_table import PieceTable
from fluewatch.engine.replay import replay
from fluewatch.live.availability import Availability, SourceClocks, longest_hold, look_behind
from fluewatch.live.gaps import LOOK_BACK, GapWatch
from fluewatch.live.kept_samples import KeptSamples
from fluewatch.live.last_samples import LastSamples
from fluewatch.live.late_readings import LateReadings
from fluewatch.live.rework import Rework
from fluewatch.live.turns import LONG_TURN, LONGEST_LAG, Turns
from fluewatch.live.work_slots import WorkSlot, YieldingSource
from fluewatch.store.ledger import DELETED_UNTIL, Head, StoredLedger
from fluewatch.store.spans import MadeWith, Span, merged
from fluewatch_connectors import SourceError, SourceUnavailableError
from fluewatch_connectors.protocol import SAMPLE_SCHEMA

RESUME = "resume"  # polls have seen all up to here, but for samples that come late
_READ_AGAIN = "read again until"  # as `RESUME`, but of the polls that are not quick
_FIRST_ASKED = "first asked from"
_FIRST_LOOK_BACK = DAY  # how far back a server is read on the very first poll
_LONGEST_FIRST_WAIT = 90 * DAY
_STORED_AHEAD = DAY  # release 0.1.0 stored a file's samples up to this far ahead of the clock
_LONG_SPAN = 6 * HOUR
_log = logging.getLogger("fluewatch")


class ClockError(Exception):
    """The clock has been set back, and polling must wait for it."""


class Poller:
    """Every chunk is stored whole with its checkpoints, so a poll may be cut off at any moment.

    While a server's data flows, the polls within a turn are quick: they take the samples that
    they have read before to be unchanged. The next turn's first poll does their time again.
    """

    def __init__(
        self,
        feed: Feed,
        stored: StoredLedger,
        settings: MadeWith,
        recompute: timedelta,
        slot: WorkSlot,
        turns: Turns,
    ) -> None:
        self._tables = {n: each for n, each in feed.sources.items() if isinstance(each, PieceTable)}
        sources = {name: YieldingSource(source, slot) for name, source in feed.sources.items()}
        feed, self._slot = replace(feed, sources=sources), slot
        feed = _with_retired_tags(feed, slot, may_be_gone=stored.head() is not None)
        self._last_samples = LastSamples(feed, stored.database.folder, recompute)
        reading = self._last_samples.feed
        self._kept = {name: KeptSamples(source) for name, source in reading.sources.items()}
        self._feed, self._turns = replace(reading, sources=self._kept), turns
        self._stored, self._settings = stored, settings
        self._recompute, self._checkpoints = recompute, stored.checkpoints
        self._late = LateReadings(self._feed, stored, RESUME)
        self._gaps = GapWatch(reading, stored.rows)
        self.clocks = SourceClocks(feed)
        self.is_flowing = self.is_quick = False  # of the latest poll
        self._last = EPOCH, 0  # the last whole poll's end, and the changes by other processes
        self._credited = EPOCH

    def poll(self, now: datetime) -> Generator[bool, None, None]:
        """Bring the ledger up to `now`, or to a file's last sample.

        It yields after each chunk, whether that is part of a long span.
        """
        available = self.clocks.available(now)
        self._stored.follow_renames(self._settings)
        self._follow_clock(available, now)
        (last_end, last_changes), changes = self._last, self._stored.database.outside_changes()
        flows = last_end < available.end <= last_end + LONGEST_LAG and changes == last_changes
        self.is_flowing = flows = flows and not available.is_of_files
        self.is_quick = flows and self._turns.number(last_end) == self._turns.number(available.end)
        self._choose_kept(available)
        self._late.look(available.end)
        is_credit_due = not (flows and available.end < self._credited + LONG_TURN)
        credit = self._late.uncredited() if is_credit_due else []
        due = merged(self._due(available, credit, now))
        revisable_from = self._revisable_from(now)
        for start, end in due:
            is_long = end - start > _LONG_SPAN
            with self._slot.catching_up() if is_long else nullcontext():
                for chunk in replay(self._feed, start, end):
                    rework = Rework.of(self._feed, self._stored, chunk)
                    with self._stored.database.transaction():
                        rework.store(self._settings, revisable_from)
                        if end == available.end:
                            resume = max(self._checkpoints.get(RESUME) or chunk.end, chunk.end)
                            self._checkpoints.set(RESUME, min(resume, now))
                            if not self.is_quick:
                                self._checkpoints.set(_READ_AGAIN, min(resume, now))
                    yield is_long
        for _, until in credit:
            self._late.note_credited(until)
            self._credited = available.end
        self._last = available.end, changes
        # Only now, since the poll has needed the last samples of the export before.
        self._last_samples.remember(available.extents)
        self._gaps.note_worked_in(now)
        self.clocks.look_ahead_on_servers(available, now)

    def _choose_kept(self, available: Availability) -> None:
        until = available.end
        if not self.is_quick and (read_again := self._checkpoints.get(_READ_AGAIN)):
            until = self._checkpoints.lower(RESUME, read_again) - self._recompute
        for name, table in self._tables.items():
            is_kept = self.is_quick and not available.extents[name].last
            table.unchanged_until = until - self._recompute if is_kept else None
        for name, kept in self._kept.items():
            is_kept = self.is_flowing and not available.extents[name].last
            own = (c for c in self._feed.channels if c.source == name and is_kept)
            tags = [channel.tag for channel in own if channel.signal.reading != "event"]
            kept.keep_only(tags, available.end - HOUR - 2 * self._recompute, until)

    def _revisable_from(self, now: datetime) -> datetime | None:
        """The end of the stored data rests on samples whose successors had not come yet."""
        if (last := self._stored.last_known(now)) is None:
            return None
        resume = min(self._checkpoints.get(RESUME) or last[0], last[0])
        return resume - self._recompute - self._feed.look_ahead - look_behind(self._feed)

    def _follow_clock(self, available: Availability, now: datetime) -> None:
        """A clock that ran ahead leaves empty time, which is taken back. Known time never is."""
        head, last = self._stored.head(), self._stored.last_known()
        if last and last[0] > now + (_STORED_AHEAD if available.is_of_files else HOUR):
            raise ClockError(
                f"the clock says {now:%Y-%m-%d %H:%M} UTC, but the store has data until "
                f"{last[0]:%Y-%m-%d %H:%M} UTC; polling continues when the clock is past that "
                "time"
            )
        if head is None:
            return
        known_until = last[0] if last else head.first
        asked_from = self._checkpoints.get(_FIRST_ASKED) or now
        began_under_wrong_clock = not last and asked_from < now - _LONGEST_FIRST_WAIT
        if (
            available.end < head.watermark and known_until < head.watermark
        ) or began_under_wrong_clock:
            facts = {"furnace": self._feed.name, "from": head.watermark, "to": known_until}
            _log.warning(
                "the end of the stored history is moved back to the last data", extra=facts
            )
            with self._stored.database.transaction():
                self._stored.cut_back(known_until)
                self._checkpoints.lower(RESUME, known_until - look_behind(self._feed))

    def _due(self, available: Availability, credit: list[Span], now: datetime) -> list[Span]:
        origin = available.first or self._origin_on_a_server(now)
        origin = max(origin, self._checkpoints.get(DELETED_UNTIL) or origin)
        head, feed = self._stored.head(), self._feed
        self._note_extents(available)
        if head is None:
            return [(origin, available.end)]
        resume = min(self._checkpoints.get(RESUME) or head.watermark, head.watermark, now)
        on_time = resume - self._recompute
        since = max(on_time - LOOK_BACK, head.first, self._settings_since(head))
        ahead, behind = feed.look_ahead, look_behind(feed)
        spans = []
        for start, end in (*credit, (on_time - ahead, available.end)):
            step = self._stored.cut_step(start, feed.furnace.window)
            until = ceil(end, self._stored.cut_step(end, feed.furnace.window))
            spans.append((floor(start, step), min(until, available.end)))
        old = [
            (gap.start - behind - ahead, gap.end + longest_hold(feed))
            for gap in self._gaps.filled(since, head.watermark, on_time, min(spans)[0])
        ]
        for kept in self._kept.values() if old else ():
            kept.keep_only((), now, now)
        # An older file also bears on the time next to it. A server may have dropped that by now.
        for start, end in self._stored.spans.holes(origin, head.watermark):
            old.append((start - ahead, end + behind) if available.is_of_files else (start, end))
        spans += [(floor(start, HOUR), min(ceil(end, HOUR), available.end)) for start, end in old]
        earliest = min(origin, head.first)
        return [(max(start, earliest), end) for start, end in spans]

    def _origin_on_a_server(self, now: datetime) -> datetime:
        """Noted down, since the historian may not answer for days."""
        start = floor(now - _FIRST_LOOK_BACK, HOUR)
        asked_from = self._checkpoints.get(_FIRST_ASKED)
        is_idle = asked_from and asked_from < now - _LONGEST_FIRST_WAIT and not self._stored.head()
        if asked_from is None or is_idle or start < asked_from:
            self._checkpoints.set(_FIRST_ASKED, asked_from := start)
        healthy = [floor(start, HOUR) for start, _ in self._feed.furnace.healthy_periods]
        return min([asked_from, *healthy])

    def _note_extents(self, available: Availability) -> None:
        for name, extent in available.extents.items():
            last = self._checkpoints.get(f"last of {name}")
            if extent.last and last != extent.last:
                with self._stored.database.transaction():
                    # It may lag behind the other sources, as a daily export does.
                    if last and last < extent.last:
                        self._checkpoints.lower(RESUME, last)
                    self._checkpoints.set(f"last of {name}", extent.last)

    def _settings_since(self, head: Head) -> datetime:
        """The present settings may be wrong for a gap that was left under others."""
        others = [
            s for s in self._stored.spans.all() if s.fingerprint != self._settings.fingerprint
        ]
        return others[-1].end if others else head.first


def _with_retired_tags(feed: Feed, slot: WorkSlot, may_be_gone: bool) -> Feed:
    """Its earlier settings read through `slot`.

    A source may have dropped the tags that a dated change replaced. That must not stop the polls.
    """
    reader = _MayBeGone if may_be_gone else YieldingSource
    earlier = (
        (until, replace(old, sources={n: reader(each, slot) for n, each in old.sources.items()}))
        for until, old in feed.earlier
    )
    return replace(feed, earlier=tuple(earlier))


class _MayBeGone(YieldingSource):
    _is_logged = False

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        try:
            return super().read(tags, start, end, look_back)
        except SourceUnavailableError:
            raise
        except SourceError as error:
            if not self._is_logged:
                self._is_logged = True
                message = (
                    "the time before a dated change cannot be read; its stored results are kept"
                )
                _log.warning(message, extra={"error": str(error)})
            return dict.fromkeys(tags, SAMPLE_SCHEMA.to_frame())
