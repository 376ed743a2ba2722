"""Messages about findings: written to an outbox, and sent from there through Apprise."""

import logging
import re
from datetime import UTC, datetime
from urllib.parse import unquote

import apprise

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY
from fluewatch.errors import InputError
from fluewatch.outputs.announcements import Announcer, Told
from fluewatch.outputs.output import DeliveryError
from fluewatch.plant.model import Plant
from fluewatch.store.database import Database
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.locks import BACKFILL_LOCK, is_locked
from fluewatch.store.outputs import Message, Outbox, SentFindings
from fluewatch_connectors.server.faults import safe_text
from fluewatch_connectors.settings import Secret

_TOLD = "notifications"
_LOOKED = "announced until"
_STILL_NEWS = 3 * DAY
_TIMEOUT_S = 60
_SHORTEST_SECRET = 4


def output_name(destination: str) -> str:
    return f"notification:{destination}"


def announce(plant: Plant, stored: StoredLedger, diagnosis: Diagnosis) -> None:
    """Queue what is new, in the transaction that notes it as told: so never twice."""
    if plant.outputs.notifications is None:
        return
    database, furnace = stored.database, stored.furnace
    record = SentFindings(database, _TOLD, furnace)
    before, looked = record.states(), stored.checkpoints.get(_LOOKED)
    subject = f"{plant.site.name}, {furnace}" if plant.site.name else furnace
    messages, told = Announcer(subject, plant.zone).news(
        diagnosis.findings,
        {key: Told.from_text(text) for key, text in before.items()},
        max(looked or diagnosis.end, diagnosis.end - _STILL_NEWS),
        is_settled=not is_locked(database.folder / BACKFILL_LOCK),
    )
    with database.transaction():
        for destination in plant.outputs.notifications.by_name:
            for message in messages:
                Outbox(database, output_name(destination), furnace).add(message, datetime.now(UTC))
        if (after := {key: said.text() for key, said in told.items()}) != before:
            record.replace(after)
        stored.checkpoints.set(_LOOKED, diagnosis.end)


class Destination:
    """One Apprise URL. It holds passwords, so it is never shown."""

    def __init__(self, name: str, url: Secret) -> None:
        # Apprise's own log may quote the URL.
        logging.getLogger("apprise").propagate = False
        self.name, self._url = name, url
        self._opened(url.reveal().strip())

    def _opened(self, url: str) -> apprise.Apprise:
        sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="fluewatch"))
        if not sender.add(url) or len(sender) != 1:
            raise InputError(
                f"outputs.notifications.urls: {self.name} must hold one Apprise URL, "
                "such as mailto://mail.example.com?from=a@example.com&to=b@example.com"
            )
        return sender

    def send(self, message: Message) -> None:
        url = self._url.reveal().strip()
        result = self._opened(url).notify(
            message.body, message.title, message.kind, body_format="text", timeout=_TIMEOUT_S
        )
        if not result:
            reasons = [
                entry.message for entry in result.logs() if entry.level in ("WARNING", "ERROR")
            ]
            pieces = re.split(r"[:/@?&=]", url.partition("://")[2])
            secrets = [f for p in pieces if len(p) >= _SHORTEST_SECRET for f in (p, unquote(p))]
            raise DeliveryError(safe_text(" ".join(reasons) or "it was not delivered", secrets))


class Notifier:
    """Implements `outputs.output.Output`."""

    def __init__(self, destination: Destination, database: Database) -> None:
        self.name = output_name(destination.name)
        self._destination, self._database = destination, database
        self._delivered: dict[str, int] = {}

    def send_next(self, furnace: str) -> bool:
        outbox = Outbox(self._database, self.name, furnace)
        if (oldest := outbox.oldest()) is None:
            return False
        number, _, message = oldest
        # On a full disk a message cannot be struck off, and must not go out again and again.
        if self._delivered.get(furnace) != number:
            self._destination.send(message)
            self._delivered[furnace] = number
        outbox.remove(number)
        return True

    def backlog_s(self, furnace: str) -> float:
        oldest = Outbox(self._database, self.name, furnace).oldest()
        return max((datetime.now(UTC) - oldest[1]).total_seconds(), 0.0) if oldest else 0.0

    def rejected(self, furnace: str) -> None:
        """A message is tried until it is delivered."""

    def close(self) -> None:
        """Each message has a connection of its own."""


def destinations(plant: Plant) -> list[Destination]:
    settings = plant.outputs.notifications
    return [Destination(name, url) for name, url in settings.by_name.items()] if settings else []


def send_tests(plant: Plant) -> dict[str, str | None]:
    """A test message to each destination. Gives why it failed, or None."""
    if plant.outputs.notifications is None:
        raise InputError("--notify: the plant file has no [outputs.notifications]")
    body = f"Findings on {', '.join(plant.furnaces)} will be reported here."
    outcomes: dict[str, str | None] = {}
    for destination in destinations(plant):
        try:
            destination.send(Message("info", "fluewatch: test", body))
            outcomes[destination.name] = None
        except DeliveryError as error:
            outcomes[destination.name] = str(error)
    return outcomes
