"""One furnace's cycle: poll, diagnose, announce, tidy up; and how it went."""

import logging
import threading
import time
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from fluewatch.engine.feed import Feed
from fluewatch.engine.unit_rows import unit_warnings
from fluewatch.errors import InputError
from fluewatch.live.logs import FaultLog
from fluewatch.live.poller import ClockError, Poller
from fluewatch.live.stored_results import StoredResults
from fluewatch.live.work_slots import WorkSlots
from fluewatch.outputs.influxdb import InfluxDB
from fluewatch.plant.model import Plant
from fluewatch.results.monitor import Status
from fluewatch.store.database import Database
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import Cursor
from fluewatch.store.spans import MadeWith
from fluewatch_connectors import SourceError, SourceUnavailableError

_log = logging.getLogger("fluewatch")


@dataclass(frozen=True)
class _Polls:
    polled: datetime | None = None
    error: str | None = None
    failed_polls: int = 0
    poll_duration_s: float | None = None


class Watcher:
    def __init__(self, plant: Plant, feed: Feed, database: Database, slots: WorkSlots) -> None:
        self._plant, self._feed, self._name = plant, feed, feed.name
        self._stored = StoredLedger(database, feed.name)
        self._settings = MadeWith.of(plant, feed.name)
        self.slot, self.results = (
            slots.for_reader_of(feed.sources),
            StoredResults(plant, feed, self._stored),
        )
        self._poller = Poller(
            feed, self._stored, self._settings, plant.service.recompute, self.slot
        )
        self._polls = _Polls()
        self._faults = FaultLog("polling", furnace=feed.name)
        # Why these settings have never worked and will not: a wrong tag, say.
        self.refusal: SourceError | None = None
        self._log_changed_settings()

    @property
    def status(self) -> Status:
        return replace(self.results.status, **vars(self._polls))

    def poll(self, now: datetime, stopping: threading.Event) -> None:
        """A failure is logged and counted; the next poll takes up what is left."""
        began_s, before = time.monotonic(), self._polls
        try:
            with self.slot.working():
                self._cycle(now, stopping)
        except Exception as error:
            if stopping.is_set():
                return
            if before == _Polls() and self._is_refusal(error):
                self.refusal = SourceError(f"furnaces.{self._name}: {error}")
            is_foreseen = isinstance(error, SourceError | InputError | ClockError)
            self._faults.failed(error, with_trace=not is_foreseen)
            after = replace(
                before, error=str(error) or repr(error), failed_polls=before.failed_polls + 1
            )
        else:
            self._faults.succeeded()
            after = replace(before, polled=datetime.now(UTC), error=None)
        self._polls = replace(after, poll_duration_s=time.monotonic() - began_s)

    def _cycle(self, now: datetime, stopping: threading.Event) -> None:
        self.results.refresh()
        with closing(self._poller.poll(now)) as chunks:
            for _ in chunks:
                self.results.refresh()
                if stopping.is_set():
                    return
        self.results.refresh()
        if self._polls.polled is None:
            self._check_units()
        status = self.results.status
        # Only when it has caught up, so that old episodes on the way are not taken for news.
        if self._plant.outputs.notifications and status.diagnosis:
            from fluewatch.outputs.notifications import announce

            announce(self._plant, self._stored, status.diagnosis)
        self._apply_retention(status)

    def _check_units(self) -> None:
        with self.slot.waiting():
            self.results.warnings = tuple(unit_warnings(self._feed))
        for warning in self.results.warnings:
            _log.warning(warning, extra={"furnace": self._name})

    def _apply_retention(self, status: Status) -> None:
        """Counted back from the data and not from the clock, which may be wrong."""
        retention = self._plant.service.window_retention
        if not (retention and status.first and status.known_until):
            return
        with self._stored.database.transaction():
            head, before = self._stored.head(), status.known_until - retention
            if head and head.changed_from:
                return
            if self._plant.outputs.influxdb:
                sent = Cursor(self._stored.database, InfluxDB.name, self._name).sent_until()
                before = min(before, sent or status.first)
            if before > status.first:
                self._stored.drop_windows(before)

    def _is_refusal(self, error: Exception) -> bool:
        """Settings that have worked before are right, so then it is the source that has a fault."""
        return (
            isinstance(error, SourceError)
            and not isinstance(error, SourceUnavailableError)
            and all(s.fingerprint != self._settings.fingerprint for s in self._stored.spans.all())
        )

    def _log_changed_settings(self) -> None:
        spans = self._stored.spans.all()
        if spans and spans[-1].fingerprint != self._settings.fingerprint:
            _log.warning(
                "the settings have changed and apply from now on; "
                "`fluewatch backfill` applies them to the stored history",
                extra={
                    "furnace": self._name,
                    "before": spans[-1].fingerprint,
                    "after": self._settings.fingerprint,
                },
            )
