"""The judged hours: the names of their columns, and those hours that are evidence as arrays."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from enum import Enum

import numpy as np
import polars as pl

from fluewatch.engine.clock import Times, micros, to_us
from fluewatch.physics.layout import Named
from fluewatch.physics.numeric import UNKNOWN, Column


class Per(Enum):
    """Columns that exist once for each of several: `Per.FAULT_SIZE.of(fault.error)` names one."""

    FAULT_CHANCE = "chance:{}"
    FAULT_SIZE = "size:{}"  # if it is there
    ZONE_SHARE = "share:{}"  # of the flow, that passes this meter
    AIR_RATIO = "air_ratio:{}"  # of a zone
    FAMILY_CHANCE = "family:{}"
    FAMILY_SUPPORT = "support:{}"  # the chance over what it was before any evidence
    FAMILY_OPEN = "open:{}"  # for how many hours its finding has stood; 0 if none does
    WITNESS_HOURLY = "hourly:{}"  # these two are by kind, as lost air where they can be
    WITNESS_PRESENT = "witness:{}"
    WITNESS_LEVEL = "level:{}"  # over some days
    # Of a leak, a fouling or the ingress, over the last day.
    LOSS, LOSS_LOW, LOSS_HIGH = "{}", "{}_low", "{}_high"
    LOSS_SURE = "sure:{}"  # if it is there, it is most likely larger than this
    LOSS_DEVIATION = "deviation:{}"
    LOSS_COURSE = "course:{}"  # if it is there, and always against the same reference
    LOSS_FUEL_W = "fuel_w:{}"  # of a leak: if it is at the hot end
    CORRECTION = "error:{}"  # that the best estimate of the balance takes out

    def of(self, name: Named | str) -> str:
        return self.value.format(name)


class Evidence(Mapping[str, Column]):
    """A column is copied only when asked for, and only between the first hour and the last."""

    def __init__(self, hours: pl.DataFrame, chosen: np.ndarray | None = None) -> None:
        self.frame = hours
        self.rows = np.flatnonzero(hours["is_evidence"].to_numpy()) if chosen is None else chosen
        self._columns: dict[str, Column] = {}

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def starts_us(self) -> Times:
        return self._gathered(self.frame["start"]).view(np.int64)

    def start_us(self, position: int) -> int:
        return to_us(self.frame["start"][int(self.rows[position])])

    def position_of(self, time: datetime) -> int:
        return int(self.rows.searchsorted(position_of(self.frame, time)))

    def _gathered(self, column: pl.Series) -> np.ndarray:
        first, last = self.rows[[0, -1]].tolist() if self.count else (0, -1)
        values: np.ndarray = column.slice(first, last + 1 - first).to_numpy()[self.rows - first]
        return values

    def part(self, span: slice | np.ndarray) -> "Evidence":
        return Evidence(self.frame, self.rows[span])

    def last(self, count: int) -> "Evidence":
        return self.part(slice(max(self.count - count, 0), None))

    def __getitem__(self, name: str) -> Column:
        """Unknown if these hours have no such column."""
        if name not in self._columns:
            values = np.full(self.count, UNKNOWN)
            if (column := self.frame.get_column(name, default=None)) is not None:
                values = np.asarray(self._gathered(column), np.float64)
            self._columns[name] = values
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.frame.columns)

    def __len__(self) -> int:
        return self.frame.width


def position_of(rows: pl.DataFrame, time: datetime) -> int:
    """Of the first of these sorted rows that starts then or later."""
    return int(micros(rows["start"]).searchsorted(to_us(time)))


def between(rows: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    first, last = micros(rows["start"]).searchsorted([to_us(start), to_us(end)]).tolist()
    return rows.slice(first, max(last - first, 0))


def run_lengths(flags: np.ndarray) -> np.ndarray:
    """How many hours in a row, up to and including each, the flag has been set."""
    position = np.arange(len(flags))
    lengths: np.ndarray = position - np.maximum.accumulate(np.where(flags, -1, position))
    return lengths
