from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, PlantFile, period_from
from fluewatch.cli.documents import AlsoWritten, check_output, write_output


def plan(
    plant_file: PlantFile,
    start: From = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Plan as of this time.")
    ] = None,
    furnace: Furnaces = None,
    output: AlsoWritten = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """When to repair or clean the recuperator, what waiting costs, and what has worn it."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json, progress_bar
    from fluewatch.library.jobs import open_job
    from fluewatch.library.plan import plans_by_furnace
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.plan import PLAN_TITLE, meeting_section, plan_sections

    check_output(output)
    plant = load_plant(plant_file)
    period = period_from(start, end, plant.zone)
    with open_job(plant, not no_store, progress_bar) as job:
        plans = plans_by_furnace(job, plant.furnace_names(furnace), period)
    if output:
        sheets = [meeting_section(*each) for each in plans.items()]
        write_output(output, PLAN_TITLE, sheets, plant.site.name or "")
    if as_json:
        print_json({"furnaces": plans})
    else:
        for name, each in plans.items():
            print_sections(plan_sections(each, f"{PLAN_TITLE}: {name}"))
