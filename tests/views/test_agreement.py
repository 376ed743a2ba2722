"""Every output gives the same figures, whatever the period, furnace, time zone and lost signals."""

import random
from datetime import datetime, timedelta
from types import SimpleNamespace

import polars as pl
import pytest

from fluewatch.outputs.points import span_lines
from fluewatch.outputs.prometheus import FurnaceCollector
from fluewatch.physics.terms import Term
from fluewatch.results.figures import FIGURES
from fluewatch.results.windows import WindowFigures
from fluewatch.simulator.instruments import pieces, record
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario
from tests.support.plants import write_csv
from tests.views.outputs import (
    assert_shows,
    chart,
    csv_rows,
    html_table,
    html_tiles,
    outputs_of,
    terminal_row,
    terminal_tiles,
    words,
)

HOUR, STEP = timedelta(hours=1), timedelta(minutes=5)
START, HOURS = datetime.fromisoformat("2026-03-28T00:00Z"), 66  # Europe's clocks change in it
CASES = [
    pytest.param((0, "cold", "Asia/Kolkata"), id="cold"),
    pytest.param((1, "zones", "Europe/Berlin"), id="zones"),
    pytest.param((2, "twin", "America/St_Johns"), id="twin"),
    pytest.param((3, "bare", "Asia/Kathmandu"), id="bare"),
    pytest.param((4, "full", "UTC"), id="full", marks=pytest.mark.slow),
    pytest.param((5, "gas", "Australia/Adelaide"), id="gas", marks=pytest.mark.slow),
    pytest.param((6, "regen", "Europe/London"), id="regen", marks=pytest.mark.slow),
]
LEAK = "Leak, last 24 h of firing"
TILES = {
    "Fuel per tonne": "gj_per_t",
    "Thermal efficiency": "thermal_efficiency",
    "Excess air": "excess_air",
    "Recuperator effectiveness": "recuperator_effectiveness",
    "CO2": "co2_t",
    "Coverage": "coverage",
}


def with_losses(table, rng):
    """Three tags each read "Bad" for a while, and for another while there are no rows at all."""

    def a_while(most_hours):
        since = START + rng.randrange(2 * 12, (HOURS - 4) * 12) * STEP
        until = min(since + rng.randrange(6, most_hours * 12) * STEP, START + (HOURS - 2) * HOUR)
        return pl.col("time").is_between(since, until)

    return table.with_columns(
        pl.when(a_while(40)).then(pl.lit("Bad")).otherwise(pl.col(tag).cast(pl.String)).alias(tag)
        for tag in rng.sample([tag for tag in table.columns if tag[:2] in ("TT", "AT", "WT")], 3)
    ).filter(~a_while(3))


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    (seed, layout, zone), folder = request.param, tmp_path_factory.mktemp("agreement")
    rng = random.Random(seed)
    leak = Planted("leak", rng.uniform(0.1, 0.25), 30 * HOUR, where={"twin": "north"}.get(layout))
    stop = rng.randrange(26, 60) * HOUR, 3 * HOUR
    run = Scenario(
        seed, START, HOURS * HOUR, STEP, layout=layout, faults=(leak,), shutdowns=(stop,)
    )
    truth = simulate_process(run)
    write_csv(pieces(run, truth), folder / "pieces.csv")
    furnace = furnace_table(run, healthy=24 * HOUR, pieces_source="pieces")
    text = '[sources.pieces]\nkind = "file"\npath = "pieces.csv"\n'
    text += f'[plant]\ntimezone = "{zone}"\n' + furnace.replace(
        "[furnaces.f1]", '[furnaces.f1]\nsource = "historian"\nwindow = "5 min"'
    )
    start = START + rng.randrange(30 * 12) * STEP
    period = {"start": start, "end": START + rng.randrange(45 * 12, (HOURS - 1) * 12) * STEP}
    by = rng.choice(["hour", "shift", "day"])
    with outputs_of(text, with_losses(record(run, truth), rng), folder) as out:
        yield SimpleNamespace(
            out=out,
            period=period,
            by=by,
            result=out.json("analyze", "--by", by, **period),
            terminal=out.command("analyze", "--by", by, **period),
            page=out.page(**period),
            report=out.report(**period),
        )


def figures_of(balance):
    terms = {f"{term}_gj": gj for term, gj in balance["energy_gj"].items()}
    return {key: balance[key] for key in FIGURES} | terms


def span_of(period):
    return period["from"], period["to"]


