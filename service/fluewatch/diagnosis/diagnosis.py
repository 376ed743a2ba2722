"""A furnace's diagnosis: a pure function of its hourly ledger and its plant-file table.

Each hour's verdict is one row of `hours`, and rests only on the ledger and the rows before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from fluewatch.diagnosis import tuning
from fluewatch.diagnosis.baseline.epochs import Doubt, Epoch, HourlyRows, doubt_of
from fluewatch.diagnosis.baseline.fitting import Baseline
from fluewatch.diagnosis.columns import Evidence, Per, between, position_of
from fluewatch.diagnosis.findings import episodes
from fluewatch.diagnosis.findings.corrections import CORRECTED, corrections
from fluewatch.diagnosis.findings.excursions import Excursions
from fluewatch.diagnosis.findings.finding import Finding, describe
from fluewatch.diagnosis.findings.rich_zones import rich_zone_findings
from fluewatch.diagnosis.fuel_use.excess import ExcessFuel
from fluewatch.diagnosis.instruments import Instruments
from fluewatch.diagnosis.losses.detectability import Detectability, detectability_of
from fluewatch.diagnosis.losses.figures import Loss
from fluewatch.diagnosis.losses.sizes import ALL_LEAKS, Sizes, losses_of
from fluewatch.diagnosis.tracking.averages import AVERAGED_HOURS, Hourly
from fluewatch.diagnosis.tracking.judging import judge
from fluewatch.diagnosis.tracking.references import LEVELS_KEPT
from fluewatch.diagnosis.tracking.spots import (
    Spot,
    SpotHours,
    first_changed,
    spot_hours,
    with_o2_rise_known,
)
from fluewatch.diagnosis.wear.excess import Wear, WearReader
from fluewatch.diagnosis.witnesses.hours import evidence_between, observe
from fluewatch.diagnosis.witnesses.observed import Observed
from fluewatch.diagnosis.witnesses.suspects import UNCHECKED_ZERO_HOURS
from fluewatch.engine.clock import (
    DAY,
    EPOCH,
    HOUR,
    TIME,
    Times,
    floor,
    from_us,
    micros,
    to_us,
)
from fluewatch.engine.events import EventReader
from fluewatch.engine.ledger import frame_of
from fluewatch.physics.layout import Layout, Named
from fluewatch.physics.numeric import Column
from fluewatch.plant.furnace import Furnace

_CONTEXT_HOURS = AVERAGED_HOURS + UNCHECKED_ZERO_HOURS
_HOURS_AT_ONCE = 1000  # bounds memory, which is some tens of kilobytes for each hour
_LATE = 2 * DAY  # a change further back than this is no ordinary poll's
_NEAR_LIMIT = 0.9  # a few minutes do not take a day's leak from this share of its limit to all
_NO_HOURS = pl.Schema({"start": TIME, "is_evidence": pl.Boolean()})


@dataclass(frozen=True)
class Diagnosis:
    furnace: Furnace
    hours: pl.DataFrame  # one row for each hour of firing
    end: datetime
    excess: ExcessFuel
    epochs: Sequence[Epoch]  # those that have begun
    spots: Sequence[Spot] = ()
    ended: Sequence[tuple[datetime, Finding]] = ()  # each after the hour that closed it
    lineage: object = field(default_factory=object)  # shared for as long as the past stays
    # Of the user's own limits. They are no fault that `findings` could weigh.
    excursions: Excursions = field(default_factory=Excursions)
    counted_wear: Wear | None = None

    @classmethod
    def of(
        cls, furnace: Furnace, rows: HourlyRows, end: datetime, spots: Sequence[Spot] = ()
    ) -> "Diagnosis":
        """`rows` gives the ledger's windows between two times, rolled up to hours."""
        first = Epoch(Baseline(Instruments(furnace)))
        empty = cls(furnace, _NO_HOURS.to_frame(), EPOCH, ExcessFuel(furnace), [first], spots)
        return empty.updated(rows, EPOCH, end)

    @classmethod
    def resumed(
        cls,
        furnace: Furnace,
        rows: HourlyRows,
        hours: pl.DataFrame,
        fuel_hours: pl.DataFrame,
        end: datetime,
    ) -> "Diagnosis":
        """From the `hours` and the `excess.hours` that an earlier one had up to a full hour."""
        with np.errstate(all="ignore"):
            excess = ExcessFuel(furnace).updated(fuel_hours, EPOCH, end)
            epochs = [Epoch(Baseline(Instruments(furnace)))]
            while following := epochs[-1].following(hours, rows, end):
                epochs.append(following)
            return cls(furnace, hours, end, excess, epochs)._with_ended(EPOCH)

    def updated(self, rows: HourlyRows, changed_from: datetime, end: datetime) -> "Diagnosis":
        """The same as `of`, but only hours from `changed_from` on are read and judged again."""
        since = floor(first_changed(self.spots, changed_from, end), HOUR)
        known = self.as_of(since) if since < self.end else self
        last = Evidence(known.hours).last(_CONTEXT_HOURS)
        # Two more hours, since whether an hour is evidence depends on those before it.
        context_start = (from_us(last.start_us(0)) if last.count else since) - 2 * HOUR
        first_row = known.hours.slice(position_of(known.hours, context_start), 1)
        recent, hours, epochs = rows(context_start, end), known.hours, [*known.epochs]
        with np.errstate(all="ignore"):
            if recent["firing_s"].sum() and self.furnace.fuels:
                observing = partial(observe, self.instruments)
                stuck = first_row["stuck"][0].to_list() if len(first_row) else []
                judging = _Judging(
                    *observing(recent, stuck),
                    spot_hours(self.spots, since, end, observing, rows),
                    end,
                )
                hours = judging.all_from(since, hours, epochs, rows)
            while following := epochs[-1].following(hours, rows, end):
                epochs.append(following)
            changed = recent.slice(position_of(recent, since))
            return replace(
                known,
                hours=hours.rechunk() if hours.n_chunks() > 64 else hours,
                end=end,
                excess=self.excess.updated(changed, since, end),
                epochs=epochs,
                lineage=self.lineage if since >= self.end - _LATE else object(),
            )._with_ended(since)

    def carried_on(
        self, events: EventReader, changed_from: datetime, end: datetime
    ) -> "Diagnosis | None":
        """With the limits up to `end`, but the verdict on the hour under way as it was.

        That hour opens and closes nothing. None if another has changed, or if an alert may rest
        on it: a tag may be frozen, or a leak may be near its limit.
        """
        hour, leak = floor(end, HOUR), self.leak
        if first_changed(self.spots, changed_from, end) < hour or not hour < self.end <= end:
            return None
        last = self.hours_between(hour, end)
        if last.is_empty() or len(last["stuck"][0]) or len(last["suspect"][0]):
            return None
        near = _NEAR_LIMIT * self.furnace.recuperator.leak_limit
        if leak and leak.low and (leak.high >= near or leak.growth_per_day):
            return None
        later = replace(self, end=end).with_excursions(events, changed_from)
        vars(later).update(vars(self) | vars(later))  # the cached properties still hold
        return later

    def with_excursions(self, events: EventReader, changed_from: datetime = EPOCH) -> "Diagnosis":
        """To be called after each update."""
        if not (watches := self.furnace.watches):
            return self
        known = self.excursions if self.excursions.watches else Excursions(watches)
        return replace(self, excursions=known.updated(events, changed_from, self.end))

    @cached_property
    def wear(self) -> Wear:
        return self.counted_wear or Wear.none_yet(self.furnace)

    def with_wear(
        self, read: WearReader, zone: ZoneInfo, changed_from: datetime = EPOCH
    ) -> "Diagnosis":
        """To be called after each update."""
        if not self.furnace.has_recuperator:
            return self
        return replace(self, counted_wear=self.wear.updated(read, zone, changed_from, self.end))

    def _with_ended(self, since: datetime) -> "Diagnosis":
        hours = self._complete
        first = hours.position_of(since)
        closed = [
            (from_us(hours.start_us(each.closed)) + HOUR, describe(each, hours, self.epochs))
            for each in episodes.closed_episodes(hours, first)
            if each.closed is not None
        ]
        return replace(self, ended=[*self.ended, *closed]) if closed else self

    def as_of(self, end: datetime) -> "Diagnosis":
        """What was known at an earlier time."""
        if end >= self.end:
            return self
        return replace(
            self,
            hours=self.hours_between(EPOCH, floor(end, HOUR)),
            end=end,
            excess=self.excess.as_of(end),
            epochs=[each for each in self.epochs if each.start <= end],
            ended=[each for each in self.ended if each[0] <= end],
            excursions=self.excursions.as_of(end),
            counted_wear=self.counted_wear and self.counted_wear.as_of(end),
        )

    def hours_between(self, start: datetime, end: datetime) -> pl.DataFrame:
        return between(self.hours, start, end)

    def same_until(self, later: "Diagnosis") -> datetime:
        """Before this time, the two are known to agree."""
        return floor(self.end - _LATE, HOUR) if self.lineage is later.lineage else EPOCH

    @property
    def instruments(self) -> Instruments:
        return self.epochs[0].baseline.instruments

    @property
    def layout(self) -> Layout:
        return self.instruments.layout

    @property
    def own_past(self) -> tuple[datetime, datetime] | None:
        """The first calm days, which serve as the baseline if no healthy period is declared."""
        return self.epochs[-1].learnt_from if self.epochs[-1].trust == "calm" else None

    @cached_property
    def doubt(self) -> Doubt | None:
        """Of the latest days that should be healthy, also while they last."""
        epoch = self.epochs[-1]
        return (
            doubt_of(self.hours, (epoch.start, self.end))
            if epoch.is_declared_healthy
            else epoch.doubt
        )

    def doubt_of(self, period: tuple[datetime, datetime]) -> Doubt | None:
        """Of days that someone may call healthy. The first still averages the day before."""
        return doubt_of(self.hours, (period[0] + DAY, min(period[1], self.end)))

    def detectability(self, since: datetime) -> Detectability:
        """Of the hours from then on, as far as they are judged as the last one is."""
        if (hour := floor(since, HOUR)) not in self._detectable:
            self._detectable[hour] = self._detectability(hour)
        return self._detectable[hour]

    @cached_property
    def _detectable(self) -> dict[datetime, Detectability]:
        return {}

    def _detectability(self, since: datetime) -> Detectability:
        last = from_us(self._evidence.start_us(-1)) if self._evidence.count else self.end
        epoch = next(each for each in reversed(self.epochs) if each.start <= last)
        first = max(since, epoch.start) if last >= since else since
        hours = self.hours.slice(position_of(self.hours, first))
        return detectability_of(Evidence(hours), len(hours), epoch)

    def rules_out_a_leak(self, since: datetime) -> bool:
        """Whether one at the limit would have been found in the hours from then on."""
        is_sound = not (self.doubt and self.furnace.healthy_periods)
        limit = self.furnace.recuperator.leak_limit
        return is_sound and self.detectability(since).smallest_leak <= limit

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence(self.hours)

    @cached_property
    def _complete(self) -> Evidence:
        """The hour under way counts towards the sizes, but opens and closes nothing."""
        return self._evidence.part(slice(self._evidence.position_of(floor(self.end, HOUR))))

    @cached_property
    def findings(self) -> list[Finding]:
        standing = episodes.standing_episodes(self._complete)
        found = [finding for _, finding in self.ended]
        found += [describe(each, self._evidence, self.epochs) for each in standing]
        found = [with_o2_rise_known(each, self.spots, self.end) for each in found]
        found.sort(key=lambda finding: (finding.since, finding.family))
        whole_hours = self.hours_between(EPOCH, floor(self.end, HOUR))
        return [
            *found,
            *self.excess.findings(found),
            *rich_zone_findings(whole_hours, self.furnace),
        ]

    @cached_property
    def losses(self) -> dict[Named, Loss]:
        """Those that the instruments can show, and have had evidence of."""
        # A course needs one reference, and a healthy period follows a repair.
        since = self.epochs[-1].start
        declared = [each.start for each in self.epochs if each.trust == "declared"]
        trusted = declared[0] if self.epochs[-1].trust == "declared" else None
        found = (
            Loss.of(name, self.furnace, self._evidence, since, self.end, trusted)
            for name in losses_of(self.epochs[0].baseline.faults)
        )
        return {loss.name: loss for loss in found if loss}

    @property
    def leak(self) -> Loss | None:
        """Of all recuperators. None where there is none, no witness or no evidence yet."""
        return self.losses.get(ALL_LEAKS)

    def air_corrections(self, since: datetime = EPOCH) -> tuple[Times, dict[str, Column]]:
        """From each of the times on: the errors of the model that the best estimate takes out."""
        first = self._evidence.position_of(since)
        hours = self._evidence.part(slice(max(first - 1, 0), None))
        return hours.starts_us, {kind: hours[Per.CORRECTION.of(kind)] for kind in CORRECTED}


