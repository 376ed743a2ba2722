"""An option's fuel, steam, heat and power as CO2 and money, by the hour and by the year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fluewatch.physics.gases import OXYGEN
from fluewatch.physics.numeric import UNKNOWN, Value
from fluewatch.plant.economics import Economics
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Figure, Result, Share, number
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H, ratio
from fluewatch.studies.economics import Appraisal, SensitivityCase, appraise, sensitivity
from fluewatch.studies.measures.operation import Operation

# By name: which of an option's totals count, and the value of one of their units, if known.
Factors = Mapping[str, tuple[tuple[str, ...], float | None]]

# Each is followed by a fuel's name.
SAVED_OF, _UNPRICED = "fuel_saved_j:", "unpriced_j:"
_POWER = ("power_j", "fan_j")
_AMOUNTS: Factors = {
    "fuel_gj": (("fuel_saved_j",), 1 / J_PER_GJ),
    "steam_t": (("steam_kg",), 1 / KG_PER_T),
    "heat_gj": (("heat_j",), 1 / J_PER_GJ),
    "power_mwh": (_POWER, 1 / 3.6e9),
    "co2_t": (("co2_kg",), 1 / KG_PER_T),
    "oxygen_t": (("oxygen_saved_mol",), -OXYGEN.mass_kg / KG_PER_T),
}
_ROUNDING = 1e-9  # of the fuel


def saved_rates(run: Operation, now: Operation, changes_fuel: bool) -> dict[str, Value]:
    """What `now` saves and makes in a second, beside the furnace as it ran."""
    factor = now.fuel_factor
    # The fan's saving is of the air that leaked at the fuel really burnt.
    rates = {name: rate if name == "fan_j" else rate * factor for name, rate in now.made.items()}
    if not changes_fuel:
        return rates

    def add(name: str, rate: Value) -> None:
        rates[name] = rates[name] + rate if name in rates else rate

    for name, after in now.fuels.items():
        before = run.fuels.get(name) or after * 0.0
        saved_w = before.heat_w - after.heat_w * factor
        add("fuel_saved_j", saved_w)
        add(SAVED_OF + name, saved_w)
        add("co2_saved_kg", saved_w * after.settings.co2_kg_per_j)
        # The furnace's price is not that of a fuel which it has never burnt.
        common = run.furnace.economics.fuel_price_per_j if name in run.fuels else None
        cost_before, cost_after = before.cost_per_s(common), after.cost_per_s(common)
        if cost_before is None or cost_after is None:
            add(_UNPRICED + name, saved_w)
        else:
            add("fuel_money", cost_before - cost_after * factor)
    if np.any(now.oxygen_mol):
        bought_mol = run.oxygen_mol - now.oxygen_mol * factor
        add("oxygen_saved_mol", bought_mol / run.furnace.oxygen_purity)
    return rates


def _co2_factors(terms: Economics) -> Factors:
    return {
        "fuel": (("co2_saved_kg",), 1.0),
        "heat_co2": (("steam_j", "heat_j"), terms.heat_co2_kg_per_j),
        "electricity_co2": (("power_j",), terms.electricity_co2_kg_per_j),
    }


def _prices(terms: Economics) -> Factors:
    return {
        "steam_price": (("boiler_steam_kg",), terms.steam_price_per_kg),
        "heat_price": (("heat_j",), terms.heat_price_per_j),
        "electricity_price": (_POWER, terms.electricity_price_per_j),
        "co2_price": (("co2_kg",), terms.co2_price_per_kg),
        "oxygen_price": (("oxygen_saved_mol",), terms.oxygen_price_per_mol),
    }


# What comes priced already.
_MONEY: Factors = {"fuel_price": (("fuel_money",), 1.0), "own_steam": (("steam_money",), 1.0)}


def has_prices(furnace: Furnace) -> bool:
    prices = [
        furnace.economics.fuel_price_per_j,
        *(price for _, price in _prices(furnace.economics).values()),
        *(fuel.price for fuel in furnace.fuels),
        *(getattr(option, "steam_price_per_kg", None) for option in furnace.options),
    ]
    return any(price is not None for price in prices)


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
    oxygen_t: Figure = None  # bought, beyond what is bought now
    money: Figure = None


class Saving(Appraisal):
    fuel_saving_fraction: Share = None
    per_hour: PerHour
    fuel_gj_per_year: Figure = None
    steam_t_per_year: Figure = None
    heat_gj_per_year: Figure = None
    power_mwh_per_year: Figure = None
    co2_t_per_year: Figure = None
    oxygen_t_per_year: Figure = None


@dataclass(frozen=True)
class Outlay:
    investment: float | None
    running_cost: float  # a year


@dataclass(frozen=True)
class HourlySaving:
    """For each hour of firing."""

    # Only what the option gives: `PerHour`'s keys, and the share of the fuel as "fraction".
    amounts: dict[str, float] = field(default_factory=dict)
    money: dict[str, float] = field(default_factory=dict)  # by the key of the price
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, per_s: Mapping[str, float], furnace: Furnace) -> "HourlySaving":
        """From the mean rates. A rate that is absent is one that this option does not give."""
        given, terms = {name: rate * S_PER_H for name, rate in per_s.items()}, furnace.economics
        co2_kg, uncounted = _valued(given, _co2_factors(terms))
        if co2_kg:
            given["co2_kg"] = sum(co2_kg.values())
        money, unpriced = _valued(given, {**_prices(terms), **_MONEY})
        # Each price that is lacking, and whether it is that of something to be bought.
        lacking = {
            f"economics.{key}": key == "oxygen_price" and given["oxygen_saved_mol"] < 0
            for key in unpriced
            if key != "co2_price"
        }
        own = {fuel.name for fuel in furnace.fuels}
        for key, saved_j in given.items():
            name = key.removeprefix(_UNPRICED)
            if key != name and abs(saved_j) > _ROUNDING * given["fuel_j"]:
                price = f"a price for {name}"
                lacking[f"economics.fuel_price or {price}" if name in own else price] = saved_j < 0
        costs = [key for key, is_bought in lacking.items() if is_bought]
        notes, warnings = [], []
        if money and lacking and not costs:
            warnings.append(
                "The saving in money is too low, and the payback too long: a part of the saving "
                f"has no price. Give {', and '.join(lacking)}."
            )
        elif lacking and has_prices(furnace):
            part = "has a cost that needs" if costs else "needs"
            notes.append(f"No money is given, because it {part} {' and '.join(costs or lacking)}.")
        if uncounted:
            notes.append(
                "Part of the CO2 is not counted, because it needs "
                f"economics.{' or '.join(uncounted)}."
            )
        amounts = _valued(given, _AMOUNTS)[0]
        amounts["fraction"] = ratio(given.get("fuel_saved_j", 0.0), given["fuel_j"])
        if money and not costs:
            amounts["money"] = sum(money.values())
        return cls(amounts, money, notes, warnings)

    def _per_year(self, hours: float, outlay: Outlay, fuel_price: float = 1.0) -> float:
        more = self.money.get("fuel_price", 0.0) * (fuel_price - 1)
        return (self.amounts.get("money", UNKNOWN) + more) * hours - outlay.running_cost

    def figures(self, hours: float, outlay: Outlay, terms: Economics) -> Saving:
        hourly = {name: x for name, x in self.amounts.items() if name != "fraction"}
        return Saving(
            fuel_saving_fraction=self.amounts.get("fraction"),
            per_hour=PerHour(**hourly),
            **{f"{name}_per_year": x * hours for name, x in hourly.items() if name != "money"},
            **dict(appraise(outlay.investment, number(self._per_year(hours, outlay)), terms)),
        )

    def sensitivity(self, hours: float, outlay: Outlay, terms: Economics) -> list[SensitivityCase]:
        if not math.isfinite(self._per_year(hours, outlay)):
            return []
        saving_if = {
            "fuel_price": lambda factor: self._per_year(hours, outlay, factor),
            "operating_hours": lambda factor: self._per_year(hours * factor, outlay),
        }
        return sensitivity(outlay.investment, saving_if, terms, hours)
