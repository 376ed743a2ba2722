from pathlib import Path
from typing import Annotated

import typer

from fluewatch.cli.arguments import AsJson
from fluewatch.cli.documents import AlsoWritten, check_output, write_output


def cogeneration(
    site_file: Annotated[Path, typer.Argument(metavar="FILE", help="Demands and options (TOML).")],
    output: AlsoWritten = None,
    as_json: AsJson = False,
) -> None:
    """Whether a site suits cogeneration, and what each plant would save."""
    from fluewatch.cli.cogeneration_view import print_study
    from fluewatch.cli.terminal import console, print_json
    from fluewatch.plant.loading import load_toml
    from fluewatch.studies.cogeneration.settings import Site
    from fluewatch.studies.cogeneration.study import study_site
    from fluewatch.web.content.cogeneration import cogeneration_html

    check_output(output)
    study = study_site(load_toml(Site, site_file))
    if output:
        write_output(output, cogeneration_html(site_file.name, study))
    if as_json:
        print_json(study)
    else:
        print_study(console(), study)
