"""A column of times, however it is written, as microseconds in UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fluewatch_connectors.file import DateOrder
from fluewatch_connectors.file.values.clock import SPREADSHEET_EPOCH_DAYS, Clock, time_text
from fluewatch_connectors.file.values.conventions import (
    CellError,
    Conventions,
    UndecidedError,
    first_true,
)
from fluewatch_connectors.file.values.spelling import Spelling, spelling_of
from fluewatch_connectors.file.values.torn import MOST_TORN, is_torn, without_torn_zones

Micros = NDArray[np.int64]

NO_TIME = np.iinfo(np.int64).min
SECOND_US = 10**6
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_POSSIBLE_US = (0, 230 * 365 * DAY_US)  # 1970 to 2199
# Each way of counting has a range of its own for the years 1980 to 2099.
_DAYS = (29_221, 73_051)
_SECONDS = (315_532_800, 4_102_444_800)
_DIGITS = (19_800_101, 21_000_101)
ZONE_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    "EEST": 3,
    "JST": 9,
    "KST": 9,
    "EDT": -4,
    "EST": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
}
_MOST_SPELLINGS = 500
_UNIT_US = {"us": 1, "ms": 1000, "s": SECOND_US, "min": 60 * SECOND_US, "h": HOUR_US, "d": DAY_US}


@dataclass(frozen=True)
class Stamps:
    """A local time in the autumn's repeated hour has two readings; then `later` has the second."""

    times: Micros  # NO_TIME where the cell is none
    later: Micros | None = None

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "Stamps":
        times = self.times[rows]
        if self.later is None or np.array_equal(later := self.later[rows], times):
            return Stamps(times)
        return Stamps(times, later)

    @property
    def latest(self) -> Micros:
        return self.times if self.later is None else self.later


def to_micros(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1)


def from_micros(micros: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(micros))


def utc_text(micros: int) -> str:
    return f"{from_micros(micros):%Y-%m-%d %H:%M:%S} UTC"


def counts_time(number: float) -> bool:
    """Whether a number could be spreadsheet days, a Unix time, or the digits of a date."""
    ranges = [_DAYS, _DIGITS, _scaled(_DAYS, 10**6), _scaled(_DIGITS, 10**6)]
    ranges += [_scaled(_SECONDS, 1000**power) for power in range(4)]
    return any(low <= number < high for low, high in ranges)


def _scaled(bounds: tuple[int, int], factor: int) -> tuple[int, int]:
    return bounds[0] * factor, bounds[1] * factor


def read_times(cells: pl.DataFrame, clock: Clock, conventions: Conventions) -> Stamps:
    """`cells` has each column under its number. A torn time counts as none."""
    for _ in range(MOST_TORN):
        try:
            return _read_times(cells, clock, conventions)
        except CellError as error:
            column = cells[str(clock.column)]
            if column.dtype != pl.String or not is_torn(time_text(cells, clock), error.row):
                raise
            cells = cells.with_columns(column.clone().scatter(error.row, None))
    return _read_times(cells, clock, conventions)


def _read_times(cells: pl.DataFrame, clock: Clock, conventions: Conventions) -> Stamps:
    reader, column = _Reader(clock, conventions, len(cells)), cells[str(clock.column)]
    settings = conventions.settings
    if settings.time_start:
        reader.read_elapsed(column, settings.time_start)
    elif isinstance(column.dtype, pl.Datetime) and len(clock.parts) == 1:
        reader.put(
            column.dt.epoch("us"), None, 0 if column.dtype.time_zone else None, "Parquet times"
        )
    elif pattern := settings.time_format:
        offset_s = 0 if "%z" in pattern else None
        reader.put(by_format(time_text(cells, clock), pattern), None, offset_s, pattern)
    elif clock.is_number:
        reader.read_numbers(column, cells.get_column(str(clock.time_of_day), default=None))
    else:
        witness = cells.get_column(str(clock.witness), default=None)
        reader.read_text(without_torn_zones(time_text(cells, clock)), witness)
    if clock.milliseconds is None:
        return reader.stamps
    stamps, counts = reader.stamps, _as_numbers(cells[str(clock.milliseconds)])
    added_us = 1000 * counts.cast(pl.Int64, strict=False).fill_null(0).to_numpy()
    added_us[(stamps.times == NO_TIME) | (stamps.times % SECOND_US != 0)] = 0
    return Stamps(stamps.times + added_us, stamps.latest + added_us).take(slice(None))


