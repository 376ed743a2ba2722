"""Less heat needed in the furnace: a hotter charge, a cooler product, and smaller losses."""

from dataclasses import replace

import numpy as np

from fluewatch.engine.readings import ASSUMED_AMBIENT_K
from fluewatch.physics.numeric import ZERO_CELSIUS_K, Value, carried, where
from fluewatch.physics.quantities import CHARGE_TEMP, DISCHARGE_TEMP, OfCircuit
from fluewatch.physics.steel import steel_enthalpy_j_per_kg
from fluewatch.physics.terms import Term
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.furnace_options import CutLosses, HotCharging, LowerDischargeTemp
from fluewatch.plant.surfaces import FurnaceOpening, Wall
from fluewatch.plant.water_circuits import WaterCircuit
from fluewatch.studies.gas import ambient_k
from fluewatch.studies.measures.operation import Operation
from fluewatch.studies.measures.step import ALWAYS, Limit, RefusedError, Step, warning
from fluewatch.studies.wording import degrees
from fluewatch_connectors.protocol import nearest_hint

_USUAL_DISCHARGE_K = ZERO_CELSIUS_K + 1200
_ALL = "furnace_losses"
# Where heat is lost: a table of the plant file, and a position in it.
_Place = tuple[str, int]
_UNEXPLAINED: _Place = ("unexplained", 0)
_TABLES = {"lining": "walls", "walls": "walls", "openings": "openings", "cooling": "cooling"}


def charge_hot(now: Operation, option: HotCharging) -> Step:
    """Of the share that is charged hot, what comes in hotter already stays so."""
    kg, signals, notes = _product_kg(now), now.furnace.signals, []
    in_k: Value = ASSUMED_AMBIENT_K
    if signals.product_temp_in:
        in_k = now.measured[CHARGE_TEMP] / kg
    else:
        notes = [
            f"With no product_temp_in, the charge is assumed to be at {degrees(ASSUMED_AMBIENT_K)}."
        ]
    brought_w = np.maximum(carried(kg, _gain_j_per_kg(now.furnace, in_k, option.charge_k)), 0.0)
    taken_w = now.measured["product_j"]
    is_too_hot = _spread(now, brought_w) > _spread(now, taken_w)
    brought_w = where(brought_w > taken_w, np.maximum(taken_w, 0.0), brought_w)
    cut_w = _spread(now, brought_w * option.share)
    new, limits = _needing_less(now, cut_w)
    limits += [
        Limit(is_too_hot, "the charge would be hotter than the product leaves"),
        Limit(
            cut_w <= 0, "the charge is already that hot, or no product is heated", {}, ALWAYS, False
        ),
    ]
    notes.append(
        "The flue gas temperature is assumed not to change. A hot charge cools the gas less, so "
        "the saving is smaller unless the first zone is turned down."
    )
    return Step(new, limits, notes=notes)


def cooler_discharge_w(now: Operation, drop_k: Value) -> Value:
    """The heat that the product does not take if it leaves so much cooler."""
    kg, furnace = _product_kg(now), now.furnace
    out_k: Value = _USUAL_DISCHARGE_K
    # With a stated specific heat, every kelvin holds the same heat.
    if furnace.signals.product_temp_out and not furnace.product.specific_heat_j_per_kg_k:
        out_k = now.measured[DISCHARGE_TEMP] / kg
    return carried(kg, _gain_j_per_kg(furnace, out_k - drop_k, out_k))


def lower_discharge_temp(now: Operation, option: LowerDischargeTemp) -> Step:
    cut_w, furnace, notes = _spread(now, cooler_discharge_w(now, option.drop_k)), now.furnace, []
    if not (furnace.product.specific_heat_j_per_kg_k or furnace.signals.product_temp_out):
        notes = [
            "With no product_temp_out, the product is assumed to leave at "
            f"{degrees(_USUAL_DISCHARGE_K)}."
        ]
    new, limits = _needing_less(now, cut_w)
    is_too_far = cut_w > _spread(now, now.measured["product_j"])
    limits.append(Limit(is_too_far, "the product would leave colder than it enters"))
    notes.append(
        "Only the product's own heat is counted: not cooler flue gas, less scale, or the power "
        "that the mill needs to roll colder steel."
    )
    return Step(new, limits, notes=notes)


