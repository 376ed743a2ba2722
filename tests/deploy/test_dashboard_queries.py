"""Every query of the committed dashboards, on real servers that the real service has filled."""

import json
import math
import re
import time
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from deploy.grafana.generator import FOLDER
from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.simulator.instruments import pieces
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted, Scenario
from tests.support.influxdb import influxdb
from tests.support.influxql import influxql
from tests.support.plants import FILE_SOURCE, readings, write_csv
from tests.support.processes import FLUEWATCH, free_port, get, running, wait_for
from tests.support.prometheus import DEPLOY, ask, prometheus, promtool

NAME = "Mill 2 (east), a=b"
TOKEN = "a-token-for-this-test"
BOARDS = {
    path.stem.removeprefix("fluewatch-"): json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(FOLDER.glob("*.json"))
}
EVERYTHING_ELSE = f"""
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


@dataclass
class Plant:
    service_url: str
    prometheus_url: str
    influxdb_url: str
    start: datetime
    shutdown: datetime

    def served(self, route):
        return get(self.service_url + route, headers={"Authorization": f"Bearer {TOKEN}"})

    def filled_in(self, board, query, since, name):
        """Variables replaced as Grafana does it."""
        pattern = re.sub(r"[\\^$*+?.()|\[\]{}/]", r"\\\g<0>", name)
        in_promql = pattern.replace("\\/", "/").replace("\\", "\\\\")
        is_multi = BOARDS[board]["templating"]["list"][-1]["multi"]
        from_ms, to_ms = round(since.timestamp() * 1000), round(time.time() * 1000)
        values = {
            "${furnace:regex}": pattern,
            "$furnace": in_promql if is_multi else name,
            "$timeFilter": f"time >= {from_ms}ms and time <= {to_ms}ms",
            "${__from}": from_ms,
            "${__to}": to_ms,
            "$__interval": "1h",
            "$__rate_interval": "2m",
        }
        for variable, value in values.items():
            query = query.replace(variable, str(value))
        return query

    def rows(self, board, target, since=None, name=NAME):
        query = target.get("expr") or target["query"]
        query = self.filled_in(board, query, since or self.start, name)
        if "query" in target:
            return influxql(self.influxdb_url, query)
        return [labels | {"value": value} for labels, value in ask(self.prometheus_url, query)]

    def shown(self, board, title, kind, source="influxdb", since=None):
        """The rows of each query of one panel."""
        (panel,) = (
            panel
            for panel in BOARDS[board]["panels"]
            if (panel["title"], panel["type"]) == (title, kind)
            and panel["datasource"]["type"] == source
        )
        return [self.rows(board, target, since) for target in panel["targets"]]


def reading(source, table, more=""):
    return table.replace("]\n", f']\nsource = "{source}"\n{more}\n', 1)


def figure(row):
    return list(row.values())[-1]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A growing leak, a shutdown, and a stack probe that has just died."""
    folder, end = tmp_path_factory.mktemp("plant"), floor(datetime.now(UTC), timedelta(minutes=2))
    start = floor(end, HOUR) - 4 * DAY
    leaks = Planted("leak", 0.06, 26 * HOUR), Planted("leak", 0.25, 26 * HOUR, ramp=10 * DAY)
    options = {"faults": leaks, "shutdowns": ((10 * HOUR, 4 * HOUR),), "has_stack_probe": True}
    run = Scenario(1, start, end - start, timedelta(minutes=2), **options)
    is_alive = pl.col("time") < end - HOUR / 2
    write_csv(readings(run).with_columns(pl.when(is_alive).then("AT302")), folder / "history.csv")
    # Expected fuel needs a healthy week, so this one has a longer history, read coarsely.
    longer = Scenario(
        2, start - 6 * DAY, end - start + 6 * DAY, timedelta(minutes=2), layout="zones"
    )
    made = pieces(longer, simulate_process(longer))
    write_csv(
        pl.concat([readings(longer), made], how="diagonal").sort("time"), folder / "longer.csv"
    )
    (folder / "token").write_text(TOKEN)
    address = f"127.0.0.1:{free_port()}"
    table = reading("historian", furnace_table(run, f'"{NAME}"', healthy=DAY))
    with ExitStack() as stack:
        influxdb_url = stack.enter_context(influxdb(folder / "influxdb"))
        influxql(influxdb_url, "CREATE DATABASE fluewatch")
        (folder / "plant.toml").write_text(
            f'[service]\nlisten = "{address}"\ntoken = {{ file = "token" }}\n'
            f'[outputs.influxdb]\nurl = "{influxdb_url}"\ndatabase = "fluewatch"\n'
            f"{FILE_SOURCE}{table}{EVERYTHING_ELSE}{MILL}"
            + FILE_SOURCE.replace("historian", "longer").replace("history", "longer")
            + reading("longer", furnace_table(longer, "week", 8 * DAY), 'window = "10 min"')
        )
        stack.enter_context(running([*FLUEWATCH, "run", folder / "plant.toml"], folder / "log"))
        url = stack.enter_context(prometheus(folder / "prometheus", address, folder / "token"))
        for expr in (
            "count(fluewatch_last_poll_timestamp_seconds) == 3",
            "count(fluewatch_output_backlog_seconds == 0) == 3",
            'ALERTS{alertstate="firing"}',
            "count_over_time(fluewatch_last_poll_timestamp_seconds[2m]) > 2",
        ):
            wait_for(lambda expr=expr: ask(url, expr), expr, 240)
        wait_for(lambda: influxql(influxdb_url, "SELECT * FROM fluewatch_finding"), "the finding")
        yield Plant(f"http://{address}", url, influxdb_url, start, start + 11 * HOUR)


