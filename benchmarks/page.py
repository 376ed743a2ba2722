"""How long a furnace's page takes to come over HTTP, with a year of ledger stored."""

import statistics
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted, Scenario
from fluewatch.web.routes.app import build_app
from tests.support.plants import readings
from tests.support.web import polled_service, served

_DAYS = 365
_REPEATS = 5
_TARGET_S = 1.0
_YEAR = "/?furnace=f1&period=custom"
_REQUESTS = {
    "furnace page, the year": _YEAR,
    "furnace page, a month": "/?furnace=f1&period=month",
    "furnace page, a week": "/?furnace=f1",
    "two half years side by side": f"{_YEAR}&from=2025-07-01&compare_to=2025-07-01",
    "overview": "/",
    "options, the year (asked for later)": "/page/options?furnace=f1&period=custom",
    "API balance, the year": "/api/v1/furnaces/f1/balance",
    "API series, the year by hour": "/api/v1/furnaces/f1/series?by=hour",
}


def _seconds(client: httpx.Client, path: str) -> float:
    began = time.perf_counter()
    client.get(path).raise_for_status()
    return time.perf_counter() - began


def main() -> None:
    day = timedelta(days=1)
    run = Scenario(
        seed=1,
        start=datetime(2025, 1, 1, tzinfo=UTC),
        duration=_DAYS * day,
        faults=(Planted("leak", 0.2, onset=200 * day, ramp=100 * day),),
        shutdowns=tuple((n * 14 * day, day / 2) for n in range(1, _DAYS // 14)),
        calibrates_o2=True,
    )
    text = '[plant]\ntimezone = "Europe/Berlin"\n' + furnace_table(run, healthy=7 * day)
    with (
        TemporaryDirectory() as folder,
        polled_service(text, readings(run), Path(folder)) as service,
        served(build_app(service)) as address,
        httpx.Client(base_url=address, timeout=120, trust_env=False) as client,
    ):
        status = service.status("f1")
        if not (status.first and status.watermark):
            raise SystemExit(status.error)
        days = (status.watermark - status.first) / day
        print(f"{days:.0f} days of one-minute windows stored; the page's target is {_TARGET_S:g} s")
        print(f"{'request':<38}{'first, s':>10}{'median, s':>11}")
        for name, path in _REQUESTS.items():
            times = [_seconds(client, path) for _ in range(_REPEATS)]
            print(f"{name:<38}{times[0]:>10.2f}{statistics.median(times):>11.2f}")


if __name__ == "__main__":
    main()
