"""One furnace's statement of a month or a week, from its ledger."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import polars as pl
from pydantic import Field

from fluewatch.diagnosis.columns import between
from fluewatch.diagnosis.fuel_use.drivers import driver_rows
from fluewatch.diagnosis.fuel_use.model import FuelModel, NoModelError
from fluewatch.engine.clock import HOUR
from fluewatch.engine.ledger import heat_by_fuel_j
from fluewatch.engine.periods import local_period
from fluewatch.errors import NoDataError
from fluewatch.fuel_use.expected import model_of
from fluewatch.fuel_use.gaps import FuelGap, gaps_in, rows_in
from fluewatch.fuel_use.monthly import WHOLE, earlier_settings_hours
from fluewatch.fuel_use.records import Records
from fluewatch.fuel_use.statements.settings import StatementSettings, Stretch
from fluewatch.fuel_use.statements.totals import (
    FuelLine,
    Origin,
    StatementTotals,
    Traced,
    of_all,
    ratio_or_none,
    summed_lines,
    totals_of,
)
from fluewatch.fuel_use.study import healthy_span
from fluewatch.physics.numeric import MOL_PER_NM3, UNKNOWN
from fluewatch.plant import units
from fluewatch.plant.fuels import FuelSettings
from fluewatch.result import Period, number
from fluewatch.results.figures import FIGURES, J_PER_GJ, KG_PER_T
from fluewatch.results.fuel_price import measured_heating_value_j
from fluewatch.results.history import History
from fluewatch.results.sums import whole_sums
from fluewatch.store.spans import Span, clipped
from fluewatch.text import percent, span_text

# By a fuel's unit: the statement's, and how many of the fuel's are in one.
UNITS = {"mol": ("Nm3", MOL_PER_NM3), "kg": ("kg", 1.0)}
_J_PER_MJ, _T_PER_TJ = 1e6, 1e9  # the second is one kg/J
_Source = tuple[Origin, str]


class Statement(StatementTotals):
    gaps: list[FuelGap]
    from_store: list[Period] = Field(description="Time that a command's sources lacked")
    notes: list[str]


@dataclass(frozen=True)
class Statements:
    """Makes those of any span at which the history's rows break."""

    records: Records
    history: History
    stored_settings: Mapping[str, str]
    _models: dict[Span, FuelModel | str] = field(default_factory=dict)

    @cached_property
    def settings(self) -> StatementSettings:
        return StatementSettings(self.records.plant, self.history, self.stored_settings)

    def of(self, start: datetime, end: datetime) -> Statement:
        history, zone = self.history, self.history.zone
        rows, gaps = rows_in(history, start, end), gaps_in(history, start, end)
        fuels = summed_lines(
            line
            for stretch in self.settings.stretches(start, end)
            for line in _lines(
                stretch, *(_own(each, stretch, start) for each in (rows, gaps.bridged))
            )
        )
        days, notes = self.judged_days(start, end)
        expected_gj, actual_gj = (
            float(days[name].sum()) / J_PER_GJ if len(days) else None
            for name in ("expected_j", "fuel_j")
        )
        totals = totals_of(
            local_period((start, end), zone),
            ((end - start) / HOUR, gaps.unknown_hours),
            fuels,
            history.furnace.economics.currency,
            _product(whole_sums(rows, history.diagnosis, (start, end)), fuels),
            (expected_gj, actual_gj),
        )
        if any(then.economics.co2_price_per_kg for *_, then in history.furnace.over(start, end)):
            notes.append("The cost includes the CO2 at its price, which a fuel invoice may not.")
        if hours := earlier_settings_hours(history, start, end):
            notes.append(
                f"{span_text(hours * 3600)} were stored with earlier settings, and keep their "
                "analysis and heating value. `fluewatch backfill` applies the current ones."
            )
        return Statement(
            **dict(totals),
            gaps=gaps.listed,
            from_store=[local_period(s, zone) for s in clipped(history.from_store, start, end)],
            notes=[*coverage_notes(totals), *notes],
        )

    def judged_days(self, start: datetime, end: datetime) -> tuple[pl.DataFrame, list[str]]:
        """Each with its fuel and the expected; and what is to be said of them."""
        model, rows = self._model(end), rows_in(self.history, start, end)
        if isinstance(model, str) or rows.is_empty():
            return pl.DataFrame(), [f"There is no expected fuel: {model}."] * bool(len(rows))
        days = model.judged_days(driver_rows(rows), start)
        outside = days["is_outside"].sum()
        note = f"Expected fuel is unsure on {outside} of the days: the baseline had no such load."
        return days, [note] * bool(outside)

    def _model(self, end: datetime) -> FuelModel | str:
        """Or why there is none."""
        if (span := healthy_span(self.history.furnace, end)) is None:
            return "it needs a healthy_period that has ended"
        if span not in self._models:
            try:
                model = model_of(self.records.by_month(span, with_diagnosis=False))
                self._models[span] = model.fault or model
            except NoModelError as error:
                self._models[span] = str(error)
            except NoDataError:
                self._models[span] = "the healthy_period has no data"
        return self._models[span]


