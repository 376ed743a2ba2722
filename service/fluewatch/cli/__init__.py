"""The command line. Heavy modules are imported inside the command that needs them."""

import atexit
import gc
import os
import sys
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from fluewatch.cli import commands
from fluewatch.errors import InputError

_FIRST = (
    "demo",
    "init",
    "check",
    "tags",
    "analyze",
    "run",
    "backfill",
    "backup",
    "report",
    "audit",
    "savings",
    "pinch",
)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(f"fluewatch {version('fluewatch')}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Watch where a fired furnace's energy goes, and what its waste heat is worth."""


def build_app(wanted: str | None = None) -> typer.Typer:
    """Each module in `commands` is one command, run by what has the module's name there.

    If `wanted` is a command, the others are left out, and it starts sooner.
    """
    app = typer.Typer(
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 110},
    )
    names = [module.name for module in iter_modules(commands.__path__)]
    for name in sorted(
        [wanted] if wanted in names else names, key=lambda name: (*_FIRST, name).index(name)
    ):
        command = getattr(import_module(f"{commands.__name__}.{name}"), name)
        if isinstance(command, typer.Typer):  # it has commands of its own
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads would spin on the cores that do the work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pydantic would read the metadata of every installed package, in search of plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports, and a server's replies, make many objects and no garbage. At Python's usual 700,
    # looking for cycles among them takes longer than making them. A command that ends can wait.
    wanted = next(iter(sys.argv[1:]), None)
    is_serving = wanted in ("demo", "run") and "--once" not in sys.argv
    gc.set_threshold(100_000 if is_serving else 1_000_000)
    # A thread that comes back from NumPy or polars would wait 5 ms for its turn, with a core idle.
    sys.setswitchinterval(0.0005)
    atexit.register(gc.freeze)  # nor is there any need to sweep at the exit
    try:
        build_app(wanted)(prog_name="fluewatch")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        from fluewatch_connectors import SourceError

        if not isinstance(error, InputError | SourceError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
