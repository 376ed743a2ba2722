"""A statement's figures, and their sums over stretches, months and furnaces."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, get_args

from pydantic import Field

from fluewatch.physics.numeric import UNKNOWN
from fluewatch.result import Figure, Period, Result, number
from fluewatch.results.figures import KG_PER_T, ratio

Origin = Literal["measured", "stated", "typical"]  # from the surest
_PER_THOUSAND = 1e3  # MJ in a GJ, and GJ in a TJ


class Traced(Result):
    value: Figure
    unit: str
    origin: Origin = Field(description="The least sure, if it has several")
    basis: list[str] = Field(description="The tags or settings that it comes from")


class FuelLine(Result):
    """quantity × heating_value × factor = co2_t. Each includes what is bridged."""

    fuel: str
    quantity: Traced
    heating_value: Traced = Field(description="Net")
    factor: Traced = Field(description="CO2 for each unit of net heat")
    net_gj: Figure
    gross_gj: Figure
    bridged_gj: Figure
    co2_t: Figure
    cost: Figure = Field(description="With the CO2, if that has a price")


class StatementTotals(Period):
    hours: float = Field(description="Of all its furnaces together")
    unknown_hours: float = Field(description="In which not even a counter knows the fuel")
    fuels: list[FuelLine]
    fuel_gj: Figure
    bridged_gj: Figure
    total_fuel_gj: Figure
    gross_gj: Figure
    co2_t: Figure
    cost: Figure
    currency: str | None
    product_t: Figure
    product_fuel_gj: Figure = Field(description="In the time in which the product was known")
    product_co2_t: Figure = Field(description="The same share of the CO2")
    gj_per_t: Figure
    co2_kg_per_t: Figure
    expected_gj: Figure
    actual_gj: Figure = Field(description="In the days for which there is an expected fuel")

    @property
    def known_share(self) -> float:
        return 1 - self.unknown_hours / self.hours

    @property
    def over_expected(self) -> float | None:
        return share_over(self.actual_gj, self.expected_gj)


def ratio_or_none(part: float | None, whole: float | None, factor: float = 1.0) -> float | None:
    return None if part is None or whole is None else number(ratio(factor * part, whole))


def share_over(actual: float | None, reference: float | None) -> float | None:
    share = ratio_or_none(actual, reference)
    return None if share is None else share - 1


def of_all(values: Iterable[float | None]) -> float | None:
    """Unknown if one is, or if there are none."""
    found = [UNKNOWN if each is None else each for each in values]
    return number(sum(found)) if found else None


def of_known(values: Iterable[float | None]) -> float | None:
    return of_all(each for each in values if each is not None)


def summed_lines(lines: Iterable[FuelLine]) -> list[FuelLine]:
    """One for each fuel."""
    by_fuel: dict[tuple[str, str], list[FuelLine]] = {}
    for line in lines:
        by_fuel.setdefault((line.fuel, line.quantity.unit), []).append(line)
    return [_summed_line(each) if each[1:] else each[0] for each in by_fuel.values()]


def _summed_line(lines: Sequence[FuelLine]) -> FuelLine:
    known = [line for line in lines if line.net_gj is not None]
    lines = [line for line in known if line.net_gj] or (known or lines)[-1:]
    keys = "net_gj", "gross_gj", "bridged_gj", "co2_t", "cost"
    sums = {key: of_all(getattr(line, key) for line in lines) for key in keys}
    quantity = of_all(line.quantity.value for line in lines)

    def traced(key: str, value: float | None) -> Traced:
        parts: list[Traced] = [getattr(line, key) for line in lines]
        return Traced(
            value=value if parts[1:] else parts[0].value,
            unit=parts[0].unit,
            origin=max((each.origin for each in parts), key=get_args(Origin).index),
            basis=list(dict.fromkeys(text for each in parts for text in each.basis)),
        )

    return FuelLine(
        fuel=lines[0].fuel,
        quantity=traced("quantity", quantity),
        heating_value=traced(
            "heating_value", ratio_or_none(sums["net_gj"], quantity, _PER_THOUSAND)
        ),
        factor=traced("factor", ratio_or_none(sums["co2_t"], sums["net_gj"], _PER_THOUSAND)),
        **sums,
    )


def totals_of(
    period: Period,
    hours: tuple[float, float],
    fuels: list[FuelLine],
    currency: str | None,
    product: tuple[float | None, float | None, float | None],
    against: tuple[float | None, float | None],
) -> StatementTotals:
    """`hours`: all, unknown. `product`: tonnes, their GJ and CO2. `against`: expected, actual."""
    known = [line for line in fuels if line.net_gj is not None]
    total_gj, bridged_gj, gross_gj, co2_t, cost = (
        of_all(getattr(line, key) for line in known)
        for key in ("net_gj", "bridged_gj", "gross_gj", "co2_t", "cost")
    )
    return StatementTotals(
        start=period.start,
        end=period.end,
        hours=hours[0],
        unknown_hours=hours[1],
        fuels=fuels,
        fuel_gj=None if total_gj is None else total_gj - (bridged_gj or 0.0),
        bridged_gj=bridged_gj,
        total_fuel_gj=total_gj,
        gross_gj=gross_gj,
        co2_t=co2_t,
        cost=cost,
        currency=currency,
        product_t=product[0],
        product_fuel_gj=product[1],
        product_co2_t=product[2],
        gj_per_t=ratio_or_none(product[1], product[0]),
        co2_kg_per_t=ratio_or_none(product[2], product[0], KG_PER_T),
        expected_gj=against[0],
        actual_gj=against[1],
    )


def summed(parts: Sequence[StatementTotals]) -> StatementTotals:
    """Of months, or of furnaces. Money in two currencies is unknown."""
    currencies = {each.currency for each in parts if each.cost}
    fuels = summed_lines(line for each in parts for line in each.fuels)
    if len(currencies) > 1:
        fuels = [line.model_copy(update={"cost": None}) for line in fuels]
    making = [each for each in parts if each.product_t is not None]
    return totals_of(
        Period(
            start=min((each.start for each in parts), key=datetime.fromisoformat),
            end=max((each.end for each in parts), key=datetime.fromisoformat),
        ),
        (sum(each.hours for each in parts), sum(each.unknown_hours for each in parts)),
        fuels,
        None if len(currencies) > 1 else next(iter(currencies), parts[0].currency),
        (
            of_all(each.product_t for each in making),
            of_all(each.product_fuel_gj for each in making),
            of_all(each.product_co2_t for each in making),
        ),
        (of_known(each.expected_gj for each in parts), of_known(each.actual_gj for each in parts)),
    )
