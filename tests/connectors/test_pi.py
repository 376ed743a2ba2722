import pytest

from fluewatch_connectors import SourceError, SourceUnavailableError
from tests.support.historians import minute, rows_of, secret
from tests.support.historians.pi import TOKEN, Pi, item


@pytest.fixture
def own(tmp_path):
    """A server that the test may change."""
    with Pi(tmp_path) as server:
        server.points["FT101"] = [item(minute(n), float(n)) for n in range(10)]
        yield server


TEN = [(n, n) for n in range(10)]


def test_a_bearer_token_is_read_anew_for_each_request(own, connect, tmp_path):
    token = secret(tmp_path, "expired-token", "token")
    source = connect(own.table(), username=None, password=None, token=token)
    with pytest.raises(SourceError, match=r"refused the login .*Bearer \*\*\*"):
        rows_of(source, "FT101")
    secret(tmp_path, TOKEN, "token")
    assert rows_of(source, "FT101") == TEN


def test_states_flags_and_errors(own, connect):
    errors = [{"FieldName": "Value", "Message": ["Calculation failed."]}]
    own.points["X"] = [
        item(minute(0), {"Name": "Open", "Value": 1, "IsSystem": False}),
        item(minute(1), {"Name": "I/O Timeout", "Value": 246, "IsSystem": True}),
        item(minute(2), 5.0, Questionable=True),
        item(minute(3), 6.0, Substituted=True),
        item(minute(4), 7.0, Errors=errors),
        item(minute(5), "Calc Failed"),
        item(minute(6), {"Name": "No Data", "Value": 248, "IsSystem": True}, False),
    ]
    values = [value for _, value in rows_of(connect(own.table()), "X")]
    assert values == [1, None, None, 6, None, None, None]


def test_a_flat_tag_has_its_value_at_the_first_request(own, connect):
    own.points["FLAT"] = [item(minute(-5000), 3.0)]
    assert rows_of(connect(own.table()), "FLAT", look_back=9000) == [(-5000, 3)]
    assert sum(path.endswith("/recorded") for path, _ in own.requests) == 1


def test_a_reply_that_is_cut_without_a_sign_loses_nothing(own, connect):
    own.silent_limit = 3
    assert rows_of(connect(own.table()), "FT101") == TEN


def test_of_values_at_one_time_the_last_stands_even_across_a_page_edge(own, connect):
    own.points["X"] = [item(minute(t), n) for n, t in enumerate([-1, 1, 2, 2, 3])]
    assert rows_of(connect(own.table(), page_size=3), "X") == [(-1, 0), (1, 1), (2, 3), (3, 4)]


@pytest.mark.parametrize(
    "mishap",
    [
        (200, {"Items": [], "WebException": {"StatusCode": 500, "Errors": ["Archive offline."]}}),
        (200, {"Items": [item(minute(0), 99.0)], "Errors": ["Archive offline."]}),
        (200, {"Items": [{"Errors": [{"FieldName": "Value", "Message": ["Archive offline."]}]}]}),
        (502, {"Errors": ["Archive offline."]}),
    ],
)
def test_a_fault_inside_a_reply_is_retried_and_never_taken_for_no_data(own, connect, mishap):
    own.mishaps = [mishap] * 3
    source = connect(own.table(), retries=1)
    with pytest.raises(SourceUnavailableError, match="Archive offline"):
        rows_of(source, "FT101")
    assert rows_of(source, "FT101") == TEN


def test_a_server_that_ignores_the_start_time_does_not_loop(own, connect):
    own.mishaps = [(200, {"Items": [item(minute(0), 1.0), item(minute(1), 2.0)]})] * 10
    with pytest.raises(SourceError, match="same page again"):
        rows_of(connect(own.table(), page_size=2), "FT101")


def test_a_point_that_was_made_again_is_found_again(own, connect):
    source = connect(own.table())
    rows_of(source, "FT101")
    own.id_prefix = "F2DP"
    assert rows_of(source, "ft101") == rows_of(source, "FT101") == TEN


def test_a_tag_may_be_a_path(own, connect):
    attribute = "\\\\AF\\Mill\\Furnace 1|Gas flow"
    own.points[attribute] = [item(minute(1), 8.0)]
    source = connect(own.table())
    assert rows_of(source, attribute) == [(1, 8)]
    assert rows_of(source, "\\\\PISRV\\FT101") == TEN
    with pytest.raises(SourceError, match="no tag"):
        rows_of(source, f"{attribute}s")


def test_a_large_archive_is_listed_whole_but_not_for_a_hint(own, connect):
    own.points |= {f"P{n:04}": [] for n in range(2500)} | {"ZT900": []}
    source = connect(own.table())
    with pytest.raises(SourceError, match="did you mean 'ZT900'"):
        rows_of(source, "ZT9OO")
    assert not any("startIndex" in query for _, query in own.requests)
    assert source.tags() == sorted(own.points)


def test_a_wrong_archive_or_address_is_named(own, connect):
    with pytest.raises(SourceError, match="no data_server 'PISERV'; did you mean 'PISRV'"):
        rows_of(connect(own.table(), data_server="PISERV"), "FT101")
    with pytest.raises(SourceError, match="usually ends in /piwebapi"):
        rows_of(connect(own.table(), url=own.table()["url"].removesuffix("/piwebapi")), "FT101")


def test_a_server_may_refuse_a_large_max_count(own, connect):
    own.most_items = 4
    own.points |= {f"P{n}": [] for n in range(9)}
    source = connect(own.table())
    assert rows_of(source, "FT101") == TEN
    assert source.tags() == sorted(own.points)
    own.requests.clear()
    rows_of(source, "FT101")
    assert all(int(query["maxCount"]) <= 4 for _, query in own.requests)


def test_step_and_units_are_those_of_the_point_or_attribute(own, connect):
    attribute = "\\\\AF\\Mill\\Furnace 1|Gas flow"
    own.points |= {attribute: [], "ON": []}
    own.properties = {
        "FT101": {"EngineeringUnits": "Nm3/h"},
        attribute: {"Step": True, "DefaultUnitsNameAbbreviation": "m3/h"},
        "ON": {"PointType": "Digital", "EngineeringUnits": ""},
    }
    source = connect(own.table())
    assert [source.is_step(tag) for tag in own.points] == [False, True, True]
    assert list(source.units(list(own.points)).values()) == [["Nm3/h"], ["m3/h"], []]
