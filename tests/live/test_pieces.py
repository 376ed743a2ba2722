"""Pieces in the running service: the store, the API, the page and the outputs."""

import csv
import io
from dataclasses import replace

import polars as pl
import pytest
from fastapi.testclient import TestClient
from polars.testing import assert_frame_equal

from fluewatch.engine.clock import HOUR
from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.fuel_use.records import StoredRecords
from fluewatch.outputs.fuel_metrics import FuelMetrics, FuelModels
from fluewatch.outputs.summary_points import Summaries
from fluewatch.web.routes.app import build_app
from fluewatch_connectors.memory import MemorySource
from tests.support import slabs
from tests.support.influxdb import influxdb
from tests.support.plants import START, plant_from
from tests.support.service import (
    assert_same_ledger,
    influx_query,
    influx_write,
    poll,
    service_of,
    stored_in,
)
from tests.support.steady import during, minute

N, TIME, END = pl.col("n"), pl.col("time"), minute(900)
READINGS = slabs.readings(900, during(260, 355, 400.0, 1000.0))
SLABS = slabs.slabs(
    [*range(0, 261, 10), *range(355, 900, 10)],
    order=pl.when(N < 40).then(pl.lit("007")).otherwise(pl.lit("=<b>8")),
    route=pl.format("r{}", N),
)
TEXT = slabs.plant_text(f'{slabs.TABLE}\nexport = ["order", "route"]')
API = "/api/v1/furnaces/f1"


class Mill(MemorySource):
    def __init__(self, pieces=SLABS):
        self.hold(END, pieces)

    def hold(self, now, pieces, since=START):
        kept = (table.filter(TIME.is_between(since, now)) for table in (READINGS, pieces))
        vars(self).update(vars(slabs.source_of(*kept)))


def assert_store_is_of(pieces, folder):
    feed = Feed.of(plant_from(TEXT), "f1", Mill(pieces))
    expected = integrate(feed.furnace, feed.read(START, END), START, END)
    with stored_in(folder) as stored:
        assert_frame_equal(
            stored.events.read("piece", START, END), expected.events.filter(kind="piece")
        )
        assert_same_ledger(stored.windows(START, END), expected)


def test_late_corrected_and_repeated_rows_leave_the_store_as_one_reading_would(tmp_path):
    moved = SLABS[10].with_columns(time=TIME + HOUR / 4, KG=2500.0)
    relabelled = SLABS[5].with_columns(order=pl.lit("008"))
    mill, final = Mill(), pl.concat([SLABS, moved, SLABS[12], relabelled])
    with service_of(TEXT, mill, tmp_path) as service:
        for now, pieces in (
            (200, SLABS[:15]),
            (330, SLABS),
            (500, SLABS.filter(pl.col("slab") != "00020")),
        ):
            mill.hold(minute(now), pieces)
            poll(service, minute(now))
        mill.hold(END, final[:-1])
        poll(service, END)
    mill.hold(END, final)
    with service_of(TEXT, mill, tmp_path) as service:
        poll(service, END)
        assert slabs.reported(StoredRecords(service, "f1")).total.product_t == pytest.approx(164.5)
    assert_store_is_of(final, tmp_path)


def test_no_piece_is_lost_when_an_export_replaces_the_last(tmp_path):
    mill = Mill()
    with service_of(TEXT, mill, tmp_path) as service:
        for since, now in ((0, 500), (501, 900)):
            mill.hold(minute(now), SLABS, minute(since))
            poll(service, minute(now))
        found = slabs.reported(StoredRecords(service, "f1")).pieces
    expected = slabs.reported(slabs.records_of(READINGS, SLABS, TEXT)).pieces
    assert [p.fuel_gj for p in found] == pytest.approx([p.fuel_gj for p in expected])


def test_the_pieces_keep_their_fuel_when_the_windows_are_dropped(tmp_path):
    expected = slabs.reported(slabs.records_of(READINGS, SLABS, TEXT)).pieces
    with service_of(TEXT, Mill(), tmp_path) as service:
        poll(service, END)
        service._watchers["f1"].results._stored.drop_windows(END)
        assert len(service.history("f1", keep_windows=True).ledger.windows) < 30
        found = slabs.reported(StoredRecords(service, "f1")).pieces
    for key in ("heating_gj", "holding_gj", "delay_gj"):
        assert [getattr(p, key) for p in found] == pytest.approx(
            [getattr(p, key) for p in expected]
        )
    assert sum(p.delay_gj for p in found[1:]) == pytest.approx(
        0.4 * slabs.GJ_PER_H * 95 / 60, rel=1e-4
    )


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with service_of(TEXT, Mill(), tmp_path_factory.mktemp("mill")) as running:
        poll(running, END)
        yield running


