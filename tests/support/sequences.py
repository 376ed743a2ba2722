"""One seeded sequence of all that can befall a source, a plant file and the service.

After each step no hour is known for less time than before. At the end, each hour whose samples
the source held all at once equals that of a batch run. At some point the month is closed, and
nothing after that changes it.
"""

import random
from collections import Counter
from contextlib import ExitStack, suppress
from functools import cache
from unittest.mock import patch

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, EPOCH, HOUR, floor, from_us, time_series, to_us
from fluewatch.engine.feed import Feed
from fluewatch.engine.ledger import Ledger
from fluewatch.errors import InputError
from fluewatch.fuel_use.records import SourceRecords
from fluewatch.fuel_use.statements import signing
from fluewatch.fuel_use.statements.accounts import accounts
from fluewatch.fuel_use.statements.signing import closed_now, keep_closed, signature
from fluewatch.live.backfill import backfill
from fluewatch.live.poller import Poller
from fluewatch.live.turns import Turns
from fluewatch.live.work_slots import WorkSlots
from fluewatch.store.rows import Rows
from fluewatch.store.spans import MadeWith
from fluewatch.store.statements import append, books_in
from fluewatch_connectors import Extent, SourceUnavailableError
from fluewatch_connectors.protocol import SAMPLE_SCHEMA
from tests.support.plants import FILE_SOURCE, START, plant_from, readings, scenario
from tests.support.service import MINUTE, assert_same_ledger, batch_ledger, stored_in

HEAD, TAGS = "[furnaces.f1]\n", ["FT101", "AT301", "TT401", "TT402"]
TEXT = f"""{FILE_SOURCE}{HEAD}window = "5 min"
fuels = [{{ preset = "natural_gas", flow = {{ tag = "FT101", unit = "Nm3/h" }} }}]
signals.o2_furnace = {{ tag = "AT301", unit = "%", basis = "wet" }}
signals.flue_temp_furnace = {{ tag = "TT401", unit = "degC" }}
signals.flue_temp_stack = {{ tag = "TT402", unit = "degC" }}
"""
HARMLESS = [TEXT, TEXT.replace(HEAD, f'{HEAD}source = "historian"\n')]
OTHER_WINDOW = TEXT.replace('window = "5 min"', 'window = "15 min"')
DEAD_TAG = [TEXT.replace(f'"{tag}"', '"DEAD"') for tag in ("FT101", "TT402")]
APRIL = START + 30 * DAY
MARGIN = 30 * MINUTE  # samples this near to an hour bear on it


plant_of = cache(plant_from)


@cache
def truth():
    table = readings(scenario(days=3, step=5 * MINUTE))
    return table, batch_ledger(TEXT, table, START, START + 3 * DAY).rolled_up()


class Source:
    """A server, or files. It holds the samples in NumPy, which makes small reads quick."""

    def __init__(self, is_file):
        self.is_file, self.samples, self.nothing = is_file, {}, SAMPLE_SCHEMA.to_frame()

    def hold(self, start, end, missing, strays):
        table = truth()[0]
        times = table["time"].to_physical().to_numpy()
        strays = np.array([to_us(time) for time in strays], np.int64)
        for tag in TAGS:
            is_held = (to_us(start) <= times) & (times <= to_us(end))
            for since, until, tags in missing:
                is_held &= (times < to_us(since)) | (times > to_us(until)) | (tag not in tags)
            held = np.append(times[is_held], strays)
            values = np.append(table[tag].to_numpy()[is_held], [table[tag][0]] * len(strays))
            self.samples[tag] = np.sort(held), values[held.argsort()]

    def read(self, tags, start, end, look_back):
        found = dict.fromkeys(tags, self.nothing)
        for tag in self.samples.keys() & found.keys():
            times, values = self.samples[tag]
            oldest, first, last = times.searchsorted([*map(to_us, (start - look_back, start, end))])
            if len(times[rows := slice(max(first - 1, oldest), last)]):
                columns = time_series("time", times[rows]), pl.Series("value", values[rows])
                found[tag] = pl.DataFrame(columns)
        return found

    def extent(self, tags):
        if not self.is_file:
            return Extent()
        times = np.concatenate([self.samples[tag][0] for tag in self.samples.keys() & set(tags)])
        if not len(times):
            raise SourceUnavailableError("no samples")
        return Extent(from_us(times.min()), from_us(times.max()))


