"""A furnace's prices. None has a default: no price is ever invented."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from fluewatch.physics.gases import OXYGEN
from fluewatch.plant import units
from fluewatch.plant.units import Measure, quantity
from fluewatch_connectors.settings import Duration, Table

EnergyPrice = Annotated[float, quantity(units.PRICE_PER_ENERGY), Field(ge=0)]
MassPrice = Annotated[float, quantity(units.PRICE_PER_MASS), Field(ge=0)]
CARBON_INTENSITY = Measure("mass per energy", "kg/J", ("kg/GJ", "t/MWh", "g/kWh"))
CarbonIntensity = Annotated[float, quantity(CARBON_INTENSITY), Field(ge=0)]
Money = Annotated[float, Field(ge=0, le=1e18, strict=True)]  # a plain number, in `currency`

YEAR = timedelta(days=365.25)


@dataclass(frozen=True)
class Price:
    per_si_unit: float
    measure: Measure
    is_gross: bool = False  # of a price of energy: for each joule of gross heat


def price_from(text: object, *measures: Measure) -> Price:
    """Such as "0.4 /Nm3" or "9 /GJ gross"."""
    number, unit = units.split_quantity(text, measures[0].examples[0])
    if number < 0:
        raise ValueError("a price cannot be below zero")
    unit, basis = units.split_basis(unit)
    found = units.conversion(unit, *measures)
    if basis and found.measure is not units.PRICE_PER_ENERGY:
        raise ValueError(f'only a price of energy is {basis}, as in "9 /GJ {basis}"')
    return Price(found.to_si(number), found.measure, basis == "gross")


def _per_mol_of_oxygen(text: Any) -> float:
    price = price_from(text, units.PRICE_PER_GAS, units.PRICE_PER_MASS)
    return price.per_si_unit * (OXYGEN.mass_kg if price.measure is units.PRICE_PER_MASS else 1.0)


class Economics(Table):
    currency: str | None = None
    """The label for money, such as `"EUR"`."""
    fuel_price_per_j: EnergyPrice | None = Field(None, alias="fuel_price")
    """The price of **net** heat, for each fuel without its own `price`."""
    electricity_price_per_j: EnergyPrice | None = Field(None, alias="electricity_price")
    """The price of generated power, and of saved power."""
    co2_price_per_kg: MassPrice | None = Field(None, alias="co2_price")
    """The price of emitted CO2. Every cost of fuel includes it."""
    operating_hours: float | None = Field(None, gt=0, le=8784)
    """The firing hours in a year. A furnace of constants gets only hourly figures without it.
    Default: 8760 × the share of the history with firing."""
    steam_price_per_kg: MassPrice | None = Field(None, alias="steam_price")
    """The price of steam as it leaves a boiler."""
    heat_price_per_j: EnergyPrice | None = Field(None, alias="heat_price")
    """The price of hot water or hot air."""
    oxygen_price_per_mol: Annotated[float, BeforeValidator(_per_mol_of_oxygen)] | None = Field(
        None, alias="oxygen_price"
    )
    """The price of oxygen, such as `"0.07 /Nm3"` or `"50 /t"`."""
    heat_co2_kg_per_j: CarbonIntensity | None = Field(None, alias="heat_co2")
    """The CO2 of the steam or hot water that an option replaces."""
    electricity_co2_kg_per_j: CarbonIntensity | None = Field(None, alias="electricity_co2")
    """The CO2 of the power that an option replaces."""
    discount_rate: Annotated[float, quantity(units.FRACTION)] = Field(0.08, ge=0, le=1)
    """For the net present value."""
    lifetime: Duration = 10 * YEAR
    """For the net present value and the internal rate of return. It is a year or more."""

    @field_validator("lifetime")
    @classmethod
    def _a_year_or_more(cls, lifetime: timedelta) -> timedelta:
        if lifetime < YEAR:
            raise ValueError('must be a year or more, such as "10 years"')
        return lifetime

    @property
    def lifetime_years(self) -> float:
        return self.lifetime / YEAR
