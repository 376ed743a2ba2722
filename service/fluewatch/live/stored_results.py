"""One furnace as the page, the API and the outputs see it: all worked out from the store."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from fluewatch.diagnosis.columns import between
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.wear.excess import Wear
from fluewatch.diagnosis.wear.record import WearRecord, wear_columns
from fluewatch.engine.clock import DAY, EPOCH, HOUR, ceil, floor, micros, to_us
from fluewatch.engine.feed import Feed
from fluewatch.errors import InputError, NoDataError
from fluewatch.live.availability import CLOCK_TOLERANCE
from fluewatch.live.latest_states import LatestStates
from fluewatch.live.poller import RESUME
from fluewatch.live.problems import damage
from fluewatch.live.recording import kept_of, note_findings, record
from fluewatch.live.saved_verdicts import SavedVerdicts
from fluewatch.live.turns import LONG_TURN, LONGEST_LAG, Turns
from fluewatch.physics.numeric import Column
from fluewatch.physics.terms import SIGNED, Term
from fluewatch.plant.fingerprint import diagnosis_fingerprint, settings_fingerprint
from fluewatch.plant.model import Plant
from fluewatch.quality.faults import data_faults
from fluewatch.record.entries import Entry, Given
from fluewatch.record.identity import Kept
from fluewatch.record.listing import Record, record_of
from fluewatch.record.measurements import spots_of
from fluewatch.results.balance import row_balances
from fluewatch.results.history import History
from fluewatch.results.monitor import Status
from fluewatch.results.states import States, with_context
from fluewatch.results.sums import own_time_columns
from fluewatch.results.windows import WindowFigures
from fluewatch.store.counters import Counters
from fluewatch.store.database import StoreError
from fluewatch.store.earlier_settings import EarlierSettings
from fluewatch.store.ledger import Head, StoredLedger
from fluewatch.store.locks import BACKFILL_LOCK, is_locked
from fluewatch.store.spans import MadeWith
from fluewatch.store.state_weeks import StateWeeks

# Each counter's sum. Signed terms can fall, so they cannot be counters.
_COUNTED = {term.value: term.column for term in Term if term not in SIGNED} | {
    name: name for name in ("product_kg", "co2_kg", "firing_s", "known_s")
}
_DIAGNOSED_AT_ONCE = 90 * DAY  # so that memory does not grow with the years
_JUDGED_AT_A_RESTART = 33 * DAY  # at most: verdicts are saved by the month
_PATIENCE_S = 5.0  # of a request, for a change to be taken in


class StoredResults:
    def __init__(self, plant: Plant, feed: Feed, stored: StoredLedger) -> None:
        self.status = Status()
        self.warnings: tuple[str, ...] = ()  # from reading the sources
        self._plant, self._feed, self._stored = plant, feed, stored
        self._settings = settings_fingerprint(plant, feed.name)
        self._made_with = MadeWith.of(plant, feed.name)
        self._of_plant = plant.warnings
        self._counters = Counters(stored)
        self._saved = SavedVerdicts(stored, diagnosis_fingerprint(plant, feed.name))
        self._state_weeks = StateWeeks(stored, feed.furnace, self._saved.origin)
        self._states = LatestStates(stored, self._state_weeks, feed.furnace)
        self._taken_in: Head | None = None
        self._lags = False  # the verdict on the hour under way
        self._turns = Turns(plant, feed.name), Turns(plant, feed.name, LONG_TURN)
        self._refreshing = threading.Lock()
        self._for_requests: tuple[threading.Thread, float] | None = None
        self._earlier = EarlierSettings()
        # At a start: a diagnosis, how far it has got, and the ledger that it rests on.
        self._unfinished: tuple[Diagnosis, datetime, Head] | None = None

    def put_off_judging(self) -> None:
        """At a start, if there is more to judge than at any restart. `judge` must follow."""
        if (head := self._stored.head()) is None:
            return
        diagnosis, start, _ = self._to_go_on_from(head)
        self._unfinished = diagnosis, start, head
        if head.watermark - start > _JUDGED_AT_A_RESTART:
            self.status = replace(
                self._of_ledger(head),
                counters=self._counters.highest(),
                judged_share=_share(start, head),
            )

    def judge(self) -> Iterator[None]:
        """What has been put off. It yields after each stretch, and may be left there."""
        try:
            if self.status.judged_share is not None and self._unfinished:
                head = self._unfinished[-1]
                for diagnosis in self._stretches(*self._unfinished):
                    self._unfinished = diagnosis, diagnosis.end, head
                    self.status = replace(self.status, judged_share=_share(diagnosis.end, head))
                    yield
                self._take_in()
        except Exception:
            if self._unfinished:  # polls try again, and report it
                self.status, self._unfinished = Status(), None
            raise

    def refresh(self, *, may_lag: bool = False) -> None:
        """Take in what a poll or a backfill has changed. Only those hours are judged again.

        With `may_lag`, the verdict on the hour under way may stay as it is.
        """
        if self.status.judged_share is None:
            self._take_in(may_lag=may_lag)

    def _take_in(self, *, may_lag: bool = False, again: bool = False) -> None:
        with self._refreshing:
            with self._stored.database.reading():
                head, backfills = self._stored.head(), self._stored.database.outside_changes()
            if head is None:
                self.status, self._taken_in, self._unfinished = Status(), None, None
                self._states.follow(None)
            if head is None or (head == self._taken_in and not again):
                return
            self._states.follow(head)
            diagnosis, kept = self._diagnosed(head, may_lag)
            taken_in = replace(head, changed_from=None)
            news = backfills, len(kept.entries), diagnosis.lineage
            turn, long_turn = (each.at(taken_in, news) for each in self._turns)
            status = replace(
                self._status(head, diagnosis), kept=kept, turn=turn, long_turn=long_turn
            )
            try:
                self._count(head, diagnosis, status.known_until)
            finally:
                # Only stored counters are shown, so that no restart can lower one.
                self.status = replace(status, counters=self._counters.highest())
                self._unfinished = None
            self._saved.save(diagnosis, head, self._earlier.left_out)
            self._stored.take_in(head)
            self._taken_in = taken_in

    def end_lag(self) -> None:
        """For when no new data comes to bring on the next turn."""
        with suppress(StoreError):  # polls meet it too
            if self._lags:
                self._take_in(again=True)
        with self._refreshing:
            if self._taken_in:
                turn, long_turn = (each.begin(self._taken_in) for each in self._turns)
                self.status = replace(self.status, turn=turn, long_turn=long_turn)

    def note_findings(self) -> None:
        """While a backfill runs, a finding may change or vanish for a moment only."""
        with self._refreshing:
            if diagnosis := self.status.diagnosis:
                only_new = is_locked(self._stored.database.folder / BACKFILL_LOCK)
                kept = note_findings(self._stored, diagnosis, self.status.kept, only_new=only_new)
                self.status = replace(self.status, kept=kept)

    def look(self) -> Record:
        """For a process beside the service. It takes nothing in, which would hide it from that."""
        self.status = Status()  # the service may have taken in a change since the last look
        if head := self._stored.head():
            diagnosis, kept = self._diagnosed(head)
            self.status = Status(diagnosis=diagnosis, kept=kept)
        return record_of(self._feed.name, self.status.diagnosis, self.status.kept, self._plant.zone)

    def record(self, given: Given) -> Entry:
        self.status.require_judged()
        return record(self._stored, self.status.diagnosis, given, self._plant.zone)

    def _refresh_for_request(self) -> None:
        """Taking a change in writes to the store, and may wait for a lock. A request must not."""

        def refresh() -> None:
            with suppress(StoreError):  # a full disk takes nothing from what can be shown
                self.refresh()

        if self._stored.head() == self._taken_in:
            return
        running = self._for_requests
        if not (running and running[0].is_alive()):
            running = threading.Thread(target=refresh, daemon=True), time.monotonic() + _PATIENCE_S
            running[0].start()
            self._for_requests = running
        running[0].join(max(running[1] - time.monotonic(), 0))

    def settings_warnings(self, start: datetime, end: datetime) -> list[str]:
        healthy = self._feed.furnace.healthy_periods
        return self._earlier.warnings((start, end), healthy, self._plant.zone)

    def _diagnosed(self, head: Head, may_lag: bool = False) -> tuple[Diagnosis, Kept]:
        diagnosis, start, kept = self._to_go_on_from(head)
        may_lag &= diagnosis is self.status.diagnosis
        later = may_lag and diagnosis.carried_on(self._stored.events.read, start, head.watermark)
        self._lags = bool(later)
        if later:
            return later, kept
        for further in self._stretches(diagnosis, start, head):
            diagnosis, start = further, further.end
        latest: dict[datetime, pl.DataFrame] = {}  # wear needs hours that have just been read

        def trusted(since: datetime, until: datetime) -> pl.DataFrame:
            rows = self._hourly(since, until)
            if until == head.watermark:
                latest[since] = rows
            return self._earlier.trusted(rows)

        def wear(since: datetime, until: datetime) -> WearRecord:
            read = (between(rows, since, until) for at, rows in latest.items() if at <= since)
            return self._wear(since, until, next(read, None))

        diagnosis = diagnosis.updated(trusted, start, head.watermark)
        diagnosis = diagnosis.with_wear(wear, self._plant.zone, start)
        return diagnosis.with_excursions(self._stored.events.read, start), kept

    def _to_go_on_from(self, head: Head) -> tuple[Diagnosis, datetime, Kept]:
        """A diagnosis, the time up to which it still holds, and the record."""
        self._stored.follow_renames(self._made_with)
        self._earlier = EarlierSettings.of(self._stored, self._feed, self._made_with)
        kept = kept_of(self._stored, self.status.kept)
        diagnosis, start = self.status.diagnosis, head.changed_from or head.watermark
        spots = [*spots_of(kept.entries, furnace := self._feed.furnace).values()]
        if self._unfinished:
            diagnosis, reached, then = self._unfinished
            start = reached if head == then else min(reached, start)
        elif diagnosis is None and (saved := self._saved.load(head, spots, self._earlier.left_out)):
            hours, fuel_hours, wear_rows, start = saved
            diagnosis = Diagnosis.resumed(furnace, self._trusted, hours, fuel_hours, start)
            if furnace.has_recuperator:
                wear = Wear(self._wear(EPOCH, start, wear_rows), start)
                diagnosis = replace(diagnosis, counted_wear=wear)
        elif diagnosis is None:
            diagnosis, start = Diagnosis.of(furnace, self._trusted, EPOCH), head.first
        if spots != diagnosis.spots:  # a copy would have to find its episodes again
            diagnosis = replace(diagnosis, spots=spots)
        return diagnosis, start, kept

    def _stretches(self, diagnosis: Diagnosis, start: datetime, head: Head) -> Iterator[Diagnosis]:
        """After each but the last."""
        while (end := floor(start + _DIAGNOSED_AT_ONCE, DAY)) < head.watermark:
            diagnosis, start = diagnosis.updated(self._trusted, start, end), end
            yield diagnosis

    def _wear(self, start: datetime, end: datetime, rows: pl.DataFrame | None = None) -> WearRecord:
        furnace, stored = self._feed.furnace, self._stored
        if rows is None:
            rows = stored.hourly_rows(start, ceil(end, HOUR), wear_columns(furnace))
        events = stored.events.read("wear", start, end)
        return WearRecord.of(furnace, rows, events, stored.rows.renames)

    def _hourly(self, start: datetime, end: datetime) -> pl.DataFrame:
        return self._stored.hourly_rows(floor(start, HOUR), ceil(end, HOUR))

    def _trusted(self, start: datetime, end: datetime) -> pl.DataFrame:
        return self._earlier.trusted(self._hourly(start, end))

    def _of_ledger(self, head: Head) -> Status:
        # Data stamped in the future must not make the furnace look fresh.
        last = self._stored.last_known(datetime.now(UTC) + CLOCK_TOLERANCE)
        return Status(head.first, head.watermark, *(last or (None, None)))

    def _status(self, head: Head, diagnosis: Diagnosis) -> Status:
        furnace, watermark = self._feed.furnace, head.watermark
        since = floor(watermark - HOUR, self._stored.cut_step(watermark - HOUR, furnace.window))
        recent = self._stored.windows(since, watermark)
        faults = data_faults(recent, diagnosis.hours, len(furnace.moving_tags), since, watermark)
        if any(fault.reason == "silent" for fault in faults):
            rows = self.state_rows(with_context(furnace, since, watermark)[0], watermark)
            states = States(furnace, rows, since, watermark)
            faults = [fault for fault in faults if not states.explains(fault.tag, fault.reason)]
        figures = WindowFigures(recent, diagnosis)
        return replace(
            self._of_ledger(head),
            diagnosis=diagnosis,
            last_hour=figures.whole((max(since, head.first), watermark)),
            last_windows=(since, figures),
            data_faults=tuple(fault for fault in faults if fault.until is None),
        )

    def _count(self, head: Head, diagnosis: Diagnosis, known_until: datetime | None) -> None:
        """Time is settled once no poll will work it out again. Older changes are not counted."""
        if known_until is None:
            return
        done = self._counters.settled_until() or floor(head.first, HOUR)
        resume = min(self._stored.checkpoints.get(RESUME) or done, known_until)
        open_for = self._plant.service.recompute + self._feed.look_ahead + LONGEST_LAG
        # A counter that catches up, or a late piece, changes time that is much older.
        open_for += 2 * max(
            (c.max_gap for c in self._feed.channels if c.signal.reading != "sample"),
            default=0 * DAY,
        )
        until = max(floor(resume - open_for, HOUR), done)
        hours = self._stored.rows.read_alone("hour", done, ceil(known_until, HOUR))
        starts, sums = hours.starts(), hours.sums()
        split = int(micros(starts).searchsorted(to_us(until)))
        columns = row_balances(starts, sums, diagnosis) | own_time_columns(sums)
        settling, recent = (_totals(columns, rows) for rows in (slice(split), slice(split, None)))
        self._counters.count(settling, until, recent)

    def history(
        self,
        start: datetime | None,
        end: datetime | None,
        cuts: Sequence[datetime],
        keep_windows: bool,
    ) -> History:
        self.status.require_judged()
        self._refresh_for_request()
        status, feed, stored = self.status, self._feed, self._stored
        if not (status.first and status.watermark and status.diagnosis):
            raise NoDataError(f"furnace {feed.name!r} has no data yet")
        if start and end and start >= end:
            raise InputError("the period must end after it starts")
        window = feed.furnace.window
        start = floor(start, stored.cut_step(start, window)) if start else status.first
        end = ceil(end, stored.cut_step(end, window)) if end else status.watermark
        since, until = max(start, floor(status.first, HOUR)), min(end, status.watermark)
        if max(start, status.first) >= until:
            raise NoDataError(
                f"no data in the period; furnace {feed.name!r} has data from "
                f"{status.first.isoformat()} to {status.watermark.isoformat()}"
            )
        if start == status.first:
            since = floor(start, HOUR)  # the first row may start before the first sample
        if not keep_windows:
            ledger = stored.hours(since, until, cuts)
        elif last := status.windows_from(since):
            ledger = last.ledger.between(since, until)
        else:
            ledger = stored.windows(since, until)
        spans = tuple(
            replace(span, is_current=span.fingerprint == self._made_with.fingerprint)
            for span in stored.spans.between(since, until)
        )
        diagnosis, damaged = status.diagnosis.as_of(end), damage(self._plant, stored)
        return History(
            feed.name,
            feed.furnace,
            self._plant.zone,
            start,
            end,
            ledger,
            diagnosis,
            self._settings,
            spans,
            (
                *self._of_plant,
                *self.warnings,
                *self.settings_warnings(since, until),
                *filter(None, [damaged]),
            ),
            kept=status.kept,
            events=stored.events.read,
            hours=self._trusted,
        )

    def state_rows(self, start: datetime, end: datetime) -> pl.DataFrame:
        return self._states.rows(start, end)

    def store_state_weeks(self) -> Iterator[None]:
        """Those that are missing, and that ordinary polls no longer change. Yields after each."""
        if self.status.first and self.status.watermark:
            for week in self._state_weeks.missing(self.status.first, self.status.watermark - DAY):
                self._state_weeks.store(week)
                yield


def _share(until: datetime, head: Head) -> float:
    return (until - head.first) / (head.watermark - head.first)


def _totals(columns: Mapping[str, Column], rows: slice) -> dict[str, float]:
    values = np.array([columns[name][rows] for name in _COUNTED.values()])
    sums = zip(_COUNTED, np.nansum(values, axis=1), np.isnan(values).all(axis=1), strict=True)
    return {key: float(total) for key, total, is_unknown in sums if not is_unknown}
