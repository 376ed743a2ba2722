"""The service's memory through a sped-up simulated year, with its outputs and its page in use."""

import argparse
import os
import threading
from contextlib import contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from tempfile import TemporaryDirectory

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from benchmarks.live import START, Server, plant_in, poll_all
from fluewatch.engine.clock import DAY
from fluewatch.live.metrics import ServiceCollector
from fluewatch.live.service import Service
from fluewatch.outputs.prometheus import FurnaceCollector
from fluewatch.results.summary import summarize
from fluewatch.simulator.scenario import Planted, Scenario

_POLLS_PER_DAY = 8
_WARM_DAYS = 7


class _Sink(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def _outputs():
    """Tables that send points and notifications to a server that accepts and forgets them."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Sink) as sink:
        threading.Thread(target=sink.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{sink.server_port}"
        os.environ["BENCHMARK_HOOK"] = f"json://{address}"
        yield f"""
            [outputs.influxdb]
            url = "http://{address}"
            org = "benchmark"
            bucket = "benchmark"
            [outputs.notifications]
            urls = [{{ env = "BENCHMARK_HOOK" }}]
            """
        sink.shutdown()


def main(days: int = 365) -> None:
    leaks = [Planted("leak", 0.1, onset=n * DAY, lasts=20 * DAY) for n in range(3, days, 60)]
    stops = [(n * DAY, timedelta(hours=12)) for n in range(5, days, 14)]
    scenario = Scenario(3, START, days * DAY, faults=tuple(leaks), shutdowns=tuple(stops))
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    print(f"One furnace, {_POLLS_PER_DAY} polls, deliveries and scrapes for each simulated day.")
    print("Resident memory; the simulated historian is in it from the start.")
    with TemporaryDirectory() as folder, _outputs() as outputs:
        service = Service(plant_in(folder, scenario, ["f1"], outputs), Server(scenario))
        registry.register(FurnaceCollector(service))
        registry.register(ServiceCollector(service))
        for day in range(1, days + 1):
            for n in range(1 - _POLLS_PER_DAY, 1):
                poll_all(service, START + (day + n / _POLLS_PER_DAY) * DAY)
                service.deliver()
                generate_latest(registry)
            summarize(service.history("f1", START + (day - 7) * DAY))
            if day in (_WARM_DAYS, days) or day % 90 == 0:
                size = registry.get_sample_value("process_resident_memory_bytes")
                print(f"  day {day:3}: {size / 1e6:.0f} MB, {threading.active_count()} threads")
        assert not any(sender.failures.total() for sender in service.senders)
        service.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    main(**vars(parser.parse_args()))
