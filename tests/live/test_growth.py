"""Polls, pages and restarts do no more work on a long history. Work is counted, not timed."""

import shutil
from collections import Counter

import polars as pl
import pytest

from fluewatch.diagnosis import diagnosis
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.faults.causes import MISMATCH
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.live import saved_verdicts
from fluewatch.live.saved_verdicts import FOLDER
from fluewatch.outputs.prometheus import FurnaceCollector
from fluewatch.simulator.instruments import pieces, record, samples_by_tag
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted
from fluewatch.store.blocks import Block
from fluewatch.store.last_used import LastUsed
from fluewatch.web.routes.page import _Pages
from fluewatch_connectors import Extent
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, readings, scenario
from tests.support.service import MINUTE, Historian, backfill_in, poll, service_of, stored_in
from tests.support.unsettled import enter

LEAK = Planted("leak", 0.1, onset=12 * DAY, lasts=3 * DAY)
RUN = scenario(days=76, step=15 * MINUTE, faults=(LEAK,))
MISMATCH_CHANCE = Per.FAMILY_CHANCE.of(MISMATCH)
TABLE, TIME, END = readings(RUN), pl.col("time"), START + 75 * DAY + 7 * HOUR
# Months are counted from 1970. The saved ones end here:
SAVED = [START + 6 * DAY + n * 30 * DAY for n in range(3)]


def text_with(healthy):
    return furnace_table(RUN, healthy=healthy).replace("f1]", 'f1]\nwindow = "1 h"', 1)


TEXT = text_with(8 * DAY)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("growth")
    with service_of(TEXT, Historian(TABLE), folder) as service:
        return folder, poll(service, END).diagnosis


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored[0], tmp_path / "copy")


@pytest.fixture
def work(monkeypatch):
    counts = Counter()

    def count(owner, name, what, amount):
        call = getattr(owner, name)

        def counting(*arguments):
            counts[what] += amount(*arguments)
            return call(*arguments)

        monkeypatch.setattr(owner, name, counting)

    count(Block, "decoded", "blocks read", lambda *_: 1)
    count(
        diagnosis, "judge", "hours judged", lambda hourly, context, *_: len(hourly.seen) - context
    )
    count(diagnosis, "observe", "hours read", lambda _, rows, *__: len(rows))
    count(diagnosis, "describe", "findings described", lambda *_: 1)
    return counts


def restarted(folder, text=TEXT):
    with service_of(text, Historian(TABLE), folder) as service:
        return service.status("f1").diagnosis


def assert_as_with_nothing_saved(folder, text=TEXT):
    found = restarted(folder, text)
    shutil.rmtree(folder / "state" / FOLDER)
    expected = restarted(folder, text)
    assert [f.key for f in found.findings] == [f.key for f in expected.findings]
    assert found.own_past == expected.own_past
    assert found.wear.record.rows.equals(expected.wear.record.rows)
    assert found.hours["start"].equals(expected.hours["start"])
    for name in ("leak_high", MISMATCH_CHANCE):
        assert found.hours[name].to_list() == pytest.approx(
            expected.hours[name].to_list(), abs=1e-5
        )
    return found


def test_a_poll_a_scrape_and_a_page_leave_the_past_alone(folder, work):
    with service_of(TEXT, Historian(TABLE), folder) as service:
        metrics = FurnaceCollector(service)
        poll(service, END)
        assert list(metrics.collect())
        work.clear()
        assert len(poll(service, END + HOUR).diagnosis.findings) == 1
        assert list(metrics.collect())
        assert 0 < work["hours judged"] <= 2
        assert 0 < work["hours read"] < 6 * 24
        assert work["findings described"] == 0
        assert work["blocks read"] < 4 * 24 + 20  # the states of a day need two more of windows

        blocks = []
        for day in (30, 70):
            work.clear()
            service.database.whole_blocks = LastUsed(0)  # so that every read is counted
            query = {"furnace": "f1", "to": (START + day * DAY).isoformat()}
            assert _Pages(service).home(query).status_code == 200
            assert work["hours judged"] == work["findings described"] == 0
            blocks.append(work["blocks read"])
        assert blocks[0] == blocks[1]


