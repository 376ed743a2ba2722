"""Fuel by piece, in the API."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import HTMLResponse

from fluewatch.errors import InputError
from fluewatch.fuel_use.pieces import groups, orders
from fluewatch.fuel_use.pieces.study import PieceStudy, stored_study
from fluewatch.views.csv_export import csv_text
from fluewatch.views.pieces import STATEMENT_TITLE, statement_sections
from fluewatch.web.html.document import document_html
from fluewatch.web.routes.api import AS_CSV, FURNACE, Asked, Question, api_router, period_of
from fluewatch.web.routes.downloads import csv_download, file_name, saved_as

MOST_LISTED = 20_000  # as JSON
router = api_router("pieces")

By = Annotated[list[str] | None, Query(description="A label, or shift, day or month", max_length=8)]
Where = Annotated[
    list[str] | None, Query(description="Only pieces with LABEL=VALUE", max_length=20)
]
Find = Annotated[str | None, Query(description="Only pieces with this id or label", max_length=200)]
Order = Annotated[str, Query(description="The order's label", min_length=1, max_length=200)]


def _study(asked: Question, text: str | None) -> PieceStudy:
    """With no period, a search reads only the time in which its pieces left."""
    records = asked.records
    if text and not (asked.start or asked.end) and (study := stored_study(records, text)):
        return study
    return PieceStudy.of(asked.history(), records.hours)


@router.get(f"{FURNACE}/pieces")
def pieces(
    asked: Asked,
    by: By = None,
    where: Where = None,
    find: Find = None,
    with_list: Annotated[bool, Query(alias="list", description="Also each piece")] = False,
) -> groups.PieceReport:
    """The fuel, CO2 and cost of the pieces that left in a period, by any labels."""
    plant, study = asked.monitor.plant, _study(asked, find)
    chosen = study.chosen(groups.conditions_from(where or ()), find)
    if with_list and len(chosen) > MOST_LISTED:
        raise InputError(
            f"list: there are {len(chosen):,} pieces, and the limit is {MOST_LISTED:,}; "
            "ask for a shorter period, or for pieces.csv"
        )
    labels = groups.labels_from(by or (), plant)
    return groups.report_of(study, chosen, labels, plant.site.shifts, with_list)


@router.get(f"{FURNACE}/pieces.csv", response_class=Response, responses=AS_CSV)
def pieces_csv(asked: Asked, by: By = None, where: Where = None, find: Find = None) -> Response:
    """The groups as a table for a spreadsheet; with no `by`, the pieces."""
    plant, study = asked.monitor.plant, _study(asked, find)
    chosen = study.chosen(groups.conditions_from(where or ()), find)
    if labels := groups.labels_from(by or (), plant):
        rows = groups.group_rows(groups.groups_of(study, chosen, labels, plant.site.shifts))
    else:
        rows = groups.piece_rows(study, chosen)
    text = csv_text([{"furnace": asked.name} | row for row in rows])
    return csv_download(
        text, asked.name, " by ".join(["pieces", *labels]), period_of(study.history)
    )


@router.get(f"{FURNACE}/order")
def order_statement(asked: Asked, order: Order) -> orders.OrderStatement:
    """An order's energy and CO2, from this furnace's fuel."""
    return orders.statement_of(_study(asked, order), order)


@router.get(f"{FURNACE}/order.html", response_class=HTMLResponse)
def order_document(asked: Asked, order: Order) -> HTMLResponse:
    """The statement as a document of one page."""
    sections = statement_sections(order_statement(asked, order))
    html = document_html(STATEMENT_TITLE, sections, asked.monitor.plant.site.name or "")
    name = file_name(asked.name, f"statement {order[:40]}")
    return HTMLResponse(html, headers=saved_as(f"{name}.html"))
