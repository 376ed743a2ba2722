"""Time and memory of the options of config/savings.toml over a year of one-minute windows."""

import time
import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fluewatch.plant.loading import load_plant
from fluewatch.results.analysis import read_history
from fluewatch.simulator.instruments import record
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario
from fluewatch.studies.savings import savings
from fluewatch_connectors.memory import MemorySource

EXAMPLE = Path(__file__).parents[1] / "config" / "savings.toml"


def main() -> None:
    leak = Planted("leak", 0.15, timedelta(days=100))
    run = Scenario(1, datetime(2026, 3, 2, tzinfo=UTC), timedelta(days=365), faults=(leak,))
    source = MemorySource.from_frame(record(run, simulate_process(run)))
    by_window = read_history(load_plant(EXAMPLE), "f1", source, keep_windows=True)
    by_hour = replace(by_window, ledger=by_window.ledger.rolled_up())
    for label, history in (("windows", by_window), ("hours", by_hour)):
        started = time.perf_counter()
        savings(history)
        elapsed_s = time.perf_counter() - started
        tracemalloc.start()
        savings(history)
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        ledger_mb = sum(frame.estimated_size("mb") for frame in history.ledger.frames())
        print(
            f"savings on {len(history.ledger.windows):,} {label}: {elapsed_s:.2f} s, "
            f"{peak_bytes / 2**20:.0f} MB of arrays beside a ledger of {ledger_mb:.0f} MB"
        )


if __name__ == "__main__":
    main()
