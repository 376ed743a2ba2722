"""Figures as people read them."""

UNKNOWN_MARK = "–"
LEAST_SHARE_SHOWN = 0.0005  # of the fuel: any less would be labelled 0.0 %


def figure(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return UNKNOWN_MARK if value is None else f"{value:z,.{decimals}f} {unit}".rstrip()


def percent(share: float | None, decimals: int = 1) -> str:
    return figure(None if share is None else share * 100, decimals, "%")


def clock_text(iso_time: str) -> str:
    return iso_time[:16].replace("T", " ")


def decimals_for(largest: float | None) -> int:
    """Enough to give the largest of a set of figures about four digits."""
    return sum(abs(largest or 0) < limit for limit in (1000, 100, 10))


def span_text(seconds: float) -> str:
    if seconds < 90:
        return figure(seconds, 0, "s")
    if seconds < 90 * 60:
        return figure(seconds / 60, 0, "min")
    if seconds < 48 * 3600:
        return figure(seconds / 3600, 1, "h")
    return figure(seconds / 86_400, 1, "days")
