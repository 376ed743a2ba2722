"""The furnace as it ran, from the ledger."""

from dataclasses import replace

from fluewatch.physics.gases import WATER_VAPOUR
from fluewatch.physics.numeric import Value
from fluewatch.physics.terms import Term
from fluewatch.results.history import History
from fluewatch.studies.burnt import fuels_in
from fluewatch.studies.gas import (
    Rates,
    added_oxygen_mol,
    flue_share,
    products_in,
    scale_oxygen_mol,
)
from fluewatch.studies.measures.operation import Operation, grown, impurity_mol


def as_run(history: History, measured: Rates) -> Operation:
    furnace = history.furnace
    oxygen_mol = added_oxygen_mol(measured, furnace)
    inert_mol = products_in(measured, furnace).parts[-1][1] - impurity_mol(oxygen_mol, furnace)
    run = Operation(
        history=history,
        measured=measured,
        fuels=fuels_in(measured, furnace, inert_mol),
        steam_mol=measured.or_zero("atomizing_steam_kg") / WATER_VAPOUR.mass_kg,
        steam_w=measured.or_zero("atomizing_steam_j"),
        unburnt_w=measured.if_present(Term.UNBURNT_FUEL, furnace),
        scale_oxygen_mol=scale_oxygen_mol(measured, furnace),
        oxygen_mol=oxygen_mol,
        burner_air_mol=measured["burner_air_mol"],
        bypass_air_mol=measured.or_zero("bypass_air_mol"),
        ingress_air_mol=measured.or_zero("ingress_air_mol"),
        leaked_air_mol=measured["leaked_air_mol"],
        dilution_air_mol=measured.or_zero("dilution_air_mol")
        + measured.or_zero("unmetered_dilution_air_mol"),
        cold_k=measured["air_temp_cold_k_s"],
        flue_k=measured["flue_temp_furnace_k_s"],
        flue_share=flue_share(measured, furnace),
        flue_w=measured["flue_furnace_exit_j"],
        exhaust_w=measured.if_present(Term.REGENERATOR_EXHAUST, furnace),
        stack_w=measured["stack_j"],
        preheat_w=measured["air_preheat_j"],
        demand_w=measured["available_j"],
        demand_as_run_w=measured["available_j"],
    )
    return _with_steady_scale(run) if furnace.product.scale_loss else run.as_read()


def _with_steady_scale(run: Operation) -> Operation:
    """Scale forms all the time, but the ledger books its oxygen with each piece."""
    spread_mol = run.measured.spread(run.scale_oxygen_mol, run.fuel_w)
    air_mol = run.burner_air_mol
    if not run.furnace.has_air_meter:
        steady = replace(run, scale_oxygen_mol=spread_mol)
        air_mol = air_mol + steady.air_by_o2_mol() - run.air_by_o2_mol()
    return run.as_read(scale_oxygen_mol=spread_mol, burner_air_mol=air_mol)


def with_ingress(run: Operation, share: Value) -> Operation:
    """If this share of the air in its gas was drawn in cold."""
    if run.furnace.has_air_meter:
        return run.as_read(ingress_air_mol=run.all_burners_air_mol * share / (1 - share))
    at_burners = grown(run.all_burners_air_mol, run.furnace_air_mol * (1 - share))
    return run.as_read(ingress_air_mol=run.furnace_air_mol * share, **run.burners_air(at_burners))
