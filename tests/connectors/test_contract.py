"""What every source promises."""

import logging
import traceback
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from fluewatch_connectors import (
    SAMPLE_SCHEMA,
    Extent,
    LoginRefusedError,
    SourceError,
    SourceUnavailableError,
)
from fluewatch_connectors.server import faults, login
from tests.support.historians import PASSWORD, USER, minute, rows_of, secret
from tests.support.historians.history import ODD_TAG, TRAPS, all_samples
from tests.support.processes import wait_for

STEADY = [(-10, 90), (0, 100), (10, 110), (20, 120), (30, 130), (40, 140), (50, 150)]
LOOK_BACK = timedelta(minutes=15)
NETWORKED = ["influxdb", "opcua", "pi", "postgresql"]


@pytest.fixture
def source(any_table, connect):
    return connect(any_table)


@pytest.fixture
def server(request):
    return request.getfixturevalue(request.param)


def on(servers):
    return pytest.mark.parametrize("server", servers, indirect=True)


def test_a_period_has_its_start_but_not_its_end_and_is_led_by_one_sample(source):
    assert rows_of(source, "STEADY", 0, 60) == STEADY
    assert rows_of(source, "STEADY", 5, 21, look_back=600) == STEADY[1:4]


def test_the_value_that_precedes_the_period_is_fetched_from_as_far_as_the_reach(source):
    assert rows_of(source, "FLAT", look_back=2000) == [(-2000, 7)]
    assert rows_of(source, "FLAT", look_back=7 * 1440) == [(-2000, 7)]
    assert rows_of(source, "FLAT", look_back=1999) == []


def test_more_samples_than_a_page_holds_each_come_exactly_once(source):
    samples = source.read(["DENSE"], minute(0), minute(60), LOOK_BACK)["DENSE"]
    assert samples.schema == SAMPLE_SCHEMA
    assert samples.rows() == [(time, value) for time, value, _ in TRAPS["DENSE"]]


@pytest.mark.parametrize("count", [99, 100, 101, 199])
def test_a_period_may_end_on_a_page_edge(source, count):
    samples = source.read(["DENSE"], minute(0), TRAPS["DENSE"][count].time, LOOK_BACK)["DENSE"]
    assert samples["value"].to_list() == [n / 8 for n in range(count)]


def test_an_empty_reply_is_an_empty_frame(source):
    found = source.read(["LATER", "STEADY"], minute(0), minute(60), LOOK_BACK)
    assert found["LATER"].is_empty()
    assert found["LATER"].schema == SAMPLE_SCHEMA
    assert len(found["STEADY"]) == len(STEADY)


def test_bad_quality_is_unknown_however_plausible_its_number(source):
    assert rows_of(source, "FAULTY") == [(1, 850), (2, None), (3, 852)]
    assert rows_of(source, "FAULTY", start=2.5) == [(2, None), (3, 852)]


def test_an_unknown_tag_is_an_error_that_names_the_nearest(source):
    with pytest.raises(SourceError, match="no tag 'STEDY'; did you mean 'STEADY'") as caught:
        source.read(["FLAT", "STEDY"], minute(0), minute(60), LOOK_BACK)
    assert not isinstance(caught.value, SourceUnavailableError)


def test_a_tag_name_stays_data(source):
    assert rows_of(source, ODD_TAG) == [(4, 42)]
    for tag in ("x' OR '1'='1", 'x" FROM "long" --', "x\\' OR 1=1 --\n\\", "STEAD*", "STEAD%"):
        with pytest.raises(SourceError, match="no tag") as caught:
            rows_of(source, tag)
        assert repr(tag) in str(caught.value)


def test_a_period_may_be_given_in_any_zone(source):
    start, end = (minute(n).astimezone(ZoneInfo("Asia/Kolkata")) for n in (0, 60))
    values = source.read(["STEADY"], start, end, LOOK_BACK)["STEADY"]["value"]
    assert values.to_list() == [value for _, value in STEADY]


def test_all_tags_are_listed(source):
    assert source.tags() == sorted(all_samples())


def test_many_threads_share_one_source(source):
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda n: rows_of(source, "STEADY", n % 6 * 10), range(12)))
    assert results == [STEADY[n % 6 :] for n in range(12)]


@on(NETWORKED)
def test_opening_and_extent_do_not_touch_the_server(server, connect):
    before = server.relay.connections
    source = connect(server.table())
    assert source.extent(["STEADY"]) == Extent()
    assert server.relay.connections == before
    rows_of(source, "STEADY")
    assert server.relay.connections > before


