"""The file that `fluewatch cogeneration` reads."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from fluewatch.plant import units
from fluewatch.plant.economics import Economics, EnergyPrice
from fluewatch.plant.units import Measure, conversion, quantity, split_quantity, to_si
from fluewatch.results.figures import S_PER_H
from fluewatch.studies.cogeneration.options import Cop, Efficiency, Option, Power, Temperature
from fluewatch_connectors.kinds import settings_class
from fluewatch_connectors.settings import SourceSettings, Table

ENERGY = Measure("energy", "J", ("GWh", "MWh", "GJ", "MMBtu"))
_HEATING_VALUES = {units.MASS: units.ENERGY_PER_MASS, units.GAS: units.ENERGY_PER_GAS}
_UNUSED_PRICES = (
    "co2_price",
    "steam_price",
    "heat_price",
    "heat_co2",
    "electricity_co2",
    "oxygen_price",
)

Energy = Annotated[float, quantity(ENERGY), Field(ge=0, le=1e20)]


class Meter(Table):
    tag: str
    """The tag in the series' source."""
    unit: str
    """A unit of power, such as `"kW"`."""

    @field_validator("unit")
    @classmethod
    def _is_power(cls, unit: str) -> str:
        conversion(unit, units.POWER)
        return unit


def _source(table: Any, info: ValidationInfo) -> SourceSettings:
    if not isinstance(table, dict):
        raise ValueError('must be a table, such as { kind = "file", path = "demand.csv" }')
    kind = str(table.get("kind", "file"))
    return settings_class(kind).model_validate(table | {"kind": kind}, context=info.context)


class DemandSeries(Table):
    source: Annotated[SourceSettings, BeforeValidator(_source)]
    """A whole file is read, or the last year of a server."""
    electric: Meter
    """The demand for power."""
    thermal: Meter
    """The demand for heat."""
    cooling: Meter | None = None
    """The cooling that electric chillers make today."""


class DemandSettings(Table):
    series: DemandSeries | None = None
    """Metered demand over time. It replaces all other keys except the two temperatures."""
    operating_hours: float | None = Field(None, ge=1, le=8784)
    """The hours in one year."""
    electricity_j: Energy | None = Field(None, alias="electricity", gt=0)
    """The demand in one year. It includes the power of electric chillers."""
    heat_j: Energy | None = Field(None, alias="heat")
    """The demand in one year."""
    cooling_j: Energy | None = Field(None, alias="cooling")
    """The cooling that electric chillers make today in one year."""
    boiler_fuel: str | None = None
    """In place of `heat`: the boiler's fuel in one year, as energy, mass or standard volume. The
    heat is this fuel × `boiler_efficiency`."""
    heating_value: str | None = None
    """For a `boiler_fuel` by mass or volume, such as `"36 MJ/Nm3"`."""
    peak_electric_w: Power | None = Field(None, alias="peak_electric")
    """The peak demand, for the load factor."""
    peak_thermal_w: Power | None = Field(None, alias="peak_thermal")
    """The peak demand, for the load factor."""
    process_k: Temperature | None = Field(None, alias="process_temp")
    """The temperature at which the process needs the heat."""
    return_k: Temperature | None = Field(None, alias="return_temp")
    """The temperature at which the process returns its water or oil."""

    @model_validator(mode="after")
    def _one_kind_of_figures(self) -> Self:
        given = set(self.model_dump(by_alias=True, exclude_none=True))
        given -= {"process_temp", "return_temp"}
        if self.return_k and not self.return_k <= (self.process_k or 0.0):
            raise ValueError("return_temp needs a process_temp, and cannot be above it")
        if self.series and (extra := sorted(given - {"series"})):
            raise ValueError(f"with a series, leave out {', '.join(extra)}")
        if not self.series:
            if missing := [key for key in ("operating_hours", "electricity") if key not in given]:
                raise ValueError(f"needs a series, or {' and '.join(missing)}")
            if ("heat" in given) == ("boiler_fuel" in given):
                raise ValueError("needs either heat or boiler_fuel")
            self.boiler_fuel_j()
        return self

    def boiler_fuel_j(self) -> float:
        """Zero if the heat is given instead."""
        if self.boiler_fuel is None and self.heating_value is None:
            return 0.0
        number, unit = split_quantity(self.boiler_fuel or "0 GJ", "GJ")
        found = conversion(unit, ENERGY, *_HEATING_VALUES)
        if (found.measure is ENERGY) != (self.heating_value is None):
            raise ValueError(
                "heating_value is needed for a boiler_fuel by mass or volume, and not allowed "
                "otherwise"
            )
        per_unit = (
            to_si(self.heating_value, _HEATING_VALUES[found.measure]) if self.heating_value else 1
        )
        if not (number > 0 and 0 < found.to_si(number) * per_unit <= 1e20):
            raise ValueError(
                "boiler_fuel and heating_value must be above zero, and of a realistic size"
            )
        return found.to_si(number) * per_unit


