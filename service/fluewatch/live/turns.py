"""When a furnace's slow work is done again, such as the figures of a day, a shift or an hour."""

from datetime import datetime, timedelta

from fluewatch.engine.clock import EPOCH
from fluewatch.plant.model import Plant
from fluewatch.store.ledger import Head

LONGEST_LAG = timedelta(minutes=5)  # of data
LONG_TURN = 3 * LONGEST_LAG  # for the figures of a day


class Turns:
    """A turn is named by the state of the ledger with which it began."""

    def __init__(self, plant: Plant, furnace: str, length: timedelta = LONGEST_LAG) -> None:
        # Spread evenly, so that each minute has the same work.
        self._offset = length * [*plant.furnaces].index(furnace) / len(plant.furnaces)
        self._length = length
        self._due: object = None
        self._began: Head | None = None

    def number(self, watermark: datetime) -> int:
        return (watermark - EPOCH - self._offset) // self._length

    def at(self, head: Head, news: object) -> Head | None:
        """`news` changes with what must show at once."""
        due = self.number(head.watermark), news
        if due != self._due:
            self._due, self._began = due, head
        return self._began

    def begin(self, head: Head) -> Head:
        """Before its time."""
        self._began = head
        return head
