"""`fluewatch verify`, from and to data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fluewatch.errors import InputError
from fluewatch.fuel_use import verification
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
    time_from,
    time_or_none,
    uses_store,
    warnings_of,
)

_TOTAL_KEYS = (
    *("furnace", "saved_gj", "low_gj", "high_gj", "saved_fraction", "expected_gj", "actual_gj"),
    *("saved_co2_t", "saved_money", "currency", "coverage", "from", "to"),
)
_DAY_KEYS = ("furnace", "from", "actual_gj", "expected_gj", "cusum_gj", "is_outside_range")


@dataclass(frozen=True, repr=False)
class Verification(Shown):
    """What `verify` gives. Times are in the plant's zone."""

    furnaces: dict[str, dict[str, Any]]
    """By name, the same objects as `fluewatch verify --json` gives, with each prediction."""
    refused: dict[str, str]
    """By name, the reason for each furnace whose saving cannot be stated."""
    totals: AnyFrame
    """One row for each furnace: `saved_gj`, and its 95 % interval `low_gj` to `high_gj`."""
    days: AnyFrame
    """One row for each day that was compared with the baseline."""
    warnings: list[str]


def verify_by_furnace(
    job: Job, names: Sequence[str], baseline: Span, period: Span, options: Sequence[str] | None
) -> tuple[dict[str, verification.Verification], dict[str, str]]:
    """The results, and the reason for each furnace with none. Raises if no furnace has one."""
    results, refused = {}, {}
    for name in names:
        try:
            with job.reading(name) as records:
                results[name] = verification.verify(records, baseline, period, options)
        except InputError as error:
            refused[name] = str(error).removeprefix(f"furnaces.{name}: ")
    if not results:
        raise InputError("\n".join(furnace_refusals(refused)))
    return results, refused


def furnace_refusals(refused: Mapping[str, str]) -> list[str]:
    return [f"furnaces.{name}: no saving can be stated: {why}" for name, why in refused.items()]


def verify(
    plant_file: PlantGiven,
    data: "Data | None" = None,
    *,
    baseline_start: Time,
    baseline_end: Time,
    start: Time,
    end: Time | None = None,
    furnace: str | None = None,
    frames: FrameLibrary | None = None,
    store: bool = True,
) -> Verification:
    """The fuel saved since a measure, against a baseline, with its 95 % interval.

    The measure was in place from `start`. The other arguments are as in `analyze`.

    Equation:
        saved = Σ (expected fuel − actual fuel), over the days from `start` to `end`

        Expected fuel is a regression of the baseline's days on the product, the hours hot and
        the heat-ups.

    Units:
        In the names. Heat is net, a fraction of 1 is 100 %, and money is in `currency`.

    Valid range:
        The baseline ends at or before `start`, and covers the later load. Four weeks or more
        are best. If no saving can be stated for any furnace, it raises `InputError`.

    Source:
        The method is in docs/fuel-use.md.

    Example:
        Four weeks of baseline, then two weeks with 5 % less fuel:

        >>> import numpy as np, polars as pl
        >>> first, last = pl.datetime(2026, 3, 1), pl.datetime(2026, 4, 12)
        >>> time = pl.datetime_range(first, last, "10m", time_zone="UTC", eager=True)
        >>> day = np.arange(len(time)) // 144
        >>> steel = 40 + 10 * np.sin(day)
        >>> gas = (300 + 30 * steel) * np.where(day < 28, 1, 0.95)
        >>> tags = pl.DataFrame({"time": time, "GAS": gas, "STEEL": steel})
        >>> fuel = {"preset": "natural_gas", "flow": {"tag": "GAS", "unit": "Nm3/h"}}
        >>> signals = {"product_flow": {"tag": "STEEL", "unit": "t/h"}}
        >>> plant = {"furnaces": {"f1": {"fuels": [fuel], "signals": signals}}}
        >>> result = fluewatch.verify(
        ...     plant, tags, baseline_start="2026-03-01", baseline_end="2026-03-29",
        ...     start="2026-03-29",
        ... )
        >>> round(result.totals["saved_fraction"][0], 3)
        0.05
    """
    library, plant = library_for(frames, data), plant_from(plant_file)
    baseline = (
        time_from(plant, "baseline_start", baseline_start),
        time_from(plant, "baseline_end", baseline_end),
    )
    period = time_from(plant, "start", start), time_or_none(plant, "end", end)
    with job_for(plant, data, uses_store(plant_file, store)) as job:
        results, refused = verify_by_furnace(
            job, names_from(plant, furnace), baseline, period, None
        )
    documents = {name: result.as_json() for name, result in results.items()}
    totals = [{"furnace": name} | document for name, document in documents.items()]
    days = [{"furnace": name} | day for name, each in documents.items() for day in each["days"]]
    return Verification(
        furnaces=documents,
        refused=refused,
        totals=frame_of(totals, _TOTAL_KEYS, library, plant.zone.key),
        days=frame_of(days, _DAY_KEYS, library, plant.zone.key),
        warnings=warnings_of(documents) + furnace_refusals(refused),
    )
