"""The leak, fouling and air ingress as they are given out: in plant time and everyday units."""

from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.losses.figures import Cost, Loss
from fluewatch.diagnosis.losses.sizes import ALL_LEAKS, INGRESS
from fluewatch.engine.clock import DAY
from fluewatch.engine.periods import local_iso
from fluewatch.physics.numeric import MOL_PER_NM3, UNKNOWN
from fluewatch.plant.fuel_prices import mean_fuel_price_per_j, money_over_per_j
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Figure, IsoTime, Result, Share
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H

_S_PER_DAY = DAY.total_seconds()
_J_PER_KWH = 3.6e6


class DailyLeakCost(Result):
    fuel_gj: Figure
    low_gj: Figure = None
    high_gj: Figure = None
    fan_kwh: Figure
    co2_t: Figure
    money: Figure
    money_covers: list[str]
    currency: str | None
    is_upper_estimate: bool

    @property
    def money_with_fuel(self) -> float | None:
        """For where `money_covers` is not shown: the fan's or the CO2's would pass for all."""
        return self.money if "fuel" in self.money_covers else None


class CostSoFar(Result):
    """The fuel that it has cost, with its 95 % interval. The money includes the CO2's price."""

    since: IsoTime
    fuel_gj: Figure
    low_gj: Figure
    high_gj: Figure
    money: Figure
    low_money: Figure
    high_money: Figure
    currency: str | None


class Forecast(Result):
    """Over a day of firing so many days ahead, if no new damage comes suddenly."""

    days: int
    fraction: Share
    low: Share
    high: Share


class ReportedLoss(Result):
    """Over the last 24 h of firing, with its 95 % interval. Growth and cost need a finding."""

    where: str | None = Field(None, description="The recuperator")
    fraction: Share = None
    low: Share = None
    high: Share = None
    as_of: IsoTime | None = None
    growth_per_day: Share = None
    growth_low_per_day: Share = None
    growth_high_per_day: Share = None
    forecast: list[Forecast] = Field([])
    cost_per_day: DailyLeakCost | None = None
    cost_so_far: CostSoFar | None = None


class RecuperatorLeak(ReportedLoss):
    """A share of all the air that enters the recuperators."""

    flow_nm3_per_h: Figure = None
    share_of_gas: Share = Field(None, description="By mass, of the flue gas: ASME PTC 4.3")
    reaches_limit: IsoTime | None = None
    reaches_limit_earliest: IsoTime | None = None
    reaches_limit_latest: IsoTime | None = Field(None, description="Null: beyond three years")


class ReportedLeak(RecuperatorLeak):
    """The share of the air lost over the last 24 h of firing, with its 95 % interval."""

    has_baseline: bool | None = None
    witnesses: dict[str, Share] | None = None
    limit: float
    recuperators: list[RecuperatorLeak] = Field([], description="If they can be told apart")


def reported_leak(diagnosis: Diagnosis, zone: ZoneInfo) -> ReportedLeak:
    limit = diagnosis.furnace.recuperator.leak_limit
    if (leak := diagnosis.leak) is None:
        return ReportedLeak(limit=limit)
    parts = [each for name, each in diagnosis.losses.items() if name.kind == ALL_LEAKS.kind]
    return ReportedLeak(
        **_leak_fields(leak, zone),
        has_baseline=leak.has_baseline,
        witnesses={**leak.witnesses},
        limit=limit,
        recuperators=[RecuperatorLeak(**_leak_fields(x, zone)) for x in parts if x is not leak],
    )


def reported_fouling(diagnosis: Diagnosis, zone: ZoneInfo) -> list[ReportedLoss]:
    """For each recuperator: the share of its heat transfer that is lost."""
    own = (loss for name, loss in diagnosis.losses.items() if name.kind == "fouling")
    return [ReportedLoss(**_fields(loss, zone)) for loss in own]


def reported_ingress(diagnosis: Diagnosis, zone: ZoneInfo) -> ReportedLoss | None:
    loss = diagnosis.losses.get(INGRESS)
    return ReportedLoss(**_fields(loss, zone)) if loss else None


def _leak_fields(leak: Loss, zone: ZoneInfo) -> dict[str, Any]:
    dates = leak.reaches_limit
    keys = (f"reaches_limit{end}" for end in ("", "_earliest", "_latest"))
    return {
        **_fields(leak, zone),
        "flow_nm3_per_h": leak.mol_per_s * (S_PER_H / MOL_PER_NM3),
        "share_of_gas": leak.share_of_gas,
        **{key: local_iso(date, zone) for key, date in zip(keys, dates, strict=True)},
    }


def _fields(loss: Loss, zone: ZoneInfo) -> dict[str, Any]:
    growth = loss.growth_per_day or (None, None, None)
    return {
        "where": loss.name.where,
        "fraction": loss.fraction,
        "low": loss.low,
        "high": loss.high,
        "as_of": local_iso(loss.as_of, zone),
        **{f"growth{end}_per_day": x for end, x in zip(("", "_low", "_high"), growth, strict=True)},
        "forecast": [
            Forecast(days=days, fraction=value, low=low, high=high)
            for days, (value, low, high) in loss.forecast.items()
        ],
        "cost_per_day": daily_cost(loss.cost, loss.furnace.until(loss.as_of))
        if loss.cost
        else None,
        "cost_so_far": _cost_so_far(loss, zone),
    }


def daily_cost(cost: Cost, furnace: Furnace) -> DailyLeakCost:
    prices = furnace.economics
    fuel_j, fan_j, co2_kg = (x * _S_PER_DAY for x in (cost.fuel_w, cost.fan_w, cost.co2_kg_per_s))
    priced = {
        name: amount * price
        for name, amount, price in (
            ("fuel", fuel_j, mean_fuel_price_per_j(furnace, cost.burnt_w)),
            ("fan", fan_j, prices.electricity_price_per_j),
            ("co2", co2_kg, prices.co2_price_per_kg),
        )
        if price is not None
    }
    return DailyLeakCost(
        fuel_gj=fuel_j / J_PER_GJ,
        low_gj=cost.low_fuel_w * _S_PER_DAY / J_PER_GJ,
        high_gj=cost.high_fuel_w * _S_PER_DAY / J_PER_GJ,
        fan_kwh=fan_j / _J_PER_KWH,
        co2_t=co2_kg / KG_PER_T,
        money=sum(priced.values()) if priced else None,
        money_covers=list(priced),
        currency=prices.currency,
        is_upper_estimate=cost.is_upper_estimate,
    )


def money_so_far(loss: Loss) -> list[float] | None:
    """For its fuel so far, with the CO2: the estimate, and the ends of its interval."""
    if not (loss.cost and loss.cost_so_far_j):
        return None
    since, fuel_j = loss.cost_so_far_j
    price = money_over_per_j(loss.furnace, loss.cost.burnt_w, since, loss.as_of)
    return None if price is None else [each * price for each in fuel_j]


def _cost_so_far(loss: Loss, zone: ZoneInfo) -> CostSoFar | None:
    if not (loss.cost and loss.cost_so_far_j):
        return None
    since, fuel_j = loss.cost_so_far_j
    fuel_gj, low_gj, high_gj = (each / J_PER_GJ for each in fuel_j)
    money, low_money, high_money = money_so_far(loss) or [UNKNOWN] * 3
    return CostSoFar(
        since=local_iso(since, zone),
        fuel_gj=fuel_gj,
        low_gj=low_gj,
        high_gj=high_gj,
        money=money,
        low_money=low_money,
        high_money=high_money,
        currency=loss.furnace.economics.currency,
    )
