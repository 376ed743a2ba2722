"""The part of `Source` that is the same for every server."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial

import polars as pl

from fluewatch_connectors.protocol import (
    Extent,
    SourceUnavailableError,
    unknown_tag,
)
from fluewatch_connectors.quality import QualityCode, quality_code
from fluewatch_connectors.server.faults import Result, TooLargeError, safe_text, with_retries
from fluewatch_connectors.server.login import LoginGuard
from fluewatch_connectors.server.samples import EPOCH, MICROSECOND, in_order, times_us
from fluewatch_connectors.server.settings import ServerSettings

_FIRST_LOOK_BACK = timedelta(minutes=15)
_DENSE_LOOK_BACK = timedelta(minutes=1)  # for a tag that needed no more the last time
_LOOK_BACK_GROWTH = 8
_LONGEST_LOOK_BACK_STEP = timedelta(days=30)  # the step that finds a sample reads all in it
_LISTING_LIFE_S = 600
_SHORTEST_SPAN = timedelta(seconds=1)
_MOST_BAD_CODES = 8


class ServerSource(ABC):
    def __init__(self, settings: ServerSettings, place: str) -> None:
        self._retries, self._place = settings.retries, place
        self._closed = threading.Event()
        self._login = LoginGuard(settings)
        self._bad_codes: dict[str, list[str]] = {}
        self._known: set[str] = set()
        self._is_dense: dict[str, bool] = {}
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
        tags = list(dict.fromkeys(tags))
        found: dict[str, pl.DataFrame] = {}
        is_near = look_back <= _DENSE_LOOK_BACK  # then all are read alike
        dense = [tag for tag in tags if is_near or self._is_dense.get(tag)]
        others = [tag for tag in tags if tag not in dense]
        for some, back in ((dense, _DENSE_LOOK_BACK), (others, _FIRST_LOOK_BACK)):
            if some:
                found |= self._led(some, start, end, min(back, look_back), look_back)
        self._known.update(tag for tag in tags if len(found[tag]))
        if silent := [tag for tag in tags if tag not in self._known]:
            self._confirm(silent)
            self._known.update(silent)
        edges = start - look_back, start - _DENSE_LOOK_BACK, start, end
        edges_us = [(edge - EPOCH) // MICROSECOND for edge in edges]
        for tag in tags:
            in_reach, near, first, last = times_us(found[tag]).searchsorted(edges_us).tolist()
            if look_back >= _DENSE_LOOK_BACK:
                self._is_dense[tag] = near < first
            found[tag] = found[tag].slice(first := max(first - 1, in_reach), max(last - first, 0))
        return {tag: found[tag] for tag in tags}

    def _led(
        self, tags: list[str], start: datetime, end: datetime, back: timedelta, most: timedelta
    ) -> dict[str, pl.DataFrame]:
        """Growing steps back find the leading sample on any server, and seldom read much."""
        found = self._joined(tags, start - back, end)
        while back < most and (unled := [t for t in tags if not _is_led(found[t], start)]):
            until = start - back
            back = min(back * _LOOK_BACK_GROWTH, back + _LONGEST_LOOK_BACK_STEP, most)
            for tag, earlier in self._joined(unled, start - back, until).items():
                found[tag] = in_order([earlier, found[tag]])
        return {tag: found[tag] for tag in tags}

    def extent(self, tags: Sequence[str]) -> Extent:
        return Extent()

    def close(self) -> None:
        self._closed.set()
        self._disconnect()

    def bad_codes(self, tag: str) -> list[str]:
        return self._bad_codes.get(tag, [])

    def _note_bad_codes(self, tag: str, codes: Iterable[object]) -> None:
        if words := {"no code" if code is None else safe_text(code) for code in codes}:
            self._bad_codes[tag] = sorted(words.union(self.bad_codes(tag)))[:_MOST_BAD_CODES]

    def _only_good(
        self,
        tag: str,
        values: Sequence[object],
        qualities: Sequence[object],
        good: Collection[QualityCode],
    ) -> list[object]:
        """None in place of each value whose quality is not listed."""
        bad = bad_among(qualities, good)
        self._note_bad_codes(tag, bad)
        return [None if code in bad else v for v, code in zip(values, qualities, strict=True)]

    def _joined(
        self, tags: Sequence[str], start: datetime, end: datetime
    ) -> dict[str, pl.DataFrame]:
        parts = in_parts(partial(self._between, tags), start, end)
        if len(parts) == 1:
            return parts[0]
        return {tag: in_order([part[tag] for part in parts]) for tag in tags}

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
        return with_retries(partial(self._login.run, call), self._retries, self._closed)


def in_parts(
    ask: Callable[[datetime, datetime], Result], start: datetime, end: datetime
) -> list[Result]:
    """The answers for [start, end), in order. A span that is refused as too large is halved."""
    try:
        return [ask(start, end)]
    except TooLargeError:
        if end - start <= _SHORTEST_SPAN:
            raise
    middle = start + (end - start) / 2
    return in_parts(ask, start, middle) + in_parts(ask, middle, end)


def bad_among(qualities: Iterable[object], good: Collection[QualityCode]) -> set[object]:
    """192, 192.0 and "192" are alike. No code at all is bad."""
    spellings = {quality_code(code) for code in good}
    return {code for code in set(qualities) if code is None or quality_code(code) not in spellings}


def _is_led(samples: pl.DataFrame, start: datetime) -> bool:
    return len(samples) > 0 and samples["time"][0] < start
