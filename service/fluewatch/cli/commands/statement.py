from contextlib import closing
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from fluewatch.cli.arguments import AsJson, Furnaces, PlantFile
from fluewatch.cli.commands.findings import Name, Remark
from fluewatch.cli.documents import AlsoWritten, check_output, write_output
from fluewatch.errors import InputError

if TYPE_CHECKING:
    from fluewatch.plant.model import Plant
    from fluewatch.store.database import Database

statement = typer.Typer(
    help="Show a month's statement of fuel and CO2, close it, or enter an invoice.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Month = Annotated[str, typer.Argument(metavar="MONTH", help="Such as 2026-03.")]


def _store(plant: "Plant") -> "closing[Database]":
    """A plant with no service gets one. A store that was lost must not be begun anew unseen."""
    from fluewatch.store.database import FILE_NAME, Database, require_store
    from fluewatch.store.locks import SERVICE_LOCK

    folder = plant.service.state_dir
    if (folder / SERVICE_LOCK).exists():
        require_store(folder / FILE_NAME)
    return closing(Database(folder))


@statement.command()
def show(
    plant_file: PlantFile,
    month: Annotated[
        str | None,
        typer.Argument(metavar="[MONTH]", help="Such as 2026-03. By default the last that ended."),
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="MONTH", help="Also each month up to this one.")
    ] = None,
    furnace: Furnaces = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print one row for each fuel.")] = False,
    output: AlsoWritten = None,
) -> None:
    """Each furnace's statement and the site's, with the year to date against its targets."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json, warn
    from fluewatch.engine.periods import last_ended, month_name
    from fluewatch.fuel_use.statements.accounts import accounts
    from fluewatch.library.jobs import open_job
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.statements import accounts_csv, accounts_sections

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    check_output(output)
    plant, now = load_plant(plant_file), datetime.now(UTC)
    if month is None:
        month = month_name(last_ended("month", now, plant.zone)[0], plant.zone)
    with open_job(plant, uses_store=True) as job:
        found = accounts(plant, job.records, (month, month if last is None else last), now, furnace)
    for warning in found.warnings:
        warn(warning)
    if output:
        title = "Statement of fuel and CO2"
        write_output(
            output, title, accounts_sections(found, has_warnings=True), plant.site.name or ""
        )
    if as_json:
        print_json(found)
    elif as_csv:
        print(accounts_csv(found), end="")
    else:
        print_sections(accounts_sections(found))


@statement.command()
def close(
    plant_file: PlantFile,
    month: Month,
    name: Name,
    text: Remark = "",
    furnace: Furnaces = None,
    accepts_gaps: Annotated[
        bool, typer.Option("--accept-gaps", help="Also if the fuel of some time is not known.")
    ] = False,
) -> None:
    """Keep a month's figures and settings for good. This cannot be undone."""
    from fluewatch.cli.terminal import warn
    from fluewatch.fuel_use.statements.signing import closed_now, keep_closed, signature
    from fluewatch.library.jobs import open_job
    from fluewatch.plant.loading import load_plant
    from fluewatch.text import figure

    plant = load_plant(plant_file)
    signed = signature(name, text, datetime.now(UTC), plant.zone)
    with open_job(plant, uses_store=True) as job:
        closed = closed_now(plant, job.records, month, signed, furnace, accepts_gaps=accepts_gaps)
    with _store(plant) as database:
        keep_closed(database, closed)
    for (own, closed_month), each in closed.items():
        for warning in each.closing.warnings:
            warn(f"furnaces.{own}: {warning}")
        heat, co2 = figure(each.statement.total_fuel_gj, 1), figure(each.statement.co2_t, 1)
        print(f"{own}: closed {closed_month} with {heat} GJ and {co2} t of CO2.")


@statement.command()
def invoice(
    plant_file: PlantFile,
    month: Month,
    quantity: Annotated[
        str, typer.Argument(metavar="QUANTITY", help='Such as "3750000 Nm3" or "41200 MWh gross".')
    ],
    name: Name,
    text: Remark = "",
    fuel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The fuel, if there are several.")
    ] = None,
    furnace: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the invoice is the site's.")
    ] = None,
) -> None:
    """Enter an invoice's quantity. It takes the place of an earlier one of that month and fuel."""
    from fluewatch.fuel_use.statements.signing import invoice_for, keep_invoice, signature
    from fluewatch.plant.loading import load_plant

    plant = load_plant(plant_file)
    signed = signature(name, text, datetime.now(UTC), plant.zone)
    key, entered = invoice_for(plant, month, furnace, fuel, quantity, signed)
    with _store(plant) as database:
        keep_invoice(database, key, entered)
    print(
        f"{key[0] or 'The site'}: entered {entered.quantity:,.10g} {entered.unit} of "
        f"{entered.fuel} for {key[1]}. `fluewatch statement show` gives the difference."
    )
