"""Properties of the ledger, on random irregular histories."""

from datetime import timedelta
from itertools import groupby, pairwise
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.engine.ledger import Ledger, columns_of, quantity, sum_rows
from fluewatch.engine.runs import run_starts
from fluewatch.physics.quantities import UndeclaredQuantityError
from fluewatch.results.figures import Definition
from fluewatch_connectors.memory import MemorySource
from tests.support import first_law as first
from tests.support.plants import START, plant_from
from tests.support.steady import FUEL, READINGS, SIGNALS, minute, plant_text, result_of, steady

MINUTES = 150
seeds = st.integers(0, 10**6)


def ragged_history(seed, faults=0.01):
    """Each tag on its own clock, with gaps, bad values, spikes, calibrations and stops."""
    rng, frames = np.random.default_rng(seed), []
    for tag, usual in READINGS.items():
        gaps_s = rng.choice([7, 45, 130, 1300], 400, p=[0.3, 0.5, 0.2 - faults, faults])
        times_s = np.cumsum(gaps_s) - 200
        values = usual * rng.uniform(0.97, 1.03, len(times_s))
        odd = {"FUEL": 0.0, "O2": 20.9, "FLUE": 1400.0}.get(tag, np.nan)
        values[rng.random(len(values)) < 3 * faults] = odd
        values[rng.random(len(values)) < faults] = np.nan
        times = [START + timedelta(seconds=int(s)) for s in times_s]
        frames.append(pl.DataFrame({"time": times, "tag": tag, "value": values}))
    return pl.concat(frames)


def ledger_of(feed, edges):
    spans = pairwise(map(minute, edges))
    return Ledger.joined(integrate(feed.furnace, feed.read(a, b), a, b) for a, b in spans)


@given(seeds, st.sets(st.integers(1, MINUTES - 1), min_size=1, max_size=6), st.booleans())
def test_the_ledger_is_the_same_however_the_history_is_cut(seed, cuts, is_linear):
    options = ', interpolation = "linear", delay = "40 s" }' if is_linear else " }"
    signals = {key: text.replace(" }", options) for key, text in SIGNALS.items()}
    feed = Feed.of(
        plant_from(plant_text(**signals)), "f1", MemorySource.from_frame(ragged_history(seed))
    )
    whole, cut = ledger_of(feed, [0, MINUTES]), ledger_of(feed, [0, *sorted(cuts), MINUTES])
    assert len(whole.windows) > 20
    assert len(whole.quality) > 5
    for one, other in zip(whole.frames(), cut.frames(), strict=True):
        assert_frame_equal(one, other, check_column_order=False, rel_tol=1e-9)


@given(seeds, st.sampled_from([50, 50_000]))
def test_hours_hold_what_their_windows_hold(seed, rows_at_once):
    feed = Feed.of(plant_from(plant_text()), "f1", MemorySource.from_frame(ragged_history(seed)))
    windows = ledger_of(feed, [0, MINUTES])
    with patch("fluewatch.engine.ledger._MANY_ROWS", rows_at_once):
        hours = windows.rolled_up()
    assert len(hours.windows) == len(windows.rolled_up().windows)
    assert hours.windows["start"].n_unique() == 3
    for name in ("fuel_j", "oxygen_air_exit_j", "product_j"):
        sums = [
            frame.select(name, pl.col("firing_s").filter(pl.col(name).is_null()).sum()).select(
                pl.col(name).sum(), pl.col("firing_s").first()
            )
            for frame in (windows.windows, hours.windows)
        ]
        assert sums[0].row(0) == pytest.approx(sums[1].row(0))


@pytest.fixture(scope="module")
def first_law():
    """The steady furnace's two remainders in GJ/h: enthalpy in, less enthalpy out."""
    air = first.air(READINGS["AIR"])
    gas, h = first.mixed(air, first.burnt_methane(1000)), first.enthalpy_gj
    return {
        "furnace_losses": h({"CH4": 1000}, 0) + h(air, 450) - h(gas, 900) - 20 * 0.8271,
        "recuperator_error": h(gas, 900) + h(air, 20) - h(gas, 555) - h(air, 450),
    }


@given(seed=seeds)
def test_energy_is_conserved_in_furnace_and_recuperator_whatever_is_unknown(first_law, seed):
    history = ragged_history(seed, faults=0.003).with_columns(
        value=pl.when(pl.col("value").is_not_nan()).then(pl.col("tag").replace_strict(READINGS))
    )
    result = result_of(history, start=minute(0), end=minute(MINUTES))
    assert 0 < result["from_oxygen"]["coverage"] < 1
    for balance in (result, result["as_metered"], result["from_oxygen"]):
        per_hour = {
            term: balance["energy_gj"][term] / balance["firing_hours"] for term in first_law
        }
        # The heating value is that at 25 °C, which is 0.03 % of the fuel away from 0 °C.
        assert per_hour == pytest.approx(first_law, abs=0.02)


SCF_PER_NM3 = 288.705556 / 273.15 / 0.028316847
GAS_UNITS = {"Nm³/h": 1, "kNm3/h": 1e-3, "Sm3/min": 288.15 / 273.15 / 60, "scfh": SCF_PER_NM3}
FUEL_UNITS = GAS_UNITS | {"kg/h": 16.043 / 22.41397, "MW": 802.557 / 22.41397 / 3600}
AIR_UNITS = GAS_UNITS | {"klb/h": 28.9661 / 22.41397 / 453.59237}
MASS_UNITS = {"kg/s": 1 / 3.6, "short_ton/h": 1 / 0.90718474, "lb/min": 1000 / 0.45359237 / 60}
TEMP_UNITS = {"°C": (1, 0), "K": (1, 273.15), "degF": (1.8, 32), "degR": (1.8, 491.67)}
O2_UNITS = {"%": 1, "ppm": 1e4, "fraction": 0.01}


