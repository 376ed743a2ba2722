"""A whole pinch study from its targets and its network."""

from collections.abc import Sequence

from fluewatch.physics.exchangers import log_mean_difference_k
from fluewatch.physics.numeric import UNKNOWN, ZERO_CELSIUS_K, Column
from fluewatch.studies.pinch.network import Region, Unit
from fluewatch.studies.pinch.results import (
    CurvePoints,
    Curves,
    NetworkResult,
    RegionRow,
    ShiftedInterval,
    StreamRow,
    SweepRow,
    TargetsResult,
    UnitRow,
    Utilities,
)
from fluewatch.studies.pinch.streams import Stream
from fluewatch.studies.pinch.targets import (
    CompositeCurve,
    EnergyTargets,
    as_used,
    composite_curves,
    conductance_w_per_k,
    find_targets,
    threshold_approach_k,
)

_DECIMALS = 9  # hides what the change from kelvin and watts leaves in the last digits


def targets_result(
    offered: Sequence[Stream],
    dt_min_k: float,
    targets: EnergyTargets,
    sweep_k: Sequence[float],
    u_w_per_m2_k: float | None = None,
) -> TargetsResult:
    """With a shift of its own on every stream, no common approach applies and none is swept.

    `targets` are those of the streams as they are used.
    """
    streams = as_used(offered, dt_min_k)
    gas_w, used_w = (
        sum(s.duty_w for s in each if not s.needs_cooling) for each in (offered, streams)
    )
    uses_dt_min = any(stream.own_shift_k is None for stream in offered)
    shifts = {(stream.is_hot, stream.shift_k(dt_min_k)) for stream in streams}
    hot, cold = composite_curves(streams, targets)

    def real_pinches_c(is_hot: bool) -> list[float] | None:
        own = [shift_k for side, shift_k in shifts if side == is_hot]
        return [_celsius(k - own[0]) for k in targets.pinches_k] if len(own) == 1 else None

    return TargetsResult(
        **dict(_utilities(targets, dt_min_k if uses_dt_min else None)),
        pinch_hot_c=real_pinches_c(True),
        pinch_cold_c=real_pinches_c(False),
        threshold_dt_min_k=threshold_approach_k(offered, dt_min_k),
        streams=[_stream(stream, dt_min_k) for stream in streams],
        problem_table=_problem_table(targets),
        curves=Curves(
            hot=_curve(hot),
            cold=_curve(cold),
            grand=_curve(CompositeCurve(targets.cascade_w[::-1], targets.edges_k[::-1])),
        ),
        sweep=[
            _sweep_row(as_used(offered, approach_k), approach_k, u_w_per_m2_k)
            for approach_k in (sweep_k if uses_dt_min else ())
        ],
        stack_gas_used_kw=_kw(used_w) if gas_w else None,
        stack_gas_unused_kw=_kw(gas_w - used_w) if gas_w else None,
    )


def _sweep_row(streams: Sequence[Stream], dt_min_k: float, u_w_per_m2_k: float | None) -> SweepRow:
    targets = find_targets(streams, dt_min_k)
    w_per_k = conductance_w_per_k(*composite_curves(streams, targets))
    return SweepRow(
        **dict(_utilities(targets, dt_min_k)),
        ua_kw_per_k=w_per_k / 1e3,
        area_m2=w_per_k / (u_w_per_m2_k or UNKNOWN),
    )


def network_result(regions: Sequence[Region] | None, u_w_per_m2_k: float | None) -> NetworkResult:
    if regions is None:
        return NetworkResult()
    units = [
        _unit(unit, u_w_per_m2_k, n) for n, region in enumerate(regions) for unit in region.units
    ]
    areas = [unit.area_m2 or UNKNOWN for unit in units if unit.hot and unit.cold]
    return NetworkResult(
        network=units,
        unit_count=len(units),
        minimum_units=sum(region.minimum_units for region in regions),
        area_m2=None if u_w_per_m2_k is None else sum(areas),
        regions=[
            RegionRow(
                top_shifted_c=_celsius(region.top_k),
                bottom_shifted_c=_celsius(region.bottom_k),
                unit_count=len(region.units),
                minimum_units=region.minimum_units,
                used_fallback=region.used_fallback,
            )
            for region in regions
        ],
    )


