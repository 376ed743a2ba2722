"""What the running service offers to its page, API and outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Protocol

import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.findings.finding import Finding
from fluewatch.errors import StoreError
from fluewatch.plant.model import Plant
from fluewatch.quality.faults import DataFault
from fluewatch.record.entries import Entry, Given
from fluewatch.record.follow_up import FollowUp, follow_ups
from fluewatch.record.identity import Kept, identified
from fluewatch.results.equipment import WholeBalance
from fluewatch.results.history import History
from fluewatch.results.windows import WindowFigures

# The page and the dashboards call data stale sooner than the alerts do.
SHOWN_STALE_AGE = timedelta(minutes=15)


class Problem(StrEnum):
    """A fault of the watch, not of the furnace."""

    NO_FRESH_DATA = "no_fresh_data"
    POLLS_FAIL = "polls_fail"
    TIMES_AHEAD = "times_ahead"
    STORE_DAMAGED = "store_damaged"
    HISTORY_BEGUN_ANEW = "history_begun_anew"
    PLANT_FILE_REFUSED = "plant_file_refused"
    DELIVERY_FAILS = "delivery_fails"
    LEAK_CHECK_BLIND = "leak_check_blind"

    @property
    def label(self) -> str:
        return self.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Status:
    """One furnace after its latest poll. Replaced whole, so any thread may read it."""

    first: datetime | None = None  # the stored ledger runs from here
    watermark: datetime | None = None  # to here
    known_until: datetime | None = None  # the end of the last window in which fuel was known
    is_firing: bool | None = None  # in that window
    polled: datetime | None = None  # the last poll that succeeded
    error: str | None = None  # why the latest poll failed, if it did
    is_flowing: bool = False  # it added a few minutes from a server, so the next will soon
    failed_polls: int = 0
    diagnosis: Diagnosis | None = None
    counters: Mapping[str, float] = field(default_factory=dict)  # totals that never go down
    last_hour: WholeBalance | None = None  # the hour before the watermark
    # Since when, and the windows from then on. Worked out once, for all the outputs.
    last_windows: tuple[datetime, WindowFigures] | None = field(
        default=None, compare=False, repr=False
    )
    data_faults: tuple[DataFault, ...] = ()  # those that stand at the watermark
    poll_duration_s: float | None = None  # of the latest poll
    problems: Mapping[Problem, str] = field(default_factory=dict)  # those that stand, and why
    kept: Kept = field(default_factory=Kept)
    # Of the stored history, while a start judges it again. There is no diagnosis until then.
    judged_share: float | None = None
    # Outputs keep the figures of a shift or the unfinished hour until this changes.
    turn: object = None
    long_turn: object = None  # the same for the figures of a day
    # The last `findings`, and what they came from. Copies share it: each output asks for its own.
    _identified: list[tuple[object, object, list[Finding]]] = field(
        default_factory=lambda: [(None, None, [])], compare=False, repr=False
    )

    @property
    def judging_text(self) -> str | None:
        if self.judged_share is None:
            return None
        return (
            "The stored history is being judged again, as after an upgrade or a change to the "
            f"plant file: {int(100 * self.judged_share)} % is done."
        )

    def require_judged(self) -> None:
        """Or the lack of a diagnosis would pass for a lack of data, or of findings."""
        if text := self.judging_text:
            raise StoreError(f"{text} Ask again in a moment")

    @property
    def findings(self) -> list[Finding]:
        """The diagnosis's, with their ids."""
        diagnosis, kept, found = self._identified[0]
        if not (diagnosis is self.diagnosis and kept is self.kept):
            found = identified(self.diagnosis, self.kept) if self.diagnosis else []
            self._identified[0] = self.diagnosis, self.kept, found
        return found

    def windows_from(self, start: datetime) -> WindowFigures | None:
        """The last windows, if they reach back so far."""
        return self.last_windows[1] if self.last_windows and self.last_windows[0] <= start else None

    def standing(self, now: datetime) -> list[tuple[Finding, FollowUp]]:
        """The findings that have not ended, with what people have entered about them."""
        findings = [each for each in self.findings if each.until is None]
        return [*zip(findings, follow_ups(findings, Kept(self.kept.entries), now), strict=False)]


class Monitor(Protocol):
    @property
    def plant(self) -> Plant: ...

    def status(self, furnace: str) -> Status: ...

    def record(self, furnace: str, given: Given) -> Entry:
        """Add an entry. Raises `InputError` if it does not fit the furnace."""

    def history(
        self,
        furnace: str,
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        cuts: Sequence[datetime] = (),
        keep_windows: bool = False,
    ) -> History:
        """Stored history, by default all of it. Raises `InputError` if the period holds none.

        The period is widened to whole windows. Rows are hours that also break at `cuts`.
        """

    def state_rows(self, furnace: str, start: datetime, end: datetime) -> pl.DataFrame:
        """Of stored windows, for much less than their `history` costs."""
