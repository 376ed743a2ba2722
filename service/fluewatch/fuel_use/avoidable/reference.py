"""How the furnace was run in its healthy period: each lever's value at each load."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, HOUR, ceil, floor
from fluewatch.engine.ledger import Ledger, firing_rows, sum_rows
from fluewatch.fuel_use.avoidable.levers import Lever, delay_lever, levers_of
from fluewatch.fuel_use.study import healthy_span
from fluewatch.physics.numeric import UNKNOWN, Column, Value
from fluewatch.results.avoidable import AvoidableCause
from fluewatch.results.history import History
from fluewatch.results.state_rows import state_rows
from fluewatch.results.states import States
from fluewatch.studies.gas import Rates
from fluewatch.studies.measures.as_run import as_run
from fluewatch.studies.measures.operation import Operation

StateRows = Callable[[datetime, datetime], Iterable[pl.DataFrame]]

_LONGEST = 28 * DAY  # the last of a longer healthy period are enough
_LEAST_HOURS = 6
_LEAST_ROW_S = 10 * 60.0  # a shorter scrap of an hour is too rough to learn from
_KNOTS = 5
_STIFFNESS = 0.003  # of all the weight: it bridges loads that were seldom seen
_BEYOND_LOADS = 0.1  # of the highest: so far outside those seen, the curve still holds
_USUAL_SHARE = 0.99  # of the healthy hours lie within `Curve.band`


@dataclass(frozen=True)
class Curve:
    follows: int  # which of the lever's loads
    knots: Column
    values: Column
    hour_scatter: float  # standard deviations about it
    day_scatter: float
    days: int
    band: float  # the worse side of its usual hours

    @classmethod
    def fitted(cls, lever: Lever, rates: Rates) -> "Curve | None":
        """Along the load that it follows most closely."""
        found = (cls._along(n, lever, rates) for n in range(len(lever.loads)))
        return min(filter(None, found), key=lambda curve: curve.hour_scatter, default=None)

    @classmethod
    def _along(cls, follows: int, lever: Lever, rates: Rates) -> "Curve | None":
        """Straight pieces by least squares, with each hour weighted by what it acts on."""
        columns = np.broadcast_arrays(
            lever.loads[follows], lever.value, lever.weight * rates.seconds
        )
        usable = np.isfinite(sum(columns)) & (columns[2] > 0) & (rates.seconds >= _LEAST_ROW_S)
        if usable.sum() < _LEAST_HOURS:
            return None
        loads, values, weights = (each[usable] for each in columns)
        weights = weights / weights.sum()
        knots = np.unique(np.linspace(loads.min(), loads.max(), _KNOTS))
        identity = np.eye(len(knots))
        design = np.column_stack([np.interp(loads, knots, each) for each in identity])
        bends = np.diff(identity, 2, axis=0)
        weighted = design.T * weights
        normal = weighted @ design + _STIFFNESS * bends.T @ bends
        fit = np.linalg.lstsq(normal, weighted @ values, rcond=None)[0]
        misfit, days = values - design @ fit, np.unique(rates.days[usable], return_inverse=True)[1]
        of_days = np.bincount(days, weights)
        hour_scatter = day_scatter = float(np.sqrt(weights @ misfit**2))
        if (count := len(of_days)) > 2:
            squares = np.bincount(days, weights * misfit) ** 2 / of_days
            day_scatter = float(np.sqrt(squares.sum() * count / (count - 1)))
        band = max(float(np.quantile(lever.sign * misfit, _USUAL_SHARE)), 3 * hour_scatter)
        return cls(follows, knots, fit, hour_scatter, day_scatter, count, band)

    def at(self, lever: Lever) -> Value:
        """Unknown at loads that it has not seen. A delay may be longer than any before."""
        margin, load = _BEYOND_LOADS * self.knots[-1], lever.loads[self.follows]
        is_seen = (load >= self.knots[0] - margin) & (load <= self.knots[-1] + margin)
        is_seen |= (lever.cause is AvoidableCause.DELAY_FIRING) & (load > self.knots[-1])
        return np.where(is_seen, np.interp(load, self.knots, self.values), UNKNOWN)

    def deviation(self, days: float) -> float:
        """Of a mean over so many days from the curve, on a furnace that is run as before."""
        own = min(self.hour_scatter, self.day_scatter / np.sqrt(days))
        return float(np.hypot(own, self.day_scatter / np.sqrt(self.days)))


def run_of(history: History, rows: pl.DataFrame) -> Operation:
    return as_run(history, Rates.of(rows, history.diagnosis))


@dataclass(frozen=True)
class Reference:
    """That of the latest healthy period that was over by the history's end."""

    history: History
    state_rows: StateRows
    _delay_curve: list[Curve | None] = field(default_factory=list, init=False)

    @cached_property
    def span(self) -> tuple[datetime, datetime] | None:
        healthy = healthy_span(self.history.furnace, self.history.end)
        return healthy and (
            ceil(max(healthy[0], healthy[1] - _LONGEST), HOUR),
            floor(healthy[1], HOUR),
        )

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return firing_rows(self.history.hours(*self.span) if self.span else Ledger().windows)

    @cached_property
    def _run(self) -> Operation:
        return run_of(self.history, self._rows)

    @cached_property
    def _curves(self) -> dict[object, Curve | None]:
        return {each.key: Curve.fitted(each, self._run.measured) for each in levers_of(self._run)}

    def curve(self, lever: Lever, states: States) -> Curve | None:
        """The windows that show the healthy period's delays are read only once they are needed."""
        if not (self.span and len(self._rows)):
            return None
        if lever.cause is not AvoidableCause.DELAY_FIRING:
            return self._curves.get(lever.key)
        if not self._delay_curve:
            own = States(states.furnace, self._fine_rows(states, *self.span), *self.span)
            then = delay_lever(self._run, self._rows, own)
            self._delay_curve.append(Curve.fitted(then, self._run.measured))
        return self._delay_curve[0]

    def _fine_rows(self, states: States, start: datetime, end: datetime) -> pl.DataFrame:
        if states.start <= start and end <= states.end:
            return states.rows.filter(pl.col("start").is_between(start, end, closed="left"))
        parts = [state_rows(Ledger().windows, states.furnace), *self.state_rows(start, end)]
        return sum_rows(pl.concat(parts), ["start"])
