"""A furnace's `[[recuperators]]`, and the way that flue gas and air take through them."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Self

from pydantic import Field, model_validator

from fluewatch.physics.quantities import OfRecuperator
from fluewatch.physics.wear import Exposure, Limits
from fluewatch.plant import units
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.renames import Names
from fluewatch.plant.roles import Role
from fluewatch.plant.signals import (
    AirFlow,
    ColdTemperature,
    FlueInletTemperature,
    HotTemperature,
)
from fluewatch.plant.units import quantity, within
from fluewatch.plant.zones import Portion
from fluewatch_connectors.protocol import nearest_hint
from fluewatch_connectors.settings import ForLedger, ForPresentation, Table

_Hot = Annotated[float, within(units.TEMPERATURE, "50 degC", "1800 degC")]
_Range = Annotated[float, within(units.TEMPERATURE_DIFFERENCE, "50 K", "1500 K")]
_AirFlow = Annotated[float, quantity(units.GAS_FLOW), Field(gt=0)]
_Share = Annotated[float, quantity(units.FRACTION), Field(ge=0, lt=1)]
_LARGE_CYCLE_K = 200.0


class Design(Table):
    """What wear is counted against: for one recuperator, or in `[recuperator]` for all.

    The ledger notes each limit beside its sums, so a change outdates no history.
    """

    design_inlet_k: ForPresentation[_Hot | None] = Field(None, alias="design_inlet")
    """Firing with hotter flue gas at the inlet counts as wear."""
    design_hot_air_k: ForPresentation[_Hot | None] = Field(None, alias="design_hot_air")
    """Firing with hotter air at the outlet counts as wear."""
    least_air_mol_per_s: ForPresentation[_AirFlow | None] = Field(None, alias="least_air_flow")
    """Firing with less air counts as wear. Default: half of what the fuel needs."""
    large_cycle_k: ForPresentation[_Range | None] = Field(None, alias="large_cycle")
    """The least swing of the inlet that counts as a large cycle. Default: `"200 K"`."""


class RecuperatorConstants(Design):
    leak_limit: _Share = Field(0.20, gt=0)
    """A leak above this share of the air is critical."""
    casing_loss: _Share = 0.015
    """The heat lost through the casing, as a share of the heat that the air gains."""
    fan_pressure_pa: Annotated[float, quantity(units.PRESSURE)] | None = Field(
        None, alias="fan_pressure_rise", gt=0, le=50e3
    )
    """For the cost of a leak. It is a difference, so use no gauge unit such as `barg`. Default:
    `"80 mbar"`."""
    fan_efficiency: _Share = Field(0.70, gt=0)
    """For the cost of a leak."""


class Recuperator(Design):
    name: ForLedger[str] = Field(min_length=1)
    """Its name in results and findings."""
    formerly: ForLedger[Names] = ()
    """Its earlier names, so that it keeps its history."""
    after: ForLedger[Names] = ()
    """The recuperators that its flue gas passes just before. Default: none; it comes from the
    furnace."""
    heats: ForLedger[str | None] = None
    """For a fuel recuperator: the fuel's name. The outlet is that fuel's `temperature`."""
    flue_share: ForLedger[Portion | None] = None
    """Its share of the flue gas, among those side by side. Default: as the air is divided, or else
    equal."""
    air_flow: Annotated[
        AirFlow | None,
        Role("Air flow", "Nm3/h", "cold", OfRecuperator.AIR_MOL, shows="air", alone="air_flow"),
    ] = None
    """Its cold air meter."""
    air_temp_hot: Annotated[
        HotTemperature | None,
        Role("Hot air", "degC", "hot", OfRecuperator.HOT_K_S, shows="heat", alone="air_temp_hot"),
    ] = None
    """The air at its outlet."""
    fuel_temp_cold: Annotated[ColdTemperature | None, Role("Cold fuel", "degC", "inside", None)] = (
        None
    )
    """For a fuel recuperator: the fuel at its inlet."""
    flue_temp_in: Annotated[
        FlueInletTemperature | None,
        Role(
            "Flue gas in",
            "degC",
            "exit",
            OfRecuperator.FLUE_IN_K_S,
            shows="heat",
            alone="flue_temp_furnace",
        ),
    ] = None
    """The flue gas at its inlet. Default: the outlet of the one before, or
    `signals.flue_temp_furnace`."""
    flue_temp_out: Annotated[
        HotTemperature | None,
        Role(
            "Flue gas out",
            "degC",
            "stack",
            OfRecuperator.FLUE_OUT_K_S,
            shows="heat",
            alone="flue_temp_stack",
        ),
    ] = None
    """The flue gas at its outlet."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.heats is None) != (self.fuel_temp_cold is None):
            raise ValueError("give both heats and fuel_temp_cold, or neither")
        if self.heats and (self.air_flow or self.air_temp_hot):
            raise ValueError("a recuperator that heats a fuel has no air_flow or air_temp_hot")
        if self.heats and (self.design_hot_air_k or self.least_air_mol_per_s):
            raise ValueError(
                "a recuperator that heats a fuel has no design_hot_air or least_air_flow"
            )
        return self

    def limits(self, common: Design) -> Limits:
        given = {Exposure.HOT_INLET: self.design_inlet_k or common.design_inlet_k}
        if not self.heats:
            given[Exposure.HOT_AIR] = self.design_hot_air_k or common.design_hot_air_k
            given[Exposure.LITTLE_AIR] = self.least_air_mol_per_s or common.least_air_mol_per_s
        return {exposure: limit for exposure, limit in given.items() if limit}

    def least_large_cycle_k(self, common: Design) -> float:
        return self.large_cycle_k or common.large_cycle_k or _LARGE_CYCLE_K


