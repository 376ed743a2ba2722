"""The plain words for each fault: what was seen, and what to check next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fluewatch.diagnosis.faults.causes import STARVATION, UNEXPLAINED
from fluewatch.diagnosis.instruments import Instruments
from fluewatch.physics.layout import Named


@dataclass(frozen=True)
class Words:
    claim: str  # {about}, {size}, {percent}, {way}, {tag}, {of} and {named} are filled in
    check: str
    ways: tuple[str, str] = ("high", "low")


def _thermocouple(where: str) -> Words:
    return Words(
        f"the {where} thermocouple{{of}}{{tag}} reads about {{size:.0f}} K {{way}}",
        f"compare the {where} thermocouple{{tag}} with a portable one",
    )


def _probe(where: str) -> Words:
    return Words(
        f"the {where} O2 probe{{tag}} reads about {{percent:.1f}} points {{way}}",
        f"check the {where} O2 probe{{tag}} with test gas or a portable analyser",
    )


WORDS = {
    "leak": Words(
        "the recuperator{named} leaks {about} {percent:.0f} % of the combustion air "
        "into the flue gas",
        "measure O2 before and after the recuperator with a portable analyser: a leak raises "
        "the O2",
    ),
    "ingress": Words(
        "cold air, about {percent:.0f} % of the combustion air, is drawn into the furnace",
        "check the furnace pressure, the damper, and the doors and seals",
    ),
    "fouling": Words(
        "the recuperator{named} transfers about {percent:.0f} % less heat per kelvin at equal flow",
        "compare the pressure drop on the recuperator's flue side with its clean value, "
        "and check that no bypass is open (a leak near the hot end has this effect too)",
    ),
    "o2_furnace": _probe("furnace"),
    "o2_stack": _probe("stack"),
    "air_meter": Words(
        "the air meter{of}{tag} reads about {percent:.0f} % {way}",
        "check the air meter's{tag} zero, impulse lines and density correction",
    ),
    "zone_air_meter": Words(
        "the air meter{of}{tag} reads about {percent:.0f} % {way}",
        "check that air meter's{tag} zero, impulse lines and density correction",
    ),
    "zone_fuel_meter": Words(
        "the fuel meter{of}{tag} reads about {percent:.0f} % {way}",
        "check that fuel meter's{tag} zero, impulse lines and density correction",
    ),
    "main_fuel_meter": Words(
        "the main fuel meter{tag} reads about {percent:.0f} % {way}",
        "compare the main fuel meter{tag} with the supplier's",
    ),
    "fuel_leak": Words(
        "the recuperator{named} leaks about {percent:.0f} % of the fuel gas into the flue",
        "measure CO and combustibles after the fuel recuperator now: gas in the flue can explode",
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
    "flue_temp_stack": _thermocouple("stack"),
    "flue_temp_furnace": _thermocouple("furnace exit"),
    "air_temp_hot": _thermocouple("hot air"),
    "bleed": Words(
        "about {percent:.0f} % of the air is bled off after the recuperator",
        "check that any hot-air bleed valve is shut",
    ),
    "dilution": Words(
        "cold air, about {percent:.0f} % of the combustion air, joins the flue gas",
        "check that any dilution air damper is shut and the flue duct is tight",
    ),
    UNEXPLAINED: Words(
        "the measurements disagree in a way that no known faults explain",
        "check each signal's tag and unit in the plant file, then calibrate the instruments",
    ),
    STARVATION: Words(
        "the burners are short of air, so unburnt fuel may reach the flue",
        "measure CO in the flue gas now, then check the air supply, the ratio control "
        "and the O2 probe",
    ),
}
NOT_CERTAIN = " This is not yet certain: instruments that drift can look the same."


def _filled(
    template: str, error: Named, size: float, instruments: Instruments, about: str = "about"
) -> str:
    signals = instruments.signals.get(error, ())
    tags = ", ".join(dict.fromkeys(tag for signal in signals for tag in signal.tag_names))
    owner = "zone" if error.kind.startswith("zone") else "recuperator"
    return template.format(
        about=about,
        size=abs(size),
        percent=abs(size) * 100,
        way=WORDS[error.kind].ways[size < 0],
        tag=f" ({tags})" if tags else "",
        of=f" of {owner} {error.where}" if error.where else "",
        named=f" {error.where}" if error.where else "",
    )


def summary(
    sizes: Mapping[Named, float], instruments: Instruments, *, is_leak_confirmed: bool
) -> str:
    """One sentence on the candidates, likeliest first. An unconfirmed leak has its upper bound."""
    about = "about" if is_leak_confirmed else "up to"
    first, *others = (
        _filled(WORDS[error.kind].claim, error, size, instruments, about)
        for error, size in sizes.items()
    )
    if others:
        return f"Either {', or '.join([first, *others])}."
    return f"{first[0].upper()}{first[1:]}."


def settling_check(chances: Mapping[Named, float], instruments: Instruments) -> str | None:
    """The check whose outcome is least foreseeable. Of equals, the one that finds a leak."""
    if len({error.kind for error in chances}) < 2:
        return None

    def doubt(error: Named) -> tuple[float, bool]:
        # Dilution air raises the O2 across a recuperator too.
        kinds = ("leak", "dilution") if error.kind == "leak" else ()
        found = sum(x for other, x in chances.items() if other == error or other.kind in kinds)
        share = found / sum(chances.values())
        return round(share * (1 - share), 6), error.kind == "leak"

    best = max(chances, key=doubt)
    check = _filled(WORDS[best.kind].check, best, 0.0, instruments)
    return f"{check[0].upper()}{check[1:]}."


def check_next(errors: Sequence[Named], instruments: Instruments, *, has_baseline: bool) -> str:
    furnace, kinds = instruments.furnace, {error.kind for error in errors}
    checks = dict.fromkeys(
        _filled(WORDS[error.kind].check, error, 0.0, instruments) for error in errors
    )
    sentences = [f"{check[0].upper()}{check[1:]}." for check in checks]
    if len(kinds) > 1:
        if "leak" in kinds and not furnace.signals.o2_stack:
            sentences.append(
                "An O2 probe in the stack would separate a leak from most faults that look like "
                "one."
            )
        if "fuel" in kinds and not any(
            s.tag_names for s in instruments.signals.get(Named("fuel"), ())
        ):
            sentences.append("A heating value tag would show whether the fuel has changed.")
        if not has_baseline:
            sentences.append(
                "A healthy_period in the plant file would make the diagnosis more certain."
            )
    return " ".join(sentences)
