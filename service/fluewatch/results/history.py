"""A furnace over a period: all that any result is made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import polars as pl

from fluewatch.diagnosis.baseline.epochs import HourlyRows
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.diagnosis.tracking.spots import Spot
from fluewatch.diagnosis.wear.record import WearRecord
from fluewatch.engine.clock import DAY, EPOCH, HOUR, ceil, floor
from fluewatch.engine.events import NO_EVENTS, EventReader, reader_of
from fluewatch.engine.feed import Feed
from fluewatch.engine.ledger import Ledger
from fluewatch.engine.periods import local_iso, local_text
from fluewatch.engine.replay import Chunk
from fluewatch.errors import InputError, NoDataError
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.physics.quantities import Sums
from fluewatch.plant.fingerprint import SettingsSpan
from fluewatch.plant.furnace import Furnace
from fluewatch.quality.faults import DataFault, data_faults
from fluewatch.record.identity import Kept, identified
from fluewatch.result import Period
from fluewatch.results.balance import Basis
from fluewatch.results.ledger_source import LedgerSource
from fluewatch.results.state_rows import state_rows
from fluewatch.results.sums import whole_sums
from fluewatch_connectors import Extent

Progress = Callable[[float], None]  # called with the share that is done
# Each includes those before it. A diagnosis needs the past too, and states need windows.
Depth = Literal["sums", "diagnosis", "states"]

_LEAD_UP = 4 * HOUR  # whether an hour is evidence depends on those before it
_LONGEST_SERVER_RUN_UP = 64 * DAY  # with no healthy period: a server has no first sample


@dataclass(frozen=True)
class History:
    name: str
    furnace: Furnace
    zone: ZoneInfo
    start: datetime
    end: datetime
    ledger: Ledger  # of [start, end); rows are hours unless windows were asked for
    diagnosis: Diagnosis  # as of `end`
    settings: str | None = None  # the fingerprint of the plant file now in force
    ledger_settings: tuple[SettingsSpan, ...] = ()  # which settings made each stretch of ledger
    warnings: tuple[str, ...] = ()  # from reading the sources
    state_rows: pl.DataFrame | None = None  # of [start, end), if its windows were at hand
    kept: Kept = field(default_factory=Kept)  # the whole record
    # Also from before `start`: all that is stored, or all that the diagnosis has read.
    events: EventReader = field(default=reader_of(NO_EVENTS))
    hours: HourlyRows = field(default=lambda *_: Ledger().windows)
    from_store: tuple[tuple[datetime, datetime], ...] = ()  # time that a command's sources lacked
    extent: Extent = field(default_factory=Extent)  # of all the data, where that is known
    _sums: dict[Basis, Sums[float]] = field(default_factory=dict, init=False, compare=False)

    @property
    def periods_from_store(self) -> list[Period]:
        zone = self.zone
        return [
            Period(start=local_iso(a, zone), end=local_iso(b, zone)) for a, b in self.from_store
        ]

    @cached_property
    def findings(self) -> list[Finding]:
        """The diagnosis's, with their ids."""
        return identified(self.diagnosis, self.kept)

    @cached_property
    def data_faults(self) -> list[DataFault]:
        tag_count = len(self.furnace.moving_tags)
        return data_faults(self.ledger, self.diagnosis.hours, tag_count, *self.period)

    @property
    def period(self) -> tuple[datetime, datetime]:
        return self.start, self.end

    def sums(self, basis: Basis = "best") -> Sums[float]:
        """Of the whole period."""
        if basis not in self._sums:
            self._sums[basis] = whole_sums(self.ledger.windows, self.diagnosis, self.period, basis)
        return Sums(self._sums[basis], UNKNOWN)  # a copy, which its taker may change


def no_diagnosis(furnace: Furnace) -> Diagnosis:
    return Diagnosis.of(furnace, lambda *_: Ledger().windows, EPOCH)


def period_of(
    feed: Feed,
    start: datetime | None,
    end: datetime | None,
    zone: ZoneInfo,
    source: LedgerSource | None = None,
) -> tuple[datetime, datetime]:
    """The period asked for. By default all of the files and the store, or a server's last day."""
    if not feed.channels:
        raise InputError(f"furnaces.{feed.name} has no tags, only constants: use `fluewatch audit`")
    extent, _ = (source or LedgerSource(feed, zone)).extent(start, end)
    stop = end or extent.last or floor(datetime.now(UTC), feed.furnace.window)
    begin = start or extent.first or stop - DAY
    if start and end and start >= end:
        raise InputError("the period must end after it starts")
    if begin >= stop or begin >= (extent.last or stop) or stop <= (extent.first or begin):
        held = [local_text(time, zone) for time in (extent.first, extent.last) if time]
        where = f"; the data runs from {' to '.join(held)}" if held else ""
        raise NoDataError(f"furnaces.{feed.name}: no data in the period{where}")
    return begin, stop


