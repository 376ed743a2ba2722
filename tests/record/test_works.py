"""The baseline against which a repair's saving is measured, wherever it is given."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from fluewatch.diagnosis.faults.causes import FOULING, LEAK
from fluewatch.engine.clock import DAY
from fluewatch.record.entries import Entry, Repair
from fluewatch.record.identity import Kept
from fluewatch.record.listing import record_of
from fluewatch.record.works import Done, baseline_before
from fluewatch.simulator.scenario import Planted
from tests.support.plants import START, scenario, simulated_history


def day(n):
    return None if n is None else START + n * DAY


@pytest.mark.parametrize(
    ("family", "since", "until", "baseline"),
    [
        (LEAK, 90, None, (90, 100)),  # healthy days before it would hide the saving
        (LEAK, 10, 101, (72, 100)),
        (LEAK, 80, 95, (80, 94)),  # entered five days late
        (LEAK, 10, 60, (72, 100)),  # too long ago to be its subject
        (FOULING, 90, None, (72, 100)),  # a repair ends no fouling
    ],
)
def test_it_is_the_last_four_weeks_of_the_fault(family, since, until, baseline):
    finding = SimpleNamespace(
        family=family, since=day(since), raised=day(since), until=day(until), where=None
    )
    subject = Done("repair", day(100), None, "").subject([finding])
    assert baseline_before(day(100), subject) == tuple(map(day, baseline))


def test_the_offered_command_has_that_baseline_also_if_the_repair_is_entered_late():
    run = scenario(
        26, step=timedelta(minutes=10), faults=(Planted("leak", 0.15, 8 * DAY, lasts=12 * DAY),)
    )
    history = simulated_history(run, 7 * DAY)
    given = Repair(kind="repair", name="fitter")
    kept = Kept((Entry(number=1, entered=day(25), given=given, about=None),))
    words = record_of("f1", history.diagnosis, kept, history.zone).after_repair.verify.split()
    start, end = (
        datetime.fromisoformat(words[words.index(flag) + 1])
        for flag in ("--baseline-from", "--baseline-to")
    )
    assert day(7.9) <= start < day(9)
    assert day(18) < end <= day(20.1)
