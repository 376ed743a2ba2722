"""Seeded, rough furnaces of every shape, with faults planted in them."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.physics.numeric import Z_95, Column
from fluewatch.plant import uncertainty
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.results.analysis import read_history
from fluewatch.simulator.instruments import simulated_source
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import TWINS, ZONES, Layout, Planted, Scenario, random_bias

INSTRUMENTS: dict[Layout, str] = {
    "cold": "Cold meter, O2",
    "zones": "Zone meters, O2, fan power",
    "full": "Cold and zone meters, two O2 probes, fan power",
    "twin": "Two recuperators side by side, each with a meter",
    "gas": "Air and gas recuperators in series",
    "regen": "Zone meters, one regenerative zone",
    "bare": "Zone meters and thermocouples only",
}
HEALTHY = 7 * DAY
# Each fault's range of sizes. Look-alikes have the sign that copies a leak.
SIZES = {
    "leak": (0.05, 0.25),
    "ingress": (0.08, 0.2),
    "fouling": (0.2, 0.5),
    "o2_furnace": (-0.015, -0.007),
    "air_meter": (0.05, 0.15),
    "zone_air_meter": (0.12, 0.2),
    "zone_fuel_meter": (0.12, 0.2),
    "fuel": (0.05, 0.12),
    "flue_temp_stack": (-60, -25),
    "flue_temp_furnace": (35, 70),
    "air_temp_hot": (-60, -25),
    "bleed": (0.06, 0.2),
    "dilution": (0.06, 0.2),
    "fuel_leak": (0.04, 0.12),
}
# Changes that are no fault: a cleaned recuperator, and new set points.
PRACTICES = {
    "fouling": (-0.35, -0.15),
    "hotter": (-60, 60),
    "starvation": (-0.1, -0.04),
    "header": (-0.25, 0.2),
    "walls": (-0.3, -0.1),
}
STATED_UNCERTAINTY = {
    **dict.fromkeys(("air_meter", "fuel_meter"), uncertainty.FLOW),
    **dict.fromkeys(("o2_furnace", "o2_stack"), uncertainty.O2),
    "fuel": uncertainty.HEATING_VALUE,
    "flue_temp_furnace": uncertainty.FURNACE_FLUE_K,
    "flue_temp_stack": uncertainty.STACK_K,
    "air_temp_hot": uncertainty.HOT_AIR_K,
}
CREEP_PER_YEAR = 0.10


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    hours: pl.DataFrame  # the ledger
    daily_leaks: Column  # the truth, weighted by the air; unknown on a day with a stop
    energy_j: dict[str, float]  # the true terms

    @property
    def true_leak(self) -> float:
        return float(self.daily_leaks[-1])

    def diagnosis(self, healthy: timedelta | None = HEALTHY) -> Diagnosis:
        text = furnace_table(self.scenario, healthy=healthy)
        furnace = parse_toml(Plant, text, Path()).furnaces["f1"]
        end = self.scenario.start + self.scenario.duration
        return Diagnosis.of(
            furnace, lambda a, b: self.hours.filter(pl.col("start").is_between(a, b, "left")), end
        )

    @property
    def onset(self) -> datetime:
        return self.scenario.start + self.scenario.faults[0].onset


def faults_of(layout: Layout) -> list[str]:
    has = {
        "o2_furnace": layout != "bare",
        "air_meter": layout in ("cold", "full", "twin", "gas"),
        "zone_air_meter": layout != "cold",
        "zone_fuel_meter": layout != "cold",
        "fuel_leak": layout == "gas",
    }
    return [kind for kind in SIZES if has.get(kind, True)]


def random_furnace(seed: int, layout: Layout) -> Scenario:
    """The diagnosis assumes a usual value for some constants, so these are drawn too."""
    rng, shared = np.random.default_rng(seed), np.random.default_rng([seed, 3])
    return Scenario(
        seed,
        start=datetime(2025, 1, 1, tzinfo=UTC) + int(rng.integers(365)) * DAY,
        duration=12 * DAY,
        step=timedelta(minutes=5),
        fuel=str(rng.choice(["natural_gas", "coke_oven_gas", "converter_gas"])),
        capacity_t_per_h=rng.uniform(80, 250),
        recuperator_ntu=rng.uniform(1.0, 1.8),
        ntu_flow_exponent=shared.uniform(-0.45, -0.2),
        casing_loss=shared.uniform(0.003, 0.025),
        fuel_leak_heat=shared.uniform(0.8, 2.0),
        o2_basis="wet" if rng.random() < 0.5 else "dry",
        leak_place=rng.random(),
        low_load_growth=(rng.uniform(0, 0.7), rng.uniform(0, 1)),
        bias=random_bias(rng),
        drift=0.5,
        layout=layout,
        roughness=rng.uniform(0.7, 1.4),
        bleed_tendency=rng.random() ** 2,
    )


def faulty(seed: int, layout: Layout, *kinds: str, size: float | None = None) -> Scenario:
    """With a stated size the fault is a step; else half are ramps of two days."""
    rng = np.random.default_rng([seed, 1])
    onset = HEALTHY + timedelta(days=rng.uniform(0.5, 1.5))
    ramp = 2 * DAY * (size is None and rng.random() < 0.5)

    def planted(kind: str) -> Planted:
        where = None
        if kind.startswith("zone"):
            where = str(rng.choice(ZONES))
        elif kind == "fuel_leak":
            where = "gas"
        elif layout == "twin" and (kind in ("leak", "fouling", "air_meter") or "temp" in kind):
            where = str(rng.choice(TWINS))
        return Planted(kind, size or rng.uniform(*SIZES[kind]), onset, ramp, where=where)

    return replace(random_furnace(seed, layout), faults=tuple(map(planted, kinds)))


def erring_as_stated(seed: int, layout: Layout) -> Scenario:
    """Its instruments are out by what the plant file assumes by default. Every other one leaks."""
    rng = np.random.default_rng([seed, 6])
    furnace = faulty(seed, layout, *["leak"] * (seed % 2))
    errors = {name: rng.normal(0, each / Z_95) for name, each in STATED_UNCERTAINTY.items()}
    return replace(furnace, bias={**furnace.bias, **errors})


def healthy_year(seed: int, layout: Layout) -> Scenario:
    rng = np.random.default_rng([seed, 1])
    stops = tuple((week * 7 * DAY, rng.uniform(6, 60) * HOUR) for week in range(2, 52, 2))
    year = {"duration": 365 * DAY + HEALTHY, "step": timedelta(minutes=10), "shutdowns": stops}
    return replace(random_furnace(seed, layout), **year)


def changed_practice(seed: int, layout: Layout, kind: str) -> Scenario:
    rng = np.random.default_rng([seed, 1])
    size, onset = rng.uniform(*PRACTICES[kind]), HEALTHY + rng.uniform(0.5, 3) * DAY
    places = TWINS if layout == "twin" and kind == "fouling" else [None]
    changes = tuple(Planted(kind, size, onset, where=where) for where in places)
    return replace(random_furnace(seed, layout), duration=20 * DAY, faults=changes)


def slowly(seed: int, layout: Layout, kind: str, size: float, quickening: float = 1.0) -> Scenario:
    """A healthy year's furnace with a fault that would reach this size in 300 days."""
    (fault,) = faulty(seed, layout, kind, size=size).faults
    onset = HEALTHY + np.random.default_rng([seed, 4]).uniform(2, 40) * DAY
    fault = replace(fault, onset=onset, ramp=300 * DAY, quickening=quickening)
    return replace(healthy_year(seed, layout), duration=300 * DAY, faults=(fault,))


