"""One furnace's result for a period: what `analyze` and the API give."""

import math
from collections.abc import Sequence
from datetime import datetime

import polars as pl
from pydantic import Field

from fluewatch.engine.ledger import heat_by_fuel_j
from fluewatch.engine.periods import local_iso
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.quality.plausibility import implausible
from fluewatch.result import Figure, Period, Result
from fluewatch.results import notes
from fluewatch.results.avoidable import AvoidablePart
from fluewatch.results.balance import Basis
from fluewatch.results.equipment import equipment_of
from fluewatch.results.figures import (
    J_PER_GJ,
    Balance,
    balance_figures,
    impossible_figures,
)
from fluewatch.results.findings import (
    ReportedDataFault,
    ReportedDetectability,
    ReportedFinding,
    reported_data_faults,
    reported_detectability,
    reported_findings,
)
from fluewatch.results.fuel_price import FuelPrice
from fluewatch.results.histogram import Histogram, histogram_of
from fluewatch.results.history import History
from fluewatch.results.intervals import Intervals, Reconciliation, uncertainty_of
from fluewatch.results.limits import ReportedLimit, reported_limits
from fluewatch.results.losses import (
    ReportedLeak,
    ReportedLoss,
    reported_fouling,
    reported_ingress,
    reported_leak,
)
from fluewatch.results.per_fuel import LeakByO2Rise, o2_rise
from fluewatch.results.periods import PeriodBalance, period_figures
from fluewatch.results.states import FuelByState, States
from fluewatch.results.wear import RecuperatorWear, wear_in_period


class FuelBurnt(Result):
    """Over all the time in which the fuel was known, which may be more than the balance covers."""

    coverage: float
    total_gj: Figure
    co2_t: Figure
    by_fuel_gj: dict[str, float]
    money: Figure  # with the CO2, if that has a price
    currency: str | None


class LedgerSettings(Period):
    fingerprint: str
    is_current: bool


class Settings(Result):
    """Which version of the plant file is in force, and which made each stretch of the ledger."""

    fingerprint: str | None
    ledger: list[LedgerSettings]


class Summary(FuelByState, PeriodBalance):
    """The best estimate, and all else that is known of a furnace in a period."""

    timezone: str
    reference_temperature_c: float
    as_metered: Balance | None
    from_oxygen: Balance | None
    intervals: Intervals | None
    reconciliation: Reconciliation | None
    fuel_burnt: FuelBurnt
    leak: ReportedLeak
    o2_rise: LeakByO2Rise | None = Field(description="Only with no fuel meter")
    fouling: list[ReportedLoss] = Field(description="The share of heat transfer that is lost")
    air_ingress: ReportedLoss | None = Field(description="More than usual, as a share of the air")
    wear: list[RecuperatorWear]
    detectability: ReportedDetectability
    histogram: Histogram | None
    findings: list[ReportedFinding]
    limits: list[ReportedLimit]
    avoidable: list[AvoidablePart] | None = Field(
        description="Null without targets or a healthy period that has ended"
    )
    data_quality: list[ReportedDataFault]
    warnings: list[str]
    missing: list[notes.Missing]
    assumptions: list[str]
    settings: Settings
    from_store: list[Period] = Field(description="Time that a command's sources lacked")
    periods: list[PeriodBalance] = Field([], exclude_if=lambda periods: not periods)


def summarize(
    history: History,
    edges: Sequence[datetime] = (),
    states: States | None = None,
    avoidable: list[AvoidablePart] | None = None,
    *,
    with_wear: bool = True,
) -> Summary:
    """With `edges`, also the balance between each two of them."""
    furnace, windows, zone = history.furnace, history.ledger.windows, history.zone

    def other_balance(basis: Basis, signal: object) -> Balance | None:
        return balance_figures(history.sums(basis)) if signal else None

    sums, states = history.sums(), states or States.of(history)
    best, periods = balance_figures(sums), period_figures(history, edges) if edges else []
    unknown = [name.removesuffix("_j") for name, value in sums.items() if math.isnan(value)]
    intervals, reconciliation = uncertainty_of(history, best)
    rise = o2_rise(windows, history.diagnosis)
    made_with = [
        LedgerSettings(
            fingerprint=span.fingerprint,
            start=local_iso(span.start, zone),
            end=local_iso(span.end, zone),
            is_current=span.is_current,
        )
        for span in history.ledger_settings
    ]
    return Summary(
        start=local_iso(history.start, zone),
        end=local_iso(history.end, zone),
        timezone=zone.key,
        reference_temperature_c=round(furnace.reference_k - ZERO_CELSIUS_K, 6),
        **dict(best),
        **dict(equipment_of(windows, furnace)),
        as_metered=other_balance("metered", furnace.has_air_meter),
        from_oxygen=other_balance("oxygen", furnace.signals.o2_furnace),
        intervals=intervals,
        reconciliation=reconciliation,
        fuel_burnt=_fuel_burnt(history, best),
        **dict(states.fuel),
        leak=reported_leak(history.diagnosis, zone),
        o2_rise=rise,
        fouling=reported_fouling(history.diagnosis, zone),
        air_ingress=reported_ingress(history.diagnosis, zone),
        wear=wear_in_period(history) if with_wear else [],
        detectability=reported_detectability(history),
        histogram=histogram_of(history),
        findings=reported_findings(history),
        limits=reported_limits(history.diagnosis.excursions, windows, history.start, zone),
        avoidable=avoidable,
        data_quality=[
            fault
            for fault in reported_data_faults(history)
            if fault.until or not states.explains(fault.tag, fault.reason)
        ],
        warnings=[
            *history.warnings,
            *notes.doubted_health(history),
            *(rise.warnings if rise else ()),
            *_doubts(windows, best, periods),
        ],
        missing=notes.missing(furnace, unknown),
        assumptions=notes.assumptions(history),
        settings=Settings(fingerprint=history.settings, ledger=made_with),
        from_store=history.periods_from_store,
        periods=periods,
    )


def _doubts(windows: pl.DataFrame, whole: Balance, periods: Sequence[Balance]) -> list[str]:
    """Where the readings themselves show the cause, the figure needs no warning of its own."""
    of_readings, of_figures = implausible(windows), impossible_figures(whole, periods)
    unexplained = (text for key, text in of_figures.items() if key not in of_readings.values())
    return [*of_readings, *unexplained]


def _fuel_burnt(history: History, balance: Balance) -> FuelBurnt:
    windows, heat_gj = history.ledger.windows, balance.fuel_burnt_gj
    price = FuelPrice.of(history, as_burnt=True)
    return FuelBurnt(
        money=None if heat_gj is None else price.amount(heat_gj * J_PER_GJ).money,
        currency=history.furnace.economics.currency,
        coverage=balance.fuel_coverage,
        total_gj=balance.fuel_burnt_gj,
        co2_t=balance.co2_t,
        by_fuel_gj={name: heat_j / J_PER_GJ for name, heat_j in heat_by_fuel_j(windows).items()},
    )
