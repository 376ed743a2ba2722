"""A thread that keeps one output up to date, so that its faults delay nothing else."""

import threading
from collections import Counter
from collections.abc import Sequence

from fluewatch.errors import InputError
from fluewatch.live.logs import FaultLog
from fluewatch.outputs.output import DeliveryError, Output
from fluewatch_connectors import SourceError
from fluewatch_connectors.server.faults import backoff_s

_LONGEST_ASKED_WAIT_S = 3600.0


class Sender:
    def __init__(self, output: Output, furnaces: Sequence[str], stopping: threading.Event) -> None:
        self.output = output
        self.failures: Counter[str] = Counter()
        self._stopping, self._woken = stopping, threading.Event()
        self._due, self._due_lock = dict.fromkeys(furnaces), threading.Lock()
        self._faults = {
            name: FaultLog("delivery", output=output.name, furnace=name) for name in furnaces
        }

    def wake(self, furnace: str | None = None) -> None:
        with self._due_lock:
            if furnace is not None:
                self._due[furnace] = None
            self._woken.set()

    def run(self) -> None:
        attempt = 0
        while not self._stopping.is_set():
            asked_s = self.deliver()
            if asked_s is None:
                attempt = 0
                self._woken.wait()
            else:
                self._stopping.wait(max(backoff_s(attempt), min(asked_s, _LONGEST_ASKED_WAIT_S)))
                attempt += 1

    def deliver(self) -> float | None:
        """All that is due, furnace by furnace in turn. After a failure: the wait asked for."""
        failed: dict[str, float] = {}
        while not self._stopping.is_set() and not any(failed.values()):
            with self._due_lock:
                furnace = next((name for name in self._due if name not in failed), None)
                if furnace is None:
                    self._woken.clear()
                    break
                del self._due[furnace]
            try:
                has_more = self.output.send_next(furnace)
                self._faults[furnace].succeeded()
            except Exception as error:
                if self._stopping.is_set():
                    break
                has_more = True
                failed[furnace] = error.wait_s if isinstance(error, DeliveryError) else 0.0
                self.failures[furnace] += 1
                is_foreseen = isinstance(error, DeliveryError | InputError | SourceError)
                self._faults[furnace].failed(error, with_trace=not is_foreseen)
            if has_more:
                self.wake(furnace)
        return max(failed.values(), default=None)
