"""Leaks that creep, old baselines, and healthy periods that are not healthy."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.losses.course import followed
from fluewatch.engine.clock import DAY, HOUR
from fluewatch.record.entries import Entry, Repair
from fluewatch.record.identity import Kept, as_seen, is_worse
from fluewatch.record.listing import record_of
from fluewatch.results.losses import reported_leak
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted
from tests.support.documents import summary_json
from tests.support.plants import START, scenario, simulated_history

HEALTHY, LEAK = 7 * DAY, "recuperator_leak"


def mill(layout, days, *faults, **changes):
    settings = {"roughness": 1.0, "step": timedelta(minutes=15), "low_load_growth": (0.6, 0.7)}
    return scenario(days, 4, layout=layout, faults=faults, drift=0.5, **settings | changes)


def findings(diagnosis):
    return [f for f in diagnosis.findings if f.causes[0] not in ("air_starvation", "excess_fuel")]


def daily_leaks(run):
    truth = simulate_process(run)
    leak, air = (x[:-1].reshape(-1, DAY // run.step) for x in (truth.leak, truth.fan_air_mol_per_s))
    return np.average(leak, axis=1, weights=air)


CREEPING = mill("twin", 130, Planted("leak", 0.24, 10 * DAY, ramp=120 * DAY, where="south"))


@cache
def creeping():
    return simulated_history(CREEPING, HEALTHY)


def leak_on(day):
    return reported_leak(creeping().diagnosis.as_of(START + day * DAY), creeping().zone)


def test_a_creeping_leak_is_one_finding_with_a_rate_a_forecast_and_a_date():
    (finding,), truth, leak = findings(creeping().diagnosis), daily_leaks(CREEPING), leak_on(68)
    assert (finding.causes[0], finding.where, finding.until) == (LEAK, "south", None)
    assert truth[(finding.raised - START).days] < 0.06
    assert leak.growth_low_per_day < 0.002 < leak.growth_high_per_day < 0.003
    assert [each.days for each in leak.forecast] == [30, 60, 90]
    for ahead in leak.forecast[:2]:
        assert ahead.low < truth[67 + ahead.days] < ahead.high < ahead.low + ahead.fraction
    earliest, latest = map(
        datetime.fromisoformat, (leak.reaches_limit_earliest, leak.reaches_limit_latest)
    )
    assert earliest < START + 110 * DAY < latest < earliest + 60 * DAY


def test_a_creeping_leak_is_first_given_as_not_certain():
    run = mill("zones", 80, Planted("leak", 0.1, 10 * DAY, ramp=70 * DAY))
    (last,) = findings(diagnosis := simulated_history(run, HEALTHY).diagnosis)
    (first,) = findings(diagnosis.as_of(last.raised))
    assert first.causes[0] == last.causes[0] == LEAK
    assert "not yet certain" in first.summary
    assert "not yet certain" not in last.summary


def test_each_recuperator_has_its_own_leak():
    north, south = leak_on(68).recuperators
    assert (north.where, north.low, north.cost_per_day) == ("north", 0, None)
    assert north.high < 0.04 < south.low < daily_leaks(CREEPING)[67] < south.high
    assert south.growth_per_day == pytest.approx(0.002, rel=0.25)


def test_the_cost_so_far_holds_the_fuel_that_the_same_furnace_would_have_saved():
    leaking, sound = (
        simulate_process(r).heat_w["fuel"] for r in (CREEPING, replace(CREEPING, faults=()))
    )
    so_far, lost_gj = leak_on(130).cost_so_far, (leaking - sound).sum() * 900 / 1e9
    assert lost_gj / 4 < so_far.low_gj < lost_gj < so_far.high_gj < 2.5 * lost_gj


@pytest.mark.parametrize("place", [0.5, 1.0])
def test_the_cost_so_far_holds_it_in_a_sudden_leaks_first_days_too(place):
    sound = scenario(9, step=timedelta(minutes=5), leak_place=place)
    run = replace(sound, faults=(Planted("leak", 0.15, 7 * DAY),))
    lost_w = simulate_process(run).heat_w["fuel"] - simulate_process(sound).heat_w["fuel"]
    diagnosis = simulated_history(run, 6 * DAY).diagnosis
    for age in (7 * DAY + hours * HOUR for hours in (12, 24, 48)):
        _, so_far = diagnosis.as_of(START + age).leak.cost_so_far_j
        assert so_far.low < lost_w[: age // run.step].sum() * 300 < so_far.high


def test_the_cost_so_far_includes_the_price_of_co2_as_every_cost_of_fuel_does():
    run = scenario(5, step=timedelta(minutes=5), faults=(Planted("leak", 0.15, 3 * DAY),))
    prices = '[furnaces.f1.economics]\nfuel_price = "10 /GJ"\nco2_price = "100 /t"\n'
    history = simulated_history(run, text=furnace_table(run, healthy=2 * DAY) + prices)
    so_far = reported_leak(history.diagnosis, history.zone).cost_so_far
    # Natural gas makes 56.1 kg of CO2 for each GJ (IPCC).
    assert so_far.money / so_far.fuel_gj == pytest.approx(10 + 5.61, rel=0.01)


def test_the_cost_so_far_counts_only_the_minutes_in_which_the_furnace_fired():
    stops = tuple((5 * DAY + n * HOUR, timedelta(minutes=45)) for n in range(12, 96))
    leak = Planted("leak", 0.15, 3 * DAY)
    run = scenario(11, step=timedelta(minutes=5), faults=(leak,), shutdowns=stops)
    loss = simulated_history(run, 2 * DAY).diagnosis.leak
    share_of_fuel = loss.day_mean("fuel_w:leak") / loss.day_mean("fuel_w")
    burnt_j = simulate_process(run).heat_w["fuel"][5 * DAY // run.step : -1].sum() * 300
    assert loss.most_wasted_j(START + 5 * DAY) == pytest.approx(share_of_fuel * burnt_j, rel=0.03)


def test_severity_follows_a_days_leak_and_neither_it_nor_worse_ever_falls_back():
    truth, days = daily_leaks(CREEPING), range(50, 131)
    shown = [findings(creeping().diagnosis.as_of(START + day * DAY))[0] for day in days]
    is_critical = [each.severity == "critical" for each in shown]
    assert truth[: days[is_critical.index(True)]].max() > 0.2 > truth[:85].max()
    assert is_critical == sorted(is_critical)
    worse = [is_worse(each, as_seen(shown[0], "", START)) for each in shown]
    assert (worse, worse[0], worse[40]) == (sorted(worse), False, True)


def test_the_headline_and_the_figure_are_one_number():
    for day in (50, 90, 130):
        (finding,) = findings(creeping().diagnosis.as_of(START + day * DAY))
        assert finding.evidence["size_if_leak"] == leak_on(day).fraction
        assert f"about {100 * leak_on(day).fraction:.0f} %" in finding.summary


def test_judging_in_parts_or_from_saved_hours_gives_the_whole():
    whole = creeping().diagnosis

    def rows(since, until):
        return creeping().ledger.between(since, until).windows

    then = START + 20 * DAY
    saved = whole.hours_between(START, then), whole.excess.as_of(then).hours
    parts = Diagnosis.resumed(whole.furnace, rows, *saved, then)
    for hours in (5, 130, 1, 300):
        parts = parts.updated(rows, parts.end, parts.end + hours * HOUR)
    expected = whole.as_of(parts.end)
    assert_frame_equal(
        parts.hours, expected.hours, check_column_order=False, abs_tol=1e-5, rel_tol=1e-3
    )
    assert [f.key for f in findings(parts)] == [f.key for f in findings(expected)] != []


def test_the_leak_as_a_share_of_the_gas_is_by_mass():
    run = scenario(3, faults=(Planted("leak", 0.2, DAY),))
    truth, day = simulate_process(run), slice(-1440, None)
    leaked_kg = (truth.leak * truth.fan_air_mol_per_s)[day].sum() * 0.02896
    gas_kg = truth.furnace_air_mol_per_s[day].sum() * 0.02896
    gas_kg += truth.fuel_mol_per_s[day].sum() * truth.fuel.gas.mass_kg
    leak = summary_json(simulated_history(run, DAY))["leak"]
    assert leak["share_of_gas"] == pytest.approx(leaked_kg / gas_kg, rel=0.03)


def test_a_small_sudden_leak_shows_on_an_old_baseline_and_ends_with_its_repair():
    leak = Planted("leak", 0.07, 100 * DAY, lasts=8 * DAY)
    (finding,) = findings(simulated_history(mill("zones", 114, leak), HEALTHY).diagnosis)
    assert LEAK in finding.causes
    assert timedelta(0) < finding.raised - (START + 100 * DAY) < 2 * DAY
    assert abs(finding.until - (START + 108 * DAY)) < DAY


def test_an_o2_probe_that_drifts_low_raises_no_leak_alarm():
    run = mill("cold", 100, Planted("o2_furnace", -0.012, 10 * DAY, ramp=80 * DAY))
    found = findings(simulated_history(run, HEALTHY).diagnosis)
    assert [each for each in found if each.causes[0] == LEAK] == []
    assert "o2_probe" in found[-1].causes


@pytest.mark.parametrize(
    ("change", "size"), [("fouling", -0.3), ("hotter", 60), ("starvation", -0.08), ("header", -0.2)]
)
def test_a_cleaning_or_a_new_set_point_is_no_fault(change, size):
    run = mill("zones", 13, Planted(change, size, 8 * DAY))
    assert findings(simulated_history(run, HEALTHY).diagnosis) == []


@pytest.mark.parametrize(("fault", "size"), [("fouling", 0.4), ("ingress", 0.15)])
def test_fouling_and_ingress_have_a_size_and_a_cost(fault, size):
    run = mill("full", 12, Planted(fault, size, 8 * DAY), low_load_growth=(0, 0))
    result = summary_json(simulated_history(run, HEALTHY))
    loss = result["fouling"][0] if fault == "fouling" else result["air_ingress"]
    faulty, sound = (simulate_process(r).heat_w["fuel"] for r in (run, replace(run, faults=())))
    assert 0 < loss["low"] < (size if fault == "ingress" else 1 - np.exp(-size)) < loss["high"]
    lost_gj = (faulty - sound)[-96:].sum() * 900 / 1e9
    assert loss["cost_per_day"]["fuel_gj"] == pytest.approx(lost_gj, rel=0.25)


def test_a_leak_inside_the_healthy_period_is_not_taken_for_health():
    result = summary_json(
        simulated_history(mill("cold", 10, Planted("leak", 0.25, -HOUR)), HEALTHY)
    )
    (warning,) = result["warnings"]
    assert "healthy period" in warning
    assert "not used as the baseline" in warning
    assert [f["causes"][0] for f in result["findings"] if not f["until"]] == [LEAK]
    assert result["leak"]["low"] < 0.25 < result["leak"]["high"]
    assert not result["leak"]["has_baseline"]


@pytest.mark.parametrize("is_mended", [False, True])
def test_the_days_after_a_repair_are_offered_and_used_only_if_the_leak_is_gone(is_mended):
    repair = START + 10 * DAY
    run = mill("zones", 20, Planted("leak", 0.12, 8 * DAY, lasts=(2 if is_mended else 99) * DAY))
    history = simulated_history(run, HEALTHY)
    entry = Entry(
        number=1,
        entered=repair,
        given=Repair(kind="repair", name="fitter", time=repair),
        about=None,
    )
    offer = record_of("f1", history.diagnosis, Kept((entry,)), history.zone).after_repair
    assert (bool(offer.healthy_period), bool(offer.warning)) == (is_mended, not is_mended)

    days = [(START + n * DAY).isoformat() for n in (0, 7, 10, 17)]
    periods = "[furnaces.f1]\nhealthy_period = [[{}, {}], [{}, {}]]".format(*days)
    text = furnace_table(run).replace("[furnaces.f1]", periods)
    result = summary_json(simulated_history(run, None, text=text))
    standing = [f["causes"][0] for f in result["findings"] if not f["until"]]
    assert (LEAK in standing, any("healthy" in x for x in result["warnings"])) == (
        not is_mended,
    ) * 2
    assert result["leak"]["low"] <= 0.12 * (not is_mended) < result["leak"]["high"]


def test_with_no_healthy_period_a_standing_leak_is_not_absorbed():
    result = summary_json(simulated_history(mill("cold", 12, Planted("leak", 0.08, -HOUR)), None))
    seen, is_named = result["detectability"], any(LEAK in f["causes"] for f in result["findings"])
    assert result["leak"]["high"] > 0.08
    assert is_named or seen["smallest_leak"] > 0.08


def test_a_period_that_overlaps_the_healthy_one_says_one_thing():
    result = summary_json(simulated_history(mill("zones", 9), HEALTHY))
    assert (
        result["leak"]["high"] < result["detectability"]["smallest_leak"] < result["leak"]["limit"]
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_course_finds_the_slope_of_a_line_through_a_step_and_the_load(seed):
    rng, days = np.random.default_rng(seed), np.arange(150.0)
    air = np.exp(rng.normal(0, 0.15, 150))
    sizes = (0.02 + 0.0005 * days + 0.1 * (days >= 60)) * air**-0.8 + rng.normal(0, 0.003, 150)
    course = followed(np.array([days, sizes, air]).tobytes())
    _, low, high = course.growth_per_day.quantiles()
    assert 0.0002 < low < 0.0005 < high < 0.001
    _, low, high = course.ahead(np.array([60.0]), 0, 0, of_one_day=False).quantiles()[:, 0]
    assert low < 0.12 + 0.0005 * 209 < high < low + 0.08