def coverage_notes(totals: StatementTotals) -> list[str]:
    if totals.known_share >= WHOLE:
        return []
    return [
        f"The totals cover only {percent(totals.known_share)} of the time. The fuel of the "
        "rest is not known, and is not filled in."
    ]


def _own(rows: pl.DataFrame, stretch: Stretch, first: datetime) -> pl.DataFrame:
    since = stretch.start - HOUR * (stretch.start == first)
    return between(rows, since, stretch.end)


def _product(
    sums: Mapping[str, float], fuels: list[FuelLine]
) -> tuple[float | None, float | None, float | None]:
    if (product_t := number(FIGURES["product_t"].of(sums))) is None:
        return None, None, None
    burnt = [line for line in fuels if line.net_gj]
    per_gj = ratio_or_none(
        of_all(each.co2_t for each in burnt), of_all(each.net_gj for each in burnt)
    )
    fuel_gj = sums["product_fuel_j"] / J_PER_GJ
    return product_t, fuel_gj, fuel_gj and (None if per_gj is None else per_gj * fuel_gj)


def _lines(stretch: Stretch, rows: pl.DataFrame, bridged: pl.DataFrame) -> list[FuelLine]:
    metered_j, bridged_j = heat_by_fuel_j(rows), heat_by_fuel_j(bridged)
    lines = []
    for name in dict.fromkeys([*(fuel.name for fuel in stretch.furnace.fuels), *metered_j]):
        if then := stretch.fuel_then(name):
            is_known = name in metered_j or name in bridged_j
            across_j = bridged_j.get(name, 0.0) if is_known else UNKNOWN
            fuel = then[0].model_copy(update={"name": name})
            heat_j = metered_j.get(name, 0.0) + across_j, across_j
            lines.append(_line(stretch, fuel, then[1], rows, *heat_j))
    return lines


def _line(
    stretch: Stretch,
    fuel: FuelSettings,
    tags: set[str],
    rows: pl.DataFrame,
    net_j: float,
    bridged_j: float,
) -> FuelLine:
    """`fuel` is as the ledger took it. Its price and its factor are those of today's plant file."""
    now, economics = stretch.fuel_now(fuel.name), stretch.furnace.economics
    measured_j = measured_heating_value_j(fuel, rows)
    per_unit_j = measured_j or fuel.nominal_heating_value_j
    of_heating_value = _heating_value_source(fuel)
    # History that was stored without amounts has the heat alone.
    is_unknown = of_heating_value[0] == "measured" and not measured_j and net_j != 0
    amount = UNKNOWN if is_unknown else net_j / per_unit_j
    gross_j = net_j * float(fuel.analysed.gross_from_net_j(per_unit_j)) / per_unit_j
    co2_kg, of_factor = net_j * fuel.co2_kg_per_j, _analysis_source(fuel)
    if now and now.emission_factor:
        co2_kg = now.prescribed_co2_kg(amount, net_j, gross_j)
        of_factor = "stated", f"emission_factor {now.emission_factor.text}"
    own_price = now.price_per_j(per_unit_j) if now else None
    price = economics.fuel_price_per_j if own_price is None else float(own_price)
    cost = net_j and net_j * (UNKNOWN if price is None else price)
    if economics.co2_price_per_kg:
        cost += co2_kg * economics.co2_price_per_kg
    of_quantity: _Source = ("measured", ", ".join(sorted(tags))) if tags else ("stated", "flow")
    if now and now.flow and now.flow.measure is units.POWER and of_quantity[0] == "measured":
        of_quantity = of_heating_value[0], f"the heat by {of_quantity[1]}"
    unit, per_shown = UNITS[fuel.analysed.unit]
    shown_j = UNKNOWN if is_unknown and net_j > 0 else per_unit_j * per_shown
    return FuelLine(
        fuel=fuel.name,
        quantity=_traced(amount / per_shown, unit, of_quantity),
        heating_value=_traced(shown_j / _J_PER_MJ, f"MJ/{unit}", of_heating_value),
        factor=_traced(ratio_or_none(co2_kg, net_j, _T_PER_TJ), "t/TJ", of_factor),
        net_gj=net_j / J_PER_GJ,
        gross_gj=gross_j / J_PER_GJ,
        bridged_gj=bridged_j / J_PER_GJ,
        co2_t=co2_kg / KG_PER_T,
        cost=cost,
    )


def _traced(value: float | None, unit: str, source: _Source) -> Traced:
    return Traced(value=value, unit=unit, origin=source[0], basis=[source[1]])


def _analysis_source(fuel: FuelSettings) -> _Source:
    return ("typical", f"preset {fuel.preset}") if fuel.preset else ("stated", "the analysis")


def _heating_value_source(fuel: FuelSettings) -> _Source:
    if (signal := fuel.heating_value) and signal.tag_names:
        return "measured", ", ".join(signal.tag_names)
    if signal:
        key = "gross_heating_value" if fuel.gross_heating_value else "net_heating_value"
        return "stated", f"{key} {signal.value:g} {signal.unit}"
    if fuel.mass_composition:
        return "typical", "estimated from the analysis"
    return _analysis_source(fuel)
