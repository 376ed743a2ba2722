"""Points are checked by what a real InfluxDB holds after taking them."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import httpx
import polars as pl
import pytest

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.ledger import Ledger
from fluewatch.outputs import points
from fluewatch.outputs.finding_points import finding_lines, withdrawal_line
from fluewatch.outputs.line_protocol import lines_of, series_key
from fluewatch.record.identity import Kept, identified
from fluewatch.results.windows import WindowFigures
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted
from tests.support.documents import summary_json
from tests.support.influxdb import influxdb
from tests.support.influxql import influxql
from tests.support.plants import START, history_of, readings, scenario
from tests.support.prometheus import DEPLOY

MINUTE = timedelta(minutes=1)
STEADY_PLANT = """
[furnaces.f1]
[[furnaces.f1.fuels]]
preset = "natural_gas"
flow = { tag = "gas", unit = "Nm3/h" }
[furnaces.f1.signals]
air_flow = { tag = "air", unit = "Nm3/h" }
flue_temp_furnace = { tag = "flue", unit = "degC" }
product_flow = { tag = "steel", unit = "t/h" }
product_temp_in = { value = 20, unit = "degC" }
product_temp_out = { value = 1200, unit = "degC" }
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with influxdb(tmp_path_factory.mktemp("influxdb")) as url:
        influxql(url, "CREATE DATABASE fluewatch")
        yield url


@pytest.fixture
def db(server, request):
    """Each test writes under a furnace name of its own."""

    class Database:
        name = request.node.originalname

        def write(self, lines):
            where = {"db": "fluewatch", "precision": points.PRECISION}
            body = "\n".join(lines).encode()
            answer = httpx.post(
                f"{server}/write", params=where, content=body, timeout=60, trust_env=False
            )
            assert answer.status_code == 204, answer.text

        def write_span(self, history):
            self.write(lines_for(history, self.name))

        def ask(self, what, measurement, where="true"):
            chosen = f"furnace = '{self.name}' AND {where}"
            return influxql(server, f"SELECT {what} FROM fluewatch_{measurement} WHERE {chosen}")

    return Database()


def lines_for(history, name="f1"):
    return points.span_lines(
        name, WindowFigures(history.ledger, history.diagnosis), history.start, history.end
    )


def steady(step_s=60, **changes):
    """Two hours at 60 t/h. Each change is a tag's values, given `t` in seconds."""
    table = pl.DataFrame({"t": range(0, 7201, step_s)}).with_columns(
        time=pl.lit(START) + pl.duration(seconds="t"), gas=3000.0, air=33e3, flue=905.0, steel=60.0
    )
    return history_of(STEADY_PLANT, table.with_columns(**changes).drop("t"), keep_windows=True)


def bad(since_s, until_s, otherwise):
    is_bad = pl.col("t").is_between(since_s, until_s, closed="left")
    return pl.when(is_bad).then(-9999.0).otherwise(otherwise)


@pytest.fixture(scope="module")
def leaking():
    """A 15 % leak from hour 30 to hour 50."""
    run = scenario(3.5, faults=(Planted("leak", 0.15, 30 * HOUR, lasts=20 * HOUR),))
    return history_of(furnace_table(run, healthy=DAY), readings(run), keep_windows=True)


def test_a_window_holds_the_readings_in_the_units_that_its_fields_name(db):
    db.write_span(steady())
    windows = db.ask("*", "window")
    assert [row["time"] - START.timestamp() for row in windows] == list(range(0, 7200, 60))
    row = windows[7]
    assert row["product_kg"] == pytest.approx(1000)
    assert row["product_j"] == pytest.approx(827.1e6, rel=1e-3)  # EN 1993-1-2, 20 to 1200 °C
    assert row["flue_temp_furnace_c"] == pytest.approx(905)
    assert row["window_s"] == row["known_s"] == row["covered_s"] == row["firing_s"] == 60
    unmeasured = "air_temp_hot_c", "flue_temp_stack_c", "o2_furnace_ratio", "recuperator_error_j"
    for field in unmeasured:
        assert row.get(field) is None
        assert field in row["unknown"].split()


def test_sums_of_the_points_are_the_balance_and_the_histogram(db, leaking):
    db.write_span(leaking)
    result, (sums,) = summary_json(leaking), db.ask("sum(*)", "window")
    for term, heat_gj in result["energy_gj"].items():
        assert sums.get(f"sum_{term}_j") == (heat_gj and pytest.approx(heat_gj * 1e9)), term
    metered = result["as_metered"]["energy_gj"]["air_preheat"] * 1e9
    assert sums["sum_metered_air_preheat_j"] == pytest.approx(metered)
    assert metered > 1.02 * sums["sum_air_preheat_j"]
    bins = db.ask("sum(mass_kg)", "stack_gas", "known_s > 0 GROUP BY temp_c")
    edges, masses_t = (result["histogram"][key] for key in ("temperature_edges_c", "stack_mass_t"))
    assert {float(row["temp_c"]): row["sum"] / 1000 for row in bins} == pytest.approx(
        {edge: mass_t for edge, mass_t in zip(edges, masses_t, strict=False) if mass_t}
    )
    hours = db.ask("*", "diagnosis")
    for witness in ("oxygen_witness_ratio", "heat_witness_ratio"):
        assert [hours[n][witness] for n in (27, 45)] == pytest.approx([0, 0.15], abs=0.03)
    assert hours[49]["leak_low_ratio"] < hours[49]["leak_ratio"] < hours[49]["leak_high_ratio"]


