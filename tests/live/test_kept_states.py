"""The service stores whole weeks of states. No change to the store may be missed."""

import sqlite3
import zlib
from contextlib import closing

import polars as pl
import pytest

from fluewatch.engine.clock import DAY, HOUR, ceil, to_us
from fluewatch.live import saved_verdicts
from fluewatch.results.state_rows import STATES_AT_ONCE
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.store.database import FILE_NAME
from fluewatch.store.last_used import LastUsed
from fluewatch.store.ledger import StoredLedger
from tests.support.plants import START, readings, scenario
from tests.support.service import (
    MINUTE,
    Historian,
    assert_states_are_those_stored,
    backfill_in,
    poll,
    service_of,
    stored_in,
)

RUN = scenario(days=11, step=5 * MINUTE)
TEXT, TABLE = furnace_table(RUN), readings(RUN)
FIRST = ceil(START, STATES_AT_ONCE)
WEEK, NOW = (FIRST, FIRST + STATES_AT_ONCE), START + 11 * DAY
MINUTES_IN_A_WEEK = 7 * 24 * 60


@pytest.fixture
def service(tmp_path):
    text = TEXT + furnace_table(RUN, "f2").replace('"t/h"', '"kg/h"')
    with service_of(text, Historian(TABLE, is_file=True), tmp_path) as running:
        poll(running, NOW)
        yield running


def test_a_backfill_retention_and_another_furnace_are_seen(service, tmp_path):
    before = service.state_rows("f1", *WEEK)
    assert len(before) == MINUTES_IN_A_WEEK

    poll(service, NOW, "f2")
    other_kg = service.state_rows("f2", *WEEK)["product_kg"].sum()
    assert other_kg == pytest.approx(before["product_kg"].sum() / 1000)

    hour = FIRST + DAY, FIRST + DAY + HOUR
    is_inside = pl.col("time").is_between(*hour, closed="left")
    stopped = TABLE.with_columns(pl.col("WT501") * ~is_inside)
    backfill_in(tmp_path, TEXT, Historian(stopped), *hour, NOW)
    for rows, is_stopped in ((before, False), (service.state_rows("f1", *WEEK), True)):
        own = rows.filter(pl.col("start").is_between(*hour, closed="left"))
        assert (own["product_kg"].sum() == 0) == is_stopped

    with stored_in(tmp_path) as stored:
        stored.drop_windows(FIRST + DAY)
    assert len(service.state_rows("f1", *WEEK)) == MINUTES_IN_A_WEEK - 24 * 59


def test_the_last_days_follow_a_backfill_before_and_after_it_is_taken_in(service, tmp_path):
    span, hour = (NOW - 3 * DAY, NOW), (NOW - DAY, NOW - DAY + HOUR)
    before_kg = service.state_rows("f1", *span)["product_kg"].sum()
    is_inside = pl.col("time").is_between(*hour, closed="left")
    stopped = TABLE.with_columns(pl.col("WT501") * ~is_inside)
    backfill_in(tmp_path, TEXT, Historian(stopped), *hour, NOW)
    for _ in range(2):
        assert service.state_rows("f1", *span)["product_kg"].sum() < before_kg
        assert_states_are_those_stored(service, *span)
        service.history("f1")  # it takes the change in


def test_the_last_days_follow_the_retention(service, tmp_path):
    assert len(service.state_rows("f1", NOW - 3 * DAY, NOW)) == 3 * 24 * 60
    with stored_in(tmp_path) as stored:
        stored.drop_windows(NOW - 2 * DAY)
    assert len(service.state_rows("f1", NOW - 3 * DAY, NOW)) == 24 + 2 * 24 * 60


def test_the_last_hours_are_right_where_a_state_row_crosses_the_hour(tmp_path):
    text = TEXT.replace("[furnaces.f1]", '[furnaces.f1]\nwindow = "16 s"')  # rows are 64 s long
    with service_of(text, Historian(TABLE), tmp_path) as service:
        for now in (START + n * 50 * MINUTE for n in range(6, 12)):
            poll(service, now)
            for start, end in ((START, now), (START + HOUR, now), (START, START + 3 * HOUR)):
                assert_states_are_those_stored(service, start, end)


@pytest.fixture
def db(service, tmp_path):
    with closing(sqlite3.connect(tmp_path / "state" / FILE_NAME, isolation_level=None)) as opened:
        yield opened


def test_a_stored_week_needs_no_windows_and_a_damaged_one_is_made_from_them(
    service, db, monkeypatch
):
    with monkeypatch.context() as patched:
        patched.delattr(StoredLedger, "window_block")
        stored = service.state_rows("f1", *WEEK)
    (whole,) = db.execute("SELECT rows FROM state_weeks").fetchone()
    for blob in (whole[:3000] + bytes(50) + whole[3050:], "text"):
        db.execute("UPDATE state_weeks SET rows = ?", [blob])
        assert service.state_rows("f1", *WEEK).equals(stored)


def test_a_week_with_a_damaged_hour_is_whole_again_once_that_is_mended(service, db):
    own = f"furnace = 'f1' AND resolution = 'window' AND start = {to_us(FIRST + DAY)}"
    (whole,) = db.execute(f"SELECT windows FROM blocks WHERE {own}").fetchone()
    db.execute("DELETE FROM state_weeks")
    for blob, lost in ((whole[:100] + bytes(50) + whole[150:], 59), (whole, 0)):
        db.execute(f"UPDATE blocks SET windows = ? WHERE {own}", [blob])
        poll(service, NOW)
        assert len(service.state_rows("f1", *WEEK)) == MINUTES_IN_A_WEEK - lost
        assert db.execute("SELECT count(*) FROM state_weeks").fetchone() == (not lost,)


def test_the_weeks_of_another_release_are_not_used(service, db, tmp_path, monkeypatch):
    before = service.state_rows("f1", *WEEK)
    service.stop()
    nothing = before.clear().write_ipc_stream(None).getvalue()
    db.execute("UPDATE state_weeks SET rows = ?, crc = ?", [nothing, zlib.crc32(nothing)])
    monkeypatch.setattr(saved_verdicts, "_program", lambda: "another")
    with service_of(TEXT, Historian(TABLE, is_file=True), tmp_path) as later:
        assert later.state_rows("f1", *WEEK).equals(before)


def test_what_was_used_longest_ago_goes_first():
    kept = LastUsed(2)
    kept.keep("a", 1)
    kept.keep("b", 2)
    kept.get("a")
    kept.keep("c", 3)
    assert [*map(kept.get, "abc")] == [1, None, 3]
