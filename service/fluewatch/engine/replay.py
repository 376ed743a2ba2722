"""Working through any span of history in chunks of bounded size."""

import ctypes
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.engine.feed import Channel, Feed
from fluewatch.engine.integration import integrate
from fluewatch.engine.ledger import Ledger

Item = TypeVar("Item")
Samples = dict[Channel, pl.DataFrame]
_Span = tuple[Feed, datetime, datetime, Samples]  # of a chunk, with the settings of its time

_SAMPLES_PER_CHUNK = 3_000_000
_WORKERS = 2  # Python's own lock lets no more gain
_FIRST_CHUNK = DAY
# Also the most that is read at once when dense data follows a long gap.
_LONGEST_CHUNK = 10 * DAY

# glibc hands freed memory back to the system unless it has seen a block this large freed. Fetching
# it again for every stretch of columns would take as long as the arithmetic.
np.empty(31 << 20, np.uint8)


@dataclass(frozen=True)
class Chunk:
    start: datetime
    end: datetime
    ledger: Ledger


def replay(feed: Feed, start: datetime, end: datetime) -> Iterator[Chunk]:
    """The ledger of [start, end), in order. Chunks meet on full hours, so no window is split."""
    return map(_integrated, _reads(feed, start, end))


def replay_in_parallel(
    feed: Feed, start: datetime, end: datetime, then: Callable[[Chunk], Item]
) -> Iterator[Item]:
    """`then` of each chunk, in order. Other threads work chunks out while this one reads."""
    under_way: deque[Future[Item]] = deque()
    with ThreadPoolExecutor(_WORKERS) as workers:
        for read in _reads(feed, start, end):
            under_way.append(workers.submit(lambda r: then(_integrated(r)), read))
            if len(under_way) > _WORKERS:
                yield under_way.popleft().result()
        yield from (future.result() for future in under_way)
    _give_back_free_memory()


def _give_back_free_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone, even after it has ended."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _integrated(spans: list[_Span]) -> Chunk:
    parts = [integrate(feed.furnace, samples, start, end) for feed, start, end, samples in spans]
    return Chunk(spans[0][1], spans[-1][2], Ledger.joined(parts) if parts[1:] else parts[0])


def _spans(feed: Feed, start: datetime, end: datetime) -> Iterator[_Span]:
    for until, then in (*feed.earlier, (end, feed)):
        if start < (stop := min(until, end)):
            yield then, start, stop, then.read(start, stop)
            start = stop


def _reads(feed: Feed, start: datetime, end: datetime) -> Iterator[list[_Span]]:
    length = _FIRST_CHUNK
    while start < end:
        stop = min(floor(start + length, HOUR), end)
        yield (spans := list(_spans(feed, start, stop)))
        count = sum(len(frame) for *_, samples in spans for frame in samples.values())
        fitting = (stop - start) * min(_SAMPLES_PER_CHUNK / max(count, 1), 1000)
        start, length = stop, min(max(fitting, HOUR), _LONGEST_CHUNK)
