"""An order's statement of energy and CO2, for its customer."""

from collections.abc import Mapping

import polars as pl

from fluewatch.engine.periods import local_iso
from fluewatch.engine.piece_table import LABEL
from fluewatch.errors import InputError
from fluewatch.fuel_use.pieces.groups import Total, report_of
from fluewatch.fuel_use.pieces.study import PieceStudy
from fluewatch.result import Period, Share
from fluewatch.results.figures import ratio
from fluewatch_connectors.protocol import nearest_hint


class OrderStatement(Period):
    """Its period is from the first charging to the last discharge."""

    furnace: str
    order: str
    timezone: str
    searched: Period
    fuels: list[str]
    labels: dict[str, list[str]]
    total: Total
    unallocated_share: Share  # of the furnace's fuel in the time that was searched
    assumptions: list[str]
    warnings: list[str]


def statement_of(study: PieceStudy, order: str) -> OrderStatement:
    history, label, order = study.history, study.settings.order_label, order.strip()
    if label is None:
        raise InputError(f'furnaces.{history.name}.pieces: name the label of orders, order = "..."')
    zone, pieces = history.zone, study.chosen({label: order})
    if pieces.is_empty():
        known = study.pieces[LABEL + label].drop_nulls().unique(maintain_order=True)[-2000:]
        hint = f"; {nearest_hint(order[:80], known.to_list())}" if len(known) else ""
        raise InputError(
            f"furnaces.{history.name}: no piece of order {order[:80]!r} is found{hint}"
        )
    whole = report_of(study, pieces, [], [])
    warnings = study.about_fuel(pieces)
    near = study.around.filter(pl.col(LABEL + label) == order)
    if count := len(near.filter(~pl.col("is_used"))):
        warnings.append(f"pieces of this order are missing ({count:,}): their rows cannot be used")
    if count := len(near.filter("is_used")) - len(pieces):
        warnings.append(
            f"pieces of this order are missing ({count:,} or more): they left outside the period"
        )
    products = study.settings.product  # a crew is none of a customer's business
    return OrderStatement(
        start=local_iso(pieces.sort("charged")["charged"][0], zone),
        end=local_iso(pieces["time"][-1], zone),
        furnace=history.name,
        order=order,
        timezone=zone.key,
        searched=Period(start=whole.start, end=whole.end),
        fuels=[fuel.name for fuel in history.furnace.fuels],
        labels={n: pieces[LABEL + n].drop_nulls().unique().sort().to_list() for n in products},
        total=whole.total,
        unallocated_share=ratio(study.empty_j, study.metered_j),
        assumptions=whole.assumptions,
        warnings=[*history.warnings, *warnings],
    )


def statements_of(studies: Mapping[str, PieceStudy], order: str) -> dict[str, OrderStatement]:
    """Of each furnace that heated some of the order."""
    found, refusals = {}, []
    for name, study in studies.items():
        try:
            found[name] = statement_of(study, order)
        except InputError as error:
            refusals.append(str(error))
    if not found:
        raise InputError("\n".join(refusals))
    return found
