"""A site's screening and its options: the result of `fluewatch cogeneration`."""

import numpy as np

from fluewatch.results.figures import J_PER_GJ, S_PER_H, ratio
from fluewatch.results.result import Figure, Share
from fluewatch.studies.cogeneration.demand import Demand, demand_of
from fluewatch.studies.cogeneration.options import Option, SteamTurbine
from fluewatch.studies.cogeneration.performance import (
    Performance,
    SteamFigures,
    combustor_performance,
    steam_performance,
)
from fluewatch.studies.cogeneration.screening import Screening, screen
from fluewatch.studies.cogeneration.settings import Site
from fluewatch.studies.economics import Appraisal, appraise
from fluewatch.studies.wording import per_cent

_J_PER_MWH = 3.6e9


class PlantResult(Appraisal):
    name: str
    kind: str
    power_kw: float
    process_heat_kw: float
    fuel_kw: float
    utilisation_factor: float
    power_to_heat_ratio: Figure
    steam: SteamFigures | None
    power_mwh_per_year: float
    exported_mwh_per_year: float
    heat_used_gj_per_year: float
    fuel_gj_per_year: float
    fuel_saved_gj_per_year: float
    fuel_saving_fraction: Share
    investment: float | None
    notes: list[str]


class SiteStudy(Screening):
    currency: str | None
    options: list[PlantResult]
    notes: list[str]


def study_site(site: Site) -> SiteStudy:
    demand, separate = demand_of(site), site.separate_supply
    notes = list(demand.notes)
    hours = min(site.economics.operating_hours or demand.hours_per_year, demand.hours_per_year)
    if site.options:
        notes.append(
            f"Each plant runs at full load for {hours:,.0f} h a year. Separate supply is a boiler "
            f"of {per_cent(separate.boiler_efficiency)} and a grid of "
            f"{per_cent(separate.grid_efficiency)} efficiency."
        )
    elif site.demand.boiler_fuel:
        notes.append(f"The boiler's efficiency is taken as {per_cent(separate.boiler_efficiency)}.")
    return SiteStudy(
        **dict(screen(demand, site.demand.process_k)),
        currency=site.economics.currency,
        options=[_option(option, site, demand, hours * S_PER_H) for option in site.options],
        notes=notes,
    )


def _performance(option: Option, site: Site) -> Performance:
    if isinstance(option, SteamTurbine):
        return steam_performance(
            option, site.separate_supply.boiler_efficiency, site.demand.process_k
        )
    return combustor_performance(option, site.demand.process_k)


def _option(option: Option, site: Site, demand: Demand, seconds: float) -> PlantResult:
    plant, separate, prices = _performance(option, site), site.separate_supply, site.economics
    power_j, fuel_j = plant.power_w * seconds, plant.fuel_w * seconds
    heat_j = plant.heat_w * seconds
    dumped_j = demand.mean(np.maximum(plant.heat_w - demand.thermal_w, 0)) * seconds
    exported_j = demand.mean(np.maximum(plant.power_w - demand.electric_w, 0)) * seconds
    boiler_fuel_j = (heat_j - dumped_j) / separate.boiler_efficiency
    separate_fuel_j = boiler_fuel_j + power_j / separate.grid_efficiency

    notes, saving = list(plant.notes), None
    if dumped_j > 1e-3 * heat_j:
        notes.append(
            f"{per_cent(dumped_j / heat_j)} of its heat finds no demand, and saves nothing."
        )
    if prices.fuel_price_per_j is None or prices.electricity_price_per_j is None:
        notes.append("A saving in money takes fuel_price and electricity_price in [economics].")
    else:
        saving = (
            (power_j - exported_j) * prices.electricity_price_per_j
            + exported_j * (prices.export_price_per_j or 0.0)
            + (boiler_fuel_j - fuel_j) * prices.fuel_price_per_j
            - max(power_j, 0.0) * (option.maintenance_per_j or 0.0)
        )
        if exported_j > 1e-3 * abs(power_j) and prices.export_price_per_j is None:
            notes.append(
                f"{per_cent(exported_j / power_j)} of its power is exported, "
                "and earns nothing with no export_price."
            )
        if option.maintenance_per_j is None:
            notes.append("No maintenance is given, so none is taken from the saving.")
    return PlantResult(
        name=option.name,
        kind=option.kind,
        power_kw=plant.power_w / 1e3,
        process_heat_kw=plant.heat_w / 1e3,
        fuel_kw=plant.fuel_w / 1e3,
        utilisation_factor=(plant.power_w + plant.heat_w) / plant.heat_input_w,
        power_to_heat_ratio=ratio(plant.power_w, plant.heat_w),
        steam=plant.steam,
        power_mwh_per_year=power_j / _J_PER_MWH,
        exported_mwh_per_year=exported_j / _J_PER_MWH,
        heat_used_gj_per_year=(heat_j - dumped_j) / J_PER_GJ,
        fuel_gj_per_year=fuel_j / J_PER_GJ,
        fuel_saved_gj_per_year=(separate_fuel_j - fuel_j) / J_PER_GJ,
        fuel_saving_fraction=ratio(separate_fuel_j - fuel_j, separate_fuel_j),
        investment=option.investment,
        **dict(appraise(option.investment, saving, prices)),
        notes=notes,
    )
