"""What the witnesses of this furnace say when it is sound.

The instruments' biases are the unknowns of a linear model. With no healthy period all that is
known of them is their stated uncertainty; a healthy period pins down their combined effect.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from fluewatch.diagnosis.causes import Bias, biases
from fluewatch.diagnosis.witnesses import Observed, Typical, linearised_residuals
from fluewatch.physics.numeric import UNKNOWN, Column
from fluewatch.plant.furnace import Furnace

LEAST_HEALTHY_HOURS = 6
# Of an hourly value, for each witness: assumed until it is measured, and the least believed.
_ASSUMED_SCATTER = np.array([0.008, 0.015, 0.008, 0.02, 0.02])
_LEAST_SCATTER = np.array([0.002, 0.003, 0.002, 0.004, 0.004])
HOURS_PER_INDEPENDENT_VALUE = 2.0
_OUTLIER_SCATTERS = 4.0
_MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Baseline:
    biases: dict[str, Bias]
    mean: Column
    covariance: Column
    scatter: Column
    typical: Typical = Typical()  # noqa: RUF009
    end: datetime | None = None  # of the healthy period

    @classmethod
    def from_uncertainties(cls, furnace: Furnace) -> "Baseline":
        known = biases(furnace)
        spreads = np.array([bias.spread for bias in known.values()])
        return cls(known, np.zeros(len(known)), np.diag(spreads**2), _ASSUMED_SCATTER)

    @classmethod
    def learnt(cls, healthy: Observed, end: datetime) -> "Baseline":
        prior = cls.from_uncertainties(healthy.furnace)
        if np.count_nonzero(np.isfinite(healthy.air_mol)) < LEAST_HEALTHY_HOURS:
            return prior
        typical = Typical(
            *map(_median, (healthy["fuel_j"], healthy.air_mol, healthy["flue_temp_furnace_k_s"]))
        )
        values, slopes = linearised_residuals(healthy, typical, list(prior.biases))
        spreads = np.sqrt(np.diag(prior.covariance))
        scatter, usable = _ASSUMED_SCATTER, np.isfinite(values)
        is_measured = usable.sum(axis=0) >= LEAST_HEALTHY_HOURS
        for _ in range(3):
            weights = usable / (scatter * np.sqrt(HOURS_PER_INDEPENDENT_VALUE))
            design = (np.nan_to_num(slopes) * weights[..., None] * spreads).reshape(
                -1, len(spreads)
            )
            scaled = np.linalg.inv(np.eye(len(spreads)) + design.T @ design)
            mean = spreads * (scaled @ design.T @ (np.nan_to_num(values) * weights).ravel())
            misfit = np.abs(values - slopes @ mean)
            measured = _MAD_TO_DEVIATION * np.array([_median(column) for column in misfit.T])
            scatter = np.where(is_measured, np.fmax(measured, _LEAST_SCATTER), _ASSUMED_SCATTER)
            usable = misfit < _OUTLIER_SCATTERS * scatter
        return cls(prior.biases, mean, scaled * np.outer(spreads, spreads), scatter, typical, end)

    def drift_variances(self, age_years: Column) -> Column:
        """[hour, bias]: how far each may have wandered since the healthy period."""
        if self.end is None:
            return np.zeros((len(age_years), len(self.biases)))
        at_once, per_year = np.array(
            [(bias.drift_at_once, bias.drift_per_year) for bias in self.biases.values()]
        ).T
        variances: Column = at_once**2 + per_year**2 * np.clip(age_years, 0, 1)[:, None]
        return variances


def _median(values: Column) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else UNKNOWN
