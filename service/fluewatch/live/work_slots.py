"""Sharing the processors among furnaces, without making one wait for another's source."""

import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta

import polars as pl

from fluewatch_connectors import Extent, Source
from fluewatch_connectors.protocol import SourceWrapper

_WORKING_AT_ONCE = 2  # Python's own lock lets no more threads gain
_CATCHING_UP_AT_ONCE = 4  # from the same sources; each holds a large chunk of samples
_SHORT_WORK_S = 0.25


class _Slots:
    """Short work is done in turn, since two threads would only pass Python's lock to and fro."""

    def __init__(self) -> None:
        self._all, self._first = threading.Semaphore(_WORKING_AT_ONCE), threading.Lock()
        self._taken_s = 0.0  # when the first was

    def acquire(self) -> bool:
        """Whether it is the first. The other waits only as long as short work takes."""
        self._all.acquire()
        patience_s = max(self._taken_s + _SHORT_WORK_S - time.monotonic(), 0)
        if is_first := self._first.acquire(timeout=patience_s):
            self._taken_s = time.monotonic()
        return is_first

    def release(self, is_first: bool) -> None:
        if is_first:
            self._first.release()
        self._all.release()


class WorkSlots:
    def __init__(self) -> None:
        self._slots = _Slots()
        self._queues: dict[frozenset[str], threading.Semaphore] = {}

    def for_reader_of(self, sources: Iterable[str]) -> "WorkSlot":
        queue = threading.Semaphore(_CATCHING_UP_AT_ONCE)
        return WorkSlot(self._slots, self._queues.setdefault(frozenset(sources), queue))


class WorkSlot:
    """One furnace's claim on a slot to work in, and on a place among those that catch up."""

    def __init__(self, slots: _Slots, queue: threading.Semaphore) -> None:
        self._slots, self._queue = slots, queue
        self._moved_s, self._is_first = time.monotonic(), False

    def still_for_s(self) -> float:
        """Since a poll last began, ended or heard from a source."""
        return time.monotonic() - self._moved_s

    def note_progress(self) -> None:
        self._moved_s = time.monotonic()

    @contextmanager
    def working(self) -> Iterator[None]:
        self.note_progress()
        self._is_first = self._slots.acquire()
        try:
            yield
        finally:
            self._slots.release(self._is_first)
            self.note_progress()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        self._slots.release(self._is_first)
        try:
            yield
        finally:
            self._is_first = self._slots.acquire()
            self.note_progress()

    @contextmanager
    def catching_up(self) -> Iterator[None]:
        with self.waiting():
            while not self._queue.acquire(timeout=1.0):
                self.note_progress()  # if any poll is stuck, it is one of those ahead
        try:
            yield
        finally:
            self._queue.release()


class YieldingSource(SourceWrapper):
    """A source that gives up the slot while it is asked. For use inside `WorkSlot.working` only."""

    def __init__(self, source: Source, slot: WorkSlot) -> None:
        super().__init__(source)
        self._slot = slot

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        with self._slot.waiting():
            return self._source.read(tags, start, end, look_back)

    def extent(self, tags: Sequence[str]) -> Extent:
        with self._slot.waiting():
            return self._source.extent(tags)
