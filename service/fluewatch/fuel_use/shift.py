"""A shift's summary, and the furnace now: its state, limits that are passed, and what to do."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import polars as pl
from pydantic import Field

from fluewatch.diagnosis.columns import between
from fluewatch.diagnosis.findings.excursions import Excursion
from fluewatch.diagnosis.findings.finding import Severity
from fluewatch.diagnosis.fuel_use.drivers import driver_rows
from fluewatch.engine.clock import DAY, HOUR, TICK, TIME, floor, from_us
from fluewatch.engine.ledger import quantity
from fluewatch.engine.periods import local_iso, period_edges
from fluewatch.fuel_use.avoidable import avoidable_of, reference_of
from fluewatch.fuel_use.records import Records, states_of
from fluewatch.fuel_use.study import healthy_span
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.result import Figure, IsoTime, Period, Result, number
from fluewatch.results.avoidable import Advice, AvoidablePart
from fluewatch.results.equipment import air_ratios
from fluewatch.results.figures import S_PER_H, balance_figures, ratio
from fluewatch.results.fuel_price import FuelAmount, FuelPrice
from fluewatch.results.history import History
from fluewatch.results.known_sums import KnownSums
from fluewatch.results.limits import ReportedLimit, reported_limits
from fluewatch.results.means import Mean, signal_means
from fluewatch.results.monitor import Status
from fluewatch.results.series import shift_names
from fluewatch.results.states import State, States
from fluewatch.results.sums import whole_sums

if TYPE_CHECKING:
    from fluewatch.fuel_use.avoidable.reference import Reference

NowState = Literal["producing", "delay", "heat_up", "firing", "off", "unknown"]

MOST_ADVICE = 3
_CURRENT = timedelta(minutes=5)
_CURRENT_UNITS = "°C", "%", "Pa", "ppm"
_PRODUCT = "product_kg", "product_j"


class ShiftSummary(Period):
    shift: str
    coverage: float = Field(description="Of the time so far, that in which the fuel was known")
    product_t: Figure
    fuel_gj: Figure
    gj_per_t: Figure
    expected_gj_per_t: Figure = Field(description="The healthy period's, for the same work")
    delays: int | None
    delay_hours: Figure
    delay_gj: Figure
    limits: list[ReportedLimit]
    avoidable: list[AvoidablePart] | None


class PassedLimit(Result):
    name: str
    severity: Severity
    since: IsoTime
    side: Literal["above", "below"]
    bound: float
    worst: float
    unit: str


class CurrentValue(Result):
    """The mean of the last five minutes."""

    signal: str = Field(description="Its key in the plant file, or air_ratio")
    place: str = Field(description="The zone, recuperator, fuel or circuit; else empty")
    label: str
    value: float
    unit: str


class Idle(FuelAmount):
    """The time since the last product, and the fuel so far."""

    since: IsoTime
    minutes: float


class Now(Result):
    as_of: IsoTime
    state: NowState = Field(description="Only firing, if the product's flow is not known")
    idle: Idle | None = Field(description="In a delay or heat-up; or if no piece has come for long")
    currency: str | None
    shift: ShiftSummary
    passed: list[PassedLimit]
    unknown_limits: list[str] = Field(description="Those whose value is not known")
    advice: list[Advice]
    values: list[CurrentValue]


def shift_summary(records: Records, history: History, states: States) -> ShiftSummary:
    """The history is that of one shift, or of its beginning."""
    avoidable = avoidable_of(history, states, reference_of(records, history))
    return _summary(records.plant, history, states, avoidable)


def _summary(
    plant: Plant, history: History, states: States, avoidable: list[AvoidablePart] | None
) -> ShiftSummary:
    rows = _with_delay_known(history.ledger.windows, states)
    figures = balance_figures(whole_sums(rows, history.diagnosis, history.period))
    over_expected = UNKNOWN
    if (stretches := history.diagnosis.excess.stretches) and not stretches[-1].until:
        judged = stretches[-1].model.judged_rows(driver_rows(rows))
        over_expected = ratio(*judged.select("fuel_j", "expected_j").sum().row(0))
    delay_s, delay_gj = states.by_state("known_s")[State.DELAY], states.fuel.fuel_by_state_gj
    delays = sum(stop.state is State.DELAY for stop in states.stops)
    start = pl.Series([history.start], dtype=TIME)
    return ShiftSummary(
        start=local_iso(history.start, history.zone),
        end=local_iso(history.end, history.zone),
        shift=shift_names(start, history.zone, plant.site.shifts)[0],
        coverage=figures.fuel_coverage,
        product_t=figures.product_t,
        fuel_gj=figures.fuel_burnt_gj,
        gj_per_t=figures.gj_per_t,
        expected_gj_per_t=figures.gj_per_t and ratio(figures.gj_per_t, over_expected),
        delays=delays if delay_s >= 0 else None,
        delay_hours=delay_s / S_PER_H,
        delay_gj=delay_gj[State.DELAY],
        limits=reported_limits(history.diagnosis.excursions, rows, history.start, history.zone),
        avoidable=avoidable,
    )


def _with_delay_known(rows: pl.DataFrame, states: States) -> pl.DataFrame:
    """The ledger waits for the next piece. But in a delay, none has been made since the last."""
    if not (stop := states.latest) or stop.state is not State.DELAY:
        return rows
    is_since = pl.col("start") >= floor(_time(stop.start_s), HOUR)
    return rows.with_columns(
        pl.coalesce(quantity(rows, name), pl.when(is_since).then(0.0))
        for name in _PRODUCT
        if name in rows.columns or name == _PRODUCT[0]
    )


def _time(seconds: float) -> datetime:
    return from_us(round(seconds) * 10**6)


def shift_before(plant: Plant, moment: datetime) -> tuple[datetime, datetime]:
    """The whole shift that was at work just before `moment`."""
    edges = period_edges("shift", moment - 2 * DAY, moment + 2 * DAY, plant.zone, plant.site.shifts)
    return max(e for e in edges if e < moment), min(e for e in edges if e >= moment)


class Present:
    """Gives a furnace's `Now`. It keeps what it has learnt of the healthy period."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._last: tuple[Status, Now | None] | None = None
        self._learnt: tuple[object, object, Reference | None] | None = None
        self._slow: tuple[object, ShiftSummary, list[Advice]] | None = None

    def now(self, status: Status) -> Now | None:
        """At the end of the data. The shift's figures and the advice are kept for the turn."""
        last = self._last
        if not (last and last[0].diagnosis is status.diagnosis and last[0].turn == status.turn):
            self._last = last = status, self._worked_out(status)
        return last[1]

    @cached_property
    def _shown(self) -> list[tuple[Mean, dict[str, str]]]:
        return _signals_shown(self._records.plant.furnaces[self._records.name])

    def _reference(self, history: History) -> "Reference | None":
        # The diagnosis gets a new epoch whenever a healthy period's ledger has changed.
        epoch, span = history.diagnosis.epochs[-1], healthy_span(history.furnace, history.end)
        if not (self._learnt and self._learnt[0] is epoch and self._learnt[1] == span):
            self._learnt = epoch, span, reference_of(self._records, history)
        return self._learnt[2]

    def _worked_out(self, status: Status) -> Now | None:
        if not (status.diagnosis and status.watermark and status.known_until):
            return None
        records, plant, end = self._records, self._records.plant, status.watermark
        start = shift_before(plant, end)[0]
        # A counter's last rate is known only with its next sample.
        is_known = end - status.known_until <= plant.stale_age(records.name)
        until = min(status.known_until, end) if is_known else end
        hour = records.history((until - HOUR, until), detailed=True)
        states = states_of(records, replace(hour, start=start, end=end))
        state: NowState = "firing" if status.is_firing else "off"
        if state == "firing" and states.latest:
            state = states.latest.state.value
        # What was true of another shift or state must not stand beside this one.
        key = status.turn, start, state, is_known
        if not (self._slow and self._slow[0] == key):
            shift = records.history((start, end))
            reference, advice = self._reference(shift), []
            if reference and is_known and status.is_firing:
                from fluewatch.fuel_use.avoidable.advice import advice_of

                advice = advice_of(hour, replace(states, start=hour.start), reference)
            summary = _summary(plant, shift, states, avoidable_of(shift, states, reference))
            self._slow = key, summary, advice[:MOST_ADVICE]
        _, summary, advice = self._slow
        excursions = status.diagnosis.excursions
        lasting = (own[-1] for own in excursions.by_limit.values() if own and not own[-1].end)
        return Now(
            as_of=local_iso(end, plant.zone),
            state=state if is_known else "unknown",
            idle=_idle(hour, states) if is_known and status.is_firing else None,
            currency=status.diagnosis.furnace.economics.currency,
            shift=summary,
            passed=sorted(
                (_passed(each, plant) for each in lasting), key=lambda x: x.severity != "critical"
            ),
            unknown_limits=[
                watch.limit.name
                for watch in excursions.watches
                if not is_known or excursions.as_of(until).is_unknown(watch)
            ],
            advice=advice,
            values=_current_values(hour, self._shown),
        )


