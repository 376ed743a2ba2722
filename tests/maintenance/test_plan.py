"""The plan's figures against the simulator's truth, and its advice as the costs change."""

from dataclasses import replace
from datetime import date
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from fluewatch.engine.clock import DAY
from fluewatch.errors import InputError
from fluewatch.maintenance.plan import Planner, plan_of
from fluewatch.outputs.alerts.facts import facts_of
from fluewatch.outputs.alerts.wording import finding_text
from fluewatch.outputs.status_points import status_lines
from fluewatch.physics.numeric import MOL_PER_NM3
from fluewatch.record.entries import Entry, Repair
from fluewatch.record.identity import Kept
from fluewatch.results.monitor import Status
from fluewatch.results.summary import summarize
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted
from fluewatch.web.content.overview import Card, site_notice
from fluewatch.web.content.state import LiveState
from tests.support import plants
from tests.support.alerting import PRICES, coarse_furnace
from tests.support.plants import START, plant_from, scenario, simulated_history
from tests.support.service import MINUTE
from tests.support.steady import plant_text, steady

NOW = 60  # days; the leak is then 10 %, and passes 20 % on day 110
RUNS = {
    "creep": (NOW, Planted("leak", 0.40, 10 * DAY, ramp=200 * DAY)),
    "steady": (NOW, Planted("leak", 0.08, 20 * DAY)),
    "large": (14, Planted("leak", 0.30, 10 * DAY)),
    "fouling": (NOW, Planted("fouling", 1.2, 0 * DAY, ramp=200 * DAY)),
    "repaired": (NOW, Planted("leak", 0.18, 12 * DAY, lasts=24 * DAY)),
    "some gas": (12, Planted("fuel_leak", 0.1, 9 * DAY, where="gas")),
    "gas": (12, Planted("fuel_leak", 0.2, 9 * DAY, where="gas")),
}
COSTS = {
    "repair_cost": 50_000,
    "cleaning_cost": 30_000,
    "stop_cost_per_hour": 10_000,
    "repair_takes": '"30 h"',
    "cleaning_takes": '"10 h"',
}


def run_of(name, days=None):
    own_days, fault = RUNS[name]
    layout = "gas" if "gas" in name else "cold"
    return scenario(
        days or own_days, step=15 * MINUTE, faults=(fault,), layout=layout, has_stack_probe=True
    )


@cache
def history_of(name):
    return simulated_history(run_of(name), text=coarse_furnace(run_of(name), 7 * DAY))


def planned(name, stops=(80, 170), *, prices=PRICES, day=None, works=(), **keys):
    """The plant and its history with these keys, which change no diagnosis."""
    dates = ", ".join(str((START + each * DAY).date()) for each in stops)
    lines = (f"{key} = {value}\n" for key, value in (COSTS | keys).items() if value is not None)
    table = f"[furnaces.f1.maintenance]\nplanned_stops = [{dates}]\n{''.join(lines)}"
    plant = plant_from(coarse_furnace(run_of(name), 7 * DAY) + prices + table)
    history, furnace = history_of(name), plant.furnaces["f1"]
    end = START + day * DAY if day else history.end
    diagnosis = replace(history.diagnosis.as_of(end), furnace=furnace)
    given = (Repair(kind="repair", name="A", time=START + d * DAY, work=w) for d, w in works)
    entries = tuple(Entry(number=1, entered=end, given=each, about=None) for each in given)
    return plant, replace(
        history, furnace=furnace, end=end, diagnosis=diagnosis, kept=Kept(entries)
    )


def plan(name, *stops, **keys):
    return plan_of(planned(name, *stops, **keys)[1])


def truly_wasted_gj(name, days):
    """Up to the start of each day, from a second run without the fault."""
    run = run_of(name, days)
    with_it, without = (simulate_process(x).heat_w["fuel"] for x in (run, replace(run, faults=())))
    return np.cumsum([0, *(with_it - without)[:-1].reshape(days, -1).mean(axis=1) * 86_400 / 1e9])


def day_of(time):
    return (date.fromisoformat(time[:10]) - START.date()).days


def test_a_creeping_leak_waits_for_a_stop_before_its_limit():
    found = plan("creep")
    now, soon, late, nothing = found.leak.choices
    assert (found.advice.action, day_of(found.advice.at)) == ("planned_stop", 80)
    assert [each.is_cheapest for each in found.leak.choices] == [False, True, False, False]
    wasted = truly_wasted_gj("creep", 120)
    for choice, until in ((soon, 80), (late, 110)):
        assert choice.fuel_gj.low < wasted[until] - wasted[NOW] < choice.fuel_gj.high
        assert choice.fuel_gj.value == pytest.approx(wasted[until] - wasted[NOW], rel=0.3)
    assert soon.money.value == pytest.approx(10 * soon.fuel_gj.value)
    assert soon.co2_t.value == pytest.approx(0.056 * soon.fuel_gj.value, rel=0.03)
    assert now.total_money.value == 50_000 + 30 * 10_000
    assert soon.chance_of_limit < 0.05 < 0.9 < late.chance_of_limit <= nothing.chance_of_limit
    reaches = found.leak.reaches_limit
    assert day_of(reaches.earliest) < 110 < day_of(reaches.latest)
    assert 10 <= day_of(found.before_leak[0].end) <= 20


