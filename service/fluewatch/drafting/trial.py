"""A plant file tried on the recent samples: whether its balance is possible, and what it gives."""

import polars as pl

from fluewatch.drafting.offer import Offer
from fluewatch.drafting.plant_text import PlantText
from fluewatch.engine.feed import Feed
from fluewatch.engine.ledger import Ledger, quantity
from fluewatch.engine.replay import replay
from fluewatch.physics.terms import Term
from fluewatch.plant.furnace import Furnace
from fluewatch.quality.plausibility import LEAST_LOSSES, implausible
from fluewatch.results.analysis import read_history
from fluewatch.results.figures import balance_figures, ratio
from fluewatch.results.history import History, no_diagnosis
from fluewatch.results.sums import whole_sums

_AIR_OVER_AIR_FROM_O2 = (0.7, 1.7)  # with much air drawn in; with a very large leak


def history_of(offer: Offer, written: PlantText) -> History:
    """Raises InputError if the choices give no result yet."""
    return read_history(written.plant(), "f1", offer.in_memory(written.used), *offer.span)


def doubts_about(offer: Offer, written: PlantText) -> list[str]:
    """Without a diagnosis, which takes longer. Raises InputError as `history_of` does."""
    feed = Feed.of(written.plant(), "f1", offer.in_memory(written.used))
    ledger = Ledger.joined(chunk.ledger.rolled_up() for chunk in replay(feed, *offer.span))
    return doubts_in(ledger.windows, feed.furnace, offer)


def doubts_in(windows: pl.DataFrame, furnace: Furnace, offer: Offer) -> list[str]:
    """What cannot be true in these ledger rows."""
    if not windows["firing_s"].sum():
        return ["the furnace is never seen to fire"]
    shares = balance_figures(whole_sums(windows, no_diagnosis(furnace), offer.span)).share_of_fuel
    metered = pl.coalesce(
        quantity(windows, f"{meters}_air_mol") for meters in ("metered", "zones")
    ) + quantity(windows, "bypass_air_mol").fill_null(0)
    both = windows.select(metered, quantity(windows, "oxygen_air_mol")).drop_nulls()
    air = ratio(*both.sum().row(0))
    low, high = _AIR_OVER_AIR_FROM_O2
    applies = {
        f"the metered air is {air:.2g} times what the O2 shows; check the fuel, and both flows": (
            air < low or air > high
        ),
        "the flue gas takes more heat than the fuel and air bring; check its temperature and O2": (
            (shares[Term.AVAILABLE] or 0) < 0
        ),
        "more heat leaves the furnace than enters it; check the product's flow and the fuel": (
            (shares[Term.FURNACE_LOSSES] or 0) < LEAST_LOSSES
        ),
    }
    return [*implausible(windows)] or [doubt for doubt, is_true in applies.items() if is_true]
