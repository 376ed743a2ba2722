"""How well the diagnosis does on seeded, simulated furnaces, beside the O2 test alone.

python -m benchmarks.diagnosis [FIRST_SEED]
"""

import sys
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.tables import header, row
from fluewatch.diagnosis.causes import FAULTS, LEAK, STARVATION
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.ledger import Ledger
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import read_history
from fluewatch.simulator.instruments import record
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario, random_bias
from fluewatch_connectors.memory import MemorySource

RUNS = 40
HEALTHY_YEARS = 10
O2_TEST_LIMIT = 0.03  # on the oxygen witness, less its healthy value, two hours running
CAUSE_OF = {fault.error: fault.cause for fault in FAULTS} | {"starvation": STARVATION}

# Each fault's range of sizes. Look-alikes have the sign that copies a leak.
SIZES = {
    "leak": (0.05, 0.25),
    "ingress": (0.05, 0.2),
    "fouling": (0.15, 0.5),
    "o2_furnace": (-0.015, -0.007),
    "air_meter": (0.05, 0.15),
    "fuel": (0.05, 0.12),
    "flue_temp_stack": (-60, -20),
    "flue_temp_furnace": (25, 60),
    "air_temp_hot": (-60, -25),
    "starvation": (0.15, 0.2),
}


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    hours: Ledger
    true_leak: float  # over the last day

    def diagnosis(self, baseline_days: int = 3) -> Diagnosis:
        text = furnace_table(self.scenario, healthy=baseline_days * DAY)
        furnace = parse_toml(Plant, text, Path()).furnaces["f1"]
        end = self.scenario.start + self.scenario.duration
        return Diagnosis.of(furnace, lambda a, b: self.hours.between(a, b).windows, end)

    @property
    def onset(self) -> datetime:
        return self.scenario.start + self.scenario.faults[0].onset


def random_furnace(seed: int) -> tuple[Scenario, np.random.Generator]:
    rng = np.random.default_rng(seed)
    return Scenario(
        seed,
        start=datetime(2025, 1, 1, tzinfo=UTC) + int(rng.integers(365)) * DAY,
        duration=8 * DAY,
        fuel=str(rng.choice(["natural_gas", "coke_oven_gas", "converter_gas"])),
        capacity_t_per_h=rng.uniform(80, 250),
        recuperator_ntu=rng.uniform(1.0, 1.8),
        o2_basis="wet" if rng.random() < 0.5 else "dry",
        has_stack_probe=rng.random() < 0.3,
        leak_place=rng.random(),
        low_load_growth=(rng.uniform(0, 0.5), rng.uniform(0, 1)),
        bias=random_bias(rng),
        drift=0.5,
        calibrates_o2=rng.random() < 0.3,
    ), rng


def simulate(scenario: Scenario) -> Run:
    truth = simulate_process(scenario)
    plant = parse_toml(Plant, furnace_table(scenario), Path())
    history = read_history(plant, "f1", MemorySource.from_frame(record(scenario, truth)))
    day = slice(-int(DAY / scenario.step), None)
    leak = np.average(truth.leak[day], weights=truth.fan_air_mol_per_s[day])
    return Run(scenario, Ledger(history.ledger.windows), float(leak))


def faulty(seed: int, *errors: str, size: float | None = None, probe: bool | None = None) -> Run:
    """With a stated size the fault is a step; else half are ramps of two days."""
    scenario, rng = random_furnace(seed)
    onset = timedelta(days=rng.uniform(3.5, 4.5))
    ramp = 2 * DAY * (size is None and rng.random() < 0.5)
    faults = tuple(Planted(e, size or rng.uniform(*SIZES[e]), onset, ramp) for e in errors)
    has_probe = scenario.has_stack_probe if probe is None else probe
    return simulate(replace(scenario, faults=faults, has_stack_probe=has_probe))


def healthy_year(seed: int) -> Run:
    scenario, rng = random_furnace(seed)
    stops = tuple((week * 7 * DAY, rng.uniform(6, 60) * HOUR) for week in range(2, 52, 2))
    return simulate(replace(scenario, duration=372 * DAY, shutdowns=stops))


def says_leak(diagnosis: Diagnosis) -> bool:
    return any(finding.causes[0] == LEAK for finding in diagnosis.findings)


def standing_causes(diagnosis: Diagnosis) -> list[tuple[str, ...]]:
    return [finding.causes for finding in diagnosis.findings if finding.until is None]


def o2_test_alarms(diagnosis: Diagnosis) -> int:
    """Alarms with the same averaging, and a day's quiet before the next one counts."""
    hours = diagnosis.hours.filter(pl.col("is_declared_healthy") == 0)
    over = (hours[Per.WITNESS_PRESENT.of("oxygen")] > O2_TEST_LIMIT).fill_null(False)
    starts = hours["start"].filter(over & over.shift(fill_value=False))
    return int((starts.diff() > DAY).fill_null(True).sum())


