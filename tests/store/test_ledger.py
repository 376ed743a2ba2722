from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.ledger import Ledger
from fluewatch.errors import InputError
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.store.blocks import Block
from fluewatch.store.database import Database
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import Cursor
from fluewatch.store.spans import MadeWith
from tests.support.documents import summary_json
from tests.support.plants import START, plant_from, readings, scenario
from tests.support.service import (
    MINUTE,
    Historian,
    assert_same_ledger,
    batch_ledger,
    poll,
    service_of,
    stored_in,
)

RUN = scenario(days=10, step=timedelta(minutes=5))
TEXT = furnace_table(RUN)
TABLE = readings(RUN).with_columns(pl.when(pl.int_range(pl.len()) % 50 > 6).then("TT402"))
SETTINGS = MadeWith.of(plant_from(TEXT), "f1")
END = START + 2 * DAY
WHOLE = batch_ledger(TEXT, TABLE, START, END)


@pytest.fixture
def stored(tmp_path):
    with closing(Database(tmp_path)) as database:
        stored = StoredLedger(database, "f1")
        stored.replace(START, END, WHOLE, SETTINGS)
        yield stored


@pytest.mark.parametrize("part", ["windows", "quality", "events"])
def test_a_change_is_noted_from_the_first_hour_that_differs(stored, part):
    stored.take_in(stored.head())
    rows = getattr(WHOLE, part)
    last = rows.filter(pl.col("start") >= START + DAY)["start"][0]
    fewer = replace(WHOLE, **{part: rows.filter(pl.col("start") != last)})
    stored.replace(START, END, fewer, SETTINGS)
    assert timedelta(0) <= last - stored.head().changed_from < HOUR


def test_blocks_come_back_to_the_last_bit_and_an_absent_column_is_unknown():
    for frame in (WHOLE.windows, WHOLE.histogram):
        assert_frame_equal(
            Block.decoded(Block.of(frame).encoded()).frame(None), frame, check_exact=True
        )
    older, newer = WHOLE.windows[:5].drop("co2_kg"), WHOLE.windows[5:9]
    joined = Block.joined(map(Block.of, (older, newer))).frame(None)
    assert_frame_equal(joined, pl.concat([older, newer], how="diagonal"))


@pytest.mark.parametrize(
    ("start", "end", "cuts"),
    [
        (0, 2880, []),
        (7, 31, []),
        (7, 31, [20]),
        (50, 2000, [60, 330, 345, 810, 1990]),
        (60, 61, []),
    ],
)
def test_hours_break_at_the_edges_and_the_cuts(stored, start, end, cuts):
    start, end, *cuts = (START + minutes * MINUTE for minutes in (start, end, *cuts))
    expected = WHOLE.between(start, end).rolled_up(cuts=cuts)
    assert_same_ledger(stored.hours(start, end, cuts), expected)


def test_a_replaced_span_leaves_the_rest_and_can_become_unknown(stored):
    start, end = START + 100 * MINUTE, START + 26 * HOUR + MINUTE
    stored.replace(start, end, Ledger(), SETTINGS)
    left = Ledger.joined([WHOLE.between(START, start), WHOLE.between(end, END)])
    assert_same_ledger(stored.windows(START, END), left)
    assert_same_ledger(stored.hours(START, END), left.rolled_up())


def test_writing_the_same_again_is_no_change(stored):
    before = stored.head()
    stored.replace(END - 25 * MINUTE, END, WHOLE.between(END - 25 * MINUTE, END), SETTINGS)
    assert stored.head() == before


def test_a_slower_writer_does_not_halve_a_window_that_another_has_finished(stored):
    end = START + HOUR + timedelta(seconds=90)
    stored.replace(START, end, batch_ledger(TEXT, TABLE, START, end), SETTINGS)
    assert_same_ledger(stored.windows(START, END), WHOLE)


def test_a_change_during_a_delivery_holds_that_cursor_back(stored):
    stored.take_in(stored.head())
    cursor, other = (Cursor(stored.database, name, "f1") for name in "ab")
    assert cursor.take_up("v1", START) == other.take_up("v1", START) == START
    stored.replace(START + DAY, END, Ledger(), SETTINGS)
    stored.take_in(stored.head())
    cursor.move(END)
    assert cursor.take_up("v1", START) == START + DAY
    cursor.move(END)
    assert (cursor.take_up("v1", START), other.sent_until()) == (END, START)
    assert cursor.take_up("v2", START) == START


def test_an_output_is_sent_everything_from_the_earliest_change_on(stored):
    ahead, behind = (Cursor(stored.database, name, "f1") for name in ("ahead", "behind"))
    stored.take_in(stored.head())
    for cursor, sent_until in ((ahead, END), (behind, START + HOUR)):
        cursor.take_up("v1", START)
        cursor.move(sent_until)
    for hours in ((20, 5, 30), (40,)):
        for hour in hours:
            stored.replace(START + hour * HOUR, START + (hour + 1) * HOUR, Ledger(), SETTINGS)
        stored.take_in(stored.head())
    assert (ahead.sent_until(), behind.sent_until()) == (START + 5 * HOUR, START + HOUR)
    ahead.move(END)  # a delivery that was under way
    assert ahead.take_up("v1", START) == START + 5 * HOUR


def test_retention_drops_old_windows_and_keeps_every_sum(tmp_path):
    historian, end = Historian(TABLE, is_file=True), TABLE["time"][-1]
    with service_of(TEXT, historian, tmp_path / "all") as service:
        poll(service)
        expected = summary_json(service.history("f1"))
    with service_of(f'[service]\nwindow_retention = "8 d"\n{TEXT}', historian, tmp_path) as service:
        poll(service, end + 1000 * DAY)
        for keep_windows in (False, True):
            found = summary_json(service.history("f1", keep_windows=keep_windows))
            assert found["energy_gj"] == pytest.approx(expected["energy_gj"])
            assert found["data_quality"] == expected["data_quality"]
        old = service.history("f1", START + 7 * MINUTE, START + 70 * MINUTE)
    assert (old.start, old.end) == (START, START + 2 * HOUR)
    assert old.ledger.windows["known_s"].sum() == 7200
    with stored_in(tmp_path) as stored:
        kept = stored.rows.hours_with_windows(START, end)
        assert end - 8 * DAY - HOUR < kept[0] <= end - 8 * DAY
        stored.replace(START, START + HOUR, Ledger(), SETTINGS)
        assert stored.hours(START, START + DAY).windows["start"][0] == START + HOUR


def test_a_retention_that_is_too_short_is_refused():
    with pytest.raises(InputError, match="at least 7 days longer"):
        plant_from(f'[service]\nwindow_retention = "1 d"\n{TEXT}')
