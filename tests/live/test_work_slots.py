"""Furnaces work in turn, unless one of them takes long."""

import threading

import pytest

from fluewatch.live import work_slots
from fluewatch.live.work_slots import WorkSlots


def start_work(slots, is_over):
    """Gives an event that is set once it works."""
    works = threading.Event()

    def work():
        with slots.for_reader_of([]).working():
            works.set()
            is_over.wait()

    threading.Thread(target=work, daemon=True).start()
    return works


@pytest.fixture
def is_over():
    yield (event := threading.Event())
    event.set()


def test_a_furnace_waits_for_short_work_but_not_for_a_source(monkeypatch, is_over):
    monkeypatch.setattr(work_slots, "_SHORT_WORK_S", 600)
    slots = WorkSlots()
    with (slot := slots.for_reader_of([])).working():
        other = start_work(slots, is_over)
        assert not other.wait(0.1)
        with slot.waiting():
            assert other.wait(60)
            is_over.set()


def test_one_other_furnace_goes_on_beside_long_work(is_over):
    slots = WorkSlots()
    with slots.for_reader_of([]).working():
        assert start_work(slots, is_over).wait(60)
        third = start_work(slots, is_over)
        assert not third.wait(0.4)
    assert third.wait(60)
