import pytest

from fluewatch.errors import InputError
from fluewatch.physics.power_cycles import SteamCycle

# A textbook's ideal plant: 15 kg/s at 7 MPa and 500 °C, a process at 500 kPa, a condenser at 5 kPa.
# Its enthalpies in kJ/kg, and the 41,570 kW, are from the solution at holooly.com/?p=535310.
LIVE, EXTRACTED, EXHAUST = 3411.4, 2739.3, 2073.0
RETURNED, CONDENSATE = 640.09, 137.75
RETURN_PUMP, CONDENSATE_PUMP = 7.10, 7.03
STEAM = {
    "kind": "steam_turbine",
    "steam_flow": "15 kg/s",
    "steam_pressure": "7 MPa",
    "steam_temp": "500 degC",
    "process_pressure": "500 kPa",
    "condenser_pressure": "5 kPa",
    "bypass": "10 %",
    "extraction": "70 %",
    **{f"{part}_efficiency": "100 %" for part in ("turbine", "pump", "generator", "boiler")},
}
TURBINE = {
    "kind": "gas_turbine",
    "power": "6 MW",
    "electrical_efficiency": "30 %",
    "exhaust_temp": "800 K",
    "stack_temp": "400 K",
}
ENGINE = TURBINE | {"kind": "engine", "electrical_efficiency": "40 %", "jacket_heat": "25 %"}
DATA_SHEET = TURBINE | {"exhaust_temp": None, "stack_temp": None, "thermal_efficiency": "45 %"}
COMBINED = (
    TURBINE | STEAM | {"kind": "combined_cycle", "steam_flow": None, "boiler_efficiency": None}
)
CHILLER = {"absorption_chiller.cop": 0.7}
# Air tables give 821.95, 400.98 and 288.31 kJ/kg at 800, 400 and 288.15 K.
RECOVERED = (821.95 - 400.98) / (821.95 - 288.31)
PRICES = """
[separate_supply]
boiler_efficiency = "90 %"
grid_efficiency = "40 %"
[economics]
fuel_price = "30 /MWh"
electricity_price = "100 /MWh"
"""


def near(value):
    return pytest.approx(value, rel=1e-3)


@pytest.fixture
def option(study):
    def of(plant, tables="", **demand):
        keys = "".join(f"{k} = {repr(v).replace('True', 'true')}\n" for k, v in plant.items() if v)
        return study(f"{tables}\n[[options]]\n{keys}", **demand)["options"][0]

    return of


def test_the_textbooks_steam_plant(option):
    result = option(STEAM)
    heat = 1.5 * (LIVE - RETURNED) + 10.5 * (EXTRACTED - RETURNED)
    pumps = 12 * RETURN_PUMP + 3 * CONDENSATE_PUMP
    power = 10.5 * (LIVE - EXTRACTED) + 3 * (LIVE - EXHAUST) - pumps
    boiler = 15 * LIVE - 12 * RETURNED - 3 * CONDENSATE - pumps
    assert (result["process_heat_kw"], result["power_kw"], result["fuel_kw"]) == near(
        (heat, power, boiler)
    )
    assert result["utilisation_factor"] == near((power + heat) / boiler)
    assert result["power_to_heat_ratio"] == near(power / heat)
    assert result["steam"]["most_heat_kw"] == near(41_570)
    assert result["steam"]["most_power_kw"] == near(15 * (LIVE - EXHAUST - CONDENSATE_PUMP))
    assert "20 % water" in result["notes"][0]


def test_real_machines_and_a_boiler_with_losses(option):
    losses = {
        "turbine_efficiency": "80 %",
        "pump_efficiency": "50 %",
        "generator_efficiency": "95 %",
    }
    back_pressure = {"bypass": None, "extraction": "100 %", "condenser_pressure": None}
    result = option(STEAM | losses | back_pressure | {"boiler_efficiency": None}, PRICES)
    drop, pump = 0.8 * (LIVE - EXTRACTED), RETURN_PUMP / 0.5
    assert result["power_kw"] == near(15 * (0.95 * drop - pump))
    assert result["process_heat_kw"] == near(15 * (LIVE - drop - RETURNED))
    assert result["fuel_kw"] == near(15 * (LIVE - RETURNED - pump) / 0.9)
    assert result["steam"]["condenser_heat_kw"] == 0


