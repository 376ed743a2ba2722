"""Sums of what an option does, window after window, in memory that does not grow."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fluewatch.physics.combustion import Products
from fluewatch.physics.exchangers import log_mean_difference_k
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.numeric import (
    UNKNOWN,
    Column,
    Value,
    added,
    bounded,
    dot,
    first_known,
    weighted_sum,
    where,
)
from fluewatch.plant.furnace_options import Option
from fluewatch.plant.options import parts_of, shared_key
from fluewatch.plant.recovery_options import ExchangerOption
from fluewatch.result import Figure, Result
from fluewatch.results.figures import ratio
from fluewatch.studies.measures import applied
from fluewatch.studies.measures.as_run import with_ingress
from fluewatch.studies.measures.operation import Operation, grown
from fluewatch.studies.measures.step import Exchange, Limit, RefusedError, Step
from fluewatch.studies.valuation import saved_rates
from fluewatch.studies.wording import celsius, degrees, per_cent

_NOTED_ABOVE = 0.005  # of the fuel
_SIZED_FOR = 0.95  # of the heat that is exchanged
_SIZE_BINS_PER_DECADE = 100
_SIZE_BINS = 10 * _SIZE_BINS_PER_DECADE  # of UA, from 1 W/K up
_LANES = 4  # of each bin: a sum that waits for that of the row before takes four times as long
_ENDS = ("hot_in", "hot_out", "cold_in", "cold_out")


def _sums() -> dict[str, float]:
    return defaultdict(float)


class ExchangerDesign(Result):
    name: str
    duty_kw: float
    mean_duty_kw: float
    lmtd_k: float
    area_m2: Figure
    u_w_per_m2_k: float | None
    hot_in_c: Figure
    hot_out_c: Figure
    cold_in_c: Figure
    cold_out_c: Figure


@dataclass
class Sizing:
    """An exchanger's windows, in bins of the size that each needs."""

    # For each bin: seconds, heat, and heat times each of the four temperatures. One more bin
    # takes the windows in which it does not work.
    lanes: Column = field(
        default_factory=lambda: np.zeros((2 + len(_ENDS), (_SIZE_BINS + 1) * _LANES))
    )

    def add(self, exchange: Exchange, duty_w: Column, seconds: Column) -> None:
        if not np.any(duty_w > 0):
            return
        ends_k = exchange.ends_k
        needed_w_per_k = duty_w / _lmtd_k(*ends_k)
        works = (needed_w_per_k > 1) & (seconds > 0)
        # `np.log10` takes twice as long, and the logarithm of zero four times.
        place = np.log(bounded(needed_w_per_k, 1)) * (_SIZE_BINS_PER_DECADE / np.log(10))
        index = np.asarray(where(works, bounded(place, 0, _SIZE_BINS - 1), _SIZE_BINS), int)
        index *= _LANES
        index += np.arange(len(index)) & (_LANES - 1)
        heat_j = duty_w * seconds
        for row, weights in zip(
            self.lanes, [seconds, heat_j, *(heat_j * k for k in ends_k)], strict=True
        ):
            np.add.at(row, index, weights)

    def figures(self, option: ExchangerOption, firing_s: float) -> ExchangerDesign | None:
        """At the design point: the size that is enough for nearly all of the heat."""
        bins = self.lanes.reshape(len(self.lanes), -1, _LANES).sum(axis=2)
        heat_j = np.cumsum(bins[1, :_SIZE_BINS])
        if not heat_j[-1]:
            return None
        seconds, bin_j, *weighted = bins[:, heat_j.searchsorted(_SIZED_FOR * heat_j[-1])]
        ends_k = [each / bin_j for each in weighted]
        duty_w, lmtd_k = bin_j / seconds, _lmtd_k(*ends_k)
        u_w_per_m2_k = option.u_w_per_m2_k or option.usual_w_per_m2_k
        return ExchangerDesign(
            name=option.name,
            duty_kw=float(duty_w) / 1e3,
            mean_duty_kw=float(heat_j[-1]) / firing_s / 1e3,
            lmtd_k=float(lmtd_k),
            area_m2=duty_w / lmtd_k / u_w_per_m2_k if u_w_per_m2_k else None,
            u_w_per_m2_k=u_w_per_m2_k,
            **{f"{end}_c": celsius(temp_k) for end, temp_k in zip(_ENDS, ends_k, strict=True)},
        )


def _lmtd_k(hot_in_k: Value, hot_out_k: Value, cold_in_k: Value, cold_out_k: Value) -> Value:
    return log_mean_difference_k(hot_in_k - cold_out_k, hot_out_k - cold_in_k)


