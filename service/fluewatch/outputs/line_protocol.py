"""InfluxDB's line protocol, written a column at a time. Times are whole seconds."""

from collections.abc import Mapping
from functools import cache
from itertools import compress, islice

import numpy as np
import polars as pl

# InfluxDB cannot take a field back: a rewritten point keeps those that it omits. So this field
# names the omitted ones, and a query can pass over what is left of an earlier write.
UNKNOWN_FIELD = "unknown"

_IN_TAGS = str.maketrans(
    {",": r"\,", "=": r"\=", " ": r"\ ", "\n": r"\n", "\r": r"\r", "\t": r"\t"}
)
_IN_TEXT = str.maketrans({'"': r"\"", "\\": r"\\", "\n": " ", "\r": " "})


def series_key(measurement: str, **tags: str) -> str:
    def escaped(value: str) -> str:
        # The protocol has no way to write a value that is empty or ends in a backslash.
        padded = f"{value} " if not value or value.endswith("\\") else value
        return padded.translate(_IN_TAGS)

    return measurement + "".join(f",{key}={escaped(tags[key])}" for key in sorted(tags))


def text_fields(texts: Mapping[str, str]) -> str:
    return ",".join(f'{name}="{text.translate(_IN_TEXT)}"' for name, text in texts.items())


def lines_of(rows: pl.DataFrame, texts: Mapping[str, str] | None = None) -> list[str]:
    """A line for each row. Columns other than `series` and `start` become float fields."""
    names = [name for name in rows.columns if name not in ("series", "start")]
    values = rows[names].to_numpy(order="c").astype(np.float64, copy=False)
    is_known = np.isfinite(values)
    # As one series, since each column would cost as much as a thousand cells.
    cells = iter(pl.Series(values[is_known]).cast(pl.String).to_list())
    rest = f"{text_fields(texts)}," if texts else ""

    @cache
    def form(flags: bytes) -> tuple[str, int, str]:
        known = [f"{name}=%s," for name in compress(names, flags)]
        omitted = " ".join(name for name, flag in zip(names, flags, strict=True) if not flag)
        return "".join(known), len(known), f'{rest}{UNKNOWN_FIELD}="{omitted}"'

    forms, times_s = map(form, map(bytes, is_known)), rows["start"].to_numpy().astype("M8[s]")
    return [
        f"{series} {fields % (*islice(cells, count),)}{end} {time_s}"
        for series, (fields, count, end), time_s in zip(
            rows["series"].to_list(), forms, times_s.view(np.int64).tolist(), strict=True
        )
    ]
