import random
import tomllib
from pathlib import Path

import pytest

from fluewatch_connectors import SourceError
from fluewatch_connectors.server.http import JsonClient
from tests.support.historians import USER, minute, rows_of
from tests.support.historians.influx import ROW_LIMIT, nanoseconds


def at(n):
    return nanoseconds(minute(n))


@pytest.fixture
def plain(influxdb, connect):
    """A source with no quality, on a measurement that the test wrote."""

    def source(measurement, **changes):
        table = influxdb.table("wide") | {"quality_field": None, "good_quality": None}
        return connect(table, measurement=measurement, **changes)

    return source


def test_two_furnaces_in_one_measurement_are_never_mixed(influxdb, plain):
    influxdb.write(
        f"lines,line={line} gas={line * 100 + n} {at(n + line / 10)}"
        for n in range(3)
        for line in (1, 2)
    )
    with pytest.raises(SourceError, match=r"several series at once, with line = '1', '2'.*where"):
        rows_of(plain("lines"), "gas")
    assert rows_of(plain("lines", where={"line": "2"}), "gas") == [
        (0.2, 200),
        (1.2, 201),
        (2.2, 202),
    ]
    with pytest.raises(SourceError, match="nothing where line is '22'; did you mean '2'"):
        rows_of(plain("lines", where={"line": "22"}), "gas")


def test_two_series_with_one_sample_each_are_not_mixed(influxdb, plain):
    influxdb.write([f"twins,line=1 gas=1 {at(0)}", f"twins,line=2 gas=2 {at(0)}"])
    with pytest.raises(SourceError, match="several series"):
        rows_of(plain("twins"), "gas")


def test_a_series_may_follow_another(influxdb, plain):
    influxdb.write(f"moved,host={host} gas={n} {at(n)}" for n, host in enumerate("aabb"))
    assert rows_of(plain("moved"), "gas") == [(0, 0), (1, 1), (2, 2), (3, 3)]


def test_a_standby_collector_may_take_over_and_hand_back(influxdb, plain):
    influxdb.write(
        f"standby,host={host} gas={n * n} {at(n)}" for n, host in enumerate("aaabbbaaba")
    )
    assert rows_of(plain("standby"), "gas") == [(n, n * n) for n in range(10)]


def test_two_collectors_may_write_the_same_values(influxdb, plain):
    influxdb.write(f"both,host={host} gas={n % 7} {at(n)}" for n in range(60) for host in "ab")
    assert rows_of(plain("both"), "gas") == [(n, n % 7) for n in range(60)]


@pytest.mark.parametrize(
    ("minutes", "offset", "is_refused"), [(3, 0, False), (3, 400, True), (40, 30, True)]
)
def test_noise_is_allowed_for_in_a_handover_only(influxdb, plain, minutes, offset, is_refused):
    noise, name = random.Random(1).gauss, f"handover{minutes}_{offset}"
    samples = [("a", n / 6, 4000) for n in range(360)]
    samples += [("b", 10.1 + n / 6, 4000 + offset) for n in range(6 * minutes)]
    influxdb.write(f"{name},host={host} gas={noise(gas, 20)} {at(n)}" for host, n, gas in samples)
    if is_refused:
        with pytest.raises(SourceError, match="host = 'a', 'b', and their values differ"):
            rows_of(plain(name), "gas")
    else:
        assert len(rows_of(plain(name), "gas")) == len(samples)


def test_shards_in_which_a_field_is_text_are_read_too(influxdb, plain):
    week, source = 7 * 1440, plain("retyped", quality_field="q", good_quality=1)
    influxdb.write([f"retyped gas=1.5,q=1i {at(0)}"])
    assert rows_of(source, "gas") == [(0, 1.5)]
    for n, gas in enumerate(['"2.5",q="1"', '"I/O",q="1"', "3i,q=1", "true,q=1"], 1):
        influxdb.write([f"retyped gas={gas} {at(n * week)}"])
    assert [value for _, value in rows_of(source, "gas", end=5 * week)] == [1.5, 2.5, None, 3, 1]


GOOD = '"The operation succeeded. StatusGood (0x0)"'
BAD = '"There has been a failure in the sensor. StatusBadSensorFailure (0x808C0000)"'


