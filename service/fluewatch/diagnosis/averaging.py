"""Trailing averages of the witnesses, with how far they could be off on a sound furnace."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from fluewatch.diagnosis.baseline import HOURS_PER_INDEPENDENT_VALUE, Baseline
from fluewatch.diagnosis.hypotheses import LoadSlope
from fluewatch.diagnosis.witnesses import HEAT, LOSSES, O2_RISE, OXYGEN
from fluewatch.engine.aligning import Flags
from fluewatch.physics.numeric import UNKNOWN, Column

LONGEST_AVERAGE_HOURS = 24
STARVED_SHARE = 0.25  # of the time, from which the burners count as starved
_MIDDLE_AVERAGE_HOURS = 8
_AGREEING_SCATTERS = 2.0
_AGREEING_SHARE = 0.08
_DEVIATION_PER_STEP = 0.886  # of normal noise
# Signatures are straight lines through a sound furnace, so a large fault fits less exactly:
# by a share of each witness, of the largest one, and of the air that seems to go astray.
_OWN_SLACK = 0.035
_LARGEST_SLACK = np.array([0.01, 0.03, 0.01, 0.06, 0.15])
_STRAY_AIR_SLACK = np.array([0.0, 0.03, 0.0, 0.0, 0.4])
_LOAD_SLOPE_FLOOR = {True: 0.012, False: 0.035}  # with and without a healthy period
_LEAST_LOAD_SLOPE_HOURS = 12
_LEAST_DEVIATION = 0.001
_LEAST_BOUND = 0.03
SILENT_VARIANCE = 1e6


@dataclass(frozen=True)
class Hourly:
    """Hours of evidence in order. Arrays are [hour, witness, ...], NaN where one is silent."""

    changes: Column  # from what a sound furnace would show
    bias_slopes: Column
    signatures: Column
    weights: Column
    fuel_w: Column
    age_years: Column
    is_starved: Flags


@dataclass(frozen=True)
class Averaged:
    changes: Column
    scatter: Column  # of one hour
    noise: Column  # the variance that a sound furnace's scatter leaves in `changes`
    shared_noise: Column  # the covariance that any further scatter leaves
    bias_slopes: Column
    signatures: Column
    starved_share: Column
    is_steady_day: Flags


def _trailing_sum(values: Column, hours: int) -> Column:
    running = np.cumsum(values, axis=0)
    running[hours:] -= running[:-hours].copy()
    return running


def _weighted_mean(
    hourly: Hourly, summed: Callable[[Column], Column]
) -> Callable[[Column], Column]:
    """Weighted by air. A witness that is heard in no more than half the hours is silent."""
    is_heard = np.isfinite(hourly.changes)
    weights = np.nan_to_num(hourly.weights)[:, None] * is_heard
    total = np.where(summed(is_heard - 0.5) > 0, summed(weights), UNKNOWN)

    def mean(values: Column) -> Column:
        extra = (..., *(None,) * (values.ndim - 2))
        return summed(np.nan_to_num(values) * weights[extra]) / total[extra]

    return mean


def _averaged(
    hourly: Hourly, summed: Callable[[Column], Column], baseline: Baseline, steps: Column
) -> Averaged:
    """`steps` are differences between hours, so that a step or a ramp hardly counts as noise.

    What scatters beyond the baseline is mostly the fault itself, varying with the load. That
    moves the witnesses together, and blurs the fault's size but not its kind.
    """
    mean, steps = _weighted_mean(hourly, summed), np.nan_to_num(steps)
    scatter = np.maximum(mean(np.abs(steps)) * _DEVIATION_PER_STEP, baseline.scatter)
    together = summed(steps[:, :, None] * steps[:, None, :])
    scale = np.sqrt((scatter**2 - baseline.scatter**2) / (np.einsum("hww->hw", together) + 1e-12))
    hours = summed(np.isfinite(hourly.changes) * 1.0)
    share = 1 / np.sqrt(np.maximum(hours / HOURS_PER_INDEPENDENT_VALUE, 1))
    scale = np.nan_to_num(scale) * share
    starved = np.broadcast_to(hourly.is_starved[:, None] * 1.0, hours.shape)
    return Averaged(
        changes=mean(hourly.changes),
        scatter=scatter,
        noise=(baseline.scatter * share) ** 2,
        shared_noise=together * scale[:, :, None] * scale[:, None, :],
        bias_slopes=mean(hourly.bias_slopes),
        signatures=mean(hourly.signatures),
        starved_share=mean(starved)[:, OXYGEN],
        is_steady_day=np.ones(len(hours), bool),
    )


def average(hourly: Hourly, baseline: Baseline, hours: int = LONGEST_AVERAGE_HOURS) -> Averaged:
    steps = np.diff(hourly.changes, axis=0, prepend=UNKNOWN)
    return _averaged(hourly, lambda values: _trailing_sum(values, hours), baseline, steps)


def _latest(hourly: Hourly, baseline: Baseline) -> Averaged:
    """The two of the last three hours that agree best: follows a step, ignores one odd hour."""
    hour = np.arange(len(hourly.changes))
    pairs = np.maximum(hour - np.array([[0, 1], [0, 2], [1, 2]])[..., None], 0)
    gaps = hourly.changes[pairs[:, 0]] - hourly.changes[pairs[:, 1]]
    distances = np.nan_to_num((gaps / baseline.scatter) ** 2, nan=1e4)[..., :LOSSES].sum(axis=-1)
    best = np.where(hour < 2, 0, distances.argmin(axis=0))
    one, other = pairs[best, :, hour].T
    gap = gaps[best, hour]
    pair = _averaged(hourly, lambda values: values[one] + values[other], baseline, gap * 0)
    gap = np.nan_to_num(gap)
    return replace(pair, shared_noise=gap[:, :, None] * gap[:, None, :] / 4)


def present(hourly: Hourly, baseline: Baseline, day: Averaged) -> Averaged:
    """For each hour the longest average that agrees with the latest hours."""
    latest = _latest(hourly, baseline)
    options = [latest, average(hourly, baseline, _MIDDLE_AVERAGE_HOURS), day]

    def agrees(longer: Averaged, margin: Column) -> Flags:
        is_near = np.abs(longer.changes - latest.changes) <= margin
        return np.asarray((is_near | np.isnan(latest.changes))[:, :LOSSES].all(axis=1))

    # A step inflates the scatter of the few hours that hold it, so they may not go by their own.
    usual = _AGREEING_SCATTERS * baseline.scatter + _AGREEING_SHARE * np.abs(latest.changes)
    margin = _AGREEING_SCATTERS * day.scatter
    best = np.where(agrees(day, margin), 2, agrees(options[1], usual))
    hour = np.arange(len(best))
    chosen = (np.array([getattr(o, f.name) for o in options])[best, hour] for f in fields(Averaged))
    return replace(Averaged(*chosen), is_steady_day=agrees(day, 3 * margin))


def load_slope(hourly: Hourly, baseline: Baseline, low_load_growth: Column) -> LoadSlope:
    """The slope of the heat witness against 1 / load over the last day, the mean load being 1."""
    is_heard = np.isfinite(hourly.changes[:, HEAT])
    count = _trailing_sum(is_heard * 1.0, LONGEST_AVERAGE_HOURS)

    def mean(values: Column) -> Column:
        known = np.where(is_heard[:, None], np.nan_to_num(values), 0.0)
        return _trailing_sum(known, LONGEST_AVERAGE_HOURS) / np.maximum(count, 1)[:, None]

    x, y = 1e6 / hourly.fuel_w[:, None], hourly.changes[:, [HEAT]]
    shapes, mean_x = hourly.signatures[:, HEAT], mean(x)
    spread_x = mean(x * x) - mean_x**2
    speaks = (count >= _LEAST_LOAD_SLOPE_HOURS) & (spread_x > (0.02 * mean_x) ** 2)[:, 0]
    spread_x, mean_x = (np.where(speaks[:, None], value, 1.0) for value in (spread_x, mean_x))

    def slope(values: Column) -> Column:
        return (mean(x * values) - mean(x) * mean(values)) / spread_x * mean_x

    value, relative_spread = slope(y), spread_x / mean_x**2
    left_over = np.maximum(mean(y * y) - mean(y) ** 2 - value**2 * relative_spread, 0.0)
    noise = np.maximum(left_over, baseline.scatter[HEAT] ** 2) / relative_spread
    noise = noise[:, 0] * HOURS_PER_INDEPENDENT_VALUE / np.maximum(count, 1)
    level = mean(shapes)
    return LoadSlope(
        value=np.where(speaks, value[:, 0], 0.0),
        variance=np.where(
            speaks, noise + _LOAD_SLOPE_FLOOR[bool(baseline.end)] ** 2, SILENT_VARIANCE
        ),
        signatures=slope(shapes) + low_load_growth * level,
        spreads=np.maximum(low_load_growth, 0.1) * np.abs(level),
    )


def with_covariance(
    averaged: Averaged, baseline: Baseline, age_years: Column
) -> tuple[Column, Column]:
    """The changes, and their covariance on a sound furnace. A silent witness weighs nothing."""
    changes, noise = averaged.changes.copy(), averaged.noise.copy()
    _read_as_lower_bound(changes, noise, averaged.starved_share > STARVED_SHARE)
    is_silent = np.isnan(changes)
    changes[is_silent] = 0.0
    slopes = np.where(is_silent[..., None], 0.0, averaged.bias_slopes)
    across = slopes.swapaxes(1, 2)
    covariance = slopes @ baseline.covariance @ across + averaged.shared_noise
    covariance += (slopes * baseline.drift_variances(age_years)[:, None, :]) @ across
    sizes = np.abs(changes)
    largest = sizes[:, :LOSSES].max(axis=1, keepdims=True)
    heard = np.where(is_silent, UNKNOWN, sizes)
    stray = np.fmax(np.fmin(heard[:, OXYGEN], heard[:, HEAT]), sizes[:, O2_RISE])[:, None]
    own = noise + (_OWN_SLACK * changes) ** 2
    own += (_LARGEST_SLACK * largest) ** 2 + (_STRAY_AIR_SLACK * stray) ** 2
    own = np.where(is_silent, SILENT_VARIANCE, own + _LEAST_DEVIATION**2)
    return changes, covariance + own[..., None] * np.eye(changes.shape[1])


def _read_as_lower_bound(changes: Column, noise: Column, is_starved: Flags) -> None:
    """With O2 at zero the burners get at most the air it implies, so at least that much is lost."""
    bound = changes[:, OXYGEN]
    half_gap = np.fmax(changes[:, HEAT] - bound, 0.0) / 2
    noise[is_starved, OXYGEN] += half_gap[is_starved] ** 2
    changes[is_starved, OXYGEN] = np.where(bound > _LEAST_BOUND, bound + half_gap, UNKNOWN)[
        is_starved
    ]
    changes[is_starved, O2_RISE] = UNKNOWN
