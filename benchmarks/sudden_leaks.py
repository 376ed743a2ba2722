"""How soon a sudden leak is named. Each checkout is given the very same samples."""

from bisect import bisect_left
from contextlib import ExitStack
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.checkouts import parser, process_of
from benchmarks.tables import header, row
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import HOUR, floor
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import read_history
from fluewatch_connectors.memory import MemorySource

LEAK_STEPS = (0.03, 0.10)
WITHIN_HOURS = (8, 24, 72)


def hours_until_named(onset: datetime, diagnosis: Diagnosis, among_first: int = 1) -> float:
    def is_named(end: datetime) -> bool:
        findings = diagnosis.as_of(end).findings
        return any("recuperator_leak" in each.causes[:among_first] for each in findings)

    ends = [floor(onset, HOUR) + (n + 1) * HOUR for n in range(WITHIN_HOURS[-1])]
    found = bisect_left(ends, True, key=is_named)
    return (ends[found] - onset) / HOUR if found < len(ends) else np.inf


def judge(text: str, samples: dict[str, pl.DataFrame], onset: datetime) -> float:
    history = read_history(parse_toml(Plant, text, Path()), "f1", MemorySource(samples, "a run"))
    return hours_until_named(onset, history.diagnosis)


def main(checkouts: list[Path], runs: int) -> None:
    # Another checkout's process imports this module, and its simulator may lack these.
    from benchmarks.rough_furnaces import HEALTHY, INSTRUMENTS, faulty
    from fluewatch.simulator.instruments import pieces, record, samples_by_tag
    from fluewatch.simulator.plant_file import furnace_table
    from fluewatch.simulator.process import simulate_process

    seeds = count(40_000)
    header("Leak", "Code", "Runs", *(f"Named first in {hours} h" for hours in WITHIN_HOURS))
    with ExitStack() as held:
        processes = [held.enter_context(process_of(each)) for each in checkouts]
        for size in LEAK_STEPS:
            found = []
            for layout in [*INSTRUMENTS] * runs:
                run = faulty(next(seeds), layout, "leak", size=size)
                truth, onset = simulate_process(run), run.start + run.faults[0].onset
                samples = samples_by_tag(record(run, truth), pieces(run, truth))
                case = furnace_table(run, healthy=HEALTHY), samples, onset
                found.append([x.result() for x in [p.submit(judge, *case) for p in processes]])
            for checkout, hours in zip(checkouts, np.transpose(found), strict=True):
                counts = (np.sum(hours <= each) for each in WITHIN_HOURS)
                row(f"{size:.0%}", checkout.name, len(hours), *counts)


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=int, default=30, help="for each set of instruments")
    main(**vars(arguments.parse_args()))
