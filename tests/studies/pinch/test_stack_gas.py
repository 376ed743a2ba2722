from itertools import pairwise

import cantera
import pytest

from fluewatch.errors import InputError
from fluewatch.studies.audit import audit_history
from fluewatch.studies.pinch.network import design_network
from fluewatch.studies.pinch.stack_gas import stack_streams
from fluewatch.studies.pinch.streams import Stream
from fluewatch.studies.pinch.targets import as_used, find_targets
from tests.support.documents import network_json, targets_json
from tests.support.networks import least_utilities, random_problem
from tests.support.plants import plant_from
from tests.support.streams import row, streams_of
from tests.support.surveys import gas_furnace

# 100 mol/s of dry air burns 9.5227 mol/s of methane with 10 % to spare.
FUEL_MOL = 100 * 0.2095 / 2 / 1.1
GAS_MOL = {
    "N2": 78.08,
    "Ar": 0.93,
    "O2": 20.95 - 2 * FUEL_MOL,
    "CO2": 0.04 + FUEL_MOL,
    "H2O": 2 * FUEL_MOL,
}


def history(flue_c=600, composition="CH4 = 100", more=""):
    text = f"""
        [[furnaces.f1.fuels]]
        name = "gas"
        composition = {{ {composition} }}
        flow = {{ value = {FUEL_MOL}, unit = "mol/s" }}
        [furnaces.f1.signals]
        air_flow = {{ value = 100, unit = "mol/s" }}
        flue_temp_furnace = {{ value = {flue_c}, unit = "degC" }}
        {more}
    """
    return audit_history(plant_from(text), "f1")


def test_the_segments_hold_the_gas_heat_down_to_just_above_its_dew_point():
    streams, notes = stack_streams(history(), shift_k=20)
    species = {s.name: s.thermo for s in cantera.Species.list_from_file("nasa_gas.yaml")}
    assert [s.name for s in streams] == [f"f1 stack {n}" for n in (1, 2, 3, 4)]
    assert streams[0].supply_k == pytest.approx(873.15, abs=0.1)
    # 17.39 % water is 17.62 kPa, which boils at 57.35 °C; the margin is 10 K.
    assert streams[-1].target_k == pytest.approx(273.15 + 67.35, abs=0.1)
    for hotter, cooler in pairwise(streams):
        assert hotter.target_k == cooler.supply_k
        assert hotter.duty_w > cooler.duty_w
    for s in streams:
        heat_w = sum(
            n * (species[g].h(s.supply_k) - species[g].h(s.target_k)) for g, n in GAS_MOL.items()
        )
        assert s.duty_w == pytest.approx(heat_w / 1e3, rel=1e-3)
        assert (s.is_hot, s.own_shift_k) == (True, 20)
    assert "water dew point of 57 °C" in notes[0]


def test_sulphur_stops_the_gas_above_its_acid_dew_point():
    streams, notes = stack_streams(history(composition="CH4 = 99, H2S = 1"), None)
    assert streams[-1].target_k > 273.15 + 140
    assert "acid dew point" in notes[0]


def test_gas_too_cold_to_give_heat_is_left_out_with_a_note():
    streams, (note,) = stack_streams(history(140, composition="CH4 = 99, H2S = 1"), None)
    assert streams == []
    assert "left out: at 140 °C" in note


def test_unknown_stack_gas_is_an_error_and_not_no_heat():
    no_stack_temp = history(more='air_temp_hot = { value = 300, unit = "degC" }')
    with pytest.raises(InputError, match="the stack gas is not known"):
        stack_streams(no_stack_temp, None)


def test_the_coke_oven_gas_preset_is_questioned_for_its_sulphur():
    text = gas_furnace('preset = "coke_oven_gas"', 5, flue_c=400)
    assert "lists no sulphur" in stack_streams(audit_history(plant_from(text), "f1"), None)[1][1]


@pytest.mark.parametrize("seed", range(30))
def test_stack_gas_saves_all_the_heating_it_can_and_is_never_cooled(seed):
    rows, dt_min = random_problem(seed, most_streams=6)
    own = streams_of(rows)
    scale = sum(stream.duty_w for stream in own) / 600
    gases = [
        Stream(f"gas {n}", True, hot_k, cool_k, (hot_k - cool_k) * scale, needs_cooling=False)
        for n, (hot_k, cool_k) in enumerate([(700, 520), (520, 340), (590.5, 400)])
    ]
    gas_rows = [
        row(s.name, s.supply_k - 273.15, s.target_k - 273.15, duty_kw=s.duty_w / 1e3) for s in gases
    ]
    used = as_used(own + gases, dt_min)
    targets = find_targets(used, dt_min)
    found = targets_json(own + gases, dt_min, targets, [dt_min])
    slack_kw = scale * 1e-6
    least = least_utilities(rows + gas_rows, dt_min)[0], least_utilities(rows, dt_min)[1]
    for each in (found, *found["sweep"]):
        utilities = each["hot_utility_kw"], each["cold_utility_kw"]
        assert utilities == pytest.approx(least, abs=slack_kw)
    units = network_json(design_network(used, dt_min, targets), None)["network"]
    assert [u for u in units if u["cold"] is None and u["hot"].startswith("gas")] == []
