"""The pieces in the ledger: an event for each, and their heat credited while they are inside.

A piece's event starts when it leaves, since only then is its row known. Its name is the id, its
value the weight, and its details hold the rest of the row.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from fluewatch.engine.aligning import Timeline, timelines
from fluewatch.engine.checked import FAR_US, Checked
from fluewatch.engine.clock import DAY, HOUR, TIME, Times, micros, to_us
from fluewatch.engine.events import NO_EVENTS, events_of
from fluewatch.engine.feed import EVENT_GAP, Channel
from fluewatch.engine.ledger import frame_of
from fluewatch.engine.piece_table import LABEL
from fluewatch.engine.readings import product_flow_kg_per_s, product_gain_j_per_kg
from fluewatch.engine.runs import stacked
from fluewatch.engine.signal_values import SignalReader
from fluewatch.physics.numeric import UNKNOWN, Column, Value, quotient
from fluewatch.physics.quantities import CREDITED_J, CREDITED_KG, DISCHARGE_MOMENT, STANDING_FUEL_J
from fluewatch.plant.furnace import Furnace

LONGEST_STAY = 31 * DAY  # a longer one is a wrong date

_DETAILS = {
    "charged": pl.Int64(),
    "is_estimated": pl.Boolean(),
    "rows": pl.Int64(),
    **dict.fromkeys(("gain_j_per_kg", "charge_k", "discharge_k", "width"), pl.Float64()),
}


def discharge_moments(furnace: Furnace, timeline: Timeline, kg_per_s: Value) -> dict[str, Value]:
    """When in its window a piece left. That decides whether a gap is longer than `delay_after`."""
    flow = furnace.signals.product_flow
    if not (flow and flow.reading == "event"):
        return {}
    return {DISCHARGE_MOMENT: kg_per_s * (timeline.starts_us % to_us(HOUR) / 1e6)}


def read_pieces(events: pl.DataFrame, labels: Sequence[str]) -> pl.DataFrame:
    """A row for each piece: `time` when it left, `id`, `kg`, its details and these labels."""
    fields = pl.Struct(_DETAILS | {LABEL + name: pl.String() for name in labels})
    details = pl.col("details").str.json_decode(fields).struct.unnest()
    rows = events.select(details, time="start", id=pl.col("name").replace("", None), kg="value")
    return rows.with_columns(pl.col("charged").cast(TIME))


def possible_stays_us(pieces: pl.DataFrame) -> Times:
    """How long each was inside; 0 where that is not given, or cannot be."""
    stay_us = (pieces["time"].to_numpy() - pieces["charged"].to_numpy()).view(np.int64)
    return np.where((stay_us > 0) & (stay_us <= to_us(LONGEST_STAY)), stay_us, 0)


@dataclass(frozen=True)
class Stays:
    """When each piece was inside, and when the pieces stood still. They leave in this order."""

    charged_us: Times
    left_us: Times
    stops_us: Times  # the start and the end of each time in which they stood still, in turn

    @classmethod
    def of(cls, furnace: Furnace, pieces: pl.DataFrame) -> "Stays":
        """A piece with an impossible stay is taken to have stayed as long as the one before."""
        left_us, stay_us = micros(pieces["time"]), possible_stays_us(pieces)
        if len(given := np.flatnonzero(stay_us)):
            before = given.searchsorted(np.arange(len(stay_us)), "right") - 1
            stay_us = stay_us[given[np.maximum(before, 0)]]
        else:
            stay_us = stay_us + to_us(furnace.delay_after)
        charged_us = left_us - stay_us
        since, until = np.append(-FAR_US, left_us), np.append(left_us, FAR_US)
        # As for every delay, nothing has left for `delay_after`. But pieces that go into an empty
        # furnace are being heated, however long the first takes to come out.
        is_filling = (charged_us > since[:-1]) & (stay_us <= to_us(longest_credit(furnace)))
        is_stop = until - since > to_us(furnace.delay_after)
        until[:-1] = np.where(is_filling, charged_us, left_us)
        return cls(charged_us, left_us, np.column_stack([since, until])[is_stop].ravel())

    def moving_s(self, times_us: Times) -> Column:
        """A clock that runs only while the pieces move."""
        runs_us = np.append([-FAR_US, -FAR_US], self.stops_us[1:-1]).reshape(-1, 2)
        lengths_us = np.diff(runs_us)[:, 0]
        run = runs_us[:, 0].searchsorted(times_us, "right") - 1
        before_us = np.cumsum(lengths_us) - lengths_us
        return np.asarray(
            (before_us[run] + np.clip(times_us - runs_us[run, 0], 0, lengths_us[run])) / 1e6
        )

    def inside(self, amounts: Column, edges_us: Times) -> Column:
        """For each step: the sum over the pieces that are inside when it starts."""
        first, last = (edges_us[:-1].searchsorted(t) for t in (self.charged_us, self.left_us))
        moves = np.bincount(first, amounts, len(edges_us)) - np.bincount(
            last, amounts, len(edges_us)
        )
        counts = np.bincount(first, None, len(edges_us)) - np.bincount(last, None, len(edges_us))
        return np.where(counts.cumsum() > 0, moves.cumsum(), 0.0)[:-1]

    def per_moving_s(self, amounts: Column) -> Column:
        """Each piece's amount for each second in which it moves; 0 if it never does."""
        seconds = self.moving_s(self.left_us) - self.moving_s(self.charged_us)
        return quotient(amounts, seconds * (seconds >= 1))

    def credited(self, amounts: Column, edges_us: Times) -> Column:
        """For each step: what the pieces take in it, if each takes its amount evenly."""
        fine_us = np.union1d(edges_us, np.concatenate([self.charged_us, self.left_us]))
        each = self.inside(self.per_moving_s(amounts), fine_us) * np.diff(self.moving_s(fine_us))
        firsts = fine_us.searchsorted(edges_us)
        return np.maximum(np.add.reduceat(each[: firsts[-1]], firsts[:-1]), 0.0)


