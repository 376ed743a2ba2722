"""The species in a furnace's fuel and flue gas, recovered from the ledger's sums."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, Times, micros, to_us
from fluewatch.engine.firings import firings_from
from fluewatch.engine.ledger import columns_of, firing_rows
from fluewatch.engine.readings import ASSUMED_AMBIENT_K, study_flows
from fluewatch.engine.runs import run_starts
from fluewatch.physics.combustion import FLUE_SPECIES, Products
from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.gases import NITROGEN, OXYGEN, WATER_VAPOUR
from fluewatch.physics.layout import Named
from fluewatch.physics.model import Errors, Model, model
from fluewatch.physics.numeric import (
    UNKNOWN,
    ZERO_CELSIUS_K,
    Column,
    Value,
    added,
    first_known,
    quotient,
    weighted_sum,
    where,
)
from fluewatch.physics.quantities import FUEL_PREFIX
from fluewatch.physics.readings import Firing
from fluewatch.physics.steel import SCALE_OXYGEN_KG_PER_KG
from fluewatch.physics.terms import Term
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.signals import Signal
from fluewatch.results.balance import balance_columns, corrections_at
from fluewatch.results.history import History

_HOTTEST_AMBIENT_K = ZERO_CELSIUS_K + 50  # warmer "cold" air has been heated already
_ROWS_AT_ONCE = 32_768  # bounds memory; fewer take more calls than they gain from the cache


def constant_of(signal: Signal | None) -> float:
    """A signal's value in SI, or unknown if it is read from tags."""
    if signal is None or signal.value is None:
        return UNKNOWN
    return signal.conversion.to_si(signal.value)


def firings_of(furnace: Furnace) -> list[Firing]:
    """Each fuel as the engine burns it. What is read from tags is unknown."""
    return firings_from(furnace, constant_of).total


def added_oxygen_mol(sums: Mapping[str, Value], furnace: Furnace) -> Value:
    return 0.0 if Term.ADDED_OXYGEN in furnace.absent_terms else sums["added_oxygen_mol"]


def scale_oxygen_mol(sums: Mapping[str, Value], furnace: Furnace) -> Value:
    if not (scale_loss := furnace.product.scale_loss):
        return 0.0
    return sums["product_kg"] * scale_loss * SCALE_OXYGEN_KG_PER_KG / OXYGEN.mass_kg


def ambient_k(cold_air_k: Value) -> Value:
    """Of the furnace's surroundings."""
    return where(cold_air_k <= _HOTTEST_AMBIENT_K, cold_air_k, ASSUMED_AMBIENT_K)


def products_in(sums: Mapping[str, Value], furnace: Furnace) -> Products:
    """The flue gas but for its air. The last part is what dilutes a weak gas."""
    parts = [
        (firing.fuel.reaction, sums[FUEL_PREFIX + firing.name] / firing.fuel.net_heating_value_j)
        for firing in firings_of(furnace)
    ]
    parts.append((WATER_VAPOUR, sums["atomizing_steam_kg"] / WATER_VAPOUR.mass_kg))
    parts.append((OXYGEN, added_oxygen_mol(sums, furnace) - scale_oxygen_mol(sums, furnace)))
    inert_mol = sums["products_mol"] - Products(parts).total(lambda mixture: mixture.total_mol)
    return Products([*parts, (NITROGEN, inert_mol)])


class Rates(dict[str, Column]):
    """Ledger and balance columns per second of firing. Each is worked out when first asked for."""

    def __init__(self, total_of: Callable[[str], Value], seconds: Column, days: Times) -> None:
        super().__init__()
        self._total_of, self.seconds = total_of, seconds
        self.days = days  # each row's day, counted from the first row's

    def __missing__(self, name: str) -> Column:
        return self.setdefault(name, self._total_of(name) / self.seconds)

    @classmethod
    def of(
        cls, windows: pl.DataFrame, diagnosis: Diagnosis, errors: Errors | None = None
    ) -> "Rates":
        """For rows in which the furnace fired; if the instruments had these further errors."""
        sums = columns_of(windows)
        balance = model(sums, corrections_at(windows["start"], diagnosis), diagnosis.layout)
        balance = _erring(balance, errors) if errors else balance
        own, days = balance_columns(balance, diagnosis.furnace), days_of(windows)
        other = balance.corrected if errors else sums.__getitem__
        rates = cls(lambda x: own[x] if x in own else other(x), sums["firing_s"], days - days[0])
        # An older ledger lacks these, but what is stated as a constant is known all the same.
        for name, rate in study_flows(diagnosis.furnace, rates["product_kg"], constant_of).items():
            rates[name] = np.asarray(first_known(rates[name], rate))
        return rates

    def or_zero(self, name: str) -> Value:
        """A flow that never was is the single number zero, which spares a pass over each row."""
        return self[name] if self[name].any() else 0.0

    @cached_property
    def air_water(self) -> Value:
        return self.or_zero("air_water_s")

    def if_present(self, term: Term, furnace: Furnace) -> Value:
        return 0.0 if term in furnace.absent_terms else self[term.column]

    def spread(self, rate: Value, weights: Value) -> Value:
        """Each day's total of `rate`, shared among its rows in proportion to `weights`.

        A piece is booked in one row, but it takes its heat over hours.
        """
        is_known, firsts = np.isfinite(rate + weights), run_starts(self.days)
        total, whole = (
            np.add.reduceat(where(is_known, each * self.seconds, 0.0), firsts)
            for each in (rate, weights)
        )
        rows = np.diff(firsts, append=len(self.seconds))
        return where(is_known, weights * np.repeat(quotient(total, whole), rows), UNKNOWN)


