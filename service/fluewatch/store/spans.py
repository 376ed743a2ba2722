"""Which stretches of a furnace's ledger have been worked out, and with which settings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

from fluewatch.engine.clock import from_us, to_us
from fluewatch.plant.fingerprint import (
    SettingsSpan,
    change_dates,
    fingerprint_of,
    have_same_effect,
    ledger_settings,
    settings_at,
)
from fluewatch.plant.model import Plant
from fluewatch.store.database import Database

Span = tuple[datetime, datetime]


@dataclass(frozen=True)
class MadeWith:
    fingerprint: str
    window: timedelta
    json: str

    @classmethod
    def of(cls, plant: Plant, name: str) -> "MadeWith":
        text = ledger_settings(plant, name)
        return cls(fingerprint_of(text), plant.furnaces[name].window, text)


class Spans:
    def __init__(self, database: Database, furnace: str) -> None:
        self._database, self._furnace = database, furnace

    def all(self) -> list[SettingsSpan]:
        """In order. There is one for each change of settings, so they are few."""
        rows = self._database.rows(
            "SELECT start, end, fingerprint, window_s FROM spans"
            " JOIN settings USING (fingerprint) WHERE furnace = ? ORDER BY start",
            [self._furnace],
        )
        return [
            SettingsSpan(from_us(start), from_us(end), fingerprint, timedelta(seconds=window_s))
            for start, end, fingerprint, window_s in rows
        ]

    def between(self, start: datetime, end: datetime) -> list[SettingsSpan]:
        return _clipped(self.all(), start, end)

    def holes(self, start: datetime, end: datetime) -> list[Span]:
        """What has never been worked out."""
        return without([(span.start, span.end) for span in self.all()], start, end)

    def settings_of(self, span: SettingsSpan) -> MadeWith:
        query = "SELECT json FROM settings WHERE fingerprint = ?"
        (text,) = self._database.row(query, [span.fingerprint])
        return MadeWith(span.fingerprint, span.window, text)

    def made_otherwise(self, settings: MadeWith) -> Iterator[tuple[Span, str]]:
        """The time with another fingerprint, cut at all dated changes, and its `settings_at`."""
        for span in self.all():
            if span.fingerprint != settings.fingerprint:
                text = self.settings_of(span).json
                dates = [*change_dates(text), *change_dates(settings.json)]
                edges = {span.start, span.end, *(d for d in dates if span.start < d < span.end)}
                yield from (((a, b), settings_at(text, a)) for a, b in pairwise(sorted(edges)))

    def adopt(self, settings: MadeWith) -> None:
        """Time for which these settings say the same in other words now counts as theirs."""
        for (start, end), then in self.made_otherwise(settings):
            if have_same_effect(then, settings_at(settings.json, start)):
                self.record(start, end, settings)

    def windows_used(self) -> list[timedelta]:
        """Every window length that this furnace's ledger has had, even where it was replaced."""
        rows = self._database.rows(
            "SELECT window_s FROM windows_used WHERE furnace = ?", [self._furnace]
        )
        return [timedelta(seconds=window_s) for (window_s,) in rows]

    def record(self, start: datetime, end: datetime, settings: MadeWith | None) -> datetime | None:
        """With no settings, forget the span. Gives the time from which anything changed."""
        with self._database.transaction() as db:
            before = self.all()
            new = (
                [SettingsSpan(start, end, settings.fingerprint, settings.window)]
                if settings
                else []
            )
            parts = [*_clipped(before, None, start), *new, *_clipped(before, end, None)]
            after: list[SettingsSpan] = []
            for part in parts:
                if after and (after[-1].end, after[-1].fingerprint) == (
                    part.start,
                    part.fingerprint,
                ):
                    part = replace(part, start=after.pop().start)
                after.append(part)
            if after == before:
                return None
            if settings:
                window_s = int(settings.window.total_seconds())
                db.execute(
                    "INSERT OR IGNORE INTO settings VALUES (?, ?, ?)",
                    [settings.fingerprint, window_s, settings.json],
                )
                db.execute(
                    "INSERT OR IGNORE INTO windows_used VALUES (?, ?)", [self._furnace, window_s]
                )
            db.execute("DELETE FROM spans WHERE furnace = ?", [self._furnace])
            db.executemany(
                "INSERT INTO spans VALUES (?, ?, ?, ?)",
                [(self._furnace, to_us(s.start), to_us(s.end), s.fingerprint) for s in after],
            )
        same = [(s.start, s.end) for s in before if new and s.fingerprint == new[0].fingerprint]
        return min((since for since, _ in without(same, start, end)), default=start)


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch made one."""
    whole: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if whole and start <= whole[-1][1]:
            whole[-1] = whole[-1][0], max(end, whole[-1][1])
        else:
            whole.append((start, end))
    return whole


def clipped(spans: Iterable[Span], start: datetime, end: datetime) -> list[Span]:
    return merged((max(since, start), min(until, end)) for since, until in spans)


def without(spans: Iterable[Span], start: datetime, end: datetime) -> list[Span]:
    """What the spans leave of [start, end)."""
    edges = [start, *(time for span in clipped(spans, start, end) for time in span), end]
    return merged(zip(edges[::2], edges[1::2], strict=True))


def _clipped(
    spans: list[SettingsSpan], start: datetime | None, end: datetime | None
) -> list[SettingsSpan]:
    cut = (
        replace(s, start=max(s.start, start or s.start), end=min(s.end, end or s.end))
        for s in spans
    )
    return [span for span in cut if span.start < span.end]
