import math

import pytest

from tests.support.surveys import (
    METHANE_MOL_PER_S,
    SLAB_FURNACE,
    air_of_methane,
    available_of_methane,
    economics,
    flue_of_methane,
    gas_furnace,
    heat_j,
    only_option,
    option,
    options_of,
)

# Steam tables: at 12 bar water boils at 187.96 °C, and the steam holds 2783.8 kJ/kg.
STEAM_GAIN_J_PER_KG = (2783.8 - 441.0) * 1e3
FLUE_T_PER_H = 14.29


def boiler(**keys):
    steam = {"name": "boiler", "steam_pressure": "12 bara", "feed_water_temp": "105 degC"}
    return option("waste_heat_boiler", **(steam | keys))


def economiser(**keys):
    return option(
        "economiser", **({"water_temp_in": "30 degC", "water_temp_out": "90 degC"} | keys)
    )


def gas_w(from_c, to_c):
    return METHANE_MOL_PER_S * heat_j(flue_of_methane(), from_c, to_c)


def steam_t_per_h(duty_w):
    return duty_w / STEAM_GAIN_J_PER_KG * 3.6


def chart(flows_t_per_h, efficiencies):
    rows = [[f"{share} %" for share in row] for row in efficiencies]
    flows = [f"{flow} t/h" for flow in flows_t_per_h]
    return f"{{ flue_flow = {flows}, flue_temp = ['400 degC', '800 degC'], efficiency = {rows} }}"


@pytest.mark.parametrize("reference_c", [0, 25])
def test_steam_is_the_heat_taken_over_steam_less_feed_water_enthalpy(reference_c):
    prices = economics(steam_price="20 /t", heat_co2="60 kg/GJ", operating_hours=6000)
    furnace = gas_furnace(flue_c=500, reference_c=reference_c)
    found = only_option(furnace, prices, boiler(efficiency="45 %", investment=1e6))
    duty_w = 0.45 * gas_w(0, 500)
    assert found["steam_t_per_year"] == pytest.approx(steam_t_per_h(duty_w) * 6000, rel=1e-3)
    assert found["payback_years"] == pytest.approx(1e6 / (found["steam_t_per_year"] * 20))
    assert found["co2_t_per_year"] == pytest.approx(duty_w * 3.6e-6 * 6000 * 0.06, rel=1e-3)
    assert (found["fuel_saving_fraction"], found["fuel_gj_per_year"]) == (0, None)
    (unit,) = found["exchangers"]
    assert gas_w(unit["hot_out_c"], 500) == pytest.approx(duty_w, rel=1e-3)
    hot_end, cold_end = 500 - 187.96, unit["hot_out_c"] - 187.96
    lmtd_k = (hot_end - cold_end) / math.log(hot_end / cold_end)
    assert unit["area_m2"] == pytest.approx(duty_w / 50 / lmtd_k, rel=1e-3)


@pytest.mark.parametrize(
    ("flows", "efficiencies", "efficiency", "note"),
    [
        # Half way in flow, and a quarter of the way in temperature.
        ((FLUE_T_PER_H - 4, FLUE_T_PER_H + 4), [[40, 52], [20, 48]], (0.43 + 0.27) / 2, ""),
        ((20, 30), [[40, 52], [20, 48]], 0.43, "outside the efficiency map"),
        ((10,), [[56, 80]], 0.55, "capped at 55 %"),
    ],
)
def test_efficiency_is_interpolated_held_at_the_edge_and_capped(
    flows, efficiencies, efficiency, note
):
    found = only_option(gas_furnace(flue_c=500), boiler(efficiency_map=chart(flows, efficiencies)))
    expected = steam_t_per_h(efficiency * gas_w(0, 500))
    assert found["per_hour"]["steam_t"] == pytest.approx(expected, rel=2e-3)
    assert note in found["notes"][0]