@pytest.mark.parametrize(("bypass", "extraction"), [(0, 0), (0, 1), (1, 0), (0.2, 0.3)])
def test_the_steam_cycle_conserves_energy(bypass, extraction):
    flows = SteamCycle(10, 9e6, 800, 1e6, 1e4, 0.8, 0.7).run(bypass, extraction)
    out_w = flows.net_power_w + flows.process_heat_w + flows.condenser_heat_w
    assert out_w == pytest.approx(flows.boiler_heat_w)


def test_a_bottoming_cycle_burns_no_fuel(option):
    condensing = {"bypass": None, "extraction": "0 %", "boiler_efficiency": None}
    result = option(STEAM | condensing | {"uses_waste_heat": True})
    assert (result["fuel_kw"], result["fuel_saving_fraction"]) == (0, 1)
    assert result["utilisation_factor"] == near(
        (LIVE - EXHAUST - CONDENSATE_PUMP) / (LIVE - CONDENSATE - CONDENSATE_PUMP)
    )
    assert result["power_to_heat_ratio"] is None


def test_heat_from_an_exhaust_and_a_jacket(option):
    assert option(TURBINE)["process_heat_kw"] == near(20_000 * 0.67 * RECOVERED)
    exhaust_kw = 15_000 * 0.32 * RECOVERED
    assert option(ENGINE, process_temp="90 degC")["process_heat_kw"] == near(exhaust_kw + 3750)
    assert option(ENGINE, process_temp="120 degC")["process_heat_kw"] == near(exhaust_kw)


@pytest.mark.parametrize(("plant", "process"), [(STEAM, "160 degC"), (TURBINE, "600 degC")])
def test_heat_too_cold_for_the_process_is_not_counted(option, plant, process):
    result = option(plant, process_temp=process)
    assert result["process_heat_kw"] == 0
    assert "too cold" in result["notes"][0]


def test_fuel_saved_and_payback(option):
    result = option(DATA_SHEET | {"maintenance": "10 /MWh", "investment": 7_200_000}, PRICES)
    # 20 MW of fuel gives 6 and 9 MW. Apart they would take 6 / 0.4 + 9 / 0.9 = 25 MW.
    assert (result["utilisation_factor"], result["power_to_heat_ratio"]) == near((0.75, 6 / 9))
    assert result["fuel_saved_gj_per_year"] == near(5 * 3.6 * 8000)
    assert result["fuel_saving_fraction"] == near(0.2)
    # An hour: 6 * (100 - 10) - (20 - 10) * 30 = 240.
    assert (result["saving_per_year"], result["payback_years"]) == near((240 * 8000, 3.75))
    assert result["npv"] == near(240 * 8000 * 6.7101 - 7_200_000)  # ten years at 8 %


@pytest.mark.parametrize(("export", "earned"), [("", 0), ('export_price = "40 /MWh"', 2 * 40)])
def test_a_plant_too_large_dumps_heat_and_exports_power(option, export, earned):
    prices = f"{PRICES}operating_hours = 6000\n{export}"
    result = option(DATA_SHEET | {"investment": 1e6}, prices, electricity="32 GWh", heat="36 GWh")
    # The site takes 4 MW and 4.5 MW, so the boiler would have burnt 5 MW.
    assert result["fuel_saved_gj_per_year"] == pytest.approx(0, abs=1e-6)
    assert result["saving_per_year"] == near((4 * 100 + earned - 15 * 30) * 6000)
    assert (result["payback_years"] is None) == (not earned)
    assert "50 % of its heat is not needed" in result["notes"][0]


