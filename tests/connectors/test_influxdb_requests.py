"""How much a read asks of InfluxDB."""

from datetime import timedelta

import pytest

from fluewatch_connectors import SourceError
from fluewatch_connectors.server.faults import BusyError
from fluewatch_connectors.server.http import JsonClient
from tests.support.historians import minute
from tests.support.historians.history import TRAPS
from tests.support.historians.influx import nanoseconds

TAGS = ["STEADY", "FAULTY", "LATER"]


def is_for_several(query):
    return ";SELECT" in query or " OR " in query


@pytest.fixture
def selects(monkeypatch):
    """Each request for samples. With a `refusal`, those for several tags get it."""

    class Selects(list):
        refusal = None

    get, asked = JsonClient.get, Selects()

    def noting(client, route, parameters):
        if parameters["q"].startswith("SELECT"):
            asked.append(parameters["q"])
            if asked.refusal and is_for_several(parameters["q"]):
                raise asked.refusal
        return get(client, route, parameters)

    monkeypatch.setattr(JsonClient, "get", noting)
    return asked


def assert_read(source, tags, start=0, end=60):
    found = source.read(tags, minute(start), minute(end), timedelta(0))
    for tag in tags:
        held = (s for s in TRAPS[tag] if minute(start) <= s.time < minute(end))
        assert found[tag].rows() == [(s.time, s.value if s.is_good else None) for s in held]


@pytest.mark.parametrize("layout", ["long", "measurements"])
def test_tags_share_their_requests(influxdb, connect, selects, layout):
    assert_read(connect(influxdb.table(layout)), TAGS)
    assert len(selects) == 2  # the second shows that no reply was cut


def test_a_reply_shorter_than_an_earlier_one_is_not_asked_for_again(influxdb, connect, selects):
    assert_read(source := connect(influxdb.table()), ["DENSE"])
    selects.clear()
    assert_read(source, TAGS)
    assert len(selects) == 1


def test_a_short_read_of_tags_in_one_measurement_is_one_statement(influxdb, connect, selects):
    assert_read(source := connect(influxdb.table()), ["DENSE"])
    selects.clear()
    assert_read(source, ["DENSE", *TAGS], end=2)
    assert [each.count("SELECT") for each in selects] == [1]


@pytest.mark.parametrize("page_size", [2, 3, 5])
def test_no_tag_loses_samples_where_a_shared_page_ends_within_one_time(
    influxdb, connect, page_size
):
    tags, times = list("abcd"), [minute(n) for n in range(3)]
    influxdb.write(
        f"together,name={tag} value={n},quality=192i {nanoseconds(time)}"
        for n, time in enumerate(times)
        for tag in tags
    )
    source = connect(influxdb.table(), measurement="together", page_size=page_size)
    found = source.read(tags, minute(0), minute(60), timedelta(0))
    assert [found[tag].rows() for tag in tags] == [[*zip(times, range(3), strict=True)]] * 4


@pytest.mark.parametrize("end", [7.6, 7.7, 7.8, 7.9, 8.0, 8.1, 8.2, 8.3, 8.4, 8.5, 60])
def test_no_tag_loses_samples_where_the_server_cuts_a_shared_reply(influxdb, connect, end):
    source = connect(influxdb.table())
    for _ in range(2):  # the second time, it knows how many rows the server gives
        assert_read(source, ["FAULTY", "DENSE", "STEADY", "LATER"], end=end)


@pytest.mark.parametrize("refusal", [SourceError("HTTP 414"), BusyError("HTTP 500")])
@pytest.mark.parametrize("layout", ["long", "measurements"])
def test_a_server_that_takes_one_tag_at_a_time(influxdb, connect, selects, refusal, layout):
    source, selects.refusal = connect(influxdb.table(layout), retries=0), refusal
    for _ in range(2):
        assert_read(source, TAGS)
    assert sum(map(is_for_several, selects)) == 1


def test_a_server_that_asks_for_a_pause_gets_no_more_requests(influxdb, connect, selects):
    selects.refusal = BusyError("HTTP 429", wait_s=600)
    with pytest.raises(BusyError):
        assert_read(connect(influxdb.table()), TAGS)
    assert len(selects) == 1


def test_a_dense_tag_is_read_from_just_before_the_span(influxdb, connect, selects):
    source, reads = connect(influxdb.table()), []
    for _ in range(2):
        selects.clear()
        found = source.read(["DENSE"], minute(30), minute(31), timedelta(hours=1))["DENSE"]
        assert found["value"].to_list() == [n / 8 for n in range(248, 257)]
        reads.append(len(selects))
    assert reads == [2, 1]  # 16 minutes are two pages, and 2 minutes are one
    # Where it is no longer dense, its leading sample is still found.
    later = source.read(["DENSE"], minute(90), minute(91), timedelta(hours=1))["DENSE"]
    assert later["value"].to_list() == [50.0]
