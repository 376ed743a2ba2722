"""One seeded sequence of what befalls a mill's counter, pieces, plant file and record.

Each entry must stay with the fault that was seen. At the end, the service must equal `analyze`.
"""

import random
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import cache

import polars as pl

from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.record.entries import parse_given
from fluewatch.record.follow_up import follow_ups
from fluewatch.results.analysis import read_history
from fluewatch.simulator.instruments import pieces, record, samples_by_tag
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Planted
from fluewatch_connectors import Extent
from fluewatch_connectors.memory import MemorySource
from tests.support.plants import START, plant_from, scenario
from tests.support.service import (
    MINUTE,
    assert_same_ledger,
    assert_states_are_those_stored,
    backfill_in,
    poll,
    service_of,
)

STEP, TIME, COUNTER = 10 * MINUTE, pl.col("time"), pl.col("FQ100")
RUN = scenario(7, layout="zones", step=STEP, faults=(Planted("leak", 0.2, 1.5 * DAY),))
TEXT = furnace_table(RUN, healthy=1.25 * DAY).replace(
    "[furnaces.f1]\n", '[furnaces.f1]\nwindow = "10 min"\n'
)
ZONE = plant_from(TEXT).furnaces["f1"].zones[1]


@cache
def truth():
    process = simulate_process(RUN)
    return record(RUN, process).with_columns(SPARE=ZONE.air_flow.tag), pieces(RUN, process)


class Server(MemorySource):
    def __init__(self):
        pass

    def hold(self, table, rows):
        super().__init__(samples_by_tag(table, rows), "test")

    def extent(self, tags):
        return Extent()


class ServiceSequence:
    def __init__(self, seed, folder):
        self.rng, self.folder, self.source = random.Random(seed), folder, Server()
        self.table, self.pieces = truth()
        self.now, self.withheld = START + 2.5 * DAY, []
        self.names, self.is_declared, self.changes = [ZONE.name], True, {}
        self.entries, self.steps, self.running = {}, Counter(), ExitStack()

    def run(self, length=8):
        """Gives the steps taken, and the number of hours compared."""
        steps = [self.wait, self.spoil_counter, self.spoil_counter, self.delay_piece]
        steps += [self.correct_piece, self.rename, self.date_a_change, self.enter, self.backfill]
        with self.running:
            self.restart()
            for step in [self.wait, self.enter, *self.rng.choices(steps, k=length), self.settle]:
                self.steps[step.__name__] += 1
                step()
                self.assert_entries_stay()
                assert_states_are_those_stored(self.service, self.now - 2 * DAY, self.now)
            self.assert_equals_analyze()
        return self.steps, (self.now - START) // HOUR

    @property
    def text(self):
        *old, name = self.names
        formerly = f"\nformerly = {old}" if old and self.is_declared else ""
        changes = "".join(
            f"\n[[furnaces.f1.changes]]\nfrom = {date.isoformat()}\n"
            f'zones.{name}.air_flow.tag = "{tag}"\n'
            for date, tag in sorted(self.changes.items())
        )
        return TEXT.replace(f'name = "{ZONE.name}"', f'name = "{name}"{formerly}') + changes

    def some_time(self, longest):
        return self.rng.randrange(longest // STEP) * STEP

    def restart(self):
        self.running.close()
        self.service = self.running.enter_context(service_of(self.text, self.source, self.folder))

    def poll(self):
        rows = self.pieces.filter(self.now >= TIME)
        rows = rows.filter(~TIME.is_in(self.withheld)) if self.withheld else rows
        self.source.hold(self.table.filter(self.now >= TIME), rows)
        poll(self.service, self.now)

    def wait(self):
        self.now += STEP + self.some_time(self.rng.choice([HOUR, 8 * HOUR]))
        self.poll()

    def spoil_counter(self):
        start = self.now + STEP
        at_start = self.table.filter(start == TIME)["FQ100"][0]
        for_a_while = TIME.is_between(
            start, start + self.some_time(self.rng.choice([HOUR, DAY / 4]))
        )
        when, reading = self.rng.choice(
            [
                (for_a_while, pl.lit(0.0)),
                (for_a_while, pl.lit(-9999.0)),
                (for_a_while, pl.lit(at_start)),  # it freezes, and catches up
                (for_a_while, COUNTER + 400_000),
                (start <= TIME, COUNTER + 700_000),  # a new meter
                (start <= TIME, (COUNTER - at_start + 300).abs()),  # a reset
            ]
        )
        spoilt = pl.when(when).then(reading).otherwise(COUNTER)
        self.table = self.table.with_columns(FQ100=spoilt)
        self.wait()

    def some_piece(self):
        times = self.pieces.filter(TIME.is_between(self.now - DAY, self.now - HOUR))["time"]
        return self.rng.choice(times.to_list())

    def delay_piece(self):
        self.withheld = [self.some_piece()]
        self.poll()

    def correct_piece(self):
        moved = pl.when(self.some_piece() == TIME).then(TIME + 31.1 * MINUTE).otherwise(TIME)
        self.pieces = self.pieces.with_columns(time=moved).sort("time")
        self.poll()

    def rename(self):
        self.names.append(f"zone{len(self.names)}")
        self.is_declared = bool(self.changes) or self.rng.random() < 0.7
        self.restart()
        self.poll()

    def date_a_change(self):
        self.changes[self.now + STEP] = self.rng.choice(["SPARE", ZONE.air_flow.tag])
        self.restart()
        self.wait()

    def enter(self):
        for finding in self.service.status("f1").findings:
            if not finding.until:
                fields = {"kind": "acknowledgement", "finding": finding.key, "name": "A. Person"}
                entry = self.service.record("f1", parse_given(fields, self.service.plant.zone))
                self.entries[entry.number] = finding

    def backfill(self):
        start = floor(self.now - HOUR - self.some_time(2 * DAY), HOUR)
        backfill_in(self.folder, self.text, self.source, start, None, self.now)
        self.poll()

    def settle(self):
        self.withheld = []
        self.wait()

    def assert_entries_stay(self):
        status, found = self.service.status("f1"), set()
        for followed in follow_ups(status.findings, status.kept, datetime.now(UTC)):
            for entry in followed.entries:
                seen, finding = self.entries[entry.number], followed.finding
                assert followed.id == seen.key
                assert not finding or set(finding.causes) & set(seen.causes), (seen, finding)
                # The planted leak is never mended, so nothing may withdraw it.
                assert finding or seen.causes[0] != "recuperator_leak", seen
                found.add(entry.number)
        assert found == self.entries.keys()

    def assert_equals_analyze(self):
        live = self.service.history("f1", keep_windows=True)
        period = live.start, live.end
        batch = read_history(plant_from(self.text), "f1", self.source, *period, keep_windows=True)
        assert_same_ledger(live.ledger, batch.ledger)
        ours, theirs = (
            [(each.causes, each.where, each.since, each.until) for each in history.findings]
            for history in (live, batch)
        )
        assert ours == theirs