def history_from_sources(
    feed: Feed,
    zone: ZoneInfo,
    period: tuple[datetime, datetime],
    *,
    cuts: Sequence[datetime] = (),
    keep_windows: bool = False,
    progress: Progress | None = None,
    spots: Sequence[Spot] = (),
    source: LedgerSource | None = None,
    depth: Depth = "states",
) -> History:
    """Work through the sources. Rows are hours, also broken at `cuts`, so memory stays small.

    Findings depend on what went before. So the healthy periods are read too, all the time since
    the last of them began, and the hours of each spot measurement that counts in that time.
    """
    start, end = period
    source = source or LedgerSource(feed, zone)
    extent, warnings = source.extent(start, end)
    first = extent.first or start - _LONGEST_SERVER_RUN_UP
    last = min(end, ceil(extent.last + DAY, HOUR)) if extent.last else end

    def summed(chunk: Chunk) -> tuple[datetime, Ledger, Ledger]:
        rolled = chunk.ledger.rolled_up(cuts=[cut for cut in cuts if chunk.start < cut < chunk.end])
        rows = Ledger(rolled.windows, events=rolled.events)
        return chunk.end, replace(chunk.ledger if keep_windows else rolled, events=NO_EVENTS), rows

    def hourly(since: datetime, until: datetime) -> Ledger:
        return Ledger.joined(rows for *_, rows in source.replay(since, until, summed, ()))

    def with_steps(chunk: Chunk) -> tuple[datetime, Ledger, Ledger, pl.DataFrame]:
        return *summed(chunk), state_rows(chunk.ledger.windows, feed.furnace)

    inside, hours, steps = [], [], [state_rows(Ledger().windows, feed.furnace)]
    for done_until, kept, rows, fine in source.replay(
        max(start, first), last, with_steps, None if keep_windows or depth == "states" else cuts
    ):
        steps.append(fine)
        inside.append(kept)
        hours.append(rows)
        if progress:
            progress((done_until - start) / (end - start))

    if depth == "sums":
        ledger, events = Ledger.joined(inside), reader_of(Ledger.joined(hours).events)
        about = feed.name, feed.furnace, zone, start, end
        return History(*about, ledger, no_diagnosis(feed.furnace), warnings=warnings, events=events)

    judged_until = max([end, *(spot.compared[1] for spot in spots if spot.start < end)])
    # An hour that a past period cuts short is left out by `as_of`, as it is in the service.
    if end < (extent.last or datetime.now(UTC) - HOUR):
        judged_until = max(judged_until, ceil(end, HOUR))
    if judged_until > end:
        hours.append(hourly(end, judged_until))
    periods = feed.furnace.healthy_periods
    since = max((begin for begin, _ in periods if begin <= start), default=first)
    since = min([since, *(spot.start for spot in spots if spot.end > since)]) - _LEAD_UP
    since = min(max(floor(since, HOUR), extent.first or EPOCH), start)
    hours.append(hourly(since, start))
    read_until = extent.first or EPOCH
    for begin, stop in periods:
        begin = max(floor(begin, HOUR) - _LEAD_UP, read_until)
        hours.append(hourly(begin, read_until := max(min(ceil(stop, HOUR), since), begin)))
    known = Ledger.joined(hours).rolled_up()
    trusted = Ledger(source.trusted(known.windows))

    def known_hours(since: datetime, until: datetime) -> pl.DataFrame:
        return trusted.between(since, until).windows

    def wear(_: datetime, until: datetime) -> WearRecord:
        unbroken = known.between(floor(since, HOUR), until)  # without earlier healthy periods
        return WearRecord.of(feed.furnace, unbroken.windows, unbroken.events.filter(kind="wear"))

    diagnosis = Diagnosis.of(feed.furnace, known_hours, judged_until, spots)
    return History(
        feed.name,
        feed.furnace,
        zone,
        start,
        end,
        Ledger.joined(inside),
        diagnosis.as_of(end).with_excursions(reader_of(known.events)).with_wear(wear, zone),
        warnings=warnings,
        state_rows=pl.concat(steps) if depth == "states" else None,
        events=reader_of(known.events),
        hours=known_hours,
        extent=extent,
    )
