"""The service's findings are those of `analyze`, however it was polled and restarted."""

import polars as pl
import pytest

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted
from tests.support.documents import summary_json
from tests.support.plants import START, history_of, readings, scenario
from tests.support.service import MINUTE, Historian, assert_same_findings, poll, service_of

TIME = pl.col("time")


def assert_as_analyzed(service, text, table):
    live, batch = summary_json(service.history("f1")), summary_json(history_of(text, table))
    assert_same_findings(live["findings"], batch["findings"])
    assert live["data_quality"] == batch["data_quality"]
    assert live["energy_gj"] == pytest.approx(batch["energy_gj"])
    assert live["leak"]["fraction"] == pytest.approx(batch["leak"]["fraction"])
    return live


def test_through_a_leak_a_shutdown_and_a_frozen_tag_with_a_restart_each_day(tmp_path):
    run = scenario(
        days=5, faults=(Planted("leak", 0.1, onset=2 * DAY),), shutdowns=((3 * DAY, 14 * HOUR),)
    )
    is_frozen = TIME.is_between(START + 100 * HOUR, START + 112 * HOUR)
    table = readings(run).with_columns(pl.when(~is_frozen).then("TT402").forward_fill())
    text, files, ids = furnace_table(run, healthy=1.5 * DAY), Historian(table, is_file=True), set()
    for day in range(5):
        with service_of(text, files, tmp_path) as service:
            for minutes in range(157, 1440, 157):
                files.hold_until(now := START + day * DAY + minutes * MINUTE)
                status = poll(service)
                if now > START + 2.5 * DAY:
                    (finding,) = status.diagnosis.findings
                    ids.add((finding.key, finding.since, finding.until))
                if START + 108 * HOUR < now < START + 112 * HOUR:
                    assert [(f.tag, f.reason) for f in status.data_faults] == [("TT402", "frozen")]
            live = assert_as_analyzed(service, text, table.filter(now >= TIME))
    assert len(ids) == 1
    assert [finding["causes"][0] for finding in live["findings"]] == ["recuperator_leak"]
    assert "frozen" in [fault["reason"] for fault in live["data_quality"]]


def test_after_a_restart_on_more_history_than_is_diagnosed_at_once(tmp_path):
    leak = Planted("leak", 0.1, onset=85 * DAY, lasts=10 * DAY)
    run = scenario(days=100, step=10 * MINUTE, faults=(leak,))
    text, table = furnace_table(run, healthy=5 * DAY), readings(run)
    text = text.replace("[furnaces.f1]", '[furnaces.f1]\nwindow = "30 min"')
    with service_of(text, Historian(table, is_file=True), tmp_path) as service:
        poll(service)
    with service_of(text, Historian(table, is_file=True), tmp_path) as service:
        live = assert_as_analyzed(service, text, table)
    assert [finding["causes"][0] for finding in live["findings"]] == ["recuperator_leak"]
