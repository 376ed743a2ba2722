from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, PlantFile, To, period_from
from fluewatch.cli.documents import AlsoWritten, check_output, write_output
from fluewatch.errors import InputError


def pieces(
    plant_file: PlantFile,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL", help="Group by a label, shift, day or month; may be repeated."
        ),
    ] = None,
    as_list: Annotated[bool, typer.Option("--list", help="A row for each piece.")] = False,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL=VALUE", help="Only these pieces; may be repeated."),
    ] = None,
    find: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only pieces with this id or label.")
    ] = None,
    statement: Annotated[
        str | None, typer.Option(metavar="ORDER", help="This order's energy and CO2 statement.")
    ] = None,
    start: From = None,
    end: To = None,
    furnace: Furnaces = None,
    as_json: AsJson = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print the groups or the list as CSV.")
    ] = False,
    output: AlsoWritten = None,
    no_store: NoStore = False,
) -> None:
    """Fuel, CO2 and cost by piece, order, product or crew."""
    from fluewatch.cli.terminal import print_json, progress_bar, warn
    from fluewatch.fuel_use.pieces import groups, orders
    from fluewatch.library.jobs import open_job
    from fluewatch.library.pieces import studies_by_furnace
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.csv_export import csv_text
    from fluewatch.views.pieces import STATEMENT_TITLE, report_sections, statement_sections

    check_output(output)
    if statement is not None and (by or as_list or where or find or as_csv):
        raise InputError("--statement takes no --by, --list, --where, --find or --csv")
    if as_csv and (as_json or output or bool(by) == as_list):
        raise InputError("--csv needs either --by or --list, and takes no --json or -o")
    plant = load_plant(plant_file)
    by = groups.labels_from(by or (), plant)
    period, wanted = period_from(start, end, plant.zone), groups.conditions_from(where or ())
    with open_job(plant, not no_store, progress_bar) as job:
        studies = studies_by_furnace(job, furnace, period, [*by, *wanted])
    if statement is not None:
        stated = orders.statements_of(studies, statement)
        results: dict[str, orders.OrderStatement | groups.PieceReport] = dict(stated)
        title, sections = (
            STATEMENT_TITLE,
            [s for x in stated.values() for s in statement_sections(x)],
        )
    else:
        chosen = {name: study.chosen(wanted, find) for name, study in studies.items()}
        is_listed = (as_list or bool(find and not by)) and not as_csv
        reports = {
            name: groups.report_of(study, chosen[name], by, plant.site.shifts, is_listed)
            for name, study in studies.items()
        }
        results, title, sections = dict(reports), "Fuel by piece", []
        if output or not (as_json or as_csv):
            sections = [s for name, each in reports.items() for s in report_sections(name, each)]
    for name, result in results.items() if as_json or as_csv else ():
        for warning in (*result.warnings, *result.assumptions * as_csv):
            warn(f"furnaces.{name}: {warning}")
    if as_json:
        print_json({"furnaces": results})
    elif as_csv:
        tables = {
            name: groups.piece_rows(study, chosen[name])
            if as_list
            else groups.group_rows(reports[name].groups)
            for name, study in studies.items()
        }
        print(
            csv_text([{"furnace": n} | row for n, rows in tables.items() for row in rows]), end=""
        )
    else:
        from fluewatch.cli.element_view import print_sections

        print_sections(sections)
    if output:
        write_output(output, title, sections, plant.site.name or "")
