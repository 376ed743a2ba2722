"""`fluewatch plan`, from and to data frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fluewatch.diagnosis.wear.measures import MEASURES
from fluewatch.errors import InputError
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
from fluewatch.maintenance import results
from fluewatch.maintenance.plan import plan_of
from fluewatch.result import Json

_AMOUNTS = ("fuel_gj", "co2_t", "money", "short_t_per_h", "total_money", "money_per_day")
_ENDS = {"value": "", "low": "low_", "high": "high_"}
_CHOICE_KEYS = (
    *("furnace", "kind", "name", "when", "until", "is_cheapest"),
    *("chance_of_limit", "chance_of_short_air"),
    *(prefix + key for key in _AMOUNTS for prefix in _ENDS.values()),
)
_WEAR_KEYS = ("furnace", "name", "from", "to", "firing_hours", *(each.key for each in MEASURES))


@dataclass(frozen=True, repr=False)
class Plan(Shown):
    """What `plan` gives. Times are in the plant's zone."""

    furnaces: dict[str, dict[str, Any]]
    """By name, the same objects as `fluewatch plan --json` gives."""
    advice: dict[str, str]
    """By name, the recommendation and its reason."""
    choices: AnyFrame
    """One row for each loss and each time for the work, with what is lost `until` then."""
    wear: AnyFrame
    """One row for each recuperator and month."""
    warnings: list[str]

    def _contents(self) -> dict[str, Any]:
        return {f"{name}:": text for name, text in self.advice.items()} | super()._contents()


def plans_by_furnace(job: Job, names: Sequence[str], period: Span) -> dict[str, results.RepairPlan]:
    """Of those that have a recuperator."""
    found = {}
    for name in (each for each in names if job.plant.furnaces[each].has_recuperator):
        with job.reading(name) as records:
            found[name] = plan_of(records.by_month(period))
    if not found:
        raise InputError(
            f"furnaces.{names[0]}: it has no recuperator, so there is nothing to plan; give "
            "signals.air_temp_hot and signals.flue_temp_stack"
        )
    return found


def plan(
    plant_file: PlantGiven,
    data: "Data | None" = None,
    *,
    start: Time | None = None,
    end: Time | None = None,
    furnace: str | None = None,
    frames: FrameLibrary | None = None,
    store: bool = True,
) -> Plan:
    """When to repair or clean each recuperator, what waiting costs, and what has worn it.

    The plan is as of `end`, or of the end of the data. The arguments are as in `analyze`.

    Equation:
        a leak's choice = fuel lost until then + tonnes lost + any unplanned stop
            + the repair × the share of the horizon that is left
        a fouling's choice = (fuel lost in the cycle + the cleaning + any stop) / the cycle's days

        Each is the mean over the futures that the loss's forecast allows.

    Units:
        In the names. Heat is net, a chance of 1 is 100 %, and money is in `currency`.

    Valid range:
        A choice needs a finding that confirms the loss. Money needs the costs in `maintenance`
        and a fuel price. Without them only fuel is given.

    Source:
        The method is in docs/maintenance.md. Cycles are counted as in ASTM E1049.

    Example:
        A furnace that cools by 300 K in each of two nights:

        >>> import numpy as np, polars as pl
        >>> first, last = pl.datetime(2026, 3, 1, 12), pl.datetime(2026, 3, 3, 12)
        >>> time = pl.datetime_range(first, last, "10m", time_zone="UTC", eager=True)
        >>> flue = 750 + 150 * np.cos(2 * np.pi * np.arange(len(time)) / 144)
        >>> tags = pl.DataFrame({"time": time, "GAS": 2 * flue, "FLUE": flue, "AIR": flue / 2})
        >>> fuel = {"preset": "natural_gas", "flow": {"tag": "GAS", "unit": "Nm3/h"}}
        >>> signals = {
        ...     "flue_temp_furnace": {"tag": "FLUE", "unit": "degC"},
        ...     "air_temp_hot": {"tag": "AIR", "unit": "degC"},
        ... }
        >>> plant = {"furnaces": {"f1": {"fuels": [fuel], "signals": signals}}}
        >>> fluewatch.plan(plant, tags).wear["large_cycles"][0]
        2.0
    """
    library, plant = library_for(frames, data), plant_from(plant_file)
    period = time_or_none(plant, "start", start), time_or_none(plant, "end", end)
    with job_for(plant, data, uses_store(plant_file, store)) as job:
        plans = plans_by_furnace(job, names_from(plant, furnace), period)
    documents = {name: each.as_json() for name, each in plans.items()}
    choices = [row for name, each in documents.items() for row in _choice_rows(name, each)]
    months = [
        {"furnace": name, "name": worn["name"]} | month
        for name, each in documents.items()
        for worn in each["wear"]
        for month in worn["months"]
    ]
    return Plan(
        furnaces=documents,
        advice={name: f"{x.advice.headline} {x.advice.reason}" for name, x in plans.items()},
        choices=frame_of(choices, _CHOICE_KEYS, library, plant.zone.key),
        wear=frame_of(months, _WEAR_KEYS, library, plant.zone.key),
        warnings=warnings_of(documents),
    )


def _choice_rows(furnace: str, document: Json) -> list[Json]:
    losses = [("leak", document["leak"]), *(("fouling", each) for each in document["fouling"])]
    return [
        choice
        | {"furnace": furnace, "kind": kind, "name": loss["where"], "until": choice["at"]}
        | {p + key: (choice[key] or {}).get(end) for key in _AMOUNTS for end, p in _ENDS.items()}
        for kind, loss in losses
        if loss
        for choice in loss["choices"]
    ]
