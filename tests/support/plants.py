"""Simulated furnaces as files on disk, or as histories in memory."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import read_history
from fluewatch.simulator.instruments import record, simulated_source
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Scenario
from fluewatch_connectors.memory import MemorySource

START = datetime(2026, 3, 2, tzinfo=UTC)
FILE_SOURCE = '[sources.historian]\nkind = "file"\npath = "history.csv"\n'


def scenario(days=1.0, seed=1, **changes):
    return Scenario(seed, START, timedelta(days=days), **changes)


def readings(run):
    """A wide table: `time`, and one column for each tag."""
    return record(run, simulate_process(run))


def write_csv(table, path):
    table.write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%SZ")


def write_plant(folder, run, healthy=None, extra=""):
    """plant.toml and history.csv for furnace f1. `extra` is more tables for the plant file."""
    write_csv(readings(run), folder / "history.csv")
    path = folder / "plant.toml"
    path.write_text(f"{FILE_SOURCE}{furnace_table(run, healthy=healthy)}\n{extra}")
    return path


def simulated_history(run, healthy=None, text=None, **options):
    """Of any layout, pieces included."""
    plant = plant_from(text or furnace_table(run, healthy=healthy))
    return read_history(plant, "f1", simulated_source(run, simulate_process(run)), **options)


def plant_from(text, folder=Path()):
    return parse_toml(Plant, text, folder / "plant.toml")


def history_of(text, table, start=None, end=None, **options):
    """The history of furnace f1 of a plant file, with its tags taken from `table`."""
    source = MemorySource.from_frame(table)
    return read_history(plant_from(text), "f1", source, start, end, **options)