def _erring(balance: Model, errors: Errors) -> Model:
    """Where the diagnosis finds air drawn in, that is the O2's air less the meters'."""
    found, ingress = dict(balance.errors), Named("ingress")
    found |= {name: found.get(name, 0.0) + size for name, size in errors.items()}
    before, after = (
        each.burners_by_mol("oxygen") - each.air.burners
        for each in (balance, model(balance.sums, found, balance.layout))
    )
    drawn_in = found.get(ingress, 0.0)
    more = np.nan_to_num((after - before) / balance.air_mol)
    found[ingress] = where(drawn_in > 0, np.maximum(drawn_in + more, 0.0), 0.0)
    return model(balance.sums, found, balance.layout)


def _gas_in(rates: Rates, furnace: Furnace, burner_air_mol: Value, added_air_mol: Value) -> FlueGas:
    """The gas that takes the flue, with the air that joins it there."""
    products, water = products_in(rates, furnace), rates["air_water_s"]
    others_mol, share = (
        rates["ingress_air_mol"] + rates["bypass_air_mol"],
        flue_share(rates, furnace),
    )
    taking_flue = Products([(mixture, mol * share) for mixture, mol in products.parts])
    return FlueGas.of(taking_flue, (burner_air_mol + others_mol) * share + added_air_mol, water)


def flue_share(rates: Rates, furnace: Furnace) -> Value:
    """Of the furnace's gas, what the regenerators leave."""
    if Term.REGENERATOR_EXHAUST in furnace.absent_terms:
        return 1.0
    air_mol = rates["burner_air_mol"] + rates["ingress_air_mol"] + rates["bypass_air_mol"]
    return np.maximum(1 - rates["exhaust_mol"] / (rates["products_mol"] + air_mol), 0.0)


def days_of(windows: pl.DataFrame) -> Times:
    """The number of each row's day, in UTC."""
    return micros(windows["start"]) // to_us(DAY)


def firing_rates(history: History) -> Iterator[Rates]:
    """Of the rows in which the furnace fired: whole days, and some thousands at a time."""
    days = days_of(windows := history.ledger.windows)
    edges = np.unique([*days.searchsorted(days[::_ROWS_AT_ONCE]), len(days)]).tolist()
    for rows in (windows[first:end] for first, end in pairwise(edges)):
        if len(fired := firing_rows(rows)):
            yield Rates.of(fired, history.diagnosis)


@dataclass(frozen=True)
class MeanGas:
    """A gas stream, averaged over the time in which the furnace fired and the gas was known."""

    gas: FlueGas  # moles per second
    temp_k: float  # of all that gas mixed
    ambient_k: float  # the cold air's, as a rule
    seconds: float


class GasSums:
    """Of one gas stream, slice after slice."""

    def __init__(self, furnace: Furnace, term: str, added_air: tuple[str, ...] = ()) -> None:
        self._furnace, self._term, self._added_air = furnace, term, added_air
        self._sums = defaultdict[str, float](float)

    @classmethod
    def of_stack(cls, furnace: Furnace) -> "GasSums":
        """The gas that goes up the stack, leaked and dilution air included."""
        added_air = "leaked_air_mol", "dilution_air_mol", "unmetered_dilution_air_mol"
        return cls(furnace, "stack_j", added_air)

    def add(self, rates: Rates) -> None:
        added_mol, heat_w = added(rates[name] for name in self._added_air), rates[self._term]
        gas = _gas_in(rates, self._furnace, rates["burner_air_mol"], added_mol)
        is_known = (
            np.isfinite(heat_w)
            & (gas.total_mol > 0)
            & (gas.mol["N2"] >= 0)
            & (rates["burner_air_mol"] + rates["oxygen_as_air_mol"] > 0)
        )
        around_k, seconds = ambient_k(rates["air_temp_cold_k_s"]), rates.seconds * is_known
        flows: dict[str, Value] = {**gas.mol, "s": 1.0, "heat": heat_w, "ambient": around_k}
        for name, flow in flows.items():
            self._sums[name] += weighted_sum(flow, seconds)

    def over(self, history: History) -> "GasSums":
        for rates in firing_rates(history) if history.furnace.fuels else ():
            self.add(rates)
        return self

    @property
    def mean(self) -> MeanGas | None:
        """None if the gas was never known."""
        if not (seconds := self._sums["s"]):
            return None
        means = {name: total / seconds for name, total in self._sums.items()}
        gas = FlueGas.of_species({species: means[species] for species in FLUE_SPECIES})
        temp_k = float(gas.temp_k(means["heat"], self._furnace.reference_k))
        return MeanGas(gas, temp_k, means["ambient"], seconds)


def mean_stack_gas(history: History) -> MeanGas | None:
    return GasSums.of_stack(history.furnace).over(history).mean


def mean_furnace_gas(history: History) -> MeanGas | None:
    """The gas that leaves the furnace, ahead of any recuperator."""
    return GasSums(history.furnace, "flue_furnace_exit_j").over(history).mean
