"""The shapes of furnace that can be drafted, and the places for instruments that each has."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

from fluewatch.drafting.names import meaning_of
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.instruments import Signals
from fluewatch.plant.recuperators import Recuperator
from fluewatch.plant.roles import Role, roles_of
from fluewatch.plant.signals import Signal
from fluewatch.plant.units import Measure
from fluewatch.plant.water_circuits import WaterCircuit
from fluewatch.plant.zones import Beds, Zone
from fluewatch_connectors.settings import Table

# A recuperator's keys, by those that they have in `signals` if there is only one.
OF_A_RECUPERATOR = {role.alone: key for key, role in roles_of(Recuperator).items() if role.alone}
BEHIND_A_RECUPERATOR = {"flue_temp_stack": "flue_temp_furnace", "o2_stack": "o2_furnace"}
_NEED_A_RECUPERATOR = ("air_temp_hot", *BEHIND_A_RECUPERATOR, "dilution", "bleed")


@dataclass(frozen=True)
class Shape:
    label: str
    recuperators: tuple[str, ...] = ()  # their names; one alone is not listed in the plant file
    heats_fuel: bool = False  # the last one does
    has_regenerators: bool = False


SHAPES = {
    "plain": Shape("No heat recovery"),
    "one": Shape("One recuperator", ("air",)),
    "twin": Shape("Two recuperators side by side", ("side 1", "side 2")),
    "series": Shape("Recuperators for air and for fuel gas", ("air", "fuel gas"), heats_fuel=True),
    "regenerative": Shape("Regenerative burners", has_regenerators=True),
    "mixed": Shape("Regenerative burners and a recuperator", ("air",), has_regenerators=True),
}


@dataclass(frozen=True)
class Place:
    table: str  # such as "signals" or "zones[2]"
    key: str  # such as "air_flow" or "regenerator.exhaust_temp"
    role: Role
    kind: type[Signal]
    owner: str = ""  # the name of its zone or recuperator

    @property
    def path(self) -> str:
        """As `Furnace.all_signals` gives it."""
        return f"{self.table}.{self.key}"

    @property
    def label(self) -> str:
        return f"{self.owner}: {self.role.label}" if self.owner else self.role.label

    @property
    def drafted_as(self) -> Role:
        return roles_of(Signals)[self.role.alone] if self.role.alone else self.role

    @property
    def measures(self) -> Mapping[Measure, tuple[float, float]]:
        return self.role.possible or self.kind.possible

    @cached_property
    def phrases(self) -> list[frozenset[str]]:
        return [meaning_of(phrase).words for phrase in self.drafted_as.words]


def places_in(
    model: type[Table], table: str, owner: str = "", keys: Collection[str] = (), lead: str = ""
) -> list[Place]:
    """Those of `keys`, or else all whose role has words."""
    found = []
    for key, role in roles_of(model).items():
        if key in keys if keys else role.words:
            held = model.model_fields[key].annotation
            kinds = (k for k in (held, *get_args(held)) if isinstance(k, type))
            kind = next(k for k in kinds if issubclass(k, Signal))
            found.append(Place(table, lead + key, role, kind, owner))
    return found


def zone_places(number: int, name: str, has_regenerators: bool) -> list[Place]:
    table = f"zones[{number}]"
    beds = places_in(Beds, table, name, lead="regenerator.") if has_regenerators else []
    return [*places_in(Zone, table, name), *beds]


def places_of(
    shape: Shape, zones: Sequence[str] = (), fuels: int = 1, heats_water: bool = False
) -> list[Place]:
    """In the order of the plant file."""
    places = []
    for n in range(1, fuels + 1):
        own = places_in(FuelSettings, f"fuels[{n}]", f"Fuel {n}" if fuels > 1 else "Fuel")
        places += sorted(own, key=lambda place: place.key != "flow")
    for n, zone in enumerate(zones, 1):
        places += zone_places(n, zone, shape.has_regenerators)
    left_out: tuple[str, ...] = () if shape.recuperators else _NEED_A_RECUPERATOR
    if len(shape.recuperators) > 1:
        left_out = tuple(OF_A_RECUPERATOR) if shape.heats_fuel else ("air_temp_hot",)
        for n, name in enumerate(shape.recuperators, 1):
            is_for_fuel = shape.heats_fuel and n > 1
            keys = ("fuel_temp_cold", "flue_temp_out") if is_for_fuel else OF_A_RECUPERATOR.values()
            places += places_in(Recuperator, f"recuperators[{n}]", name, keys)
    if heats_water:
        left_out += ("product",)
        places += places_in(WaterCircuit, "heat_outputs[1]", "Water", roles_of(WaterCircuit))
    return places + [p for p in places_in(Signals, "signals") if not p.key.startswith(left_out)]
