"""One furnace's history gives one ledger, wherever it is kept."""

import json
from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fluewatch.engine.feed import open_sources
from fluewatch.results.analysis import read_history
from fluewatch.simulator.plant_file import furnace_table
from tests.support.documents import summary_json
from tests.support.historians.history import FURNACE_RUN, all_samples
from tests.support.plants import history_of, plant_from
from tests.support.processes import fluewatch

FURNACE = furnace_table(FURNACE_RUN)
# It starts between samples, so each tag's leading sample counts.
START = FURNACE_RUN.start.replace(minute=40)
END = FURNACE_RUN.start.replace(hour=2, minute=30)


def toml_of(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml_of(v)}' for key, v in value.items())} }}"
    return json.dumps(value)


def plant_text(tables, furnace=FURNACE):
    """Each kind of source has its own defaults for these."""
    timing = {"max_gap": "15 min", "interpolation": "hold"}
    tables = {name: table | timing for name, table in tables.items()}
    return f"sources = {toml_of(tables)}\n{furnace}"


def ledger_of(text):
    plant = plant_from(text)
    with open_sources(plant) as sources:
        return read_history(plant, "f1", sources, START, END, keep_windows=True).ledger


@cache
def expected():
    """From the samples themselves, with no connector between."""
    rows = [
        (time, tag, value if is_good else None)
        for tag, series in all_samples().items()
        for time, value, is_good in series
    ]
    table = pl.DataFrame(rows, ["time", "tag", "value"], orient="row")
    history = history_of(FURNACE, table, START, END, keep_windows=True)
    assert history.ledger.windows["fuel_j"].sum() > 0
    assert {"AT301", "TT402"} <= set(history.ledger.quality["tag"])
    return history


def assert_same(ledger):
    assert_frame_equal(ledger.windows, expected().ledger.windows, check_exact=True)
    assert_frame_equal(ledger.quality, expected().ledger.quality)


def test_each_source_gives_the_same_ledger(any_table):
    assert_same(ledger_of(plant_text({"historian": any_table})))


@pytest.fixture
def mixed_plant(file, influxdb, opcua, pi, postgresql, sqlite):
    tables = {
        "export": file.table(),
        "influx": influxdb.table(),
        "scada": opcua.table(),
        "pi": pi.table(),
        "level2": postgresql.table("wide"),
        "lab": sqlite.table(),
    }
    furnace = FURNACE.replace("[furnaces.f1]", '[furnaces.f1]\nsource = "influx"')
    moved = {"FT201": "scada", "AT301": "pi", "TT402": "level2", "WT501": "lab", "TT403": "export"}
    for tag, source in moved.items():
        furnace = furnace.replace(f'tag = "{tag}"', f'source = "{source}", tag = "{tag}"')
    return plant_text(tables, furnace)


def test_one_furnace_takes_its_signals_from_several_sources(mixed_plant, pi):
    pi.requests.clear()
    assert_same(ledger_of(mixed_plant))
    assert [query["path"] for _, query in pi.requests if "path" in query] == ["\\\\PISRV\\AT301"]


def test_analyze_reads_every_kind_of_source_and_says_nothing_else(mixed_plant, tmp_path):
    (tmp_path / "plant.toml").write_text(mixed_plant)
    period = ["--from", START.isoformat(), "--to", END.isoformat()]
    done = fluewatch("analyze", tmp_path / "plant.toml", *period, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    furnace = json.loads(done.stdout)["furnaces"]["f1"]
    assert furnace["energy_gj"]["fuel"] > 0
    assert furnace["energy_gj"] == pytest.approx(summary_json(expected())["energy_gj"])
