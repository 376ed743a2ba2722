"""From aligned tags and constants to the readings that the physics takes."""

from collections.abc import Callable, Mapping

from fluewatch.engine.feed import Channel
from fluewatch.physics import steam
from fluewatch.physics.flows import Firing, Oxygen, Readings
from fluewatch.physics.gases import DRY_AIR, WATER_VAPOUR, air_kg_per_mol
from fluewatch.physics.numeric import ATMOSPHERE_PA, UNKNOWN, ZERO_CELSIUS_K, Value, carried, where
from fluewatch.physics.steel import steel_enthalpy_j_per_kg
from fluewatch.plant import units
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Cooling, Furnace
from fluewatch.plant.signals import AirFlow, OxygenShare, Signal

ASSUMED_AMBIENT_K = ZERO_CELSIUS_K + 20
_WATER_KG_PER_M3 = 998.0
_WETTEST_AIR_FRACTION = 0.15  # saturated at 54 °C; more means that the wrong temperature is used

Reader = Callable[[Signal | None], Value]


def signal_reader(tags: Mapping[Channel, Value]) -> Reader:
    """Gives each signal in SI: unknown if it is not configured, or if any of its tags is."""

    def read(signal: Signal | None) -> Value:
        if signal is None:
            return UNKNOWN
        if signal.value is not None:
            return signal.conversion.to_si(signal.value)
        first, *others = (values for channel, values in tags.items() if channel.signal is signal)
        total = sum(others, first)
        return total / (1 + len(others)) if others and not signal.adds_up else total

    return read


def readings_of(furnace: Furnace, read: Reader) -> Readings:
    signals = furnace.signals
    flue_k = read(signals.flue_temp_furnace)
    cold_k = read(signals.air_temp_cold) if signals.air_temp_cold else ASSUMED_AMBIENT_K
    water = _air_water_fraction(furnace, read, cold_k)
    has_recuperator = signals.describe_recuperator

    def air_mol_per_s(flow: AirFlow | None, otherwise: float) -> Value:
        if flow is None:
            return otherwise
        return read(flow) / air_kg_per_mol(water) if flow.measure is units.MASS_FLOW else read(flow)

    def oxygen(probe: OxygenShare | None) -> Oxygen:
        return Oxygen(read(probe), probe.basis) if probe else Oxygen()

    steam_flow = signals.atomizing_steam_flow
    cooling_w = [_cooling_w(circuit, read) for circuit in furnace.cooling]
    return Readings(
        reference_k=furnace.reference_k,
        firings=[_firing(fuel, read) for fuel in furnace.fuels],
        flue_temp_furnace_k=flue_k,
        flue_temp_stack_k=read(signals.flue_temp_stack) if has_recuperator else flue_k,
        air_temp_hot_k=read(signals.air_temp_hot) if has_recuperator else cold_k,
        air_temp_cold_k=cold_k,
        metered_air_mol_per_s=air_mol_per_s(signals.air_flow, UNKNOWN),
        o2_furnace=oxygen(signals.o2_furnace),
        o2_stack=oxygen(signals.o2_stack),
        air_water_fraction=water,
        bleed_air_mol_per_s=air_mol_per_s(signals.bleed_air_flow, 0.0),
        dilution_air_mol_per_s=air_mol_per_s(signals.dilution_air_flow, 0.0),
        atomizing_steam_kg_per_s=read(steam_flow) if steam_flow else 0.0,
        atomizing_steam_temp_k=read(signals.atomizing_steam_temp),
        product_kg_per_s=read(signals.product_flow),
        product_gain_j_per_kg=_product_gain_j_per_kg(furnace, read),
        oxidation_j_per_kg=furnace.product.oxidation_j_per_kg or UNKNOWN,
        cooling_w=sum(cooling_w) if cooling_w else UNKNOWN,
    )


def _firing(settings: FuelSettings, read: Reader) -> Firing:
    fuel, stated, strength = settings.analysed, settings.net_heating_value, None
    kg_per_unit = fuel.gas.mass_kg if fuel.gas else 1.0
    heating_value_j: Value = fuel.net_heating_value_j
    if stated is not None:
        by_mass = stated.measure is units.ENERGY_PER_MASS
        heating_value_j = read(stated) * (kg_per_unit if by_mass else 1.0)
        if stated.value is not None and settings.preset is None:
            # The plant's own analysis fixes the air demand, whatever heating value goes with it.
            fuel = fuel.with_heating_value(float(heating_value_j))
        else:
            strength = heating_value_j / fuel.net_heating_value_j

    flow, measure = read(settings.flow), settings.flow.measure
    if measure is units.POWER:
        flow = carried(flow, 1 / heating_value_j)
    elif measure is units.VOLUME_FLOW:
        flow = flow * (settings.density_kg_per_m3 or UNKNOWN)
    elif measure is units.MASS_FLOW:
        flow = flow / kg_per_unit
    temp_k = read(settings.temperature) if settings.temperature else None
    return Firing(settings.name, fuel, flow, temp_k, strength)


def _air_water_fraction(furnace: Furnace, read: Reader, cold_k: Value) -> Value:
    humidity = furnace.signals.air_humidity
    if humidity is None:
        return 0.0
    if humidity.is_relative:
        fraction = read(humidity) * steam.vapour_pressure_pa(cold_k) / ATMOSPHERE_PA
    else:
        per_dry_mol = read(humidity) * DRY_AIR.mass_kg / WATER_VAPOUR.mass_kg
        fraction = per_dry_mol / (1 + per_dry_mol)
    return where(fraction <= _WETTEST_AIR_FRACTION, fraction, UNKNOWN)


def _product_gain_j_per_kg(furnace: Furnace, read: Reader) -> Value:
    product, signals = furnace.product, furnace.signals
    if product.heat_gain_j_per_kg:
        return product.heat_gain_j_per_kg
    if not (signals.product_temp_in and signals.product_temp_out):
        return UNKNOWN
    in_k, out_k = read(signals.product_temp_in), read(signals.product_temp_out)
    if product.specific_heat_j_per_kg_k:
        return product.specific_heat_j_per_kg_k * (out_k - in_k)
    return steel_enthalpy_j_per_kg(out_k) - steel_enthalpy_j_per_kg(in_k)


def _cooling_w(circuit: Cooling, read: Reader) -> Value:
    flow_kg_per_s = read(circuit.flow)
    if circuit.flow.measure is units.VOLUME_FLOW:
        flow_kg_per_s = flow_kg_per_s * _WATER_KG_PER_M3
    if circuit.steam_pressure is None:
        pressure_pa, out_j = None, steam.water_enthalpy_j_per_kg(read(circuit.temp_out))
    else:
        pressure_pa = read(circuit.steam_pressure)
        out_k = read(circuit.temp_out) if circuit.temp_out else None
        out_j = steam.steam_enthalpy_j_per_kg(pressure_pa, out_k)
    gain_j = out_j - steam.water_enthalpy_j_per_kg(read(circuit.temp_in), pressure_pa)
    return carried(flow_kg_per_s, gain_j)
