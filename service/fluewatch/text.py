"""Figures as people read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

UNKNOWN_MARK = "–"
LEAST_SHARE_SHOWN = 0.0005  # of the fuel: any less would be labelled 0.0 %


def figure(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return UNKNOWN_MARK if value is None else f"{value:z,.{decimals}f} {unit}".rstrip()


def percent(share: float | None, decimals: int = 1) -> str:
    return figure(None if share is None else share * 100, decimals, "%")


def percent_range(low: float | None, high: float | None) -> str:
    return f"{percent(low).removesuffix(' %')} to {percent(high)}"


def signed(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return UNKNOWN_MARK if value is None else f"{value:+z,.{decimals}f} {unit}".rstrip()


def signed_percent(share: float | None, decimals: int = 1) -> str:
    return signed(None if share is None else share * 100, decimals, "%")


def rough(value: float, unit: str = "") -> str:
    """Two digits are all that is known of a cost."""
    return figure(float(f"{value:.2g}"), int(0 < abs(value) < 9.95), unit)


def chance_text(chance: float) -> str:
    """No forecast is certain."""
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else percent(chance, 0)


def reading_text(value: float | None) -> str:
    """Six digits, or all whole digits of a counter."""
    return figure(value) if value is None or 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def printable(name: str) -> str:
    return name if name.isprintable() else repr(name)


def one_line(text: str) -> str:
    """A name or a remark must not begin a line, or a mail header, of its own."""
    return " ".join("".join(x if x.isprintable() else " " for x in text).split())


def some_of(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(names[:most]) + more


def brief(value: float | None) -> str:
    """About three digits."""
    return figure(value, sum(abs(value or 0) < limit for limit in (100, 10)))


def clock_text(iso_time: str) -> str:
    return iso_time[:16].replace("T", " ")


def period_text(start: str, end: str) -> str:
    return f"{clock_text(start)} to {clock_text(end)}"


def decimals_for(largest: float | None) -> int:
    """Enough to give the largest of a set of figures about four digits."""
    return sum(abs(largest or 0) < limit for limit in (1000, 100, 10))


def amount_text(value: float | None, unit: str = "") -> str:
    return figure(value, decimals_for(value), unit)


@dataclass(frozen=True)
class Scale:
    """A unit and decimals that show a set of figures."""

    unit: str
    factor: float
    decimals: int

    @classmethod
    def for_heat(cls, largest_gj: float | None) -> "Scale":
        return cls._fitting(largest_gj, "GJ", "MJ")

    @classmethod
    def for_mass(cls, largest_t: float | None) -> "Scale":
        return replace(
            cls._fitting(largest_t, "t", "kg"), decimals=0 if (largest_t or 1) >= 0.01 else 2
        )

    @classmethod
    def _fitting(cls, largest: float | None, unit: str, thousandth: str) -> "Scale":
        if largest and abs(largest) < 10:
            return cls(thousandth, 1e3, decimals_for(largest * 1e3))
        return cls(unit, 1.0, decimals_for(largest))

    def number(self, value: float | None) -> str:
        return figure(None if value is None else value * self.factor, self.decimals)

    def text(self, value: float | None) -> str:
        return UNKNOWN_MARK if value is None else f"{self.number(value)} {self.unit}"


def span_text(seconds: float) -> str:
    if seconds < 90:
        return figure(seconds, 0, "s")
    if seconds < 90 * 60:
        return figure(seconds / 60, 0, "min")
    if seconds < 48 * 3600:
        return figure(seconds / 3600, 1, "h")
    return figure(seconds / 86_400, 1, "days")
