"""Producing, delay and heat-up: when the furnace was in each state, and the fuel that it burnt."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.engine.aligning import Flags
from fluewatch.engine.checked import SampleFault
from fluewatch.engine.clock import DAY, HOUR, micros, to_us
from fluewatch.engine.ledger import columns_of
from fluewatch.physics.numeric import UNKNOWN, Column, first_known
from fluewatch.physics.quantities import DISCHARGE_MOMENT
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Figure, Result, Share
from fluewatch.results.figures import J_PER_GJ, ratio
from fluewatch.results.history import History
from fluewatch.results.state_rows import row_step, state_rows

_STEPS_IN_A_DELAY = 3  # longer rows than this allows cannot show one
_IDLE_SHARE = 0.05  # of the usual rate: below it, a rate is the weigher's noise
_MOST_J_PER_KG = 100e6  # and so is one that would take more fuel than this
_LEAST_KNOWN = 0.5  # of the fuel
_LONGEST_HEAT_UP = 2 * DAY
_LEAST_OFF_S = HOUR.total_seconds()  # lighting up again after less is part of the delay
# Until the next piece comes, only the fuel can tell a delay from a table that is late.
_TURNED_DOWN = 0.75  # of the fuel of the last hour of production
_TURNING_DOWN_S = 15 * 60.0


class State(StrEnum):
    PRODUCING = "producing"
    DELAY = "delay"
    HEAT_UP = "heat_up"

    @property
    def label(self) -> str:
        return self.replace("_", "-").capitalize()


class FuelByState(Result):
    fuel_by_state_gj: dict[State, Figure]
    state_coverage: Share  # of the fuel burnt


def longest_row_s(furnace: Furnace) -> float:
    """That can still show a delay; with a little for rounding."""
    return furnace.delay_after.total_seconds() / _STEPS_IN_A_DELAY + 1e-3


def with_context(furnace: Furnace, start: datetime, end: datetime) -> tuple[datetime, datetime]:
    """The span whose rows settle the states of a period."""
    return start - _LONGEST_HEAT_UP, end + furnace.delay_after + HOUR


@dataclass(frozen=True)
class Stop:
    """A delay or a heat-up, in seconds since 1970."""

    state: State
    start_s: float
    end_s: float


@dataclass(frozen=True)
class States:
    furnace: Furnace
    rows: pl.DataFrame  # sorted `state_rows`, which may reach beyond the period
    start: datetime
    end: datetime
    _running_sums: dict[tuple[str, bool], Column] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, history: History) -> "States":
        """From a history's own rows, which show the states only if they are windows."""
        rows = state_rows(history.ledger.windows, history.furnace)
        return cls(history.furnace, rows, history.start, history.end)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        return columns_of(self.rows)

    @cached_property
    def _edges_s(self) -> tuple[Column, Column]:
        """Each row's start and end. Hours that have lost their windows are long rows."""
        starts = micros(self.rows["start"]) / 1e6
        # In place: a year's column is 4 MB, and new memory costs more than the arithmetic.
        ends = self._columns["known_s"].clip(row_step(self.furnace).total_seconds(), np.inf)
        ends += starts
        np.minimum(ends[:-1], starts[1:], out=ends[:-1])
        return starts, ends

    @cached_property
    def _is_producing(self) -> Flags:
        flow, sums = self.furnace.signals.product_flow, self._columns
        kg = np.asarray(first_known(sums["product_kg"], 0.0))
        if not (flow and not flow.is_amount and kg.any()):
            return kg > 0
        usual = (kg @ (kg / sums["known_s"])) / kg.sum()
        is_busy: Flags = kg > _IDLE_SHARE * usual * sums["known_s"]
        return is_busy & (kg > sums["fuel_j"] / _MOST_J_PER_KG)

    @cached_property
    def _is_known(self) -> Flags:
        (starts, ends), sums = self._edges_s, self._columns
        is_short = ends - starts <= longest_row_s(self.furnace)
        is_known = is_short & ~np.isnan(sums["product_kg"])
        flow = self.furnace.signals.product_flow
        if flow and flow.reading == "event":
            # The table of pieces is silent through a long shutdown. The first piece after it shows
            # that the firing since the light-up was a heat-up.
            lit = np.flatnonzero((sums["firing_s"][:-1] == 0) & (sums["firing_s"][1:] > 0)) + 1
            pieces = np.flatnonzero(self._is_producing)
            for first, place in zip(lit, pieces.searchsorted(lit), strict=True):
                last = pieces[min(place, len(pieces) - 1)] if len(pieces) else 0
                if starts[last] - starts[first] <= _LONGEST_HEAT_UP.total_seconds():
                    is_known[first:last] = is_short[first:last]
            if len(pieces):
                held = self._held_after(int(pieces[-1]))
                is_known[held] = is_short[held]
        known: Flags = is_known | (sums["firing_s"] == 0)
        return known

    def _held_after(self, piece: int) -> slice:
        """The rows after the last piece, up to any shutdown, if the firing was turned down."""
        (starts, _), sums = self._edges_s, self._columns
        off = np.flatnonzero(sums["firing_s"][piece + 1 :] == 0)
        stop = piece + 1 + int(off[0]) if len(off) else len(starts)
        before, settled = starts.searchsorted(starts[piece] + [-HOUR.seconds, _TURNING_DOWN_S])
        if settled >= stop or starts[stop - 1] - starts[piece] > DAY.total_seconds():
            return slice(0)
        fuel_w = sums["fuel_j"] / sums["known_s"]
        usual_w = fuel_w[before : piece + 1].mean()
        is_held = np.quantile(fuel_w[settled:stop], 0.75) < _TURNED_DOWN * usual_w
        return slice(piece + 1, stop) if is_held else slice(0)

    @cached_property
    def _all_stops(self) -> list[Stop]:
        """Between each two moments of production, or edges of a gap in the data."""
        flow, is_known = self.furnace.signals.product_flow, self._is_known
        if not (flow and is_known.any()):
            return []
        starts, ends = self._runs_s(is_known)
        delay_s, made = self.furnace.delay_after.total_seconds(), self._is_producing & is_known
        if flow.reading == "event":  # a piece leaves in a moment
            began, ended = (edges[made] for edges in self._edges_s)
            at, kg = (self._columns[name][made] for name in (DISCHARGE_MOMENT, "product_kg"))
            began = ended = np.clip(began - began % HOUR.seconds + at / kg, began, ended)
        else:
            began, ended = self._runs_s(made)
        gaps = np.flatnonzero(starts[1:] - ends[:-1] > delay_s / _STEPS_IN_A_DELAY)
        firsts = np.sort(np.concatenate([starts[:1], starts[gaps + 1], ended]))
        lasts = np.sort(np.concatenate([ends[-1:], ends[gaps], began]))
        is_long = lasts - firsts > delay_s + 1e-3
        spans = zip(firsts[is_long].tolist(), lasts[is_long].tolist(), strict=True)
        return [stop for span in spans for stop in self._split_at_light_ups(*span)]

    def _runs_s(self, flags: Flags) -> tuple[Column, Column]:
        """The start and end of each unbroken run of these rows."""
        starts, ends = self._edges_s
        goes_on = flags[:-1] & flags[1:] & (starts[1:] == ends[:-1])
        return starts[flags & ~np.append(False, goes_on)], ends[flags & ~np.append(goes_on, False)]

    def _split_at_light_ups(self, start_s: float, end_s: float) -> list[Stop]:
        if end_s - start_s < _LEAST_OFF_S:
            return [Stop(State.DELAY, start_s, end_s)]
        starts, ends = self._edges_s
        first, last = ends.searchsorted(start_s, "right"), starts.searchsorted(end_s)
        lit = first + np.flatnonzero(self._columns["firing_s"][first:last] > 0)
        # Time off lies between each of these and the next.
        outs, relights = np.append(start_s, ends[lit]), np.append(starts[lit], end_s)
        stops, state, since = [], State.DELAY, start_s
        for off in np.flatnonzero(relights - outs >= _LEAST_OFF_S):
            stops.append(Stop(state, since, float(outs[off])))
            state, since = State.HEAT_UP, float(relights[off])
        stops.append(Stop(state, since, end_s))
        # The last minutes of firing before a shutdown are no delay.
        least_s = self.furnace.delay_after.total_seconds() if len(stops) > 1 else 0.0
        return [s for s in stops if s.end_s - s.start_s > least_s * (s.state is State.DELAY)]

    @cached_property
    def stops(self) -> list[Stop]:
        """Cut to the period."""
        first, last = self.span_s
        return [
            Stop(stop.state, max(stop.start_s, first), min(stop.end_s, last))
            for stop in self._all_stops
            if stop.end_s > first and stop.start_s < last
        ]

    @cached_property
    def latest(self) -> Stop | None:
        """The state in the period's last row, and since when. None if unknown, or if it is off."""
        (starts, ends), sums = self._edges_s, self._columns
        last = int(starts.searchsorted(self.span_s[1])) - 1
        if last < 0 or not sums["firing_s"][last]:
            return None
        end_s = min(float(ends[last]), self.span_s[1])
        for stop in self._all_stops:
            if stop.start_s < end_s <= stop.end_s:
                return Stop(stop.state, stop.start_s, end_s)
        made_s = self.last_product_s
        if made_s is None or end_s - made_s > self.furnace.delay_after.total_seconds():
            return None
        resumed = [stop.end_s for stop in self._all_stops if stop.end_s < end_s]
        return Stop(State.PRODUCING, max(resumed, default=float(starts[0])), end_s)

    @property
    def last_product_s(self) -> float | None:
        """The middle of the last row with product, by the period's end."""
        starts, ends = self._edges_s
        made = np.flatnonzero(self._is_producing & (starts < self.span_s[1]))
        return float(starts[made[-1]] + ends[made[-1]]) / 2 if len(made) else None

    def explains(self, tag: str, reason: str) -> bool:
        """A fault that stands: in a delay, the table of pieces has nothing to say."""
        if reason != SampleFault.SILENT.reason or not self.latest:
            return False
        tags = (s.tag_names for _, s in self.furnace.all_signals() if s.reading == "event")
        return self.latest.state is State.DELAY and any(tag in own for own in tags)

    @cached_property
    def row_delay_ages_s(self) -> Column:
        """How long the delay has lasted at each row's end.

        It is zero outside a delay, and unknown where the state is.
        """
        ends_s = self._edges_s[1]
        ages_s = np.zeros(len(ends_s))
        for stop in self._all_stops:
            if stop.state is State.DELAY:
                own = slice(*ends_s.searchsorted((stop.start_s, stop.end_s), "right"))
                ages_s[own] = ends_s[own] - stop.start_s
        ages_s[~self._is_known] = UNKNOWN
        return ages_s

    def delay_ages_s(self, starts: pl.Series) -> Column:
        """For the windows with these starts."""
        rows = self._edges_s[0].searchsorted(micros(starts) / 1e6, "right") - 1
        return np.asarray(self.row_delay_ages_s[rows])

    @property
    def span_s(self) -> tuple[float, float]:
        return to_us(self.start) / 1e6, to_us(self.end) / 1e6

    def sums(self, name: str, spans_s: object, *, only_known: bool = True) -> Column:
        """A column's sum over each (start, end), in the time whose state is known."""
        spans = np.asarray(spans_s, np.float64).reshape(-1, 2)
        if self.rows.is_empty():
            return np.zeros(len(spans))
        rows = np.maximum(self._edges_s[0].searchsorted(spans, "right") - 1, 0)
        starts, ends = (edges[rows] for edges in self._edges_s)
        # The first and last rows may hold only the period's own part of their window.
        first, last = self.span_s
        is_part = self._columns["known_s"][rows] < ends - starts
        starts = np.where(is_part & (starts < first) & (first < ends), first, starts)
        ends = np.where(is_part & (starts < last) & (last < ends), last, ends)
        shares = np.clip((spans - starts) / (ends - starts), 0.0, 1.0)
        running = self._running_sum(name, only_known)
        before, after = running[rows], running[rows + 1]
        so_far = np.where(shares == 1, after, before + shares * (after - before))
        return np.asarray(so_far[:, 1] - so_far[:, 0])

    def _running_sum(self, name: str, only_known: bool) -> Column:
        """Before each row, and after the last."""
        only_known = only_known and not self._is_known.all()
        if (name, only_known) not in self._running_sums:
            values, running = first_known(self._columns[name], 0.0), np.zeros(len(self.rows) + 1)
            np.cumsum(values * self._is_known if only_known else values, out=running[1:])
            self._running_sums[name, only_known] = running
        return self._running_sums[name, only_known]

    def _known_share(self, name: str) -> float:
        known, whole = (self.sums(name, self.span_s, only_known=only)[0] for only in (True, False))
        return ratio(known, whole) if self.furnace.signals.product_flow else UNKNOWN

    @cached_property
    def is_mostly_known(self) -> bool:
        if np.isnan(share := self._known_share("fuel_j")):
            share = self._known_share("known_s")
        return bool(self.furnace.fuels and share >= _LEAST_KNOWN)

    def by_state(self, name: str) -> dict[State, float]:
        """A column's sums over the period. NaN unless the state is mostly known."""
        if not self.is_mostly_known:
            return dict.fromkeys(State, UNKNOWN)
        each = self.sums(name, [(stop.start_s, stop.end_s) for stop in self.stops])
        stopped = {
            state: float(each[[stop.state is state for stop in self.stops]].sum())
            for state in (State.DELAY, State.HEAT_UP)
        }
        producing = float(self.sums(name, self.span_s)[0]) - sum(stopped.values())
        return {State.PRODUCING: max(producing, 0.0)} | stopped

    @cached_property
    def fuel(self) -> FuelByState:
        fuel_j = self.by_state("fuel_j")
        return FuelByState(
            fuel_by_state_gj={state: heat_j / J_PER_GJ for state, heat_j in fuel_j.items()},
            state_coverage=self._known_share("fuel_j"),
        )
