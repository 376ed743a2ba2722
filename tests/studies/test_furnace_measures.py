"""The options that change the furnace itself, against balances worked with Cantera."""

import pytest

from tests.support.firing import (
    AIR_PER_METHANE,
    METHANE_GJ_PER_H,
    RECUPERATOR,
    STEEL,
    STEEL_GJ_PER_T,
    constant,
    left_gj,
    methane_left_gj,
    table,
)
from tests.support.first_law import air, burnt_methane, enthalpy_gj
from tests.support.surveys import economics, gas_furnace, only_option, option, options_of

MILL = gas_furnace(more=RECUPERATOR + STEEL)
AVAILABLE_GJ = methane_left_gj(air_c=400)
LOSSES_GJ = AVAILABLE_GJ - 18 * STEEL_GJ_PER_T[1200]
SURVEY = (
    table("walls", name="roof", area="100 m2", surface_temp="140.6 degC", facing="up")
    + table("walls", name="sides", area="50 m2", surface_temp="140.6 degC", facing="up")
    + table("openings", name="door", area="2 m2", inside_temp="1400 K", open_share="50 %")
    + "".join(
        table(
            "cooling",
            name=name,
            flow=constant(flow, "t/h"),
            temp_in=constant(30, "degC"),
            temp_out=constant(50, "degC"),
        )
        for name, flow in (("skids", 20), ("frames", 5))
    )
)
WALL_GJ_PER_M2 = (1.52 * 125 ** (4 / 3) + 0.9 * 5.670e-8 * (413.75**4 - 288.75**4)) * 3.6e-6
DOOR_GJ = 5.670e-8 * (1400**4 - 288.75**4) * 3.6e-6
WATER_GJ_PER_T = 0.20934 - 0.12574


def near(value, rel=2e-3):
    return pytest.approx(value, rel=rel)


def saved(*tables):
    return only_option(*tables)["fuel_saving_fraction"]


def test_hot_charging_saves_the_heat_that_the_charge_brings():
    hot = option("hot_charging", charge_temp="600 degC", share="60 %")
    assert saved(MILL, hot) == near(0.6 * 18 * STEEL_GJ_PER_T[600] / AVAILABLE_GJ)
    aluminium = '[furnaces.f1.product]\nspecific_heat = "0.9 kJ/kg/K"\n'
    assert saved(MILL, aluminium, hot) == near(0.6 * 18 * 0.9e-3 * 580 / AVAILABLE_GJ)


def test_a_cooler_product_saves_its_own_heat():
    cooler = option("lower_discharge_temp", temperature_drop="40 K")
    assert saved(MILL, cooler) == near(18 * 0.65e-3 * 40 / AVAILABLE_GJ)


@pytest.mark.parametrize(
    ("of", "loss_gj"),
    [
        ("roof", 100 * WALL_GJ_PER_M2),
        ("lining", 150 * WALL_GJ_PER_M2),
        ("door", DOOR_GJ),
        ("skids", 20 * WATER_GJ_PER_T),
        ("cooling", 25 * WATER_GJ_PER_T),
        ("furnace_losses", LOSSES_GJ - 25 * WATER_GJ_PER_T),
    ],
)
def test_a_loss_that_is_cut_saves_its_share_of_the_available_heat(of, loss_gj):
    cut = option("cut_losses", of=of, by="30 %")
    assert saved(MILL, SURVEY, cut) == near(0.3 * loss_gj / AVAILABLE_GJ)


def test_cuts_of_the_same_loss_do_not_count_it_twice():
    *_, both = options_of(
        MILL,
        SURVEY,
        option("cut_losses", name="a", of="roof", by="50 %"),
        option("cut_losses", name="b", of="lining", by="50 %"),
        option("combined", options=["a", "b"]),
    )
    assert both["fuel_saving_fraction"] == near((75 + 25) * WALL_GJ_PER_M2 / AVAILABLE_GJ)


