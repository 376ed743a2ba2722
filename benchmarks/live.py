"""What the running service costs: a plant's polls, a poll on old history, and the store's size."""

import argparse
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.live.service import Service
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.simulator.instruments import record
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario
from fluewatch_connectors import Extent
from fluewatch_connectors.memory import MemorySource

START = datetime(2025, 1, 6, tzinfo=UTC)
MINUTE, YEAR = timedelta(minutes=1), 365 * DAY


class Server(MemorySource):
    """A historian that answers from memory, so that only fluewatch's own work is timed."""

    def __init__(self, scenario: Scenario) -> None:
        table = record(scenario, simulate_process(scenario))
        samples = {tag: table.select("time", value=pl.col(tag)) for tag in table.columns[1:]}
        super().__init__(samples, "the benchmark")

    def extent(self, tags):
        return Extent()


def plant_in(folder: str, scenario: Scenario, names: list[str], more: str = "") -> Plant:
    tables = "".join(furnace_table(scenario, name, healthy=DAY) for name in names)
    return parse_toml(Plant, tables + more, Path(folder, "plant.toml"))


def timed(call, *arguments) -> float:
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def poll_all(service: Service, now: datetime) -> None:
    """All at once and a thread each, as the schedule does."""
    names = list(service.plant.furnaces)
    with ThreadPoolExecutor(len(names)) as pool:
        list(pool.map(lambda name: service.poll(name, now), names))
    errors = [service.status(name).error for name in names]
    assert not any(errors), errors


def whole_plant(count: int) -> None:
    scenario = Scenario(1, START, 27 * HOUR, step=timedelta(seconds=1))
    first = START + 25 * HOUR + 55 * MINUTE  # the timed polls pass a full hour
    with TemporaryDirectory() as folder:
        names = [f"f{n}" for n in range(count)]
        service = Service(plant_in(folder, scenario, names), Server(scenario))
        poll_all(service, first)
        rounds_s = [timed(poll_all, service, first + n * MINUTE) for n in range(1, 11)]
        service.stop()
        size = service.database.size_bytes() / count * (YEAR / (first + 10 * MINUTE - START))
    typical_s, worst_s = statistics.median(rounds_s), max(rounds_s)
    print(f"{count} furnaces of 12 tags at 1 Hz, polled once a minute")
    print(f"  one minute's polls: {typical_s:.1f} s (median of 10), at worst {worst_s:.1f} s")
    print(f"  furnaces that would fill the minute, by the worst: {count * 60 / worst_s:,.0f}")
    print(f"  store: {size / 1e6:.0f} MB per furnace-year")


def old_history(days: int) -> None:
    leak = Planted("leak", 0.1, onset=2 * DAY)
    scenario = Scenario(2, START, (days + 1) * DAY, faults=(leak,))
    server, ages = Server(scenario), (4, days)
    with TemporaryDirectory() as young, TemporaryDirectory() as old:
        services = [Service(plant_in(each, scenario, ["f1"]), server) for each in (young, old)]
        for service, age in zip(services, ages, strict=True):
            poll_all(service, START + age * DAY)
        polls_s = [[], []]
        for n in range(1, 61):  # in turn, so that both meet the same noise
            for service, age, times in zip(services, ages, polls_s, strict=True):
                times.append(timed(service.poll, "f1", START + age * DAY + n * MINUTE))
        load_s = min(timed(service.history, "f1") for _ in range(3))
        for service in services:
            service.stop()
        size = service.database.size_bytes() * (YEAR / (days * DAY))
        began = time.perf_counter()
        Service(service.plant, server).stop()
        start_s = time.perf_counter() - began
    young_ms, old_ms = (1e3 * statistics.median(times) for times in polls_s)
    print(f"One leaking furnace, a sample a minute, {days} days stored")
    print(f"  a poll: {old_ms:.0f} ms; with 4 days stored: {young_ms:.0f} ms")
    print(f"  ratio: {old_ms / young_ms:.2f}")
    print(f"  loading the whole hourly ledger: {load_s:.3f} s")
    print(f"  restart, with the diagnosis: {start_s:.1f} s")
    print(f"  store: {size / 1e6:.0f} MB per furnace-year")


def main(furnaces: int = 100, days: int = 365) -> None:
    whole_plant(furnaces)
    old_history(days)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--furnaces", type=int, default=100)
    parser.add_argument("--days", type=int, default=365)
    main(**vars(parser.parse_args()))
