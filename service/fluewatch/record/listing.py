"""A furnace's record as it is given out: findings with their outcomes, and the entries."""

import shlex
from collections.abc import Iterable
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from pydantic import Field

from fluewatch.diagnosis.baseline.epochs import Doubt
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, HOUR, ceil
from fluewatch.engine.periods import local_iso
from fluewatch.plant.furnace import Furnace
from fluewatch.record.entries import (
    Entry,
    Measurement,
    Outcome,
    Repair,
    Retraction,
    Snooze,
    entry_text,
    in_force,
)
from fluewatch.record.follow_up import FindingState, FollowUp, follow_ups
from fluewatch.record.identity import Announcement, Kept, identified
from fluewatch.record.measurements import spots_of
from fluewatch.record.works import baseline_of
from fluewatch.result import IsoTime, Result
from fluewatch.text import percent

NOT_USED = "Not used: no steady firing is known at that time, or the plant file has changed."
_HEALTHY_FOR = 7 * DAY
_SHORTEST_BASELINE = 10 * DAY  # `verify` needs seven usable days


class FollowedFinding(Result):
    id: str
    state: FindingState
    snoozed_until: IsoTime | None
    since: IsoTime
    until: IsoTime | None
    summary: str | None = Field(description="Null if the finding was withdrawn")
    causes: list[str]
    first_causes: list[str] = Field(description="As they were at the first entry about the finding")
    outcome: str | None
    cause_found: str | None
    outcome_by: str | None
    remark: str | None
    repaired: IsoTime | None
    where: str | None = Field(description="The zone, recuperator or limit")


class ReportedEntry(Entry):
    summary: str
    is_retracted: bool
    is_evidence: bool | None = Field(description="Whether the diagnosis uses this measurement")


class AfterRepair(Result):
    repaired: IsoTime
    healthy_period: str | None = Field(
        description="Null once the plant file has it, or if it leaks"
    )
    warning: str | None = Field(None, description="If the days since the repair look like a leak")
    verify: str = Field(description="The command that gives the saving")


class Record(Result):
    findings: list[FollowedFinding]
    announcements: list[Announcement] = Field(description="What was shown, oldest first")
    entries: list[ReportedEntry]
    after_repair: AfterRepair | None


def record_of(name: str, diagnosis: Diagnosis | None, kept: Kept, zone: ZoneInfo) -> Record:
    if diagnosis is None:
        return Record(findings=[], announcements=[], entries=[], after_repair=None)
    followed = follow_ups(identified(diagnosis, kept), kept, datetime.now(UTC))
    retracted = {each.given.entry for each in kept.entries if isinstance(each.given, Retraction)}
    spots = spots_of(kept.entries, diagnosis.furnace)
    used = {n for n, spot in spots.items() if spot.is_compared_with(diagnosis.hours).any()}
    repairs = [entry for entry in in_force(kept.entries) if isinstance(entry.given, Repair)]
    repair = max(repairs, key=lambda entry: entry.time, default=None)
    return Record(
        findings=[_followed(each, kept, zone) for each in followed],
        announcements=[_in_plant_time(each, zone) for each in kept.announcements],
        entries=[
            ReportedEntry(
                **dict(each),
                summary=entry_text(each, zone),
                is_retracted=each.number in retracted,
                is_evidence=each.number in used if isinstance(each.given, Measurement) else None,
            )
            for each in kept.entries
        ],
        after_repair=_after_repair(name, repair, kept, diagnosis, zone) if repair else None,
    )


def _in_plant_time(said: Announcement, zone: ZoneInfo) -> Announcement:
    times = {name: time.astimezone(zone) for name, time in said if isinstance(time, datetime)}
    return said.model_copy(update=times)


def _followed(followed: FollowUp, kept: Kept, zone: ZoneInfo) -> FollowedFinding:
    finding, thens = followed.finding, [e.about for e in followed.entries if e.about]
    outcome, snooze, repair = (followed.latest(kind) for kind in (Outcome, Snooze, Repair))
    found = outcome.given if outcome and isinstance(outcome.given, Outcome) else None
    is_snoozed, now = followed.state == "snoozed", finding or kept.latest[followed.id]
    return FollowedFinding(
        id=followed.id,
        state=followed.state,
        snoozed_until=local_iso(snooze.given.until, zone)
        if is_snoozed and snooze and isinstance(snooze.given, Snooze)
        else None,
        since=local_iso(now.since, zone),
        until=local_iso(finding.until, zone) if finding else None,
        summary=finding.summary if finding else None,
        causes=list(now.causes),
        where=now.where,
        first_causes=list((thens[0] if thens else now).causes),
        outcome=found.outcome if found else None,
        cause_found=found.cause if found else None,
        outcome_by=found.name if found else None,
        remark=found.text if found else None,
        repaired=local_iso(repair.time, zone) if repair else None,
    )


def _failed_repair(doubt: Doubt) -> str:
    size = f"a leak of up to {percent(doubt.most_leak)} of the air"
    if doubt.is_refused:
        return f"The days since the repair still show {size}, so they cannot be a healthy period."
    return f"The days since the repair may still hold {size}. First measure the O2 rise."


def baseline_periods(
    furnace: Furnace, diagnosis: Diagnosis | None
) -> list[tuple[datetime, datetime]]:
    """The first calm days are the baseline only while no period is declared."""
    return [*(furnace.healthy_periods or filter(None, [diagnosis and diagnosis.own_past]))]


def healthy_period_lines(periods: Iterable[tuple[datetime, datetime]], zone: ZoneInfo) -> str:
    """For the plant file."""
    listed = "".join(f"  [{local_iso(a, zone)}, {local_iso(b, zone)}],\n" for a, b in periods)
    return f"healthy_period = [\n{listed}]"


def _after_repair(
    name: str, repair: Entry, kept: Kept, diagnosis: Diagnosis, zone: ZoneInfo
) -> AfterRepair:
    start = ceil(repair.time, HOUR)
    week, periods = (start, start + _HEALTHY_FOR), baseline_periods(diagnosis.furnace, diagnosis)
    line, doubt = None, diagnosis.doubt_of(week)
    if all(end <= start for _, end in periods) and not (doubt and doubt.is_refused):
        line = healthy_period_lines([*periods, week], zone)
    since, until = baseline_of(repair, kept, diagnosis)
    since = min(since, until - _SHORTEST_BASELINE)
    times = {"--baseline-from": since, "--baseline-to": until, "--from": start}
    flags = " ".join(f"{flag} {local_iso(time, zone)}" for flag, time in times.items())
    return AfterRepair(
        repaired=local_iso(repair.time, zone),
        healthy_period=line,
        warning=_failed_repair(doubt) if doubt else None,
        verify=f"fluewatch verify plant.toml --furnace {shlex.quote(name)} {flags}",
    )
