"""The store as a command's archive: it stands in for the samples that the sources have lost.

The sources come first. Samples that they hold and that are not believed stay unknown.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import DAY, HOUR, Times, ceil, floor, to_us
from fluewatch.engine.events import NO_EVENTS
from fluewatch.engine.feed import Feed
from fluewatch.engine.ledger import Ledger, quantity, total
from fluewatch.engine.periods import spans_text
from fluewatch.engine.replay import Chunk, Item
from fluewatch.physics.quantities import MOVES_PREFIX
from fluewatch.plant.fingerprint import SettingsSpan
from fluewatch.plant.model import Plant
from fluewatch.results.figures import FIGURES
from fluewatch.results.ledger_source import LedgerSource, Provenance
from fluewatch.store.blocks import Block
from fluewatch.store.database import FILE_NAME, Database, StoreError
from fluewatch.store.earlier_settings import EarlierSettings
from fluewatch.store.keeping import known_s_by_step, more_faults, spans_of
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.spans import MadeWith, Span, clipped, without
from fluewatch_connectors import Extent, SourceUnavailableError

_NO_SAMPLES = ("stale", "silent")
_COMPARED = {"fuel_j": "fuel_burnt_gj", "co2_kg": "co2_t", "product_kg": "product_t"}
_ROUNDING_S = 1e-3
_LEAST_DIFFERENCE = 0.0005  # of the total; a late sample or two make less
_WINDOWS_AT_ONCE, _HOURS_AT_ONCE = 10 * DAY, 90 * DAY


@contextmanager
def ledger_sources(plant: Plant, name: str) -> Iterator[Callable[[Feed, ZoneInfo], LedgerSource]]:
    """With the plant's store, if it has the furnace. Nothing in it is changed or migrated."""
    try:
        database = Database.for_reading(plant.service.state_dir / FILE_NAME)
    except StoreError:  # there is none; or it cannot be read, as `record_in` warns
        yield LedgerSource
        return
    with closing(database):
        stored, settings = StoredLedger(database, name), MadeWith.of(plant, name)
        try:
            stored.follow_renames(settings)
            has_history = bool(stored.spans.all())
        except StoreError:
            has_history = False
        yield partial(WithArchive, stored, settings) if has_history else LedgerSource


