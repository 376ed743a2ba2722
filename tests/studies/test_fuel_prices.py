"""Each fuel's own price and CO2, and which fuel an option saves."""

import pytest

from fluewatch.plant.fingerprint import diagnosis_fingerprint, ledger_fingerprint
from fluewatch.plant.fuel_prices import mean_co2_kg_per_j, mean_fuel_price_per_j
from tests.support.documents import savings_json
from tests.support.firing import AIR_PER_METHANE, METHANE_GJ_PER_H, left_gj, methane_left_gj
from tests.support.first_law import air, enthalpy_gj, heat_gj, mixed
from tests.support.plants import plant_from
from tests.support.surveys import METHANE, economics, gas_furnace, only_option, option, surveyed

PREHEAT = option("air_preheat", air_temp="450 degC")
LEAN = {"CO": 5000, "N2": 15000}
LEAN_BURNT = {"CO2": 5000, "N2": 15000, "O2": -2500}
LEAN_AIR = air(2750 / 0.2095)
LEAN_GJ_PER_H = enthalpy_gj(LEAN, 25) - enthalpy_gj(LEAN_BURNT, 25)


def two_gases(of_methane="", of_lean=""):
    return gas_furnace(f"{METHANE}\n{of_methane}", 1.1 * AIR_PER_METHANE + 2.75 / 0.2095) + (
        '[[furnaces.f1.fuels]]\nname = "lean"\ncomposition = { CO = 25, N2 = 75 }\n'
        f'flow = {{ value = 20000, unit = "Nm3/h" }}\n{of_lean}\n'
    )


def lean_left_gj(air_c=15.6):
    return left_gj(LEAN, LEAN_BURNT, LEAN_AIR, air_c=air_c)


def near(value):
    return pytest.approx(value, rel=2e-3)


@pytest.mark.parametrize(
    ("price", "per_gj"),
    [
        ("36 /MWh", 10),
        ("10 /GJ net", 10),
        ("10 /GJ gross", 10 * 890.6 / 802.6),  # methane's heats of combustion, in kJ/mol
        ("0.4 /Nm3", 400 / METHANE_GJ_PER_H),
        ("500 /t", 500 / 50.03),
    ],
)
def test_a_fuels_own_price_takes_the_place_of_the_furnaces(price, per_gj):
    furnace = gas_furnace(f'{METHANE}\nprice = "{price}"')
    found = only_option(furnace, economics(fuel_price="99 /GJ"), PREHEAT)["per_hour"]
    assert found["money"] == near(found["fuel_gj"] * per_gj)


@pytest.mark.parametrize(
    ("fuel", "per_gj"),
    [
        ('preset = "natural_gas"\nnet_heating_value = "32 MJ/Nm3"\nprice = "0.4 /Nm3"', 400 / 32),
        ('preset = "heavy_oil"\ndensity = "950 kg/m3"\nprice = "0.38 /l"', 400 / 40.36),
    ],
)
def test_a_price_by_amount_follows_the_heating_value(fuel, per_gj):
    furnace = gas_furnace(fuel, 12)
    if "oil" in fuel:
        furnace = furnace.replace('1000, unit = "Nm3/h"', '1000, unit = "kg/h"')
    found = only_option(furnace, PREHEAT)["per_hour"]
    assert found["money"] == near(found["fuel_gj"] * per_gj)


