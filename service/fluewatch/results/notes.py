"""What a result lacks and what it assumes, in plain words."""

from collections.abc import Collection

from fluewatch.diagnosis.baseline import LEAST_HEALTHY_HOURS
from fluewatch.diagnosis.leak import ASSUMED_FAN_PRESSURE_PA
from fluewatch.engine.readings import ASSUMED_AMBIENT_K
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.plant import units
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Furnace
from fluewatch.results.history import History
from fluewatch.results.result import Result

_STATED_VALUE_TOLERANCE = 0.05


class Missing(Result):
    signal: str
    why: str
    effect: str


def missing(furnace: Furnace, unknown_terms: Collection[str]) -> list[Missing]:
    """Each absent signal, or configured one that was mostly unknown, with what that costs."""
    signals, product = furnace.signals, furnace.product
    has_recuperator = signals.describe_recuperator
    needs_temps = signals.product_flow and not product.heat_gain_j_per_kg
    wanted = {
        "air_flow": (True, "no balance as metered, and no oxygen witness"),
        "o2_furnace": (True, "no balance with air from O2, and no oxygen witness"),
        "air_temp_hot": (has_recuperator, "no air preheat, furnace losses or heat witness"),
        "flue_temp_stack": (has_recuperator, "no stack loss, histogram or heat witness"),
        "product_flow": (True, "no GJ/t, product heat, efficiency or furnace losses"),
        "product_temp_in": (needs_temps, "no product heat, efficiency or furnace losses"),
        "product_temp_out": (needs_temps, "no product heat, efficiency or furnace losses"),
    }
    notes = [
        Missing(signal=key, why="not configured", effect=effect)
        for key, (is_wanted, effect) in wanted.items()
        if is_wanted and getattr(signals, key) is None
    ]
    has_gain = product.heat_gain_j_per_kg or (signals.product_temp_in and signals.product_temp_out)
    configured = {
        "product_kg": ("product_flow", signals.product_flow),
        "product": ("product_flow or its temperatures", signals.product_flow and has_gain),
        "air_preheat": ("air_temp_hot or air_temp_cold", signals.air_temp_hot),
        "stack": ("flue_temp_stack", signals.flue_temp_stack),
        "cooling": ("cooling", furnace.cooling),
        "fuel_sensible": ("a fuel's temperature", True),
    }
    return notes + [
        Missing(
            signal=name,
            why="unknown for most of the period",
            effect=f"no {term.replace('_kg', ' tonnage').replace('_', ' ')}, nor what needs it",
        )
        for term, (name, is_configured) in configured.items()
        if is_configured and term in unknown_terms and "fuel" not in unknown_terms
    ]


def assumptions(history: History) -> list[str]:
    furnace, signals, leak = history.furnace, history.furnace.signals, history.diagnosis.leak
    reference_c = furnace.reference_k - ZERO_CELSIUS_K
    applies = {
        f"Net heating value; sensible heat above {reference_c:.4g} °C; complete combustion.": True,
        "No recuperator: the air reaches the burners cold and the flue gas goes to the stack.": (
            not signals.describe_recuperator
        ),
        f"Cold air is taken as {ASSUMED_AMBIENT_K - ZERO_CELSIUS_K:.0f} °C.": (
            not signals.air_temp_cold
        ),
        "Air is taken as dry.": not signals.air_humidity,
        "The product is carbon steel (EN 1993-1-2).": signals.product_temp_out
        and not (furnace.product.heat_gain_j_per_kg or furnace.product.specific_heat_j_per_kg_k),
        "Furnace losses include any cooling water.": signals.product_flow and not furnace.cooling,
        f"The leak is judged without a baseline, which needs {LEAST_HEALTHY_HOURS} steady hours "
        "in a healthy_period that has ended.": leak and not leak.has_baseline,
        "The healthy_period itself looks like a leak, and only changes from it are reported. "
        "Remove it to see the whole leak.": history.diagnosis.has_doubtful_baseline,
        f"The air fan is taken to raise {ASSUMED_FAN_PRESSURE_PA / 100:.0f} mbar.": leak
        and leak.cost
        and not furnace.recuperator.fan_pressure_pa,
        "Part of this period was worked out with earlier settings; `fluewatch backfill` applies "
        "the present ones.": not all(span.is_current for span in history.ledger_settings),
    }
    notes = [note for note, is_true in applies.items() if is_true]
    return notes + [note for fuel in furnace.fuels if (note := _fuel_note(fuel))]


def _fuel_note(settings: FuelSettings) -> str | None:
    stated, fuel = settings.net_heating_value, settings.analysed
    if settings.preset:
        return f"{settings.name}: a typical analysis, not this plant's."
    if stated is None:
        return None if fuel.gas else f"{settings.name}: heating value estimated, to about 2 %."
    if stated.value is None:
        return None
    per_unit = fuel.gas.mass_kg if fuel.gas and stated.measure is units.ENERGY_PER_MASS else 1.0
    excess = stated.conversion.to_si(stated.value) * per_unit / fuel.net_heating_value_j - 1
    if abs(excess) < _STATED_VALUE_TOLERANCE:
        return None
    return (
        f"{settings.name}: the stated heating value differs by {excess:+.0%} from that of its "
        "analysis. Check that it is net, not gross."
    )
