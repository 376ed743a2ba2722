"""A tag, with what its words, its unit and its values say."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.drafting import names
from fluewatch.drafting.names import Meaning, WrittenUnit
from fluewatch.physics.numeric import Column

_STEPS = 120
_BUSY_QUANTILE = 0.8  # above the stops, even if they take most of the time
_FEW_VALUES = 5
_HIGHEST_CODE = 7  # a weekday


@dataclass(frozen=True)
class Values:
    lowest: float
    highest: float
    level: float  # while the furnace is busy; of a counter, its rise in an hour
    trend: Column  # means over steps that all tags share; of a counter, its rise
    spacing_s: float
    is_counter: bool
    is_evenly_spaced: bool
    oddity: str | None  # why these are no measurements

    @classmethod
    def of(cls, samples: pl.DataFrame, span_us: tuple[int, int]) -> "Values | None":
        """None if there is no number."""
        times_us, values = samples["time"].to_physical().to_numpy(), samples["value"].to_numpy()
        times_us, values = times_us[np.isfinite(values)], values[np.isfinite(values)]
        if not len(values):
            return None
        steps_us, rises = np.diff(times_us), np.diff(values)
        spacing_us = float(np.median(steps_us)) if len(steps_us) else 0.0
        is_counter = bool((rises > 0).sum() > max(50 * (rises < 0).sum(), 20))
        shown = values
        if is_counter:
            times_us, shown = times_us[1:][rises >= 0], (rises / steps_us * 3.6e9)[rises >= 0]
        start_us, end_us = span_us
        bins = np.clip((times_us - start_us) * (_STEPS / (end_us - start_us)), 0, _STEPS - 1)
        counts, sums = (np.bincount(bins.astype(int), own, _STEPS) for own in (None, shown))
        trend = sums / np.where(counts, counts, np.nan)
        busy = trend[counts > 0] if is_counter else values
        return cls(
            float(values.min()),
            float(values.max()),
            float(np.quantile(busy, _BUSY_QUANTILE)),
            trend,
            spacing_us / 1e6,
            is_counter,
            bool((np.abs(steps_us - spacing_us) <= 0.01 * spacing_us).sum() >= 0.9 * len(rises)),
            _oddity(values, rises),
        )


def _oddity(values: Column, rises: Column) -> str | None:
    if not rises.any():
        return "it is constant"
    if (np.abs(rises) == 1).mean() > 0.9 and abs(rises.sum()) > 0.5 * len(rises):
        return "it counts the rows"
    is_small = values.max() <= _HIGHEST_CODE and not (values % 1).any()
    if len(values) > 4 * _FEW_VALUES and (is_small or len(np.unique(values)) <= _FEW_VALUES):
        return "it has only a few different values, as a code has"
    return None


@dataclass(eq=False)
class Tag:
    source: str
    name: str
    description: str
    stated_unit: str  # by its source or a tag list
    common_words: frozenset[str] = frozenset()  # those that most tags have, and so say nothing
    values: Values | None = None
    is_read: bool = False

    @cached_property
    def written_unit(self) -> str:
        in_words = (names.split_unit(text)[1] for text in (self.name, self.description))
        return self.stated_unit.strip("-– ") or next(filter(None, in_words), "")

    @cached_property
    def unit(self) -> WrittenUnit | None:
        return names.unit_of(self.written_unit)

    @cached_property
    def text(self) -> str:
        return names.spaced(f"{self.name} {self.description}")

    @cached_property
    def meaning(self) -> Meaning:
        """A description says more than a name, but only the name may show a set point."""
        named, said = (
            names.meaning_of(names.split_unit(text)[0]) for text in (self.name, self.description)
        )
        if not (said.words or said.zone):
            return replace(named, quantity=said.quantity or named.quantity)
        words = said.words | (named.words & {"decoy"})
        return replace(said, words=words, quantity=said.quantity or named.quantity)

    @property
    def words(self) -> frozenset[str]:
        return self.meaning.words - self.common_words

    @property
    def is_opaque(self) -> bool:
        """Its letters are a code, which says nothing for or against any place."""
        return not self.description and bool(re.search(r"^[^ ]*\d\d[^ ]*$|^\w{1,4}\d$", self.name))

    @property
    def is_flow(self) -> bool:
        if self.unit:
            return self.unit.measure in names.QUANTITIES["flow"]
        return self.meaning.quantity == "flow"
