"""Samples that a source has given, so that the next read asks only for those after them."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from fluewatch.engine.clock import TICK, from_us, micros, to_us
from fluewatch_connectors import Source
from fluewatch_connectors.protocol import SourceWrapper

_MOST_SAMPLES = 20_000  # of a tag
_WIDEST_STEP_US = to_us(timedelta(minutes=2))
_ASKED_TOGETHER = timedelta(minutes=5)


class _Kept(NamedTuple):
    since: datetime
    until: datetime
    led_from: datetime  # the sample before `since` was looked for back to here
    samples: pl.DataFrame

    def between(self, start: datetime, end: datetime) -> pl.DataFrame:
        first, last = micros(self.samples["time"]).searchsorted([to_us(start), to_us(end)]).tolist()
        return self.samples.slice(first := max(first - 1, 0), max(last - first, 0))


class KeptSamples(SourceWrapper):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._kept: dict[str, _Kept] = {}
        # Of older time, until the next poll. To rework it, the time after it is read too.
        self._older: dict[str, _Kept] = {}

    def keep_only(self, tags: Sequence[str], start: datetime, end: datetime) -> None:
        """And only while they are evenly spaced, which leaves no place for one that comes late.

        The last of those is read again too, since an archive that compresses may yet drop it.
        """
        before, self._kept, self._older = self._kept, {}, {}
        for tag in before.keys() & tags:
            kept = before[tag]._replace(since=max(before[tag].since, start))
            samples = kept.between(kept.since, end)
            steps_us = np.diff(times_us := micros(samples["time"]))
            if len(steps_us) and times_us[0] < to_us(kept.since):
                usual_us = np.sort(steps_us)[len(steps_us) // 2]
                is_hole = np.append(steps_us > min(1.5 * usual_us, _WIDEST_STEP_US), True)
                until = from_us(times_us[count := int(is_hole.argmax())])
                self._kept[tag] = kept._replace(until=until, samples=samples.slice(0, count))

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        led_from = start - look_back
        held = {
            tag: kept
            for tag in tags
            for kept in (self._older.get(tag), self._kept.get(tag))
            if kept and kept.since <= start <= kept.until and kept.led_from <= led_from
        }
        # A request costs as much as a thousand samples, so there are two at most.
        latest = min(max((kept.until for kept in held.values()), default=end), end)
        held = {tag: kept for tag, kept in held.items() if kept.until > latest - _ASKED_TOGETHER}
        if short := {tag: kept for tag, kept in held.items() if kept.until < end}:
            held |= self._continued(short, end)
        found = {tag: kept.between(start, end) for tag, kept in held.items()}
        if others := [tag for tag in tags if tag not in held]:
            found |= self._source.read(others, start, end, look_back)
            held |= {tag: _Kept(start, end, led_from, found[tag]) for tag in others}
        self._keep(held)
        return found

    def _continued(self, short: Mapping[str, _Kept], end: datetime) -> dict[str, _Kept]:
        """The other tags that reach as far are read with them, which saves the next request."""
        since = min(kept.until for kept in short.values())
        alike = {
            tag: kept
            for tag, kept in self._kept.items()
            if kept.until < end and abs(kept.until - since) < _ASKED_TOGETHER
        }
        due = {**alike, **short}
        since, longer = min(kept.until for kept in due.values()), {}
        for tag, new in self._source.read([*due], since, end, TICK).items():
            kept = due[tag]
            new = new.slice(int(micros(new["time"]).searchsorted(to_us(kept.until))))
            longer[tag] = kept._replace(until=end, samples=kept.samples.clone().extend(new))
        self._keep(longer)
        return {tag: longer[tag] for tag in short}

    def _keep(self, read: Mapping[str, _Kept]) -> None:
        for tag, kept in read.items():
            is_latest = self._kept.get(tag, kept).until <= kept.until
            if len(kept.samples) <= _MOST_SAMPLES:
                (self._kept if is_latest else self._older)[tag] = kept
