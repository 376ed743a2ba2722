"""The dashboards on real servers that the real service has filled, drawn in a real browser.

Set FLUEWATCH_PICTURES to a folder to get a picture of each.
"""

import re
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.results.figures import FIGURES
from fluewatch.simulator.instruments import pieces
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario
from tests.deploy import metric_checks
from tests.support.browser import chromium, new_tab
from tests.support.deployment import LOGIN, servers
from tests.support.grafana_drawing import column, numbers, only, screen
from tests.support.grafana_queries import BOARDS, seconds
from tests.support.plants import FILE_SOURCE, readings, write_csv
from tests.support.processes import wait_for
from tests.support.prometheus import ask

NAME = "Mill 2 (east), a=b"  # it leaks; "week" is healthy and fed by pieces
FURNACES = [NAME, "mill", "stale", "week"]
MINUTE = timedelta(minutes=1)
# A shift has no GJ/t until its first piece has left.
BLANK_WHEN_ALL_IS_WELL = re.compile(r"Advice \d|Delay or heat-up|This shift|Expected")
EVERYTHING_ELSE = f"""
[[furnaces."{NAME}".limits]]
name = "never passed"
signal = "flue_temp_furnace"
above = "1500 degC"
[furnaces."{NAME}".product]
oxidation_heat = "40 kJ/kg"
[[furnaces."{NAME}".cooling]]
flow = {{ value = 100, unit = "t/h" }}
temp_in = {{ value = 25, unit = "degC" }}
temp_out = {{ value = 40, unit = "degC" }}
[furnaces."{NAME}".economics]
currency = "EUR"
fuel_price = "11 /GJ"
"""
MILL = """
[furnaces.mill]
source = "historian"
[[furnaces.mill.fuels]]
preset = "natural_gas"
temperature = { value = 200, unit = "degC" }
[[furnaces.mill.zones]]
name = "heating"
fuel_flow = { tag = "FT101", unit = "Nm3/h" }
air_flow = { tag = "FT201", unit = "Nm3/h" }
oxygen_flow = { value = 50, unit = "Nm3/h" }
temperature = { value = 1200, unit = "degC" }
gas_regenerator = { exhaust_share = "20 %", exhaust_temp = { value = 200, unit = "degC" } }
[[furnaces.mill.recuperators]]
name = "air"
air_flow = { tag = "FT201", unit = "Nm3/h", scale = 1.01 }
flue_temp_out = { tag = "TT402", unit = "degC" }
[[furnaces.mill.recuperators]]
name = "gas"
after = "air"
heats = "natural gas"
fuel_temp_cold = { value = 20, unit = "degC" }
flue_temp_out = { tag = "TT402", unit = "degC", offset = -10 }
[furnaces.mill.signals]
flue_temp_furnace = { tag = "TT401", unit = "degC" }
air_temp_hot = { tag = "TT403", unit = "degC" }
co_furnace = { value = 100, unit = "ppm", basis = "wet" }
"""


def reading(source, table, more=""):
    head = FILE_SOURCE.replace("historian", source).replace("history", source)
    return head + table.replace("]\n", f']\nsource = "{source}"\n{more}\n', 1)


def write_plant(folder, start):
    """A growing leak, a shutdown, and a stack probe that has just died."""
    end = floor(datetime.now(UTC), 5 * MINUTE)
    leaks = Planted("leak", 0.04, 26 * HOUR), Planted("leak", 0.25, 26 * HOUR, ramp=18 * DAY)
    options = {"faults": leaks, "shutdowns": ((10 * HOUR, 20 * MINUTE),), "has_stack_probe": True}
    run = Scenario(1, start, end - start, 5 * MINUTE, **options)
    is_alive = pl.col("time") < end - HOUR / 2
    write_csv(readings(run).with_columns(pl.when(is_alive).then("AT302")), folder / "historian.csv")
    stopped = Scenario(3, start, 2 * DAY + 25 * MINUTE, 5 * MINUTE, shutdowns=((DAY / 4, DAY),))
    write_csv(readings(stopped), folder / "stopped.csv")
    longer = Scenario(2, start - 2 * DAY, end - start + 2 * DAY, 2.5 * MINUTE, layout="zones")
    made = pieces(longer, simulate_process(longer))
    write_csv(
        pl.concat([readings(longer), made], how="diagonal").sort("time"), folder / "longer.csv"
    )
    window = 'window = "5 min"'
    return (
        reading("historian", furnace_table(run, f'"{NAME}"', healthy=DAY), window)
        + EVERYTHING_ELSE
        + MILL.replace('"historian"', f'"historian"\n{window}')
        + reading("stopped", furnace_table(stopped, "stale"), window)
        + reading("longer", furnace_table(longer, "week", 8 * DAY), window)
    )


