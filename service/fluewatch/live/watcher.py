"""One furnace's cycle: poll, diagnose, announce, tidy up; and how it went."""

import logging
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from fluewatch.engine.clock import DAY, EPOCH, HOUR, floor
from fluewatch.engine.feed import Feed
from fluewatch.errors import InputError
from fluewatch.live import problems
from fluewatch.live.gaps import LOOK_BACK
from fluewatch.live.logs import FaultLog
from fluewatch.live.poller import ClockError, Poller
from fluewatch.live.stored_results import StoredResults
from fluewatch.live.turns import Turns
from fluewatch.live.work_slots import WorkSlots
from fluewatch.outputs.influxdb import InfluxDB
from fluewatch.outputs.notifications import announce
from fluewatch.plant.model import Plant
from fluewatch.quality.source_warnings import reading_doubts
from fluewatch.quality.spacing import spacing_warnings
from fluewatch.quality.strays import stray_text
from fluewatch.quality.unit_rows import unit_warnings
from fluewatch.results.limits import judged_s
from fluewatch.results.monitor import Problem, Status
from fluewatch.store.database import Database, StoreError
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import Cursor
from fluewatch.store.spans import MadeWith
from fluewatch_connectors import LoginRefusedError, SourceError, SourceUnavailableError

_DAMAGE_MET = "damage met"  # so that a restart does not take it for mended
_LIMITS_SEEN = 30 * DAY
_log = logging.getLogger("fluewatch")