@on(NETWORKED)
def test_a_refused_login_is_not_retried_and_no_secret_is_shown(
    server, connect, tmp_path, caplog, capfd, monkeypatch
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(faults, "backoff_s", lambda _: pytest.fail("the login was tried again"))
    wrong = "wr0ng-s3cret"
    source = connect(server.table(), password=secret(tmp_path, wrong))
    with pytest.raises(SourceError, match="refused the login") as caught:
        rows_of(source, "STEADY")
    assert not isinstance(caught.value, SourceUnavailableError)

    secret(tmp_path, PASSWORD)
    assert rows_of(source, "STEADY") == STEADY
    shown = "".join([*traceback.format_exception(caught.value), caplog.text, *capfd.readouterr()])
    for password in (wrong, PASSWORD):
        assert password not in shown
        assert b64encode(f"{USER}:{password}".encode()).decode() not in shown


@on(NETWORKED)
def test_a_refused_login_is_sent_once_an_hour_however_many_ask(
    server, connect, tmp_path, monkeypatch
):
    source = connect(server.table(), password=secret(tmp_path, "wrong"))

    def sent_by_eight_furnaces():
        with ThreadPoolExecutor(8) as pool:
            errors = [job.exception() for job in [pool.submit(source.tags) for _ in range(8)]]
        assert all(isinstance(error, LoginRefusedError) for error in errors)
        return sum("the next try is in" not in str(error) for error in errors)

    assert sent_by_eight_furnaces() == 1
    with server.hanging():  # anything that was sent would now time out
        assert sent_by_eight_furnaces() == 0
        with pytest.raises(LoginRefusedError, match="next try is in 60 min"):
            source.tags()
    monkeypatch.setattr(login, "PAUSE_S", 0)
    with pytest.raises(LoginRefusedError) as caught:
        source.tags()
    assert "the next try" not in str(caught.value)


@pytest.mark.parametrize(
    ("server", "layout"),
    [("influxdb", ["long"]), ("influxdb", ["wide"]), ("opcua", []), ("pi", [])],
    indirect=["server"],
)
def test_a_span_that_is_refused_as_too_long_is_halved(server, layout, connect, monkeypatch):
    monkeypatch.setattr(faults, "backoff_s", lambda _: pytest.fail("it was asked for again"))
    source = connect(server.table(*layout))
    with server.refusing_more_than(timedelta(minutes=11)):
        assert rows_of(source, "STEADY") == STEADY
        assert [value for _, value in rows_of(source, "DENSE")] == [n / 8 for n in range(401)]
    with server.refusing_more_than(timedelta(hours=7)):
        assert rows_of(source, "FLAT", look_back=2500) == [(-2000, 7)]
    with (
        server.refusing_more_than(timedelta(0)),
        pytest.raises(SourceError, match=r"file limit|413|TooLarge"),
    ):
        rows_of(source, "STEADY")


@on(NETWORKED)
def test_the_codes_of_rejected_samples_are_kept(server, connect):
    source = connect(server.table())
    rows_of(source, "FAULTY")
    rows_of(source, "STEADY")
    assert source.bad_codes("FAULTY") in (["0"], ["BadSensorFailure"], ["not Good"])
    assert source.bad_codes("STEADY") == []


@on(NETWORKED)
def test_a_secret_that_is_not_there_is_named(server, connect):
    source = connect(server.table(), password={"env": "FLUEWATCH_TEST_UNSET"})
    with pytest.raises(SourceError, match="FLUEWATCH_TEST_UNSET is not set"):
        rows_of(source, "STEADY")


def _once_it_answers(source):
    """On a loaded machine, a sound server may miss a short timeout too."""

    def attempt():
        try:
            return rows_of(source, "STEADY")
        except SourceUnavailableError:
            return None

    return wait_for(attempt, "an answer")


@on([*NETWORKED, "sqlite"])
def test_a_server_that_hangs_is_given_up_and_read_again_later(server, connect):
    source = connect(server.table(), timeout="0.7 s", retries=0)
    assert _once_it_answers(source) == STEADY
    with server.hanging():
        for _connection in ("that was open", "that is new"):
            with pytest.raises(SourceUnavailableError, match=r"timeout|locked"):
                rows_of(source, "STEADY")
    assert _once_it_answers(source) == STEADY


@on(NETWORKED)
def test_a_server_that_limits_the_rate_is_asked_again_after_a_wait(server, connect, monkeypatch):
    source, waits = connect(server.table()), []
    with ExitStack() as limit:
        limit.enter_context(server.limiting())
        with pytest.raises(SourceUnavailableError, match=r"(?i)too ?many"):
            rows_of(source, "STEADY")

        def lift_at_second_wait(attempt):
            waits.append(attempt)
            if attempt == 1:
                limit.close()
            return 0

        monkeypatch.setattr(faults, "backoff_s", lift_at_second_wait)
        assert rows_of(source, "STEADY") == STEADY
    assert waits == [0, 1]


@on([*NETWORKED, "sqlite"])
@pytest.mark.slow
def test_a_server_may_restart(server, connect):
    # asyncua may wait out the timeout on a line that is closed as soon as it is opened.
    noticing, unaware, late = (connect(server.table(), timeout="8 s") for _ in range(3))
    assert rows_of(noticing, "STEADY") == rows_of(unaware, "STEADY") == STEADY
    with server.down():
        for source in (noticing, late):
            with pytest.raises(SourceUnavailableError):
                rows_of(source, "STEADY")
    for source in (noticing, unaware, late):
        assert rows_of(source, "STEADY") == STEADY


@on(NETWORKED)
def test_closing_ends_the_retries(server, connect, monkeypatch):
    source, waits = connect(server.table()), []
    monkeypatch.setattr(faults, "backoff_s", lambda attempt: waits.append(attempt) or 3600)
    with server.limiting(), ThreadPoolExecutor(1) as pool:
        reading = pool.submit(rows_of, source, "STEADY")
        wait_for(lambda: waits, "the first wait")
        source.close()
        assert isinstance(reading.exception(90), SourceUnavailableError)
    with pytest.raises(SourceUnavailableError, match="closed"):
        rows_of(source, "STEADY")
