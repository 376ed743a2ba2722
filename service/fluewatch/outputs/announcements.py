"""What to tell people: a finding that opens, worsens or ends, each once."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from fluewatch.diagnosis.causes import LEAK, MISMATCH
from fluewatch.diagnosis.findings import Finding
from fluewatch.engine.periods import local_text
from fluewatch.plant.model import Plant
from fluewatch.store.outputs import Message


def plant_subject(plant: Plant, furnace: str = "") -> str:
    """What a message's title begins with."""
    return ", ".join(filter(None, [plant.site.name, furnace])) or "fluewatch"


@dataclass(frozen=True)
class Told:
    """The worst that has been said of a finding that stands."""

    cause: str
    is_critical: bool
    since: datetime

    @classmethod
    def of(cls, finding: Finding) -> "Told":
        return cls(finding.causes[0], finding.severity == "critical", finding.since)

    @classmethod
    def from_text(cls, text: str) -> "Told":
        cause, is_critical, since = json.loads(text)
        return cls(cause, is_critical, datetime.fromisoformat(since))

    def text(self) -> str:
        return json.dumps([self.cause, self.is_critical, self.since.isoformat()])


@dataclass(frozen=True)
class Announcer:
    subject: str  # the furnace, with the plant's name if it has one
    zone: ZoneInfo

    def news(
        self,
        findings: Sequence[Finding],
        told: Mapping[str, Told],
        new_after: datetime,
        *,
        is_settled: bool = True,
    ) -> tuple[list[Message], dict[str, Told]]:
        """The messages that are due, and what has been told once they are sent.

        An episode that was never told of and is over is news only if raised after `new_after`.
        While a backfill leaves the past unsettled, only such fresh episodes are.
        """
        messages, untold, standing = [], list(findings), {}
        for key in sorted(told, key=lambda key: all(f.key != key for f in findings)):
            said = told[key]
            finding = _successor(key, said, untold)
            if finding:
                untold.remove(finding)
            if not is_settled:
                standing[key] = said
            elif finding is None:
                messages.append(self._withdrawn(said))
            elif finding.until:
                messages.append(self._ended(finding))
            else:
                worst = _worst(said, finding)
                if (worst.cause, worst.is_critical) != (said.cause, said.is_critical):
                    messages.append(self._standing(finding, "worse"))
                standing[finding.key] = worst
        for finding in untold:
            is_fresh = finding.raised > new_after
            if finding.until is None and (is_fresh or is_settled):
                messages.append(self._standing(finding, "new"))
                standing[finding.key] = Told.of(finding)
            elif is_fresh:
                messages.append(self._ended(finding))
        return messages, standing

    def _title(self, cause: str, state: str) -> str:
        return f"{self.subject}: {cause.replace('_', ' ')} ({state})"

    def _standing(self, finding: Finding, state: str) -> Message:
        return Message(
            "failure" if finding.severity == "critical" else "warning",
            self._title(finding.causes[0], f"{state}, {finding.severity}"),
            f"{finding.summary}\nSince {local_text(finding.since, self.zone)}.\n"
            f"{finding.check_next}",
        )

    def _ended(self, finding: Finding) -> Message:
        since, until = (
            local_text(t or finding.since, self.zone) for t in (finding.since, finding.until)
        )
        body = f"It lasted from {since} to {until}. The finding was: {finding.summary}"
        return Message("success", self._title(finding.causes[0], "ended"), body)

    def _withdrawn(self, said: Told) -> Message:
        body = (
            f"The finding that stood since {local_text(said.since, self.zone)} no longer follows "
            "from the data: samples were corrected, or the plant file was changed."
        )
        return Message("info", self._title(said.cause, "withdrawn"), body)


def _group(key: str) -> str:
    """One fault of the air balance may be raised as a leak or as a mismatch."""
    family = key.partition("@")[0]
    return LEAK if family == MISMATCH else family


def _successor(key: str, said: Told, findings: Sequence[Finding]) -> Finding | None:
    """The same episode, though corrected data may have moved the hour that names it."""
    same = [finding for finding in findings if finding.key == key]
    overlapping = [
        finding
        for finding in findings
        if _group(finding.key) == _group(key) and (not finding.until or finding.until > said.since)
    ]
    candidates = same or overlapping
    return max(candidates, key=lambda f: (f.causes[0] == said.cause, f.until is None), default=None)


def _worst(said: Told, finding: Finding) -> Told:
    return Told(
        LEAK if finding.causes[0] == LEAK else said.cause,
        said.is_critical or finding.severity == "critical",
        finding.since,
    )