def creeping(seed: int, layout: Layout) -> Scenario:
    return slowly(seed, layout, "leak", CREEP_PER_YEAR * 300 / 365)


def quickening(seed: int, layout: Layout) -> Scenario:
    rng = np.random.default_rng([seed, 5])
    return slowly(seed, layout, "leak", rng.uniform(0.15, 0.4), rng.uniform(1.5, 3))


def drifting(seed: int, layout: Layout) -> Scenario:
    """An instrument drifts, in the direction that copies a leak."""
    rng = np.random.default_rng([seed, 5])
    kinds = [k for k in faults_of(layout) if k in ("o2_furnace", "air_meter") or "temp" in k]
    kind = str(rng.choice(kinds))
    return slowly(seed, layout, kind, rng.uniform(*SIZES[kind]))


def late_leak(seed: int, layout: Layout) -> Scenario:
    """A sudden leak of 10 %, when the healthy period is more than half a year old."""
    (fault,) = faulty(seed, layout, "leak", size=0.1).faults
    late = (replace(fault, onset=fault.onset + 194 * DAY),)
    return replace(healthy_year(seed, layout), duration=208 * DAY, faults=late)


def simulate(scenario: Scenario) -> Run:
    truth = simulate_process(scenario)
    plant = parse_toml(Plant, furnace_table(scenario), Path())
    history = read_history(plant, "f1", simulated_source(scenario, truth))
    leak, air, fuel = (
        each[:-1].reshape(-1, DAY // scenario.step)
        for each in (truth.leak, truth.fan_air_mol_per_s, truth.fuel_mol_per_s)
    )
    daily = np.where(fuel.all(axis=1), np.average(leak, axis=1, weights=air), np.nan)
    step_s = scenario.step.total_seconds()
    energy_j = {term: float(np.sum(w[:-1])) * step_s for term, w in truth.heat_w.items()}
    return Run(scenario, history.ledger.windows, daily, energy_j)
