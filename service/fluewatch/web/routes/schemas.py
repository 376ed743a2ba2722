"""The API's answers, for its OpenAPI description only: `results` makes the answers themselves."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field, create_model

from fluewatch.results.balance import TERMS
from fluewatch.web.content.state import StateName

Figure = Annotated[float | None, Field(description="Null if unknown")]
Share = Annotated[float | None, Field(description="1 is 100 %; null if unknown")]

Terms = create_model("Terms", **dict.fromkeys(TERMS, (Figure, ...)))  # type: ignore[call-overload]


class Problem(BaseModel):
    detail: str


class Period(BaseModel):
    start: datetime = Field(alias="from")
    to: datetime


class Figures(BaseModel):
    """A balance, summed over the covered time."""

    coverage: float
    firing_hours: Figure
    product_t: Figure
    gj_per_t: Figure
    thermal_efficiency: Share
    excess_air: Share
    recuperator_effectiveness: Share
    recuperator_error_gj: Figure
    co2_t: Figure
    energy_gj: Terms
    share_of_fuel: Terms


class FuelBurnt(BaseModel):
    coverage: float
    total_gj: Figure
    co2_t: Figure
    by_fuel_gj: dict[str, float]


class LeakCost(BaseModel):
    fuel_gj: Figure
    fan_kwh: Figure
    co2_t: Figure
    money: Figure
    money_covers: list[str]
    currency: str | None
    is_upper_estimate: bool


class Leak(BaseModel):
    """The share of the metered air lost over the last 24 h of firing, with its 95 % interval."""

    fraction: Share
    low: Share
    high: Share
    flow_nm3_per_h: Figure
    as_of: datetime | None
    has_baseline: bool | None
    witnesses: dict[str, float | None] | None
    growth_per_day: Share
    limit: float
    reaches_limit: datetime | None
    cost_per_day: LeakCost | None


class Histogram(BaseModel):
    """Stack gas in n bins of temperature, between n + 1 edges."""

    temperature_edges_c: list[float]
    stack_mass_t: list[float]
    stack_heat_gj: list[float]
    hours: list[float]
    flow_edges_t_per_h: list[float]
    hours_by_flow_and_temperature: list[list[float]]


class Finding(BaseModel):
    id: str
    causes: list[str] = Field(description="The likeliest first")
    also_possible: list[str]
    severity: Literal["warning", "critical"]
    since: datetime
    raised: datetime
    until: datetime | None = Field(description="Null while it stands")
    summary: str
    check_next: str
    evidence: dict[str, float | None]


class DataFault(BaseModel):
    tag: str
    reason: str
    since: datetime
    until: datetime | None
    seconds: float


class Missing(BaseModel):
    signal: str
    why: str
    effect: str


class LedgerSettings(Period):
    fingerprint: str
    is_current: bool


class Settings(BaseModel):
    """Which version of the plant file is in force, and which made each stretch of the ledger."""

    fingerprint: str | None
    ledger: list[LedgerSettings]


class Balance(Figures, Period):
    """The best estimate, and all else that `fluewatch analyze --json` gives for a furnace."""

    timezone: str
    reference_temperature_c: float
    as_metered: Figures | None
    from_oxygen: Figures | None
    fuel_burnt: FuelBurnt
    leak: Leak
    histogram: Histogram | None
    findings: list[Finding]
    data_quality: list[DataFault]
    missing: list[Missing]
    warnings: list[str]
    assumptions: list[str]
    settings: Settings


class Step(Figures, Period):
    pass


class Series(Period):
    periods: list[Step]


class WitnessHour(BaseModel):
    start: datetime = Field(alias="from")
    oxygen: Share
    heat: Share
    o2_rise: Share
    leak: Share
    leak_low: Share
    leak_high: Share


class Witnesses(Period):
    hours: list[WitnessHour]


class Findings(Period):
    findings: list[Finding]


class StackGas(Period):
    histogram: Histogram | None


class FurnaceState(BaseModel):
    start: datetime | None = Field(alias="from")
    to: datetime | None
    state: StateName
    data_age_s: Figure
    error: str | None


class Furnaces(BaseModel):
    furnaces: dict[str, FurnaceState]
