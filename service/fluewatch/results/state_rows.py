"""The ledger's windows, cut down to what shows a delay, so that a year of them fits in memory."""

from datetime import timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import HOUR, micros, time_series, to_us
from fluewatch.engine.ledger import columns_of
from fluewatch.engine.runs import run_starts
from fluewatch.physics.numeric import UNKNOWN, Column, Value, first_known
from fluewatch.physics.quantities import DISCHARGE_MOMENT, OfZone, Sums
from fluewatch.plant.furnace import Furnace

STATES_AT_ONCE = timedelta(weeks=1)  # read from the store, which keeps whole weeks ready
TEMP_COLUMNS = "temp_k_s", "temp_s"  # no state depends on these
_SHORTEST_STEP = timedelta(minutes=1)


def row_step(furnace: Furnace) -> timedelta:
    return furnace.window * -(-_SHORTEST_STEP // furnace.window)


def state_columns(furnace: Furnace) -> frozenset[str]:
    """Those of the ledger that `state_rows` uses."""
    temps = "flue_temp_furnace_k_s", *(OfZone.TEMP_K_S.of(zone.name) for zone in furnace.zones)
    return frozenset(["known_s", "firing_s", "fuel_j", "product_kg", DISCHARGE_MOMENT, *temps])


def state_rows(windows: pl.DataFrame, furnace: Furnace) -> pl.DataFrame:
    """Sorted windows as a row for each step. The temperature is the zones' mean, or the flue's."""
    sums = columns_of(windows[sorted(state_columns(furnace).intersection(windows.columns))])
    return state_rows_of(windows["start"], sums, furnace)


def state_rows_of(starts: pl.Series, sums: Sums[Column], furnace: Furnace) -> pl.DataFrame:
    steps = micros(starts) // (step_us := to_us(row_step(furnace)))
    firsts = run_starts(steps)
    # Most steps have one row, and for those `reduceat` is ten times as slow.
    others = 1 + np.flatnonzero(steps[1:] == steps[:-1])
    owners = others - 1 - np.arange(len(others))

    def by_step(values: Value) -> Column:
        """Always a copy: a view of one column would keep all the windows' columns in memory."""
        summed = np.asarray(values)[firsts]
        np.add.at(summed, owners, np.asarray(values)[others])
        return summed

    def total(values: Value) -> Column:
        return by_step(first_known(values, 0.0))

    zones = [sums[OfZone.TEMP_K_S.of(zone.name)] for zone in furnace.zones if zone.temperature]
    temp_k_s = np.mean(zones, axis=0) if zones else sums["flue_temp_furnace_k_s"]
    kg = total(sums["product_kg"])
    is_kg_known = (kg > 0) | ~np.isnan(by_step(sums["product_kg"]))
    columns = {
        "start": time_series("start", steps[firsts] * step_us),
        **{name: total(sums[name]) for name in ("known_s", "firing_s", "fuel_j")},
        "temp_k_s": total(temp_k_s),
        "product_kg": pl.Series(np.where(is_kg_known, kg, UNKNOWN), nan_to_null=True),
        "temp_s": total(np.where(np.isnan(temp_k_s), 0.0, sums["firing_s"])),
    }
    if (flow := furnace.signals.product_flow) and flow.reading == "event":
        # Where it is not stored, a piece is taken to leave in the middle of its step.
        middles_s = (steps * step_us % to_us(HOUR) + step_us / 2) / 1e6
        moments = first_known(sums[DISCHARGE_MOMENT], sums["product_kg"] * middles_s)
        columns[DISCHARGE_MOMENT] = total(moments)
    return pl.DataFrame(columns)
