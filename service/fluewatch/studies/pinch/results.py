"""What `fluewatch pinch` gives, in kW and °C."""

from fluewatch.result import Figure, Result


class Utilities(Result):
    dt_min_k: float | None
    hot_utility_kw: float
    cold_utility_kw: float
    recovered_kw: float
    pinch_shifted_c: list[float]
    is_threshold: bool


class SweepRow(Utilities):
    """The least area is that for the recovered heat, without heaters and coolers."""

    ua_kw_per_k: Figure
    area_m2: Figure


class StreamRow(Result):
    name: str
    kind: str
    supply_c: float
    target_c: float
    cp_kw_per_k: float | None
    duty_kw: float
    shift_k: float


class ShiftedInterval(Result):
    top_shifted_c: float
    bottom_shifted_c: float
    hot_kw: float
    cold_kw: float
    deficit_kw: float
    unheated_out_kw: float
    heat_in_kw: float
    heat_out_kw: float


class CurvePoints(Result):
    heat_kw: list[float]
    temperature_c: list[float]


class Curves(Result):
    hot: CurvePoints
    cold: CurvePoints
    grand: CurvePoints


class TargetsResult(Utilities):
    pinch_hot_c: list[float] | None
    pinch_cold_c: list[float] | None
    threshold_dt_min_k: float | None
    streams: list[StreamRow]
    problem_table: list[ShiftedInterval]
    curves: Curves
    sweep: list[SweepRow]
    stack_gas_used_kw: float | None
    stack_gas_unused_kw: float | None


class UnitRow(Result):
    """A heater has no hot side, and a cooler no cold side."""

    name: str
    duty_kw: float
    hot: str | None
    hot_in_c: float | None
    hot_out_c: float | None
    hot_flow_share: float | None
    cold: str | None
    cold_in_c: float | None
    cold_out_c: float | None
    cold_flow_share: float | None
    lmtd_k: Figure
    area_m2: Figure
    region: int


class RegionRow(Result):
    top_shifted_c: float
    bottom_shifted_c: float
    unit_count: int
    minimum_units: int
    used_fallback: bool


class NetworkResult(Result):
    """All null if no network was designed."""

    network: list[UnitRow] | None = None
    unit_count: int | None = None
    minimum_units: int | None = None
    area_m2: Figure = None
    regions: list[RegionRow] | None = None


class PinchStudy(NetworkResult, TargetsResult):
    notes: list[str]
