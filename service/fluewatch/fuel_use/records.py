"""Any period of one furnace, from its sources or from the store."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from os.path import isdir
from typing import Protocol
from zoneinfo import ZoneInfo

import polars as pl

from fluewatch.engine.clock import HOUR, ceil, floor
from fluewatch.engine.events import EventKind
from fluewatch.engine.feed import Feed, naming_furnace
from fluewatch.engine.ledger import Ledger, sum_rows
from fluewatch.engine.periods import PeriodKind, period_edges
from fluewatch.engine.replay import Item
from fluewatch.fuel_use.avoidable import avoidable_of, reference_of
from fluewatch.plant.model import Plant
from fluewatch.record.identity import Kept
from fluewatch.results.analysis import Sources, read_history
from fluewatch.results.history import Depth, History, Progress
from fluewatch.results.ledger_source import LedgerSource
from fluewatch.results.monitor import Monitor
from fluewatch.results.state_rows import STATES_AT_ONCE, TEMP_COLUMNS, state_rows
from fluewatch.results.states import States, with_context
from fluewatch.results.summary import Summary, summarize
from fluewatch.store.record import record_in
from fluewatch.text import percent
from fluewatch_connectors.memory import MemorySource

Span = tuple[datetime | None, datetime | None]

_MOST_WINDOWS = 20_000  # of a request; beyond this, its rows are hours
_NEARLY_WHOLE = 0.98
_KINDS: tuple[PeriodKind, ...] = ("shift", "day")


class Records(Protocol):
    @property
    def plant(self) -> Plant: ...

    @property
    def name(self) -> str:
        """Of the furnace."""

    def history(self, span: Span, *, detailed: bool = False) -> History:
        """Its rows are hours, or finer. Detailed, they are windows where that is affordable."""

    def by_month(self, span: Span, *, with_diagnosis: bool = True) -> History:
        """Its rows are hours that break at each change of month. A diagnosis needs all the past."""

    def state_rows(self, start: datetime, end: datetime) -> Iterator[pl.DataFrame]: ...

    def hours(self, start: datetime, end: datetime, kind: EventKind) -> Ledger:
        """Hourly rows and these events, as far as there are any."""

    def windows(self, start: datetime, end: datetime) -> pl.DataFrame:
        """The finest rows that there are of a short span, which holds some data."""


def states_of(records: Records, history: History, without: Sequence[str] = ()) -> States:
    """Only windows show delays, so they are read a stretch at a time, and few columns are kept."""
    parts = [
        part[[name for name in part.columns if name not in without]]
        for part in _state_rows(records, history)
    ]
    parts = parts or [state_rows(Ledger().windows, history.furnace)]
    rows = pl.concat(parts, rechunk=True) if parts[1:] else parts[0]
    return States(history.furnace, sum_rows(rows, ["start"]), *history.period)


def _state_rows(records: Records, history: History) -> Iterator[pl.DataFrame]:
    furnace = history.furnace
    if not (furnace.signals.product_flow and furnace.fuels):
        return
    start, end = with_context(furnace, *history.period)
    if history.state_rows is None:
        yield from records.state_rows(floor(start, HOUR), ceil(end, HOUR))
        return
    # To find that there is nothing beyond, a file's ends would be decoded again.
    if (history.extent.first or start) < history.start:
        yield from records.state_rows(floor(start, HOUR), history.start)
    yield history.state_rows
    if (history.extent.last or end) > history.end:
        yield from records.state_rows(history.end, ceil(end, HOUR))


def summary_of(
    records: Records | None, history: History, edges: Sequence[datetime] = ()
) -> Summary:
    """With the states and the avoidable fuel, which need other rows than the history's own."""
    states = states_of(records, history, TEMP_COLUMNS) if records else States.of(history)
    avoidable = avoidable_of(history, states, reference_of(records, history))
    return summarize(history, edges, states, avoidable)


def _with_coverage_warning(history: History) -> History:
    known_s = float(history.ledger.windows["known_s"].sum())
    share = known_s / (history.end - history.start).total_seconds()
    if share >= _NEARLY_WHOLE or not history.furnace.fuels:
        return history
    text = f"the fuel flow is known for {percent(share)} of the period; sums cover only that time"
    return replace(history, warnings=(*history.warnings, text))


