"""A furnace's results as InfluxDB points. docs/reference/metrics.md lists the measurements.

Writing a span again must replace what it said before, and InfluxDB only overwrites a point with
the same tags and time. So every window, hour, temperature bin and tag has its point, even if it
holds nothing, and only findings ever need to be withdrawn.

Each `_rows` function gives a row for each series and each of `starts`, which are hours or days.
"""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import polars as pl

from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.losses.sizes import ALL_LEAKS, losses_of
from fluewatch.diagnosis.witnesses.kinds import LOST_AIR
from fluewatch.engine.checked import SampleFault
from fluewatch.engine.clock import DAY, HOUR, floor, micros, time_series, to_us
from fluewatch.engine.ledger import TEMP_BIN_K, Ledger, frame_of
from fluewatch.outputs.line_protocol import lines_of, series_key
from fluewatch.physics.layout import Named
from fluewatch.quality.faults import DataFault, data_faults
from fluewatch.results.equipment import equipment_by
from fluewatch.results.figures import J_PER_GJ, S_PER_H
from fluewatch.results.histogram import stack_gas_rows
from fluewatch.results.windows import WindowFigures

PRECISION = "s"
EDITION = 4  # raised when points gain a field, so that stored history is sent again with it
FAULT_REASONS = (
    *dict.fromkeys(fault.reason for fault in SampleFault if fault is not SampleFault.AWAITED),
)
FINEST = timedelta(minutes=5)
# The steps of the summaries, by their tag `per`. InfluxQL adds up only within one measurement.
SUMMARY_STEPS = {FINEST: "5min", HOUR: "hour", DAY: "day"}

_TEMP_BINS = 140  # from 0 °C; the first and the last also take what lies beyond them
_DIAGNOSIS_FIELDS = {
    "leak_ratio": "leak",
    "leak_low_ratio": "leak_low",
    "leak_high_ratio": "leak_high",
    "leak_chance_ratio": Per.FAMILY_CHANCE.of("recuperator_leak"),
    **{f"{kind}_witness_ratio": Per.WITNESS_HOURLY.of(kind) for kind in LOST_AIR},
    "smallest_leak_ratio": "smallest_leak",
}


def span_lines(
    furnace: str,
    figures: WindowFigures,
    start: datetime,
    end: datetime,
    settings: str | None = None,
    hours_until: datetime | None = None,
) -> list[str]:
    """All from the full hour at or before `start`, to `end`. `figures` holds those windows.

    An hour's verdict applies to all its windows and changes as it fills, so it is written whole.
    `settings` names the plant file's state, and is written with each window.
    The points of the hours from `hours_until` on are left out.
    """
    if start >= end:
        return []
    start, frames = floor(start, HOUR), []
    ledger, diagnosis, window = figures.ledger, figures.diagnosis, figures.diagnosis.furnace.window
    if start < (until := min(end, hours_until or end)):
        hours, own = starts_between(start, until, HOUR), ledger.between(start, until)
        frames += [
            stack_gas_bin_rows(furnace, own, diagnosis, hours, HOUR),
            *equipment_rows(furnace, own, diagnosis, hours),
            diagnosis_rows(furnace, diagnosis, hours, HOUR),
            data_fault_rows(furnace, own, diagnosis, hours, HOUR, until),
        ]
    parts = figures.by(starts_between(start, end, FINEST), end)
    series = series_key("fluewatch_balance", furnace=furnace)
    frames.append(as_summary(sum_rows_of(series, parts, FINEST, end), FINEST))
    series = series_key("fluewatch_window", furnace=furnace)
    each = figures.by(starts_between(start, end, window), end)
    windows = sum_rows_of(series, each, window, end)
    return [
        *lines_of(windows, {"settings": settings} if settings else None),
        *(line for frame in frames for line in lines_of(frame)),
    ]


def revised_from(before: Diagnosis, after: Diagnosis) -> datetime | None:
    """The first hour whose points differ under the newer diagnosis, though its ledger does not.

    A finding that opens corrects the air back to its onset, and a tag is found frozen hours late.
    """
    since = before.same_until(after)
    ours, theirs = (_verdicts(each, since, floor(before.end, HOUR)) for each in (before, after))
    both = pl.concat([ours, theirs])
    differing = both.filter(~both.is_duplicated())["start"].sort().head(1).to_list()
    frozen_before, frozen_after = (
        {(fault.tag, fault.since) for fault in _frozen(diagnosis, since, before.end)}
        for diagnosis in (before, after)
    )
    return min([*differing, *(began for _, began in frozen_before ^ frozen_after)], default=None)


