"""A furnace's `[[fuels]]`."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fluewatch.physics.fuels import MASS_PARTS, PRESETS, Fuel, gas_fuel, mass_fuel, preset_fuel
from fluewatch.physics.gases import CARBON_DIOXIDE, SPECIES
from fluewatch.physics.numeric import UNKNOWN, Value
from fluewatch.physics.quantities import FUEL_PREFIX
from fluewatch.plant import units
from fluewatch.plant.economics import CARBON_INTENSITY, CarbonIntensity, Price, price_from
from fluewatch.plant.renames import Names
from fluewatch.plant.roles import Role
from fluewatch.plant.signals import FuelFlow, HeatingValue, Temperature
from fluewatch.plant.units import quantity
from fluewatch_connectors.protocol import nearest_hint
from fluewatch_connectors.settings import ForLedger, ForPresentation, Table

SpecificHeat = Annotated[float, quantity(units.SPECIFIC_HEAT)]

ANALYSES = ("preset", "composition", "mass_composition")  # a fuel has one of these keys
_OTHER_NAMES = {
    "methane": "CH4",
    "ethane": "C2H6",
    "ethylene": "C2H4",
    "propane": "C3H8",
    "butane": "C4H10",
    "nC4H10": "C4H10",
    "isobutane": "iC4H10",
    "benzene": "C6H6",
}
_PER_GAS = units.Measure("mass per standard volume", "kg/mol", ("kg/Nm3", "kg/Sm3"))
_PER_MASS = units.Measure("mass per mass", "dimensionless", ("t/t",))
_MOST_CO2_KG_PER_GJ = 500.0  # blast furnace gas gives about 260
THERMS = r"(?i)therm|dth"  # these units are gross unless they say otherwise
_BILLING_UNITS = r"(?i)wh|btu"
_SUM_TOLERANCE_PERCENT = 0.5  # rounding in a laboratory's report


def _checked_analysis(shares: dict[str, float], valid: Collection[str]) -> dict[str, float]:
    for name, share in shares.items():
        if name not in valid:
            raise ValueError(f"unknown species {name!r}; {nearest_hint(name, valid)}")
        if share < 0:
            raise ValueError(f"the share of {name} is negative")
    total = sum(shares.values())
    if abs(total - 100) > _SUM_TOLERANCE_PERCENT:
        raise ValueError(f"the shares sum to {total:g}, not 100")
    return shares


def _fuel_price(text: Any) -> Price:
    by_amount = units.PRICE_PER_GAS, units.PRICE_PER_MASS, units.PRICE_PER_VOLUME
    return price_from(text, units.PRICE_PER_ENERGY, *by_amount)


@dataclass(frozen=True)
class EmissionFactor:
    text: str
    kg_per_si_unit: float
    measure: units.Measure
    is_gross: bool  # of a factor by energy


def _emission_factor(text: Any) -> EmissionFactor:
    number, unit = units.split_quantity(text, "t/TJ")
    unit, basis = units.split_basis(unit)
    found = units.conversion(unit, CARBON_INTENSITY, _PER_GAS, _PER_MASS)
    if basis and found.measure is not CARBON_INTENSITY:
        raise ValueError(f'only a factor by energy is {basis}, as in "50.3 t/TJ {basis}"')
    return EmissionFactor(text.strip(), found.to_si(number), found.measure, basis == "gross")


class FuelSettings(Table):
    name: ForLedger[str] = Field(min_length=1)
    """Its name in results. Default: the preset's, with spaces for underscores; otherwise
    required."""
    formerly: ForLedger[Names] = ()
    """Its earlier names, so that it keeps its history."""
    preset: ForLedger[str | None] = None
    """A typical analysis."""
    composition: ForLedger[dict[str, float] | None] = None
    """A gas's analysis, in per cent by volume."""
    mass_composition: ForLedger[dict[str, float] | None] = None
    """A liquid's or solid's analysis, in per cent by mass, as fired."""
    net_heating_value: Annotated[
        HeatingValue | None, Role("Net heating value", "MJ/Nm3", sum=None, words=("", "fuel"))
    ] = None
    """A signal, or a constant such as `"36 MJ/Nm3"`. Default: from the analysis."""
    gross_heating_value: Annotated[
        HeatingValue | None, Role("Gross heating value", "MJ/Nm3", sum=None)
    ] = None
    """In place of `net_heating_value`, if the gas is sold or measured by its gross value."""
    specific_heat_j_per_kg_k: ForLedger[SpecificHeat | None] = Field(
        None, alias="specific_heat", gt=0
    )
    """Needed if a `mass_composition` fuel has a `temperature`."""
    density_kg_per_m3: ForLedger[Annotated[float, quantity(units.DENSITY)] | None] = Field(
        None, alias="density", gt=0
    )
    """Needed if a liquid's flow or price is by volume."""
    flow: Annotated[
        FuelFlow | None,
        Role("Flow", "MW", sum=FUEL_PREFIX, decimals=2, words=("fuel",), shows="fuel"),
    ] = None
    """The main meter. It may be left out if the zones have fuel meters, or if there is no meter."""
    temperature: Annotated[
        Temperature | None,
        Role("Temperature", "degC", sum=None, words=("fuel", "fuel hot"), usual=(-20, 450)),
    ] = None
    """The fuel at the burners. Default: the reference temperature."""
    price: ForPresentation[Annotated[Price, BeforeValidator(_fuel_price)] | None] = None
    """Per net heat (`"9 /GJ"`), gross heat (`"9 /GJ gross"`), standard volume (`/Nm3`), mass (`/t`)
    or liquid volume (`/l`). Default: `economics.fuel_price`."""
    co2_factor_kg_per_j: ForPresentation[CarbonIntensity | None] = Field(None, alias="co2_factor")
    """The CO2 that saving net heat avoids; zero for a works gas that would be flared. The balance
    still shows the CO2 that leaves the stack. Default: what the fuel burns to."""
    emission_factor: ForPresentation[
        Annotated[EmissionFactor, BeforeValidator(_emission_factor)] | None
    ] = None
    """A prescribed CO2 factor, for statements only: `"56.1 t/TJ"` of net heat,
    `"0.183 kg/kWh gross"`, `"2.02 kg/Nm3"` or `"3.1 t/t"`. Default: what the fuel burns to."""

    @model_validator(mode="before")
    @classmethod
    def _name_after_preset(cls, table: Any) -> Any:
        if isinstance(table, dict) and "preset" in table:
            return {"name": str(table["preset"]).replace("_", " "), **table}
        return table

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, name: str) -> str:
        preset = name.replace(" ", "_")
        if preset not in PRESETS:
            raise ValueError(f"unknown preset {name!r}; {nearest_hint(name, PRESETS)}")
        return preset

    @field_validator("composition")
    @classmethod
    def _gas_analysis(cls, shares: dict[str, float]) -> dict[str, float]:
        by_formula: dict[str, float] = {}
        for name, share in _checked_analysis(shares, [*SPECIES, *_OTHER_NAMES]).items():
            formula = _OTHER_NAMES.get(name, name)
            by_formula[formula] = by_formula.get(formula, 0.0) + share
        return by_formula

    @field_validator("mass_composition")
    @classmethod
    def _mass_analysis(cls, shares: dict[str, float]) -> dict[str, float]:
        return _checked_analysis(shares, MASS_PARTS)

    @field_validator("net_heating_value", "gross_heating_value", mode="before")
    @classmethod
    def _constant_as_signal(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        value, unit = units.split_quantity(given, "MJ/Nm3")
        return {"value": value, "unit": unit}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, key) is not None for key in ANALYSES) != 1:
            raise ValueError("give exactly one of preset, composition or mass_composition")
        if self.analysed.o2_demand_mol <= 0 or self.analysed.net_heating_value_j <= 0:
            raise ValueError("this composition has no combustible part")
        if self.net_heating_value and self.gross_heating_value:
            raise ValueError("give net_heating_value or gross_heating_value, not both")
        if self.flow:
            self.check_meter(self.flow, "flow")
        if self.analysed.gas is None:
            self._check_liquid_or_solid()
        self._check_price()
        self._check_emission_factor()
        return self

    def _check_emission_factor(self) -> None:
        if self.emission_factor is None:
            return
        if self.emission_factor.measure is _PER_GAS and self.analysed.gas is None:
            raise ValueError("emission_factor: a liquid or solid has no standard volume; use t/t")
        net_j = self.nominal_heating_value_j
        kg_per_gj = self.prescribed_co2_kg(1.0, net_j, net_j) / net_j * 1e9
        if not 0 <= kg_per_gj <= _MOST_CO2_KG_PER_GJ:
            raise ValueError(
                f"emission_factor: no fuel gives {kg_per_gj:,.0f} t/TJ; check the unit"
            )

    def _check_price(self) -> None:
        measure, is_gas = self.price and self.price.measure, self.analysed.gas is not None
        if measure is units.PRICE_PER_GAS and not is_gas:
            raise ValueError("price: a liquid or solid is not sold by standard volume; use /t")
        if measure is units.PRICE_PER_VOLUME and is_gas:
            raise ValueError("price: a gas needs a standard volume, such as /Nm3, /Sm3 or /Mscf")
        if measure is units.PRICE_PER_VOLUME and self.density_kg_per_m3 is None:
            raise ValueError('price: a price by volume needs a density, such as "950 kg/m3"')

    def check_meter(self, flow: FuelFlow, place: str) -> None:
        """That a meter's unit fits this fuel."""
        if self.analysed.gas is not None:
            if flow.measure is units.VOLUME_FLOW:
                raise ValueError(
                    f"{place}: {flow.unit!r} does not say at which pressure and temperature; "
                    "a gas needs Nm3/h, Sm3/h or scfh, or the flow's pressure and temperature"
                )
        elif flow.measure is units.GAS_FLOW:
            raise ValueError(f"{place}: a liquid or solid is not measured in {flow.unit}")
        elif flow.measure is units.VOLUME_FLOW and self.density_kg_per_m3 is None:
            raise ValueError(f'{place}: a flow in {flow.unit} needs a density, such as "950 kg/m3"')

    def is_metered_gross(self, meter: FuelFlow) -> bool:
        """Of a meter of heat: as its unit says, or else as the fuel is sold."""
        if meter.heat_basis:
            return meter.heat_basis == "gross"
        return bool(self.gross_heating_value or re.search(THERMS, meter.unit))

    def may_be_metered_gross(self, meter: FuelFlow) -> bool:
        """It is taken as net, but has a unit in which gas is billed gross."""
        is_open = not (meter.heat_basis or self.is_metered_gross(meter))
        return is_open and bool(re.search(_BILLING_UNITS, meter.unit))

    def _check_liquid_or_solid(self) -> None:
        if self.heating_value and self.heating_value.measure is units.ENERGY_PER_GAS:
            key = "net_heating_value" if self.net_heating_value else "gross_heating_value"
            raise ValueError(f"{key}: a liquid or solid needs a heating value by mass, as in MJ/kg")
        if self.temperature and self.analysed.specific_heat_j_per_kg_k is UNKNOWN:
            raise ValueError('a temperature needs a specific_heat, such as "1.9 kJ/kg/K"')

    @property
    def heating_value(self) -> HeatingValue | None:
        return self.net_heating_value or self.gross_heating_value

    def net_heating_value_j(self, stated: Value) -> Value:
        """For one unit of the fuel, from the `heating_value` signal in SI."""
        fuel, signal = self.analysed, self.heating_value
        if fuel.gas and signal and signal.measure is units.ENERGY_PER_MASS:
            stated = stated * fuel.gas.mass_kg
        return fuel.net_from_gross_j(stated) if self.gross_heating_value else stated

    @property
    def nominal_heating_value_j(self) -> float:
        """Net, for one unit: as stated by a constant, or else by the analysis."""
        stated = self.heating_value
        if stated is None or stated.value is None:
            return self.analysed.net_heating_value_j
        return float(self.net_heating_value_j(stated.conversion.to_si(stated.value)))

    def price_per_j(self, heating_value_j: Value | None = None) -> Value | None:
        """Its own price for each joule of net heat, at this net heating value or the nominal."""
        if self.price is None:
            return None
        fuel = self.analysed
        net_j = self.nominal_heating_value_j if heating_value_j is None else heating_value_j
        if self.price.measure is units.PRICE_PER_ENERGY:
            sold_j = fuel.gross_from_net_j(net_j) if self.price.is_gross else net_j
            return self.price.per_si_unit * sold_j / net_j
        return self.price.per_si_unit / self.units_in(self.price.measure) / net_j

    def units_in(self, measure: units.Measure) -> float:
        """How many of the fuel's units, moles or kilograms, are in one mol, kg or m³ of it."""
        gas = self.analysed.gas
        if measure in (units.MASS_FLOW, units.PRICE_PER_MASS, _PER_MASS, units.MASS):
            return 1 / gas.mass_kg if gas else 1.0
        if measure in (units.VOLUME_FLOW, units.PRICE_PER_VOLUME, units.VOLUME):
            return self.density_kg_per_m3 or UNKNOWN
        return 1.0

    def prescribed_co2_kg(self, amount: float, net_j: float, gross_j: float) -> float:
        """Of so many of the fuel's units and their heat, by its `emission_factor`."""
        if (factor := self.emission_factor) is None:
            return UNKNOWN
        if factor.measure is CARBON_INTENSITY:
            return factor.kg_per_si_unit * (gross_j if factor.is_gross else net_j)
        return factor.kg_per_si_unit * amount / self.units_in(factor.measure)

    @property
    def co2_kg_per_j(self) -> float:
        """Avoided by a joule of net heat that is saved: as stated, or else what it burns to."""
        if self.co2_factor_kg_per_j is not None:
            return self.co2_factor_kg_per_j
        fuel = self.analysed
        # A preset that is stronger or weaker than its analysis keeps its CO2 for each joule.
        net_j = fuel.net_heating_value_j if self.preset else self.nominal_heating_value_j
        return fuel.reaction["CO2"] * CARBON_DIOXIDE.mass_kg / net_j

    @cached_property
    def analysed(self) -> Fuel:
        """The fuel as its analysis or preset describes it, before any stated heating value."""
        if self.composition is not None:
            return gas_fuel(self.composition)
        fuel = preset_fuel(self.preset) if self.preset else mass_fuel(self.mass_composition or {})
        if self.specific_heat_j_per_kg_k is None:
            return fuel
        return fuel.with_specific_heat(self.specific_heat_j_per_kg_k)
