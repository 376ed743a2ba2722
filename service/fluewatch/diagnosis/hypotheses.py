"""Weighing "nothing wrong", each fault and each pair of faults against the witnesses.

The witnesses are normal about the faults' signatures times their sizes, and the sizes have
normal priors, halved where only one sign is possible, so every hypothesis has a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from fluewatch.diagnosis.causes import UNEXPLAINED_ODDS, Fault
from fluewatch.physics.numeric import Column

_UNEXPLAINED_SPREAD = np.array([0.15, 0.2, 0.15, 0.1, 0.3])
_UNEXPLAINED_LOAD_SLOPE_SPREAD = 0.15


@dataclass(frozen=True)
class LoadSlope:
    """How the heat witness varies with the load: a hole passes a flow, a meter errs by a share."""

    value: Column  # [hour]
    variance: Column
    signatures: Column  # [hour, fault]
    spreads: Column  # how unsure each signature is


class Hypotheses:
    """Each single fault, then each pair. A slot is one fault of one hypothesis."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.faults, count = faults, len(faults)
        self.first, self.second = np.array(list(combinations(range(count), 2))).T
        self.fault_of_slot = np.concatenate([np.arange(count), self.first, self.second])
        pairs = count + np.arange(len(self.first))
        self.hypothesis_of_slot = np.concatenate([np.arange(count), pairs, pairs])
        self.slots_of_fault = np.argsort(self.fault_of_slot, kind="stable").reshape(count, -1)

    def has(self, error: str) -> bool:
        return any(fault.error == error for fault in self.faults)

    def each_slot(self, attribute: str) -> Column:
        return np.array([getattr(fault, attribute) for fault in self.faults])[self.fault_of_slot]

    def summed(self, by_slot: Column) -> Column:
        """From [..., slot] to [..., hypothesis]."""
        count, pairs = len(self.faults), len(self.first)
        singles, lefts, rights = np.split(by_slot, [count, count + pairs], axis=-1)
        return np.concatenate([singles, lefts + rights], axis=-1)


@dataclass(frozen=True)
class FaultEstimate:
    """Each is [hour]."""

    chance: Column  # that it is there, however small
    size: Column  # given that it is there
    deviation: Column
    resolution: Column  # the deviation of its size if it is the only fault


@dataclass(frozen=True)
class Verdict:
    hypotheses: Hypotheses
    log_weights: Column  # [hour, hypothesis], against "nothing wrong"
    log_unexplained: Column  # [hour]: the weight of "none of these fits"
    sizes: Column  # [hour, slot]
    variances: Column

    @cached_property
    def _posterior(self) -> Column:
        nothing = np.zeros_like(self.log_unexplained)
        return _normalised(np.column_stack([self.log_weights, nothing, self.log_unexplained]))

    @property
    def unexplained(self) -> Column:
        return self._posterior[:, -1]

    @cached_property
    def chances(self) -> Column:
        """[hour, fault]: that it is there, however small."""
        by_slot = self._posterior[:, self.hypotheses.hypothesis_of_slot]
        chances: Column = by_slot[:, self.hypotheses.slots_of_fault].sum(axis=-1)
        return chances

    @cached_property
    def _log_too_small(self) -> Column:
        margin = self.hypotheses.each_slot("least") - np.abs(self.sizes)
        return log_normal_cdf(margin / np.sqrt(self.variances))

    def fault(self, error: str) -> FaultEstimate:
        n = [fault.error for fault in self.hypotheses.faults].index(error)
        sizes, deviations = self.estimates
        resolution = np.sqrt(self.variances[:, n])
        return FaultEstimate(self.chances[:, n], sizes[:, n], deviations[:, n], resolution)

    def chance_of_any(self, marked: Sequence[bool]) -> Column:
        """That at least one of the marked faults is there, and large enough to count."""
        slots = np.array(marked)[self.hypotheses.fault_of_slot]
        counts = -np.expm1(self.hypotheses.summed(self._log_too_small * slots))
        chance: Column = (self._posterior[:, :-2] * counts).sum(axis=1)
        return chance

    @cached_property
    def estimates(self) -> tuple[Column, Column]:
        """[hour, fault]: each size and its deviation, given that the fault is there."""
        slots = self.hypotheses.slots_of_fault
        weights = _normalised(self.log_weights[:, self.hypotheses.hypothesis_of_slot[slots]])
        sizes = self.sizes[:, slots]
        mean = (weights * sizes).sum(axis=-1)
        spread = self.variances[:, slots] + (sizes - mean[..., None]) ** 2
        return mean, np.sqrt((weights * spread).sum(axis=-1))


