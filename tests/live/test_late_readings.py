"""Counters and events give the same ledger however the polls fall."""

import tempfile
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fluewatch.engine.clock import HOUR
from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.simulator.instruments import pieces, record, samples_by_tag
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch_connectors import Extent
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, plant_from, scenario
from tests.support.service import assert_same_ledger, poll, service_of, stored_in

RUN = scenario(0.5, layout="zones", step=timedelta(minutes=2), shutdowns=((7 * HOUR, HOUR),))
TRUTH, TEXT, END = simulate_process(RUN), furnace_table(RUN), START + 12 * HOUR
TIME = pl.col("time")
IS_STUCK = TIME.is_between(START + 2 * HOUR, START + 4 * HOUR)
TABLE = record(RUN, TRUTH).with_columns(pl.when(~IS_STUCK).then("FQ100").forward_fill())
PIECES = pieces(RUN, TRUTH)


class Server(MemorySource):
    def __init__(self):
        self.hold(END, timedelta(0))

    def hold(self, now, lateness, withheld=()):
        rows = PIECES.with_row_index().filter(
            now - lateness >= TIME, ~pl.col("index").is_in(withheld)
        )
        super().__init__(samples_by_tag(TABLE.filter(now >= TIME), rows.drop("index")), "test")

    def extent(self, tags):
        return Extent()


@settings(max_examples=6)
@given(
    st.sets(st.integers(1, 719), min_size=4, max_size=14),
    st.sampled_from([0, 50, 200]),
    st.lists(st.integers(0, 30), max_size=2),
)
@pytest.mark.slow
def test_late_pieces_and_a_counter_that_catches_up_are_worked_in(minutes, late_minutes, withheld):
    server = Server()
    feed = Feed.of(plant_from(TEXT), "f1", server)
    expected = integrate(feed.furnace, feed.read(START, END), START, END)
    with tempfile.TemporaryDirectory() as name:
        with service_of(TEXT, server, Path(name)) as service:
            for now in (START + timedelta(minutes=n) for n in sorted(minutes)):
                server.hold(now, timedelta(minutes=late_minutes), withheld)
                poll(service, now)
            server.hold(END, timedelta(0))
            poll(service, END)
        with stored_in(Path(name)) as stored:
            assert_same_ledger(stored.windows(START, END), expected)
    assert expected.windows["product_kg"].sum() == pytest.approx(PIECES["weight_kg"].sum())
