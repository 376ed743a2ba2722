"""Seeded faults against the store: `python -m benchmarks.sequences [COUNT [FIRST]]`."""

import logging
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.tables import header, row
from tests.support.sequences import Sequence


def main(count: int = 1000, first: int = 0) -> None:
    logging.disable()
    steps, hours, failed = Counter[str](), 0, []
    for seed in range(first, first + count):
        with TemporaryDirectory() as folder:
            try:
                taken, compared = Sequence(seed, Path(folder)).run()
                steps, hours = steps + taken, hours + compared
            except AssertionError as error:
                print(f"seed {seed}: {str(error)[:300]}", flush=True)
                failed.append(seed)
    header("Sequences", "Steps", "Backfills", "Kills", "Hours compared with a batch run", "Failed")
    row(count, steps.total(), steps["backfill"], steps["kill"], hours, len(failed))
    sys.exit(bool(failed))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
