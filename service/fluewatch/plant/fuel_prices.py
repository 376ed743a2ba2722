"""The price and the CO2 of a furnace's fuels together, for each joule of net heat."""

from collections.abc import Callable, Mapping
from datetime import datetime

from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Furnace

# Net, for one unit, by the name of each fuel that has a tag for it. None is not known.
HeatingValues = Mapping[str, float | None]


def mean_fuel_price_per_j(
    furnace: Furnace, heat_by_fuel: Mapping[str, float], measured_j: HeatingValues | None = None
) -> float | None:
    """A fuel with no `price` has the furnace's. None if one that is burnt has neither."""

    def price_per_j(fuel: FuelSettings) -> float | None:
        own = fuel.price_per_j((measured_j or {}).get(fuel.name))
        return furnace.economics.fuel_price_per_j if own is None else float(own)

    return _mean(furnace, heat_by_fuel, price_per_j)


def money_per_j(
    furnace: Furnace,
    heat_by_fuel: Mapping[str, float],
    measured_j: HeatingValues | None = None,
    co2_kg_per_j: float | None = None,
) -> float | None:
    """The fuels' price, and that of their CO2 if it has one: by default, of what saving avoids."""
    price = mean_fuel_price_per_j(furnace, heat_by_fuel, measured_j)
    if price is None or not (co2_price := furnace.economics.co2_price_per_kg):
        return price
    if co2_kg_per_j is None:
        co2_kg_per_j = mean_co2_kg_per_j(furnace, heat_by_fuel)
    return None if co2_kg_per_j is None else price + co2_price * co2_kg_per_j


def money_over_per_j(
    furnace: Furnace, heat_by_fuel: Mapping[str, float], start: datetime, end: datetime
) -> float | None:
    """Each dated price counts for the share of the period in which it held."""
    total = 0.0
    for since, until, then in furnace.over(start, end):
        if (price := money_per_j(then, heat_by_fuel)) is None:
            return None
        total += price * ((until - since) / (end - start))
    return total if start < end else money_per_j(furnace.until(end), heat_by_fuel)


def mean_co2_kg_per_j(furnace: Furnace, heat_by_fuel: Mapping[str, float]) -> float | None:
    """The CO2 that saving these fuels avoids."""
    return _mean(furnace, heat_by_fuel, lambda fuel: fuel.co2_kg_per_j)


def _mean(
    furnace: Furnace,
    heat_by_fuel: Mapping[str, float],
    of_fuel: Callable[[FuelSettings], float | None],
) -> float | None:
    """Weighted by heat, in any one unit. With no heat, it is known only if all fuels agree."""
    burnt = [fuel for fuel in furnace.fuels if heat_by_fuel.get(fuel.name, 0.0) > 0]
    values = {fuel.name: of_fuel(fuel) for fuel in burnt or furnace.fuels}
    if len(distinct := set(values.values())) == 1:
        return distinct.pop()
    if None in distinct or not burnt:
        return None
    total = sum(heat_by_fuel[name] for name in values)
    return sum(heat_by_fuel[name] * (value or 0.0) for name, value in values.items()) / total
