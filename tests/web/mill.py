"""Four days from 2 March 2026, with a leak from the third, seen through several plant files."""

import json
from datetime import timedelta

import polars as pl

from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.scenario import Planted
from tests.support.plants import START, readings, scenario
from tests.support.web import without

HOUR = timedelta(hours=1)
RUN = scenario(
    4, faults=(Planted("leak", 0.15, onset=60 * HOUR),), shutdowns=((10 * HOUR, 4 * HOUR),)
)
GAP = START + 50 * HOUR, START + 54 * HOUR  # no samples at all
ODD_NAME = '=1+1 <b>Öfen</b>/"2" & 100%?#'
ODD_FUEL = "<i>gas</i> & co"
ODD_TAG = "<u>TT404</u>"
_PRODUCT = ("product_flow", "product_temp_in", "product_temp_out")


def _furnace(name, *left_out):
    text = without(furnace_table(RUN, json.dumps(name), healthy=48 * HOUR), *left_out)
    return text.replace("TT404", ODD_TAG).replace("preset =", f'name = "{ODD_FUEL}"\npreset =')


PLANT_TEXT = f"""[plant]
name = "Mill <1>"
timezone = "Asia/Kolkata"
{_furnace("f1")}
[furnaces.f1.economics]
currency = "EUR"
fuel_price = "10 /GJ"

[[furnaces.f1.options]]
name = "<s>hotter</s> air"
kind = "air_preheat"
air_temp = "600 degC"
investment = 900000

[[furnaces.f1.options]]
name = "too hot"
kind = "air_preheat"
air_temp = "1400 degC"
{_furnace(ODD_NAME, *_PRODUCT)}
{_furnace("bare", "air_flow", "air_temp_hot", "flue_temp_stack")}
"""


def table():
    kept = ~pl.col("time").is_between(*GAP, closed="left")
    return readings(RUN).filter(kept).rename({"TT404": ODD_TAG})
