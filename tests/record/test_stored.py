"""Announcements in the store, and the record in the commands that work from the sources."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import fluewatch
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.results.summary import summarize
from fluewatch.store.record import record_in
from fluewatch_connectors.memory import MemorySource
from tests.live.test_record import END, RELEASE, ask, command, listed
from tests.support.influxdb import influxdb
from tests.support.plants import FILE_SOURCE, START, write_csv
from tests.support.receiver import receiver
from tests.support.service import (
    Historian,
    assert_same_findings,
    backfill_in,
    influx_query,
    poll,
    service_of,
    stored_in,
)
from tests.support.unsettled import LEAK, MEASURED, TEXT, enter, portable_o2, table_with
from tests.support.web import polled_service

CONFIG = Path(__file__).parents[2] / "config"
USED = "The diagnosis uses the record in the store (spot measurements: 1, repairs: 0)."


def released(folder, version):
    (folder / "state").mkdir()
    for name in ("plant.toml", "history.parquet", "state/fluewatch.sqlite"):
        shutil.copyfile(RELEASE.with_name(version) / name.removeprefix("state/"), folder / name)
    return folder / "plant.toml", folder / "state/fluewatch.sqlite"


def analyzed(plant, *flags):
    return json.loads(command("analyze", plant, "--json", *flags).stdout)["furnaces"]["f1"]


def test_what_was_announced_outlasts_its_finding_retention_and_a_backup(tmp_path):
    text = FILE_SOURCE + TEXT
    (plant := tmp_path / "plant.toml").write_text(text)
    with polled_service(text, table_with(LEAK), tmp_path) as service:
        (finding,) = service.status("f1").findings
        backfill_in(tmp_path, text, MemorySource.from_frame(table_with()), START, END, END)
    with service_of(text, Historian(table_with(), is_file=True), tmp_path) as service:
        assert poll(service).findings == []
        enter(service, "outcome", finding=finding.key, outcome="nothing_found")
    with stored_in(tmp_path) as stored:
        stored.drop_windows(END)  # as retention does
    command("backup", plant, tmp_path / "copy.sqlite")
    shutil.rmtree(tmp_path / "state")
    (tmp_path / "state").mkdir()
    store = (tmp_path / "copy.sqlite").rename(tmp_path / "state/fluewatch.sqlite")
    record = listed(plant)
    (followed,), (first, last) = record["findings"], record["announcements"]
    assert (followed["state"], followed["outcome"]) == ("withdrawn", "nothing_found")
    assert (first["id"], first["summary"]) == (finding.key, finding.summary)
    assert (first["change"], last["change"], first["evidence"]) == (
        "new",
        "withdrawn",
        finding.evidence,
    )
    assert finding.summary[:30] in " ".join(command("findings", "list", plant).stdout.split())
    ask(store, "INSERT INTO announcements VALUES (NULL, 'f1', '{')")
    with pytest.raises(ValueError, match="announcement 3 cannot be read"):
        command("store", "check", plant)


def test_an_upgrade_announces_nothing_again_and_leaves_one_point(tmp_path, monkeypatch):
    plant, store = released(tmp_path, "0.2.0")
    old_id, entries = "recuperator_leak@2026-03-03T10Z", ask(store, "SELECT * FROM entries")
    table = pl.read_parquet(tmp_path / "history.parquet")
    with influxdb(tmp_path / "influxdb") as url, receiver(lambda _: (200, "", {})) as hook:
        influx_query(url, "CREATE DATABASE mill")
        monkeypatch.setenv("HOOK", f"json://{hook.address}/hook")
        text = f'[service]\nstale_after = "100 years"\n{plant.read_text()}'
        text += f'[outputs.influxdb]\nurl = "{url}"\ndatabase = "mill"\n'
        text += '[outputs.notifications]\nurls = [{ env = "HOOK" }]\n'
        with service_of(text, Historian(table, is_file=True), tmp_path) as service:
            enter(service, "retraction", entry=1)  # the acknowledgement would hide a message
            assert [each.key for each in poll(service).findings] == [old_id]
            service.deliver()
        assert hook.accepted == []
        rows = influx_query(url, "SELECT state FROM fluewatch_finding")
        assert rows == [{"time": (START + 34 * HOUR).timestamp(), "state": "standing"}]
    assert ask(store, "PRAGMA user_version") == [(4,)]
    assert ask(store, "SELECT * FROM entries")[:-1] == entries
    assert ask(store.with_name("fluewatch.format-2.sqlite"), "SELECT * FROM entries") == entries


def test_the_commands_use_the_record_beside_the_service_and_agree_with_it(tmp_path):
    table, plant, text = table_with(LEAK), tmp_path / "plant.toml", FILE_SOURCE + TEXT
    plant.write_text(text)
    write_csv(table, tmp_path / "history.csv")
    with polled_service(text, table, tmp_path) as service:
        enter(service, "o2_rise", **portable_o2(table))
        # The measurement also counts for the hours before it.
        for start, end in ((START + 3 * DAY, END), (START, MEASURED - 3.5 * HOUR)):
            ours = analyzed(plant, f"--from={start.isoformat()}", f"--to={end.isoformat()}")
            theirs = summarize(service.history("f1", start, end)).as_json()
            assert ours["findings"][0]["causes"] == ["recuperator_leak"]
            assert_same_findings(ours["findings"], theirs["findings"])
            assert ours["energy_gj"] == pytest.approx(theirs["energy_gj"])
            assert USED in ours["assumptions"]
    files = sorted((tmp_path / "state").iterdir())
    without = analyzed(plant, "--no-store")
    assert without["findings"][0]["causes"][0] == "thermocouple"
    assert USED not in without["assumptions"]
    assert USED in command("monthly", plant).stderr
    assert USED in command("savings", plant, "--json").stdout
    for words in (("fuel", plant), ("pinch", CONFIG / "streams.csv", "--plant", plant)):
        assert USED in command(*words, "--json").stdout
        assert USED not in command(*words, "--json", "--no-store").stdout
    command("report", plant, "-o", tmp_path / "report.html")
    assert USED in (tmp_path / "report.html").read_text()
    assert USED in fluewatch.analyze(plant).furnaces["f1"]["assumptions"]
    assert USED not in fluewatch.analyze(plant, store=False).furnaces["f1"]["assumptions"]
    assert sorted((tmp_path / "state").iterdir()) == files


@pytest.mark.parametrize(("version", "entries"), [("0.1.0", 0), ("0.2.0", 6), ("0.3.0", 6)])
def test_an_older_store_is_read_as_it_is(tmp_path, version, entries):
    (folder := tmp_path / "mill #1?%").mkdir()
    _, store = released(folder, version)
    ask(store, "PRAGMA journal_mode = WAL")  # as a service leaves it
    before, kept = store.read_bytes(), record_in(store.parent, "f1")
    assert (len(kept.entries), kept.warnings) == (entries, ())
    assert (list(store.parent.iterdir()), store.read_bytes()) == ([store], before)


@pytest.mark.parametrize(
    "content", [b"", b"not a store" * 99, None], ids=["empty", "other", "newer"]
)
def test_a_store_that_cannot_be_read_gives_a_warning(tmp_path, content):
    plant, store = released(tmp_path, "0.2.0")
    if content is None:
        ask(store, "PRAGMA user_version = 99")
    else:
        store.write_bytes(content)
    result = analyzed(plant)
    assert result["findings"]
    assert "cannot be read, so its spot measurements" in result["warnings"][0]