def test_a_restart_judges_only_the_last_month_and_finds_the_same(stored, folder, work):
    again, before = restarted(folder), stored[1]
    assert work["hours judged"] == (END - SAVED[-1]) / HOUR
    assert work["blocks read"] < 30
    assert again.findings == before.findings != []
    assert again.hours_between(START, SAVED[-1]).equals(before.hours_between(START, SAVED[-1]))
    assert again.excess.hours.equals(before.excess.hours)
    for part in ("rows", "trace"):
        assert getattr(again.wear.record, part).equals(getattr(before.wear.record, part))


def test_another_release_judges_all_again(folder, work, monkeypatch):
    monkeypatch.setattr(saved_verdicts, "_program", lambda: "another")
    restarted(folder)
    assert work["hours judged"] > 74 * 24
    assert len(list((folder / "state" / FOLDER).glob("*/*"))) == len(SAVED)


@pytest.mark.slow
def test_another_healthy_period_or_none(folder):
    assert assert_as_with_nothing_saved(folder, text_with(16 * DAY)).findings == []
    restarted(folder, text_with(None))
    assert assert_as_with_nothing_saved(folder, text_with(None)).own_past


def test_a_backfill_that_an_earlier_start_has_taken_in(folder):
    sound = Historian(readings(scenario(days=76, step=15 * MINUTE)))
    backfill_in(folder, TEXT, sound, START + 11 * DAY, START + 16 * DAY, END)
    with stored_in(folder) as ledger:
        ledger.take_in(ledger.head())  # so only the ledger itself shows the change
    assert assert_as_with_nothing_saved(folder).findings == []


def test_an_entry_about_a_saved_month(stored, folder, work):
    measured = {"before_percent": 2, "after_percent": 4, "basis": "wet", "time": SAVED[2] - DAY}
    with service_of(TEXT, Historian(TABLE), folder) as service:
        enter(service, "o2_rise", **measured)
    work.clear()
    found = restarted(folder)
    assert work["hours judged"] == (END - SAVED[-1]) / HOUR  # the service has saved it anew
    assert not found.hours[MISMATCH_CHANCE].equals(stored[1].hours[MISMATCH_CHANCE])
    shutil.rmtree(folder / "state" / FOLDER)
    shutil.copytree(stored[0] / "state" / FOLDER, folder / "state" / FOLDER)  # from before it
    assert_as_with_nothing_saved(folder)


@pytest.mark.parametrize("spoil", [lambda b: b[:999], lambda b: b[:5000] + b"\xff" * 9 + b[5009:]])
def test_a_damaged_file_is_passed_over_and_written_again(stored, folder, work, spoil):
    path = max((folder / "state" / FOLDER).glob("*/*"), key=lambda each: each.stat().st_mtime_ns)
    path.write_bytes(spoil(path.read_bytes()))
    assert restarted(folder).findings == stored[1].findings
    assert work.pop("hours judged") > (END - SAVED[-1]) / HOUR
    restarted(folder)
    assert work["hours judged"] == (END - SAVED[-1]) / HOUR


class Mill(MemorySource):
    """With pieces, which may be entered late."""

    RUN = scenario(1.5, layout="zones", step=5 * MINUTE)

    def __init__(self, withheld=None):
        truth = simulate_process(self.RUN)
        self.pieces, self.earliest = pieces(self.RUN, truth), END
        rows = self.pieces.filter(pl.int_range(pl.len()).ne_missing(withheld))
        super().__init__(samples_by_tag(record(self.RUN, truth), rows), "the test")

    def read(self, tags, start, end, look_back):
        if "AT301" in tags:
            self.earliest = min(self.earliest, start)
        return super().read(tags, start, end, look_back)

    def extent(self, tags):
        return Extent()


def test_a_restart_reads_old_samples_again_only_for_a_piece_that_came_meanwhile(tmp_path):
    text, now = furnace_table(Mill.RUN), START + DAY
    mills = Mill(withheld=20), Mill(withheld=20), Mill()
    for n, mill in enumerate(mills):
        with service_of(text, mill, tmp_path) as service:
            poll(service, now + n * MINUTE)
            made_kg = service.history("f1", START, now).ledger.windows["product_kg"].sum()
    assert mills[1].earliest > now - 2 * HOUR
    assert made_kg == pytest.approx(mill.pieces.filter(now > TIME)["weight_kg"].sum())
