"""What the service keeps from one poll to the next saves work, and lags only where it may."""

from contextlib import closing, contextmanager
from types import SimpleNamespace

import polars as pl
import pytest
import time_machine
from prometheus_client.parser import text_string_to_metric_families

from fluewatch.diagnosis.findings.excursions import Excursions
from fluewatch.engine.piece_table import PieceTable
from fluewatch.fuel_use.shift import Present
from fluewatch.live.operations import operations_router
from fluewatch.live.turns import Turns
from fluewatch.outputs import finding_points
from fluewatch.outputs.influxdb import send_again
from fluewatch.outputs.influxdb_writer import Writer
from fluewatch.outputs.summary_points import Summaries
from fluewatch.store import record
from fluewatch.store.database import Database
from fluewatch.store.ledger import Head, StoredLedger
from fluewatch_connectors import Extent
from fluewatch_connectors.memory import MemorySource
from tests.support import slabs
from tests.support.receiver import receiver
from tests.support.service import backfill_in, poll, service_of
from tests.support.steady import during, minute
from tests.support.unsettled import enter

NOW = 8 * 60 + 32  # the shift began at 06:00, and a piece leaves every ten minutes
J_PER_MINUTE = slabs.GJ_PER_H * 1e9 / 60


class Mill(MemorySource):
    def __init__(self, fuel=1000.0, **more):
        self._tables = slabs.readings(600, fuel, **more), slabs.slabs(range(0, 600, 10), places=18)
        self.hold_until(NOW)

    def hold_until(self, now):
        kept = (table.filter(pl.col("time") <= minute(now)) for table in self._tables)
        vars(self).update(vars(slabs.source_of(*kept)))

    def extent(self, tags):
        return Extent()


class Running:
    def __init__(self, service, mill, lines):
        self.service, self._mill, self.lines = service, mill, lines
        routes = operations_router(service).routes
        self._scrape = next(route.endpoint for route in routes if route.path == "/metrics")

    def at(self, now, clock=None):
        """One minute's work. Gives the scrape's samples."""
        self._mill.hold_until(now)
        with time_machine.travel(minute(clock or now), tick=False):
            poll(self.service, minute(clock or now))
            self.service.deliver()
            families = text_string_to_metric_families(self._scrape().body.decode())
        return [sample for family in families for sample in family.samples]

    def sent(self, series, field, ending=""):
        line = [x for x in self.lines if x.startswith(series) and x.endswith(ending)][-1]
        return float(line.partition(f",{field}=")[2].partition(",")[0])


def total(samples, name):
    return sum(each.value for each in samples if each.name == f"fluewatch_{name}")


@pytest.fixture
def running(tmp_path, monkeypatch):
    lines = []
    monkeypatch.setattr(Writer, "write", lambda _, new, __: lines.extend(new))

    @contextmanager
    def running(more="", **readings):
        with receiver() as unused:
            output = f'[outputs.influxdb]\nurl = "http://{unused.address}"\ndatabase = "mill"\n'
            with service_of(
                slabs.plant_text() + more + output, mill := Mill(**readings), tmp_path
            ) as service:
                yield Running(service, mill, lines)

    return running


def counted(monkeypatch, owner, name, is_counted=lambda *_: True):
    calls, call = [], getattr(owner, name)

    def counting(*arguments):
        calls.extend([name] * is_counted(*arguments))
        return call(*arguments)

    monkeypatch.setattr(owner, name, counting)
    return calls


def test_a_minute_reads_pieces_and_works_out_now_once_and_unpacks_no_old_windows(
    running, monkeypatch
):
    with running() as run:
        run.at(NOW)
        nows = counted(monkeypatch, Present, "_worked_out")
        this_hour = minute(NOW - 30).replace(minute=0)
        old = counted(monkeypatch, StoredLedger, "window_block", lambda _, at, *__: at < this_hour)
        tables = counted(monkeypatch, PieceTable, "_as_given")
        samples = run.at(NOW + 1)
    assert total(samples, "shift_product_grams") == pytest.approx(16 * 2e6)
    assert run.sent("fluewatch_status", "shift_product_kg") == pytest.approx(16 * 2e3)
    assert (len(nows), len(old), len(tables)) == (1, 0, 1)


