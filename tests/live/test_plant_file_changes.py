"""A change to the plant file affects only what rests on it."""

import os
import time
from contextlib import closing
from datetime import UTC, datetime

import polars as pl
import pytest

from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.errors import InputError
from fluewatch.live import problems, running
from fluewatch.live.stopping import Reload
from fluewatch.outputs.influxdb_writer import Writer
from fluewatch.plant.loading import load_plant
from fluewatch.results.fuel_price import FuelPrice
from fluewatch.store.database import Database
from fluewatch.store.locks import SERVICE_LOCK
from tests.support import steady
from tests.support.plants import START, history_of, plant_from
from tests.support.receiver import receiver
from tests.support.service import MINUTE, Historian, backfill_in, poll, service_of, stored_in
from tests.support.service_sequences import TEXT, ZONE, Server, truth

NOW = START + 3 * DAY
NAME = f'name = "{ZONE.name}"'
SIMPLE = steady.plant_text()


def after_edit(folder, before, after):
    source = Server()
    source.hold(*truth())
    histories = []
    for text in (before, after):
        with service_of(text, source, folder) as service:
            poll(service, NOW)
            histories.append(service.history("f1"))
    return histories


def ids(history):
    return [finding.key for finding in history.findings if not finding.until]


@pytest.mark.parametrize("is_declared", [True, False])
def test_a_renamed_zone_keeps_its_history(tmp_path, is_declared):
    name = 'name = "main"' + f'\nformerly = "{ZONE.name}"' * is_declared
    before, after = after_edit(tmp_path, TEXT, TEXT.replace(NAME, name))
    assert after.ledger.windows["zone_air_mol:main"].sum() == pytest.approx(
        before.ledger.windows[f"zone_air_mol:{ZONE.name}"].sum()
    )
    assert ids(after) == ids(before) != []
    assert any("formerly" in warning for warning in after.warnings) != is_declared
    assert all(span.is_current for span in after.ledger_settings) == is_declared


def test_influxdb_gets_the_history_of_a_renamed_zone_under_its_new_name(tmp_path, monkeypatch):
    source, lines, sent = Server(), [], []
    source.hold(*truth())
    monkeypatch.setattr(Writer, "write", lambda _, new, __: lines.extend(new))
    renamed = TEXT.replace(NAME, f'name = "main"\nformerly = "{ZONE.name}"')
    with receiver() as unused:
        output = f'[outputs.influxdb]\nurl = "http://{unused.address}"\ndatabase = "mill"\n'
        for text, name in ((TEXT, ZONE.name), (renamed, "main")):
            with service_of(text + output, source, tmp_path) as service:
                poll(service, NOW)
                service.deliver()
            own = (x.split(" ", 1) for x in lines if x.startswith("fluewatch_zone,"))
            sent.append({fields for series, fields in own if series.endswith(f"zone={name}")})
    assert len(sent[0]) >= 70
    assert all("fuel_j=" in fields for fields in sent[1])
    assert len(sent[1]) == len(sent[0])


def test_a_former_name_that_is_in_use_is_refused():
    other = plant_from(TEXT).furnaces["f1"].zones[0].name
    with pytest.raises(InputError, match="that name is in use"):
        plant_from(TEXT.replace(NAME, f'{NAME}\nformerly = "{other}"'))


def test_an_offset_on_a_zones_thermocouple_leaves_the_leak(tmp_path):
    tag = f'tag = "{ZONE.temperature.tag}"'
    before, after = after_edit(tmp_path, TEXT, TEXT.replace(tag, f"{tag}, offset = 2"))
    assert ids(after) == ids(before) != []
    assert any(ZONE.temperature.tag in warning for warning in after.warnings)


def test_a_forgotten_zone_is_not_judged_against_history_without_it(tmp_path):
    tables = TEXT.split("\n[")
    without = "\n[".join(table for table in tables if NAME not in table)
    _, after = after_edit(tmp_path, without, TEXT)
    assert any("other zones" in warning for warning in after.warnings)
    assert not any("air_meter" in finding.causes[0] for finding in after.findings)