@given(
    *(st.sampled_from(list(u)) for u in (FUEL_UNITS, AIR_UNITS, MASS_UNITS, TEMP_UNITS, O2_UNITS))
)
@pytest.mark.slow
def test_units_do_not_change_results(fuel, air, mass, temp, o2):
    table = steady(10)
    scale, offset = TEMP_UNITS[temp]
    converted = table.with_columns(
        pl.col("FUEL") * FUEL_UNITS[fuel],
        pl.col("AIR") * AIR_UNITS[air],
        pl.col("STEEL") * MASS_UNITS[mass],
        pl.col("O2") * O2_UNITS[o2],
        pl.col("FLUE", "STACK", "HOT", "COLD", "IN", "OUT") * scale + offset,
    )
    text = plant_text(
        FUEL.replace("Nm3/h", fuel), air_flow=SIGNALS["air_flow"].replace("Nm3/h", air)
    )
    text = text.replace("degC", temp).replace('"t/h"', f'"{mass}"').replace('"%"', f'"{o2}"')
    ours, usual = result_of(converted, text), result_of(table)
    assert ours["energy_gj"] == pytest.approx(usual["energy_gj"], abs=2e-4)
    assert ours["from_oxygen"]["excess_air"] == pytest.approx(usual["from_oxygen"]["excess_air"])
    assert ours["histogram"]["temperature_edges_c"] == usual["histogram"]["temperature_edges_c"]


amounts = st.none() | st.integers(-9, 9).map(float)


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 1), amounts, amounts), max_size=30),
    st.booleans(),
    st.sampled_from([0, 9]),
)
def test_rows_are_summed_only_with_rows_that_know_the_same(rows, is_sorted, copies):
    """With copies of a column, the marks of what is unknown need more than one byte."""
    rows = [(hour, at, *[fuel] * (1 + copies), air) for hour, at, fuel, air in rows]
    if is_sorted:
        rows.sort(key=lambda row: row[:2])
    groups = {}
    for row in rows:
        groups.setdefault((*row[:2], *(cell is None for cell in row[2:])), []).append(row[2:])
    expected = [
        (*key[:2], *(None if None in cells else sum(cells) for cells in zip(*own, strict=True)))
        for key, own in groups.items()
    ]
    schema = {"hour": pl.Int64, "bin": pl.Int16} | {f"q{n}": pl.Float64 for n in range(copies + 2)}
    summed = sum_rows(pl.DataFrame(rows, schema, orient="row"), ["hour", "bin"])
    assert summed.rows() == sorted(expected, key=lambda row: row[:2])
    assert summed.schema == pl.Schema(schema)


def test_flow_and_temperature_that_move_together_are_not_averaged_first():
    def both(low, high):
        return pl.when(pl.col("minute") % 1 == 0).then(low).otherwise(high)

    def flue_gj(fuel, air, temp):
        table = steady(10, every_s=30, FUEL=fuel, AIR=air, FLUE=temp)
        return result_of(table)["energy_gj"]["flue_furnace_exit"]

    halves = flue_gj(600.0, 7000.0, 700.0), flue_gj(1400.0, 16000.0, 1100.0)
    moving = flue_gj(both(600.0, 1400.0), both(7000.0, 16000.0), both(700.0, 1100.0))
    assert moving == pytest.approx(sum(halves) / 2)
    assert moving > 1.08 * flue_gj(1000.0, 11500.0, 900.0)


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 1)), max_size=12))
def test_a_run_begins_wherever_any_key_changes(rows):
    expected = [next(run)[0] for _, run in groupby(enumerate(rows), key=lambda row: row[1])]
    assert run_starts(*np.array(rows).reshape(-1, 2).T).tolist() == expected


@pytest.mark.parametrize(
    "read",
    [
        lambda rows, name: columns_of(rows)[name],
        lambda rows, name: rows.select(quantity(rows, name)).to_series().to_numpy(),
    ],
    ids=["as an array", "as a column"],
)
def test_an_absent_quantity_is_unknown_but_an_undeclared_one_raises(read):
    rows = pl.DataFrame({"fuel_j": [1.0, 2.0]})
    assert read(rows, "fuel_j").tolist() == [1, 2]
    for absent in ("product_kg", "zone_fuel_j:top"):
        assert np.isnan(read(rows, absent)).tolist() == [True, True]
    for mistyped in ("prodcut_kg", "zone_fule_j:top", "product_kg:top"):
        with pytest.raises(UndeclaredQuantityError, match=mistyped):
            read(rows, mistyped)


def test_an_undeclared_quantity_is_neither_stored_nor_taken_for_nothing_nor_a_figure(monkeypatch):
    monkeypatch.setattr("fluewatch.engine.integration.study_flows", lambda *_: {"fule_j": 1.0})
    for mistake in (
        lambda: result_of(steady()),
        lambda: columns_of(pl.DataFrame()).or_nothing("fule_j"),
        lambda: Definition("Fuel", "GJ", 0, "Net heat.", "fule_j"),
    ):
        with pytest.raises(UndeclaredQuantityError, match="fule_j"):
            mistake()
