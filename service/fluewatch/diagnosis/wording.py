"""The plain words for each fault: what was seen, and what to check next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fluewatch.diagnosis.causes import STARVATION, UNEXPLAINED
from fluewatch.plant.furnace import Furnace


@dataclass(frozen=True)
class Words:
    claim: str  # {size}, {percent}, {way} and {tag} are filled in
    check: str
    signal: str | None = None
    ways: tuple[str, str] = ("high", "low")


def _thermocouple(where: str, signal: str) -> Words:
    return Words(
        f"the {where} thermocouple{{tag}} reads about {{size:.0f}} K {{way}}",
        f"compare the {where} thermocouple{{tag}} with a portable one",
        signal,
    )


def _probe(where: str, signal: str) -> Words:
    return Words(
        f"the {where} O2 probe{{tag}} reads about {{percent:.1f}} points {{way}}",
        f"check the {where} O2 probe{{tag}} with test gas or a portable analyser",
        signal,
    )


WORDS = {
    "leak": Words(
        "the recuperator leaks about {percent:.0f} % of the combustion air into the flue gas",
        "measure O2 before and after the recuperator with a portable analyser: a leak raises it",
    ),
    "ingress": Words(
        "cold air, about {percent:.0f} % of the combustion air, is drawn into the furnace",
        "check the furnace pressure, the damper, and the doors and seals",
    ),
    "fouling": Words(
        "the recuperator transfers about {percent:.0f} % less heat per kelvin at equal flow",
        "compare the pressure drop on the recuperator's flue side with its clean value, "
        "and check that no bypass is open (a leak near the hot end has this effect too)",
    ),
    "o2_furnace": _probe("furnace", "o2_furnace"),
    "o2_stack": _probe("stack", "o2_stack"),
    "air_meter": Words(
        "the air meter{tag} reads about {percent:.0f} % {way}",
        "check the air meter's{tag} zero, impulse lines and density correction",
        "air_flow",
    ),
    "fuel": Words(
        "the fuel is about {percent:.0f} % {way} than the plant file says",
        "get a fresh fuel analysis",
        ways=("richer", "leaner"),
    ),
    "fuel_meter": Words(
        "the fuel meters read about {percent:.0f} % {way}",
        "compare the fuel meters with the supplier's",
        ways=("low", "high"),
    ),
    "flue_temp_stack": _thermocouple("stack", "flue_temp_stack"),
    "flue_temp_furnace": _thermocouple("furnace exit", "flue_temp_furnace"),
    "air_temp_hot": _thermocouple("hot air", "air_temp_hot"),
    "bleed": Words(
        "about {percent:.0f} % of the air is bled off after the recuperator",
        "check that any hot-air bleed valve is shut",
    ),
    "dilution": Words(
        "cold air, about {percent:.0f} % of the combustion air, joins the flue gas",
        "check that any dilution air damper is shut and the flue duct is tight",
    ),
    UNEXPLAINED: Words(
        "the measurements disagree in a way that no one or two known faults explain",
        "check each signal's tag and unit in the plant file, then calibrate the instruments",
    ),
    STARVATION: Words(
        "the burners are short of air, so unburnt fuel may reach the flue",
        "measure CO in the flue gas now, then check the air supply, the ratio control "
        "and the O2 probe",
    ),
}


def _filled(template: str, error: str, size: float, furnace: Furnace) -> str:
    words = WORDS[error]
    signal = getattr(furnace.signals, words.signal) if words.signal else None
    tags = ", ".join(signal.tag_names) if signal else ""
    return template.format(
        size=abs(size),
        percent=abs(size) * 100,
        way=words.ways[size < 0],
        tag=f" ({tags})" if tags else "",
    )


def summary(sizes: Mapping[str, float], furnace: Furnace) -> str:
    """One sentence on the candidates, likeliest first."""
    first, *others = (
        _filled(WORDS[error].claim, error, size, furnace) for error, size in sizes.items()
    )
    if others:
        return f"Either {', or '.join([first, *others])}."
    return f"{first[0].upper()}{first[1:]}."


def check_next(errors: Sequence[str], furnace: Furnace, *, has_baseline: bool) -> str:
    checks = [_filled(WORDS[error].check, error, 0.0, furnace) for error in errors]
    sentences = [f"{check[0].upper()}{check[1:]}." for check in checks]
    if len(errors) > 1:
        signals = furnace.signals
        if furnace.has_recuperator and not signals.o2_stack and "leak" in errors:
            sentences.append("An O2 probe in the stack would tell a leak from most look-alikes.")
        if "fuel" in errors and not any(
            fuel.net_heating_value and fuel.net_heating_value.tag_names for fuel in furnace.fuels
        ):
            sentences.append("A heating value tag would rule the fuel's quality in or out.")
        if not has_baseline:
            sentences.append("A healthy_period in the plant file would sharpen the verdict.")
    return " ".join(sentences)
