"""How well the diagnosis does on rough, simulated furnaces, for each set of instruments.

python -m benchmarks.diagnosis [FIRST_SEED]
"""

import sys
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks import rough_furnaces as rough
from benchmarks.rough_furnaces import INSTRUMENTS, Run, faults_of, faulty, simulate
from benchmarks.sudden_leaks import LEAK_STEPS, hours_until_named
from benchmarks.tables import header, row
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.faults.causes import EXCESS_FUEL, KINDS, LEAK, STARVATION, UNEXPLAINED
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.engine.clock import DAY
from fluewatch.engine.ledger import Ledger
from fluewatch.results.figures import J_PER_GJ, balance_figures
from fluewatch.results.history import History
from fluewatch.results.intervals import uncertainty_of
from fluewatch.simulator.scenario import Layout, Scenario

RUNS_OF_EACH_STEP = 20
RUNS_OF_EACH_FAULT = 2
TRIPLES = 4
AS_STATED, RUNS_AS_STATED = "erring as stated", 40
HEALTHY_YEARS, OF_THEM_WITH_NO_PERIOD = 15, 4
LONG_RUNS = {"creeping": (rough.creeping, 5), "quickening": (rough.quickening, 3)}
LONG_RUNS |= {"drifting": (rough.drifting, 3), "late": (rough.late_leak, 1)}
FORECAST_AFTER_DAYS = (107, 149, 191, 233)
TERMS = ("fuel", "air_preheat", "flue_furnace_exit", "stack")
CAUSE_OF = {fault.kind: fault.cause for fault in KINDS}


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    findings: list[Finding]
    holds_truth: bool | None  # the leak's interval; None if there is none
    hours_to_leak: float = np.inf  # until a leak leads a finding
    hours_to_listed: float = np.inf  # until a finding lists it
    named_at: float = np.inf  # the true size of a slow leak when it first leads a finding
    forecasts: list[tuple[bool, bool]] = field(default_factory=list)  # holds; leak is confirmed
    terms: dict[str, bool] = field(default_factory=dict)  # whether each interval holds the truth
    is_wrongly_critical: bool = False

    @property
    def causes(self) -> set[str]:
        """A cleaning or a change of practice is none."""
        faults = (f for f in self.scenario.faults if f.size > 0 or f.error != "fouling")
        return {CAUSE_OF[fault.error] for fault in faults if fault.error in CAUSE_OF}

    @property
    def standing(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.until is None]


def size_when_named(run: Run, diagnosis: Diagnosis) -> float:
    """The truth, as a mean over the nine days around."""
    days = range(len(run.daily_leaks))

    def is_named(day: int) -> bool:
        then = diagnosis.as_of(run.scenario.start + (day + 1) * DAY)
        return any(finding.causes[0] == LEAK for finding in then.findings)

    day = bisect_left(days, True, key=is_named)
    return float(np.nanmean(run.daily_leaks[max(day - 4, 0) : day + 5])) if day in days else np.inf


def forecasts(run: Run, diagnosis: Diagnosis) -> Iterator[tuple[bool, bool]]:
    for day in FORECAST_AFTER_DAYS:
        leak = diagnosis.as_of(run.scenario.start + day * DAY).leak
        truth = next(each for each in run.daily_leaks[day + 59 :] if np.isfinite(each))
        yield leak.forecast[60].low <= truth <= leak.forecast[60].high, leak.low > 0


def term_intervals(run: Run, diagnosis: Diagnosis) -> dict[str, bool]:
    period = run.scenario.start, diagnosis.end
    history = History(
        "f1", diagnosis.furnace, ZoneInfo("UTC"), *period, Ledger(run.hours), diagnosis
    )
    found = uncertainty_of(history, balance_figures(history.sums()))[0].energy_gj
    return {t: found[t].low <= run.energy_j[t] / J_PER_GJ <= found[t].high for t in TERMS}


