import csv
import io
import json

import pytest

from tests.support.fuel_days import step, table, text
from tests.support.plants import FILE_SOURCE, write_csv
from tests.support.processes import fluewatch

BASELINE = "--baseline-from", "2026-03-02", "--baseline-to", "2026-03-16"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    write_csv(table(35, factor=step(35, 14, 1, 0.95)), folder / "history.csv")
    blind = text(product_flow=None).replace("specific_heat", "#").replace("f1", '"=blind"')
    (folder / "plant.toml").write_text(FILE_SOURCE + text(14) + blind)
    return folder / "plant.toml"


def test_verify_warns_above_the_figure_and_writes_a_report(plant, tmp_path):
    done = fluewatch("verify", plant, *BASELINE, "--from", "2026-03-16", "-o", tmp_path / "a.html")
    for shown in (done.stdout, (tmp_path / "a.html").read_text()):
        assert shown.index("The baseline is short") < shown.index("burnt less than expected")
    assert "furnaces.=blind: no saving can be stated" in done.stderr


def test_verify_gives_json(plant):
    result = json.loads(
        fluewatch("verify", plant, *BASELINE, "--from", "2026-03-16", "--json").stdout
    )
    saving = result["furnaces"]["f1"]
    assert saving["low_gj"] < saving["actual_gj"] * 0.05 / 0.95 < saving["high_gj"]
    assert "product_flow" in result["refused"]["=blind"]


def test_verify_exits_with_2_if_it_refuses_every_furnace(plant):
    done = fluewatch("verify", plant, *BASELINE[:3], "2026-03-05", "--from", "2026-03-16")
    assert (done.returncode, done.stdout) == (2, "")
    assert "the baseline is too short" in done.stderr


def test_fuel_compares_with_the_healthy_period(plant):
    use = json.loads(fluewatch("fuel", plant, "--furnace", "f1", "--json").stdout)["furnaces"]["f1"]
    assert use["bridge"]["after"]["from"] == use["baseline"]["to"] == "2026-03-16T00:00:00+00:00"
    # Three of the five weeks saved 5 %, in every shift alike.
    assert [shift["deviation"] for shift in use["shifts"]] == pytest.approx([-0.03] * 3, abs=0.006)


def test_monthly_is_csv_that_a_spreadsheet_does_not_run(plant):
    rows = list(csv.DictReader(io.StringIO(fluewatch("monthly", plant).stdout)))
    assert [(row["furnace"], row["month"], bool(row["product_t"])) for row in rows] == [
        ("f1", "2026-03", True),
        ("f1", "2026-04", True),
        ("'=blind", "2026-03", False),
        ("'=blind", "2026-04", False),
    ]