@pytest.mark.parametrize("last", [NOW + 10, NOW + 28], ids=["no new data", "the hour ends"])
def test_the_summaries_take_in_a_piece_with_the_next_that_are_due(running, monkeypatch, last):
    def credited_s():
        hour = "fluewatch_summary_balance,furnace=f1,per=hour", "credited_known_s"
        return run.sent(*hour, ending=f" {minute(300).timestamp():.0f}")

    with running() as run:
        run.at(NOW + 7)
        sends = counted(monkeypatch, Summaries, "lines")
        for now in range(NOW + 8, NOW + 11):
            run.at(now)
        assert (len(sends), credited_s()) == (0, 30 * 60)
        run.at(last)
        assert (len(sends), credited_s()) == (1, (40 if last == NOW + 10 else 60) * 60)


def test_a_backfill_shows_in_every_output_at_once(running, tmp_path):
    hour = "fluewatch_summary_balance,furnace=f1,per=hour", "fuel_burnt_j"
    with running() as run:
        run.at(NOW + 8)  # a piece has just taken a poll back over the same hours
        run.at(NOW + 9)
        before = run.at(NOW + 9)  # with no new data, nothing lags
        span, corrected = (minute(360), minute(420)), Mill(during(360, 420, 1500.0, 1000.0))
        backfill_in(tmp_path, slabs.plant_text(), corrected, *span, minute(NOW + 9))
        after = run.at(NOW + 9)
    more_j = total(after, "fuel_by_state_joules") - total(before, "fuel_by_state_joules")
    assert more_j == pytest.approx(30 * J_PER_MINUTE, 1e-3)
    per_kg = [total(each, "shift_fuel_joules_per_kilogram") for each in (before, after)]
    assert per_kg[1] / per_kg[0] == pytest.approx(190 / 160, 1e-3)
    assert run.sent("fluewatch_status", "shift_fuel_j_per_kg") == pytest.approx(per_kg[1])
    sent_j = run.sent(*hour, ending=f" {minute(360).timestamp():.0f}")
    assert sent_j == pytest.approx(90 * J_PER_MINUTE, 1e-3)


def day_j(samples):
    return total(samples, "fuel_by_state_joules")


def hour_s(run):
    """The time that InfluxDB's points of the stack gas now hold for the hour from 08:00."""
    own = (x.split(" ") for x in run.lines if x.startswith("fluewatch_stack_gas,"))
    held = {key: fields for key, fields, at in own if int(at) == minute(480).timestamp()}
    return sum(float(each.split(",")[0].removeprefix("known_s=")) for each in held.values())


def test_slow_figures_wait_for_their_turn_and_the_windows_do_not(running):
    with running() as run:
        fuel_j, minutes = [], []
        for now in (525, 526, 529, 530, 539, 541):
            fuel_j.append(day_j(run.at(now)))
            minutes.append(hour_s(run) / 60)
            at = f" {minute(now - 1).timestamp():.0f}"
            assert run.sent("fluewatch_window", "fuel_j", at) == pytest.approx(J_PER_MINUTE, 1e-3)
            of_totals = run.sent("fluewatch_summary_balance,furnace=f1,per=5min", "window_s")
            assert of_totals == ((now - 1) % 5 + 1) * 60
    assert minutes == pytest.approx([45, 45, 45, 50, 59, 60])
    assert len(set(fuel_j[:5])) == 1
    assert fuel_j[4] < fuel_j[5]


