"""What can go wrong, and how wrong sound instruments ordinarily are.

To add a cause: let `witnesses.residuals` allow for it as an error, list it in `FAULTS`, and give
it words in `wording`. Its signature, and the tests against every other cause, follow from that.
"""

from dataclasses import dataclass

from fluewatch.plant.furnace import Furnace
from fluewatch.plant.signals import Signal

LEAK = "recuperator_leak"
FOULING = "fouling"
STARVATION = "air_starvation"
UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class Fault:
    error: str  # its name in `witnesses.residuals`
    cause: str | None  # None: allowed for, but never reported
    least: float  # anything smaller is ordinary drift
    usual: float  # the standard deviation of its size
    odds: float  # against a sound furnace, before any evidence
    either_sign: bool = True
    needs: str | None = None  # a signal without which it cannot occur or be seen
    # A hole passes much the same flow at any load, so its share grows as the load falls: as
    # about this power of 1 / load, give or take as much again.
    low_load_growth: float = 0.0


FAULTS = (
    Fault("leak", LEAK, 0.015, 0.15, 0.01, either_sign=False, low_load_growth=0.3),
    Fault("ingress", "air_ingress", 0.025, 0.12, 0.02, either_sign=False, low_load_growth=0.7),
    Fault("fouling", FOULING, 0.05, 0.3, 0.04, either_sign=False, needs="air_temp_hot"),
    Fault("o2_furnace", "o2_probe", 0.004, 0.015, 0.005, needs="o2_furnace"),
    # The stack probe sits in cooler gas, and ages more slowly.
    Fault("o2_stack", "o2_probe", 0.004, 0.010, 0.001, needs="o2_stack"),
    Fault("air_meter", "air_meter", 0.025, 0.10, 0.005, needs="air_flow"),
    Fault("fuel", "fuel_quality", 0.025, 0.08, 0.004),
    Fault("fuel_meter", "fuel_quality", 0.025, 0.08, 0.002),
    Fault("flue_temp_stack", "thermocouple", 10.0, 45.0, 0.002, needs="flue_temp_stack"),
    Fault("flue_temp_furnace", "thermocouple", 12.0, 45.0, 0.002),
    Fault("air_temp_hot", "thermocouple", 10.0, 45.0, 0.002, needs="air_temp_hot"),
    # Most furnaces that have these also have a tag for them, so they are unlikely at the outset.
    Fault("bleed", "hot_air_bleed", 0.02, 0.18, 0.00003, either_sign=False, needs="air_temp_hot"),
    Fault("dilution", "dilution_air", 0.02, 0.18, 0.00005, either_sign=False, needs="air_temp_hot"),
    Fault("losses", None, 0.02, 0.08, 0.02),
)
UNEXPLAINED_ODDS = 1e-5


def possible_faults(furnace: Furnace) -> list[Fault]:
    signals = furnace.signals
    ruled_out = {
        "leak": not furnace.has_recuperator,
        "bleed": signals.bleed_air_flow or signals.bleed_valve,
        "dilution": signals.dilution_air_flow or signals.dilution_valve,
    }
    return [
        fault
        for fault in FAULTS
        if not ruled_out.get(fault.error) and (not fault.needs or getattr(signals, fault.needs))
    ]


@dataclass(frozen=True)
class Bias:
    """An error that a sound furnace has too, as standard deviations."""

    spread: float
    drift_per_year: float = 0.0  # since the healthy period
    drift_at_once: float = 0.0


def _instrument(*signals: Signal | None, default: float) -> Bias:
    """From the stated or default 95 % half-width."""
    stated = [width for signal in signals if signal and (width := signal.uncertainty_si())]
    spread = (max(stated) if stated else default) / 1.96
    return Bias(spread, drift_per_year=0.6 * spread, drift_at_once=0.15 * spread)


def biases(furnace: Furnace) -> dict[str, Bias]:
    signals = furnace.signals
    return {
        "air_meter": _instrument(signals.air_flow, default=0.02),
        "fuel_meter": _instrument(*(fuel.flow for fuel in furnace.fuels), default=0.02),
        "fuel": _instrument(*(fuel.net_heating_value for fuel in furnace.fuels), default=0.01),
        "o2_furnace": _instrument(signals.o2_furnace, default=0.003),
        "o2_stack": _instrument(signals.o2_stack, default=0.003),
        "flue_temp_furnace": _instrument(signals.flue_temp_furnace, default=9.0),
        "flue_temp_stack": _instrument(signals.flue_temp_stack, default=7.0),
        "air_temp_hot": _instrument(signals.air_temp_hot, default=7.0),
        "air_temp_cold": _instrument(signals.air_temp_cold, default=2.0)
        if signals.air_temp_cold
        else Bias(8.0, 12.0, 4.0),
        "humidity": Bias(1e-4) if signals.air_humidity else Bias(0.006, 0.012, 0.002),
        "casing": Bias(0.006, 0.003),
        # The shapes of a sound furnace's load curves, which only a healthy period can tell.
        "oxygen_by_load": Bias(0.02),
        "heat_by_load": Bias(0.04),
        "o2_rise_by_load": Bias(0.02),
        "losses": Bias(0.5, 0.02, 0.008),
        "losses_by_temp": Bias(0.02),
        "product": Bias(0.10, 0.01),
        "ntu": Bias(2.0, 0.03, 0.012),
        "ntu_by_flow": Bias(0.3),
        "ntu_by_load": Bias(0.1),
        "ntu_by_bleed": Bias(1.0),
        "ntu_by_dilution": Bias(1.5),
    }
