"""Avoidable fuel: the fuel as run, less that for the same work with one thing at its reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import DAY, HOUR, floor, micros
from fluewatch.engine.ledger import Ledger, firing_rows
from fluewatch.fuel_use.avoidable.levers import Lever, delay_lever, levers_of
from fluewatch.fuel_use.avoidable.reference import Curve, Reference, run_of
from fluewatch.physics.layout import Named
from fluewatch.physics.numeric import UNKNOWN, Column, Value
from fluewatch.plant.economics import YEAR
from fluewatch.results.avoidable import AvoidableCause, AvoidablePart
from fluewatch.results.figures import ratio
from fluewatch.results.fuel_price import FuelPrice
from fluewatch.results.history import History
from fluewatch.results.states import States
from fluewatch.studies.measures.operation import Operation

_FALSIFIED = 0.8  # the chance of an instrument's fault from which an hour is left out
_LEAST_COVERED = 0.5  # of the fuel: a part of less would pass for that of the whole period
_LEAST_AVAILABLE = 0.1  # of the fuel's heat; below it, dividing by that share means nothing
_DEVIATIONS = 2.4  # Student's t at 95 %, for a scatter that is known from a week of days
_DRIFT_AT_ONCE, _MOST_DRIFT = 0.15, 2.0  # in years: an instrument moves by its accuracy in one
# Of a part, down and up. A flue thermocouple reads low, which overstates the available heat.
_OWN_ERRORS = 0.1, 0.3


@dataclass(frozen=True)
class ComparedLever:
    """One lever against its reference, in each row of a run."""

    lever: Lever
    run: Operation
    curve: Curve | None  # None with a target
    is_trusted: Flags
    drift: float  # of the lever's instruments since the healthy period

    @cached_property
    def reference(self) -> Column:
        """Air below the least safe ratio is never called for."""
        lever = self.lever
        given = self.curve.at(lever) if self.curve else lever.target
        safe = np.maximum(UNKNOWN if given is None else given, lever.least)
        return np.broadcast_to(safe, self.is_trusted.shape)

    @cached_property
    def _weights(self) -> Column:
        """Zero where it is not compared."""
        weights = self.lever.weight * self.run.measured.seconds
        is_known = np.isfinite(weights + self.lever.value + self.reference) & self.is_trusted
        return np.where(is_known, weights, 0.0)

    @cached_property
    def excess(self) -> Column:
        """Scatter about the healthy period cancels. Time below a target makes up for nothing."""
        lever = self.lever
        excess = lever.sign * (lever.value - self.reference)
        is_netted = bool(self.curve) & (self.reference > lever.least)
        return np.where(self._weights > 0, np.where(is_netted, excess, np.maximum(excess, 0)), 0.0)

    def mean(self, values: Value) -> float:
        weights = self._weights
        return ratio(float(np.where(weights > 0, values * weights, 0.0).sum()), weights.sum())

    def shown(self, values: Value) -> float:
        """The mean, in the lever's unit."""
        offset, factor = self.lever.shown_as
        return self.mean(offset + values * factor)

    @cached_property
    def coverage(self) -> float:
        """Where there is no product or no delay, there is nothing to compare, and that is known."""
        fuel_j = self.run.fuel_w * self.run.measured.seconds
        is_idle = self.is_trusted & (self.lever.weight == 0) & self.has_reference
        return ratio(float(fuel_j[(self._weights > 0) | is_idle].sum()), float(fuel_j.sum()))

    @property
    def has_reference(self) -> bool:
        return bool(self.curve) or self.lever.target is not None

    @cached_property
    def saved_j(self) -> float:
        """If it alone were put right."""
        if not self.coverage >= _LEAST_COVERED:
            return UNKNOWN
        return saved_j(self.run, [self]) if self.excess.any() else 0.0

    @property
    def margin_j(self) -> float:
        """What the doubt in its mean and in its reference is worth."""
        if not self._weights.any():
            return 0.0
        margin = self.lever.accuracy
        if self.curve:
            days = self.run.measured.seconds[self._weights > 0].sum() / DAY.total_seconds()
            margin = float(np.hypot(self.drift, _DEVIATIONS * self.curve.deviation(days)))
        return abs(_spared_j(self.run, self.lever.eased(self.run, margin * (self._weights > 0))))

    @property
    def side_effects_j(self) -> float:
        """What more it may save."""
        if not (self.lever.eased_at_most and self.saved_j > 0):
            return 0.0
        most_j = _spared_j(self.run, self.lever.eased_at_most(self.run, self.excess))
        return max(most_j - self.saved_j, 0.0)


def saved_j(run: Operation, comparisons: Sequence[ComparedLever]) -> float:
    """If all of these were put right."""
    eased = run
    for each in comparisons:
        eased = each.lever.eased(eased, each.excess)
    return _spared_j(run, eased)


def _spared_j(run: Operation, eased: Operation) -> float:
    return float(np.nansum(run.fuel_w * (1 - eased.fuel_factor) * run.measured.seconds))


