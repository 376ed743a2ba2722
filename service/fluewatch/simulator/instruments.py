"""What the simulated furnace's historian holds, and the plant file that describes it."""

from datetime import timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import time_series, to_us
from fluewatch.physics import combustion
from fluewatch.physics.numeric import MOL_PER_NM3, ZERO_CELSIUS_K, Column, Value
from fluewatch.simulator.process import Truth, burnt, lagged
from fluewatch.simulator.scenario import USUAL_BIAS, Scenario

_ZONE_SHARES = {"FT101": 0.48, "FT102": 0.36, "FT103": 0.16}
_NM3_PER_H = 3600 / MOL_PER_NM3
_CALIBRATION_S = (7 * 3600, 7 * 3600 + 240)


def record(scenario: Scenario, truth: Truth) -> pl.DataFrame:
    """A wide table of readings, with the instruments' bias, drift, lag and noise."""
    elapsed_s, step_s = truth.elapsed_s, scenario.step.total_seconds()
    streams = iter(np.random.default_rng([scenario.seed, 2]).spawn(40))

    def noise(deviation: float) -> Column:
        return next(streams).normal(0, deviation, len(elapsed_s))

    def error(name: str) -> Column:
        wander = np.cumsum(noise(np.sqrt(scenario.step / timedelta(days=365))))
        return scenario.error(name, elapsed_s) + scenario.drift * USUAL_BIAS[name] * wander

    def celsius(temp_k: Value, deviation_k: float) -> Column:
        return temp_k - ZERO_CELSIUS_K + noise(deviation_k)

    def o2_percent(air: Column, name: str) -> Column:
        products = burnt(truth.fuel, truth.fuel_strength, truth.fuel_mol_per_s)
        fraction = combustion.o2_fraction(
            products, air, scenario.o2_basis, truth.air_water_fraction
        )
        if scenario.calibrates_o2 and name == "o2_furnace":
            of_day_s = elapsed_s % 86_400
            fraction = np.where(
                (of_day_s >= _CALIBRATION_S[0]) & (of_day_s < _CALIBRATION_S[1]), 0.209, fraction
            )
        reading = lagged(np.asarray(fraction), 30, step_s) + error(name) + noise(0.001)
        return 100 * np.maximum(reading, 0.0)

    fuel_nm3_per_h = truth.fuel_mol_per_s * _NM3_PER_H / (1 + error("fuel_meter"))
    readings = {
        **{tag: fuel_nm3_per_h * share * (1 + noise(0.012)) for tag, share in _ZONE_SHARES.items()},
        "FT201": truth.fan_air_mol_per_s * _NM3_PER_H * (1 + error("air_meter") + noise(0.012)),
        "AT301": o2_percent(truth.furnace_air_mol_per_s, "o2_furnace"),
        "TT401": celsius(truth.flue_k + error("flue_temp_furnace"), 3.0),
        "TT402": celsius(truth.stack_k + error("flue_temp_stack"), 1.5),
        "TT403": celsius(truth.hot_k + error("air_temp_hot"), 1.5),
        "TT404": celsius(truth.cold_k, 0.2),
        "WT501": truth.product_kg_per_s * 3.6,
        "TT502": celsius(truth.product_in_k, 1.0),
        "TT503": celsius(truth.product_out_k, 5.0),
    }
    if scenario.has_stack_probe:
        readings["AT302"] = o2_percent(truth.stack_air_mol_per_s, "o2_stack")
    times_us = to_us(scenario.start) + np.round(elapsed_s * 1e6).astype(np.int64)
    table = pl.DataFrame({tag: np.round(values, 2) for tag, values in readings.items()})
    return table.insert_column(0, time_series("time", times_us))


def furnace_table(scenario: Scenario, name: str = "f1", healthy: timedelta | None = None) -> str:
    """The furnace's part of a plant file, declared healthy for the first `healthy` of the run."""
    stack_probe = f'o2_stack = {{ tag = "AT302", unit = "%", basis = "{scenario.o2_basis}" }}'
    period = healthy and f"[{scenario.start.isoformat()}, {(scenario.start + healthy).isoformat()}]"
    return f"""
[furnaces.{name}]
{f"healthy_period = {period}" if period else ""}

[[furnaces.{name}.fuels]]
preset = "{scenario.fuel}"
flow = {{ tags = ["FT101", "FT102", "FT103"], unit = "Nm3/h" }}

[furnaces.{name}.signals]
air_flow = {{ tag = "FT201", unit = "Nm3/h" }}
o2_furnace = {{ tag = "AT301", unit = "%", basis = "{scenario.o2_basis}" }}
{stack_probe if scenario.has_stack_probe else ""}
flue_temp_furnace = {{ tag = "TT401", unit = "degC" }}
flue_temp_stack = {{ tag = "TT402", unit = "degC" }}
air_temp_hot = {{ tag = "TT403", unit = "degC" }}
air_temp_cold = {{ tag = "TT404", unit = "degC" }}
product_flow = {{ tag = "WT501", unit = "t/h" }}
product_temp_in = {{ tag = "TT502", unit = "degC" }}
product_temp_out = {{ tag = "TT503", unit = "degC" }}
"""
