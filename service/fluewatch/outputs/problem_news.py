"""What to tell people when the watch itself is at fault: its beginning and its end, each once."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from fluewatch.results.monitor import Problem
from fluewatch.store.database import Database, StoreError
from fluewatch.store.outputs import LastSeen, Message

_TOLD = "problems"


class ProblemNews:
    """Of one furnace, or with no name of the whole plant."""

    def __init__(self, database: Database, furnace: str, subject: str) -> None:
        self._database, self._subject = database, subject
        self._record = LastSeen(database, _TOLD, furnace)
        self._told = self._stored = self._record.states()

    def tell(
        self,
        verdicts: Mapping[Problem, str | None],
        queue: Callable[[Message], None],
        queue_in_memory: Callable[[Message], None],
    ) -> bool:
        """True if there is news. A store that takes no writes is news too, so it is not needed."""
        told, messages = dict(self._told), []
        for problem, cause in verdicts.items():
            title = f"{self._subject}: {problem.label.lower()}"
            if cause and problem not in told:
                told[problem] = cause
                messages.append(Message("warning", f"{title} (new, warning)", cause))
            elif not cause and problem in told:
                body = f"This problem has ended. The message was: {told.pop(problem)}"
                messages.append(Message("success", f"{title} (ended)", body))
        self._told, has_news = told, bool(messages)
        if told != self._stored or messages:
            with suppress(StoreError):
                with self._database.transaction():
                    self._record.replace(told)
                    for message in messages:
                        queue(message)
                self._stored, messages = told, []
        for message in messages:
            queue_in_memory(message)
        return has_news
