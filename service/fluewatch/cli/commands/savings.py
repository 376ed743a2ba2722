from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, PlantFile, To, period_from
from fluewatch.cli.documents import AlsoWritten, check_output, write_output
from fluewatch.errors import InputError


def savings(
    plant_file: PlantFile,
    start: From = None,
    end: To = None,
    furnace: Furnaces = None,
    output: AlsoWritten = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """What each option would save in a year, and its payback."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json, progress_bar, warn
    from fluewatch.library.jobs import open_job
    from fluewatch.library.savings import option_refusals, savings_by_furnace
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.savings import OPTIONS_TITLE, savings_sections

    check_output(output)
    plant = load_plant(plant_file)
    period = period_from(start, end, plant.zone)
    with open_job(plant, not no_store, progress_bar) as job:
        results = savings_by_furnace(job, plant.furnace_names(furnace), period)
    sections = [part for name, study in results.items() for part in savings_sections(name, study)]
    if output:
        write_output(output, OPTIONS_TITLE, sections, plant.site.name or "")
    if as_json:
        print_json({"furnaces": results})
    else:
        print_sections(sections)
    asked = [o for result in results.values() for o in result.options if not o.is_suggested]
    refusals = option_refusals(results)
    if refusals and len(refusals) == len(asked):
        raise InputError("\n".join(refusals))
    for refusal in refusals if as_json else ():
        warn(refusal)
