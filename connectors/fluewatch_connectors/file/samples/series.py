"""A tag's samples from one stretch of rows, and joining such stretches."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch_connectors.file.values.repeated_hour import unfold
from fluewatch_connectors.file.values.times import Micros, Stamps
from fluewatch_connectors.protocol import SAMPLE_SCHEMA

Rows = slice | NDArray[np.intp]
Undecided = Callable[[str, int], None]


@dataclass(frozen=True, eq=False)
class TagSeries:
    """In the order of the rows. Tags that share a time column share one `stamps`."""

    stamps: Stamps
    values: pl.Series  # null where unknown
    is_rising: bool

    @classmethod
    def of(cls, stamps: Stamps, values: pl.Series) -> "TagSeries":
        return cls(stamps, values, stamps.later is None and is_rising(stamps.times))


def is_rising(times: Micros) -> bool:
    return bool((times[1:] > times[:-1]).all())


@dataclass(frozen=True)
class Span:
    """[start, end), led by the last sample from `lead` on."""

    lead_us: int
    start_us: int
    end_us: int


def join(
    tag_series: Mapping[str, Sequence[Sequence[TagSeries]]], span: Span, report: Undecided
) -> dict[str, pl.DataFrame]:
    """Each tag's series, file by file, as its samples. Of two at one time, the later row counts."""
    plans: dict[tuple[int, ...], _Plan] = {}
    frames = {}
    for tag, files in tag_series.items():
        parts = [series for file in files for series in file]
        shared = tuple(id(series.stamps) for series in parts)
        if shared not in plans:
            plans[shared] = _Plan(files, span)
        plan = plans[shared]
        frames[tag] = pl.DataFrame([plan.time, plan.values(parts).alias("value")])
        for time in plan.undecided:
            report(tag, time)
    return frames


class _Plan:
    """Which rows to take and in which order. It is worked out once for tags with the same times."""

    def __init__(self, files: Sequence[Sequence[TagSeries]], span: Span) -> None:
        parts = [series for file in files for series in file]
        is_folded = any(series.stamps.later is not None for series in parts)
        self._picks = [slice(None) if is_folded else _inside(series, span) for series in parts]
        taken = [t.stamps.times[pick] for t, pick in zip(parts, self._picks, strict=True)]
        filled = [times for times in taken if len(times)]
        times = filled[0] if len(filled) == 1 else np.concatenate([np.empty(0, np.int64), *filled])
        self._unknown: list[int] = []
        self.undecided: list[int] = []
        rows = None
        if is_folded:
            times, rows = self._unfold(files, times, span)
        if rows is not None or not is_rising(times):
            order = np.argsort(times, kind="stable")
            order = order[np.append(np.diff(times[order]) > 0, True)]
            times, rows = times[order], order if rows is None else rows[order]
        lead, start, end = times.searchsorted([span.lead_us, span.start_us, span.end_us])
        cut = slice(int(max(lead, start - 1)), int(end))
        self._order: Rows = cut if rows is None else rows[cut]
        self.time = pl.Series("time", times[cut]).cast(SAMPLE_SCHEMA["time"])

    def _unfold(
        self, files: Sequence[Sequence[TagSeries]], times: Micros, span: Span
    ) -> tuple[Micros, NDArray[np.intp]]:
        """Times and rows. An hour that order does not decide is unknown, up to its last row."""
        later = np.concatenate([series.stamps.latest for file in files for series in file])
        lengths = [sum(len(series.values) for series in file) for file in files]
        unfolded = unfold(Stamps(times, later), np.cumsum([0, *lengths[:-1]]))
        is_kept = np.ones(len(times), bool)
        if unfolded.undecided:
            is_kept[np.concatenate(unfolded.undecided)] = False
        unknown_edges: list[tuple[int, int]] = []
        left = np.flatnonzero(~is_kept)
        hours = times[left] // (later[left] - times[left]).clip(1) // 24
        for hour in (left[hours == which] for which in np.unique(hours)):
            first, last = hour[times[hour].argmin()], hour[times[hour].argmax()]
            if (is_kept & (times != later) & (abs(times - times[first]) < later - times)).any():
                continue  # another file has the hour in order
            unknown_edges += [(times[first], len(times)), (later[last], last)]
            if span.start_us <= later[last] and times[first] < span.end_us:
                self.undecided.append(int(times[first]))
        self._unknown = [len(times)] if unknown_edges else []
        extra = np.array(unknown_edges, np.int64).reshape(-1, 2)
        return (
            np.concatenate([extra[:, 0], unfolded.times[is_kept]]),
            np.concatenate([extra[:, 1], np.flatnonzero(is_kept)]),
        )

    def values(self, parts: Sequence[TagSeries]) -> pl.Series:
        taken = [
            _take(series.values, pick) for series, pick in zip(parts, self._picks, strict=True)
        ]
        filled = [values for values in taken if len(values)]
        if self._unknown or not filled:
            filled.append(pl.Series([None], dtype=pl.Float64))
        return _take(filled[0] if len(filled) == 1 else pl.concat(filled), self._order)


def _inside(series: TagSeries, span: Span) -> Rows:
    times = series.stamps.times
    if not series.is_rising:
        return np.flatnonzero((times >= span.lead_us) & (times < span.end_us))
    start, end = times.searchsorted([span.start_us, span.end_us])
    return slice(max(int(start) - 1, 0), int(end))


def _take(values: pl.Series, rows: Rows) -> pl.Series:
    if not isinstance(rows, slice):
        return values[rows]
    start, stop, _ = rows.indices(len(values))
    return values.slice(start, max(stop - start, 0))
