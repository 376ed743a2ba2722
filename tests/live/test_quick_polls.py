"""While a server's data flows, polls read and judge little, and still end as `analyze` does."""

import polars as pl
import pytest

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted
from fluewatch_connectors import Extent
from fluewatch_connectors.memory import MemorySource
from tests.support import slabs, steady
from tests.support.minute_sequences import COUNTED, MinuteSequence, Server
from tests.support.plants import START, history_of, plant_from, readings, scenario
from tests.support.service import (
    MINUTE,
    Historian,
    assert_same_ledger,
    assert_store_equals_batch,
    poll,
    service_of,
    stored_in,
)
from tests.support.steady import during, minute

TIME = pl.col("time")
FLUE = 900 + pl.col("minute") % 7
TEXT = steady.plant_text(
    more='[[furnaces.f1.limits]]\nname = "in"\nsignal = "flue_temp_furnace"\nabove = "920 degC"'
)


def poll_at(service, server, table, now):
    server.hold(table.filter(minute(now) >= TIME))
    return poll(service, minute(now))


def test_only_a_turns_first_poll_reads_the_recomputed_time_again(tmp_path):
    table = steady.steady(130, every_s=10)
    server, minutes_read = Historian(table), []
    with service_of(TEXT, server, tmp_path) as service:
        for now in range(120, 127):
            server.samples_read = 0
            poll_at(service, server, table, now)
            minutes_read.append(server.samples_read // (6 * len(steady.READINGS)))
    assert minutes_read[1:] == [1, 1, 1, 1, 5 + 15, 1]


def test_a_counter_and_the_other_tags_are_asked_for_together(tmp_path, monkeypatch):
    table = slabs.readings(300, every_s=10).with_columns(METER=pl.int_range(pl.len()) * 3.0)
    pieces, server, asked = slabs.slabs(range(0, 300, 4), places=18), Server(), []
    read = Server.read
    monkeypatch.setattr(Server, "read", lambda *given: asked.append(given) or read(*given))
    with service_of(COUNTED, server, tmp_path) as service:
        for now in range(240, 244):
            asked.clear()
            server.hold(*(each.filter(minute(now) >= TIME) for each in (table, pieces)))
            poll(service, minute(now))
    (tags,) = (tags for _, tags, start, *_ in asked if start > START)  # before that is a gap
    assert {"METER", "FLUE", "AIR"} <= set(tags)


@pytest.mark.parametrize("first", [55, 60], ids=["out of order", "in order"])
def test_a_late_sample_passes_a_limit_in_the_next_poll(tmp_path, first):
    table = steady.steady(70, every_s=10, FLUE=during(first, first + 1, 950.0, 900.0))
    late = table.with_columns(pl.when(pl.col("FLUE") < 950).then("FLUE"))
    server = Historian(table)
    with service_of(TEXT, server, tmp_path) as service:
        assert not poll_at(service, server, late.filter(minute(61) > TIME), 60).findings
        assert not poll_at(service, server, late.filter(minute(61) > TIME), 61).findings
        assert [each.where for each in poll_at(service, server, table, 62).findings] == ["in"]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_sample_corrected_at_the_last_moment_is_taken_in_with_the_next_turn(tmp_path, restarts):
    wrong = steady.steady(70, every_s=10, FLUE=FLUE).filter(TIME > START)
    right = wrong.with_columns(pl.col("FLUE") + 5 * TIME.is_between(minute(45), minute(61)))
    text, server = f'[service]\nrecompute = "15 min"\n{TEXT}', Historian(wrong)
    with service_of(text, server, tmp_path) as service:
        for now in range(60, 65 if restarts else 66):
            poll_at(service, server, right if now > 60 else wrong, now)
    if restarts:
        with service_of(text, server, tmp_path) as service:
            poll_at(service, server, right, 65)
    start = minute(60) - DAY
    assert_store_equals_batch(tmp_path, text, right.filter(minute(65) >= TIME), start, minute(65))


@pytest.mark.parametrize("filled_at", [328, 329])
def test_a_gap_filled_soon_after_its_end_leaves_no_held_value(tmp_path, filled_at):
    def without_flue(table, *firsts):
        is_lost = (TIME.is_between(minute(first), minute(first + 25)) for first in firsts)
        return table.with_columns(pl.when(~pl.any_horizontal(is_lost)).then("FLUE"))

    # The older gaps stay, and the polls ask for them in turn.
    whole = without_flue(steady.steady(340, FLUE=FLUE).filter(TIME > START), 10, 70, 130, 190)
    server, end = Historian(whole), minute(filled_at + 1)
    with service_of(TEXT, server, tmp_path) as service:
        for now in range(326, filled_at + 2):
            poll_at(service, server, without_flue(whole, 297) if now < filled_at else whole, now)
    assert_store_equals_batch(tmp_path, TEXT, whole.filter(end >= TIME), minute(300) - DAY, end)


@pytest.mark.parametrize("seed", [1, 3, 6])  # with a counter, with a linear tag, and plain
def test_late_and_corrected_data_ends_as_the_whole_span_does(tmp_path, seed):
    steps, _ = MinuteSequence(seed, tmp_path).run()
    assert steps["lose"]


class Billets(MemorySource):
    """One leaves each minute, after three hours. One has no charging time."""

    def __init__(self):
        self.pieces = slabs.slabs(range(320), KG=100.0 + pl.col("n") % 9).with_columns(
            charged=pl.when(minute(303) != TIME).then(TIME - 3 * HOUR)
        )
        self.table, self.minutes_read = slabs.readings(320, FLUE=FLUE), 0
        self.hold_until(300)

    def hold_until(self, now):
        kept = (table.filter(minute(now) >= TIME) for table in (self.table, self.pieces))
        vars(self).update(vars(slabs.source_of(*kept)))

    def read(self, tags, start, end, look_back):
        found = super().read(tags, start, end, look_back)
        self.minutes_read += len(found.get("FLUE", ()))
        return found

    def extent(self, tags):
        return Extent()


def test_pieces_are_credited_a_few_at_a_time_with_no_read_of_their_whole_stay(tmp_path):
    mill, text, minutes_read = Billets(), slabs.plant_text(), {}
    with service_of(text, mill, tmp_path) as service:
        for now in (300, 301, 302, 303, 304, 308, 312, 316):
            mill.hold_until(now)
            mill.minutes_read = 0
            poll(service, minute(now))
            minutes_read[now] = mill.minutes_read
            if now == 302:  # an earlier row is corrected
                mill.pieces = mill.pieces.with_columns(pl.col("KG") + 50 * (minute(270) == TIME))
    assert minutes_read[302] <= 3
    assert max(minutes_read[301], minutes_read[316]) < 2 * 60
    feed, span = Feed.of(plant_from(text), "f1", mill), (START, minute(316))
    expected = integrate(feed.furnace, feed.read(*span), *span)
    assert expected.windows["credited_kg"].count() > 100
    with stored_in(tmp_path) as stored:
        assert_same_ledger(stored.windows(*span), expected)


@pytest.mark.parametrize(("leak", "lags"), [(0.1, True), (0.19, False)])
def test_the_hour_under_way_is_judged_at_turns_unless_a_leak_is_near_its_limit(
    tmp_path, leak, lags
):
    run = scenario(days=3.5, faults=(Planted("leak", leak, onset=2 * DAY),))
    text, table = furnace_table(run, healthy=1.5 * DAY), readings(run)
    server, first = Historian(table), (3 * DAY + 6 * HOUR) // MINUTE + 30
    with service_of(text, server, tmp_path) as service:
        judged = [
            poll_at(service, server, table, first + n).diagnosis.leak for n in (0, 1, 5, 6, 6)
        ]
    expected = [0, 0, 5, 5, 6] if lags else [0, 1, 5, 6, 6]
    assert [each.as_of for each in judged] == [minute(first + n) for n in expected]
    batch = history_of(text, table, end=minute(first + 6)).diagnosis.leak
    assert judged[-1].fraction == pytest.approx(batch.fraction, abs=1e-4)
