"""One row of figures for each window of the ledger. No row depends on another window."""

from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import Times, micros, to_us
from fluewatch.engine.ledger import Ledger, frame_of, totals
from fluewatch.engine.runs import Columns
from fluewatch.physics.numeric import UNKNOWN, ZERO_CELSIUS_K, Column
from fluewatch.physics.quantities import THERMOCOUPLES, Sums
from fluewatch.physics.terms import REMAINDERS, Term
from fluewatch.plant.furnace import Furnace
from fluewatch.results.balance import row_balances
from fluewatch.results.equipment import WholeBalance, equipment_of
from fluewatch.results.figures import balance_figures
from fluewatch.results.histogram import stack_gas_rows
from fluewatch.results.sums import RowSums, summed

# Also given as metered: the terms that the air flow changes most, and the fuel.
_TERMS = {*REMAINDERS.values(), Term.FUEL, Term.AIR_PREHEAT, Term.FLUE_FURNACE_EXIT, Term.STACK}
_AS_METERED = ("covered_s", *(term.column for term in Term if term in _TERMS))
# No query needs these.
_LEFT_OUT = ("exhaust_exit_j", "leaked_air_mol", "unmetered_dilution_air_mol")
_TEMPERATURES = {f"{key}_c": f"{key}_k_s" for key in THERMOCOUPLES.values()}
_OXYGEN = {"o2_furnace_ratio": "o2_furnace_s", "o2_stack_ratio": "o2_stack_s"}


class WindowFigures:
    def __init__(self, ledger: Ledger, diagnosis: Diagnosis) -> None:
        self.ledger, self.diagnosis = ledger, diagnosis
        self._rows = RowSums(ledger.windows, diagnosis)

    @cached_property
    def _metered(self) -> Columns:
        return row_balances(self._rows.starts, self._rows.columns, self.diagnosis, "metered")

    @cached_property
    def _gas(self) -> pl.DataFrame:
        return stack_gas_rows(self.ledger.histogram, self.diagnosis)

    def whole(self, period: tuple[datetime, datetime]) -> WholeBalance:
        """Of all the rows together, which are those of this period."""
        equipment = equipment_of(self.ledger.windows, self.diagnosis.furnace)
        return WholeBalance(**dict(balance_figures(self._rows.whole(period))), **dict(equipment))

    def by(self, starts: pl.Series, end: datetime) -> pl.DataFrame:
        """A row for each of the sorted `starts`, whether or not anything was known in it.

        Null is unknown. The time from each to the next, or to `end`, is taken as one window.
        """
        rows, gas = self._rows, self._gas
        rows_us, measured = micros(rows.starts), _measured(rows.columns, self.diagnosis.furnace)
        starts_us = np.concatenate([[0], micros(starts), [to_us(end)]])  # also before and after

        def ratio(times_us: Times, part: Column, seconds: Column) -> Column:
            groups = starts_us[1:].searchsorted(times_us, "right")
            above, below = (totals(x, groups, len(starts_us)) for x in (part, seconds))
            return above / np.where(below > 0, below, UNKNOWN)

        def mean(name: str) -> Column:
            """Over the time of firing."""
            return ratio(rows_us, measured[name], measured["firing_s"] + 0 * measured[name])

        best, metered = (
            summed(starts_us, rows_us, rows.own_time, each, each_alone=True)
            for each in (rows.balances, self._metered)
        )
        gas_sums = (gas[name].to_numpy() for name in ("mass_kg", "seconds"))
        columns = {
            **{name: each for name, each in best.items() if name not in _LEFT_OUT},
            **{f"metered_{name}": metered[name] for name in _AS_METERED},
            **{field: mean(name) - ZERO_CELSIUS_K for field, name in _TEMPERATURES.items()},
            **{field: mean(name) for field, name in _OXYGEN.items()},
            "stack_flow_kg_per_s": ratio(micros(gas["start"]), *gas_sums),
        }
        return frame_of({"start": starts} | {name: each[1:-1] for name, each in columns.items()})


def _measured(sums: Sums[Column], furnace: Furnace) -> Sums[Column]:
    # Where one of these has no signal, the physics stands another temperature in for it.
    is_measured = {
        "flue_temp_furnace_k_s": furnace.has_flue_temp,
        "flue_temp_stack_k_s": furnace.has_recuperator,
        "air_temp_hot_k_s": furnace.has_air_recuperator,
        "air_temp_cold_k_s": furnace.signals.air_temp_cold,
    }
    return Sums({n: each for n, each in sums.items() if is_measured.get(n, True)}, sums.unknown)