def test_every_quantity_is_a_documented_float(db, server, leaking):
    db.write_span(leaking)
    db.write(finding_lines(db.name, leaking.findings).values())
    page = (DEPLOY.parent / "docs/reference/metrics.md").read_text(encoding="utf-8")
    for field in influxql(server, "SHOW FIELD KEYS FROM /^fluewatch_/"):
        name = field["fieldKey"]
        is_quantity = name.endswith(("_j", "_s", "_kg", "_mol", "_c", "_ratio"))
        assert field["fieldType"] == ("float" if is_quantity else "string"), name
        assert f"`{name}`" in page


def test_how_a_span_is_cut_makes_no_difference(leaking):
    cuts = [leaking.start + hours * HOUR for hours in (0, 31.5, 32, 40.25)] + [leaking.end]
    latest = {}
    for start, end in pairwise(cuts):
        for line in points.span_lines(
            "f1", WindowFigures(leaking.ledger, leaking.diagnosis), start, end
        ):
            latest[line.split(" ")[0], line.rsplit(" ")[-1]] = line
    assert set(latest.values()) == set(lines_for(leaking))


def test_a_gap_is_unknown_and_uncovered_but_not_zero(db):
    db.write_span(steady(gas=bad(600, 1200, 3000.0)))
    row = db.ask("*", "window")[12]
    assert (row["window_s"], row["covered_s"], row["known_s"]) == (60, 0, 0)
    assert row["fuel_j"] is row["fuel_burnt_j"] is row["product_kg"] is None
    faults = db.ask("signal_tag, out_of_range_s", "data_fault", "out_of_range_s > 0")
    assert faults == [{"time": START.timestamp(), "signal_tag": "gas", "out_of_range_s": 600}]


def test_a_windows_terms_are_sums_over_the_same_time(db):
    """The scale is out for 15 s of one minute, and for 45 s of another."""
    db.write_span(steady(15, steel=bad(60, 75, bad(120, 165, 60.0))))
    whole, mostly_known, mostly_unknown = db.ask("*", "window")[:3]
    assert (mostly_known["covered_s"], mostly_known["product_kg"]) == (45, pytest.approx(750))
    assert mostly_known["fuel_j"] == pytest.approx(whole["fuel_j"] * 0.75)
    assert mostly_known["fuel_burnt_j"] == pytest.approx(whole["fuel_j"])
    assert (mostly_unknown["covered_s"], mostly_unknown["product_kg"]) == (60, None)
    assert mostly_unknown["fuel_j"] == pytest.approx(whole["fuel_j"])


def test_a_rewrite_leaves_nothing_of_what_was_corrected(db):
    db.write_span(steady(air=bad(0, 300, 33e3)))
    db.write_span(steady(flue=pl.lit(805.0), steel=bad(600, 1200, 60.0)))
    bins = db.ask("sum(known_s)", "stack_gas", "known_s > 0 GROUP BY temp_c")
    assert [(row["temp_c"], row["sum"]) for row in bins] == [("0800", 7200)]
    assert [row["signal_tag"] for row in db.ask("*", "data_fault", "out_of_range_s > 0")] == [
        "steel"
    ]
    (product,) = db.ask("sum(product_kg)", "window", r'"unknown" !~ /\bproduct_kg\b/')
    assert product["sum"] == pytest.approx(110_000)


def test_a_frozen_tag_is_a_data_fault_and_sends_its_hours_again(db):
    run = scenario(1)
    is_frozen = pl.col("time").is_between(START + 10 * HOUR, START + 18 * HOUR)
    table = readings(run).with_columns(pl.when(~is_frozen).then("AT301").forward_fill())
    history = history_of(furnace_table(run), table, keep_windows=True)
    db.write_span(history)
    (frozen,) = db.ask("sum(frozen_s)", "data_fault", "frozen_s > 0 GROUP BY signal_tag")
    assert (frozen["signal_tag"], frozen["sum"]) == ("AT301", 8 * 3600)
    before = history.diagnosis.as_of(START + 11 * HOUR)
    assert points.revised_from(before, history.diagnosis) == START + 10 * HOUR


