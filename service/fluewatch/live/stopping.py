"""Ending the process when asked, whatever its threads hang in."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from fluewatch.errors import InputError
from fluewatch_connectors import SourceError

_LONGEST_STOP_S = 8.0  # within the 10 s that Docker allows
_LOOK_S = 0.2


class Stop:
    """SIGTERM and Ctrl+C ask for it. The store is whole at every moment, so it can be forced."""

    def __init__(self) -> None:
        self.is_asked = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(self, "is_asked", True))
        threading.Thread(target=self._force_in_the_end, name="stop", daemon=True).start()

    def _force_in_the_end(self) -> None:
        while not self.is_asked:
            time.sleep(_LOOK_S)
        time.sleep(_LONGEST_STOP_S)
        os._exit(0)


class Reload:
    """SIGHUP asks for it."""

    def __init__(self) -> None:
        self.is_asked = False
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: setattr(self, "is_asked", True))


@contextmanager
def whole_process() -> Iterator[Stop]:
    """The process ends with this block.

    Python's own exit would wait for a driver's hung thread, and can crash under one that computes.
    """
    try:
        yield Stop()
    except (InputError, SourceError) as error:
        print(f"error: {error}", file=sys.stderr)
        _leave(2)
    _leave(0)


def _leave(status: int) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
