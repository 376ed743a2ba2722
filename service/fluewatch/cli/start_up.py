"""What a command that soon ends need not wait for. A program that imports us is left as it is."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec
from threading import Event, Thread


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