@dataclass(frozen=True)
class SourceRecords:
    plant: Plant
    name: str
    sources: Sources
    progress: Progress | None = None
    uses_store: bool = False

    @cached_property
    def kept(self) -> Kept:
        return record_in(self.plant.service.state_dir, self.name) if self.uses_store else Kept()

    def _ledger_source(self) -> AbstractContextManager[Callable[[Feed, ZoneInfo], LedgerSource]]:
        """A table that a program hands in is all that it asks about, and has no archive."""
        is_used = self.uses_store and not isinstance(self.sources, MemorySource)
        if not (is_used and isdir(self.plant.service.state_dir)):  # noqa: PTH112 (never raises)
            return nullcontext(LedgerSource)
        from fluewatch.store.archive import ledger_sources  # slow to import

        return ledger_sources(self.plant, self.name)

    def history(
        self, span: Span, *, detailed: bool = False, by: PeriodKind | None = None
    ) -> History:
        if not detailed:
            return _with_coverage_warning(self._read(span, by, "states"))
        from fluewatch.studies.savings import history_for_savings  # slow to import

        with self._ledger_source() as source:
            history = history_for_savings(
                self.plant, self.name, self.sources, span, self.progress, self.kept, source
            )
        return _with_coverage_warning(history)

    def by_month(self, span: Span, *, with_diagnosis: bool = True) -> History:
        return self._read(span, "month", "diagnosis" if with_diagnosis else "sums")

    def _read(self, span: Span, by: PeriodKind | None, depth: Depth) -> History:
        with self._ledger_source() as source:
            return read_history(
                self.plant,
                self.name,
                self.sources,
                *span,
                by=by,
                progress=self.progress,
                kept=self.kept,
                ledger_source=source,
                depth=depth,
            )

    def state_rows(self, start: datetime, end: datetime) -> Iterator[pl.DataFrame]:
        furnace = self.plant.furnaces[self.name]
        return self._replayed(start, end, lambda ledger: state_rows(ledger.windows, furnace))

    def hours(self, start: datetime, end: datetime, kind: EventKind) -> Ledger:
        def hourly(ledger: Ledger) -> Ledger:
            return Ledger(ledger.windows, events=ledger.events.filter(kind=kind)).rolled_up()

        return Ledger.joined(self._replayed(start, end, hourly, ()))

    def windows(self, start: datetime, end: datetime) -> pl.DataFrame:
        return Ledger.joined(self._replayed(start, end, lambda ledger: ledger)).windows

    def _replayed(
        self,
        start: datetime,
        end: datetime,
        then: Callable[[Ledger], Item],
        cuts: Sequence[datetime] | None = None,
    ) -> Iterator[Item]:
        with naming_furnace(self.name), self._ledger_source() as ledger_source:
            feed = Feed.of(self.plant, self.name, self.sources)
            source = ledger_source(feed, self.plant.zone)
            extent, _ = source.extent(start, end)
            last = extent.last or ceil(datetime.now(UTC), HOUR)
            span = max(start, extent.first or start), min(end, last)
            yield from source.replay(*span, lambda chunk: then(chunk.ledger), cuts)

    def summary(self, span: Span, by: PeriodKind | None) -> Summary:
        history = self.history(span, by=by)
        plant, period = self.plant, (history.start, history.end)
        edges = period_edges(by, *period, plant.zone, plant.site.shifts) if by else ()
        return summary_of(self, history, edges)


@dataclass(frozen=True)
class StoredRecords:
    monitor: Monitor
    name: str

    @property
    def plant(self) -> Plant:
        return self.monitor.plant

    def history(self, span: Span, *, detailed: bool = False, by: PeriodKind = "day") -> History:
        """Its rows break at each change of shift, of day and of `by`."""
        status, plant = self.monitor.status(self.name), self.plant
        cuts: set[datetime] = set()
        if status.first and status.watermark:
            start = max(span[0] or status.first, status.first)
            end = min(span[1] or status.watermark, status.watermark)
            if detailed and (end - start) / plant.furnaces[self.name].window <= _MOST_WINDOWS:
                return self.monitor.history(self.name, *span, keep_windows=True)
            for kind in {*_KINDS, by}:
                cuts.update(period_edges(kind, start, end, plant.zone, plant.site.shifts)[1:-1])
        return self.monitor.history(self.name, *span, cuts=sorted(cuts))

    def by_month(self, span: Span, *, with_diagnosis: bool = True) -> History:
        status, cuts = self.monitor.status(self.name), []
        if status.first and status.watermark:
            cuts = period_edges("month", status.first, status.watermark, self.plant.zone, ())[1:-1]
        return self.monitor.history(self.name, *span, cuts=cuts)

    def state_rows(self, start: datetime, end: datetime) -> Iterator[pl.DataFrame]:
        status = self.monitor.status(self.name)
        start, end = max(start, status.first or end), min(end, status.watermark or start)
        while start < end:
            stop = min(floor(start, STATES_AT_ONCE) + STATES_AT_ONCE, end)
            yield self.monitor.state_rows(self.name, start, stop)
            start = stop

    def windows(self, start: datetime, end: datetime) -> pl.DataFrame:
        return self.monitor.history(self.name, start, end, keep_windows=True).ledger.windows

    def hours(self, start: datetime, end: datetime, kind: EventKind) -> Ledger:
        status = self.monitor.status(self.name)
        if max(start, status.first or end) >= min(end, status.watermark or start):
            return Ledger()
        history = self.monitor.history(self.name, start, end)
        return Ledger(history.ledger.windows, events=history.events(kind, start, end))
