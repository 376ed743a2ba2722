"""The options that recover heat from the flue gas."""

from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.physics.steam import saturation_temp_k
from fluewatch.plant import units
from fluewatch.plant.economics import MassPrice
from fluewatch.plant.furnace_options import Option, Stage
from fluewatch.plant.units import Measure, within
from fluewatch_connectors.settings import Table

GasTemperature = Annotated[float, within(units.TEMPERATURE, "-60 degC", "1800 degC")]
WaterTemperature = Annotated[float, within(units.TEMPERATURE, "1 degC", "340 degC")]
SteamPressure = Annotated[float, within(units.PRESSURE, "0.02 bara", "150 bara")]
Efficiency = Annotated[float, within(units.FRACTION, "1 %", "100 %")]
Flow = Annotated[float, within(units.MASS_FLOW, "0 t/h", "20000 t/h")]
_HEAT_TRANSFER = Measure("heat transfer coefficient", "W/m**2/K", ("W/m2/K", "Btu/h/ft^2/degF"))


class ExchangerOption(Option):
    usual_w_per_m2_k: ClassVar[float | None]

    approach_k: Annotated[float, within(units.TEMPERATURE_DIFFERENCE, "1 K", "500 K")] = Field(
        20.0, alias="approach"
    )
    """The smallest temperature difference at either end of the exchanger."""
    u_w_per_m2_k: Annotated[float, within(_HEAT_TRANSFER, "1 W/m2/K", "1000 W/m2/K")] | None = (
        Field(None, alias="heat_transfer_coefficient")
    )
    """U, which gives the exchanger's area. Default: a rough value for the kind."""


class AirPreheat(ExchangerOption):
    """Replaces any air recuperators with one that has no leak, and the furnace's `casing_loss`."""

    stage = Stage.AIR_PREHEAT
    usual_w_per_m2_k = 25.0

    air_temp_k: GasTemperature | None = Field(None, alias="air_temp")
    """The target. Air that is already hotter stays as it is."""
    effectiveness: Efficiency | None = None
    """In place of `air_temp`: the heat that the air gains, over the most that it could gain."""
    material: Literal["metallic", "ceramic"] | None = None
    """Metal takes flue gas up to 1100 °C and air up to 600 °C; ceramic, 1550 °C and 815 °C.
    Default: the limits of ceramic."""
    max_air_temp_k: GasTemperature | None = Field(None, alias="max_air_temp")
    """The hottest air that it may give. Default: by `material`."""
    max_flue_temp_k: Annotated[float, within(units.TEMPERATURE, "400 degC", "1800 degC")] | None = (
        Field(None, alias="max_flue_temp")
    )
    """Hotter flue gas is diluted. Default: by `material`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.air_temp_k is None) == (self.effectiveness is None):
            raise ValueError("give exactly one of air_temp or effectiveness")
        return self


class RegenerativeBurners(ExchangerOption):
    """Converts all burners to regenerative ones."""

    stage = AirPreheat.stage
    usual_w_per_m2_k = None  # a packed bed is not sized by area

    effectiveness: Efficiency = 0.80
    """The heat that the air gains, over the most that it could gain."""
    flue_share: Efficiency = 0.80
    """The share of the flue gas that passes the beds. The rest holds the furnace's pressure."""


class FuelPreheat(ExchangerOption):
    """Heats the fuel from its `temperature`, in metal tubes in the stack gas."""

    stage = Stage.FUEL_PREHEAT
    usual_w_per_m2_k = 25.0

    fuel_temp_k: GasTemperature = Field(alias="fuel_temp")
    """The target. It is held to 600 °C, or to 450 °C if the gas has hydrocarbons, which crack."""
    fuel: str | None = None
    """The fuel that is heated. Default: every gas."""