@pytest.mark.slow
def test_no_panel_is_empty_in_the_demo(tmp_path):
    with servers(tmp_path, ["demo", "--small", "--settings"], 1) as plant, screen() as show:
        empty = []
        for board, dashboard in BOARDS.items():
            length = timedelta(seconds=seconds(dashboard["time"]["from"].removeprefix("now-")))
            viewer = plant.viewer(["reheat"], datetime.now(UTC) - length)
            shown = show(viewer, board, "demo", ("dark", "light"))
            for panel in (each for each in dashboard["panels"] if "targets" in each):
                cells = [cell for each in shown[panel["title"]].values() for cell in each]
                nothing = "", panel["fieldConfig"]["defaults"].get("noValue"), "No data"
                if all(cell["text"] in nothing for cell in cells):
                    empty.append((board, panel["title"]))
        assert not [each for each in empty if not BLANK_WHEN_ALL_IS_WELL.fullmatch(each[1])]
        _the_recuperator_agrees_with_the_api(plant, show, "reheat")
        metric_checks.the_metrics_pass_promtool_and_are_documented(plant, is_complete=False)


@pytest.mark.slow
def test_dashboards_and_metrics_on_real_servers(tmp_path, subtests):
    """One test, so that one set of servers is started however the tests are shared out."""
    start = floor(datetime.now(UTC), HOUR) - 9 * DAY
    text = write_plant(tmp_path, start)
    with servers(tmp_path, ["run"], len(FURNACES), text) as plant:
        with screen() as show:
            for check in (
                _totals_agree_with_the_api,
                _the_site_shows_a_stale_furnace_and_adds_up,
                _ratios_are_steady_and_a_shutdown_has_none,
                _fuel_use_agrees_with_the_api,
                _equipment_agrees_with_the_api,
            ):
                with subtests.test(check.__name__):
                    check(plant, show, start)
            with subtests.test("recuperator"):
                _the_recuperator_agrees_with_the_api(plant, show, NAME)
            url = _a_finding_shows_in_any_range_that_it_touches(plant, show)
        for check in (
            metric_checks.the_metrics_pass_promtool_and_are_documented,
            metric_checks.the_rules_read_only_metrics_that_exist,
            metric_checks.every_field_is_documented,
        ):
            with subtests.test(check.__name__):
                check(plant)
        _a_link_opens_the_form_and_the_state_follows(plant, url)


def _totals_agree_with_the_api(plant, show, start):
    """Over days with odd ends, within one day, and within one hour."""
    since = start + 3 * HOUR + 35 * MINUTE
    for name, length in (
        (NAME, 5 * DAY + 20 * MINUTE),
        ("week", 7 * DAY),
        ("week", 8 * HOUR),
        (NAME, 15 * MINUTE),
        ("stale", 2 * DAY),
    ):
        viewer = plant.viewer([name], since, since + length)
        api, shown = plant.api(name, "balance", since, since + length), show(viewer, "balance")
        shown |= show(viewer, "furnace")
        for key in ("fuel_burnt_gj", "product_t", "gj_per_t", "thermal_efficiency"):
            figure = FIGURES[key]
            assert only(shown[figure.label]) == pytest.approx(api[key], rel=1e-4), (name, key)
        assert only(shown["Fuel per tonne"], "text") == f"{api['gj_per_t']:.3f} GJ/t"
        assert only(shown["Stack loss"]) == pytest.approx(api["energy_gj"]["stack"], rel=1e-4)
        out, share = numbers(shown["Out of the furnace"]), api["share_of_fuel"]
        assert (out["Product"], out["Flue gas"], out["Furnace losses"]) == pytest.approx(
            (share["product"], share["flue_furnace_exit"], share["furnace_losses"]), rel=1e-4
        )
        assert sum(out.values()) == pytest.approx(sum(numbers(shown["Into the furnace"]).values()))
        covered = timedelta(days=2, minutes=25) - (since - start) if name == "stale" else length
        assert only(shown["Coverage"]) == pytest.approx(covered / length, abs=0.01)
    # The first hour is in the histogram, though the range begins inside it.
    end = floor(since, HOUR) + 3 * DAY
    bars = show(plant.viewer([NAME], since, end), "flue-gas")["Stack gas by temperature"]
    bins = plant.api(NAME, "balance", floor(since, HOUR), end)["histogram"]
    masses = zip(bins["temperature_edges_c"], bins["stack_mass_t"], strict=False)
    assert dict(
        zip(column(bars, "temp_c", "number"), column(bars, "Mass", "number"), strict=True)
    ) == pytest.approx({edge: mass_t for edge, mass_t in masses if mass_t}, rel=1e-4)


