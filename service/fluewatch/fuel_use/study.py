"""The `fuel` job: where a period's fuel went, and how that compares with a baseline."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import polars as pl

from fluewatch.diagnosis.fuel_use.drivers import driver_rows
from fluewatch.diagnosis.fuel_use.model import FuelModel, NoModelError
from fluewatch.engine.clock import HOUR, TIME, ceil, from_us, to_us
from fluewatch.engine.periods import local_iso, period_edges
from fluewatch.errors import InputError, NoDataError
from fluewatch.fuel_use.bridge import Bridge, bridge
from fluewatch.fuel_use.expected import (
    ExpectedFuel,
    FuelDay,
    days_against,
    model_of,
    reported_days,
    reported_model,
)
from fluewatch.fuel_use.monthly import Month, months
from fluewatch.fuel_use.records import Records, Span
from fluewatch.physics.numeric import UNKNOWN, Column, quotient
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.result import Figure, Period, Result, Share
from fluewatch.results.figures import J_PER_GJ, S_PER_H, ratio
from fluewatch.results.fuel_price import FuelAmount, FuelPrice
from fluewatch.results.history import History
from fluewatch.results.series import figure_steps, figures_by, shift_names
from fluewatch.results.states import FuelByState, State, States

_WELL_COVERED = 0.98
_BEFORE_S = 30 * 60.0  # a delay's temperature is compared with this much time before it


class StateTotal(FuelAmount):
    state: State
    hours: Figure


class ReportedStop(FuelAmount, Period):
    rank: int
    state: State
    shift: str
    hours: float
    firing_share: Share  # its firing rate over that of producing
    temperature_drop_k: Figure


class Shift(Result):
    shift: str
    firing_hours: Figure
    product_t: Figure
    fuel_gj: Figure
    gj_per_t: Figure
    deviation: Share  # fuel over that expected for the shift's own work, less one
    delay_hours: Figure
    delay_gj: Figure
    delay_firing_share: Share


class FuelUse(FuelByState, Period):
    timezone: str
    currency: str | None
    states: list[StateTotal]
    stops: list[ReportedStop]
    shifts: list[Shift]
    baseline: ExpectedFuel | None
    days: list[FuelDay]
    bridge: Bridge | None
    months: list[Month]
    notes: list[str]


def healthy_span(furnace: Furnace, end: datetime) -> tuple[datetime, datetime] | None:
    """The latest healthy period that was over by `end`."""
    return next((span for span in reversed(furnace.healthy_periods) if span[1] <= end), None)


def baseline_for(records: Records, history: History, span: Span = (None, None)) -> History | None:
    """The one that is asked for; or else the healthy period, if there is data of it."""
    if any(span):
        return records.history(span)
    healthy = healthy_span(history.furnace, history.end)
    try:
        return records.history(healthy) if healthy else None
    except NoDataError:
        return None


def part_after(history: History, baseline: History) -> History | None:
    """Of a period that reaches into its baseline, the rest. Any other period is left whole."""
    if not history.start < baseline.end <= history.end:
        return history
    start = ceil(baseline.end, HOUR)
    ledger = history.ledger.between(start, history.end)
    return replace(history, start=start, ledger=ledger) if len(ledger.windows) else None


def fuel_use(plant: Plant, history: History, states: States, baseline: History | None) -> FuelUse:
    """The history's rows must break at each change of shift and of month."""
    notes = _state_notes(history, states) + history.kept.assumptions
    model = _model(baseline or history, notes)
    if model and not baseline:
        notes.append(
            "There is no baseline, so the expected fuel is fitted on this period itself. To "
            "compare with another time, give a healthy_period that has ended and has data."
        )
    split = None
    if baseline and (later := part_after(history, baseline)):
        try:
            split = bridge(baseline, later)
        except InputError as error:
            notes.append(f"The change in fuel per tonne cannot be split: {error}.")
    return FuelUse(
        start=local_iso(history.start, history.zone),
        end=local_iso(history.end, history.zone),
        timezone=history.zone.key,
        currency=history.furnace.economics.currency,
        **dict(states.fuel),
        states=_state_totals(history, states),
        stops=_ranked_stops(plant, history, states),
        shifts=_compared_shifts(plant, history, states, model),
        baseline=reported_model(model, history) if model else None,
        days=reported_days(days_against(model, history), history) if model else [],
        bridge=split,
        months=months(history),
        notes=notes,
    )


def _model(baseline: History, notes: list[str]) -> FuelModel | None:
    try:
        model = model_of(baseline)
        if model.fault:
            raise NoModelError(model.fault)
    except NoModelError as error:
        notes.append(f"There is no expected fuel: {error}.")
        return None
    return model


