"""Each piece's share of the fuel, on a furnace that can be worked out by hand."""

from dataclasses import replace
from datetime import timedelta
from itertools import accumulate, pairwise

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from fluewatch.engine.clock import HOUR
from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.engine.ledger import Ledger
from fluewatch.errors import InputError
from fluewatch.fuel_use.bridge import bridge
from fluewatch.fuel_use.pieces.groups import groups_of
from fluewatch.fuel_use.pieces.orders import statement_of
from fluewatch.fuel_use.pieces.study import PieceStudy
from fluewatch.fuel_use.records import StoredRecords
from fluewatch.outputs.piece_figures import piece_samples
from fluewatch.physics.quantities import DISCHARGE_MOMENT
from fluewatch.results.analysis import read_history
from fluewatch.results.states import States
from fluewatch.simulator.orders import labelled_source
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Crew
from fluewatch.views.pieces import closing_elements
from fluewatch_connectors import SourceError
from tests.support.plants import plant_from, scenario
from tests.support.service import assert_same_ledger, poll, service_of
from tests.support.slabs import (
    AVAILABLE,
    COLD_GJ_PER_T,
    GJ_PER_H,
    TABLE,
    plant_text,
    readings,
    records_of,
    reported,
    slabs,
    source_of,
)
from tests.support.steady import METHANE_GJ_PER_NM3, during, minute

N = pl.col("n")
EVERY_10_MIN = range(0, 720, 10)
SLAB_GJ = GJ_PER_H / 6
PRICES = '[furnaces.f1.economics]\ncurrency = "EUR"\nfuel_price = "10 /GJ"\nco2_price = "100 /t"'
CO2_T_PER_GJ = 44.01e-6 / 0.0224140 / METHANE_GJ_PER_NM3


def test_a_piece_takes_its_own_heating_and_a_share_of_the_rest():
    is_hot = N % 2 == 1
    table = slabs(EVERY_10_MIN, T1=pl.when(is_hot).then(1200.0).otherwise(20.0))
    cold, hot = reported(records_of(readings(720), table, plant_text(more=PRICES))).pieces[30:32]
    heating_gj = 2 * COLD_GJ_PER_T / AVAILABLE
    assert (cold.heating_gj, hot.heating_gj) == pytest.approx((heating_gj, 0), rel=0.01)
    assert cold.holding_gj == pytest.approx(hot.holding_gj)
    assert cold.fuel_gj + hot.fuel_gj == pytest.approx(2 * SLAB_GJ, rel=1e-4)
    assert (cold.id, cold.hours_in_furnace, cold.delay_gj, cold.coverage) == ("00030", 1, 0, 1)
    assert cold.co2_t == pytest.approx(cold.fuel_gj * CO2_T_PER_GJ, rel=1e-3)
    assert cold.money == pytest.approx(10 * cold.fuel_gj + 100 * cold.co2_t)


def test_a_delay_falls_to_the_pieces_inside_and_is_the_delay_of_the_states():
    left = [*range(0, 261, 10), *range(355, 720, 10)]
    records = records_of(readings(720, during(260, 355, 400.0, 1000.0)), slabs(left))
    delays = [piece.delay_gj for piece in reported(records).pieces[1:]]
    whole_gj = 0.4 * GJ_PER_H * 95 / 60
    assert delays == pytest.approx([0] * 26 + [whole_gj / 6] * 6 + [0] * 31, rel=1e-4, abs=1e-9)
    by_state = records.summary((None, None), None).fuel_by_state_gj
    assert by_state["delay"] == pytest.approx(sum(delays))


@pytest.mark.parametrize(("left", "is_delay"), [((60.1, 90.6), True), ((60.9, 90.6), False)])
def test_a_gap_is_a_delay_by_the_pieces_own_times(left, is_delay):
    history = records_of(readings(120), slabs([0, 20, 40, *left, 100, 119])).history(
        (None, None), detailed=True
    )
    expected_gj = is_delay * 30.5 / 60 * GJ_PER_H
    assert States.of(history).fuel.fuel_by_state_gj["delay"] == pytest.approx(expected_gj, rel=1e-4)


