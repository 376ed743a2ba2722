"""Time limits, retries, and error texts that are safe to show."""

import random
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from datetime import timedelta
from typing import TypeVar
from urllib.parse import quote

from fluewatch_connectors.protocol import SourceError, SourceUnavailableError
from fluewatch_connectors.server.threads import start_in_thread

Result = TypeVar("Result")

_FIRST_WAIT_S = 0.5
_LONGEST_WAIT_S = 60.0
_LONGEST_QUOTE = 300


class BusyError(SourceUnavailableError):
    """The server said how long to stay away."""

    def __init__(self, message: str, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class TooLargeError(SourceError):
    """The server will not give so much at once."""


def backoff_s(attempt: int) -> float:
    """Scattered, so that furnaces that failed together do not all come back together."""
    return min(_FIRST_WAIT_S * 2.0 ** min(attempt, 30), _LONGEST_WAIT_S) * random.uniform(0.75, 1)


def with_retries(call: Callable[[], Result], retries: int, stopping: threading.Event) -> Result:
    """Repeat `call` after a passing fault, with waits that double. `stopping` ends a wait."""
    for attempt in range(retries):
        try:
            return call()
        except SourceUnavailableError as error:
            asked_s = error.wait_s if isinstance(error, BusyError) else 0.0
            if asked_s > _LONGEST_WAIT_S or stopping.wait(max(asked_s, backoff_s(attempt))):
                raise
    return call()


def no_answer(place: str, timeout: timedelta) -> SourceUnavailableError:
    return SourceUnavailableError(
        f"{place}: no answer within the timeout of {timeout.total_seconds():g} s"
    )


def within(timeout: timedelta, call: Callable[[], Result], place: str) -> Result:
    """Give up on `call` after `timeout`, even where it blocks in a driver or a name look-up.

    The call is left to end by itself, so it needs a limit of its own as well.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    start_in_thread(run)
    if not wait([outcome], timeout.total_seconds()).done:
        raise no_answer(place, timeout)
    return outcome.result()


def safe_text(text: object, secrets: Iterable[str] = ()) -> str:
    """A server's or a library's words as one short line, with each secret blanked out."""
    line = str(text)
    forms = {form for s in secrets if s for form in (s, quote(s, safe=""), repr(s)[1:-1])}
    for form in sorted(forms, key=len, reverse=True):
        line = line.replace(form, "***")
    line = " ".join(line[: 10 * _LONGEST_QUOTE].split())
    line = "".join(letter for letter in line if letter.isprintable())
    return line if len(line) <= _LONGEST_QUOTE else f"{line[:_LONGEST_QUOTE]}..."
