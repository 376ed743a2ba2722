"""`fluewatch savings`, from and to data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fluewatch.fuel_use.records import Span
from fluewatch.library.display import Shown
from fluewatch.library.frames import AnyFrame, Data, FrameLibrary, frame_of, library_for
from fluewatch.library.jobs import Job
from fluewatch.library.plants import (
    PlantGiven,
    Time,
    job_for,
    names_from,
    plant_from,
    time_or_none,
    uses_store,
    warnings_of,
)
from fluewatch.studies import savings as study

_OPTION_KEYS = (
    *("furnace", "name", "kind", "rank", "fuel_saving_fraction", "fuel_gj_per_year"),
    *("steam_t_per_year", "heat_gj_per_year", "power_mwh_per_year", "oxygen_t_per_year"),
    *("co2_t_per_year", "coverage", "is_suggested", "refused", "currency", "investment"),
    *("npv", "irr", "saving_per_year", "payback_years"),
)


@dataclass(frozen=True, repr=False)
class Savings(Shown):
    """What `savings` gives."""

    furnaces: dict[str, dict[str, Any]]
    """By name, the same objects as `fluewatch savings --json` gives, with ranges and notes."""
    options: AnyFrame
    """One row for each option. One that is refused has no figures, and the reason in `refused`."""
    warnings: list[str]


def savings_by_furnace(
    job: Job, names: Sequence[str], period: Span
) -> dict[str, study.SavingsStudy]:
    results = {}
    for name in names:
        with job.reading(name) as records:
            results[name] = study.savings(records.history(period, detailed=True))
    return results


def option_refusals(results: Mapping[str, study.SavingsStudy]) -> list[str]:
    """Of the options that the plant lists, not of those that are only suggested."""
    return [
        f"furnaces.{name}.options[{n}] ({option.name}) is refused: {option.refused}"
        for name, result in results.items()
        for n, option in enumerate(result.options, 1)
        if option.refused and not option.is_suggested
    ]


def savings(
    plant_file: PlantGiven,
    data: "Data | None" = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    furnace: str | None = None,
    frames: FrameLibrary | None = None,
    store: bool = True,
) -> Savings:
    """What each of a plant's options would save in a year, and its payback.

    The arguments are as in `analyze`. A furnace whose signals are all constants needs no data.
    A furnace that lists no options gets the low-cost measures.

    Equation:
        fuel saved = 1 − (demand after / demand before) × (available before / available after)
        payback = investment / saving in a year

        The demand is the heat that the product and the losses take, and "available" is the
        available heat. The fuel saved is calculated for each window, and scaled to a year.

    Units:
        In the names. Heat is net, a fraction of 1 is 100 %, and money is in `currency`.

    Valid range:
        An option is refused, with the reason, if the readings cannot be true or do not allow it.

    Source:
        The method is in docs/savings.md.

    Example:
        >>> fuel = {"name": "gas", "composition": {"CH4": 100}}
        >>> fuel["flow"] = {"value": 1000, "unit": "Nm3/h"}
        >>> signals = {
        ...     "o2_furnace": {"value": 6, "unit": "%", "basis": "dry"},
        ...     "flue_temp_furnace": {"value": 900, "unit": "degC"},
        ...     "air_temp_cold": {"value": 25, "unit": "degC"},
        ... }
        >>> trim = {"name": "trim", "kind": "trim_excess_air", "excess_air": "10 %"}
        >>> plant = {"furnaces": {"f1": {"fuels": [fuel], "signals": signals, "options": [trim]}}}
        >>> round(fluewatch.savings(plant).options["fuel_saving_fraction"][0], 2)
        0.15
    """
    library, plant = library_for(frames, data), plant_from(plant_file)
    period = time_or_none(plant, "start", start), time_or_none(plant, "end", end)
    with job_for(plant, data, uses_store(plant_file, store)) as job:
        results = savings_by_furnace(job, names_from(plant, furnace), period)
    documents = {name: result.as_json() for name, result in results.items()}
    rows = [
        {"furnace": name, "currency": document["currency"]} | option
        for name, document in documents.items()
        for option in document["options"]
    ]
    warnings = warnings_of(documents) + option_refusals(results)
    return Savings(documents, frame_of(rows, _OPTION_KEYS, library), warnings)
