"""Messages for people: written to each receiver's outbox, and sent from there."""

import logging
import re
import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from fluewatch.engine.clock import DAY
from fluewatch.engine.periods import local_text
from fluewatch.errors import InputError
from fluewatch.outputs.alerts.announcements import Announcer, Told
from fluewatch.outputs.alerts.facts import is_near_limit
from fluewatch.outputs.alerts.messages import finding_message
from fluewatch.outputs.output import DeliveryError
from fluewatch.plant.model import Plant
from fluewatch.record.follow_up import follow_ups
from fluewatch.results.monitor import Status
from fluewatch.store.database import Database, StoreError
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.locks import BACKFILL_LOCK, is_locked
from fluewatch.store.outputs import Delivered, LastSeen, Message, Outbox, Queued
from fluewatch.store.record import TOLD
from fluewatch_connectors import SourceError

if TYPE_CHECKING:  # Apprise is slow to import
    from fluewatch.outputs.receivers import Receiver

_LOOKED = "announced until"
_STILL_NEWS = 3 * DAY
_LATE = timedelta(minutes=15)
_TRIES_IN_ORDER = 3  # then later messages may pass it
_MOST_TRIES = 100  # of a message that is refused while others are taken
_log = logging.getLogger("fluewatch")


def output_name(receiver: str) -> str:
    return f"notification:{receiver}"


def announce(plant: Plant, stored: StoredLedger, status: Status, *, has_caught_up: bool) -> None:
    """Queue what is new, in the transaction that notes it as told: so never twice."""
    settings, diagnosis = plant.outputs.notifications, status.diagnosis
    if settings is None or diagnosis is None:
        return
    database, furnace, now = stored.database, stored.furnace, datetime.now(UTC)
    is_near = partial(is_near_limit, diagnosis)
    record = LastSeen(database, TOLD, furnace)
    before, looked = record.states(), stored.checkpoints.get(_LOOKED)
    announcer = Announcer(now, status.known_until or now, settings.remind_after, is_near)
    fresh = max(looked or diagnosis.end, diagnosis.end - _STILL_NEWS)
    news, told = announcer.news(
        follow_ups(status.findings, status.kept, now),
        {key: Told.from_text(text) for key, text in before.items()},
        fresh if has_caught_up else diagnosis.end,
        is_settled=has_caught_up and not is_locked(database.folder / BACKFILL_LOCK),
    )
    messages = [
        (each.level, finding_message(plant, furnace, diagnosis, status.kept, each)) for each in news
    ]
    with database.transaction():
        for level, message in messages:
            for receiver in settings.receivers(furnace, level):
                Outbox(database, output_name(receiver), furnace).add(message, now)
        if (after := {key: said.text() for key, said in told.items()}) != before:
            record.replace(after)
        if has_caught_up:
            stored.checkpoints.set(_LOOKED, diagnosis.end)


def announce_again(database: Database, furnace: str) -> None:
    """The findings that stand are then told as new."""
    LastSeen(database, TOLD, furnace).replace({})


