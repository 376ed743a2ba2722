"""A cogeneration study on the terminal."""

from rich.console import Console

from fluewatch.cli.element_view import print_element
from fluewatch.studies.cogeneration.study import SiteStudy
from fluewatch.web.content.cogeneration import study_sections


def print_study(out: Console, study: SiteStudy) -> None:
    for section in study_sections(study):
        out.print(section.title, style="bold")
        for element in section.elements:
            print_element(out, element)
            out.print()
