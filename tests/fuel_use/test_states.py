"""1000 Nm³/h while producing, and 400 in stops."""

from datetime import timedelta
from itertools import pairwise

import polars as pl
import pytest

from fluewatch.fuel_use.records import SourceRecords, StoredRecords, states_of
from fluewatch.fuel_use.shift import shift_summary
from fluewatch.fuel_use.study import fuel_use
from fluewatch.simulator.instruments import samples_by_tag
from fluewatch_connectors.memory import MemorySource
from tests.support.fuel_days import PRICES
from tests.support.plants import plant_from
from tests.support.steady import FUEL, METHANE_GJ_PER_NM3, during, minute, plant_text, steady
from tests.support.web import polled_service

STOP_GJ_PER_H = 400 * METHANE_GJ_PER_NM3
PIECES = '{ tag = "PIECE", unit = "t", reading = "event" }'
# A delay of 90 min; a pause of 20 min; off for three hours, then a heat-up of two.
IDLE = {(100, 190): 400.0, (250, 270): 400.0, (400, 580): 0.0, (580, 700): 400.0}


def day_with_stops(noise_t_per_h=0.0):
    fuel, steel = pl.lit(1000.0), pl.lit(20.0)
    for span, flow in IDLE.items():
        inside = pl.col("minute").is_between(*span, closed="left")
        fuel = pl.when(inside).then(flow).otherwise(fuel)
        steel = pl.when(inside).then(noise_t_per_h).otherwise(steel)
    return steady(960, FUEL=fuel, STEEL=steel, FLUE=during(120, 190, 750.0, 900.0))


def with_pieces(table, minutes):
    pieces = pl.DataFrame({"time": [minute(n + 0.5) for n in minutes], "PIECE": 5.0})
    return MemorySource(samples_by_tag(table, pieces), "pieces")


def use_of(records, span=(None, None)):
    history = records.history(span, detailed=True)
    return fuel_use(records.plant, history, states_of(records, history), None)


def from_sources(text, source):
    source = MemorySource.from_frame(source) if isinstance(source, pl.DataFrame) else source
    return SourceRecords(plant_from(text), "f1", source)


@pytest.mark.parametrize("noise_t_per_h", [0.0, 0.4])
def test_a_rate_gives_each_state_and_the_ranked_stops(noise_t_per_h):
    use = use_of(from_sources(plant_text(more=PRICES), day_with_stops(noise_t_per_h)))
    producing_gj = (550 * 1000 + 20 * 400) / 60 * METHANE_GJ_PER_NM3
    assert use.fuel_by_state_gj == pytest.approx(
        {"producing": producing_gj, "delay": 1.5 * STOP_GJ_PER_H, "heat_up": 2 * STOP_GJ_PER_H},
        rel=1e-4,
    )
    heat_up, delay = use.stops
    assert (heat_up.rank, heat_up.state, heat_up.hours) == (1, "heat_up", 2)
    assert (delay.start, delay.end) == (minute(100).isoformat(), minute(190).isoformat())
    assert delay.temperature_drop_k == pytest.approx(150)
    assert delay.firing_share == pytest.approx(400 / (558_000 / 570))
    assert delay.money == pytest.approx(15 * STOP_GJ_PER_H, rel=1e-4)
    assert {s.shift: s.delay_hours for s in use.shifts} == pytest.approx(
        {"22:00–06:00": 1.5, "06:00–14:00": 0, "14:00–22:00": 0}
    )


def test_a_delay_in_which_the_burners_go_out_is_as_long_in_the_handover_as_in_the_study():
    fuel = during(130, 170, 0.0, 1000.0)
    records = from_sources(plant_text(), steady(300, FUEL=fuel, STEEL=during(100, 190, 0.0, 20.0)))
    history = records.history((None, None))
    handover, use = shift_summary(records, history, states_of(records, history)), use_of(records)
    assert handover.delays == 1
    hours = [handover.delay_hours, use.shifts[0].delay_hours, use.stops[0].hours]
    assert hours == pytest.approx([1.5] * 3)


@pytest.mark.parametrize(("setting", "minutes"), [("", 31 + 95), ('delay_after = "1 h"', 95)])
def test_a_delay_runs_from_piece_to_piece_and_nothing_is_known_after_the_last(setting, minutes):
    source = with_pieces(steady(300), [0, 10, 40, 71, 80, 175, 180, 200, 220, 239])
    text = plant_text(furnace=setting, product_flow=PIECES)
    result = from_sources(text, source).summary((None, None), None)
    delay_gj = minutes / 60 * 1000 * METHANE_GJ_PER_NM3
    assert result.fuel_by_state_gj["delay"] == pytest.approx(delay_gj, rel=1e-4)
    assert result.state_coverage == pytest.approx(0.8, abs=0.01)


def test_the_heat_up_after_a_long_shutdown_is_found_though_the_pieces_were_silent():
    table = steady(3300, FUEL=during(62, 2940, 0.0, 1000.0))
    source = with_pieces(table, [*range(0, 61, 10), *range(3180, 3300, 10)])
    (stop,) = use_of(from_sources(plant_text(product_flow=PIECES), source)).stops
    assert (stop.state, stop.hours) == ("heat_up", pytest.approx(4, abs=0.02))


def test_periods_add_up_wherever_they_cut_a_stop():
    records = from_sources(plant_text(), day_with_stops())
    edges = [minute(n) for n in (0, 110.5, 185, 690, 960)]
    parts = [records.summary(span, None).fuel_by_state_gj for span in pairwise(edges)]
    whole = records.summary((None, None), None).fuel_by_state_gj
    assert {state: sum(part[state] for part in parts) for state in whole} == pytest.approx(whole)


def test_a_gap_in_the_data_is_no_delay():
    table = steady(600).filter(~pl.col("time").is_between(minute(100), minute(300)))
    assert use_of(from_sources(plant_text(), table)).stops == []


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (plant_text(product_flow=None), "need signals.product_flow"),
        (plant_text(furnace='window = "1 h"'), "longer than a third of delay_after"),
    ],
)
def test_what_cannot_be_known_is_null_and_says_why(text, note):
    use = use_of(from_sources(text, day_with_stops()))
    assert set(use.fuel_by_state_gj.values()) == {None}
    assert {shift.delay_hours for shift in use.shifts} == {None}
    assert note in use.notes[0]


def test_the_store_gives_the_same_until_its_windows_are_dropped(tmp_path):
    expected = use_of(from_sources(plant_text(), day_with_stops()))
    with polled_service(plant_text(), day_with_stops(), tmp_path) as service:
        records = StoredRecords(service, "f1")
        assert use_of(records).fuel_by_state_gj == pytest.approx(expected.fuel_by_state_gj)
        service._watchers["f1"].results._stored.drop_windows(minute(0) + timedelta(hours=14))
        later = use_of(records)
    assert (set(later.fuel_by_state_gj.values()), later.stops) == ({None}, [])


def test_a_fuels_own_price_and_co2_factor_count():
    fuel = f'{FUEL}\nprice = "4 /GJ"\nco2_factor = "100 kg/GJ"'
    stop = use_of(from_sources(plant_text(fuel, more=PRICES), day_with_stops())).stops[0]
    assert (stop.money, stop.co2_t) == pytest.approx((4 * stop.fuel_gj, 0.1 * stop.fuel_gj))
