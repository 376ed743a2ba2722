"""How far each option's saving may be out, because the instruments may be."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from fluewatch.diagnosis.baseline.biases import biases_of_a_balance
from fluewatch.engine.ledger import firing_rows
from fluewatch.engine.runs import run_starts
from fluewatch.physics.layout import Named
from fluewatch.physics.numeric import Z_95
from fluewatch.physics.terms import Term
from fluewatch.plant.furnace_options import Option
from fluewatch.results.history import History
from fluewatch.studies.gas import Rates, days_of
from fluewatch.studies.measures.as_run import as_run, with_ingress
from fluewatch.studies.measures.operation import Operation, grown
from fluewatch.studies.option_totals import OptionTotals, add_to_each
from fluewatch.studies.valuation import HourlySaving

Amounts = Mapping[str, float]  # as in `HourlySaving.amounts`
_MOST_ROWS = 10_000
_WITHOUT_A_SIGNAL = "fuel", "air_temp_cold", "product", "cooling", "exhaust_heat"
_RAISING = "fuel", "fuel_meter", "product", "cooling", "exhaust_heat"  # as errors of the model
_ONLY_OF = {"cooling": Term.COOLING, "exhaust_heat": Term.REGENERATOR_EXHAUST}


@dataclass(frozen=True)
class Spread:
    """Of one option's amounts."""

    half_widths: Amounts = field(default_factory=dict)  # of a 95 % interval
    # With no air meter: the factor on each amount if all excess air is drawn in cold.
    if_drawn_in: Amounts = field(default_factory=dict)

    def drawn_in(self, amounts: Amounts) -> dict[str, float]:
        return {name: x * self.if_drawn_in.get(name, 1.0) for name, x in amounts.items()}

    def ends(self, saving: HourlySaving) -> tuple[HourlySaving, HourlySaving]:
        """Each amount at its lowest, and at its highest."""
        low, high, other = {}, {}, self.drawn_in(saving.amounts)
        for name, amount in saving.amounts.items():
            half_width = self.half_widths.get(name, math.nan)
            low[name] = float(np.minimum(amount - half_width, other[name]))
            high[name] = float(np.maximum(amount + half_width, other[name]))
        return HourlySaving(low), HourlySaving(high)


def spreads(
    history: History, wanted: Sequence[Option], options: Sequence[Option]
) -> dict[str, Spread]:
    """Each error is tried alone, on a sample of the days, and their effects add as squares."""
    if not wanted:
        return {}
    furnace = history.furnace
    windows = _sample_days(history.ledger.windows)
    run = as_run(history, Rates.of(windows, history.diagnosis))

    def amounts(case: Operation) -> dict[str, Amounts]:
        all_totals = [OptionTotals(option, options, is_detailed=False) for option in wanted]
        add_to_each(all_totals, case)
        return {
            option.name: HourlySaving.of(totals.mean_rates, furnace).amounts
            for option, totals in zip(wanted, all_totals, strict=True)
        }

    best, erring = amounts(run), [amounts(case) for case in _with_each_error(run, windows)]
    drawn_in = best
    if not furnace.has_air_meter:
        share = np.maximum(1 - grown(run.furnace_air_mol, run.least_air_mol), 0.0)
        drawn_in = amounts(with_ingress(run, share))
    return {
        name: Spread(
            {
                key: math.hypot(*(case[name].get(key, x) - x for case in erring))
                for key, x in own.items()
            },
            {key: drawn_in[name].get(key, x) / x for key, x in own.items() if x},
        )
        for name, own in best.items()
    }


def _sample_days(windows: pl.DataFrame) -> pl.DataFrame:
    """The rows of firing in whole days, evenly spread over the period: enough for a range."""
    is_firing = windows["firing_s"].to_numpy() > 0
    days = days_of(windows)
    firing_days = days[is_firing]
    fired = firing_days[run_starts(firing_days)]
    every = min(math.ceil(len(firing_days) / _MOST_ROWS), len(fired))
    chosen = fired[every // 2 :: every]
    spans = zip(days.searchsorted(chosen), days.searchsorted(chosen, "right"), strict=True)
    return firing_rows(pl.concat(windows[first:end] for first, end in spans)).rechunk()


def _with_each_error(run: Operation, windows: pl.DataFrame) -> Iterator[Operation]:
    """The furnace as it ran, if each kind of instrument read low by its uncertainty."""
    history, by_kind = run.history, defaultdict[str, dict[Named, float]](dict)
    instruments = history.diagnosis.instruments
    for error, bias in biases_of_a_balance(instruments).items():
        if _ONLY_OF.get(error.kind) in history.furnace.absent_terms:
            continue
        if error in instruments.signals or error.kind in _WITHOUT_A_SIGNAL:
            by_kind[error.kind][error] = Z_95 * bias.spread * (1 if error.kind in _RAISING else -1)
    for errors in by_kind.values():
        yield as_run(history, Rates.of(windows, history.diagnosis, errors))
    leak = history.diagnosis.leak
    if leak and (cost := leak.cost) and cost.fuel_w > 0:
        yield replace(
            run, leak_cost_factor=1 + (cost.high_fuel_w - cost.low_fuel_w) / 2 / cost.fuel_w
        )
