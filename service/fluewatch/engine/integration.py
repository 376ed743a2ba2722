"""Evaluating the physics at every step of a timeline, and summing it into the ledger."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
import polars as pl

from fluewatch.engine.aligning import Flags, Timeline, timelines
from fluewatch.engine.checked import SampleFault
from fluewatch.engine.checks import check
from fluewatch.engine.clock import HOUR, to_us
from fluewatch.engine.counter_events import counter_events
from fluewatch.engine.events import in_order
from fluewatch.engine.feed import Channel
from fluewatch.engine.firing_signs import COLD_FLUE_K, with_counters_checked
from fluewatch.engine.ledger import (
    FLOW_BINS_PER_DECADE,
    HISTOGRAM_KEYS,
    TEMP_BIN_K,
    Ledger,
    merge_touching,
    summed_frame,
)
from fluewatch.engine.limits import judged_flows, limit_events
from fluewatch.engine.per_fuel import is_cold, per_fuel_flows
from fluewatch.engine.pieces import PieceLedger, discharge_moments
from fluewatch.engine.readings import readings_of, recorded_flows, study_flows
from fluewatch.engine.runs import Columns, Steps, changes, run_starts, stacked
from fluewatch.engine.signal_values import Reader, SignalReader
from fluewatch.engine.wear import inlet_events, wear_rates
from fluewatch.physics.equipment_flows import equipment_flows
from fluewatch.physics.flows import flows, stack_gas_flows
from fluewatch.physics.numeric import (
    UNKNOWN,
    ZERO_CELSIUS_K,
    Value,
    first_known,
    has_unknown,
    where,
)
from fluewatch.physics.quantities import (
    CREDITED_J,
    CREDITED_KG,
    DISCHARGE_MOMENT,
    MOVES_PREFIX,
    declared,
)
from fluewatch.physics.readings import Readings
from fluewatch.physics.wear import STARVED_O2_FRACTION, VALVE_OPEN
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.signals import GasFlow

_PURGE_AIR_RATIO = 5.0
_REASONS = np.array(["", *(fault.reason for fault in SampleFault)])


def integrate(
    furnace: Furnace, samples: Mapping[Channel, pl.DataFrame], start: datetime, end: datetime
) -> Ledger:
    """The ledger of [start, end). A pure function, so spans can be worked in any order."""
    window_us = to_us(furnace.window)
    checked = {channel: check(channel, frame) for channel, frame in samples.items()}
    windows, histogram, quality = [], [], []
    events = inlet_events(furnace, checked, to_us(start), to_us(end))
    if pieces := PieceLedger.of(furnace, samples, checked):
        events.append(pieces.events(to_us(start), to_us(end)))
    for aligned in timelines(checked, to_us(start), to_us(end), window_us):
        timeline = with_counters_checked(furnace, aligned)
        read = SignalReader(timeline.channels)
        readings, checks = readings_of(furnace, read)
        rates = (
            flows(readings)
            | equipment_flows(readings)
            | per_fuel_flows(furnace, readings, read)
            | study_flows(furnace, readings.product_kg_per_s, read)
            | checks
            | recorded_flows(furnace, read)
            | discharge_moments(furnace, timeline, readings.product_kg_per_s)
            | judged_flows(furnace)
            | wear_rates(furnace, readings, read)
            | _states(furnace, timeline, readings, read)
        )
        rates |= pieces.rates(timeline, rates) if pieces else {}
        steps = Steps.of(timeline, window_us)
        is_off = steps.spread(_is_off(furnace, timeline, readings, rates))
        is_firing = ~(
            is_off | np.isnan(rates["fuel_j"] if furnace.fuels else readings.flue_temp_furnace_k)
        )
        breaks, sums = _alike_runs(steps, rates, is_off)
        windows.append(_windows(steps, breaks, sums, furnace, is_off, is_firing))
        histogram.append(_histogram(steps, breaks, readings, rates, is_firing))
        quality += _quality(timeline, is_off, is_firing)
        events += limit_events(furnace, steps, read, rates, is_off, is_firing)
        events += counter_events(furnace, checked, timeline, ~(is_off | is_firing), window_us)
    return Ledger(
        _frame(stacked(windows), ("start",)),
        _frame(stacked(histogram), HISTOGRAM_KEYS),
        _quality_frame(quality),
        in_order(events),
    )


def _states(
    furnace: Furnace, timeline: Timeline, readings: Readings, read: Reader
) -> dict[str, Value]:
    """1 while a state holds, so that its integral is its duration."""
    signals = furnace.signals
    unmetered_valves = [
        valve
        for valve, flow in (
            (signals.bleed_valve, signals.bleed_air_flow),
            (signals.dilution_valve, signals.dilution_air_flow),
        )
        if valve and not flow
    ]
    # A valve whose position is unknown may be open.
    may_be_open = sum(where(read(valve) <= VALVE_OPEN, 0.0, 1.0) for valve in unmetered_valves)
    is_starved = readings.o2_furnace.fraction <= STARVED_O2_FRACTION
    counters = [
        tag.is_averaged
        for channel, tag in timeline.channels.items()
        if channel.signal.reading == "counter" and isinstance(channel.signal, GasFlow)
    ]
    averaged = sum(flags for flags in counters if flags is not None)
    return {
        "averaged_s": (averaged > 0) * 1.0 if counters else UNKNOWN,
        "known_s": 1.0,
        "firing_s": 1.0,
        "starved_s": is_starved * 1.0 if np.any(is_starved) else 0.0,
        "venting_s": (may_be_open > 0) * 1.0,
    }


def _is_off(
    furnace: Furnace, timeline: Timeline, readings: Readings, rates: Mapping[str, Value]
) -> object:
    """No fuel; or a trickle that other instruments show to be the meter's offset."""
    if not furnace.fuels:
        return is_cold(furnace, readings)
    is_off = rates["fuel_j"] <= furnace.off_below_w
    for channel, tag in timeline.channels.items():
        if channel.signal is furnace.signals.o2_furnace and tag.faults is not None:
            purge_mol = _PURGE_AIR_RATIO * rates["stoichiometric_air_mol"]
            has_no_flame = (
                first_known(readings.metered_air_mol_per_s, readings.zones_air_mol_per_s)
                > purge_mol
            ) | (readings.flue_temp_furnace_k < COLD_FLUE_K)
            is_off = is_off | ((tag.faults == SampleFault.READS_AIR) & has_no_flame)
    return is_off