def _verdicts(diagnosis: Diagnosis, start: datetime, end: datetime) -> pl.DataFrame:
    sizes = {c: c for name in _other_losses(diagnosis) for c in _loss_fields(name).values()}
    rows = _chosen(diagnosis.hours_between(start, end), _DIAGNOSIS_FIELDS | sizes)
    since_us, errors = diagnosis.air_corrections(start)
    corrections = frame_of({"start": time_series("start", since_us), **errors})
    rows = rows.join(corrections, on="start", how="left")
    # Judging an hour again among other hours can change its last digits.
    return rows.with_columns(pl.selectors.float().round(6) + 0.0)


def starts_between(start: datetime, end: datetime, step: timedelta) -> pl.Series:
    return time_series("start", np.arange(to_us(start), to_us(end), to_us(step)))


def as_summary(rows: pl.DataFrame, step: timedelta) -> pl.DataFrame:
    series = pl.col("series").str.replace("^fluewatch_", "fluewatch_summary_")
    return rows.with_columns(series + f",per={SUMMARY_STEPS[step]}")


def sum_rows_of(series: str, figures: pl.DataFrame, step: timedelta, end: datetime) -> pl.DataFrame:
    """`WindowFigures` with their series and their length. The last is cut short at `end`."""
    length_s = np.minimum(to_us(end) - micros(figures["start"]), to_us(step)) / 1e6
    keys = pl.Series("series", [series]).new_from_index(0, len(figures))
    return figures.hstack([pl.Series("window_s", length_s), keys])


@cache
def _bin_series(furnace: str) -> pl.Series:
    # Padded, so that the tag's values sort as the temperatures do.
    temps_c = (f"{n * TEMP_BIN_K:04.0f}" for n in range(_TEMP_BINS))
    keys = [series_key("fluewatch_stack_gas", furnace=furnace, temp_c=each) for each in temps_c]
    return pl.Series("series", keys)


def stack_gas_bin_rows(
    furnace: str, ledger: Ledger, diagnosis: Diagnosis, starts: pl.Series, step: timedelta
) -> pl.DataFrame:
    bins = _bin_series(furnace)
    grid = starts.to_frame().join(bins.to_frame(), how="cross")
    if ledger.histogram.is_empty():
        return grid.with_columns(known_s=0.0, mass_kg=0.0, heat_j=0.0)
    gas = stack_gas_rows(ledger.histogram, diagnosis)
    sums = (
        gas.with_columns(bins.gather(gas["temp_bin"].clip(0, _TEMP_BINS - 1)))
        .group_by(pl.col("start").dt.truncate(step), "series")
        .agg(pl.col("seconds").sum().alias("known_s"), pl.col("mass_kg", "heat_j").sum())
    )
    return grid.join(sums, on=["start", "series"], how="left").fill_null(0.0)


def equipment_rows(
    furnace: str, ledger: Ledger, diagnosis: Diagnosis, starts: pl.Series
) -> list[pl.DataFrame]:
    windows, table = ledger.windows, diagnosis.furnace
    if not (table.zones or table.recuperators):
        return []
    zones, recuperators, times = [], [], starts.to_list()
    for start, figures in zip(times, equipment_by(windows, times[1:], table), strict=True):
        zones += [
            {
                "start": start,
                "series": series_key("fluewatch_zone", furnace=furnace, zone=zone.name),
                "fuel_j": scaled(zone.fuel_gj, J_PER_GJ),
                "known_s": scaled(zone.known_hours, S_PER_H),
                "air_ratio": zone.air_ratio,
                "rich_s": scaled(zone.rich_hours, S_PER_H),
                "lean_s": scaled(zone.lean_hours, S_PER_H),
                "temperature_c": zone.temperature_c,
            }
            for zone in figures.zones
        ]
        recuperators += [
            {
                "start": start,
                "series": series_key(
                    "fluewatch_recuperator", furnace=furnace, recuperator=each.name
                ),
                "gained_j": scaled(each.gained_gj, J_PER_GJ),
                "given_j": scaled(each.given_gj, J_PER_GJ),
                "error_j": scaled(each.error_gj, J_PER_GJ),
                "effectiveness_ratio": each.effectiveness,
            }
            for each in figures.recuperators
        ]
    return [pl.DataFrame(rows, infer_schema_length=None) for rows in (zones, recuperators) if rows]


def scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def loss_tags(name: Named) -> dict[str, str]:
    """`place` is the recuperator, or "all" for a figure of the whole furnace."""
    return {"loss": name.kind, "place": name.where or "all"}


def _other_losses(diagnosis: Diagnosis) -> list[Named]:
    return [name for name in losses_of(diagnosis.epochs[0].baseline.faults) if name != ALL_LEAKS]


def _loss_fields(name: Named) -> dict[str, str]:
    ends = {
        "size_ratio": Per.LOSS,
        "size_low_ratio": Per.LOSS_LOW,
        "size_high_ratio": Per.LOSS_HIGH,
    }
    return {field: per.of(name) for field, per in ends.items()}


def _chosen(hours: pl.DataFrame, fields: dict[str, str]) -> pl.DataFrame:
    return hours.select(
        "start",
        **{
            field: pl.col(name) if name in hours.columns else pl.lit(None, pl.Float64)
            for field, name in fields.items()
        },
    )


def _means(
    diagnosis: Diagnosis, starts: pl.Series, step: timedelta, fields: dict[str, str], series: str
) -> pl.DataFrame:
    hours = _chosen(diagnosis.hours_between(starts[0], starts[-1] + step), fields)
    means = hours.group_by(pl.col("start").dt.truncate(step)).agg(
        pl.col(*fields).fill_nan(None).mean()
    )
    return starts.to_frame().join(means, on="start", how="left").with_columns(series=pl.lit(series))


def diagnosis_rows(
    furnace: str, diagnosis: Diagnosis, starts: pl.Series, step: timedelta
) -> pl.DataFrame:
    series = series_key("fluewatch_diagnosis", furnace=furnace)
    rows = _means(diagnosis, starts, step, _DIAGNOSIS_FIELDS, series)
    return rows.with_columns(leak_limit_ratio=diagnosis.furnace.recuperator.leak_limit)


def loss_rows(
    furnace: str, diagnosis: Diagnosis, starts: pl.Series, step: timedelta
) -> list[pl.DataFrame]:
    """Fouling, ingress, and each recuperator's own leak."""
    keys = {
        name: series_key("fluewatch_loss", furnace=furnace, **loss_tags(name))
        for name in _other_losses(diagnosis)
    }
    return [_means(diagnosis, starts, step, _loss_fields(name), key) for name, key in keys.items()]


def _frozen(diagnosis: Diagnosis, start: datetime, end: datetime) -> list[DataFault]:
    return data_faults(Ledger(), diagnosis.hours, len(diagnosis.furnace.moving_tags), start, end)


def data_fault_rows(
    furnace: str,
    ledger: Ledger,
    diagnosis: Diagnosis,
    starts: pl.Series,
    step: timedelta,
    end: datetime,
) -> pl.DataFrame:
    frozen = [
        (hour, min(hour + HOUR, end), fault.tag, fault.reason)
        for fault in _frozen(diagnosis, starts[0], end)
        for hour in starts_between(fault.since, fault.until or end, HOUR)
    ]
    spans = pl.concat([ledger.quality, pl.DataFrame(frozen, ledger.quality.schema, orient="row")])
    seconds = (pl.col("end") - pl.col("start")).dt.total_microseconds() / 1e6
    sums = (
        spans.with_columns(seconds=seconds)
        .group_by(pl.col("start").dt.truncate(step), "tag")
        .agg(
            (pl.col("seconds") * (pl.col("reason") == reason)).sum().alias(f"{reason}_s")
            for reason in FAULT_REASONS
        )
    )
    tags = sorted(
        {tag for _, signal in diagnosis.furnace.all_signals() for tag in signal.tag_names}
    )
    keys = [series_key("fluewatch_data_fault", furnace=furnace, signal_tag=tag) for tag in tags]
    series = pl.DataFrame({"tag": tags, "series": keys}, {"tag": pl.String, "series": pl.String})
    rows = starts.to_frame().join(series, how="cross").join(sums, on=["start", "tag"], how="left")
    rows = rows.drop("tag").fill_null(0.0)
    return rows.with_columns(lost_s=pl.sum_horizontal(f"{reason}_s" for reason in FAULT_REASONS))
