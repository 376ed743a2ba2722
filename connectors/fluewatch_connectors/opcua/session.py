"""One session that all threads share, made when needed and made again when lost."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError
from contextlib import suppress

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClientState
from asyncua.ua.uaerrors import UaStatusCodeError

from fluewatch_connectors.opcua import Settings
from fluewatch_connectors.opcua.security import secure
from fluewatch_connectors.protocol import LoginRefusedError, SourceError, SourceUnavailableError
from fluewatch_connectors.server.faults import Result, TooLargeError, no_answer, safe_text

_SESSION_LIFE_MS = 300_000  # how long an abandoned session takes up one of the server's few
_KEEP_ALIVE_S = 60.0
_GOODBYE_S = 2.0

_REFUSALS = ("BadUser", "BadIdentity")
_DISTRUST = ("BadCertificate", "BadSecurityChecksFailed", "BadApplicationSignatureInvalid")
# The server is well, but has too much to do.
_BUSY = (
    "BadTooManyOperations",
    "BadServerTooBusy",
    "BadTcpServerTooBusy",
    "BadResourceUnavailable",
    "BadNoContinuationPoints",
    "BadContinuationPointInvalid",
    "BadOutOfMemory",
)
_LASTING = (
    "BadHistoryOperation",
    "BadServiceUnsupported",
    "BadNotSupported",
    "BadNotImplemented",
    "BadNotReadable",
    "BadNodeId",
    "BadAttributeIdInvalid",
    "BadInvalidArgument",
    "BadSecurityPolicyRejected",
    "BadSecurityMode",
    "BadTcpEndpointUrlInvalid",
)
_TOO_LARGE = ("BadResponseTooLarge", "BadEncodingLimitsExceeded")


def status_error(place: str, code: int) -> SourceError:
    name = ua.StatusCode(ua.UInt32(code & 0xFFFF0000)).name
    if name.startswith(_REFUSALS):
        return LoginRefusedError(f"{place} refused the login ({name})")
    if name.startswith(_DISTRUST):
        return SourceError(f"{place} refused our certificate ({name}); trust it on the server")
    if name.startswith(_TOO_LARGE):
        return TooLargeError(f"{place} answered {name}")
    if name.startswith(_LASTING):
        return SourceError(f"{place} answered {name}")
    return SourceUnavailableError(f"{place} answered {name}")


class Session:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._is_closed = False
        self._client: Client | None = None
        self._connecting: asyncio.Task[Client] | None = None
        # asyncua logs whole requests, passwords included, and a traceback for each lost line.
        if (log := logging.getLogger("asyncua")).level == logging.NOTSET:
            log.setLevel(logging.CRITICAL + 1)

    def run(self, job: Callable[[Client], Awaitable[Result]]) -> Result:
        """One attempt. Each request within it has the timeout."""
        with self._lock:
            if self._is_closed:
                raise self._closed_error()
            if self._loop is None:
                self._loop = asyncio.new_event_loop()
                threading.Thread(
                    target=_serve, args=[self._loop], name="OPC UA", daemon=True
                ).start()
            outcome = asyncio.run_coroutine_threadsafe(self._attempt(job), self._loop)
        try:
            return outcome.result()
        except CancelledError:
            raise self._closed_error() from None

    def close(self) -> None:
        with self._lock:
            loop, self._loop, self._is_closed = self._loop, None, True
        if loop:
            with suppress(TimeoutError):
                asyncio.run_coroutine_threadsafe(self._end(), loop).result(3 * _GOODBYE_S)
            loop.call_soon_threadsafe(loop.stop)

    def _closed_error(self) -> SourceUnavailableError:
        return SourceUnavailableError(f"{self._settings.url}: the source is closed")

    async def _attempt(self, job: Callable[[Client], Awaitable[Result]]) -> Result:
        client = None
        try:
            client = await self._connected()
            return await job(client)
        except SourceError:
            raise
        # asyncua lets through whatever a broken connection or reply causes.
        except Exception as error:
            fault = self._fault(error)
            is_busy = type(error).__name__.startswith(_BUSY)
            if client and isinstance(fault, SourceUnavailableError) and not is_busy:
                await self._drop(client)
            raise fault from None
        except asyncio.CancelledError:
            # asyncua also cancels the requests that are under way when the line drops.
            raise SourceUnavailableError(f"{self._settings.url}: the connection ended") from None

    def _fault(self, error: Exception) -> SourceError:
        url = self._settings.url
        if isinstance(error, UaStatusCodeError):
            return status_error(url, error.code)
        if isinstance(error, TimeoutError):
            return no_answer(url, self._settings.timeout)
        secrets = [self._settings.password.reveal()] if self._settings.password else []
        cause = safe_text(error, secrets) or type(error).__name__
        return SourceUnavailableError(f"{url} cannot be reached: {cause}")

    async def _connected(self) -> Client:
        if self._client and self._client.state is UaClientState.CONNECTED:
            return self._client
        # Threads that come together share one attempt, and so one timeout.
        if self._connecting is None or self._connecting.done():
            self._connecting = asyncio.create_task(self._connect())
        return await asyncio.shield(self._connecting)

    async def _connect(self) -> Client:
        settings = self._settings
        if self._client:
            await self._drop(self._client)
        client = Client(
            settings.url, settings.timeout.total_seconds(), watchdog_intervall=_KEEP_ALIVE_S
        )
        client.name = client.description = "fluewatch"
        client.application_uri = client.product_uri = "urn:fluewatch"
        client.session_timeout = _SESSION_LIFE_MS
        if settings.username and settings.password:
            client.set_user(settings.username)
            client.set_password(settings.password.reveal())
        try:
            await secure(client, settings)
            await client.connect()
        except BaseException:
            client.disconnect_socket()
            raise
        self._client = client
        return client

    async def _drop(self, client: Client) -> None:
        if self._client is not client:
            return
        self._client = None
        with suppress(Exception):
            limit_s = min(_GOODBYE_S, self._settings.timeout.total_seconds())
            await asyncio.wait_for(client.disconnect(), limit_s)
        client.disconnect_socket()

    async def _end(self) -> None:
        if self._client:
            await self._drop(self._client)


def _serve(loop: asyncio.AbstractEventLoop) -> None:
    """Until it is stopped; then every thread that still waits for an answer is let go."""
    # What asyncua's background tasks raise reaches us through the next request.
    loop.set_exception_handler(lambda _loop, _context: None)
    loop.run_forever()
    while tasks := asyncio.all_tasks(loop):
        for task in tasks:
            task.cancel()
        loop.run_until_complete(asyncio.wait(tasks, timeout=_GOODBYE_S))
    loop.close()
