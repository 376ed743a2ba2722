"""The pieces' fuel as it is given out: by any labels, and as a list."""

import math
from collections.abc import Mapping, Sequence
from datetime import time
from typing import Literal

import polars as pl
from pydantic import Field

from fluewatch.diagnosis.fuel_use.model import LEAST_DAYS
from fluewatch.engine.periods import local_iso
from fluewatch.engine.piece_table import LABEL
from fluewatch.errors import InputError
from fluewatch.fuel_use.pieces.expected import deviations, on_duty
from fluewatch.fuel_use.pieces.study import PieceStudy, check_label
from fluewatch.physics.numeric import UNKNOWN, ZERO_CELSIUS_K
from fluewatch.plant.model import Plant
from fluewatch.result import Figure, IsoTime, Json, Period, Result, Share
from fluewatch.results.figures import J_PER_GJ, KG_PER_T, S_PER_H
from fluewatch.results.fuel_price import FuelAmount
from fluewatch.results.series import shift_names

NO_LABEL = "(none)"
BY_TIME = {"shift": "", "day": "%Y-%m-%d", "month": "%Y-%m"}  # of discharge; a label goes first
_MOST_LEFT_OUT = 1000


class PieceFigures(FuelAmount):
    """The fuel is heating, holding and delay together. Per tonne is per tonne charged."""

    product_t: Figure
    heating_gj: Figure
    holding_gj: Figure
    delay_gj: Figure
    gj_per_t: Figure
    co2_kg_per_t: Figure
    hours_in_furnace: Figure
    charge_c: Figure
    coverage: Share  # of the time in the furnace, in which the fuel was known


class Total(PieceFigures):
    pieces: int


class Group(Total):
    name: str
    labels: dict[str, str | None]
    expected_gj: Figure = None
    deviation: Share = None  # the fuel over that expected, less one
    deviation_low: Share = None  # 95 %, for all the groups at once
    deviation_high: Share = None
    verdict: Literal["more", "less", "as_expected"] | None = None


class ReportedPiece(PieceFigures):
    id: str | None
    charged: IsoTime
    discharged: IsoTime
    is_charging_estimated: bool
    labels: dict[str, str | None]


class LeftOut(Result):
    id: str | None
    discharged: IsoTime
    reason: str


class Unallocated(Result):
    empty_gj: Figure = Field(description="No piece was inside, or it is not in the table yet")
    left_out_gj: Figure = Field(description="Of the rows that are left out")
    carried_gj: Figure = Field(
        description="In pieces that left after the period, less what those of the period brought in"
    )
    other_pieces_gj: Figure = Field(description="In pieces that were not asked for")


class PieceReport(Period):
    """Of the pieces that left in the period. With `unallocated_gj`, they make up `metered_gj`."""

    timezone: str
    currency: str | None
    by: list[str]
    metered_gj: Figure
    unallocated_gj: Figure
    unallocated: Unallocated
    total: Total
    groups: list[Group]
    pieces: list[ReportedPiece] | None = Field(description="Null unless the list is asked for")
    left_out: list[LeftOut] = Field(description=f"The first {_MOST_LEFT_OUT:,}")
    assumptions: list[str]
    warnings: list[str]


def _figures(study: PieceStudy, *, summed: bool) -> dict[str, pl.Expr]:
    """Of each piece, or of a group of them. A ratio is a ratio of sums."""

    def total(values: pl.Expr) -> pl.Expr:
        return pl.when(~values.has_nulls()).then(values.sum()) if summed else values

    kg, charge_k = pl.col("kg"), pl.col("charge_k")
    covered_t = total(kg * pl.col("coverage")) / KG_PER_T
    is_known = covered_t > 0

    def amount(name: str, per: float | pl.Expr, is_told: bool = True) -> pl.Expr:
        return pl.when(is_known & is_told).then(total(pl.col(name)) / per)

    with_temp = total(kg * charge_k.is_not_null())
    return {
        "product_t": total(kg) / KG_PER_T,
        "fuel_gj": amount("fuel_j", J_PER_GJ),
        "heating_gj": amount("heating_j", J_PER_GJ, study.knows_heat),
        "holding_gj": amount("holding_j", J_PER_GJ, study.knows_heat),
        "delay_gj": amount("delay_j", J_PER_GJ),
        "gj_per_t": amount("fuel_j", J_PER_GJ * covered_t),
        "co2_t": amount("co2_kg", KG_PER_T),
        "co2_kg_per_t": amount("co2_kg", covered_t),
        "money": amount("money", 1.0),
        "hours_in_furnace": (pl.col("stay_s").mean() if summed else pl.col("stay_s")) / S_PER_H,
        "charge_c": (total(kg * charge_k.fill_null(0)) / with_temp - ZERO_CELSIUS_K).fill_nan(None),
        "coverage": covered_t * KG_PER_T / total(kg),
    }


def _total(study: PieceStudy, pieces: pl.DataFrame) -> Total:
    return Total(
        **pieces.select(**_figures(study, summed=True), pieces=pl.len()).row(0, named=True)
    )


def _label_values(
    study: PieceStudy, pieces: pl.DataFrame, by: str, shifts: Sequence[time]
) -> pl.Series:
    check_label(by, [*study.settings.labels, *BY_TIME], "by")
    if by in study.settings.labels:
        return pieces[LABEL + by]
    times, zone = pieces["time"], study.history.zone
    if by == "shift":
        return shift_names(times, zone, shifts)
    return times.dt.convert_time_zone(zone.key).dt.strftime(BY_TIME[by])


