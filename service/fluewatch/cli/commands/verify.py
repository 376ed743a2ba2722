from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson, Furnaces, NoStore, PlantFile, To, period_from
from fluewatch.cli.documents import AlsoWritten, check_output, write_output


def verify(
    plant_file: PlantFile,
    baseline_from: Annotated[str, typer.Option(metavar="TIME", help="Start of the baseline.")],
    baseline_to: Annotated[
        str, typer.Option(metavar="TIME", help="The end of the baseline, which is not included.")
    ],
    start: Annotated[
        str, typer.Option("--from", metavar="TIME", help="The start of the time after the measure.")
    ],
    end: To = None,
    furnace: Furnaces = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show only this option's prediction; may be repeated."),
    ] = None,
    output: AlsoWritten = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """The fuel saved since a measure, against a baseline, with its 95 % interval."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json, progress_bar, warn
    from fluewatch.library.jobs import open_job
    from fluewatch.library.verification import furnace_refusals, verify_by_furnace
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.elements import Section
    from fluewatch.views.fuel_use import refusal_notice, verification_sections

    check_output(output)
    plant = load_plant(plant_file)
    baseline = period_from(baseline_from, baseline_to, plant.zone, "--baseline-")
    period = period_from(start, end, plant.zone)
    with open_job(plant, not no_store, progress_bar) as job:
        names = plant.furnace_names(furnace)
        results, refused = verify_by_furnace(job, names, baseline, period, option)
    for refusal in furnace_refusals(refused):
        warn(refusal)
    sections = [part for each in results.items() for part in verification_sections(*each)]
    if output:
        others = [Section(n, [refusal_notice(why)], starts_part=True) for n, why in refused.items()]
        write_output(output, "Verified saving", sections + others, plant.site.name or "")
    if as_json:
        print_json({"furnaces": results, "refused": refused})
    else:
        print_sections(sections)
