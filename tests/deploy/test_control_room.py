"""The Control room dashboard and the products' panels, on real servers and in a browser."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from fluewatch.engine.clock import HOUR, floor
from fluewatch.simulator.instruments import record
from fluewatch.simulator.orders import labelled_pieces
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import CREWS
from tests.deploy.metric_checks import NEED_A_SHIFT
from tests.support.deployment import servers
from tests.support.grafana_drawing import numbers, only, screen
from tests.support.plants import FILE_SOURCE, write_csv
from tests.support.practice import HEALTHY, STEP, plant_text_of, practice
from tests.support.prometheus import DEPLOY

LIMIT = (
    '[[furnaces.f1.limits]]\nname = "Furnace pressure"\nsignal = "furnace_pressure"\n'
    'below = "-5 Pa"\nseverity = "critical"\n'
)
PRESSURE = '[furnaces.f1.signals]\nfurnace_pressure = { tag = "PT120", unit = "Pa" }\n'


def write_plant(folder):
    """It ends an hour into a delay with the firing kept up, five hours or so into a shift."""
    run = practice("delay_firing", days=9, crews=CREWS, roughness=0.0)
    is_idle = simulate_process(run).product_kg_per_s == 0
    hours_end = np.flatnonzero(np.convolve(is_idle, np.ones(HOUR // STEP)) == HOUR // STEP)
    length = STEP * int(hours_end[hours_end > (HEALTHY + 6 * HOUR) // STEP][0])
    end = floor(datetime.now(UTC), STEP)
    run = replace(run, start=end - length)
    truth, is_late = simulate_process(run), pl.col("time") > end - HOUR / 3
    readings = record(run, truth).with_columns(PT120=pl.when(is_late).then(-9.0).otherwise(10.0))
    for name, table in (("history", readings), ("pieces", labelled_pieces(run, truth))):
        write_csv(table.filter(pl.col("time") <= end), folder / f"{name}.csv")
    text = plant_text_of(run, LIMIT).replace("[furnaces.f1.signals]\n", PRESSURE)
    text = text.replace('"event"', '"event", source = "pieces"')
    text = text.replace("[furnaces.f1]\n", '[furnaces.f1]\nsource = "historian"\n')
    sources = FILE_SOURCE + FILE_SOURCE.replace("historian", "pieces").replace("history", "pieces")
    return f'[plant]\nshifts = ["{end - 5 * HOUR:%H}:00"]\n{sources}{text}'


@pytest.mark.slow
def test_the_panels_agree_with_the_api(tmp_path):
    with servers(tmp_path, ["run"], 1, write_plant(tmp_path)) as plant, screen() as show:
        now, viewer = (
            plant.api("f1", "now"),
            plant.viewer(["f1"], datetime.now(UTC) - 9 * 24 * HOUR),
        )
        shown = show(viewer, "now", "shift", ("dark", "light"))
        assert (now["state"], only(shown["State"], "text")) == ("delay", "Delay")
        for title, key in {
            "This shift": "gj_per_t",
            "Expected": "expected_gj_per_t",
            "Product of this shift": "product_t",
        }.items():
            assert only(shown[title]) == pytest.approx(now["shift"][key])
        assert only(shown["Delay or heat-up"], "text").startswith(
            f"{now['idle']['minutes']:.0f} min"
        )
        assert only(shown["Limits"], "text") == "Critical"
        assert only(shown["Limits that are passed"], "text") == "Furnace pressure: below -5 Pa"
        (advice,) = now["advice"]
        assert advice["cause"] == "delay_firing"
        assert only(shown["Advice 1"], "text").endswith(f"{advice['money_per_h']:,.0f} EUR/h")
        assert only(shown["Advice 2"], "text").strip() == ""
        read = {each["label"]: each["value"] for each in now["values"]}
        for title in ("Temperatures", "Air ratios", "Pressure"):
            assert numbers(shown[title]) == pytest.approx({x: read[x] for x in shown[title]})
        assert (len(shown["Temperatures"]), len(shown["Air ratios"])) == (7, 3)
        assert only(shown["O2"]) == pytest.approx(read["Furnace O2"] / 100)

        later = show(replace(viewer, end=viewer.end + 2 * HOUR), "now")
        texts = [
            cell["text"] for panel in later.values() for each in panel.values() for cell in each
        ]
        assert "No fresh data" in texts
        assert not [text for text in texts if re.search(r"\d", text)]

        by_product = numbers(show(viewer, "fuel-use", "shift")["Fuel per tonne by product"])
        groups = plant.served("/api/v1/furnaces/f1/pieces", by="crew").json()["groups"]
        assert len(groups) == len(CREWS)
        for group in groups:
            assert by_product[f"crew: {group['name']}"] == pytest.approx(
                group["gj_per_t"], rel=0.02
            )

        page = (DEPLOY.parent / "docs/reference/metrics.md").read_text(encoding="utf-8")
        documented = set(re.findall(rf"^\| `({NEED_A_SHIFT}\w*)`", page, re.MULTILINE))
        metrics = plant.served("/metrics").text
        assert documented == set(re.findall(rf"^# TYPE ({NEED_A_SHIFT}\w*)", metrics, re.MULTILINE))