class Notifier:
    """Implements `outputs.output.Output`. A message stays queued until every recipient has it."""

    def __init__(self, receiver: "Receiver", database: Database, zone: ZoneInfo) -> None:
        self.name, self.receiver = output_name(receiver.name), receiver
        self._database, self._zone = database, zone
        self._delivered: dict[str, Delivered] = {}
        self._tries: Counter[tuple[str, int]] = Counter()  # by recipient and message
        # What the store would not take, under numbers below zero.
        self._unstored: dict[str, list[Queued]] = defaultdict(list)
        # For each furnace that has been tried: since when it fails and why, or None.
        self._failing: dict[str, tuple[float, str] | None] = {}

    def queue(self, furnace: str, message: Message) -> None:
        Outbox(self._database, self.name, furnace).add(message, datetime.now(UTC))

    def queue_in_memory(self, furnace: str, message: Message) -> None:
        number = -1 - sum(map(len, self._unstored.values()))
        self._unstored[furnace].append(Queued(number, datetime.now(UTC), message))

    def failure(self) -> tuple[float, str] | None:
        """For how many seconds delivery has failed, and why, in words that show no address."""
        first = min(filter(None, list(self._failing.values())), default=None)
        return first and (time.monotonic() - first[0], first[1])

    def has_tried(self, furnace: str) -> bool:
        return furnace in self._failing

    def send_next(self, furnace: str) -> bool:
        began_s, outbox = time.monotonic(), Outbox(self._database, self.name, furnace)
        if furnace not in self._delivered:
            self._delivered[furnace] = Delivered(self._database, self.name, furnace)
        queued, recipients, failures = outbox.waiting(), [], []
        try:
            if waiting := [*self._unstored[furnace], *queued]:
                recipients = self.receiver.recipients()
            failures = [e for each in recipients if (e := self._send_to(each, furnace, waiting))]
        except (SourceError, InputError) as error:  # the address can no longer be read
            recipients, failures = [], [DeliveryError(str(error))]
        since_s = (self._failing.get(furnace) or (began_s,))[0]
        share = f"{len(failures)} of {len(recipients)} recipients: " * (len(recipients) > 1)
        self._failing[furnace] = (since_s, share + _reason(failures[0])) if failures else None
        if queued and recipients:
            self._delivered[furnace].settle(outbox, queued, recipients)
        if failures:
            raise DeliveryError(f"{share}{failures[0]}")
        return False

    def _send_to(self, recipient: str, furnace: str, queued: list[Queued]) -> DeliveryError | None:
        """In order, unless one message is refused again and again."""
        delivered = self._delivered[furnace]
        waiting = [each for each in queued if not delivered.has(recipient, each.number)]
        while waiting:
            first = waiting.pop(0)
            if not (error := self._try(recipient, furnace, first)):
                continue
            tries = self._tries[recipient, first.number]
            waiting.sort(key=lambda each: self._tries[recipient, each.number] // _TRIES_IN_ORDER)
            if tries < _TRIES_IN_ORDER or not waiting or self._try(recipient, furnace, waiting[0]):
                return error
            # The receiver works: either only since a moment, or it refuses just this message.
            waiting = sorted(waiting[1:], key=queued.index)
            if self._try(recipient, furnace, first):
                if tries < _MOST_TRIES:
                    return self._send_to(recipient, furnace, waiting) or error
                facts = {"output": self.name, "title": first.message.title, "error": str(error)}
                _log.error("a message that its receiver always refuses is dropped", extra=facts)
                delivered.add(recipient, first.number)
        return None

    def _try(self, recipient: str, furnace: str, queued: Queued) -> DeliveryError | None:
        message = queued.message
        if datetime.now(UTC) - queued.created > _LATE:
            written = local_text(queued.created, self._zone)
            message = replace(message, body=f"{message.body}\nDelayed: this is from {written}.")
        try:
            self.receiver.send(message, recipient)
        except DeliveryError as error:
            self._tries[recipient, queued.number] += 1
            return error
        del self._tries[recipient, queued.number]
        self._delivered[furnace].add(recipient, queued.number)
        with suppress(StoreError):  # at once, so that a kill repeats one message at most
            self._delivered[furnace].save()
        return None

    def backlog_s(self, furnace: str) -> float:
        oldest = Outbox(self._database, self.name, furnace).waiting(most=1)
        return max((datetime.now(UTC) - oldest[0].created).total_seconds(), 0.0) if oldest else 0.0

    def rejected(self, furnace: str) -> None:
        """It has no points."""

    def close(self) -> None:
        """Each message has a connection of its own."""


def _reason(error: DeliveryError) -> str:
    """A server's own words may hold a part of its address, so only the log has them."""
    status = re.search(r"error=(\d{3})\b", str(error))
    return f"it answers with status {status[1]}" if status else "it refuses, or does not answer"
