"""All that the service gives for two simulated furnaces, as one line for each value.

The file shows every number that a change moves. It proves nothing right: other tests do that.
`make golden` writes it again. Read its diff, and say in the commit why each line changed.
"""

import csv
import io
import math
import re
import tempfile
from datetime import timedelta
from pathlib import Path

import polars as pl
from fastapi.testclient import TestClient

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.outputs import points
from fluewatch.outputs.finding_points import finding_lines
from fluewatch.outputs.prometheus import FurnaceCollector
from fluewatch.results.windows import WindowFigures
from fluewatch.simulator.instruments import pieces, record, samples_by_tag
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted
from fluewatch.studies.savings import savings
from fluewatch.web.routes.app import build_app
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, scenario
from tests.support.service import poll, service_of

FOLDER = Path(__file__).parent
_LEAK = 9 * DAY + 12 * HOUR
_SHUTDOWN = ((8 * DAY + 10 * HOUR, 5 * HOUR),)
RUNS = {
    "cold-meter": scenario(11, 5, faults=(Planted("leak", 0.12, _LEAK),), shutdowns=_SHUTDOWN),
    "twin": scenario(
        11,
        6,
        layout="twin",
        roughness=1.0,
        faults=(Planted("leak", 0.10, _LEAK, ramp=6 * HOUR, where="south"),),
        shutdowns=_SHUTDOWN,
    ),
}
_DEAD_THERMOCOUPLE = START + 8 * DAY + 20 * HOUR, START + 9 * DAY + 2 * HOUR
_GAP = START + 8 * DAY + 2 * HOUR, START + 8 * DAY + 5 * HOUR
_PLANT = """[plant]
timezone = "Europe/Berlin"
{furnace}
[furnaces.f1.economics]
currency = "EUR"
fuel_price = "10 /GJ"
electricity_price = "120 /MWh"
co2_price = "70 /t"
[[furnaces.f1.options]]
kind = "air_preheat"
air_temp = "560 degC"
investment = 900000
[[furnaces.f1.options]]
kind = "trim_excess_air"
excess_air = "6 %"
[[furnaces.f1.options]]
kind = "turn_down"
temperature_drop = "100 K"
[[furnaces.f1.options]]
kind = "repair_leak"
[[furnaces.f1.options]]
kind = "waste_heat_boiler"
steam_pressure = "10 barg"
feed_water_temp = "105 degC"
"""
_LAST_DAYS = "from=2026-03-10T06:00"
_ROUTES = (
    f"balance?{_LAST_DAYS}",
    "witnesses?from=2026-03-12T22:00",
    f"fuel?{_LAST_DAYS}",
    "monthly",
    "record",
    f"series.csv?by=day&{_LAST_DAYS}",
    "monthly.csv",
)
_LONGEST_LIST = 12  # of a longer list of numbers, only the length and the sum are kept


def _source(run):
    truth = simulate_process(run)
    table = record(run, truth).filter(~pl.col("time").is_between(*_GAP, closed="left"))
    flue = pl.selectors.starts_with("TT401")
    table = table.with_columns(pl.when(~pl.col("time").is_between(*_DEAD_THERMOCOUPLE)).then(flue))
    return MemorySource(samples_by_tag(table, pieces(run, truth)), "the simulation")


def _numbers_in(value):
    if isinstance(value, list):
        return [number for each in value for number in _numbers_in(each)]
    return [value]


def _flat(path, value):
    numbers = _numbers_in(value)
    if len(numbers) > _LONGEST_LIST and all(isinstance(x, float) for x in numbers):
        value = {"count": len(numbers), "sum": math.fsum(numbers)}
    if isinstance(value, dict | list) and value:
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(f"{path}.{key}", each)
    else:
        yield path, value


def _api(service):
    client = TestClient(build_app(service))
    for route in _ROUTES:
        answer, name = client.get(f"/api/v1/furnaces/f1/{route}"), route.partition("?")[0]
        assert answer.status_code == 200, answer.text
        if name.endswith(".csv"):
            rows = csv.DictReader(io.StringIO(answer.text.lstrip("\ufeff")))
            yield f"{name} columns", ",".join(rows.fieldnames)
            yield from _flat(name, list(rows))
        else:
            yield from _flat(name, answer.json())


def _metrics(service):
    for family in FurnaceCollector(service).collect():
        for sample in family.samples:
            if sample.name != "fluewatch_data_age_seconds":
                labels = (f"{key}={text}" for key, text in sample.labels.items())
                yield " ".join([sample.name, *labels]), float(sample.value)


def _points(history):
    """Each field's sum and count over the last days, for each series but the temperature bins."""
    start = history.end - 3 * DAY
    lines = points.span_lines(
        "f1", WindowFigures(history.ledger, history.diagnosis), start, history.end
    )
    lines += finding_lines("f1", history.findings).values()
    fields = {}
    for line in lines:
        series, rest = re.split(
            r"(?<!\\) ", re.sub(r",(temp_c|signal_tag)=\w+", "", line), maxsplit=1
        )
        for name, text in re.findall(r'(\w+)=("(?:[^"\\]|\\.)*"|[^, ]+)', rest):
            fields.setdefault(f"{series} {name}", []).append(text)
    for key, texts in sorted(fields.items()):
        if not texts[0].startswith('"'):
            yield f"{key} ({len(texts)} points)", math.fsum(map(float, texts))
        elif not key.endswith(" unknown"):
            yield key, " ".join(dict.fromkeys(texts))


def _text(value):
    try:
        return f"{float(value):z.6g}" if not isinstance(value, bool) else str(value)
    except (TypeError, ValueError):
        return str(value).replace("\n", " ")


def output_of(name, folder):
    """Each value's text, by its place."""
    run = RUNS[name]
    text = _PLANT.format(furnace=furnace_table(run, healthy=8 * DAY))
    with service_of(text, _source(run), folder) as service:
        poll(service, START + run.duration + timedelta(minutes=30))
        history = service.history("f1", START + 8 * DAY, keep_windows=True)
        found = [
            *_api(service),
            *_flat("savings", savings(history).as_json()),
            *_metrics(service),
            *_points(history),
        ]
    return {place: _text(value) for place, value in found}


def stored(name):
    lines = (FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return dict(line.split(" = ", 1) if " = " in line else (line[:-2], "") for line in lines)


if __name__ == "__main__":
    for each in RUNS:
        with tempfile.TemporaryDirectory() as scratch:
            values = output_of(each, Path(scratch))
        lines = (f"{place} = {text}".rstrip() + "\n" for place, text in values.items())
        (FOLDER / f"{each}.txt").write_text("".join(lines), encoding="utf-8")