class Killed(BaseException):
    pass


class Sequence:
    def __init__(self, seed, folder):
        self.rng, self.folder = random.Random(seed), folder
        self.source = Source(is_file=self.rng.random() < 0.5)
        self.now, self.held_from, self.text = START + DAY, START, TEXT
        self.missing, self.strays = [], []  # spans with their tags; the times of stray rows
        self.ever_missing, self.other_settings_until = [], START
        self.exact, self.known_s, self.steps = set(), 0.0, Counter()
        self.running, self.closed = ExitStack(), None

    def run(self, length=12):
        """Gives the steps taken, and the number of hours compared."""
        steps = [self.wait] * 3 + [self.lose, self.lose, self.restore, self.expire, self.stray]
        steps += [self.edit, self.backfill, self.backfill, self.kill]
        with self.running:
            self.restart()
            steps = self.rng.choices(steps, k=length)
            steps.insert(self.rng.randrange(length // 2), self.close)
            for step in [self.lose, self.wait, *steps, self.settle]:
                self.steps[step.__name__] += 1
                step()
                self.assert_nothing_is_lost()
                assert books_in(self.stored.database.folder).closings == (self.closed or {})
            self.assert_equals_batch()
            self.assert_shown_as_closed()
        return self.steps, len(self.exact)

    def some_time(self, longest):
        return self.rng.randrange(longest // MINUTE) * MINUTE

    def restart(self):
        self.running.close()
        plant = plant_of(self.text)
        self.feed, self.settings = Feed.of(plant, "f1", self.source), MadeWith.of(plant, "f1")
        self.stored = self.running.enter_context(stored_in(self.folder))
        self.stored.spans.adopt(self.settings)
        self.slot, recompute = WorkSlots().for_reader_of([]), plant.service.recompute
        turns = Turns(plant, "f1")
        self.poller = Poller(self.feed, self.stored, self.settings, recompute, self.slot, turns)

    def show(self):
        self.source.hold(self.held_from, self.now, self.missing, self.strays)

    def poll(self):
        """False if the source has no samples up to now."""
        self.show()
        if self.text not in HARMLESS:
            self.other_settings_until = self.now
        if self.text in DEAD_TAG:
            self.ever_missing.append((self.watermark() - HOUR, self.now, []))
        with self.slot.working(), suppress(SourceUnavailableError):
            list(self.poller.poll(self.now))
            self.exact |= self.hours_without(self.ever_missing)
            return True
        return False

    def watermark(self):
        head = self.stored.head()
        return head.watermark if head else START

    def hours_without(self, spans, since=START, until=START + 3 * DAY):
        hours = (START + n * HOUR for n in range(3 * 24))
        return {
            hour
            for hour in hours
            if max(since, self.held_from + MARGIN) <= hour
            and hour + HOUR <= min(until, self.now - MARGIN)
            and not any(a < hour + HOUR + MARGIN and b > hour - MARGIN for a, b, _ in spans)
        }

    def wait(self):
        if self.steps["wait"] > 1:
            self.now += self.some_time(self.rng.choice([20 * MINUTE, 3 * HOUR]))
        self.poll()

    def lose(self):
        """Samples that are late, or a file that goes missing. It is longer than max_gap."""
        start = self.now + HOUR - self.some_time(self.rng.choice([2 * HOUR, 20 * HOUR]))
        tags = self.rng.choice([TAGS, ["FT101"], ["TT402"], ["AT301"]])
        self.missing.append((start, start + 30 * MINUTE + self.some_time(5 * HOUR), tags))
        self.ever_missing.append(self.missing[-1])

    def restore(self):
        if self.missing:
            self.missing.pop(self.rng.randrange(len(self.missing)))
        self.poll()

    def expire(self):
        self.held_from = max(self.held_from, self.now - self.some_time(20 * HOUR))

    def stray(self):
        times = [EPOCH, START.replace(year=2000), START + 3 * DAY, START.replace(year=2099)]
        self.strays = self.rng.sample(times, self.rng.randrange(3))
        self.poll()

    def edit(self):
        self.text = self.rng.choice([*HARMLESS, *HARMLESS, OTHER_WINDOW, *DEAD_TAG])
        self.restart()

    def backfill(self):
        self.show()
        start = floor(self.now - self.some_time(self.now - START), HOUR)
        end = floor(start + HOUR + self.some_time(DAY), HOUR)
        if self.text not in HARMLESS:
            self.other_settings_until = max(self.other_settings_until, end + HOUR)
        if self.text in DEAD_TAG:
            self.ever_missing.append((self.watermark() - HOUR, self.now, []))
        with suppress(InputError, SourceUnavailableError):  # there is no data
            backfill(self.feed, self.stored, self.settings, (start, end), self.now, lambda _: None)
            if self.text not in DEAD_TAG:
                self.exact |= self.hours_without(self.missing, start, end)

    def kill(self):
        """In the middle of a transaction: after the windows, and before the watermark."""
        lives, write = [self.rng.randrange(2)], Rows.write_quality

        def dying(*arguments):
            lives[0] -= 1
            if lives[0] < 0:
                raise Killed
            return write(*arguments)

        with patch.object(Rows, "write_quality", dying), suppress(Killed):
            self.rng.choice([self.wait, self.backfill])()
        self.restart()

    def records(self, name):
        return SourceRecords(plant_of(self.text, self.folder), name, self.source, uses_store=True)

    def close(self):
        """First it is killed, with its row written and not yet committed."""
        self.show()
        plant = plant_of(self.text, self.folder)
        signed = signature("Ana", "", APRIL, plant.zone)
        closed = closed_now(plant, self.records, "2026-03", signed, accepts_gaps=True)

        def dying(*arguments):
            append(*arguments)
            raise Killed

        with patch.object(signing, "append", dying), suppress(Killed):
            keep_closed(self.stored.database, closed)
        self.restart()
        assert not books_in(self.stored.database.folder).closings
        keep_closed(self.stored.database, closed)
        self.signed = closed["f1", "2026-03"].statement
        self.closed = books_in(self.stored.database.folder).closings

    def assert_shown_as_closed(self):
        """What has come since is beside it, and is never less than the store holds."""
        plant = plant_of(self.text, self.folder)
        account = accounts(plant, self.records, ("2026-03",) * 2, APRIL).months[0].furnaces["f1"]
        assert account.statement == self.signed
        today = (account.restatement or account).statement
        assert (today.hours - today.unknown_hours) * 3600 >= self.known_s[0].sum() - 1
        assert account.restatement is None or account.restatement.causes

    def settle(self):
        """Polls alone fill each gap whose samples have come, under the same settings."""
        self.text = TEXT
        self.restart()
        if all(self.poll() for _ in range(len(self.ever_missing) + 1)):
            self.exact |= self.hours_without(self.missing, self.other_settings_until + HOUR)

    def assert_nothing_is_lost(self):
        if head := self.stored.head():
            assert START <= head.first <= head.watermark <= self.now
        sums, known_s = (
            self.stored.rows.read_alone("hour", START, START + 3 * DAY),
            np.zeros((3, 3 * 24)),
        )
        columns = dict(zip(sums.names, sums.values, strict=True))
        hours = ((columns["start"] - to_us(START)) // to_us(HOUR)).astype(int)
        for row, name in zip(
            known_s, ["fuel_j", "flue_temp_stack_k_s", "o2_furnace_s"], strict=True
        ):
            if name in columns:
                np.add.at(row, hours, columns["known_s"] * ~np.isnan(columns[name]))
        assert (known_s > self.known_s - 1e-6).all(), np.argwhere(known_s < self.known_s - 1e-6)
        self.known_s = known_s

    def assert_equals_batch(self):
        is_exact = pl.col("start").dt.truncate("1h").is_in(sorted(self.exact))
        ledgers = self.stored.hours(START, START + 3 * DAY), truth()[1]
        if self.exact:
            assert_same_ledger(
                *(Ledger(*(frame.filter(is_exact) for frame in each.frames())) for each in ledgers)
            )
