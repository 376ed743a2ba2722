"""How far a period's figures may be out, and what each instrument should have read.

The errors that the period's hours share are reconciled with the witnesses. A figure's variance is
then J·P·Jᵀ, with their covariance P and the model's Jacobian J.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from fluewatch.diagnosis.baseline.biases import SHARED_ERROR, Bias, biases_of_a_balance
from fluewatch.diagnosis.baseline.curves import median_of_known
from fluewatch.diagnosis.columns import Evidence
from fluewatch.diagnosis.reconciliation import Reconciled, reconciled_period
from fluewatch.diagnosis.witnesses.observed import Observed
from fluewatch.engine.clock import HOUR, floor
from fluewatch.engine.ledger import Ledger, firing_rows
from fluewatch.physics.layout import Named
from fluewatch.physics.model import Errors, model
from fluewatch.physics.numeric import UNKNOWN, Z_95, Column
from fluewatch.physics.quantities import Sums
from fluewatch.physics.terms import SIGNED, Term
from fluewatch.plant.units import TEMPERATURE
from fluewatch.result import Figure, Result
from fluewatch.results.balance import balance_columns, corrections_at
from fluewatch.results.figures import FIGURES, Balance
from fluewatch.results.history import History
from fluewatch.results.known_sums import KnownSums
from fluewatch.results.means import Mean, means_of, signal_means

WITH_INTERVALS = ("gj_per_t", "thermal_efficiency", "recuperator_effectiveness", "excess_air")
_SAMPLED_HOURS = 150  # the errors are the same in all, so more would change no printed digit
_NUDGE = 0.01  # of an error's spread
_CALIBRATED_FIRST = 3
# These figures' own time has other names for the same sums.
_SAME_AS = {"product_fuel_j": "fuel_j", "product_counted_kg": "product_kg"}


class Interval(Result):
    """Of 95 %. It need not be symmetric."""

    low: Figure
    high: Figure


class Intervals(Result):
    """From the instruments' errors, their scatter, air that no meter shows, and any faults."""

    energy_gj: dict[str, Interval | None]
    share_of_fuel: dict[str, Interval | None]
    gj_per_t: Interval | None
    thermal_efficiency: Interval | None
    recuperator_effectiveness: Interval | None
    excess_air: Interval | None


class ReconciledSignal(Result):
    """The period's mean as read, and as it must be for the balances to close."""

    signal: str
    label: str
    tags: list[str]
    unit: str
    reading: Figure
    reconciled: Figure
    low: Figure
    high: Figure
    is_suspect: bool = Field(description="Further off than its stated uncertainty")
    decimals: int = Field(exclude=True)


class Reconciliation(Result):
    """As in VDI 2048. Above the limit, the readings contradict one another."""

    constraints: int = Field(description="Balances that could be checked")
    objective: Figure
    limit: Figure
    signals: list[ReconciledSignal]
    calibrate_first: list[str] = Field(description="Signals whose errors move the figures most")


@dataclass(frozen=True)
class _Moved:
    """A quantity of the sample: as given out, as reconciled, and its slope for each error."""

    best: float
    reconciled: float
    slopes: Column

    @classmethod
    def of(cls, values: Column, nudges: Column) -> "_Moved":
        return cls(values[0], values[1], (values[2:] - values[1]) / nudges)

    def interval(
        self, value: float | None, found: Reconciled, scale: float = 1.0
    ) -> Interval | None:
        """It holds the figure that is given out, which takes no instrument's bias out."""
        reach = Z_95 * abs(float(self.slopes @ found.covariance @ self.slopes)) ** 0.5
        shift = self.reconciled - self.best
        if value is None or not np.isfinite((shift + reach) * scale):
            return None
        return Interval(
            low=value + min(shift - reach, 0) * scale, high=value + max(shift + reach, 0) * scale
        )


def uncertainty_of(
    history: History, best: Balance
) -> tuple[Intervals | None, Reconciliation | None]:
    """None for a period with no firing, or no fuel."""
    diagnosis = history.diagnosis
    judged = diagnosis.hours_between(floor(history.start, HOUR), history.end)
    rows, is_evidence = _sample(history.ledger.windows, judged)
    if rows.is_empty() or not best.energy_gj[Term.FUEL]:
        return None, None
    with np.errstate(all="ignore"):
        seen = Observed.of(diagnosis.instruments, rows)
        priors, found = reconciled_period(seen, is_evidence, Evidence(judged))
        nudges = _NUDGE * np.array([each.spread for each in priors.values()])
        cases = _cases(corrections_at(rows["start"], diagnosis), list(priors), found.errors, nudges)
        columns = balance_columns(model(seen.sums, cases, diagnosis.layout), history.furnace)
        sums = _summed(columns, rows["firing_s"].to_numpy(), len(nudges) + 2)
        shares = {term: _Moved.of(sums[term.column] / sums["fuel_j"], nudges) for term in Term}
        figures = {key: _Moved.of(FIGURES[key].of(sums), nudges) for key in WITH_INTERVALS}
        to_gj = best.energy_gj[Term.FUEL] or UNKNOWN
        heats = {term: _Moved.of(sums[term.column] / sums["fuel_j"][0], nudges) for term in Term}
        intervals = Intervals(
            energy_gj={
                t: _possible(t, x.interval(best.energy_gj[t], found, to_gj))
                for t, x in heats.items()
            },
            share_of_fuel={
                t: _possible(t, x.interval(best.share_of_fuel[t], found)) for t, x in shares.items()
            },
            **{key: x.interval(getattr(best, key), found) for key, x in figures.items()},
        )
        telling = np.nan_to_num(
            [heats[term].slopes for term in (Term.FUEL, Term.STACK, Term.FURNACE_LOSSES)]
        )
        return intervals, _reconciliation(
            history, priors, found, np.linalg.norm(telling, axis=0), seen
        )


