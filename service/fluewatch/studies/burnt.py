"""Each fuel's own part of a furnace's firing, recovered from the ledger's sums."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fluewatch.physics.fuels import Fuel
from fluewatch.physics.numeric import Value, added, carried, is_nothing, where
from fluewatch.physics.quantities import FUEL_PREFIX
from fluewatch.physics.terms import Term
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Furnace
from fluewatch.studies.gas import Rates, constant_of, firings_of


@dataclass(frozen=True)
class Burnt:
    """One fuel, per second."""

    settings: FuelSettings
    fuel: Fuel
    heat_w: Value
    sensible_w: Value = 0.0  # at the burners
    preheat_w: Value = 0.0  # the part of that which came from the flue gas
    inert_mol: Value = 0.0  # by which a gas is weaker than its analysis

    @classmethod
    def new(cls, settings: FuelSettings, heat_w: Value, reference_k: float) -> "Burnt":
        """A fuel that is not burnt yet, as the engine would burn it."""
        (firing,) = firings_of(Furnace.model_construct(fuels=(settings,)))
        burnt = cls(settings, firing.fuel, heat_w)
        flow = burnt.units / (1.0 if firing.strength is None else firing.strength)
        temp_k = constant_of(settings.temperature) if settings.temperature else None
        return replace(
            burnt,
            sensible_w=replace(firing, units_per_s=flow).sensible_w(temp_k, reference_k),
            inert_mol=flow - burnt.units if firing.fuel.gas else 0.0,
        )

    @cached_property
    def units(self) -> Value:
        """Of the fuel at the strength of its analysis."""
        return self.heat_w / self.fuel.net_heating_value_j

    @property
    def flow(self) -> Value:
        return added([self.units, self.inert_mol])

    def cost_per_s(self, otherwise_per_j: float | None) -> Value | None:
        """None if it has no price."""
        heating_value_j: Value | None = None
        if self.fuel.gas and self.settings.price is not None:
            is_pure, pure_j = is_nothing(self.inert_mol), self.fuel.net_heating_value_j
            heating_value_j = pure_j if is_pure else np.divide(self.heat_w, self.flow)
        own = self.settings.price_per_j(heating_value_j)
        price = otherwise_per_j if own is None else own
        return None if price is None else carried(self.heat_w, price)

    def __mul__(self, factor: Value) -> "Burnt":
        return replace(self, **{name: getattr(self, name) * factor for name in _FLOWS})

    def __add__(self, more: "Burnt") -> "Burnt":
        return replace(self, **{name: getattr(self, name) + getattr(more, name) for name in _FLOWS})


_FLOWS = ("heat_w", "sensible_w", "preheat_w", "inert_mol")


def o2_demand_mol(fuels: Iterable[Burnt]) -> Value:
    return sum(each.units * each.fuel.o2_demand_mol for each in fuels)


def fuels_in(rates: Rates, furnace: Furnace, inert_mol: Value) -> dict[str, Burnt]:
    """`inert_mol` is what dilutes all the weak gases together."""
    firings, reference_k = firings_of(furnace), furnace.reference_k
    fuels = {
        f.name: Burnt(settings, f.fuel, rates[FUEL_PREFIX + f.name])
        for settings, f in zip(furnace.fuels, firings, strict=True)
    }
    weak = {f.name: fuels[f.name].units for f in firings if f.fuel.gas and f.strength is not None}
    for name, mol in _shared(inert_mol, weak).items():
        fuels[name] = replace(fuels[name], inert_mol=mol)
    # The ledger holds the fuels' sensible heat as one sum. Those with a temperature tag share
    # what the others leave of it, as if they were equally warm.
    capacities = {
        f.name: fuels[f.name].flow * f.fuel.heat_j(reference_k + 1, reference_k) for f in firings
    }
    tagged = [f.name for f in firings if f.temp_k is not None and np.isnan(f.temp_k)]
    sensible_w = {
        f.name: replace(f, units_per_s=fuels[f.name].flow).sensible_w(f.temp_k, reference_k)
        for f in firings
        if f.name not in tagged
    }
    preheat_w = rates.if_present(Term.FUEL_PREHEAT, furnace)
    left_w = rates["fuel_sensible_j"] + preheat_w - sum(sensible_w.values())
    sensible_w |= _shared(left_w, {name: capacities[name] for name in tagged})
    heated = {each.heats: capacities[each.heats] for each in furnace.recuperators if each.heats}
    preheats_w = _shared(preheat_w, heated)
    return {
        name: replace(each, sensible_w=sensible_w[name], preheat_w=preheats_w.get(name, 0.0))
        for name, each in fuels.items()
    }


def _shared(total: Value, weights: dict[str, Value]) -> dict[str, Value]:
    whole = sum(weights.values())
    return {name: where(x == 0, 0.0, total * x / whole) for name, x in weights.items()}
