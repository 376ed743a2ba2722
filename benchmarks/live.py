"""A plant of mills, read from a real InfluxDB with all outputs on: each minute's work, and memory.

The service has a process of its own. Its clock is moved on by a minute as soon as the last
minute's work is done. Times are the processor's. Each mill has limits, design values, prices and
a table of pieces in SQL. The service of another checkout takes turns with it, minute by minute;
it gets a plant file that release 0.2.0 can read.
"""

import gc
import os
import re
import resource
import sqlite3
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import polars as pl
import time_machine

from benchmarks.checkouts import parser, process_of
from benchmarks.stored_mills import (
    MILL,
    MINUTE,
    START,
    Samples,
    Server,
    mill_ledger,
    mill_pieces,
    mill_samples,
    mill_table,
    plant_in,
    poll_all,
    sent_until,
    store,
    with_all_features,
    with_prefix,
)
from benchmarks.tables import header, row
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.feed import Feed, open_sources
from fluewatch.live.operations import operations_router
from fluewatch.live.service import Service
from fluewatch.plant.loading import load_plant
from fluewatch.simulator.scenario import Planted
from fluewatch.web.routes.app import build_app
from tests.support.influxdb import influxdb
from tests.support.receiver import receiver
from tests.support.service import influx_query
from tests.support.web import served

_SCENARIO = replace(
    MILL, duration=12 * DAY, faults=(Planted("leak", 0.15, 10 * DAY, where="north"),)
)
# In the first ten minutes that are timed, an hour ends and a piece leaves.
_RESTART = START + 11 * DAY + 12 * HOUR + 55 * MINUTE
_HELD_BACK = 4 * HOUR  # of samples: as a piece leaves, a poll goes back to when it was charged
_LINES_AT_ONCE = 50_000
_held = ExitStack()  # in the service's process
_running: dict[str, object] = {}


def _processor_s(call, *arguments) -> float:
    began_s = time.process_time()
    call(*arguments)
    return time.process_time() - began_s


def fill_store(folder: Path, text: str, table: str, server: Server) -> None:
    """With eleven days. `table` describes one of the mills, under the tags of `server`."""
    plant, edges = plant_in(folder, text), (START, START + 8 * DAY, _RESTART - MINUTE)
    hours, windows = (mill_ledger(table, server, *span) for span in (edges[:2], edges[1:]))
    hours = hours.rolled_up()
    with open_sources(plant) as sources:
        for name in plant.furnaces:
            ledgers = (with_prefix(each, f"{name}.") for each in (hours, windows))
            store(Feed.of(plant, name, sources), plant, *ledgers, edges)
    (folder / "plant.toml").write_text(text)


def start_service(folder: Path) -> float:
    """Gives the seconds until it answers."""
    began_s = time.process_time()
    gc.set_threshold(100_000)  # as the command does
    sys.setswitchinterval(0.0005)
    clock = _held.enter_context(time_machine.travel(_RESTART - MINUTE))
    plant = load_plant(folder / "plant.toml")
    service = Service(plant, _held.enter_context(open_sources(plant)))
    _held.callback(service.stop)
    sent_until(service, _RESTART - MINUTE)
    app = build_app(service)
    app.include_router(operations_router(service))
    url = _held.enter_context(served(app))
    client = _held.enter_context(httpx.Client(base_url=url, timeout=600, trust_env=False))
    _running.update(service=service, client=client, clock=clock)
    return time.process_time() - began_s


def stop_service() -> None:
    _held.close()


def one_minute(now: datetime) -> tuple[float, ...]:
    """Seconds for the polls, the deliveries and the scrape; and peak memory."""
    service, scrapes = _running["service"], []
    _running["clock"].move_to(now)
    times_s = (
        _processor_s(poll_all, service, now),
        _processor_s(service.deliver),
        _processor_s(lambda: scrapes.append(_running["client"].get("/metrics").text)),
    )
    assert not any(sender.failures.total() for sender in service.senders)
    assert scrapes[0].count("\nfluewatch_expected_fuel_joules{") == len(service.plant.furnaces)
    for status in map(service.status, service.plant.furnaces):
        assert status.known_until == now, status.known_until
        assert not status.data_faults, status.data_faults
    return *times_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def _at_rate(samples: Samples, step: timedelta, end: datetime) -> pl.DataFrame:
    """The last stretch as a long table, with sampled tags interpolated to one in each `step`."""
    times = pl.datetime_range(_RESTART - _HELD_BACK, end, step, eager=True).to_frame("time")
    parts = []
    for tag, frame in samples.items():
        if tag.isupper():
            frame = frame.join(times, on="time", how="full", coalesce=True).sort("time")
            frame = frame.with_columns(pl.col("value").interpolate_by("time").round(2))
            frame = frame.join(times, on="time", how="semi")
        parts.append(frame.with_columns(tag=pl.lit(tag)))
    return pl.concat(parts).filter(pl.col("time") >= _RESTART - 3 * DAY)


def _archive(url: str, names: list[str], rows: pl.DataFrame) -> None:
    line = pl.format("{} value={} {}", "tag", "value", pl.col("time").dt.epoch("s"))
    rests = rows.select(line).to_series()
    with httpx.Client(timeout=600, trust_env=False) as client:
        for name in names:
            for first in range(0, len(rests), _LINES_AT_ONCE):
                lines = f"historian,name={name}." + rests.slice(first, _LINES_AT_ONCE)
                body = lines.str.join("\n").item()
                client.post(f"{url}/write?db=plant&precision=s", content=body).raise_for_status()