def test_without_prices_no_money_is_invented(option):
    result = option(DATA_SHEET | {"investment": 1e6})
    assert (result["saving_per_year"], result["payback_years"]) == (None, None)


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (STEAM | {"steam_temp": "250 degC"}, "steam_temp must be above 286 °C"),
        (STEAM | {"steam_temp": "1500 degC"}, "is not between 100 degC and 800 degC"),
        (STEAM | {"process_pressure": "8 MPa"}, "must each be lower"),
        (STEAM | {"bypass": "40 %"}, "more than 100 %"),
        (STEAM | {"condenser_pressure": None}, "needs a condenser_pressure"),
        (STEAM | {"turbine_efficiency": "0.8 %"}, "turbine_efficiency: '0.8 %' is not between 5 %"),
        (TURBINE | {"stack_temp": "900 K"}, "stack_temp must be below exhaust_temp"),
        (TURBINE | {"kind": "engine"}, "jacket_heat is needed for an engine"),
        (TURBINE | {"kind": "gas_turbin"}, "did you mean 'gas_turbine'"),
        (DATA_SHEET | CHILLER, "the demand has no cooling"),
        (COMBINED | {"steam_temp": "790 K"}, "steam_temp must be 15 K or more below"),
        (DATA_SHEET | {"thermal_efficiency": "75 %"}, "more than the fuel holds"),
    ],
)
def test_an_impossible_plant_is_refused(option, plant, cause):
    with pytest.raises(InputError, match=rf"site.toml: options\[1\].*{cause}"):
        option(plant)


def test_only_exhaust_heat_above_the_process_counts_unless_it_returns_colder(option):
    # Air tables give 800.03 kJ/kg at 780 K and 503.02 at 500 K.
    def share_kw(enthalpy):
        return pytest.approx(20_000 * 0.67 * (821.95 - enthalpy) / (821.95 - 288.31), rel=5e-3)

    assert option(TURBINE, process_temp="780 K")["process_heat_kw"] == share_kw(800.03)
    returning = option(TURBINE, process_temp="780 K", return_temp="500 K")
    assert returning["process_heat_kw"] == share_kw(503.02)


@pytest.mark.parametrize(
    ("stack", "gas_out", "water_in"),
    # Water boils at 558.98 K, holding 1267.5 kJ/kg. Air holds 579.78 kJ/kg 15 K above that.
    [("400 K", 579.78, 1267.5), ("500 K", 503.02, CONDENSATE + CONDENSATE_PUMP)],
)
def test_a_combined_cycle_raises_the_steam_that_its_pinch_or_its_stack_allows(
    option, stack, gas_out, water_in
):
    result = option(COMBINED | {"bypass": None, "extraction": "0 %", "stack_temp": stack})
    steam_kg_per_s = 13_400 * (821.95 - gas_out) / (821.95 - 288.31) / (LIVE - water_in)
    steam_kw = steam_kg_per_s * (LIVE - EXHAUST - CONDENSATE_PUMP)
    assert result["power_kw"] - 6000 == pytest.approx(steam_kw, rel=3e-3)
    assert (result["fuel_kw"], result["process_heat_kw"]) == near((20_000, 0))


def test_trigeneration_cools_with_the_heat_that_the_process_leaves(option):
    result = option(
        DATA_SHEET | CHILLER, PRICES, electricity="48 GWh", heat="32 GWh", cooling="36 GWh"
    )
    # Of 9 MW the process takes 4, and 5 give 3.5 MW of the 4.5 MW of cooling. The chillers then use
    # 3.5 / 4.5 MW less of the site's 6 MW, and that is exported for nothing.
    assert result["cooling_kw"] == near(3500)
    assert result["exported_mwh_per_year"] == near(3.5 / 4.5 * 8000)
    assert result["saving_per_year"] == near((6 * 100 - (20 - 4 / 0.9) * 30) * 8000)
    separate_mw = (6 + 3.5 / 4.5) / 0.4 + 4 / 0.9
    assert result["fuel_saved_gj_per_year"] == near((separate_mw - 20) * 3.6 * 8000)


def test_jacket_water_too_cold_for_the_process_still_drives_a_chiller(option):
    with_chiller = option(ENGINE | CHILLER, PRICES, process_temp="120 degC", cooling="40 GWh")
    without = option(ENGINE, PRICES, process_temp="120 degC", cooling="40 GWh")
    assert with_chiller["cooling_kw"] == near(3750 * 0.7)
    more = with_chiller["saving_per_year"] - without["saving_per_year"]
    assert more == near(3.75 * 0.7 / 4.5 * 100 * 8000)
