"""With no fuel meter: the balance for one watt of fuel, and the leak that the O2 rise shows."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl
from pydantic import Field

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.ledger import columns_of, quantity
from fluewatch.physics.layout import Layout, Named
from fluewatch.physics.model import model
from fluewatch.physics.numeric import UNKNOWN, Column, Value, where
from fluewatch.physics.quantities import PER_FUEL, Sums, per_fuel
from fluewatch.plant import uncertainty
from fluewatch.result import Result
from fluewatch.text import percent

_PROBES = "o2_furnace", "o2_stack"
_AIRS = "oxygen_air_mol", "stack_oxygen_air_mol"
_NOTABLE_LEAK = 0.03


class LeakByO2Rise(Result):
    """The air that joins the flue gas between the two O2 probes, as a share of all the air."""

    fraction: float
    low: float = Field(description="Of the 95 % interval, from the probes' uncertainty")
    high: float

    @property
    def headline(self) -> str:
        """What it could have shown."""
        smallest = percent(_NOTABLE_LEAK + self.fraction - self.low)
        return (
            f"With no fuel meter, only the O2 rise shows a leak. One of about {smallest} of the "
            "air or more gives a warning, but no finding."
        )

    @property
    def warnings(self) -> list[str]:
        text = (
            f"the O2 rises across the recuperator as if {percent(self.fraction)} of the air "
            "leaked. Dilution air or a faulty probe looks the same; a fuel meter and an air meter "
            "tell them apart"
        )
        return [text] * (self.low > _NOTABLE_LEAK)


def per_fuel_columns(sums: Sums[Column], layout: Layout) -> Mapping[str, Value]:
    """The terms and the air of each ledger row. Air that joins the flue gas goes up the stack."""
    own = per_fuel(sums)
    before, after = (own[name] for name in _AIRS)
    gained = np.nan_to_num(after / where(before > 0, before, UNKNOWN) - 1)
    balance = model(own, {Named("leak"): gained}, layout)
    columns = {term.column: heat_j for term, heat_j in balance.terms.items()} | {
        "furnace_air_mol": balance.air.in_furnace,
        "stoichiometric_air_mol": own["stoichiometric_air_mol"],
    }
    return {PER_FUEL + name: value for name, value in columns.items()}


def o2_rise(windows: pl.DataFrame, diagnosis: Diagnosis) -> LeakByO2Rise | None:
    """Over the firing with both probes known and the valves shut. With a meter, see the leak."""
    furnace = diagnosis.furnace
    if not (furnace.unmetered_fuel and furnace.has_air_recuperator):
        return None
    is_known = (quantity(windows, PER_FUEL + name) > 0 for name in _AIRS)
    rows = windows.filter(*is_known, quantity(windows, "venting_s") == 0)
    if rows.is_empty():
        return None
    sums = per_fuel(columns_of(rows.select(pl.selectors.float().sum())))

    def share(errors: Mapping[Named, float]) -> float:
        before, after = map(model(sums, errors, diagnosis.layout).air_by_probe_mol, _PROBES)
        return float(np.asarray(1 - before / after).item())

    widths = (
        uncertainty.half_width([getattr(furnace.signals, p)], uncertainty.O2) for p in _PROBES
    )
    best = share({})
    margin = math.hypot(
        *(share({Named(p): w}) - best for p, w in zip(_PROBES, widths, strict=True))
    )
    return LeakByO2Rise(fraction=best, low=best - margin, high=best + margin)
