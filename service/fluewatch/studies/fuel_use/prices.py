"""An amount of fuel as heat, CO2 and money."""

from dataclasses import dataclass

from fluewatch.physics.numeric import UNKNOWN
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, ratio
from fluewatch.results.history import History
from fluewatch.results.result import Figure, Result


class FuelAmount(Result):
    fuel_gj: Figure
    co2_t: Figure
    money: Figure


@dataclass(frozen=True)
class FuelPrice:
    """Of a period's own mix of fuels. The money includes the CO2, if that has a price."""

    co2_kg_per_j: float
    money_per_j: float

    @classmethod
    def of(cls, history: History) -> "FuelPrice":
        windows, prices = history.ledger.windows, history.furnace.economics
        if "co2_kg" not in windows.columns:
            return cls(UNKNOWN, UNKNOWN)
        co2_kg_per_j = ratio(*windows.drop_nulls("co2_kg").select("co2_kg", "fuel_j").sum().row(0))
        if prices.fuel_price_per_j is None:
            return cls(co2_kg_per_j, UNKNOWN)
        co2_money = co2_kg_per_j * (prices.co2_price_per_kg or 0.0)
        return cls(co2_kg_per_j, prices.fuel_price_per_j + co2_money)

    def amount(self, heat_j: float) -> FuelAmount:
        return FuelAmount(
            fuel_gj=heat_j / J_PER_GJ,
            co2_t=heat_j * self.co2_kg_per_j / KG_PER_T,
            money=heat_j * self.money_per_j,
        )
