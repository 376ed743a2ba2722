import pytest

from fluewatch.plant.loading import parse_toml
from fluewatch.studies.cogeneration.settings import Site
from tests.support.documents import site_json


@pytest.fixture
def study(tmp_path):
    """The result for a site of 10 MW and 50 MW, with keys of [demand] changed and tables added."""

    def of(tables="", **changes):
        demand = {"operating_hours": 8000, "electricity": "80 GWh", "heat": "400 GWh"} | changes
        keys = "".join(f"{key} = {value!r}\n" for key, value in demand.items() if value is not None)
        return site_json(parse_toml(Site, f"[demand]\n{keys}{tables}", tmp_path / "site.toml"))

    return of