def test_history_that_was_stored_without_those_times_goes_by_its_windows():
    records = records_of(readings(120), slabs([0, 30, 50.9, 90.1, 100, 119]))
    history = records.history((None, None), detailed=True)
    old = replace(history, ledger=Ledger(history.ledger.windows.drop(DISCHARGE_MOMENT)))
    assert States.of(old).fuel.fuel_by_state_gj["delay"] == pytest.approx(GJ_PER_H * 40 / 60, 1e-4)


def test_a_stated_width_shares_the_holding_in_place_of_the_weight():
    table = slabs(EVERY_10_MIN, W=1.0 + N % 2)
    text = plant_text(f'{TABLE}\nwidth = "W"')
    narrow, wide = reported(records_of(readings(720), table, text)).pieces[30:32]
    assert wide.holding_gj == pytest.approx(2 * narrow.holding_gj)


def test_the_pieces_at_a_hole_in_the_table_do_not_bear_a_whole_furnace():
    table = slabs(EVERY_10_MIN).with_row_index("n").filter(~N.is_between(20, 49)).drop("n")
    report = reported(records_of(readings(720), table))
    assert [each.fuel_gj for each in report.pieces[6:]] == pytest.approx([SLAB_GJ] * 36, rel=0.11)
    assert report.unallocated.empty_gj == pytest.approx(report.unallocated_gj)
    assert "the table lacks rows or is filtered" in " ".join(report.warnings)


def test_a_batch_is_heated_and_not_delayed():
    table = slabs(
        [300, 300, 300, 600, 600], charged=pl.Series([*map(minute, [60] * 3 + [360] * 2)])
    )
    report = reported(records_of(readings(720), table))
    hours = [each.fuel_gj / GJ_PER_H for each in report.pieces]
    assert hours == pytest.approx([4 / 3] * 3 + [2] * 2, rel=1e-4)
    assert report.total.delay_gj == pytest.approx(0, abs=1e-6)


def test_pieces_that_always_leave_further_apart_than_a_delay_are_warned_of():
    records = records_of(readings(720), slabs(range(0, 720, 45), 3))
    assert "raise delay_after" in " ".join(reported(records).warnings)
    assert records.summary((None, None), None).credited_efficiency is None


def test_fuel_that_is_not_known_lowers_the_coverage_and_not_the_fuel_per_tonne():
    table = readings(720, during(240, 300, None, 1000.0)).fill_null(float("nan"))
    report = reported(records_of(table, slabs(EVERY_10_MIN)), span=(minute(120), minute(600)))
    assert report.total.coverage == pytest.approx(7 / 8)
    assert report.total.gj_per_t == pytest.approx(SLAB_GJ / 2, rel=1e-4)
    assert [each.fuel_gj for each in report.pieces if not each.coverage] == [None]
    assert "not known for the whole stay of 11 of 48 pieces" in report.warnings[-1]


def test_rows_that_cannot_be_right_are_named_and_their_fuel_falls_on_no_other_piece():
    table = slabs(
        EVERY_10_MIN,
        KG=pl.when(N == 20).then(None).when(N == 21).then(0.0).otherwise(2000.0),
        charged=pl.when(N == 30).then(pl.col("time") + HOUR).when(N != 31).then("charged"),
    )
    report = reported(records_of(readings(720), table))
    assert {each.id: each.reason for each in report.left_out} == {
        "00020": "it has no possible weight",
        "00021": "it has no possible weight",
        "00030": "it was not charged before it left",
        "00031": "it has no charging time",
    }
    assert "00030 at 2026-03-02 05:00" in " ".join(report.warnings)
    assert report.unallocated.left_out_gj == pytest.approx(4 * SLAB_GJ, rel=1e-3)
    assert [each.fuel_gj for each in report.pieces[6:]] == pytest.approx([SLAB_GJ] * 62, rel=1e-3)


