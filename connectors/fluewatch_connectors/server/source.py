"""The part of `Source` that is the same for every server."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

import polars as pl

from fluewatch_connectors.protocol import (
    Extent,
    SourceUnavailableError,
    samples_between,
    unknown_tag,
)
from fluewatch_connectors.server.faults import Result, with_retries
from fluewatch_connectors.server.samples import in_order
from fluewatch_connectors.server.settings import ServerSettings

_FIRST_LOOK_BACK = timedelta(minutes=15)
_LOOK_BACK_GROWTH = 8
_LISTING_LIFE_S = 600


class ServerSource(ABC):
    def __init__(self, settings: ServerSettings, place: str) -> None:
        self._retries, self._place = settings.retries, place
        self._closed = threading.Event()
        self._known: set[str] = set()
        self._listing: tuple[float, set[str]] | None = None

    @abstractmethod
    def _between(
        self, tags: Sequence[str], start: datetime, end: datetime
    ) -> dict[str, pl.DataFrame]:
        """Each tag's samples in [start, end), in order. Their neighbours may come with them."""

    @abstractmethod
    def tags(self) -> list[str]: ...

    @abstractmethod
    def _disconnect(self) -> None: ...

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> dict[str, pl.DataFrame]:
        start, end = start.astimezone(UTC), end.astimezone(UTC)
        tags, back = list(dict.fromkeys(tags)), min(look_back, _FIRST_LOOK_BACK)
        found = self._between(tags, start - back, end)
        # Going back in growing steps finds the leading sample on any server, and seldom reads much.
        while back < look_back and (unled := [t for t in tags if not _is_led(found[t], start)]):
            until, back = start - back, min(back * _LOOK_BACK_GROWTH, look_back)
            for tag, earlier in self._between(unled, start - back, until).items():
                found[tag] = in_order([earlier, found[tag]])
        self._known.update(tag for tag in tags if len(found[tag]))
        if silent := [tag for tag in tags if tag not in self._known]:
            self._confirm(silent)
            self._known.update(silent)
        in_reach = pl.col("time") >= start - look_back
        return {tag: samples_between(found[tag], start, end).filter(in_reach) for tag in tags}

    def extent(self, tags: Sequence[str]) -> Extent:
        return Extent()

    def close(self) -> None:
        self._closed.set()
        self._disconnect()

    def _confirm(self, silent: Sequence[str]) -> None:
        """A misspelt tag and a quiet one both give no samples; only the first is an error."""
        offered = self._offered()
        for tag in silent:
            if tag not in offered:
                raise unknown_tag(self._place, tag, offered)

    def _offered(self) -> set[str]:
        """Kept a while, or one misspelt tag would have each poll list the whole historian."""
        if self._listing is None or time.monotonic() - self._listing[0] > _LISTING_LIFE_S:
            self._listing = time.monotonic(), set(self.tags())
        return self._listing[1]

    def _retrying(self, call: Callable[[], Result]) -> Result:
        if self._closed.is_set():
            raise SourceUnavailableError(f"{self._place}: the source is closed")
        return with_retries(call, self._retries, self._closed)


def _is_led(samples: pl.DataFrame, start: datetime) -> bool:
    return len(samples) > 0 and samples["time"][0] < start