def close(expected):
    """Unknown equals only unknown."""
    if isinstance(expected, dict):
        return {key: close(value) for key, value in expected.items()}
    if isinstance(expected, list):
        return list(map(close, expected))
    return None if expected is None else pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_json_and_csv_of_the_command_and_of_the_service(case):
    out, result, period = case.out, case.result, case.period
    served = out.api("balance", **period).json()
    assert span_of(served) == span_of(result)
    assert figures_of(served) == close(figures_of(result))
    for key in ("fraction", "low", "high"):
        assert served["leak"][key] == close(result["leak"][key])
    expected = list(map(figures_of, result["periods"]))
    series = out.api("series", by=case.by, **period).json()["periods"]
    for rows in (
        csv_rows(out.command("analyze", "--csv", "--by", case.by, **period)),
        csv_rows(out.api("series.csv", by=case.by, **period).text),
        [row | figures_of(row) for row in series],
    ):
        assert list(map(span_of, rows)) == list(map(span_of, result["periods"]))
        for row, figures in zip(rows, expected, strict=True):
            assert {key: row[key] for key in figures} == close(figures)
    for key in ("fuel_burnt_gj", "product_t", "co2_t", "stack_gj"):
        assert sum(each[key] or 0 for each in expected) == close(figures_of(result)[key] or 0)


def test_the_tiles_of_terminal_page_and_report(case):
    tiles, leak = html_tiles(case.page), case.result["leak"]
    assert tiles == html_tiles(case.report) == terminal_tiles(case.terminal)
    for label, key in TILES.items():
        assert_shows(tiles[label][0], case.result[key], label)
    assert_shows(tiles["Stack loss"][0], case.result["share_of_fuel"]["stack"])
    assert_shows(tiles[LEAK][0], leak["fraction"])
    if leak["fraction"] is not None:
        assert tiles[LEAK][1].startswith(f"{100 * leak['low']:z.1f} to {100 * leak['high']:z.1f} %")


def test_the_balance_of_terminal_page_and_report(case):
    terms = {term.label: term for term in Term}
    terms["Casing loss + balance error"] = Term.RECUPERATOR_ERROR
    on_page, in_report = (html_table(each, "Term") for each in (case.page, case.report))
    assert {"Fuel", "Stack loss"} <= on_page.keys()
    for label, ((unit, heat), (_, share)) in on_page.items():
        assert_shows(heat, case.result["energy_gj"][terms[label]], unit)
        assert_shows(share, case.result["share_of_fuel"][terms[label]])
        assert [cell for _, cell in in_report[label][:2]] == [heat, share]
        assert terminal_row(case.terminal, label)[:2] == [heat, share]


def test_the_terminals_periods(case):
    keys = "coverage", "fuel_burnt_gj", "product_t", "gj_per_t", "thermal_efficiency"
    for period in case.result["periods"]:
        row = terminal_row(case.terminal, period["from"][:16].replace("T", " "))
        for key, cell in zip(keys, row, strict=False):
            assert_shows(cell, period[key], FIGURES[key].heading)


def test_the_charts_have_the_csvs_hours(case):
    rows = csv_rows(case.out.api("series.csv", by="hour", **case.period).text)
    for document in (case.page, case.report):
        *_, gaps = chart(document, "Coverage by hour")["data"]
        assert gaps["x"] == [row["from"][:19].replace("T", " ") for row in rows]
        assert gaps["y"] == pytest.approx([100 - 100 * row["coverage"] for row in rows], abs=0.006)


def test_shifts_and_months(case):
    use, text = case.out.json("fuel", **case.period), case.out.command("fuel", **case.period)
    assert sum(each["fuel_gj"] for each in use["shifts"]) == close(case.result["fuel_burnt_gj"])
    (month,) = csv_rows(case.out.command("monthly", **case.period))
    of_month = {"coverage": "fuel_coverage", "fuel_gj": "fuel_burnt_gj"}
    of_month |= {key: key for key in ("co2_t", "product_t", "gj_per_t")}
    assert [month[key] for key in of_month] == close([case.result[k] for k in of_month.values()])
    for document in (case.page, case.report):
        cells = html_table(document, "Month")["2026-03"]
        for key, (heading, cell) in zip(of_month, cells, strict=False):
            assert_shows(cell, month[key], heading)
        for shift in use["shifts"] if case.result["product_t"] else ():
            cells = html_table(document, "Shift")[shift["shift"]]
            assert [cell for _, cell in cells] == terminal_row(text, shift["shift"])
            keys = "firing_hours", "product_t", "fuel_gj", "gj_per_t"
            for key, (heading, cell) in zip(keys, cells, strict=False):
                assert_shows(cell, shift[key], heading)


