"""The heat that goes up the stack: how much, how hot, for how long, and what could use it."""

import numpy as np
import polars as pl

from fluewatch.engine.ledger import TEMP_BIN_K
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.numeric import ZERO_CELSIUS_K, Column
from fluewatch.result import Figure, Result
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H
from fluewatch.results.histogram import stack_gas_rows
from fluewatch.results.history import History
from fluewatch.studies.equipment import (
    HIGH_GRADE_K,
    MEDIUM_GRADE_K,
    HeatSource,
    Suitability,
    equipment_for,
)
from fluewatch.studies.gas import GasSums, mean_stack_gas
from fluewatch.studies.sulphur import sulphur_notes
from fluewatch.studies.wording import celsius
from fluewatch.studies.year import firing_hours_per_year

DEW_POINT_MARGIN_K = 10.0
_GRADES = {
    "high": (HIGH_GRADE_K, np.inf),
    "medium": (MEDIUM_GRADE_K, HIGH_GRADE_K),
    "low": (-np.inf, MEDIUM_GRADE_K),
}
_RAREST_SHARE = 0.01  # of the time
_HEATS = ("heat", "recoverable", "exergy")


class StackHeat(Result):
    """In the period, and scaled to a year."""

    hours: float
    heat_gj: Figure
    recoverable_gj: Figure
    exergy_gj: Figure
    hours_per_year: Figure
    heat_gj_per_year: Figure
    recoverable_gj_per_year: Figure
    exergy_gj_per_year: Figure


class Grade(StackHeat):
    grade: str
    from_c: Figure
    to_c: Figure


class DewPoints(Result):
    water_dew_point_c: Figure
    acid_dew_point_c: Figure


class WasteHeat(StackHeat, DewPoints):
    grade: str
    temperature_c: Figure
    flow_t_per_h: float
    ambient_c: Figure
    heat_kw: Figure
    recoverable_kw: Figure
    exergy_kw: Figure
    grades: list[Grade]
    equipment: list[Suitability]
    notes: list[str]


def grade_of(temp_k: float) -> str:
    # Rounded, so that a reading of just 650 °C is not put in the grade below.
    return next(name for name, (low_k, _) in _GRADES.items() if round(temp_k, 2) >= low_k)


def waste_heat(history: History, stack: GasSums | None = None) -> WasteHeat | None:
    """None if the stack gas was never known. `stack` is of the history, if it is summed already."""
    mean, furnace = stack.mean if stack else mean_stack_gas(history), history.furnace
    if mean is None or history.ledger.histogram.is_empty():
        return None
    bins = _by_temperature(history, mean.gas, mean.ambient_k)
    total_s, hours_per_year = bins["seconds"].sum(), firing_hours_per_year(history)

    def figures(chosen: np.ndarray) -> StackHeat:
        share = bins["seconds"][chosen].sum() / total_s
        heats_gj = {name: bins[name][chosen].sum() / J_PER_GJ for name in _HEATS}
        to_year = hours_per_year * S_PER_H / total_s
        return StackHeat(
            hours=share * total_s / S_PER_H,
            hours_per_year=share * hours_per_year,
            **{f"{name}_gj": heat for name, heat in heats_gj.items()},
            **{f"{name}_gj_per_year": heat * to_year for name, heat in heats_gj.items()},
        )

    middle_k = bins["low_k"] + TEMP_BIN_K / 2
    hottest = np.searchsorted(np.cumsum(bins["seconds"]), (1 - _RAREST_SHARE) * total_s)
    source = HeatSource(
        mean_k=round(mean.temp_k, 2),
        hottest_k=round(float(bins["temp_k"][hottest]), 2),
        dew_point_k=float(np.fmax(mean.gas.dew_point_k, ZERO_CELSIUS_K)),
        is_dirty=bool(mean.gas.mol["SO2"]) or any(not f.analysed.gas for f in furnace.fuels),
        has_recuperator=furnace.has_recuperator,
    )
    return WasteHeat(
        grade=grade_of(mean.temp_k),
        temperature_c=celsius(mean.temp_k),
        flow_t_per_h=float(mean.gas.mass_kg) * S_PER_H / KG_PER_T,
        water_dew_point_c=celsius(mean.gas.water_dew_point_k),
        acid_dew_point_c=celsius(mean.gas.acid_dew_point_k),
        ambient_c=celsius(mean.ambient_k),
        **{f"{name}_kw": bins[name].sum() / total_s / 1e3 for name in _HEATS},
        **dict(figures(np.isfinite(middle_k))),
        grades=[
            Grade(
                grade=name,
                from_c=celsius(low_k),
                to_c=celsius(high_k),
                **dict(figures((middle_k > low_k) & (middle_k < high_k))),
            )
            for name, (low_k, high_k) in _GRADES.items()
        ],
        equipment=equipment_for(source),
        notes=sulphur_notes(history, mean, source.dew_point_k + DEW_POINT_MARGIN_K),
    )


def _by_temperature(history: History, mean_gas: FlueGas, ambient_k: float) -> dict[str, Column]:
    """The histogram's bins, coldest first. It is summed from instants, so hourly rows lose nothing.

    The histogram holds no species, so each bin has the period's mean composition.
    """
    bins = (
        stack_gas_rows(history.ledger.histogram, history.diagnosis)
        .group_by("temp_bin")
        .agg(pl.col("seconds", "mass_kg", "heat_j").sum())
        .sort("temp_bin")
    )
    low_k = bins["temp_bin"].to_numpy() * TEMP_BIN_K + ZERO_CELSIUS_K
    gas, heat_j = mean_gas * (bins["mass_kg"].to_numpy() / mean_gas.mass_kg), bins["heat_j"]
    temp_k = gas.temp_k(heat_j.to_numpy(), history.furnace.reference_k)
    temp_k = np.clip(temp_k, low_k, low_k + TEMP_BIN_K)
    floor_k = float(np.fmax(mean_gas.dew_point_k + DEW_POINT_MARGIN_K, ambient_k))
    return {
        "low_k": low_k,
        "temp_k": temp_k,
        "seconds": bins["seconds"].to_numpy(),
        "heat": heat_j.to_numpy(),
        "recoverable": np.maximum(gas.heat_j(temp_k, floor_k), 0.0),
        "exergy": np.asarray(gas.exergy_j(temp_k, ambient_k)),
    }
