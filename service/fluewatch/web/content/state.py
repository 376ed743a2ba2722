"""How a furnace is doing now, and whether its figures can be trusted to be fresh."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Literal

from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.engine.clock import DAY
from fluewatch.engine.periods import local_text
from fluewatch.results.monitor import SHOWN_STALE_AGE, Monitor, Problem
from fluewatch.text import span_text
from fluewatch.views.elements import Notice, Tone

StateName = Literal["firing", "off", "stale", "no_data"]
_SHOWN_BY_STATE = (Problem.NO_FRESH_DATA, Problem.POLLS_FAIL)
_SHOWN: dict[StateName, tuple[str, Tone]] = {
    "firing": ("Firing", "plain"),
    "off": ("Off", "plain"),
    "stale": ("Stale", "warning"),
    "no_data": ("No data", "unknown"),
}


@dataclass(frozen=True)
class LiveState:
    name: StateName
    age_s: float | None  # since the fuel flow was last known
    notices: list[Notice]
    findings: list[Finding]  # those that are active
    is_being_judged: bool = False  # so its findings are not known

    @property
    def is_old(self) -> bool:
        """Whatever `stale_after` allows, figures older than a day are not of the present."""
        return self.name == "stale" or (self.age_s or 0) > DAY.total_seconds()

    @property
    def trouble_text(self) -> str:
        """The worst that needs a person, or nothing."""
        if self.findings:
            return "Critical finding" if self.trouble_tone == "critical" else "Finding"
        if self.is_being_judged:
            return "No verdict yet"
        if self.name in ("stale", "no_data"):
            return "No fresh data"
        return "Monitoring problem" * any(each.tone == "warning" for each in self.notices)

    @property
    def trouble_tone(self) -> Tone:
        return "critical" if any(f.severity == "critical" for f in self.findings) else "warning"

    @property
    def label(self) -> str:
        return _SHOWN[self.name][0]

    @property
    def tone(self) -> Tone:
        return _SHOWN[self.name][1]

    @property
    def age_text(self) -> str:
        return "" if self.age_s is None else f"data {span_text(self.age_s)} old"


def state_of(monitor: Monitor, furnace: str, now: datetime) -> LiveState:
    plant, status = monitor.plant, monitor.status(furnace)
    active = [finding for finding in status.findings if finding.until is None]
    cause = [("The last poll failed", status.error)] if status.error else []
    problems = [
        Notice("warning", problem.label, text.replace("`", ""))
        for problem, text in status.problems.items()
        if problem not in _SHOWN_BY_STATE
    ]
    is_being_judged = status.judged_share is not None
    if text := status.judging_text:
        meanwhile = "No finding has ended or been withdrawn. New data is read when it is done."
        problems.insert(0, Notice("warning", "No verdict yet", text, [("Meanwhile", meanwhile)]))
    state = partial(LiveState, findings=active, is_being_judged=is_being_judged)
    if status.known_until is None:
        headline = "Nothing has been read yet. This page fills by itself after the first poll."
        if status.watermark:
            headline = "The source has been read, but the fuel flow is not known."
        advice = "The command fluewatch check shows each signal's latest value."
        notice = Notice("unknown", "No data", headline, [*cause, ("Check next", advice)])
        return state("no_data", None, [notice, *problems])
    age_s = max((now - status.known_until).total_seconds(), 0.0)
    if age_s > plant.stale_age(furnace, SHOWN_STALE_AGE).total_seconds():
        headline = (
            f"These figures are not live: the newest data is from "
            f"{local_text(status.known_until, plant.zone)}, {span_text(age_s)} ago."
        )
        notice = Notice("warning", "Stale data", headline, cause)
        return state("stale", age_s, [notice, *problems])
    failing = [Notice("unknown", title, error) for title, error in cause]
    return state("firing" if status.is_firing else "off", age_s, failing + problems)
