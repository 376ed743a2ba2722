"""From a server's rows and pages to samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import polars as pl

from fluewatch_connectors.protocol import SAMPLE_SCHEMA, SourceError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
NO_SAMPLES = pl.DataFrame(schema=SAMPLE_SCHEMA)


def _number(value: object) -> float | None:
    try:
        return float(value) if isinstance(value, float | int | str | Decimal) else None
    except (ValueError, OverflowError):
        return None


def numbers(values: Sequence[object]) -> pl.Series:
    """Null for whatever is no finite number. True and false are 1 and 0."""
    floats = pl.Series("value", [v if type(v) is float else _number(v) for v in values], pl.Float64)
    return floats.set(~floats.is_finite().fill_null(True), None)


def samples_of(times: Sequence[datetime] | Sequence[int], values: Sequence[object]) -> pl.DataFrame:
    """Times are aware, or microseconds since the epoch."""
    return pl.DataFrame([pl.Series("time", times, SAMPLE_SCHEMA["time"]), numbers(values)])


def in_order(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One frame in rising time. Of samples with one time, the one given last stands."""
    samples = pl.concat([NO_SAMPLES, *parts]).sort("time", maintain_order=True)
    return samples.filter(pl.col("time").ne_missing(pl.col("time").shift(-1)))


@dataclass(frozen=True)
class Page:
    samples: pl.DataFrame
    last: datetime | None  # of any row, whether or not it held a sample
    is_full: bool

    @classmethod
    def of(cls, samples: pl.DataFrame, is_full: bool) -> "Page":
        return cls(samples, samples["time"].sort()[-1] if len(samples) else None, is_full)


def all_pages(
    page_from: Callable[[datetime], Page], start: datetime, end: datetime, place: str
) -> pl.DataFrame:
    """Ask again from each page's last time, until nothing new comes.

    A short page is no proof of the end: servers cut replies to limits of their own, and not all
    say so. Pages overlap by one time, as a page may end among samples that share it.
    """
    parts, since = [], start
    while True:
        page = page_from(since)
        parts.append(page.samples)
        if page.last is None or page.last >= end or (page.last <= since and not page.is_full):
            return in_order(parts)
        if page.last < since:
            raise SourceError(f"{place}: the server sends the same page again and again")
        since = max(page.last, since + MICROSECOND)