def hours_to_detect(run: Run, diagnosis: Diagnosis) -> float:
    first = run.onset.replace(minute=0, second=0, microsecond=0)
    ends = [first + n * HOUR for n in range(1, 73)]
    found = bisect_left(ends, True, key=lambda end: says_leak(diagnosis.as_of(end)))
    return (ends[found] - run.onset) / HOUR if found < len(ends) else np.inf


def holds_truth(run: Run, diagnosis: Diagnosis) -> bool:
    return diagnosis.leak.low <= run.true_leak <= diagnosis.leak.high


def report_detection(groups: dict[str, list[Run]]) -> None:
    header("Leak (step)", "Runs", "Found in 6 h", "In 24 h", "Median, h", "Sized within 0.02")
    for name, runs in groups.items():
        diagnoses = [run.diagnosis() for run in runs]
        hours = np.array(list(map(hours_to_detect, runs, diagnoses)))
        errors = np.array(
            [d.leak.fraction - r.true_leak for r, d in zip(runs, diagnoses, strict=True)]
        )
        shares = [f"{np.mean(hours <= limit):.0%}" for limit in (6, 24)]
        row(
            name,
            len(runs),
            *shares,
            f"{np.median(hours):.1f}",
            f"{np.mean(abs(errors) <= 0.02):.0%}",
        )


def report_confusion(groups: dict[str, list[Run]], baseline_days: int) -> None:
    title = "Planted, with a baseline" if baseline_days else "Planted, no baseline"
    header(
        title, "Likeliest cause at the end", "Truth named", "Ever called a leak", "O2 test alone"
    )
    for name, runs in groups.items():
        diagnoses = [run.diagnosis(baseline_days) for run in runs]
        standing = list(map(standing_causes, diagnoses))
        verdicts = Counter(" + ".join(sorted(c[0] for c in s)) or "none" for s in standing)
        truth = {CAUSE_OF[fault.error] for fault in runs[0].scenario.faults}
        named = sum(truth <= {cause for causes in s for cause in causes} for s in standing)
        row(
            name,
            ", ".join(f"{verdict} {count}" for verdict, count in verdicts.most_common()),
            named if truth else "",
            sum(map(says_leak, diagnoses)),
            sum(o2_test_alarms(diagnosis) > 0 for diagnosis in diagnoses),
        )


def report_intervals(runs: list[Run]) -> None:
    header("95 % interval holds the truth", "Leaking furnaces", "All furnaces")
    for name, days in (("With a baseline", 3), ("No baseline", 0)):
        held = np.array([holds_truth(run, run.diagnosis(days)) for run in runs])
        leaks = np.array([run.true_leak > 0 for run in runs])
        row(name, *(f"{part.mean():.1%} of {len(part)}" for part in (held[leaks], held)))


def report_false_alarms(years: list[Run]) -> None:
    header(f"{len(years)} healthy furnace-years", "Leak alarms", "Other findings", "O2 test alone")
    for name, days in (("With a baseline", 7), ("No baseline", 0)):
        diagnoses = [run.diagnosis(days) for run in years]
        causes = [finding.causes[0] for diagnosis in diagnoses for finding in diagnosis.findings]
        row(
            name,
            causes.count(LEAK),
            len(causes) - causes.count(LEAK),
            sum(map(o2_test_alarms, diagnoses)),
        )


def simulate_all(first_seed: int) -> tuple[dict[str, list[Run]], dict[str, list[Run]], list[Run]]:
    seeds = iter(range(first_seed, sys.maxsize))

    def many(*errors: str, **options: object) -> list[Run]:
        return [faulty(next(seeds), *errors, **options) for _ in range(RUNS)]

    steps = {
        "3 %": many("leak", size=0.03, probe=False),
        "3 %, stack probe": many("leak", size=0.03, probe=True),
        "5 %": many("leak", size=0.05, probe=False),
        "10 %": many("leak", size=0.10, probe=False),
    }
    kinds = {"healthy": many()} | {error: many(error) for error in SIZES}
    kinds["leak + fouling"] = many("leak", "fouling")
    kinds["leak + ingress, stack probe"] = many("leak", "ingress", probe=True)
    return steps, kinds, [healthy_year(next(seeds)) for _ in range(HEALTHY_YEARS)]


def report(steps: dict[str, list[Run]], kinds: dict[str, list[Run]], years: list[Run]) -> None:
    report_detection(steps)
    report_confusion(kinds, baseline_days=3)
    report_confusion(kinds, baseline_days=0)
    report_intervals([run for group in (steps | kinds).values() for run in group])
    report_false_alarms(years)


def main(first_seed: int = 10_000) -> None:
    report(*simulate_all(first_seed))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
