"""`fluewatch pieces`, from and to data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from fluewatch.engine.piece_table import LABEL
from fluewatch.errors import InputError
from fluewatch.fuel_use.pieces import groups
from fluewatch.fuel_use.pieces.study import PieceStudy, check_label, settings_of
from fluewatch.fuel_use.records import Span
from fluewatch.library.columns import shown
from fluewatch.library.display import Shown
from fluewatch.library.frames import AnyFrame, Data, FrameLibrary, library_for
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


@dataclass(frozen=True, repr=False)
class Pieces(Shown):
    """What `pieces` gives. A label's column is `label:` and its name."""

    furnaces: dict[str, dict[str, Any]]
    """By name, the same objects as `fluewatch pieces --json` gives."""
    groups: AnyFrame
    """One row for each furnace and group, with its fuel against that expected."""
    pieces: AnyFrame
    """One row for each piece. Times are in the plant's zone."""
    warnings: list[str]


def studies_by_furnace(
    job: Job, names: Sequence[str] | None, period: Span, labels: Sequence[str]
) -> dict[str, PieceStudy]:
    """By default of the furnaces that have a table of pieces. The labels are checked first."""
    plant = job.plant
    with_table = [name for name, each in plant.furnaces.items() if each.pieces]
    names, studies = plant.furnace_names(names or with_table), {}
    for name in names:
        known = [*settings_of(name, plant.furnaces[name]).labels, *groups.BY_TIME]
        for label in labels:
            check_label(label, known, f"furnaces.{name}.pieces")
    for name in names:
        with job.reading(name) as records:
            studies[name] = PieceStudy.of(records.history(period), records.hours)
    return studies


def pieces(
    plant_file: PlantGiven,
    data: "Data | None" = None,
    *,
    by: str | Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    start: Time | None = None,
    end: Time | None = None,
    furnace: str | None = None,
    frames: FrameLibrary | None = None,
    store: bool = True,
) -> Pieces:
    """Each piece's fuel, CO2 and cost, and their sums `by` any labels, shift, day or month.

    `where` keeps the pieces with these labels. The other arguments are as in `analyze`. A frame
    holds the instruments' rows and the pieces' rows together, with the rows' time first.

    Equation:
        fuel = heating + holding + delay

        Heating is the piece's heat over the available share of the fuel's heat. The other fuel is
        shared among the pieces that were inside, by their place on the hearth.

    Units:
        In the names. Heat is net, a fraction of 1 is 100 %, and money is in `currency`.

    Valid range:
        The furnace needs `[furnaces.NAME.pieces]`. The expected fuel needs seven days.

    Source:
        The method is in docs/pieces.md.

    Example:
        A furnace that burns 36 GJ an hour, and gives a slab of 10 t every 20 minutes:

        >>> import polars as pl
        >>> first, last = pl.datetime(2026, 3, 1), pl.datetime(2026, 3, 3)
        >>> time = pl.datetime_range(first, last, "10m", time_zone="UTC", eager=True)
        >>> slabs = pl.DataFrame({"time": time[::2], "KG": 10_000.0}).with_row_index("slab")
        >>> slabs = slabs.with_columns(order=pl.lit("0815"))
        >>> tags = pl.concat([pl.DataFrame({"time": time, "GAS": 10.0}), slabs], how="diagonal")
        >>> fuel = {"preset": "natural_gas", "flow": {"tag": "GAS", "unit": "MW net"}}
        >>> signals = {"product_flow": {"tag": "KG", "unit": "kg", "reading": "event"}}
        >>> table = {"id": "slab", "places": 6, "labels": ["order"]}
        >>> plant = {"furnaces": {"f1": {"fuels": [fuel], "signals": signals, "pieces": table}}}
        >>> result = fluewatch.pieces(plant, tags, by="order", start="2026-03-02")
        >>> result.groups["name"][0], round(result.groups["gj_per_t"][0], 2)
        ('0815', 1.2)
    """
    library, plant = library_for(frames, data), plant_from(plant_file)
    labels, where = [by] if isinstance(by, str) else by, where or {}
    for name, given in (("by", labels), ("where", where)):
        texts = [*given, *given.values()] if isinstance(given, Mapping) else given
        if not (isinstance(texts, Sequence) and all(isinstance(each, str) for each in texts)):
            raise InputError(f"{name}: labels and their values are text, unlike {shown(given)}")
    period = time_or_none(plant, "start", start), time_or_none(plant, "end", end)
    with job_for(plant, data, uses_store(plant_file, store)) as job:
        names = names_from(plant, furnace) if furnace else None
        studies = studies_by_furnace(job, names, period, [*labels, *where])
    documents, group_rows, tables = {}, [], []
    for name, study in studies.items():
        report = groups.report_of(study, chosen := study.chosen(where), labels, plant.site.shifts)
        documents[name] = report.as_json()
        group_rows += [{"furnace": name} | row for row in groups.group_rows(report.groups)]
        tables.append(
            groups.piece_table(study, chosen).select(pl.lit(name).alias("furnace"), pl.all())
        )
    texts = ["furnace", "name", *(LABEL + each for each in labels), "verdict"]
    numbers = (key for key in groups.Group.model_fields if key not in (*texts, "labels"))
    schema = dict.fromkeys(texts, pl.String()) | dict.fromkeys(numbers, pl.Float64())
    by_group = pl.DataFrame(group_rows, schema).with_columns(pl.col("pieces").cast(pl.Int64))
    both = by_group, pl.concat(tables, how="diagonal")
    given_out = [frame.to_pandas() if library == "pandas" else frame for frame in both]
    return Pieces(documents, given_out[0], given_out[1], warnings_of(documents))
