"""Five things that must agree on a sound furnace, and what any fault would do to them.

`residuals` undoes a set of supposed errors and says what disagreement is left. A cause's
signature and an instrument's influence are both its derivatives, so neither is tabulated.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fluewatch.engine.aligning import Flags
from fluewatch.physics.balances import AirPath, AirStream, balance_j
from fluewatch.physics.flows import MEAN_TEMP_COLUMNS, THERMOCOUPLES
from fluewatch.physics.gases import DRY_AIR
from fluewatch.physics.numeric import UNKNOWN, Column, Value
from fluewatch.physics.terms import Term
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.signals import OxygenShare

# The first three are each an estimate of lost air, as a share of the metered air.
WITNESSES = ("oxygen", "heat", "o2_rise", "losses", "effectiveness")
OXYGEN, HEAT, O2_RISE, LOSSES, EFFECTIVENESS = range(5)

_LEAST_SPAN_K = 50.0  # between flue gas and hot air; below it the heat witness divides by noise
NTU_FLOW_EXPONENT = -0.3  # a usual value; the healthy period corrects it
_PRODUCTS_OVER_AIR_CP_EXPONENT = 0.15  # how much faster than air the products' heat capacity rises
# Usual effects of stray air on log NTU. A leak's is none at the cold end and most at the hot end.
_NTU_EFFECTS = {"leak": -0.7, "ingress": 0.4, "bleed": -0.9, "dilution": -1.8}
_STEP = 1e-6

# Ledger columns that a suspect signal makes worthless.
_SPOILT_BY = {
    "flow": ("products_exit_j", "oxygen_air_mol", "stack_oxygen_air_mol"),
    "air_flow": ("metered_air_mol",),
    "o2_furnace": ("oxygen_air_mol", "o2_furnace_s"),
    "o2_stack": ("stack_oxygen_air_mol",),
    "flue_temp_furnace": ("flue_temp_furnace_k_s",),
    "flue_temp_stack": ("flue_temp_stack_k_s",),
    "air_temp_hot": ("air_temp_hot_k_s",),
}


@dataclass(frozen=True)
class Observed:
    """Hours of evidence: each ledger quantity per second of firing."""

    furnace: Furnace
    rates: Mapping[str, Column]

    @classmethod
    def of(
        cls, furnace: Furnace, sums: Mapping[str, Column], suspects: Mapping[str, Flags]
    ) -> "Observed":
        firing_s = sums["firing_s"]
        rates = {name: total / firing_s for name, total in sums.items()}
        roles = furnace.moving_tags
        for tag, flags in suspects.items():
            for name in set(_SPOILT_BY.get(roles[tag].partition(".")[2], ())) & rates.keys():
                rates[name] = np.where(flags, UNKNOWN, rates[name])
        return cls(furnace, rates)

    def __getitem__(self, name: str) -> Column:
        return self.rates[name] if name in self.rates else self.rates["firing_s"] * UNKNOWN

    def only(self, hours: np.ndarray) -> "Observed":
        return Observed(self.furnace, {name: rate[hours] for name, rate in self.rates.items()})

    @property
    def air_stream(self) -> str:
        return "metered" if self.furnace.signals.air_flow else "oxygen"

    @property
    def air_mol(self) -> Column:
        """The air that lost air is a share of."""
        air = self[f"{self.air_stream}_air_mol"]
        return np.where(air > 0, air, UNKNOWN)


@dataclass(frozen=True)
class Typical:
    """The middle of the healthy period, about which its load curves are fitted."""

    fuel_w: float = UNKNOWN
    air_mol_per_s: float = UNKNOWN
    flue_temp_furnace_k: float = UNKNOWN


def residuals(seen: Observed, typical: Typical, errors: Mapping[str, Value]) -> list[Value]:
    """What each witness still says once `errors` are allowed for. Absent errors are zero."""
    e = defaultdict(float, errors)
    signals, air_mol = seen.furnace.signals, seen.air_mol
    temp_k = {
        place: seen[MEAN_TEMP_COLUMNS[place]] - e[THERMOCOUPLES[place]] for place in THERMOCOUPLES
    }
    mole = _mole_of_air(seen, temp_k)
    strength = 1 + e["fuel"] + e["fuel_meter"]
    by_o2 = strength * _probe_air(seen, "oxygen_air_mol", "o2_furnace_s", signals.o2_furnace, e)
    by_stack_o2 = strength * _probe_air(
        seen, "stack_oxygen_air_mol", "o2_stack_s", signals.o2_stack, e
    )
    leaked, ingress = e["leak"] * air_mol, e["ingress"] * air_mol
    bleed = seen["bleed_air_mol"] + e["bleed"] * air_mol
    dilution = seen["dilution_air_mol"] + e["dilution"] * air_mol
    metered_burners = seen["metered_air_mol"] * (1 - e["air_meter"]) - leaked - bleed
    burners = metered_burners if signals.air_flow else by_o2 - ingress

    sums = _corrected_fuel(seen, temp_k, mole, strength, richer=e["fuel"])
    terms = balance_j(
        sums | (mole * bleed).as_sums("bleed") | (mole * dilution).as_sums("dilution"),
        AirPath(mole * burners, mole * leaked, mole * ingress),
        seen.furnace.absent_terms,
    )
    casing_j = (seen.furnace.recuperator.casing_loss + e["casing"]) * terms[Term.AIR_PREHEAT]
    has_span = seen["flue_temp_furnace_k_s"] - seen["air_temp_hot_k_s"] > _LEAST_SPAN_K
    has_span &= seen.furnace.has_recuperator
    lost_air_j = np.where(has_span, air_mol * (mole.exit_j - mole.hot_j), UNKNOWN)
    # With no healthy period there are no load curves, and the last two witnesses are unknown.
    load = np.nan_to_num(np.log(seen["fuel_j"] / typical.fuel_w))
    wall_j = typical.fuel_w * (
        e["losses"] + e["losses_by_temp"] * (temp_k["exit"] - typical.flue_temp_furnace_k) / 100
    )
    flow = np.log(np.where(burners > 0, burners, UNKNOWN) / typical.air_mol_per_s)
    expected_log_ntu = (
        e["ntu"] - e["fouling"] + (NTU_FLOW_EXPONENT + e["ntu_by_flow"]) * flow
    ) + e["ntu_by_load"] * load**2
    stray = {"leak": leaked, "ingress": ingress, "bleed": bleed, "dilution": dilution}
    for name, effect in _NTU_EFFECTS.items():
        expected_log_ntu += (effect + e[f"ntu_by_{name}"]) * stray[name] / air_mol
    return [
        (metered_burners + ingress - by_o2) / air_mol - e["oxygen_by_load"] * load,
        (terms[Term.RECUPERATOR_ERROR] - casing_j) / lost_air_j - e["heat_by_load"] * load,
        (by_stack_o2 - by_o2 - leaked - dilution) / air_mol - e["o2_rise_by_load"] * load,
        (terms[Term.FURNACE_LOSSES] - e["product"] * seen["product_j"] - wall_j) / typical.fuel_w,
        np.log(transfer_units(temp_k["cold"], temp_k["hot"], temp_k["exit"])) - expected_log_ntu,
    ]


def transfer_units(cold_k: Value, hot_k: Value, flue_k: Value) -> Value:
    """Effectiveness e as e / (1 - e): the NTU of a balanced counterflow exchanger."""
    rise_k, shortfall_k = hot_k - cold_k, flue_k - hot_k
    return rise_k / np.where((rise_k > 10) & (shortfall_k > 10), shortfall_k, UNKNOWN)


def _mole_of_air(seen: Observed, temp_k: Mapping[str, Value]) -> AirStream:
    """One mole's heat at each corrected temperature, weighted by flow as the ledger has it."""
    heats_j = []
    for place in THERMOCOUPLES:
        read_k = seen[MEAN_TEMP_COLUMNS[place]]
        as_read_j = seen[f"{seen.air_stream}_air_{place}_j"] / seen.air_mol
        heats_j.append(as_read_j + DRY_AIR.heat_capacity_j_per_k(read_k) * (temp_k[place] - read_k))
    return AirStream(1.0, *heats_j)


