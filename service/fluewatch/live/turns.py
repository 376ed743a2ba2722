"""When the outputs work a furnace's slow figures out again: those of a day, a shift or an hour."""

from datetime import timedelta

from fluewatch.engine.clock import EPOCH
from fluewatch.plant.model import Plant
from fluewatch.store.ledger import Head

_LONGEST_LAG = timedelta(minutes=5)  # of data


class Turns:
    """A turn is named by the state of the ledger with which it began."""

    def __init__(self, plant: Plant, furnace: str) -> None:
        # Spread evenly, so that each minute has the same work.
        self._offset = _LONGEST_LAG * [*plant.furnaces].index(furnace) / len(plant.furnaces)
        self._due: object = None
        self._began: Head | None = None

    def at(self, head: Head, news: object) -> Head | None:
        """`news` changes with what must show at once."""
        due = (head.watermark - EPOCH - self._offset) // _LONGEST_LAG, news
        if due != self._due:
            self._due, self._began = due, head
        return self._began

    def begin(self, head: Head) -> Head:
        """Before its time."""
        self._began = head
        return head
