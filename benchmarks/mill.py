"""The cost of each sample on a mill, beside that on the textbook furnace. The best of three.

python -m benchmarks.mill
"""

import time
from dataclasses import replace
from pathlib import Path

from benchmarks.replay import SCENARIO
from benchmarks.tables import header, row
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import read_history
from fluewatch.results.summary import summarize
from fluewatch.simulator.instruments import pieces, record, samples_by_tag
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Scenario
from fluewatch_connectors.memory import MemorySource

FURNACES = {
    "One zone, one recuperator": SCENARIO,
    "Three zones, two recuperators, a counter, pieces": replace(
        SCENARIO, layout="twin", roughness=1.0, has_stack_probe=True
    ),
}


def cost(scenario: Scenario) -> tuple[int, float]:
    """The number of tags, and the processor's seconds for each sample."""
    truth = simulate_process(scenario)
    tables = [record(scenario, truth)] + [pieces(scenario, truth)] * (scenario.layout != "cold")
    samples, plant = samples_by_tag(*tables), parse_toml(Plant, furnace_table(scenario), Path())
    source, seconds = MemorySource(samples, "the simulation"), []
    for _ in range(3):
        began = time.process_time()
        summarize(read_history(plant, "f1", source))
        seconds.append(time.process_time() - began)
    return len(samples), min(seconds) / sum(map(len, samples.values()))


def main() -> None:
    header("Six days at 1 Hz", "Tags", "For each sample", "Ratio")
    costs = {name: cost(scenario) for name, scenario in FURNACES.items()}
    _, plain_s = next(iter(costs.values()))
    for name, (tags, seconds) in costs.items():
        row(name, tags, f"{seconds * 1e9:.0f} ns", f"{seconds / plain_s:.2f}")


if __name__ == "__main__":
    main()
