"""Keeping a wrong password from locking the account."""

import hashlib
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from fluewatch_connectors.protocol import LoginRefusedError
from fluewatch_connectors.server.faults import Result
from fluewatch_connectors.server.settings import ServerSettings

# A domain forgets failed logins only after a pause, which is commonly 10 to 30 minutes.
PAUSE_S = 3600.0
_ACCEPTED_FOR_S = 5.0


@dataclass(frozen=True)
class _Refusal:
    message: str
    secrets_digest: bytes
    at_s: float


class LoginGuard:
    """After a refusal, nothing is sent until the pause is over or a secret has changed."""

    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self._first_call = threading.Lock()
        self._accepted_s = float("-inf")
        self._refusal: _Refusal | None = None

    def run(self, call: Callable[[], Result]) -> Result:
        with ExitStack() as turn:
            # Furnaces are polled together. One tries the login, so that it fails only once.
            wait_s = self._settings.timeout.total_seconds()
            if not self._was_just_accepted() and self._first_call.acquire(timeout=wait_s):
                turn.callback(self._first_call.release)
            if self._was_just_accepted():
                turn.close()
            self._raise_during_pause()
            try:
                result = call()
            except LoginRefusedError as error:
                self._refusal = _Refusal(str(error), self._secrets_digest(), time.monotonic())
                raise
            self._accepted_s = time.monotonic()
            return result

    def _was_just_accepted(self) -> bool:
        return time.monotonic() - self._accepted_s < _ACCEPTED_FOR_S

    def _raise_during_pause(self) -> None:
        if (refusal := self._refusal) is None:
            return
        left_s = refusal.at_s + PAUSE_S - time.monotonic()
        if left_s > 0 and refusal.secrets_digest == self._secrets_digest():
            raise LoginRefusedError(
                f"{refusal.message}; to keep the account from being locked, the next try is in "
                f"{left_s / 60:.0f} min, or when the secret changes"
            )
        self._refusal = None

    def _secrets_digest(self) -> bytes:
        password, token, keytab = (
            getattr(self._settings, key, None) for key in ("password", "token", "keytab")
        )
        contents = [secret.reveal() for secret in (password, token) if secret]
        with suppress(OSError):
            contents.append(keytab and keytab.read_bytes())
        return hashlib.sha256(ascii(contents).encode()).digest()
