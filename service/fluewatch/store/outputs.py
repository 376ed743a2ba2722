"""What each output has been sent, and what still waits for it."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from fluewatch.engine.clock import from_us, to_us
from fluewatch.store.database import Database

_ONE = "output = ?1 AND furnace = ?2"


class Cursor:
    """How far one output has been sent one furnace's ledger. A changed ledger moves it back."""

    def __init__(self, database: Database, output: str, furnace: str) -> None:
        self._database, self._key = database, [output, furnace]

    def sent_until(self) -> datetime | None:
        row = self._database.row(f"SELECT sent_until FROM cursors WHERE {_ONE}", self._key)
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
        return dict(
            self._database.rows(f"SELECT key, state FROM sent_findings WHERE {_ONE}", self._key)
        )

    def replace(self, states: Mapping[str, str]) -> None:
        with self._database.transaction() as db:
            before = self.states()
            db.executemany(
                f"DELETE FROM sent_findings WHERE {_ONE} AND key = ?",
                [(*self._key, key) for key in before.keys() - states.keys()],
            )
            db.executemany(
                "INSERT OR REPLACE INTO sent_findings VALUES (?, ?, ?, ?)",
                [
                    (*self._key, key, state)
                    for key, state in states.items()
                    if state != before.get(key)
                ],
            )


@dataclass(frozen=True)
class Message:
    kind: str  # as Apprise names them: info, success, warning or failure
    title: str
    body: str
    fields: Mapping[str, object] = field(default_factory=dict)  # the same facts, for a webhook
    files: Mapping[str, str] = field(default_factory=dict)  # each attachment's HTML, by its name


class Queued(NamedTuple):
    number: int  # higher than that of any before it
    created: datetime
    message: Message


class Outbox:
    """One furnace's messages for one output."""

    def __init__(self, database: Database, output: str, furnace: str) -> None:
        self._database, self._key = database, [output, furnace]

    def add(self, message: Message, created: datetime) -> None:
        texts = [message.kind, message.title, message.body]
        texts += [json.dumps(message.fields), json.dumps(message.files)]
        with self._database.transaction() as db:
            db.execute(
                "INSERT INTO outbox VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
                [*self._key, to_us(created), *texts],
            )

    def waiting(self, most: int = -1) -> list[Queued]:
        """Oldest first."""
        rows = self._database.rows(
            f"SELECT id, created, kind, title, body, fields, files FROM outbox WHERE {_ONE}"
            " ORDER BY id LIMIT ?3",
            [*self._key, most],
        )
        return [
            Queued(number, from_us(created), Message(kind, title, body, *map(json.loads, parts)))
            for number, created, kind, title, body, *parts in rows
        ]

    def remove(self, number: int) -> None:
        with self._database.transaction() as db:
            db.execute(f"DELETE FROM outbox WHERE {_ONE} AND id = ?3", [*self._key, number])


class Delivered:
    """Which messages of an outbox each recipient has.

    It is kept in memory too: on a full disk, a message must not go out again and again.
    """

    def __init__(self, database: Database, output: str, furnace: str) -> None:
        self._database, self._record = database, LastSeen(database, output, furnace)
        self._numbers: dict[str, set[int]] = defaultdict(set)
        for recipient, text in self._record.states().items():
            numbers = json.loads(text)
            if isinstance(numbers, int):  # 0.2.0 kept the last of an unbroken row
                waiting = Outbox(database, output, furnace).waiting()
                numbers = [each.number for each in waiting if each.number <= numbers]
            self._numbers[recipient] = set(numbers)

    def has(self, recipient: str, number: int) -> bool:
        return number in self._numbers[recipient]

    def add(self, recipient: str, number: int) -> None:
        self._numbers[recipient].add(number)

    def save(self, without: Collection[int] = ()) -> None:
        """Numbers below zero are of messages that the store does not have."""
        kept = {
            recipient: sorted(n for n in numbers if n > 0 and n not in without)
            for recipient, numbers in self._numbers.items()
        }
        self._record.replace({key: json.dumps(numbers) for key, numbers in kept.items() if numbers})

    def settle(self, outbox: Outbox, queued: Sequence[Queued], recipients: Sequence[str]) -> None:
        """Remove the messages that every recipient has."""
        done = {x.number for x in queued if all(self.has(each, x.number) for each in recipients)}
        with self._database.transaction():
            for number in done:
                outbox.remove(number)
            self.save(without=done)
        for numbers in self._numbers.values():
            numbers -= done