class SeparateSupply(Table):
    boiler_efficiency: Efficiency = 0.85
    """Of the boiler that the plant replaces."""
    grid_efficiency: Efficiency = 0.40
    """Of the power from the grid."""
    chiller_cop: Cop = 4.5
    """The electric chillers' cooling over their power."""


class Prices(Economics):
    export_price_per_j: EnergyPrice | None = Field(None, alias="export_price")
    """The price of exported power. Without it, exported power earns nothing."""

    @model_validator(mode="after")
    def _all_are_used(self) -> Self:
        given = self.model_dump(by_alias=True, exclude_none=True)
        if unused := [key for key in _UNUSED_PRICES if key in given]:
            raise ValueError(
                f"{unused[0]} is not used here: heat is valued at the boiler fuel that it saves, "
                "and any cost of CO2 belongs in fuel_price"
            )
        return self


class Site(Table):
    demand: DemandSettings
    """What the site needs."""
    separate_supply: SeparateSupply = SeparateSupply()
    """The boiler, grid power and chillers that a plant replaces."""
    economics: Prices = Prices.model_validate({})
    """The prices."""
    options: tuple[Option, ...] = ()
    """The plants to compare."""

    @model_validator(mode="after")
    def _figures_agree(self) -> Self:
        names = [option.name for option in self.options]
        for n, name in enumerate(names):
            if name in names[:n]:
                raise ValueError(f"options[{n + 1}].name: {name!r} is already used")
        series = self.demand.series
        for n, option in enumerate(self.options, 1):
            if option.absorption_chiller and not (
                series.cooling if series else self.demand.cooling_j
            ):
                raise ValueError(f"options[{n}].absorption_chiller: the demand has no cooling")
        chillers_j = (self.demand.cooling_j or 0.0) / self.separate_supply.chiller_cop
        if chillers_j > (self.demand.electricity_j or 0.0):
            raise ValueError(
                "demand.cooling: its chillers would use more than all the electricity, "
                "which must include them"
            )
        peaks_w = {"electric": self.demand.peak_electric_w, "thermal": self.demand.peak_thermal_w}
        for (kind, peak_w), mean_w in zip(peaks_w.items(), self.annual_means_w(), strict=True):
            if peak_w is not None and mean_w > peak_w * (1 + 1e-9):
                raise ValueError(
                    f"demand.peak_{kind}: {peak_w / 1e3:,.0f} kW is below the mean demand of "
                    f"{mean_w / 1e3:,.0f} kW"
                )
        return self

    def annual_means_w(self) -> tuple[float, float]:
        """Electric and thermal demand while operating, from the annual figures."""
        demand = self.demand
        heat_j = demand.heat_j or demand.boiler_fuel_j() * self.separate_supply.boiler_efficiency
        seconds = (demand.operating_hours or 1.0) * S_PER_H
        return (demand.electricity_j or 0.0) / seconds, heat_j / seconds
