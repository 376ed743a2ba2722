"""How far each option's saving may be out, because the instruments may be."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fluewatch.plant.furnace_options import Option
from fluewatch.results.history import History
from fluewatch.studies.gas import Rates
from fluewatch.studies.instrument_errors import sample_days, with_each_error
from fluewatch.studies.measures.as_run import as_run, with_ingress
from fluewatch.studies.measures.operation import Operation, grown
from fluewatch.studies.option_totals import OptionTotals
from fluewatch.studies.valuation import HourlySaving

Amounts = Mapping[str, float]  # as in `HourlySaving.amounts`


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
    run = as_run(history, Rates.of(sample_days(history.ledger.windows), history.diagnosis))

    def amounts(case: Operation) -> dict[str, Amounts]:
        found: dict[str, Amounts] = {}
        for option in wanted:
            totals = OptionTotals(option, options, is_detailed=False)
            totals.add(case)
            found[option.name] = HourlySaving.of(totals.mean_rates, furnace).amounts
        return found

    best, erring = amounts(run), [amounts(case) for case in with_each_error(run)]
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
