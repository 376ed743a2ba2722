"""Faults of the data, kept apart from faults of the furnace."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from fluewatch.engine.clock import HOUR, Times, floor, micros, time_series, to_us
from fluewatch.engine.ledger import Ledger, hour_starts

_JOIN_WITHIN = timedelta(minutes=30)
_LONGEST_CALIBRATION = timedelta(hours=2)
_FROZEN_HOURS = 2
_LOAD_MOVED = 0.05


@dataclass(frozen=True)
class DataFault:
    tag: str
    reason: str  # stale, bad_value, out_of_range, spike, calibration or frozen
    since: datetime
    until: datetime | None
    seconds: float  # less than the span if the fault came and went within it


def data_faults(
    ledger: Ledger, assessed: pl.DataFrame, tag_count: int, start: datetime, end: datetime
) -> list[DataFault]:
    """Faults that touch [start, end), oldest first. `tag_count` is that of the moving tags."""
    assessed = _with_whole_runs(assessed, start, end)
    if ledger.quality.is_empty() and assessed.is_empty():
        return []
    spans = _without_light_up(ledger)
    if len(assessed):
        spans = pl.concat([spans, _frozen(assessed, tag_count)])
    spans = Ledger(quality=spans).between(start, end).quality.sort("tag", "reason", "start")
    same = pl.col("tag", "reason")
    is_near = pl.col("start") - pl.col("end").shift() <= _JOIN_WITHIN
    is_new = ~pl.all_horizontal(is_near, same == same.shift()).fill_null(False)
    lasting = pl.col("end") - pl.col("start")
    episodes = spans.group_by(is_new.cum_sum().alias("episode")).agg(
        same.first(),
        pl.col("start").min(),
        pl.col("end").max(),
        lasting.sum().alias("lasting"),
    )
    return [
        DataFault(
            tag,
            "out_of_range" if reason == "calibration" and total > _LONGEST_CALIBRATION else reason,
            since,
            None if until >= end else until,
            total.total_seconds(),
        )
        for _, tag, reason, since, until, total in episodes.sort("start", "tag", "reason").rows()
    ]


def _with_whole_runs(assessed: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """The period's hours, widened to ones with no suspect tag. Empty if the period has none."""
    if "suspect" not in assessed.columns:
        return assessed.clear()
    first, last = micros(assessed["start"]).searchsorted([to_us(floor(start, HOUR)), to_us(end)])
    suspects = assessed["suspect"]
    if not suspects[first:last].list.len().sum():
        return assessed.clear()
    step = _FROZEN_HOURS
    while first > 0 and suspects[first : first + 1].list.len().sum():
        first, step = max(first - step, 0), 2 * step
    while suspects[last - 1 : last].list.len().sum():
        last, step = last + step, 2 * step
    return assessed[first:last]


def hours_partly_off(rows: pl.DataFrame, least_s: float = 1.0) -> Times:
    starts_us = micros(rows["start"])[
        rows["known_s"].to_numpy() - rows["firing_s"].to_numpy() > least_s
    ]
    return hour_starts(starts_us, ())


def _without_light_up(ledger: Ledger) -> pl.DataFrame:
    """A probe rightly reads air just after the burners light, or just before they are seen off."""
    off_hours = time_series("start", hours_partly_off(ledger.windows)).implode()
    margin = timedelta(minutes=10)
    edges = pl.col("start") - margin, pl.col("end") + margin
    is_near_off = pl.any_horizontal(edge.dt.truncate(HOUR).is_in(off_hours) for edge in edges)
    return ledger.quality.filter(~((pl.col("reason") == "calibration") & is_near_off))


def _frozen(assessed: pl.DataFrame, tag_count: int) -> pl.DataFrame:
    """Runs of suspect hours in which the load moved, or in which nothing at all did."""
    hours = (
        assessed.select(
            "start", "fuel_w", tag="suspect", all_still=pl.col("stuck").list.len() == tag_count
        )
        .with_row_index()
        .with_columns(before_w=pl.col("fuel_w").shift())
        .filter(pl.col("tag").list.len() > 0)
        .explode("tag")
        .sort("tag", "index")
    )
    is_new = (pl.col("tag") != pl.col("tag").shift()) | (pl.col("index").diff() != 1)
    load = pl.col("fuel_w")
    has_moved = (load / pl.col("before_w").first() - 1).abs().max() > _LOAD_MOVED
    # A frozen fuel meter hides the load's movement, but long stillness is telling by itself.
    is_frozen = (pl.len() >= _FROZEN_HOURS) & (
        has_moved | pl.col("all_still").any() | (pl.len() >= 3 * _FROZEN_HOURS)
    )
    return (
        hours.with_columns(run=is_new.fill_null(True).cum_sum())
        .filter(is_frozen.over("run"))
        .select("start", end=pl.col("start") + HOUR, tag="tag", reason=pl.lit("frozen"))
    )