def test_the_bought_fuel_is_saved_first_by_the_heat_that_it_leaves():
    furnace = two_gases('price = "10 /GJ"', 'price = "1 /GJ"') + economics(operating_hours=1000)
    demand_gj = methane_left_gj() + lean_left_gj()
    methane = (demand_gj - lean_left_gj(300)) / methane_left_gj(air_c=300)
    boiler = option(
        "waste_heat_boiler", name="b", steam_pressure="12 bara", feed_water_temp="105 degC"
    )
    first, _, both = savings_json(
        surveyed(
            furnace,
            option("air_preheat", name="a", air_temp="300 degC", saves="gas"),
            boiler,
            option("combined", options=["a", "b"]),
        )
    )["options"]
    saved_gj = 1000 * METHANE_GJ_PER_H * (1 - methane)
    assert first["by_fuel_gj_per_year"] == {"gas": near(saved_gj), "lean": pytest.approx(0, abs=1)}
    assert first["saving_per_year"] == both["saving_per_year"] == near(10 * saved_gj)
    all_air = mixed(LEAN_AIR, air(1100 * AIR_PER_METHANE * methane))
    duty_kw = heat_gj(all_air, 300, 15.6) / 3.6e-3
    assert first["exchangers"][0]["duty_kw"] == near(duty_kw)
    assert both["stack_temp_c"] < first["stack_temp_c"]


def test_the_other_fuels_fall_once_the_first_is_used_up():
    door = "[[furnaces.f1.openings]]\narea = '30 m2'\ninside_temp = '1400 K'\n"
    chosen = option("cut_losses", of="opening", by="100 %", saves="gas")
    found = only_option(two_gases(), door, economics(operating_hours=1), chosen)
    door_gj = 30 * 5.670374e-8 * (1400**4 - 288.75**4) * 3.6e-6
    lean_gj = LEAN_GJ_PER_H * (door_gj - methane_left_gj()) / lean_left_gj()
    assert found["by_fuel_gj_per_year"] == {"gas": near(METHANE_GJ_PER_H), "lean": near(lean_gj)}


def test_one_fuel_of_the_furnace_takes_the_place_of_another():
    chosen = option("switch_fuel", from_fuel="lean", to_fuel="gas")
    found = only_option(two_gases(), economics(operating_hours=1), chosen)["by_fuel_gj_per_year"]
    more_gj = METHANE_GJ_PER_H * lean_left_gj() / methane_left_gj()
    assert found == {"gas": near(-more_gj), "lean": near(LEAN_GJ_PER_H)}


def test_a_works_gas_earns_no_co2_credit_once_it_has_a_factor_and_is_questioned_until_then():
    prices = economics(fuel_price="2 /GJ", co2_price="70 /t")
    doubted = only_option(two_gases(), prices, PREHEAT)
    flared = only_option(two_gases(of_lean='co2_factor = "0 kg/GJ"'), prices, PREHEAT)
    share, t_per_nm3 = flared["fuel_saving_fraction"], 44.009 / 22414
    assert doubted["per_hour"]["co2_t"] == near(share * 6000 * t_per_nm3)
    assert flared["per_hour"]["co2_t"] == near(share * 1000 * t_per_nm3)
    assert doubted["warnings"][0].startswith("67 % of the money is for the CO2 of lean.")
    assert flared["warnings"] == []


def test_the_mean_price_and_co2_are_weighted_by_heat():
    def furnace(*tables):
        return plant_from("".join(tables)).furnaces["f1"]

    text = two_gases('price = "10 /GJ"\nco2_factor = "56 kg/GJ"', 'co2_factor = "0 kg/GJ"')
    heats = {"gas": 1.0, "lean": 3.0}
    assert mean_fuel_price_per_j(furnace(text, economics(fuel_price="2 /GJ")), heats) == near(4e-9)
    assert mean_fuel_price_per_j(furnace(text), heats) is None
    assert mean_fuel_price_per_j(furnace(text), {"gas": 1.0}) == near(10e-9)
    assert mean_fuel_price_per_j(furnace(gas_furnace(), economics(fuel_price="2 /GJ")), {}) == 2e-9
    assert mean_co2_kg_per_j(furnace(text), heats) == near(14e-9)


@pytest.mark.parametrize("fingerprint", [ledger_fingerprint, diagnosis_fingerprint])
def test_a_price_and_a_co2_factor_outdate_no_stored_history(fingerprint):
    priced = two_gases('price = "10 /GJ"', 'co2_factor = "0 kg/GJ"')
    assert fingerprint(plant_from(priced), "f1") == fingerprint(plant_from(two_gases()), "f1")
