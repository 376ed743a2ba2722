"""What every source does."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from typing import Protocol, runtime_checkable

import polars as pl

SAMPLE_SCHEMA = pl.Schema({"time": pl.Datetime("us", "UTC"), "value": pl.Float64()})


class SourceError(Exception):
    """The source cannot be read as configured. The message names place and cause, and no secret."""


class SourceUnavailableError(SourceError):
    """A fault that may pass by itself: a server that is down, a file that is not there yet."""


class LoginRefusedError(SourceError):
    """The server does not accept the user or the secret. Trying again can lock the account."""


@dataclass(frozen=True)
class Extent:
    """The times of the first and last sample. A server, which has no end, leaves both None."""

    first: datetime | None = None
    last: datetime | None = None


@dataclass(frozen=True)
class Label:
    """What a source says about a tag, as it writes it."""

    description: str = ""
    unit: str = ""


class Source(Protocol):
    """Read-only access to tags. Methods may be called from several threads at once."""

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        """Each tag's samples in [start, end), led by its last sample before `start`.

        That leading sample may be left out if it is more than `look_back` older than `start`.
        Frames have `SAMPLE_SCHEMA`, in rising time with no time twice. A value of bad quality,
        or one that is no number, is null. A tag that the source does not have is an error.
        """

    def extent(self, tags: Sequence[str]) -> Extent:
        """How far the data for these tags reaches now."""

    def tags(self) -> list[str]:
        """The names of all tags on offer."""

    def close(self) -> None:
        """Let go of connections."""


class SourceWrapper:
    """Passes each call on to a source. A subclass changes what it must."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        return self._source.read(tags, start, end, look_back)

    def extent(self, tags: Sequence[str]) -> Extent:
        return self._source.extent(tags)

    def tags(self) -> list[str]:
        return self._source.tags()

    def close(self) -> None:
        """Whoever opened the source closes it."""


@runtime_checkable
class OffersSteps(Protocol):
    def is_step(self, tag: str) -> bool:
        """Whether the archive says that this tag, once read, holds its value between samples."""


@runtime_checkable
class OffersBadCodes(Protocol):
    def bad_codes(self, tag: str) -> list[str]:
        """The quality codes for which samples of this tag have been rejected so far."""


@runtime_checkable
class OffersLabels(Protocol):
    def labels(self) -> dict[str, Label]:
        """Of all tags on offer. No sample is read."""


def nearest_hint(name: str, valid: Collection[str]) -> str:
    """The end of a message about an unknown name."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    close = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    shown = sorted(valid)[:12]
    more = ", ..." if len(valid) > len(shown) else ""
    return f"known are {', '.join(shown)}{more}" if shown else "there are none"


def unknown_tag(place: str, tag: str, offered: Collection[str]) -> SourceError:
    if tag in offered:
        return SourceError(f"{place} lists the tag {tag!r}, but cannot find it when it is read")
    return SourceError(f"{place} has no tag {tag!r}; {nearest_hint(tag, offered)}")


def samples_between(samples: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """Cut sorted samples to what `Source.read` promises."""
    first, last = (bisect_left(samples["time"], each.astimezone(UTC)) for each in (start, end))
    return samples[max(first - 1, 0) : last]
