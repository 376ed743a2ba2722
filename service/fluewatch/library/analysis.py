"""`fluewatch analyze`, from and to data frames."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, get_args, overload

import polars as pl

from fluewatch.engine.periods import PeriodKind
from fluewatch.library.columns import one_of
from fluewatch.library.display import Shown
from fluewatch.library.frames import Data, FrameLibrary, frame_of, library_for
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
from fluewatch.result import Json
from fluewatch.results.summary import Summary
from fluewatch.text import percent

if TYPE_CHECKING:
    import pandas as pd

Frame = TypeVar("Frame")

_FINDING_KEYS = ("causes", "severity", "since", "until", "summary", "check_next")


@dataclass(frozen=True, repr=False)
class Analysis(Shown, Generic[Frame]):
    """Each frame has a `furnace` column, and times in the plant's zone."""

    furnaces: dict[str, dict[str, Any]]
    """By name, the same objects as `fluewatch analyze --json` gives."""
    balance: Frame
    """The best estimate: one row for each furnace, or for each of its periods if `by` is given."""
    histogram: Frame
    """One row for each bin of stack temperature."""
    findings: Frame
    data_quality: Frame

    def _contents(self) -> dict[str, Any]:
        contents: dict[str, Any] = {"warnings": warnings_of(self.furnaces)}
        # Without this, an empty table of findings would read as an all-clear.
        for name, result in self.furnaces.items():
            leak = result["detectability"]["smallest_leak"]
            text = "no leak can be detected" if leak is None else f"{percent(leak)} of the air"
            contents[f"{name}, smallest detectable leak:"] = text
        return contents | {n: getattr(self, n) for n in ("balance", "findings", "data_quality")}


@overload
def analyze(
    plant_file: PlantGiven,
    data: pl.DataFrame | pl.LazyFrame | None = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["polars"] | None = None,
    store: bool = True,
) -> Analysis[pl.DataFrame]: ...
@overload
def analyze(
    plant_file: PlantGiven,
    data: "pd.DataFrame",
    *,
    start: Time | None = None,
    end: Time | None = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["pandas"] | None = None,
    store: bool = True,
) -> "Analysis[pd.DataFrame]": ...
@overload
def analyze(
    plant_file: PlantGiven,
    data: "Data | None" = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: Literal["pandas"],
    store: bool = True,
) -> "Analysis[pd.DataFrame]": ...
def analyze(
    plant_file: PlantGiven,
    data: "Data | None" = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    by: PeriodKind | None = None,
    furnace: str | None = None,
    frames: FrameLibrary | None = None,
    store: bool = True,
) -> Analysis[Any]:
    """The heat balance, stack gas histogram and findings of a plant's furnaces.

    `plant_file` is the path of a plant file, or a mapping with the same keys. `data` takes the
    place of the plant's sources. It is wide (a time column or index, and a column for each tag) or
    long (time, `tag`, `value`), with times that carry a zone. `start` and `end` are in the plant's
    zone unless they carry their own; `end` is not included. `by` is "hour", "shift", "day",
    "week" or "month". Frames come back in the library of `data`, unless `frames` says otherwise.
    The plant's store gives its entries, and time that its sources lack, unless `store` is false.

    Equation:
        heat in = heat out, for the furnace and for the recuperator, summed over time

    Units:
        In the names. Heat is net, and a fraction of 1 is 100 %.

    Valid range:
        An impossible reading counts as unknown, and is listed in `data_quality`. `coverage` is
        the share of the time that is known. Bad arguments raise `InputError`.

    Source:
        Hübner, Ortwig, Paulus and Wild, "Method for analysing the heat recovery potential of
        thermoprocessing equipment", as in docs/method.md.

    Example:
        >>> import polars as pl
        >>> first, last = pl.datetime(2026, 3, 2, 6), pl.datetime(2026, 3, 2, 7)
        >>> time = pl.datetime_range(first, last, "1m", time_zone="UTC", eager=True)
        >>> tags = pl.DataFrame({"time": time, "GAS": 1000.0})
        >>> fuel = {"name": "gas", "composition": {"CH4": 100}}
        >>> fuel["flow"] = {"tag": "GAS", "unit": "Nm3/h"}
        >>> analysis = fluewatch.analyze({"furnaces": {"f1": {"fuels": [fuel]}}}, tags)
        >>> round(analysis.balance["fuel_gj"][0], 1)
        35.8
    """
    if by is not None:
        one_of("by", by, get_args(PeriodKind))
    library, plant = library_for(frames, data), plant_from(plant_file)
    period = time_or_none(plant, "start", start), time_or_none(plant, "end", end)
    with job_for(plant, data, uses_store(plant_file, store)) as job:
        results = {
            name: job.records(name).summary(period, by) for name in names_from(plant, furnace)
        }
    tables = (
        frame_of(rows, ("furnace", *keys), library, plant.zone.key)
        for rows, keys in _tables(results)
    )
    return Analysis({name: result.as_json() for name, result in results.items()}, *tables)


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
