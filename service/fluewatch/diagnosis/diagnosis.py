"""A furnace's diagnosis: a pure function of its hourly ledger and its plant-file table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.diagnosis.assessment import MISMATCH, assess, learn_baselines, observe
from fluewatch.diagnosis.averaging import LONGEST_AVERAGE_HOURS
from fluewatch.diagnosis.baseline import Baseline
from fluewatch.diagnosis.causes import LEAK
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.episodes import Episode, find_episodes, has_calm
from fluewatch.diagnosis.evidence import Evidence
from fluewatch.diagnosis.findings import Finding, describe
from fluewatch.diagnosis.leak import Leak, leak_figures
from fluewatch.engine.clock import EPOCH, HOUR, TIME, Times, floor, to_us
from fluewatch.plant.furnace import Furnace

HourlyRows = Callable[[datetime, datetime], pl.DataFrame]
_NO_HOURS = pl.Schema({"start": TIME, "is_evidence": pl.Boolean()})


@dataclass(frozen=True)
class Diagnosis:
    furnace: Furnace
    hours: pl.DataFrame  # one row for each hour of firing, from `assessment.assess`
    end: datetime
    baselines: list[Baseline] | None = None  # kept once no new hour can change them

    @classmethod
    def of(cls, furnace: Furnace, rows: HourlyRows, end: datetime) -> "Diagnosis":
        """`rows` gives the ledger's windows between two times, rolled up to hours."""
        return cls(furnace, _NO_HOURS.to_frame(), EPOCH).updated(rows, EPOCH, end)

    def updated(self, rows: HourlyRows, changed_from: datetime, end: datetime) -> "Diagnosis":
        """The same as `of`, but only hours from `changed_from` on are read and judged again."""
        changed_from, periods = floor(changed_from, HOUR), self.furnace.healthy_periods
        kept = self.hours.head(self.hours["start"].search_sorted(changed_from))
        context = kept["start"].filter(kept["is_evidence"]).tail(LONGEST_AVERAGE_HOURS + 1)
        # Two more hours, since whether an hour is evidence depends on those before it.
        context_start = (context[0] if len(context) else changed_from) - 2 * HOUR
        first_rows = kept.slice(kept["start"].search_sorted(context_start), 1)
        stuck = first_rows["stuck"][0].to_list() if len(first_rows) else []
        recent = rows(context_start, end)
        can_judge = self.furnace.fuels and self.furnace.signals.flue_temp_furnace
        if not (recent["firing_s"].sum() and can_judge and not self.furnace.zones):
            return replace(self, hours=kept, end=end)
        baselines = self.baselines
        if baselines is None or (periods and changed_from < periods[-1][1]):
            healthy = [rows(start - 2 * HOUR, min(stop, end)) for start, stop in periods]
            baselines = learn_baselines(self.furnace, healthy)
        fresh = assess(*observe(self.furnace, recent, stuck), baselines)
        fresh = fresh.slice(fresh["start"].search_sorted(changed_from))
        hours = pl.concat([kept, fresh], how="diagonal")
        return Diagnosis(
            self.furnace, hours.rechunk() if hours.n_chunks() > 64 else hours, end, baselines
        )

    def as_of(self, end: datetime) -> "Diagnosis":
        """What was known at an earlier time."""
        if end >= self.end:
            return self
        complete = self.hours["start"].search_sorted(floor(end, HOUR))
        return Diagnosis(self.furnace, self.hours.head(complete), end)

    def was_calm_between(self, start: datetime, end: datetime) -> bool:
        """True if no finding can have lasted through this time, whatever came before it."""
        columns, starts_us = self._evidence
        first, last = starts_us.searchsorted([to_us(start), to_us(floor(end, HOUR))])
        settled = slice(first + LONGEST_AVERAGE_HOURS, last)
        return settled.start < last and has_calm(columns.part(settled))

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
        return [describe(episode, *self._evidence, self.furnace) for episode in self._episodes]

    @cached_property
    def leak(self) -> Leak | None:
        """None where there is no recuperator, no witness or no evidence yet."""
        standing = (e for e in self._episodes if e.family == LEAK and e.is_standing)
        leak = leak_figures(*self._evidence, next(standing, None), self.furnace)
        return leak and replace(leak, as_of=min(leak.as_of, self.end))

    @cached_property
    def air_corrections(self) -> pl.DataFrame:
        """From each `start` on, in shares of the metered air: leak, ingress and meter error.

        All are zero unless a finding stands, so a sound furnace's best estimate is as metered.
        """
        columns, starts_us = self._evidence
        shares = {
            name: np.zeros(len(starts_us))
            for name in ("leak", "ingress", "air_meter", "zone_air_meters", "bleed", "dilution")
        }
        for episode in self._episodes:
            span = slice(episode.first, None if episode.is_standing else episode.last + 1)
            if episode.family == LEAK:
                shares["leak"][span] = columns[Per.FAULT_SIZE.of("leak")][span]
            elif episode.family == MISMATCH:
                for name in ("leak", "ingress", "air_meter"):
                    if Per.FAULT_SIZE.of(name) in columns and not shares[name][span].any():
                        chance, size = (
                            columns[Per.FAULT_CHANCE.of(name)],
                            columns[Per.FAULT_SIZE.of(name)],
                        )
                        shares[name][span] = chance[span] * size[span]
        return pl.DataFrame({"start": pl.Series(starts_us).cast(TIME), **shares})
