from pathlib import Path

import pytest

from fluewatch.plant import fingerprint
from fluewatch.simulator.plant_file import furnace_table
from tests.support.plants import FILE_SOURCE, plant_from, scenario

RUN = scenario()
TEXT = FILE_SOURCE + furnace_table(RUN)
HEAD = "[furnaces.f1]\n"


def fingerprints(text, folder=Path()):
    plant = plant_from(text, folder)
    kinds = "ledger", "diagnosis", "settings"
    return {kind: getattr(fingerprint, f"{kind}_fingerprint")(plant, "f1") for kind in kinds}


@pytest.mark.parametrize(
    ("text", "changed"),
    [
        (f'# a comment\n[service]\npoll_interval = "5 s"\n{TEXT}', ""),
        (TEXT + furnace_table(RUN, "f2"), ""),
        (TEXT.replace(HEAD, f'{HEAD}window = "60 s"\n'), ""),
        (TEXT.replace("history.csv", "moved/*.csv"), ""),
        (TEXT + '[furnaces.f1.economics]\nfuel_price = "9 /GJ"', "settings"),
        (TEXT + '[furnaces.f1.recuperator]\nleak_limit = "10 %"', "diagnosis settings"),
        (TEXT.replace('"TT402",', '"TT402", uncertainty = "9 K",'), "diagnosis settings"),
        (TEXT.replace("natural_gas", "coke_oven_gas"), "ledger diagnosis settings"),
        (TEXT.replace('"t/h"', '"kg/s"'), "ledger diagnosis settings"),
        (TEXT.replace('"file"', '"file"\ntimezone = "Asia/Tokyo"'), "ledger diagnosis settings"),
        (TEXT.replace('"file"', '"file"\nmax_gap = "1 h"'), "ledger diagnosis settings"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_only_what_bears_on_a_result_changes_its_fingerprint(text, changed):
    before, after = fingerprints(TEXT), fingerprints(text, Path("elsewhere"))
    assert [kind for kind in before if before[kind] != after[kind]] == changed.split()
