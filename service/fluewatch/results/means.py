"""Each signal's mean, as far as the ledger holds it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import micros, time_series, to_us
from fluewatch.engine.ledger import frame_of
from fluewatch.physics.numeric import Column
from fluewatch.physics.quantities import FUEL_PREFIX, OfCircuit, OfRecuperator, OfZone, declared
from fluewatch.plant import units
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.instruments import Signals
from fluewatch.plant.roles import Role, roles_of
from fluewatch.results.figures import KG_PER_T
from fluewatch.results.known_sums import KnownSums

_OF_THE_PHYSICS = units.TEMPERATURE, units.GAS_FLOW, units.MASS_FLOW, units.POWER, units.FRACTION


@dataclass(frozen=True)
class Mean:
    column: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0
    decimals: int = 0
    per: str | None = "firing_s"  # None for a plain total

    def of(self, sums: KnownSums) -> Column:
        found = sums.ratio(self.column, self.per) if self.per else sums.amount(self.column)
        return found * self.factor + self.offset


def means_of(sums: KnownSums, means: Mapping[str, Mean]) -> dict[str, float]:
    """Those that are known, of rows that are one group."""
    found = {key: float(mean.of(sums)[0]) for key, mean in means.items()}
    return {key: value for key, value in found.items() if math.isfinite(value)}


def means_by(rows: pl.DataFrame, step: timedelta, means: Mapping[str, Mean]) -> pl.DataFrame:
    """For each step that has rows, in order of its `start`. Null is unknown."""
    steps, groups = np.unique(micros(rows["start"]) // to_us(step), return_inverse=True)
    sums = KnownSums(rows, groups, len(steps))
    starts = time_series("start", steps * to_us(step))
    return frame_of({"start": starts} | {key: mean.of(sums) for key, mean in means.items()})


LOAD = Mean("fuel_j", "MW", 1e-6, decimals=2)


def signal_means(furnace: Furnace) -> dict[str, Mean]:
    """By the signal's place. A fuel flow is given as its heat."""
    means, recorded = {}, furnace.recorded_signals()
    for place, signal in furnace.all_signals():
        role = signal.role
        if place in recorded:
            means[place] = _mean(recorded[place][0], role, [signal.measure])
        elif signal is furnace.signals.product_flow and signal.is_amount:
            # The known time ends with a piece, so a rate over a few minutes would be far too high.
            means[place] = Mean("product_kg", "t counted", 1 / KG_PER_T, per=None)
        elif column := _column(furnace, place, role):
            means[place] = _mean(column, role, _OF_THE_PHYSICS)
    return means


def _column(furnace: Furnace, place: str, role: Role) -> str | None:
    table, position, name = furnace.owner(place)
    if role.alone and len(furnace.recuperators) == 1:
        role = roles_of(Signals)[role.alone]
    if isinstance(role.sum, OfCircuit):
        # For steam, the ledger holds the temperature at which it boils.
        is_held = table == "cooling" and not (
            role.sum is OfCircuit.OUT_K_S and furnace.cooling[position].steam_pressure
        )
        return role.sum.of(position) if is_held else None
    if isinstance(role.sum, OfZone | OfRecuperator):
        return role.sum.of(name)
    if place == f"fuels[{position + 1}].temperature":
        heaters = (each.name for each in furnace.recuperators if each.heats == name)
        return next(map(OfRecuperator.HOT_K_S.of, heaters), None)
    return FUEL_PREFIX + name if role.sum == FUEL_PREFIX else role.sum


def _mean(column: str, role: Role, measures: Sequence[units.Measure]) -> Mean:
    unit = role.unit
    try:
        to_si = units.conversion(unit, *measures)
    except ValueError:  # such as a flow that this plant meters by mass
        unit = measures[0].examples[0]
        to_si = units.conversion(unit, *measures)
    factor = 1 / to_si.scale
    offset = -to_si.offset * factor
    return Mean(declared(column), units.printed(unit), factor, offset, role.decimals, role.per)
