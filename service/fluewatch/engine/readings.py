"""From the signals' values to the readings that the physics takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fluewatch.engine.firings import firings_from
from fluewatch.engine.signal_values import Reader
from fluewatch.physics import steam
from fluewatch.physics.equipment_flows import undiluted_temp_k
from fluewatch.physics.gases import DRY_AIR, NITROGEN, OXYGEN, WATER_VAPOUR, air_kg_per_mol
from fluewatch.physics.numeric import (
    ATMOSPHERE_PA,
    UNKNOWN,
    ZERO_CELSIUS_K,
    Value,
    carried,
    first_known,
    shares_of,
    sum_of,
    where,
)
from fluewatch.physics.quantities import CHARGE_TEMP, DISCHARGE_TEMP, OfCircuit
from fluewatch.physics.readings import (
    Exhaust,
    Firing,
    Probe,
    Readings,
    RecuperatorReadings,
    ZoneReadings,
)
from fluewatch.physics.steam import saturation_temp_k
from fluewatch.physics.steel import SCALE_OXYGEN_KG_PER_KG, steel_enthalpy_j_per_kg
from fluewatch.physics.terms import Term
from fluewatch.plant import units
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.recuperators import FluePath, Recuperator
from fluewatch.plant.signals import AirFlow, CarbonMonoxide, OxygenShare
from fluewatch.plant.water_circuits import WaterCircuit

ASSUMED_AMBIENT_K = ZERO_CELSIUS_K + 20
_WATER_KG_PER_M3 = 998.0
_WETTEST_AIR_FRACTION = 0.15  # saturated at 54 °C; more means that the wrong temperature is used


def readings_of(furnace: Furnace, read: Reader) -> tuple[Readings, dict[str, Value]]:
    """Also the readings that enter no balance, and serve only to check the others."""
    signals, product = furnace.signals, furnace.product
    cold_k = read(signals.air_temp_cold) if signals.air_temp_cold else ASSUMED_AMBIENT_K
    water = _air_water_fraction(furnace, read, cold_k)
    supply = OXYGEN * furnace.oxygen_purity + NITROGEN * (1 - furnace.oxygen_purity)

    def mol_per_s(
        flow: AirFlow | None, otherwise: float = UNKNOWN, kg_per_mol: Value | None = None
    ) -> Value:
        if flow is None:
            return otherwise
        if flow.measure is not units.MASS_FLOW:
            return read(flow)
        return read(flow) / (air_kg_per_mol(water) if kg_per_mol is None else kg_per_mol)

    def total(meters: list[AirFlow]) -> Value:
        return sum_of(mol_per_s(meter) for meter in meters)

    def probe(signal: OxygenShare | CarbonMonoxide | None) -> Probe:
        return Probe(read(signal), signal.basis) if signal else Probe()

    firings = firings_from(furnace, read)
    exit_signal = signals.flue_temp_furnace or furnace.flue_temp_stand_in
    path = _path_readings(
        furnace.flue_path,
        read,
        mol_per_s,
        (read(exit_signal), cold_k),
        firings.total,
        furnace.is_flue_temp_diluted,
    )
    flue_k = read(exit_signal) if exit_signal else path.inlet_k
    stack_k = read(signals.flue_temp_stack) if signals.flue_temp_stack else path.outlet_k
    hot_k = read(signals.air_temp_hot) if signals.air_temp_hot else path.hot_air_k
    zones = [
        ZoneReadings(
            zone.name,
            shared,
            metered,
            air_mol_per_s=mol_per_s(zone.air_flow),
            oxygen_mol_per_s=mol_per_s(zone.oxygen_flow, 0.0, supply.mass_kg),
            temp_k=read(zone.temperature),
            exhausts=[
                Exhaust(read(b.exhaust_temp), read(b.exhaust_flow), b.exhaust_share)
                for b in zone.beds
            ],
            bypasses_recuperator=zone not in furnace.recuperated_zones,
        )
        for zone, shared, metered in zip(
            furnace.zones, firings.by_zone, firings.metered_by_zone, strict=True
        )
    ]
    steam_flow, product_kg = signals.atomizing_steam_flow, product_flow_kg_per_s(furnace, read)
    scale_mol_per_kg = (product.scale_loss or 0.0) * SCALE_OXYGEN_KG_PER_KG / OXYGEN.mass_kg
    readings = Readings(
        reference_k=furnace.reference_k,
        firings=firings.total,
        flue_temp_furnace_k=flue_k,
        flue_temp_stack_k=stack_k if furnace.has_recuperator else flue_k,
        air_temp_hot_k=hot_k if furnace.has_air_recuperator else cold_k,
        air_temp_cold_k=cold_k,
        metered_air_mol_per_s=total(furnace.cold_meters),
        zones_air_mol_per_s=total(furnace.zone_meters),
        o2_furnace=probe(signals.o2_furnace),
        o2_stack=probe(signals.o2_stack),
        co_furnace=probe(signals.co_furnace) if signals.co_furnace else None,
        air_water_fraction=water,
        bleed_air_mol_per_s=mol_per_s(signals.bleed_air_flow, 0.0),
        dilution_air_mol_per_s=mol_per_s(signals.dilution_air_flow, 0.0),
        has_oxygen_supply=Term.ADDED_OXYGEN not in furnace.absent_terms,
        oxygen_supply=supply,
        oxygen_supply_mol_per_s=sum(
            (z.oxygen_mol_per_s for z in zones), mol_per_s(signals.oxygen_flow, 0.0, supply.mass_kg)
        ),
        scale_oxygen_mol_per_s=carried(scale_mol_per_kg, product_kg),
        atomizing_steam_kg_per_s=read(steam_flow) if steam_flow else 0.0,
        atomizing_steam_temp_k=read(signals.atomizing_steam_temp),
        product_kg_per_s=product_kg,
        product_w=_product_w(furnace, read, product_kg),
        oxidation_j_per_kg=product.scale_heat_j_per_kg or UNKNOWN,
        cooling_w=sum_of(water_heat_w(circuit, read) for circuit in furnace.cooling),
        zones=zones,
        recuperators=path.recuperators,
    )
    if signals.dilution_air_flow and furnace.is_flue_temp_diluted:
        readings = replace(readings, flue_temp_furnace_k=undiluted_temp_k(readings, flue_k))
    checks = dict(
        zip(("main_fuel_meters_j", "zone_fuel_meters_j"), firings.twice_metered_w, strict=True)
    )
    for name, valve in (("bleed", signals.bleed_valve), ("dilution", signals.dilution_valve)):
        checks |= {f"{name}_valve_s": read(valve), f"{name}_valve_squared_s": read(valve) ** 2}
    return readings, checks | {"fan_j": read(signals.fan_power)}


def study_flows(furnace: Furnace, product_kg_per_s: Value, read: Reader) -> dict[str, Value]:
    """Ledger quantities that enter no balance, and that the savings options need."""
    signals = furnace.signals
    temps = {CHARGE_TEMP: signals.product_temp_in, DISCHARGE_TEMP: signals.product_temp_out}
    found = {name: carried(product_kg_per_s, read(temp)) for name, temp in temps.items() if temp}
    for n, circuit in enumerate(furnace.cooling):
        pressure = circuit.steam_pressure
        found |= {
            OfCircuit.HEAT_J.of(n): water_heat_w(circuit, read),
            OfCircuit.IN_K_S.of(n): read(circuit.temp_in),
            OfCircuit.OUT_K_S.of(n): saturation_temp_k(read(pressure))
            if pressure
            else read(circuit.temp_out),
        }
    return found


def recorded_flows(furnace: Furnace, read: Reader) -> dict[str, Value]:
    """Divided by the seconds of firing, their sums are time-weighted means."""
    return {quantity: read(signal) for quantity, signal in furnace.recorded_signals().values()}


def product_flow_kg_per_s(furnace: Furnace, read: Reader) -> Value:
    flow, weight = furnace.signals.product_flow, furnace.signals.piece_weight
    return _of_product(furnace, read(flow), read(weight)) if weight else read(flow)


def _of_product(furnace: Furnace, flow: Value, per_unit: Value) -> Value:
    """A piece with an unknown value makes all its time unknown, so that ratios stay right."""
    signal = furnace.signals.product_flow
    if per_unit is UNKNOWN:
        return UNKNOWN
    return flow * per_unit if signal and signal.reading == "event" else carried(flow, per_unit)


def _product_w(furnace: Furnace, read: Reader, product_kg_per_s: Value) -> Value:
    parts = [water_heat_w(circuit, read) for circuit in furnace.heat_outputs]
    if furnace.signals.product_flow:
        parts.append(_of_product(furnace, product_kg_per_s, product_gain_j_per_kg(furnace, read)))
    return sum_of(parts)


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


def product_gain_j_per_kg(furnace: Furnace, read: Reader) -> Value:
    product, signals = furnace.product, furnace.signals
    if product.heat_gain_j_per_kg:
        return product.heat_gain_j_per_kg
    if not (signals.product_temp_in and signals.product_temp_out):
        return UNKNOWN
    in_k, out_k = read(signals.product_temp_in), read(signals.product_temp_out)
    if product.specific_heat_j_per_kg_k:
        return product.specific_heat_j_per_kg_k * (out_k - in_k)
    return steel_enthalpy_j_per_kg(out_k) - steel_enthalpy_j_per_kg(in_k)


def water_heat_w(circuit: WaterCircuit, read: Reader) -> Value:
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


@dataclass(frozen=True)
class PathReadings:
    """The temperatures are those of the mixed streams."""

    recuperators: list[RecuperatorReadings]
    inlet_k: Value
    outlet_k: Value
    hot_air_k: Value


def _mixed_k(streams: Sequence[tuple[Value, Value]]) -> Value:
    """From each stream's weight and temperature."""
    if len(streams) <= 1:
        return streams[0][1] if streams else UNKNOWN
    shares = shares_of([weight for weight, _ in streams])
    return sum(share * temp_k for share, (_, temp_k) in zip(shares, streams, strict=True))


