"""The guesses of a drafted plant file. Each is a comment, so it changes no result."""

import re
from dataclasses import dataclass

GUESS = "# guess: "


@dataclass(frozen=True)
class Guess:
    line: int
    text: str


def guesses_in(text: str) -> list[Guess]:
    """Those that nobody has confirmed yet by deleting them."""
    lines = enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1)
    return [Guess(n, line.removeprefix(GUESS)) for n, line in lines if line.startswith(GUESS)]
