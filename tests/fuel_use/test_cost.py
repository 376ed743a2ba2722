"""What the fuel cost: the same in `analyze`, `fuel`, `pieces` and the statement."""

import polars as pl
import pytest

from fluewatch.fuel_use.records import states_of
from fluewatch.fuel_use.statements.statement import Statements
from fluewatch.fuel_use.study import fuel_use
from tests.support import slabs, steady

HEATING_VALUE = 'net_heating_value = { tag = "LHV", unit = "MJ/Nm3" }'
METHANE_T_PER_NM3 = 44.009e-6 / 0.0224140


def costs_per_hour(of_fuel, prices="", **readings):
    """Of 1000 Nm³/h of methane, or of a gas that is weaker."""
    text = slabs.plant_text(more=f"[furnaces.f1.economics]\n{prices}")
    records = slabs.records_of(
        slabs.readings(720, **readings),
        slabs.slabs(range(0, 720, 10)),
        text.replace(steady.FUEL, f"{steady.FUEL}\n{of_fuel}"),
    )
    span = steady.minute(240), steady.minute(480)
    history = records.history(span)
    use = fuel_use(records.plant, history, states_of(records, history), None)
    costs = {
        "analyze": records.summary(span, None).fuel_burnt.money,
        "statement": Statements(records, history, {}).of(*span).cost,
        "pieces": slabs.reported(records, span=span).total.money,
        "fuel": sum(each.money for each in use.states),
    }
    return {name: cost / 4 for name, cost in costs.items()}


def test_a_price_by_volume_is_paid_for_the_volume_whatever_its_heating_value():
    costs = costs_per_hour(f'price = "0.4 /Nm3"\n{HEATING_VALUE}', LHV=pl.lit(30.0))
    assert costs == pytest.approx(dict.fromkeys(costs, 400), rel=1e-3)


def test_the_co2_that_was_emitted_is_paid_for_even_if_saving_the_gas_avoids_none():
    costs = costs_per_hour('price = "0.4 /Nm3"\nco2_factor = "0 kg/GJ"', 'co2_price = "100 /t"')
    assert costs.pop("fuel") == pytest.approx(400)  # what less firing would save
    expected = 400 + 100 * 1000 * METHANE_T_PER_NM3
    assert costs == pytest.approx(dict.fromkeys(costs, expected), rel=1e-3)