def network_notes(regions: Sequence[Region]) -> list[str]:
    """Why the count of units is not the minimum."""
    notes = []
    for region in regions:
        extra = len(region.units) - region.minimum_units
        top_c, bottom_c = (round(_celsius(k), 1) for k in (region.top_k, region.bottom_k))
        place = f"From {top_c:g} to {bottom_c:g} °C shifted"
        count = f"{abs(extra)} unit{'s' * (abs(extra) != 1)}"
        if region.used_fallback:
            notes.append(
                f"{place}, the pinch design method could not finish, and the rest is matched "
                "slice by slice. That meets the targets, but with many small units."
            )
        elif extra > 0:
            notes.append(
                f"{place}, the design has {count} more than the minimum. That minimum ignores "
                "temperatures, and no smaller design was found that keeps the approach."
            )
        elif extra < 0:
            notes.append(
                f"{place}, the design has {count} fewer than the usual minimum, because some "
                "streams balance each other exactly."
            )
    return notes


def _celsius(temp_k: float) -> float:
    return round(temp_k - ZERO_CELSIUS_K, _DECIMALS)


def _tidy(value: float, digits: int = 12) -> float:
    return float(f"{value:z.{digits}g}")


def _kw(heat_w: float) -> float:
    return _tidy(round(heat_w / 1e3, _DECIMALS))


def _utilities(targets: EnergyTargets, dt_min_k: float | None) -> Utilities:
    return Utilities(
        dt_min_k=dt_min_k,
        hot_utility_kw=_kw(targets.hot_utility_w),
        cold_utility_kw=_kw(targets.cold_utility_w),
        recovered_kw=_kw(targets.recovered_w),
        pinch_shifted_c=list(map(_celsius, targets.pinches_k)),
        is_threshold=targets.is_threshold,
    )


def _stream(stream: Stream, dt_min_k: float) -> StreamRow:
    return StreamRow(
        name=stream.name,
        kind="hot" if stream.is_hot else "cold",
        supply_c=_celsius(stream.supply_k),
        target_c=_celsius(stream.target_k),
        cp_kw_per_k=_kw(stream.duty_w / stream.span_k) if stream.span_k else None,
        duty_kw=_kw(stream.duty_w),
        shift_k=abs(stream.shift_k(dt_min_k)),
    )


def _column_kw(heat_w: Column) -> list[float]:
    return list(map(_kw, heat_w.tolist()))


def _problem_table(targets: EnergyTargets) -> list[ShiftedInterval]:
    edges_c = list(map(_celsius, targets.edges_k.tolist()))
    columns = {
        "top_shifted_c": edges_c[:-1],
        "bottom_shifted_c": edges_c[1:],
        "hot_kw": _column_kw(targets.hot_w),
        "cold_kw": _column_kw(targets.cold_w),
        "deficit_kw": _column_kw(targets.cold_w - targets.hot_w),
        "unheated_out_kw": _column_kw(targets.cascade_w[1:] - targets.hot_utility_w),
        "heat_in_kw": _column_kw(targets.cascade_w[:-1]),
        "heat_out_kw": _column_kw(targets.cascade_w[1:]),
    }
    return [
        ShiftedInterval(**dict(zip(columns, row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    ]


def _curve(curve: CompositeCurve) -> CurvePoints:
    temps_c = list(map(_celsius, curve.temp_k.tolist()))
    return CurvePoints(heat_kw=_column_kw(curve.heat_w), temperature_c=temps_c)


def _unit(unit: Unit, u_w_per_m2_k: float | None, region: int) -> UnitRow:
    hot, cold = unit.hot, unit.cold
    mean_k = UNKNOWN  # a utility's temperatures are not given
    if unit.hot and unit.cold:
        ends_k = unit.hot.in_k - unit.cold.out_k, unit.hot.out_k - unit.cold.in_k
        mean_k = float(log_mean_difference_k(*(round(end_k, _DECIMALS) for end_k in ends_k)))
    return UnitRow(
        name=unit.name,
        duty_kw=_tidy(unit.duty_w / 1e3),
        hot=hot.stream.name if hot else None,
        hot_in_c=_celsius(hot.in_k) if hot else None,
        hot_out_c=_celsius(hot.out_k) if hot else None,
        hot_flow_share=_tidy(hot.flow_share, digits=9) if hot else None,
        cold=cold.stream.name if cold else None,
        cold_in_c=_celsius(cold.in_k) if cold else None,
        cold_out_c=_celsius(cold.out_k) if cold else None,
        cold_flow_share=_tidy(cold.flow_share, digits=9) if cold else None,
        region=region,
        lmtd_k=mean_k,
        area_m2=unit.duty_w / mean_k / (u_w_per_m2_k or UNKNOWN),
    )
