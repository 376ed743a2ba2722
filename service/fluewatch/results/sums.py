"""The sums that figures are made from, for any groups of ledger rows: windows, days, a period.

The balance's terms are summed over one common time, so that it closes. Fuel, CO2 and tonnes are
each summed over all the time in which they were known.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import Times, micros, time_series, to_us
from fluewatch.engine.ledger import columns_of, frame_of, totals
from fluewatch.engine.runs import Columns
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.physics.quantities import CREDITED_J, CREDITED_KG, Sums
from fluewatch.results.balance import Basis, row_balances

# A term known for less of the firing time than this is left out, and the rest kept. Otherwise
# it stays, and the time without it is not covered.
_KEPT_IF_KNOWN = 0.5
_FEW_ROWS = 500
_DURATIONS = ("known_s", "firing_s", "covered_s", "product_known_s")


def _covered(balances: Columns, groups: Times) -> Columns:
    """Of `row_balances`, the rows in which every term that is kept is known. Others are unknown.

    Which terms are kept is decided for each group of rows on its own.
    """
    is_covered = ~np.isnan(balances["covered_s"])
    is_known = ~np.isnan([*balances.values()]) & is_covered
    counts = is_known.sum(axis=1)
    if len(patchy := np.flatnonzero((counts > 0) & (counts < is_covered.sum()))):
        firing_s, all_s = (
            np.where(is_covered, balances[name], 0.0) for name in ("covered_firing_s", "covered_s")
        )
        weights = np.where(np.bincount(groups, firing_s)[groups] > 0, firing_s, all_s)
        enough = _KEPT_IF_KNOWN * np.bincount(groups, weights)
        for n in patchy:
            is_kept = (np.bincount(groups, weights * is_known[n]) >= enough)[groups]
            is_covered &= is_known[n] | ~is_kept
            is_known[n] &= is_kept
    elif is_covered.all():
        return balances
    flags = zip(balances.items(), is_known & is_covered, strict=True)
    return {name: np.where(own, values, UNKNOWN) for (name, values), own in flags}


def own_time_columns(sums: Sums[Column]) -> Columns:
    """For each ledger row: what needs no balance."""

    def along_with(name: str, other: str) -> Column:
        return np.where(np.isnan(sums[other]), UNKNOWN, sums[name])

    columns = {
        **{name: sums[name] for name in ("known_s", "firing_s", "co2_kg")},
        "fuel_burnt_j": sums["fuel_j"],
        "product_counted_kg": sums["product_kg"],
        **{f"product_{x}": along_with(x, "product_kg") for x in ("fuel_j", "known_s", "firing_s")},
    }
    if CREDITED_KG in sums:  # of a furnace with a table of pieces
        columns |= {
            CREDITED_KG: sums[CREDITED_KG],
            CREDITED_J: sums[CREDITED_J],
            "credited_known_s": ~np.isnan(sums[CREDITED_KG]) * sums["known_s"],
            "credited_kg_fuel_j": along_with("fuel_j", CREDITED_KG),
            "credited_heat_fuel_j": along_with("fuel_j", CREDITED_J),
        }
    return columns


def summed(
    starts_us: Times, rows_us: Times, own_time: Columns, balances: Columns, *, each_alone: bool
) -> Columns:
    """From each of the sorted starts to the next, whether or not anything was known there.

    A row that starts before the first is the part of an hour or window that lies inside.
    Which terms are kept is decided once for all the rows, or for `each_alone`.
    """
    groups = starts_us[1:].searchsorted(rows_us, "right")
    covered = _covered(balances, groups * each_alone)
    sums = _all_totals(own_time | covered, groups, len(starts_us))
    # All is zero while the furnace is off. If only that time is known, the sum says nothing.
    is_off = ~(sums["firing_s"] > 0)
    is_counted = (sums["product_firing_s"] > 0) | (sums["product_counted_kg"] > 0) | is_off
    is_covered = (sums["covered_firing_s"] > 0) | is_off
    is_told = dict.fromkeys(covered, is_covered)
    is_told |= dict.fromkeys(("product_counted_kg", "product_fuel_j"), is_counted)
    told = {name: np.where(flags, sums[name], UNKNOWN) for name, flags in is_told.items()}
    return sums | told | {name: np.nan_to_num(sums[name]) for name in _DURATIONS}


def _all_totals(columns: Columns, groups: Times, count: int) -> Columns:
    """Short columns are summed as one, since a call costs more than their rows."""
    if len(groups) > _FEW_ROWS:
        return {name: totals(each, groups, count) for name, each in columns.items()}
    places = groups + count * np.arange(len(columns))[:, None]
    sums = totals(np.concatenate([*columns.values()]), places.ravel(), count * len(columns))
    return dict(zip(columns, sums.reshape(len(columns), count), strict=True))


class RowSums:
    """What figures are made from, for each ledger row."""

    def __init__(self, windows: pl.DataFrame, diagnosis: Diagnosis, basis: Basis = "best") -> None:
        self.starts, self.columns = windows["start"], columns_of(windows)
        self.own_time = own_time_columns(self.columns)
        self.balances = row_balances(self.starts, self.columns, diagnosis, basis)

    def between(self, edges: Sequence[datetime]) -> Columns:
        edges_us, rows_us = np.array([*map(to_us, edges)]), micros(self.starts)
        sums = summed(edges_us[:-1], rows_us, self.own_time, self.balances, each_alone=False)
        # A row is never cut, so one at the edge may hold a little more than the period.
        return sums | {"window_s": np.maximum(np.diff(edges_us) / 1e6, sums["known_s"])}

    def whole(self, period: tuple[datetime, datetime]) -> Sums[float]:
        return Sums({name: float(each[0]) for name, each in self.between(period).items()}, UNKNOWN)


def period_sums(
    windows: pl.DataFrame, diagnosis: Diagnosis, edges: Sequence[datetime], basis: Basis = "best"
) -> pl.DataFrame:
    """A row between each two edges, at which the ledger's rows must break. They add up."""
    edges_us = np.array([*map(to_us, edges)])
    times = [time_series("start", edges_us[:-1]), time_series("end", edges_us[1:])]
    return frame_of(RowSums(windows, diagnosis, basis).between(edges)).hstack(times)


def each_period(sums: pl.DataFrame) -> list[Sums[float]]:
    """The rows of `period_sums`, with NaN for what is unknown."""
    columns = columns_of(sums)
    rows = np.transpose([*columns.values()]).tolist()
    return [Sums(dict(zip(columns, row, strict=True)), UNKNOWN) for row in rows]


def whole_sums(
    windows: pl.DataFrame,
    diagnosis: Diagnosis,
    period: tuple[datetime, datetime],
    basis: Basis = "best",
) -> Sums[float]:
    return RowSums(windows, diagnosis, basis).whole(period)
