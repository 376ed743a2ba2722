"""The balance of each ledger row, and its sum over the time in which it closes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.ledger import columns_of
from fluewatch.physics.balances import AirPath, AirStream, Sums, balance_j
from fluewatch.physics.numeric import UNKNOWN, Column, Value
from fluewatch.plant.furnace import Furnace

Basis = Literal["best", "metered", "oxygen"]

_ESSENTIAL = ("fuel", "flue_furnace_exit")
_CARRIED = ("product_kg", "co2_kg", "stoichiometric_air_mol", "known_s", "firing_s")
# A term known for less of the firing time than this is left out, and the rest kept. Otherwise
# it stays, and the time without it is not covered.
_KEPT_IF_KNOWN = 0.5


def corrections_at(starts: pl.Series, diagnosis: Diagnosis) -> dict[str, Column]:
    """The diagnosis' shares of metered air for rows with these sorted starts."""
    joined = starts.to_frame("start").join_asof(diagnosis.air_corrections, on="start")
    return columns_of(joined.fill_null(0.0))


def air_path(sums: Sums, basis: Basis, furnace: Furnace, shares: Mapping[str, Column]) -> AirPath:
    metered, by_o2, bleed = (AirStream.named(s, sums) for s in ("metered", "oxygen", "bleed"))
    if basis == "metered":
        return AirPath(metered - bleed)
    if basis == "oxygen":
        return (
            AirPath(by_o2, metered - bleed - by_o2) if furnace.signals.air_flow else AirPath(by_o2)
        )
    to_burners = 1 - shares["air_meter"] - shares["leak"]
    reading = metered.replaced_where(
        np.isnan(metered.mol), (by_o2 + bleed) * reading_per_o2_air(shares)
    )
    return AirPath(
        reading * to_burners - bleed, reading * shares["leak"], reading * shares["ingress"]
    )


def reading_per_o2_air(shares: Mapping[str, Column]) -> Column:
    """What the air meter would read for each mole that the O2 implies, for when it is unknown."""
    return 1 / (1 - shares["air_meter"] - shares["leak"] + shares["ingress"])


def balance_rows(
    windows: pl.DataFrame, diagnosis: Diagnosis, basis: Basis = "best"
) -> pl.DataFrame:
    """For each ledger row: the terms in joules, with their air, tonnage and time."""
    furnace, sums = diagnosis.furnace, columns_of(windows)
    air = air_path(sums, basis, furnace, corrections_at(windows["start"], diagnosis))
    terms = balance_j(
        sums,
        air,
        furnace.absent_terms,
    )
    columns: dict[str, Value] = {
        **{term.value: heat_j for term, heat_j in terms.items()},
        **{name: sums.get(name, UNKNOWN) for name in _CARRIED},
        "burner_air_mol": air.burners.mol,
        "ingress_air_mol": air.ingress.mol,
        "leaked_air_mol": air.leaked.mol,
        "most_preheat": air.burners.exit_j - air.burners.cold_j,
    }
    spread = {name: np.broadcast_to(value, len(windows)).copy() for name, value in columns.items()}
    return pl.DataFrame(spread, nan_to_null=True).insert_column(0, windows["start"])


@dataclass(frozen=True)
class Covered:
    """The rows in which every term that is kept is known."""

    rows: pl.DataFrame
    unknown: tuple[str, ...]  # columns left out for the whole period

    @classmethod
    def among(cls, rows: pl.DataFrame) -> "Covered":
        names = [name for name in rows.columns if name != "start"]
        weight = pl.col("firing_s" if rows["firing_s"].sum() else "known_s")
        usable = rows.drop_nulls(_ESSENTIAL)
        known = usable.select(
            (
                weight.filter(pl.col(name).is_not_null()).sum() >= _KEPT_IF_KNOWN * weight.sum()
            ).alias(name)
            for name in names
        )
        kept = [name for name in names if known[name][0] and len(usable)]
        return cls(usable.drop_nulls(kept), tuple(name for name in names if name not in kept))

    def total(self) -> dict[str, float]:
        """Sums, with NaN for what is unknown."""
        sums = self.rows.drop("start").sum().row(0, named=True)
        return {name: UNKNOWN if name in self.unknown else value for name, value in sums.items()}
