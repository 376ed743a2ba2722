"""A table read row by row, with its text: a row for each piece, in place of samples of tags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol, runtime_checkable

import numpy as np
import polars as pl

from fluewatch_connectors.protocol import SAMPLE_SCHEMA

NUMBER, TEXT = "number:", "text:"  # before a column's name, so that it may be called "time"


@dataclass(frozen=True)
class RowColumns:
    numbers: tuple[str, ...]
    texts: tuple[str, ...]
    since: tuple[str, ...] = ()  # together they give a second time, such as a date and its hour

    @property
    def schema(self) -> pl.Schema:
        """An empty cell is null. A number that cannot be read, or is of bad quality, is NaN."""
        times = dict.fromkeys(("time", "since"), SAMPLE_SCHEMA["time"])
        numbers = {NUMBER + name: pl.Float64() for name in self.numbers}
        return pl.Schema(times | numbers | {TEXT + name: pl.String() for name in self.texts})

    def frame(
        self,
        times: Sequence[pl.Series],
        numbers: Mapping[str, pl.Series],
        texts: Mapping[str, pl.Series],
    ) -> pl.DataFrame:
        """`times` are each row's own, and then its second time if there is one."""
        own, *second = times
        since = second[0] if second else own.clear(len(own))
        columns = [own, since, *(numbers[name] for name in self.numbers)]
        columns += [_as_text(texts[name]) for name in self.texts]
        return pl.DataFrame(dict(zip(self.schema, columns, strict=True))).cast(self.schema)


@runtime_checkable
class OffersRows(Protocol):
    def rows(self, columns: RowColumns, start: datetime, end: datetime) -> pl.DataFrame:
        """Those whose time is in [start, end), in the table's own order. Times may repeat."""


def rows_between(rows: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    times = rows["time"].to_numpy()
    low, high = (np.datetime64(t.astimezone(UTC).replace(tzinfo=None)) for t in (start, end))
    is_inside = (low <= times) & (times < high)
    return rows if is_inside.all() else rows.filter(is_inside)


def _as_text(cells: pl.Series) -> pl.Series:
    """Order 4711 stays the same order where an empty cell has made its column one of floats."""
    text = (cells.fill_nan(None) if cells.dtype.is_float() else cells).cast(pl.String)
    if cells.dtype.is_float():
        text = text.str.strip_suffix(".0")
    text = text.str.replace_all(r"\s+", " ")  # a no-break space must not make another label
    return text.str.strip_chars().str.normalize("NFC").replace("", None)