@dataclass(frozen=True)
class FluePath:
    """The recuperators, each after those whose flue gas it takes."""

    recuperators: tuple[Recuperator, ...]

    @classmethod
    def of(cls, listed: Sequence[Recuperator], fuels: Sequence[FuelSettings]) -> "FluePath":
        by_name = {each.name: each for each in listed}
        for n, each in enumerate(listed, 1):
            _check_links(each, f"recuperators[{n}]", listed, fuels)
        try:
            order = list(TopologicalSorter({r.name: r.after for r in listed}).static_order())
        except CycleError as error:
            loop = error.args[1]
            place = f"recuperators[{list(by_name).index(loop[0]) + 1}].after"
            raise ValueError(
                f"{place}: the flue gas would go in a loop: {', '.join(loop)}"
            ) from None
        return cls(tuple(by_name[name] for name in order))

    def beside(self, one: Recuperator) -> list[Recuperator]:
        """Those that share its flue gas, itself included."""
        return [each for each in self.recuperators if set(each.after) == set(one.after)]

    def following(self, one: Recuperator) -> list[Recuperator]:
        return [each for each in self.recuperators if one.name in each.after]

    def air_from(self, one: Recuperator) -> Recuperator | None:
        """In series the air meets the cooler gas first. Two with a meter each heat separate air."""
        behind = [each for each in self.following(one) if not each.heats]
        if one.heats or len(behind) != 1 or (one.air_flow and behind[0].air_flow):
            return None
        return behind[0]

    def air_meter(self, one: Recuperator) -> AirFlow | None:
        """Its own, or that of an earlier stage through which only its air goes."""
        earlier = self.air_from(one)
        is_alone = earlier and len(earlier.after) == 1
        return one.air_flow or (self.air_meter(earlier) if earlier and is_alone else None)

    @property
    def first(self) -> list[Recuperator]:
        return [each for each in self.recuperators if not each.after]

    @property
    def last(self) -> list[Recuperator]:
        return [each for each in self.recuperators if not self.following(each)]

    @property
    def air_outlets(self) -> list[Recuperator]:
        """Those whose air goes to the burners."""
        earlier = [self.air_from(each) for each in self.recuperators]
        return [each for each in self.recuperators if not each.heats and each not in earlier]


def _check_links(
    one: Recuperator, place: str, listed: Sequence[Recuperator], fuels: Sequence[FuelSettings]
) -> None:
    names, by_fuel = [each.name for each in listed], {fuel.name: fuel for fuel in fuels}
    for name in one.after:
        if name not in names:
            raise ValueError(f"{place}.after: no recuperator {name!r}; {nearest_hint(name, names)}")
    others = [set(each.after) for each in listed if set(each.after) & set(one.after)]
    if any(after != set(one.after) for after in others):
        raise ValueError(
            f"{place}.after: recuperators that share flue gas must list the same names in after"
        )
    shares = [each.flue_share for each in listed if set(each.after) == set(one.after)]
    if any(shares) and (not all(shares) or abs(sum(s or 0 for s in shares) - 1) > 0.005):
        raise ValueError(
            f"{place}.flue_share: each recuperator that is side by side needs a share, and they "
            "must sum to 100 %"
        )
    if one.heats is None:
        return
    if one.heats not in by_fuel:
        raise ValueError(
            f"{place}.heats: no fuel {one.heats!r}; {nearest_hint(one.heats, by_fuel)}"
        )
    if by_fuel[one.heats].temperature is None:
        raise ValueError(
            f"{place}.heats: the fuel {one.heats!r} needs a temperature, measured after this "
            "recuperator"
        )
    if sum(each.heats == one.heats for each in listed) > 1:
        raise ValueError(
            f"{place}.heats: only one recuperator can heat each fuel; describe them as one"
        )
