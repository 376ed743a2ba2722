"""InfluxDB's line protocol, written a column at a time. Times are whole seconds."""

from collections.abc import Mapping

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
    if rows.is_empty():
        return []
    names = [name for name in rows.columns if name not in ("series", "start")]
    values = rows[names].to_numpy(order="c").astype(np.float64, copy=False)
    is_known = np.isfinite(values)
    # All cells are one series, since each column would cost as much as a thousand of them.
    labels = pl.Series(names).gather(np.tile(np.arange(len(names)), len(rows)))
    cells = pl.Series(np.where(is_known, values, np.nan).ravel(), nan_to_null=True)
    fields, omitted = (
        each.reshape(values.shape).arr.join(separator)
        for each, separator in (
            (labels + "=" + cells.cast(pl.String) + ",", ""),
            (labels.set(cells.is_not_null(), None), " "),
        )
    )
    rest = f"{text_fields(texts)}," if texts else ""
    parts = rows["series"], fields, omitted, rows["start"].dt.epoch("s")
    return [
        f'{series} {known}{rest}{UNKNOWN_FIELD}="{unknown}" {time_s}'
        for series, known, unknown, time_s in zip(*(x.to_list() for x in parts), strict=True)
    ]
