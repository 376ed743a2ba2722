"""From the period that was seen to a year."""

from fluewatch.physics.numeric import UNKNOWN
from fluewatch.results.figures import ratio
from fluewatch.results.history import History
from fluewatch.studies.economics import HOURS_PER_YEAR


def firing_hours_per_year(history: History) -> float:
    """As stated, or else by the share of its history in which the furnace fired.

    One set of readings says nothing of that share, so for constants it may be unknown.
    """
    if stated := history.furnace.economics.operating_hours:
        return stated
    if history.furnace.is_constant:
        return UNKNOWN
    firing_s, known_s = history.ledger.windows.select("firing_s", "known_s").sum().row(0)
    return HOURS_PER_YEAR * ratio(firing_s, known_s)
