from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fluewatch.cli.arguments import (
    AsJson,
    From,
    Furnaces,
    NoStore,
    PlantFile,
    To,
    period_from,
)
from fluewatch.cli.documents import check_output
from fluewatch.errors import InputError

if TYPE_CHECKING:
    from fluewatch.fuel_use.statements.accounts import RecordsOf
    from fluewatch.plant.model import Plant


def report(
    plant_file: PlantFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The file to write.")
    ],
    start: From = None,
    end: To = None,
    one_page: Annotated[
        Literal["week", "month"] | None,
        typer.Option(
            help="One page on the week or month that holds --from, or the last that ended."
        ),
    ] = None,
    furnace: Furnaces = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """Write a self-contained HTML report that prints on A4."""
    from fluewatch.cli.terminal import console, print_json, progress_bar, warn
    from fluewatch.library.jobs import open_job
    from fluewatch.plant.loading import load_plant
    from fluewatch.web.content.report import report_html
    from fluewatch.web.html.document import write_document

    check_output(output)
    plant = load_plant(plant_file)
    period = period_from(start, end, plant.zone)
    names, histories = plant.furnace_names(furnace), []
    if one_page and end:
        raise InputError(f"--to: a one-page report ends with its {one_page}")
    with open_job(plant, not no_store, progress_bar) as job:
        if one_page:
            html, names, warnings = _one_page(plant, job.records, one_page, period[0], furnace)
        else:
            for name in names:
                with job.reading(name) as records:
                    histories.append(records.history(period, detailed=True))
            html = report_html(plant, histories, job.records)
            warnings = [f"furnaces.{e.name}: {text}" for e in histories for text in e.warnings]
    write_document(output, html)
    for warning in warnings:
        warn(warning)
    used = [f"{each.name}: {note}" for each in histories for note in each.kept.assumptions]
    if as_json:
        print_json(
            {"report": str(output), "furnaces": names} | ({"assumptions": used} if used else {})
        )
    else:
        console().print(*used, f"Wrote {output}", sep="\n", soft_wrap=True)


def _one_page(
    plant: "Plant",
    records_of: "RecordsOf",
    every: Literal["week", "month"],
    moment: datetime | None,
    wanted: list[str] | None,
) -> tuple[str, list[str], list[str]]:
    """The document, its furnaces, and the warnings."""
    from fluewatch.fuel_use.statements.review import review
    from fluewatch.views.review import ReviewView
    from fluewatch.web.content.one_page import one_page_html

    found = review(plant, records_of, every, moment, datetime.now(UTC), wanted)
    return one_page_html(ReviewView(found)), list(found.furnaces), found.warnings
