"""The assessed hours that are evidence, as arrays."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from fluewatch.engine.clock import Times
from fluewatch.physics.numeric import Column


class Evidence(Mapping[str, Column]):
    """A column is copied only when asked for: a poll needs few, and they may span years."""

    def __init__(self, hours: pl.DataFrame, chosen: np.ndarray | None = None) -> None:
        self._hours = hours
        self._chosen = np.flatnonzero(hours["is_evidence"].to_numpy()) if chosen is None else chosen
        self._columns: dict[str, Column] = {}

    @property
    def starts_us(self) -> Times:
        starts: Times = self._hours["start"].to_physical().to_numpy()[self._chosen]
        return starts

    def part(self, span: slice) -> "Evidence":
        return Evidence(self._hours, self._chosen[span])

    def __getitem__(self, name: str) -> Column:
        if name not in self._columns:
            if name not in self._hours:
                raise KeyError(name)
            self._columns[name] = np.asarray(self._hours[name].to_numpy()[self._chosen], np.float64)
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._hours.columns)

    def __len__(self) -> int:
        return self._hours.width