def test_the_plan_gives_the_same_dates_for_the_limit_as_the_leak_does():
    found, leak = plan("creep"), summarize(history_of("creep")).leak
    dates = leak.reaches_limit, leak.reaches_limit_earliest, leak.reaches_limit_latest
    assert all(dates)
    assert tuple(found.leak.reaches_limit.model_dump().values()) == dates


def test_with_no_stop_before_its_limit_it_is_repaired_now():
    assert plan("creep", (170,)).advice.action == "stop_now"


def test_a_steady_leak_is_repaired_only_if_that_pays():
    assert plan("steady").advice.action == "planned_stop"
    assert plan("steady", repair_cost=3e6).advice.action == "do_nothing"
    assert plan("steady", stop_cost_per_hour=10).advice.action == "stop_now"


def test_a_close_call_is_not_decided_and_names_a_measurement():
    stops = range(95, 135)
    found = [
        plan("creep", (stop,), stop_cost_per_hour=3000, repair_cost=5000).advice for stop in stops
    ]
    actions = list(dict.fromkeys(each.action for each in found))
    assert actions == ["planned_stop", "undecided", "stop_now"]
    assert all("O2" in each.would_decide for each in found if each.action == "undecided")


def test_a_leak_past_its_limit_cannot_wait():
    advice = plan("large", (16,)).advice
    assert (advice.action, "past its limit" in advice.reason) == ("stop_now", True)


def test_a_cheaper_replacement_is_advised():
    assert plan("creep", replacement_cost=40_000).advice.headline.startswith("Replace")
    assert plan("creep", replacement_cost=60_000).advice.work == "repair"


@pytest.mark.parametrize("stop", [80, 170])
def test_a_missing_price_gives_fuel_only(stop):
    found = plan("creep", (stop,), prices="", repair_cost=None)
    assert found.advice.action == ("planned_stop" if stop == 80 else "earlier_stop")
    assert {"economics.fuel_price", "maintenance.repair_cost"} <= set(found.missing)
    for each in found.leak.choices[1:]:
        assert each.fuel_gj.value > 0
        assert (each.money, each.total_money, each.is_cheapest) == (None, None, False)


def test_stops_in_the_past_are_named_and_left_out():
    found = plan("creep", (5, 30))
    assert "in the past: 2026-03-07, 2026-04-01" in found.warnings[-1]
    assert [each.when for each in found.leak.choices] == ["stop_now", "do_nothing"]
    assert (found.advice.action, "planned_stops" in found.advice.would_decide) == (
        "undecided",
        True,
    )


@pytest.mark.parametrize(
    ("stops", "said"),
    [
        ("2026-08-01, 2026-07-01", "2026-07-01 00:00 is listed after 2026-08-01 00:00"),
        ("2026-08-01, 2026-08-01T00:00:00", "is listed twice"),
        ('"1 August"', "a stop is a date or a time"),
        ("20260801", "a stop is a date or a time"),
    ],
)
def test_stops_out_of_order_or_misspelt_are_refused(stops, said):
    with pytest.raises(InputError, match=rf"maintenance\.planned_stops.*{said}"):
        plant_from(plant_text(furnace=f"maintenance.planned_stops = [{stops}]"))


def test_the_fan_runs_short_when_the_true_air_passes_its_capacity():
    truth = simulate_process(run_of("creep", 200))
    burners = (truth.fan_air_mol_per_s * (1 - truth.leak))[: NOW * 96]
    # The simulated leak is the same share at every load. It is 15 % on day 85.
    capacity = np.quantile(burners, 0.98) / 0.85 * 3600 / MOL_PER_NM3
    found = plan("creep", (70, 100), fan_capacity=f'"{capacity} Nm3/h"')
    fan, (_, soon, late, _) = found.fan, found.leak.choices
    assert fan.headroom == pytest.approx(1 - 0.85 / 0.9, abs=0.02)
    assert day_of(fan.runs_short.earliest) <= 85 <= day_of(fan.runs_short.latest)
    assert soon.chance_of_short_air < 0.1 < 0.6 < late.chance_of_short_air
    assert 150 < fan.full_load_t_per_h < 180
    assert late.short_t_per_h.low < 170 * (1 - 0.82 / 0.85) < late.short_t_per_h.high
    assert late.total_money.value > plan("creep", (70, 100)).leak.choices[2].total_money.value


def test_a_capacity_that_the_fan_has_passed_is_not_believed():
    found = plan("creep", fan_capacity='"6000 Nm3/h"')
    assert (found.fan, found.advice.action) == (None, "planned_stop")
    assert "more than maintenance.fan_capacity" in found.warnings[-1]