def test_cooler_flue_gas_also_gives_cooler_air():
    cooler = option("lower_flue_temp", temperature_drop="80 K")
    assert saved(gas_furnace(), cooler) == near(1 - methane_left_gj() / methane_left_gj(flue_c=820))
    with_hot_air = methane_left_gj(air_c=400) - methane_left_gj()
    after_gj = methane_left_gj(flue_c=820) + with_hot_air * (820 - 15.6) / (900 - 15.6)
    assert saved(MILL, cooler) == near(1 - AVAILABLE_GJ / after_gj)


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_oxygen_takes_the_place_of_hot_air_and_is_paid_for(share):
    air_nm3 = 2200 * (1 / share - 1) / (1 - 0.2095)
    oxygen_nm3 = 2200 - 0.2095 * air_nm3
    after_gj = methane_left_gj(air_nm3 / 1000 / AIR_PER_METHANE, {"O2": oxygen_nm3}, air_c=400)
    left = AVAILABLE_GJ / after_gj
    prices = economics(fuel_price="10 /GJ", oxygen_price="70 /t")
    found = only_option(MILL, prices, option("oxygen_enrichment", oxygen=f"{share * 100} %"))
    oxygen_t = left * oxygen_nm3 * 1.4276e-3
    assert found["fuel_saving_fraction"] == near(1 - left)
    assert found["per_hour"]["oxygen_t"] == near(oxygen_t)
    assert found["per_hour"]["money"] == near(10 * METHANE_GJ_PER_H * (1 - left) - 70 * oxygen_t)


@pytest.mark.parametrize(
    ("chosen", "price"),
    [
        (option("oxygen_enrichment", oxygen="30 %"), "economics.oxygen_price"),
        (option("switch_fuel", to="{ preset = 'hydrogen' }"), "a price for hydrogen"),
    ],
)
def test_a_cost_with_no_price_leaves_the_money_unknown(chosen, price):
    found = only_option(MILL, economics(fuel_price="10 /GJ", operating_hours=7000), chosen)
    assert found["saving_per_year"] is found["per_hour"]["money"] is None
    assert f"it has a cost that needs {price}." in found["notes"][-1]


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_hydrogen_takes_a_share_of_the_heat(share):
    def left_share(fuel, burnt):
        """The balance counts heating values at 25 °C, though these fuels come in at 15.6 °C."""
        cool_gj, warm_gj = (enthalpy_gj(fuel, c) - enthalpy_gj(burnt, c) for c in (15.6, 25))
        heat_gj = left_gj(fuel, burnt, air(-1.1 * burnt["O2"] / 0.2095), air_c=400)
        return 1 + (heat_gj - cool_gj) / warm_gj

    methane = left_share({"CH4": 1}, burnt_methane(1))
    hydrogen = left_share({"H2": 1}, {"H2O": 1, "O2": -0.5})
    fuel_gj = METHANE_GJ_PER_H * methane / (share * hydrogen + (1 - share) * methane)
    to = "{ preset = 'hydrogen', price = '30 /GJ' }"
    found = only_option(
        MILL, economics(fuel_price="10 /GJ"), option("switch_fuel", to=to, share=f"{share * 100} %")
    )["per_hour"]
    methane_gj = METHANE_GJ_PER_H - (1 - share) * fuel_gj
    assert found["fuel_gj"] == near(METHANE_GJ_PER_H - fuel_gj)
    assert found["money"] == near(10 * methane_gj - 30 * share * fuel_gj)
    assert found["co2_t"] == near(methane_gj / METHANE_GJ_PER_H * 44.009 / 22.414)


# At 10 % O2, methane has this air ratio in a dry sample: 0.1 = 2 (r - 1) / (9.547 r - 1).
RATIO = 1.9 / (2 - 0.1 * AIR_PER_METHANE)
BY_O2 = "\n".join(
    'o2_furnace = { value = 10, unit = "%", basis = "dry" }' if "air_flow" in line else line
    for line in gas_furnace(flue_c=700, more=RECUPERATOR.replace("600", "380")).splitlines()
)


def by_o2_left_gj(at_burners, drawn_in=0.0):
    return methane_left_gj(
        at_burners, air(1000 * AIR_PER_METHANE * drawn_in), air_c=400, flue_c=700
    )


