"""A furnace's `[[cooling]]` and `[[heat_outputs]]`."""

from typing import Annotated, Self

from pydantic import model_validator

from fluewatch.physics.quantities import OfCircuit
from fluewatch.plant import units
from fluewatch.plant.roles import Role
from fluewatch.plant.signals import ColdTemperature, Signal, Temperature, WaterFlow
from fluewatch_connectors.settings import ForLedger, Table


class WaterCircuit(Table):
    """A water circuit, or an evaporative one if it has a steam pressure."""

    name: ForLedger[str] = "cooling"
    """Its name in results."""
    flow: Annotated[WaterFlow, Role("Flow", "t/h", sum=None)]
    """The flow of water or steam."""
    temp_in: Annotated[ColdTemperature, Role("Inlet", "degC", sum=OfCircuit.IN_K_S)]
    """The water that enters."""
    temp_out: Annotated[Temperature | None, Role("Outlet", "degC", sum=OfCircuit.OUT_K_S)] = None
    """The water that leaves, or superheated steam."""
    steam_pressure: Annotated[
        Signal | None,
        Role("Steam pressure", "bara", sum=None, possible={units.PRESSURE: (1e3, 16.5e6)}),
    ] = None
    """For an evaporative circuit. The steam is dry and saturated, unless `temp_out` is higher."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.temp_out or self.steam_pressure):
            raise ValueError("give temp_out for water, or steam_pressure for steam")
        return self
