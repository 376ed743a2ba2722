"""The furnace as its plant file describes it, with each instrument in its place.

It is HTML and not SVG, so that names of any length wrap. `flow_diagram.html` lays it out.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from markupsafe import Markup

from fluewatch.plant.furnace import Furnace
from fluewatch.plant.instruments import Signals
from fluewatch.plant.recuperators import Recuperator
from fluewatch.plant.roles import Role, roles_of
from fluewatch.plant.zones import Zone
from fluewatch.results.finding_places import recuperator_place
from fluewatch.views.elements import Drawing, Tone
from fluewatch.web.html.document import render
from fluewatch_connectors.settings import Table

_TABLES: dict[str, type[Table]] = {"signals": Signals, "zones": Zone, "recuperators": Recuperator}
_AT_A_RECUPERATOR = ("cold", "hot", "exit", "stack")


@dataclass(frozen=True)
class Indication:
    """A signal's value and state, or a finding's words."""

    text: str
    state: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class _Gauge:
    place: str
    name: str
    tags: str = ""
    shown: Indication | None = None
    adds: str = ""  # if it is absent


def flow_diagram(
    furnace: Furnace, signals: Mapping[str, Indication], marks: Mapping[str, Indication]
) -> Drawing:
    """`signals` are by place, and `marks` by `suspected_places`."""
    spots = defaultdict(list)
    for place, signal in furnace.all_signals():
        # A zone's box holds a meter for each fuel.
        name = ", ".join([signal.role.label, *re.findall(r"\.fuel_flows\.([^.]+)", place)])
        gauge = _Gauge(place, name, ", ".join(signal.tag_names), signals.get(place))
        spots[_spot(place, signal.role, furnace)].append(gauge)
    for place, adds in _absent(furnace):
        role = roles_of(_TABLES[furnace.owner(place)[0]])[place.partition(".")[2]]
        spots[_spot(place, role, furnace)].append(_Gauge(place, role.label, adds=adds))
    values = {"furnace": furnace, "stages": _stages(furnace), "place_of": recuperator_place}
    return Drawing(Markup(render("flow_diagram.html", spots=spots, marks=marks, **values)))


def _spot(place: str, role: Role, furnace: Furnace) -> str:
    kind, _, name = furnace.owner(place)
    if kind == "recuperators":
        return f"{role.spot if role.spot in _AT_A_RECUPERATOR else 'inside'} of {name}"
    if kind == "signals":
        return role.spot
    table, key, *_ = place.split(".")
    return f"{table}.{key}" if key.endswith("regenerator") else table


def _stages(furnace: Furnace) -> list[list[Recuperator]]:
    """The recuperators that stand side by side, from the furnace to the stack."""
    depth: dict[str, int] = {}
    stages = defaultdict(list)
    for each in furnace.flue_path.recuperators:
        depth[each.name] = 1 + max((depth[name] for name in each.after), default=0)
        stages[depth[each.name]].append(each)
    return list(stages.values())


def _absent(furnace: Furnace) -> Iterator[tuple[str, str]]:
    """The place of each instrument that would add something, and what."""
    own, can_leak = furnace.signals, furnace.has_air_recuperator
    has_air = furnace.knows_air
    needs_temps = own.product_flow and not furnace.product.heat_gain_j_per_kg
    heat = "the recuperator's heat balance"
    would_add = {
        "air_flow": not furnace.cold_meters
        and (can_leak or not furnace.has_air_meter)
        and ("a direct measure of lost air" if can_leak and has_air else "the metered air"),
        "air_temp_cold": "a reading in place of 20 °C",
        "fan_power": can_leak and has_air and not furnace.cold_meters and "a check for a leak",
        "air_temp_hot": can_leak and not furnace.has_hot_air_temp and f"air preheat, and {heat}",
        "flue_temp_furnace": not furnace.has_flue_temp and "flue gas heat and furnace losses",
        "o2_furnace": "a check of the air meter" if has_air else "excess air and flue gas heat",
        "flue_temp_stack": not furnace.has_stack_temp and f"stack loss, and {heat}",
        "o2_stack": can_leak and "the O2 rise, which separates a leak from other faults",
        "bleed_air_flow": own.bleed_valve and "a better diagnosis while the valve is open",
        "product_flow": not furnace.heat_outputs and "GJ/t and efficiency",
        "product_temp_in": needs_temps and "efficiency and furnace losses",
        "product_temp_out": needs_temps and "efficiency and furnace losses",
    }
    for key, adds in would_add.items():
        if adds and not getattr(own, key):
            yield f"signals.{key}", str(adds)
    for n, zone in enumerate(furnace.zones, 1):
        if not zone.air_flow:
            yield f"zones[{n}].air_flow", "this zone's air ratio"
    completed = {each.name: each for each in furnace.flue_path.recuperators}
    for n, each in enumerate(furnace.recuperators if len(completed) > 1 else (), 1):
        for key in ("flue_temp_out", *["air_temp_hot"] * (not each.heats)):
            if not getattr(completed[each.name], key):
                yield f"recuperators[{n}].{key}", "a heat balance for this recuperator"
