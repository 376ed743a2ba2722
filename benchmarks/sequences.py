"""Seeded faults against the store and the service.

`python -m benchmarks.sequences [COUNT [FIRST [SERVICE_COUNT]]]`
"""

import logging
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.tables import header, row
from tests.support.minute_sequences import MinuteSequence
from tests.support.sequences import Sequence
from tests.support.service_sequences import ServiceSequence


def main(count: int = 1000, first: int = 0, service_count: int | None = None) -> None:
    logging.disable()
    header("Against", "Sequences", "Steps", "Backfills", "Kills", "Hours compared", "Failed")
    failed = _run("The store", Sequence, range(first, first + count))
    service_count = count if service_count is None else service_count
    failed += _run("The service", ServiceSequence, range(first, first + service_count))
    failed += _run("Its minutes", MinuteSequence, range(first, first + service_count))
    sys.exit(bool(failed))


def _run(name: str, kind: type[Sequence | ServiceSequence | MinuteSequence], seeds: range) -> int:
    steps, hours, failed = Counter[str](), 0, 0
    for seed in seeds:
        with TemporaryDirectory() as folder:
            try:
                taken, compared = kind(seed, Path(folder)).run()
                steps, hours = steps + taken, hours + compared
            except AssertionError as error:
                print(f"{name}, seed {seed}: {str(error)[:300]}", flush=True)
                failed += 1
    row(name, len(seeds), steps.total(), steps["backfill"], steps["kill"], hours, failed)
    return failed


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
