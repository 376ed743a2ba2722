"""Any subset of signals, and any shape, gives what it can in every output."""

import io
import json
from datetime import timedelta

import pytest
from rich.console import Console

from fluewatch.cli.element_view import print_sections
from fluewatch.engine.periods import period_edges
from fluewatch.outputs.points import span_lines
from fluewatch.results.monitor import Status
from fluewatch.results.summary import summarize
from fluewatch.results.windows import WindowFigures
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.views.balance import summary_sections
from fluewatch.views.csv_export import csv_text
from fluewatch.web.content.report import report_html
from tests.support.metrics import scraped
from tests.support.plants import history_of, plant_from, scenario, simulated_history
from tests.support.steady import FUEL, METHANE_GJ_PER_NM3, SIGNALS, plant_text, steady


def outputs(text, history):
    plant = plant_from(text)
    edges = period_edges("hour", history.start, history.end, plant.zone, plant.site.shifts)
    result, out = summarize(history, edges), Console(file=io.StringIO(), width=100)
    print_sections(summary_sections("f1", result), out)
    return json.loads(json.dumps(result.as_json(), allow_nan=False)), {
        "terminal": out.file.getvalue(),
        "report": report_html(plant, [history]).partition("<script>")[0],
        "csv": csv_text([period.table_row() for period in result.periods]),
        "metrics": " ".join(scraped(Status(last_hour=result, diagnosis=history.diagnosis))),
        "influxdb": " ".join(
            span_lines(
                "f1", WindowFigures(history.ledger, history.diagnosis), history.start, history.end
            )
        ),
    }


def only(*keys, fuel=True, **readings):
    text = plant_text(**{key: None for key in SIGNALS if key not in keys})
    text = text if fuel else text.replace(f"[[furnaces.f1.fuels]]\n{FUEL}", "")
    return outputs(text, history_of(text, steady(240, **readings), keep_windows=True))


def test_fuel_alone_gives_fuel_and_co2_and_says_what_is_missing():
    result, _ = only()
    assert result["energy_gj"]["fuel"] == pytest.approx(4000 * METHANE_GJ_PER_NM3, rel=1e-4)
    assert result["co2_t"] == pytest.approx(4 * 44.009 / 22.414, rel=1e-4)
    assert (result["coverage"], result["energy_gj"]["stack"], result["gj_per_t"]) == (1, None, None)
    assert {"air_flow", "flue_temp_furnace"} <= {note["signal"] for note in result["missing"]}


def test_with_tonnes_it_gives_fuel_per_tonne():
    assert only("product_flow")[0]["gj_per_t"] == pytest.approx(50 * METHANE_GJ_PER_NM3, rel=1e-4)


@pytest.mark.parametrize("fuel", [True, False])
def test_temperatures_alone_give_the_effectiveness(fuel):
    result, _ = only("flue_temp_furnace", "air_temp_hot", "air_temp_cold", fuel=fuel)
    assert result["recuperator_effectiveness"] == pytest.approx(430 / 880)
    assert (result["energy_gj"]["fuel"] is not None) == fuel


def test_a_small_furnace_prints_in_units_that_show_its_figures():
    _, shown = only(*SIGNALS, FUEL=0.25, AIR=2.8, STEEL=0.005)
    assert "35.8" in shown["terminal"]
    assert "20 kg of product" in shown["terminal"]
    assert "35.81 MJ" in shown["report"]


def test_constants_beside_tags_are_listed_in_the_basis():
    text = plant_text(air_temp_cold='{ value = 15, unit = "degC" }')
    assert "Cold air 15 degC" in outputs(text, history_of(text, steady()))[1]["terminal"]


@pytest.mark.parametrize(
    ("layout", "names"),
    [("twin", ["soaking", "south"]), ("gas", ["heating"]), ("regen", ["heating"])],
)
def test_zones_and_recuperators_reach_every_output(layout, names):
    run = scenario(0.5, layout=layout, step=timedelta(minutes=5))
    _, shown = outputs(furnace_table(run), simulated_history(run, keep_windows=True))
    assert {(output, n) for output, text in shown.items() for n in names if n not in text} == set()


def test_with_no_fuel_meter_the_shares_reach_the_outputs():
    text = plant_text(FUEL.partition("\nflow")[0], o2_stack=SIGNALS["o2_furnace"])
    result, shown = outputs(text, history_of(text, steady(240), keep_windows=True))
    available = f"{100 * result['share_of_fuel']['available']:.1f} %"
    assert available in shown["terminal"]
    assert "Leak, by the O2 rise" in shown["terminal"]
    assert "No leak could" not in shown["terminal"]
    assert available in shown["report"]
