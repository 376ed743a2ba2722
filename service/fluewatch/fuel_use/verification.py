"""The `verify` job: the fuel saved since a measure, against a baseline, with its interval."""

from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from fluewatch.diagnosis.faults.causes import FOULING, LEAK
from fluewatch.diagnosis.fuel_use.drivers import Driver
from fluewatch.diagnosis.fuel_use.model import FuelModel, NoModelError
from fluewatch.engine.periods import local_iso
from fluewatch.errors import InputError
from fluewatch.fuel_use.bridge import Bridge, bridge
from fluewatch.fuel_use.expected import (
    ExpectedFuel,
    FuelDay,
    days_against,
    load_unit,
    model_of,
    reported_days,
    reported_model,
)
from fluewatch.fuel_use.records import Records, Span
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.result import Figure, Period, Result, Share
from fluewatch.results.figures import J_PER_GJ, ratio
from fluewatch.results.fuel_price import FuelPrice
from fluewatch.results.history import History
from fluewatch.studies.savings import savings
from fluewatch.text import figure, percent
from fluewatch_connectors.protocol import nearest_hint

_GOOD_DAYS = 21
_GOOD_FIT = 0.10  # CV(RMSE) on days that were held out
_MOST_OUTSIDE = 0.2  # of the days
_WELL_COVERED = 0.9
_FEW_DAYS = 7
_FAULTY = {LEAK: "the leaking period", FOULING: "the fouled period"}


class Prediction(Result):
    """What an option was predicted to save, worked out on the baseline."""

    name: str
    refused: str | None
    saved_fraction: Share
    saved_gj: Figure  # that share of the later period's expected fuel
    delivered_share: Share  # the saving over the prediction
    is_within_interval: bool | None


class Verification(Period):
    timezone: str
    warnings: list[str]
    assumptions: list[str]
    expected_gj: float
    actual_gj: float
    saved_gj: float
    low_gj: float
    high_gj: float
    saved_fraction: float
    saved_co2_t: Figure
    saved_money: Figure
    currency: str | None
    coverage: Share
    predictions: list[Prediction]
    baseline: ExpectedFuel
    baseline_name: str  # such as "the leaking period"
    bridge: Bridge | None
    days: list[FuelDay]


def verify(
    records: Records, baseline: Span, period: Span, options: Sequence[str] | None = None
) -> Verification:
    """By default each option of the plant file is shown beside the saving."""
    after = records.history(period)
    listed = [option.name for option in after.furnace.options]
    for name in options or ():
        if name not in listed:
            raise InputError(f"no option {name[:80]!r}; {nearest_hint(name[:80], listed)}")
    return verification(records.history(baseline, detailed=bool(listed)), after, options or listed)


def verification(before: History, after: History, options: Sequence[str] = ()) -> Verification:
    """Raises `InputError` with the reason if no saving can be stated."""
    if after.start < before.end:
        raise InputError("the period must start at or after the baseline's end")
    model = model_of(before)
    days = days_against(model, after)
    _refuse_unless_sound(model, days)
    actual_j, expected_j = days.select("fuel_j", "expected_j").sum().row(0)
    saved_j, margin_j = expected_j - actual_j, model.margin_j(days)
    saved, coverage = FuelPrice.of(after).amount(saved_j), _coverage(after, actual_j)
    split = None
    with suppress(InputError):
        split = bridge(before, after)
    predicted = [o for o in savings(before).options if o.name in options] if options else []
    predicted_j = [(o.fuel_saving_fraction or UNKNOWN) * expected_j for o in predicted]
    return Verification(
        start=local_iso(after.start, after.zone),
        end=local_iso(after.end, after.zone),
        timezone=after.zone.key,
        warnings=[*_model_doubts(model, days, coverage), *_history_doubts(before, after)],
        assumptions=after.kept.assumptions,
        expected_gj=expected_j / J_PER_GJ,
        actual_gj=actual_j / J_PER_GJ,
        saved_gj=saved_j / J_PER_GJ,
        low_gj=(saved_j - margin_j) / J_PER_GJ,
        high_gj=(saved_j + margin_j) / J_PER_GJ,
        saved_fraction=saved_j / expected_j,
        saved_co2_t=saved.co2_t,
        saved_money=saved.money,
        currency=after.furnace.economics.currency,
        coverage=coverage,
        predictions=[
            Prediction(
                name=option.name,
                refused=option.refused,
                saved_fraction=option.fuel_saving_fraction,
                saved_gj=heat_j / J_PER_GJ,
                delivered_share=ratio(saved_j, heat_j),
                is_within_interval=abs(heat_j - saved_j) <= margin_j if heat_j > 0 else None,
            )
            for option, heat_j in zip(predicted, predicted_j, strict=True)
        ],
        baseline=reported_model(model, before),
        baseline_name=_name_of(before),
        bridge=split,
        days=reported_days(days, after),
    )


