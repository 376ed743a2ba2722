"""A site's demand for power and heat while it operates, from annual figures or from a series."""

from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import Times
from fluewatch.errors import InputError
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.plant import units
from fluewatch.results.figures import S_PER_H
from fluewatch.studies.cogeneration.settings import DemandSeries, Meter, Site
from fluewatch.studies.economics import HOURS_PER_YEAR
from fluewatch.text import percent, span_text

_YEAR = timedelta(hours=HOURS_PER_YEAR)
_IDLE_SHARE = 0.02  # of the peak: what a meter reads either side of nothing
_LARGEST_DEMAND_W = 1e11
_US_PER_S = 1e6


@dataclass(frozen=True)
class Demand:
    """Steps of steady demand. Annual figures are one step, at the means."""

    electric_w: Column
    thermal_w: Column
    cooling_w: Column
    time_shares: Column
    hours_per_year: float
    peak_electric_w: float | None
    peak_thermal_w: float | None
    notes: list[str]

    def mean(self, values: Column) -> float:
        return float(values @ self.time_shares)


def demand_of(site: Site) -> Demand:
    given = site.demand
    if given.series:
        return _from_series(given.series)
    electric_w, thermal_w = np.array(site.annual_means_w())[:, None]
    notes = [
        "Annual figures hide the hours of low demand, so these savings are upper limits. A "
        "demand series would give better figures."
    ]
    return Demand(
        electric_w,
        thermal_w,
        np.array([(given.cooling_j or 0.0) / ((given.operating_hours or 1.0) * S_PER_H)]),
        np.ones(1),
        given.operating_hours or UNKNOWN,
        given.peak_electric_w,
        given.peak_thermal_w,
        notes if site.options else [],
    )


@dataclass(frozen=True)
class _Held:
    """Samples, each holding from its time until its end."""

    times_us: Times
    ends_us: Times
    values_w: Column

    def at(self, times_us: Times) -> Column:
        last = np.searchsorted(self.times_us, times_us, side="right") - 1
        return np.where((last >= 0) & (times_us < self.ends_us[last]), self.values_w[last], UNKNOWN)


def _from_series(series: DemandSeries) -> Demand:
    meters = [meter for meter in (series.electric, series.thermal, series.cooling) if meter]
    tags = list(dict.fromkeys(meter.tag for meter in meters))
    with closing(series.source.open()) as source:
        extent = source.extent(tags)
        end = extent.last + timedelta(seconds=1) if extent.last else datetime.now(UTC)
        samples = source.read(tags, extent.first or end - _YEAR, end, timedelta(0))
    held = [_held(samples[meter.tag], meter, series) for meter in meters]
    edges_us = np.unique(
        np.concatenate([t for each in held for t in (each.times_us, each.ends_us)])
    )
    seconds = np.diff(edges_us) / _US_PER_S
    electric_w, thermal_w, *others_w = (each.at(edges_us[:-1]) for each in held)
    cooling_w = others_w[0] if others_w else np.zeros(len(seconds))
    known = np.isfinite(electric_w + thermal_w + cooling_w)
    if not electric_w[known].any():
        raise InputError(
            "demand.series: there is no time at which power is used and both demands are known"
        )
    peaks_w = float(np.nanmax(electric_w)), float(np.nanmax(thermal_w))
    operating = known & (
        (electric_w > _IDLE_SHARE * peaks_w[0]) | (thermal_w > _IDLE_SHARE * peaks_w[1])
    )
    known_s, operating_s = seconds[known].sum(), seconds[operating].sum()
    notes = [
        f"The series spans {span_text(seconds.sum())}, and both demands are known for "
        f"{percent(known_s / seconds.sum())} of it. That time is scaled to a year."
    ]
    if known_s < 0.9 * _YEAR.total_seconds():
        notes.append("The series covers less than a year, so it may miss a season's demand.")
    if operating_s / operating.sum() > 2 * 3600:
        notes.append(
            "The samples are hours apart and hide peaks, so the load factors are too high."
        )
    hours = HOURS_PER_YEAR * operating_s / known_s
    return Demand(
        electric_w[operating],
        thermal_w[operating],
        cooling_w[operating],
        seconds[operating] / operating_s,
        hours,
        *peaks_w,
        notes,
    )


def _held(samples: pl.DataFrame, meter: Meter, series: DemandSeries) -> _Held:
    values_w = samples["value"].to_numpy() * units.conversion(meter.unit, units.POWER).scale
    is_sound = np.abs(values_w) < _LARGEST_DEMAND_W
    if is_sound.sum() < 2:
        raise InputError(f"demand.series: the tag {meter.tag!r} has fewer than two good samples")
    is_sound &= values_w >= -_IDLE_SHARE * values_w[is_sound].max()
    times_us = samples["time"].dt.epoch("us").to_numpy()
    step_us, gap_us = (
        np.median(np.diff(times_us)),
        series.source.max_gap.total_seconds() * _US_PER_S,
    )
    if "max_gap" not in series.source.model_fields_set:
        gap_us = max(gap_us, 1.5 * step_us)  # demand is often logged by the hour
    next_us = np.append(times_us[1:], times_us[-1] + int(step_us))
    ends_us = np.minimum(next_us, times_us + int(gap_us))
    return _Held(times_us, ends_us, np.where(is_sound, np.maximum(values_w, 0.0), UNKNOWN))
