import pytest
from hypothesis import given
from hypothesis import strategies as st

from fluewatch.plant.economics import Economics
from fluewatch.studies.economics import internal_rate_of_return
from tests.support.documents import appraisal_json
from tests.support.surveys import (
    available_of_methane,
    economics,
    gas_furnace,
    only_option,
    option,
    options_of,
)

PREHEAT = {"air_temp": "450 degC", "investment": 900_000}
# 1000 Nm³/h of methane is 35.81 GJ/h.
SAVED_GJ_PER_H = 35.81 * (1 - available_of_methane() / available_of_methane(air_c=450))


def test_appraisal_agrees_with_annuity_tables():
    # One a year for ten years is worth 6.7101 at 8 %, and 5.0188 at 15 %.
    found = appraisal_json(50_188, 10_000, Economics())
    assert found["payback_years"] == pytest.approx(5.0188)
    assert found["npv"] == pytest.approx(67_101 - 50_188, abs=1)
    assert found["irr"] == pytest.approx(0.15, abs=1e-5)


def test_the_rate_and_lifetime_are_the_users():
    terms = Economics.model_validate({"discount_rate": "0 %", "lifetime": "20 years"})
    assert appraisal_json(50, 10, terms)["npv"] == pytest.approx(150)


@given(st.floats(0.01, 100), st.integers(1, 40))
def test_cash_flows_discounted_at_the_irr_repay_the_investment(investment, years):
    rate = internal_rate_of_return(investment, 1.0, years)
    assert sum((1 + rate) ** -year for year in range(1, years + 1)) == pytest.approx(investment)


@pytest.mark.parametrize(
    ("investment", "saving", "known"),
    [
        (None, 5, {"saving_per_year"}),
        (5, None, set()),
        (5, -1, {"saving_per_year", "npv"}),
        (0, 5, {"saving_per_year", "npv", "payback_years"}),
    ],
)
def test_what_is_unknown_or_never_is_null(investment, saving, known):
    found = appraisal_json(investment, saving, Economics())
    assert {key for key, value in found.items() if value is not None} == known


def test_a_year_is_the_hourly_saving_times_the_hours():
    prices = economics(fuel_price="10 /GJ", operating_hours=7200)
    found = only_option(gas_furnace(), prices, option("air_preheat", **PREHEAT))
    assert found["fuel_gj_per_year"] == pytest.approx(SAVED_GJ_PER_H * 7200, rel=1e-3)
    assert found["saving_per_year"] == pytest.approx(found["fuel_gj_per_year"] * 10)
    assert found["payback_years"] == pytest.approx(900_000 / found["saving_per_year"])
    assert found["co2_t_per_year"] == pytest.approx(
        found["fuel_gj_per_year"] * 44.01 / 802.56, rel=1e-3
    )


def test_sensitivity_moves_only_what_each_input_bears_on():
    prices = economics(fuel_price="36 /MWh", co2_price="80 /t", operating_hours=8000)
    found = only_option(gas_furnace(), prices, option("air_preheat", running_cost=5e4, **PREHEAT))
    fuel, co2 = found["fuel_gj_per_year"] * 10, found["co2_t_per_year"] * 80
    assert found["saving_per_year"] == pytest.approx(fuel + co2 - 5e4)
    assert [(c["input"], c["change"], c["saving_per_year"]) for c in found["sensitivity"]] == [
        ("fuel_price", -0.25, pytest.approx(0.75 * fuel + co2 - 5e4)),
        ("fuel_price", 0.25, pytest.approx(1.25 * fuel + co2 - 5e4)),
        ("operating_hours", -0.25, pytest.approx(0.75 * (fuel + co2) - 5e4)),
        ("operating_hours", pytest.approx(0.095), pytest.approx(8760 / 8000 * (fuel + co2) - 5e4)),
    ]


def test_one_set_of_readings_makes_no_year_without_hours():
    prices = economics(fuel_price="10 /GJ")
    found = only_option(gas_furnace(), prices, option("air_preheat", **PREHEAT))
    assert found["per_hour"]["money"] == pytest.approx(SAVED_GJ_PER_H * 10, rel=1e-3)
    assert found["fuel_gj_per_year"] is found["saving_per_year"] is found["npv"] is None


def test_options_keep_their_order_and_are_ranked_by_payback_then_by_saving():
    found = options_of(
        gas_furnace(),
        economics(fuel_price="10 /GJ", operating_hours=7200),
        option("air_preheat", name="small, no cost", air_temp="100 degC"),
        option("air_preheat", name="large, no cost", air_temp="500 degC"),
        option("air_preheat", name="slow", air_temp="500 degC", investment=5e6),
        option("air_preheat", name="impossible", air_temp="950 degC", investment=1),
        option("air_preheat", name="quick", air_temp="200 degC", investment=1e5),
    )
    assert [each["rank"] for each in found] == [4, 3, 2, None, 1]
