"""Measuring another checkout, such as a release, beside this one: `--beside FOLDER`."""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

ROOT = Path(__file__).parents[1]
PRICES = """
[furnaces.f1.economics]
currency = "EUR"
fuel_price = "11 /GJ"
electricity_price = "120 /MWh"
co2_price = "80 /t"
"""
_SINCE_0_2 = """
[furnaces.f1.recuperator]
design_inlet = "920 degC"
design_hot_air = "630 degC"
[[furnaces.f1.limits]]
name = "hot flue"
signal = "signals.flue_temp_furnace"
above = "900 degC"
for = "15 min"
[[furnaces.f1.limits]]
name = "low O2"
signal = "signals.o2_furnace"
below = "0.5 %"
for = "10 min"
[[furnaces.f1.limits]]
name = "excess air"
signal = "excess_air"
above = "40 %"
for = "30 min"
"""


def new_features(checkout: Path) -> str:
    """Limits and design values for the textbook furnace f1. Release 0.2.0 has neither."""
    return _SINCE_0_2 * (checkout / "service/fluewatch/plant/limits.py").exists()


def parser(description: str | None) -> ArgumentParser:
    """Its `checkouts` are this one, and any other."""
    found = ArgumentParser(description=description, formatter_class=RawDescriptionHelpFormatter)
    found.add_argument(
        "--beside",
        dest="checkouts",
        action="append",
        default=[ROOT],
        type=lambda folder: Path(folder).resolve(strict=True),
        metavar="FOLDER",
        help="another checkout",
    )
    return found


def packages(checkout: Path) -> list[str]:
    return [str(checkout / part) for part in ("service", "connectors")]


def process_of(checkout: Path) -> ProcessPoolExecutor:
    """It runs the benchmark's functions with the checkout's own packages."""
    process = ProcessPoolExecutor(1, get_context("spawn"))
    with patch.object(sys, "path", [*packages(checkout), *sys.path]):
        process.submit(int).result()
    return process
