from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson, PlantFile
from fluewatch.errors import InputError


def tags(
    plant_file: PlantFile,
    pattern: Annotated[
        str,
        typer.Argument(
            metavar="[PATTERN]",
            help="Part of a name, or a whole name with * and ?. Case does not matter.",
            show_default=False,
        ),
    ] = "",
    source: Annotated[
        list[str] | None,
        typer.Option("--source", metavar="NAME", help="Only this source; may be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List each source's tags, and show how files were read. No furnace is needed yet."""
    from fluewatch.cli.tag_lists import list_tags, print_tags
    from fluewatch.cli.terminal import print_json

    listings = list_tags(plant_file, pattern, source or ())
    if as_json:
        print_json({"sources": {x.source: x.as_json() for x in listings}})
    else:
        print_tags(listings, pattern)
    if errors := [f"sources.{x.source}: {x.error}" for x in listings if x.error]:
        raise InputError("\n".join(errors))
