"""What a reading of a file does not explain. Each doubt becomes a warning."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Doubt:
    kind: str  # doubts of one kind make one warning
    text: str  # the cause, and the key that settles it
    tags: frozenset[str] | None = None  # None for every tag
    span_us: tuple[int, int] | None = None  # None for all times
    count: int = 1

    def bears_on(self, tags: Iterable[str], start_us: int, end_us: int) -> bool:
        first_us, last_us = self.span_us or (start_us, end_us)
        is_for_tags = self.tags is None or not self.tags.isdisjoint(tags)
        return is_for_tags and first_us <= end_us and start_us <= last_us


def as_warnings(doubts: Iterable[Doubt]) -> list[str]:
    """The first of each kind, so that a glob of a thousand files gives no thousand lines."""
    texts: dict[str, str] = {}
    counts = Counter[str]()
    for doubt in dict.fromkeys(doubts):
        texts.setdefault(doubt.kind, doubt.text)
        counts[doubt.kind] += doubt.count
    return [
        text if counts[kind] == 1 else f"{text} (and {counts[kind] - 1:,} more like it)"
        for kind, text in texts.items()
    ]