@pytest.fixture
def telegraf(influxdb, connect):
    """The recipe, on a measurement that the test wrote in the layout of Telegraf's inputs."""
    recipe = Path(__file__).parents[2] / "config/influxdb-telegraf.toml"
    table = tomllib.loads(recipe.read_text())["sources"]["plc"] | {"token": None}
    login = {key: influxdb.table()[key] for key in ("url", "username", "password")}
    return lambda measurement, **changes: connect(table | login, measurement=measurement, **changes)


def node_line(measurement, node, n, value, quality=GOOD, host="gate1"):
    field = "" if value is None else f"{node}={value},"
    fields = f'{field}Quality={quality},DataType="Double"'
    return rf"{measurement},host={host},id=ns\=3;s\=F1.{node} {fields} {at(n)}"


def test_a_bad_status_with_no_value_ends_the_last_good_value(influxdb, telegraf):
    gas = [(-600, 5, GOOD), (-500, None, BAD), (1, 6, '"OK (0x0)"'), (2, None, BAD), (3, 6, BAD)]
    influxdb.write(node_line("plc", "FT101", *point) for point in gas)
    influxdb.write(node_line("plc", "FT201", n, 50) for n in (1, 2, 3))
    influxdb.write([node_line("plc", "AT301", 1.5, None, BAD)])
    influxdb.write([node_line("plc", "FT101", 4, 7, host="gate2")])
    source = telegraf("plc")
    found = rows_of(source, "FT101", look_back=700)
    assert found == [(-500, None), (1, 6), (2, None), (3, None), (4, 7)]
    assert rows_of(telegraf("plc"), "FT101", -9, 0, look_back=700) == [(-500, None)]
    assert rows_of(source, "FT201") == [(1, 50), (2, 50), (3, 50)]
    assert source.bad_codes("FT101") == [BAD.strip('"')]


def test_only_the_rows_of_a_tags_own_node_are_fetched(influxdb, telegraf, monkeypatch):
    influxdb.write(node_line("nodes", f"T{node}", n, node) for node in range(50) for n in range(60))
    get, fetched = JsonClient.get, []

    def counting(client, route, parameters):
        document = get(client, route, parameters)
        if parameters["q"].startswith("SELECT"):
            fetched.extend(len(s["values"]) for s in document["results"][0].get("series", []))
        return document

    monkeypatch.setattr(JsonClient, "get", counting)
    assert rows_of(telegraf("nodes"), "T7") == [(n, 7) for n in range(60)]
    assert 60 <= sum(fetched) < 70


def test_a_tag_with_many_values_loses_no_sample(influxdb, telegraf):
    influxdb.write(f"batches,batch=b{n} gas={n},Quality={GOOD} {at(n)}" for n in range(100))
    source = telegraf("batches")
    for start, end in [(0, 5), (0, 30), (0, 100), (95, 100)]:
        assert rows_of(source, "gas", start, end, 0) == [(n, n) for n in range(start, end)]


def test_the_layouts_of_telegrafs_modbus_and_mqtt_inputs(influxdb, telegraf):
    influxdb.write(
        [
            f"modbus,host=gate1,name=plc,slave_id=1,type=holding_register FT101=5,AT301=2i {at(1)}",
            f"mqtt_consumer,host=gate1,topic=f1/gas value=6 {at(1)}",
            f"mqtt_consumer,host=gate1,topic=f1/air value=60 {at(1)}",
        ]
    )
    no_quality = {"quality_field": None, "good_quality": None}
    assert rows_of(telegraf("modbus", **no_quality), "FT101") == [(1, 5)]
    assert rows_of(telegraf("mqtt_consumer", tag_key="topic", **no_quality), "f1/gas") == [(1, 6)]


def test_quality_may_be_a_tag_with_words(influxdb, plain):
    words = ["Good", "Bad", "GOOD", "Bad"]
    influxdb.write(f"worded,status={word} gas=5 {at(n)}" for n, word in enumerate(words))
    source = plain("worded", quality_field="status", good_quality=["good"])
    assert rows_of(source, "gas") == [(0, 5), (1, None), (2, 5), (3, None)]


def test_integers_switches_and_texts(influxdb, plain):
    influxdb.write(
        [f'typed count=3i,on=true,text="1.5" {at(0)}', f'typed on=false,text="I/O" {at(1)}']
    )
    source = plain("typed")
    assert rows_of(source, "count") == [(0, 3)]
    assert rows_of(source, "on") == [(0, 1), (1, 0)]
    assert rows_of(source, "text") == [(0, 1.5), (1, None)]


