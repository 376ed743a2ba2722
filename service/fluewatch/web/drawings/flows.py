"""A balance as the flows of a Sankey diagram: all positive, and closing at each node."""

from dataclasses import dataclass, field, replace

from fluewatch.plant.furnace import Furnace
from fluewatch.results.figures import Json
from fluewatch.results.labels import FURNACE_INPUTS, FURNACE_OUTPUTS
from fluewatch.web.drawings import theme

REMAINDER = "remainder"
_LEAK = "Leak to stack"


@dataclass(frozen=True)
class Flow:
    key: str
    label: str
    gj: float
    colour: str
    is_alarming: bool = False


@dataclass
class Node:
    """The flows between the furnace or the recuperator and the world outside."""

    entering: list[Flow] = field(default_factory=list)
    leaving: list[Flow] = field(default_factory=list)


@dataclass(frozen=True)
class Flows:
    fuel_gj: float
    furnace: Node
    recuperator: Node | None = None
    flue: Flow | None = None  # from the furnace to the recuperator
    preheat: Flow | None = None  # and back


_LABELS = {
    **FURNACE_INPUTS,
    **FURNACE_OUTPUTS,
    "stack": "Flue to stack",
    "stack_leaked_air": _LEAK,
    "added_air_cold": "Cold air into flue",
    "bleed": "Hot air bled off",
    "recuperator_error": "Balance error",
}
# What a term means when it is negative, and so runs the other way.
_REVERSED = {
    "air_cold": "Warming cold air",
    "added_air_cold": "Warming cold air",
    "fuel_sensible": "Warming cold fuel",
    "furnace_losses": "Heat in, cause unknown",
    "recuperator_error": "Balance error",
}
_COLOURS = {
    "fuel": theme.BLUE,
    "product": theme.GREEN,
    "cooling": theme.SKY,
    "air_preheat": theme.SKY,
    "bleed": theme.SKY,
    "flue_furnace_exit": theme.ORANGE,
    "stack": theme.ORANGE,
    "stack_leaked_air": theme.RED,
    "recuperator_error": theme.PURPLE,
}
_FURNACE_IN = ("oxidation", "atomizing_steam", "fuel_sensible", "air_cold", "fuel", "air_preheat")
_FURNACE_OUT = ("product", "cooling", "furnace_losses", "flue_furnace_exit")
_RECUPERATOR_IN = ("flue_furnace_exit", "added_air_cold")
_RECUPERATOR_OUT = ("stack", "stack_leaked_air", "bleed", "recuperator_error", "air_preheat")


def flows_of(
    balance: Json, furnace: Furnace, *, is_metered: bool = False, is_leak_found: bool = True
) -> Flows | None:
    """None if no fuel is known to have been burnt.

    The best estimate holds some leaked air also while a leak is only one of several suspects.
    """
    terms: dict[str, float | None] = dict(balance["energy_gj"])
    fuel_gj = terms["fuel"]
    if not fuel_gj or fuel_gj < 0:
        return None
    # What is not measured is part of the losses, not an unknown of its own.
    if not furnace.cooling:
        terms["cooling"] = 0.0
    if not furnace.product.oxidation_j_per_kg:
        terms["oxidation"] = 0.0
    terms["stack_leaked_air"] = leaked_gj = terms["stack_leaked_air"] or 0.0
    if terms["stack"] is not None:
        terms["stack"] -= leaked_gj
    labels = dict(_LABELS)
    if not is_leak_found:
        labels["stack_leaked_air"] = "Possible leak"
    if not is_metered:
        labels["recuperator_error"] = "Casing + error"
    if not furnace.signals.describe_recuperator:
        labels["flue_furnace_exit"] = labels["stack"]
        return Flows(fuel_gj, _node(terms, labels, _FURNACE_IN, _FURNACE_OUT))
    first = _node(terms, labels, _FURNACE_IN, _FURNACE_OUT)
    second = _node(terms, labels, _RECUPERATOR_IN, _RECUPERATOR_OUT)
    flue = _link("flue_furnace_exit", first, second)
    return Flows(fuel_gj, first, second, flue, _link("air_preheat", second, first))


def _node(
    terms: dict[str, float | None],
    labels: dict[str, str],
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
) -> Node:
    node = Node()
    for keys, usual, opposite in (
        (inputs, node.entering, node.leaving),
        (outputs, node.leaving, node.entering),
    ):
        for key in keys:
            if not (heat_gj := terms[key]):
                continue
            colour = _COLOURS.get(key, theme.GREY)
            flow = Flow(key, labels[key], abs(heat_gj), colour, labels[key] == _LEAK)
            if heat_gj > 0:
                usual.append(flow)
            else:
                label = _REVERSED.get(key, f"{labels[key]}, negative")
                turned = replace(flow, label=label, is_alarming=key == "furnace_losses")
                opposite.insert(0, turned)
    unknown_in, unknown_out = (
        [labels[key].lower() for key in keys if terms[key] is None] for keys in (inputs, outputs)
    )
    if unknown_in or unknown_out:
        net_gj = sum(flow.gj for flow in node.entering) - sum(flow.gj for flow in node.leaving)
        plus, minus = (unknown_out, unknown_in) if net_gj >= 0 else (unknown_in, unknown_out)
        label = " − ".join([" + ".join(plus) or "Rest", *minus]).capitalize()
        side = node.leaving if net_gj >= 0 else node.entering
        side.insert(0, Flow(REMAINDER, label, abs(net_gj), theme.GREY))
    return node


def _link(key: str, source: Node, target: Node) -> Flow | None:
    """Take out the flow that leaves one node and enters the other."""
    flow = next((flow for flow in source.leaving if flow.key == key), None)
    if flow:
        source.leaving.remove(flow)
        target.entering.remove(flow)
    return flow
