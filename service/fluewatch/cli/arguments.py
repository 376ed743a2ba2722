"""Arguments that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from fluewatch.errors import InputError

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file (TOML).")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="Start, in ISO form; plant time if no offset."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="End, not included.")]
Furnaces = Annotated[
    list[str] | None,
    typer.Option("--furnace", metavar="NAME", help="Only this furnace; may be repeated."),
]


def period_from(
    start: str | None, end: str | None, zone: ZoneInfo, flag: str = "--"
) -> tuple[datetime | None, datetime | None]:
    from fluewatch.engine.periods import parse_time

    return (
        None if start is None else parse_time(start, zone, f"{flag}from"),
        None if end is None else parse_time(end, zone, f"{flag}to"),
    )


def check_html_path(output: Path) -> None:
    # The suffix also keeps a slip of the hand from overwriting the plant file or its data.
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output: {output} must end in .html; print it to get a PDF")
    if not output.parent.is_dir():
        raise InputError(f"--output: there is no folder {output.parent}")
