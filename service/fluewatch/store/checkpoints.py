"""Times that the service notes down about a furnace, by name."""

from datetime import datetime

from fluewatch.engine.clock import from_us, to_us
from fluewatch.released_names import CHECKPOINTS_TABLE
from fluewatch.store.database import Database


class Checkpoints:
    def __init__(self, database: Database, furnace: str) -> None:
        self._database, self._furnace = database, furnace

    def get(self, name: str) -> datetime | None:
        with self._database.reading() as db:
            row = db.execute(
                f"SELECT time FROM {CHECKPOINTS_TABLE} WHERE furnace = ? AND name = ?",
                [self._furnace, name],
            ).fetchone()
        return from_us(row[0]) if row else None

    def starting_with(self, prefix: str) -> dict[str, datetime]:
        """By the rest of their names."""
        with self._database.reading() as db:
            rows = db.execute(
                f"SELECT name, time FROM {CHECKPOINTS_TABLE} WHERE furnace = ?", [self._furnace]
            ).fetchall()
        return {n.removeprefix(prefix): from_us(t) for n, t in rows if n.startswith(prefix)}

    def set(self, name: str, time: datetime) -> None:
        if self.get(name) != time:
            with self._database.transaction() as db:
                db.execute(
                    f"INSERT OR REPLACE INTO {CHECKPOINTS_TABLE} VALUES (?, ?, ?)",
                    [self._furnace, name, to_us(time)],
                )

    def lower(self, name: str, time: datetime) -> datetime:
        """Sets it if it is later or not set. Gives what it is then."""
        time = min(self.get(name) or time, time)
        self.set(name, time)
        return time
