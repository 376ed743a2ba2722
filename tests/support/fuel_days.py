"""A furnace that burns 1.5 GJ for each GJ into the steel, and 10 GJ for each hour hot."""

from dataclasses import replace

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, history_of
from tests.support.steady import METHANE_GJ_PER_NM3, SIGNALS, plant_text, steady

HEAT_GJ_PER_T = 0.7  # 0.7 kJ/(kg K) over 1000 K
PRICES = '[furnaces.f1.economics]\ncurrency = "EUR"\nfuel_price = "10 /GJ"\n'


def day(n):
    return START + n * DAY


def text(healthy_days=28, more="", window="10 min", **signals):
    furnace = f'window = "{window}"\nhealthy_period = [{day(0).isoformat()}, '
    furnace += f"{day(healthy_days).isoformat()}]"
    more = f'[furnaces.f1.product]\nspecific_heat = "0.7 kJ/kg/K"\n{PRICES}{more}'
    unused = {key: None for key in SIGNALS if not key.startswith("product")}
    return plant_text(furnace=furnace, more=more, **unused | signals)


def table(days, factor=1.0, pace=1.0, charge_c=200.0, noise=0.01, off=(), heat_up_gj=0.0):
    """`factor` times the fuel, `pace` and `charge_c` may each be a list with a value for each day.

    On the days in `off` it is off, and the next day's first hour burns `heat_up_gj` more.
    """
    random = np.random.default_rng(3)
    rate = random.uniform(20, 60, days) * pace
    gain_gj = HEAT_GJ_PER_T * (1200 - np.asarray(charge_c)) / 1000
    fuel_gj = (1.5 * rate * gain_gj + 10) * factor * (1 + noise * random.normal(size=days))
    is_lit = ~np.isin(np.arange(days), off)
    rows = steady(days * 1440, 300)
    index = np.minimum(np.arange(len(rows)) // 288, days - 1)
    is_heating = np.isin(index - 1, off) & (np.arange(len(rows)) % 288 < 12)
    fuel = ((fuel_gj * is_lit)[index] + heat_up_gj * is_heating) / METHANE_GJ_PER_NM3
    return rows.with_columns(
        FUEL=pl.Series(fuel),
        STEEL=pl.Series((rate * is_lit)[index]),
        IN=pl.Series(np.broadcast_to(charge_c, days)[index]),
    )


def step(days, at, before, after):
    return np.where(np.arange(days) < at, before, after)


def source(days, **changes):
    return MemorySource.from_frame(table(days, **changes))


def halves(days, at=28, plant=None, **changes):
    whole = history_of(plant or text(), table(days, **changes))
    spans = (day(0), day(at)), (day(at), day(days))
    return [replace(whole, start=a, end=b, ledger=whole.ledger.between(a, b)) for a, b in spans]
