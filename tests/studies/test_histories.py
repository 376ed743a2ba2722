"""Options and waste heat over histories, where load, delays and gaps count."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import polars as pl
import pytest

from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted
from fluewatch.studies import gas
from tests.support.documents import savings_json, summary_json, waste_heat_json
from tests.support.plants import START, history_of, plant_from, readings, scenario
from tests.support.surveys import (
    METHANE_MOL_PER_S,
    SLAB_FURNACE,
    available_of_methane,
    economics,
    flue_of_methane,
    gas_furnace,
    heat_j,
    only_option,
    option,
    surveyed,
)

FURNACE = """
[furnaces.f1]
reference_temperature = "15.6 degC"

[[furnaces.f1.fuels]]
name = "methane"
composition = { CH4 = 100 }
flow = { tag = "fuel", unit = "Nm3/h" }

[furnaces.f1.signals]
o2_furnace = { value = 1.739, unit = "%", basis = "wet" }  # 10 % excess air
flue_temp_furnace = { tag = "flue", unit = "degC" }
air_temp_cold = { value = 15.6, unit = "degC" }
product_flow = { tag = "product", unit = "t/h" }
"""
BOILER = option(
    "waste_heat_boiler", steam_pressure="12 bara", feed_water_temp="105 degC", efficiency="50 %"
)
PREHEAT = option("air_preheat", air_temp="450 degC")
METHANE_GJ_PER_H = 35.806


def lived(spells, *tables, furnace=FURNACE, keep_windows=True):
    """Each spell is minutes, fuel, flue temperature and product."""
    rows = [readings for minutes, *readings in spells for _ in range(minutes)]
    schema = dict.fromkeys(("fuel", "flue", "product"), pl.Float64)
    table = pl.DataFrame([*rows, rows[-1]], schema, orient="row")
    end = START + timedelta(minutes=len(rows))
    table.insert_column(0, pl.datetime_range(START, end, "1m", eager=True).alias("time"))
    return history_of(furnace + "".join(tables), table, keep_windows=keep_windows)


def first_option(*arguments, **keywords):
    return savings_json(lived(*arguments, **keywords))["options"][0]


def test_a_varying_history_and_its_average_give_different_steam():
    varying = first_option([(30, 1500, 500, 9), (30, 500, 180, 9)] * 2, BOILER)
    average = first_option([(120, 1000, 340, 9)], BOILER)

    def steam_t_per_h(fuel, gas_j):
        return fuel * METHANE_MOL_PER_S * gas_j / 2342.8e3 * 3.6

    flue = flue_of_methane()
    hot_half = steam_t_per_h(1.5, 0.5 * heat_j(flue, 0, 500))
    assert varying["per_hour"]["steam_t"] == pytest.approx(hot_half / 2, rel=2e-3)
    assert average["per_hour"]["steam_t"] == pytest.approx(
        steam_t_per_h(1, heat_j(flue, 208, 340)), rel=2e-3
    )
    assert varying["per_hour"]["steam_t"] > 1.35 * average["per_hour"]["steam_t"]
    assert (
        "In hours with 25 % of the fuel burnt, the stack gas, at 180 °C, is too cold"
        in varying["notes"][0]
    )
    (unit,) = varying["exchangers"]
    assert unit["duty_kw"] == pytest.approx(2 * unit["mean_duty_kw"])


def test_air_is_held_below_the_flue_gas_in_each_window():
    found = first_option([(60, 3000, 900, 9), (60, 1000, 400, 9)], PREHEAT)
    hot = 1 - available_of_methane() / available_of_methane(air_c=450)
    cool = 1 - available_of_methane(flue_c=400) / available_of_methane(flue_c=400, air_c=380)
    assert found["fuel_saving_fraction"] == pytest.approx(0.75 * hot + 0.25 * cool, rel=1e-3)
    assert found["notes"][0].startswith(
        "In hours with 25 % of the fuel burnt, the air must stay 20 K below"
    )
    mostly_cool = first_option([(60, 1000, 900, 9), (60, 3000, 400, 9)], PREHEAT)
    assert mostly_cool["refused"].startswith("In hours with 75 % of the fuel burnt")


def test_gas_that_is_at_times_too_hot_for_the_tubes_is_diluted():
    metal = option("air_preheat", effectiveness="99 %", max_flue_temp="500 degC", approach="1 K")
    found = first_option([(60, 3000, 450, 9), (60, 1000, 900, 9)], metal)
    cool = 1 - available_of_methane(flue_c=450) / available_of_methane(flue_c=450, air_c=445.8)
    hot = 1 - available_of_methane() / available_of_methane(air_c=499)
    assert found["fuel_saving_fraction"] == pytest.approx(0.75 * cool + 0.25 * hot, rel=2e-3)


def test_a_year_has_the_historys_availability_unless_hours_are_stated():
    spells = [(90, 1000, 900, 9), (30, 0, 300, 0)]
    saved_gj_per_h = METHANE_GJ_PER_H * (
        1 - available_of_methane() / available_of_methane(air_c=450)
    )
    seen = first_option(spells, PREHEAT)
    stated = first_option(spells, economics(operating_hours=5000), PREHEAT)
    assert seen["fuel_gj_per_year"] == pytest.approx(saved_gj_per_h * 0.75 * 8760, rel=1e-3)
    assert stated["fuel_gj_per_year"] == pytest.approx(saved_gj_per_h * 5000, rel=1e-3)


def test_time_with_unknown_readings_is_not_counted_as_saving_nothing():
    whole = first_option([(120, 1000, 900, 9)], PREHEAT)
    patchy = first_option([(30, 1000, 900, 9), (60, 1000, 9999, 9), (30, 1000, 900, 9)], PREHEAT)
    assert patchy["coverage"] == pytest.approx(0.5)
    assert patchy["fuel_gj_per_year"] == pytest.approx(whole["fuel_gj_per_year"])
    assert patchy["stack_temp_c"] == pytest.approx(whole["stack_temp_c"])
    blind = first_option([(2, 1000, 900, 9), (118, 1000, 9999, 9)], PREHEAT)
    assert "unknown for nearly all" in blind["refused"]


def test_a_furnace_that_never_fired_saves_nothing_that_is_known():
    result = savings_json(lived([(60, 0, 20, 0)], PREHEAT))
    assert result["options"][0]["refused"] == "The furnace did not fire in the period."
    assert result["waste_heat"] is None


def test_a_missing_signal_refuses_only_what_needs_it():
    stack_only = gas_furnace(more='flue_temp_stack = { value = 500, unit = "degC" }')
    assert "signals.air_temp_hot" in only_option(stack_only, PREHEAT)["refused"]
    assert only_option(stack_only, BOILER)["per_hour"]["steam_t"] > 0
    air_only = gas_furnace(more='air_temp_hot = { value = 300, unit = "degC" }')
    assert "signals.flue_temp_stack" in only_option(air_only, BOILER)["refused"]
    assert only_option(air_only, PREHEAT)["fuel_saving_fraction"] > 0


def test_a_fuels_temperature_may_be_a_tag():
    warm = FURNACE.replace(
        "[furnaces.f1.signals]",
        'temperature = { tag = "product", unit = "degC" }\n[furnaces.f1.signals]',
    )
    found = first_option(
        [(60, 1000, 900, 120)], option("fuel_preheat", fuel_temp="300 degC"), furnace=warm
    )
    saving = 1 - available_of_methane(fuel_c=120) / available_of_methane(fuel_c=300)
    assert found["fuel_saving_fraction"] == pytest.approx(saving, rel=1e-3)


def test_turning_down_counts_only_the_delay_beyond_its_first_minutes():
    turn_down = option("turn_down", temperature_drop="100 K", after="20 min")
    work, idle, off = (60, 1000, 900, 9), (300, 800, 0), (90, 0, 300, 0)
    heating_up = (60, 1000, 600, 0)
    found = first_option(
        [work, (10, *idle), work, (80, *idle), work, off, heating_up, work], turn_down
    )
    losses_left = (700 - 15.6) / (800 - 15.6)
    fuel_left = losses_left * available_of_methane(flue_c=800) / available_of_methane(flue_c=700)
    saving = 60 * 300 * (1 - fuel_left) / (300 * 1000 + 90 * 300)
    assert found["fuel_saving_fraction"] == pytest.approx(saving, rel=1e-3)
    short = first_option([work, (20, *idle), work], turn_down)
    assert short["refused"] == "No delay lasts longer than 30 min."


def test_waste_heat_is_graded_at_230_and_650_degrees():
    spells = [(30, 1000, 229, 9), (60, 1000, 230, 9), (60, 1000, 649, 9), (90, 1000, 650, 9)]
    heat = waste_heat_json(lived([*spells, (240, 0, 20, 0)], keep_windows=False))
    assert [(g["grade"], g["hours"], g["hours_per_year"]) for g in heat["grades"]] == [
        ("high", pytest.approx(1.5), pytest.approx(8760 * 1.5 / 8)),
        ("medium", pytest.approx(2), pytest.approx(8760 * 2 / 8)),
        ("low", pytest.approx(0.5), pytest.approx(8760 * 0.5 / 8)),
    ]
    high, to_gj = heat["grades"][0], METHANE_MOL_PER_S * 1.5 * 3.6e-6
    flue = flue_of_methane()
    assert high["heat_gj"] == pytest.approx(heat_j(flue, 15.6, 650) * to_gj, rel=1e-3)
    assert high["recoverable_gj"] == pytest.approx(heat_j(flue, 67.3, 650) * to_gj, rel=1e-3)
    # Each slice of the heat, at Carnot's efficiency for its temperature.
    edges = [15.6 + (650 - 15.6) * n / 100 for n in range(101)]
    work_j = sum(
        heat_j(flue, low, high) * (1 - 288.75 / ((low + high) / 2 + 273.15))
        for low, high in pairwise(edges)
    )
    assert high["exergy_gj"] == pytest.approx(work_j * to_gj, rel=1e-3)


def test_air_that_a_steam_coil_has_warmed_is_not_taken_for_the_surroundings():
    warmed = gas_furnace().replace("air_temp_cold = { value = 15.6", "air_temp_cold = { value = 95")
    assert waste_heat_json(surveyed(warmed))["ambient_c"] == 20


@pytest.mark.parametrize(
    ("furnace", "grade", "suited"),
    [
        (SLAB_FURNACE, "high", {"recuperator", "regenerator", "boiler"}),
        (gas_furnace(flue_c=1600), "high", {"regenerator", "boiler"}),
        (gas_furnace(flue_c=650), "high", {"recuperator", "regenerator", "boiler"}),
        (
            gas_furnace(flue_c=300),
            "medium",
            {"recuperator", "heat wheel", "heat pipe", "economiser", "boiler"},
        ),
        (
            SLAB_FURNACE.replace("1057", "300"),
            "medium",
            {"recuperator", "heat pipe", "economiser", "boiler"},
        ),
        (
            gas_furnace(flue_c=170),
            "low",
            {"heat wheel", "heat pipe", "run-around coil", "economiser"},
        ),
        (SLAB_FURNACE.replace("1057", "170"), "low", set()),
    ],
    ids=range(7),
)
def test_equipment_suits_the_grade_and_the_fuel(furnace, grade, suited):
    heat = waste_heat_json(surveyed(furnace))
    assert heat["grade"] == grade
    assert {kind["name"] for kind in heat["equipment"] if kind["suits"]} == suited
    assert len([kind for kind in heat["equipment"] if kind["why"]]) == 7


@pytest.fixture(scope="module")
def leaking():
    run = scenario(4.5, faults=(Planted("leak", 0.15, timedelta(days=2.5)),))
    plant = furnace_table(run, healthy=timedelta(days=2))
    return plant, history_of(plant, readings(run), keep_windows=True)


def with_tables(leaking, *tables):
    plant, history = leaking
    furnace = plant_from(plant + "".join(tables)).furnaces["f1"]
    return replace(history, furnace=furnace, diagnosis=replace(history.diagnosis, furnace=furnace))


def test_repairing_the_leak_saves_what_the_diagnosis_says_it_costs(leaking):
    prices = economics(fuel_price="10 /GJ", electricity_price="120 /MWh", co2_price="70 /t")
    history = with_tables(leaking, prices, option("repair_leak"))
    since = history.end - timedelta(days=1)
    last_day = replace(history, start=since, ledger=history.ledger.between(since, history.end))
    cost = summary_json(last_day)["leak"]["cost_per_day"]
    (day,), (whole,) = savings_json(last_day)["options"], savings_json(history)["options"]
    per_day = [24 * day["per_hour"][key] for key in ("fuel_gj", "power_mwh", "co2_t", "money")]
    expected = [cost["fuel_gj"], cost["fan_kwh"] / 1e3, cost["co2_t"], cost["money"]]
    assert per_day == pytest.approx(expected, rel=0.01)
    assert whole["fuel_saving_fraction"] == pytest.approx(day["fuel_saving_fraction"])
    assert (
        day["stack_temp_c"] > waste_heat_json(last_day)["temperature_c"]
    )  # no cold air dilutes it


def test_with_no_options_the_low_cost_measures_are_shown_without_money(leaking):
    result = savings_json(leaking[1])
    assert [each["kind"] for each in result["options"]] == [
        "repair_leak",
        "trim_excess_air",
        "turn_down",
    ]
    for each in result["options"]:
        assert each["is_suggested"]
        assert each["fuel_gj_per_year"] > 0
        assert {each[key] for key in ("investment", "saving_per_year", "payback_years", "npv")} == {
            None
        }
    assert result["waste_heat"]["recoverable_gj_per_year"] > 0
    assert any("began inside the period" in note for note in result["assumptions"])


def test_a_sound_furnace_has_no_leak_to_repair(leaking):
    history = leaking[1]
    before = replace(history, diagnosis=history.diagnosis.as_of(START + timedelta(days=2.4)))
    assert "finds no leak" in savings_json(before)["options"][0]["refused"]


def test_hourly_rows_agree_with_windows_and_slices_do_not_matter(leaking, monkeypatch):
    history = with_tables(
        leaking,
        option("air_preheat", name="air", effectiveness="70 %"),
        option("turn_down", name="delays", temperature_drop="80 K"),
        BOILER,
        option("combined", options=["air", "waste heat boiler"]),
    )

    def outputs(result):
        *_, together = result["options"]
        areas = [unit["area_m2"] for unit in together["exchangers"]]
        return [together["fuel_gj_per_year"], together["steam_t_per_year"], *areas]

    by_window, by_hour = (
        savings_json(history),
        savings_json(replace(history, ledger=history.ledger.rolled_up())),
    )
    assert outputs(by_hour) == pytest.approx(outputs(by_window), rel=0.05)
    assert by_hour["waste_heat"]["exergy_gj"] == pytest.approx(by_window["waste_heat"]["exergy_gj"])
    assert len(set(by_hour["assumptions"]) - set(by_window["assumptions"])) == 1
    assert "cannot be detected in hourly sums" in by_hour["options"][1]["refused"]
    monkeypatch.setattr(gas, "_ROWS_AT_ONCE", 1001)
    sliced = savings_json(history)
    assert outputs(sliced) == pytest.approx(outputs(by_window), rel=1e-9)
    assert sliced["options"][1]["per_hour"] == pytest.approx(by_window["options"][1]["per_hour"])
