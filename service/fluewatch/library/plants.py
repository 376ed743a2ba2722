"""The arguments of the functions that take a plant file: plant, data and times."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from fluewatch.engine.periods import parse_time
from fluewatch.errors import InputError
from fluewatch.library.columns import shown
from fluewatch.library.frames import as_polars
from fluewatch.library.jobs import Job, open_job
from fluewatch.plant.loading import from_mapping, load_plant
from fluewatch.plant.model import Plant
from fluewatch_connectors import SourceError
from fluewatch_connectors.memory import MemorySource

PlantGiven: TypeAlias = str | PathLike[str] | Mapping[str, Any]
Time: TypeAlias = str | date


def plant_from(given: PlantGiven) -> Plant:
    if isinstance(given, Mapping):
        return from_mapping(Plant, given, "plant_file")
    if not isinstance(given, str | PathLike):
        raise InputError(f"plant_file: {shown(given)} is not a path or a mapping")
    return load_plant(Path(given))


def uses_store(given: PlantGiven, is_wanted: bool) -> bool:
    """A mapping lies in no folder, so it has a store only if it names one."""
    return is_wanted and (not isinstance(given, Mapping) or "state_dir" in given.get("service", ()))


def names_from(plant: Plant, furnace: str | None) -> list[str]:
    if furnace and not isinstance(furnace, str):
        raise InputError(f"furnace: {shown(furnace)} is not the name of one furnace")
    return plant.furnace_names([furnace] if furnace else None)


def time_from(plant: Plant, name: str, given: Time | None) -> datetime:
    # pandas' missing time is a datetime that is not equal to itself.
    if not isinstance(given, str | date) or given != given:
        raise InputError(f"{name}: {shown(given)} is not a time; give a datetime or ISO text")
    return parse_time(given if isinstance(given, datetime) else str(given), plant.zone, name)


def time_or_none(plant: Plant, name: str, given: Time | None) -> datetime | None:
    return time_from(plant, name, given) if given else None


@contextmanager
def job_for(plant: Plant, data: object, with_store: bool) -> Iterator[Job]:
    """On the plant's own sources, or on the frame in their place."""
    try:
        with open_job(plant, with_store) as job:
            yield (
                job
                if data is None
                else replace(job, sources=MemorySource.from_frame(as_polars(data)))
            )
    except SourceError as error:
        raise InputError(str(error)) from error


def warnings_of(furnaces: Mapping[str, Mapping[str, Any]]) -> list[str]:
    return [f"{name}: {text}" for name, result in furnaces.items() for text in result["warnings"]]