def _add_pieces(path: Path, pieces: pl.DataFrame) -> None:
    rows = pieces.with_columns(pl.selectors.datetime().dt.epoch("ms"))
    columns = ", ".join(f'"{name}"' for name in rows.columns)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"CREATE TABLE IF NOT EXISTS pieces ({columns})")
        database.execute("CREATE INDEX IF NOT EXISTS by_time ON pieces (time)")
        database.executemany(
            f"INSERT INTO pieces VALUES ({','.join('?' * rows.width)})", rows.rows()
        )


def _plant_text(url: str, output: str, names: list[str], pieces: Path | None) -> str:
    text = f"""
        [sources.historian]
        kind = "influxdb"
        url = "{url}"
        database = "plant"
        measurement = "historian"
        tag_key = "name"
        [outputs.influxdb]
        url = "{url}"
        database = "{output}"
        [outputs.notifications]
        urls = [{{ env = "BENCHMARK_HOOK" }}]
        """
    for name in names:
        table = mill_table(name, f"{name}.").replace("]\n", ']\nsource = "historian"\n', 1)
        text += table if not pieces else with_all_features(table, name, name)
        text += f"""
            [sources.{name}]
            kind = "sql"
            url = "sqlite:///{pieces}"
            table = "pieces"
            time_unit = "ms"
            """ * bool(pieces)
    return text


def _process_of(checkout: Path, held: ExitStack) -> ProcessPoolExecutor:
    process = held.enter_context(process_of(checkout))
    held.callback(lambda: process.submit(stop_service).result())
    return process


def _influxdb_s(url: str) -> float:
    metrics = httpx.get(f"{url}/metrics", trust_env=False).text
    return float(re.search(r"^process_cpu_seconds_total (.+)", metrics, re.MULTILINE)[1])


def whole_plant(count: int, step: timedelta, minutes: int, checkouts: list[Path]) -> None:
    names, samples = [f"m{n}" for n in range(count)], mill_samples(_SCENARIO)
    rows, pieces = _at_rate(samples, step, _RESTART + minutes * MINUTE), mill_pieces(_SCENARIO)
    with ExitStack() as held:
        folder = Path(held.enter_context(TemporaryDirectory()))
        url = held.enter_context(influxdb(folder / "influxdb", http_settings="log-enabled = false"))
        hook, table = held.enter_context(receiver()), folder / "pieces.db"
        os.environ["BENCHMARK_HOOK"] = f"json://{hook.address}"

        def archive(is_new: pl.Expr) -> None:
            _archive(url, names, rows.filter(is_new))
            _add_pieces(table, pieces.filter(is_new))

        influx_query(url, "CREATE DATABASE plant")
        archive(pl.col("time") <= _RESTART - MINUTE)
        processes, starts_s = [_process_of(checkout, held) for checkout in checkouts], []
        for n, process in enumerate(processes):
            output = "other" if n else "mill"
            influx_query(url, f"CREATE DATABASE {output}")
            text = _plant_text(url, output, names, None if n else table)
            one = mill_table("f1") if n else with_all_features(mill_table("f1"), "f1")
            server = Server(samples) if n else Server(samples, pieces)
            process.submit(fill_store, folder / output, text, one, server).result()
            starts_s.append(process.submit(start_service, folder / output).result())
        measured = [[] for _ in checkouts]
        for now in (_RESTART + n * MINUTE for n in range(minutes + 1)):
            archive(pl.col("time").is_between(now - MINUTE, now, "right"))
            for process, own in zip(processes, measured, strict=True):
                began_s = _influxdb_s(url)
                *parts_s, peak = process.submit(one_minute, now).result()
                own.append((*parts_s, _influxdb_s(url) - began_s, peak))
        (sent,) = influx_query(url, "SELECT last(known_s) FROM fluewatch_window")
        assert sent["time"] == (now - MINUTE).timestamp()
        assert len(hook.accepted) >= count * len(checkouts)  # each mill's leak
    for checkout, start_s, (first, *timed) in zip(checkouts, starts_s, measured, strict=True):
        *parts_s, peaks = zip(*timed, strict=True)
        all_s = [sum(each) for each in zip(*parts_s, strict=True)]
        row(
            *(checkout.name, f"{step.seconds} s"),
            *(f"{statistics.median(each):.2f} s" for each in (*parts_s, all_s)),
            *(
                f"{each:.2f} s"
                for each in (statistics.mean(all_s), max(all_s), start_s, sum(first[:-1]))
            ),
            f"{peaks[-1] / 1e6:,.0f} MB",
        )


def main(checkouts: list[Path], mills: int, steps_s: list[int], minutes: int) -> None:
    print(f"{mills} mills of 35 tags. Times are the median of {minutes} minutes.")
    header(
        *("Code", "A sample every", "Polls", "Deliveries", "Scrape", "InfluxDB itself", "All"),
        *("Mean", "Worst minute", "Start", "First minute", "Peak memory"),
    )
    for step_s in steps_s:
        whole_plant(mills, timedelta(seconds=step_s), minutes, checkouts)


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--mills", type=int, default=100)
    arguments.add_argument("--steps-s", type=int, nargs="+", default=(10, 1))
    arguments.add_argument("--minutes", type=int, default=10)
    main(**vars(arguments.parse_args()))
