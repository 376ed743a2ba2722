"""A real InfluxDB with logins, holding the samples in each of three layouts."""

import re
from contextlib import ExitStack
from datetime import timedelta
from unittest.mock import patch

import httpx

from fluewatch_connectors.server.samples import EPOCH
from tests.support.historians import PASSWORD, USER, secret
from tests.support.historians.relay import Relayed
from tests.support.influxdb import influxdb
from tests.support.processes import free_port

# Below the page size, so that the server cuts replies by itself.
ROW_LIMIT = 70
_LAYOUTS = {
    "long": {"database": "mill", "measurement": "long", "tag_key": "name"},
    "wide": {"database": "mill", "measurement": "wide"},
    "measurements": {"database": "each"},
}


def nanoseconds(time):
    return (time - EPOCH) // timedelta(microseconds=1) * 1000


def _escaped(name, marks=", ="):
    return re.sub(f"[{marks}]", r"\\\g<0>", name)


class Influx(Relayed):
    def __init__(self, folder):
        self._folder, self.port, self._running = folder, free_port(), ExitStack()

    def start(self):
        settings = f"auth-enabled = true\nmax-row-limit = {ROW_LIMIT}\nlog-enabled = false"
        self._url = self._running.enter_context(influxdb(self._folder, self.port, settings))

    def stop(self):
        self._running.close()

    def _post(self, route, **options):
        reply = httpx.post(
            f"{self._url}/{route}", auth=("admin", "admin"), timeout=60, trust_env=False, **options
        )
        assert reply.is_success, reply.text
        assert "error" not in reply.text

    def execute(self, statement):
        self._post("query", params={"q": statement})

    def write(self, lines, database="mill", **options):
        self._post("write", params={"db": database, **options}, content="\n".join(lines))

    def fill(self, samples):
        self.execute("CREATE USER admin WITH PASSWORD 'admin' WITH ALL PRIVILEGES")
        self.execute(f"CREATE USER {USER} WITH PASSWORD '{PASSWORD}'")
        for database in ("mill", "each"):
            self.execute(f"CREATE DATABASE {database}; GRANT READ ON {database} TO {USER}")
        rows = [
            (tag, f"{float(value)!r},quality={192 * is_good}i {nanoseconds(time)}")
            for tag, series in samples.items()
            for time, value, is_good in series
        ]
        self.write(f"long,name={_escaped(tag)} value={rest}" for tag, rest in rows)
        self.write(f"wide {_escaped(tag, ', =' + chr(34))}={rest}" for tag, rest in rows)
        self.write((f"{_escaped(tag, ', ')} value={rest}" for tag, rest in rows), "each")

    def refusing_more_than(self, span):
        """As InfluxDB 3 Core does, whose reply is put in the place of the server's."""
        send = httpx.Client.send
        words = (
            "error while planning query: External error: Query would scan 432 Parquet files, "
            "exceeding the file limit."
        )

        def limited(client, request, **options):
            times = re.search(r"time >= (\d+) AND time < (\d+)", request.url.params.get("q", ""))
            if times and int(times[2]) - int(times[1]) > span.total_seconds() * 1e9:
                return httpx.Response(500, text=words)
            return send(client, request, **options)

        return patch.object(httpx.Client, "send", limited)

    def table(self, layout="long"):
        return {
            "kind": "influxdb",
            "url": f"http://127.0.0.1:{self.relay.port}",
            "username": USER,
            "password": secret(self._folder, PASSWORD),
            "quality_field": "quality",
            "good_quality": 192,
            "page_size": 100,
            **_LAYOUTS[layout],
        }
