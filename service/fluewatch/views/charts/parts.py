"""What several charts are made of: times, values, shading and the line of a limit."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from fluewatch.result import Json
from fluewatch.views.charts import theme

_CLOCK = "%Y-%m-%d %H:%M:%S"


def plant_clock(times: pl.Series, zone: ZoneInfo) -> list[str]:
    """Plotly knows no time zones, so it is given the plant's clock."""
    return times.dt.convert_time_zone(zone.key).dt.strftime(_CLOCK).to_list()


def plant_time(time: datetime, zone: ZoneInfo) -> str:
    return f"{time.astimezone(zone):{_CLOCK}}"


def rounded(values: Iterable[float | None], scale: float = 1.0) -> list[float | None]:
    return [None if value is None else float(f"{value * scale:.5g}") for value in values]


def shading(since: datetime, until: datetime, zone: ZoneInfo) -> Json:
    """Behind the time of a finding."""
    x0, x1 = plant_time(since, zone), plant_time(until, zone)
    span = {"type": "rect", "x0": x0, "x1": x1, "yref": "paper", "y0": 0, "y1": 1}
    return span | {"fillcolor": theme.GREY, "opacity": 0.16, "line": {"width": 0}, "layer": "below"}


def dashed_level(y: float, colour: str) -> Json:
    """Across the whole chart, for a limit."""
    line = {"color": colour, "width": 1, "dash": "dash"}
    return {"type": "line", "line": line, "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