def test_the_gas_leaves_hotter_than_the_water_boils():
    found = only_option(gas_furnace(flue_c=260), boiler(efficiency="50 %"))
    assert found["per_hour"]["steam_t"] == pytest.approx(
        steam_t_per_h(gas_w(207.96, 260)), rel=1e-3
    )


@pytest.mark.parametrize(("flue_c", "keys"), [(200, {}), (300, {"steam_temp": "290 degC"})])
def test_gas_that_is_too_cold_raises_no_steam(flue_c, keys):
    found = only_option(gas_furnace(flue_c=flue_c), boiler(**keys))
    assert f"at {flue_c} °C, is too cold to raise steam" in found["refused"]


def test_a_boiler_stops_at_the_acid_dew_point():
    low = boiler(steam_pressure="1.5 bara", max_efficiency="100 %")
    found = only_option(SLAB_FURNACE, low)
    assert found["stack_temp_c"] == pytest.approx(152 + 10, abs=1)
    assert any("kept above its acid dew point" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("exhaust", "drop_kj_per_kg", "is_steam_sold"), [("10 kPa", 980, False), ("5 bara", 400, True)]
)
def test_power_is_from_the_isentropic_drop_and_condensed_steam_is_not_also_sold(
    exhaust, drop_kj_per_kg, is_steam_sold
):
    turbine = f"{{ efficiency = '70 %', exhaust_pressure = '{exhaust}' }}"
    found = only_option(
        gas_furnace(),
        economics(steam_price="20 /t", electricity_price="100 /MWh"),
        boiler(steam_pressure="30 bara", steam_temp="350 degC", efficiency="50 %", turbine=turbine),
    )["per_hour"]
    steam_kg_per_s = 0.5 * gas_w(0, 900) / (3116.1e3 - 442.4e3)
    assert found["steam_t"] == pytest.approx(steam_kg_per_s * 3.6, rel=2e-3)
    assert found["power_mwh"] == pytest.approx(
        steam_kg_per_s * drop_kj_per_kg * 0.7 / 1e3, rel=0.01
    )
    heat_left = 1 - drop_kj_per_kg * 0.7 / (3116.1 - 442.4)
    assert found["money"] == pytest.approx(
        100 * found["power_mwh"] + 20 * found["steam_t"] * heat_left * is_steam_sold, rel=1e-3
    )


def test_steam_without_a_price_is_given_no_money_or_co2():
    prices = economics(fuel_price="10 /GJ", operating_hours=6000)
    found = only_option(gas_furnace(), prices, boiler(efficiency="50 %", investment=1e6))
    assert found["steam_t_per_year"] > 0
    assert found["saving_per_year"] is found["co2_t_per_year"] is found["npv"] is None
    assert "economics.steam_price" in found["notes"][0]


def test_an_economiser_stops_above_the_water_dew_point():
    found = only_option(gas_furnace(flue_c=300), economics(heat_price="8 /GJ"), economiser())
    dew_c = 57.3  # 2 of 11.5 volumes are water, which is 17.6 kPa
    assert found["stack_temp_c"] == pytest.approx(dew_c + 10, abs=0.1)
    assert found["per_hour"]["money"] == pytest.approx(
        8 * gas_w(dew_c + 10, 300) * 3.6e-6, rel=1e-3
    )
    assert any("must resist corrosion" in note for note in found["notes"])


def test_an_economiser_gives_no_more_than_is_asked_of_it():
    by_water, by_gas = options_of(
        gas_furnace(flue_c=300),
        economiser(water_flow="2 t/h"),
        economiser(name="by gas", flue_temp_out="150 degC"),
    )
    assert by_water["per_hour"]["heat_gj"] == pytest.approx(2 * (376.97 - 125.75) / 1e3, rel=1e-3)
    assert by_gas["per_hour"]["heat_gj"] == pytest.approx(gas_w(150, 300) * 3.6e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("furnace", "keys", "reason"),
    [
        (SLAB_FURNACE, {"flue_temp_out": "120 degC"}, "acid dew point of 152 °C"),
        (gas_furnace(), {"flue_temp_out": "55 degC"}, "water dew point of 57 °C"),
        (gas_furnace(), {"water_temp_in": "80 degC", "flue_temp_out": "90 degC"}, "20 K above"),
        (gas_furnace(flue_c=100), {}, "too cold: it must be above 110 °C"),
    ],
    ids=range(4),
)
def test_an_impossible_economiser_is_refused_with_the_reason(furnace, keys, reason):
    assert reason in only_option(furnace, economiser(**keys))["refused"]