def weigh(
    changes: Column,
    covariance: Column,
    signatures: Column,
    load_slope: LoadSlope,
    hypotheses: Hypotheses,
) -> Verdict:
    h, usual = hypotheses, np.array([fault.usual for fault in hypotheses.faults])
    shapes = np.nan_to_num(signatures) * usual  # sizes are worked in units of the usual size
    precision = np.linalg.inv(covariance)
    weighted = shapes.swapaxes(1, 2) @ precision
    gram, pull = weighted @ shapes, (weighted @ changes[..., None])[..., 0]
    sharpness = np.einsum("hff->hf", gram) + 1

    a, b, cross = sharpness[:, h.first], sharpness[:, h.second], gram[:, h.first, h.second]
    pull_a, pull_b, determinant = pull[:, h.first], pull[:, h.second], a * b - cross**2
    of_pairs = np.hstack([b * pull_a - cross * pull_b, a * pull_b - cross * pull_a])
    sizes = np.hstack([pull / sharpness, of_pairs / np.tile(determinant, 2)])
    variances = np.hstack([1 / sharpness, b / determinant, a / determinant])
    scores = sizes * pull[:, h.fault_of_slot] / 2 + np.log(h.each_slot("odds"))
    positive = ~h.each_slot("either_sign").astype(bool)
    scores[:, positive] += np.log(2) + log_normal_cdf(
        sizes[:, positive] / np.sqrt(variances[:, positive])
    )
    log_weights = h.summed(scores) - np.log(np.hstack([sharpness, determinant])) / 2

    sizes, variances = sizes * usual[h.fault_of_slot], variances * usual[h.fault_of_slot] ** 2
    expected = h.summed(sizes * load_slope.signatures[:, h.fault_of_slot])
    unsure = h.summed((sizes * load_slope.spreads[:, h.fault_of_slot]) ** 2)
    log_weights += _log_load_slope_fit(load_slope, expected, unsure)
    log_unexplained = _log_fit_of_anything(changes, covariance, precision) + np.log(
        UNEXPLAINED_ODDS
    )
    log_unexplained += _log_load_slope_fit(load_slope, 0.0, _UNEXPLAINED_LOAD_SLOPE_SPREAD**2)[:, 0]
    return Verdict(h, log_weights, log_unexplained, sizes, variances)


def _normalised(logs: Column) -> Column:
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    shares: Column = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def _log_load_slope_fit(
    load_slope: LoadSlope, expected: Column | float, unsure: Column | float
) -> Column:
    """Against no slope with the load."""
    value, noise = load_slope.value[:, None], load_slope.variance[:, None]
    misfit = (value - expected) ** 2 / (noise + unsure)
    fit: Column = (value**2 / noise - misfit - np.log1p(unsure / noise)) / 2
    return fit


def _log_fit_of_anything(changes: Column, covariance: Column, precision: Column) -> Column:
    """A catch-all, so that the least bad of several bad explanations is not given as certain."""
    broad = covariance + np.diag(_UNEXPLAINED_SPREAD**2)
    gain = np.einsum("hi,hij,hj->h", changes, precision - np.linalg.inv(broad), changes)
    fit: Column = (gain + np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(broad)[1]) / 2
    return fit


def log_normal_cdf(z: Column) -> Column:
    """Within 0.08: a logistic curve in the middle and the asymptote in the lower tail."""
    middle, tail = np.clip(z, -2.8, 8.0), np.minimum(z, -2.8)
    logistic = -np.log1p(np.exp(-middle * (1.5976 + 0.070566 * middle * middle)))
    return np.where(z > -2.8, logistic, -tail * tail / 2 - np.log(-2.5066 * (tail + 1 / tail)))


def normal_quantile(chance: Column) -> Column:
    """Tukey's lambda approximation, within 0.01 from 1 % to 99 %."""
    chance = np.clip(chance, 0.001, 0.999)
    return 4.91 * (chance**0.14 - (1 - chance) ** 0.14)
