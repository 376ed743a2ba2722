"""A cogeneration study on the terminal."""

from collections.abc import Callable

from rich.console import Console
from rich.table import Table

from fluewatch.cli.terminal import table
from fluewatch.results.text import figure, percent
from fluewatch.studies.cogeneration.study import PlantResult, SiteStudy

_TOPICS = {"load_factors": "Load factors", "ratio": "Heat to power", "cycle": "Cycle"}
_OPTIONS_ACROSS = 4


def print_study(out: Console, study: SiteStudy) -> None:
    out.print(f"Demand over {figure(study.operating_hours, 0, 'h')} a year", style="bold")
    out.print(_demand(study))
    out.print(f"Thermal-to-electric ratio: {figure(study.thermal_to_electric_ratio, 2)}\n")
    verdicts = table("Test", "Verdict", "Why", text_columns=3)
    for topic, found in study.verdicts.items():
        verdicts.add_row(_TOPICS[topic], found.verdict or "unknown", found.why)
    out.print(verdicts, "", _prime_movers(study))
    options = study.options
    for start in range(0, len(options), _OPTIONS_ACROSS):
        out.print("", _options(options[start : start + _OPTIONS_ACROSS], study.currency))
    notes = [f"{option.name}: {note}" for option in options for note in option.notes]
    if notes or study.notes:
        out.print("", *notes, *study.notes, sep="\n")


def _demand(study: SiteStudy) -> Table:
    loads = table("", "Mean kW", "Peak kW", "Load factor", "")
    for kind, load in (("Electric", study.electric), ("Thermal", study.thermal)):
        level = "neither low nor high" if load.level == "open" else load.level or ""
        figures = figure(load.mean_kw), figure(load.peak_kw), figure(load.load_factor, 2)
        loads.add_row(kind, *figures, level)
    return loads


def _prime_movers(study: SiteStudy) -> Table:
    movers = table(
        "Prime mover",
        "Fits the mean demand",
        "Size of one, kW",
        "Efficiency",
        "Maintenance",
        text_columns=5,
    )
    for mover in study.prime_movers:
        smallest, largest = mover.smallest_kw, mover.largest_kw
        size = f"{smallest:,} to {largest:,}" if largest else f"from {smallest:,}"
        fits = (
            "yes"
            if mover.suits
            else "no"
            if study.electric.mean_kw < smallest
            else "as several, or in part"
        )
        movers.add_row(
            mover.kind.replace("_", " "), fits, size, mover.efficiency, mover.maintenance
        )
    return movers


def _options(options: list[PlantResult], currency: str | None) -> Table:
    compared, money = (
        table("", *(option.name for option in options)),
        f", {currency}" * bool(currency),
    )

    def add(label: str, value_of: Callable[[PlantResult], float | None], decimals: int = 0) -> None:
        compared.add_row(label, *(figure(value_of(option), decimals) for option in options))

    add("Power, kW", lambda plant: plant.power_kw)
    add("Process heat, kW", lambda plant: plant.process_heat_kw)
    add("Fuel, kW", lambda plant: plant.fuel_kw)
    add("Utilisation factor", lambda plant: plant.utilisation_factor, 2)
    add("Power-to-heat ratio", lambda plant: plant.power_to_heat_ratio, 2)
    if any(option.steam for option in options):
        add("Most power, kW", lambda plant: plant.steam.most_power_kw if plant.steam else None)
        add(
            "Most heat, all bypassed, kW",
            lambda plant: plant.steam.most_heat_kw if plant.steam else None,
        )
    add("Fuel saved, GJ a year", lambda plant: plant.fuel_saved_gj_per_year)
    compared.add_row("  of separate supply's", *(percent(o.fuel_saving_fraction) for o in options))
    add(f"Saving a year{money}", lambda plant: plant.saving_per_year)
    add(f"Investment{money}", lambda plant: plant.investment)
    compared.add_row("Payback, years", *(option.payback_text(1) for option in options))
    add(f"Net present value{money}", lambda plant: plant.npv)
    compared.add_row("Internal rate of return", *(percent(option.irr) for option in options))
    return compared
