"""What an option gives back: the furnace with it in place, and what held it back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from fluewatch.physics.flue_gas import FlueGas
from fluewatch.physics.numeric import Value, first_known
from fluewatch.studies.measures.operation import Operation
from fluewatch.studies.waste_heat import DEW_POINT_MARGIN_K

# The share of the fuel burnt for which a limit may hold before the option is refused.
MOSTLY, ALWAYS, NEVER = 0.5, 1 - 1e-9, np.inf
ROUNDING = 1e-9


class RefusedError(Exception):
    """The option cannot be had on this furnace, whatever the load. The text says why."""


@dataclass(frozen=True)
class Limit:
    """Something that holds an option back in some windows."""

    holds: Any  # for each window, or for all
    reason: str  # with a {field} for each of `temps_k`, which is filled with its mean
    temps_k: Mapping[str, Value] = field(default_factory=dict)
    refuses_above: float = MOSTLY
    is_noted: bool = True  # where it does not refuse
    is_warning: bool = False  # it also stands above the figures


@dataclass(frozen=True)
class Exchange:
    """A counterflow exchanger in each window."""

    duty_w: Value
    # The hot stream's temperatures in and out, then the cold one's. Some are dear to work out.
    ends: Callable[[], tuple[Value, Value, Value, Value]]
    # The flow that sets its duty. Cutting one fuel alone changes each flow by another share.
    follows: Callable[[Operation], Value] = attrgetter("furnace_gas.total_mol")

    @cached_property
    def ends_k(self) -> tuple[Value, Value, Value, Value]:
        return self.ends()


@dataclass(frozen=True)
class Step:
    """What one option did."""

    operation: Operation
    limits: Sequence[Limit] = ()
    exchange: Exchange | None = None
    notes: Sequence[str] = ()


def dry_above_k(gas: FlueGas) -> Value:
    """The coldest that the gas may get. A dew point below freezing is no limit."""
    return first_known(gas.dew_point_k + DEW_POINT_MARGIN_K, 0.0)


def floor_k_of(dry_k: Value, least_k: Value) -> Value:
    """The higher of the two. Mostly that is a single number, at which a gas' heat costs little."""
    return least_k if np.all(dry_k <= least_k) else np.maximum(dry_k, least_k)


def dew_point_words(gas: FlueGas) -> str:
    """For a limit's reason, with the field {dew}."""
    acid = gas.has_sulphur and np.nansum(gas.acid_dew_point_k) > np.nansum(gas.water_dew_point_k)
    return f"its {'acid' if acid else 'water'} dew point of {{dew}}"


def warning(holds: Any, reason: str, **temps_k: Value) -> Limit:
    """A doubt that refuses nothing."""
    return Limit(holds, reason, temps_k, NEVER, is_warning=True)
