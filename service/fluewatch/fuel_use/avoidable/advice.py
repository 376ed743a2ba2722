"""The few things that are worth doing now. It only advises, and is silent when in doubt."""

from datetime import timedelta

import numpy as np
import polars as pl

from fluewatch.diagnosis.faults.causes import KINDS, STARVATION
from fluewatch.engine.clock import HOUR, TIME
from fluewatch.engine.ledger import firing_rows, sum_rows
from fluewatch.fuel_use.avoidable.levers import burners_air_ratio, least_air_ratio
from fluewatch.fuel_use.avoidable.parts import ComparedLever, compared
from fluewatch.fuel_use.avoidable.reference import Reference
from fluewatch.results.avoidable import Advice, AvoidableCause
from fluewatch.results.figures import S_PER_H
from fluewatch.results.fuel_price import FuelPrice
from fluewatch.results.history import History
from fluewatch.results.states import State, States

# A thing must be wrong over both: the hour rules out a passing upset, and the quarter hour lets
# the advice go soon after it is followed.
_SPANS = HOUR, timedelta(minutes=15)
_LEAST_KNOWN = 0.5  # of a span
_LEAST_SHARE = 0.005  # of the fuel: less is not worth an operator's attention
_MOST_DOUBT = 0.2  # the chance that one of its instruments is wrong
_OF_AIR = AvoidableCause.EXCESS_AIR, AvoidableCause.AIR_INGRESS


def advice_of(history: History, states: States, reference: Reference) -> list[Advice]:
    """At the history's end, the most fuel first. Its rows are windows, and cover the last hour."""
    state = states.latest.state if states.latest else None
    spans = [_last(history, span) for span in _SPANS]
    is_known = (
        rows["firing_s"].sum() >= _LEAST_KNOWN * span.total_seconds()
        for rows, span in zip(spans, _SPANS, strict=True)
    )
    if state is State.HEAT_UP or not all(is_known):
        return []
    with np.errstate(all="ignore"):
        hour, lately = (compared(history, rows, states, reference, _MOST_DOUBT) for rows in spans)
        # The last quarter hour may have no piece.
        latest = [
            long if long.lever.cause is AvoidableCause.OVERHEATING else short
            for long, short in zip(hour, lately, strict=True)
        ]
        due = [
            short
            for long, short in zip(hour, latest, strict=True)
            if _is_off(long) and _is_off(short) and _applies(short, state, history)
        ]
        if not _has_air_to_spare(history, due):
            due = [each for each in due if each.lever.cause not in _OF_AIR]
        return [_told(each, history) for each in sorted(due, key=_saved_w, reverse=True)]


def _last(history: History, span: timedelta) -> pl.DataFrame:
    """The windows of firing in it, summed."""
    since = history.end - span
    rows = firing_rows(history.ledger.between(since, history.end).windows)
    return sum_rows(rows.with_columns(start=pl.lit(since).cast(TIME)), ["start"])


def _saved_w(own: ComparedLever) -> float:
    return own.saved_j / float(own.run.measured.seconds.sum())


def _is_off(own: ComparedLever) -> bool:
    """Beyond the healthy period's own hours, by more than its instruments may err."""
    band = own.lever.accuracy
    if own.curve:
        band = own.curve.band + max(band, own.drift)
    return own.mean(own.excess) > band and own.saved_j > 0


def _applies(own: ComparedLever, state: State | None, history: History) -> bool:
    lever = own.lever
    # In a delay, the air is set to keep the burners cool and the pressure up. Only the fuel counts.
    fits = (lever.cause is AvoidableCause.DELAY_FIRING) == (state is State.DELAY)
    standing = (each for each in history.diagnosis.findings if each.until is None)
    causes = {kind.cause for kind in KINDS if kind.kind in lever.errors}
    is_named = any(each.causes[0] in causes for each in standing)
    return fits and not is_named and _saved_w(own) >= _LEAST_SHARE * own.mean(own.run.fuel_w)


def _has_air_to_spare(history: History, due: list[ComparedLever]) -> bool:
    """One zone's air, or that from the doors, may be what burns out the fuel of another."""
    of_air = [each for each in due if each.lever.cause in _OF_AIR]
    if not of_air:
        return True
    if any(STARVATION in each.causes and not each.until for each in history.diagnosis.findings):
        return False
    run = of_air[0].run
    seconds, needed_mol = run.measured.seconds, run.measured["stoichiometric_air_mol"]
    trimmed = (x.excess * x.lever.weight for x in of_air if x.lever.cause is _OF_AIR[0])
    left_mol = burners_air_ratio(run) * needed_mol - np.nan_to_num(sum(trimmed))
    least = min(least_air_ratio(history.furnace, None), 1.0)
    return bool(np.sum(left_mol * seconds) >= least * np.sum(needed_mol * seconds))


def _told(own: ComparedLever, history: History) -> Advice:
    hourly = FuelPrice.of(history).amount(_saved_w(own) * S_PER_H)
    return Advice(
        cause=own.lever.cause,
        where=own.lever.where,
        value=own.shown(own.lever.value),
        target=own.shown(own.reference),
        unit=own.lever.unit,
        fuel_gj_per_h=hourly.fuel_gj,
        money_per_h=hourly.money,
        currency=history.furnace.economics.currency,
    )
