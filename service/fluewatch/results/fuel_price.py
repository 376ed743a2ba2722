"""An amount of a period's own mix of fuels as heat, CO2 and money."""

from dataclasses import dataclass

import polars as pl

from fluewatch.engine.clock import EPOCH
from fluewatch.engine.ledger import heat_by_fuel_j, quantity
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.physics.quantities import FUEL_PREFIX, fuel_amount
from fluewatch.plant.fuel_prices import HeatingValues, mean_co2_kg_per_j, money_per_j
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Figure, Result
from fluewatch.results.figures import J_PER_GJ, KG_PER_T
from fluewatch.results.history import History


class FuelAmount(Result):
    fuel_gj: Figure
    co2_t: Figure
    money: Figure


@dataclass(frozen=True)
class FuelPrice:
    """The money includes the CO2, if that has a price."""

    co2_kg_per_j: float
    money_per_j: float

    @classmethod
    def of(cls, history: History, *, as_burnt: bool = False) -> "FuelPrice":
        """Each dated price counts for the fuel that was burnt while it held.

        The CO2 is that which saving the fuel avoids; or `as_burnt`, that which left the stack.
        """
        parts: list[tuple[float, tuple[float, float]]] = []
        for start, end, furnace in history.furnace.over(*history.period):
            since = start if parts else EPOCH  # the first row may start before the period
            parts.append(_of_mix(furnace, history.ledger.between(since, end).windows, as_burnt))
        if len(burnt := [part for part in parts if part[0] > 0]) <= 1:
            return cls(*(burnt or parts)[-1][1])
        total_j = sum(heat_j for heat_j, _ in burnt)
        co2_kg, money = (sum(heat_j * per_j[n] for heat_j, per_j in burnt) for n in (0, 1))
        return cls(co2_kg / total_j, money / total_j)

    def amount(self, heat_j: float) -> FuelAmount:
        return FuelAmount(
            fuel_gj=heat_j / J_PER_GJ,
            co2_t=heat_j * self.co2_kg_per_j / KG_PER_T,
            money=heat_j * self.money_per_j,
        )


def _of_mix(
    furnace: Furnace, rows: pl.DataFrame, as_burnt: bool
) -> tuple[float, tuple[float, float]]:
    """The heat in these rows, and the CO2 and the money for each joule of it."""
    heat_j = sum((by_fuel_j := heat_by_fuel_j(rows)).values())
    co2_kg = mean_co2_kg_per_j(furnace, by_fuel_j)
    if as_burnt and heat_j > 0:
        co2_kg = float(rows["co2_kg"].sum()) / heat_j
    money = money_per_j(furnace, by_fuel_j, measured_heating_values(furnace, rows), co2_kg)
    return heat_j, (UNKNOWN if co2_kg is None else co2_kg, UNKNOWN if money is None else money)


def measured_heating_values(furnace: Furnace, rows: pl.DataFrame) -> HeatingValues:
    return {fuel.name: measured_heating_value_j(fuel, rows) for fuel in furnace.fuels}


def measured_heating_value_j(fuel: FuelSettings, rows: pl.DataFrame) -> float | None:
    """Net, for one unit: the mean in these rows."""
    if not (fuel.heating_value and fuel.heating_value.tag_names):
        return None
    names = FUEL_PREFIX + fuel.name, fuel_amount(fuel.name, fuel.analysed.unit)
    heat_j, amount = rows.select(quantity(rows, name) for name in names).drop_nulls().sum().row(0)
    return float(heat_j / amount) if amount else None
