"""The balance of each ledger row."""

from typing import Literal

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import micros
from fluewatch.physics.gases import DRY_AIR
from fluewatch.physics.layout import Named
from fluewatch.physics.model import AS_METERED, BEST, FROM_O2, Errors, Model, model
from fluewatch.physics.numeric import UNKNOWN, Column, Value
from fluewatch.physics.quantities import MEAN_TEMP_COLUMNS, PER_FUEL, Sums
from fluewatch.physics.terms import Term
from fluewatch.plant.furnace import Furnace
from fluewatch.results.per_fuel import per_fuel_columns

Basis = Literal["best", "metered", "oxygen"]
_BELIEVED = {"best": BEST, "metered": AS_METERED, "oxygen": FROM_O2}


def corrections_at(starts: pl.Series, diagnosis: Diagnosis) -> Errors:
    """The errors that the diagnosis has found, for rows with these sorted starts."""
    since_us, in_force = diagnosis.air_corrections(starts[0] if len(starts) else diagnosis.end)
    # Rows far outnumber the hours, so the hours are looked up among them.
    firsts = micros(starts).searchsorted(since_us)
    counts = np.diff(firsts, prepend=0, append=len(starts))
    errors = {name: np.append(0.0, each) for name, each in in_force.items()}
    return {
        Named(name): each.repeat(counts) for name, each in errors.items() if each[counts > 0].any()
    }


def row_balances(
    starts: pl.Series, sums: Sums[Column], diagnosis: Diagnosis, basis: Basis = "best"
) -> dict[str, Column]:
    """For each ledger row: the terms in joules, with their air, tonnage and time."""
    errors = corrections_at(starts, diagnosis) if basis == "best" else {}
    balance = model(sums, errors, diagnosis.layout, _BELIEVED[basis])
    columns = balance_columns(balance, diagnosis.furnace)
    if diagnosis.furnace.unmetered_fuel:
        columns |= per_fuel_columns(sums, diagnosis.layout)
        # The diagnosis finds no stray air here, which does not mean that there is none.
        columns |= {term.column: UNKNOWN for term in (Term.ADDED_AIR_COLD, Term.STACK_LEAKED_AIR)}
        columns["covered_s"] = (
            columns["covered_s"] + 0 * columns[PER_FUEL + Term.FLUE_FURNACE_EXIT.column]
        )
    return {
        name: value if np.ndim(value) else np.full(len(starts), value)  # type: ignore[misc]
        for name, value in columns.items()
    }


def air_columns(balance: Model, furnace: Furnace) -> dict[str, Value]:
    """The part of `balance_columns` that needs no heat, and so costs much less."""
    sums, air = balance.sums, balance.air
    oxygen_mol = 0.0 if Term.ADDED_OXYGEN in furnace.absent_terms else sums["added_oxygen_mol"]
    oxygen_as_air_mol = oxygen_mol / DRY_AIR["O2"]
    return {
        "stoichiometric_air_mol": balance.corrected("stoichiometric_air_mol"),
        "burner_air_mol": air.burners,
        "bypass_air_mol": air.bypass,
        "ingress_air_mol": air.ingress,
        "oxygen_as_air_mol": oxygen_as_air_mol,
        "furnace_air_mol": air.in_furnace + oxygen_as_air_mol,
        "unmetered_dilution_air_mol": air.diluting - sums["dilution_air_mol"],
        "leaked_air_mol": air.leaked,
    }


def balance_columns(balance: Model, furnace: Furnace) -> dict[str, Value]:
    sums, terms = balance.sums, balance.terms
    columns: dict[str, Value] = {
        **{term.column: heat_j for term, heat_j in terms.items()},
        **{name: balance.corrected(name) for name in ("product_kg", "exhaust_exit_j")},
        "covered_s": sum((0 * terms[term] for term in _essential_terms(furnace)), sums["known_s"]),
        "covered_firing_s": sums["firing_s"],
        **air_columns(balance, furnace),
        "most_preheat_j": balance.most_preheat_j,
    }
    if not (furnace.fuels and furnace.knows_air):
        # The temperatures alone still give the recuperator's effectiveness.
        cold, hot, flue = (
            balance.corrected(MEAN_TEMP_COLUMNS[place]) for place in ("cold", "hot", "exit")
        )
        columns |= {"air_rise_k_s": hot - cold, "most_air_rise_k_s": flue - cold}
    if not furnace.has_air_recuperator:
        columns |= dict.fromkeys(("most_preheat_j", "most_air_rise_k_s"), UNKNOWN)
    if not furnace.has_recuperator:
        columns["recuperator_error_j"] = UNKNOWN
    return columns


def _essential_terms(furnace: Furnace) -> list[Term]:
    """Where one of these is not known, the time is not covered."""
    if not furnace.fuels:
        return []
    has_flue_gas = furnace.knows_air and (furnace.has_flue_temp or furnace.flue_temp_stand_in)
    return [Term.FUEL, Term.FLUE_FURNACE_EXIT] if has_flue_gas else [Term.FUEL]