@pytest.fixture(scope="module")
def client(service):
    return TestClient(build_app(service))


def test_the_api_gives_groups_pieces_and_a_statement(client):
    report = client.get(f"{API}/pieces?by=order,shift&from=2026-03-02T02:00").json()
    names = [each["name"] for each in report["groups"]]
    assert names == [
        "007 / 06:00–14:00",
        "007 / 22:00–06:00",
        "=<b>8 / 06:00–14:00",
        "=<b>8 / 14:00–22:00",
    ]
    whole_gj = client.get(f"{API}/balance?from=2026-03-02T02:00").json()["fuel_burnt_gj"]
    allocated_gj = sum(each["fuel_gj"] for each in report["groups"])
    assert allocated_gj + report["unallocated_gj"] == pytest.approx(whole_gj)
    (piece,) = client.get(f"{API}/pieces?find=00050&list=true").json()["pieces"]
    assert piece["fuel_gj"] == pytest.approx(slabs.GJ_PER_H / 6, rel=1e-4)
    statement = client.get(f"{API}/order", params={"order": "=<b>8"}).json()
    assert statement["total"]["co2_t"] == pytest.approx(42 * piece["co2_t"])
    document = client.get(f"{API}/order.html", params={"order": "=<b>8"}).text
    assert "Order =&lt;b&gt;8" in document
    assert "only the fuel burnt in this furnace" in document
    assert "did you mean 'order'" in client.get(f"{API}/pieces?by=ordre").json()["detail"]


def test_labels_are_no_formulas_in_a_spreadsheet(client):
    for query in ("", "?by=order"):
        text = client.get(f"{API}/pieces.csv{query}").content.decode("utf-8-sig")
        assert {row["label:order"] for row in csv.DictReader(io.StringIO(text))} == {
            "007",
            "'=<b>8",
        }


def test_the_page_finds_an_order_outside_its_period(client):
    query = {"furnace": "f1", "view": "fuel", "period": "shift"}
    page = client.get("/", params=query | {"find": "007", "by": "route"}).text
    assert "Fuel and CO2 by route" in page
    assert "40 pieces" in page
    assert "order.html?order=007" in page
    page = client.get("/", params=query | {"find": '"><i>'}).text
    assert "No stored piece has" in page
    assert "<i>" not in page


def test_only_listed_labels_are_exported_and_only_so_many_values(service):
    samples = FuelMetrics(service).samples("f1", service.status("f1"))
    grams = {
        (t["label"], t["value"]): v for name, t, v in samples if name == "pieces_product_grams"
    }
    # The first six were charged before the data began.
    assert (grams["order", "007"], grams["route", "(other)"]) == (34 * 2e6, 26 * 2e6)
    assert sum(label == "route" for label, _ in grams) == 51

    stored, diagnosis = service._watchers["f1"].results._stored, service.status("f1").diagnosis
    lines = Summaries(service, stored, diagnosis, FuelModels(service)).lines(START, END, START)
    days = [x for x in lines if x.startswith("fluewatch_summary_pieces") and ",per=day " in x]
    assert len(days) == 2 + 51
    (line,) = (x for x in days if r"label=order,value=\=<b>8," in x)
    assert "product_kg=84000.0," in line

    plain = diagnosis.furnace.model_copy(
        update={"pieces": diagnosis.furnace.pieces.model_copy(update={"export": ()})}
    )
    summaries = Summaries(service, stored, replace(diagnosis, furnace=plain), FuelModels(service))
    assert not any("_pieces" in line for line in summaries.lines(START, END, START))


@pytest.mark.slow
def test_influxdb_gives_an_orders_fuel_per_tonne(service, tmp_path):
    stored, diagnosis = service._watchers["f1"].results._stored, service.status("f1").diagnosis
    summaries = Summaries(service, stored, diagnosis, FuelModels(service))
    query = (
        "SELECT sum(fuel_j) / sum(product_kg) / 1000000 AS gj_per_t FROM fluewatch_summary_pieces "
        """WHERE per = 'hour' AND "label" = 'order' AND "value" = '=<b>8'"""
    )
    with influxdb(tmp_path) as url:
        influx_query(url, "CREATE DATABASE mill")
        influx_write(url, summaries.lines(START, END, START))
        (row,) = influx_query(url, query)
    assert row["gj_per_t"] == pytest.approx(slabs.GJ_PER_H / 12, rel=1e-4)
