"""Whatever a sound furnace lacks or loses, its result is valid and raises no alarm."""

import json
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fluewatch.engine.clock import HOUR
from fluewatch.simulator.plant_file import furnace_table
from tests.support.documents import summary_json
from tests.support.plants import START, history_of, readings, scenario

RUN = scenario(
    3, step=timedelta(minutes=3), has_stack_probe=True, shutdowns=((50 * HOUR, 5 * HOUR),)
)
TABLE = readings(RUN)
OPTIONAL = (
    "o2_stack",
    "flue_temp_stack",
    "air_temp_hot",
    "air_temp_cold",
    "product_flow",
    "product_temp_in",
)
spans = st.tuples(st.integers(0, 71), st.integers(1, 72))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    absent=st.sets(st.sampled_from(OPTIONAL)),
    air=st.sampled_from(["air_flow", "o2_furnace", "neither"]),
    outages=st.dictionaries(st.sampled_from(TABLE.columns[2:]), spans, max_size=3),
    healthy_hours=st.sampled_from([0, 1, 8, 30, 200]),
)
def test_a_sound_furnace_with_any_instruments(absent, air, outages, healthy_hours):
    lines = furnace_table(RUN, healthy=healthy_hours * HOUR).splitlines()
    text = "\n".join(line for line in lines if not line.startswith((*absent, air)))
    table = TABLE.with_columns(
        pl.when(
            pl.col("time").is_between(START + (at + 1) * HOUR, START + (at + 1 + length) * HOUR)
        )
        .then(np.nan)
        .otherwise(tag)
        .alias(tag)
        for tag, (at, length) in outages.items()
    )
    result = json.loads(json.dumps(summary_json(history_of(text, table)), allow_nan=False))
    assert result["findings"] == []
    assert not result["leak"]["low"]
    assert {fault["tag"] for fault in result["data_quality"]} <= set(outages)
