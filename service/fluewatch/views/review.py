"""The one-page report's sentences, and the values of its charts. Each list has a limit."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from fluewatch.engine.clock import HOUR
from fluewatch.fuel_use.bridge import Cause
from fluewatch.fuel_use.statements.review import Review, ReviewedEntry, known_sums
from fluewatch.fuel_use.statements.statement import coverage_notes
from fluewatch.fuel_use.statements.targets import YearToDate, against, site_to_date, targets_for
from fluewatch.fuel_use.statements.totals import StatementTotals, of_all, summed
from fluewatch.physics.numeric import Column
from fluewatch.record.entries import Repair, entry_text
from fluewatch.text import (
    clock_text,
    figure,
    one_line,
    percent,
    printable,
    signed,
    some_of,
    span_text,
)
from fluewatch.views.elements import Table, Tile, Tiles
from fluewatch.views.fuel_use import BRIDGE_TITLE
from fluewatch.views.statements import side_by_side

_BARS, _FURNACES, _FINDINGS, _DONE = 5, 4, 3, 3
_LONGEST_NAME = 24
_TARGET_WORDS = {
    "gj_per_t": ("fuel", 3, "GJ/t"),
    "co2_kg_per_t": ("CO2", 1, "kg/t"),
    "cost": ("cost", 0, ""),
}


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    text: str


@dataclass(frozen=True)
class Topic:
    title: str
    sentences: Sequence[str]
    bars: Sequence[Bar] = ()


def _over(share: float) -> str:
    if abs(share) < 0.0005:
        return "level with"
    return f"{percent(abs(share))} {'above' if share > 0 else 'below'}"


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _some(items: Sequence[str], most: int) -> list[str]:
    more = f"And {len(items) - most + 1} more, which the page lists."
    return list(items) if len(items) <= most else [*items[: most - 1], more]


@dataclass(frozen=True)
class ReviewView:
    review: Review

    @cached_property
    def totals(self) -> StatementTotals:
        return summed([each.statement for each in self.review.furnaces.values()])

    @property
    def period_name(self) -> str:
        start, end = (time.astimezone(self.review.plant.zone) for time in self.review.period)
        if self.review.every == "month":
            return f"{start:%B %Y}"
        return f"week {start:%V}, {start:%Y-%m-%d} to {end - HOUR:%Y-%m-%d}"

    @property
    def title(self) -> str:
        names, plant = self.review.furnaces, self.review.plant
        whose = f" of {', '.join(map(printable, names))}" * (len(names) < len(plant.furnaces))
        return f"Fuel report{whose}, {self.period_name}"

    def _of(self, furnace: str) -> str:
        return f"{_short(furnace)}: " * (len(self.review.furnaces) > 1)

    def _at(self, furnace: str) -> str:
        return f", {furnace}" * (len(self.review.furnaces) > 1)

    def _not_known(self, key: str) -> list[str]:
        """Or what is said of the other furnaces would seem to hold for all."""
        own = self.review.furnaces
        names = [_short(name) for name, each in own.items() if getattr(each, key) is None]
        return [f"Not known for {some_of(names, 1)}."] * bool(names)

    def _amount(self, fuel_gj: float | None, money: float | None) -> str:
        currency = self.totals.currency
        price = f" ({figure(money, 0, currency or '')})" if money and self.totals.cost else ""
        return f"{figure(fuel_gj, 0, 'GJ')}{price}"

    @property
    def opening(self) -> list[str]:
        totals, own = self.totals, self.review.furnaces
        if totals.total_fuel_gj is None:
            return [f"No fuel is known for this {self.review.every}. Check the sources."]
        who = "The furnaces" if len(own) > 1 else _short(next(iter(own)))
        made = f" to heat {figure(totals.product_t)} t" * (totals.product_t is not None)
        said = [f"{who} burnt {figure(totals.total_fuel_gj)} GJ{made}."]
        if totals.bridged_gj:
            said.append(f"Counters give {figure(totals.bridged_gj)} GJ of that across gaps.")
        said += coverage_notes(totals)
        if self.review.every == "month":
            closed = [each.account for each in own.values() if each.account.closing]
            state = "closed" if len(closed) == len(own) else "not closed yet"
            restated = ", and has a restatement" * any(each.restatement for each in closed)
            said.append(f"The month is {state}{restated}.")
        return said

    @property
    def tiles(self) -> Tiles:
        totals = self.totals
        shown = {
            "Fuel": (totals.total_fuel_gj, 0, "GJ"),
            "Fuel per tonne": (totals.gj_per_t, 3, "GJ/t"),
            "CO2": (totals.co2_t, 0, "t"),
            "Cost": (totals.cost, 0, totals.currency or ""),
        }
        return Tiles(
            [Tile(key, figure(*each)) for key, each in shown.items() if each[0] is not None]
        )

    @property
    def furnaces(self) -> Table | None:
        """The largest, if there are several."""
        own = sorted(
            ((name, each.statement) for name, each in self.review.furnaces.items()),
            key=lambda pair: -(pair[1].total_fuel_gj or 0),
        )
        named = own if len(own) <= _FURNACES else own[: _FURNACES - 1]
        rows: dict[str, StatementTotals] = {}
        for name, each in named:
            rows[name if _short(name) in rows else _short(name)] = each
        if rest := own[len(named) :]:
            rows[f"{len(rest)} others"] = summed([each for _, each in rest])
        return side_by_side(rows, self.totals, "Together") if own[1:] else None

    @property
    def days(self) -> tuple[Column, Column]:
        """Each day's fuel, and the expected. Time that cannot be judged counts as it was burnt."""
        own = self.review.furnaces.values()
        fuel_gj = known_sums([each.days_gj for each in own])
        return fuel_gj, fuel_gj - known_sums([each.over_expected_gj for each in own])

    @property
    def against_target(self) -> Topic:
        plant, own = self.review.plant, self.review.furnaces
        said = ["There is no expected fuel; it needs a healthy_period of a week or more."]
        if self.totals.total_fuel_gj is None:
            said = []
        elif (over := self.totals.over_expected) is not None:
            said = [f"The fuel was {_over(over)} that expected for the work done."]
        period = site_to_date(
            [
                against(
                    each.statement, targets_for(plant.furnaces[name], each.statement, plant.zone)
                )
                for name, each in own.items()
            ]
        )
        year = site_to_date([each.account.year_to_date for each in own.values()])
        if held := _against(period, ["gj_per_t"]) or _against(period, period.targets):
            said.append(f"This {self.review.every}, {held}.")
        if held := _against(year, year.targets):
            said.append(f"In the year to date, {held}.")
        if not (period.targets or year.targets):
            said.append(f"No yearly target is set{' for each furnace' * (len(own) > 1)}.")
        return Topic("Against target and expected", said)

    @property
    def change(self) -> Topic:
        title, before = BRIDGE_TITLE, f"the {self.review.every} before"
        bridges = [each.bridge for each in self.review.furnaces.values() if each.bridge]
        if not bridges:
            return Topic(title, [f"There is no fuel per tonne of both this and {before}."])
        parts: dict[str, float] = defaultdict(float)
        for part in (part for each in bridges for part in each.parts if part.fuel_gj is not None):
            parts[part.cause.label] += part.fuel_gj or 0.0
        change_gj = sum(parts.values())
        money = of_all(each.change.money for each in bridges)
        amount = self._amount(abs(change_gj), money and abs(money))
        largest = max(parts, key=lambda label: parts[label] * (1 if change_gj > 0 else -1))
        said = [
            f"The same tonnes took {amount} {'more' if change_gj > 0 else 'less'} than at the "
            f"GJ/t of {before}."
        ]
        if largest == Cause.REST.label:
            said.append("The largest part has no known cause.")
        else:
            said.append(f"The largest part: {largest.lower()}.")
        said += self._not_known("bridge")
        return Topic(title, said, [Bar(key, gj, signed(gj, 0, "GJ")) for key, gj in parts.items()])

    @property
    def delays(self) -> Topic:
        title, own = "The costliest delays", self.review.furnaces
        if all(each.delays is None for each in own.values()):
            return Topic(title, ["Delays are not known; they need the product's flow."])
        stops = [(name, stop) for name, each in own.items() for stop in each.delays or ()]
        if not stops:
            return Topic(title, ["There was no delay.", *self._not_known("delays")])
        fuel_gj, money = (of_all(getattr(s, key) for _, s in stops) for key in ("fuel_gj", "money"))
        lasted = span_text(3600 * sum(stop.hours for _, stop in stops))
        count = f"{len(stops)} delays" if stops[1:] else "One delay"
        bars = (
            Bar(
                f"{clock_text(stop.start)[5:]}, {span_text(3600 * stop.hours)}{self._at(name)}",
                stop.fuel_gj or 0.0,
                self._amount(stop.fuel_gj, stop.money),
            )
            for name, stop in stops
        )
        said = f"{count} lasted {lasted}, and burnt {self._amount(fuel_gj, money)}."
        return Topic(title, [said, *self._not_known("delays")], _largest(bars))

    @property
    def avoidable(self) -> Topic:
        title, own = "Avoidable fuel", self.review.furnaces
        parts = [(name, part) for name, each in own.items() for part in each.avoidable or ()]
        known = [(name, part) for name, part in parts if part.fuel_gj is not None]
        if not known:
            return Topic(title, ["It is not known; it needs a healthy_period or targets."])
        # What may be nothing at all is no news.
        sure = [(name, part) for name, part in known if (part.low_gj or 0) > 0]
        fuel_gj, money = (of_all(getattr(p, key) for _, p in sure) for key in ("fuel_gj", "money"))
        said = ["None stands out from the uncertainty of the instruments."]
        if sure:
            amount = self._amount(fuel_gj, money)
            said = [f"Running as in the healthy period, or to target, would have saved {amount}."]
        if unknown := {part.cause.label.lower() for _, part in parts if part.fuel_gj is None}:
            said.append(f"Not known: {', '.join(sorted(unknown))}.")
        bars = (
            Bar(
                ", ".join(filter(None, [part.cause.label, part.where])) + self._at(name),
                part.fuel_gj or 0.0,
                self._amount(part.fuel_gj, part.money),
            )
            for name, part in sure
        )
        return Topic(title, said + self._not_known("avoidable"), _largest(bars))

    @property
    def findings(self) -> Topic:
        own = self.review.furnaces
        found = sorted(
            ((name, finding) for name, each in own.items() for finding in each.findings or ()),
            key=lambda pair: (pair[1].until is not None, pair[1].severity != "critical"),
        )
        said = [
            f"{self._of(name)}{'Ended' if each.until else each.severity.capitalize()}, from "
            f"{each.since[:10]}: {each.summary}"
            for name, each in found
        ]
        blind = [_short(name) for name, each in own.items() if each.findings is None]
        if blind:
            said.insert(0, f"There is no data of {some_of(blind, _FURNACES)}.")
        if unseen := [_short(name) for name, each in own.items() if each.is_blind_to_leaks]:
            said.append(f"A leak could not have been seen in {some_of(unseen, _FURNACES)}.")
        return Topic("Findings", _some(said, _FINDINGS) or ["There is no finding."])

    @property
    def done(self) -> Topic:
        own = [(name, done) for name, each in self.review.furnaces.items() for done in each.done]
        own.sort(key=lambda pair: not isinstance(pair[1].entry.given, Repair))
        said = [self._of(name) + self._done_text(done) for name, done in own]
        return Topic("What was done", _some(said, _DONE) or ["No repair or note was entered."])

    def _done_text(self, done: ReviewedEntry) -> str:
        zone, entry, saving = self.review.plant.zone, done.entry, done.saving
        text = textwrap.shorten(entry_text(entry, zone), 90, placeholder="…").rstrip(".")
        text = f"{entry.time.astimezone(zone):%Y-%m-%d}, {text}."
        if saving is None:
            return text + " No saving can be stated for it." * isinstance(entry.given, Repair)
        amount = f"{figure(abs(saving.saved_gj))} ± {figure(saving.high_gj - saving.saved_gj)} GJ"
        if saving.low_gj <= 0 <= saving.high_gj:
            way = "less" if saving.saved_gj > 0 else "more"
            return f"{text} The change, {amount} {way}, is too small to be sure of."
        if saving.saved_money:
            amount += f" ({figure(abs(saving.saved_money), 0, saving.currency or '')})"
        way = "It saved" if saving.saved_gj > 0 else "The fuel rose by"
        first, last = (each[:10] for each in (saving.baseline.start, saving.baseline.end))
        against = f"against {saving.baseline_name}, {first} to {last}"
        return f"{text} {way} {amount} in this {self.review.every}, {against}."

    @property
    def text(self) -> str:
        """For a message."""
        topics = self.against_target, self.change, self.delays, self.avoidable
        paragraphs = [
            " ".join(self.opening),
            *(f"{e.title}: {' '.join(e.sentences)}" for e in topics if e.sentences),
        ]
        lists = (
            "\n- ".join([f"{e.title}:", *map(one_line, e.sentences)])
            for e in (self.findings, self.done)
        )
        return "\n\n".join([*map(one_line, paragraphs), *lists])


def _against(totals: YearToDate, keys: Iterable[str]) -> str:
    said = []
    for key in keys:
        what, decimals, unit = _TARGET_WORDS[key]
        if (held := totals.targets.get(key)) and held.deviation is not None:
            target = figure(held.target, decimals, unit or totals.currency or "")
            said.append(f"{what} was {_over(held.deviation)} its target of {target}")
    return "; ".join(said)


def _largest(bars: Iterable[Bar]) -> list[Bar]:
    return sorted(bars, key=lambda bar: -bar.value)[:_BARS]
