from contextlib import suppress
from typing import Annotated, Literal

import typer

from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, PlantFile, To, period_from
from fluewatch.cli.start_up import defer_numpy_tools, importing
from fluewatch.errors import InputError

By = Literal["hour", "shift", "day", "week", "month"]

_NEEDED_LATER = "fluewatch.fuel_use.records", "scipy.special", "fluewatch.fuel_use.avoidable.parts"


def analyze(
    plant_file: PlantFile,
    start: From = None,
    end: To = None,
    by: Annotated[
        By | None, typer.Option(help="Also give a result for each such period, in plant time.")
    ] = None,
    furnace: Furnaces = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print one row for each period.")] = False,
    no_store: NoStore = False,
) -> None:
    """Heat balance, stack gas histogram and findings over a period."""
    from fluewatch.cli.terminal import print_json, progress_bar, warn
    from fluewatch.engine.feed import Feed, naming_furnace, open_sources
    from fluewatch.plant.loading import load_plant
    from fluewatch_connectors import SourceUnavailableError

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    plant = load_plant(plant_file)
    period = period_from(start, end, plant.zone)
    results = {}
    defer_numpy_tools()
    with open_sources(plant) as sources:
        for name in plant.furnace_names(furnace):
            with progress_bar(name) as progress:
                # The first pass over a file leaves a core idle. An archived file has none.
                with (
                    importing(_NEEDED_LATER),
                    naming_furnace(name),
                    suppress(SourceUnavailableError),
                ):
                    Feed.of(plant, name, sources).extent()
                from fluewatch.fuel_use.records import SourceRecords

                records = SourceRecords(plant, name, sources, progress, not no_store)
                results[name] = records.summary(period, by)
            for warning in results[name].warnings:
                warn(f"furnaces.{name}: {warning}")
    if as_json:
        print_json({"furnaces": results})
    elif as_csv:
        from fluewatch.views.csv_export import csv_text

        rows = [
            {"furnace": name} | each.table_row()
            for name, result in results.items()
            for each in result.periods or [result]
        ]
        print(csv_text(rows), end="")
    else:
        from fluewatch.cli.element_view import print_sections
        from fluewatch.views.balance import summary_sections

        for name, result in results.items():
            print_sections(summary_sections(name, result))