def compared(
    history: History,
    rows: pl.DataFrame,
    states: States,
    reference: Reference,
    most_doubt: float = _FALSIFIED,
) -> list[ComparedLever]:
    """`rows` are sorted ledger rows of firing, which reach to the end of `states`."""
    run, found = run_of(history, rows), []
    levers = [*levers_of(run)]
    if history.furnace.signals.product_flow:
        levers.append(delay_lever(run, rows, states))
    gives_heat = run.available_w > _LEAST_AVAILABLE * run.fuel_w
    age = (history.end - reference.span[1]) / YEAR if reference.span else 0.0
    doubts = _Doubts(history.diagnosis, rows["start"], most_doubt)
    for lever in levers:
        is_idle = lever.cause is AvoidableCause.DELAY_FIRING and not np.any(lever.weight > 0)
        curve = None
        if lever.target is None:
            curve = _NO_DELAY if is_idle and reference.span else reference.curve(lever, states)
        is_trusted = gives_heat & ~doubts.about(lever)
        drift = lever.accuracy * np.sqrt(min(_DRIFT_AT_ONCE + age, _MOST_DRIFT))
        found.append(ComparedLever(lever, run, curve, is_trusted, drift))
    return found


_NO_DELAY = Curve(0, np.zeros(1), np.zeros(1), 0.0, 0.0, 1, 0.0)  # a period without one needs none


class _Doubts:
    """What the diagnosis holds against the instruments, in rows with these starts."""

    def __init__(self, diagnosis: Diagnosis, starts: pl.Series, most: float) -> None:
        self._diagnosis, self._most = diagnosis, most
        self._hours = diagnosis.hours_between(floor(starts[0], HOUR) - DAY, diagnosis.end)
        self._own = micros(self._hours["start"]).searchsorted(micros(starts), "right") - 1
        self._chances: dict[str, Column] = {}

    @cached_property
    def _suspects(self) -> dict[int, list[str]]:
        """By the hour's position. Few hours have any."""
        hours = np.flatnonzero(self._hours["suspect"].list.len().to_numpy())
        return dict(zip(hours, self._hours["suspect"][hours].to_list(), strict=True))

    def _chance(self, error: Named | str) -> Column:
        """By the last hour of evidence."""
        if (name := Per.FAULT_CHANCE.of(error)) not in self._chances:
            column = self._hours.get_column(name, default=None)
            chances = np.zeros(len(self._hours)) if column is None else column.to_numpy()
            last = np.maximum.accumulate(np.arange(len(chances)) * ~np.isnan(chances))
            self._chances[name] = chances[last]
        return self._chances[name]

    def about(self, lever: Lever) -> Flags:
        """An instrument of it is frozen or dead, or likely to be wrong."""
        if not (lever.errors and len(self._hours)):
            return np.zeros(len(self._own), bool)
        faults = self._diagnosis.epochs[-1].baseline.faults
        errors = {each.error for each in faults if each.kind in lever.errors}
        tags = {
            tag
            for error, signals in self._diagnosis.instruments.signals.items()
            if error.kind in lever.errors
            and (lever.where is None or error.where in (None, lever.where))
            for signal in signals
            for tag in signal.tag_names
        }
        is_suspect = np.zeros(len(self._hours), bool)
        is_suspect[[n for n, each in self._suspects.items() if not tags.isdisjoint(each)]] = True
        is_wrong = np.nansum([*map(self._chance, errors)], axis=0, dtype=float) > self._most
        # A probe that sees only part of the air from the doors looks wrong, but inflates nothing.
        if lever.cause is AvoidableCause.AIR_INGRESS and self._most >= _FALSIFIED:
            is_wrong &= self._chance("ingress") < _FALSIFIED
        return np.asarray((is_wrong | is_suspect)[self._own] & (self._own >= 0))


def avoidable_parts(
    history: History, states: States, reference: Reference
) -> list[AvoidablePart] | None:
    """From the period's hours, so that it is the same however its rows were cut."""
    rows = firing_rows(Ledger(history.ledger.windows).rolled_up().windows)
    if rows.is_empty():
        return [] if len(history.ledger.windows) else None
    with np.errstate(all="ignore"):
        comparisons = compared(history, rows, states, reference)
        costly = [each for each in comparisons if each.saved_j > 0]
        # Causes overlap: fuel that one has saved cannot be saved again.
        alone_j = sum(each.saved_j for each in costly)
        overlap = saved_j(costly[0].run, costly) / alone_j if costly[1:] else 1.0
        price, currency = FuelPrice.of(history), history.furnace.economics.currency
        return [_part(each, overlap, price, currency) for each in comparisons]


def _part(
    own: ComparedLever, overlap: float, price: FuelPrice, currency: str | None
) -> AvoidablePart:
    heat_j = own.saved_j * overlap
    less_j, more_j = np.hypot(own.margin_j, np.multiply(_OWN_ERRORS, heat_j))
    ends_j = heat_j, heat_j - less_j, heat_j + more_j + own.side_effects_j
    best, low, high = (price.amount(float(np.maximum(each, 0.0))) for each in ends_j)
    return AvoidablePart(
        cause=own.lever.cause,
        where=own.lever.where,
        **dict(best),
        low_gj=low.fuel_gj,
        high_gj=high.fuel_gj,
        low_money=low.money,
        high_money=high.money,
        currency=currency,
        against="healthy_period" if own.curve else "target" if own.has_reference else None,
        value=own.shown(own.lever.value),
        reference=own.shown(own.reference),
        unit=own.lever.unit,
        coverage=own.coverage,
    )
