"""A furnace's `[pieces]`: what its table of pieces holds besides weights and temperatures."""

import re
from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from fluewatch_connectors.file import Names
from fluewatch_connectors.protocol import nearest_hint
from fluewatch_connectors.settings import (
    ForLedger,
    ForPresentation,
    PositiveDuration,
    SourceSettings,
    Table,
)

MOST_LABELS = 20
MOST_EXPORTED_LABELS = 4
MOST_EXPORTED_VALUES = 50  # of each label
# As a column that says in which furnace a piece was heated is called.
_FURNACE_WORDS = re.compile(r"furn|fce|fur\b|o[fv]en|four|horno|forno|piec\b|ugn|line|unit|炉|печ")


class PieceSettings(Table):
    source: ForLedger[str | None] = None
    """If it is given, it must be the source of `product_flow`."""
    id: ForLedger[Annotated[Names, Field(min_length=1)]]
    """The column that names a piece, or several, such as `["heat", "billet"]`."""
    charged: ForLedger[Names] = ()
    """The column with the charging time. In a file it may be two: `["Date in", "Time in"]`."""
    places: ForLedger[Annotated[int, Field(ge=1, le=5000)] | None] = None
    """With no charging time: how many pieces the furnace holds."""
    time_in_furnace: ForLedger[PositiveDuration | None] = None
    """In place of `places`: the usual time inside. Delays are added to it."""
    width: ForLedger[str | None] = None
    """The column with the hearth that each piece takes, in any unit. Default: its weight counts."""
    labels: ForLedger[Annotated[Names, Field(max_length=MOST_LABELS)]] = ()
    """The columns to group by. They are text, so `007` stays `007`."""
    order: ForPresentation[str | None] = None
    """The label for an order's statement. Default: the label `order`."""
    crew: ForPresentation[str | None] = None
    """The label of the crew on duty when a piece leaves. Default: the label `crew`."""
    product: ForPresentation[Names] = ()
    """The labels that make the product mix in the bridge."""
    export: ForPresentation[Annotated[Names, Field(max_length=MOST_EXPORTED_LABELS)]] = ()
    """The labels for Prometheus and InfluxDB. Each gets at most 50 values."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.charged or self.places or self.time_in_furnace):
            raise ValueError(
                "give charged, the column with the charging time; or else places or "
                "time_in_furnace, from which it is estimated"
            )
        if self.places and self.time_in_furnace:
            raise ValueError("give places or time_in_furnace, not both")
        if len(set(self.labels)) < len(self.labels) or not all(self.labels):
            raise ValueError("labels: list each column once, by its name")
        for key in ("order", "crew", "product", "export"):
            given = getattr(self, key) or ()
            for name in [given] if isinstance(given, str) else given:
                if name not in self.labels:
                    hint = nearest_hint(name, self.labels)
                    raise ValueError(f"{key}: {name!r} is not one of the labels; {hint}")
        return self

    def _label_called(self, word: str) -> str | None:
        return next((name for name in self.labels if name.casefold() == word), None)

    @property
    def order_label(self) -> str | None:
        return self.order or self._label_called("order")

    @property
    def crew_label(self) -> str | None:
        return self.crew or self._label_called("crew")

    @property
    def text_columns(self) -> tuple[str, ...]:
        return (*self.id, *self.charged, *self.labels)


def selecting_columns(
    source: SourceSettings, labels: Collection[str], furnace: str, others: Collection[object]
) -> list[str]:
    """The columns by which a source keeps only some of a furnace's pieces.

    A filter that keeps one furnace's rows of a common table is right. `others` are the sources
    of the other furnaces' pieces.
    """
    _, *conditions = re.split(r"(?i)\bwhere\b", getattr(source, "query", None) or "", maxsplit=1)
    condition = re.split(r"(?i)\b(?:order|group)\s+by\b", "".join(conditions))[0]
    in_query = [n for n in labels if re.search(rf"(?i)(?<!\w){re.escape(n)}(?!\w)", condition)]
    filters = getattr(source, "row_filter", None) or {}

    def tells_furnaces_apart(column: str) -> bool:
        own = {str(cell).casefold() for cell in filters[column]}
        theirs = ((getattr(other, "row_filter", None) or {}).get(column) for other in others)
        return furnace.casefold() in own or any(t and t != filters[column] for t in theirs)

    columns = [*in_query, *(column for column in filters if not tells_furnaces_apart(column))]
    return [column for column in columns if not _FURNACE_WORDS.search(column.casefold())]
