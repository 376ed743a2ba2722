"""What a command that soon ends need not wait for. A program that imports us is left as it is."""

import dataclasses
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec
from threading import Event, Thread
from typing import Any


@cache  # once
def defer_dataclass_methods() -> None:
    """Python 3.11 and 3.12 compile six methods for each class, and we call few but `__init__`."""
    if sys.version_info >= (3, 13):  # it compiles them together, and has no such function
        return
    create = vars(dataclasses)["_create_fn"]

    def on_first_call(name: str, *source: Any, **scope: Any) -> Callable[..., Any]:
        compiled = cache(partial(create, name, *source, **scope))

        def method(*arguments: Any) -> Any:
            return compiled()(*arguments)

        method.__name__ = name
        return compiled() if name == "__init__" else method

    vars(dataclasses)["_create_fn"] = on_first_call


def defer_numpy_tools() -> None:
    """SciPy imports all that NumPy has, even its Fortran wrapper and its helpers for tests."""
    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")):
            spec.loader = LazyLoader(spec.loader)  # type: ignore[arg-type]
            sys.modules[spec.name] = vars(sys.modules["numpy"])[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[spec.name])


@contextmanager
def importing(modules: Iterable[str]) -> Iterator[None]:
    """In another thread, as many of them as there is time for. Nothing else may import them."""
    is_over = Event()
    thread = Thread(target=lambda: [is_over.is_set() or import_module(name) for name in modules])
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
