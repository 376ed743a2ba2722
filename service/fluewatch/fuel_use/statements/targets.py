"""The year to date against its targets."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from pydantic import Field

from fluewatch.engine.clock import HOUR
from fluewatch.engine.periods import month_span
from fluewatch.fuel_use.statements.totals import (
    StatementTotals,
    of_all,
    ratio_or_none,
    share_over,
    summed,
)
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Figure, Result, Share
from fluewatch.results.figures import J_PER_GJ, KG_PER_T

TARGETED = ("gj_per_t", "co2_kg_per_t", "cost")  # keys of `StatementTotals`


class AgainstTarget(Result):
    target: float = Field(description="A cost is the year's, shared by the time that is known")
    actual: Figure
    deviation: Share


class YearToDate(StatementTotals):
    """Closed months count as they were closed."""

    targets: dict[str, AgainstTarget]


def targets_for(
    furnace: Furnace | None, totals: StatementTotals, zone: ZoneInfo
) -> dict[str, float]:
    """By the figure's key, for the year in which the totals begin."""
    year = datetime.fromisoformat(totals.start).year
    own = next((t for t in furnace.yearly_targets if t.year == year), None) if furnace else None
    if own is None:
        return {}
    year_h = (month_span(f"{year}-12", zone)[1] - month_span(f"{year}-01", zone)[0]) / HOUR
    values = (
        own.fuel_j_per_kg and own.fuel_j_per_kg * KG_PER_T / J_PER_GJ,
        own.co2_kg_per_kg and own.co2_kg_per_kg * KG_PER_T,
        own.cost and own.cost * (totals.hours - totals.unknown_hours) / year_h,
    )
    return {key: value for key, value in zip(TARGETED, values, strict=True) if value is not None}


def against(totals: StatementTotals, targets: dict[str, float]) -> YearToDate:
    found = {}
    for key, target in targets.items():
        deviation = share_over(actual := getattr(totals, key), target)
        found[key] = AgainstTarget(target=target, actual=actual, deviation=deviation)
    return YearToDate(
        **{key: getattr(totals, key) for key in StatementTotals.model_fields}, targets=found
    )


def site_to_date(furnaces: Sequence[YearToDate]) -> YearToDate:
    """It has a target where each furnace that counts has one. Ratios are weighted by tonnes."""
    totals, targets = summed(furnaces), {}
    has_one_currency = len({each.currency for each in furnaces if each.total_fuel_gj}) == 1
    for key in (key for key in TARGETED if key != "cost" or has_one_currency):
        weights = [
            each.total_fuel_gj and 1.0 if key == "cost" else each.product_t for each in furnaces
        ]
        total = of_all(
            weight * each.targets[key].target if key in each.targets else None
            for each, weight in zip(furnaces, weights, strict=True)
            if weight
        )
        if target := (total if key == "cost" else ratio_or_none(total, totals.product_t)):
            targets[key] = target
    return against(totals, targets)
