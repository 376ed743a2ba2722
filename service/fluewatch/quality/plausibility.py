"""A wrong unit or a swapped tag gives values that are possible alone, but not together."""

import numpy as np
import polars as pl

from fluewatch.engine.ledger import columns_of, firing_rows
from fluewatch.physics.gases import DRY_AIR
from fluewatch.physics.numeric import UNKNOWN, quotient

LEAST_LOSSES = -0.1  # of the fuel: instruments' errors and stored heat may explain that much
_USUAL_AIR_RATIO = (0.8, 3.0)
_HIGHEST_O2_AS_FRACTION = 0.0021


def implausible(windows: pl.DataFrame) -> dict[str, str | None]:
    """Warnings about these ledger rows, each with the figure that it would make impossible.

    They are judged, as a rule, by the median row of firing.
    """
    sums = columns_of(firing_rows(windows))

    def ratio(part: str, whole: str) -> float:
        ratios = quotient(sums[part], sums[whole], UNKNOWN)
        return float(np.nanmedian(ratios)) if np.isfinite(ratios).any() else UNKNOWN

    def total_ratio(part: str, whole: str) -> float:
        """For the product, whose pieces each fall whole into one row."""
        is_known = np.isfinite(sums[part] + sums[whole])
        return float(sums[part][is_known].sum() / (sums[whole][is_known].sum() or UNKNOWN))

    product = total_ratio("product_j", "fuel_j")
    meters = "zones_air_mol" if "zones_air_mol" in sums else "metered_air_mol"
    sums[meters] = (
        sums[meters]
        + sums.or_nothing("bypass_air_mol")
        + sums.or_nothing("added_oxygen_mol") / DRY_AIR["O2"]
    )
    air = ratio(meters, "stoichiometric_air_mol")
    applies = {
        f"the metered air is {air:.2g} times what the fuel needs; check both flows' units": (
            air < _USUAL_AIR_RATIO[0] or air > _USUAL_AIR_RATIO[1]
        ),
        "the product takes more heat than the fuel gives; check both flows' units": product > 1,
        "the product leaves colder than it enters; are its temperatures swapped?": product < 0,
        "air_temp_hot is above flue_temp_furnace, but air cannot get hotter than the flue gas": (
            ratio("air_temp_hot_k_s", "flue_temp_furnace_k_s") > 1
        ),
        "flue_temp_stack is above flue_temp_furnace; are the tags swapped?": (
            ratio("flue_temp_stack_k_s", "flue_temp_furnace_k_s") > 1.01
        ),
        "air_temp_hot is below air_temp_cold; are the tags swapped?": (
            ratio("air_temp_cold_k_s", "air_temp_hot_k_s") > 1.01
        ),
        'the O2 stays below 0.21 %; if the tag is a fraction, its unit is "fraction"': (
            0 < ratio("o2_furnace_s", "firing_s") < _HIGHEST_O2_AS_FRACTION
        ),
    }
    return {warning: _figure_of(warning) for warning, is_true in applies.items() if is_true}


def _figure_of(warning: str) -> str | None:
    subjects = {"the product": "thermal_efficiency", "air_temp_hot": "recuperator_effectiveness"}
    return next((key for subject, key in subjects.items() if warning.startswith(subject)), None)