def _the_site_shows_a_stale_furnace_and_adds_up(plant, show, start):
    viewer = plant.viewer(FURNACES, start)
    assert viewer.variable("overview", "furnace") == FURNACES
    shown = show(viewer, "overview", "site", ("dark", "light"))
    tiles = {name: cell for name, (cell,) in shown["Attention"].items()}
    assert [tiles[name]["text"] for name in (NAME, "stale", "week")] == [
        "Warning",
        "Stale",
        "No finding",
    ]
    assert tiles["stale"]["colour"] == "#8e8e8e"
    assert tiles[NAME]["links"] == ["/d/fluewatch-furnace?var-furnace=Mill%202%20(east)%2C%20a%3Db"]
    apis = [plant.api(name, "balance", start) for name in FURNACES]
    for key in ("fuel_burnt_gj", "co2_t", "product_t"):
        in_all = sum(api[key] or 0 for api in apis)
        assert only(shown[FIGURES[key].label]) == pytest.approx(in_all, rel=1e-4)
    row = column(shown["Furnaces"], "Furnace").index(NAME)
    assert column(shown["Furnaces"], "Tags with no usable value")[row] == "AT302 (stale)"

    last_day = plant.viewer(["stale"], datetime.now(UTC) - DAY)
    shown = show(last_day, "furnace", "stale")
    assert list(shown["Attention"]) == ["stale"]
    texts = [only(shown[title], "text") for title in ("Burners", "Fuel, last hour", "Coverage")]
    assert texts == ["Stale", "unknown", "No data"]
    assert only(shown["Newest data"], "text") == "7 days ago"
    covered = show(plant.viewer(["stale"], start), "health")["Coverage over time"]
    assert column(covered, "stale", "number")[-3:] == [0, 0, 0]


def _ratios_are_steady_and_a_shutdown_has_none(plant, show, start):
    """Also at the shortest range, and in the days of a long one."""
    api, now = plant.api("week", "balance"), datetime.now(UTC)
    for length in (DAY, 9 * DAY, 90 * DAY):
        shown = show(plant.viewer(["week"], now - length), "balance")
        for key in ("gj_per_t", "thermal_efficiency"):
            label = FIGURES[key].label
            values = [
                x for x in column(shown[f"{label} over time"], label, "number") if x is not None
            ]
            assert len(values) >= 2
            assert 0.6 * api[key] < min(values) <= max(values) < 1.6 * api[key]
    shown = show(plant.viewer(["stale"], start, start + 2 * DAY), "balance")
    values = column(shown["Fuel per tonne over time"], "Fuel per tonne", "number")
    assert values.count(None) >= 2
    assert 0 not in values


def _fuel_use_agrees_with_the_api(plant, show, start):
    since, end = start + 6 * DAY, start + 8 * DAY
    api = plant.api("week", "fuel", since, end)
    shown = show(plant.viewer(["week"], since, end), "fuel-use")
    for state, heat_gj in api["fuel_by_state_gj"].items():
        assert only(shown[f"Fuel: {state.replace('_', '-')}"]) == pytest.approx(heat_gj, abs=0.01)
    for title, key in (
        ("Fuel per tonne by shift", "gj_per_t"),
        ("Fuel in delays by shift", "delay_gj"),
        ("Over expected by shift", "deviation"),
    ):
        by_shift = {each["shift"]: each[key] for each in api["shifts"]}
        assert numbers(shown[title]) == pytest.approx(by_shift, rel=1e-4, abs=1e-6)
    expected_gj = sum(day["expected_gj"] for day in api["days"])
    assert only(shown["Expected fuel"]) == pytest.approx(expected_gj, rel=1e-4)
    short = show(plant.viewer([NAME], start), "fuel-use", "short")
    assert "the baseline is too short" in only(short["Baseline"], "text")
    assert only(short["Expected fuel"], "text") == "Unknown: see Baseline"


