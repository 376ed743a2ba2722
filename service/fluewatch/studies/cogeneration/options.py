"""The kinds of cogeneration plant, as they are written in the file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluewatch.physics.power_cycles import boiling_temp_k
from fluewatch.plant import units
from fluewatch.plant.economics import EnergyPrice, Money
from fluewatch.plant.units import quantity, within
from fluewatch.studies.wording import degrees
from fluewatch_connectors.protocol import nearest_hint
from fluewatch_connectors.settings import Table

CASING_LOSS = 0.03  # of the fuel: radiation, generator and oil


Efficiency = Annotated[float, within(units.FRACTION, "5 %", "100 %")]
Share = Annotated[float, within(units.FRACTION, "0 %", "100 %")]
Power = Annotated[float, within(units.POWER, "0.1 kW", "100 GW")]
Temperature = Annotated[float, within(units.TEMPERATURE, "20 degC", "2000 degC")]
Pressure = Annotated[float, within(units.PRESSURE, "0.01 bara", "220 bara")]


Cop = Annotated[float, Field(ge=0.1, le=12, strict=True)]  # cooling over what drives it


class AbsorptionChiller(Table):
    cop: Cop = Field(0.7, le=1.8)
    """The cooling over the heat that drives it."""
    capacity_w: Power | None = Field(None, alias="capacity")
    """The most cooling that it gives."""


class PlantOption(Table):
    name: str
    """Its name in results. Default: the kind, with spaces for underscores."""
    investment: Money | None = None
    """In your currency."""
    maintenance_per_j: EnergyPrice | None = Field(None, alias="maintenance")
    """The cost for each unit of generated power, such as `"9 /MWh"`."""
    absorption_chiller: AbsorptionChiller | None = None
    """Makes cooling from the heat that the process leaves."""


class SteamPlant(PlantOption):
    """A turbine with one extraction and a bypass."""

    steam_pa: Pressure = Field(alias="steam_pressure")
    """The steam from the boiler."""
    steam_k: Annotated[float, within(units.TEMPERATURE, "100 degC", "800 degC")] = Field(
        alias="steam_temp"
    )
    """The steam from the boiler."""
    process_pa: Pressure = Field(alias="process_pressure")
    """The pressure of the extracted and the bypassed steam."""
    condenser_pa: Pressure | None = Field(None, alias="condenser_pressure")
    """Needed unless `extraction` and `bypass` add up to 100 %."""
    bypass: Share = 0.0
    """The share of the boiler's steam that passes the turbine by."""
    extraction: Share
    """The share of the boiler's steam that is extracted for the process."""
    turbine_efficiency: Efficiency
    """The isentropic efficiency of each of the two turbine sections."""
    pump_efficiency: Efficiency = 0.75
    """Of the feed water pumps."""
    generator_efficiency: Efficiency = 0.96
    """Electric power over shaft power."""

    @model_validator(mode="after")
    def _is_a_cycle(self) -> Self:
        if not self.steam_pa > self.process_pa > (self.condenser_pa or 0):
            raise ValueError(
                "steam_pressure, process_pressure and condenser_pressure must each be lower "
                "than the one before"
            )
        if not self.steam_k > (boiling_k := boiling_temp_k(self.steam_pa)):
            raise ValueError(
                f"steam_temp must be above {degrees(boiling_k)}, where the water boils"
            )
        if self.bypass + self.extraction > 1 + 1e-9:
            raise ValueError("bypass and extraction add up to more than 100 %")
        if self.bypass + self.extraction < 1 - 1e-9 and self.condenser_pa is None:
            raise ValueError(
                "steam that is neither bypassed nor extracted needs a condenser_pressure"
            )
        return self


class SteamTurbine(SteamPlant):
    kind: Literal["steam_turbine"]
    flow_kg_per_s: Annotated[float, quantity(units.MASS_FLOW)] = Field(
        alias="steam_flow", gt=0, le=1e4
    )
    """The steam from the boiler."""
    boiler_efficiency: Efficiency | None = None
    """Of this plant's boiler. Default: that in `[separate_supply]`."""
    uses_waste_heat: bool = False
    """For a bottoming cycle, which burns no fuel."""

    @model_validator(mode="after")
    def _has_one_source_of_heat(self) -> Self:
        if self.uses_waste_heat and self.boiler_efficiency:
            raise ValueError("with uses_waste_heat no fuel is burnt: leave out boiler_efficiency")
        return self


