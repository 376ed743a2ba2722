"""The `savings` job: each option over a furnace's history, scaled to a year and ranked."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

import numpy as np
import polars as pl
from pydantic import Field

from fluewatch.engine.clock import DAY
from fluewatch.engine.periods import local_iso
from fluewatch.physics.flue_gas import SO3_SHARE
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.plant.options import (
    Exchanger,
    Option,
    TurnDown,
    WasteHeatBoiler,
    option_from,
    parts_of,
)
from fluewatch.results.analysis import Sources, read_history
from fluewatch.results.figures import J_PER_GJ, S_PER_H, ratio
from fluewatch.results.history import History, Progress
from fluewatch.results.notes import missing
from fluewatch.results.result import Figure, IsoTime, Result, Share
from fluewatch.studies.audit import audit_history, is_constant
from fluewatch.studies.audit_detail import audit_result
from fluewatch.studies.gas import Rates, firing_slices
from fluewatch.studies.measures.operation import Operation
from fluewatch.studies.measures.tuning import DELAY, delay_lengths_s
from fluewatch.studies.option_totals import ExchangerDesign, OptionTotals
from fluewatch.studies.valuation import HourlySaving, Valuation, has_prices
from fluewatch.studies.waste_heat import DEW_POINT_MARGIN_K, WasteHeat, waste_heat
from fluewatch.studies.wording import celsius, per_cent
from fluewatch.studies.year import firing_hours_per_year

_SHORT_HISTORY = 28 * DAY
_SHORTEST_WINDOW = timedelta(minutes=1)  # bounds the rows of a year
_LEAST_COVERAGE = 0.1  # of the firing time
_GOOD_COVERAGE = 0.95


class OptionResult(Valuation):
    name: str
    kind: str
    rank: int | None = None
    is_suggested: bool
    refused: str | None
    notes: list[str] = Field(default_factory=list)
    coverage: Share = None
    fuel_saving_fraction: Share = None
    stack_temp_c: Figure = None
    exchangers: list[ExchangerDesign] = Field(default_factory=list)


class Savings(Result):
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
    assumptions: list[str]


def history_for_savings(
    plant: Plant,
    name: str,
    sources: Sources,
    period: tuple[datetime | None, datetime | None] = (None, None),
    progress: Progress | None = None,
) -> History:
    """A furnace's constants, or its history in windows of a minute or more."""
    furnace = plant.furnaces[name]
    if is_constant(furnace):
        return audit_history(plant, name)
    coarser = furnace.model_copy(update={"window": max(furnace.window, _SHORTEST_WINDOW)})
    plant = plant.model_copy(update={"furnaces": {name: coarser}})
    return read_history(plant, name, sources, *period, keep_windows=True, progress=progress)


