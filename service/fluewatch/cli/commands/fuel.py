from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, PlantFile, To, period_from


def fuel(
    plant_file: PlantFile,
    start: From = None,
    end: To = None,
    baseline_from: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Compare with this period, not the healthy one."),
    ] = None,
    baseline_to: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The end of the baseline, which is not included."),
    ] = None,
    furnace: Furnaces = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """Delays, heat-ups, shifts and expected fuel, and why the fuel per tonne changed."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json, progress_bar, warn
    from fluewatch.fuel_use.records import states_of
    from fluewatch.fuel_use.study import baseline_for, fuel_use
    from fluewatch.library.jobs import open_job
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.fuel_use import fuel_use_sections

    plant = load_plant(plant_file)
    period = period_from(start, end, plant.zone)
    compared = period_from(baseline_from, baseline_to, plant.zone, "--baseline-")
    results = {}
    with open_job(plant, not no_store, progress_bar) as job:
        for name in plant.furnace_names(furnace):
            with job.reading(name) as records:
                history = records.history(period, detailed=True)
                baseline = baseline_for(records, history, compared)
                results[name] = fuel_use(plant, history, states_of(records, history), baseline)
            for warning in history.warnings:
                warn(f"furnaces.{name}: {warning}")
    if as_json:
        print_json({"furnaces": results})
    else:
        for name, result in results.items():
            print_sections(fuel_use_sections(name, result))
