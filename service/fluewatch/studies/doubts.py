"""Whether a period's balance can be true, and how firm a base it is for a saving."""

from dataclasses import dataclass

from fluewatch.engine.clock import DAY
from fluewatch.engine.ledger import Ledger
from fluewatch.quality.plausibility import LEAST_LOSSES, implausible
from fluewatch.results.figures import ratio
from fluewatch.results.history import History
from fluewatch.results.sums import whole_sums
from fluewatch.studies.wording import per_cent

_LITTLE_AVAILABLE = 0.20  # of the fuel's heat


@dataclass(frozen=True)
class Doubts:
    of_readings: list[str]  # those that `analyze` gives
    of_balance: list[str]
    refusal: str | None  # why no saving can be worked out

    @classmethod
    def about(cls, history: History) -> "Doubts":
        hours = Ledger(history.ledger.windows).rolled_up().windows
        of_readings = [*history.warnings, *implausible(hours)]
        if not hours["firing_s"].sum():
            return cls(of_readings, [], None)
        total = whole_sums(hours, history.diagnosis, history.period)
        losses, available = (
            ratio(total[name], total["fuel_j"]) for name in ("furnace_losses_j", "available_j")
        )
        impossible = (
            f"the flue gas takes {per_cent(1 - available)} of the fuel's heat"
            if available <= 0
            else f"its losses come out at {per_cent(losses)} of the fuel"
        )
        or_else = ""
        if not history.furnace.is_constant and total["covered_firing_s"] < DAY.total_seconds():
            or_else = " Or the period is too short: a furnace stores heat, and gives it back."
        applies = {
            f"More heat leaves the furnace than enters it: {impossible}. A reading or unit is "
            f"wrong.{or_else}": losses < 0 or available <= 0,
            f"Only {per_cent(available)} of the fuel's heat stays in the furnace. A small error in "
            "the air, the O2 or the flue temperature then changes every saving greatly: check "
            "them first.": 0 < available < _LITTLE_AVAILABLE,
        }
        refusal = f"The readings cannot all be true: {impossible}.{or_else}"
        return cls(
            of_readings,
            [doubt for doubt, is_true in applies.items() if is_true],
            refusal if losses < LEAST_LOSSES or available <= 0 else None,
        )
