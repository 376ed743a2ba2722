"""A `[furnaces.NAME]` table."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Annotated, Self

from pydantic import AwareDatetime, Field, field_validator, model_validator

from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.physics.terms import Term
from fluewatch.plant import units
from fluewatch.plant.economics import Economics
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.options import MOST_OPTIONS, AnyOption, check_options
from fluewatch.plant.signals import (
    AirFlow,
    ColdTemperature,
    Humidity,
    MassFlow,
    Opening,
    OxygenShare,
    Pressure,
    Signal,
    Temperature,
    WaterFlow,
)
from fluewatch.plant.surfaces import FurnaceOpening, Wall
from fluewatch.plant.units import quantity
from fluewatch_connectors.settings import PositiveDuration, Table

HeatPerMass = Annotated[float, quantity(units.ENERGY_PER_MASS), Field(gt=0)]
Share = Annotated[float, quantity(units.FRACTION), Field(ge=0, lt=1)]


class Signals(Table):
    flue_temp_furnace: Temperature
    air_flow: AirFlow | None = None
    o2_furnace: OxygenShare | None = None
    o2_stack: OxygenShare | None = None
    flue_temp_stack: Temperature | None = None
    air_temp_hot: Temperature | None = None
    air_temp_cold: ColdTemperature | None = None
    air_humidity: Humidity | None = None
    dilution_air_flow: AirFlow | None = None
    dilution_valve: Opening | None = None
    bleed_air_flow: AirFlow | None = None
    bleed_valve: Opening | None = None
    atomizing_steam_flow: MassFlow | None = None
    atomizing_steam_temp: Temperature | None = None
    product_flow: MassFlow | None = None
    product_temp_in: Temperature | None = None
    product_temp_out: Temperature | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.air_flow or self.o2_furnace):
            raise ValueError("the air must be known: give air_flow, o2_furnace or both")
        if bool(self.atomizing_steam_flow) != bool(self.atomizing_steam_temp):
            raise ValueError("atomizing_steam_flow and atomizing_steam_temp go together")
        if (self.dilution_air_flow or self.bleed_air_flow) and not self.describe_recuperator:
            raise ValueError("dilution or bleed air needs flue_temp_stack or air_temp_hot")
        return self

    @property
    def describe_recuperator(self) -> bool:
        return bool(self.air_temp_hot or self.flue_temp_stack)


class Product(Table):
    """The charge is carbon steel unless a heat gain or a specific heat says otherwise."""

    heat_gain_j_per_kg: HeatPerMass | None = Field(None, alias="heat_gain")
    specific_heat_j_per_kg_k: Annotated[float, quantity(units.SPECIFIC_HEAT)] | None = Field(
        None, alias="specific_heat", gt=0
    )
    oxidation_j_per_kg: HeatPerMass | None = Field(None, alias="oxidation_heat")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.heat_gain_j_per_kg and self.specific_heat_j_per_kg_k:
            raise ValueError("give heat_gain or specific_heat, not both")
        return self


class Cooling(Table):
    """A water circuit, or an evaporative one if it has a steam pressure."""

    name: str = "cooling"
    flow: WaterFlow
    temp_in: ColdTemperature
    temp_out: Temperature | None = None
    steam_pressure: Pressure | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.temp_out or self.steam_pressure):
            raise ValueError("give temp_out for water, or steam_pressure for steam")
        return self


class Recuperator(Table):
    leak_limit: Share = Field(0.20, gt=0)  # of metered air: where a leak becomes critical
    casing_loss: Share = 0.015  # of the heat that the air gains
    fan_pressure_pa: Annotated[float, quantity(units.PRESSURE)] | None = Field(
        None, alias="fan_pressure_rise", gt=0, le=50e3
    )
    fan_efficiency: Share = Field(0.70, gt=0)


Period = tuple[AwareDatetime, AwareDatetime]


class Furnace(Table):
    source: str | None = None
    reference_k: Annotated[float, quantity(units.TEMPERATURE)] = Field(
        ZERO_CELSIUS_K, alias="reference_temperature", ge=223, le=373.15
    )
    window: PositiveDuration = timedelta(minutes=1)
    off_below_w: Annotated[float, quantity(units.POWER)] = Field(1e3, alias="off_below", ge=0)
    healthy_periods: tuple[Period, ...] = Field((), alias="healthy_period")
    fuels: tuple[FuelSettings, ...] = Field(min_length=1)
    signals: Signals
    product: Product = Product()
    cooling: tuple[Cooling, ...] = ()
    recuperator: Recuperator = Recuperator()
    economics: Economics = Economics()
    options: tuple[AnyOption, ...] = Field((), max_length=MOST_OPTIONS)
    walls: tuple[Wall, ...] = ()
    openings: tuple[FurnaceOpening, ...] = ()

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
        names = [fuel.name for fuel in self.fuels]
        if len(set(names)) < len(names):
            raise ValueError("two fuels have the same name")
        if self.product != Product() and not self.signals.product_flow:
            raise ValueError("product needs signals.product_flow")
        check_options(self.options, names)
        return self

    @property
    def absent_terms(self) -> set[Term]:
        """Those that the plant file does not describe. Their heat is part of the losses."""
        given = {Term.COOLING: self.cooling, Term.OXIDATION: self.product.oxidation_j_per_kg}
        return {term for term, settings in given.items() if not settings}

    @property
    def moving_tags(self) -> dict[str, str]:
        """Tags that follow the firing rate, each with its signal's key or "fuel"."""
        keys = ["air_flow", "o2_furnace", "o2_stack"]
        keys += ["flue_temp_furnace", "flue_temp_stack", "air_temp_hot"]
        signals = [("fuel", fuel.flow) for fuel in self.fuels]
        signals += [(key, getattr(self.signals, key)) for key in keys]
        return {tag: key for key, signal in signals if signal for tag in signal.tag_names}

    def all_signals(self) -> Iterator[tuple[str, Signal]]:
        """Every signal, with its place in the furnace's table."""
        tables: dict[str, Table] = {
            **{f"fuels[{n}]": fuel for n, fuel in enumerate(self.fuels, 1)},
            "signals": self.signals,
            **{f"cooling[{n}]": circuit for n, circuit in enumerate(self.cooling, 1)},
        }
        for place, table in tables.items():
            for key in type(table).model_fields:
                if isinstance(signal := getattr(table, key), Signal):
                    yield f"{place}.{key}", signal