@dataclass(frozen=True)
class _Judging:
    """Hours of firing that are to be judged, after those that lead up to them."""

    hours: pl.DataFrame
    seen: Observed
    spots: SpotHours
    end: datetime

    def all_from(
        self, since: datetime, judged: pl.DataFrame, epochs: list[Epoch], rows: HourlyRows
    ) -> pl.DataFrame:
        """Adds to the `judged` hours, and to the `epochs` as they begin."""
        while True:
            epoch, left = epochs[-1], between(self.hours, since, self.end)["start"]
            count = (
                2 * tuning.LONG_HOURS
                if epoch.awaits_calm_days and len(judged) < _HOURS_AT_ONCE
                else _HOURS_AT_ONCE
            )
            until = min(
                left[count] if len(left) > count else self.end,
                max(epoch.declared_end or self.end, since),
            )
            judged = pl.concat(
                [judged, self._stretch(since, until, epoch, judged, epochs)], how="diagonal"
            )
            if following := epoch.following(judged, rows, until):
                epochs.append(following)
                until = max(following.start, since)
                judged = between(judged, EPOCH, until)
            elif until == self.end:
                return judged
            since = until

    def _stretch(
        self,
        since: datetime,
        until: datetime,
        epoch: Epoch,
        judged: pl.DataFrame,
        epochs: Sequence[Epoch],
    ) -> pl.DataFrame:
        """Averages start afresh in each epoch, and findings with each healthy period."""
        hours = between(self.hours, since, until)
        if not (count := int(hours["is_evidence"].sum())):
            return hours
        chosen = np.flatnonzero(evidence_between(self.hours, epoch.start, until))[
            -count - AVERAGED_HOURS :
        ]
        starts_us, context = micros(self.hours["start"])[chosen], len(chosen) - count
        hourly = Hourly.of(self.seen.only(chosen), starts_us, epoch.baseline)
        spots = {spot: Hourly.of(*then, epoch.baseline) for spot, then in self.spots.items()}
        earlier = Evidence(between(judged, epoch.start, since)).last(LEVELS_KEPT)
        verdict = judge(hourly, context, epoch, earlier, spots)

        sizes, begun = (
            Sizes(verdict),
            max((e.start for e in epochs if e.is_declared_healthy), default=EPOCH),
        )
        starved = hourly.seen["starved_s"][context:]
        findings = episodes.open_hours(
            Evidence(between(judged, begun, since)).last(episodes.CONTEXT_HOURS),
            verdict.columns | {"starved_share": starved, "smallest_leak": sizes.smallest_leak},
            complete=int((hourly.starts_us[context:] < to_us(floor(self.end, HOUR))).sum()),
            has_reference=epoch.trust is not None,
            is_declared_healthy=epoch.is_declared_healthy,
        )
        columns = (
            verdict.columns | findings | sizes.columns(findings) | corrections(verdict, findings)
        )
        # Years of hours are kept in memory, and none of these needs more digits.
        values = np.full((len(columns), len(hours)), np.nan, np.float32)
        values[:, hours["is_evidence"].to_numpy()] = list(columns.values())
        return hours.hstack(frame_of(dict(zip(columns, values, strict=True))))
