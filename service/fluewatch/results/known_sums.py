"""Sums and ratios of ledger columns, each over the rows in which it is known."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from fluewatch.engine.clock import Times, micros, to_us
from fluewatch.engine.ledger import totals
from fluewatch.physics.numeric import UNKNOWN, Column, has_unknown
from fluewatch.physics.quantities import declared


class KnownSums:
    """Each result has an entry for each group of rows."""

    def __init__(self, rows: pl.DataFrame, groups: Times | None = None, count: int = 1) -> None:
        """`groups` has each row's number. By default all rows are one group."""
        self._rows, self._count = rows, count
        self._groups = np.zeros(len(rows), np.int64) if groups is None else groups
        self._columns: dict[str, tuple[Column, bool]] = {}  # and whether it is known throughout
        self._totals: dict[tuple[str, ...], Column] = {}

    @classmethod
    def between(cls, rows: pl.DataFrame, cuts: Sequence[datetime]) -> "KnownSums":
        """Of the rows before the first of the sorted `cuts`, and of those from each one on."""
        groups = np.searchsorted([*map(to_us, cuts)], micros(rows["start"]), "right")
        return cls(rows, groups, len(cuts) + 1)

    def _column(self, name: str) -> tuple[Column, bool]:
        if name not in self._columns:
            found = self._rows.get_column(declared(name), default=None)
            values = np.full(len(self._rows), UNKNOWN) if found is None else found.to_numpy()
            self._columns[name] = values, not has_unknown(values)
        return self._columns[name]

    def total(self, name: str, *known_with: str) -> Column:
        key = name, *(other for other in known_with if not self._column(other)[1])
        if key not in self._totals:
            values = sum((0 * self._column(other)[0] for other in key[1:]), self._column(name)[0])
            self._totals[key] = totals(values, self._groups, self._count)
        return self._totals[key]

    def ratio(self, part: str, whole: str) -> Column:
        """Unknown where the whole is nothing."""
        below = self.total(whole, part)
        return self.total(part, whole) / np.where(below > 0, below, UNKNOWN)

    def amount(self, name: str, *known_with: str) -> Column:
        """All is zero while the furnace is off. If only that time is known, it says nothing."""
        total, told_s = self.total(name, *known_with), self.total("firing_s", name, *known_with)
        return np.where((told_s > 0) | (total != 0) | (self.total("firing_s") == 0), total, UNKNOWN)
