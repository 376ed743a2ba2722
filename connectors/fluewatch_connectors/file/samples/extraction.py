"""A block's cells as series of samples."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fluewatch_connectors.file.index.row_ranges import STOPS, keys_of
from fluewatch_connectors.file.layout.shape import Group, Value
from fluewatch_connectors.file.samples.series import TagSeries, is_rising
from fluewatch_connectors.file.values.conventions import Conventions
from fluewatch_connectors.file.values.repeated_hour import unfold
from fluewatch_connectors.file.values.times import NO_TIME, Stamps

NO_SAMPLE = ["null", "NULL", "undefined"]  # as Grafana writes it


def columns_needed(group: Group, values: Sequence[Value]) -> set[int]:
    columns = {quality.column for value in values for quality in value.qualities}
    return columns | {at for value in values for at in value.columns} | set(group.keys)


def read_tracks(
    cells: pl.DataFrame,
    stamps: Stamps,
    group: Group,
    values: Sequence[Value],
    conventions: Conventions,
) -> list[dict[str, TagSeries]]:
    """For each of these values, its series by key. Rows with no time are passed over."""
    is_timed = stamps.times != NO_TIME
    if not is_timed.all():
        # Blanked, not dropped, so that an error still names the right row.
        cells = cells.select(pl.when(pl.Series(is_timed)).then(pl.all()).name.keep())
    keys = keys_of(cells, group) if group.keys else None
    if keys is not None and stamps.later is not None:
        stamps = _unfold_by_all_rows(stamps, is_timed)
    is_whole = stamps.later is None and is_rising(stamps.times)
    tag_series: list[dict[str, TagSeries]] = []
    for value in values:
        numbers, is_sample = read_value(cells, value, conventions)
        rows = is_timed if is_sample is None else is_timed & is_sample.to_numpy()
        if keys is not None:
            tag_series.append(_by_key(keys, stamps, numbers, pl.Series(rows)))
        elif rows.all():
            tag_series.append({"": TagSeries(stamps, numbers, is_whole)})
        else:
            tag_series.append({"": TagSeries.of(stamps.take(rows), numbers.filter(rows))})
    return tag_series


def read_value(
    cells: pl.DataFrame, value: Value, conventions: Conventions
) -> tuple[pl.Series, pl.Series | None]:
    """The numbers, null where unknown; and which rows are samples, or None if all are."""
    numbers, is_sample = _numbers(cells[str(value.columns[0])], value, conventions)
    for at in value.columns[1:]:
        numbers = numbers.fill_null(_numbers(cells[str(at)], value, conventions)[0])
    if not np.isfinite(float(numbers.sum())):
        numbers = numbers.set(~numbers.is_finite().fill_null(True), None)
    for quality in value.qualities:
        is_bad = conventions.is_bad(cells[str(quality.column)], quality.heading, quality.good)
        if is_bad.any():
            numbers = numbers.set(is_bad, None)
            is_sample = None if is_sample is None else is_sample | is_bad
    return numbers, is_sample


def _numbers(
    column: pl.Series, value: Value, conventions: Conventions
) -> tuple[pl.Series, pl.Series | None]:
    """An empty cell is no sample in a wide table; in a long one, its row says that there is one."""
    is_wide = bool(value.names)
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
        return pl.repeat(None, len(column), dtype=pl.Float64, eager=True), None
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        has_gaps = is_wide and column.null_count()
        return column.cast(pl.Float64, strict=False), column.is_not_null() if has_gaps else None
    text = column.cast(pl.String)
    if value.suffix:
        text = text.str.strip_chars().str.strip_suffix(value.suffix)
    numbers = conventions.numbers(text)
    if not numbers.null_count():
        return numbers, None
    is_blank = text.str.strip_chars().is_in([*NO_SAMPLE, ""] if is_wide else NO_SAMPLE)
    return numbers, ~is_blank.fill_null(is_wide)


def _unfold_by_all_rows(stamps: Stamps, is_timed: np.ndarray) -> Stamps:
    """A tag stored on change may have too few rows of its own to show where the clock went back."""
    rows = np.flatnonzero(is_timed)
    unfolded = unfold(stamps.take(rows), np.array([0]), only_if_whole=True)
    if unfolded.undecided:
        return stamps
    times = stamps.times.copy()
    times[rows] = unfolded.times
    return Stamps(times)


def _by_key(
    keys: pl.Series, stamps: Stamps, numbers: pl.Series, is_sample: pl.Series
) -> dict[str, TagSeries]:
    keyed = pl.DataFrame({"key": keys}).with_row_index().filter(is_sample)
    rows = {key: index.to_numpy() for key, index in zip(*keyed.group_by("key").all(), strict=True)}
    numbers = numbers.rechunk()
    stops = [index for key, index in rows.items() if key.strip() in STOPS]
    if stops:
        numbers = numbers.clone().scatter(np.sort(np.concatenate(stops)), None)
        rows = {key: np.unique(np.concatenate([index, *stops])) for key, index in rows.items()}
    return {key: TagSeries.of(stamps.take(index), numbers[index]) for key, index in rows.items()}
