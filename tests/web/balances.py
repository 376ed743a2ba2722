"""Balances of every awkward kind, each closed by the arithmetic here."""

from fluewatch.physics.terms import Term
from fluewatch.simulator.plant_file import furnace_table
from tests.support.plants import plant_from, scenario
from tests.support.web import without

_TEXT = furnace_table(scenario())
FURNACE = plant_from(_TEXT).furnaces["f1"]
BARE = plant_from(without(_TEXT, "air_temp_hot", "flue_temp_stack")).furnaces["f1"]
FULL = plant_from(
    _TEXT.replace(
        "[furnaces.f1]", '[furnaces.f1]\nproduct = { oxidation_heat = "75 MJ/t" }'
    ).replace(
        'preset = "natural_gas"',
        'preset = "natural_gas"\ntemperature = { value = 300, unit = "degC" }',
    )
    + """co_furnace = { value = 200, unit = "ppm", basis = "wet" }
oxygen_flow = { value = 100, unit = "Nm3/h" }
[[furnaces.f1.zones]]
name = "heating"
regenerator = { exhaust_share = "80 %", exhaust_temp = { value = 200, unit = "degC" } }
[[furnaces.f1.recuperators]]
name = "air"
[[furnaces.f1.recuperators]]
name = "gas"
after = "air"
heats = "natural gas"
fuel_temp_cold = { value = 20, unit = "degC" }
"""
    + """[[furnaces.f1.cooling]]
flow = { value = 8000, unit = "kg/h" }
temp_in = { value = 20, unit = "degC" }
temp_out = { value = 40, unit = "degC" }
"""
).furnaces["f1"]
_INTO_FURNACE = (
    "fuel",
    "fuel_sensible",
    "atomizing_steam",
    "air_cold",
    "air_preheat",
    "oxidation",
    "fuel_preheat",
    "added_oxygen",
)


def balance(unknown=(), scale=1.0, **given):
    usual = {"fuel": 1000, "air_cold": 2, "air_preheat": 220, "product": 550}
    gj = dict.fromkeys(Term, 0.0) | usual | {"flue_furnace_exit": 420, "stack": 190} | given
    flue = gj["flue_furnace_exit"]
    gj["furnace_losses"] = (
        sum(gj[t] for t in _INTO_FURNACE)
        - gj["product"]
        - gj["cooling"]
        - flue
        - gj["regenerator_exhaust"]
        - gj["unburnt_fuel"]
    )
    gj["recuperator_error"] = (
        flue
        + gj["added_air_cold"]
        - gj["air_preheat"]
        - gj["fuel_preheat"]
        - gj["bleed"]
        - gj["stack"]
    )
    return {t: None if t in unknown else heat * scale for t, heat in gj.items()}


CASES = {
    "leaking": (balance(stack_leaked_air=30, added_air_cold=1), FURNACE),
    "negative error": (balance(stack=260), FURNACE),
    "negative losses": (balance(product=900), FURNACE),
    "air below the reference": (balance(air_cold=-8, added_air_cold=-1), FURNACE),
    "negative preheat": (balance(air_preheat=-20, product=400), FURNACE),
    "no product tags": (balance(["product", "furnace_losses"]), FURNACE),
    "no hot air tag": (balance(["air_preheat", "furnace_losses", "recuperator_error"]), FURNACE),
    "no stack tag": (balance(["stack", "stack_leaked_air", "recuperator_error"]), FURNACE),
    "no recuperator": (balance(["recuperator_error"], air_preheat=0, stack=420), BARE),
    "lean gas": (balance(air_preheat=620, flue_furnace_exit=900, stack=270), FURNACE),
    "little preheat": (balance(air_preheat=15, flue_furnace_exit=60, stack=44), FURNACE),
    "every term, for a year": (
        balance(
            scale=1400,
            fuel_sensible=4,
            atomizing_steam=35,
            oxidation=28,
            fuel_preheat=45,
            regenerator_exhaust=50,
            unburnt_fuel=6,
            cooling=60,
            bleed=12,
            stack_leaked_air=20,
            added_air_cold=3,
            stack=230,
        ),
        FULL,
    ),
}