def test_a_finding_is_one_point_as_it_stands_ends_reopens_and_is_withdrawn(db, leaking):
    standing, ended = (
        finding_lines(db.name, identified(diagnosis, Kept()))
        for diagnosis in (leaking.diagnosis.as_of(START + 45 * HOUR), leaking.diagnosis)
    )
    (key,) = standing
    for lines, state in ((standing, "standing"), (ended, "ended"), (standing, "standing")):
        db.write(lines.values())
        (row,) = db.ask("*", "finding")
        assert (row["state"], row["cause"]) == (state, "recuperator_leak")
        assert "2026-03-03T06:00:00Z" <= row["since"] <= "2026-03-03T10:00:00Z"  # planted at 06:00
        assert (
            bool(row["until"]) == (row["until_s"] < leaking.end.timestamp()) == (state == "ended")
        )
    db.write([withdrawal_line(db.name, key)])
    assert [row["state"] for row in db.ask("*", "finding")] == ["withdrawn"]


def test_two_findings_raised_together_keep_a_point_each(db, leaking):
    diagnosis = replace(leaking.diagnosis)
    (leak,) = leaking.diagnosis.findings
    vars(diagnosis)["findings"] = [leak, replace(leak, raised_as="fouling", causes=("fouling",))]
    db.write(finding_lines(db.name, identified(diagnosis, Kept())).values())
    times = {row["cause"]: row["time"] for row in db.ask("*", "finding")}
    assert times == dict.fromkeys(["recuperator_leak", "fouling"], leak.raised.timestamp())


def test_two_places_in_one_hour_keep_a_point_each(db, leaking):
    diagnosis, places = replace(leaking.diagnosis), [None, "top, left", "top left", "Zone=ü\\"]
    vars(diagnosis)["findings"] = [replace(leaking.findings[0], where=each) for each in places]
    lines = finding_lines(db.name, identified(diagnosis, Kept()))
    db.write(lines.values())
    db.write([withdrawal_line(db.name, list(lines)[1])])
    states = {row["where"] or None: row["state"] for row in db.ask("*", "finding")}
    assert states == dict.fromkeys(places, "ended") | {"top, left": "withdrawn"}


def test_sending_hour_by_hour_gives_the_points_of_one_batch_and_revises_none(leaking):
    """Hour by hour, as the service does, through the opening and the end of a finding."""
    sent, before, revisions = {}, leaking.diagnosis.as_of(START + 28 * HOUR), 0
    for hour in range(29, 85):
        after, start = leaking.diagnosis.as_of(START + hour * HOUR), before.end
        if revised := points.revised_from(before, after):
            start, revisions = revised, revisions + 1
        for line in points.span_lines("f1", WindowFigures(leaking.ledger, after), start, after.end):
            sent[line.split(" ")[0], line.rsplit(" ")[-1]] = line
        before = after
    batch = points.span_lines(
        "f1", WindowFigures(leaking.ledger, before), START + 28 * HOUR, before.end
    )
    assert set(sent.values()) == set(batch)
    assert revisions == 0


def test_points_are_sent_again_from_the_first_hour_that_a_backfill_changes(leaking):
    lost = START + 30 * HOUR, START + 33 * HOUR

    def rows(since, until):
        hours = leaking.ledger.between(since, until).rolled_up().windows
        return hours.filter(~pl.col("start").is_between(*lost))

    before = leaking.diagnosis
    assert points.revised_from(before, before.updated(rows, lost[0], before.end)) == lost[0]


def test_a_span_with_no_data_at_all_can_be_written(db, leaking):
    nothing = Diagnosis.of(leaking.furnace, lambda *_: Ledger().windows, START + HOUR)
    db.write(
        points.span_lines(
            db.name, WindowFigures(Ledger(), nothing), START, START + 2.5 * MINUTE, "abc"
        )
    )
    rows = db.ask("window_s, covered_s, settings", "window")
    assert [tuple(row.values())[1:] for row in rows] == [
        (60, 0, "abc"),
        (60, 0, "abc"),
        (30, 0, "abc"),
    ]


def test_users_names_and_texts_stay_as_they_are(db, server):
    same = ["Mill 2, a=b", 'the "old" one', r"\\pi\FT101", r"a\ b\,c", "Glühofen 炉", "#1"]
    changed = {"ends in \\": "ends in \\ ", "two\nlines": r"two\nlines", "": " "}
    for name in [*same, *changed]:
        row = {
            "start": START,
            "series": series_key("names", furnace=name),
            "x": 1,
            "y": float("inf"),
        }
        db.write(lines_of(pl.DataFrame([row]), {"text": name}))
    rows = influxql(server, "SELECT * FROM names")
    assert {row["furnace"]: row["text"] for row in rows} == {
        changed.get(name, name): name.replace("\n", " ") for name in [*same, *changed]
    }
    assert {(row["x"], row["unknown"]) for row in rows} == {(1, "y")}
