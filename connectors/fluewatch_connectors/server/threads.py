"""Threads for calls that may hang. They are used again, since a start costs a third of a request.

A pool's threads would be joined at exit, and a hung one would keep the process alive.
"""

import os
import threading
from collections.abc import Callable
from queue import SimpleQueue

_MOST_IDLE = 8
_Calls = SimpleQueue[Callable[[], None]]

_idle: list[_Calls] = []  # what each idle thread waits on
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_idle.clear)


def start_in_thread(call: Callable[[], None]) -> None:
    """At once: in a thread that is idle, or else in a new one. `call` must not raise."""
    try:
        calls = _idle.pop()
    except IndexError:
        calls = SimpleQueue()
        threading.Thread(target=_serve, args=[calls], name="source call", daemon=True).start()
    calls.put(call)


def _serve(calls: _Calls) -> None:
    calls.get()()
    while len(_idle) < _MOST_IDLE:
        _idle.append(calls)
        calls.get()()
