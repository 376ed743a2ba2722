"""The repairs, cleanings and replacements that the record holds of each recuperator."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.faults.causes import FOULING, FUEL_LEAK, LEAK, WEAR
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.engine.clock import DAY, HOUR, TICK, ceil, floor
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.renames import name_now
from fluewatch.record.entries import Entry, Repair, Work, in_force
from fluewatch.record.identity import Kept

ENDS_A_LEAK: tuple[Work, ...] = ("repair", "replacement")
ENDS_FOULING: tuple[Work, ...] = ("cleaning", "replacement")
ENDED_BY = {LEAK: ENDS_A_LEAK, FUEL_LEAK: ENDS_A_LEAK, FOULING: ENDS_FOULING}
_ENTERED_LATE = 14 * DAY  # a finding that ended this long before an entry was still its subject
_LONGEST_BASELINE = 28 * DAY


@dataclass(frozen=True)
class Done:
    work: Work
    time: datetime
    recuperator: str | None  # None is all
    remark: str

    def subject(self, findings: Iterable[Finding]) -> Finding | None:
        """The leak or fouling that it was to end."""
        own = [
            each
            for each in findings
            if self.work in ENDED_BY.get(each.family, ())
            and each.since < self.time < (each.until or self.time) + _ENTERED_LATE
            and (not (self.recuperator and each.where) or self.recuperator == each.where)
        ]
        return max(own, key=lambda each: (each.family != FOULING, each.since), default=None)


def baseline_before(time: datetime, subject: Finding | None) -> tuple[datetime, datetime]:
    """What the saving of work at that time is measured against: the last weeks of its fault."""
    end = floor(time, HOUR)
    if subject is None:
        return end - _LONGEST_BASELINE, end
    # An entry with no time of its own is made after the work, perhaps by days.
    if subject.until and (ended := floor(subject.until, HOUR)) < end:
        end = max(ended - DAY, ceil(subject.raised, HOUR))
    return max(subject.since, end - _LONGEST_BASELINE), end


def baseline_of(repair: Entry, kept: Kept, diagnosis: Diagnosis) -> tuple[datetime, datetime]:
    """The same for any entered repair. It may be of a fault that is not the recuperator's."""
    works = [
        w for w in works_of(kept, diagnosis.furnace, repair.time + TICK) if w.time == repair.time
    ]
    subject = works[-1].subject(diagnosis.findings) if works else None
    start, end = baseline_before(repair.time, subject)
    return max(start, repair.about.since) if repair.about and not subject else start, end


def works_of(kept: Kept, furnace: Furnace, end: datetime) -> list[Done]:
    """Oldest first."""
    renames = [*furnace.renames, *kept.renames]
    found = [
        Done(
            work,
            entry.time.astimezone(UTC),
            given.recuperator and name_now("recuperators", given.recuperator, renames),
            given.text,
        )
        for entry in in_force(kept.entries)
        if isinstance(given := entry.given, Repair)
        and (work := _work(entry, given)) != "recalibration"
        and entry.time < end
    ]
    return sorted(found, key=lambda done: done.time)


def _work(entry: Entry, given: Repair) -> Work:
    """Repairing fouling is a cleaning, and repairing a probe is no work on the recuperator."""
    if given.work != "repair" or not entry.about:
        return given.work
    causes = entry.about.causes
    if causes[0] == FOULING:
        return "cleaning"
    return "repair" if causes[0] in (LEAK, WEAR) else "recalibration"


def latest(works: list[Done], kinds: Collection[Work], recuperator: str | None) -> Done | None:
    """With no recuperator, of any."""
    own = (w for w in works if not (recuperator and w.recuperator) or w.recuperator == recuperator)
    return next((each for each in reversed([*own]) if each.work in kinds), None)
