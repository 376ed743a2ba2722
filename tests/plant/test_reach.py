"""Each setting says which results it affects, and the fingerprints follow from that."""

import inspect
from typing import get_args

import pytest
from pydantic import Field

from fluewatch.plant import fingerprint
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.model import Plant
from fluewatch.plant.product import Product
from fluewatch_connectors.kinds import _MODULES, settings_class
from fluewatch_connectors.settings import (
    Duration,
    ForDiagnosis,
    ForLedger,
    ForPresentation,
    Reach,
    Table,
)
from tests.support.plants import plant_from

KINDS = "ledger", "diagnosis", "settings"
EVERY_REACH = """
[sources.pi]
kind = "pi"
url = "https://pi.example/piwebapi"
data_server = "PI1"
username = "reader"
password = { env = "PI_PASSWORD" }
timeout = "5 s"
delay = "10 s"
[furnaces.f1]
healthy_period = [2026-03-01T00:00:00Z, 2026-03-08T00:00:00Z]
delay_after = "20 min"
recuperator.leak_limit = "10 %"
economics.fuel_price = "9 /GJ"
walls = [{ area = "10 m2", surface_temp = "90 degC" }]
[[furnaces.f1.fuels]]
preset = "natural_gas"
price = "8 /GJ"
co2_factor = "56 kg/GJ"
flow = { tag = "F", unit = "Nm3/h", uncertainty = "3 %" }
[furnaces.f1.signals]
o2_furnace = { tag = "O", unit = "%", basis = "wet" }
[[furnaces.f1.changes]]
from = 2026-04-01T00:00:00Z
signals.o2_furnace.basis = "dry"
"""


def fingerprints(plant):
    return {kind: getattr(fingerprint, f"{kind}_fingerprint")(plant, "f1") for kind in KINDS}


def undeclared(held):
    """A table that does not reach the ledger declares the reach of all its keys."""
    if not (inspect.isclass(held) and issubclass(held, Table)):
        return [key for each in get_args(held) for key in undeclared(each)]
    found = []
    for key, field in held.model_fields.items():
        if held.reach_of(key) is None:
            found.append(f"{held.__name__}.{key}")
        elif held.reach_of(key) is Reach.LEDGER:
            found += undeclared(field.annotation)
    return found


@pytest.mark.parametrize("table", [Furnace, *map(settings_class, _MODULES)])
def test_every_setting_declares_its_reach(table):
    assert undeclared(table) == []


class LaterProduct(Product):
    grade: ForLedger[str] = "S235"
    soak: ForLedger[Duration] = Field("1 h", validate_default=True)
    tolerance: ForDiagnosis[float] = 0.1
    colour: ForPresentation[str] = "red"
    forgotten: int = 0


class LaterFurnace(Furnace):
    product: ForLedger[LaterProduct] = LaterProduct()


class LaterPlant(Plant):
    furnaces: dict[str, LaterFurnace]


def test_a_setting_with_no_reach_is_found():
    assert undeclared(LaterFurnace) == ["LaterProduct.forgotten"]


@pytest.mark.parametrize(
    ("keys", "changed"),
    [
        ({}, ""),
        ({"grade": "S235", "colour": "red"}, ""),
        ({"colour": "blue"}, "settings"),
        ({"tolerance": 0.2}, "diagnosis settings"),
        ({"grade": "S355"}, "ledger diagnosis settings"),
    ],
)
def test_a_new_key_changes_only_the_fingerprints_that_it_reaches(keys, changed):
    fuel = {"preset": "natural_gas", "flow": {"value": 900, "unit": "Nm3/h"}}
    furnace = {"fuels": [fuel], "signals": {"product_flow": {"value": 20, "unit": "t/h"}}}
    before = fingerprints(Plant.model_validate({"furnaces": {"f1": furnace}}))
    later = LaterPlant.model_validate({"furnaces": {"f1": furnace | {"product": keys}}})
    assert [kind for kind in KINDS if fingerprints(later)[kind] != before[kind]] == changed.split()


def test_the_fingerprints_are_those_that_0_2_0_gave():
    assert fingerprints(plant_from(EVERY_REACH)) == {
        "ledger": "cdc65dc0477a",
        "diagnosis": "3f586c719578",
        "settings": "5f4bd7ca1a20",
    }
