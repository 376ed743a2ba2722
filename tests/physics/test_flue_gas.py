import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fluewatch.physics.exchangers import log_mean_difference_k
from fluewatch.physics.flue_gas import PURE, FlueGas, acid_dew_point_k
from fluewatch.physics.steam import isentropic_drop_j_per_kg
from fluewatch.physics.surfaces import radiation_w_per_m2, wall_loss_w_per_m2

WET = FlueGas.of_species({"CO2": 0.1, "H2O": 0.2, "N2": 0.68, "O2": 0.02})


def test_water_dew_point_is_where_steam_tables_put_a_fifth_of_an_atmosphere():
    assert WET.water_dew_point_k - 273.15 == pytest.approx(60.35, abs=0.05)  # 20.27 kPa


def test_gas_with_no_sulphur_has_no_acid_dew_point():
    assert math.isnan(WET.acid_dew_point_k)
    assert WET.dew_point_k == WET.water_dew_point_k


def test_acid_dew_point_agrees_with_a_worked_example():
    # 38.11 mmHg of water and 0.000974 mmHg of SO3 give 383.52 K.
    assert acid_dew_point_k(38.11 / 760, 0.000974 / 760) == pytest.approx(383.52, abs=0.01)


@given(st.floats(230, 2100), st.floats(0, 0.6))
def test_temperature_is_the_inverse_of_heat(temp_k, carbon_dioxide):
    gas = FlueGas.of_species({**WET.mol, "CO2": carbon_dioxide})
    assert gas.temp_k(gas.heat_j(temp_k, 273.15), 273.15) == pytest.approx(temp_k, abs=0.005)


@given(st.lists(st.floats(230, 2100), min_size=1, max_size=9), st.integers(1, 4))
def test_each_row_of_a_column_has_its_own_heat_and_temperature(temps_k, count):
    temps_k, mol = np.array(temps_k), 1.0 + np.arange(len(temps_k))
    species = {name: mol**n for n, name in enumerate([*PURE][:count])}
    heat_j = sum(each * PURE[name].heat_j(temps_k, 273.15) for name, each in species.items())
    gas = FlueGas.of_species(species)
    assert gas.heat_j(temps_k, 273.15) == pytest.approx(heat_j, abs=1e-3)
    assert gas.temp_k(heat_j, 273.15) == pytest.approx(temps_k, abs=0.05)


def test_exergy_of_argon_is_that_of_a_constant_heat_capacity():
    exergy_j = 2.5 * 8.31446 * (600 - 300 * math.log(3))
    assert FlueGas.of_species({"Ar": 1.0}).exergy_j(900.0, 300.0) == pytest.approx(
        exergy_j, rel=1e-5
    )


@pytest.mark.parametrize(
    ("one", "other", "mean"), [(100, 50, 72.135), (50, 100, 72.135), (30, 30, 30), (1e3, 1, 144.62)]
)
def test_log_mean_difference(one, other, mean):
    assert log_mean_difference_k(one, other) == pytest.approx(mean, rel=1e-4)


def test_crossed_temperatures_have_no_log_mean():
    assert np.isnan(log_mean_difference_k(np.array([0.0, -5, -5]), np.array([9.0, 9, -2]))).all()


def test_isentropic_drop_agrees_with_steam_tables():
    # 3 MPa and 350 °C, 3116.1 kJ/kg, expands to 2136.1 kJ/kg at 10 kPa.
    assert isentropic_drop_j_per_kg(3e6, 3116.1e3, 1e4) == pytest.approx(980e3, rel=2e-3)


def test_surface_losses():
    assert radiation_w_per_m2(1000, 0) == pytest.approx(56_704, abs=1)
    # 64 K above 300 K: 1.31 × 4 × 64 by convection, and 0.9 × 536.1 by radiation.
    assert wall_loss_w_per_m2(364, 300, 0.9, "side") == pytest.approx(335.4 + 482.5, abs=0.2)
    up, side, down = (wall_loss_w_per_m2(364, 300, 0.9, way) for way in ("up", "side", "down"))
    assert up > side > down