def _alike_runs(steps: Steps, rates: Mapping[str, Value], is_off: Flags) -> tuple[Flags, Columns]:
    """Where each run begins in which window, state and known quantities stay the same; its sums."""
    breaks = changes([is_off], steps.begins_window)
    sums = steps.sums(rates, np.flatnonzero(breaks))
    if patchy := [name for name, total in sums.items() if has_unknown(total)]:
        breaks = changes((np.isnan(rates[name]) for name in patchy), breaks)
        sums = steps.sums(rates, np.flatnonzero(breaks))
    return breaks, sums


def _windows(
    steps: Steps,
    breaks: Flags,
    sums: Columns,
    furnace: Furnace,
    is_off: Flags,
    is_firing: Flags,
) -> Columns:
    firsts = np.flatnonzero(breaks)
    for channel, tag in steps.timeline.channels.items():
        if tag.moved is not None:
            moves = np.add.reduceat(tag.moved.view(np.uint8), firsts, dtype=np.uint32)
            sums[MOVES_PREFIX + channel.tag] = moves.astype(np.float64)
    if (off := is_off[firsts]).any():
        # A piece counts even if it leaves while the burners are out.
        flow = furnace.signals.product_flow
        of_pieces = "product_kg", "product_j", DISCHARGE_MOMENT, CREDITED_KG, CREDITED_J
        pieces = of_pieces if flow and flow.is_amount else ()
        sums |= {
            name: np.where(off, np.nan_to_num(total) if name in pieces else 0.0, total)
            for name, total in sums.items()
            if name != "known_s"
        }
    return _kept({"start": steps.windows_us(firsts)} | sums, off | is_firing[firsts])


def _histogram(
    steps: Steps, breaks: Flags, readings: Readings, rates: dict[str, Value], is_firing: Flags
) -> Columns:
    gas = stack_gas_flows(readings, rates)
    air_kg = first_known(gas["zones_kg"], gas["metered_kg"], gas["oxygen_kg"])
    flow_kg_per_s = np.maximum(gas["base_kg"] + air_kg, 1e-6)
    # The nudge keeps a round reading in its bin, whichever unit it was converted from.
    temp_bins = np.floor((readings.flue_temp_stack_k + (1e-6 - ZERO_CELSIUS_K)) * (1 / TEMP_BIN_K))
    # `np.log10` takes twice as long.
    flow_bins = np.floor(np.log(flow_kg_per_s) * (FLOW_BINS_PER_DECADE / np.log(10)))
    is_counted = is_firing & np.isfinite(temp_bins + flow_bins)
    firsts = np.flatnonzero(breaks)
    rows, (runs, *bins) = steps.rows_by_bins(firsts, is_counted, temp_bins, flow_bins)
    keys: list[np.ndarray] = [steps.windows_us(firsts)[runs], *np.array(bins, np.int16)]
    sums = steps.sums_by_row({"seconds": 1.0} | gas, rows, len(runs))
    return dict(zip(HISTOGRAM_KEYS, keys, strict=True)) | sums


def _kept(columns: Columns, keep: Flags) -> Columns:
    return columns if keep.all() else {name: column[keep] for name, column in columns.items()}


def _frame(columns: Columns, keys: tuple[str, ...]) -> pl.DataFrame:
    return summed_frame({n if n in keys else declared(n): c for n, c in columns.items()}, keys)


def _quality(timeline: Timeline, is_off: Flags, is_firing: Flags) -> list[Columns]:
    spans = []
    for channel, tag in timeline.channels.items():
        if tag.faults is None:
            continue
        # A probe that reads air is at fault only if the burners are known to be lit.
        is_of_probe = (tag.faults == SampleFault.READS_AIR) | (
            tag.faults == SampleFault.PROBE_SETTLING
        )
        is_no_fault = is_off | (is_of_probe & ~is_firing) | (tag.faults == SampleFault.AWAITED)
        faults = np.where(is_no_fault, 0, tag.faults)
        firsts = run_starts(faults, timeline.starts_us // to_us(HOUR))
        edges = timeline.edges_us[np.append(firsts, len(faults))]
        columns = {
            "start": edges[:-1],
            "end": edges[1:],
            "tag": np.full(len(firsts), channel.tag),
            "reason": _REASONS[faults[firsts]],
        }
        spans.append(_kept(columns, faults[firsts] > 0))
    return spans


def _quality_frame(spans: list[Columns]) -> pl.DataFrame:
    empty = Ledger().quality
    if not spans:
        return empty
    return merge_touching(pl.DataFrame(stacked(spans), empty.schema))
