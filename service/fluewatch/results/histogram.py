"""Stack gas by temperature, and its hours by flow and temperature."""

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.ledger import FLOW_BINS_PER_DECADE, TEMP_BIN_K, columns_of
from fluewatch.physics.layout import Layout
from fluewatch.physics.model import BEST, model
from fluewatch.physics.numeric import ZERO_CELSIUS_K, Column
from fluewatch.physics.quantities import VALVES, Sums
from fluewatch.result import Result
from fluewatch.results.balance import corrections_at
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H
from fluewatch.results.history import History

_MOST_FLOW_BINS = 3 * FLOW_BINS_PER_DECADE  # a trickle at light-up joins the lowest bin shown
_MAIN_DUCT = Layout(ZERO_CELSIUS_K)


def stack_gas_rows(histogram: pl.DataFrame, diagnosis: Diagnosis) -> pl.DataFrame:
    """The ledger's histogram rows with the best estimate of `mass_kg` and `heat_j`."""
    sums, errors = columns_of(histogram), corrections_at(histogram["start"], diagnosis)

    def best(unit: str) -> Column:
        """Kilograms and joules take the way of the moles. The base holds all metered side air."""
        air = {f"{way}_air_mol": sums[f"{way}_{unit}"] for way in BEST}
        no_side_air = {f"{side}_air_mol": 0.0 for side in VALVES}
        path = model(Sums(air | no_side_air, sums.unknown), errors, _MAIN_DUCT).air
        return sums[f"base_{unit}"] + path.in_furnace + path.added_to_flue

    gas = pl.DataFrame({"mass_kg": best("kg"), "heat_j": best("j")})
    return histogram["start", "temp_bin", "flow_bin", "seconds"].hstack(gas)


class Histogram(Result):
    """Stack gas in n bins of temperature, between n + 1 edges."""

    temperature_edges_c: list[float]
    stack_mass_t: list[float]
    stack_heat_gj: list[float]
    hours: list[float]
    flow_edges_t_per_h: list[float]
    hours_by_flow_and_temperature: list[list[float]]


def histogram_of(history: History) -> Histogram | None:
    """None if the stack gas was never known."""
    rows = stack_gas_rows(history.ledger.histogram, history.diagnosis)
    if rows.is_empty():
        return None
    temp_bins, flow_bins = (rows[name].to_numpy().astype(int) for name in ("temp_bin", "flow_bin"))
    flow_bins = np.maximum(flow_bins, flow_bins.max() - _MOST_FLOW_BINS)
    temp_edges, flow_edges = (np.arange(b.min(), b.max() + 2) for b in (temp_bins, flow_bins))

    def by_temperature(column: str, per_unit: float) -> list[float]:
        sums = np.bincount(temp_bins - temp_edges[0], rows[column].to_numpy())
        return list((sums / per_unit).tolist())

    hours = np.zeros((len(flow_edges) - 1, len(temp_edges) - 1))
    cells = flow_bins - flow_edges[0], temp_bins - temp_edges[0]
    np.add.at(hours, cells, rows["seconds"].to_numpy() / S_PER_H)
    flow_edges_kg_per_s = 10.0 ** (flow_edges / FLOW_BINS_PER_DECADE)
    return Histogram(
        temperature_edges_c=(temp_edges * TEMP_BIN_K).tolist(),
        stack_mass_t=by_temperature("mass_kg", KG_PER_T),
        stack_heat_gj=by_temperature("heat_j", J_PER_GJ),
        hours=by_temperature("seconds", S_PER_H),
        flow_edges_t_per_h=(flow_edges_kg_per_s * S_PER_H / KG_PER_T).tolist(),
        hours_by_flow_and_temperature=hours.tolist(),
    )
