"""The `savings` job: each option over a furnace's history, scaled to a year and ranked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field

from fluewatch.engine.clock import DAY
from fluewatch.engine.feed import Feed
from fluewatch.engine.periods import local_iso
from fluewatch.physics.flue_gas import SO3_SHARE
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.furnace_options import Option, TurnDown
from fluewatch.plant.model import Plant
from fluewatch.plant.options import Combined, option_from
from fluewatch.record.identity import Kept
from fluewatch.result import Figure, IsoTime, Result
from fluewatch.results.analysis import Sources, read_history
from fluewatch.results.figures import J_PER_GJ, S_PER_H, ratio
from fluewatch.results.history import History, Progress
from fluewatch.results.ledger_source import LedgerSource
from fluewatch.results.states import States
from fluewatch.studies.audit import audit_history
from fluewatch.studies.audit_detail import audit_result
from fluewatch.studies.cooling_water import CoolingHeat, cooling_heat
from fluewatch.studies.doubts import Doubts
from fluewatch.studies.gas import GasSums, firing_rates
from fluewatch.studies.measures.as_run import as_run
from fluewatch.studies.option_result import OptionOutcome, OptionResult
from fluewatch.studies.option_totals import OptionTotals, add_to_each
from fluewatch.studies.ranges import Spread, spreads
from fluewatch.studies.valuation import has_prices
from fluewatch.studies.waste_heat import DEW_POINT_MARGIN_K, WasteHeat, waste_heat
from fluewatch.studies.wording import per_cent
from fluewatch.studies.year import firing_hours_per_year

_SHORT_HISTORY = 28 * DAY
_SHORTEST_WINDOW = timedelta(minutes=1)  # bounds the rows of a year


class SavingsStudy(Result):
    start: IsoTime | None = Field(serialization_alias="from")  # null for a set of readings
    end: IsoTime | None = Field(serialization_alias="to")
    timezone: str
    currency: str | None
    operating_hours: Figure
    discount_rate: float
    lifetime_years: float
    fuel_gj_per_year: Figure
    options: list[OptionResult]
    waste_heat: WasteHeat | None
    cooling_heat: list[CoolingHeat]
    warnings: list[str]
    assumptions: list[str]


def history_for_savings(
    plant: Plant,
    name: str,
    sources: Sources,
    period: tuple[datetime | None, datetime | None] = (None, None),
    progress: Progress | None = None,
    kept: Kept | None = None,
    ledger_source: Callable[[Feed, ZoneInfo], LedgerSource] = LedgerSource,
) -> History:
    """A furnace's constants, or its history in windows of a minute or more."""
    furnace = plant.furnaces[name]
    if furnace.is_constant:
        return audit_history(plant, name)
    coarser = furnace.model_copy(update={"window": max(furnace.window, _SHORTEST_WINDOW)})
    plant = plant.model_copy(update={"furnaces": {name: coarser}})
    return read_history(
        plant,
        name,
        sources,
        *period,
        keep_windows=True,
        progress=progress,
        kept=kept,
        ledger_source=ledger_source,
    )


def savings(history: History) -> SavingsStudy:
    """Rows may be windows or hours. Only windows show delays, and the limits of each moment."""
    furnace, windows = history.furnace, history.ledger.windows
    options = furnace.options or (low_cost_measures(furnace) if furnace.fuels else ())
    all_totals = {option.name: OptionTotals(option, options) for option in options}
    if any(isinstance(option, TurnDown) for option in options) and len(windows):
        ages_s = States.of(history).delay_ages_s(windows["start"])
        windows = windows.with_columns(delay_age_s_s=ages_s * windows["firing_s"].to_numpy())
        history = replace(history, ledger=replace(history.ledger, windows=windows))
    doubts, stack = Doubts.about(history), GasSums.of_stack(furnace)
    with np.errstate(invalid="ignore", divide="ignore"):
        for rates in firing_rates(history) if furnace.fuels else ():
            stack.add(rates)
            add_to_each(all_totals.values(), as_run(history, rates))
        outcomes = [
            OptionOutcome(option, all_totals, history, doubts.refusal) for option in options
        ]
        ranges = spreads(history, [each.option for each in outcomes if not each.refusal], options)
    hours, firing_s = firing_hours_per_year(history), float(windows["firing_s"].sum())
    results = _ranked([o.result(hours, ranges.get(o.option.name, Spread())) for o in outcomes])
    is_dated, prices = not furnace.is_constant, furnace.economics
    fuel_j = float(windows["fuel_j"].sum()) if firing_s and furnace.fuels else math.nan
    return SavingsStudy(
        start=local_iso(history.start, history.zone) if is_dated else None,
        end=local_iso(history.end, history.zone) if is_dated else None,
        timezone=history.zone.key,
        currency=prices.currency,
        operating_hours=hours,
        discount_rate=prices.discount_rate,
        lifetime_years=prices.lifetime_years,
        fuel_gj_per_year=ratio(fuel_j, firing_s) * hours * S_PER_H / J_PER_GJ,
        options=results,
        waste_heat=waste_heat(history, stack),
        cooling_heat=cooling_heat(history),
        warnings=_warnings(history, doubts, options, results),
        assumptions=_assumptions(history, hours, results) + history.kept.assumptions,
    )


