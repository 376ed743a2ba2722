"""Whatever happens between polls, the stored ledger is that of a batch run."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.simulator.plant_file import furnace_table
from tests.support.plants import START, readings, scenario
from tests.support.service import (
    MINUTE,
    Historian,
    assert_same_ledger,
    assert_store_equals_batch,
    batch_ledger,
    poll,
    service_of,
    stored_in,
)

RUN = scenario(days=4)
TEXT, TABLE = furnace_table(RUN), readings(RUN)
TIME = pl.col("time")
# A server is first read from a day before the first poll.
DAY_1 = START + DAY


def awkward_table():
    """Eight hours of uneven times, with gaps, bad values, a spike, a stop and a calibration."""
    run = scenario(
        days=1 / 3,
        step=timedelta(seconds=20),
        shutdowns=((2 * HOUR + 50 * MINUTE, 40 * MINUTE),),
        calibrates_o2=True,
    )
    table, rng = readings(run), np.random.default_rng(5)
    jitter = pl.Series(rng.integers(1, 15_000_000, len(table))).cast(pl.Duration("us"))
    row = pl.int_range(pl.len())
    return table.with_columns(
        TIME + jitter,
        pl.when(~row.is_between(150, 260)).then("TT402"),
        pl.when(row.is_between(355, 365)).then(np.nan).otherwise("FT201").alias("FT201"),
        pl.when(row == 720).then(pl.col("TT401") + 400).otherwise("TT401").alias("TT401"),
        pl.when(row % 31 == 0).then("WT501"),
    ).filter(~row.is_between(880, 990), TIME < START + 8 * HOUR)


AWKWARD = awkward_table()
AWKWARD_TEXT = TEXT.replace('tag = "AT301",', 'tag = "AT301", delay = "45 s",').replace(
    'tag = "WT501",', 'tag = "WT501", interpolation = "linear",'
)


@settings(max_examples=12, phases=[Phase.generate])
@given(
    cuts=st.lists(st.tuples(st.integers(1, len(AWKWARD) - 1), st.booleans()), max_size=7),
    window=st.sampled_from(["1 min", "15 min", "10 s"]),
    is_file=st.booleans(),
)
def test_the_ledger_is_the_same_however_history_is_cut_into_polls(
    tmp_path_factory, cuts, window, is_file
):
    folder, times = tmp_path_factory.mktemp("cuts"), AWKWARD["time"]
    text = AWKWARD_TEXT.replace("[furnaces.f1]", f'[furnaces.f1]\nwindow = "{window}"')
    historian, end = Historian(AWKWARD, is_file=is_file), START + 8 * HOUR
    polls = [*((times[row], restarts) for row, restarts in sorted(cuts)), (end, True)]
    first = times[0] if is_file else polls[0][0].replace(minute=0, second=0, microsecond=0) - DAY
    while polls:
        with service_of(text, historian, folder) as service:
            restarts = False
            while not restarts:
                now, restarts = polls.pop(0)
                historian.hold_until(now)
                status = poll(service, now)
    end = times[-1] if is_file else end
    assert_store_equals_batch(folder, text, AWKWARD, first, end)
    if is_file:
        fuel_j = batch_ledger(text, AWKWARD, first, end).windows["fuel_j"].sum()
        assert status.counters["fuel"] == pytest.approx(fuel_j, rel=2e-3)


def test_a_late_and_a_corrected_sample_are_taken_in_by_the_next_poll(tmp_path):
    now, historian = DAY_1 + 2 * MINUTE, Historian(TABLE)
    is_late, is_wrong = now - 14 * MINUTE == TIME, now - 5 * MINUTE == TIME
    doubled = pl.when(is_wrong).then(pl.col("FT101") * 2).otherwise("FT101").alias("FT101")
    historian.hold(TABLE.filter(~is_late & (now >= TIME)).with_columns(doubled))
    with service_of(TEXT, historian, tmp_path) as service:
        too_high = poll(service, now).counters["fuel"]
        historian.hold_until(now)
        assert poll(service, now).counters["fuel"] == too_high
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, now)
    with service_of(TEXT, historian, tmp_path) as service:
        assert service.status("f1").counters["fuel"] == too_high
        historian.hold(TABLE)
        counted = poll(service, now + 3 * HOUR).counters["fuel"]
    fuel_j = batch_ledger(TEXT, TABLE, START, now + 3 * HOUR).windows["fuel_j"].sum()
    assert counted == pytest.approx(fuel_j, rel=1e-9)


def test_a_historian_that_is_down_for_days_from_the_start_loses_nothing(tmp_path):
    historian = Historian(TABLE)
    historian.is_down = True
    with service_of(TEXT, historian, tmp_path) as service:
        service.poll("f1", DAY_1)
        assert service.status("f1").error == "the historian is down"
        assert service.refusal() is None
    historian.is_down = False
    with service_of(TEXT, historian, tmp_path) as service:
        poll(service, START + 3.5 * DAY)
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, START + 3.5 * DAY)


@pytest.mark.parametrize("live_data_first", [False, True])
@pytest.mark.parametrize("tags", [TABLE.columns[1:], ["TT402"]], ids=["all tags", "one tag"])
def test_a_gap_that_the_historian_fills_days_later_is_filled(tmp_path, tags, live_data_first):
    historian, since, until = Historian(TABLE), DAY_1 + 7 * MINUTE, START + 3 * DAY
    historian.hold(TABLE.with_columns(pl.when(~TIME.is_between(since, until)).then(pl.col(tags))))
    with service_of(TEXT, historian, tmp_path) as service:
        poll(service, DAY_1)
        now = until + (5 * HOUR if live_data_first else -HOUR)
        poll(service, now)
        poll(service, now + MINUTE)
        historian.hold(TABLE)
        poll(service, now + 2 * MINUTE)
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, now + 2 * MINUTE)


def test_each_old_gap_is_asked_for_in_turn(tmp_path):
    gaps = [TIME.is_between(START + n * HOUR, START + (n + 1) * HOUR) for n in (3, 9, 15)]
    historian = Historian(TABLE.filter(~pl.any_horizontal(gaps)))
    left = TABLE.filter(~pl.any_horizontal(gaps[0], gaps[2]))
    with service_of(TEXT, historian, tmp_path) as service:
        for minute in range(8):
            poll(service, DAY_1 + minute * MINUTE)
            if minute == 2:
                historian.hold(left)
    assert_store_equals_batch(tmp_path, TEXT, left, START, DAY_1 + 7 * MINUTE)


@pytest.mark.parametrize("lag", [28 * MINUTE, 3 * HOUR])
def test_a_historian_that_always_lags_by_more_than_the_recomputed_span(tmp_path, lag):
    historian = Historian(TABLE)
    with service_of(TEXT, historian, tmp_path) as service:
        for now in (DAY_1 + n * 4 * MINUTE for n in range(10)):
            historian.hold_until(now - lag)
            poll(service, now)
    assert_store_equals_batch(tmp_path, TEXT, TABLE.filter(now - lag >= TIME), START, now)


def test_a_daily_export_beside_a_server(tmp_path):
    sources = "".join(f'[sources.{name}]\nkind = "file"\npath = "x"\n' for name in ("a", "b"))
    text = sources + TEXT.replace("[furnaces.f1]", '[furnaces.f1]\nsource = "a"').replace(
        'tag = "WT501",', 'tag = "WT501", source = "b", max_gap = "2 d",'
    )
    server, export = Historian(TABLE.drop("WT501")), Historian(TABLE, is_file=True)
    with service_of(text, {"a": server, "b": export}, tmp_path) as service:
        for day in (1, 2, 3):
            export.hold_until(START + day * DAY)
            poll(service, START + day * DAY + HOUR)
            poll(service, START + day * DAY + 20 * HOUR)
    table = TABLE.with_columns(pl.when(TIME <= START + 3 * DAY).then("WT501"))
    assert_store_equals_batch(tmp_path, text, table, START, START + 3 * DAY + 20 * HOUR)


@pytest.mark.parametrize("older_until", [DAY_1, START + 5 * HOUR])
def test_an_older_file_that_appears_later_is_taken_in(tmp_path, older_until):
    files = Historian(TABLE.filter(TIME > DAY_1), is_file=True)
    both = TABLE.filter((TIME > DAY_1) | (older_until >= TIME))
    with service_of(TEXT, files, tmp_path) as service:
        counted = poll(service).counters
        files.hold(both)
        assert poll(service).counters == counted
    assert_store_equals_batch(tmp_path, TEXT, both, START, TABLE["time"][-1])


def test_a_file_that_is_replaced_by_the_next_one_takes_nothing_from_the_ledger(tmp_path):
    files = Historian(TABLE, is_file=True)
    files.hold_until(DAY_1)
    with service_of(TEXT, files, tmp_path) as service:
        poll(service)
        for until in (DAY_1 + 3 * MINUTE, DAY_1 + HOUR):
            files.hold(TABLE.filter(TIME.is_between(DAY_1, until)))
            poll(service)
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, DAY_1 + HOUR)


def test_a_file_that_is_being_written_anew_takes_nothing_from_the_ledger(tmp_path):
    files = Historian(TABLE, is_file=True)
    with service_of(TEXT, files, tmp_path) as service:
        for until in (DAY_1, START + HOUR, DAY_1 - 5 * MINUTE):
            files.hold_until(until)
            poll(service)
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, DAY_1)


@pytest.mark.parametrize("ahead", [70 * 365 * DAY, 10 * HOUR])
def test_a_sample_stamped_in_the_future_hides_no_later_data(tmp_path, ahead):
    stray, files = TABLE[:1].with_columns(time=DAY_1 + ahead), Historian(TABLE, is_file=True)
    with service_of(TEXT, files, tmp_path) as service:
        for now in (DAY_1, DAY_1 + HOUR, DAY_1 + 3 * HOUR):
            held = pl.concat([TABLE.filter(now >= TIME), stray])
            files.hold(held)
            poll(service, now)
    assert_store_equals_batch(tmp_path, TEXT, held, START, now)


@pytest.mark.parametrize("jump", [20 * MINUTE, 5 * HOUR, 400 * DAY])
def test_a_clock_that_runs_ahead_and_is_put_right(tmp_path, jump):
    historian = Historian(TABLE)
    with service_of(TEXT, historian, tmp_path) as service:
        for minutes, error in ((0, 0), (1, 1), (30, 1), (60, 1), (61, 0), (90, 0)):
            historian.hold_until(now := DAY_1 + minutes * MINUTE)
            poll(service, now + error * jump)
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, now)


def test_a_clock_that_falls_back_by_years_destroys_nothing(tmp_path):
    historian = Historian(TABLE)
    with service_of(TEXT, historian, tmp_path) as service:
        poll(service, DAY_1)
        service.poll("f1", DAY_1.replace(year=2000))
        assert "the clock says 2000-03-03" in service.status("f1").error
        poll(service, DAY_1 + HOUR)
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, DAY_1 + HOUR)


@pytest.mark.parametrize("year", [2000, 2040])
def test_a_first_start_under_a_wrong_clock(tmp_path, year):
    with service_of(TEXT, Historian(TABLE), tmp_path) as service:
        poll(service, DAY_1.replace(year=year))
        assert poll(service, DAY_1).first == START
    assert_store_equals_batch(tmp_path, TEXT, TABLE, START, DAY_1)


@pytest.mark.parametrize(("before", "after"), [(15, 1), (1, 15), (4, 6)])
def test_a_changed_window_counts_nothing_twice(tmp_path, before, after):
    historian = Historian(TABLE)
    for window, minutes in ((before, [36]), (after, [37, 53, 60, 120])):
        text = TEXT.replace("[furnaces.f1]", f'[furnaces.f1]\nwindow = "{window} min"')
        with service_of(text, historian, tmp_path) as service:
            for minute in minutes:
                poll(service, DAY_1 + minute * MINUTE)
            part = service.history("f1", START + 7 * MINUTE, START + 38 * MINUTE)
    expected = batch_ledger(TEXT, TABLE, START, DAY_1 + 2 * HOUR)
    with stored_in(tmp_path) as stored:
        assert_same_ledger(stored.hours(START, DAY_1 + DAY), expected.rolled_up())
    assert part.ledger.windows["known_s"].sum() == (part.end - part.start).total_seconds()


def test_a_poll_reads_no_more_after_days_than_after_one(tmp_path):
    historian, read = Historian(TABLE.with_columns(TT502=None)), []
    with service_of(TEXT, historian, tmp_path) as service:
        for now in (DAY_1, START + 3.5 * DAY):
            poll(service, now)
            historian.samples_read = 0
            poll(service, now + MINUTE)
            read.append(historian.samples_read)
    assert read[0] == read[1] < 12 * 120


def test_the_last_known_time_and_the_standing_faults_are_there_after_a_restart(tmp_path):
    historian = Historian(TABLE.filter(TIME <= DAY_1))
    with service_of(TEXT, historian, tmp_path) as service:
        assert poll(service, DAY_1).data_faults == ()
        poll(service, DAY_1 + 2 * DAY)
    with service_of(TEXT, historian, tmp_path) as service:
        status = service.status("f1")
    assert status.known_until == DAY_1 + 15 * MINUTE
    assert status.last_hour.coverage == 0
    faults = {(fault.tag, fault.reason) for fault in status.data_faults}
    assert faults == {(tag, "stale") for tag in TABLE.columns[1:]}


def test_an_earlier_healthy_period_is_read_and_takes_nothing_that_the_historian_dropped(tmp_path):
    historian, now = Historian(TABLE), START + 3 * DAY
    with service_of(TEXT, historian, tmp_path) as service:
        poll(service, now)
    historian.hold(TABLE.filter(now - 5 * HOUR < TIME))
    with service_of(furnace_table(RUN, healthy=DAY), historian, tmp_path) as service:
        assert poll(service, now).first == START
        assert service.history("f1").ledger.windows["known_s"].sum() == DAY.total_seconds()
