"""All is zero while a furnace is off. That must not pass for the value of a dead instrument."""

from datetime import timedelta

import polars as pl
import pytest

from fluewatch.engine.clock import HOUR
from fluewatch.results.analysis import read_history
from fluewatch.results.equipment import equipment_of
from fluewatch.results.known_sums import KnownSums
from fluewatch.results.means import means_of, signal_means
from fluewatch.results.series import figure_steps, figures_by
from fluewatch.simulator.instruments import pieces, record, samples_by_tag
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, plant_from, scenario

OFF = START + 4 * HOUR, START + 7 * HOUR
RUN = scenario(0.5, layout="twin", step=timedelta(minutes=5), shutdowns=((4 * HOUR, 3 * HOUR),))
DEAD = "FT101", "TT403A", "weight_kg"  # a zone's fuel, one recuperator's hot air, and the weigher


def history(start=None, end=None):
    truth = simulate_process(RUN)
    samples = samples_by_tag(record(RUN, truth), pieces(RUN, truth))
    samples |= {tag: samples[tag].with_columns(value=pl.lit(None, pl.Float64)) for tag in DEAD}
    source = MemorySource(samples, "the test")
    return read_history(plant_from(furnace_table(RUN)), "f1", source, start, end, depth="sums")


@pytest.mark.parametrize(("period", "expected"), [((), None), ((OFF[0] + HOUR, OFF[1] - HOUR), 0)])
def test_a_sum_is_zero_only_if_the_furnace_never_fired(period, expected):
    found = history(*period)
    windows, furnace = found.ledger.windows, found.furnace
    equipment = equipment_of(windows, furnace)
    zone, north = equipment.zones[0], equipment.recuperators[0]
    assert [zone.fuel_gj, zone.rich_hours, north.gained_gj, north.error_gj] == [expected] * 4
    counted = signal_means(furnace)["signals.product_flow"]
    assert means_of(KnownSums(windows), {"t": counted}).get("t") == expected

    hours = pl.datetime_range(*found.period, HOUR, eager=True).to_list()
    steps = figure_steps(found, hours).with_columns(shift=pl.lit("early"))
    assert figures_by(steps, "shift")["product_t"].to_list() == [expected]
