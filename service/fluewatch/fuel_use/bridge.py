"""The change in fuel per tonne between two periods, split by cause.

The heat balance gives  fuel / t = (product heat / t + (cooling + losses) / h · h / t) / available,
where `available` is the share of the fuel's heat that stays in the furnace. A cause's part is the
change that it makes, averaged over every order in which the causes could change: its Shapley
value. So the parts sum to the whole, and none depends on an order.

At a slower pace the flue gas is cooler and the walls lose less, which that formula would put in
the rest. So where the first period gives a model of expected fuel, pace and product heat are
taken from the model.

The product mix is the change that the products' new shares of the tonnes would have made, had each
product taken its fuel of the first period. Its heating comes out of the product's heat, and its
holding out of the pace.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import StrEnum
from itertools import combinations

import polars as pl

from fluewatch.diagnosis.fuel_use.drivers import Driver, driver_rows
from fluewatch.diagnosis.fuel_use.model import NoModelError
from fluewatch.engine.periods import local_iso
from fluewatch.engine.piece_table import LABEL
from fluewatch.errors import InputError
from fluewatch.fuel_use.expected import model_of
from fluewatch.fuel_use.pieces.study import WELL_COVERED, PieceStudy, settings_of
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.physics.quantities import Sums
from fluewatch.result import Figure, Period, Result, Share
from fluewatch.results.figures import FIGURES, J_PER_GJ, KG_PER_T, ratio
from fluewatch.results.fuel_price import FuelAmount, FuelPrice
from fluewatch.results.history import History

_GJ_PER_T = KG_PER_T / J_PER_GJ  # of one J/kg


class Cause(StrEnum):
    PACE = "pace"
    PRODUCT_HEAT = "product_heat"
    PRODUCT_MIX = "product_mix"
    EXCESS_AIR = "excess_air"
    AIR_PREHEAT = "air_preheat"
    COOLING = "cooling"
    REST = "rest"

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS = {
    Cause.PACE: "Pace and delays",
    Cause.PRODUCT_HEAT: "Charge and discharge temperature",
    Cause.PRODUCT_MIX: "Product mix",
    Cause.EXCESS_AIR: "Excess air",
    Cause.AIR_PREHEAT: "Air preheat and leak",
    Cause.COOLING: "Cooling",
    Cause.REST: "The rest",
}
Factors = Mapping[Cause, tuple[float, ...]]


class BridgePart(FuelAmount):
    """The amounts are for the tonnes of the later period. Null: it is part of the rest."""

    cause: Cause
    gj_per_t: Figure


class BridgeEnd(Period):
    gj_per_t: float
    product_t: float
    coverage: Share


class Bridge(Result):
    before: BridgeEnd
    after: BridgeEnd
    parts: list[BridgePart]
    change_gj_per_t: float
    change: FuelAmount
    currency: str | None


def bridge(before: History, after: History) -> Bridge:
    """Raises `InputError` if a period has no fuel per tonne."""
    old, new = _sums(before), _sums(after)
    change = (FIGURES["gj_per_t"].of(new) - FIGURES["gj_per_t"].of(old)) / _GJ_PER_T
    parts = _by_balance(old, new) | _by_model(before, after)
    has_mix = bool(after.furnace.pieces and after.furnace.pieces.product)
    if has_mix and (mix := _by_mix(before, after)):
        parts = {cause: part - mix.get(cause, 0.0) for cause, part in parts.items()}
        parts[Cause.PRODUCT_MIX] = sum(mix.values())
    parts[Cause.REST] = change - sum(parts.values())
    price, kg = FuelPrice.of(after), new["product_counted_kg"]
    return Bridge(
        before=_end(before, old),
        after=_end(after, new),
        parts=[
            BridgePart(
                cause=cause,
                gj_per_t=parts.get(cause, UNKNOWN) * _GJ_PER_T,
                **dict(price.amount(parts.get(cause, UNKNOWN) * kg)),
            )
            for cause in Cause
            if has_mix or cause is not Cause.PRODUCT_MIX
        ],
        change_gj_per_t=change * _GJ_PER_T,
        change=price.amount(change * kg),
        currency=after.furnace.economics.currency,
    )


def _sums(history: History) -> Sums[float]:
    sums = history.sums()
    if not FIGURES["gj_per_t"].of(sums) > 0:
        since = local_iso(history.start, history.zone)[:10]
        raise InputError(f"the period from {since} has no fuel per tonne")
    return sums


def _end(history: History, sums: Mapping[str, float]) -> BridgeEnd:
    return BridgeEnd(
        start=local_iso(history.start, history.zone),
        end=local_iso(history.end, history.zone),
        gj_per_t=FIGURES["gj_per_t"].of(sums),
        product_t=FIGURES["product_t"].of(sums),
        coverage=FIGURES["product_coverage"].of(sums),
    )


def _by_balance(old: Mapping[str, float], new: Mapping[str, float]) -> dict[Cause, float]:
    """In J/kg. Empty if the balance is not known in both periods."""
    has_cooling = math.isfinite(old["cooling_j"] + new["cooling_j"])
    before, after = _factors(old, has_cooling=has_cooling), _factors(new, has_cooling=has_cooling)
    if not all(math.isfinite(x) for each in (before, after) for xs in each.values() for x in xs):
        return {}
    parts = _shapley(_fuel_j_per_kg, before, after)
    del parts[Cause.REST]
    if not has_cooling:
        del parts[Cause.COOLING]
    return parts if math.isfinite(sum(parts.values())) else {}


def _factors(sums: Mapping[str, float], *, has_cooling: bool) -> Factors:
    fuel_j, kg, hot_s = sums["fuel_j"], sums["product_kg"], sums["covered_firing_s"]
    needed_mol, burner_mol = sums["stoichiometric_air_mol"], sums["burner_air_mol"]
    burner_ratio = ratio(burner_mol, needed_mol)
    air_ratio = burner_ratio + ratio(sums["ingress_air_mol"], needed_mol)
    # The share of the fuel that heats one stoichiometric amount of air to the flue's temperature.
    air_heat = ratio(sums["most_preheat_j"], burner_ratio) / fuel_j
    flue_j, exhaust_j = sums["flue_furnace_exit_j"], _or_zero(sums["regenerator_exhaust_j"])
    unrecovered = ratio(
        flue_j + exhaust_j, flue_j + _or_zero(sums["exhaust_exit_j"])
    )  # by regenerators
    effectiveness = ratio(sums["air_preheat_j"], sums["most_preheat_j"])
    to_air = air_heat * (air_ratio * unrecovered - burner_ratio * effectiveness)
    cooling_j, scale_j = sums["cooling_j"] if has_cooling else 0.0, _or_zero(sums["oxidation_j"])
    losses_j = sums["available_j"] + scale_j - sums["product_j"] - cooling_j
    without_air = sums["available_j"] / fuel_j + to_air
    return {
        Cause.PACE: (hot_s / kg,),
        Cause.PRODUCT_HEAT: ((sums["product_j"] - scale_j) / kg,),
        Cause.EXCESS_AIR: (air_ratio, burner_ratio),
        Cause.AIR_PREHEAT: (effectiveness,),
        Cause.COOLING: (cooling_j / hot_s,),
        Cause.REST: (losses_j / hot_s, without_air, air_heat, unrecovered),
    }


def _or_zero(heat_j: float) -> float:
    """For a term that the furnace may not have."""
    return 0.0 if math.isnan(heat_j) else heat_j


def _fuel_j_per_kg(factors: Factors) -> float:
    (s_per_kg,), (product_j_per_kg,) = factors[Cause.PACE], factors[Cause.PRODUCT_HEAT]
    (air_ratio, burner_ratio), (cooling_w,) = factors[Cause.EXCESS_AIR], factors[Cause.COOLING]
    (effectiveness,) = factors[Cause.AIR_PREHEAT]
    losses_w, without_air, air_heat, unrecovered = factors[Cause.REST]
    available = without_air - air_heat * (air_ratio * unrecovered - burner_ratio * effectiveness)
    return ratio(product_j_per_kg + (cooling_w + losses_w) * s_per_kg, available)


def _shapley(
    whole: Callable[[Factors], float], before: Factors, after: Factors
) -> dict[Cause, float]:
    def changed(causes: tuple[Cause, ...]) -> float:
        return whole({**before, **{cause: after[cause] for cause in causes}})

    count = len(before)
    return {
        cause: sum(
            (changed((*earlier, cause)) - changed(earlier)) / (count * math.comb(count - 1, size))
            for size in range(count)
            for earlier in combinations([other for other in before if other is not cause], size)
        )
        for cause in before
    }


def _by_model(before: History, after: History) -> dict[Cause, float]:
    """In J/kg. Empty if the first period gives no model."""
    with suppress(NoModelError):
        model = model_of(before)
        old, new = (
            model.usable(driver_rows(each.ledger.windows)).drop_nulls(Driver.PRODUCT_MASS)
            for each in (before, after)
        )
        knows_pace = Driver.TIME_HOT in model.drivers and not model.fault
        if knows_pace and old["product_kg"].sum() and new["product_kg"].sum():
            old_x, new_x = (
                model.x(rows).sum(axis=0) / float(rows["product_kg"].sum()) for rows in (old, new)
            )
            product, *pace = ((new_x - old_x) * model.regression.coefficients).tolist()
            is_heat = model.sees_charge_temperature
            return {Cause.PACE: sum(pace)} | ({Cause.PRODUCT_HEAT: product} if is_heat else {})
    return {}


def _by_mix(before: History, after: History) -> dict[Cause, float]:
    """In J/kg, by the cause that it comes out of. Empty unless both periods have pieces."""
    parts = {Cause.PRODUCT_HEAT: "heating_j", Cause.PACE: "holding_j"}
    labels = [LABEL + name for name in settings_of(after.name, after.furnace).product]

    def by_product(history: History) -> pl.DataFrame:
        pieces = PieceStudy.of(history).pieces.filter(pl.col("coverage") >= WELL_COVERED)
        sums = pieces.group_by(labels).agg(pl.col("kg", *parts.values()).sum())
        kg = pl.col("kg")
        return sums.with_columns(pl.col(*parts.values()) / kg, share=kg / kg.sum())

    old, new = by_product(before), by_product(after)
    if old.is_empty() or new.is_empty():
        return {}
    both = old.join(new, on=labels, how="full", nulls_equal=True, suffix=" later")
    moved = pl.col("share later").fill_null(0) - pl.col("share").fill_null(0)
    # A product that is new has only its own figures.
    return {
        cause: both.select((moved * pl.coalesce(name, f"{name} later")).sum()).item()
        for cause, name in parts.items()
    }
