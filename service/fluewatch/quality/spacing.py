"""Saying when tags are unknown only because their samples are far apart, and what to set."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, HOUR, TICK, Times, to_us
from fluewatch.engine.feed import Channel, Feed
from fluewatch.text import some_of
from fluewatch_connectors import Source, SourceError
from fluewatch_connectors.server.settings import SLOWEST_LOG, USUAL_MAX_SILENCE
from fluewatch_connectors.settings import parse_duration

_LOOK_BACK = 31 * DAY
_REPEATED = 3  # fewer long gaps are outages
_LEAST_SHARE_LOST = 0.05
_MOST_TAGS_NAMED = 3
_ROUND_LIMITS = ("30 min", "1 h", "90 min", "2 h", "4 h", "8.5 h", "25 h", "8 d", "31 d", "1 year")


def spacing_warnings(feed: Feed, end: datetime | None = None) -> list[str]:
    """From the day before `end`, or from each source's last day."""
    warnings: list[str] = []
    for name, source in feed.sources.items():
        channels = [c for c in feed.channels if c.source == name and c.signal.reading == "sample"]
        tags = list(dict.fromkeys(channel.tag for channel in channels))
        with suppress(SourceError):  # reading the samples will say why
            if tags:
                last = source.extent(tags).last or datetime.now(UTC)
                until = min(end or last, last) + TICK
                # A file finds its doubts as it is read. With `end`, the caller has done that.
                by_tag = _last_day(source, tags, until, HOUR if end else _LOOK_BACK)
                warnings += _warnings(name, channels, by_tag, until - DAY)
    return warnings


def _last_day(
    source: Source, tags: Sequence[str], end: datetime, first_look_back: timedelta
) -> dict[str, pl.DataFrame]:
    """A file decodes all of a look back, so only the tags that need a longer one get it."""
    start = end - DAY
    found = dict(source.read(tags, start, end, first_look_back))
    unled = [tag for tag in tags if found[tag].is_empty() or found[tag]["time"][0] >= start]
    if unled and first_look_back < _LOOK_BACK:
        found |= source.read(unled, start, end, _LOOK_BACK)
    return found


@dataclass(frozen=True)
class _Spacing:
    longest: timedelta
    share_lost: float

    @classmethod
    def beyond(cls, limit: timedelta, times_us: Times) -> "_Spacing | None":
        """None unless gaps longer than `limit` are the rule."""
        gaps_us = np.diff(times_us)
        late_us = gaps_us[gaps_us > to_us(limit)]
        if not len(late_us) or len(late_us) < min(_REPEATED, len(gaps_us)):
            return None
        share_lost = float((late_us - to_us(limit)).sum() / gaps_us.sum())
        if share_lost < _LEAST_SHARE_LOST:
            return None
        return cls(int(late_us.max()) * TICK, share_lost)

    @property
    def fitting_limit(self) -> str:
        fits = (text for text in _ROUND_LIMITS if parse_duration(text) > 1.02 * self.longest)
        return next(fits, _ROUND_LIMITS[-1])


def _warnings(
    source: str, channels: Sequence[Channel], by_tag: Mapping[str, pl.DataFrame], start: datetime
) -> Iterator[str]:
    newest = max((frame["time"][-1] for frame in by_tag.values() if len(frame)), default=None)
    if newest is None or newest < start:
        return  # an outage
    times_us = {tag: frame["time"].to_physical().to_numpy() for tag, frame in by_tag.items()}
    table = f"sources.{source}" if source else "the source"
    sparse: dict[tuple[str, timedelta], dict[str, _Spacing]] = defaultdict(dict)
    for channel in channels:
        if _is_resting(channel, by_tag[channel.tag], start, newest):
            yield _resting_text(channel, by_tag[channel.tag], newest)
        elif spacing := _Spacing.beyond(channel.max_hold, times_us[channel.tag]):
            place = channel.place if channel.signal.max_gap else table
            sparse[place, channel.max_hold][channel.tag] = spacing
    limit = next((channel.max_silence for channel in channels if channel.max_silence), None)
    for (place, max_gap), tags in sparse.items():
        each = tags.values()
        named = some_of([*map(repr, sorted(tags))], _MOST_TAGS_NAMED)
        worst = _Spacing(max(s.longest for s in each), max(s.share_lost for s in each))
        yield (
            f"{place}: the samples of {named} are up to {_text(worst.longest)} "
            f"apart, but max_gap is {_text(max_gap)}, so up to {worst.share_lost * 100:.0f} % of "
            f'the time is unknown. Set max_gap = "{worst.fitting_limit}"'
        )
        if parse_duration(worst.fitting_limit) > SLOWEST_LOG:
            limit = limit or USUAL_MAX_SILENCE  # it will apply once the advice is followed
    moving = [times_us[channel.tag] for channel in channels if channel.is_moving]
    if limit and moving:
        together = np.unique(np.concatenate(moving))
        recent = together[max(int(together.searchsorted(to_us(start))) - 1, 0) :]
        if spacing := _Spacing.beyond(limit, recent):
            yield (
                f"{table}: for up to {_text(spacing.longest)} at a time, no process tag has a "
                "sample. If that is normal for this source, set max_silence = "
                f'"{spacing.fitting_limit}"'
            )


def _is_resting(channel: Channel, samples: pl.DataFrame, start: datetime, newest: datetime) -> bool:
    """It has run out while others keep coming, and looks steady rather than lost."""
    if samples.is_empty():
        return True
    time, value = samples.row(-1)
    is_steady = value == 0 or (value is not None and time < start)
    is_sparse = _Spacing.beyond(channel.max_hold, samples["time"].to_physical().to_numpy())
    return bool(is_steady and newest - time > channel.max_hold and not is_sparse)


def _resting_text(channel: Channel, samples: pl.DataFrame, newest: datetime) -> str:
    """Only a value that can stay put is worth holding: a flow at zero, or a setting."""
    age = _text(newest - samples["time"][-1]) if len(samples) else f"over {_text(_LOOK_BACK)}"
    can_rest = not channel.is_moving or (len(samples) > 0 and samples["value"][-1] == 0)
    return (
        f"{channel.place}: {channel.tag!r} has had no sample for {age} while other tags have, "
        f"and is unknown after max_gap = {_text(channel.max_hold)}. "
    ) + (
        'If the source stores only changes, give this signal max_gap = "1 year"'
        if can_rest
        else "Such a reading does not stay constant for so long: check the instrument and its tag"
    )


def _text(span: timedelta) -> str:
    unit, length = next(
        (unit, length)
        for unit, length, least in (("d", 86_400, 2), ("h", 3600, 1), ("min", 60, 1), ("s", 1, 0))
        if span.total_seconds() >= least * length
    )
    return f"{round(span.total_seconds() / length, 1):g} {unit}"
