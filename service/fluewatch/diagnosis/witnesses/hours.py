"""One row of evidence for each hour of firing."""

from collections.abc import Collection
from datetime import datetime

import numpy as np
import polars as pl

from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.instruments import Instruments
from fluewatch.diagnosis.witnesses.observed import Observed
from fluewatch.diagnosis.witnesses.suspects import dead_hours, starved_share, without_suspects
from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import HOUR, Times, micros, time_series, to_us
from fluewatch.engine.ledger import columns_of
from fluewatch.physics.numeric import UNKNOWN, Column, first_known
from fluewatch.physics.quantities import MOVES_PREFIX, Sums
from fluewatch.plant.furnace import Furnace
from fluewatch.quality.faults import hours_partly_off
from fluewatch.quality.frozen import stuck_hours, suspect_hours

_LEAST_EVIDENCE_S = 15 * 60
_REVERSALS_S = 10 * 60  # in an hour, for which regenerative burners may all be out
_STEADY_FLUE_CHANGE_K = 150.0  # from hour to hour; more, and the brickwork is storing heat
_WITNESS_INPUTS = (
    *("zones_air_hot_j", "zones_air_stack_j", "main_fuel_meters_j", "fan_j"),
    *("metered_air_hot_j", "metered_air_stack_j", "oxygen_air_exit_j"),
    *("stack_oxygen_air_mol", "products_exit_j", "product_j"),
)


def _firing_hours(rows: pl.DataFrame, furnace: Furnace) -> tuple[Times, Sums[Column], Flags]:
    """From hourly ledger rows: the most telling row of each hour, and whether it is evidence.

    An hour in which the furnace was off, the hour after it, an hour of fast heating or cooling,
    one with a valve open by an unknown amount, and one of a counter's mean are not evidence.
    """
    off_us = hours_partly_off(rows, _REVERSALS_S if furnace.is_wholly_regenerative else 1.0)
    sums, starts_us = columns_of(rows), micros(rows["start"])
    inputs = (~np.isnan([sums[name] for name in _WITNESS_INPUTS])).sum(axis=0)
    order = np.lexsort([sums["firing_s"], inputs, sums["firing_s"] >= _LEAST_EVIDENCE_S, starts_us])
    order = order[sums["firing_s"][order] > 0]
    is_last = np.diff(starts_us[order], append=-1) != 0
    chosen, groups = order[is_last], is_last.cumsum() - is_last

    def whole_hours(name: str) -> Column:
        return np.bincount(groups, first_known(sums[name][order], 0.0)).astype(np.float64)

    own = {n: whole_hours(n) if n.startswith(MOVES_PREFIX) else x[chosen] for n, x in sums.items()}
    hours = Sums(own | {"fuel_burnt_j": whole_hours("fuel_j")}, sums.unknown[chosen])
    starts_us, firing_s = starts_us[chosen], hours["firing_s"]

    valves = {"bleed": furnace.signals.bleed_valve, "dilution": furnace.signals.dilution_valve}
    positions = [~np.isnan(hours[f"{side}_valve_s"]) for side, valve in valves.items() if valve]
    is_shut = hours["venting_s"] < 0.02 * firing_s
    change_k = np.diff(hours["flue_temp_furnace_k_s"] / firing_s, prepend=UNKNOWN)
    follows = np.diff(starts_us, prepend=0) == to_us(HOUR)
    is_evidence = (
        (firing_s >= _LEAST_EVIDENCE_S)
        & ~np.isin(starts_us, [off_us, off_us + to_us(HOUR)])
        & ~(follows & (np.abs(change_k) > _STEADY_FLUE_CHANGE_K))
        & (is_shut | np.all(positions, axis=0))
        & ~(hours["averaged_s"] >= 0.1 * firing_s)
    )
    return starts_us, hours, is_evidence


def observe(
    instruments: Instruments, rows: pl.DataFrame, already_stuck: Collection[str] = ()
) -> tuple[pl.DataFrame, Observed]:
    """Hourly ledger rows as one row for each hour of firing, and those hours' readings."""
    furnace = instruments.furnace
    (starts_us, hours, is_evidence), places = _firing_hours(rows, furnace), furnace.moving_tags
    stuck = stuck_hours(hours, places, already_stuck)
    suspects, read = suspect_hours(stuck, places), Observed.of_sums(instruments, starts_us, hours)
    dead = dead_hours(read)
    suspects |= {tag: flags | suspects.get(tag, np.False_) for tag, flags in dead.items()}
    seen = without_suspects(read, suspects)
    is_probe_dead = np.any(
        [flags for tag, flags in dead.items() if places[tag] == "signals.o2_furnace"], axis=0
    )
    starved = starved_share(seen, is_probe_dead)
    seen = Observed(instruments, {**seen.rates, "starved_s": starved})

    def tags_where(flags_by_tag: dict[str, Flags]) -> pl.Expr:
        named = [
            pl.when(pl.Series(f)).then(pl.lit(tag)) for tag, f in flags_by_tag.items() if f.any()
        ]
        return pl.concat_list(named).list.drop_nulls() if named else pl.lit([], pl.List(pl.String))

    means = {Per.AIR_RATIO.of(zone): ratios for zone, ratios in seen.air_ratios.items()}
    for name, key in (("co_fraction", "co_furnace"), ("pressure_pa", "furnace_pressure")):
        if getattr(furnace.signals, key):
            means[name] = seen.recorded(key)
    columns = [
        time_series("start", starts_us),
        pl.Series("is_evidence", is_evidence),
        pl.Series("fuel_burnt_j", hours["fuel_burnt_j"]),
        *(pl.Series(name, x.astype(np.float32), nan_to_null=True) for name, x in means.items()),
    ]
    return pl.DataFrame(columns).with_columns(
        stuck=tags_where(stuck),
        suspect=tags_where(suspects),
        fuel_w=pl.Series(seen["fuel_j"]),
        starved_share=pl.Series(starved, nan_to_null=True),
    ), seen


def evidence_between(hours: pl.DataFrame, start: datetime, end: datetime) -> Flags:
    starts_us = micros(hours["start"])
    is_inside: Flags = (starts_us >= to_us(start)) & (starts_us < to_us(end))
    return np.asarray(is_inside & hours["is_evidence"].to_numpy())