def _coverage(history: History, compared_j: float) -> float:
    """The share of the period's fuel that is compared, if unknown time burnt as the rest did."""
    known_s, fuel_j = history.ledger.windows.select("known_s", "fuel_j").sum().row(0)
    period_s = (history.end - history.start).total_seconds()
    return min(ratio(compared_j, fuel_j) * known_s / period_s, 1.0)


def _refuse_unless_sound(model: FuelModel, days: pl.DataFrame) -> None:
    if model.fault:
        raise NoModelError(model.fault)
    if not float(days["expected_j"].sum()) > 0:
        raise InputError("the period has no day of firing that the baseline can be compared with")
    load = ratio(*days.select(model.drivers[0], Driver.TIME_HOT).sum().row(0))
    if not model.holds_for(pl.Series([load]))[0]:
        unit, factor = load_unit(model)
        mean, low, high = (figure(x * factor, 1) for x in (load, *model.load_range))
        raise InputError(
            f"the baseline does not cover the later conditions: the product averages {mean} "
            f"{unit}, and the baseline's days ran from {low} to {high} {unit}"
        )


def _model_doubts(model: FuelModel, days: pl.DataFrame, coverage: float) -> list[str]:
    outside = int(days["is_outside"].sum())
    applies = {
        f"The baseline is short: {len(model.days)} days. Four weeks or more give a safer "
        "figure.": len(model.days) < _GOOD_DAYS,
        f"The baseline fits poorly: its error in a day's fuel is {percent(model.scatter)}.": (
            model.scatter > _GOOD_FIT
        ),
        f"The baseline does not cover the load of {outside} of the {len(days)} later days.": (
            outside > _MOST_OUTSIDE * len(days)
        ),
        "The charge temperature is not measured, so a hotter charge counts as a saving, and a "
        "colder one hides it.": not model.sees_charge_temperature,
        "The later mean charge temperature is outside the range of the baseline's days.": (
            model.sees_charge_temperature and _has_other_charge(model.days, days)
        ),
        f"The figures cover only {percent(coverage, 0)} of the period's fuel. Left out are gaps "
        "in the data, and days with a heat-up if the baseline has fewer than two.": (
            coverage < _WELL_COVERED
        ),
        f"The period is short: {len(days)} days.": len(days) < _FEW_DAYS,
    }
    return [doubt for doubt, is_true in applies.items() if is_true]


def _has_other_charge(baseline: pl.DataFrame, later: pl.DataFrame) -> bool:
    made = baseline.filter(pl.col("product_kg") > 0)
    gains = (made["product_j"] / made["product_kg"]).to_numpy()
    gain = ratio(*later.select("product_j", "product_kg").sum().row(0))
    return bool(len(gains) and (gain < 0.98 * gains.min() or gain > 1.02 * gains.max()))


def _name_of(baseline: History) -> str:
    middle = baseline.start + (baseline.end - baseline.start) / 2
    for family, name in _FAULTY.items():
        own = (each for each in baseline.diagnosis.findings if each.family == family)
        if any(each.since <= middle < (each.until or baseline.end) for each in own):
            return name
    is_healthy = any(start <= middle < end for start, end in baseline.furnace.healthy_periods)
    return "the healthy period" if is_healthy else "the baseline"


def _history_doubts(before: History, after: History) -> list[str]:
    doubts = [*before.warnings, *after.warnings]
    if len({span.fingerprint for each in (before, after) for span in each.ledger_settings}) > 1:
        doubts.append("The two periods were not calculated with the same settings.")
    later = (f for f in after.diagnosis.findings if f.family in _FAULTY and f.since >= before.end)
    if any(each.until for each in later):
        doubts.append(
            "A leak or fouling has come and gone since the baseline, so this is not what its "
            "repair saved. The repair plan gives that, against the period with the fault."
        )
    for name, history in (("baseline", before), ("period", after)):
        doubts += [
            f"A finding was active in the {name}: {finding.summary}"
            for finding in history.diagnosis.findings
            if finding.until is None or finding.until > history.start
        ]
    return list(dict.fromkeys(doubts))
