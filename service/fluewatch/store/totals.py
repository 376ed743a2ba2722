"""How much the store knows of a span: what an operator compares before and after a change."""

from dataclasses import dataclass
from datetime import datetime

from fluewatch.engine.clock import DAY, HOUR, ceil, floor
from fluewatch.store.ledger import StoredLedger

_READ_AT_ONCE = 366 * DAY


@dataclass(frozen=True)
class Totals:
    known_s: float = 0.0
    fuel_j: float = 0.0

    @classmethod
    def of(cls, stored: StoredLedger, start: datetime, end: datetime) -> "Totals":
        """Of the hours that the span touches."""
        totals, start, end = cls(), floor(start, HOUR), ceil(end, HOUR)
        while start < end:
            rows = stored.hourly_rows(start, stop := min(start + _READ_AT_ONCE, end))
            fuel_j = rows["fuel_j"].sum() if "fuel_j" in rows.columns else 0.0
            totals, start = totals + cls(float(rows["known_s"].sum()), float(fuel_j)), stop
        return totals

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(self.known_s + other.known_s, self.fuel_j + other.fuel_j)

    def __sub__(self, other: "Totals") -> "Totals":
        return Totals(self.known_s - other.known_s, self.fuel_j - other.fuel_j)
