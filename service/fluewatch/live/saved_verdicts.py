"""Each hour's verdict on disk, a month to a file, so that a restart need not judge years again.

A file's name is a digest of all that its verdicts rest on: the program, the settings, the spot
measurements and the stored ledger up to its end. If any of them differs, the file is not found.
So the files may be deleted, lost or damaged at any time; that only costs time.
"""

import hashlib
import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

import fluewatch
from fluewatch.diagnosis.columns import between
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.tracking.spots import Spot
from fluewatch.engine.clock import DAY, floor
from fluewatch.plant.fingerprint import fingerprint_of
from fluewatch.store.ledger import Head, StoredLedger
from fluewatch.store.spans import Span, clipped

FOLDER = "verdicts"
_MONTH = 30 * DAY
_REACH = DAY  # a spot measurement counts for some hours before those that it is compared with
_PARTS = ("verdicts", "fuel", "wear")


@cache
def _program() -> str:
    """Of the code itself, since a checkout changes with no new version number."""
    digest = hashlib.sha256(f"{np.__version__} {pl.__version__}".encode())
    for path in sorted(Path(fluewatch.__file__).parent.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.hexdigest()


class SavedVerdicts:
    def __init__(self, stored: StoredLedger, settings: str) -> None:
        """`settings` is the `diagnosis_fingerprint`."""
        self._stored, self.origin = stored, _program() + settings
        self._folder = stored.database.folder / FOLDER / fingerprint_of(stored.furnace)
        self._saved: list[tuple[datetime, str]] = []  # each month's end, and its file

    def load(
        self, head: Head, spots: Sequence[Spot], left_out: Sequence[Span]
    ) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, datetime] | None:
        """The verdicts, `fuel_rows` and wear's rows of the first months, and where these end."""
        self._saved, months = [], []
        for end, name in self._further_months(head, spots, left_out):
            try:
                with zipfile.ZipFile(self._folder / name) as file:
                    months.append([pl.read_ipc(file.read(f"{name}.{part}")) for part in _PARTS])
            except Exception:  # a damaged archive raises many kinds
                break
            self._saved.append((end, name))
        if not months:
            return None
        verdicts, fuel, wear = (
            pl.concat(each, how="diagonal", rechunk=True) for each in zip(*months, strict=True)
        )
        return verdicts, fuel, wear, self._saved[-1][0]

    def save(self, diagnosis: Diagnosis, head: Head, left_out: Sequence[Span]) -> None:
        """The months that are new or changed. The diagnosis is that of `head`."""
        if head.changed_from:
            self._saved = [each for each in self._saved if each[0] + _REACH <= head.changed_from]
        rows = self._stored.rows
        if rows.damage_met("hour"):  # a restart must meet it again
            return
        due = list(self._further_months(head, diagnosis.spots, left_out))
        if not due or rows.find_damage("hour", due[0][0] - _MONTH, due[-1][0] + _REACH):
            return
        if self._stored.head() != head:  # a backfill has gone on meanwhile
            return
        self._saved += due
        with suppress(OSError):  # polls meet a full disk too, and report it
            self._folder.mkdir(parents=True, exist_ok=True)
            names = {name for _, name in self._saved}
            for path in [path for path in self._folder.iterdir() if path.name not in names]:
                path.unlink()
            for end, name in due:
                frames = diagnosis.hours, diagnosis.excess.hours, diagnosis.wear.record.rows
                self._write(name, [between(frame, end - _MONTH, end) for frame in frames])

    def _write(self, name: str, frames: Sequence[pl.DataFrame]) -> None:
        """The archive's checksums show a file that is damaged, or was not written whole."""
        try:
            with zipfile.ZipFile(self._folder / name, "w") as file:
                for part, frame in zip(_PARTS, frames, strict=True):
                    frame.rechunk().write_ipc(content := io.BytesIO())
                    file.writestr(f"{name}.{part}", content.getvalue())
        except OSError:
            (self._folder / name).unlink(missing_ok=True)
            raise

    def _further_months(
        self, head: Head, spots: Sequence[Spot], left_out: Sequence[Span]
    ) -> Iterator[tuple[datetime, str]]:
        """After those that are saved, as far as polls have left them behind."""
        start, name = self._saved[-1] if self._saved else (floor(head.first, _MONTH), self.origin)
        while (until := start + _MONTH + _REACH) + DAY <= head.watermark:
            counted = [replace(s, end=min(s.end, until)) for s in spots if s.start < until]
            ledger = self._stored.rows.digest_of_sums(start, until)
            grounds = name, start, ledger, counted, clipped(left_out, start, until)
            start, name = start + _MONTH, hashlib.sha256(repr(grounds).encode()).hexdigest()
            yield start, name
