"""A furnace's stack gas as hot streams."""

import math
from itertools import pairwise

import numpy as np

from fluewatch.engine.periods import local_text
from fluewatch.errors import InputError
from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.results.figures import KG_PER_T, S_PER_H
from fluewatch.results.history import History
from fluewatch.studies.gas import mean_stack_gas
from fluewatch.studies.pinch.streams import Stream
from fluewatch.studies.sulphur import sulphur_notes
from fluewatch.studies.waste_heat import DEW_POINT_MARGIN_K
from fluewatch.studies.wording import degrees
from fluewatch.text import clock_text, figure, percent

_LONGEST_SEGMENT_K = 150.0  # a straight line then stays within about 1 K of the gas


def stack_streams(history: History, shift_k: float | None) -> tuple[list[Stream], list[str]]:
    """The mean gas while firing, in segments down to just above its dew point; and notes on it."""
    name, mean = history.name, mean_stack_gas(history)
    if mean is None:
        raise InputError(
            f"furnaces.{name}: the stack gas is not known at any time of firing in this period; "
            "`fluewatch analyze` says what is missing"
        )
    dew_point_k = float(np.fmax(mean.gas.dew_point_k, ZERO_CELSIUS_K))
    coldest_k = max(dew_point_k + DEW_POINT_MARGIN_K, mean.ambient_k)
    if mean.temp_k <= coldest_k:
        return [], [
            f"The stack gas of {name} is left out: at {degrees(mean.temp_k)} it has no heat to "
            f"give above its dew point of {degrees(dew_point_k)} and the margin."
        ]
    count = math.ceil((mean.temp_k - coldest_k) / _LONGEST_SEGMENT_K)
    temps_k = np.linspace(mean.temp_k, coldest_k, count + 1).tolist()
    streams = [
        Stream(
            f"{name} stack {n}",
            True,
            hot_k,
            cool_k,
            float(mean.gas.heat_j(hot_k, cool_k)),
            shift_k,
            needs_cooling=False,
        )
        for n, (hot_k, cool_k) in enumerate(pairwise(temps_k), 1)
    ]
    kind = "acid" if mean.gas.acid_dew_point_k == dew_point_k else "water"
    flow = figure(float(mean.gas.mass_kg) * S_PER_H / KG_PER_T, 1, "t/h")
    gas_note = (
        f"The stack gas of {name} is {flow} at "
        f"{degrees(mean.temp_k)}. It may be cooled to {degrees(coldest_k)}, above its {kind} "
        f"dew point of {degrees(dew_point_k)}. Only the part that saves heating is shown. The "
        "rest goes up the stack, and needs no cooling."
    )
    return streams, [
        gas_note,
        *sulphur_notes(history, mean, coldest_k),
        *_period_notes(history, mean.seconds),
    ]


def _period_notes(history: History, known_s: float) -> list[str]:
    notes = []
    if not history.furnace.is_constant:
        since, until = (
            clock_text(local_text(t, history.zone)) for t in (history.start, history.end)
        )
        share = known_s / (history.end - history.start).total_seconds()
        notes.append(
            f"That is its mean from {since} to {until}, over the {percent(share, 0)} of that time "
            "in which the furnace fired and the gas was known."
        )
    if any(finding.until is None for finding in history.diagnosis.findings):
        notes.append(
            f"A finding is active on {history.name}, and its repair may change the gas: see "
            "`fluewatch analyze`."
        )
    return notes
