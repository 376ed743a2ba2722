"""The rule for every write: known time is never replaced by unknown time.

The ledger outlives the historian's samples, so a span that is worked out again may know less
than what is stored. Those windows stay as they are, unless the operator asks for exactly that
with `backfill --overwrite` or `store delete`.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import reduce

import numpy as np
import polars as pl

from fluewatch.engine.aligning import Flags
from fluewatch.engine.clock import HOUR, Times, ceil, floor, from_us, to_us
from fluewatch.engine.replay import Chunk
from fluewatch.engine.runs import run_starts
from fluewatch.physics.numeric import Column
from fluewatch.physics.quantities import MOVES_PREFIX
from fluewatch.store.blocks import Block
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.spans import MadeWith, Span, clipped, merged

_ROUNDING_S = 1e-6


def spans_to_keep(
    stored: StoredLedger,
    new: Chunk,
    settings: MadeWith,
    holds: Mapping[str, timedelta],
    revisable_from: datetime | None = None,
) -> list[Span]:
    """Where the store knows more than `new`, which was made with `settings`.

    `holds` is how long each tag's last sample stands in for the missing ones after it.
    From `revisable_from` on, the stored values were provisional: a sample that has come since
    may show one to be a spike, or bad. Missing samples take nothing away there either.
    """
    head, start = stored.head(), floor(new.start, settings.window)
    if head is None or new.start >= head.watermark or new.end <= head.first:
        return []
    step = stored.cut_step(start, settings.window, new.end)
    end = min(new.end, ceil(head.watermark, step))
    if not len(old := stored.window_block(start, end)):
        return []
    edges_us = np.arange(to_us(floor(start, step)), to_us(ceil(end, step)) + 1, to_us(step))
    names = [name for name in old.names[1:] if not name.startswith(MOVES_PREFIX)]
    had_s, has_s = (
        known_s_by_step(x, names, edges_us) for x in (old, Block.of(new.ledger.windows))
    )
    gain_s = has_s - had_s
    is_lost = gain_s < -_ROUNDING_S
    if not is_lost.any():
        return []

    # A quantity is also unknown once its tag has left the plant file, which is no loss.
    qualities = stored.rows.quality(start, end), new.ledger.quality
    is_faultier = _any(more_faults(*qualities, edges_us).values(), edges_us)
    is_kept = is_lost[names.index("known_s")] | (is_lost.any(axis=0) & is_faultier)
    was_stale, is_stale = (each.filter(reason="stale") for each in qualities)
    staler = more_faults(was_stale, is_stale, edges_us)
    others = [s for s in stored.spans.between(start, end) if s.fingerprint != settings.fingerprint]
    if revisable_from:
        since = max([revisable_from, *(span.end for span in others)])
        is_kept &= (edges_us[1:] <= to_us(since)) | _any(staler.values(), edges_us)
    # Before a tag goes stale its last sample holds, and the first sample after a loss has
    # nothing to be compared with. That is no better than what was measured.
    is_held = (
        _before(is_kept & flags, holds.get(tag, step), step) for tag, flags in staler.items()
    )
    is_after = np.append(False, is_kept[:-1])
    for span in others:  # there the new settings count for more
        is_after &= (edges_us[1:] <= to_us(span.start)) | (edges_us[:-1] >= to_us(span.end))
    is_kept |= (_any(is_held, edges_us) | is_after) & ~(gain_s > _ROUNDING_S).any(axis=0)

    kept = spans_of(is_kept, edges_us)
    # Other settings stay in whole hours, so that the record of settings stays short.
    hours = merged((floor(since, HOUR), ceil(until, HOUR)) for since, until in kept)
    for span in others:
        kept += clipped(hours, floor(span.start, step), ceil(span.end, step))
    return clipped(merged(kept), start, end)


def spans_of(flags: Flags, edges_us: Times) -> list[Span]:
    """The runs of flagged steps."""
    turns_us = edges_us[np.flatnonzero(np.diff(flags, prepend=False, append=False))]
    return [(from_us(since), from_us(until)) for since, until in turns_us.reshape(-1, 2)]


def known_s_by_step(windows: Block, names: list[str], edges_us: Times) -> Column:
    """[quantity, step]: how long it was known. While the furnace is off, only that counts."""
    block = windows.between(edges_us[0], edges_us[-1])
    known_s = np.zeros((len(names), len(edges_us) - 1))
    if len(block):
        columns = dict(zip(block.names, block.values, strict=True))
        unknown = np.full(len(block), np.nan)
        seconds = columns["firing_s"] * ~np.isnan([columns.get(name, unknown) for name in names])
        seconds[[name == "known_s" for name in names]] = columns["known_s"]
        steps = edges_us.searchsorted(columns["start"], "right") - 1
        firsts = run_starts(steps)
        known_s[:, steps[firsts]] = np.add.reduceat(seconds, firsts, axis=1)
    return known_s


def more_faults(old: pl.DataFrame, new: pl.DataFrame, edges_us: Times) -> dict[str, Flags]:
    """By tag, the steps in which it is faulty for longer than before."""
    before, after = _faulty_us(old, edges_us), _faulty_us(new, edges_us)
    return {tag: time_us > before.get(tag, 0) for tag, time_us in after.items()}


def _faulty_us(quality: pl.DataFrame, edges_us: Times) -> dict[str, Times]:
    tags = quality["tag"].to_numpy()
    starts_us, ends_us = (quality[name].to_physical().to_numpy() for name in ("start", "end"))
    return {
        tag: np.diff(
            _time_since(starts_us[tags == tag], edges_us)
            - _time_since(ends_us[tags == tag], edges_us)
        )
        for tag in set(tags)
    }


def _time_since(times_us: Times, edges_us: Times) -> Times:
    """At each edge, summed over the times that have passed."""
    times_us, edges_us = np.sort(times_us) - edges_us[0], edges_us - edges_us[0]
    count = times_us.searchsorted(edges_us)
    total: Times = count * edges_us - np.append(0, times_us.cumsum())[count]
    return total


def _any(flags: Iterable[Flags], edges_us: Times) -> Flags:
    return reduce(np.logical_or, flags, np.zeros(len(edges_us) - 1, bool))


def _before(flags: Flags, length: timedelta, step: timedelta) -> Flags:
    """The steps that lie up to `length` before a flagged one."""
    count = np.append(0, flags.cumsum())
    reach = np.arange(len(flags)) + 1 - (-length // step)
    is_near: Flags = count.take(reach, mode="clip") > count[:-1]
    return is_near