def window_points(case):
    """Those of the period, as they stood at its end: a later finding corrects earlier air."""
    history, rows = case.out.service.history("f1", None, case.period["end"], keep_windows=True), []
    for line in span_lines(
        "f1", WindowFigures(history.ledger, history.diagnosis), history.start, history.end
    ):
        if line.startswith("fluewatch_window,"):
            fields, _, rest = line.split(" ", 1)[1].partition('unknown="')
            unknown, _, time_s = rest.partition('" ')
            pairs = (field.split("=") for field in fields.split(",")[:-1])
            row = dict.fromkeys(unknown.split()) | {name: float(x) for name, x in pairs}
            rows.append(row | {"time_s": int(time_s)})
    span_s = (time.timestamp() for time in case.period.values())
    frame = pl.DataFrame(rows, infer_schema_length=None).cast(pl.Float64)
    return frame.filter(pl.col("time_s").is_between(*span_s, closed="left"))


def test_influxdbs_points_add_up_to_the_same(case):
    result, points = case.result, window_points(case)
    heats_gj = {term: gj for term, gj in result["energy_gj"].items() if gj is not None}
    # The balance's terms are summed over the time in which all of them were known.
    common = points.filter(pl.col("covered_s") > 0).drop_nulls([f"{t}_j" for t in heats_gj])
    assert {term: common[f"{term}_j"].sum() / 1e9 for term in heats_gj} == close(heats_gj)
    own_time = "product_t", "gj_per_t", "throughput_t_per_h", "co2_t", "fuel_burnt_gj"
    for key, figure in FIGURES.items():
        rows = points if key in own_time or key.endswith("_coverage") else common
        sums = {name: rows[name].sum() if rows[name].count() else None for name in rows.columns}
        sums["window_s"] = points["window_s"].sum()
        part, whole = figure.part, figure.whole
        if figure.otherwise and sums.get(part) is None:
            part, whole = figure.otherwise
        if result[key] is None and sums.get(part) is not None and rows is common:
            # The period leaves out what is known for under half of its firing.
            known_s = rows.drop_nulls(part)["covered_firing_s"].sum()
            if known_s < 0.5 * sums["covered_firing_s"]:
                continue
        value = None
        if sums.get(part) is not None and sums.get(whole, 1):
            value = sums[part] / sums.get(whole, 1) / figure.si_per_unit - figure.less
        assert value == close(result[key]), key


def test_prometheus_gives_the_last_hour_and_the_same_leak(case):
    end = case.out.service.status("f1").watermark
    gauges = {
        " ".join([each.name.removeprefix("fluewatch_"), *[*each.labels.values()][1:]]): each.value
        for family in FurnaceCollector(case.out.service).collect()
        for each in family.samples
    }
    hour = case.out.json("analyze", start=end - HOUR, end=end)
    in_base_units = {
        "coverage_ratio": ("coverage", 1),
        "fuel_joules_per_kilogram": ("gj_per_t", 1e6),
        "thermal_efficiency_ratio": ("thermal_efficiency", 1),
        "excess_air_ratio": ("excess_air", 1),
        "recuperator_effectiveness_ratio": ("recuperator_effectiveness", 1),
        "product_grams_per_second": ("throughput_t_per_h", 1e6 / 3600),
    }
    assert in_base_units.keys() == {figure.metric for figure in FIGURES.values()} - {None}
    for metric, (key, factor) in in_base_units.items():
        assert gauges.get(metric) == close(hour[key] and hour[key] * factor), metric
    for term, gj in hour["energy_gj"].items():
        watts = gj and gj * 1e9 / (3600 * hour["firing_hours"])
        assert gauges.get(f"heat_watts {term}") == close(watts), term
    for metric, key in {"leak": "fraction", "leak_low": "low", "leak_high": "high"}.items():
        assert gauges.get(f"{metric}_ratio") == close(hour["leak"][key])


def test_each_output_has_the_findings_words(case):
    served = case.out.api("findings", **case.period).json()["findings"]
    assert [f["summary"] for f in served] == [f["summary"] for f in case.result["findings"]]
    for finding in served:
        assert finding["summary"] in words(case.page)
        assert finding["summary"] in words(case.report)
        assert finding["until"] or finding["summary"] in words(case.terminal)
