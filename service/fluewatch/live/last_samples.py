"""The last samples of each file, kept for when the next export replaces it.

The time between one export's last sample and the next one's first needs both.
"""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from fluewatch.engine.clock import DAY, TICK
from fluewatch.engine.feed import CHECK_MARGIN, Feed
from fluewatch.plant.fingerprint import fingerprint_of
from fluewatch_connectors import Extent, Source
from fluewatch_connectors.protocol import SourceWrapper, samples_between

_FOLDER = "last-samples"


class LastSamples:
    def __init__(self, feed: Feed, state_dir: Path, recompute: timedelta) -> None:
        self._sources = {
            name: _Continued(source, state_dir / _FOLDER / fingerprint_of(repr((feed.name, name))))
            for name, source in feed.sources.items()
        }
        self.feed = replace(feed, sources=self._sources)  # reads the kept samples too
        self._length = recompute + feed.look_ahead + feed.furnace.window + CHECK_MARGIN

    def remember(self, extents: Mapping[str, Extent]) -> None:
        for name, extent in extents.items():
            if extent.last:
                tags = defaultdict(list)
                for channel in self.feed.channels:
                    if channel.source == name:
                        tags[channel.max_gap].append(channel.tag)
                self._sources[name].remember(tags, extent.last, self._length)


class _Continued(SourceWrapper):
    """A source whose samples are led by those that it has dropped since they were kept."""

    def __init__(self, source: Source, path: Path) -> None:
        super().__init__(source)
        self._path = path
        self._kept: Mapping[str, pl.DataFrame] = {}
        self._kept_until: datetime | None = None
        # Without the file, one sample interval is unknown at the next change of export.
        with suppress(OSError, pl.exceptions.PolarsError):
            rows = pl.read_parquet(path.read_bytes())
            by_tag = rows.partition_by("tag", as_dict=True, include_key=False)
            self._kept = {str(tag): frame for (tag,), frame in by_tag.items()}

    def remember(
        self, tags: Mapping[timedelta, list[str]], last: datetime, length: timedelta
    ) -> None:
        """`tags` are listed by their `max_gap`."""
        if last == self._kept_until:
            return
        kept: dict[str, pl.DataFrame] = {}
        for max_gap, some in sorted(tags.items()):
            start = last - length - min(max_gap, DAY)
            kept |= self.read(sorted(set(some)), start, last + TICK, max_gap)
        self._kept, self._kept_until = kept, last
        tagged = (frame.with_columns(tag=pl.lit(tag)) for tag, frame in kept.items())
        rows = pl.concat(tagged, how="diagonal")  # a piece's sample carries its whole row
        rows.write_parquet(content := io.BytesIO())
        partial = self._path.with_suffix(".partial")
        try:
            self._path.parent.mkdir(exist_ok=True)
            partial.write_bytes(content.getvalue())
            partial.replace(self._path)
        except OSError:  # the poll meets a full disk too, and reports it
            with suppress(OSError):
                partial.unlink()

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        found = dict(self._source.read(tags, start, end, look_back))
        for tag in found.keys() & self._kept.keys():
            kept, held = self._kept[tag], found[tag]
            if len(held) and held["time"][0] < start:
                continue
            dropped = kept.filter(pl.col("time") < held["time"][0]) if len(held) else kept
            both = pl.concat([dropped, held], how="diagonal").select(held.columns)
            found[tag] = samples_between(both, start, end)
        return found
