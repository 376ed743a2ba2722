"""Which kinds of heat recovery equipment suit a stack gas, and why. Rules of thumb."""

from collections.abc import Callable
from dataclasses import dataclass

from fluewatch.physics.exchangers import RECUPERATOR_LIMITS
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.plant.recovery_options import HeatPipe, HeatWheel, RunAroundCoil
from fluewatch.result import Result
from fluewatch.studies.wording import degrees

MEDIUM_GRADE_C, HIGH_GRADE_C = 230, 650
MEDIUM_GRADE_K = ZERO_CELSIUS_K + MEDIUM_GRADE_C
HIGH_GRADE_K = ZERO_CELSIUS_K + HIGH_GRADE_C
_USEFUL_SPAN_K = 40.0  # above the dew point


@dataclass(frozen=True)
class HeatSource:
    mean_k: float
    hottest_k: float  # but for the rarest moments
    dew_point_k: float
    is_dirty: bool  # soot, ash or acid: an oil, a solid or sulphur is burnt
    has_recuperator: bool


class Suitability(Result):
    name: str
    suits: bool
    why: str


Verdict = tuple[bool, str]


def _too_hot(gas: HeatSource, limit_k: float, part: str) -> Verdict:
    return False, f"The gas reaches {degrees(gas.hottest_k)}, and {part} about {degrees(limit_k)}."


def _recuperator(gas: HeatSource) -> Verdict:
    if gas.mean_k < MEDIUM_GRADE_K:
        return False, f"At {degrees(gas.mean_k)} the air would gain little for a large surface."
    for material, limits in RECUPERATOR_LIMITS.items():
        if gas.hottest_k <= limits.flue_k:
            which = "A second" if gas.has_recuperator else "A"
            return True, (
                f"{which} {material} recuperator withstands gas at {degrees(gas.hottest_k)}, "
                "and hot air saves fuel whenever the furnace fires."
            )
    return _too_hot(gas, RECUPERATOR_LIMITS["ceramic"].flue_k, "ceramic tubes withstand")


def _regenerator(gas: HeatSource) -> Verdict:
    if gas.mean_k < HIGH_GRADE_K:
        instead = " Regenerative burners could replace the recuperator." * gas.has_recuperator
        return (
            False,
            f"It is worth its cost above {degrees(HIGH_GRADE_K)}; this gas is cooler.{instead}",
        )
    return True, (
        f"Its refractory withstands gas at {degrees(gas.hottest_k)} and gives hotter air than "
        "any recuperator, at a higher cost."
    )


def _heat_wheel(gas: HeatSource) -> Verdict:
    if gas.hottest_k > HeatWheel.most_flue_k:
        return _too_hot(gas, HeatWheel.most_flue_k, "a wheel's seals withstand")
    if gas.is_dirty:
        return False, "Soot or acid from the fuel would block and corrode its fine passages."
    return True, "It is compact for clean gas this cool, if a little gas may pass into the air."


def _heat_pipe(gas: HeatSource) -> Verdict:
    if gas.hottest_k > HeatPipe.most_flue_k:
        return _too_hot(gas, HeatPipe.most_flue_k, "water-filled pipes withstand")
    return True, "It works on a small temperature difference and keeps the two streams apart."


def _run_around_coil(gas: HeatSource) -> Verdict:
    if gas.hottest_k > RunAroundCoil.most_flue_k:
        return _too_hot(gas, RunAroundCoil.most_flue_k, "its water or glycol loop withstands")
    return True, "Its loop carries low-grade heat to a user far from the stack."


def _economiser(gas: HeatSource) -> Verdict:
    if gas.mean_k >= HIGH_GRADE_K:
        return False, (
            "This gas is too hot to use only for heating water. Put an economiser after a "
            "recuperator or boiler."
        )
    return True, f"It heats feed or process water, with gas kept above {degrees(gas.dew_point_k)}."


def _boiler(gas: HeatSource) -> Verdict:
    if gas.mean_k < MEDIUM_GRADE_K:
        return False, f"Gas at {degrees(gas.mean_k)} raises little steam at a useful pressure."
    return True, f"Gas at {degrees(gas.mean_k)} raises steam, if there is a use for it nearby."


_RULES: dict[str, Callable[[HeatSource], Verdict]] = {
    "recuperator": _recuperator,
    "regenerator": _regenerator,
    "heat wheel": _heat_wheel,
    "heat pipe": _heat_pipe,
    "run-around coil": _run_around_coil,
    "economiser": _economiser,
    "boiler": _boiler,
}


def equipment_for(gas: HeatSource) -> list[Suitability]:
    """Every kind, with those that suit first."""
    verdicts = {name: rule(gas) for name, rule in _RULES.items()}
    if gas.mean_k < gas.dew_point_k + _USEFUL_SPAN_K:
        why = f"The gas is already close to its dew point of {degrees(gas.dew_point_k)}."
        verdicts = dict.fromkeys(_RULES, (False, why))
    kinds = [
        Suitability(name=name, suits=suits, why=why) for name, (suits, why) in verdicts.items()
    ]
    return sorted(kinds, key=lambda kind: not kind.suits)
