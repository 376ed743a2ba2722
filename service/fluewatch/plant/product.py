"""A furnace's `[product]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fluewatch.physics.steel import SCALE_HEAT_J_PER_KG
from fluewatch.plant import units
from fluewatch.plant.fuels import SpecificHeat
from fluewatch.plant.units import quantity, within
from fluewatch_connectors.settings import ForLedger, Table

HeatPerMass = Annotated[float, quantity(units.ENERGY_PER_MASS), Field(gt=0)]


class Product(Table):
    """The charge is carbon steel unless a heat gain or a specific heat says otherwise."""

    heat_gain_j_per_kg: ForLedger[HeatPerMass | None] = Field(None, alias="heat_gain")
    """The heat that the product gains, in place of the two product temperatures."""
    specific_heat_j_per_kg_k: ForLedger[SpecificHeat | None] = Field(
        None, alias="specific_heat", gt=0
    )
    """For a product that is not carbon steel."""
    oxidation_j_per_kg: ForLedger[HeatPerMass | None] = Field(None, alias="oxidation_heat")
    """The heat that is released when scale forms, for each tonne of product."""
    scale_loss: ForLedger[Annotated[float, within(units.FRACTION, "0.01 %", "10 %")] | None] = None
    """The share of the iron that becomes scale. Each kg takes 0.3 kg of O2 and gives 5.65 MJ."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.heat_gain_j_per_kg and self.specific_heat_j_per_kg_k:
            raise ValueError("give heat_gain or specific_heat, not both")
        return self

    @property
    def scale_heat_j_per_kg(self) -> float | None:
        """For each kilogram of product."""
        return self.oxidation_j_per_kg or (
            self.scale_loss and self.scale_loss * SCALE_HEAT_J_PER_KG
        )
