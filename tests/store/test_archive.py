"""Commands take from the store what the sources no longer hold, and say so."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from fluewatch.cli import build_app
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.feed import open_sources
from fluewatch.fuel_use.records import SourceRecords
from fluewatch.plant.loading import load_plant
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, plant_from
from tests.support.service import Historian, backfill_in, stored_in
from tests.support.steady import METHANE_GJ_PER_NM3, during, plant_text, steady

TEXT = plant_text(furnace='window = "5 min"', air_flow=None)
FILES = '[sources.h]\nkind = "file"\npath = "day*.csv"\n'
END = START + 3 * DAY
# Each day has its own flow, so that no held value can pass for a stored one.
TABLE = steady(3 * 1440, 300, FUEL=1000.0 + 100 * (pl.col("minute") // 1440))
ALL_GJ = 24 * (1000 + 1100 + 1200) * METHANE_GJ_PER_NM3


def without(first_day, last_day, table=TABLE):
    is_gone = pl.col("time").is_between(START + first_day * DAY, START + last_day * DAY, "left")
    return table.filter(~is_gone)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    backfill_in(folder, TEXT, MemorySource.from_frame(TABLE), START, END, END)
    return folder


def summary(folder, source, text=TEXT, span=(None, None), uses_store=True):
    return SourceRecords(plant_from(text, folder), "f1", source, None, uses_store).summary(
        span, None
    )


@pytest.mark.parametrize("is_file", [True, False])
@pytest.mark.parametrize("gone", [0, 1, 2])
def test_a_day_that_is_archived_comes_from_the_store(filled, gone, is_file):
    source = Historian(without(gone, gone + 1.01 if gone == 2 else gone + 1), is_file=is_file)
    result = summary(filled, source, span=(None, None) if is_file else (START, END))
    assert result.fuel_burnt_gj == pytest.approx(ALL_GJ, rel=1e-4)
    assert (result.fuel_coverage, result.product_t) == pytest.approx((1, 72 * 20))
    (span,) = result.from_store
    assert span.start <= (START + gone * DAY).isoformat() < span.end
    assert (START + gone * DAY - 2 * HOUR).isoformat() < span.start
    assert [text for text in result.warnings if "taken from the store" in text]
    assert not [text for text in result.warnings if "differ" in text]


def test_without_the_store_a_partial_total_is_called_partial(filled):
    result = summary(filled, Historian(without(1, 2), is_file=True), uses_store=False)
    assert result.fuel_burnt_gj < 0.68 * ALL_GJ
    assert "the fuel flow is known for 66.9 % of the period" in " ".join(result.warnings)


def test_with_all_samples_there_the_store_changes_nothing(filled):
    source = Historian(TABLE, is_file=True)
    assert summary(filled, source) == summary(filled, source, uses_store=False)


def test_a_table_that_a_program_hands_in_is_not_added_to(filled):
    result = summary(filled, MemorySource.from_frame(without(0, 2)))
    assert (result.start, result.from_store) == ((START + 2 * DAY).isoformat(), [])


def test_an_edited_analysis_shows_as_a_difference_from_the_store(filled):
    text = TEXT.replace("CH4 = 100", "CH4 = 90, N2 = 10")
    result = summary(filled, Historian(TABLE, is_file=True), text)
    assert result.fuel_burnt_gj == pytest.approx(0.9 * ALL_GJ, rel=1e-4)
    (warning,) = [text for text in result.warnings if "differ from" in text]
    assert f"{0.9 * ALL_GJ:,.0f} GJ here, and {ALL_GJ:,.0f} GJ in the store" in warning
    assert "other settings" in warning

    result = summary(filled, Historian(without(0, 1), is_file=True), text)
    assert [each.is_current for each in result.settings.ledger] == [False, True]


def test_samples_that_are_no_longer_believed_are_not_replaced(filled):
    text = TEXT.replace('"FUEL", unit = "Nm3/h"', '"FUEL", unit = "Nm3/h", range = [0, 1150]')
    result = summary(filled, Historian(TABLE, is_file=True), text)
    assert result.fuel_burnt_gj == pytest.approx(24 * 2100 * METHANE_GJ_PER_NM3, rel=1e-4)
    assert not result.from_store


def test_hourly_sums_past_the_retention_do_too(filled, tmp_path):
    shutil.copytree(filled / "state", tmp_path / "state")
    with stored_in(tmp_path) as stored:
        stored.drop_windows(END)
    result = summary(tmp_path, Historian(without(0, 2), is_file=True))
    assert result.fuel_burnt_gj == pytest.approx(ALL_GJ, rel=1e-4)


def test_delays_come_from_the_store_too(tmp_path):
    table = steady(3 * 1440, 300, STEEL=during(600, 720, 0.0, 20.0))
    backfill_in(tmp_path, TEXT, MemorySource.from_frame(table), START, END, END)
    result = summary(tmp_path, Historian(without(0, 2, table), is_file=True))
    assert result.fuel_by_state_gj["delay"] == pytest.approx(2000 * METHANE_GJ_PER_NM3, rel=1e-3)


@pytest.mark.parametrize("command", [["analyze", "--json"], ["monthly", "--json"], ["fuel"]])
def test_with_every_export_archived_the_commands_still_answer(filled, command):
    (filled / "plant.toml").write_text(FILES + TEXT)
    done = CliRunner().invoke(build_app(), [command[0], str(filled / "plant.toml"), *command[1:]])
    assert done.exit_code == 0, done.exception
    assert "only the store is used" in " ".join(done.stderr.split())
    if command[0] == "monthly":
        (month,) = json.loads(done.stdout)["furnaces"]["f1"]["months"]
        assert month["fuel_gj"] == pytest.approx(ALL_GJ, rel=1e-4)
        assert "covers only 9.7 % of the month" in " ".join(done.stderr.split())


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_released_store_is_read_and_left_as_it_is(tmp_path, release):
    shutil.copytree(Path(__file__).parents[1] / "released" / release, tmp_path, dirs_exist_ok=True)
    plant = load_plant(tmp_path / "plant.toml")
    (name,), store = plant.furnaces, plant.service.state_dir / "fluewatch.sqlite"
    store.parent.mkdir(exist_ok=True)
    before = (tmp_path / "fluewatch.sqlite").rename(store).read_bytes()

    def fuel_gj():
        with open_sources(plant) as sources:
            return SourceRecords(plant, name, sources, None, True).summary((None, None), None)

    whole = fuel_gj()
    (tmp_path / "history.parquet").unlink()
    assert fuel_gj().fuel_burnt_gj == pytest.approx(whole.fuel_burnt_gj, rel=2e-3)
    assert store.read_bytes() == before
