"""From a server's rows and pages to samples."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import reduce

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch_connectors.protocol import SAMPLE_SCHEMA, SourceError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
NO_SAMPLES = pl.DataFrame(schema=SAMPLE_SCHEMA)


def _number(value: object) -> float | None:
    try:
        return float(value) if isinstance(value, float | int | str | Decimal) else None
    except (ValueError, OverflowError):
        return None


def floats(values: Sequence[object]) -> NDArray[np.float64]:
    """NaN for whatever is no finite number. True and false are 1 and 0."""
    found = None
    if set(map(type, values)) <= {float, int}:
        with suppress(OverflowError):
            found = np.array(values, np.float64)
    if found is None:
        found = np.array([v if type(v) is float else _number(v) for v in values], np.float64)
    return np.where(np.isfinite(found), found, np.nan)


def numbers(values: Sequence[object]) -> pl.Series:
    """Null for whatever is no finite number."""
    return value_column(floats(values))


def value_column(values: NDArray[np.float64]) -> pl.Series:
    return pl.Series("value", values, nan_to_null=bool(np.isnan(values).any()))


def samples_of(times: Sequence[datetime] | Sequence[int], values: Sequence[object]) -> pl.DataFrame:
    """Times are aware, or microseconds since the epoch."""
    return pl.DataFrame([pl.Series("time", times, SAMPLE_SCHEMA["time"]), numbers(values)])


def sample_frame(times: NDArray[np.int64], values: NDArray[np.float64]) -> pl.DataFrame:
    """From microseconds since the epoch, and values with NaN for null."""
    return pl.Series("time", times, SAMPLE_SCHEMA["time"]).to_frame().hstack([value_column(values)])


def times_us(samples: pl.DataFrame) -> NDArray[np.int64]:
    return samples["time"].to_numpy().view(np.int64)


def in_order(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One frame in rising time. Of samples with one time, the one given last stands."""
    samples = parts[0] if len(parts) == 1 else reduce(pl.DataFrame.vstack, parts, NO_SAMPLES)
    if ((times := times_us(samples))[1:] > times[:-1]).all():
        return samples.rechunk() if parts[1:] else samples
    order = times.argsort(kind="stable")
    rows = order[np.diff(times[order], append=np.iinfo(np.int64).max) != 0]
    # For one poll's samples, this takes a third of the time of choosing rows from the frame.
    return sample_frame(times[rows], samples["value"].to_numpy()[rows])


@dataclass(frozen=True)
class Page:
    samples: pl.DataFrame
    last: datetime | None  # of any row, whether or not it held a sample
    is_full: bool
    is_whole: bool = False  # it is known that the server has cut nothing off

    @classmethod
    def of(cls, samples: pl.DataFrame, is_full: bool) -> "Page":
        return cls(samples, samples["time"].sort()[-1] if len(samples) else None, is_full)


def all_pages(
    page_from: Callable[[datetime], Page], start: datetime, end: datetime, place: str
) -> pl.DataFrame:
    return pages_together(lambda since: {"": page_from(since[""])}, [""], start, end, place)[""]


def pages_together(
    pages_from: Callable[[Mapping[str, datetime]], Mapping[str, Page]],
    tags: Iterable[str],
    start: datetime,
    end: datetime,
    place: str,
) -> dict[str, pl.DataFrame]:
    """For each tag, ask again from its page's last time, until nothing new comes.

    A short page is no proof of the end: servers cut replies to limits of their own, and not all
    say so. Pages overlap by one time, as a page may end among samples that share it.
    """
    due = dict.fromkeys(tags, start)
    parts: dict[str, list[pl.DataFrame]] = {tag: [] for tag in due}
    while due:
        for tag, page in pages_from(due).items():
            parts[tag].append(page.samples)
            since = due.pop(tag)
            if page.is_whole or page.last is None or page.last >= end:
                continue
            if page.last <= since and not page.is_full:
                continue
            if page.last < since:
                raise SourceError(f"{place}: the server sends the same page again and again")
            due[tag] = max(page.last, since + MICROSECOND)
    return {tag: in_order(pages) for tag, pages in parts.items()}
