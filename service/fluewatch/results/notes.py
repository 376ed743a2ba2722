"""What a result lacks and what it assumes, in plain words."""

from collections.abc import Collection

from fluewatch.diagnosis.losses.figures import ASSUMED_FAN_PRESSURE_PA
from fluewatch.diagnosis.tuning import LEAST_HEALTHY_HOURS
from fluewatch.engine.periods import local_text
from fluewatch.engine.readings import ASSUMED_AMBIENT_K
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Furnace
from fluewatch.result import Result
from fluewatch.results.history import History
from fluewatch.text import percent

_STATED_VALUE_TOLERANCE = 0.05


class Missing(Result):
    signal: str
    why: str
    effect: str


def missing(furnace: Furnace, unknown_terms: Collection[str]) -> list[Missing]:
    """Each absent signal, or configured one that was mostly unknown, with what that costs."""
    signals, product = furnace.signals, furnace.product
    has_recuperator, has_flue = (
        furnace.has_recuperator,
        furnace.has_flue_temp or furnace.flue_temp_stand_in,
    )
    needs_temps = signals.product_flow and not product.heat_gain_j_per_kg
    no_air = "no flue gas, stack loss or excess air"
    no_product_heat = "no product heat, efficiency or furnace losses"
    lacking = {
        "fuels": (
            not (furnace.fuels or furnace.unmetered_fuel),
            "no heat or CO2, only the recuperators' effectiveness",
        ),
        "fuels[1].flow": (
            furnace.unmetered_fuel,
            "heats are only shares of the fuel, with no GJ, cost, CO2 or findings",
        ),
        "o2_stack": (
            furnace.unmetered_fuel and furnace.has_air_recuperator and not signals.o2_stack,
            "no leak from the O2 rise",
        ),
        "flue_temp_furnace": (not has_flue, "no flue gas heat, furnace losses or heat witness"),
        "air_flow": (
            not furnace.has_air_meter,
            "no balance as metered, and no oxygen witness" if signals.o2_furnace else no_air,
        ),
        "o2_furnace": (
            not signals.o2_furnace,
            "no balance with air from O2, and no oxygen witness",
        ),
        "air_temp_hot": (
            not furnace.has_hot_air_temp,
            "no air preheat, furnace losses or heat witness",
        ),
        "flue_temp_stack": (not furnace.has_stack_temp, "no stack loss, histogram or heat witness"),
        "product_flow": (
            not (signals.product_flow or furnace.heat_outputs),
            "no GJ/t, product heat, efficiency or furnace losses",
        ),
        "product_temp_in": (needs_temps and not signals.product_temp_in, no_product_heat),
        "product_temp_out": (needs_temps and not signals.product_temp_out, no_product_heat),
    }
    notes = [
        Missing(signal=key, why="not configured", effect=effect)
        for key, (lacks, effect) in lacking.items()
        if lacks
    ]
    has_gas = furnace.knows_air and has_recuperator
    has_gain = product.heat_gain_j_per_kg or (signals.product_temp_in and signals.product_temp_out)
    configured = {
        "product_kg": ("product_flow", signals.product_flow),
        "product": ("product_flow or its temperatures", signals.product_flow and has_gain),
        "air_preheat": ("air_temp_hot or air_temp_cold", has_gas and furnace.has_hot_air_temp),
        "stack": ("flue_temp_stack", has_gas and furnace.has_stack_temp),
        "regenerator_exhaust": (
            "a regenerator's exhaust",
            any(zone.beds for zone in furnace.zones),
        ),
        "unburnt_fuel": ("co_furnace", signals.co_furnace),
        "cooling": ("cooling", furnace.cooling),
        "fuel_sensible": ("a fuel's temperature", True),
    }
    return notes + [
        Missing(
            signal=name,
            why="unknown for most of the period",
            effect=f"no {term.replace('_kg', ' tonnage').replace('_', ' ')}, and no result that "
            "needs it",
        )
        for term, (name, is_configured) in configured.items()
        if is_configured and term in unknown_terms and "fuel" not in unknown_terms
    ]


def doubted_health(history: History) -> list[str]:
    diagnosis = history.diagnosis
    if not ((doubt := diagnosis.doubt) and history.furnace.healthy_periods):
        return []
    start, end = (local_text(time, history.zone) for time in doubt.period)
    chance = 100 * min(doubt.chance, 0.99)
    effect = (
        "It is not used as the baseline."
        if doubt.is_refused
        else "If it was one, only a change from it is found, so the leak's upper bound is wider."
    )
    return [
        f"The healthy period from {start} to {end} itself looks like a leak of up to "
        f"{percent(doubt.most_leak)} of the air, with a chance of {chance:.0f} %. "
        f"{effect} Measure O2 before and after the recuperator."
    ]