def outcome(run: Run, diagnosis: Diagnosis, group: object) -> Outcome:
    # The simulated burners do touch zero O2 now and then. Excess fuel has its own benchmark.
    findings = [f for f in diagnosis.findings if f.causes[0] not in (STARVATION, EXCESS_FUEL)]
    leak, more = diagnosis.leak, {}
    if group in (*LEAK_STEPS, "late"):
        more["hours_to_leak"] = hours_until_named(run.onset, diagnosis, 1)
        more["hours_to_listed"] = hours_until_named(run.onset, diagnosis, 3)
    if group in ("creeping", "quickening"):
        more["named_at"] = size_when_named(run, diagnosis)
        more["forecasts"] = list(forecasts(run, diagnosis))
        is_critical = any(finding.severity == "critical" for finding in findings)
        limit = diagnosis.furnace.recuperator.leak_limit
        more["is_wrongly_critical"] = is_critical and np.nanmax(run.daily_leaks) < limit
    if group in (LEAK_STEPS[1], "single", "practice", AS_STATED):
        more["terms"] = term_intervals(run, diagnosis)
    return Outcome(run.scenario, findings, leak and leak.low <= run.true_leak <= leak.high, **more)


def scenarios(layout: Layout, seeds: Iterator[int]) -> dict[object, list[Scenario]]:
    kinds = faults_of(layout)

    def triple(seed: int) -> Scenario:
        return faulty(seed, layout, *np.random.default_rng(seed).choice(kinds, 3, False).tolist())

    return {
        **{
            size: [faulty(next(seeds), layout, "leak", size=size) for _ in range(RUNS_OF_EACH_STEP)]
            for size in LEAK_STEPS
        },
        "single": [faulty(next(seeds), layout, kind) for kind in kinds * RUNS_OF_EACH_FAULT],
        "triple": [triple(next(seeds)) for _ in range(TRIPLES)],
        "practice": [rough.changed_practice(next(seeds), layout, x) for x in rough.PRACTICES],
        "years": [rough.healthy_year(next(seeds), layout) for _ in range(HEALTHY_YEARS)],
        **{
            name: [make(next(seeds), layout) for _ in range(runs)]
            for name, (make, runs) in LONG_RUNS.items()
        },
    }


def outcomes(groups: dict[object, list[Scenario]]) -> dict[object, list[Outcome]]:
    found = {group: [] for group in (*groups, "years, no baseline")}
    for group, members in groups.items():
        for run in map(simulate, members):
            found[group].append(outcome(run, run.diagnosis(), group))
            if group == "years" and len(found[group]) <= OF_THEM_WITH_NO_PERIOD:
                found["years, no baseline"].append(outcome(run, run.diagnosis(None), group))
    return found