def groups_of(
    study: PieceStudy, pieces: pl.DataFrame, by: Sequence[str], shifts: Sequence[time]
) -> list[Group]:
    """In the order of their names."""
    keys = {f"by {n}": _label_values(study, pieces, each, shifts) for n, each in enumerate(by)}
    if not keys or pieces.is_empty():
        return []
    rows = pieces.with_columns(**keys).sort(*keys, nulls_last=True)
    rows = rows.with_columns(group=pl.struct(*keys).rle_id())
    groups = rows.group_by("group", maintain_order=True).agg(
        pl.col(*keys).first(), **_figures(study, summed=True), pieces=pl.len()
    )
    if "excess_j" in rows.columns:
        deviation, margin = pl.col("deviation"), pl.col("margin")
        every = study.pieces.join(rows.select("index", "group"), "index", "left")
        if set(by) <= {study.settings.crew_label, *BY_TIME}:
            every = on_duty(every)
        groups = groups.join(deviations(every), "group", "left", maintain_order="left")
        groups = groups.with_columns(
            expected_gj=pl.col("fuel_gj") / (1 + deviation),
            deviation_low=deviation - margin,
            deviation_high=deviation + margin,
            verdict=pl.when(deviation > margin)
            .then(pl.lit("more"))
            .when(deviation < -margin)
            .then(pl.lit("less"))
            .when(margin.is_not_null())
            .then(pl.lit("as_expected")),
        ).drop("margin")
    found = []
    for row in groups.drop("group").iter_rows(named=True):
        values = [row.pop(key) for key in keys]
        name = " / ".join(value or NO_LABEL for value in values)
        found.append(Group(name=name, labels=dict(zip(by, values, strict=True)), **row))
    return found


def piece_table(study: PieceStudy, pieces: pl.DataFrame) -> pl.DataFrame:
    """A row for each piece, with the fields of `ReportedPiece`, and a column for each label."""
    times = pl.col("charged", "time").dt.truncate("1s").dt.convert_time_zone(study.history.zone.key)
    return pieces.with_columns(times).select(
        "id",
        "charged",
        pl.col("time").alias("discharged"),
        pl.col("is_estimated").alias("is_charging_estimated"),
        *(LABEL + name for name in study.settings.labels),
        **_figures(study, summed=False),
    )


def piece_rows(study: PieceStudy, pieces: pl.DataFrame) -> list[Json]:
    """Flat, as for a spreadsheet."""
    times = pl.col("charged", "discharged").dt.strftime("%Y-%m-%dT%H:%M:%S%:z")
    return piece_table(study, pieces).with_columns(times).to_dicts()


def listed(study: PieceStudy, pieces: pl.DataFrame) -> list[ReportedPiece]:
    labels = study.settings.labels
    return [
        ReportedPiece(labels={name: row.pop(LABEL + name) for name in labels}, **row)
        for row in piece_rows(study, pieces)
    ]


def group_rows(groups: Sequence[Group]) -> list[Json]:
    """Flat, as for a spreadsheet."""
    return [
        {"name": each.name, **{LABEL + name: value for name, value in each.labels.items()}}
        | each.model_dump(exclude={"labels"})
        for each in groups
    ]


def report_of(
    study: PieceStudy,
    pieces: pl.DataFrame,
    by: Sequence[str],
    shifts: Sequence[time],
    with_list: bool = False,
) -> PieceReport:
    """Of these among the study's pieces."""
    history, zone, by = study.history, study.history.zone, list(dict.fromkeys(by))
    j_per_gj = UNKNOWN if math.isnan(study.metered_j) else J_PER_GJ  # unknown, not zero
    own_j, all_j, left_out_j = (
        float(each["fuel_j"].sum()) for each in (pieces, study.pieces, study.left_out)
    )
    groups, assumptions = groups_of(study, pieces, by, shifts), study.assumptions(pieces)
    if groups and not any(each.verdict for each in groups):
        assumptions.append(f"The expected fuel needs a period of {LEAST_DAYS} days or more.")
    left_out = study.left_out.select("id", "time", "reason")[:_MOST_LEFT_OUT]
    return PieceReport(
        start=local_iso(history.start, zone),
        end=local_iso(history.end, zone),
        timezone=zone.key,
        currency=history.furnace.economics.currency,
        by=by,
        metered_gj=study.metered_j / J_PER_GJ,
        unallocated_gj=(study.metered_j - own_j) / J_PER_GJ,
        unallocated=Unallocated(
            empty_gj=study.empty_j / j_per_gj,
            left_out_gj=left_out_j / j_per_gj,
            carried_gj=(study.metered_j - study.empty_j - left_out_j - all_j) / J_PER_GJ,
            other_pieces_gj=(all_j - own_j) / j_per_gj,
        ),
        total=_total(study, pieces),
        groups=groups,
        pieces=listed(study, pieces) if with_list else None,
        left_out=[
            LeftOut(id=name, discharged=local_iso(left.replace(microsecond=0), zone), reason=why)
            for name, left, why in left_out.rows()
        ],
        assumptions=assumptions,
        warnings=[*history.warnings, *study.warnings(pieces)],
    )


def conditions_from(given: Sequence[str]) -> Mapping[str, str]:
    """Each is LABEL=VALUE."""
    pairs = [each.partition("=") for each in given]
    for label, mark, _ in pairs:
        if not mark:
            raise InputError(f"where: write {label[:80]!r} as LABEL=VALUE, such as order=4711")
    if len({label for label, *_ in pairs}) < len(pairs):
        raise InputError("where: give each label once")
    return {label.strip(): value for label, _, value in pairs}


def labels_from(given: Sequence[str], plant: Plant) -> list[str]:
    """Several may stand in one text, with commas between them."""
    known = {name for each in plant.furnaces.values() if each.pieces for name in each.pieces.labels}
    parts = (part for text in given for part in ([text] if text in known else text.split(",")))
    return list(dict.fromkeys(part.strip() for part in parts))