def _state_notes(history: History, states: States) -> list[str]:
    if not history.furnace.signals.product_flow:
        return ["Delays and heat-ups need signals.product_flow."]
    coverage = states.fuel.state_coverage
    if coverage is None or coverage >= _WELL_COVERED:
        return []
    return [
        f"The state is known for {100 * coverage:.0f} % of the fuel. The state is unknown where "
        "the product is unknown. It is also unknown where the ledger's rows are longer than a "
        "third of delay_after, as in time older than window_retention."
    ]


def _state_totals(history: History, states: States) -> list[StateTotal]:
    price, seconds = FuelPrice.of(history), states.by_state("firing_s")
    return [
        StateTotal(state=state, hours=seconds[state] / S_PER_H, **dict(price.amount(heat_j)))
        for state, heat_j in states.by_state("fuel_j").items()
    ]


def _producing_w(states: States) -> float:
    return ratio(*(states.by_state(name)[State.PRODUCING] for name in ("fuel_j", "firing_s")))


def _ranked_stops(plant: Plant, history: History, states: States) -> list[ReportedStop]:
    """The most fuel first."""
    spans = np.array([(stop.start_s, stop.end_s) for stop in states.stops]).reshape(-1, 2)
    starts, ends = spans.T
    fuel_j, producing_w = states.sums("fuel_j", spans), _producing_w(states)

    def mean_k(since: Column, until: Column) -> Column:
        within = np.column_stack([since, until])
        return quotient(states.sums("temp_k_s", within), states.sums("temp_s", within), UNKNOWN)

    # The second half shows where it was held, once it has cooled.
    drops_k = mean_k(starts - _BEFORE_S, starts) - mean_k((starts + ends) / 2, ends)
    times = pl.Series(np.round(starts * 1e6).astype(np.int64)).cast(TIME)
    shifts = shift_names(times, history.zone, plant.site.shifts).to_list()
    price = FuelPrice.of(history)
    found = []
    for rank, n in enumerate(np.argsort(-fuel_j, kind="stable").tolist(), 1):
        state, seconds = states.stops[n].state, ends[n] - starts[n]
        found.append(
            ReportedStop(
                start=local_iso(from_us(round(starts[n]) * 10**6), history.zone),
                end=local_iso(from_us(round(ends[n]) * 10**6), history.zone),
                rank=rank,
                state=state,
                shift=shifts[n],
                hours=seconds / S_PER_H,
                firing_share=ratio(fuel_j[n] / seconds, producing_w),
                temperature_drop_k=drops_k[n] if state is State.DELAY else None,
                **dict(price.amount(fuel_j[n])),
            )
        )
    return found


def _compared_shifts(
    plant: Plant, history: History, states: States, model: FuelModel | None
) -> list[Shift]:
    """The history's rows must break at each change of shift."""
    zone, starts = history.zone, plant.site.shifts
    edges = period_edges("shift", history.start, history.end, zone, starts)
    names = shift_names(pl.Series(edges[:-1], dtype=TIME), zone, starts)
    spans = np.array(list(pairwise(to_us(edge) / 1e6 for edge in edges)))
    delays = [(s.start_s, s.end_s) for s in states.stops if s.state is State.DELAY]
    producing_w, cuts = _producing_w(states), pl.Series(edges[1:-1], dtype=TIME)
    made = figures_by(figure_steps(history, edges).with_columns(shift=names), "shift")
    judged = model.judged_rows(driver_rows(history.ledger.windows)) if model else None

    def own(rows: pl.DataFrame, name: str) -> pl.DataFrame:
        return rows.filter(names.gather(cuts.search_sorted(rows["start"], side="right")) == name)

    found = []
    for figures in made.iter_rows(named=True):
        name, is_known = figures["shift"], figures["known_s"] > 0
        its_spans = spans[(names == name).to_numpy()]
        deviation = UNKNOWN
        if judged is not None:
            deviation = ratio(*own(judged, name).select("fuel_j", "expected_j").sum().row(0)) - 1
        in_delays = _overlaps(its_spans, delays)
        delay_j, delay_s = (
            states.sums(key, in_delays).sum() + 0 * producing_w for key in ("fuel_j", "known_s")
        )
        found.append(
            Shift(
                shift=name,
                firing_hours=figures["firing_s"] / S_PER_H if is_known else None,
                product_t=figures["product_t"],
                fuel_gj=figures["fuel_burnt_gj"],
                gj_per_t=figures["gj_per_t"],
                deviation=deviation,
                delay_hours=delay_s / S_PER_H if is_known else None,
                delay_gj=delay_j / J_PER_GJ if is_known else None,
                delay_firing_share=ratio(ratio(delay_j, delay_s), producing_w),
            )
        )
    return found


def _overlaps(spans: Column, others: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """`spans` are sorted, and do not overlap each other."""
    return [
        (max(start, since), min(end, until))
        for start, end in others
        for since, until in spans[
            spans[:, 1].searchsorted(start, "right") : spans[:, 0].searchsorted(end)
        ]
    ]
