"""The time for which a furnace's sources have data, and how far back a sample counts."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from fluewatch.engine.clock import DAY, floor
from fluewatch.engine.feed import CHECK_MARGIN, Feed
from fluewatch_connectors import Extent, SourceUnavailableError

# A file's writer may have a clock or a time zone that is off by this much.
FURTHEST_AHEAD = DAY


@dataclass(frozen=True)
class Availability:
    extents: dict[str, Extent]  # by source
    end: datetime  # the ledger can be worked out up to here
    is_of_files: bool

    @classmethod
    def of(cls, feed: Feed, now: datetime) -> "Availability":
        extents = {name: _believable(feed, name, now) for name in feed.sources}
        lasts = [extent.last for extent in extents.values() if extent.last]
        is_of_files = len(lasts) == len(extents)
        end = max(lasts) if is_of_files else floor(now, feed.furnace.window)
        return cls(extents, end, is_of_files)

    @property
    def first(self) -> datetime | None:
        return min((e.first for e in self.extents.values() if e.first), default=None)


def look_behind(feed: Feed) -> timedelta:
    """How much earlier a sample can be and still change the value at a given time."""
    return max(channel.max_gap for channel in feed.channels) + CHECK_MARGIN


def _believable(feed: Feed, name: str, now: datetime) -> Extent:
    """A sample stamped in the far future must not take the watermark there."""
    tags = list(dict.fromkeys(channel.tag for channel in feed.channels if channel.source == name))
    source, limit = feed.sources[name], now + FURTHEST_AHEAD
    extent = source.extent(tags)
    if not (extent.first and extent.last and extent.last > limit):
        return extent
    if extent.first < limit:
        latest = source.read(tags, limit, limit + timedelta(microseconds=1), limit - extent.first)
        if times := [frame["time"][-1] for frame in latest.values() if len(frame)]:
            return Extent(extent.first, max(times))
    raise SourceUnavailableError(
        f"sources.{name}: all samples are stamped in the future; is this server's clock right?"
    )
