"""Each furnace's metrics, in base units. What is unknown is left out, never exported as zero."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.faults.causes import CAUSES
from fluewatch.engine.clock import DAY
from fluewatch.outputs.fuel_metrics import FuelMetrics, Sample
from fluewatch.outputs.loss_figures import BOUNDS, loss_estimates
from fluewatch.outputs.metric_table import FURNACE_METRICS, family
from fluewatch.outputs.now_outputs import SEVERITY, Presents, limit_alerts, now_samples
from fluewatch.outputs.output import as_extra
from fluewatch.outputs.points import loss_tags
from fluewatch.outputs.wear_figures import WearTotals
from fluewatch.physics.terms import Term
from fluewatch.results.equipment import WholeBalance
from fluewatch.results.figures import FIGURES, G_PER_KG, J_PER_GJ, S_PER_H, ratio
from fluewatch.results.losses import daily_cost
from fluewatch.results.monitor import Monitor, Status

_COUNTER_OF = {
    "product_kg": ("product_grams_total", G_PER_KG),
    "co2_kg": ("co2_grams_total", G_PER_KG),
    "firing_s": ("firing_seconds_total", 1.0),
    "known_s": ("known_seconds_total", 1.0),
}


class FurnaceCollector(Collector):
    def __init__(self, monitor: Monitor, presents: Presents | None = None) -> None:
        self._monitor, self._fuel = monitor, FuelMetrics(monitor)
        self._wear = WearTotals()
        self._presents = presents or Presents(monitor)

    def collect(self) -> Iterator[Metric]:
        families = {name: family(name) for name in FURNACE_METRICS}
        for furnace in self._monitor.plant.furnaces:
            status = self._monitor.status(furnace)
            now = self._presents.now(furnace, status)
            wear = []
            with as_extra("the wear", furnace):
                wear = [*self._wear.samples(furnace, status, self._monitor.plant.zone)]
            for name, labels, value in (
                *self._samples(status),
                *self._fuel.samples(furnace, status),
                *wear,
                *(now_samples(now) if now else ()),
            ):
                if value is not None and math.isfinite(value):
                    labels = {"furnace": furnace} | labels
                    families[name].add_sample(f"fluewatch_{name}", labels, value)
        return (each for each in families.values() if each.samples)

    def _samples(self, status: Status) -> Iterator[Sample]:
        yield from _totals(status)
        if status.known_until:
            yield "data_age_seconds", {}, (datetime.now(UTC) - status.known_until).total_seconds()
        yield "history_judged_ratio", {}, status.judged_share
        yield "firing", {}, status.is_firing
        for fault in status.data_faults:
            yield "data_fault", {"tag": fault.tag, "reason": fault.reason}, 1
        if status.last_hour:
            yield from _last_hour(status.last_hour)
        if diagnosis := status.diagnosis:
            yield from finding_samples(status)
            yield from _detectability(diagnosis)
            yield from _leak(diagnosis)
            yield from _losses(diagnosis)


def _totals(status: Status) -> Iterator[Sample]:
    yield "poll_failures_total", {}, status.failed_polls
    for key, total in status.counters.items():
        if key in list(Term):
            yield "energy_joules_total", {"term": key}, total
        elif key in _COUNTER_OF:
            name, scale = _COUNTER_OF[key]
            yield name, {}, total * scale


def _last_hour(hour: WholeBalance) -> Iterator[Sample]:
    if hour.product_t == 0:  # as with the heats, the rate is zero also if nothing was fired
        hour = hour.model_copy(update={"throughput_t_per_h": 0.0})
    for key, figure in FIGURES.items():
        if figure.metric and (value := getattr(hour, key)) is not None:
            yield figure.metric, {}, value * figure.si_per_unit * figure.metric_per_si
    firing_s = (hour.firing_hours or 0) * S_PER_H
    for term, heat_gj in hour.energy_gj.items():
        yield "heat_watts", {"term": term}, heat_gj and ratio(heat_gj * J_PER_GJ, firing_s)
    for zone in hour.zones:
        label, fuel_gj = {"zone": zone.name}, zone.fuel_gj
        yield (
            "zone_fuel_watts",
            label,
            fuel_gj and ratio(fuel_gj * J_PER_GJ, (zone.known_hours or 0) * S_PER_H),
        )
        yield "zone_air_ratio", label, zone.air_ratio
        yield "zone_temperature_celsius", label, zone.temperature_c
    for each in hour.recuperators:
        label = {"recuperator": each.name}
        yield "each_recuperator_effectiveness_ratio", label, each.effectiveness
        yield (
            "each_recuperator_error_ratio",
            label,
            each.error_gj and ratio(each.error_gj, each.given_gj or 0),
        )


def finding_samples(status: Status) -> Iterator[Sample]:
    """Zeros too: the alert rules tell a finding that has ended from one that is out of sight."""
    if not status.diagnosis:
        return
    worst = dict.fromkeys(CAUSES, 0)
    silenced: dict[str, bool] = {}
    for finding, each in status.standing(datetime.now(UTC)):
        cause, severity = finding.causes[0], SEVERITY[finding.severity]
        worst[cause] = max(worst.get(cause, 0), severity)
        silenced[cause] = silenced.get(cause, True) and each.is_silenced
        labels = {"id": each.id, "cause": cause, "place": finding.where or ""}
        yield "finding_active", labels, severity
    yield from limit_alerts(status)
    yield from (("finding_severity", {"cause": c}, severity) for c, severity in worst.items())
    yield from (("finding_silenced", {"cause": c}, silenced.get(c, False)) for c in CAUSES)


def _detectability(diagnosis: Diagnosis) -> Iterator[Sample]:
    since = diagnosis.end - DAY
    seen, fired = diagnosis.detectability(since), diagnosis.hours_between(since, diagnosis.end)
    yield "smallest_leak_ratio", {}, seen.smallest_leak
    if diagnosis.furnace.has_air_recuperator:
        yield "leak_check_blind", {}, len(fired) > 0 and not seen.checked_hours


def _losses(diagnosis: Diagnosis) -> Iterator[Sample]:
    for name, loss in diagnosis.losses.items():
        for figure, labels, values in loss_estimates(loss):
            for bound, value in zip(BOUNDS, values, strict=True):
                yield figure.metric, loss_tags(name) | labels | {"bound": bound}, value


def _leak(diagnosis: Diagnosis) -> Iterator[Sample]:
    if not (leak := diagnosis.leak):
        return
    yield "leak_ratio", {}, leak.fraction
    yield "leak_low_ratio", {}, leak.low
    yield "leak_high_ratio", {}, leak.high
    yield "leak_limit_ratio", {}, diagnosis.furnace.recuperator.leak_limit
    yield "leak_timestamp_seconds", {}, leak.as_of.timestamp()
    for witness, share in leak.witnesses.items():
        yield "leak_witness_ratio", {"witness": witness}, share
    if reached := leak.reaches_limit[0]:
        yield "leak_limit_timestamp_seconds", {}, reached.timestamp()
    if leak.cost:
        yield "leak_fuel_watts", {}, leak.cost.fuel_w
        yield "leak_fan_watts", {}, leak.cost.fan_w
    if leak.cost and (cost_per_day := daily_cost(leak.cost, leak.furnace)).money is not None:
        currency = {"currency": cost_per_day.currency or ""}
        yield "leak_cost_per_second", currency, cost_per_day.money / DAY.total_seconds()
