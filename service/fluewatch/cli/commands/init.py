import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson
from fluewatch.errors import InputError


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="The plant file to write.")] = Path(
        "plant.toml"
    ),
    exports: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="EXPORT", help="Draft it from this file; may be repeated."),
    ] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="How to read the export: timezone=Europe/Berlin. Or a live source: kind=pi.",
        ),
    ] = None,
    tag_lists: Annotated[
        list[Path] | None,
        typer.Option("--tags", metavar="LIST", help="A table of the tags' descriptions and units."),
    ] = None,
    page: Annotated[
        bool, typer.Option("--page", help="Choose the tags on a page in your browser.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented plant file to start from, or set one up from an export or a historian."""
    from importlib.resources import files

    from fluewatch.cli.terminal import print_json, warn
    from fluewatch.plant.writing import refuse_taken, write_plant_file
    from fluewatch_connectors import SourceError

    if not page:
        refuse_taken(path)
    has_source = exports or any(re.match(r"kind *=", key) for key in keys or ())
    for flag, is_given in (("--set", keys), ("--tags", tag_lists), ("--page", page)):
        if is_given and not has_source:
            raise InputError(f"{flag} needs --from, or --set kind=KIND for a live source")
    beside = [
        os.path.relpath(each.parent.resolve() / each.name, path.parent.resolve())
        for each in exports or ()
    ]
    lines, warnings = list(map(_as_toml, keys or ())), []
    facts: dict[str, object] = {"written": str(path)}
    try:
        if page:
            _set_up_on_page(beside, lines, path, tag_lists or ())
            advice = f"Start the service with: fluewatch run {path}"
        elif has_source:
            from fluewatch.drafting.draft import draft_plant

            draft = draft_plant(beside, lines, path, tag_lists or ())
            write_plant_file(path, draft.text)
            candidates = {
                place: [{"tag": each.tag.name, "reason": each.reason} for each in own]
                for place, own in draft.candidates.items()
            }
            warnings = draft.warnings
            facts |= {"used": draft.used, "unused": draft.unused, "warnings": warnings}
            facts |= {"candidates": candidates}
            advice = (
                f"{len(draft.used)} of {len(draft.used) + len(draft.unused)} tags have a role. "
                f"Confirm each guess in it, then run: fluewatch check {path}\n"
                "To choose the tags in your browser, give the same command with --page."
            )
        else:
            template = files("fluewatch.plant") / "template.toml"
            write_plant_file(path, template.read_text(encoding="utf-8"))
            advice = f"Enter your tags and units, then run: fluewatch check {path}"
    except SourceError as error:
        raise InputError(f"{error}\nA key is given with --set KEY=VALUE.") from None
    if as_json:
        print_json(facts)
    else:
        for warning in warnings:
            warn(warning)
        print(f"Wrote {path}. {advice}")


def _set_up_on_page(
    exports: Sequence[str], keys: Sequence[str], path: Path, tag_lists: Sequence[Path]
) -> None:
    import sys
    import webbrowser
    from contextlib import closing

    from fluewatch.drafting.draft import source_tables
    from fluewatch.drafting.offer import Offer
    from fluewatch.web.setup.server import serve_setup

    def announce(url: str) -> None:
        print(
            f"Open {url}\nPress Ctrl+C to stop without a plant file.", file=sys.stderr, flush=True
        )
        # With no screen, a text browser would take over the terminal.
        has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if sys.stderr.isatty() and has_screen:
            webbrowser.open(url)

    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: give a file's name in a folder that exists")
    with closing(Offer(source_tables(exports, keys), path, tag_lists)) as offer:
        if not serve_setup(offer, announce):
            raise InputError(f"the set-up was stopped, and {path} was not written")


def _as_toml(setting: str) -> str:
    """A value is text, unless it is a whole number, a list or a table."""
    from fluewatch.plant.writing import quoted

    if not (found := re.fullmatch(r"(\w+) *= *(.+)", setting)):
        raise InputError(f"--set {setting!r}: write it like timezone=Europe/Berlin")
    key, value = found.groups()
    is_toml = re.fullmatch(r'\d+|\[.*\]|\{.*\}|".*"', value)
    return f"{key} = {value if is_toml else quoted(value)}"
