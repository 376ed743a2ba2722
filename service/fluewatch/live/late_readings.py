"""Counters and events say what happened since their sample before, which may be long ago."""

import json
from collections import defaultdict
from datetime import datetime

import polars as pl

from fluewatch.engine.clock import DAY, HOUR, TICK
from fluewatch.engine.feed import Channel, Feed
from fluewatch.plant.fingerprint import fingerprint_of
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import LastSeen

_LATEST_PIECE = 2 * DAY  # a row that comes between others later than this needs a backfill
_FURTHEST = 31 * DAY
_ROWS_SEEN = "rows seen"


class LateReadings:
    def __init__(self, feed: Feed, stored: StoredLedger, resume: str) -> None:
        """`resume` names the checkpoint from which polls go on."""
        self._feed, self._checkpoints, self._resume = feed, stored.checkpoints, resume
        self._noted = LastSeen(stored.database, _ROWS_SEEN, stored.furnace)
        self._groups: dict[tuple[str, str], list[Channel]] = defaultdict(list)
        for channel in feed.channels:
            if channel.signal.reading != "sample":
                self._groups[channel.source, channel.signal.reading].append(channel)
        self._rows_seen: dict[Channel, pl.DataFrame] = {}

    def look(self, end: datetime) -> None:
        """Moves the polls back to the earliest time that new samples bear on."""
        for (source, reading), channels in self._groups.items():
            tags = list(dict.fromkeys(channel.tag for channel in channels))
            since = end - (_LATEST_PIECE if reading == "event" else HOUR)
            by_tag = self._feed.sources[source].read(tags, since, end + HOUR, DAY)
            for channel in channels:
                samples = by_tag[channel.tag]
                if reading == "event":
                    self._compare_rows(channel, samples, end)
                else:
                    samples = samples.drop_nulls()
                    # A rise is judged by the next one, so a new rise bears on the one before too.
                    rises = samples.filter(pl.col("value").diff() != 0)["time"]
                    self._note("last rise", channel, rises, end)
                    self._note("rise before", channel, rises[:-1], end)
                self._note("last sample", channel, samples["time"], end)

    def _note(self, what: str, channel: Channel, times: pl.Series, end: datetime) -> None:
        """If the last of these times is new, what follows the one noted before is due again."""
        name = f"{what} of {channel.source} {channel.tag}"
        noted = self._checkpoints.get(name)
        if len(times) and times[-1] != noted:
            self._go_back(noted or times[-1] - channel.max_gap, channel, end)
            self._checkpoints.set(name, times[-1])

    def _compare_rows(self, channel: Channel, rows: pl.DataFrame, end: datetime) -> None:
        seen = self._rows_seen.get(channel)
        if seen is None:
            seen = self._seen_before_restart(channel, rows.clear())
        # Mostly the same rows come again, but for the oldest.
        if not seen.tail(len(rows)).equals(rows):
            fresh = rows.join(seen, on=["time", "value"], how="anti", nulls_equal=True)["time"]
            if len(fresh):
                before = rows["time"].search_sorted(fresh.sort()[0]) - 1
                self._go_back(rows["time"][max(before, 0)], channel, end)
                state = json.dumps([*(rows["time"][n].isoformat() for n in (0, -1)), _digest(rows)])
                self._noted.replace(self._noted.states() | {_key(channel): state})
        self._rows_seen[channel] = rows

    def _seen_before_restart(self, channel: Channel, none: pl.DataFrame) -> pl.DataFrame:
        """Only their digest is stored. If the source's rows have changed, all count as new."""
        if not (state := self._noted.states().get(_key(channel))):
            return none
        *times, digest = json.loads(state)
        first, last = map(datetime.fromisoformat, times)
        found = self._feed.sources[channel.source].read([channel.tag], first, last + TICK, TICK)
        rows = found[channel.tag].filter(pl.col("time") >= first)
        return rows if _digest(rows) == digest else none

    def _go_back(self, time: datetime, channel: Channel, end: datetime) -> None:
        if self._checkpoints.get(self._resume):
            self._checkpoints.lower(self._resume, max(time - channel.delay, end - _FURTHEST))


def _key(channel: Channel) -> str:
    return f"{channel.source} {channel.tag} {channel.place}"


def _digest(rows: pl.DataFrame) -> str:
    return fingerprint_of(rows.write_csv())
