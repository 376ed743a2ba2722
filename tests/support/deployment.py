"""The real service, with a real InfluxDB and Prometheus that it has filled."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from urllib.parse import quote

import httpx

from tests.support.grafana_queries import Viewer
from tests.support.influxdb import influxdb
from tests.support.influxql import influxql
from tests.support.processes import FLUEWATCH, free_port, get, running, wait_for
from tests.support.prometheus import ask, prometheus

TOKEN = "a-token-for-this-test"
LOGIN = {"Authorization": f"Bearer {TOKEN}"}


@dataclass
class Servers:
    service_url: str
    prometheus_url: str
    influxdb_url: str
    client: httpx.Client

    def served(self, route, **query):
        return get(self.service_url + route, headers=LOGIN, params=query)

    def api(self, name, route, start=None, end=None):
        times = {key: t.isoformat() for key, t in (("from", start), ("to", end)) if t}
        return self.served(f"/api/v1/furnaces/{quote(name, safe='')}/{route}", **times).json()

    def viewer(self, names, start, end=None):
        end = end or datetime.now(UTC)
        return Viewer(self.client, self.influxdb_url, self.prometheus_url, names, start, end)


@contextmanager
def servers(folder, words, furnaces, text=""):
    (folder / "token").write_text(TOKEN)
    address = f"127.0.0.1:{free_port()}"
    with ExitStack() as stack:
        influxdb_url = stack.enter_context(influxdb(folder / "influxdb"))
        influxql(influxdb_url, "CREATE DATABASE fluewatch")
        (folder / "plant.toml").write_text(
            f'[service]\nlisten = "{address}"\ntoken = {{ file = "token" }}\n'
            'poll_interval = "10 min"\n'
            f'[outputs.influxdb]\nurl = "{influxdb_url}"\ndatabase = "fluewatch"\n{text}'
        )
        stack.enter_context(running([*FLUEWATCH, *words, folder / "plant.toml"], folder / "log"))
        wait_for(lambda: get(f"http://{address}/healthz"), "the service", 240)
        sent = f"count(fluewatch_output_backlog_seconds == 0) == {furnaces}"
        url = stack.enter_context(prometheus(folder / "prometheus", address, folder / "token"))
        for expr in (
            f"count(fluewatch_last_poll_timestamp_seconds) == {furnaces}",
            sent,
            'ALERTS{alertstate="firing"}',
            "count_over_time(fluewatch_last_poll_timestamp_seconds[2m]) > 2",
        ):
            wait_for(lambda expr=expr: ask(url, expr), expr, 240)
        client = stack.enter_context(httpx.Client(timeout=60, trust_env=False))
        yield Servers(f"http://{address}", url, influxdb_url, client)
