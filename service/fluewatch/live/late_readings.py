"""Counters and events say what happened since their sample before, which may be long ago."""

from collections import defaultdict
from datetime import datetime

import polars as pl

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.feed import Channel, Feed
from fluewatch.store.checkpoints import Checkpoints

_LATEST_PIECE = 2 * DAY  # a row that comes between others later than this needs a backfill
_FURTHEST = 31 * DAY


class LateReadings:
    def __init__(self, feed: Feed, checkpoints: Checkpoints, resume: str) -> None:
        """`resume` names the checkpoint from which polls go on."""
        self._feed, self._checkpoints, self._resume = feed, checkpoints, resume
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
        """After a restart nothing is known of them, so all are worked in again."""
        seen = self._rows_seen.get(channel, rows.clear())
        fresh = rows.join(seen, on=["time", "value"], how="anti", nulls_equal=True)["time"].sort()
        if len(fresh):
            before = rows["time"].search_sorted(fresh[0]) - 1
            self._go_back(rows["time"][max(before, 0)], channel, end)
        self._rows_seen[channel] = rows

    def _go_back(self, time: datetime, channel: Channel, end: datetime) -> None:
        if self._checkpoints.get(self._resume):
            self._checkpoints.lower(self._resume, max(time - channel.delay, end - _FURTHEST))
