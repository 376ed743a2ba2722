"""A recuperator's life: what came before a leak, whether the last work helped, and its history."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.columns import Evidence, Per
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.faults.causes import FOULING, FUEL_LEAK, LEAK
from fluewatch.diagnosis.findings.finding import LARGEST_LEAK, Finding
from fluewatch.diagnosis.losses.figures import Loss
from fluewatch.engine.clock import DAY, HOUR, ceil, from_us
from fluewatch.engine.ledger import Ledger
from fluewatch.engine.periods import local_iso
from fluewatch.errors import InputError
from fluewatch.fuel_use.verification import verification
from fluewatch.maintenance.results import (
    AfterWork,
    Estimate,
    EventsBeforeLeak,
    LifeEvent,
    MeasuredSaving,
)
from fluewatch.record.works import ENDED_BY, Done, baseline_before, latest
from fluewatch.released_names import size_key
from fluewatch.result import Period
from fluewatch.results.figures import J_PER_GJ
from fluewatch.results.history import History
from fluewatch.results.wear import reported_events
from fluewatch.store.spans import Span

_BEFORE_ONSET = 30 * DAY
_ONSET_SHARE = 0.25  # of the size at which it was found
_LEAST_HOURS_AFTER = tuning.DAY_HOURS + tuning.HOURS_TO_CLOSE
_LONGEST_SAVING = 90 * DAY


def size_of(loss: Loss) -> Estimate:
    return Estimate(value=loss.fraction, low=loss.low, high=loss.high)


def onset_of(finding: Finding, leak: Loss | None) -> datetime:
    """A leak that creeps is found late. It is taken to begin where it was still a small part."""
    if not leak:
        return finding.since
    hours = leak.hours.part(slice(leak.hours.position_of(finding.raised + DAY)))
    hours = hours.last(hours.count - min(leak.course_from, hours.position_of(finding.since)))
    sizes = hours[Per.LOSS_COURSE.of(leak.name)]
    small = np.flatnonzero(sizes < _ONSET_SHARE * sizes[-1:])
    return min(finding.since, from_us(hours.start_us(small[-1] if len(small) else 0)))


def before_leak(diagnosis: Diagnosis, zone: ZoneInfo) -> list[EventsBeforeLeak]:
    """Of each leak that stands: the worst events of the month up to its onset."""
    found = []
    for finding in diagnosis.findings:
        if finding.family in (LEAK, FUEL_LEAK) and finding.until is None:
            onset = onset_of(finding, diagnosis.leak if finding.family == LEAK else None)
            start = max(onset - _BEFORE_ONSET, diagnosis.wear.record.first or onset)
            found += [
                EventsBeforeLeak(
                    start=local_iso(start, zone),
                    end=local_iso(onset + HOUR, zone),
                    recuperator=worn.name,
                    events=reported_events(worn.between(start, onset + HOUR), zone),
                )
                for worn in diagnosis.wear.record.recuperators
                if finding.where in (None, worn.name)
            ]
    return found


def life_of(diagnosis: Diagnosis, works: list[Done], zone: ZoneInfo) -> list[LifeEvent]:
    """Oldest first."""

    def days_after(time: datetime, family: str, where: str | None) -> float | None:
        before = latest([w for w in works if w.time < time], ENDED_BY[family], where)
        return (time - before.time) / DAY if before else None

    def events() -> Iterator[tuple[datetime, dict[str, Any]]]:
        for each in works:
            family = FOULING if each.work == "cleaning" else LEAK
            yield (
                each.time,
                {
                    "kind": each.work,
                    "recuperator": each.recuperator,
                    "days_after_work": days_after(each.time, family, each.recuperator),
                    "remark": each.remark,
                },
            )
        for found in (f for f in diagnosis.findings if f.family in ENDED_BY):
            yield (
                found.since,
                {
                    "kind": (kind := "leak" if found.family == LEAK else found.family),
                    "recuperator": found.where,
                    "until": local_iso(found.until, zone),
                    "size": found.evidence.get(LARGEST_LEAK) or found.evidence.get(size_key(kind)),
                    "days_after_work": days_after(found.since, found.family, found.where),
                },
            )

    empty = {"until": None, "size": None, "remark": ""}
    return [
        LifeEvent.model_validate(empty | fields | {"since": local_iso(time, zone)})
        for time, fields in sorted(events(), key=lambda event: event[0])
    ]


def after_work(history: History, works: list[Done]) -> AfterWork | None:
    """Of the last work that followed a finding."""
    for done in reversed(works):
        if subject := done.subject(history.diagnosis.findings):
            return _after(history, done, subject)
    return None


def _loss_of(finding: Finding, diagnosis: Diagnosis) -> Loss | None:
    if finding.family != FOULING:
        return diagnosis.leak if finding.family == LEAK else None
    own = [x for name, x in diagnosis.losses.items() if name.kind == FOULING]
    own = [x for x in own if finding.where in (None, x.name.where) or len(own) == 1]
    return max(own, key=lambda loss: loss.fraction, default=None)


def _after(history: History, done: Done, finding: Finding) -> AfterWork:
    diagnosis = history.diagnosis
    (first, stopped), start = baseline_before(done.time, finding), ceil(done.time, HOUR)
    before, after = _loss_of(finding, diagnosis.as_of(stopped)), None
    since = Evidence(diagnosis.hours_between(start, diagnosis.end))
    if is_judged := since.count >= _LEAST_HOURS_AFTER:
        judged_at = from_us(since.start_us(min(since.count, tuning.LONG_HOURS) - 1)) + HOUR
        after = _loss_of(finding, diagnosis.as_of(judged_at))
    after = after if after and after.as_of > start else None
    saving, why = None, None
    try:
        saving = _saving(history, finding, (first, stopped), start)
    except InputError as error:
        why = str(error)
    return AfterWork(
        work=done.work,
        time=local_iso(done.time, history.zone),
        recuperator=done.recuperator or finding.where,
        outcome=_outcome(finding, before, after) if is_judged else "too_early",
        before=size_of(before) if before else None,
        after=size_of(after) if after else None,
        avoided_gj_per_day=_avoided(before, after) if before and after else None,
        saving=saving,
        no_saving=why,
    )


def _outcome(finding: Finding, before: Loss | None, after: Loss | None) -> Any:
    if not (before and after):
        return "unclear" if finding.until else "failed"
    if after.low:
        return "partly_worked" if after.high < before.low else "failed"
    return "worked" if after.high < before.fraction else "unclear"


def _avoided(before: Loss, after: Loss) -> Estimate | None:
    if not (cost := before.cost) or cost.is_upper_estimate:
        return None
    per_w = DAY.total_seconds() / J_PER_GJ
    value, low, high = (
        fuel_w * per_w * (1 - left / before.fraction)
        for fuel_w, left in (
            (cost.fuel_w, after.fraction),
            (cost.low_fuel_w, after.high),
            (cost.high_fuel_w, after.low),
        )
    )
    return Estimate(value=value, low=min(low, value), high=max(high, value))


def _saving(history: History, found: Finding, baseline: Span, start: datetime) -> MeasuredSaving:
    """Until the fault comes again."""

    def part(since: datetime, until: datetime) -> History:
        if since >= until or (rows := history.hours(since, until)).is_empty():
            raise InputError("there is no firing to compare yet")
        diagnosis = history.diagnosis.as_of(until)
        return replace(
            history, start=since, end=until, ledger=Ledger(rows), diagnosis=diagnosis, warnings=()
        )

    again = (f.since for f in history.diagnosis.findings if f.family == found.family)
    end = min([history.end, start + _LONGEST_SAVING, *(t for t in again if t > start)])
    saved = verification(part(*baseline), part(start, end))
    return MeasuredSaving(
        start=saved.start,
        end=saved.end,
        baseline=Period(start=saved.baseline.start, end=saved.baseline.end),
        saved_gj=Estimate(value=saved.saved_gj, low=saved.low_gj, high=saved.high_gj),
        saved_fraction=saved.saved_fraction,
        saved_money=saved.saved_money,
        warnings=[each for each in saved.warnings if not each.startswith("A finding was active")],
    )
