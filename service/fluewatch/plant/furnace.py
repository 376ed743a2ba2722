"""A `[furnaces.NAME]` table."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import Annotated, Self

from pydantic import AwareDatetime, Field, PrivateAttr, field_validator, model_validator

from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.physics.terms import Term
from fluewatch.plant import units
from fluewatch.plant.economics import Economics
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.instruments import Signals
from fluewatch.plant.limits import MOST_LIMITS, Limit, Watch, watches_of
from fluewatch.plant.maintenance import Maintenance
from fluewatch.plant.options import MOST_OPTIONS, AnyOption, check_options
from fluewatch.plant.pieces import PieceSettings
from fluewatch.plant.product import Product
from fluewatch.plant.recuperators import FluePath, Recuperator, RecuperatorConstants
from fluewatch.plant.renames import NAMED_TABLES, Rename
from fluewatch.plant.roles import RECORDED
from fluewatch.plant.signals import (
    AirFlow,
    FuelFlow,
    Signal,
    Temperature,
)
from fluewatch.plant.surfaces import FurnaceOpening, Wall
from fluewatch.plant.targets import Targets
from fluewatch.plant.units import quantity
from fluewatch.plant.unmetered_fuel import check_unmetered_fuel, with_unmetered_fuel_apart
from fluewatch.plant.water_circuits import WaterCircuit
from fluewatch.plant.yearly_targets import YearlyTargets
from fluewatch.plant.zones import Portion, Zone, check_fuel_meters
from fluewatch_connectors.settings import (
    ForDiagnosis,
    ForLedger,
    ForPresentation,
    PositiveDuration,
    Table,
)

Watts = Annotated[float, quantity(units.POWER)]
ONLY_RECUPERATOR = "recuperator"
Period = tuple[AwareDatetime, AwareDatetime]


class Furnace(Table):
    source: ForLedger[str | None] = None
    """The source of the furnace's tags. Default: the only source."""
    reference_k: ForLedger[Annotated[float, quantity(units.TEMPERATURE)]] = Field(
        ZERO_CELSIUS_K, alias="reference_temperature", ge=223, le=373.15
    )
    """Sensible heat is counted from this temperature."""
    window: ForLedger[PositiveDuration] = timedelta(minutes=1)
    """The length of one row of the ledger: whole seconds that divide an hour. A window belongs to
    the period in which it starts."""
    off_below_w: ForLedger[Watts] = Field(1e3, alias="off_below", ge=0)
    """The furnace is off when the fuel heat is at or below this value."""
    healthy_periods: ForDiagnosis[tuple[Period, ...]] = Field((), alias="healthy_period")
    """A time in which the furnace and its instruments had no fault: `[start, end]`, with UTC
    offsets. Or a list of such periods, oldest first."""
    delay_after: ForPresentation[PositiveDuration] = timedelta(minutes=30)
    """A longer time without product is a delay."""
    stale_after: ForPresentation[PositiveDuration | None] = None
    """Older data is stale. Raise it for a furnace on daily exports. Default: the service's."""
    fuels: ForLedger[tuple[FuelSettings, ...]] = ()
    """What the furnace burns."""
    unmetered_fuel: ForLedger[FuelSettings | None] = None  # written in `fuels`, with no flow
    zones: ForLedger[tuple[Zone, ...]] = Field((), max_length=40)
    """The zones that have their own meters."""
    recuperators: ForLedger[tuple[Recuperator, ...]] = Field((), max_length=12)
    """List them if there are several, or if one heats a fuel."""
    signals: ForLedger[Signals] = Signals()
    """The instruments that belong to no zone or listed recuperator."""
    oxygen_purity: ForLedger[Portion] = 1.0
    """The share of O2 in `oxygen_flow`. The rest is nitrogen."""
    product: ForLedger[Product] = Product()
    """The product's heat, and its scale."""
    pieces: ForLedger[PieceSettings | None] = None
    """The ids and labels in a table of pieces."""
    cooling: ForLedger[tuple[WaterCircuit, ...]] = ()
    """The cooling circuits."""
    heat_outputs: ForLedger[tuple[WaterCircuit, ...]] = ()
    """For a boiler or water heater: the circuits whose heat counts as the product heat."""
    recuperator: ForDiagnosis[RecuperatorConstants] = RecuperatorConstants()
    """The leak limit, the fan, and the design values of all recuperators."""
    economics: ForPresentation[Economics] = Economics()
    """The prices."""
    maintenance: ForPresentation[Maintenance] = Maintenance()
    """Planned stops and the cost of work, for the repair plan."""
    yearly_targets: ForPresentation[YearlyTargets] = ()
    """What each year's statements are compared with."""
    options: ForPresentation[tuple[AnyOption, ...]] = Field((), max_length=MOST_OPTIONS)
    """The improvements that `fluewatch savings` calculates."""
    # A limit's events carry its own key, so a change of limits outdates no stored history.
    limits: ForPresentation[tuple[Limit, ...]] = Field((), max_length=MOST_LIMITS)
    """Your own limits on signals and figures."""
    targets: ForPresentation[Targets] = Targets()
    """The references for avoidable fuel."""
    walls: ForPresentation[tuple[Wall, ...]] = ()
    """A survey of the casing, to split the furnace losses."""
    openings: ForPresentation[tuple[FurnaceOpening, ...]] = ()
    """Doors and other openings, to split the furnace losses."""
    _before: "tuple[datetime, Furnace] | None" = PrivateAttr(None)  # its last dated change

    @model_validator(mode="before")
    @classmethod
    def _unmetered_fuel_apart(cls, table: object) -> object:
        return with_unmetered_fuel_apart(table)

    @field_validator("window")
    @classmethod
    def _divides_an_hour(cls, window: timedelta) -> timedelta:
        if timedelta(hours=1) % window or window % timedelta(seconds=1):
            raise ValueError('must be whole seconds that divide an hour, such as "1 min"')
        return window

    @field_validator("healthy_periods", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        is_one = isinstance(given, list) and given and not isinstance(given[0], list)
        return [given] if is_one else given

    @field_validator("healthy_periods")
    @classmethod
    def _in_order(cls, periods: tuple[Period, ...]) -> tuple[Period, ...]:
        times: list[datetime] = [time for period in periods for time in period]
        if times != sorted(times) or any(start == end for start, end in periods):
            raise ValueError("each period is [start, end]; several are listed oldest first")
        return periods

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, tables in self._named_tables.items():
            if key in NAMED_TABLES and len({t.name for t in tables}) < len(tables):
                raise ValueError(f"two {key} have the same name")
        taken = {(key, each.name) for key in NAMED_TABLES for each in getattr(self, key)}
        for key, old, *_ in self.renames:
            if (key, old) in taken:
                raise ValueError(f"{key}: formerly names {old!r}, but that name is in use")
            taken.add((key, old))
        signals = self.signals
        check_fuel_meters(self.zones, self.fuels)
        check_unmetered_fuel(self)
        if not self.has_recuperator and (signals.dilution_air_flow or signals.bleed_air_flow):
            raise ValueError("signals: dilution or bleed air needs flue_temp_stack or air_temp_hot")
        if not (self.fuels or self.unmetered_fuel or (self.has_recuperator and self.has_flue_temp)):
            raise ValueError("fuels: is missing; give a fuel, or else a recuperator's temperatures")
        if self.product != Product() and not signals.product_flow:
            raise ValueError("product needs signals.product_flow")
        check_options(self.options, [fuel.name for fuel in self.fuels])
        self.targets.check_zones([zone.name for zone in self.zones])
        return self

    def follow(self, before: "Furnace", since: datetime) -> None:
        self._before = since, before

    @property
    def earlier(self) -> list[tuple[datetime, "Furnace"]]:
        """The date of each change, and the furnace as it was until then. Oldest first."""
        found, furnace = [], self
        while furnace._before:
            found.append(furnace._before)
            furnace = furnace._before[1]
        return found[::-1]

    def until(self, time: datetime) -> "Furnace":
        """As it was just before this time."""
        return next((then for until, then in self.earlier if time <= until), self)

    def over(
        self, start: datetime, end: datetime
    ) -> Iterator[tuple[datetime, datetime, "Furnace"]]:
        """The period, cut at each dated change."""
        for until, then in (*self.earlier, (end, self)):
            if start < (stop := min(until, end)):
                yield start, stop, then
                start = stop

    @property
    def renames(self) -> list[Rename]:
        return [
            Rename(key, old, each.name)
            for key in NAMED_TABLES
            for each in getattr(self, key)
            for old in each.formerly
        ]

    @cached_property
    def flue_path(self) -> FluePath:
        """The recuperators, whether they are listed or `signals` describes the only one."""
        signals, listed = self.signals, self.recuperators
        if not listed and (signals.air_temp_hot or signals.flue_temp_stack):
            listed = (Recuperator(name=ONLY_RECUPERATOR),)
        path = FluePath.of(listed, self.fuels)

        def completed(one: Recuperator) -> Recuperator:
            """An instrument in a common duct is also that of the only recuperator there."""
            common: dict[str, Signal | None] = {}
            if [one] == path.last:
                common["flue_temp_out"] = signals.flue_temp_stack
            if [one] == path.air_outlets:
                common |= {
                    "air_flow": None if path.air_meter(one) else signals.air_flow,
                    "air_temp_hot": signals.air_temp_hot,
                }
            return one.model_copy(update={k: v for k, v in common.items() if not getattr(one, k)})

        return FluePath(tuple(map(completed, path.recuperators)))

    @property
    def has_recuperator(self) -> bool:
        return bool(self.flue_path.recuperators)

    @property
    def has_air_recuperator(self) -> bool:
        return bool(self.flue_path.air_outlets)

    @property
    def recuperated_zones(self) -> list[Zone]:
        """Those whose air takes the main duct: all, unless regenerators bypass a recuperator."""
        return [z for z in self.zones if not (z.regenerator and self.has_air_recuperator)]

    @property
    def has_bypassing_air(self) -> bool:
        return len(self.recuperated_zones) < len(self.zones)

    @property
    def cold_meters(self) -> list[AirFlow]:
        """Together they measure all the air of the main duct. Empty if any of it is unmetered."""
        if self.signals.air_flow:
            return [self.signals.air_flow]
        meters = [self.flue_path.air_meter(each) for each in self.flue_path.air_outlets]
        return [meter for meter in meters if meter] if all(meters) else []

    @property
    def zone_meters(self) -> list[AirFlow]:
        """The same air, at the burners."""
        meters = [zone.air_flow for zone in self.recuperated_zones]
        return [meter for meter in meters if meter] if all(meters) else []

    @property
    def has_air_meter(self) -> bool:
        return bool(self.cold_meters or self.zone_meters)

    @property
    def knows_air(self) -> bool:
        """By a meter, or from the furnace's O2."""
        return self.has_air_meter or bool(self.signals.o2_furnace)

    @property
    def has_flue_temp(self) -> bool:
        first = self.flue_path.first
        own = self.signals.flue_temp_furnace
        return bool(own or (first and all(each.flue_temp_in for each in first)))

    @property
    def is_flue_temp_diluted(self) -> bool:
        """The furnace's flue thermocouples sit after the dilution air."""
        own = self.signals.flue_temp_furnace
        thermocouples = [own] if own else [each.flue_temp_in for each in self.flue_path.first]
        return any(each.after_dilution for each in thermocouples if each)

    @property
    def has_stack_temp(self) -> bool:
        return bool(self.signals.flue_temp_stack) or all(
            r.flue_temp_out for r in self.flue_path.last
        )

    @property
    def has_hot_air_temp(self) -> bool:
        return bool(self.signals.air_temp_hot) or all(
            r.air_temp_hot for r in self.flue_path.air_outlets
        )

    @property
    def is_wholly_regenerative(self) -> bool:
        return bool(self.zones) and all(zone.beds for zone in self.zones)

    @property
    def flue_temp_stand_in(self) -> Temperature | None:
        """Without a flue thermocouple, the gas that misses the beds leaves by the first zone."""
        if self.has_flue_temp or not self.is_wholly_regenerative:
            return None
        takes_all = all(sum(b.exhaust_share or 0 for b in z.beds) > 0.999 for z in self.zones)
        first = self.zones[0]
        return first.temperature or (first.beds[0].exhaust_temp if takes_all else None)

    @property
    def absent_terms(self) -> set[Term]:
        """Those that the plant file does not describe. Any such heat is part of the losses."""
        given = {
            Term.COOLING: self.cooling,
            Term.OXIDATION: self.product.scale_heat_j_per_kg,
            Term.FUEL_PREHEAT: any(each.heats for each in self.recuperators),
            Term.ADDED_OXYGEN: self.signals.oxygen_flow or any(z.oxygen_flow for z in self.zones),
            Term.REGENERATOR_EXHAUST: any(zone.beds for zone in self.zones),
            Term.UNBURNT_FUEL: self.signals.co_furnace,
        }
        return {term for term, settings in given.items() if not settings}

    @property
    def meters_of_open_basis(self) -> list[FuelFlow]:
        """Meters of heat that are taken as net, and may well be gross."""
        return [
            meter
            for fuel in self.fuels
            for meter in (fuel.flow, *(z.meters(self.fuels).get(fuel.name) for z in self.zones))
            if meter and fuel.may_be_metered_gross(meter)
        ]

    @cached_property
    def moving_tags(self) -> dict[str, str]:
        """Tags that follow the firing rate, each with its signal's place."""
        return {
            tag: place
            for place, signal in self.all_signals()
            if signal.role.shows and signal.reading == "sample" and not signal.expr
            for tag in signal.tag_names
        }

    @property
    def _named_tables(
        self,
    ) -> dict[str, Sequence[FuelSettings | Zone | Recuperator | WaterCircuit]]:
        keys = "fuels", "zones", "recuperators", "cooling", "heat_outputs"
        return {key: getattr(self, key) for key in keys}

    def all_signals(self) -> Iterator[tuple[str, Signal]]:
        """Every signal, with its place in the furnace's table."""
        return iter(self._all_signals.items())

    @cached_property
    def _all_signals(self) -> dict[str, Signal]:
        keys = "fuels", "zones", "recuperators", "signals", "cooling", "heat_outputs"
        return dict(each for key in keys for each in _signals_in(getattr(self, key), key))

    @property
    def is_constant(self) -> bool:
        """Every signal is a value, so there is no history to read."""
        return not any(signal.tag_names for _, signal in self.all_signals())

    @cached_property
    def watches(self) -> tuple[Watch, ...]:
        return tuple(watches_of(self))

    def limit_signals(self) -> Iterator[tuple[str, Signal]]:
        """Those of the limits on other tags. They are read, but have no role."""
        own = ((f"limits[{n}]", each.own_signal) for n, each in enumerate(self.limits, 1))
        return ((place, signal) for place, signal in own if signal)

    def limit_behind(self, error: str) -> Limit | None:
        """The one whose tag a source's error names."""
        return next((x for x in self.limits if x.tag and repr(x.tag) in error), None)

    def owner(self, place: str) -> tuple[str, int, str]:
        """The list, position and name of what has this signal. `signals` has no name."""
        if listed := re.match(r"(\w+)\[(\d+)\]", place):
            table, position = listed[1], int(listed[2]) - 1
            return table, position, self._named_tables[table][position].name
        return "signals", 0, ""

    def label(self, place: str) -> str:
        """A place for people: "heating: Air flow" for "zones[2].air_flow"."""
        name, role = self.owner(place)[2], self._all_signals[place].role
        label = f"{name}: {role.label}" if name else role.label
        # A zone can have the same role twice: for each regenerator, or for each fuel.
        part = re.match(r"zones.+?\.(?:(\w*regenerator)|fuel_flows\.([^.]+))", place)
        return f"{label}, {part[2] or part[1].replace('_', ' ')}" if part else label

    def recorded_signals(self) -> dict[str, tuple[str, Signal]]:
        """Those that are only recorded and shown, by place, each with its ledger quantity."""
        found = {}
        for place, signal in self.all_signals():
            if signal.role.sum == RECORDED:
                table, _, name = self.owner(place)
                # By name, so that its history stays with it when the list changes.
                own = f"{table}.{name}.{place.partition('.')[2]}"
                found[place] = RECORDED + (own if table in NAMED_TABLES else place), signal
        return found


def _signals_in(held: object, place: str) -> Iterator[tuple[str, Signal]]:
    if isinstance(held, Signal):
        yield place, held
    if isinstance(held, tuple):
        for n, each in enumerate(held, 1):
            yield from _signals_in(each, f"{place}[{n}]")
    elif isinstance(held, Table):
        for key in type(held).model_fields:
            if (each := getattr(held, key)) is not None:
                yield from _signals_in(each, f"{place}.{key}")
    elif isinstance(held, dict):
        for key, each in held.items():
            yield from _signals_in(each, f"{place}.{key}")
