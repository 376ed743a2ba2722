"""What the alert rules need: each alert's words, and when each furnace's data is stale."""

import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import get_args

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from fluewatch.diagnosis.faults.causes import LIMIT
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.outputs.alerts.facts import Act, Facts, facts_of
from fluewatch.outputs.alerts.rules import STALE_AFTER, TEXT, TOLD_AS_STALE
from fluewatch.outputs.alerts.wording import finding_text
from fluewatch.outputs.metric_table import family
from fluewatch.plant.model import Plant
from fluewatch.results.monitor import Monitor, Status
from fluewatch.text import one_line


class AlertCollector(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._kept: dict[str, tuple[object, list[dict[str, str]]]] = {}

    def collect(self) -> Iterator[Metric]:
        plant = self._monitor.plant
        stale, texts = family("stale_after_seconds"), family("alert_text_timestamp_seconds")
        for furnace in plant.furnaces:
            own = {"furnace": furnace}
            stale.add_sample(STALE_AFTER, own, plant.stale_age(furnace).total_seconds())
            # New words are a new series. The value lets a rule take the latest.
            for labels in self._texts(furnace):
                texts.add_sample(TEXT, own | labels, time.time())
        return (each for each in (stale, texts) if each.samples)

    def _texts(self, furnace: str) -> Iterator[dict[str, str]]:
        """Those of the findings are kept for the turn, unless one is judged again."""
        plant, status = self._monitor.plant, self._monitor.status(furnace)
        heard = [f for f, each in status.standing(datetime.now(UTC)) if not each.is_silenced]
        state = status.turn, [*map(id, heard)], heard
        if self._kept.get(furnace, [None])[0] != state:
            self._kept[furnace] = state, [*_finding_texts(plant, furnace, status, heard)]
        yield from self._kept[furnace][1]
        for problem, text in status.problems.items():
            if problem not in TOLD_AS_STALE:
                yield {"problem": problem.value, "text": one_line(text)}


def _finding_texts(
    plant: Plant, furnace: str, status: Status, findings: list[Finding]
) -> Iterator[dict[str, str]]:
    by_cause: dict[str, list[Facts]] = defaultdict(list)
    for finding in findings:
        if status.diagnosis:
            facts = facts_of(plant, furnace, status.diagnosis, finding, status.kept)
            by_cause[finding.causes[0]].append(facts)
    for facts in by_cause.pop(LIMIT, ()):  # each limit has an alert of its own
        yield {"limit": facts.where or "", "text": finding_text(facts)}
    for cause, found in by_cause.items():
        found.sort(key=lambda facts: get_args(Act).index(facts.act))
        yield {"cause": cause, "text": "\n\n".join(map(finding_text, found))}
