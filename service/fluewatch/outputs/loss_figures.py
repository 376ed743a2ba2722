"""What Prometheus and InfluxDB get of each leak, fouling and ingress, each with its interval."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fluewatch.diagnosis.losses.figures import Loss
from fluewatch.diagnosis.losses.sizes import ALL_LEAKS
from fluewatch.engine.clock import DAY
from fluewatch.results.losses import money_so_far

BOUNDS = ("estimate", "low", "high")


@dataclass(frozen=True)
class LossFigure:
    name: str
    unit: str
    metric: str
    meaning: str
    labels: tuple[str, ...] = ()  # besides those of every loss

    def field(self, bound: str = "estimate", days: object = None) -> str:
        """Its name in InfluxDB, such as `forecast_30d_low_ratio`."""
        parts = self.name, days and f"{days}d", bound != "estimate" and bound, self.unit
        return "_".join(str(part) for part in parts if part)


LOSS_FIGURES = (
    SIZE := LossFigure("size", "ratio", "loss_ratio", "The size in the last 24 h of firing."),
    GROWTH := LossFigure(
        "growth", "per_s", "loss_growth_per_second", "Its growth, if it is clear."
    ),
    FORECAST := LossFigure(
        "forecast", "ratio", "loss_forecast_ratio", "If no new damage comes suddenly.", ("days",)
    ),
    REACHES_LIMIT := LossFigure(
        "reaches_limit",
        "s",
        "loss_limit_timestamp_seconds",
        "When a leak that clearly grows will reach its limit.",
    ),
    FUEL := LossFigure("fuel", "w", "loss_fuel_watts", "The fuel that it wastes while firing."),
    FUEL_SO_FAR := LossFigure(
        "fuel_so_far", "j", "loss_fuel_so_far_joules", "The fuel that it has cost since it began."
    ),
    COST_SO_FAR := LossFigure(
        "cost_so_far",
        "money",
        "loss_cost_so_far",
        "The fuel that it has cost since it began, in money, with its CO2.",
        ("currency",),
    ),
)


def loss_estimates(
    loss: Loss,
) -> Iterator[tuple[LossFigure, dict[str, str], Sequence[float | None]]]:
    """Each known figure, with its further labels, and its values in the order of `BOUNDS`."""
    yield SIZE, {}, (loss.fraction, loss.low, loss.high)
    if growth := loss.growth_per_day:
        yield GROWTH, {}, [each / DAY.total_seconds() for each in growth]
    for days, size in loss.forecast.items():
        yield FORECAST, {"days": str(days)}, size
    if loss.name.kind == ALL_LEAKS.kind:
        dates = loss.reaches_limit
        yield REACHES_LIMIT, {}, [date.timestamp() if date else None for date in dates]
    if cost := loss.cost:
        yield FUEL, {}, (cost.fuel_w, cost.low_fuel_w, cost.high_fuel_w)
    if cost and loss.cost_so_far_j:
        yield FUEL_SO_FAR, {}, loss.cost_so_far_j[1]
    if money := money_so_far(loss):
        yield COST_SO_FAR, {"currency": loss.furnace.economics.currency or ""}, money