def savings(history: History) -> Savings:
    """Rows may be windows or hours. Only windows show delays, and the limits of each moment."""
    furnace, windows = history.furnace, history.ledger.windows
    options = furnace.options or low_cost_measures(furnace) if furnace.fuels else ()
    all_totals = {option.name: OptionTotals(parts_of(option, options)) for option in options}
    if any(isinstance(option, TurnDown) for option in options) and len(windows):
        delays = pl.Series(DELAY, delay_lengths_s(windows) * windows["firing_s"].to_numpy())
        windows = windows.with_columns(delays)
    with np.errstate(invalid="ignore", divide="ignore"):
        for rows in firing_slices(windows) if options else ():
            measured = Operation.as_run(history, Rates.of(rows.collect(), history.diagnosis))
            for totals in all_totals.values():
                totals.add(measured)
    hours, firing_s = firing_hours_per_year(history), float(windows["firing_s"].sum())
    results = _ranked([_option(option, all_totals, history, hours, firing_s) for option in options])
    is_dated, prices = not is_constant(furnace), furnace.economics
    fuel_j = float(windows["fuel_j"].sum()) if firing_s and furnace.fuels else math.nan
    return Savings(
        start=local_iso(history.start, history.zone) if is_dated else None,
        end=local_iso(history.end, history.zone) if is_dated else None,
        timezone=history.zone.key,
        currency=prices.currency,
        operating_hours=hours,
        discount_rate=prices.discount_rate,
        lifetime_years=prices.lifetime_years,
        fuel_gj_per_year=ratio(fuel_j, firing_s) * hours * S_PER_H / J_PER_GJ,
        options=results,
        waste_heat=waste_heat(history),
        assumptions=_assumptions(history, hours, results),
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


def _option(
    option: Option,
    all_totals: dict[str, OptionTotals],
    history: History,
    hours: float,
    firing_s: float,
) -> OptionResult:
    totals, furnace = all_totals[option.name], history.furnace
    parts, seconds = [part.option for part in totals.parts], totals.sums["s"]
    coverage = min(ratio(seconds, firing_s), 1.0)
    refusal, notes = _judged(totals, all_totals)
    if not any(part.refusal for part in totals.parts) and not coverage >= _LEAST_COVERAGE:
        refusal = _lacking(history, firing_s)
    saves_fuel = parts[0].stage < WasteHeatBoiler.stage
    if (
        not refusal
        and saves_fuel
        and totals.sums["fuel_saved_j"] <= 0
        and not any(totals.made.values())
    ):
        refusal = "At these readings it saves no fuel."
    sums = {name: totals.sums[name] for name in ("fuel_saved_j", "co2_saved_kg") if saves_fuel}
    saving = HourlySaving.of(
        {} if refusal else {name: total / seconds for name, total in (sums | totals.made).items()},
        furnace.economics,
    )
    investments = [part.investment for part in parts]
    investment = option.investment
    if investment is None and None not in investments:
        investment = sum(each or 0.0 for each in investments)
    running_cost = option.running_cost
    if running_cost is None:
        running_cost = sum(part.running_cost or 0.0 for part in parts)
    valuation = saving.figures(hours, investment, running_cost, furnace.economics)
    found = partial(
        OptionResult,
        name=option.name,
        kind=option.kind,
        is_suggested=not furnace.options,
        refused=refusal,
        **dict(valuation),
    )
    if refusal:
        return found()
    if coverage < _GOOD_COVERAGE:
        notes.append(
            f"Worked out on the {per_cent(coverage)} of the firing time that has the data."
        )
    sized = (
        p.sizing.figures(p.option, seconds) for p in totals.parts if isinstance(p.option, Exchanger)
    )
    return found(
        notes=notes + saving.notes,
        coverage=coverage,
        fuel_saving_fraction=totals.sums["fuel_saved_j"] / totals.sums["fuel_j"],
        stack_temp_c=celsius(totals.stack_k(furnace.reference_k)),
        exchangers=[figures for figures in sized if figures],
    )


def _judged(
    totals: OptionTotals, all_totals: dict[str, OptionTotals]
) -> tuple[str | None, list[str]]:
    """A part that works alone but is starved by the others is held back, and refuses nothing."""
    if len(totals.parts) == 1:
        return totals.parts[0].judged(totals.sums["fuel_j"])
    refusals, notes = [], []
    for part in totals.parts:
        name = part.option.name
        refusal, own_notes = part.judged(totals.sums["fuel_j"])
        if refusal and _judged(all_totals[name], all_totals)[0]:
            refusals.append(f"{name}: {refusal}")
        notes += [f"{name}: {note}" for note in own_notes]
    return " ".join(refusals) or None, notes


def _lacking(history: History, firing_s: float) -> str:
    if not firing_s:
        return "The furnace did not fire in the period."
    needed = ("flue_temp_furnace", "air_temp_hot", "flue_temp_stack")
    lacking = [note.signal for note in missing(history.furnace, ()) if note.signal in needed]
    if not (history.furnace.has_air_meter or history.furnace.signals.o2_furnace):
        lacking.append("air_flow or signals.o2_furnace")
    if lacking:
        return f"It cannot be worked out without signals.{lacking[0]}."
    return "The readings that it needs are unknown for nearly all of the period."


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


def _assumptions(history: History, hours: float, results: Sequence[OptionResult]) -> list[str]:
    furnace, windows = history.furnace, history.ledger.windows
    prices, is_dated = furnace.economics, not is_constant(furnace)
    known_s = float(windows["known_s"].sum())
    is_hourly = (windows["known_s"] > furnace.window.total_seconds() + 1).any()
    standing = [f for f in history.diagnosis.findings if f.until is None]
    applies = {
        "The furnace needs the same heat at the same flue gas temperature, and all its fuels "
        "fall in proportion. Net heating value.": True,
        "No prices are given in economics, so there is no money.": not has_prices(prices),
        "Nothing is given by the year without economics.operating_hours.": math.isnan(hours),
        f"A year has {hours:,.0f} hours of firing, as in this history; economics.operating_hours "
        "overrides that.": not prices.operating_hours and math.isfinite(hours),
        f"The year is scaled from only {known_s / DAY.total_seconds():.1f} days of data.": (
            is_dated and known_s < _SHORT_HISTORY.total_seconds()
        ),
        "Worked out hour by hour, so a limit that holds for minutes is missed; "
        "`fluewatch savings` works window by window.": is_hourly,
        f"NPV and IRR are for {prices.lifetime_years:g} years, and NPV at a discount rate of "
        f"{per_cent(prices.discount_rate)}.": any(r.npv is not None for r in results),
        f"Gas is kept {DEW_POINT_MARGIN_K:g} K above its dew point. An acid dew point needs "
        f"sulphur in the fuel's analysis, and takes {per_cent(SO3_SHARE)} of it as SO3.": True,
        "The diagnosis has a standing finding that may bear on these figures: "
        + " ".join(finding.summary for finding in standing): standing,
        "It began inside the period, so options are measured against a mix of before and after; "
        "start the period later to measure them against the furnace as it is now.": any(
            finding.since > history.start for finding in standing
        ),
    }
    doubts = [] if is_dated else audit_result(history).warnings
    return [*doubts, *(note for note, is_true in applies.items() if is_true)]
