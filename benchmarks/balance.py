"""The processor time of the API's balance over a year of one-minute windows in the store.

The checkouts take turns. The first request for the year finds nothing kept, so it stands apart.
"""

import gc
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import polars as pl
from fastapi.testclient import TestClient

from benchmarks.checkouts import PRICES, new_features, parser, process_of
from benchmarks.tables import header, row
from fluewatch.engine.clock import DAY
from fluewatch.live.service import Service
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.simulator.instruments import record
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario
from fluewatch.web.routes.app import build_app
from fluewatch_connectors.memory import MemorySource

_START = datetime(2025, 1, 1, tzinfo=UTC)
_BALANCE = "/api/v1/furnaces/f1/balance"
_LATER_REQUESTS = 5
_clients = []  # of this process


def simulated_year(minutes: int = 1, days: int = 365) -> tuple[str, pl.DataFrame]:
    """A plant file with prices and a healthy period, and the samples of a furnace that leaks."""
    length = days * DAY
    run = Scenario(
        seed=1,
        start=_START,
        duration=length,
        step=timedelta(minutes=minutes),
        faults=(Planted("leak", 0.2, onset=length * 200 / 365, ramp=length * 100 / 365),),
        shutdowns=tuple((n * 14 * DAY, DAY / 2) for n in range(1, days // 14)),
        calibrates_o2=True,
    )
    table = furnace_table(run, healthy=10 * DAY)
    table = table.replace("[furnaces.f1]", f'[furnaces.f1]\nwindow = "{minutes} min"')
    text = f'[plant]\ntimezone = "Europe/Berlin"\n{table}{PRICES}'
    return text, record(run, simulate_process(run))


def store(text: str, samples: pl.DataFrame, folder: Path) -> None:
    gc.set_threshold(100_000)  # as the command does
    plant = parse_toml(Plant, text, folder / "plant.toml")
    service = Service(plant, MemorySource.from_frame(samples))
    service.poll("f1")
    _clients.append(TestClient(build_app(service)))
    seconds(f"{_BALANCE}?to={_START + DAY:%Y-%m-%d}")  # all is then imported


def seconds(path: str) -> float:
    began = time.process_time()
    _clients[0].get(path).raise_for_status()
    return time.process_time() - began


def main(checkouts: list[Path], days: int) -> None:
    text, samples = simulated_year(days=days)
    with ExitStack() as held:
        folders = [Path(held.enter_context(TemporaryDirectory())) for _ in checkouts]
        processes = [held.enter_context(process_of(each)) for each in checkouts]
        for checkout, process, folder in zip(checkouts, processes, folders, strict=True):
            process.submit(store, text + new_features(checkout), samples, folder).result()
        turns = [
            [each.submit(seconds, _BALANCE).result() for each in processes]
            for _ in range(1 + _LATER_REQUESTS)
        ]
    header(f"{days} days", "First request", f"Median of {_LATER_REQUESTS} more")
    for checkout, first, *later in zip(checkouts, *turns, strict=True):
        row(checkout.name, f"{first:.2f} s", f"{median(later):.2f} s")


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--days", type=int, default=365)
    main(**vars(arguments.parse_args()))
