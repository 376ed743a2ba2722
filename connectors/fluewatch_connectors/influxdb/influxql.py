"""Writing InfluxQL, and reading the replies of the `/query` route."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import chain
from typing import Any

from fluewatch_connectors.influxdb import Settings
from fluewatch_connectors.protocol import SourceError, SourceUnavailableError
from fluewatch_connectors.server.faults import TooLargeError
from fluewatch_connectors.server.http import JsonClient
from fluewatch_connectors.server.samples import EPOCH, MICROSECOND

_PASSING = re.compile(r"timeout|max-concurrent|interrupted|engine is closed|shutdown", re.I)
# InfluxDB 3 limits the files that a query opens; 1.x may limit its points.
TOO_LARGE = re.compile(r"exceed.*file limit|parquet files.*exceed|max-select-point", re.I)


def _quoted(text: str, mark: str) -> str:
    """Not every version takes bound parameters, and none takes them for every name."""
    escaped = text.replace("\\", "\\\\").replace(mark, f"\\{mark}").replace("\n", "\\n")
    return f"{mark}{escaped}{mark}"


quoted_name = partial(_quoted, mark='"')
quoted_text = partial(_quoted, mark="'")


def origin_of(measurement: str) -> str:
    return f"FROM {quoted_name(measurement)}"


def where_all(filters: Sequence[str]) -> str:
    return f" WHERE {' AND '.join(filters)}" if filters else ""


def one_of(name: str, values: Iterable[str]) -> str:
    return f"({' OR '.join(f'{name} = {quoted_text(value)}' for value in values)})"


def wanted_tags(settings: Settings) -> list[str]:
    return [f"{quoted_name(key)} = {quoted_text(value)}" for key, value in settings.where.items()]


def time_between(start: datetime, end: datetime) -> list[str]:
    first, last = ((time - EPOCH) // MICROSECOND * 1000 for time in (start, end))
    return [f"time >= {first}", f"time < {last}"]


@dataclass(frozen=True)
class Table:
    columns: list[str]
    rows: list[list[Any]]
    is_partial: bool
    groups: list[dict[str, str]]  # the tags of each series, for a statement with GROUP BY

    def split(self, column: str, values: Iterable[str]) -> dict[str, "Table"]:
        """The rows that have each of these values."""
        parts = {value: Table(self.columns, [], self.is_partial, []) for value in values}
        at = self.columns.index(column) if self.rows else 0
        for row in self.rows:
            parts[row[at]].rows.append(row)
        return parts


Query = Callable[[str], Table]


def tables_of(client: JsonClient, settings: Settings, statements: Sequence[str]) -> list[Table]:
    """One attempt. A server that cuts its reply answers only the first few, but always one."""
    parameters = {"db": settings.database, "q": ";".join(statements), "epoch": "ns"}
    if settings.retention_policy:
        parameters["rp"] = settings.retention_policy
    document = client.get("query", parameters)
    with client.expecting_shape():
        first, *others = [document] if "error" in document else document["results"] or [{}]
        tables = [_table(client, settings, first)]
        for number, result in enumerate(others[: len(statements) - 1], 1):
            if result.get("statement_id") != number or tables[-1].is_partial:
                break
            tables.append(_table(client, settings, result))
        # The last one of a reply that was cut may have lost its rows with no sign of it.
        return tables if len(tables) == len(statements) else tables[:-1] or tables


def _table(client: JsonClient, settings: Settings, result: dict[str, Any]) -> Table:
    # 1.x sends a statement's error with HTTP 200.
    if error := result.get("error"):
        message = f"{settings.url}: {client.quoted(error)}"
        if TOO_LARGE.search(error):
            raise TooLargeError(message)
        raise (SourceUnavailableError if _PASSING.search(error) else SourceError)(message)
    series = result.get("series") or []
    return Table(
        series[0]["columns"] if series else [],
        list(chain.from_iterable(part.get("values") or [] for part in series)),
        any(part.get("partial") for part in (result, *series)),
        [dict(part["tags"]) for part in series if "tags" in part],
    )
