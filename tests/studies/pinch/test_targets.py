import pytest

from tests.support.networks import least_utilities, random_problem
from tests.support.streams import LECTURE, row, targets_of


def utilities(study):
    return study["hot_utility_kw"], study["cold_utility_kw"]


def test_the_lectures_problem_table_row_by_row():
    # The lecture puts the whole approach on the hot streams.
    study = targets_of([r | {"shift_k": 10 if r["kind"] == "hot" else 0} for r in LECTURE])
    keys = "top_shifted_c bottom_shifted_c deficit_kw unheated_out_kw heat_in_kw heat_out_kw"
    assert [tuple(r[key] for key in keys.split()) for r in study["problem_table"]] == [
        (500, 430, -1680, 1680, 1710, 3390),
        (430, 420, -510, 2190, 3390, 3900),
        (420, 390, -1230, 3420, 3900, 5130),
        (390, 350, -480, 3900, 5130, 5610),
        (350, 290, 1200, 2700, 5610, 4410),
        (290, 200, 3960, -1260, 4410, 450),
        (200, 170, 450, -1710, 450, 0),
        (170, 130, -680, -1030, 0, 680),
        (130, 90, 400, -1430, 680, 280),
    ]
    assert (study["pinch_hot_c"], study["pinch_cold_c"], study["dt_min_k"]) == ([180], [170], None)


def test_the_lectures_targets_with_the_approach_shared_equally():
    study = targets_of(LECTURE)
    assert utilities(study) == (1710, 280)
    assert study["recovered_kw"] == 8100 + 5040 - 280
    assert (study["pinch_shifted_c"], study["is_threshold"]) == ([175], False)
    assert study["threshold_dt_min_k"] is None


def test_the_lectures_curves():
    curves = targets_of(LECTURE)["curves"]
    # 27 kW/K alone, then with 24, then 24 alone.
    assert curves["hot"] == {
        "temperature_c": [140, 300, 440, 510],
        "heat_kw": [0, 4320, 11460, 13140],
    }
    # From the cooling of 280 kW: 10 kW/K, 42, 71, 39, 10.
    assert curves["cold"] == {
        "temperature_c": [90, 170, 200, 350, 390, 420],
        "heat_kw": [280, 1080, 2340, 12990, 14550, 14850],
    }
    assert curves["grand"]["heat_kw"] == [280, 680, 0, 450, 4410, 5610, 5130, 3900, 3390, 1710]
    assert curves["grand"]["temperature_c"][:3] == [95, 135, 175]


def test_the_sweep():
    # Each kelvin keeps another 27 kW of stream 4 from above the pinch.
    sweep = targets_of(LECTURE, sweep=(5, 10, 20))["sweep"]
    assert [utilities(step) for step in sweep] == [(1575, 145), (1710, 280), (1980, 550)]
    assert [step["pinch_shifted_c"] for step in sweep] == [[172.5], [175], [180]]


def test_every_pinch_is_found():
    rows = [
        row("c1", 200, 300, 1),
        row("h1", 210, 160, 2),
        row("c2", 100, 150, 2),
        row("h2", 110, 50, 1),
    ]
    study = targets_of(rows)
    assert (utilities(study), study["pinch_shifted_c"]) == ((100, 60), [205, 105])


def test_a_threshold_problem_has_no_pinch_until_the_approach_is_wide_enough():
    rows = [row("h", 200, 60, 2), row("c", 50, 165, 1)]  # the hot ends are 35 K apart
    study = targets_of(rows)
    assert (utilities(study), study["pinch_shifted_c"]) == ((0, 165), [])
    assert study["is_threshold"]
    assert study["threshold_dt_min_k"] == pytest.approx(35, abs=0.011)


def test_cold_streams_alone_need_only_heating():
    study = targets_of([row("c", 20, 140, 20)])
    assert (utilities(study), study["is_threshold"]) == ((2400, 0), True)
    assert study["curves"]["hot"] == {"heat_kw": [], "temperature_c": []}


@pytest.mark.parametrize(("boils_c", "expected"), [(140, (0, 200)), (140.001, (300, 500))])
def test_steam_boils_water_only_across_the_whole_approach(boils_c, expected):
    steam = row("steam", 150, 150, duty_kw=500, kind="hot")
    water = row("water", boils_c, boils_c, duty_kw=300, kind="cold")
    assert utilities(targets_of([steam, water])) == expected


def test_a_nearly_isothermal_stream_leaves_no_trace_in_other_intervals():
    rows = [*LECTURE, row("condenser", 20.00001, 20, duty_kw=1e6), row("vent", 30, 10, 0.3)]
    assert utilities(targets_of(rows)) == pytest.approx((1710, 280 + 1e6 + 6), abs=1e-4)


def test_random_problems_agree_with_trying_every_temperature():
    for seed in range(200):
        rows, dt_min = random_problem(seed, most_streams=30)
        expected = pytest.approx(least_utilities(rows, dt_min), rel=1e-8, abs=1e-5)
        assert utilities(targets_of(rows, dt_min)) == expected, seed


def test_the_sweep_gives_the_least_area_for_the_heat_that_is_recovered():
    # The hot curve jumps from 100 to 150 °C. At 10 K all 200 kW are passed: 100 kW with ends of
    # 30 and 30 K, and 100 kW with ends of 80 and 80 K. At 40 K, 180 kW are.
    rows = [row("a", 200, 150, 2), row("b", 100, 50, 2), row("c", 20, 120, 2)]
    narrow, wide = targets_of(rows, sweep=[10, 40])["sweep"]
    assert narrow["ua_kw_per_k"] == pytest.approx(100 / 30 + 100 / 80)
    assert wide["ua_kw_per_k"] == pytest.approx(80 / 40 + 100 / 90)
    unequal = [row("hot", 200, 100, 1), row("cold", 50, 100, 2)]
    (found,) = targets_of(unequal, sweep=[10])["sweep"]
    assert found["ua_kw_per_k"] == pytest.approx(100 / (50 / 0.693147))
    (touching,) = targets_of([row("h", 90, 20, 1), row("c", 20, 90, 1)], sweep=[0])["sweep"]
    assert touching["ua_kw_per_k"] is None