class CombinedCycle(SteamPlant):
    """A gas turbine whose exhaust raises the steam. Power and efficiency are the gas turbine's."""

    kind: Literal["combined_cycle"]
    power_w: Power = Field(alias="power")
    """Of the gas turbine alone, at full load."""
    electrical_efficiency: Annotated[float, within(units.FRACTION, "5 %", "50 %")]
    """Of the gas turbine alone, at full load."""
    exhaust_k: Temperature = Field(alias="exhaust_temp")
    """The gas that enters the boiler."""
    stack_k: Temperature = Field(alias="stack_temp")
    """The gas must not leave colder than this."""
    approach_k: Annotated[float, within(units.TEMPERATURE_DIFFERENCE, "1 K", "200 K")] = Field(
        15.0, alias="approach"
    )
    """The gas must stay so much hotter than the water."""

    @model_validator(mode="after")
    def _exhaust_raises_the_steam(self) -> Self:
        if self.exhaust_k <= self.stack_k:
            raise ValueError("stack_temp must be below exhaust_temp")
        if self.steam_k + self.approach_k > self.exhaust_k + 1e-6:
            raise ValueError(f"steam_temp must be {self.approach_k:g} K or more below exhaust_temp")
        return self


class Combustor(PlantOption):
    """A gas turbine or an engine, with recovery of its heat."""

    kind: Literal["gas_turbine", "engine"]
    power_w: Power = Field(alias="power")
    """At full load."""
    electrical_efficiency: Annotated[float, within(units.FRACTION, "5 %", "65 %")]
    """At full load."""
    thermal_efficiency: Share | None = None
    """The useful heat as a share of the fuel, in place of the next three keys."""
    exhaust_k: Temperature | None = Field(None, alias="exhaust_temp")
    """The exhaust before heat recovery."""
    stack_k: Temperature | None = Field(None, alias="stack_temp")
    """The exhaust after heat recovery."""
    jacket_heat: Share | None = None
    """For an engine: the heat in its cooling water, as a share of the fuel."""

    @model_validator(mode="after")
    def _heat_is_described_once(self) -> Self:
        if self.thermal_efficiency is not None:
            if (self.exhaust_k, self.stack_k, self.jacket_heat) != (None, None, None):
                raise ValueError(
                    "with thermal_efficiency, leave out exhaust_temp, stack_temp and jacket_heat"
                )
        elif self.exhaust_k is None or self.stack_k is None:
            raise ValueError("needs exhaust_temp and stack_temp, or thermal_efficiency")
        elif self.exhaust_k <= self.stack_k:
            raise ValueError("stack_temp must be below exhaust_temp")
        elif (self.jacket_heat is None) == (self.kind == "engine"):
            raise ValueError("jacket_heat is needed for an engine, and not allowed for other kinds")
        heat = self.thermal_efficiency or (self.jacket_heat or 0.0) + CASING_LOSS
        if self.electrical_efficiency + heat > 1:
            raise ValueError("power and heat add up to more than the fuel holds")
        return self


_KINDS: dict[str, type[PlantOption]] = {
    "steam_turbine": SteamTurbine,
    "gas_turbine": Combustor,
    "engine": Combustor,
    "combined_cycle": CombinedCycle,
}


def _of_its_kind(table: Any) -> PlantOption:
    kind = str(table.get("kind", "")) if isinstance(table, dict) else ""
    if kind not in _KINDS:
        problem = f"unknown kind {kind!r}" if kind else "needs a kind"
        raise ValueError(f"{problem}; {nearest_hint(kind, _KINDS)}")
    return _KINDS[kind].model_validate({"name": kind.replace("_", " ")} | table)


Option = Annotated[SteamTurbine | Combustor | CombinedCycle, BeforeValidator(_of_its_kind)]
