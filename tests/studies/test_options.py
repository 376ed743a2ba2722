import pytest

from fluewatch.errors import InputError
from tests.support.plants import plant_from
from tests.support.surveys import economics, gas_furnace, option

AIR = option("air_preheat", name="air", air_temp="450 degC")
OPENING = "[[furnaces.f1.openings]]\ninside_temp = '1200 degC'\n"


def boiler(**keys):
    steam = {"steam_pressure": "12 bara", "feed_water_temp": "105 degC"}
    return option("waste_heat_boiler", **(steam | keys))


def chart(temps, rows):
    return f"{{ flue_flow = ['9 t/h'], flue_temp = {temps}, efficiency = {rows} }}"


FAULTS = [
    (option("air_preheater"), r"options\[1\]: unknown kind 'air_preheater'.*'air_preheat'"),
    ("[[furnaces.f1.options]]\nname = 'x'", r"options\[1\]: an option needs a kind"),
    (option("air_preheat", air_tmp="450 degC"), r"options\[1\]\.air_tmp: unknown key.*air_temp"),
    (option("air_preheat"), "exactly one of air_temp or effectiveness"),
    (option("air_preheat", air_temp=450), r"air_temp: 450 needs a number and a unit"),
    (option("air_preheat", effectiveness="120 %"), "not between 1 % and 100 %"),
    (option("air_preheat", air_temp="450 degC", investment=-1), r"options\[1\]\.investment"),
    (option("trim_excess_air", o2="2 %"), "basis"),
    (option("trim_excess_air", excess_air="-5 %"), "not between 0 %"),
    (option("fuel_preheat", fuel="gass", fuel_temp="99 degC"), r"\.fuel: no fuel 'gass'.*'gas'"),
    (boiler(feed_water_temp="200 degC"), r"feed_water_temp is too high: water boils at 188\.0"),
    (boiler(steam_temp="150 degC"), "steam_temp is too low"),
    (boiler(turbine="{ efficiency = '70 %', exhaust_pressure = '12 barg' }"), "must be below"),
    (boiler(efficiency_map=chart(["9 degC", "8 degC"], [["1 %"] * 2])), "flue_temp must rise"),
    (boiler(efficiency_map=chart(["8 degC", "9 degC"], [["1 %"]])), "of 2 values"),
    (option("economiser", water_temp_in="90 degC", water_temp_out="60 degC"), "must be above"),
    (AIR + AIR, r"options\[2\]: two options are named 'air'"),
    (AIR + option("combined", options=["air", "combined"]), "no single option 'combined'"),
    (AIR + option("combined", options=["air", "air"]), "do the same job"),
    (
        AIR + option("regenerative_burners", name="r") + option("combined", options=["air", "r"]),
        r"options\[3\]\.options: 'air' and 'r' do the same job",
    ),
    (option("hot_charging", charge_temp="600 degC", saves="gaz"), r"\.saves: no fuel 'gaz'"),
    (option("oxygen_enrichment", oxygen="15 %"), "not between 21 % and 100 %"),
    (option("switch_fuel"), "exactly one of to or to_fuel"),
    (option("switch_fuel", to="hydrogen"), r"\.to: is a table such as"),
    (option("switch_fuel", to="{ name = 'gas', preset = 'hydrogen' }"), "has 'gas' already"),
    (option("switch_fuel", to="{ preset = 'hydrogen', price = '3 /m3' }"), "a standard volume"),
    (option("switch_fuel", to="{ preset = 'heavy_oil', price = '1 /l' }"), "needs a density"),
    (option("switch_fuel", to="{ preset = 'heavy_oil', price = '1 /t gross' }"), "only a price of"),
    (option("switch_fuel", to="{ preset = 'hydrogen', price = '-1 /GJ' }"), "below zero"),
    (
        option("seal_ingress", name="a", ingress="5 %")
        + option("trim_excess_air", name="b", excess_air="9 %", ingress="6 %")
        + option("combined", options=["a", "b"]),
        r"options\[3\]: its parts differ in ingress",
    ),
    (OPENING + "width = '1 m'", "exactly one of area, diameter, or width with height"),
    (OPENING + "area = '1 m2'\nwall_thickness = '1 m'", "wall_thickness needs width"),
    (AIR * 101, "at most 100"),
    (economics(lifetime="3 days"), "lifetime: must be a year or more"),
    ("[[furnaces.f1.walls]]\narea = '9 m'\nsurface_temp = '90 degC'", r"walls\[1\]\.area: .* area"),
]


@pytest.mark.parametrize(("tables", "message"), FAULTS, ids=range(len(FAULTS)))
def test_a_faulty_table_is_refused_by_place_and_cause(tables, message):
    with pytest.raises(InputError, match=message):
        plant_from(gas_furnace() + tables)


def test_us_units_give_the_same_option():
    keys = {"heat_transfer_coefficient": "5 Btu/h/ft^2/degF", "approach": "36 degF"}
    plant = plant_from(gas_furnace() + option("air_preheat", air_temp="842 degF", **keys))
    (found,) = plant.furnaces["f1"].options
    assert (found.air_temp_k, found.approach_k) == pytest.approx((723.15, 20))
    assert found.u_w_per_m2_k == pytest.approx(28.39, abs=0.01)