def test_with_no_air_meter_trimming_gives_both_ends_and_says_so():
    found = only_option(BY_O2, option("trim_excess_air", excess_air="10 %"))
    assert found["fuel_saving_fraction"] == near(1 - by_o2_left_gj(RATIO) / by_o2_left_gj(1.1))
    assert found["low"]["fuel_saving_fraction"] == pytest.approx(0, abs=1e-9)
    assert "drawn in at the doors, it saves 0 %" in found["warnings"][0]


def test_a_stated_ingress_is_neither_preheated_nor_trimmed_but_can_be_sealed():
    burners, doors = 0.7 * RATIO, 0.3 * RATIO
    trim, seal, both = options_of(
        BY_O2,
        option("trim_excess_air", name="a", excess_air="10 %", ingress="30 %"),
        option("seal_ingress", name="b", ingress="30 %", by="50 %"),
        option("combined", options=["a", "b"]),
    )
    afters = (1.1, doors), (burners, doors / 2), (1.1, doors / 2)
    for found, after in zip((trim, seal, both), afters, strict=True):
        saving = 1 - by_o2_left_gj(burners, doors) / by_o2_left_gj(*after)
        assert (found["fuel_saving_fraction"], found["warnings"]) == (near(saving), [])


def test_beside_an_air_meter_a_stated_ingress_is_more_air():
    drawn_in = air(1100 * AIR_PER_METHANE * 0.1 / 0.9)
    saving = 1 - methane_left_gj(cold=drawn_in) / methane_left_gj()
    assert saved(gas_furnace(), option("seal_ingress", ingress="10 %")) == near(saving)


def test_sealing_leaves_the_fuel_the_air_that_it_needs():
    found = only_option(BY_O2, option("seal_ingress", ingress="60 %"))
    saving = 1 - by_o2_left_gj(0.4 * RATIO, 0.6 * RATIO) / by_o2_left_gj(1.0)
    assert found["fuel_saving_fraction"] == near(saving)
    assert "the burners must get more air" in found["warnings"][0]


def test_less_demand_and_hotter_air_multiply():
    *_, both = options_of(
        MILL,
        option("hot_charging", name="a", charge_temp="600 degC"),
        option("air_preheat", name="b", air_temp="550 degC"),
        option("combined", options=["b", "a"]),
    )
    demand_gj = AVAILABLE_GJ - 18 * STEEL_GJ_PER_T[600]
    assert both["fuel_saving_fraction"] == near(1 - demand_gj / methane_left_gj(air_c=550))


@pytest.mark.parametrize(
    ("furnace", "chosen", "reason"),
    [
        (gas_furnace(), option("hot_charging", charge_temp="600 degC"), "signals.product_flow"),
        (MILL, option("hot_charging", charge_temp="1250 degC"), "hotter than the product leaves"),
        (
            MILL.replace("value = 20,", "value = 700,"),
            option("hot_charging", charge_temp="600 degC"),
            "already that hot",
        ),
        (
            gas_furnace(),
            option("cut_losses", of="furnace_losses", by="9 %"),
            "signals.product_flow",
        ),
        (MILL, option("cut_losses", of="lining", by="9 %"), "lists no walls"),
        (MILL + SURVEY, option("cut_losses", of="rof", by="9 %"), "did you mean 'roof'"),
        (MILL, option("seal_ingress"), "state its share as ingress"),
        (MILL, option("lower_flue_temp", temperature_drop="600 K"), "too cool for so large"),
        (
            MILL.replace("[furnaces.f1]", '[furnaces.f1]\noxygen_purity = "93 %"'),
            option("oxygen_enrichment", oxygen="100 %"),
            "only 93 % pure",
        ),
        (
            gas_furnace(flue_c=1300),
            option("switch_fuel", to="{ preset = 'blast_furnace_gas' }"),
            "The new flame is too cool",
        ),
    ],
    ids=range(10),
)
def test_what_cannot_be_had_is_refused_with_the_reason(furnace, chosen, reason):
    assert reason in only_option(furnace, chosen)["refused"]