def assumptions(history: History) -> list[str]:
    furnace, signals, leak = history.furnace, history.furnace.signals, history.diagnosis.leak
    reference_c = furnace.reference_k - ZERO_CELSIUS_K
    applies = {
        f"Net heating value; sensible heat above {reference_c:.4g} °C; "
        + (
            "unburnt fuel is the measured CO." if signals.co_furnace else "complete combustion."
        ): True,
        "No recuperator: the air reaches the burners cold and the flue gas goes to the stack.": (
            not (furnace.has_recuperator or furnace.is_wholly_regenerative)
        ),
        f"Cold air is assumed to be {ASSUMED_AMBIENT_K - ZERO_CELSIUS_K:.0f} °C.": (
            not signals.air_temp_cold
        ),
        "With no fuel meter, every hour of firing counts alike in the shares, whatever its load.": (
            furnace.unmetered_fuel
        ),
        "Air is assumed to be dry.": not signals.air_humidity,
        "The product is carbon steel (EN 1993-1-2).": signals.product_temp_out
        and not (furnace.product.heat_gain_j_per_kg or furnace.product.specific_heat_j_per_kg_k),
        "Furnace losses include any cooling water.": signals.product_flow and not furnace.cooling,
        f"The leak is judged without a baseline, which needs {LEAST_HEALTHY_HOURS} steady hours "
        "in a healthy_period that has ended.": leak and not leak.has_baseline,
        f"The air fan is assumed to raise {ASSUMED_FAN_PRESSURE_PA / 100:.0f} mbar.": leak
        and leak.cost
        and not furnace.recuperator.fan_pressure_pa,
        "Part of this period was calculated with earlier settings; `fluewatch backfill` applies "
        "the current settings.": not all(span.is_current for span in history.ledger_settings),
    }
    notes = [note for note, is_true in applies.items() if is_true]
    fuels = filter(None, (*furnace.fuels, furnace.unmetered_fuel))
    return (
        notes
        + history.kept.assumptions
        + _equipment_notes(furnace)
        + [note for fuel in fuels if (note := _fuel_note(fuel))]
    )


def _equipment_notes(furnace: Furnace) -> list[str]:
    signals, path = furnace.signals, furnace.flue_path
    constants = [
        f"{furnace.label(place)} {s.value:g} {s.unit}"
        for place, s in furnace.all_signals()
        if s.value is not None and not place.endswith("heating_value")
    ]
    unshared = [r for r in path.recuperators if len(path.beside(r)) > 1 and not r.flue_share]
    split = "as the air" if all(map(path.air_meter, unshared)) else "equally"
    applies = {
        f"Constants are used in place of measurements: {'; '.join(constants)}.": constants
        and not furnace.is_constant,
        f"Recuperators side by side share the flue gas {split}; "
        "flue_share states another split.": unshared,
        "With no flue thermocouple, gas that does not pass the regenerators is assumed to leave "
        "at the first zone's temperature.": furnace.flue_temp_stand_in
        and furnace.zones[0].temperature,
        "The dilution air is not metered, so the flue gas is taken at its temperature "
        "after dilution.": signals.dilution_valve
        and furnace.is_flue_temp_diluted
        and not signals.dilution_air_flow,
        "The oxygen that scale takes up is not counted; "
        "product.scale_loss counts it.": furnace.zones
        and furnace.product.oxidation_j_per_kg
        and not furnace.product.scale_loss,
    }
    return [note for note, is_true in applies.items() if is_true]


def _fuel_note(settings: FuelSettings) -> str | None:
    stated, fuel = settings.heating_value, settings.analysed
    if settings.preset:
        return f"{settings.name}: a typical analysis, not this plant's."
    if stated is None:
        return None if fuel.gas else f"{settings.name}: heating value estimated, to about 2 %."
    if stated.value is None:
        return None
    excess = settings.nominal_heating_value_j / fuel.net_heating_value_j - 1
    if abs(excess) < _STATED_VALUE_TOLERANCE:
        return None
    return (
        f"{settings.name}: the stated heating value differs by {excess:+.0%} from that of its "
        "analysis. Check that it is "
        + ("net, not gross." if settings.net_heating_value else "gross, not net.")
    )
