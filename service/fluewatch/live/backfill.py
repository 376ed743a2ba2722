"""Working out any span of a furnace's ledger again, also beside a running service."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from fluewatch.engine.clock import HOUR, ceil, floor
from fluewatch.engine.feed import Feed
from fluewatch.engine.replay import Chunk, replay
from fluewatch.errors import InputError
from fluewatch.live.availability import Availability, look_behind
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.spans import MadeWith


@dataclass(frozen=True)
class Backfilled:
    start: datetime
    end: datetime
    known_s: float
    has_kept_older: bool  # stored time before `start` was asked for, but the sources have lost it


def backfill(
    feed: Feed,
    stored: StoredLedger,
    settings: MadeWith,
    period: tuple[datetime | None, datetime | None],
    now: datetime,
    progress: Callable[[float], None],
) -> Backfilled:
    """Each chunk is stored whole, so it may be cut off and run again."""
    asked_from, start, end = _span(feed, stored, settings, period, now)
    began, known_s = None, 0.0
    for chunk in replay(feed, start, end):
        since = chunk.start if began else _safe_start(chunk, stored)
        if since is not None:
            began = began or since
            ledger = (
                chunk.ledger if since == chunk.start else chunk.ledger.between(since, chunk.end)
            )
            stored.replace(since, chunk.end, ledger, settings)
            known_s += float(ledger.windows["known_s"].sum())
        progress((chunk.end - start) / (end - start))
    if began is None:
        raise InputError(f"furnaces.{feed.name}: no data in the period; nothing was changed")
    if stored.hourly_rows(floor(start, HOUR), floor(began, HOUR)).is_empty():
        # Nothing was known there before either, but it must not go on naming older settings.
        for span in stored.spans.between(start, began):
            for chunk in replay(feed, span.start, span.end):
                stored.replace(chunk.start, chunk.end, chunk.ledger, settings)
    has_kept_older = not stored.hourly_rows(asked_from, floor(began, HOUR)).is_empty()
    return Backfilled(began, end, known_s, has_kept_older)


def _span(
    feed: Feed,
    stored: StoredLedger,
    settings: MadeWith,
    period: tuple[datetime | None, datetime | None],
    now: datetime,
) -> tuple[datetime, datetime, datetime]:
    """The start that was asked for, and the span that the sources can give, in whole hours."""
    available, head = Availability.of(feed, now), stored.head()
    if period[0] and period[1] and period[0] >= period[1]:
        raise InputError("the period must end after it starts")
    firsts = [first for first in (available.first, head and head.first) if first]
    if not (period[0] or firsts):
        raise InputError(f"furnaces.{feed.name}: give --from, since a server has no first sample")
    start, end = floor(period[0] or min(firsts), HOUR), ceil(period[1] or available.end, HOUR)

    def is_made_alike(since: datetime, until: datetime) -> bool:
        spans = stored.spans.between(since, until)
        return {span.fingerprint for span in spans} == {settings.fingerprint}

    if start >= available.end or (available.is_of_files and end <= (available.first or start)):
        raise InputError(f"furnaces.{feed.name}: no data in the period; nothing was changed")
    # A corrected sample also changes the minutes around it. New settings begin where they are told.
    asked_from = start
    if is_made_alike(earlier := floor(start - feed.look_ahead, HOUR), start):
        start = earlier
    if is_made_alike(end, later := ceil(end + look_behind(feed), HOUR)):
        end = later
    if available.is_of_files and available.first:
        start = max(start, available.first)
    return asked_from, start, min(end, available.end)


def _safe_start(chunk: Chunk, stored: StoredLedger) -> datetime | None:
    """Historians drop their oldest data, and what the ledger has of that time must stay."""
    if chunk.ledger.windows.is_empty():
        return None
    first_known = max(chunk.ledger.windows["start"][0], chunk.start)
    stored_before = stored.windows(floor(chunk.start, HOUR), chunk.ledger.windows["start"][0])
    since: datetime = chunk.start if stored_before.windows.is_empty() else ceil(first_known, HOUR)
    return since if since < chunk.end else None
