"""Runs every benchmark, each in a process of its own."""

import subprocess
import sys

for name in (
    "replay",
    "mill",
    "diagnosis",
    "sudden_leaks",
    "judging",
    "alerts",
    "live",
    "years",
    "sequences",
    "service_memory",
    "influxdb_points",
    "dashboards",
    "page",
    "balance",
    "savings",
    "pinch",
    "fuel_use",
    "statements",
    "wear",
    "plan",
    "shift",
    "pieces",
    "drafting",
):
    print(f"\n## {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
