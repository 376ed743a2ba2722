"""All that a plant file is written from, whether a draft guessed it or a user chose it.

An empty answer is an open question. The plant file then has a usual value, marked as a guess.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from fluewatch.drafting.offer import MAIN_SOURCE
from fluewatch.drafting.places import SHAPES, Place, places_of


class _Answers(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Chosen(_Answers):
    """For one place: tags, or else a constant such as "20 degC"."""

    tags: tuple[str, ...] = ()
    source: str = MAIN_SOURCE
    constant: str = ""
    unit: str = ""
    reading: Literal["", "sample", "counter", "event"] = ""
    basis: Literal["", "wet", "dry", "net", "gross"] = ""
    pressure: str = ""  # with `temperature`: the conditions of an actual volume of gas
    temperature: str = ""
    reason: str = ""  # why it was guessed; empty once a user has confirmed it


class ChosenFuel(_Answers):
    preset: str = ""
    analysis: str = ""  # such as "CH4 92, C2H6 5, N2 3"
    heating_value: str = ""  # such as "36 MJ/Nm3"
    basis: Literal["", "net", "gross"] = ""


class Choices(_Answers):
    shape: str = "plain"
    zones: tuple[str, ...] = Field((), max_length=40)
    fuels: tuple[ChosenFuel, ...] = Field((ChosenFuel(),), min_length=1, max_length=4)
    heats_water: bool = False
    timezone: str = ""
    listen: str = ""
    signals: dict[str, Chosen] = {}  # by each place's path

    @field_validator("shape")
    @classmethod
    def _known(cls, shape: str) -> str:
        if shape not in SHAPES:
            raise ValueError(f"must be one of {', '.join(SHAPES)}")
        return shape

    @property
    def places(self) -> list[Place]:
        return places_of(SHAPES[self.shape], self.zones, len(self.fuels), self.heats_water)

    @property
    def filled(self) -> list[tuple[Place, Chosen]]:
        """What was chosen for a place that this shape lacks does not count."""
        own = ((place, self.signals.get(place.path)) for place in self.places)
        return [(place, each) for place, each in own if each and (each.tags or each.constant)]

    def without(self, paths: set[str]) -> "Choices":
        kept = {path: each for path, each in self.signals.items() if path not in paths}
        return self.model_copy(update={"signals": kept})
