"""Counters and events say what happened since their sample before, which may be long ago."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl

from fluewatch.engine.clock import DAY, HOUR, TICK
from fluewatch.engine.counters import CHANGES_JUDGED_TOGETHER, COUNTER_MARGIN
from fluewatch.engine.feed import Channel, Feed
from fluewatch.engine.piece_table import SAME_PIECE_WITHIN
from fluewatch.plant.fingerprint import fingerprint_of
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import LastSeen
from fluewatch_connectors import Extent, Source
from fluewatch_connectors.protocol import samples_between

_LATEST_PIECE = SAME_PIECE_WITHIN  # a row that comes later than this needs a backfill
_FURTHEST = 31 * DAY
# A look reads so much more, which is enough for the poll that follows it.
_POLL_BEFORE, _POLL_AFTER = timedelta(minutes=15), COUNTER_MARGIN + HOUR
_ROWS_SEEN = "rows seen"
_CHANGES_SEEN = "changes seen"


class LateReadings:
    def __init__(self, feed: Feed, stored: StoredLedger, resume: str) -> None:
        """`resume` names the checkpoint from which polls go on."""
        sources = {name: _ReadOnce(source) for name, source in feed.sources.items()}
        self.feed = replace(feed, sources=sources)  # does not ask again for what a look has read
        self._checkpoints, self._resume = stored.checkpoints, resume
        self._noted = LastSeen(stored.database, _ROWS_SEEN, stored.furnace)
        self._changes = LastSeen(stored.database, _CHANGES_SEEN, stored.furnace)
        # By source, reading, and the date until which they count. A row may come after that date.
        self._groups = defaultdict[tuple[_ReadOnce, str, datetime | None], list[Channel]](list)
        taken = set()
        for until, each in ((None, feed), *reversed(feed.earlier)):
            own = {n: _ReadOnce(source) for n, source in each.sources.items()} if until else sources
            for channel in each.channels:
                if channel.signal.reading != "sample" and _key(channel) not in taken:
                    taken.add(_key(channel))
                    self._groups[own[channel.source], channel.signal.reading, until].append(channel)
        self._rows_seen: dict[Channel, pl.DataFrame] = {}

    def look(self, end: datetime) -> None:
        """Moves the polls back to the earliest time that new samples bear on."""
        resume = min(self._checkpoints.get(self._resume) or end, end)
        for (source, reading, until), channels in self._groups.items():
            if until and until < end - _LATEST_PIECE:
                continue
            tags = list(dict.fromkeys(channel.tag for channel in channels))
            since = end - _LATEST_PIECE if reading == "event" else resume - HOUR
            since, reach = max(since, end - _FURTHEST), max(c.max_hold for c in channels)
            source.keep(tags, since - _POLL_BEFORE, end + reach + _POLL_AFTER, DAY)
            by_tag = source.read(tags, since, end + HOUR, DAY)
            for channel in channels:
                samples = by_tag[channel.tag]
                if reading == "event":
                    self._compare_rows(source, channel, samples, end)
                else:
                    samples = samples.drop_nulls()
                    self._note_changes(channel, samples, end)
                self._note("last sample", channel, samples["time"], end)

    def _note_changes(self, channel: Channel, samples: pl.DataFrame, end: datetime) -> None:
        """A counter's change is judged with the next ones, so a new one bears on those before."""
        times = samples.filter(pl.col("value").diff() != 0)["time"][-CHANGES_JUDGED_TOGETHER:]
        states = self._changes.states()
        noted = [*map(datetime.fromisoformat, json.loads(states.get(_key(channel), "[]")))]
        if len(times) and times[-1] not in noted:
            is_full = len(noted) == CHANGES_JUDGED_TOGETHER
            first = min([*noted, times[0]])
            self._go_back(first if is_full else first - channel.max_gap, channel, end)
            latest = sorted({*noted, *times})[-CHANGES_JUDGED_TOGETHER:]
            state = json.dumps([time.isoformat() for time in latest])
            self._changes.replace(states | {_key(channel): state})

    def _note(self, what: str, channel: Channel, times: pl.Series, end: datetime) -> None:
        """If the last of these times is new, what follows the one noted before is due again."""
        name = f"{what} of {channel.source} {channel.tag}"
        noted = self._checkpoints.get(name)
        if len(times) and times[-1] != noted:
            self._go_back(noted or times[-1] - channel.max_gap, channel, end)
            self._checkpoints.set(name, times[-1])

    def _compare_rows(
        self, source: Source, channel: Channel, rows: pl.DataFrame, end: datetime
    ) -> None:
        seen = self._rows_seen.get(channel)
        if seen is None:
            seen = self._seen_before_restart(source, channel, rows.clear())
        # Mostly the same rows come again, but for the oldest.
        if len(rows) and not (seen := seen.filter(pl.col("time") >= rows["time"][0])).equals(rows):
            # A row whose time is corrected is new in one place, and gone from another.
            fresh, gone = (
                one.join(other, on=rows.columns, how="anti", nulls_equal=True)
                for one, other in ((rows, seen), (seen, rows))
            )
            first = min([*fresh["time"], *gone["time"]], default=end)
            before = max(rows["time"].search_sorted(first) - 1, 0)
            since = rows["time"][before]
            if "charged" in rows.columns:  # a piece bears on all its time in the furnace
                charged = pl.concat([rows[before:], gone])["charged"].drop_nulls()
                since = max(min([since, *charged]), since - channel.max_gap)
            self._go_back(since, channel, end)
            state = json.dumps([*(rows["time"][n].isoformat() for n in (0, -1)), _digest(rows)])
            self._noted.replace(self._noted.states() | {_key(channel): state})
        self._rows_seen[channel] = rows

    def _seen_before_restart(
        self, source: Source, channel: Channel, none: pl.DataFrame
    ) -> pl.DataFrame:
        """Only their digest is stored. If the source's rows have changed, all count as new."""
        if not (state := self._noted.states().get(_key(channel))):
            return none
        *times, digest = json.loads(state)
        first, last = map(datetime.fromisoformat, times)
        found = source.read([channel.tag], first, last + TICK, TICK)
        rows = found[channel.tag].filter(pl.col("time") >= first)
        return rows if _digest(rows) == digest else none

    def _go_back(self, time: datetime, channel: Channel, end: datetime) -> None:
        if self._checkpoints.get(self._resume):
            self._checkpoints.lower(self._resume, max(time - channel.delay, end - _FURTHEST))


class _ReadOnce:
    """A source that answers from the samples that it was last told to keep, if they suffice."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._kept: dict[str, tuple[datetime, datetime, timedelta, pl.DataFrame]] = {}

    def keep(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> None:
        found = self._source.read(tags, start, end, look_back)
        self._kept |= {tag: (start, end, look_back, found[tag]) for tag in tags}

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        found = {
            tag: samples_between(samples, start, end)
            for tag, (since, until, back, samples) in self._kept.items()
            if tag in tags and since <= start and end <= until and since - back <= start - look_back
        }
        if found.keys() == set(tags):
            return found
        return self._source.read(tags, start, end, look_back)

    def extent(self, tags: Sequence[str]) -> Extent:
        return self._source.extent(tags)

    def tags(self) -> list[str]:
        return self._source.tags()

    def close(self) -> None:
        """Whoever opened the source closes it."""


def _key(channel: Channel) -> str:
    return f"{channel.source} {channel.tag} {channel.place}"


def _digest(rows: pl.DataFrame) -> str:
    return fingerprint_of(rows.write_csv())