@dataclass(frozen=True)
class _Polls:
    polled: datetime | None = None
    error: str | None = None
    is_flowing: bool = False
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
        recompute, turns = plant.service.recompute, Turns(plant, feed.name)
        self._poller = Poller(feed, self._stored, self._settings, recompute, self.slot, turns)
        self._polls = _Polls()
        self._faults = FaultLog("polling", furnace=feed.name)
        # Why these settings have never worked and will not: a wrong tag, say.
        self.refusal: SourceError | None = None
        self._failures_in_a_row = 0
        self._is_prepared = False
        self._first_warnings: list[str] = []

    @property
    def status(self) -> Status:
        return replace(self.results.status, **vars(self._polls))

    @property
    def is_being_judged(self) -> bool:
        return self.results.status.judged_share is not None

    def verdicts(self, now: datetime, is_stuck: bool) -> problems.Verdicts:
        plant, stored, status = self._plant, self._stored, self.status
        failures = self._failures_in_a_row
        verdicts = problems.polling_problems(plant, self._name, status, failures, is_stuck, now)
        if status.polled and not status.error:
            verdicts |= problems.blindness(status)
        with suppress(StoreError):  # polls meet it too
            if self._is_prepared:
                verdicts[Problem.STORE_DAMAGED] = problems.damage(plant, stored)
            verdicts[Problem.HISTORY_BEGUN_ANEW] = problems.fresh_start(plant, stored, now)
            if status.polled:
                ahead = self._poller.clocks.ahead
                verdicts[Problem.TIMES_AHEAD] = problems.times_ahead(plant, stored, ahead, now)
        return verdicts

    def poll(self, now: datetime, stopping: threading.Event) -> None:
        """A failure is logged and counted; the next poll takes up what is left."""
        began_s, before, had_until = time.monotonic(), self._polls, self.results.status.known_until
        try:
            with self.slot.working():
                self._cycle(now, stopping)
        except Exception as error:
            if stopping.is_set():
                return
            if before == _Polls() and self._is_refusal(error):
                limit = self._feed.furnace.limit_behind(str(error))
                named = f"limit {limit.name!r}: " if limit else ""
                cause = named + str(error).removeprefix(named)
                self.refusal = SourceError(f"furnaces.{self._name}: {cause}")
            is_foreseen = isinstance(error, SourceError | InputError | ClockError)
            self._faults.failed(error, with_trace=not is_foreseen)
            self._remind()
            after = replace(
                before, error=str(error) or repr(error), failed_polls=before.failed_polls + 1
            )
        else:
            self._faults.succeeded()
            after = replace(before, polled=datetime.now(UTC), error=None)
        if self.results.status.known_until == had_until:
            self.results.end_lag()
        self._failures_in_a_row = self._failures_in_a_row + 1 if after.error else 0
        flows = self._poller.is_flowing and not after.error
        self._polls = replace(after, is_flowing=flows, poll_duration_s=time.monotonic() - began_s)

    def _cycle(self, now: datetime, stopping: threading.Event) -> None:
        if not self._is_prepared:
            self._prepare(now)
        self.results.refresh()
        self._stored.mend_sums()
        for damage in self._stored.damage_met()[:1]:
            self._stored.checkpoints.set(_DAMAGE_MET, damage.start)
        with closing(self._poller.poll(now)) as chunks:
            for is_catching_up in chunks:
                if is_catching_up:
                    self.results.refresh()
                if stopping.is_set():
                    return
        self.results.refresh(may_lag=self._poller.is_quick)
        self._gather_warnings(now)
        # Only when it has caught up, so that old episodes on the way are not taken for news.
        self.results.note_findings()
        status = self.results.status
        announce(self._plant, self._stored, status, has_caught_up=True)
        self._apply_retention(status)
        for _ in self.results.store_state_weeks():
            if stopping.is_set():
                return

    def _remind(self) -> None:
        """A historian that is down must not hold back a reminder, or the end of a snooze."""
        try:
            announce(self._plant, self._stored, self.results.status, has_caught_up=False)
        except Exception as error:  # perhaps the very one that the poll has met
            self._faults.failed(error, with_trace=not isinstance(error, StoreError))

    def _prepare(self, now: datetime) -> None:
        if damaged := self._stored.checkpoints.get(_DAMAGE_MET):
            self._stored.find_damage(damaged, damaged + HOUR)
        self._stored.spans.adopt(self._settings)
        spans = self._stored.spans.all()
        if not spans:
            problems.note_fresh_start(self._plant, self._stored, now)
        elif spans[-1].fingerprint != self._settings.fingerprint:
            _log.warning(
                "the settings have changed and apply from now on, so earlier gaps are no longer "
                "filled. If the old ones were a mistake, `fluewatch backfill` corrects the stored "
                "history. If the plant changed, give the date in the furnace's `changes`",
                extra={
                    "furnace": self._name,
                    "before": spans[-1].fingerprint,
                    "after": self._settings.fingerprint,
                },
            )
        self._is_prepared = True

    def _gather_warnings(self, now: datetime) -> None:
        """Each is logged once."""
        misread = []
        if self._polls.polled is None:
            may_be_sparse = self._may_be_sparse()
            with self.slot.waiting():
                self._first_warnings = unit_warnings(self._feed)
                self._first_warnings += spacing_warnings(self._feed) if may_be_sparse else []
            misread = self.results.settings_warnings(EPOCH, now)
        with self.slot.waiting():
            doubts = reading_doubts(self._feed, now - LOOK_BACK)
        strays = [stray_text(*each, self._plant.zone) for each in self._poller.clocks.strays()]
        before, self.results.warnings = (
            self.results.warnings,
            (*self._first_warnings, *doubts, *strays),
        )
        for warning in (*self.results.warnings, *misread):
            if warning not in before:
                _log.warning(warning, extra={"furnace": self._name})

    def _may_be_sparse(self) -> bool:
        """Finding out reads a day of every tag, which the ledger's last day can make needless."""
        if (end := self.results.status.watermark) is None:
            return True
        start = floor(end - DAY, HOUR)
        # No tag is noted as stale while the furnace is off.
        firing_s = self._stored.hourly_rows(start, end)["firing_s"].sum()
        return firing_s < DAY.total_seconds() / 2 or bool(self._stored.rows.first_stale(start, end))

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
            # A restart would send a refused login again, and that locks the account.
            and not isinstance(error, SourceUnavailableError | LoginRefusedError)
            and (
                all(s.fingerprint != self._settings.fingerprint for s in self._stored.spans.all())
                or self._is_of_a_new_limit(error)
            )
        )

    def _is_of_a_new_limit(self, error: SourceError) -> bool:
        """Limits are no part of the ledger's settings, so those do not show that one is new."""
        limit, head = self._feed.furnace.limit_behind(str(error)), self._stored.head()
        if not (limit and head):
            return False
        rows = self._stored.hourly_rows(floor(head.watermark - _LIMITS_SEEN, HOUR), head.watermark)
        return not judged_s(rows, limit)