def low_cost_measures(furnace: Furnace) -> list[Option]:
    """What is worth a look on any furnace. None has a price."""
    excess = "10 %" if all(fuel.analysed.gas for fuel in furnace.fuels) else "20 %"
    tables = [
        {"kind": "repair_leak", "name": "repair the leak"},
        {"kind": "trim_excess_air", "name": f"trim excess air to {excess}", "excess_air": excess},
        {"kind": "turn_down", "name": "turn down 100 K in delays", "temperature_drop": "100 K"},
    ]
    return [option_from(table) for table in tables]


def _ranked(results: Sequence[OptionResult]) -> list[OptionResult]:
    """Shortest payback first; then, of those with none, the most money, then the most energy."""

    def merit(result: OptionResult) -> tuple[float, ...]:
        payback, hourly = result.payback_years, result.per_hour
        duty_kw = sum(exchanger.mean_duty_kw for exchanger in result.exchangers)
        energy_kw = (hourly.fuel_gj or 0) * 1e6 / S_PER_H or duty_kw
        money = result.saving_per_year or hourly.money or 0
        return math.inf if payback is None else payback, -money, -energy_kw

    possible = [result for result in results if not result.refused]
    ranks = {result.name: rank for rank, result in enumerate(sorted(possible, key=merit), 1)}
    return [result.model_copy(update={"rank": ranks.get(result.name)}) for result in results]


def _warnings(
    history: History, doubts: Doubts, options: Sequence[Option], results: Sequence[OptionResult]
) -> list[str]:
    """Those of the readings, then the options'. Each is said once, with the options it is for."""
    found = [*doubts.of_readings, *doubts.of_balance]
    if history.furnace.is_constant:
        found = list(audit_result(history).warnings)
    singles = {option.name for option in options if not isinstance(option, Combined)}
    names_by_text: dict[str, list[str]] = {}
    for result in sorted(results, key=lambda result: result.name not in singles):
        said = {f"{name}: {text}" for text, names in names_by_text.items() for name in names}
        for text in result.warnings:
            if text not in found and text not in said:
                names_by_text.setdefault(text, []).append(result.name)
    return found + [f"{', '.join(names)}: {text}" for text, names in names_by_text.items()]


def _assumptions(history: History, hours: float, results: Sequence[OptionResult]) -> list[str]:
    furnace, windows = history.furnace, history.ledger.windows
    prices, is_dated = furnace.economics, not furnace.is_constant
    known_s = float(windows["known_s"].sum())
    is_hourly = (windows["known_s"] > furnace.window.total_seconds() + 1).any()
    standing = [f for f in history.diagnosis.findings if f.until is None]
    applies = {
        "The furnace needs the same heat at the same flue gas temperature, and all its fuels "
        "fall in proportion, unless an option says otherwise. Net heating value.": True,
        "No prices are given in economics, so savings are not given in money.": not has_prices(
            furnace
        ),
        "Yearly figures need economics.operating_hours.": math.isnan(hours),
        f"A year has {hours:,.0f} hours of firing, as in this history; economics.operating_hours "
        "overrides that.": not prices.operating_hours and math.isfinite(hours),
        f"The year is scaled from only {known_s / DAY.total_seconds():.1f} days of data.": (
            is_dated and known_s < _SHORT_HISTORY.total_seconds()
        ),
        "This is calculated from hourly sums, so it misses a limit that applies for only "
        "minutes. `fluewatch savings` uses every window.": is_hourly,
        "A range is the 95 % interval from the instruments' uncertainty. It does not include "
        "errors in the option's own figures or in the prices.": any(r.low for r in results),
        f"NPV and IRR are for {prices.lifetime_years:g} years, and NPV at a discount rate of "
        f"{per_cent(prices.discount_rate)}.": any(r.npv is not None for r in results),
        f"Gas is kept {DEW_POINT_MARGIN_K:g} K above its dew point. An acid dew point needs "
        f"sulphur in the fuel's analysis, and assumes that {per_cent(SO3_SHARE)} of it becomes "
        "SO3.": True,
        "The diagnosis has an active finding that may affect these figures: "
        + " ".join(finding.summary for finding in standing): standing,
        "It began inside the period, so options are measured against a mix of before and after; "
        "start the period later to measure them against the furnace as it is now.": any(
            finding.since > history.start for finding in standing
        ),
    }
    return [note for note, is_true in applies.items() if is_true]