def _passed(excursion: Excursion, plant: Plant) -> PassedLimit:
    limit = excursion.watch.limit
    return PassedLimit(
        name=limit.name,
        severity=limit.severity,
        since=local_iso(excursion.start, plant.zone),
        side=limit.side,
        bound=limit.bound[0],
        worst=excursion.worst,
        unit=limit.bound[1],
    )


def _idle(hour: History, states: States) -> Idle | None:
    stop, end_s = states.latest, hour.end.timestamp()
    since_s = stop.start_s if stop else states.last_product_s
    if since_s is None or (stop and stop.state is State.PRODUCING):
        return None
    fuel_j = float(states.sums("fuel_j", (since_s, end_s), only_known=False)[0])
    return Idle(
        since=local_iso(_time(since_s), hour.zone),
        minutes=(end_s - since_s) / 60,
        **dict(FuelPrice.of(hour).amount(fuel_j)),
    )


def _signals_shown(furnace: Furnace) -> list[tuple[Mean, dict[str, str]]]:
    """Each with the texts of its `CurrentValue`."""
    signals = dict(furnace.all_signals())
    return [
        (
            mean,
            {
                "signal": place.partition(".")[2],
                "place": furnace.owner(place)[2],
                "label": furnace.label(place),
                "unit": mean.unit,
            },
        )
        for place, mean in signal_means(furnace).items()
        if mean.unit in _CURRENT_UNITS and signals[place].tag_names
    ]


def _current_values(hour: History, shown: list[tuple[Mean, dict[str, str]]]) -> list[CurrentValue]:
    since = hour.end - max(_CURRENT, hour.furnace.window) - TICK
    sums = KnownSums(between(hour.ledger.windows, since, hour.end))
    found = [
        CurrentValue(value=value, **texts)
        for mean, texts in shown
        if (value := number(mean.of(sums)[0])) is not None
    ]
    return found + [
        CurrentValue(signal="air_ratio", place=zone, label=f"{zone}: Air ratio", value=x, unit="")
        for zone, x in air_ratios(sums, hour.furnace).items()
    ]
