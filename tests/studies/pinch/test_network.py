import copy
import math

import pytest

from fluewatch.errors import InputError
from fluewatch.studies.pinch import search
from fluewatch.studies.pinch.study import network_notes
from tests.support.documents import network_json
from tests.support.networks import check_network, random_problem
from tests.support.streams import LECTURE, network_of, regions_of, row


def checked(rows, dt_min=10, u=None):
    result = network_of(rows, dt_min, u)
    check_network(rows, dt_min, result["network"])
    return result


def test_the_lectures_network_has_the_fewest_units_and_no_split():
    result = checked(LECTURE)
    # Five streams and the heating above the pinch; two streams and the cooling below it.
    assert [(r["unit_count"], r["minimum_units"]) for r in result["regions"]] == [(5, 5), (2, 2)]
    assert (result["unit_count"], result["minimum_units"]) == (7, 7)
    below = [(u["hot"], u["cold"], u["duty_kw"]) for u in result["network"] if u["region"] == 1]
    assert below == [("4", "1", 800), ("4", None, 280)]
    shares = {u[f"{side}_flow_share"] for u in result["network"] for side in ("hot", "cold")}
    assert shares == {1, None}
    assert network_notes(regions_of(LECTURE)) == []


def test_a_heater_comes_after_the_exchangers_on_its_stream():
    for seed in range(200, 215):
        rows, dt_min = random_problem(seed, most_streams=8)
        targets_c = {r["name"]: r["target_c"] for r in rows}
        units = checked(rows, dt_min)["network"]
        for heater in (u for u in units if u["hot"] is None):
            if all(u["cold_flow_share"] == 1 for u in units if u["cold"] == heater["cold"]):
                assert heater["cold_out_c"] == pytest.approx(targets_c[heater["cold"]])


def test_log_mean_difference_and_area():
    result = checked([row("h", 200, 100, 2), row("c", 50, 100, 3)], u=250)
    exchanger, cooler = result["network"]
    # 150 kW: 200 to 125 °C against 50 to 100 °C, with ends of 100 and 75 K.
    lmtd_k = 25 / math.log(100 / 75)
    assert exchanger["lmtd_k"] == pytest.approx(lmtd_k)
    assert exchanger["area_m2"] == result["area_m2"] == pytest.approx(150e3 / 250 / lmtd_k)
    assert (cooler["cold"], cooler["lmtd_k"], cooler["area_m2"]) == (None, None, None)


def test_with_no_approach_the_area_is_unknown_and_not_zero():
    assert checked(LECTURE, dt_min=0, u=250)["area_m2"] is None


@pytest.mark.parametrize(
    ("rows", "split"),
    [
        # Above the pinch: more hot streams than cold, and a hot one larger than any cold one.
        ([row("h1", 200, 60, 3), row("h2", 130, 60, 4), row("c", 90, 250, 10)], "c"),
        ([row("h", 200, 60, 10), row("c1", 90, 250, 6), row("c2", 90, 220, 7)], "h"),
        # Below it, the same the other way round.
        ([row("c1", 40, 200, 3), row("c2", 110, 200, 4), row("h", 150, 20, 10)], "h"),
        ([row("c", 40, 200, 10), row("h1", 150, 20, 6), row("h2", 150, 30, 7)], "c"),
    ],
)
def test_a_stream_is_split_where_the_rules_at_the_pinch_call_for_it(rows, split):
    result = checked(rows)
    sides = [(u[s], u[f"{s}_flow_share"]) for u in result["network"] for s in ("hot", "cold")]
    assert {name for name, share in sides if name and share < 1} == {split}
    # Two exchangers on the branches, and a utility for each stream that no other can finish.
    assert result["unit_count"] == 2 + 3


def test_isothermal_streams_at_the_pinch_are_matched():
    rows = [
        row("steam", 150, 150, duty_kw=300, kind="hot"),
        row("water", 140, 140, duty_kw=300, kind="cold"),
        row("c", 140, 200, 1),
        row("h", 150, 50, 1),
    ]
    units = [(u["hot"], u["cold"], u["duty_kw"]) for u in checked(rows)["network"]]
    assert units == [(None, "c", 60), ("steam", "water", 300), ("h", None, 100)]


@pytest.mark.parametrize("first_seed", range(0, 80, 20))
@pytest.mark.slow
def test_networks_for_random_problems_hold_with_few_units(first_seed):
    units = minimum = 0
    for seed in range(first_seed, first_seed + 20):
        result = checked(*random_problem(seed))
        units, minimum = units + result["unit_count"], minimum + result["minimum_units"]
    assert units <= 1.1 * minimum


@pytest.mark.parametrize("matches_per_piece", [0, 1])
def test_the_fallback_meets_the_targets_wherever_the_heuristic_stops(
    monkeypatch, matches_per_piece
):
    monkeypatch.setattr(search, "_MOST_MATCHES_PER_PIECE", matches_per_piece)
    monkeypatch.setattr(search, "_MOST_DRAFTS", 2)
    fallbacks = 0
    for seed in range(100, 150):
        rows, dt_min = random_problem(seed)
        regions = regions_of(rows, dt_min)
        check_network(rows, dt_min, network_json(regions, None)["network"])
        fallbacks += any("slice by slice" in note for note in network_notes(regions))
    assert fallbacks > 0


def test_the_fallback_gives_even_a_tiny_branch_its_true_share(monkeypatch):
    monkeypatch.setattr(search, "_MOST_MATCHES_PER_PIECE", 0)
    checked([row("h", 200, 100, 7000), row("large", 50, 150, 7000), row("small", 50, 150, 0.001)])


def test_a_note_says_why_there_are_more_units_than_the_minimum():
    # Both cold streams are needed at the pinch, and both end too hot to do without a heater.
    rows = [row("h", 200, 60, 10), row("c1", 90, 250, 6), row("c2", 90, 220, 7)]
    regions = regions_of(rows)
    assert (len(regions[0].units), regions[0].minimum_units) == (4, 3)
    assert "1 unit more than the minimum" in network_notes(regions)[0]


def test_too_many_streams_for_a_network_are_refused():
    with pytest.raises(InputError, match="at most 150 streams, and there are 151"):
        regions_of([row(str(n), 20, 100, 1) for n in range(151)])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda units: units.pop(), "utility"),
        (lambda units: units[-2].update(cold_out_c=175), "approach"),
        (lambda units: units[-2].update(duty_kw=700), "duty"),
        (lambda units: units[-2].update(hot_out_c=160), "heat balance"),
        (lambda units: units[-1].update(hot_in_c=180, hot_out_c=180 - 280 / 27), "stream lacks"),
        (lambda units: units.reverse(), "order"),
    ],
)
def test_the_checker_catches_a_wrong_network(change, complaint):
    units = copy.deepcopy(network_of(LECTURE)["network"])
    change(units)
    with pytest.raises(AssertionError, match=complaint):
        check_network(LECTURE, 10, units)
