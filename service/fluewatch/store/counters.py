"""Running totals that never go down, whatever is corrected or restarted."""

from collections.abc import Mapping
from datetime import datetime

from fluewatch.store.ledger import StoredLedger

_SETTLED = "counted until"


class Counters:
    """Each is a settled part, which is added to once, plus a recent part that may still change."""

    def __init__(self, stored: StoredLedger) -> None:
        self._stored = stored

    def settled_until(self) -> datetime | None:
        return self._stored.checkpoints.get(_SETTLED)

    def highest(self) -> dict[str, float]:
        rows = self._stored.database.rows(
            "SELECT name, highest FROM counters WHERE furnace = ?", [self._stored.furnace]
        )
        return dict(rows)

    def count(
        self, settling: Mapping[str, float], until: datetime, recent: Mapping[str, float]
    ) -> None:
        """`settling` sums the time from `settled_until` to `until`, and `recent` all after it."""
        with self._stored.database.transaction() as db:
            db.executemany(
                "INSERT INTO counters VALUES (?1, ?2, ?3, max(?3 + ?4, 0)) ON CONFLICT DO UPDATE"
                " SET settled = settled + ?3, highest = max(highest, settled + ?3 + ?4)",
                [
                    (self._stored.furnace, name, settling.get(name, 0.0), recent.get(name, 0.0))
                    for name in {*settling, *recent}
                ],
            )
            self._stored.checkpoints.set(_SETTLED, until)