def test_a_page_of_other_fields_rows_does_not_end_the_read(influxdb, plain):
    influxdb.write(f"sparse other=1,quality=1 {at(n / 10)}" for n in range(3 * ROW_LIMIT))
    influxdb.write([f"sparse gas=9,quality=1 {at(50)}"])
    source = plain("sparse", quality_field="quality", good_quality=1)
    assert rows_of(source, "gas") == [(50, 9)]


def test_of_samples_within_one_microsecond_the_last_stands(influxdb, plain):
    influxdb.write(f"fine gas={n} {at(0) + n * 400}" for n in range(5))
    assert [value for _, value in rows_of(plain("fine", page_size=4), "gas")] == [2, 4]


def test_more_names_than_the_server_gives_at_once_are_listed(influxdb, plain):
    names = [f"T{n:03}" for n in range(2 * ROW_LIMIT + 5)]
    influxdb.write(f"many,name={name} value=1,{name}=1 {at(0)}" for name in names)
    assert plain("many", tag_key="name").tags() == names
    assert plain("many").tags() == [*names, "value"]


def test_another_retention_policy(influxdb, plain):
    influxdb.execute('CREATE RETENTION POLICY "long term" ON mill DURATION INF REPLICATION 1')
    influxdb.write([f"kept,name=gas value=7 {at(1)}"], rp="long term")
    source = plain("kept", tag_key="name", retention_policy="long term")
    assert rows_of(source, "gas") == [(1, 7)]
    assert source.tags() == ["gas"]


def test_a_tag_in_another_retention_policy_is_no_misspelt_tag(influxdb, plain):
    influxdb.execute("CREATE RETENTION POLICY yearly ON mill DURATION INF REPLICATION 1")
    influxdb.write([f"aside value=7 {at(1)}"], rp="yearly")
    for source, tag in [(plain(None), "aside"), (plain("aside"), "value")]:
        with pytest.raises(
            SourceError, match="'aside' has no data in the default retention policy"
        ):
            rows_of(source, tag)
    with pytest.raises(
        SourceError, match=r"in the retention policy 'yearly'; set retention_policy"
    ):
        rows_of(plain("wide", retention_policy="yearly"), "STEADY")
    assert rows_of(plain(None, retention_policy="yearly"), "aside") == [(1, 7)]


@pytest.mark.parametrize(
    ("layout", "change", "message"),
    [
        ("long", {"measurement": "lung"}, "no measurement 'lung'; did you mean 'long'"),
        ("long", {"field": "Value"}, "no field 'Value'; did you mean 'value'"),
        ("long", {"tag_key": "nam"}, "no tag key 'nam'; did you mean 'name'"),
        ("long", {"where": {"site": "a"}}, "no tag key 'site'"),
        ("wide", {"quality_field": "qualiti"}, "no field 'qualiti'; did you mean 'quality'"),
        (
            "wide",
            {"retention_policy": "auto"},
            "retention policy not found: auto",
        ),
        ("wide", {"database": "other"}, f"refused the login.*{USER}"),
        ("measurements", {"field": "val"}, "no field 'val'; did you mean 'value'"),
        ("measurements", {"quality_field": "qualiti"}, "no field 'qualiti'"),
    ],
)
def test_a_misspelt_name_is_an_error_and_not_an_empty_history(
    influxdb, connect, layout, change, message
):
    with pytest.raises(SourceError, match=message):
        rows_of(connect(influxdb.table(layout), **change), "STEADY")


@pytest.mark.parametrize("quirk", ["lists only recent names", "refuses all time"])
def test_names_are_found_on_a_server_that_acts_like_version_3(
    influxdb, connect, monkeypatch, quirk
):
    get = JsonClient.get

    def with_quirk(client, route, parameters):
        if parameters["q"].startswith("SHOW TAG"):
            has_time = "time >" in parameters["q"]
            if quirk == "refuses all time" and has_time:
                return {"error": "Query would exceed file limit"}
            if quirk == "lists only recent names" and not has_time:
                return {"results": [{"statement_id": 0}]}
        return get(client, route, parameters)

    monkeypatch.setattr(JsonClient, "get", with_quirk)
    assert "LATER" in connect(influxdb.table()).tags()
