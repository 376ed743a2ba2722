"""Turning a backfill's windows into InfluxDB lines, against influxdb-client's own `Point`."""

import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl
from influxdb_client import Point, WritePrecision

from fluewatch.engine.clock import DAY
from fluewatch.outputs.line_protocol import lines_of
from fluewatch.outputs.points import span_lines
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import read_history
from fluewatch.results.windows import WindowFigures
from fluewatch.simulator.instruments import record
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Scenario
from fluewatch_connectors.memory import MemorySource

_START = datetime(2025, 1, 1, tzinfo=UTC)


def main(days: int = 365) -> None:
    run = Scenario(1, _START, timedelta(days=days))
    plant = parse_toml(Plant, furnace_table(run), Path("plant.toml"))
    source = MemorySource.from_frame(record(run, simulate_process(run)))
    history = read_history(plant, "f1", source, None, None, keep_windows=True)
    ledger, diagnosis = history.ledger, history.diagnosis

    began, count = time.perf_counter(), 0
    for start in (_START + n * DAY for n in range(days)):
        count += len(span_lines("f1", WindowFigures(ledger, diagnosis), start, start + DAY))
    print(f"{days} days, a day at a time: {count:,} points in {time.perf_counter() - began:.1f} s")

    week = ledger.between(_START, _START + 7 * DAY)
    rows = WindowFigures(week, diagnosis).by(week.windows["start"], diagnosis.end)
    began = time.perf_counter()
    lines_of(rows.with_columns(series=pl.lit("window")))
    ours_s, began = time.perf_counter() - began, time.perf_counter()
    for row in rows.iter_rows(named=True):
        point = {"measurement": "window", "time": row.pop("start"), "fields": row}
        Point.from_dict(point, WritePrecision.S).to_line_protocol()
    print(f"Writing windows as lines: {(time.perf_counter() - began) / ours_s:.0f} × Point's speed")


if __name__ == "__main__":
    main()
