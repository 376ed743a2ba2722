"""What each output has been sent, and what still waits for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from fluewatch.engine.clock import from_us, to_us
from fluewatch.store.database import Database

_ONE = "output = ?1 AND furnace = ?2"


class Cursor:
    """How far one output has been sent one furnace's ledger. A changed ledger moves it back."""

    def __init__(self, database: Database, output: str, furnace: str) -> None:
        self._database, self._key = database, [output, furnace]

    def sent_until(self) -> datetime | None:
        with self._database.reading() as db:
            row = db.execute(f"SELECT sent_until FROM cursors WHERE {_ONE}", self._key).fetchone()
        return from_us(row[0]) if row else None

    def take_up(self, version: str, first: datetime) -> datetime:
        """Where to go on. Under another `version`, all is sent again from `first`."""
        with self._database.transaction() as db:
            db.execute(
                "INSERT INTO cursors VALUES (?1, ?2, ?3, ?4, NULL) ON CONFLICT DO UPDATE SET"
                " sent_until = iif(version = ?3, sent_until, ?4), version = ?3, rewound_to = NULL"
                " WHERE version != ?3 OR rewound_to IS NOT NULL",
                [*self._key, version, to_us(first)],
            )
            return max(self.sent_until() or first, first)

    def move(self, sent_until: datetime) -> None:
        """But not past anything that has changed since `take_up`."""
        with self._database.transaction() as db:
            db.execute(
                f"UPDATE cursors SET sent_until = min(?3, coalesce(rewound_to, ?3)) WHERE {_ONE}",
                [*self._key, to_us(sent_until)],
            )

    def rewind(self, to: datetime) -> None:
        with self._database.transaction() as db:
            db.execute(
                "UPDATE cursors SET sent_until = min(sent_until, ?3),"
                f" rewound_to = min(coalesce(rewound_to, ?3), ?3) WHERE {_ONE}",
                [*self._key, to_us(to)],
            )


class LastSeen:
    """The state in which a reader last saw each of one furnace's findings, problems or tags."""

    def __init__(self, database: Database, reader: str, furnace: str) -> None:
        self._database, self._key = database, [reader, furnace]

    def states(self) -> dict[str, str]:
        with self._database.reading() as db:
            return dict(db.execute(f"SELECT key, state FROM sent_findings WHERE {_ONE}", self._key))

    def replace(self, states: Mapping[str, str]) -> None:
        with self._database.transaction() as db:
            db.execute(f"DELETE FROM sent_findings WHERE {_ONE}", self._key)
            db.executemany(
                "INSERT INTO sent_findings VALUES (?, ?, ?, ?)",
                [(*self._key, *each) for each in states.items()],
            )


@dataclass(frozen=True)
class Message:
    kind: str  # as Apprise names them: info, success, warning or failure
    title: str
    body: str


class Outbox:
    """One furnace's messages for one output, oldest first."""

    def __init__(self, database: Database, output: str, furnace: str) -> None:
        self._database, self._key = database, [output, furnace]

    def add(self, message: Message, created: datetime) -> None:
        with self._database.transaction() as db:
            db.execute(
                "INSERT INTO outbox VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                [*self._key, to_us(created), message.kind, message.title, message.body],
            )

    def oldest(self, after: int = 0) -> tuple[int, datetime, Message] | None:
        """With its number, which is higher than that of any before it, and when it was written."""
        with self._database.reading() as db:
            row = db.execute(
                f"SELECT id, created, kind, title, body FROM outbox WHERE {_ONE} AND id > ?3"
                " ORDER BY id LIMIT 1",
                [*self._key, after],
            ).fetchone()
        return (row[0], from_us(row[1]), Message(*row[2:])) if row else None

    def remove_until(self, number: int) -> None:
        with self._database.transaction() as db:
            db.execute(f"DELETE FROM outbox WHERE {_ONE} AND id <= ?3", [*self._key, number])
