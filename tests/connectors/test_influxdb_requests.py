"""How much a read asks of InfluxDB."""

from datetime import timedelta

import pytest

from fluewatch_connectors import SourceError
from fluewatch_connectors.server.faults import BusyError
from fluewatch_connectors.server.http import JsonClient
from tests.support.historians import minute
from tests.support.historians.history import TRAPS

TAGS = ["STEADY", "FAULTY", "LATER"]


@pytest.fixture
def selects(monkeypatch):
    """Each request for samples. With a `refusal`, those of several statements get it."""

    class Selects(list):
        refusal = None

    get, asked = JsonClient.get, Selects()

    def noting(client, route, parameters):
        if parameters["q"].startswith("SELECT"):
            asked.append(parameters["q"])
            if asked.refusal and ";SELECT" in parameters["q"]:
                raise asked.refusal
        return get(client, route, parameters)

    monkeypatch.setattr(JsonClient, "get", noting)
    return asked


def assert_read(source, tags, start=0, end=60):
    found = source.read(tags, minute(start), minute(end), timedelta(0))
    for tag in tags:
        held = (s for s in TRAPS[tag] if minute(start) <= s.time < minute(end))
        assert found[tag].rows() == [(s.time, s.value if s.is_good else None) for s in held]


def test_tags_share_their_requests(influxdb, connect, selects):
    assert_read(connect(influxdb.table()), TAGS)
    assert len(selects) == 2  # the second shows that no reply was cut


def test_a_reply_shorter_than_an_earlier_one_is_not_asked_for_again(influxdb, connect, selects):
    assert_read(source := connect(influxdb.table()), ["DENSE"])
    selects.clear()
    assert_read(source, TAGS)
    assert len(selects) == 1


@pytest.mark.parametrize("end", [7.6, 7.7, 7.8, 7.9, 8.0, 8.1, 8.2, 8.3, 8.4, 8.5, 60])
def test_no_tag_loses_samples_where_the_server_cuts_a_shared_reply(influxdb, connect, end):
    source = connect(influxdb.table())
    for _ in range(2):  # the second time, it knows how many rows the server gives
        assert_read(source, ["FAULTY", "DENSE", "STEADY", "LATER"], end=end)


@pytest.mark.parametrize("refusal", [SourceError("HTTP 414"), BusyError("HTTP 500")])
def test_a_server_that_takes_one_statement_at_a_time(influxdb, connect, selects, refusal):
    source, selects.refusal = connect(influxdb.table(), retries=0), refusal
    for _ in range(2):
        assert_read(source, TAGS)
    assert sum(";SELECT" in each for each in selects) == 1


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