def _sample(windows: pl.DataFrame, judged: pl.DataFrame) -> tuple[pl.DataFrame, np.ndarray]:
    """Hours of firing, evenly spread, and whether each can be weighed as evidence."""
    hour = pl.col("start").dt.truncate(HOUR)
    fired = windows.select(hour.filter(pl.col("firing_s") > 0).unique(maintain_order=True))["start"]
    chosen = fired.gather_every(-(-len(fired) // _SAMPLED_HOURS) or 1)
    rows = Ledger(windows.filter(hour.is_in(chosen.implode()))).rolled_up().windows
    rows = firing_rows(rows)
    if "suspect" not in judged.columns:
        return rows, np.zeros(len(rows), bool)
    clean = judged["start"].filter(judged["is_evidence"] & (judged["suspect"].list.len() == 0))
    is_most = pl.col("firing_s") > HOUR.total_seconds() / 2
    return rows, rows.select(hour.is_in(clean.implode()) & is_most).to_series().to_numpy()


def _cases(corrections: Errors, names: Sequence[Named], errors: Column, nudges: Column) -> Errors:
    """[case, hour]: the best estimate's corrections, the reconciled errors, and each one nudged."""
    table = np.vstack([0 * errors, errors, errors + np.diag(nudges)])
    cases: dict[Named, Any] = {name: table[:, [n]] for n, name in enumerate(names)}
    is_best = (np.arange(len(table)) == 0)[:, None]
    return cases | {name: cases.get(name, 0.0) + is_best * x for name, x in corrections.items()}


def _summed(columns: Mapping[str, Any], seconds: Column, count: int) -> Sums[Column]:
    """For each case. A quantity that some hours lack is taken to be like its other hours."""
    sums = {}
    for name, values in columns.items():
        rates = np.broadcast_to(values, (count, len(seconds)))
        is_known = np.isfinite(rates).all(axis=0)
        sums[name] = rates[:, is_known] @ seconds[is_known] / seconds[is_known].sum()
    same = {name: sums[other] for name, other in _SAME_AS.items()}
    return Sums(sums | same, np.full(count, UNKNOWN))


def _possible(term: Term, interval: Interval | None) -> Interval | None:
    if interval is None or term in SIGNED or (interval.high or 0) < 0:
        return interval
    return Interval(low=max(interval.low or 0.0, 0.0), high=interval.high)


def _reconciliation(
    history: History,
    priors: Mapping[Named, Bias],
    found: Reconciled,
    effects: Column,
    seen: Observed,
) -> Reconciliation:
    furnace, instruments, names = history.furnace, history.diagnosis.instruments, list(priors)
    means, stated = signal_means(furnace), biases_of_a_balance(instruments)
    errors = {
        id(signal): error for error, signals in instruments.signals.items() for signal in signals
    }
    shown = [
        (at, s) for at, s in furnace.all_signals() if errors.get(id(s)) in priors and at in means
    ]
    windows = history.ledger.windows
    readings = means_of(KnownSums(windows), {at: means[at] for at, _ in shown})
    radiating_k = median_of_known(seen["flue_temp_furnace_k_s"] - seen["air_temp_hot_k_s"])
    signals, worth = [], {}
    for place, signal in shown:
        error, reading = errors[id(signal)], readings.get(place)
        if reading is None:
            continue
        # How each error moves this signal's true value.
        parts = {
            each: _per_error(each, signal.measure is TEMPERATURE, reading, means[place])
            for each in (error, SHARED_ERROR.get(error.kind, error))
        }
        if error.kind == "flue_temp_furnace" and np.isfinite(radiating_k):
            parts[Named("radiation")] = radiating_k * means[place].factor
        slopes = np.array([parts.get(name, 0.0) for name in names])
        value, reach = (
            reading + slopes @ found.errors,
            Z_95 * np.sqrt(slopes @ found.covariance @ slopes),
        )
        own = [n for n, name in enumerate(names) if name in parts]
        squares = found.errors[own] ** 2 + np.diag(found.covariance)[own]
        worth[place] = float(squares @ effects[own] ** 2)
        signals.append(
            ReconciledSignal(
                signal=place,
                label=furnace.label(place),
                tags=list(signal.tag_names),
                unit=means[place].unit,
                reading=reading,
                reconciled=value,
                low=value - reach,
                high=value + reach,
                is_suspect=abs(found.errors[names.index(error)]) > Z_95 * stated[error].spread,
                decimals=means[place].decimals,
            )
        )
    ranked = sorted(signals, key=lambda each: (not each.is_suspect, -worth[each.signal]))
    return Reconciliation(
        constraints=found.constraints,
        objective=found.objective if found.constraints else None,
        limit=found.limit if found.constraints else None,
        signals=signals,
        calibrate_first=[each.signal for each in ranked[:_CALIBRATED_FIRST]],
    )


def _per_error(error: Named, is_temperature: bool, reading: float, mean: Mean) -> float:
    if is_temperature or error.kind.startswith("o2"):
        return -mean.factor
    return reading if error.kind == "fuel_meter" else -reading
