"""A furnace's diagnosis: a pure function of its hourly ledger and its plant-file table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial

import numpy as np
import polars as pl

from fluewatch.diagnosis.assessment import AVERAGED_HOURS, Epoch, assess, evidence_between, observe
from fluewatch.diagnosis.averaging import STARVED_SHARE
from fluewatch.diagnosis.baseline import Baseline
from fluewatch.diagnosis.causes import LEAK
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.corrections import air_corrections
from fluewatch.diagnosis.detectability import Detectability, detectability_of
from fluewatch.diagnosis.drift import PAST_HOURS
from fluewatch.diagnosis.episodes import Episode, find_episodes, has_calm
from fluewatch.diagnosis.evidence import Evidence
from fluewatch.diagnosis.findings import Finding, describe
from fluewatch.diagnosis.fuel_use.excess import ExcessFuel
from fluewatch.diagnosis.instruments import Instruments
from fluewatch.diagnosis.leak import Leak, leak_figures
from fluewatch.diagnosis.own_past import first_calm_days
from fluewatch.diagnosis.spots import Spot, first_changed, spot_hours, with_o2_rise_known
from fluewatch.diagnosis.suspects import UNCHECKED_ZERO_HOURS
from fluewatch.engine.clock import EPOCH, HOUR, TIME, Times, floor, to_us
from fluewatch.plant.furnace import Furnace

HourlyRows = Callable[[datetime, datetime], pl.DataFrame]
_CONTEXT_HOURS = AVERAGED_HOURS + UNCHECKED_ZERO_HOURS
_NO_HOURS = pl.Schema({"start": TIME, "is_evidence": pl.Boolean()})


@dataclass(frozen=True)
class Diagnosis:
    furnace: Furnace
    hours: pl.DataFrame  # one row for each hour of firing, from `assessment.assess`
    end: datetime
    excess: ExcessFuel
    epochs: Sequence[Epoch] = ()  # kept once no new hour can change them
    own_past: tuple[datetime, datetime] | None = None  # the baseline, if none is declared
    spots: Sequence[Spot] = ()

    @classmethod
    def of(cls, furnace: Furnace, rows: HourlyRows, end: datetime) -> "Diagnosis":
        """`rows` gives the ledger's windows between two times, rolled up to hours."""
        return cls(furnace, _NO_HOURS.to_frame(), EPOCH, ExcessFuel(furnace)).updated(
            rows, EPOCH, end
        )

    def updated(self, rows: HourlyRows, changed_from: datetime, end: datetime) -> "Diagnosis":
        """The same as `of`, but only hours from `changed_from` on are read and judged again."""
        changed_from = first_changed(self.spots, changed_from, end)
        changed_from, periods = floor(changed_from, HOUR), self.furnace.healthy_periods
        last_learnt = periods[-1] if periods else self.own_past
        with np.errstate(all="ignore"):
            excess = self.excess.updated(rows(changed_from, end), changed_from, end)
            current = replace(self, excess=excess)
            if not self.epochs or (last_learnt and changed_from < last_learnt[1]):
                current = replace(current, epochs=self._declared_epochs(rows, end), own_past=None)
            current = current._judged_from(rows, changed_from, end)
            if periods or current.own_past or not (calm := first_calm_days(current.hours, end)):
                return current
            start, stop, hidden_leak = calm
            unaided = current.epochs[0].baseline
            own = replace(_learnt(unaided, rows, start, stop, end), hidden_leak=hidden_leak)
            epochs = Epoch(None, stop, unaided), Epoch(stop, None, own)
            return replace(current, epochs=epochs, own_past=(start, stop))._judged_from(
                rows, stop, end
            )

    def _declared_epochs(self, rows: HourlyRows, end: datetime) -> list[Epoch]:
        """Before, during and after each healthy period."""
        unaided = current = Baseline(Instruments(self.furnace))
        epochs, since = [], None
        for start, stop in self.furnace.healthy_periods:
            epochs += [
                Epoch(since, start, current),
                Epoch(start, stop, unaided, is_declared_healthy=True),
            ]
            since, current = stop, _learnt(unaided, rows, start, stop, end)
        return [*epochs, Epoch(since, None, current)]

    def _judged_from(self, rows: HourlyRows, since: datetime, end: datetime) -> "Diagnosis":
        kept = self.hours.head(self.hours["start"].search_sorted(since))
        context = kept["start"].filter(kept["is_evidence"]).tail(_CONTEXT_HOURS)
        # Two more hours, since whether an hour is evidence depends on those before it.
        context_start = (context[0] if len(context) else since) - 2 * HOUR
        first_rows = kept.slice(kept["start"].search_sorted(context_start), 1)
        stuck = first_rows["stuck"][0].to_list() if len(first_rows) else []
        recent = rows(context_start, end)
        if not (recent["firing_s"].sum() and self.furnace.fuels):
            return replace(self, hours=kept, end=end)
        observing = partial(observe, self.epochs[0].baseline.instruments)
        spots = spot_hours(self.spots, since, end, observing, rows)
        judged = assess(*observing(recent, stuck), self.epochs, kept, since, spots)
        hours = pl.concat([kept, judged], how="diagonal")
        return replace(self, hours=hours.rechunk() if hours.n_chunks() > 64 else hours, end=end)

    def as_of(self, end: datetime) -> "Diagnosis":
        """What was known at an earlier time."""
        if end >= self.end:
            return self
        complete = self.hours["start"].search_sorted(floor(end, HOUR))
        own_past = self.own_past if self.own_past and self.own_past[1] <= end else None
        hours, excess = self.hours.head(complete), self.excess.as_of(end)
        return Diagnosis(self.furnace, hours, end, excess, own_past=own_past, spots=self.spots)

    def was_calm_between(self, start: datetime, end: datetime) -> bool:
        """True if no finding can have lasted through this time, whatever came before it."""
        columns, starts_us = self._evidence
        first, last = starts_us.searchsorted([to_us(start), to_us(floor(end, HOUR))])
        settled = slice(first + AVERAGED_HOURS + PAST_HOURS, last)
        is_calm = settled.start < last and has_calm(columns.part(settled))
        return is_calm and self.excess.was_calm_between(start, end)

    def detectability(self, since: datetime) -> Detectability:
        """Of the hours from then on."""
        hours = self.hours.slice(self.hours["start"].search_sorted(floor(since, HOUR)))
        return detectability_of(Evidence(hours), len(hours), self.furnace)

    @property
    def has_doubtful_baseline(self) -> bool:
        """The latest healthy period itself looks like a leak, which it would then hide."""
        columns, starts_us = self._evidence
        begun = [start for start, _ in self.furnace.healthy_periods if start < self.end]
        if not begun or not len(starts_us):
            return False
        inside = (columns["is_declared_healthy"] > 0) & (starts_us >= to_us(begun[-1]))
        return bool(inside.any() and np.median(columns[Per.FAMILY_CHANCE.of(LEAK)][inside]) > 0.9)

    @cached_property
    def _evidence(self) -> tuple[Evidence, Times]:
        evidence = Evidence(self.hours)
        return evidence, evidence.starts_us

    @cached_property
    def _episodes(self) -> list[Episode]:
        columns, starts_us = self._evidence
        # The hour under way counts towards the leak's size, but opens and closes nothing.
        complete = starts_us.searchsorted(to_us(floor(self.end, HOUR)))
        if not complete:
            return []
        return find_episodes(columns.part(slice(complete)))

    @cached_property
    def findings(self) -> list[Finding]:
        instruments = Instruments(self.furnace)
        found = [describe(episode, *self._evidence, instruments) for episode in self._episodes]
        found = [with_o2_rise_known(each, self.spots, self.end) for each in found]
        return [*found, *self.excess.findings(found)]

    @cached_property
    def leak(self) -> Leak | None:
        """None where there is no recuperator, no witness or no evidence yet."""
        standing = (e for e in self._episodes if e.family == LEAK and e.is_standing)
        is_named = any(f.until is None and LEAK in f.causes for f in self.findings)
        leak = leak_figures(*self._evidence, next(standing, None), is_named, self.furnace)
        return leak and replace(leak, as_of=min(leak.as_of, self.end))

    @cached_property
    def air_corrections(self) -> pl.DataFrame:
        """From each `start` on: the air that no meter shows, and the meters' errors, as shares."""
        columns, starts_us = self._evidence
        shares = air_corrections(columns, self._episodes, Instruments(self.furnace))
        return pl.DataFrame({"start": pl.Series(starts_us).cast(TIME), **shares})


def _learnt(
    unaided: Baseline, rows: HourlyRows, start: datetime, stop: datetime, end: datetime
) -> Baseline:
    """From the whole hours inside a period."""
    healthy = rows(start - 2 * HOUR, min(stop, end))
    if not (healthy["firing_s"].sum() and unaided.instruments.furnace.fuels):
        return unaided
    hours, seen = observe(unaided.instruments, healthy)
    is_usable = evidence_between(hours, start, floor(stop, HOUR)) & ~(
        seen["starved_s"] >= STARVED_SHARE
    )
    return unaided.learning_from(seen.only(is_usable), stop)
