"""What the diagnosis shows, as it is given out: in plant time and everyday units."""

from pydantic import Field

from fluewatch.diagnosis.findings.finding import Severity
from fluewatch.engine.periods import local_iso, local_period
from fluewatch.result import Figure, IsoTime, Period, Result, Share
from fluewatch.results.history import History
from fluewatch.text import clock_text, percent


class ReportedFinding(Result):
    id: str
    causes: list[str] = Field(description="The likeliest first")
    also_possible: list[str]
    where: str | None = Field(description="The zone or recuperator")
    severity: Severity
    since: IsoTime
    raised: IsoTime
    until: IsoTime | None = Field(description="Null while the finding is active")
    summary: str
    check_next: str
    settled_by: str | None = Field(None, description="The check that best tells its causes apart")
    evidence: dict[str, Figure]


class ReportedDataFault(Result):
    tag: str
    reason: str
    since: IsoTime
    until: IsoTime | None
    seconds: float


def reported_findings(history: History) -> list[ReportedFinding]:
    """Those that touch the period, as they stood at its end."""
    return [
        ReportedFinding(
            id=finding.key,
            causes=list(finding.causes),
            also_possible=list(finding.also_possible),
            where=finding.where,
            severity=finding.severity,
            since=local_iso(finding.since, history.zone),
            raised=local_iso(finding.raised, history.zone),
            until=local_iso(finding.until, history.zone),
            summary=finding.summary,
            check_next=finding.check_next,
            settled_by=finding.settled_by,
            evidence=finding.evidence,
        )
        for finding in history.findings
        if finding.until is None or finding.until > history.start
    ]


def reported_data_faults(history: History) -> list[ReportedDataFault]:
    return [
        ReportedDataFault(
            tag=fault.tag,
            reason=fault.reason,
            since=local_iso(fault.since, history.zone),
            until=local_iso(fault.until, history.zone),
            seconds=fault.seconds,
        )
        for fault in history.data_faults
    ]


class ReportedDetectability(Result):
    smallest_leak: Share = Field(
        description="Detected in over half of cases. Null: no leak can be detected"
    )
    checked_hours: int
    limits: list[str]
    best_added_instrument: str | None
    proposed_healthy_period: Period | None = Field(
        description="Only if the plant file has no healthy_period"
    )

    @property
    def headline(self) -> str:
        if self.smallest_leak is None:
            return "No leak could have been detected."
        return (
            f"A leak of {percent(self.smallest_leak)} of the air or more would have been detected."
        )

    @property
    def advice(self) -> list[str]:
        sentences = []
        if self.best_added_instrument:
            sentences.append(f"The most useful instrument to add is {self.best_added_instrument}.")
        if period := self.proposed_healthy_period:
            sentences.append(
                f"If the furnace was healthy from {clock_text(period.start)} to "
                f"{clock_text(period.end)}, add healthy_period = [{period.start}, {period.end}]."
            )
        return sentences


def reported_detectability(history: History) -> ReportedDetectability:
    found, proposed = history.diagnosis.detectability(history.start), None
    if (calm := history.diagnosis.own_past) and not history.diagnosis.doubt:
        proposed = local_period(calm, history.zone)
    return ReportedDetectability(**vars(found), proposed_healthy_period=proposed)