def test_a_boiler_and_economiser_get_only_what_a_recuperator_leaves_of_less_gas():
    *_, alone, _, together = options_of(
        gas_furnace(),
        option("air_preheat", name="air", air_temp="450 degC"),
        boiler(efficiency="50 %"),
        economiser(flue_temp_out="150 degC"),
        option("combined", options=["economiser", "boiler", "air"]),
    )
    fuel_left = available_of_methane() / available_of_methane(air_c=450)
    preheat_w = 1.015 * METHANE_MOL_PER_S * heat_j(air_of_methane(), 15.6, 450)
    stack_w = fuel_left * (gas_w(0, 900) - preheat_w)
    assert together["per_hour"]["steam_t"] == pytest.approx(steam_t_per_h(stack_w / 2), rel=2e-3)
    assert together["per_hour"]["steam_t"] < alone["per_hour"]["steam_t"] / 2
    water_w = stack_w / 2 - fuel_left * gas_w(0, 150)
    assert together["per_hour"]["heat_gj"] == pytest.approx(water_w * 3.6e-6, rel=2e-3)
    assert [unit["name"] for unit in together["exchangers"]] == ["air", "boiler", "economiser"]


def test_a_boiler_that_hot_air_starves_makes_nothing_and_says_so():
    *_, together = options_of(
        gas_furnace(flue_c=400),
        option("air_preheat", name="air", air_temp="300 degC"),
        boiler(efficiency="50 %"),
        option("combined", options=["air", "boiler"]),
    )
    assert together["per_hour"]["steam_t"] == 0
    assert together["fuel_saving_fraction"] > 0
    assert any(note.startswith("boiler: The stack gas") for note in together["notes"])


def test_an_options_own_steam_price_is_for_the_steam_as_it_is_delivered():
    turbine = "{ efficiency = '70 %', exhaust_pressure = '1.02 bara' }"
    chosen = boiler(efficiency="50 %", turbine=turbine, steam_price="5 /t")
    found = only_option(gas_furnace(), economics(steam_price="20 /t"), chosen)
    assert found["per_hour"]["money"] == pytest.approx(5 * found["per_hour"]["steam_t"])
    assert "needs a user below 100 °C" in found["notes"][0]


def test_an_organic_rankine_cycle_makes_half_of_carnots_power_unless_told():
    heat_mw = gas_w(150, 300) / 1e6
    mean_k = 150 / math.log(573.15 / 423.15) - 20
    by_default, stated, impossible = options_of(
        gas_furnace(flue_c=300),
        option("organic_rankine_cycle"),
        option("organic_rankine_cycle", name="stated", efficiency="15 %"),
        option("organic_rankine_cycle", name="impossible", efficiency="40 %"),
    )
    carnot = 1 - 308.15 / mean_k
    assert by_default["per_hour"]["power_mwh"] == pytest.approx(heat_mw * carnot / 2, rel=1e-3)
    assert stated["per_hour"]["power_mwh"] == pytest.approx(heat_mw * 0.15, rel=1e-3)
    assert stated["stack_temp_c"] == pytest.approx(150, abs=0.01)
    assert "No cycle reaches that efficiency" in impossible["refused"]
    assert (
        "too cold"
        in only_option(gas_furnace(flue_c=160), option("organic_rankine_cycle"))["refused"]
    )
