"""The figures of each zone and each recuperator.

They are over all the time in which they were known, which may be more than the balance covers.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
import polars as pl

from fluewatch.physics.numeric import ZERO_CELSIUS_K, Column
from fluewatch.physics.quantities import OfRecuperator, OfZone
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Figure, Result, Share
from fluewatch.results.figures import J_PER_GJ, S_PER_H, Balance
from fluewatch.results.known_sums import KnownSums


class ZoneFigures(Result):
    name: str
    fuel_gj: Figure
    fuel_share: Share
    air_ratio: Figure
    rich_hours: Figure
    lean_hours: Figure
    temperature_c: Figure
    known_hours: Figure  # of firing, with the zone's fuel known


class RecuperatorFigures(Result):
    """As metered. The error is the heat given less the heat gained."""

    name: str
    heats: str
    gained_gj: Figure
    given_gj: Figure
    error_gj: Figure
    effectiveness: Share
    flue_share: Share
    flue_temp_in_c: Figure
    flue_temp_out_c: Figure
    heated_to_c: Figure


class EquipmentFigures(Result):
    zones: list[ZoneFigures]
    recuperators: list[RecuperatorFigures]  # only if there are several

    def equipment_columns(self) -> dict[str, float | None]:
        """For a table with a row for each period."""
        columns = {}
        for zone in self.zones:
            columns[f"zone {zone.name} fuel_gj"] = zone.fuel_gj
            columns[f"zone {zone.name} air_ratio"] = zone.air_ratio
        for each in self.recuperators:
            columns[f"recuperator {each.name} gained_gj"] = each.gained_gj
            columns[f"recuperator {each.name} effectiveness"] = each.effectiveness
        return columns


class WholeBalance(EquipmentFigures, Balance):
    """The furnace's balance, with its zones and recuperators."""


def equipment_of(windows: pl.DataFrame, furnace: Furnace) -> EquipmentFigures:
    return equipment_by(windows, (), furnace)[0]


def equipment_by(
    windows: pl.DataFrame, cuts: Sequence[datetime], furnace: Furnace
) -> list[EquipmentFigures]:
    """For the rows before the first of the sorted `cuts`, and for those from each one on."""
    sums = KnownSums.between(windows, cuts)
    listed = furnace.recuperators if len(furnace.recuperators) > 1 else ()
    with np.errstate(all="ignore"):
        zones = {zone.name: _zone(sums, zone.name) for zone in furnace.zones}
        recuperators = [(each, _recuperator(sums, each.name)) for each in listed]

    def row(figures: Mapping[str, Column], n: int) -> dict[str, float]:
        return {key: float(column[n]) for key, column in figures.items()}

    return [
        EquipmentFigures(
            zones=[ZoneFigures(name=name, **row(each, n)) for name, each in zones.items()],
            recuperators=[
                RecuperatorFigures(name=one.name, heats=one.heats or "air", **row(each, n))
                for one, each in recuperators
            ],
        )
        for n in range(len(cuts) + 1)
    ]


def air_ratios(sums: KnownSums, furnace: Furnace) -> dict[str, float]:
    """Of each zone in which it is known, for much less than all figures cost."""
    found = {zone.name: float(_air_ratio(sums, zone.name)[0]) for zone in furnace.zones}
    return {name: ratio for name, ratio in found.items() if np.isfinite(ratio)}


def _mean_c(sums: KnownSums, name: str) -> Column:
    return sums.ratio(name, "firing_s") - ZERO_CELSIUS_K


def _air_ratio(sums: KnownSums, zone: str) -> Column:
    return sums.ratio(OfZone.OXIDANT_MOL.of(zone), OfZone.STOICHIOMETRIC_AIR_MOL.of(zone))


def _zone(sums: KnownSums, name: str) -> dict[str, Column]:
    fuel = OfZone.FUEL_J.of(name)
    return {
        "fuel_gj": sums.amount(fuel) / J_PER_GJ,
        "fuel_share": sums.ratio(fuel, "fuel_j"),
        "air_ratio": _air_ratio(sums, name),
        "rich_hours": sums.amount(OfZone.RICH_S.of(name)) / S_PER_H,
        "lean_hours": sums.amount(OfZone.LEAN_S.of(name)) / S_PER_H,
        "temperature_c": _mean_c(sums, OfZone.TEMP_K_S.of(name)),
        "known_hours": sums.total("firing_s", fuel) / S_PER_H,
    }


def _recuperator(sums: KnownSums, name: str) -> dict[str, Column]:
    own = {each: each.of(name) for each in OfRecuperator}
    gain, given = own[OfRecuperator.GAIN_J], own[OfRecuperator.GIVEN_J]
    cold_c, hot_c, in_c = (
        _mean_c(sums, own[q])
        for q in (OfRecuperator.COLD_K_S, OfRecuperator.HOT_K_S, OfRecuperator.FLUE_IN_K_S)
    )
    by_heat = sums.ratio(gain, own[OfRecuperator.MOST_GAIN_J])
    return {
        "gained_gj": sums.amount(gain) / J_PER_GJ,
        "given_gj": sums.amount(given) / J_PER_GJ,
        "error_gj": (sums.amount(given, gain) - sums.amount(gain, given)) / J_PER_GJ,
        "effectiveness": np.where(np.isnan(by_heat), (hot_c - cold_c) / (in_c - cold_c), by_heat),
        "flue_share": sums.ratio(own[OfRecuperator.FLUE_SHARE_S], "firing_s"),
        "flue_temp_in_c": in_c,
        "flue_temp_out_c": _mean_c(sums, own[OfRecuperator.FLUE_OUT_K_S]),
        "heated_to_c": hot_c,
    }
