"""An option's fuel, steam, heat and power as CO2 and money, by the hour and by the year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from fluewatch.physics.numeric import UNKNOWN
from fluewatch.plant.economics import Economics
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H
from fluewatch.results.result import Figure, Result, number
from fluewatch.studies.economics import Appraisal, SensitivityCase, appraise, sensitivity

# By name: which of an option's totals count, and the value of one of their units, if known.
Factors = Mapping[str, tuple[tuple[str, ...], float | None]]

_POWER = ("power_j", "fan_j")
_AMOUNTS: Factors = {
    "fuel_gj": (("fuel_saved_j",), 1 / J_PER_GJ),
    "steam_t": (("steam_kg", "condensed_kg"), 1 / KG_PER_T),
    "heat_gj": (("heat_j",), 1 / J_PER_GJ),
    "power_mwh": (_POWER, 1 / 3.6e9),
    "co2_t": (("co2_kg",), 1 / KG_PER_T),
}


def _co2_factors(terms: Economics) -> Factors:
    return {
        "fuel": (("co2_saved_kg",), 1.0),
        "heat_co2": (("steam_j", "heat_j"), terms.heat_co2_kg_per_j),
        "electricity_co2": (("power_j",), terms.electricity_co2_kg_per_j),
    }


def _prices(terms: Economics) -> Factors:
    return {
        "fuel_price": (("fuel_saved_j",), terms.fuel_price_per_j),
        "steam_price": (("steam_kg",), terms.steam_price_per_kg),
        "heat_price": (("heat_j",), terms.heat_price_per_j),
        "electricity_price": (_POWER, terms.electricity_price_per_j),
        "co2_price": (("co2_kg",), terms.co2_price_per_kg),
    }


def has_prices(terms: Economics) -> bool:
    return any(price is not None for _, price in _prices(terms).values())


def _valued(given: Mapping[str, float], factors: Factors) -> tuple[dict[str, float], list[str]]:
    """What is given times its factor; and the factors that are needed but unknown."""
    values, lacking = {}, []
    for key, (names, factor) in factors.items():
        if amounts := [given[name] for name in names if name in given]:
            if factor is None:
                lacking.append(key)
            else:
                values[key] = sum(amounts) * factor
    return values, lacking


class PerHour(Result):
    """For each hour of firing. Null if the option gives none, or if it is unknown."""

    fuel_gj: Figure = None
    steam_t: Figure = None
    heat_gj: Figure = None
    power_mwh: Figure = None
    co2_t: Figure = None
    money: Figure = None


class Valuation(Appraisal):
    per_hour: PerHour
    fuel_gj_per_year: Figure = None
    steam_t_per_year: Figure = None
    heat_gj_per_year: Figure = None
    power_mwh_per_year: Figure = None
    co2_t_per_year: Figure = None
    investment: float | None
    sensitivity: list[SensitivityCase]


@dataclass(frozen=True)
class HourlySaving:
    """For each hour of firing."""

    amounts: dict[str, float]  # only those that the option gives
    money: dict[str, float]  # by the key of the price; only what has a price
    notes: list[str]

    @classmethod
    def of(cls, per_s: Mapping[str, float], terms: Economics) -> "HourlySaving":
        """From the mean rates. A rate that is absent is one that this option does not give."""
        given = {name: rate * S_PER_H for name, rate in per_s.items()}
        co2_kg, uncounted = _valued(given, _co2_factors(terms))
        if co2_kg:
            given["co2_kg"] = sum(co2_kg.values())
        money, unpriced = _valued(given, _prices(terms))
        unpriced = [key for key in unpriced if key != "co2_price" and has_prices(terms)]
        notes = [
            f"Left out of the {what}: what needs economics.{' or '.join(keys)}."
            for what, keys in (("money", unpriced), ("CO2", uncounted))
            if keys
        ]
        return cls(_valued(given, _AMOUNTS)[0], money, notes)

    def figures(
        self, hours: float, investment: float | None, running_cost: float, terms: Economics
    ) -> Valuation:
        money = sum(self.money.values()) if self.money else UNKNOWN
        fuel_money = self.money.get("fuel_price", 0.0)

        def saving(*, fuel_price: float = 1.0, more_hours: float = 1.0) -> float:
            return (money + fuel_money * (fuel_price - 1)) * hours * more_hours - running_cost

        saving_if = {
            "fuel_price": lambda factor: saving(fuel_price=factor),
            "operating_hours": lambda factor: saving(more_hours=factor),
        }
        is_known = math.isfinite(saving())
        return Valuation(
            per_hour=PerHour(**self.amounts, money=money),
            **{f"{name}_per_year": x * hours for name, x in self.amounts.items()},
            investment=investment,
            **dict(appraise(investment, number(saving()), terms)),
            sensitivity=sensitivity(investment, saving_if, terms, hours) if is_known else [],
        )
