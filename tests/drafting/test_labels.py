"""Descriptions and units, from wherever a plant keeps them."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
import xlsxwriter
from asyncua import ua

from fluewatch.drafting.choices import Choices
from fluewatch.drafting.draft import draft_plant, source_tables
from fluewatch.drafting.offer import Offer
from fluewatch.errors import InputError
from fluewatch.plant.writing import quoted
from fluewatch.web.setup import content
from fluewatch_connectors.protocol import Label
from tests.support.historians import Sample, settings_of
from tests.support.historians.opcua import OpcUa
from tests.support.historians.pi import Pi
from tests.support.plants import plant_from, readings, scenario, write_csv

TABLE = readings(scenario(0.5, step=timedelta(minutes=10))).select(
    "time", K1=pl.sum_horizontal("^FT10.$"), K2="AT301", K3=pl.col("TT401") * 1.8 + 32
)
LABELS = {"K1": ("Gas flow", "Sm3/h"), "K2": ("Flue gas O2", "%"), "K3": ("Flue gas", "°F")}
ROWS = [[tag, *label] for tag, label in LABELS.items()]


def assert_is_described(draft):
    found = plant_from(draft.text).furnaces["f1"].all_signals()
    assert {place: (signal.tag, signal.unit) for place, signal in found} == {
        "fuels[1].flow": ("K1", "Sm3/h"),
        "signals.o2_furnace": ("K2", "%"),
        "signals.flue_temp_furnace": ("K3", "degF"),
    }


def with_list(folder, text):
    write_csv(TABLE, folder / "a.csv")
    (folder / "tags.csv").write_text(text, encoding="cp1252")
    return draft_plant(["a.csv"], [], folder / "plant.toml", [folder / "tags.csv"])


def test_heading_rows(tmp_path):
    head, rows = TABLE.write_csv().split("\n", 1)
    more = [",".join(["", *cells]) for cells in zip(*LABELS.values(), strict=True)]
    (tmp_path / "a.csv").write_text("\n".join([head, *more, rows]), encoding="utf-8")
    assert_is_described(draft_plant(["a.csv"], [], tmp_path / "plant.toml"))


def test_a_second_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        TABLE.with_columns(pl.col("time").dt.replace_time_zone(None)).write_excel(book, "Data")
        sheet = book.add_worksheet("Tags")
        for n, row in enumerate([["Tag", "Description", "Unit"], *ROWS]):
            sheet.write_row(n, 0, row)
    assert_is_described(draft_plant(["a.xlsx"], [], tmp_path / "plant.toml"))


@pytest.mark.parametrize(
    "lines",
    [
        ["Tag,Description,Unit", *map(",".join, ROWS)],
        [",".join(row) for row in ROWS],
        ["Kessel 1", "Nr;Einheit;Bereich;KKS;Bezeichnung"]
        + [
            f"{n};{unit};Boiler house;{tag.lower()};{text}"
            for n, (tag, text, unit) in enumerate(ROWS)
        ],
    ],
)
def test_a_tag_list(lines, tmp_path):
    assert_is_described(with_list(tmp_path, "\n".join(lines)))


def test_a_tag_that_is_listed_in_two_ways_is_not_described(tmp_path):
    draft = with_list(tmp_path, "\n".join([*map(",".join, ROWS), "K1,Steam flow,t/h"]))
    assert draft.unused == ["K1"]


def test_a_list_of_other_tags_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"tags\.csv: no row has a tag of the source"):
        with_list(tmp_path, "Tag,Description\nX1,Gas flow\n")


def test_a_pi_server_with_5000_points_is_asked_only_for_likely_ones(tmp_path):
    shift = datetime.now(UTC) - TABLE["time"][-1] - timedelta(hours=1)
    with Pi(tmp_path) as pi:
        pi.fill(
            {t: [Sample(at + shift, x) for at, x in TABLE.select("time", t).rows()] for t in LABELS}
        )
        pi.points |= {f"P{n}": [] for n in range(5000)}
        pi.properties = {t: {"Descriptor": d, "EngineeringUnits": u} for t, d, u in ROWS}
        table = pi.table()
        keys = [f"{key} = {quoted(x)}" for key, x in table.items() if isinstance(x, str)]
        keys.append(f"password = {{ file = {quoted(table['password']['file'])} }}")
        assert_is_described(draft_plant([], keys, tmp_path / "plant.toml"))
        assert len({path for path, _ in pi.requests if path.endswith("/recorded")}) == 3

        with closing(Offer(source_tables([], keys), tmp_path / "plant.toml")) as offer:
            choices = Choices(**content.start(offer)["choices"])
            listed = content.tag_rows(offer, choices, "signals.o2_furnace", "")
            assert (listed["count"], listed["tags"][0]["description"]) == (5003, "Flue gas O2")
            assert "Stack loss" in content.result(offer, choices)["html"]
        assert len({path for path, _ in pi.requests if path.endswith("/recorded")}) < 50


def test_an_opc_ua_server_gives_descriptions_and_units(tmp_path):
    async def describe(server):
        node = server.server.get_node(ua.NodeId("K3", server.index))
        said = ua.DataValue(ua.Variant(ua.LocalizedText("Flue gas")))
        await node.write_attribute(ua.AttributeIds.Description, said)
        unit = ua.EUInformation(DisplayName=ua.LocalizedText("°F"))
        await node.add_property(ua.NodeId("K3.unit", server.index), "0:EngineeringUnits", unit)

    with OpcUa(tmp_path, {"K2": [], "K3": []}) as server:
        server.call(describe(server))
        with closing(settings_of(server.table()).open()) as source:
            assert source.labels() == {"K2": Label(), "K3": Label("Flue gas", "°F")}
