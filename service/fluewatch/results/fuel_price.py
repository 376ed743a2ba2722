"""An amount of a period's own mix of fuels as heat, CO2 and money."""

from dataclasses import dataclass

from fluewatch.engine.clock import EPOCH
from fluewatch.engine.ledger import heat_by_fuel_j
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.plant.fuel_prices import mean_co2_kg_per_j, money_per_j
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
    def of(cls, history: History) -> "FuelPrice":
        """Each dated price counts for the fuel that was burnt while it held."""
        parts: list[tuple[float, tuple[float, float]]] = []
        for start, end, furnace in history.furnace.over(*history.period):
            since = start if parts else EPOCH  # the first row may start before the period
            by_fuel_j = heat_by_fuel_j(history.ledger.between(since, end).windows)
            parts.append((sum(by_fuel_j.values()), _of_mix(furnace, by_fuel_j)))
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


def _of_mix(furnace: Furnace, by_fuel_j: dict[str, float]) -> tuple[float, float]:
    co2_kg_per_j, money = (
        UNKNOWN if (mean := of_mix(furnace, by_fuel_j)) is None else mean
        for of_mix in (mean_co2_kg_per_j, money_per_j)
    )
    return co2_kg_per_j, money
