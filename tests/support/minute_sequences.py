"""One seeded hour or so of polls a minute apart, in which samples and pieces come late or wrong.

Most such polls are quick ones. When all has come, the store must equal the whole span's ledger.
"""

import random
from collections import Counter
from contextlib import ExitStack

import polars as pl

from fluewatch.engine.clock import HOUR
from fluewatch.engine.feed import Feed
from fluewatch.engine.integration import integrate
from fluewatch.simulator.instruments import samples_by_tag
from fluewatch_connectors import Extent, SourceUnavailableError
from fluewatch_connectors.memory import MemorySource
from tests.support import slabs
from tests.support.plants import START, plant_from
from tests.support.service import (
    assert_same_ledger,
    assert_states_are_those_stored,
    poll,
    service_of,
    stored_in,
)
from tests.support.steady import minute

TIME = pl.col("time")
PLAIN = slabs.plant_text()
COUNTED = PLAIN.replace('"FUEL", unit = "Nm3/h"', '"METER", unit = "Nm3", reading = "counter"')
LINEAR = PLAIN.replace('"FLUE",', '"FLUE", interpolation = "linear",')
FIRST, LAST = 240, 300  # the minutes in which faults begin
TAGS = ("FUEL", "AIR", "O2", "FLUE", "STACK", "HOT")


class Server(MemorySource):
    def __init__(self):
        self.is_down = False

    def hold(self, table, pieces):
        """A null is no sample."""
        samples = samples_by_tag(table, pieces.select("time", "KG", "T1", "T2"))
        super().__init__({tag: own.drop_nulls() for tag, own in samples.items()}, "test", pieces)

    def read(self, tags, start, end, look_back):
        if self.is_down:
            raise SourceUnavailableError("the historian is down")
        return super().read(tags, start, end, look_back)

    def extent(self, tags):
        return Extent()


class MinuteSequence:
    def __init__(self, seed, folder):
        self.rng, self.folder, self.source = random.Random(seed), folder, Server()
        wave = (pl.col("minute") / 3).sin()
        self.table = slabs.readings(
            400, 1000 + 50 * wave, every_s=self.rng.choice([10, 60]), FLUE=900 + 9 * wave
        )
        step_h = TIME.diff().dt.total_seconds().fill_null(0) / 3600
        self.table = self.table.with_columns(METER=(pl.col("FUEL") * step_h).cum_sum())
        self.text = (PLAIN, COUNTED, PLAIN, LINEAR)[seed % 4]
        left = range(0, 400, self.rng.choice([1, 4, 15]))
        self.pieces = slabs.slabs(left, KG=2000.0 + pl.col("n") % 9).with_columns(
            charged=TIME - self.rng.choice([0.5, 2.5]) * HOUR
        )
        self.now, self.steps, self.running = FIRST, Counter(), ExitStack()
        self.sample_faults, self.piece_faults = [], []  # until when, and what the server shows

    def run(self):
        """Gives the steps taken, and the number of hours compared."""
        steps = [self.lag, self.lose, self.correct, self.delay_piece, self.correct_piece]
        steps += [self.outage, self.restart, *[self.wait] * 9]
        with self.running:
            self.restart()
            while self.now < LAST:
                step = self.rng.choice(steps)
                self.steps[step.__name__] += 1
                step()
                self.wait()
            while any(until > self.now for until, _ in self.sample_faults + self.piece_faults):
                self.wait()
            for _ in range(15):  # the longest that any work waits
                self.wait()
        self.assert_equals_batch()
        return self.steps, self.now // 60

    def restart(self):
        self.running.close()
        self.service = self.running.enter_context(service_of(self.text, self.source, self.folder))

    def shown(self, rows, faults):
        for change in (change for until, change in faults if until > self.now):
            rows = change(rows)
        return rows.filter(minute(self.now) >= TIME)

    def wait(self):
        self.now += 1
        table = self.shown(self.table, self.sample_faults)
        self.source.hold(table, self.shown(self.pieces, self.piece_faults))
        if self.source.is_down:
            self.service.poll("f1", minute(self.now))
        else:
            poll(self.service, minute(self.now))
            assert_states_are_those_stored(self.service, START, minute(self.now))

    def spoil(self, minutes, for_minutes, value):
        """Some tags' samples of the next `minutes`. All is right after `for_minutes`."""
        tags = self.rng.sample(TAGS, self.rng.choice([1, len(TAGS)]))
        # A counter's `max_gap` is longer than any of these, so only `recompute` takes it in.
        tags += ["METER"] * ("FUEL" in tags and for_minutes < 15)
        when = TIME.is_between(minute(self.now), minute(self.now + minutes), "right")
        columns = [pl.when(when).then(value(pl.col(t))).otherwise(t).alias(t) for t in tags]
        self.sample_faults.append((self.now + for_minutes, lambda rows: rows.with_columns(columns)))

    def lag(self):
        self.spoil(self.rng.uniform(0.2, 8), self.rng.randint(2, 14), lambda _: None)

    def lose(self):
        """For longer than `max_gap`, so the polls must notice when the gap is filled."""
        self.spoil(25, self.rng.randint(26, 50), lambda _: None)

    def correct(self):
        self.spoil(self.rng.uniform(0.2, 8), self.rng.randint(2, 14), lambda right: right * 1.01)

    def spoil_piece(self, change):
        near = self.pieces.filter(TIME.is_between(minute(self.now - 40), minute(self.now + 5)))
        is_it = self.rng.choice(near["time"].to_list()) == TIME
        self.piece_faults.append((self.now + self.rng.randint(2, 30), lambda x: change(x, is_it)))

    def delay_piece(self):
        self.spoil_piece(lambda rows, is_it: rows.filter(~is_it))

    def correct_piece(self):
        self.spoil_piece(lambda rows, is_it: rows.with_columns(pl.col("KG") + 70 * is_it))

    def outage(self):
        self.source.is_down = True
        for _ in range(self.rng.randint(1, 7)):
            self.wait()
        self.source.is_down = False

    def assert_equals_batch(self):
        with service_of(self.text, self.source, self.folder) as service:
            poll(service, minute(self.now))  # no new data, so nothing is left for later
        feed, span = Feed.of(plant_from(self.text), "f1", self.source), (START, minute(self.now))
        with stored_in(self.folder) as stored:
            assert_same_ledger(
                stored.windows(*span), integrate(feed.furnace, feed.read(*span), *span)
            )
