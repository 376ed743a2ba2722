import csv
import io
import json

import pandas as pd
import pytest

import fluewatch as library
from tests.support import slabs
from tests.support.processes import fluewatch

SLAB_GJ = slabs.GJ_PER_H / 6


@pytest.fixture
def plant(tmp_path):
    return slabs.write_mill(tmp_path)


def test_groups_as_json_and_one_orders_pieces_as_csv(plant):
    result = json.loads(
        fluewatch("pieces", plant, "--by", "order", "--by", "route", "--json").stdout
    )
    group = result["furnaces"]["f1"]["groups"][1]
    assert (group["name"], group["fuel_gj"]) == ("4711 / cold", pytest.approx(24 * SLAB_GJ, 1e-4))
    text = fluewatch("pieces", plant, "--list", "--where", "order=4711", "--csv").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["id"] for row in rows] == [f"{n:05}" for n in range(24, 48)]
    assert float(rows[0]["gj_per_t"]) == pytest.approx(SLAB_GJ / 2, rel=1e-4)


@pytest.mark.parametrize("units", [",,,kg,°C,°C,,", ",,,-,-,-,-,"])
def test_weights_headed_kg_may_have_a_row_of_units_too(plant, units):
    table = plant.with_name("slabs.csv")
    table.write_text(table.read_text().replace("\n", f"\n{units}\n", 1), encoding="utf-8")
    assert library.pieces(plant).pieces["fuel_gj"][30] == pytest.approx(SLAB_GJ, rel=1e-4)


def test_a_statement_is_printed_and_written(plant):
    path = plant.with_name("order.html")
    text = fluewatch("pieces", plant, "--statement", "4711", "-o", path).stdout
    assert f"{24 * SLAB_GJ:.1f} GJ" in text
    assert f"{24 * SLAB_GJ:.1f} GJ" in path.read_text()


def test_a_wrong_label_is_refused(plant):
    result = fluewatch("pieces", plant, "--by", "rout")
    assert result.returncode == 2
    assert "did you mean 'route'" in result.stderr


def test_the_library_gives_frames(plant):
    result = library.pieces(plant, by="order", where={"route": "cold"}, frames="pandas")
    assert result.groups["label:order"].tolist() == ["4710", "4711", "4712"]
    assert result.pieces["discharged"][30] == pd.Timestamp("2026-03-02T05:00Z")
    assert result.pieces["fuel_gj"][30] == pytest.approx(SLAB_GJ, rel=1e-4)
    assert library.pieces(plant, where={"order": "none"}).pieces.is_empty()
    with pytest.raises(library.InputError, match="are text"):
        library.pieces(plant, where={"order": 1})
