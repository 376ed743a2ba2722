"""A pinch study on the terminal."""

from rich.console import Console

from fluewatch.cli.element_view import print_element
from fluewatch.studies.pinch.results import PinchStudy
from fluewatch.web.pinch import tables as pinch_tables


def print_study(out: Console, study: PinchStudy) -> None:
    out.print(pinch_tables.approach_text(study), style="bold")
    for tile in pinch_tables.headline(study):
        out.print(f"  {tile.label + ':':<19}{tile.value}" + f" ({tile.note})" * bool(tile.note))
    titled = [
        ("Streams", pinch_tables.streams_table(study)),
        ("Problem table", pinch_tables.problem_table(study)),
    ]
    if study.sweep:
        titled.append(("The choice of approach", pinch_tables.sweep_table(study)))
    if study.network is not None:
        titled += pinch_tables.network_tables(study)
    for title, element in titled:
        out.print(f"\n{title}", style="bold")
        print_element(out, element)
    if study.notes:
        out.print("", *study.notes, sep="\n")
