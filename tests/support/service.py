"""The service under test: in this process with a historian to order, or as a real process."""

import json
from contextlib import closing, contextmanager
from datetime import timedelta

import httpx
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from prometheus_client.parser import text_string_to_metric_families

from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.live.backfill import backfill
from fluewatch.live.service import Service
from fluewatch.results.state_rows import state_rows
from fluewatch.store.database import Database
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.spans import MadeWith
from fluewatch_connectors import Extent, SourceUnavailableError
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import plant_from
from tests.support.processes import FLUEWATCH, free_port, get, running, wait_for

MINUTE = timedelta(minutes=1)


class Historian:
    """A source whose content the test sets: a server, or with `is_file` one that has an end."""

    def __init__(self, table, *, is_file=False):
        self.table, self.is_file, self.is_down = table, is_file, False
        self.samples_read = 0
        self.hold(table)

    def hold(self, table):
        self._memory = MemorySource.from_frame(table)

    def hold_until(self, time):
        self.hold(self.table.filter(pl.col("time") <= time))

    def read(self, tags, start, end, look_back):
        if self.is_down:
            raise SourceUnavailableError("the historian is down")
        found = self._memory.read(tags, start, end, look_back)
        found = {
            tag: rows.filter(pl.col("time") >= start - look_back) for tag, rows in found.items()
        }
        self.samples_read += sum(map(len, found.values()))
        return found

    def extent(self, tags):
        return self._memory.extent(tags) if self.is_file else Extent()


@contextmanager
def service_of(text, sources, folder):
    service = Service(plant_from(text, folder), sources)
    try:
        yield service
    finally:
        service.stop()


def poll(service, now=None, furnace="f1"):
    """One that must succeed."""
    service.poll(furnace, now)
    assert service.status(furnace).error is None
    return service.status(furnace)


@contextmanager
def stored_in(folder, furnace="f1"):
    with closing(Database(folder / "state")) as database:
        yield StoredLedger(database, furnace)


def batch_ledger(text, table, start, end, furnace="f1"):
    """The whole span in one piece, with no store."""
    feed = Feed.of(plant_from(text), furnace, MemorySource.from_frame(table))
    return integrate(feed.furnace, feed.read(start, end), start, end)


def assert_same_ledger(found, expected):
    for ours, theirs in zip(found.frames(), expected.frames(), strict=True):
        # A column that is absent is unknown, just as one of nulls is.
        both = pl.concat([theirs.clear(), ours.clear()], how="diagonal")
        ours, theirs = (pl.concat([both, frame], how="diagonal") for frame in (ours, theirs))
        keys = [name for name, dtype in both.schema.items() if dtype != pl.Float64]
        order = [*keys, *(pl.col(name).is_null() for name in both.columns)]
        assert_frame_equal(ours.sort(order), theirs.sort(order), rel_tol=1e-9, abs_tol=1e-6)


def assert_store_equals_batch(folder, text, table, start, end, furnace="f1"):
    expected = batch_ledger(text, table, start, end, furnace)
    assert len(expected.windows)
    with stored_in(folder, furnace) as stored:
        head = stored.head()
        assert (head.first, head.watermark) == (start, end)
        assert_frame_equal(stored.events.read(None, start, end), expected.events, rel_tol=1e-9)
        since, until = floor(start, DAY), floor(end, DAY) + DAY
        assert_same_ledger(stored.windows(since, until), expected)
        assert_same_ledger(stored.hours(since, until), expected.rolled_up())


def assert_same_findings(found, expected):
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        assert ours | {"evidence": pytest.approx(ours["evidence"], abs=1e-6)} == theirs


class Served:
    """A `fluewatch run` process, and the plant file that it runs on."""

    def __init__(self, folder, text, service="", command=FLUEWATCH):
        self.folder, self._command = folder, command
        self.url = f"http://127.0.0.1:{free_port()}"
        self.plant_file, self.log_file = folder / "plant.toml", folder / "service.log"
        self.write(text, service)

    def write(self, text, service=""):
        listen = self.url.removeprefix("http://")
        head = f'[service]\nlisten = "{listen}"\npoll_interval = "0.3 s"\n{service}\n'
        self.plant_file.write_text(head + text)

    @contextmanager
    def running(self, **options):
        with running([*self._command, "run", self.plant_file], self.log_file, **options) as process:
            self.process = process
            wait_for(self._answers, "the service")
            yield process

    def _answers(self):
        assert self.process.poll() is None, self.log_file.read_text()
        return get(f"{self.url}/healthz")

    def get(self, path, **options):
        return get(self.url + path, **options)

    def balance(self, furnace="f1"):
        return self.get(f"/api/v1/furnaces/{furnace}/balance").json()

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        found = (s.value for s in samples if s.name == name and labels.items() <= s.labels.items())
        return next(found, None)

    def wait_for_watermark(self, time, furnace="f1"):
        wait_for(lambda: self.balance(furnace).get("to") == time.isoformat(), f"data to {time}")

    def log(self):
        lines = self.log_file.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines]

    def logged(self, words):
        return [entry for entry in self.log() if words in entry["message"]]


def influx_query(url, query, database="mill", **options):
    """The rows of the first series, as dictionaries."""
    asked = {"db": database, "q": query, "epoch": "s"}
    reply = httpx.post(f"{url}/query", params=asked, timeout=60, trust_env=False, **options)
    (result,) = reply.raise_for_status().json()["results"]
    assert "error" not in result, result
    series = result.get("series", [{"values": []}])[0]
    return [dict(zip(series["columns"], row, strict=True)) for row in series["values"]]


def influx_write(url, lines, database="mill"):
    asked = {"db": database, "precision": "s"}
    body = "\n".join(lines)
    httpx.post(
        f"{url}/write", params=asked, content=body, timeout=60, trust_env=False
    ).raise_for_status()


def backfill_in(folder, text, source, start, end, now, **options):
    """On a connection of its own, as the command has."""
    plant = plant_from(text, folder)
    feed, settings = Feed.of(plant, "f1", source), MadeWith.of(plant, "f1")
    with stored_in(folder) as stored:
        return backfill(feed, stored, settings, (start, end), now, lambda share: None, **options)


def assert_states_are_those_stored(service, start, end):
    """The service keeps the last days' in memory."""
    windows = StoredLedger(service.database, "f1").windows(floor(start, HOUR), end).windows
    expected = state_rows(windows, service.plant.furnaces["f1"])
    assert_frame_equal(service.state_rows("f1", start, end), expected)
