"""Asking again for what the sources did not have, since a historian's buffer may fill it later.

A tag is stale where it had no sample for `max_gap`. Any sample in such a gap is therefore new.
Each poll asks for the gaps in the time that it works out again, and in turn for a few of the older
ones. Those reads come back empty, so they cost the historian little.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from fluewatch.engine.clock import DAY, HOUR, TICK, floor
from fluewatch.engine.feed import Feed
from fluewatch.store.rows import Rows

LOOK_BACK = 31 * DAY
_Samples = tuple[str, datetime, int]  # a tag, its last sample in a gap, and how many it has there


@dataclass(frozen=True)
class Gap:
    tag: str
    start: datetime
    end: datetime


class GapWatch:
    def __init__(self, feed: Feed, rows: Rows) -> None:
        self._feed, self._rows = feed, rows
        self._next_hour: datetime | None = None
        # Samples leave their gap open if the source has lost others of that time. So those that
        # have been worked in are noted, with the time of it, and passed over for a day.
        self._found: list[_Samples] = []
        self._tried: dict[_Samples, datetime] = {}
        # The ledger names only the tag, so one that is read in two ways is left to a backfill.
        ways = defaultdict(set)
        for channel in feed.channels:
            ways[channel.tag].add((channel.source, channel.max_gap, channel.delay))
        self._channels = {c.tag: c for c in feed.channels if len(ways[c.tag]) == 1}

    def filled(
        self, start: datetime, end: datetime, on_time: datetime, redone_from: datetime
    ) -> list[Gap]:
        """Gaps in the span, whole, for which a source now has samples from before `on_time`.

        A filled gap after `redone_from` is about to vanish from the ledger. That would leave the
        value that was held before it, so this is the last chance to ask.
        """
        self._found = []
        if start >= end or self._rows.first_stale(floor(start, HOUR), end) is None:
            return []
        recent = self._gaps(max(start, end - DAY), end)
        asked = dict.fromkeys(
            [*(gap for gap in recent if gap.end > redone_from), *self._in_turn(start, end)]
        )
        hits = list(self._with_samples(list(asked), on_time))
        return [
            gap
            for gap in (self._gaps(start, end) if hits else ())
            if any(hit.tag == gap.tag and gap.start <= hit.start < gap.end for hit in hits)
        ]

    def note_worked_in(self, now: datetime) -> None:
        """The gaps that `filled` gave last."""
        recent = {found: at for found, at in self._tried.items() if abs(now - at) < DAY}
        self._tried = recent | dict.fromkeys(self._found, now)

    def _in_turn(self, start: datetime, end: datetime) -> list[Gap]:
        """The gaps that begin in one hour, and up to a day of each."""
        after = self._rows.first_stale(floor(max(self._next_hour or start, start), HOUR), end)
        hour = floor(after or self._rows.first_stale(floor(start, HOUR), end) or start, HOUR)
        gaps = self._gaps(max(hour, start), min(hour + DAY, end))
        self._next_hour = min(
            [hour + DAY, *(gap.start for gap in gaps if gap.start >= hour + HOUR)]
        )
        return [gap for gap in gaps if gap.start < hour + HOUR]

    def _gaps(self, start: datetime, end: datetime) -> list[Gap]:
        by_tag: dict[str, list[Gap]] = defaultdict(list)
        for since, until, tag, reason in self._rows.quality(start, end).iter_rows():
            if reason == "stale" and tag in self._channels:
                gaps = by_tag[tag]
                if gaps and gaps[-1].end == since:
                    gaps[-1] = replace(gaps[-1], end=until)
                else:
                    gaps.append(Gap(tag, since, until))
        return [gap for gaps in by_tag.values() for gap in gaps]

    def _with_samples(self, gaps: list[Gap], on_time: datetime) -> Iterator[Gap]:
        """Tags that fell silent together are asked for together."""
        together = defaultdict(list)
        for gap in gaps:
            channel = self._channels[gap.tag]
            since = gap.start + channel.delay - channel.max_gap + TICK
            until = min(gap.end + channel.delay, on_time)
            if since >= until:
                continue
            key = channel.source, floor(since, HOUR), floor(until, HOUR)
            together[key].append((gap, since, until))
        for (source, *_), group in together.items():
            samples = self._feed.sources[source].read(
                list(dict.fromkeys(gap.tag for gap, _, _ in group)),
                min(since for _, since, _ in group),
                max(until for _, _, until in group),
                TICK,
            )
            for gap, since, until in group:
                times = samples[gap.tag]["time"]
                times = times.filter(times.is_between(since, until, closed="left"))
                if len(times) and (found := (gap.tag, times[-1], len(times))) not in self._tried:
                    self._found.append(found)
                    yield gap