def _probe_air(
    seen: Observed, air: str, reading: str, probe: OxygenShare | None, e: Mapping[str, Value]
) -> Value:
    """The air that a probe implies once its offset and the air's unmeasured moisture are out."""
    if probe is None:
        return seen[air]
    offset, moisture = e[reading.removesuffix("_s")], e["humidity"]
    is_dry = probe.basis == "dry"
    gas_mol = seen[air] + seen["products_mol"] - is_dry * seen["products_water_mol"]
    headroom = DRY_AIR["O2"] - seen[reading]
    per_moisture = 1.0 if is_dry else DRY_AIR["O2"] / headroom
    return seen[air] * (1 + moisture * per_moisture) - offset * gas_mol / (headroom + offset)


def _corrected_fuel(
    seen: Observed, temp_k: Mapping[str, Value], mole: AirStream, strength: Value, richer: Value
) -> dict[str, Value]:
    sums: dict[str, Value] = {**seen.rates, "fuel_j": seen["fuel_j"] * strength}
    for place, inert_j in (("exit", mole.exit_j), ("stack", mole.stack_j)):
        above_k = seen[MEAN_TEMP_COLUMNS[place]] - seen.furnace.reference_k
        change = (temp_k[place] - seen[MEAN_TEMP_COLUMNS[place]]) / np.maximum(above_k, 1.0)
        growth = 1 + change * (1 + _PRODUCTS_OVER_AIR_CP_EXPONENT)
        # A richer gas has no more volume: what burns takes the place of what is inert.
        displaced_j = richer * seen["products_mol"] * inert_j
        sums[f"products_{place}_j"] = seen[f"products_{place}_j"] * strength * growth - displaced_j
    return sums


def linearised_residuals(
    seen: Observed, typical: Typical, errors: Sequence[str]
) -> tuple[Column, Column]:
    """The witnesses [hour, witness], and their change per unit of each error [.., error]."""
    nudges = np.vstack([np.zeros(len(errors)), np.eye(len(errors)) * _STEP])
    with np.errstate(invalid="ignore", divide="ignore"):
        found = residuals(seen, typical, {name: nudges[:, [n]] for n, name in enumerate(errors)})
    shape = len(nudges), len(seen.air_mol)
    stacked = np.stack([np.broadcast_to(each, shape) for each in found], axis=-1)
    stacked[:, ~np.isfinite(stacked).all(axis=0)] = UNKNOWN
    return stacked[0], np.moveaxis((stacked[0] - stacked[1:]) / _STEP, 0, -1)
