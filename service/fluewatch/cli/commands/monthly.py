from fluewatch.cli.arguments import AsJson, From, Furnaces, NoStore, PlantFile, To, period_from


def monthly(
    plant_file: PlantFile,
    start: From = None,
    end: To = None,
    furnace: Furnaces = None,
    as_json: AsJson = False,
    no_store: NoStore = False,
) -> None:
    """Each month's fuel, CO2, product and waste heat, as CSV."""
    from fluewatch.cli.terminal import print_json, progress_bar, warn
    from fluewatch.fuel_use.monthly import Monthly, month_warnings, months
    from fluewatch.library.jobs import open_job
    from fluewatch.plant.loading import load_plant
    from fluewatch.views.csv_export import csv_text

    plant = load_plant(plant_file)
    period = period_from(start, end, plant.zone)
    results = {}
    with open_job(plant, not no_store, progress_bar) as job:
        for name in plant.furnace_names(furnace):
            with job.reading(name) as records:
                history = records.by_month(period)
            found = months(history)
            partial = [text for month in found for text in month_warnings(month, plant.zone)]
            results[name] = Monthly(
                months=found,
                assumptions=history.kept.assumptions,
                warnings=[*history.warnings, *partial],
                from_store=history.periods_from_store,
            )
            for warning in (*results[name].warnings, *results[name].assumptions):
                warn(f"furnaces.{name}: {warning}")
    if as_json:
        print_json({"furnaces": results})
    else:
        rows = [
            {"furnace": name} | month.table_row()
            for name, result in results.items()
            for month in result.months
        ]
        print(csv_text(rows), end="")
