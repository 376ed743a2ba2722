"""The site at a glance: one line for all of it, and a card for each furnace, the worst first."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from fluewatch.results.figures import FIGURES
from fluewatch.results.summary import Summary
from fluewatch.text import figure
from fluewatch.views.balance import key_tiles
from fluewatch.views.elements import Element, Notice, Text, Tiles, Tone
from fluewatch.views.period import View
from fluewatch.views.verdict import AT_A_GLANCE, verdict
from fluewatch.web.content.state import LiveState

_TILES = 4
_WORST_FIRST: tuple[Tone, ...] = ("critical", "warning", "unknown", "plain", "good")
_MOST_NAMED = 3


@dataclass(frozen=True)
class Card:
    name: str
    state: LiveState
    tone: Tone  # of the worst that it shows
    elements: list[Element]
    result: Summary | None  # if it is of the present


def card_of(name: str, state: LiveState, view: View | None) -> Card:
    """`view` is of the last day of data."""
    notices = [*state.notices]
    figures: list[Element] = []
    if view:
        notices += [each.with_only(*AT_A_GLANCE) for each in verdict(view) if each.tone != "plain"]
        tiles = key_tiles(view.result, view.history.furnace.has_recuperator)
        figures = [Tiles([*tiles.values()][:_TILES]), Text(f"{view.period_text}.", is_aside=True)]
    tones = [each.tone for each in notices] + [state.trouble_tone] * bool(state.trouble_text)
    result = view.result if view and not state.is_old else None
    tone: Tone = min(tones, key=_WORST_FIRST.index) if tones else "unknown"
    return Card(name, state, tone, [*notices, *figures], result)


def worst_first(cards: Sequence[Card]) -> list[Card]:
    """A finding comes before a fault of the data that is as grave."""
    return sorted(cards, key=lambda card: (_WORST_FIRST.index(card.tone), not card.state.findings))


def site_notice(cards: Sequence[Card]) -> Notice:
    """`cards` are the worst first."""
    names = defaultdict(list)
    for card in cards:
        other = {"good": "No finding", "warning": "Readings to check"}.get(card.tone, "No verdict")
        names[card.state.trouble_text or other].append(card.name)
    parts = [
        f"{words} on {', '.join(own) if len(own) <= _MOST_NAMED else f'{len(own)} furnaces'}."
        for words, own in names.items()
    ]
    return Notice(cards[0].tone, _totals(cards), " ".join(parts))


def _totals(cards: Sequence[Card]) -> str:
    """No sum of tonnes, since two furnaces may heat the same steel."""
    firing = sum(card.state.name == "firing" and not card.state.is_old for card in cards)
    text = f"{firing} of {len(cards)} firing"
    known = [card.result for card in cards if card.result and card.result.fuel_burnt_gj is not None]
    if not known:
        return text
    fuel = FIGURES["fuel_burnt_gj"].text(sum(each.fuel_burnt_gj or 0 for each in known))
    is_whole = len(known) == len(cards) and all(round(r.fuel_coverage, 2) == 1 for r in known)
    text += f" · {'' if is_whole else 'at least '}{fuel} of fuel in 24 hours"
    money: dict[str, float] = defaultdict(float)
    for each in known:
        if (cost := each.leak.cost_per_day) and cost.money_with_fuel:
            money[cost.currency or "in money"] += cost.money_with_fuel
    costs = " and ".join(figure(amount, 0, currency) for currency, amount in money.items())
    return f"{text} · leaks cost about {costs} a day" if costs else text
