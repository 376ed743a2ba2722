import json
from pathlib import Path

from fluewatch.cli.commands.cogeneration import cogeneration
from tests.support.processes import fluewatch

EXAMPLE = Path(__file__).parents[2] / "config" / "cogeneration.toml"


def test_the_example_as_json():
    result = json.loads(fluewatch("cogeneration", EXAMPLE, "--json").stdout)
    assert result["thermal_to_electric_ratio"] == 96 / 40
    assert [found["verdict"] for found in result["verdicts"].values()] == [
        "good",
        "good",
        "topping",
    ]
    assert [option["kind"] for option in result["options"]] == [
        "steam_turbine",
        "gas_turbine",
        "engine",
        "combined_cycle",
    ]


def test_a_plant_that_loses_money_never_pays_back(tmp_path, capsys):
    path = tmp_path / "site.toml"
    path.write_text(EXAMPLE.read_text().replace("120 /MWh", "10 /MWh"))
    cogeneration(path)
    lines = capsys.readouterr().out.splitlines()
    assert next(line for line in lines if line.startswith("Payback")).count("never") == 4


def test_a_bad_file_exits_with_2_and_its_place(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(EXAMPLE.read_text().replace('"5 MW"', "5000"))
    done = fluewatch("cogeneration", path)
    assert done.returncode == 2
    assert "options[2].power: 5000 needs a number and a unit" in done.stderr


def test_the_document_holds_the_figures_and_keeps_names_as_text(tmp_path, capsys):
    path = tmp_path / "site.toml"
    path.write_text(EXAMPLE.read_text().replace('"gas engine"', '"<b>engine"'))
    cogeneration(path, output=tmp_path / "site.html", as_json=True)
    engine = json.loads(capsys.readouterr().out)["options"][2]
    html = (tmp_path / "site.html").read_text(encoding="utf-8")
    assert f"{engine['saving_per_year']:,.0f}" in html
    assert "&lt;b&gt;engine" in html
    assert "<b>engine" not in html