def test_the_best_time_to_clean_is_near_the_true_one():
    wasted, days = truly_wasted_gj("fouling", 200) * 10, np.arange(1, 201)
    best = days[((120_000 + wasted[1:]) / days).argmin()]
    (found,) = plan("fouling", (62, best, 300), cleaning_cost=120_000).fouling
    assert 80 < best < 180
    assert day_of(found.best_cleaning.likeliest) == pytest.approx(best, rel=0.25)
    assert (found.advice.work, day_of(found.advice.at)) == ("cleaning", best)


def test_fouling_counts_from_the_last_cleaning_and_needs_its_cost():
    (found,) = plan("fouling", works=[(20, "cleaning")], cleaning_cost=None).fouling
    assert (day_of(found.since), found.best_cleaning) == (20, None)
    assert "maintenance.cleaning_cost" in found.advice.would_decide


@pytest.mark.parametrize(("name", "action"), [("gas", "stop_now"), ("some gas", "undecided")])
def test_a_leak_of_fuel_gas_gets_no_advice_to_wait(name, action):
    found = plan(name, (13,), stop_cost_per_hour=1e9)
    assert (found.advice.action, found.advice.is_safety, found.leak) == (action, True, None)
    assert found.advice.headline.endswith(" now.")


def test_a_sound_furnace_needs_nothing():
    assert plan("steady", day=18).advice.action == "do_nothing"


def test_instruments_that_cannot_show_a_leak_give_no_all_clear():
    text = plant_text(air_flow=None, o2_furnace=None)
    advice = plan_of(plants.history_of(text, steady(600))).advice
    assert (advice.action, "O2" in advice.would_decide) == ("undecided", True)


def test_a_good_repair_shows_its_saving_against_the_leaking_period():
    found = plan("repaired", works=[(36, "repair")])
    after, per_day = found.after_work, truly_wasted_gj("repaired", 36)[-1] / 24
    assert after.outcome == "worked"
    assert after.before.low < 0.18 < after.before.high
    assert after.avoided_gj_per_day.low < per_day < after.avoided_gj_per_day.high
    assert (day_of(after.saving.baseline.start), day_of(after.saving.baseline.end)) == (12, 36)
    assert 0 < after.saving.saved_gj.low < 24 * per_day < after.saving.saved_gj.high
    assert [(each.kind, day_of(each.since)) for each in found.life] == [
        ("leak", 12),
        ("repair", 36),
    ]
    assert (day_of(found.wear[0].start), found.wear[0].firing_hours) == (36, 24 * 24)


def test_a_repair_that_changed_nothing_has_failed():
    assert plan("steady", works=[(40, "repair")]).after_work.outcome == "failed"
    early = plan("steady", works=[(59.5, "repair")])
    assert (early.after_work.outcome, early.advice.action) == ("too_early", "undecided")
    assert plan("steady", works=[(40, "recalibration")]).after_work is None


@pytest.mark.parametrize(
    ("stop", "keys", "act", "said"),
    [
        (
            80,
            {},
            "next_planned_stop",
            "Plan: Repair the recuperator in the planned stop on 2026-05",
        ),
        (170, {}, "now", "Plan: Stop and repair the recuperator now."),
        (170, {"repair_cost": None}, "next_shift", "Plan: Do not wait for the planned stop."),
    ],
)
def test_the_alert_tells_the_plan(stop, keys, act, said):
    plant, history = planned("creep", (stop,), **keys)
    (finding,) = [each for each in history.findings if each.family == "recuperator_leak"]
    facts = facts_of(plant, "f1", history.diagnosis, finding, history.kept)
    assert facts.act == act
    assert said in finding_text(facts)


def test_the_alert_goes_out_without_a_plan_that_fails(monkeypatch, caplog):
    plant, history = planned("creep")
    (finding,) = [each for each in history.findings if each.family == "recuperator_leak"]
    monkeypatch.setattr(Planner, "leak", property(lambda _: 1 / 0))
    facts = [facts_of(plant, "failing", history.diagnosis, finding, history.kept) for _ in "12"]
    assert facts[0] == facts[1] == facts_of(plant, "failing", history.diagnosis, finding)
    assert [each.exc_info[0] for each in caplog.records] == [ZeroDivisionError]


@pytest.mark.parametrize("price", ['fuel_price = "10 /GJ"', 'electricity_price = "0.1 /kWh"'])
def test_a_leak_has_a_cost_in_money_only_if_its_fuel_has_a_price(price):
    plant, history = planned("large", prices=f"[furnaces.f1.economics]\n{price}\n")
    (finding,) = [each for each in history.findings if each.family == "recuperator_leak"]
    alert = finding_text(facts_of(plant, "f1", history.diagnosis, finding))
    card = Card("f1", LiveState("firing", 0.0, [], []), "good", [], summarize(history))
    no_model = SimpleNamespace(at=lambda *_: "none")
    points = status_lines(plant, "f1", Status(diagnosis=history.diagnosis), no_model, START, None)
    assert [
        "not known in money" not in alert,
        "leaks cost" in site_notice([card]).label,
        "cost_per_day_money" in "".join(points),
    ] == [price.startswith("fuel")] * 3
