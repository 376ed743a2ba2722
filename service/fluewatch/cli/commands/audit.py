import sys
from contextlib import redirect_stdout

from fluewatch.cli.arguments import AsJson, Furnaces, PlantFile
from fluewatch.cli.commands.report import report
from fluewatch.cli.documents import AlsoWritten


def audit(
    plant_file: PlantFile,
    furnace: Furnaces = None,
    output: AlsoWritten = None,
    as_json: AsJson = False,
) -> None:
    """One hour's heat balance from one set of readings."""
    from fluewatch.cli.element_view import print_sections
    from fluewatch.cli.terminal import print_json, warn
    from fluewatch.plant.loading import load_plant
    from fluewatch.studies.audit import audit_history
    from fluewatch.studies.audit_detail import audit_result
    from fluewatch.views.audit import audit_sections

    plant = load_plant(plant_file)
    names = plant.furnace_names(furnace)
    constant = [name for name in names if plant.furnaces[name].is_constant]
    if constant and not furnace and constant != names:
        others = ", ".join(name for name in names if name not in constant)
        warn(f"these furnaces are left out, because they read tags: {others}")
        names = constant
    results = {name: audit_result(audit_history(plant, name)) for name in names}
    if output:
        with redirect_stdout(sys.stderr):
            report(plant_file, output, furnace=names, no_store=True)
    if as_json:
        print_json({"furnaces": results})
    else:
        for name, result in results.items():
            print_sections(audit_sections(name, result))
