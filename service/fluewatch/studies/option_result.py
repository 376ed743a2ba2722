"""One option's result: its figures and their range, or why it is refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from pydantic import Field

from fluewatch.physics.quantities import CHARGE_TEMP, DISCHARGE_TEMP, OfCircuit
from fluewatch.plant.fuels import FuelSettings
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.furnace_options import (
    CutLosses,
    HotCharging,
    LowerDischargeTemp,
    Option,
    SwitchFuel,
)
from fluewatch.plant.recovery_options import ExchangerOption
from fluewatch.result import Figure, Share
from fluewatch.results.figures import J_PER_GJ, S_PER_H, ratio
from fluewatch.results.history import History
from fluewatch.results.notes import missing
from fluewatch.studies.economics import SensitivityCase
from fluewatch.studies.option_totals import ExchangerDesign, Judgement, OptionTotals
from fluewatch.studies.ranges import Spread
from fluewatch.studies.valuation import SAVED_OF, HourlySaving, Outlay, Saving
from fluewatch.studies.wording import celsius, per_cent

_LEAST_COVERAGE = 0.1  # of the firing time
_GOOD_COVERAGE = 0.95
_DOUBTFUL_CHANGE = 0.2  # of a saving
_NOTED_CREDIT = 0.05  # of the money
_LEAST_SAVING = 1e-9  # of the fuel: any less is rounding
_WORKS_GAS_CO = 0.05  # natural gas has none
# Ledger columns that history from an earlier release lacks.
_OWN_COLUMNS: dict[type[Option], tuple[str, str]] = {
    HotCharging: (CHARGE_TEMP, "the charge's own temperature"),
    LowerDischargeTemp: (DISCHARGE_TEMP, "the product's own temperature"),
    CutLosses: (OfCircuit.HEAT_J.of(1), "the heat of each cooling circuit"),
}


class OptionResult(Saving):
    investment: float | None
    sensitivity: list[SensitivityCase] = Field(default_factory=list)
    name: str
    kind: str
    rank: int | None = None
    is_suggested: bool
    refused: str | None
    notes: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    coverage: Share = None
    low: Saving | None = None
    high: Saving | None = None
    by_fuel_gj_per_year: dict[str, Figure] = Field(default_factory=dict)
    stack_temp_c: Figure = None
    exchangers: list[ExchangerDesign] = Field(default_factory=list)


@dataclass(frozen=True)
class OptionOutcome:
    """An option, with the totals of every option over a history."""

    option: Option
    all_totals: Mapping[str, OptionTotals]
    history: History
    doubt: str | None  # why no option can be trusted

    @property
    def _totals(self) -> OptionTotals:
        return self.all_totals[self.option.name]

    @property
    def _parts(self) -> list[Option]:
        return [part.option for part in self._totals.parts]

    @cached_property
    def _firing_s(self) -> float:
        return float(self.history.ledger.windows["firing_s"].sum())

    @cached_property
    def _coverage(self) -> float:
        return min(ratio(self._totals.seconds, self._firing_s), 1.0)

    @cached_property
    def refusal(self) -> str | None:
        totals = self._totals
        if not any(part.refusal for part in totals.parts) and not self._coverage >= _LEAST_COVERAGE:
            return self._lacking()
        if refusal := self.doubt or _judged(totals, self.all_totals).refusal:
            return refusal
        # Another fuel may be worth burning even if more of it is needed.
        is_for_fuel = all(p.changes_fuel and not isinstance(p, SwitchFuel) for p in self._parts)
        saves_none = totals.saved.get("fuel_saved_j", 0.0) <= _LEAST_SAVING * totals.fuel_j
        if is_for_fuel and saves_none and not totals.saved.get("fan_j"):
            return "At these readings it saves no fuel."
        return None

    def _lacking(self) -> str:
        furnace = self.history.furnace
        if not furnace.fuels:
            return "It cannot be calculated without the furnace's fuels and their flows."
        if not self._firing_s:
            return "The furnace did not fire in the period."
        needed = ["flue_temp_furnace", "air_temp_hot", "flue_temp_stack"]
        if any(isinstance(p, CutLosses) and p.of == "furnace_losses" for p in self._parts):
            needed[2:] = ["product_flow", "product_temp_in", "product_temp_out", needed[2]]
        lacking = {note.signal for note in missing(furnace, ())}
        if not furnace.knows_air:
            needed.append(either := "air_flow or signals.o2_furnace")
            lacking.add(either)
        if first := next((signal for signal in needed if signal in lacking), None):
            return f"It cannot be calculated without signals.{first}."
        for part in self._parts:
            column, what = _OWN_COLUMNS.get(type(part), ("fuel_j", ""))
            applies = what and (not isinstance(part, CutLosses) or len(furnace.cooling) > 1)
            if applies and column not in self.history.ledger.windows.columns:
                return (
                    f"This history does not hold {what}. If it was stored by an earlier "
                    "release, `fluewatch backfill` adds it."
                )
        return "The readings that it needs are unknown for nearly all of the period."

    @property
    def _outlay(self) -> Outlay:
        investment, running_cost = self.option.investment, self.option.running_cost
        investments = [part.investment for part in self._parts]
        if investment is None and None not in investments:
            investment = sum(each or 0.0 for each in investments)
        if running_cost is None:
            running_cost = sum(part.running_cost or 0.0 for part in self._parts)
        return Outlay(investment, running_cost)

    def result(self, hours: float, spread: Spread) -> OptionResult:
        furnace, totals, outlay = self.history.furnace, self._totals, self._outlay
        saving = HourlySaving() if self.refusal else HourlySaving.of(totals.mean_rates, furnace)
        found = partial(
            OptionResult,
            name=self.option.name,
            kind=self.option.kind,
            is_suggested=not furnace.options,
            refused=self.refusal,
            investment=outlay.investment,
            **dict(saving.figures(hours, outlay, furnace.economics)),
        )
        if self.refusal:
            return found()
        _, notes, warnings = _judged(totals, self.all_totals)
        doubts = [
            *self._ingress_doubts(saving, spread),
            *self._co2_doubts(saving),
            *saving.warnings,
        ]
        notes = [*notes, *doubts, *self._notes(), *saving.notes]
        low, high = (end.figures(hours, outlay, furnace.economics) for end in spread.ends(saving))
        sized = (
            part.sizing.figures(part.option, totals.seconds)
            for part in totals.parts
            if isinstance(part.option, ExchangerOption)
        )
        to_year = hours * S_PER_H / J_PER_GJ
        return found(
            sensitivity=saving.sensitivity(hours, outlay, furnace.economics),
            notes=notes,
            warnings=warnings + doubts,
            coverage=self._coverage,
            low=low,
            high=high,
            by_fuel_gj_per_year={name: watts * to_year for name, watts in self._saved_w.items()},
            stack_temp_c=celsius(totals.stack_k(furnace.reference_k)),
            exchangers=[figures for figures in sized if figures],
        )

    @property
    def _saved_w(self) -> dict[str, float]:
        """By fuel."""
        rates = self._totals.mean_rates.items()
        return {key.removeprefix(SAVED_OF): x for key, x in rates if key.startswith(SAVED_OF)}

    def _notes(self) -> list[str]:
        furnace, totals = self.history.furnace, self._totals
        applies = {
            f"Calculated on the {per_cent(self._coverage)} of the firing time that has the data.": (
                self._coverage < _GOOD_COVERAGE
            ),
            "All fuels fall in proportion, though their prices differ. If the bought one would be "
            "cut first, name it in saves.": totals.changes_fuel
            and not totals.saves
            and len({fuel.price for fuel in furnace.fuels}) > 1,
        }
        return [note for note, is_true in applies.items() if is_true]

    def _ingress_doubts(self, saving: HourlySaving, spread: Spread) -> list[str]:
        best, other = saving.amounts["fraction"], spread.drawn_in(saving.amounts)["fraction"]
        if not abs(other - best) > _DOUBTFUL_CHANGE * abs(best):
            return []
        return [
            "With no air meter, all excess air is assumed to come through the burners, and the "
            f"option saves {per_cent(best)} of the fuel. If all of it is drawn in at the doors, "
            f"it saves {per_cent(other)}. Give the share that is drawn in with the key ingress."
        ]

    def _co2_doubts(self, saving: HourlySaving) -> list[str]:
        furnace = self.history.furnace
        names, credit = [], 0.0
        for fuel in _works_gases(furnace):
            if (saved_w := self._saved_w.get(fuel.name, 0.0)) > 0:
                names.append(fuel.name)
                credit += saved_w * S_PER_H * fuel.co2_kg_per_j
        credit *= furnace.economics.co2_price_per_kg or 0.0
        share = ratio(credit, saving.amounts.get("money", 0.0))
        if not share > _NOTED_CREDIT:
            return []
        return [
            f"{per_cent(share)} of the money is for the CO2 of {' and '.join(names)}. If the "
            "saved works gas would be flared, no CO2 is avoided. In that case, give the fuel "
            'co2_factor = "0 kg/GJ".'
        ]


def _works_gases(furnace: Furnace) -> list[FuelSettings]:
    """Those whose CO2 is still what they burn to."""
    return [
        fuel
        for fuel in furnace.fuels
        if fuel.co2_factor_kg_per_j is None
        and fuel.analysed.gas
        and fuel.analysed.gas["CO"] > _WORKS_GAS_CO
    ]


def _judged(totals: OptionTotals, all_totals: Mapping[str, OptionTotals]) -> Judgement:
    """A part that works alone but is starved by the others is held back, and refuses nothing."""
    if len(totals.parts) == 1:
        return totals.parts[0].judged(totals.fuel_j)
    refusals, notes, warnings = [], [], []
    for part in totals.parts:
        name, own = part.option.name, part.judged(totals.fuel_j)
        if part.refusal or (own.refusal and _judged(all_totals[name], all_totals).refusal):
            refusals.append(f"{name}: {own.refusal}")
        notes += [f"{name}: {note}" for note in own.notes]
        warnings += [f"{name}: {warning}" for warning in own.warnings]
    return Judgement(" ".join(refusals) or None, notes, warnings)
