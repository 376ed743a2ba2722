"""Counters and events say what happened since their sample before, which may be long ago."""

import json
from collections import defaultdict
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, HOUR, TICK, from_us, micros
from fluewatch.engine.counters import CHANGES_JUDGED_TOGETHER, COUNTER_MARGIN
from fluewatch.engine.feed import Channel, Feed
from fluewatch.engine.piece_table import SAME_PIECE_WITHIN
from fluewatch.engine.pieces import possible_stays_us
from fluewatch.plant.fingerprint import fingerprint_of
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import LastSeen
from fluewatch.store.spans import Span
from fluewatch_connectors import Source
from fluewatch_connectors.protocol import samples_between

_LATEST_PIECE = SAME_PIECE_WITHIN  # a row that comes later than this needs a backfill
_FURTHEST = 31 * DAY
# A look reads so much more, which is enough for the poll that follows it.
_POLL_BEFORE, _POLL_AFTER = timedelta(minutes=15), COUNTER_MARGIN + HOUR
_ROWS_SEEN = "rows seen"
_CHANGES_SEEN = "changes seen"
_CREDIT_FROM, _CREDIT_UNTIL = "credit due from", "credit due until"


class LateReadings:
    def __init__(self, feed: Feed, stored: StoredLedger, resume: str) -> None:
        """`resume` names the checkpoint from which polls go on."""
        self._checkpoints, self._resume = stored.checkpoints, resume
        self._noted = LastSeen(stored.database, _ROWS_SEEN, stored.furnace)
        self._changes = LastSeen(stored.database, _CHANGES_SEEN, stored.furnace)
        # By source, reading, and the date until which they count. A row may come after that date.
        self._groups = defaultdict[tuple[Source, str, datetime | None], list[Channel]](list)
        taken = set()
        for until, each in ((None, feed), *reversed(feed.earlier)):
            for channel in each.channels:
                if channel.signal.reading != "sample" and _key(channel) not in taken:
                    taken.add(_key(channel))
                    key = each.sources[channel.source], channel.signal.reading, until
                    self._groups[key].append(channel)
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
            by_tag = source.read(tags, since - _POLL_BEFORE, end + reach + _POLL_AFTER, DAY)
            for channel in channels:
                samples = samples_between(by_tag[channel.tag], since, end + HOUR)
                if reading == "event":
                    self._compare_rows(source, channel, samples, end)
                else:
                    samples = samples.drop_nulls() if samples["value"].has_nulls() else samples
                    self._note_changes(channel, samples, end)
                self._note("last sample", channel, samples["time"], end)

    def _note_changes(self, channel: Channel, samples: pl.DataFrame, end: datetime) -> None:
        """A counter's change is judged with the next ones, so a new one bears on those before."""
        changes = 1 + np.flatnonzero(np.diff(samples["value"].to_numpy()))
        times = [*map(from_us, micros(samples["time"])[changes[-CHANGES_JUDGED_TOGETHER:]])]
        states = self._changes.states()
        noted = [*map(datetime.fromisoformat, json.loads(states.get(_key(channel), "[]")))]
        if times and times[-1] not in noted:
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
        if len(rows) and not (seen := _from_start_of(rows, seen)).equals(rows):
            # A row whose time is corrected is new in one place, and gone from another.
            fresh, gone = (
                one.join(other, on=rows.columns, how="anti", nulls_equal=True)
                for one, other in ((rows, seen), (seen, rows))
            )
            first = min([*fresh["time"], *gone["time"]], default=end)
            since = rows["time"][max(rows["time"].search_sorted(first) - 1, 0)]
            if "charged" in rows.columns:
                self._note_credit(pl.concat([rows, gone]), since, channel)
            self._go_back(since, channel, end)
            state = json.dumps([*(rows["time"][n].isoformat() for n in (0, -1)), _digest(rows)])
            self._noted.replace(self._noted.states() | {_key(channel): state})
        self._rows_seen[channel] = rows

    def _note_credit(self, rows: pl.DataFrame, since: datetime, channel: Channel) -> None:
        """Credit is known until the last piece that has left went in. The rest stays unknown.

        `since` is when the last piece left whose row is as it was.
        """
        rows = rows.filter(possible_stays_us(rows) > 0)
        if len(rows) and self._checkpoints.get(self._resume):
            sure = max(rows["time"].filter(rows["time"] <= since), default=since)
            first = min(rows["charged"].filter(rows["time"] >= sure))
            span = max(first, since - channel.max_gap), max(rows["charged"]) + TICK
            spans = [tuple(time - channel.delay for time in span), *self.uncredited()]
            self._checkpoints.set(_CREDIT_UNTIL, max(until for _, until in spans))
            self._checkpoints.set(_CREDIT_FROM, min(start for start, _ in spans))

    def uncredited(self) -> list[Span]:
        """When the pieces went in that have left since the last credit."""
        start, end = map(self._checkpoints.get, (_CREDIT_FROM, _CREDIT_UNTIL))
        return [(start, end)] if start and end and start < end else []

    def note_credited(self, until: datetime) -> None:
        self._checkpoints.set(_CREDIT_FROM, until)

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


def _from_start_of(rows: pl.DataFrame, seen: pl.DataFrame) -> pl.DataFrame:
    return seen[int(micros(seen["time"]).searchsorted(micros(rows["time"])[0])) :]


def _key(channel: Channel) -> str:
    return f"{channel.source} {channel.tag} {channel.place}"


def _digest(rows: pl.DataFrame) -> str:
    return fingerprint_of(rows.write_csv())