def _air_outlets_of(one: Recuperator, path: FluePath) -> list[Recuperator]:
    """The last recuperators that this one's air passes."""
    if one in path.air_outlets:
        return [one]
    following = (each for each in path.recuperators if path.air_from(each) == one)
    return [outlet for each in following for outlet in _air_outlets_of(each, path)]


def _path_readings(
    path: FluePath,
    read: Reader,
    air_mol_per_s: Callable[[AirFlow | None], Value],
    ends_k: tuple[Value, Value],
    firings: Sequence[Firing],
    is_exit_diluted: bool,
) -> PathReadings:
    """Each recuperator's temperatures, and its shares of the flue gas and the air.

    `ends_k` are the gas at the furnace's exit and the cold air.
    """

    def share_among(one: Recuperator, group: list[Recuperator]) -> Value:
        """By their air flows, or else as stated, or else equal."""
        flows = [air_mol_per_s(path.air_meter(each)) for each in group]
        stated = shares_of([each.flue_share or 1.0 for each in group])
        n = group.index(one)
        return first_known(shares_of(flows)[n], stated[n])

    def air_share(one: Recuperator) -> Value:
        return sum(share_among(each, path.air_outlets) for each in _air_outlets_of(one, path))

    found: dict[str, RecuperatorReadings] = {}
    for one in path.recuperators:
        before = [(found[name].flue_share, found[name].flue_out_k) for name in one.after]
        arriving_k = _mixed_k(before) if before else ends_k[0]
        arriving = sum(share for share, _ in before) if before else 1.0
        firing = next((each for each in firings if each.name == one.heats), None)
        earlier, behind = path.air_from(one), path.following(one)
        is_alone = behind and behind[0].after == (one.name,)
        cold = one.fuel_temp_cold or (earlier.air_temp_hot if earlier else None)
        found[one.name] = RecuperatorReadings(
            one.name,
            flue_share=arriving * (one.flue_share or share_among(one, path.beside(one))),
            flue_in_k=read(one.flue_temp_in) if one.flue_temp_in else arriving_k,
            flue_out_k=read(one.flue_temp_out or (behind[0].flue_temp_in if is_alone else None)),
            cold_k=read(cold) if cold or earlier else ends_k[1],
            hot_k=firing.temp_k if firing and firing.temp_k is not None else read(one.air_temp_hot),
            air_share=UNKNOWN if firing else air_share(one),
            air_mol_per_s=air_mol_per_s(path.air_meter(one)),
            firing=firing,
            is_inlet_diluted=bool(before)
            or (one.flue_temp_in.after_dilution if one.flue_temp_in else is_exit_diluted),
        )
    first, last, outlets = (
        [found[r.name] for r in g] for g in (path.first, path.last, path.air_outlets)
    )
    return PathReadings(
        list(found.values()),
        inlet_k=_mixed_k([(each.flue_share, each.flue_in_k) for each in first]),
        outlet_k=_mixed_k([(each.flue_share, each.flue_out_k) for each in last]),
        hot_air_k=_mixed_k([(each.air_share, each.hot_k) for each in outlets]),
    )
