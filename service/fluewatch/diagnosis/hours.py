"""One row of evidence for each hour of firing."""

import polars as pl

from fluewatch.engine.clock import HOUR
from fluewatch.engine.ledger import MOVES_PREFIX

_LEAST_EVIDENCE_S = 15 * 60
_STEADY_FLUE_CHANGE_K = 150.0  # from hour to hour; more, and the brickwork is storing heat
_WITNESS_INPUTS = (
    *("metered_air_hot_j", "metered_air_stack_j", "oxygen_air_exit_j"),
    *("stack_oxygen_air_mol", "products_exit_j", "product_j"),
)


def hours_partly_off(rows: pl.DataFrame) -> pl.Series:
    """Their starts, as one list for `is_in`."""
    is_partly_off = pl.col("known_s") - pl.col("firing_s") > 1
    return rows.filter(is_partly_off)["start"].dt.truncate(HOUR).implode()


def firing_hours(rows: pl.DataFrame) -> pl.DataFrame:
    """From hourly ledger rows: the most telling row of each hour, and whether it is evidence.

    An hour in which the furnace was off, the hour after it, an hour of fast heating or cooling,
    and one with an unmetered bleed or dilution valve open are not evidence.
    """
    off_hours = hours_partly_off(rows)
    rows = rows.filter(pl.col("firing_s") > 0)
    inputs = [pl.col(name).is_not_null() for name in _WITNESS_INPUTS if name in rows.columns]
    is_long_enough = pl.col("firing_s") >= _LEAST_EVIDENCE_S
    hours = (
        rows.with_columns(pl.selectors.starts_with(MOVES_PREFIX).sum().over("start"))
        .sort("start", is_long_enough, pl.sum_horizontal(pl.lit(0), *inputs), "firing_s")
        .filter(pl.col("start").is_last_distinct())
    )
    start, flue_k = pl.col("start"), pl.col("flue_temp_furnace_k_s") / pl.col("firing_s")
    is_changing = (start.diff() == HOUR) & (flue_k.diff().abs() > _STEADY_FLUE_CHANGE_K)
    return hours.with_columns(
        is_evidence=is_long_enough
        & ~start.is_in(off_hours)
        & ~(start - HOUR).is_in(off_hours)
        & ~is_changing.fill_null(False)
        & (pl.col("venting_s") < 0.02 * pl.col("firing_s"))
    )
