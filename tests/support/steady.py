"""A methane furnace whose every figure can be worked out by hand."""

from datetime import timedelta

import polars as pl

from tests.support.documents import summary_json
from tests.support.plants import START, history_of

METHANE_GJ_PER_NM3 = 802.56e3 / 0.0224140 / 1e9  # 802.56 kJ/mol; 22.414 l/mol
AIR_PER_NM3 = 2 / 0.2095
READINGS = {
    "FUEL": 1000.0,
    "AIR": 1000 * AIR_PER_NM3 * 1.1846,  # which leaves 3 % O2, wet
    "O2": 3.0,
    "FLUE": 900.0,
    "STACK": 555.0,
    "HOT": 450.0,
    "COLD": 20.0,
    "STEEL": 20.0,
    "IN": 20.0,
    "OUT": 1200.0,
}
SIGNALS = {
    "air_flow": '{ tag = "AIR", unit = "Nm3/h" }',
    "o2_furnace": '{ tag = "O2", unit = "%", basis = "wet" }',
    "flue_temp_furnace": '{ tag = "FLUE", unit = "degC" }',
    "flue_temp_stack": '{ tag = "STACK", unit = "degC" }',
    "air_temp_hot": '{ tag = "HOT", unit = "degC" }',
    "air_temp_cold": '{ tag = "COLD", unit = "degC" }',
    "product_flow": '{ tag = "STEEL", unit = "t/h" }',
    "product_temp_in": '{ tag = "IN", unit = "degC" }',
    "product_temp_out": '{ tag = "OUT", unit = "degC" }',
}
FUEL = 'name = "gas"\ncomposition = { CH4 = 100 }\nflow = { tag = "FUEL", unit = "Nm3/h" }'


def plant_text(fuel=FUEL, furnace="", more="", **signals):
    """A signal set to None is left out."""
    lines = "\n".join(f"{key} = {text}" for key, text in (SIGNALS | signals).items() if text)
    return (
        f"[furnaces.f1]\n{furnace}\n[[furnaces.f1.fuels]]\n{fuel}\n"
        f"[furnaces.f1.signals]\n{lines}\n{more}"
    )


def minute(n):
    return START + timedelta(minutes=n)


def steady(minutes=60, every_s=60, start=START, **readings):
    """Rows from the start to the end. A reading may be an expression of the column `minute`."""
    step, end = timedelta(seconds=every_s), start + timedelta(minutes=minutes)
    table = pl.datetime_range(start, end, step, eager=True).to_frame("time")
    table = table.with_columns(minute=(pl.col("time") - start).dt.total_seconds() / 60)
    return table.with_columns(**READINGS | readings).drop("minute")


def during(first, last, value, otherwise):
    inside = pl.col("minute").is_between(first, last, closed="left")
    return pl.when(inside).then(pl.lit(value)).otherwise(pl.lit(otherwise))


def result_of(table, text=None, start=None, end=None):
    return summary_json(history_of(text or plant_text(), table, start, end))
