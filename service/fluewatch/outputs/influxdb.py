"""Keeping InfluxDB level with the stored ledger and the findings."""

import logging
import math
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.engine.clock import DAY, EPOCH, HOUR, floor, to_us
from fluewatch.outputs import points
from fluewatch.outputs.finding_points import ENTRY_KEY, entry_lines, finding_lines, withdrawal_line
from fluewatch.outputs.fuel_metrics import FuelModels
from fluewatch.outputs.influxdb_writer import Writer
from fluewatch.outputs.now_outputs import Presents
from fluewatch.outputs.status_points import status_lines
from fluewatch.outputs.summary_points import Summaries
from fluewatch.outputs.wear_figures import WearTotals
from fluewatch.plant.fingerprint import diagnosis_fingerprint, fingerprint_of
from fluewatch.plant.service import InfluxOutput
from fluewatch.record.identity import Kept
from fluewatch.results.monitor import Monitor
from fluewatch.results.windows import WindowFigures
from fluewatch.store.database import Database
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import Cursor, LastSeen

_WINDOWS_PER_BATCH = 1440
_SUMMED_AT_ONCE = 30 * DAY
_STATES_SETTLE = (
    2 * DAY
)  # the first piece after a shutdown shows that the time before was a heat-up
_HOUR_SETTLES = timedelta(minutes=30)  # after its end: a delay may have begun in it
_SECOND = timedelta(seconds=1)
_log = logging.getLogger("fluewatch")


class _Summed(NamedTuple):
    """The last span whose summaries were sent."""

    start: datetime
    end: datetime
    until: datetime  # how far they reached
    outline: object  # of the diagnosis
    is_due: bool = False  # an earlier hour has changed since


