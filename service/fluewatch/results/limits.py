"""The user's own limits over a period; and judging those that are set on a figure."""

from dataclasses import replace
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from pydantic import Field

from fluewatch.diagnosis.columns import between
from fluewatch.diagnosis.findings.excursions import Excursions
from fluewatch.diagnosis.findings.finding import Severity
from fluewatch.diagnosis.instruments import Instruments
from fluewatch.engine.clock import floor, micros, to_us
from fluewatch.engine.events import in_order
from fluewatch.engine.ledger import columns_of, firing_rows
from fluewatch.engine.limits import JUDGED, Standing, distinct, judged
from fluewatch.engine.periods import local_iso
from fluewatch.engine.replay import Chunk
from fluewatch.engine.runs import run_starts
from fluewatch.physics.model import model
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.physics.quantities import Sums
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.limits import Limit
from fluewatch.result import Figure, IsoTime, Result, Share
from fluewatch.results.balance import air_columns, balance_columns
from fluewatch.results.figures import FIGURES, S_PER_H, ratio
from fluewatch.results.sums import own_time_columns


class ReportedExcursion(Result):
    start: IsoTime = Field(serialization_alias="from")
    end: IsoTime | None = Field(serialization_alias="to", description="Null while it lasts")
    hours: float = Field(description="In which the value was known")
    worst: float = Field(description="In the limit's unit")


class ReportedLimit(Result):
    name: str
    side: Literal["above", "below"]
    bound: float
    unit: str
    severity: Severity
    coverage: Share = Field(description="Of the firing time, that in which it was judged")
    hours_beyond: Figure = Field(description="All firing past the bound. Null if never judged")
    excursions: list[ReportedExcursion] = Field(description="Those that lasted `for`, whole")


def judged_s(windows: pl.DataFrame, limit: Limit) -> float:
    """Firing in these rows under this limit as it is now, whether or not its value was known."""
    names = (name for name in windows.columns if name.startswith(JUDGED))
    return sum(float(windows[n].sum()) for n in names if limit.key in n.removeprefix(JUDGED))


def reported_limits(
    excursions: Excursions, windows: pl.DataFrame, start: datetime, zone: ZoneInfo
) -> list[ReportedLimit]:
    """`windows` are the ledger's rows from `start` to the end of `excursions`."""
    firing_s, found = float(windows["firing_s"].sum()), []
    for watch in excursions.watches:
        limit = watch.limit
        unknown_s, beyond_s = (
            excursions.seconds(watch, each, start) for each in (Standing.UNKNOWN, Standing.BEYOND)
        )
        known_s = max(round(judged_s(windows, limit) - unknown_s, 3), beyond_s)
        was_off = len(windows) and not firing_s
        found.append(
            ReportedLimit(
                name=limit.name,
                side=limit.side,
                bound=limit.bound[0],
                unit=limit.bound[1],
                severity=limit.severity,
                coverage=min(ratio(known_s, firing_s), 1.0),
                hours_beyond=beyond_s / S_PER_H if known_s or was_off else UNKNOWN,
                excursions=[
                    ReportedExcursion(
                        start=local_iso(each.start, zone),
                        end=local_iso(each.end, zone),
                        hours=each.seconds / S_PER_H,
                        worst=each.worst,
                    )
                    for each in excursions.by_limit[limit.name]
                    if each.end is None or each.end > start
                ],
            )
        )
    return found


def with_figures_judged(chunk: Chunk, furnace: Furnace) -> Chunk:
    """With the events of the limits on figures: each window's own, as it was measured."""
    found = [
        events
        for start, end, then in furnace.over(chunk.start, chunk.end)
        if any(watch.figure for watch in then.watches)
        for events in _figure_events(chunk, start, end, then)
    ]
    ledger = chunk.ledger
    if not found:
        return chunk
    return replace(chunk, ledger=replace(ledger, events=in_order([ledger.events, *found])))


def _figure_events(
    chunk: Chunk, start: datetime, end: datetime, furnace: Furnace
) -> list[pl.DataFrame]:
    rows = firing_rows(between(chunk.ledger.windows, floor(start, furnace.window), end))
    if rows.is_empty():
        return []
    watches = [(x, FIGURES[x.figure]) for x in distinct(furnace.watches) if x.figure]
    needed = {name for _, x in watches for name in (x.part, x.whole, *(x.otherwise or ())) if name}
    measured = columns_of(rows)
    columns = air_columns(balance := model(measured, {}, Instruments(furnace).layout), furnace)
    if needed - columns.keys():
        columns = balance_columns(balance, furnace)
    if needed - columns.keys():
        columns |= own_time_columns(measured)
    starts_us = micros(rows["start"])
    firsts = run_starts(starts_us)
    sums = {
        name: np.add.reduceat(np.broadcast_to(columns[name], len(rows)), firsts)
        for name in needed & columns.keys()
    }
    edges_us = starts_us[firsts] + np.array([[0], [to_us(furnace.window)]])
    since_us, until_us = np.clip(edges_us, to_us(start), to_us(end))
    every, found = np.ones(len(firsts), bool), []
    for watch, figure in watches:
        values = figure.of(Sums(sums, every * UNKNOWN)) * figure.si_per_unit
        found += judged(watch, values, every, (since_us, until_us), every)
    return found