def _equipment_agrees_with_the_api(plant, show, start):
    end = start + 3 * DAY
    zones = plant.api("week", "balance", start, end)["zones"]
    shown = show(plant.viewer(["week"], start, end), "zones")
    assert numbers(shown["Fuel by zone"]) == pytest.approx({z["name"]: z["fuel_gj"] for z in zones})
    several = show(plant.viewer(["mill"], start, end), "zones", "several")
    assert {"air", "gas"} <= set(several["Recuperator effectiveness"])


def _the_recuperator_agrees_with_the_api(plant, show, name):
    api = plant.api(name, "balance")
    leak = api["leak"]
    shown = show(plant.viewer([name], datetime.now(UTC) - 7 * DAY), "recuperator")
    cost = leak["cost_so_far"]
    ranges = {
        "Leak, last 24 h of firing": leak,
        **{f"Leak in {each['days']} days": each for each in leak["forecast"]},
        "Fouling": api["fouling"][0],
        "Air ingress": api["air_ingress"],
    }
    expected = {title: [x["low"], x["fraction"], x["high"]] for title, x in ranges.items()}
    expected["Fuel lost so far"] = [cost["low_gj"], cost["fuel_gj"], cost["high_gj"]]
    expected["Cost so far"] = [cost["low_money"], cost["money"], cost["high_money"]]
    assert len(expected) == 8
    for title, values in expected.items():
        assert list(numbers(shown[title]).values()) == pytest.approx(values, rel=1e-4, abs=1e-6), (
            title
        )
    date = datetime.fromisoformat(leak["reaches_limit"])
    assert column(shown["Reaches its limit"], "Likeliest") == [f"{date:%Y-%m-%d}"]
    assert only(shown["Cost per day of firing"]) == pytest.approx(leak["cost_per_day"]["money"])
    for metric, value in {
        'forecast_ratio{days="60", bound="high"': leak["forecast"][1]["high"],
        'limit_timestamp_seconds{bound="estimate"': date.timestamp(),
        'fuel_so_far_joules{bound="low"': cost["low_gj"] * 1e9,
    }.items():
        expr = f'fluewatch_loss_{metric}, loss="leak", furnace="{name}"}}'
        assert [x for _, x in ask(plant.prometheus_url, expr)] == pytest.approx([value], rel=1e-4)


def _a_finding_shows_in_any_range_that_it_touches(plant, show):
    viewer = plant.viewer([NAME], datetime.now(UTC) - HOUR)
    table = show(viewer, "furnace")["Findings"]
    row = [column(table, heading) for heading in ("Furnace", "State", "Until")]
    assert row == [[NAME], ["open"], ["still active"]]
    assert column(table, "Finding")[0].startswith("The recuperator leaks")
    (region,) = viewer.annotations("furnace")["Open findings"]
    assert region["title"] == f"{NAME}: Recuperator leak (warning, open)"
    assert region["time"] < viewer.range_ms[0] < viewer.range_ms[1] == region["ends"]
    return column(table, "State", "links")[0][1]


def _a_link_opens_the_form_and_the_state_follows(plant, url):
    assert url.startswith(plant.service_url)
    with chromium() as browser, new_tab(browser, extra_http_headers=LOGIN) as tab:
        tab.page.goto(url)
        tab.page.locator("dialog [name=name]").fill("shift B")
        tab.page.locator("dialog form button").first.click()
        tab.page.locator("dialog").wait_for(state="hidden")

    def regions():
        found = plant.viewer([NAME], datetime.now(UTC) - HOUR).annotations("furnace")
        return found["Acknowledged or snoozed"] and found

    assert wait_for(regions, "the new state")["Open findings"] == []
