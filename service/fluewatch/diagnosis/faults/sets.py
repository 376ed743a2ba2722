"""Weighing "nothing wrong" and sets of up to three faults against the witnesses.

The witnesses scatter about the faults' signatures times their sizes, with tails heavier than the
normal's. The sizes have normal priors, halved where only one sign is possible, so each set has a
closed form. Larger sets are made by adding a fault to the best of the smaller ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # it loads `special` on first use

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.faults.causes import LEAK, Fault
from fluewatch.physics.numeric import Column

_NEVER = -1e4


@dataclass(frozen=True)
class LoadSlope:
    """How the heat witness varies with the load: a hole passes a flow, a meter errs by a share."""

    value: Column  # [hour]
    variance: Column
    signatures: Column  # [hour, fault]
    spreads: Column  # how unsure each signature is


@dataclass(frozen=True)
class _Sets:
    """Hypotheses with the same number of faults. The lists have an array for each of them."""

    hours: np.ndarray  # [hour, 1]
    faults: list[np.ndarray]  # [hour, set]
    log_weights: Column  # against "nothing wrong"
    sizes: list[Column]
    variances: list[Column]


@dataclass(frozen=True)
class FaultEstimate:
    """Each is [hour], or [hour, fault]."""

    chance: Column  # that it is there, however small
    size: Column  # given that it is there
    deviation: Column


class Verdict:
    def __init__(
        self,
        faults: Sequence[Fault],
        changes: Column,
        covariance: Column,
        signatures: Column,
        load_slope: LoadSlope,
        odds_factor: Column | float = 1.0,
        ingress_factor: Column | float = 1.0,
    ) -> None:
        """In each hour, any set of faults is `odds_factor` times as likely as usual.

        One with air ingress in it is `ingress_factor` times as likely again.
        """
        self._log_factor = np.log(odds_factor + np.zeros(len(changes)))
        self.faults, self._load_slope = faults, load_slope
        self._usual, self._least, odds = (
            np.array([getattr(f, k) for f in faults]) for k in ("usual", "least", "odds")
        )
        self._log_odds = np.log(odds) + np.outer(
            np.log(ingress_factor + np.zeros(len(changes))), [f.kind == "ingress" for f in faults]
        )
        self._is_positive = np.array([not f.either_sign for f in faults])
        shapes = signatures * self._usual  # sizes are worked in units of the usual size
        precision = np.linalg.inv(covariance)
        weighted = shapes.swapaxes(1, 2) @ precision
        self._gram, self._pull = weighted @ shapes, (weighted @ changes[..., None])[..., 0]
        self._misfit = np.einsum("hi,hij,hj->h", changes, precision, changes)[:, None]
        self._heard = (np.einsum("hww->hw", covariance) < 1e3).sum(axis=1, keepdims=True)
        self._sets = list(self._searched())
        # A catch-all, so that the least bad of several bad explanations is not given as certain.
        broad = covariance + tuning.UNEXPLAINED_SPREAD**2 * np.eye(changes.shape[1])
        left = np.einsum("hi,hi->h", changes, np.linalg.solve(broad, changes[..., None])[..., 0])[
            :, None
        ]
        widening = (np.linalg.slogdet(broad)[1] - np.linalg.slogdet(covariance)[1])[:, None]
        everywhere = self._sets[0].hours
        unexplained = (
            self._log_fit(everywhere, left) - widening / 2 + np.log(tuning.UNEXPLAINED_ODDS)
        )
        unexplained += self._log_slope_fit(everywhere, 0.0, tuning.UNEXPLAINED_SPREAD**2)
        top = np.maximum(unexplained, 0.0)
        for sets in self._sets:
            top[sets.hours[:, 0]] = np.maximum(
                top[sets.hours[:, 0]], sets.log_weights.max(axis=1, keepdims=True)
            )
        weights = [np.exp(np.maximum(s.log_weights - top[s.hours[:, 0]], -600)) for s in self._sets]
        total = (np.exp(-top) + np.exp(unexplained - top))[:, 0] + self._summed(weights)
        self._chances = [w / total[s.hours] for s, w in zip(self._sets, weights, strict=True)]
        self.unexplained = np.exp(unexplained - top)[:, 0] / total
        self._log_sound = -top[:, 0] - np.log(total)

    def _searched(self) -> Iterator[_Sets]:
        hours, every = np.arange(len(self._pull))[:, None], np.arange(len(self.faults))[None]
        singles = self._fitted(hours, [every + 0 * hours])
        yield singles
        is_leak = np.array([fault.cause == LEAK for fault in self.faults])
        is_quiet = singles.log_weights.max(axis=1) < tuning.QUIET_LOG_WEIGHT
        # A leak is always tried with each other fault, since one of them may hide it.
        merit = singles.log_weights + 1e9 * is_leak
        if is_leak.any() and is_quiet.any():
            yield self._extended(singles, merit, is_quiet, int(is_leak.sum()))
        if not is_quiet.all():
            pairs = self._extended(singles, merit, ~is_quiet, tuning.SETS_EXTENDED[0])
            yield pairs
            yield self._extended(
                pairs, pairs.log_weights, np.ones(len(pairs.hours), bool), tuning.SETS_EXTENDED[1]
            )

    def _extended(self, sets: _Sets, merit: Column, chosen: np.ndarray, count: int) -> _Sets:
        best, total = np.argsort(-merit[chosen], axis=1)[:, :count], len(self.faults)
        faults = [
            np.repeat(np.take_along_axis(each[chosen], best, 1), total, axis=1)
            for each in sets.faults
        ]
        faults.append(np.tile(np.arange(total), best.shape))
        members = np.sort(faults, axis=0)
        codes = sum(member * total**n for n, member in enumerate(members))
        order = np.argsort(codes, axis=1, kind="stable")
        is_repeated = np.zeros(order.shape, bool)
        np.put_along_axis(
            is_repeated, order[:, 1:], np.diff(np.take_along_axis(codes, order, 1)) == 0, 1
        )
        larger = self._fitted(sets.hours[chosen], faults)
        larger.log_weights[is_repeated | (np.diff(members, axis=0) == 0).any(axis=0)] = _NEVER
        return larger

    def _fitted(self, hours: np.ndarray, faults: list[np.ndarray]) -> _Sets:
        """Solves each set's normal equations by sweeping one fault after the other."""
        places = range(len(faults))
        matrix = [
            [self._gram[hours, a, b] + (i == j) for j, b in enumerate(faults)]
            for i, a in enumerate(faults)
        ]
        log_determinant = 0.0
        for k in places:
            pivot, column = matrix[k][k], [row[k] for row in matrix]
            log_determinant = log_determinant + np.log(pivot)
            for i in places:
                for j in range(i + 1):
                    if k in (i, j):
                        swept = -1 / pivot if i == j else column[i + j - k] / pivot
                    else:
                        swept = matrix[i][j] - column[i] * column[j] / pivot
                    matrix[i][j] = matrix[j][i] = swept
        pulls = [self._pull[hours, each] for each in faults]
        sizes = [
            -sum(entry * pull for entry, pull in zip(row, pulls, strict=True)) for row in matrix
        ]
        left = self._misfit[hours, 0] - sum(
            size * pull for size, pull in zip(sizes, pulls, strict=True)
        )
        of_prior = sum(size**2 for size in sizes)
        log_weights = self._log_fit(hours, left - of_prior) - (of_prior + log_determinant) / 2
        log_weights += self._log_factor[hours]
        expected, unsure, real_sizes, variances = 0.0, 0.0, [], []
        for k, fault in enumerate(faults):
            size, variance = sizes[k] * self._usual[fault], -matrix[k][k] * self._usual[fault] ** 2
            log_weights += self._log_odds[hours, fault]
            is_positive = self._is_positive[fault]
            log_weights[is_positive] += np.log(2) + scipy.special.log_ndtr(
                size[is_positive] / np.sqrt(variance[is_positive])
            )
            expected = expected + size * self._load_slope.signatures[hours, fault]
            unsure = unsure + (size * self._load_slope.spreads[hours, fault]) ** 2
            real_sizes.append(size)
            variances.append(variance)
        return _Sets(
            hours,
            faults,
            log_weights + self._log_slope_fit(hours, expected, unsure),
            real_sizes,
            variances,
        )

    def _log_fit(self, hours: np.ndarray, misfit_left: Column) -> Column:
        """Against "nothing wrong"."""
        ratio = (tuning.DEGREES_OF_FREEDOM + self._misfit[hours, 0]) / (
            tuning.DEGREES_OF_FREEDOM + np.maximum(misfit_left, 0)
        )
        return np.asarray(
            (tuning.DEGREES_OF_FREEDOM + self._heard[hours, 0] / 2) / 2 * np.log(ratio)
        )

    def _log_slope_fit(
        self, hours: np.ndarray, expected: Column | float, unsure: Column | float
    ) -> Column:
        """Against no slope with the load at all. Its tails are heavy, so it cannot decide alone."""
        value, noise = self._load_slope.value[hours], self._load_slope.variance[hours]
        gain = np.log((8 + value**2 / noise) / (8 + (value - expected) ** 2 / (noise + unsure)))
        return np.asarray(4.5 * gain - np.log1p(unsure / noise) / 2)

    def _summed(self, by_set: Sequence[Column]) -> Column:
        total = np.zeros(len(self._pull))
        for sets, values in zip(self._sets, by_set, strict=True):
            total[sets.hours[:, 0]] += values.sum(axis=1)
        return total

    @cached_property
    def _log_too_small(self) -> list[list[Column]]:
        return [
            [
                scipy.special.log_ndtr((self._least[f] - np.abs(size)) / np.sqrt(variance))
                for f, size, variance in zip(s.faults, s.sizes, s.variances, strict=True)
            ]
            for s in self._sets
        ]

    def chance_of_any(self, marked: Sequence[bool]) -> Column:
        """That at least one of the marked faults is there, and large enough to count."""
        if not (flags := np.array(marked)).any():
            return np.zeros(len(self._pull))
        return self._summed(
            [
                chances
                * -np.expm1(sum(log * flags[f] for f, log in zip(sets.faults, logs, strict=True)))
                for sets, chances, logs in zip(
                    self._sets, self._chances, self._log_too_small, strict=True
                )
            ]
        )

    def log_odds_of_any(self, marked: Sequence[bool]) -> Column:
        """Of the marked faults, however small, or the unexplained; against all else."""
        flags = np.array(marked)
        has_one = [np.any([flags[each] for each in sets.faults], axis=0) for sets in self._sets]
        with_one, without = (
            self._summed(
                [
                    chances * (has == wanted)
                    for chances, has in zip(self._chances, has_one, strict=True)
                ]
            )
            for wanted in (True, False)
        )
        others = np.logaddexp(np.log(without + 1e-300), self._log_sound)
        return np.asarray(np.log(with_one + self.unexplained + 1e-300) - others)

    @cached_property
    def each(self) -> FaultEstimate:
        """[hour, fault]."""
        shape = self._pull.shape
        moments = np.zeros((3, shape[0] * shape[1]))
        for sets, chances in zip(self._sets, self._chances, strict=True):
            for fault, size, variance in zip(sets.faults, sets.sizes, sets.variances, strict=True):
                cells = (sets.hours * shape[1] + fault).ravel()
                for moment, values in zip(moments, (1, size, variance + size**2), strict=True):
                    moment += np.bincount(cells, (chances * values).ravel(), len(moment))
        return _estimate(*moments.reshape(3, *shape))

    def together(self, marked: Sequence[bool]) -> FaultEstimate:
        """[hour]: the sum of the marked faults. A far and unlikely set does not widen it."""
        flags = np.array(marked)
        totals = [
            [
                sum((flags[f] * x for f, x in zip(sets.faults, xs, strict=True)), np.zeros(1))
                for xs in (sets.sizes, sets.variances)
            ]
            for sets in self._sets
        ]

        def estimate(weights: Sequence[Column]) -> FaultEstimate:
            moments = [
                [weight * values for values in (variance > 0, size, variance + size**2)]
                for weight, (size, variance) in zip(weights, totals, strict=True)
            ]
            return _estimate(*(self._summed(by_set) for by_set in zip(*moments, strict=True)))

        whole = estimate(self._chances)
        near = estimate(
            [
                chances * (np.abs(size - whole.size[s.hours]) < 2 * whole.deviation[s.hours])
                for s, chances, (size, _) in zip(self._sets, self._chances, totals, strict=True)
            ]
        )
        return FaultEstimate(whole.chance, near.size, near.deviation)


def _estimate(chance: Column, first: Column, second: Column) -> FaultEstimate:
    size = first / chance
    return FaultEstimate(
        np.minimum(chance, 1.0), size, np.sqrt(np.maximum(second / chance - size**2, 0))
    )