def test_no_new_data_an_entry_a_backfill_and_a_restart_each_end_the_lag(running, tmp_path):
    def after(run, now):
        run.at(now)
        return round(hour_s(run) / 60)

    with running() as run:
        assert [after(run, now) for now in (510, 511, 511, 512)] == [30, 30, 31, 31]
        with time_machine.travel(minute(512), tick=False):
            enter(run.service, "note", text="burner changed")
        run.service.deliver()
        assert hour_s(run) == pytest.approx(32 * 60)
        mill = Mill(during(360, 420, 1500.0, 1000.0))
        backfill_in(tmp_path, slabs.plant_text(), mill, minute(360), minute(420), minute(512))
        # The poll takes the backfill in together with new data.
        assert [after(run, now) for now in (513, 514)] == [33, 33]
    with running() as run:
        run.service.deliver()
        assert hour_s(run) == pytest.approx(34 * 60)


def test_furnaces_take_their_turns_in_different_minutes():
    plant, began = SimpleNamespace(furnaces=dict.fromkeys("abcde")), []
    for turns in (Turns(plant, name) for name in plant.furnaces):
        heads = (Head(minute(0), minute(now), now, None) for now in range(60, 70))
        began += {turns.at(head, None).revision for head in heads} & {*range(65, 70)}
    assert sorted(began) == [65, 66, 67, 68, 69]


def test_points_that_have_not_changed_are_written_again_only_on_command(running, tmp_path):
    def old_days():
        found = [x for x in run.lines if x.startswith("fluewatch_summary_balance")]
        run.lines.clear()
        return [
            x for x in found if "per=hour" in x and x.endswith(f" {minute(60).timestamp():.0f}")
        ]

    with running() as run:
        run.at(NOW + 7)
        assert len(old_days()) == 1
        run.at(NOW + 14)  # a piece has left, and a poll has been missed
        assert any("per=day" in x for x in run.lines)
        assert old_days() == []
        with closing(Database(run.service.database.folder)) as database:
            send_again(database, "f1", minute(0))
        run.at(NOW + 15)
        assert len(old_days()) == 1


def test_now_follows_an_entry_a_step_of_the_clock_and_a_changed_plant_file(running, monkeypatch):
    with running() as run:
        run.at(NOW)
        nows = counted(monkeypatch, Present, "_worked_out")
        with time_machine.travel(minute(NOW), tick=False):
            enter(run.service, "note", text="burner changed")
        run.at(NOW)
        assert len(nows) == 1
        states = [
            [
                x.labels["state"]
                for x in run.at(NOW, clock)
                if x.name == "fluewatch_state" and x.value
            ]
            for clock in (NOW + 300, NOW + 1)
        ]
        assert states == [["unknown"], ["producing"]]
    with running('[plant]\nshifts = ["08:00"]\n') as run:
        assert total(run.at(NOW + 2), "shift_product_grams") == pytest.approx(4 * 2e6)


def test_an_ended_finding_costs_nothing_until_it_changes(running, tmp_path, monkeypatch):
    limit = (
        '[[furnaces.f1.limits]]\nname = "in"\nsignal = "flue_temp_furnace"\nabove = "920 degC"\n'
    )

    def lines_after(change):
        run.lines.clear()
        change()
        run.at(NOW + 2)
        return [each for each in run.lines if each.startswith("fluewatch_finding,")]

    def correct(flue_c):
        mill, text = Mill(FLUE=during(60, 90, flue_c, 900.0)), slabs.plant_text() + limit
        backfill_in(tmp_path, text, mill, minute(0), minute(120), minute(NOW + 2))

    with running(limit, FLUE=during(60, 90, 950.0, 900.0)) as run, monkeypatch.context() as patch:
        run.at(NOW)
        calls = [
            counted(patch, Excursions, "_made"),
            counted(patch, finding_points, "_finding_fields"),
            counted(patch, record, "_rows"),
        ]
        run.at(NOW + 1)
        assert calls == [[], [], []]
        (again,) = lines_after(lambda: send_again(run.service.database, "f1", minute(NOW)))
        assert "950 °C" in again
        (corrected,) = lines_after(lambda: correct(970.0))
        assert "970 °C" in corrected
        (gone,) = lines_after(lambda: correct(900.0))
        assert 'state="withdrawn"' in gone
        changes = [each.change for each in run.service.status("f1").kept.announcements]
        assert changes == ["new", "withdrawn"]
