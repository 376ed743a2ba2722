"""The Python API: the analysis of `fluewatch analyze`, from and to data frames."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, get_args, overload

import polars as pl

from fluewatch.engine.feed import open_sources
from fluewatch.engine.periods import PeriodKind, parse_time
from fluewatch.errors import InputError
from fluewatch.plant.loading import load_plant
from fluewatch.results.analysis import furnace_names
from fluewatch.results.result import Json
from fluewatch.results.summary import Summary
from fluewatch.studies.fuel_use.records import SourceRecords
from fluewatch_connectors import SourceError
from fluewatch_connectors.memory import MemorySource

if TYPE_CHECKING:
    import pandas as pd

Frame = TypeVar("Frame")
Time = str | datetime | None

_FINDING_KEYS = ("causes", "severity", "since", "until", "summary", "check_next")
_TIME_KEYS = ("from", "to", "since", "until")


@dataclass(frozen=True)
class Analysis(Generic[Frame]):
    """Each frame has a `furnace` column, and times in the plant's zone."""

    furnaces: dict[str, dict[str, Any]]
    """By name, the same objects as `fluewatch analyze --json` gives."""
    balance: Frame
    """The best estimate: one row for each furnace, or for each of its periods if `by` is given."""
    histogram: Frame
    """One row for each bin of stack temperature."""
    findings: Frame
    data_quality: Frame


@overload
def analyze(
    plant_file: str | Path,
    data: pl.DataFrame | pl.LazyFrame | None = None,
    *,
    start: Time = None,
    end: Time = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["polars"] | None = None,
) -> Analysis[pl.DataFrame]: ...
@overload
def analyze(
    plant_file: str | Path,
    data: "pd.DataFrame",
    *,
    start: Time = None,
    end: Time = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["pandas"] | None = None,
) -> "Analysis[pd.DataFrame]": ...
@overload
def analyze(
    plant_file: str | Path,
    data: "pl.DataFrame | pl.LazyFrame | pd.DataFrame | None" = None,
    *,
    start: Time = None,
    end: Time = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["pandas"],
) -> "Analysis[pd.DataFrame]": ...
def analyze(
    plant_file: str | Path,
    data: "pl.DataFrame | pl.LazyFrame | pd.DataFrame | None" = None,
    *,
    start: Time = None,
    end: Time = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["polars", "pandas"] | None = None,
) -> Analysis[Any]:
    """Balance, histogram and findings for the furnaces of a plant file.

    `data` takes the place of the plant file's sources. It is wide (a time column or index, and a
    column for each tag) or long (time, `tag`, `value`), with times that carry a zone. Frames come
    back in the library that `data` is in, unless `frames` says otherwise. Raises `InputError`.
    """
    if by is not None and by not in get_args(PeriodKind):
        raise InputError(f"by: {by!r} is not one of {', '.join(get_args(PeriodKind))}")
    plant = load_plant(plant_file)
    since = parse_time(start, plant.zone, "start") if start else None
    until = parse_time(end, plant.zone, "end") if end else None
    is_polars = data is None or isinstance(data, pl.DataFrame | pl.LazyFrame)
    results = {}
    try:
        with open_sources(plant) as configured:
            sources = configured if data is None else MemorySource.from_frame(_as_polars(data))
            for name in furnace_names(plant, [furnace] if furnace else None):
                results[name] = SourceRecords(plant, name, sources).summary((since, until), by)
    except SourceError as error:
        raise InputError(str(error)) from error
    tables = [_frame(rows, keys, plant.zone.key) for rows, keys in _tables(results)]
    documents = {name: result.as_json() for name, result in results.items()}
    if frames == "pandas" or (frames is None and not is_polars):
        return Analysis(documents, *(table.to_pandas() for table in tables))
    return Analysis(documents, *tables)


def _as_polars(data: "pl.DataFrame | pl.LazyFrame | pd.DataFrame") -> pl.DataFrame:
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return data.lazy().collect()
    table = data.reset_index() if data.index.dtype.kind == "M" else data
    # A column that mixes numbers with text such as "Bad Input" has no Arrow type.
    mixed = {name: "string" for name, dtype in table.dtypes.items() if dtype == "object"}
    return pl.from_pandas(table.astype(mixed).rename(columns=str))


def _tables(results: dict[str, Summary]) -> list[tuple[list[Json], tuple[str, ...]]]:
    balance, histogram, findings, quality = [], [], [], []
    for name, result in results.items():
        label: Json = {"furnace": name}
        balance += [label | period.table_row() for period in result.periods or [result]]
        findings += [label | finding.as_json() for finding in result.findings]
        quality += [label | fault.as_json() for fault in result.data_quality]
        if bins := result.histogram:
            edges = bins.temperature_edges_c
            histogram += [
                label
                | {"low_c": edges[n], "high_c": edges[n + 1]}
                | {
                    "stack_mass_t": bins.stack_mass_t[n],
                    "stack_heat_gj": bins.stack_heat_gj[n],
                    "hours": bins.hours[n],
                }
                for n in range(len(edges) - 1)
            ]
    return [
        (balance, tuple(dict.fromkeys(key for row in balance for key in row))[1:]),
        (histogram, ("low_c", "high_c", "stack_mass_t", "stack_heat_gj", "hours")),
        (findings, _FINDING_KEYS),
        (quality, ("tag", "reason", "since", "until", "seconds")),
    ]


def _frame(rows: list[Json], keys: tuple[str, ...], zone: str) -> pl.DataFrame:
    texts = ("furnace", "severity", "summary", "check_next", "tag", "reason", *_TIME_KEYS)
    schema = {
        key: pl.List(pl.String)
        if key == "causes"
        else pl.String()
        if key in texts
        else pl.Float64()
        for key in ("furnace", *keys)
    }
    frame = pl.DataFrame([[row.get(key) for key in schema] for row in rows], schema, orient="row")
    times = pl.col([key for key in keys if key in _TIME_KEYS])
    return frame.with_columns(
        times.str.to_datetime("%+", time_unit="us").dt.convert_time_zone(zone)
    )