@pytest.mark.slow
def test_dashboards_and_metrics_on_real_servers(plant, subtests):
    """One test, so that one set of servers is started however the tests are shared out."""
    for check in (
        _every_query_gives_data,
        _history_agrees_with_the_api,
        _live_views_agree_with_the_history,
        _a_shutdown_has_no_ratios,
        _findings_show_in_any_range_that_they_touch,
        _the_metrics_pass_promtool_and_are_documented,
        _the_rules_read_only_metrics_that_exist,
    ):
        with subtests.test(check.__name__):
            check(plant)


def _every_query_gives_data(plant):
    empty, count = [], 0
    for name, board in BOARDS.items():
        variable = board["templating"]["list"][-1]["query"]
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable).groups()
        offered = [labels[label] for labels, _ in ask(plant.prometheus_url, metric)]
        assert sorted(offered) == [NAME, "mill", "week"]
        for panel in board["panels"]:
            for target in panel.get("targets", []):
                count += 1
                values = [
                    figure(row) for each in offered for row in plant.rows(name, target, name=each)
                ]
                if not any(
                    isinstance(v, str) or (v is not None and math.isfinite(v)) for v in values
                ):
                    empty.append((name, panel["title"], target["refId"]))
    assert not empty
    count += len(BOARDS)  # each has the annotations' query, which the record's tests run
    assert count == sum(path.read_text().count('"refId"') for path in FOLDER.iterdir())


def _history_agrees_with_the_api(plant):
    route = next(iter(plant.served("/api/v1/furnaces").json()["furnaces"]))
    api = plant.served(f"/api/v1/furnaces/{route}/balance").json()
    totals = {
        "Fuel burnt": api["fuel_burnt"]["total_gj"] * 1e9,
        "Stack loss": api["energy_gj"]["stack"] * 1e9,
        "Product": api["product_t"],
        "CO2": api["co2_t"],
        "Fuel per tonne": api["gj_per_t"],
        "Coverage": api["coverage"],
    }
    for title, expected in totals.items():
        ((row,),) = plant.shown("balance", title, "stat")
        assert figure(row) == pytest.approx(expected, rel=1e-6), title
    shares = [
        figure(row)
        for rows in plant.shown("balance", "Shares of the fuel's heat", "bargauge")
        for row in rows
    ]
    terms = "air_preheat", "product", "cooling", "flue_furnace_exit", "furnace_losses", "stack"
    assert shares == pytest.approx([api["share_of_fuel"][term] for term in terms], rel=1e-6)
    (bars,) = plant.shown("flue-gas", "Stack gas by temperature", "barchart")
    bins = zip(
        api["histogram"]["temperature_edges_c"], api["histogram"]["stack_mass_t"], strict=False
    )
    assert {float(bar["temp_c"]): bar["Mass"] for bar in bars} == pytest.approx(
        {edge: mass_t for edge, mass_t in bins if mass_t}, rel=1e-6
    )
    heat_in, heat_out = (
        [
            sum(map(figure, step))
            for step in zip(*filter(None, plant.shown("balance", title, "timeseries")), strict=True)
            if figure(step[0]) is not None
        ]
        for title in ("Heat into the furnace", "Heat out of the furnace")
    )
    assert heat_in == pytest.approx(heat_out)


def _live_views_agree_with_the_history(plant):
    """Each pair has one unit in Grafana, and two ways to it."""
    ((stored,),) = plant.shown("balance", "Fuel per tonne", "stat", since=plant.start)
    assert 1 < figure(stored) < 2  # GJ/t, as any reheating furnace
    last = influxql(plant.influxdb_url, "SELECT last(known_s) FROM fluewatch_window")[0]["time"]
    hour = f"FROM fluewatch_window WHERE furnace = '{NAME}' AND time >= {last - 59 * 60}s"
    (sums,) = influxql(plant.influxdb_url, f"SELECT sum(fuel_j) AS j, sum(product_kg) AS kg {hour}")
    expected = {
        "Fuel": sums["j"] / 3600,
        "Throughput": sums["kg"] / 1000,
        "Fuel per tonne": sums["j"] / sums["kg"] / 1e6,
    }
    for title, value in expected.items():
        ((row,),) = plant.shown("balance", title, "stat", "prometheus")
        assert row["value"] == pytest.approx(value), title


def _a_shutdown_has_no_ratios(plant):
    """InfluxQL would make each of them zero. The range starts inside a step, as it mostly does."""
    since = plant.start + HOUR / 3
    for title in ("Fuel per tonne", "Efficiency and excess air"):
        for rows in plant.shown("balance", title, "timeseries", since=since):
            by_time = {row["time"]: figure(row) for row in rows}
            assert by_time[plant.shutdown.timestamp()] is None
            assert by_time[(plant.start + HOUR).timestamp()] > 0
            assert 0 not in by_time.values()


def _findings_show_in_any_range_that_they_touch(plant):
    ((row,),) = plant.shown("recuperator", "Findings", "table", since=datetime.now(UTC) - HOUR)
    assert (row["Furnace"], row["State"], row["Until"]) == (NAME, "standing", "")
    assert row["Finding"].startswith("The recuperator leaks")


def _exported(plant):
    return set(re.findall(r"^# TYPE (\w+)", plant.served("/metrics").text, re.MULTILINE))


def _the_metrics_pass_promtool_and_are_documented(plant):
    done = promtool("check", "metrics", input=plant.served("/metrics").text)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    page = (DEPLOY.parent / "docs/metrics.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"^\| `(fluewatch_\w+)`", page, re.MULTILINE))
    assert {name for name in _exported(plant) if name.startswith("fluewatch_")} == documented


def _the_rules_read_only_metrics_that_exist(plant):
    read = re.findall(r"fluewatch_\w+", (DEPLOY / "prometheus/rules.yml").read_text())
    assert set(read) <= _exported(plant)
