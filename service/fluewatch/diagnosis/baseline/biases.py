"""How wrong sound instruments ordinarily are, and what else a sound furnace hides."""

from dataclasses import dataclass

from fluewatch.diagnosis.instruments import Instruments
from fluewatch.physics.layout import Named
from fluewatch.physics.numeric import Z_95
from fluewatch.physics.quantities import VALVES
from fluewatch.plant import uncertainty

# Meters of one gas share their correction for its density, and so its error.
SHARED_ERROR = {
    "air_meter": Named("air_meter"),
    "zone_air_meter": Named("zone_air_meter"),
    **dict.fromkeys(("fuel_meter", "main_fuel_meter", "zone_fuel_meter"), Named("fuel_meter")),
}
_UNCERTAINTY = {
    **dict.fromkeys((*SHARED_ERROR, "fan_power"), uncertainty.FLOW),
    **dict.fromkeys(("o2_furnace", "o2_stack"), uncertainty.O2),
    "fuel": uncertainty.HEATING_VALUE,
    "flue_temp_furnace": uncertainty.FURNACE_FLUE_K,
    "flue_temp_stack": uncertainty.STACK_K,
    "air_temp_hot": uncertainty.HOT_AIR_K,
    "air_temp_cold": uncertainty.COLD_AIR_K,
}


@dataclass(frozen=True)
class Bias:
    """An error that a sound furnace has too. All but `mean` are standard deviations."""

    spread: float
    drift_per_year: float = 0.0  # since the baseline
    drift_at_once: float = 0.0
    wander: float = 0.0  # over some hours; assumed until a baseline shows the real scatter
    mean: float = 0.0
    is_positive: bool = False  # cut off at zero


def biases(instruments: Instruments) -> dict[Named, Bias]:
    furnace, signals = instruments.furnace, instruments.furnace.signals
    found = {}
    for error in (Named("fuel"), *instruments.signals):
        own = instruments.signals.get(error, ())
        spread = uncertainty.half_width(own, _UNCERTAINTY[error.kind]) / Z_95
        found[error] = Bias(spread, 0.8 * spread, 0.15 * spread, 0.25 * spread)
    if not signals.air_temp_cold:
        found[Named("air_temp_cold")] = Bias(8.0, 12.0, 4.0)
    has_scale = signals.product_flow and not furnace.product.scale_loss
    others = {
        "fuel": Bias(
            found[Named("fuel")].spread, found[Named("fuel")].drift_per_year, 0.004, 0.003
        ),
        "humidity": Bias(1e-4) if signals.air_humidity else Bias(0.005, 0.012, 0.002),
        "ingress": Bias(0.008, 0.01, 0.002, 0.008, mean=0.012),
        "scale_oxygen": Bias(0.004, 0.002, mean=0.005) if has_scale else Bias(0.003),
        # A flue thermocouple sees the cooler tubes: it reads low by this share of the difference.
        "radiation": Bias(0.045, 0.005, mean=0.035),
        "product": Bias(0.10, 0.01),
        "losses": Bias(0.01, 0.03, 0.008),
    }
    if any(zone.beds for zone in furnace.zones):
        others["exhaust"] = Bias(0.05, 0.02, 0.003, 0.005)
    for side in VALVES:
        # The flow of a valve, as a share of the usual air, is a parabola in its position.
        if getattr(signals, f"{side}_valve") and not getattr(signals, f"{side}_air_flow"):
            others[f"{side}_valve"] = Bias(0.3, 0.05, 0.01, 0.02, mean=0.15)
            others[f"{side}_valve_squared"] = Bias(0.4, 0.05, 0.02)
    found |= {Named(kind): bias for kind, bias in others.items()}
    for each in instruments.exchangers:
        found[Named("casing", each.where)] = Bias(0.006, 0.003)
        found[Named("fouling", each.where)] = Bias(0.01, 0.07, 0.012)  # soot gathers all year
        if each.flue_share < 1:
            found[Named("flue_split", each.where)] = Bias(0.1, 0.015, 0.004, 0.01)
            found[Named("air_split", each.where)] = Bias(0.05, 0.01, 0.003)
    return found


def biases_of_a_balance(instruments: Instruments) -> dict[Named, Bias]:
    """Those that move its terms. Some have one sign, which makes an interval lopsided."""
    furnace, usual = instruments.furnace, biases(instruments)
    outputs = [furnace.signals.product_flow, *(each.flow for each in furnace.heat_outputs)]
    fuel_meters = [usual[each].spread for each in usual if each.kind.endswith("fuel_meter")]
    others = {
        # Thermocouples in front of recuperators read 20 to 70 K low.
        "radiation": Bias(0.11, is_positive=True) if furnace.has_recuperator else None,
        "ingress": Bias(0.03, wander=0.008, is_positive=True),
        # Oxygen that the probe does not see: scale takes it, or air from the doors passes by.
        "scale_oxygen": Bias(0.022, is_positive=True),
        "humidity": None if furnace.signals.air_humidity else Bias(0.012, is_positive=True),
        # The errors that meters share.
        "fuel_meter": usual.get(Named("fuel_meter"), Bias(min(fuel_meters, default=0.0))),
        "zone_air_meter": Bias(0.01) if furnace.zone_meters else None,
        "air_meter": usual.get(Named("air_meter"), Bias(0.01) if furnace.cold_meters else None),
        "product": Bias(uncertainty.half_width(outputs, uncertainty.FLOW) / Z_95),
        "product_heat": Bias(uncertainty.PRODUCT_HEAT / Z_95),
        "cooling": Bias(
            uncertainty.half_width((c.flow for c in furnace.cooling), uncertainty.FLOW) / Z_95
        ),
        "exhaust_heat": Bias(uncertainty.EXHAUST_HEAT / Z_95),
    }
    found = {
        error: bias
        for error, bias in usual.items()
        if str(error) not in others and error.kind not in ("losses", "fouling", "fan_power")
    }
    # A casing and its ducts may lose some per cent more than is stated.
    found |= {error: Bias(0.03, mean=0.02) for error in found if error.kind == "casing"}
    return found | {Named(kind): bias for kind, bias in others.items() if bias and bias.spread}
