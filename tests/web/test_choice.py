from datetime import datetime
from urllib.parse import parse_qsl, urlsplit

import pytest

from fluewatch.simulator.plant_file import furnace_table
from fluewatch.web.routes.choice import PageChoice, time_text
from tests.support.plants import plant_from, scenario

PLANT = plant_from('[plant]\ntimezone = "Europe/Berlin"\n' + furnace_table(scenario()))
# The clocks go forward at 02:00 on the 29th.
STORED = tuple(map(datetime.fromisoformat, ("2026-03-10T00:00+01:00", "2026-03-29T09:30+02:00")))


def chosen(address):
    return PageChoice.of(PLANT, dict(parse_qsl(urlsplit(address).query)), STORED)


def local(span):
    return " ".join(time_text(time, PLANT.zone)[5:16] for time in span)


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("?period=shift", "03-29T06:00 03-29T09:30"),
        ("?period=shift&to=2026-03-29T06:00", "03-28T22:00 03-29T06:00"),
        ("?period=shift&to=2026-03-20T15:00", "03-20T14:00 03-20T22:00"),
        ("?period=day", "03-28T08:30 03-29T09:30"),
        ("?", "03-28T08:30 03-29T09:30"),
        ("?view=heat", "03-22T08:30 03-29T09:30"),
        ("?basis=metered", "03-22T08:30 03-29T09:30"),
        ("?to=2026-03-20", "03-13T00:00 03-20T00:00"),
        ("?period=month", "03-10T00:00 03-29T09:30"),
        ("?from=2026-03-12&to=2026-03-13T06:00+01:00", "03-12T00:00 03-13T06:00"),
        ("?from=1971-01-01&to=2199-01-01", "03-10T00:00 03-29T09:30"),
    ],
)
def test_a_period_is_by_the_plants_clock_and_within_what_is_stored(address, expected):
    assert local(chosen(address).span) == expected


@pytest.mark.parametrize(
    "address", ["?period=shift", "?period=day", "?period=week", "?from=2026-03-27"]
)
def test_earlier_then_later_comes_back_to_the_live_period(address):
    now = chosen(address)
    before = chosen(now.earlier_link)
    assert now.later_link is None
    assert before.span[1] == now.span[0]
    assert chosen(before.later_link).span == now.span
    assert "to=" not in before.later_link


@pytest.mark.parametrize(
    ("address", "before", "after"),
    [
        ("?period=shift", "03-28T22:00 03-29T06:00", "03-29T06:00 03-29T09:30"),
        ("?period=day&to=2026-03-20", "03-18T00:00 03-19T00:00", "03-19T00:00 03-20T00:00"),
        ("?period=week&to=2026-03-14", "03-10T00:00 03-12T00:00", "03-12T00:00 03-14T00:00"),
    ],
)
def test_compare_takes_the_period_before_or_else_two_halves(address, before, after):
    both = chosen(chosen(address).compare_link)
    assert (local(both.compared), local(both.span)) == (before, after)
    assert chosen(both.compare_link).compared is None