def longest_credit(furnace: Furnace) -> timedelta:
    """A row is looked for so far ahead of the time that it bears on."""
    flow = furnace.signals.product_flow
    return (flow and flow.max_gap) or EVENT_GAP


@dataclass(frozen=True)
class PieceLedger:
    """Of the pieces that bear on a span."""

    furnace: Furnace
    rows: pl.DataFrame  # as `read_pieces` gives them
    stays: Stays
    knows_later_heat: bool  # a sampled temperature is not read beyond the span

    @classmethod
    def of(
        cls,
        furnace: Furnace,
        samples: Mapping[Channel, pl.DataFrame],
        checked: Mapping[Channel, Checked],
    ) -> "PieceLedger | None":
        own = {channel: tag for channel, tag in checked.items() if channel.is_of_product}
        table = next((channel for channel in own if "id" in samples[channel].columns), None)
        if table is None:
            return None
        rows = samples[table][[name for name in samples[table].columns if name != "value"]]
        if table.delay:
            rows = rows.with_columns(pl.col("time", "charged") - table.delay)
        rows = rows.hstack(_measured(furnace, own, own[table].times_us))
        is_sampled = any(channel.signal.reading == "sample" for channel in own)
        return cls(furnace, rows, Stays.of(furnace, rows), not is_sampled)

    def events(self, start_us: int, end_us: int) -> pl.DataFrame:
        rows = self.rows[slice(*self.stays.left_us.searchsorted([start_us, end_us]))]
        if rows.is_empty():
            return NO_EVENTS
        left_us, details = micros(rows["time"]), pl.exclude("time", "id", "kg").to_physical()
        text, ids = rows.select(pl.struct(details).struct.json_encode(), pl.col("id").fill_null(""))
        return events_of("piece", ids, (left_us, left_us), rows["kg"].to_numpy(), text)

    def rates(self, timeline: Timeline, rates: Mapping[str, Value]) -> dict[str, Value]:
        """The credit is unknown until all the pieces that were inside have left."""
        stays, edges_us, reach_us = (
            self.stays,
            timeline.edges_us,
            to_us(longest_credit(self.furnace)),
        )
        starts_us, seconds = edges_us[:-1], np.diff(edges_us) / 1e6
        stay_us = possible_stays_us(self.rows)
        is_sound = (stay_us > 0) & (stay_us <= reach_us)
        charged_us = np.append(-FAR_US, np.where(is_sound, stays.charged_us, -FAR_US))
        last_in_us = np.maximum.accumulate(charged_us)
        is_known = last_in_us[stays.left_us.searchsorted(starts_us + reach_us, "right")] > starts_us
        is_known &= ~np.isnan(rates["product_kg"])
        moving = np.diff(stays.moving_s(edges_us)) / seconds
        seen = replace(stays, charged_us=np.maximum(stays.charged_us, stays.left_us - reach_us))
        kg = self.rows["kg"].to_numpy()
        amounts = {CREDITED_KG: kg, CREDITED_J: kg * self.rows["gain_j_per_kg"].to_numpy()}
        found: dict[str, Value] = {STANDING_FUEL_J: rates["fuel_j"] * (1 - moving)}
        has_moved = stays.per_moving_s(np.ones(len(kg))) > 0
        for name, amount in amounts.items():
            is_used = is_sound & has_moved & ~np.isnan(amount)
            is_whole = is_known & (seen.inside(~is_used * 1.0, edges_us) == 0)
            rate = stays.credited(np.where(is_used, amount, 0.0), edges_us) / seconds
            found[name] = np.where(is_whole, rate, UNKNOWN)
        if not self.knows_later_heat or self.furnace.heat_outputs:
            found[CREDITED_J] = UNKNOWN
        return found


def _measured(furnace: Furnace, tags: Mapping[Channel, Checked], left_us: Times) -> pl.DataFrame:
    """The product's signals as each piece leaves. Rounded, so that no cut in time changes them."""
    signals, parts = furnace.signals, []
    first_us, last_us = left_us[[0, -1]].tolist() if len(left_us) else (0, 0)
    for timeline in timelines(tags, first_us, last_us + 1, to_us(DAY)):
        read, edges_us = SignalReader(timeline.channels), timeline.edges_us
        steps = edges_us.searchsorted(left_us[slice(*left_us.searchsorted(edges_us[[0, -1]]))])
        values = {
            "kg": product_flow_kg_per_s(furnace, read) * np.diff(edges_us) / 1e6,
            "gain_j_per_kg": product_gain_j_per_kg(furnace, read),
            "charge_k": read(signals.product_temp_in),
            "discharge_k": read(signals.product_temp_out),
        }
        parts.append({n: np.broadcast_to(v, len(edges_us) - 1)[steps] for n, v in values.items()})
    found = {name: values.round(4) for name, values in stacked(parts).items()}
    return frame_of(found | {"kg": np.where(found["kg"] > 0, found["kg"], UNKNOWN)})