@dataclass
class PartTotals:
    """What held one part of an option back, and how large its exchanger must be."""

    option: Option
    refusal: str | None = None
    notes: Sequence[str] = ()
    sizing: Sizing = field(default_factory=Sizing)
    # By reason: the limit, and sums of the fuel for which it held and of its temperatures.
    limits: dict[str, tuple[Limit, dict[str, float]]] = field(default_factory=dict)

    def add_limit(self, limit: Limit, fuel_j: Column) -> None:
        if limit.reason not in self.limits:
            # Only its words and threshold are kept, so that no column outlives its slice.
            self.limits[limit.reason] = replace(limit, holds=None, temps_k={}), _sums()
        if not np.count_nonzero(limit.holds):
            return
        _, sums = self.limits[limit.reason]
        held_j = where(limit.holds, fuel_j, 0.0)
        sums[""] += float(np.sum(held_j))
        for name, temp_k in limit.temps_k.items():
            sums[name] += float(np.sum(first_known(held_j * temp_k, 0.0)))

    def judged(self, fuel_j: float) -> "Judgement":
        refusal, notes, warnings = self.refusal, list(self.notes), []
        for limit, sums in self.limits.values():
            share = ratio(sums[""], fuel_j)
            if not share > min(_NOTED_ABOVE, limit.refuses_above):
                continue
            reason = limit.reason.format(**{k: degrees(x / sums[""]) for k, x in sums.items() if k})
            text = f"In hours with {per_cent(share)} of the fuel burnt, {reason}."
            if share > 1 - _NOTED_ABOVE:
                text = f"{reason[0].upper()}{reason[1:]}."
            if share > limit.refuses_above:
                refusal = refusal or text
            if limit.is_noted:
                notes.append(text)
            if limit.is_warning:
                warnings.append(text)
        return Judgement(refusal, notes, warnings)


class Judgement(NamedTuple):
    refusal: str | None
    notes: list[str]
    warnings: list[str]  # those of the notes that put the figures in doubt


class OptionTotals:
    """One option, of one part or several, over all the windows in which it can be worked out."""

    def __init__(self, option: Option, options: Sequence[Option], is_detailed: bool = True) -> None:
        """Without detail, only the savings are summed."""
        parts = parts_of(option, options)
        self.parts = [PartTotals(part) for part in parts]
        self.saves: str | None = shared_key("saves", option, parts)
        self.ingress: float | None = shared_key("ingress", option, parts)
        self.changes_fuel = any(part.changes_fuel for part in parts)
        self.seconds = self.fuel_j = 0.0
        self.saved = _sums()
        self._is_detailed = is_detailed
        self._stack_gas, self._stack_j = FlueGas.of_species({"N2": 0.0}), 0.0

    def add(self, run: Operation, shared: list[Step]) -> None:
        """`shared` keeps the first step, for other options that take the same one on `run`."""
        if self.ingress is not None:
            run, shared = with_ingress(run, self.ingress), []
        now, steps = run, list[Step]()
        for part in self.parts:
            try:
                steps.append(shared[0] if shared and not steps else applied(now, part.option))
            except RefusedError as refusal:
                part.refusal = str(refusal)
                return
            shared[:] = steps[:1]
            now = steps[-1].operation
            if self.saves and part.option.changes_fuel:
                now = now.saving_first(self.saves)
        saved = saved_rates(run, now, self.changes_fuel)
        seconds, (fuel_j, *sums) = _known_sums([run.fuel_w, *saved.values()], run.measured.seconds)
        self.seconds, self.fuel_j = self.seconds + seconds.sum(), self.fuel_j + fuel_j
        for name, total in zip(saved, sums, strict=True):
            self.saved[name] += total
        if not self._is_detailed:
            return
        gases, mols = zip(*now.stack_gas.gases.parts, strict=True)
        stack_s, each_fuel_j = (
            np.asarray(where(seconds > 0, seconds * x, 0.0)) for x in (now.fuel_factor, run.fuel_w)
        )
        _, (stack_j, *sums) = _known_sums([now.stack_w, *mols], stack_s)
        self._stack_gas += FlueGas(Products([*zip(gases, sums, strict=True)]))
        self._stack_j += stack_j
        for part, step in zip(self.parts, steps, strict=True):
            part.notes = step.notes
            for limit in step.limits:
                part.add_limit(limit, each_fuel_j)
            if exchange := step.exchange:
                duty_w = exchange.duty_w * now.fuel_factor
                if now is not step.operation:
                    duty_w = duty_w * grown(*map(exchange.follows, (step.operation, now)))
                part.sizing.add(exchange, np.asarray(duty_w), seconds)

    @property
    def mean_rates(self) -> dict[str, float]:
        """What is saved and made in a second of firing, and the fuel that was burnt in it."""
        sums = self.saved | {"fuel_j": self.fuel_j}
        return {name: ratio(total, self.seconds) for name, total in sums.items()}

    def stack_k(self, reference_k: float) -> float:
        """Of all the stack gas mixed, with the option in place."""
        gas = self._stack_gas
        return float(gas.temp_k(self._stack_j, reference_k)) if gas.total_mol > 0 else UNKNOWN


def _known_sums(rates: Sequence[Value], seconds: Column) -> tuple[Column, list[float]]:
    """The seconds in which all the rates are known, and the sum of each over those."""
    sums = [dot(rate, seconds) for rate in rates]
    if math.isfinite(sum(sums)):
        return seconds, sums
    seconds = np.where(np.isfinite(added(rates)), seconds, 0.0)
    return seconds, [weighted_sum(rate, seconds) for rate in rates]


def add_to_each(all_totals: Iterable[OptionTotals], run: Operation) -> None:
    """Options that begin with the same part share its step."""
    by_first_part = defaultdict[str, list[OptionTotals]](list)
    for totals in all_totals:
        by_first_part[totals.parts[0].option.name].append(totals)
    for alike in by_first_part.values():
        shared: list[Step] = []
        for totals in alike:
            totals.add(run, shared)