class EfficiencyMap(Table):
    flows_kg_per_s: tuple[Flow, ...] = Field(alias="flue_flow", min_length=1)
    """The flows of stack gas, rising."""
    temps_k: tuple[GasTemperature, ...] = Field(alias="flue_temp", min_length=1)
    """The temperatures of stack gas, rising."""
    efficiency: tuple[tuple[Annotated[float, within(units.FRACTION, "0 %", "100 %")], ...], ...]
    """One row for each flow. It is interpolated bilinearly, and the edge values hold outside."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, axis in (("flue_flow", self.flows_kg_per_s), ("flue_temp", self.temps_k)):
            if any(low >= high for low, high in pairwise(axis)):
                raise ValueError(f"{key} must rise from each value to the next")
        if [len(row) for row in self.efficiency] != [len(self.temps_k)] * len(self.flows_kg_per_s):
            raise ValueError(
                f"efficiency needs {len(self.flows_kg_per_s)} rows, one for each flue_flow, "
                f"of {len(self.temps_k)} values, one for each flue_temp"
            )
        return self


class Turbine(Table):
    efficiency: Efficiency
    """Electric power over the isentropic enthalpy drop."""
    exhaust_pressure_pa: SteamPressure = Field(alias="exhaust_pressure")
    """Below atmospheric pressure, the steam is condensed and only the power has a value."""


class HeatExport(ExchangerOption):
    """Its heat is used outside the furnace."""

    @property
    def changes_fuel(self) -> bool:
        return False


class WasteHeatBoiler(HeatExport):
    """Makes steam or power from the stack gas. It has no economiser, and all its steam is used."""

    stage = Stage.BOILER
    usual_w_per_m2_k = 50.0

    steam_pressure_pa: SteamPressure = Field(alias="steam_pressure")
    """`bar` is absolute. Write `barg` for gauge pressure."""
    steam_temp_k: Annotated[float, within(units.TEMPERATURE, "20 degC", "600 degC")] | None = Field(
        None, alias="steam_temp"
    )
    """The temperature of superheated steam. Default: saturated."""
    feed_water_k: WaterTemperature = Field(alias="feed_water_temp")
    """The water that enters."""
    efficiency: Efficiency | None = None
    """Heat into the steam, over the stack gas's heat above 0 °C. Default: `max_efficiency`."""
    efficiency_map: EfficiencyMap | None = None
    """In place of `efficiency`: a table by flow and temperature."""
    max_efficiency: Efficiency = 0.55
    """The upper limit of the efficiency."""
    turbine: Turbine | None = None
    """A turbine that makes power from the steam."""
    steam_price_per_kg: MassPrice | None = Field(None, alias="steam_price")
    """The price of this steam, as delivered. Default: `economics.steam_price`; after a turbine,
    times the share of the heat that remains."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        boiling_k = float(saturation_temp_k(self.steam_pressure_pa))
        boils = f"water boils at {boiling_k - ZERO_CELSIUS_K:.1f} °C at this steam_pressure"
        if self.efficiency and self.efficiency_map:
            raise ValueError("give efficiency or efficiency_map, not both")
        if self.feed_water_k > boiling_k:
            raise ValueError(f"feed_water_temp is too high: {boils}")
        if self.steam_temp_k is not None and self.steam_temp_k < boiling_k:
            raise ValueError(f"steam_temp is too low: {boils}; leave it out for saturated steam")
        if self.turbine and self.turbine.exhaust_pressure_pa >= self.steam_pressure_pa:
            raise ValueError("turbine.exhaust_pressure must be below steam_pressure")
        return self


class Economiser(HeatExport):
    """Makes hot water from all usable heat in the stack gas."""

    stage = Stage.ECONOMISER
    usual_w_per_m2_k = 45.0

    water_in_k: WaterTemperature = Field(alias="water_temp_in")
    """The water that enters."""
    water_out_k: WaterTemperature = Field(alias="water_temp_out")
    """The water that leaves."""
    water_kg_per_s: Flow | None = Field(None, alias="water_flow", gt=0)
    """The most water that is of use."""
    flue_out_k: GasTemperature | None = Field(None, alias="flue_temp_out")
    """The gas is cooled no further."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.water_out_k <= self.water_in_k:
            raise ValueError("water_temp_out must be above water_temp_in")
        return self


class OrganicRankineCycle(HeatExport):
    """Makes power from the stack gas."""

    stage = Stage.RANKINE_CYCLE
    usual_w_per_m2_k = 45.0

    efficiency: Annotated[float, within(units.FRACTION, "1 %", "40 %")] | None = None
    """Net power over the heat taken. Default: half of Carnot's, from the gas's log-mean temperature
    less the approach, and at most 280 °C."""
    flue_out_k: GasTemperature = Field(ZERO_CELSIUS_K + 150, alias="flue_temp_out")
    """The gas is cooled no further."""
    condenser_k: Annotated[float, within(units.TEMPERATURE, "5 degC", "120 degC")] = Field(
        ZERO_CELSIUS_K + 35, alias="condenser_temp"
    )
    """The cycle's cold temperature."""


class AirHeater(ExchangerOption):
    """A gas-to-air exchanger for cool gas, in the stack."""

    stage = Stage.AIR_HEATER
    most_flue_k: ClassVar[float]

    effectiveness: Efficiency
    """The heat that the air gains, over the most that it could gain."""
    air_mol_per_s: Annotated[float, within(units.GAS_FLOW, "1 Nm3/h", "1e7 Nm3/h")] | None = Field(
        None, alias="air_flow"
    )
    """Air for another use, valued at `heat_price`. Default: the burners' air is heated."""

    @property
    def changes_fuel(self) -> bool:
        return self.air_mol_per_s is None


class HeatWheel(AirHeater):
    """Heats air with stack gas of up to 450 °C. Not for oil, solid fuel or a fuel with sulphur."""

    usual_w_per_m2_k = None  # a wheel is not sized by area
    most_flue_k = ZERO_CELSIUS_K + 450

    effectiveness: Efficiency = 0.75


class HeatPipe(AirHeater):
    """Heats air with stack gas of up to 400 °C."""

    usual_w_per_m2_k = 25.0
    most_flue_k = ZERO_CELSIUS_K + 400

    effectiveness: Efficiency = 0.60


class RunAroundCoil(AirHeater):
    """Heats air with stack gas of up to 230 °C."""

    usual_w_per_m2_k = 20.0
    most_flue_k = ZERO_CELSIUS_K + 230

    effectiveness: Efficiency = 0.50
