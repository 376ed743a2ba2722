"""Each recuperator's wear in the ledger: rates that add, and its inlet temperature as events.

Whether a peak matters shows only hours later, and an event may rest only on the minutes around it.
So the inlet is read at fixed marks, and a mark is kept if the temperature has passed a level since
the mark before. Every turning point is then less than one level from a kept one, a steady furnace
makes few rows, and no setting enters them.
"""

import math
from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import polars as pl

from fluewatch.engine.aligning import at_instants
from fluewatch.engine.checked import Checked
from fluewatch.engine.clock import Times, to_us
from fluewatch.engine.events import events_of
from fluewatch.engine.feed import Channel
from fluewatch.engine.readings import readings_of
from fluewatch.engine.signal_values import Reader, SignalReader
from fluewatch.physics.numeric import Value, first_known
from fluewatch.physics.readings import Readings
from fluewatch.physics.wear import VALVE_OPEN, VALVE_OPEN_S, wear_flows, while_positive
from fluewatch.plant.furnace import Furnace

MARK = timedelta(minutes=5)  # with the spike check's five minutes, this is `CHECK_MARGIN`
LEVEL_K = 10.0  # 20 K would halve the rows, but miss a tenth or more of the cycles


def wear_rates(furnace: Furnace, readings: Readings, read: Reader) -> dict[str, Value]:
    if not furnace.has_recuperator:
        return {}
    common, signals = furnace.recuperator, furnace.signals
    limits = {each.name: each.limits(common) for each in furnace.flue_path.recuperators}
    needed_mol = readings.stoichiometric_air(readings.firings)
    rates = wear_flows(readings, needed_mol, limits)
    for side, name in VALVE_OPEN_S.items():
        if valve := getattr(signals, f"{side}_valve"):
            rates[name] = while_positive(read(valve) - VALVE_OPEN)
        elif getattr(signals, f"{side}_air_flow"):
            flow_mol = getattr(readings, f"{side}_air_mol_per_s")
            rates[name] = while_positive(flow_mol - VALVE_OPEN * needed_mol)
    return rates


def inlet_events(
    furnace: Furnace, checked: Mapping[Channel, Checked], start_us: int, end_us: int
) -> list[pl.DataFrame]:
    """Also while the burners are out. The value is the temperature at the mark.

    The details are the change since the mark before and the seconds that it took, if known.
    """
    step_us = to_us(MARK)
    marks_us = np.arange(-(-start_us // step_us) - 1, -(-end_us // step_us)) * step_us
    stand_in = furnace.flue_temp_stand_in
    heat = [c for c in checked if c.signal.role.shows == "heat" or c.signal is stand_in]
    if len(marks_us) < 2 or not (heat and furnace.has_recuperator):
        return []
    readings, _ = readings_of(furnace, SignalReader(at_instants(checked, heat, marks_us)))
    seconds = np.max([_took_s(each, checked[each], marks_us) for each in heat], axis=0)
    found = []
    for each in readings.recuperators:
        temp_k = np.round(np.broadcast_to(each.flue_in_k, marks_us.shape), 1)
        levels = first_known(temp_k // LEVEL_K, -1.0)
        kept = 1 + np.flatnonzero((np.diff(levels) != 0) & ~np.isnan(temp_k[1:]))
        changes_k = np.round(temp_k[kept] - temp_k[kept - 1], 1).tolist()
        pairs = zip(changes_k, seconds[kept].tolist(), strict=True)
        details = ["" if math.isnan(change_k) else f"{change_k} {s}" for change_k, s in pairs]
        found.append(events_of("wear", each.name, (marks_us[kept],) * 2, temp_k[kept], details))
    return found


def _took_s(channel: Channel, tag: Checked, marks_us: Times) -> Times:
    """A value that is held jumps at its next sample, though the change took all the time since."""
    took_us: Times = np.full(len(marks_us), to_us(MARK))
    if not channel.is_linear and len(tag.times_us):
        held = np.maximum(tag.times_us.searchsorted(marks_us, "right") - 1, 0)
        spacing_us = tag.times_us[held] - tag.times_us[np.maximum(held - 1, 0)]
        is_new = tag.times_us[held] > marks_us - took_us
        took_us = np.maximum(took_us, np.minimum(spacing_us, to_us(channel.max_gap)) * is_new)
    return took_us // 1_000_000


def inlet_trace(events: pl.DataFrame) -> pl.DataFrame:
    """`inlet_events` as `start`, `name`, `temp_k`, `change_k` and `rate_k_per_s`."""
    parts = pl.col("details").str.split_exact(" ", 1).struct
    change_k, took_s = (parts[n].cast(pl.Float64, strict=False) for n in range(2))
    return events.select(
        "start", "name", temp_k="value", change_k=change_k, rate_k_per_s=change_k / took_s
    )