def share(flags: list[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}"


def report_false_alarms(results: dict[Layout, dict[object, list[Outcome]]]) -> None:
    header(
        "Instruments",
        "Years",
        "Leak alarms",
        "Other findings",
        f"In {OF_THEM_WITH_NO_PERIOD} years with no healthy period: leak alarms, others",
        "A drifting instrument is called a leak",
        "A change of practice raises a finding",
    )
    for layout, found in results.items():
        counts = []
        for years in (found["years"], found["years, no baseline"]):
            causes = [finding.causes[0] for year in years for finding in year.findings]
            counts.append((causes.count(LEAK), len(causes) - causes.count(LEAK)))
        row(
            INSTRUMENTS[layout],
            len(found["years"]),
            *counts[0],
            ", ".join(map(str, counts[1])),
            share([any(f.causes[0] == LEAK for f in x.findings) for x in found["drifting"]]),
            share([bool(each.findings) for each in found["practice"]]),
        )


def report_slow_leaks(results: dict[Layout, dict[object, list[Outcome]]]) -> None:
    header(
        "Instruments",
        "Creeping: named before 6 %",
        "Median size when named",
        "Quickening: median size when named",
        "Critical below the limit",
        "60-day forecast holds",
        "Of those with a finding",
    )
    for layout, found in results.items():
        slow = [*found["creeping"], *found["quickening"]]
        made = [pair for each in slow for pair in each.forecasts]
        sizes = (
            np.median([x.named_at for x in found[name]]) for name in ("creeping", "quickening")
        )
        row(
            INSTRUMENTS[layout],
            share([each.named_at < 0.06 for each in found["creeping"]]),
            *(f"{100 * size:.1f} %" if size < 1 else "not named" for size in sizes),
            share([each.is_wrongly_critical for each in slow]),
            share([holds for holds, _ in made]),
            share([holds for holds, is_confirmed in made if is_confirmed]),
        )


def report_intervals(
    results: dict[Layout, dict[object, list[Outcome]]], as_stated: dict[Layout, list[Outcome]]
) -> None:
    def shares(runs: list[Outcome]) -> Iterator[str]:
        return (share([each.terms[term] for each in runs]) for term in TERMS)

    header("Instruments", "Fuel", "Air preheat", "Flue gas", "Stack loss")
    for layout, runs in as_stated.items():
        row(INSTRUMENTS[layout], *shares(runs))
    others = (each for found in results.values() for group in found.values() for each in group)
    row("All, with a fault or a change of practice", *shares([x for x in others if x.terms]))


def report_leaks(results: dict[Layout, dict[object, list[Outcome]]]) -> None:
    header(
        "Instruments",
        "3 % named first in 8 h",
        "10 % named first in 24 h",
        "Median, h",
        "10 % listed in 24 h",
        "10 % after half a year, h",
        "Interval holds the leak",
    )
    for layout, found in results.items():
        small, large = (found[size] for size in LEAK_STEPS)
        leaking = [
            each
            for group in found.values()
            for each in group
            if any(fault.error == "leak" for fault in each.scenario.faults)
        ]
        row(
            INSTRUMENTS[layout],
            share([each.hours_to_leak <= 8 for each in small]),
            share([each.hours_to_leak <= 24 for each in large]),
            f"{np.median([each.hours_to_leak for each in large]):.0f}",
            share([each.hours_to_listed <= 24 for each in large]),
            ", ".join(f"{each.hours_to_leak:.0f}" for each in found["late"]),
            share([bool(each.holds_truth) for each in leaking]),
        )


def report_causes(results: dict[Layout, dict[object, list[Outcome]]]) -> None:
    header(
        "Instruments",
        "One fault: found",
        "Its cause listed",
        "Wrongly called a leak",
        "Three faults: first causes true, or unexplained",
    )
    for layout, found in results.items():
        singles = found["single"]
        row(
            INSTRUMENTS[layout],
            share([bool(each.standing) for each in singles]),
            share(
                [
                    any(each.causes <= {*f.causes, *f.also_possible} for f in each.standing)
                    for each in singles
                ]
            ),
            share(
                [
                    any(f.causes[0] == LEAK for f in each.findings)
                    for each in singles
                    if LEAK not in each.causes
                ]
            ),
            share(
                [
                    bool(each.standing)
                    and all(f.causes[0] in {*each.causes, UNEXPLAINED} for f in each.standing)
                    for each in found["triple"]
                ]
            ),
        )


def report_certainty(results: dict[Layout, dict[object, list[Outcome]]]) -> None:
    header("Chance given to the first cause", "Findings", "Mean chance", "Right")
    told = [
        (finding.evidence["chance_of_first_cause"], finding.causes[0] in each.causes)
        for found in results.values()
        for group, members in found.items()
        if group != "years, no baseline"
        for each in members
        for finding in each.findings
        if finding.causes[0] != UNEXPLAINED
    ]
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 0.97), (0.97, 1)):
        if chosen := [pair for pair in told if low < pair[0] <= high]:
            means = (f"{mean:.0%}" for mean in np.mean(chosen, axis=0))
            row(f"{low:.0%} to {high:.0%}", len(chosen), *means)


def report(results: dict[Layout, dict[object, list[Outcome]]]) -> None:
    for table in (
        report_false_alarms,
        report_leaks,
        report_slow_leaks,
        report_causes,
        report_certainty,
    ):
        table(results)


def erring_as_stated(layout: Layout, seeds: Iterator[int]) -> list[Outcome]:
    runs = (simulate(rough.erring_as_stated(next(seeds), layout)) for _ in range(RUNS_AS_STATED))
    return [outcome(run, run.diagnosis(), AS_STATED) for run in runs]


def main(first_seed: int = 30_000) -> None:
    seeds = count(first_seed)
    report(results := {layout: outcomes(scenarios(layout, seeds)) for layout in INSTRUMENTS})
    report_intervals(results, {layout: erring_as_stated(layout, seeds) for layout in INSTRUMENTS})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