def by_format(text: pl.Series, pattern: str) -> pl.Series:
    """Microseconds by a stated `time_format`, which has Python's codes."""
    text, codes = text.str.strip_chars(), set(re.findall("%(.)", pattern))
    if ",%f" in pattern:
        text = text.str.replace(r",(\d+)([^,]*)$", ".${1}${2}")
    if "M" not in codes and codes & set("HI"):  # polars takes no hour without its minutes
        text, pattern = text + " 00", pattern + " %M"
    pattern = re.sub("[.,]%f", "%.f", pattern).replace("%z", "%#z")
    return _apply(Spelling(re.sub(r"[{}]", r"\g<0>\g<0>", pattern)), text, "dmy")


class _Reader:
    """Fills in a column's times, one spelling at a time."""

    def __init__(self, clock: Clock, conventions: Conventions, length: int) -> None:
        self._clock, self._conventions, self._length = clock, conventions, length
        self._parts: list[tuple[NDArray[np.intp] | slice, Stamps]] = []

    @property
    def stamps(self) -> Stamps:
        if len(self._parts) == 1 and len(self._parts[0][1].times) == self._length:
            return self._parts[0][1]
        times, later = np.full(self._length, NO_TIME), np.full(self._length, NO_TIME)
        for rows, part in self._parts:
            times[rows], later[rows] = part.times, part.latest
        return Stamps(times, later).take(slice(None))

    def put(
        self, micros: pl.Series, rows: pl.Series | None, offset_s: int | None, form: str
    ) -> None:
        """Take the times that are not null; with no offset they are local."""
        if micros.null_count():
            is_time = micros.is_not_null()
            rows = is_time.arg_true() if rows is None else rows.filter(is_time)
            micros = micros.drop_nulls()
        if micros.is_empty():
            return
        clock, conventions = self._clock, self._conventions
        zone = clock.zone or conventions.settings.timezone
        heading = (
            zone if clock.offset_s is None else str(timezone(timedelta(seconds=clock.offset_s)))
        )
        conventions.time_formats[form] = None
        conventions.zones[(heading or "") if offset_s is None else "given by each time"] = None
        offset_s = clock.offset_s if offset_s is None else offset_s
        try:
            if offset_s is None:
                stamps = _from_local(micros, zone)
            else:
                stamps = Stamps((micros - offset_s * SECOND_US if offset_s else micros).to_numpy())
        except CellError as error:
            error.row = error.row if rows is None else rows[error.row]
            raise
        self._parts.append((slice(None) if rows is None else rows.to_numpy(), stamps))

    def read_elapsed(self, column: pl.Series, start: datetime) -> None:
        settings, text = self._conventions.settings, column.cast(pl.String).str.strip_chars()
        parts = text.str.extract_groups(r"^(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)$").struct.unnest()
        hours, minutes, seconds = map(_as_numbers, parts)
        counts = self._conventions.numbers(text)
        if counts.count() and not settings.time_unit:
            cause = 'set time_unit to what the times count, such as "s" or "ms"'
            raise CellError(first_true(counts.is_not_null()), cause)
        elapsed_us = (counts * _UNIT_US[settings.time_unit or "s"]).fill_null(
            (3600 * hours + 60 * minutes + seconds) * SECOND_US
        )
        start = start if start.tzinfo else start.replace(tzinfo=ZoneInfo(settings.timezone or ""))
        micros = _possible(elapsed_us.round().cast(pl.Int64, strict=False) + to_micros(start))
        self.put(micros, None, 0, f"{settings.time_unit or 'h:mm:ss'} since {start.isoformat()}")

    def read_text(self, text: pl.Series, witness: pl.Series | None) -> None:
        rows: pl.Series | None = None
        for attempt in range(_MOST_SPELLINGS):
            if text.is_empty():
                return
            spelling = spelling_of(text[0] or "")
            is_done = (text == text[0]).fill_null(False) if attempt else text.is_null()
            if spelling:
                micros = self._parse(text, spelling, rows, witness)
                form = spelling.format(self._conventions.date_order or "dmy")
                self.put(micros, rows, self._offset_s(spelling, micros, rows), form)
                if not micros.null_count():
                    return
                is_done |= micros.is_not_null()
            if not attempt:
                # Tidying waits until the cells as they are have been tried.
                text = text.str.replace_all(r"\s+", " ").str.strip_chars(" '\"")
                is_done |= ~text.str.contains(r"\d\D+\d.*\d\D+\d|\d\d[^\d.,]+\d{2,4}$|\dT\d")
            rows = (~is_done).arg_true() if rows is None else rows.filter(~is_done)
            text = text.filter(~is_done)

    def _parse(
        self, text: pl.Series, spelling: Spelling, rows: pl.Series | None, witness: pl.Series | None
    ) -> pl.Series:
        if not spelling.needs_order:
            return _apply(spelling, text, "dmy")
        try:
            return _apply(spelling, text, self._conventions.settle_date_order(text))
        except UndecidedError as error:
            error.row = error.row if rows is None else rows[error.row]
            if witness is None:
                raise
            numbers = _as_numbers(witness if rows is None else witness.gather(rows))
            shown = (numbers / 10**6 - SPREADSHEET_EPOCH_DAYS) * DAY_US
            orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
            for order in orders:
                micros = _apply(spelling, text, order)
                agrees = ((micros - shown).abs() < DAY_US / 2).drop_nulls()
                if len(agrees) and agrees.all():
                    self._conventions.date_order = order
                    return micros
            raise

    def _offset_s(
        self, spelling: Spelling, micros: pl.Series, rows: pl.Series | None
    ) -> int | None:
        name, zone = spelling.zone_name, self._conventions.settings.timezone
        if name is None or not micros.count():
            return spelling.offset_s
        row = first_true(micros.is_not_null())
        for month in (1, 7) if zone else ():
            season = datetime(from_micros(micros[row]).year, month, 1, tzinfo=ZoneInfo(zone or ""))
            if season.tzname() == name:
                return int((season.utcoffset() or timedelta()).total_seconds())
        if name not in ZONE_HOURS:
            raise CellError(
                row if rows is None else rows[row],
                f"the zone name {name!r} is unknown or has several meanings; "
                "set timezone to a zone that uses it",
            )
        return ZONE_HOURS[name] * 3600

    def read_numbers(self, column: pl.Series, day_fraction: pl.Series | None) -> None:
        if column.dtype == pl.String:
            is_cut = column.str.contains(r"^\s*\d[.,]\d{1,7}[eE]\+?(09|9|1\d)\s*$").fill_null(False)
            if is_cut.sum() > column.count() / 2:
                row = first_true(is_cut)
                raise CellError(
                    row,
                    f"a spreadsheet has rounded the time {column[row]!r}; export the file again",
                )
        numbers = _as_numbers(column)
        if day_fraction is not None:
            numbers = numbers + _as_numbers(day_fraction)

        def within(bounds: tuple[int, int], factor: int) -> pl.Series | None:
            is_in = numbers.is_between(*_scaled(bounds, factor), closed="left").fill_null(False)
            return numbers.set(~is_in, None) if is_in.any() else None

        for power in range(4):
            if (counts := within(_SECONDS, 1000**power)) is not None:
                factor = SECOND_US / 1000**power
                self.put(
                    (counts.cast(pl.Float64) * factor).round().cast(pl.Int64),
                    None,
                    0,
                    f"Unix time in {('s', 'ms', 'us', 'ns')[power]}",
                )
        for factor in (1, 10**6):
            if (days := within(_DAYS, factor)) is not None:
                self.put(_from_spreadsheet(days / factor), None, None, "spreadsheet days")
            if (digits := within(_DIGITS, factor)) is not None:
                text = (digits.cast(pl.Int64) * (10**6 // factor)).cast(pl.String)
                self.put(_apply(Spelling("%Y%m%d%H%M%S"), text, "ymd"), None, None, "%Y%m%d%H%M%S")


def _as_numbers(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column.cast(pl.Float64, strict=False)
    numbers = column.cast(pl.Float64, strict=False)
    if numbers.null_count() == column.null_count():
        return numbers
    # A time is too large for a single mark in it to be for thousands.
    plain = column.str.replace_all(r"\s|'", "")
    grouped = plain.str.contains(r"^\d{1,3}([.,]\d{3}){3,}$").fill_null(False)
    plain = plain.str.replace_all("[.,]", "").zip_with(grouped, plain)
    plain = plain.str.replace(r"^(\d\d)[.,](\d{3}[.,])", "${1}${2}").str.replace(",", ".")
    return plain.cast(pl.Float64, strict=False)


def _from_spreadsheet(days: pl.Series) -> pl.Series:
    """Rounded as finely as the decimals bear, or 02:00 would fall a little before two."""
    is_coarse = ((days - days.round(7)).abs() < 1e-10).all()
    step_us = SECOND_US if is_coarse else 1000
    return ((days - SPREADSHEET_EPOCH_DAYS) * (DAY_US / step_us)).round().cast(pl.Int64) * step_us


def _apply(spelling: Spelling, text: pl.Series, order: DateOrder) -> pl.Series:
    if spelling.only:
        text = text.set(~text.str.contains(spelling.only).fill_null(False), None)
    for pattern, replacement in spelling.rewrites:
        text = text.str.replace(pattern, replacement)
    times = text.str.to_datetime(spelling.format(order), time_unit="us", strict=False, cache=False)
    micros = times.to_physical()
    if spelling.extra_days:
        micros += spelling.extra_days * DAY_US
    return _possible(micros)


def _possible(micros: pl.Series) -> pl.Series:
    is_impossible = (~micros.is_between(*_POSSIBLE_US)).fill_null(False)  # %Y takes 25 as year 25
    return micros.set(is_impossible, None) if is_impossible.any() else micros


def _from_local(wall: pl.Series, zone: str | None) -> Stamps:
    if zone is None:
        raise CellError(0, 'the times have no zone; set timezone, such as "Europe/Berlin" or "UTC"')
    plain = wall.to_numpy()
    days = range(int(plain.min()) - DAY_US, int(plain.max()) + 2 * DAY_US, DAY_US)
    if len(days) < 100:
        offsets = {from_micros(day).astimezone(ZoneInfo(zone)).utcoffset() for day in days}
        if len(offsets) == 1:
            return Stamps(plain - (offsets.pop() or timedelta()) // timedelta(microseconds=1))

    def convert(micros: pl.Series, which: str) -> pl.Series:
        local = micros.cast(pl.Datetime("us"))
        choice = pl.Series([which])
        return local.dt.replace_time_zone(zone, ambiguous=choice, non_existent="null").to_physical()

    times, later = convert(wall, "earliest"), convert(wall, "latest")
    if times.null_count():
        # A logger may still write 02:00 as its clock jumps to 03:00.
        minute_us = 60 * SECOND_US
        times = times.fill_null(convert(wall - minute_us, "earliest") + minute_us)
        later = later.fill_null(times)
    if times.null_count():
        row = first_true(times.is_null())
        raise CellError(
            row,
            f"{from_micros(wall[row]):%Y-%m-%d %H:%M} does not exist in {zone}, where clocks went "
            'forward; if the logger keeps one offset all year, set timezone to it ("Etc/GMT-1" '
            "is UTC+1)",
        )
    return Stamps(times.to_numpy(), later.to_numpy()).take(slice(None))