class InfluxDB:
    """Implements `outputs.output.Output`."""

    name = "influxdb"

    def __init__(
        self, settings: InfluxOutput, monitor: Monitor, database: Database, presents: Presents
    ) -> None:
        self._monitor, self._database, self._writer = monitor, database, Writer(settings)
        place = settings.url, settings.org, settings.bucket, settings.database
        self._place = fingerprint_of(repr((*place, settings.retention_policy)))
        self.versions = {
            name: f"{self._place}{diagnosis_fingerprint(monitor.plant, name)} {points.EDITION}"
            for name in monitor.plant.furnaces
        }
        self._rejected: Counter[str] = Counter()
        self._reported: dict[str, str] = {}
        self._compared: dict[str, Diagnosis] = {}
        self._furthest: dict[str, datetime] = {}
        self._wear = WearTotals()
        self._models, self._presents = FuelModels(monitor), presents
        self._summed: dict[str, _Summed] = {}
        self._turn_sent: dict[str, object] = {}
        self._written: dict[tuple[str, str], tuple[int, np.ndarray]] = {}
        self._ended_sent: dict[str, dict[str, Finding]] = {}
        self._status_sent: dict[str, tuple[object, datetime]] = {}
        self._status_due: dict[str, tuple[list[str], tuple[object, datetime]]] = {}

    def send_next(self, furnace: str) -> bool:
        if self._monitor.status(furnace).judged_share is not None:
            return False
        self._note_status(furnace)
        try:
            return self._send_ledger(furnace)
        finally:
            self._write(furnace, [])

    def _write(self, furnace: str, lines: list[str]) -> None:
        """The status goes with the first write, since a request costs more than its points."""
        ahead, sent = self._status_due.pop(furnace, ([], None))
        self._writer.write([*ahead, *lines], partial(self._count_rejected, furnace))
        if sent:
            self._status_sent[furnace] = sent

    def _send_ledger(self, furnace: str) -> bool:
        first = self._monitor.status(furnace).first
        if first is None:
            return False
        cursor = Cursor(self._database, self.name, furnace)
        start = cursor.take_up(self.versions[furnace], first)
        # Only now: a change that comes after this diagnosis must also come after `take_up`.
        status = self._monitor.status(furnace)
        if (diagnosis := status.diagnosis) is None:
            return False
        if (revised := self._revised_from(furnace, diagnosis, start)) and revised < start:
            cursor.move(start := revised)
        self._send_findings(furnace)
        this_hour = floor(diagnosis.end, HOUR)  # its hourly points wait for the furnace's turn
        has_turn = self._turn_sent.get(furnace) != status.turn
        start = min(start, this_hour) if has_turn else start
        if start >= diagnosis.end:
            # If the data has stopped, no next hour will come to bring in its last minutes.
            last = self._summed.get(furnace)
            is_sent = _is_live(diagnosis) or (last and last.end == diagnosis.end)
            if not is_sent or (last and last.is_due):
                self._send_summaries(furnace, diagnosis, first, floor(start, HOUR), diagnosis.end)
            return False
        start, hours_until = floor(start, HOUR), diagnosis.end if has_turn else this_hour
        sent_until = self._send_span(furnace, diagnosis, start, hours_until)
        self._send_summaries(furnace, diagnosis, first, start, sent_until)
        cursor.move(sent_until)
        self._furthest[furnace] = sent_until
        if sent_until == diagnosis.end:
            self._turn_sent[furnace] = status.turn
        return sent_until < diagnosis.end or not status.is_flowing

    def _revised_from(self, furnace: str, diagnosis: Diagnosis, sent: datetime) -> datetime | None:
        """Comparing looks at all hours, so it is done only when past verdicts can have changed."""
        before = self._compared.get(furnace) or diagnosis.as_of(sent)
        if furnace in self._compared and _outline(before) == _outline(diagnosis):
            return None
        self._compared[furnace] = diagnosis
        return None if before is diagnosis else points.revised_from(before, diagnosis)

    def _send_span(
        self, furnace: str, diagnosis: Diagnosis, start: datetime, hours_until: datetime
    ) -> datetime:
        stored = StoredLedger(self._database, furnace)
        # Points cannot be taken back, so each time that ever had one is written to again.
        step = timedelta(microseconds=math.gcd(*map(to_us, stored.spans.windows_used())))
        length = min(max(_WINDOWS_PER_BATCH * step // HOUR, 1) * HOUR, DAY)
        detailed_from, end = stored.next_detailed(start, diagnosis.end)
        if floor(detailed_from, HOUR) > start:  # until then there are only hours, for the summaries
            return min(floor(detailed_from, HOUR), floor(start + _SUMMED_AT_ONCE, DAY))
        start = detailed_from
        spans = stored.spans.between(start, end)
        if not spans:
            return end
        start = max(start, floor(spans[0].start, HOUR))
        end = min(end, start + length)
        # Hours are written whole, so a batch ends with the hour in which the settings change.
        if spans[0].end < end:
            change = floor(spans[0].end, HOUR)
            end = change if change > start else min(end, start + HOUR)
        settings = " ".join(dict.fromkeys(s.fingerprint for s in spans if s.start < end))
        if step != diagnosis.furnace.window:
            diagnosis = replace(
                diagnosis, furnace=diagnosis.furnace.model_copy(update={"window": step})
            )
        figures = self._monitor.status(furnace).windows_from(start)
        if not (figures and figures.diagnosis is diagnosis):
            figures = WindowFigures(stored.windows(start, end), diagnosis)
        lines = points.span_lines(furnace, figures, start, end, settings, hours_until)
        self._write_changed(furnace, "span", lines)
        return end

    def _write_changed(self, furnace: str, kind: str, lines: list[str]) -> None:
        """Most points are as in the last write of their kind. A command may ask for them all."""
        commands = self._database.outside_changes()
        digests = np.fromiter(map(hash, lines), np.int64, len(lines))
        then, written = self._written.pop((furnace, kind), (None, digests))
        if then == commands:
            lines = [*compress(lines, ~np.isin(digests, written))]
        self._write(furnace, lines)
        self._written[furnace, kind] = commands, digests

    def _send_summaries(
        self, furnace: str, diagnosis: Diagnosis, first: datetime, start: datetime, end: datetime
    ) -> None:
        """Whole days are written, so polls do it only as an hour ends, and once it has settled.

        A long stretch is done weeks at a time, ahead of its windows, which is much cheaper.
        """
        last, outline = self._summed.get(furnace), (diagnosis.lineage, _outline(diagnosis))
        if end < diagnosis.end:
            since, until = start, max(floor(start + _SUMMED_AT_ONCE, DAY), end)
            goes_on = last and (last.end, last.outline) == (start, outline)
            if last and goes_on and end <= last.until:
                self._summed[furnace] = last._replace(start=start, end=end)
                return
        else:
            start = min(start, settling := floor(end - _HOUR_SETTLES, HOUR))
            since, until = start - _STATES_SETTLE, end
            if last and floor(last.end, HOUR) == floor(end, HOUR) and _is_live(diagnosis):
                # Each piece changes the hours in which it was inside. They wait for the next time.
                may_wait = self._monitor.status(furnace).is_flowing and start >= end - DAY
                if may_wait and (last.start, last.outline) == (settling, outline):
                    self._summed[furnace] = last._replace(is_due=last.is_due or start < settling)
                    return
                if start == last.start and not last.is_due:
                    return
                # A piece takes one poll back by hours. The poll after it has nothing to add.
                start = max(start, last.start)
        stored = StoredLedger(self._database, furnace)
        summaries = Summaries(self._monitor, stored, diagnosis, self._models)
        lines = summaries.lines(since, until, floor(first, HOUR))
        self._write_changed(furnace, "summaries", lines)
        self._summed[furnace] = _Summed(start, end, until, outline)

    def _note_status(self, furnace: str) -> None:
        """After each change, and once an hour, which shows that the furnace is still watched."""
        status, now = self._monitor.status(furnace), floor(datetime.now(UTC), _SECOND)
        sent, at = self._status_sent.get(furnace, (None, EPOCH))
        silenced = [(each.id, each.state) for _, each in status.standing(now)]
        present = self._presents.now(furnace, status)
        state = (
            status.diagnosis and (status.diagnosis.lineage, status.last_hour),
            status.watermark,
            status.known_until,
            silenced,
            present,
        )
        if state != sent or abs(now - at) >= HOUR:
            # Never twice at one time, or the fields of the first would show through the second.
            now = at + _SECOND if now <= at < now + HOUR else now
            lines = status_lines(self._monitor.plant, furnace, status, self._models, now, present)
            lines += self._wear.lines(furnace, status, self._monitor.plant.zone, now)
            self._status_due[furnace] = lines, (state, now)

    def _send_findings(self, furnace: str) -> None:
        record, status = LastSeen(self._database, self.name, furnace), self._monitor.status(furnace)
        sent, ended = record.states(), self._ended_sent.get(furnace, {})
        # The line of an ended finding stays the same for as long as the finding does.
        states = {
            f.key: sent[f.key] for f in status.findings if ended.get(f.key) is f and sent.get(f.key)
        }
        others = [each for each in status.findings if each.key not in states]
        lines = finding_lines(furnace, others, Kept(status.kept.entries))
        lines |= entry_lines(furnace, status.kept.entries, self._monitor.plant.zone)
        states |= {key: fingerprint_of(self._place + line) for key, line in lines.items()}
        if states != sent:
            due = [line for key, line in lines.items() if states[key] != sent.get(key)]
            gone = [key for key in sent if key not in states and not key.startswith(ENTRY_KEY)]
            due += [withdrawal_line(furnace, key) for key in gone]
            self._write(furnace, due)
            record.replace(states)
        self._ended_sent[furnace] = {each.key: each for each in status.findings if each.until}

    def _count_rejected(self, furnace: str, count: int, reason: str) -> None:
        self._rejected[furnace] += count
        kind = reason.partition("dropped=")[0][:80]
        if self._reported.get(furnace) != kind:
            self._reported[furnace] = kind
            facts = {"furnace": furnace, "output": self.name, "points": count, "error": reason}
            _log.warning("points were rejected permanently", extra=facts)

    def backlog_s(self, furnace: str) -> float | None:
        status = self._monitor.status(furnace)
        if not (status.first and status.watermark):
            return None
        sent = max(
            Cursor(self._database, self.name, furnace).sent_until() or status.first, status.first
        )
        # Each poll makes the last hour or so due again; that alone is no backlog.
        furthest = self._furthest.get(furnace, sent)
        if furthest - sent <= HOUR + self._monitor.plant.service.recompute:
            sent = max(sent, furthest)
        return max((status.watermark - sent).total_seconds(), 0.0)

    def rejected(self, furnace: str) -> int:
        return self._rejected[furnace]

    def close(self) -> None:
        self._writer.close()


def send_again(database: Database, furnace: str, start: datetime) -> None:
    """The ledger from `start` on, and every finding."""
    with database.transaction():
        Cursor(database, InfluxDB.name, furnace).rewind(start)
        record = LastSeen(database, InfluxDB.name, furnace)
        record.replace(dict.fromkeys(record.states(), ""))


def _is_live(diagnosis: Diagnosis) -> bool:
    return datetime.now(UTC) - diagnosis.end < HOUR


def _outline(diagnosis: Diagnosis) -> object:
    episodes = [(each.episode, each.family, each.since, each.until) for each in diagnosis.findings]
    return floor(diagnosis.end, HOUR), episodes