def _product_kg(now: Operation) -> Value:
    if not now.furnace.signals.product_flow:
        raise RefusedError("It cannot be calculated without signals.product_flow.")
    return now.measured["product_kg"]


def _gain_j_per_kg(furnace: Furnace, from_k: Value, to_k: Value) -> Value:
    if specific_heat := furnace.product.specific_heat_j_per_kg_k:
        return specific_heat * (to_k - from_k)
    return steel_enthalpy_j_per_kg(to_k) - steel_enthalpy_j_per_kg(from_k)


def cut_losses(now: Operation, option: CutLosses) -> Step:
    """Cuts of the same loss act one on what the other leaves."""
    furnace, places = now.furnace, _places(now.furnace, option.of)
    cut_w = sum(_loss_w(now, p) * now.losses_left.get(p, 1.0) * option.by for p in places)
    left: dict[object, float] = {
        place: now.losses_left.get(place, 1.0) * (1 - option.by) for place in places
    }
    new, limits = _needing_less(now, np.maximum(cut_w, 0.0))
    if any(table in ("walls", "openings") for table, _ in places) and option.of != _ALL:
        limits.append(
            warning(
                _loss_w(now, _UNEXPLAINED) < 0,
                "the walls and openings lose more than the balance leaves for them: check their "
                "areas and temperatures",
            )
        )
    circuits = [furnace.cooling[n] for table, n in places if table == "cooling"]
    notes = {
        "Less steam is raised by the cooling, and the value of that steam is not subtracted.": any(
            circuit.steam_pressure for circuit in circuits
        ),
        "The furnace losses are the remainder of the balance, so they also include the "
        "readings' errors and any cooling that is not listed.": option.of == _ALL,
    }
    new = replace(new, losses_left={**now.losses_left, **left})
    return Step(new, limits, notes=[note for note, applies in notes.items() if applies])


def _places(furnace: Furnace, name: str) -> list[_Place]:
    listed: dict[_Place, Wall | FurnaceOpening | WaterCircuit] = {
        (table, n): each
        for table in ("walls", "openings", "cooling")
        for n, each in enumerate(getattr(furnace, table))
    }
    if name == _ALL:
        return [_UNEXPLAINED, *(place for place in listed if place[0] != "cooling")]
    if named := [place for place, each in listed.items() if each.name == name]:
        return named
    if name not in _TABLES:
        known = [_ALL, *_TABLES, *(each.name for each in listed.values())]
        raise RefusedError(
            f"No wall, opening or circuit is named {name!r}; {nearest_hint(name, known)}"
        )
    if not getattr(furnace, _TABLES[name]):
        raise RefusedError(f"The furnace lists no {_TABLES[name]}. List them, or cut {_ALL}.")
    return [place for place in listed if place[0] == _TABLES[name]]


def _loss_w(now: Operation, place: _Place) -> Value:
    (table, n), furnace, rates = place, now.furnace, now.measured
    if table == "cooling":
        return rates["cooling_j"] if len(furnace.cooling) == 1 else rates[OfCircuit.HEAT_J.of(n)]
    if place != _UNEXPLAINED:
        surface: Wall | FurnaceOpening = getattr(furnace, table)[n]
        return surface.loss_w(ambient_k(now.cold_k))
    surfaces: tuple[Wall | FurnaceOpening, ...] = (*furnace.walls, *furnace.openings)
    explained_w = (
        rates["product_j"]
        + rates.if_present(Term.COOLING, furnace)
        + sum(each.loss_w(ambient_k(now.cold_k)) for each in surfaces)
    )
    return _spread(
        now, now.demand_as_run_w + rates.if_present(Term.OXIDATION, furnace) - explained_w
    )


def _spread(now: Operation, heat_w: Value) -> Value:
    """Over each day, in step with the heat that the furnace got."""
    return now.measured.spread(heat_w, np.maximum(now.demand_as_run_w, 0.0))


def _needing_less(now: Operation, cut_w: Value) -> tuple[Operation, list[Limit]]:
    most_w = np.maximum(now.demand_w, 0.0)
    is_more = (cut_w > most_w) & (most_w > 0)
    limit = Limit(is_more, "that is more heat than the burners give the furnace")
    return now.refired(demand_w=now.demand_w - np.minimum(cut_w, most_w)), [limit]
