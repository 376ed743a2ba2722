"""A week or a month for the manager: what the one-page report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, HOUR, TICK, ceil, floor, to_us
from fluewatch.engine.ledger import quantity, totals
from fluewatch.engine.periods import last_ended, local_text, month_name, period_around
from fluewatch.errors import InputError, NoDataError, StoreError
from fluewatch.fuel_use.avoidable import avoidable_of, reference_of
from fluewatch.fuel_use.bridge import Bridge
from fluewatch.fuel_use.gaps import gaps_in
from fluewatch.fuel_use.records import Records, states_of
from fluewatch.fuel_use.statements.accounts import (
    Account,
    RecordsOf,
    accounts,
    statements_over,
)
from fluewatch.fuel_use.statements.statement import Statement, Statements
from fluewatch.fuel_use.study import ReportedStop, fuel_use
from fluewatch.fuel_use.verification import Verification, verification
from fluewatch.physics.numeric import Column
from fluewatch.plant.model import Plant
from fluewatch.record.entries import Entry, Note, Repair, in_force
from fluewatch.record.works import baseline_of
from fluewatch.results.avoidable import AvoidablePart
from fluewatch.results.figures import J_PER_GJ
from fluewatch.results.findings import ReportedFinding, reported_findings
from fluewatch.results.history import History
from fluewatch.results.states import State
from fluewatch.store.spans import Span
from fluewatch.store.statements import books_in

Every = Literal["week", "month"]
_STILL_TOLD = 31 * DAY  # a saving shows only after some days, so perhaps in the next report


@dataclass(frozen=True)
class ReviewedEntry:
    entry: Entry
    saving: Verification | None = None  # in this period, against the fault that a repair ended


@dataclass(frozen=True)
class FurnaceReview:
    """None is not known."""

    statement: Statement
    account: Account  # of the month in which the period ends
    days_gj: Column  # each day's fuel, NaN where it is not known
    over_expected_gj: Column
    bridge: Bridge | None = None  # from the period before
    delays: Sequence[ReportedStop] | None = None
    avoidable: Sequence[AvoidablePart] | None = None
    findings: Sequence[ReportedFinding] | None = None
    is_blind_to_leaks: bool = False
    done: Sequence[ReviewedEntry] = ()


@dataclass(frozen=True)
class Review:
    plant: Plant
    every: Every
    period: Span
    furnaces: dict[str, FurnaceReview]
    warnings: list[str]


def review(
    plant: Plant,
    records_of: RecordsOf,
    every: Every,
    moment: datetime | None,
    now: datetime,
    wanted: Sequence[str] | None = None,
) -> Review:
    """Of the week or month that holds `moment`. It must have ended. By default, the last."""
    moment = moment or last_ended(every, now, plant.zone)[0]
    start, end = period_around(every, moment, plant.zone)
    if end > now:
        raise InputError(f"that {every} has not ended; it ends at {local_text(end, plant.zone)}")
    month = month_name(end - TICK, plant.zone)
    found = accounts(plant, records_of, (month, month), end, wanted)
    furnaces = {
        name: _furnace_review(records_of(name), name, every, (start, end), account)
        for name, account in found.months[0].furnaces.items()
        if name in plant.furnaces
    }
    return Review(plant, every, (start, end), furnaces, found.warnings)


def _furnace_review(
    records: Records, name: str, every: Every, period: Span, account: Account
) -> FurnaceReview:
    plant, books = records.plant, books_in(records.plant.service.state_dir)
    history = _history(records, period)
    made = (
        Statements(records, history, books.settings)
        if history
        else statements_over(records, name, period, books)
    )
    statement = account.statement if every == "month" else made.of(*period)
    days = _days(made, period)
    if history is None or history.ledger.windows.is_empty():
        return FurnaceReview(statement, account, *days)
    states = states_of(records, history)
    before = _history(records, period_around(every, period[0] - HOUR, plant.zone))
    use = fuel_use(plant, history, states, before)
    delays = [stop for stop in use.stops if stop.state is State.DELAY]
    return FurnaceReview(
        statement,
        account,
        *days,
        bridge=use.bridge,
        delays=None if use.fuel_by_state_gj[State.DELAY] is None else delays,
        avoidable=avoidable_of(history, states, reference_of(records, history)),
        findings=reported_findings(history),
        is_blind_to_leaks=history.furnace.has_air_recuperator
        and not history.diagnosis.rules_out_a_leak(history.start),
        done=_done(records, history),
    )


def _history(records: Records, span: Span) -> History | None:
    try:
        return records.history(span)
    except NoDataError:
        return None


def _days(made: Statements, period: Span) -> tuple[Column, Column]:
    """The hour by which a clock change lengthens a period counts to its last day."""
    count, first_us = round((period[1] - period[0]) / DAY), to_us(floor(period[0], HOUR))

    def by_day(rows: pl.DataFrame, heat_j: pl.Expr) -> Column:
        if rows.is_empty():
            return np.full(count, np.nan)
        days = (rows["start"].to_physical().to_numpy() - first_us) // to_us(DAY)
        days, values = days.clip(0, count - 1), rows.select(heat_j).to_series().to_numpy()
        return totals(values, days, count) / J_PER_GJ

    rows, bridged = made.history.ledger.windows, gaps_in(made.history, *period).bridged
    known = (
        by_day(rows, quantity(rows, "fuel_j")),
        by_day(bridged, pl.sum_horizontal(pl.exclude("start"))),
    )
    judged, _ = made.judged_days(*period)
    return known_sums(known), by_day(judged, pl.col("fuel_j") - pl.col("expected_j"))


def known_sums(columns: Sequence[Column]) -> Column:
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))


def _done(records: Records, history: History) -> list[ReviewedEntry]:
    """The latest first. Only the last repair gets a saving: it would hold the others' too."""
    found: list[ReviewedEntry] = []
    entries = (each for each in in_force(history.kept.entries) if each.time < history.end)
    has_repair = False
    for entry in sorted(entries, key=lambda each: each.time, reverse=True):
        is_repair, saving = isinstance(entry.given, Repair), None
        if is_repair and not has_repair and entry.time >= history.start - _STILL_TOLD:
            has_repair, saving = True, _saving(records, history, entry)
        if saving or (entry.time >= history.start and isinstance(entry.given, Repair | Note)):
            found.append(ReviewedEntry(entry, saving))
    return found


def _saving(records: Records, history: History, repair: Entry) -> Verification | None:
    baseline, until = baseline_of(repair, history.kept, history.diagnosis), ceil(repair.time, HOUR)
    try:
        after = history if until <= history.start else records.history((until, history.end))
        return verification(records.history(baseline), after)
    except StoreError:
        raise
    except InputError:  # too few days, or other work than the baseline's
        return None
