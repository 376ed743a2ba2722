"""A first verdict on a site, from its load factors and its ratio of heat to power.

The rules are those of G. Annadurai's lecture notes for EN 410, Energy Management, IIT Bombay.
Where they give no verdict, the verdict here is "open".
"""

from typing import NamedTuple

from fluewatch.result import Result
from fluewatch.studies.cogeneration.demand import Demand
from fluewatch.studies.equipment import HIGH_GRADE_K, MEDIUM_GRADE_K
from fluewatch.studies.wording import degrees

LOW_LOAD_FACTOR = 0.4
HIGH_LOAD_FACTOR = 0.7  # our own line: the rules give a figure only for a low one
_DECIMALS = 9  # a ratio of exactly 3 must not be put above 3 by a change of units


class _PrimeMover(NamedTuple):
    kind: str
    smallest_kw: float
    largest_kw: float | None
    efficiency: str
    maintenance: str


_PRIME_MOVERS = (
    _PrimeMover("engine", 50, 3000, "up to 50 %", "high"),
    _PrimeMover("gas_turbine", 500, 30_000, "about 30 %", "low"),
    _PrimeMover("steam_turbine", 1000, None, "30 to 45 %", "low"),
)
_BY_LOAD_FACTORS = {
    ("high", "high"): ("good", "Both demands are steady, so a plant would be well used."),
    ("low", "low"): ("poor", "Both demands are mostly far below their peaks."),
    ("high", "low"): ("investigate", "It may pay if a backup boiler meets the peaks of heat."),
    ("low", "high"): (
        "investigate",
        "It may pay if the peaks of power can be bought at a fair price.",
    ),
}


class Load(Result):
    mean_kw: float
    peak_kw: float | None
    load_factor: float | None
    level: str | None


class ScreeningVerdict(Result):
    verdict: str | None
    why: str


class PrimeMoverFit(Result):
    kind: str
    smallest_kw: int
    largest_kw: int | None
    efficiency: str
    maintenance: str
    suits: bool


class Screening(Result):
    operating_hours: float
    electric: Load
    thermal: Load
    thermal_to_electric_ratio: float
    verdicts: dict[str, ScreeningVerdict]
    prime_movers: list[PrimeMoverFit]


def screen(demand: Demand, process_k: float | None) -> Screening:
    electric_w, thermal_w = demand.mean(demand.electric_w), demand.mean(demand.thermal_w)
    electric = _load(electric_w, demand.peak_electric_w)
    thermal = _load(thermal_w, demand.peak_thermal_w)
    ratio = round(thermal_w / electric_w, _DECIMALS)
    return Screening(
        operating_hours=demand.hours_per_year,
        electric=electric,
        thermal=thermal,
        thermal_to_electric_ratio=ratio,
        verdicts={
            topic: ScreeningVerdict(verdict=verdict, why=why)
            for topic, (verdict, why) in {
                "load_factors": _by_load_factors(electric.level, thermal.level),
                "ratio": _by_ratio(ratio),
                "cycle": _cycle(process_k, ratio),
            }.items()
        },
        prime_movers=[
            PrimeMoverFit(
                **mover._asdict(),
                suits=mover.smallest_kw <= electric.mean_kw <= (mover.largest_kw or float("inf")),
            )
            for mover in _PRIME_MOVERS
        ],
    )


def _load(mean_w: float, peak_w: float | None) -> Load:
    factor = level = None
    if peak_w:
        factor = round(mean_w / peak_w, _DECIMALS)
        level = (
            "low" if factor <= LOW_LOAD_FACTOR else "high" if factor >= HIGH_LOAD_FACTOR else "open"
        )
    peak_kw = None if peak_w is None else peak_w / 1e3
    return Load(mean_kw=round(mean_w / 1e3, 6), peak_kw=peak_kw, load_factor=factor, level=level)


def _by_load_factors(electric: str | None, thermal: str | None) -> tuple[str | None, str]:
    if electric is None or thermal is None:
        return None, "This test needs the peak of each demand: peak_electric and peak_thermal."
    between = (
        f"A load factor between {LOW_LOAD_FACTOR:g} and {HIGH_LOAD_FACTOR:g} is neither low nor "
        "high, and the rules give no verdict."
    )
    return _BY_LOAD_FACTORS.get((electric, thermal), ("open", between))


def _by_ratio(ratio: float) -> tuple[str, str]:
    if ratio > 3:
        return "excellent", "The site needs more than 3 times as much heat as power."
    if ratio > 1.5:
        return "good", "The site needs more than 1.5 times as much heat as power."
    if ratio < 0.6:
        return "poor", "The site needs less than 0.6 times as much heat as power."
    return "open", "For a ratio from 0.6 to 1.5 the rules give no verdict."


def _cycle(process_k: float | None, ratio: float) -> tuple[str | None, str]:
    if process_k is None:
        return None, "This test needs process_temp."
    heat = f"Heat at {degrees(process_k)}"
    if round(process_k, 2) >= HIGH_GRADE_K:
        return (
            "bottoming",
            f"{heat} needs the flame itself: make power from the process's waste heat.",
        )
    if round(process_k, 2) < MEDIUM_GRADE_K:
        besides = ", and the site needs more power than heat" * (ratio < 1)
        return "topping", f"{heat} can come from a prime mover's waste heat{besides}."
    return (
        "open",
        f"{heat} is neither low nor high. Only a gas turbine's exhaust is likely to reach it.",
    )