class WithArchive(LedgerSource):
    def __init__(
        self, stored: StoredLedger, settings: MadeWith, feed: Feed, zone: ZoneInfo
    ) -> None:
        super().__init__(feed, zone)
        self._stored, self._settings, self._spans = stored, settings, stored.spans.all()
        self._has_events = stored.database.has_table("events")
        self._held = Extent()  # by the sources
        self._unavailable: SourceUnavailableError | None = None
        self._store_error: StoreError | None = None
        # The workers add to these.
        self._taken: list[Span] = []
        self._compared: list[pl.DataFrame] = []

    def extent(
        self, start: datetime | None, end: datetime | None
    ) -> tuple[Extent, tuple[str, ...]]:
        first, last = self._spans[0].start, self._spans[-1].end
        try:
            self._held, warnings = super().extent(start, end)
        except SourceUnavailableError as error:  # all exports have been archived
            self._unavailable = error
            return Extent(first, last), (f"{error}; so only the store is used",)
        held = self._held
        # A last sample holds for a while, and that is no stored time beyond the sources.
        if held.last and last > held.last + HOUR:
            known = self._stored.last_known()
            held = replace(held, last=max(held.last, known[0] if known else held.last))
        return replace(held, first=held.first and min(held.first, first)), warnings

    def replay(
        self,
        start: datetime,
        end: datetime,
        then: Callable[[Chunk], Item],
        cuts: Sequence[datetime] | None = None,
    ) -> Iterator[Item]:
        since, until = (end, end) if self._unavailable else (start, end)
        if self._held.first and self._held.last:
            since = min(max(start, floor(self._held.first, HOUR)), end)
            until = max(min(end, ceil(self._held.last + DAY, HOUR)), since)
        yield from map(then, self._stored_chunks(start, since, cuts))
        yield from super().replay(since, until, lambda chunk: then(self._completed(chunk, cuts)))
        yield from map(then, self._stored_chunks(until, end, cuts))

    def _stored_chunks(
        self, start: datetime, end: datetime, cuts: Sequence[datetime] | None
    ) -> Iterator[Chunk]:
        start = max(start, floor(self._spans[0].start, HOUR))
        end = min(end, ceil(self._spans[-1].end, HOUR))
        while start < end:
            length = _WINDOWS_AT_ONCE if cuts is None else _HOURS_AT_ONCE
            stop = min(floor(start + length, HOUR), end)
            yield Chunk(start, stop, self._take(start, stop, cuts))
            start = stop

    def _read(self, start: datetime, end: datetime, cuts: Sequence[datetime] | None) -> Ledger:
        stored, since = self._stored, floor(start, self.feed.furnace.window)
        try:
            return stored.windows(since, end) if cuts is None else stored.hours(since, end, cuts)
        except StoreError as error:
            self._store_error = error
            return Ledger()

    def _take(self, start: datetime, end: datetime, cuts: Sequence[datetime] | None) -> Ledger:
        ledger = self._read(start, end, cuts)
        edges_us = _hour_edges_us(start, end)
        is_known = known_s_by_step(Block.of(ledger.windows), ["known_s"], edges_us)[0] > 0
        self._taken += clipped(spans_of(is_known, edges_us), start, end)
        has_events = self._has_events and not self._store_error
        events = self._stored.events.read(None, start, end) if has_events else NO_EVENTS
        return replace(ledger, events=events)

    def _completed(self, chunk: Chunk, cuts: Sequence[datetime] | None) -> Chunk:
        worked = clipped(((each.start, each.end) for each in self._spans), chunk.start, chunk.end)
        if not worked:
            return chunk
        old, new = self._read(chunk.start, chunk.end, ()), chunk.ledger.rolled_up()
        edges_us = _hour_edges_us(chunk.start, chunk.end)
        lost = spans_of(self._is_lost(old, new, edges_us), edges_us)
        lost = [span for since, until in worked for span in clipped(lost, *_hours(since, until))]
        lost = clipped(lost, chunk.start, chunk.end)
        own = without(lost, chunk.start, chunk.end)
        self._compared.append(_side_by_side(old.windows, new.windows, lost))
        if not lost:
            return chunk
        # The first row may start before the chunk does.
        parts = {a: chunk.ledger.between(floor(a, HOUR), b) for a, b in own}
        parts |= {a: self._take(a, b, cuts) for a, b in lost}
        return replace(chunk, ledger=Ledger.joined(parts[start] for start in sorted(parts)))

    def _is_lost(self, old: Ledger, new: Ledger, edges_us: Times) -> Flags:
        """For each hour: the store knows it from samples that the sources lack."""
        names = [name for name in old.windows.columns[1:] if not name.startswith(MOVES_PREFIX)]
        had_s, has_s = (
            known_s_by_step(Block.of(each.windows), names, edges_us) for each in (old, new)
        )
        fuel, is_less = names.index("known_s"), has_s < had_s - _ROUNDING_S
        faultier = more_faults(old.quality, new.quality, edges_us)
        # Time for which a counter's next reading is awaited has no fault.
        is_lost = is_less[fuel] & ~np.any([*faultier.values()], axis=0)
        lacked, lacking = (
            each.quality.filter(pl.col("reason").is_in(_NO_SAMPLES)) for each in (old, new)
        )
        for tag, lacks in more_faults(lacked, lacking, edges_us).items():
            is_lost |= (lacks := lacks & (is_less.any(axis=0) | (has_s[fuel] == 0)))
            # Before a tag goes stale its last sample holds, which is worse than what was measured.
            reach = self._hold_hours.get(tag, 1)
            for hour in np.flatnonzero(np.diff(lacks.view(np.int8), prepend=0) > 0):
                is_lost[max(hour - reach, 0) : hour] = True
        flags: Flags = is_lost & (has_s[fuel] <= had_s[fuel] + _ROUNDING_S)
        return flags

    @cached_property
    def _hold_hours(self) -> dict[str, int]:
        sampled = (each for each in self.feed.channels if each.signal.reading == "sample")
        return {each.tag: -(-each.max_gap // HOUR) for each in sampled}

    @cached_property
    def _all_earlier(self) -> EarlierSettings:
        return EarlierSettings.of(self._stored, self.feed, self._settings)

    def _earlier(self) -> EarlierSettings:
        """Only in the time that was taken."""
        outdated = (
            replace(each, span=span)
            for each in self._all_earlier.outdated
            for span in clipped(self._taken, *each.span)
        )
        return EarlierSettings(tuple(outdated))

    def trusted(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self._earlier().trusted(rows)

    def provenance(self, period: SettingsSpan) -> Provenance:
        start, end = span = period.start, period.end
        taken = clipped(self._taken, start, end)
        stored = [
            replace(each, is_current=each.fingerprint == self._settings.fingerprint)
            for since, until in taken
            for each in self._stored.spans.between(since, until)
        ]
        others = without([(each.start, each.end) for each in stored], start, end)
        settings = [*stored, *(replace(period, start=a, end=b) for a, b in others)]
        warnings = [] if self._unavailable else [*super().provenance(period).warnings]
        if taken:
            warnings.append(
                f"the sources no longer hold {spans_text(taken, self.zone)}, so that time is "
                "taken from the store"
                + ", where it has earlier settings"
                * any(not each.is_current for each in stored)
            )
        if self._stored.database.damaged or self._store_error:
            warnings.append("the store is damaged, so time may be missing; see `store check`")
        warnings += self._earlier().warnings(span, self.feed.furnace.healthy_periods, self.zone)
        warnings += self._differences(start, end)
        return Provenance(
            tuple(sorted(settings, key=lambda each: each.start)), tuple(warnings), tuple(taken)
        )

    def _differences(self, start: datetime, end: datetime) -> list[str]:
        if not self._compared:
            return []
        hours = pl.concat(self._compared).unique("start", maintain_order=True)
        hours = hours.filter(pl.col("start").is_between(floor(start, HOUR), end, closed="left"))
        for name, key in _COMPARED.items():
            ours, theirs = pl.col(name), pl.col(f"{name}_stored")
            both = hours.drop_nulls([name, f"{name}_stored"])
            differing = both.filter((ours - theirs).abs() > _LEAST_DIFFERENCE * ours.abs())
            gap = differing.select((ours - theirs).abs().sum()).item()
            if gap > _LEAST_DIFFERENCE * float(both[name].sum()):
                times = differing["start"].sort()
                span = max(times[0], start), min(times[-1] + HOUR, end)
                within = both.filter(pl.col("start").is_between(times[0], times[-1]))
                return [self._difference_text(key, span, *within.select(ours, theirs).sum().row(0))]
        return []

    def _difference_text(self, key: str, span: Span, ours: float, theirs: float) -> str:
        figure, spans = FIGURES[key], self._stored.spans.between(*span)
        ours_text, theirs_text = (figure.text(each / figure.si_per_unit) for each in (ours, theirs))
        is_same = all(each.fingerprint == self._settings.fingerprint for each in spans)
        why = "The samples have changed since" if is_same else "It was stored with other settings"
        return (
            f"the sources and the store differ from {spans_text([span], self.zone)}. "
            f"{figure.label}: {ours_text} here, and {theirs_text} in the store, which the page and "
            f"the API show. {why}; `fluewatch backfill` calculates it again"
        )


def _hours(start: datetime, end: datetime) -> Span:
    return floor(start, HOUR), ceil(end, HOUR)


def _hour_edges_us(start: datetime, end: datetime) -> Times:
    first_us, last_us = map(to_us, _hours(start, end))
    return np.arange(first_us, last_us + 1, to_us(HOUR))


def _side_by_side(old: pl.DataFrame, new: pl.DataFrame, lost: Sequence[Span]) -> pl.DataFrame:
    """Each hour's sums by the sources and by the store, where both know it for the same time."""

    def by_hour(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(quantity(rows, name) for name in _COMPARED)
        seconds = {f"{n}_s": pl.col("known_s").filter(pl.col(n).is_not_null()) for n in _COMPARED}
        return rows.group_by("start").agg(
            *(total(pl.col(name)).alias(name) for name in _COMPARED),
            *(each.sum().alias(name) for name, each in seconds.items()),
        )

    hours = by_hour(new).join(by_hour(old), on="start", suffix="_stored")
    for since, until in lost:
        hours = hours.filter(~pl.col("start").is_between(floor(since, HOUR), until, closed="left"))
    return hours.with_columns(
        pl.when((pl.col(f"{name}_s") - pl.col(f"{name}_s_stored")).abs() < _ROUNDING_S).then(name)
        for name in _COMPARED
    )
