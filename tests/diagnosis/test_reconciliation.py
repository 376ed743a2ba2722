"""Reconciliation, and the intervals that rest on it."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import truncnorm

from fluewatch.diagnosis.columns import Evidence
from fluewatch.diagnosis.reconciliation import Reconciled, reconcile, reconciled_period
from fluewatch.diagnosis.witnesses.observed import Observed
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.physics.layout import Named
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted
from tests.support.documents import summary_json
from tests.support.plants import scenario, simulated_history

# The steam circuit of VDI 2048, as the dvrlib and OpenModelica projects give it, in kg/s.
FLOWS = np.array([46.241, 45.668, 44.575, 44.319, 0.525, 69.978, 10.364, 3.744, 4.391, 18.498])
HALF_WIDTHS = np.array([0.800, 0.790, 0.535, 0.532, 0.105, 0.854, 0.168, 0.058, 0.058, 0.205])
BALANCES = np.array(
    [
        [1, 1, -1, -1, 0.4, 0, 0, 0, 0, 0],
        [0, 0, 1, 1, -1, -1, -1, -1, -1, 0],
        [0, 0, 0, 0, 0, 0, 1, 1, 1, -1],
    ]
)
LIVE_STEAM = np.array([1, 1, 0, 0, -0.2, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("of_live_steam", "objective", "steam", "half_width"),
    [((0.8, 0.79), 20.31, 89.277, 0.555), ((2.5, 2.5), 2.54, 88.714, 0.613)],
)
def test_the_steam_circuit_of_vdi_2048(of_live_steam, objective, steam, half_width):
    deviations, correlation = np.append(of_live_steam, HALF_WIDTHS[2:]) / 1.96, np.eye(10)
    correlation[[0, 1, 2, 3], [1, 0, 3, 2]] = 0.2, 0.2, 0.4, 0.4
    found = reconcile(BALANCES @ FLOWS, BALANCES, correlation * np.outer(deviations, deviations))
    assert (found.objective, found.limit) == pytest.approx((objective, 7.81), abs=0.005)
    assert LIVE_STEAM @ (FLOWS - found.errors) == pytest.approx(steam, abs=0.0005)
    found_half_width = 1.96 * np.sqrt(LIVE_STEAM @ found.covariance @ LIVE_STEAM)
    assert found_half_width == pytest.approx(half_width, abs=0.0005)


@pytest.mark.parametrize("mean", [-3.0, 0.0, 1.0])
def test_an_error_with_one_sign_has_the_moments_of_a_truncated_normal(mean):
    cut = Reconciled(np.array([mean]), np.array([[4.0]]), 0, 0).not_below_zero([0])
    expected = truncnorm(-mean / 2, np.inf, mean, 2).stats()
    assert (cut.errors[0], cut.covariance[0, 0]) == pytest.approx(expected)


def mill(layout, **changes):
    return scenario(3, 4, layout=layout, roughness=1.0, step=timedelta(minutes=5), **changes)


@pytest.mark.parametrize("layout", ["cold", "zones", "twin", "regen", "bare"])
def test_each_terms_interval_holds_the_simulators_truth_and_the_flue_gas_is_lopsided(layout):
    run = mill(layout)
    result, truth = summary_json(simulated_history(run, None)), simulate_process(run).heat_w
    for term in ("fuel", "air_preheat", "flue_furnace_exit", "stack"):
        ends, true_gj = result["intervals"]["energy_gj"][term], truth[term][:-1].sum() * 300 / 1e9
        assert ends["low"] < true_gj < ends["high"] < 1.25 * ends["low"]
        assert ends["low"] <= result["energy_gj"][term] <= ends["high"]
    ends, flue = (
        x["flue_furnace_exit"] for x in (result["intervals"]["energy_gj"], result["energy_gj"])
    )
    assert ends["high"] - flue > 3 * (flue - ends["low"])


def test_a_bleed_that_may_copy_a_leak_is_not_taken_to_flow_backwards():
    history = simulated_history(mill("cold", faults=(Planted("leak", 0.3, -HOUR),)), None)
    seen = Observed.of(history.diagnosis.instruments, history.ledger.rolled_up().windows)
    with np.errstate(all="ignore"):
        priors, found = reconciled_period(
            seen, np.ones(len(seen), bool), Evidence(history.diagnosis.hours)
        )
    bleed = list(priors).index(Named("bleed"))
    # A normal distribution that is cut off at zero has a mean above its standard deviation.
    assert found.errors[bleed] > np.sqrt(found.covariance[bleed, bleed]) > 0


def test_with_nothing_to_check_them_the_fuels_errors_add_as_squares():
    lines = furnace_table(run := scenario(1)).splitlines()
    text = "\n".join(x for x in lines if not x.startswith(("o2_", "flue_temp_stack")))
    result = summary_json(simulated_history(run, None, text=text))
    ends, fuel = result["intervals"]["energy_gj"]["fuel"], result["energy_gj"]["fuel"]
    # Three zone meters of 2 % may err alike, and the heating value has 1 %.
    assert (1 - ends["low"] / fuel, ends["high"] / fuel - 1) == pytest.approx(
        [0.0224] * 2, abs=5e-4
    )
    assert (result["reconciliation"]["constraints"], result["reconciliation"]["limit"]) == (0, None)


@pytest.mark.parametrize("layout", ["bare", "zones"])
def test_fuel_meters_that_share_an_error_do_not_vouch_for_one_another(layout):
    run = replace(mill(layout), bias={"fuel_meter": 0.019})  # within a flow meter's 2 %
    fuel = summary_json(simulated_history(run))["intervals"]["energy_gj"]["fuel"]
    true_gj = np.sum(simulate_process(run).heat_w["fuel"][:-1]) * run.step.total_seconds() / 1e9
    assert fuel["low"] < true_gj < fuel["high"]


def test_a_wrong_meter_is_reconciled_to_its_true_flow_and_is_to_be_calibrated_first():
    run = mill("full", faults=(Planted("air_meter", 0.12, -HOUR),))
    found = summary_json(simulated_history(run, None))["reconciliation"]
    (meter,) = [each for each in found["signals"] if each["is_suspect"]]
    true_nm3_per_h = simulate_process(run).fan_air_mol_per_s.mean() * 3600 * 0.022414
    assert (meter["tags"], found["calibrate_first"][0]) == (["FT201"], "signals.air_flow")
    assert meter["low"] < true_nm3_per_h < meter["high"] < meter["reading"] / 1.08


def test_a_furnace_that_was_off_has_no_interval():
    run = replace(scenario(1), shutdowns=((0 * DAY, 2 * DAY),))
    result = summary_json(simulated_history(run, None))
    assert result["intervals"] is result["reconciliation"] is None
