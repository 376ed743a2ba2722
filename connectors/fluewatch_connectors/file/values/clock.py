"""Where a table keeps its times, and joining those columns into one text."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

# 13:05:00; 13.05.00; 130500; 1305; 13, with minutes and seconds in further columns or not at all.
DayStyle = Literal["clock", "points", "hhmmss", "hhmm", "hour"]

SPREADSHEET_EPOCH_DAYS = 25_569
PERIOD_END = r"\s*[-–~]\s*(\d\d?[:.]\d\d(?:[:.]\d\d)?)\s*$"


@dataclass(frozen=True)
class Clock:
    column: int
    time_of_day: int | None = None  # if `column` has only the date
    day_style: DayStyle = "clock"
    further: tuple[int, ...] = ()  # minutes and seconds, AM or PM, or what a format takes
    milliseconds: int | None = None
    witness: int | None = None  # the same time as a number, which settles day and month
    is_number: bool = False
    is_period: bool = False  # 06:00-07:00, of which the start counts
    offset_s: int | None = None  # if the heading names UTC
    zone: str | None = None  # if the heading names one

    @property
    def parts(self) -> list[int]:
        """The columns that `time_text` joins."""
        return [at for at in (self.column, self.time_of_day, *self.further) if at is not None]

    @property
    def columns(self) -> list[int]:
        return [at for at in (*self.parts, self.milliseconds, self.witness) if at is not None]


def time_text(cells: pl.DataFrame, clock: Clock) -> pl.Series:
    """`cells` has each column under its number."""
    text, *others = (cells[str(at)].cast(pl.String) for at in clock.parts)
    if others:
        text, others = text.str.strip_chars(), [other.str.strip_chars() for other in others]
        text = text.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "")
        if clock.time_of_day is not None and text.head(20).str.contains(r"^\d{5}$").any():
            days = text.cast(pl.Int32, strict=False) - SPREADSHEET_EPOCH_DAYS
            text = days.cast(pl.Date).cast(pl.String).fill_null(text)
    if clock.day_style == "hour":
        hour, *smaller = (part.str.replace(r"(\.0+|\s*[-–]\s*\d\d?)$", "") for part in others)
        for part in smaller or [pl.Series(["00"])]:
            hour = hour + ":" + part.str.zfill(2)
        others = [hour]
    elif clock.day_style != "clock":
        others[0] = _with_colons(others[0], clock.day_style)
    for other in others:
        text = text + " " + other
    return text.str.replace(PERIOD_END, "") if clock.is_period else text


def _with_colons(text: pl.Series, style: DayStyle) -> pl.Series:
    if style == "points":
        text = text.str.replace_all(r"[時时시分분] ?(\d)", ":${1}").str.strip_chars_end("分분秒초")
        text = text.str.replace(r"^(\d\d?)[.h-](\d\d)", "${1}:${2}")
        return text.str.replace(r"^(\d\d?:\d\d)[.-](\d\d)(\D|$)", "${1}:${2}${3}")
    if style == "hhmm":
        return text.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", "${1}:${2}")
    return text.str.zfill(6).str.replace(r"^(\d\d)(\d\d)(\d\d)$", "${1}:${2}:${3}")


def fill_dates(
    cells: pl.DataFrame, clocks: Iterable[Clock], above: Mapping[int, str]
) -> pl.DataFrame:
    """A date that is written once, as in merged cells, counts for the times of day below it.

    `above` has each column's last date before these rows.
    """
    for clock in clocks:
        name = str(clock.column)
        if clock.time_of_day is None or name not in cells.columns:
            continue
        dates = cells[name].replace("", None)
        if dates.null_count():
            is_date = dates.str.contains(r"\d").fill_null(False)  # not a repeated heading
            last = dates.set(~is_date, None).forward_fill().fill_null(above.get(clock.column, ""))
            cells = cells.with_columns(dates.fill_null(last))
    return cells