def test_time_that_was_stored_without_a_tag_is_named(tmp_path):
    files = Historian(steady.steady(600), is_file=True)
    for hours, text in ((2, SIMPLE), (6, steady.plant_text(air_flow=None)), (10, SIMPLE)):
        files.hold_until(START + hours * HOUR)
        with service_of(text, files, tmp_path) as service:
            poll(service)
            warnings = service.history("f1").warnings
    assert [warning for warning in warnings if "lacks AIR" in warning and "backfill" in warning]


def test_a_file_that_lacks_its_end_is_not_taken_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "_QUIET_S", 0.0)
    (path := tmp_path / "plant.toml").write_text(SIMPLE)
    watch = running.PlantFileWatch(path, Reload())
    path.write_text(SIMPLE.partition("[furnaces.f1.signals]")[0])
    assert not watch.has_changed()
    monkeypatch.setattr(running, "_QUIET_IF_CUT_S", 0.0)
    assert watch.has_changed()


def test_a_change_waits_for_its_date(tmp_path):
    date = floor(datetime.now(UTC), MINUTE / 60) + 2 * MINUTE / 60
    change = f'[[furnaces.f1.changes]]\nfrom = {date.isoformat()}\nsignals.air_flow.tag = "NEW"'
    (path := tmp_path / "plant.toml").write_text(
        steady.plant_text(furnace='window = "1 s"', more=change)
    )
    watch = running.PlantFileWatch(path, Reload())
    assert watch.plant.furnaces["f1"].signals.air_flow.tag == "AIR"
    time.sleep(2)
    assert (watch.has_changed(), watch.has_changed()) == (True, False)
    assert watch.plant.furnaces["f1"].signals.air_flow.tag == "NEW"


@pytest.mark.parametrize("key", ["economics.fuel_price", "fuels.gas.price"])
def test_each_time_has_its_own_price(key):
    change = f'[[furnaces.f1.changes]]\nfrom = {(START + HOUR).isoformat()}\n{key} = "30 /GJ"'
    text = steady.plant_text(furnace='economics.fuel_price = "10 /GJ"', more=change)
    table = steady.steady(120, FUEL=steady.during(0, 60, 3000.0, 1000.0))
    periods = {(0, 1): 10, (1, 2): 30, (0, 2): (3 * 10 + 30) / 4}
    for hours, price in periods.items():
        history = history_of(text, table, *(START + n * HOUR for n in hours))
        assert FuelPrice.of(history).amount(1e9).money == pytest.approx(price)


def test_no_break_spaces_are_spaces_but_not_in_a_tag(tmp_path):
    text = SIMPLE.replace(" = ", "\xa0=\xa0").replace('"AIR"', '"A\xa0R"')
    (path := tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    assert load_plant(path).furnaces["f1"].signals.air_flow.tag == "A\xa0R"
    with pytest.raises(InputError, match=r"line 4.*left double quotation mark"):
        plant_from(SIMPLE.replace('"gas"', "“gas”"))


def test_a_backfill_keeps_the_hour_in_which_the_oldest_file_starts(tmp_path):
    table = steady.steady(300)
    files, end = Historian(table, is_file=True), START + 5 * HOUR
    backfill_in(tmp_path, SIMPLE, files, None, None, end)
    with stored_in(tmp_path) as stored:
        stored.drop_windows(START + 4 * HOUR)
    files.hold(table.filter(pl.col("time") >= START + 110 * MINUTE))
    assert backfill_in(tmp_path, SIMPLE, files, None, None, end).after.known_s == 5 * 3600


@pytest.mark.skipif(os.name == "nt", reason="Windows does not remove an open file")
def test_a_removed_lock_file_lets_no_second_service_in(tmp_path):
    with closing(Database(tmp_path, as_service=True)):
        (tmp_path / SERVICE_LOCK).unlink()
        with pytest.raises(InputError, match="in use by another fluewatch"):
            Database(tmp_path, as_service=True)
    Database(tmp_path, as_service=True).close()


def test_a_time_in_the_repeated_hour_is_not_ahead(tmp_path):
    source = '[sources.h]\nkind = "file"\npath = "h.csv"\ntimezone = "Europe/Berlin"\n'
    plant, now = plant_from(source + SIMPLE), datetime(2026, 10, 25, 0, 20, tzinfo=UTC)
    with stored_in(tmp_path) as stored:
        assert not problems.times_ahead(plant, stored, {"h": now + HOUR}, now)
        assert problems.times_ahead(plant, stored, {"h": now + HOUR + 20 * MINUTE}, now)
