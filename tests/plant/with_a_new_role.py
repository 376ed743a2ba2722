"""What `test_roles.py` checks in a copy of the package that has one more row."""

from datetime import timedelta

import polars as pl
import pytest

from fluewatch.drafting.draft import draft_plant
from fluewatch.errors import InputError
from fluewatch.results.known_sums import KnownSums
from fluewatch.results.means import signal_means
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted
from fluewatch.views.period import View
from fluewatch.views.trends import trend_sections
from fluewatch.web.content.instruments import instruments_section
from fluewatch.web.html.document import document_html
from tests.support.plants import START, history_of, plant_from, readings, scenario, write_csv

HOUR = timedelta(hours=1)
RUN = scenario(4, step=timedelta(minutes=5), faults=(Planted("leak", 0.2, 60 * HOUR),))
TEXT = furnace_table(RUN, healthy=48 * HOUR) + 'draught = { tag = "PT1", unit = "mbar" }'
_MINUTE = pl.col("time").dt.minute()
# In each hour: 10 Pa for 15 minutes, an impossible value for 5, and -30 Pa for 40.
TABLE = readings(RUN).with_columns(
    PT1=pl.when(_MINUTE < 15).then(0.1).when(_MINUTE < 20).then(50).otherwise(-0.3)
)


def test_it_is_checked_summed_and_drawn():
    history = history_of(TEXT, TABLE, START, START + 95 * HOUR)
    rows, mean = history.ledger.windows, signal_means(history.furnace)["signals.draught"]
    assert mean.of(KnownSums(rows)).item() == pytest.approx((10 * 15 - 30 * 40) / 55)

    view = View(plant_from(TEXT), history)
    assert {f.reason for f in view.result.data_quality if f.tag == "PT1"} == {"out_of_range"}
    diagram = document_html("", [instruments_section(view)])
    gauge = diagram.partition('data-place="signals.draught"')[2].partition("</div>")[0]
    assert "Draught" in gauge
    assert "-19 Pa" in gauge  # the mean of the last hour
    last_charts = trend_sections(view)[0].elements[-1]
    assert last_charts.columns[0][0].title == "Draught, Pa (PT1) over time"


def test_a_wrong_unit_is_refused():
    with pytest.raises(InputError, match=r"signals\.draught: 'degC' is not a unit of pressure"):
        plant_from(TEXT.replace('"mbar"', '"degC"'))


@pytest.mark.parametrize(
    ("name", "unit"), [("Stack pressure [mbar]", "mbar"), ("Kamindruck", "Pa")]
)
def test_it_is_drafted(name, unit, tmp_path):
    others = dict.fromkeys(
        ("Stack pressure SP", "Stack pressure damper [%]", "Gas pressure"), pl.col("PT1")
    )
    named = {"PT1": name, "FT101": "Gas flow"}
    table = TABLE.select("time", "FT101", pl.col("PT1") + pl.col("TT404") / 100, **others)
    table = table.rename(named)
    write_csv(table, tmp_path / "history.csv")
    draft = draft_plant(["history.csv"], [], tmp_path / "plant.toml")
    signal = plant_from(draft.text).furnaces["f1"].signals.draught
    assert (signal.tag.startswith(name[:9]), signal.unit) == (True, unit)
    assert len(draft.unused) == len(others)