def test_repeated_and_corrected_rows_count_once_also_in_the_tonnes():
    table = slabs(EVERY_10_MIN)
    corrected = table[40].with_columns(KG=3000.0, time=pl.col("time") + timedelta(minutes=25))
    records = records_of(readings(720), pl.concat([table, table[10:12], corrected]))
    report = reported(records)
    assert (report.total.pieces, report.total.product_t) == (72, pytest.approx(145))
    assert records.summary((None, None), None).product_t == pytest.approx(145)
    assert "3 of 72 pieces have several rows" in report.assumptions[0]


def test_an_id_that_names_many_pieces_is_refused_until_it_is_whole():
    table = slabs(EVERY_10_MIN, slab=(N % 6).cast(pl.String), heat=(N // 6).cast(pl.String))
    with pytest.raises(SourceError, match="66 of 72 rows have the id of another row"):
        reported(records_of(readings(720), table))
    text = plant_text(TABLE.replace('"slab"', '["heat", "slab"]'))
    assert reported(records_of(readings(720), table, text)).pieces[13].id == "2/1"


@pytest.mark.parametrize("stated", ["places = 6", 'time_in_furnace = "1 h"'])
def test_without_a_charging_time_the_stay_is_estimated_and_that_is_said(stated):
    table = slabs([*range(0, 261, 10), *range(355, 720, 10)])
    text = plant_text(f'id = "slab"\n{stated}')
    report = reported(records_of(readings(720), table, text))
    hours = [report.pieces[n].hours_in_furnace for n in (0, 20, 29, 50)]
    assert hours == pytest.approx([1, 1, 2.5, 1], abs=0.1)
    assert "charging time of 64 of 64 pieces is estimated" in report.assumptions[0]


def test_what_cannot_be_split_is_null_or_assumed_aloud():
    table = readings(720), slabs(EVERY_10_MIN)
    report = reported(records_of(*table, plant_text(product_temp_in=None)))
    assert (report.total.heating_gj, report.total.holding_gj) == (None, None)
    assert report.pieces[30].fuel_gj == pytest.approx(SLAB_GJ, rel=1e-4)
    report = reported(records_of(*table, plant_text(air_flow=None, o2_furnace=None)))
    assert report.pieces[30].heating_gj == pytest.approx(2 * COLD_GJ_PER_T / 0.6, rel=1e-3)
    assert "60 % of the fuel's heat" in report.assumptions[0]


def test_heating_that_is_not_known_is_not_exported_as_zero():
    text = plant_text(f'{TABLE}\nexport = ["route"]', product_temp_in=None)
    study = PieceStudy.of(
        records_of(readings(720), slabs(EVERY_10_MIN), text).history((None, None))
    )
    found = {tags.get("part", name): value for name, tags, value in piece_samples(study)}
    assert not {"heating", "holding"} & found.keys()
    whole_j = found["pieces_discharged"] * SLAB_GJ * 1e9
    assert found["heating_and_holding"] + found["delay"] == pytest.approx(whole_j, rel=1e-3)


def test_a_stored_period_in_which_no_fuel_is_known_has_no_metered_fuel(tmp_path):
    source = source_of(readings(720, during(200, 600, None, 1000.0)), slabs(EVERY_10_MIN))
    with service_of(plant_text(), source, tmp_path) as service:
        poll(service, minute(720))
        report = reported(StoredRecords(service, "f1"), span=(minute(360), minute(540)))
    assert (report.total.pieces, report.total.fuel_gj, report.metered_gj) == (18, None, None)
    assert {report.unallocated_gj, *dict(report.unallocated).values()} == {None}
    assert closing_elements(report)[0].text == "The fuel is not known in this period."


@settings(max_examples=5, phases=[Phase.generate])
@given(
    gaps=st.lists(st.sampled_from([0, 3.3, 7, 12.5, 29, 44.7, 170]), min_size=12, max_size=30),
    places=st.integers(2, 9),
    cuts=st.sets(st.integers(1, 59), min_size=1, max_size=2),
)
def test_the_parts_add_up_however_time_is_divided(gaps, places, cuts):
    left = [*accumulate(gaps, initial=20.2)]
    length = int(left[-1]) + 60
    table = slabs(left, places, KG=1500.0 + 400 * (N % 4), T1=20.0 + 300 * (N % 3))
    fuel = 900 + 300 * (pl.col("minute") / 47).sin()
    records = records_of(readings(length, fuel), table)
    edges = [minute(n) for n in sorted({0, *(cut * length // 60 for cut in cuts), length})]
    whole, *parts = (reported(records, span=s) for s in [(None, None), *pairwise(edges)])

    burnt_nm3 = readings(length, fuel)["FUEL"][:-1].sum() / 60
    assert whole.metered_gj == pytest.approx(burnt_nm3 * METHANE_GJ_PER_NM3, rel=1e-4)
    amounts = [(p.heating_gj, p.holding_gj, p.delay_gj) for p in whole.pieces if p.coverage]
    assert min(map(min, amounts)) > -1e-9
    rest = whole.unallocated
    assert sum(map(sum, amounts)) + rest.empty_gj + rest.left_out_gj == pytest.approx(
        whole.metered_gj, abs=GJ_PER_H
    )
    assert sum(part.unallocated_gj for part in parts) == pytest.approx(whole.unallocated_gj)
    apart = [piece for part in parts for piece in part.pieces]
    for key in ("heating_gj", "holding_gj", "delay_gj", "co2_t"):
        expected = [getattr(piece, key) for piece in whole.pieces]
        assert [getattr(piece, key) for piece in apart] == pytest.approx(expected, abs=1e-6)

    feed = Feed.of(records.plant, "f1", records.sources)
    one, *several = (
        integrate(feed.furnace, feed.read(*span), *span)
        for span in [(edges[0], edges[-1]), *pairwise(edges)]
    )
    assert_same_ledger(Ledger.joined(several), one)
    assert_frame_equal(Ledger.joined(several).events, one.events)


def test_a_shifts_efficiency_counts_the_pieces_that_were_heated_in_it():
    """Cold pieces are inside for the last hours of the night, and leave in the morning."""
    is_cold = N.is_between(37, 48)
    table = slabs(range(0, 1440, 10), 12, T1=pl.when(is_cold).then(20.0).otherwise(1200.0))
    night, morning, _, last = (
        records_of(readings(1440), table).summary((None, None), "shift").periods
    )
    heat_gj = 12 * 2 * COLD_GJ_PER_T
    assert (night.thermal_efficiency, morning.energy_gj["product"]) == pytest.approx(
        (0, heat_gj), rel=1e-3
    )
    # Of twelve steps of 10 min, they spend 11, 10, ... 0 before 06:00.
    assert night.credited_efficiency == pytest.approx(heat_gj * 5.5 / 12 / (6 * GJ_PER_H), rel=1e-3)
    assert morning.credited_efficiency == pytest.approx(
        heat_gj * 6.5 / 12 / (8 * GJ_PER_H), rel=1e-3
    )
    assert morning.credited_gj_per_t == pytest.approx(SLAB_GJ / 2, rel=1e-4)
    assert (last.credited_coverage, last.credited_efficiency) == (0, None)


def test_the_bridge_tells_a_change_of_mix_from_a_change_of_the_furnace():
    """Hot pieces need no heating. They are a half at first, and then a quarter."""
    is_hot = pl.when(N < 144).then(N % 2 == 0).otherwise(N % 4 == 0)
    table = slabs(
        range(0, 2880, 10),
        4,
        T1=pl.when(is_hot).then(1200.0).otherwise(20.0),
        route=pl.when(is_hot).then(pl.lit("hot")).otherwise(pl.lit("cold")),
    )
    more_gj_per_t = COLD_GJ_PER_T / AVAILABLE / 4
    fuel = during(0, 1440, 1000.0, 1000 + 12 * more_gj_per_t / METHANE_GJ_PER_NM3)
    records = records_of(readings(2880, fuel), table, plant_text(f'{TABLE}\nproduct = "route"'))
    spans = (minute(120), minute(1320)), (minute(1560), minute(2760))
    parts = {p.cause: p.gj_per_t or 0 for p in bridge(*map(records.history, spans)).parts}
    assert parts.pop("product_mix") == pytest.approx(more_gj_per_t, rel=0.03)
    assert [*parts.values()] == pytest.approx([0] * len(parts), abs=0.015)


def test_a_crew_is_blamed_for_its_waste_and_not_for_its_cold_charge():
    crews = Crew("cold", hot_share=0), Crew("plain"), Crew("usual"), Crew("wasteful", waste=0.05)
    run = scenario(21, step=timedelta(minutes=10), layout="zones", roughness=1, crews=crews)
    plant = plant_from(furnace_table(run).replace("]\n", ']\nwindow = "1 h"\n', 1))
    study = PieceStudy.of(read_history(plant, "f1", labelled_source(run, simulate_process(run))))
    cold, *others, wasteful = groups = groups_of(study, study.pieces, ["crew"], [])
    assert all(cold.gj_per_t > each.gj_per_t for each in others)
    assert [each.name for each in groups if each.verdict == "more"] == ["wasteful"]
    assert wasteful.deviation == pytest.approx(1.05 / 1.0125 - 1, abs=0.007)
    (alone,) = groups_of(study, study.chosen({"crew": "wasteful"}), ["crew"], [])
    assert (alone.deviation, alone.verdict) == (pytest.approx(wasteful.deviation), "more")
    orders = groups_of(study, study.pieces, ["order"], [])
    assert sum(each.verdict == "as_expected" for each in orders) > 0.9 * len(orders)


def test_a_statement_says_when_it_lacks_pieces_of_its_order():
    records = records_of(readings(720), slabs(EVERY_10_MIN, order=(N // 12).cast(pl.String)))
    study = PieceStudy.of(records.history((minute(120), minute(300))), records.hours)
    whole, cut = statement_of(study, "1"), statement_of(study, "2")
    assert (whole.total.fuel_gj, whole.warnings) == (pytest.approx(12 * SLAB_GJ, rel=1e-4), [])
    assert (whole.start, whole.end) == (minute(60).isoformat(), minute(230).isoformat())
    assert "missing (6 or more): they left outside the period" in cut.warnings[0]
    with pytest.raises(InputError, match="no piece of order '9'"):
        statement_of(study, "9")


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        (plant_text('id = "slab"'), "give charged"),
        (plant_text(f'{TABLE}\nexport = ["rout"]'), "did you mean 'route'"),
        (plant_text(product_flow='{ tag = "STEEL", unit = "t/h" }'), 'reading = "event"'),
        (plant_text(f'{TABLE}\nsource = "other"'), "must be that of product_flow"),
    ],
)
def test_a_table_that_cannot_work_is_refused(text, refusal):
    with pytest.raises(InputError, match=refusal):
        plant_from(text)


@pytest.mark.parametrize(
    ("keys", "is_warned"),
    [
        ('kind = "file"\npath = "p.csv"\nrow_filter = { grade = "S235" }', True),
        ('kind = "file"\npath = "p.csv"\nrow_filter = { Ofen = 2 }', False),
        ('kind = "file"\npath = "p.csv"\nrow_filter = { plant = "F1" }', False),
        ("{sql} AND route = 'hot'\"", True),
        ('{sql} ORDER BY time, route"', False),
    ],
)
def test_a_filter_that_drops_pieces_of_the_furnace_is_warned_of(keys, is_warned):
    sql = 'kind = "sql"\nurl = "sqlite:///p.db"\n'
    sql += 'query = "SELECT * FROM p WHERE time BETWEEN :start AND :end'
    plant = plant_from(f"[sources.p]\n{keys.replace('{sql}', sql)}\n{plant_text()}")
    assert any("GJ/t is meaningless" in each for each in plant.warnings) == is_warned
