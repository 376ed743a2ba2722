"""Every shape of furnace, against balances worked with Cantera and against the simulator."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fluewatch.simulator.process import simulate_process
from fluewatch.studies.audit import audit_history
from tests.support.documents import audit_json, savings_json, summary_json
from tests.support.first_law import air, burnt_methane, enthalpy_gj, heat_gj, mixed
from tests.support.plants import plant_from, scenario, simulated_history

METHANE = '[[furnaces.f1.fuels]]\nname = "gas"\ncomposition = { CH4 = 100 }\n'
GJ_PER_NM3 = 0.035806


def table(path, **keys):
    """Numbers are Nm3/h or degC, by the key."""

    def written(key, value):
        unit = "Nm3/h" if "flow" in key else "degC"
        return value if isinstance(value, str) else f'{{ value = {value}, unit = "{unit}" }}'

    head = (
        ""
        if not path
        else "[furnaces.f1.signals]"
        if path == "signals"
        else f"[[furnaces.f1.{path}]]"
    )
    return "\n".join(
        [head, *(f"{k.replace('__', '.')} = {written(k, v)}" for k, v in keys.items()), ""]
    )


def history(*tables):
    return audit_history(plant_from("".join(tables)), "f1")


def audited(*tables):
    return audit_json(history(*tables))


def zone(name, fuel=500, air_flow=5500, **more):
    return table("zones", name=f'"{name}"', fuel_flow=fuel, air_flow=air_flow, **more)


def recuperator(name, **keys):
    return table("recuperators", name=f'"{name}"', **keys)


TEMPS = {"flue_temp_furnace": 900, "flue_temp_stack": 560, "air_temp_hot": 450, "air_temp_cold": 20}
GAS = mixed(air(11_000), burnt_methane(1000))


@given(
    fuels=st.lists(st.floats(100, 2000), min_size=1, max_size=3),
    ratio=st.floats(1.05, 1.4),
    beds=st.sampled_from([0, 0.5, 0.8]),
    oxygen=st.sampled_from([0, 60.0]),
    path=st.sampled_from(["single", "twin", "series", "gas"]),
)
def test_elements_and_energy_are_conserved_in_every_shape(fuels, ratio, beds, oxygen, path):
    airs = [fuel * ratio * 2 / 0.2095 for fuel in fuels]
    zones = [zone(f"z{n}", *flows) for n, flows in enumerate(zip(fuels, airs, strict=True))]
    total, bypass, fuel_c = sum(fuels), 0.0, 300 if path == "gas" else 0
    if beds:
        bypass, total = 3300.0, total + 300
        zones.append(
            zone(
                "beds",
                300,
                bypass,
                regenerator__exhaust_share=f'"{beds * 100} %"',
                regenerator__exhaust_temp=200,
            )
        )
    ends = {"flue_temp_in": 900, "flue_temp_out": 560, "air_temp_hot": 450}
    recuperators = {
        "single": recuperator("a", **ends),
        "twin": recuperator("a", **ends) + recuperator("b", **ends),
        "series": recuperator("a", **ends | {"flue_temp_out": 700})
        + recuperator("b", after='"a"', flue_temp_out=560, air_temp_hot=200),
        "gas": recuperator("a", **ends | {"flue_temp_out": 600})
        + recuperator("b", after='"a"', heats='"gas"', fuel_temp_cold=0, flue_temp_out=560),
    }[path]
    output = table("heat_outputs", flow='{ value = 0, unit = "t/h" }', temp_in=20, temp_out=80)
    signals = table("signals", air_temp_cold=20, oxygen_flow=oxygen)
    result = audited(METHANE, table("", temperature=fuel_c), *zones, recuperators, output, signals)

    gas = mixed(air(sum(airs) + bypass), burnt_methane(total), {"O2": oxygen})
    exhaust, flue = (mixed(gas, share=s) for s in (beds * 300 / total, 1 - beds * 300 / total))
    species = {each["name"]: each["flow_nm3_per_h"] for each in result["flue_gas"]["species"]}
    assert species == pytest.approx(flue, rel=1e-5)
    h, methane, heated = enthalpy_gj, {"CH4": total}, air(sum(airs))
    entering = h(methane, fuel_c) + h(heated, 450) + h(mixed(air(bypass), {"O2": oxygen}), 20)
    expected = {
        "furnace_losses": entering - h(flue, 900) - h(exhaust, 200),
        "recuperator_error": heat_gj(flue, 900, 560)
        - heat_gj(heated, 450, 20)
        - heat_gj(methane, fuel_c),
        "stack": heat_gj(flue, 560),
    }
    found = {term: result["energy_gj"][term] for term in expected}
    assert found == pytest.approx(expected, abs=4e-4 * total * GJ_PER_NM3)
    if len(result["recuperators"]) > 1:
        errors = sum(each["error_gj"] for each in result["recuperators"])
        assert errors == pytest.approx(found["recuperator_error"], abs=1e-6)
    assert sum(z["fuel_gj"] for z in result["zones"]) == pytest.approx(result["energy_gj"]["fuel"])


@given(st.floats(100, 5000), st.floats(10, 14), st.floats(700, 1100))
def test_one_zone_and_one_recuperator_equal_the_short_form(fuel, air_per_fuel, flue_c):
    air_flow = fuel * air_per_fuel
    short = audited(
        METHANE,
        table("", flow=fuel),
        table("signals", air_flow=air_flow, **TEMPS | {"flue_temp_furnace": flue_c}),
    )
    listed = recuperator("r", flue_temp_in=flue_c, flue_temp_out=560, air_temp_hot=450)
    long = audited(METHANE, zone("z", fuel, air_flow), listed, table("signals", air_temp_cold=20))
    for key in ("energy_gj", "excess_air", "recuperator_effectiveness", "co2_t"):
        assert long[key] == (pytest.approx(short[key]))
    assert long["histogram"]["stack_mass_t"] == pytest.approx(short["histogram"]["stack_mass_t"])


def test_the_main_meter_sets_the_total_and_the_zones_share_it():
    zones = zone("rich", 600, 5400), zone("lean", 200, 3200, temperature=1200)
    rich, lean = audited(METHANE, table("", flow=1000), *zones, table("signals", **TEMPS))["zones"]
    assert (rich["fuel_gj"], lean["fuel_gj"]) == pytest.approx(
        (750 * GJ_PER_NM3, 250 * GJ_PER_NM3), rel=1e-4
    )
    assert (rich["air_ratio"], lean["air_ratio"]) == pytest.approx((9 * 0.10475, 16 * 0.10475))
    assert [(z["rich_hours"], z["lean_hours"]) for z in (rich, lean)] == [(1, 0), (0, 1)]
    assert (rich["temperature_c"], lean["temperature_c"]) == (None, pytest.approx(1200))


def test_one_zone_with_no_meter_gets_the_rest_and_two_get_nothing_known():
    def fuels_gj(*unmetered):
        zones = [zone("a", 600), *(table("zones", name=f'"{name}"') for name in unmetered)]
        return [z["fuel_gj"] for z in audited(METHANE, table("", flow=1000), *zones)["zones"][1:]]

    assert fuels_gj("b") == [pytest.approx(400 * GJ_PER_NM3, rel=1e-4)]
    assert fuels_gj("b", "c") == [None, None]


def test_zones_burn_their_own_fuels_or_the_mix():
    hydrogen, hydrogen_gj = '[[furnaces.f1.fuels]]\npreset = "hydrogen"\n', 0.010789
    both = table("zones", name='"both"', fuel_flows__gas=100, fuel_flows__hydrogen=1000)
    only = table("zones", name='"only"', fuel='"gas"', fuel_flow=300)
    result = audited(METHANE, hydrogen, both, only)
    expected = [100 * GJ_PER_NM3 + 1000 * hydrogen_gj, 300 * GJ_PER_NM3]
    assert [z["fuel_gj"] for z in result["zones"]] == pytest.approx(expected, rel=1e-4)
    result = audited(
        METHANE, table("", flow=400), hydrogen, table("", flow=600), zone("a", 750), zone("b", 250)
    )
    assert [z["fuel_share"] for z in result["zones"]] == pytest.approx([0.75, 0.25])
    assert result["zones"][1]["air_ratio"] == pytest.approx(5500 * 0.2095 / (100 * 2 + 150 * 0.5))


def test_recuperators_side_by_side_share_the_gas_as_they_share_the_air():
    north = recuperator(
        "north", air_flow=8250, flue_temp_in=900, flue_temp_out=560, air_temp_hot=450
    )
    south = recuperator(
        "south", air_flow=2750, flue_temp_in=880, flue_temp_out=600, air_temp_hot=350
    )
    result = audited(
        METHANE, table("", flow=1000), north, south, table("signals", air_temp_cold=20)
    )
    south = result["recuperators"][1]
    assert south["given_gj"] == pytest.approx(heat_gj(GAS, 880, 600) / 4, rel=1e-5)
    assert south["effectiveness"] == pytest.approx(
        heat_gj(air(1), 350, 20) / heat_gj(air(1), 880, 20)
    )
    preheat_gj = heat_gj(air(8250), 450, 20) + heat_gj(air(2750), 350, 20)
    assert result["as_metered"]["energy_gj"]["air_preheat"] == pytest.approx(preheat_gj, rel=1e-3)


def test_a_wholly_regenerative_furnace_needs_no_flue_temperature():
    beds = {"regenerator__exhaust_flow": 7000, "regenerator__exhaust_temp": 200}
    beds |= {"gas_regenerator__exhaust_share": '"25 %"', "gas_regenerator__exhaust_temp": 150}
    result = audited(METHANE, zone("all", 1000, 11_000, temperature=1200, **beds))
    exhaust_gj = 7 / 12 * heat_gj(GAS, 200) + heat_gj(GAS, 150) / 4
    assert result["energy_gj"]["regenerator_exhaust"] == pytest.approx(exhaust_gj, rel=1e-5)
    assert result["energy_gj"]["stack"] == pytest.approx(heat_gj(GAS, 1200) / 6, rel=1e-5)
    assert any("first zone's temperature" in note for note in result["assumptions"])


@pytest.mark.parametrize("basis", ["wet", "dry"])
def test_measured_co_is_unburnt_fuel_and_its_oxygen_is_no_excess_air(basis):
    gas = mixed(GAS, {"CO2": -50, "CO": 50, "O2": 25})
    counted = sum(gas.values()) - gas["H2O"] * (basis == "dry")
    o2, co = (
        f'{{ value = {gas[s] / counted}, unit = "fraction", basis = "{basis}" }}'
        for s in ("O2", "CO")
    )
    result = audited(
        METHANE, table("", flow=1000), table("signals", o2_furnace=o2, co_furnace=co, **TEMPS)
    )
    assert result["excess_air"] == pytest.approx(11_000 * 0.2095 / 2000 - 1)
    burning_gj = enthalpy_gj({"CO": 50, "O2": 25, "CO2": -50}, 25)
    assert result["energy_gj"]["unburnt_fuel"] == pytest.approx(burning_gj, rel=1e-4)


def test_scale_takes_up_oxygen_so_the_same_reading_means_more_air():
    taken_nm3 = 20_000 * 0.01 * 0.3 / 31.998 * 22.41397
    gas = mixed(GAS, {"O2": -taken_nm3})
    o2 = f'{{ value = {gas["O2"] / sum(gas.values())}, unit = "fraction", basis = "wet" }}'
    signals = table("signals", o2_furnace=o2, product_flow='{ value = 20, unit = "t/h" }', **TEMPS)
    result = audited(
        '[furnaces.f1.product]\nscale_loss = "1 %"\n', METHANE, table("", flow=1000), signals
    )
    assert result["energy_gj"]["flue_furnace_exit"] == pytest.approx(heat_gj(gas, 900), rel=1e-5)
    assert result["energy_gj"]["oxidation"] == pytest.approx(200 * 5.65e-3)


def test_a_thermocouple_after_the_dilution_air_gives_the_gas_before_it():
    dilution = heat_gj(GAS, 1000, 850) / heat_gj(air(1), 850, 20)
    temps = {key: value for key, value in TEMPS.items() if key != "flue_temp_furnace"}
    signals = table(
        "signals",
        air_flow=11_000,
        flue_temp_furnace='{ value = 850, unit = "degC", after_dilution = true }',
        dilution_air_flow=dilution,
        **temps,
    )
    assert audited(METHANE, table("", flow=1000), signals)["flue_gas"][
        "temperature_c"
    ] == pytest.approx(1000, abs=0.1)


def test_a_boiler_gets_its_efficiency():
    steam = table(
        "heat_outputs",
        flow='{ value = 12, unit = "t/h" }',
        temp_in=105,
        steam_pressure='{ value = 10, unit = "bara" }',
    )
    result = audited(
        METHANE,
        table("", flow=1000),
        steam,
        table("signals", air_flow=11_000, flue_temp_furnace=180),
    )
    # Steam tables: 2777.1 kJ/kg saturated at 10 bar, and 440.9 kJ/kg for the feed water.
    assert result["thermal_efficiency"] == pytest.approx(12 * (2.7771 - 0.4409) / 35.806, rel=1e-3)
    assert "product_flow" not in [note["signal"] for note in result["missing"]]


@pytest.mark.parametrize("layout", ["zones", "full", "twin", "gas", "regen", "bare"])
def test_the_simulated_mills_give_their_true_heats(layout):
    run = scenario(2, layout=layout, step=timedelta(minutes=2), fuel="coke_oven_gas")
    truth, result = simulate_process(run), summary_json(simulated_history(run))
    assert result["coverage"] > 0.98
    for term, heat_w in truth.heat_w.items():
        true_gj = heat_w[:-1].sum() * 120 / 1e9 * result["coverage"]
        assert (result["energy_gj"][term] or 0) == pytest.approx(true_gj, rel=0.02), term


def test_half_a_kelvin_of_preheat_saves_next_to_nothing_beside_regenerators_and_oxygen():
    beds = zone("beds", regenerator__exhaust_share='"80 %"', regenerator__exhaust_temp=200)
    option = table("options", kind='"air_preheat"', air_temp='"450.5 degC"')
    (found,) = savings_json(
        history(METHANE, zone("a"), beds, table("signals", oxygen_flow=50, **TEMPS), option)
    )["options"]
    gained_gj = heat_gj(air(5500), 450.5, 450)
    assert 0 < found["per_hour"]["fuel_gj"] < 2 * gained_gj
