"""What a cogeneration plant makes at full load."""

from dataclasses import dataclass, field

from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.physics.power_cycles import SteamCycle, boiling_temp_k, recovered_share
from fluewatch.results.result import Figure, Result
from fluewatch.studies.cogeneration.options import CASING_LOSS, Combustor, SteamTurbine
from fluewatch.studies.wording import degrees, per_cent

_AMBIENT_K = ZERO_CELSIUS_K + 15
_JACKET_K = ZERO_CELSIUS_K + 90
_DRY_ENOUGH = 0.88


class SteamFigures(Result):
    boiler_heat_kw: float
    condenser_heat_kw: float
    exhaust_dryness: Figure
    most_heat_kw: float
    most_power_kw: float


@dataclass(frozen=True)
class Performance:
    power_w: float
    heat_w: float  # hot enough for the process
    heat_input_w: float
    fuel_w: float  # none where waste heat is the input
    notes: list[str] = field(default_factory=list)
    steam: SteamFigures | None = None


def steam_performance(
    plant: SteamTurbine, boiler_efficiency: float, process_k: float | None
) -> Performance:
    cycle = SteamCycle(
        plant.flow_kg_per_s,
        plant.steam_pa,
        plant.steam_k,
        plant.process_pa,
        plant.condenser_pa,
        plant.turbine_efficiency,
        plant.pump_efficiency,
        plant.generator_efficiency,
    )
    flows, notes = cycle.run(plant.bypass, plant.extraction), []
    heat_w, condensing_k = flows.process_heat_w, boiling_temp_k(plant.process_pa)
    if process_k and condensing_k < process_k and heat_w:
        heat_w = 0.0
        notes.append(
            f"Its process steam condenses at {degrees(condensing_k)}, too cold for a process at "
            f"{degrees(process_k)}, so no heat is counted."
        )
    if flows.exhaust_dryness < _DRY_ENOUGH and plant.bypass < 1:
        notes.append(
            f"The exhaust is {per_cent(1 - flows.exhaust_dryness)} water, which wears the blades."
        )
    fuel_w = flows.boiler_heat_w / (plant.boiler_efficiency or boiler_efficiency)
    if plant.uses_waste_heat:
        fuel_w = 0.0
        notes.append(
            f"It needs {flows.boiler_heat_w / 1e3:,.0f} kW of waste heat, from gas hotter than "
            f"{degrees(plant.steam_k)}. `fluewatch savings` shows what a furnace can give."
        )
    most_power = cycle.run(bypass=0.0, extraction=0.0 if plant.condenser_pa else 1.0)
    steam = SteamFigures(
        boiler_heat_kw=flows.boiler_heat_w / 1e3,
        condenser_heat_kw=flows.condenser_heat_w / 1e3,
        exhaust_dryness=flows.exhaust_dryness,
        most_heat_kw=cycle.run(bypass=1.0, extraction=0.0).process_heat_w / 1e3,
        most_power_kw=most_power.net_power_w / 1e3,
    )
    return Performance(
        flows.net_power_w, heat_w, fuel_w or flows.boiler_heat_w, fuel_w, notes, steam
    )


def combustor_performance(plant: Combustor, process_k: float | None) -> Performance:
    """The exhaust carries whatever of the fuel is not power, jacket heat or casing loss."""
    fuel_w, notes = plant.power_w / plant.electrical_efficiency, []
    if plant.exhaust_k is None or plant.stack_k is None:
        if process_k and process_k > _JACKET_K:
            notes.append(f"All of its thermal_efficiency is taken to reach {degrees(process_k)}.")
        return Performance(
            plant.power_w, fuel_w * (plant.thermal_efficiency or 0.0), fuel_w, fuel_w, notes
        )
    jacket = plant.jacket_heat or 0.0
    exhaust = 1 - plant.electrical_efficiency - jacket - CASING_LOSS
    exhaust *= recovered_share(plant.exhaust_k, plant.stack_k, _AMBIENT_K)
    if process_k and process_k >= plant.exhaust_k:
        exhaust = 0.0
        notes.append(
            f"Its exhaust is too cold for a process at {degrees(process_k)}, and is not counted."
        )
    elif process_k and process_k > plant.stack_k:
        notes.append(
            f"The exhaust cools to {degrees(plant.stack_k)} only if the process returns "
            "water colder than that."
        )
    if jacket and process_k is None:
        notes.append(
            f"Its jacket heat is counted, which holds only for a process at "
            f"{degrees(_JACKET_K)} or less."
        )
    elif jacket and process_k and round(process_k, 2) > _JACKET_K:
        jacket = 0.0
        notes.append(
            f"Its jacket water, at {degrees(_JACKET_K)}, is too cold for the process, "
            "and is not counted."
        )
    return Performance(plant.power_w, fuel_w * (exhaust + jacket), fuel_w, fuel_w, notes)
