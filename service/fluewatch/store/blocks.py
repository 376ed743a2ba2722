"""A stretch of ledger rows as one matrix, and as bytes.

A poll cuts and joins a few small blocks, and a page joins hundreds. On a matrix either is one
step, where a frame takes one for each of its fifty columns. A column that a later release adds
reads as unknown in older blocks.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch.engine.clock import TIME
from fluewatch.engine.ledger import HISTOGRAM_KEYS, alike_rows, frame_of, hour_starts
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.physics.quantities import Sums
from fluewatch.plant.renames import Rename, quantity_now
from fluewatch.released_names import STORED_COLUMNS

Names = frozenset[str] | None  # the columns to read besides `start`; None for all
Renames = tuple[Rename, ...]

_FLOAT = np.dtype("<f8")
_COLUMNS_IN_CODE = {stored: name for name, stored in STORED_COLUMNS.items()}


class DamagedBlockError(Exception):
    """Its bytes are not those that were written, as zlib's checksum shows."""


def unpacked(blob: bytes) -> bytes:
    try:
        return zlib.decompress(blob)
    except (zlib.error, TypeError):
        raise DamagedBlockError from None


@dataclass(frozen=True)
class Block:
    """`values` is [column, row]: starts in microseconds first, and NaN for unknown."""

    names: tuple[str, ...]
    values: NDArray[np.float64]

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Block":
        """The frame's first column is `start`, in rising order."""
        numbers = frame.with_columns(frame["start"].cast(pl.Int64)).to_numpy(order="fortran")
        return cls(tuple(frame.columns), numbers.T.astype(_FLOAT, copy=False))

    @classmethod
    def joined(cls, blocks: Iterable["Block"]) -> "Block":
        parts = [block for block in blocks if len(block)]
        layouts = dict.fromkeys(part.names for part in parts)
        if len(layouts) == 1:
            return cls(parts[0].names, np.hstack([part.values for part in parts]))
        names = tuple(dict.fromkeys(name for layout in (("start",), *layouts) for name in layout))
        place_of = {name: n for n, name in enumerate(names)}
        places = {layout: [place_of[name] for name in layout] for layout in layouts}
        values, done = np.full((len(names), sum(map(len, parts))), np.nan), 0
        for part in parts:
            values[places[part.names], done : done + len(part)] = part.values
            done += len(part)
        return cls(names, values)

    @classmethod
    def decoded(cls, blob: bytes, wanted: Names = None, renames: Renames = ()) -> "Block":
        content = unpacked(blob)
        header = content[: content.index(b"\n")]
        count, names, places = _layout(header, wanted, renames)
        planes = np.frombuffer(content, np.uint8, offset=len(header) + 1)
        planes = planes.reshape(_FLOAT.itemsize, count, -1)[:, places]
        values = planes.transpose(1, 2, 0).copy().view(_FLOAT)[..., 0]
        if renames and len(distinct := tuple(dict.fromkeys(names))) < len(names):
            # Each row of a block that spans a rename has only one of the two names.
            both = (values[[name == own for name in names]] for own in distinct)
            return cls(distinct, np.array([np.fmax.reduce(each) for each in both]))
        return cls(names, values)

    def encoded(self) -> bytes:
        """The names as a line of JSON, then the numbers' first bytes, second bytes, and so on."""
        numbers = np.ascontiguousarray(self.values, _FLOAT).reshape(-1)
        planes = numbers.view(np.uint8).reshape(-1, _FLOAT.itemsize).T
        stored = [STORED_COLUMNS.get(name, name) for name in self.names]
        return zlib.compress(json.dumps(stored).encode() + b"\n" + planes.tobytes(), 1)

    def __len__(self) -> int:
        return int(self.values.shape[1])

    def between(self, start_us: int, end_us: int) -> "Block":
        first, last = self.values[0].searchsorted([start_us, end_us])
        return Block(self.names, self.values[:, first:last])

    def only(self, wanted: Names) -> "Block":
        if wanted is None:
            return self
        places = [n for n, name in enumerate(self.names) if name in wanted or not n]
        return Block(tuple(self.names[n] for n in places), self.values[places])

    def split(self, step_us: int) -> Iterator[tuple[int, "Block"]]:
        """In blocks of this length, each with its start. None is empty."""
        for number in np.unique(self.values[0].astype(np.int64) // step_us):
            start_us = int(number) * step_us
            yield start_us, self.between(start_us, start_us + step_us)

    def rolled_up(self, cuts: Sequence[datetime]) -> "Block":
        if not len(self):
            return self
        values = self.values.copy()
        values[0] = hour_starts(values[0].astype(np.int64), cuts)
        keys = [self.names.index(key) for key in HISTOGRAM_KEYS if key in self.names]
        is_unknown = np.isnan(values)
        order, firsts, places = alike_rows(values[keys], is_unknown[is_unknown.any(axis=1)])
        sums = np.add.reduceat(values := values[:, order], firsts, axis=1)
        sums[keys] = values[keys][:, firsts]
        return Block(self.names, sums[:, places])

    def starts(self) -> pl.Series:
        return _key_column("start", self.values[0])

    def sums(self) -> Sums[Column]:
        """As `columns_of` its frame."""
        columns = dict(zip(self.names[1:], self.values[1:], strict=True))
        return Sums(columns, np.broadcast_to(UNKNOWN, len(self)))

    def frame(self, empty: pl.DataFrame) -> pl.DataFrame:
        if not len(self):
            return empty
        columns = zip(self.names, self.values, strict=True)
        return frame_of({n: _key_column(n, c) if n in HISTOGRAM_KEYS else c for n, c in columns})


@lru_cache(maxsize=256)
def _layout(
    header: bytes, wanted: Names, renames: Renames
) -> tuple[int, tuple[str, ...], NDArray[np.intp]]:
    """How many columns there are, and the names and places of those to read."""
    names = [quantity_now(_COLUMNS_IN_CODE.get(name, name), renames) for name in json.loads(header)]
    places = [n for n, name in enumerate(names) if wanted is None or name in wanted or not n]
    return len(names), tuple(names[n] for n in places), np.array(places)


def _key_column(name: str, values: NDArray[np.float64]) -> pl.Series:
    if name == "start":
        return pl.Series(name, values.astype(np.int64)).cast(TIME)
    return pl.Series(name, values.astype(np.int16))
