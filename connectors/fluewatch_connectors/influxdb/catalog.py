"""The names that a database holds: measurements, fields and their types, tag keys and values."""

from contextlib import suppress

from fluewatch_connectors.influxdb import Settings
from fluewatch_connectors.influxdb.influxql import (
    Query,
    origin_of,
    quoted_name,
    wanted_tags,
    where_all,
)
from fluewatch_connectors.protocol import SourceError, nearest_hint, unknown_tag
from fluewatch_connectors.server.http import JsonClient

_ALL_NAMES = 10_000_000


class Catalog:
    def __init__(self, settings: Settings, client: JsonClient, query: Query) -> None:
        self._settings, self._place = settings, settings.url
        self._client, self._query = client, query
        self._checked: set[str] = set()

    def tags(self) -> list[str]:
        settings = self._settings
        if settings.measurement is None:
            return sorted(self._names("SHOW MEASUREMENTS"))
        self.check_names(settings.measurement)
        origin = origin_of(settings.measurement)
        if settings.tag_key is None:
            return sorted(self._names(f"SHOW FIELD KEYS {origin}") - {settings.quality_field})
        statement = f"SHOW TAG VALUES {origin} WITH KEY = {quoted_name(settings.tag_key)}"
        return sorted(self._names_ever(statement, wanted_tags(settings), column="value"))

    def field_types(self, measurement: str) -> dict[str, list[str]]:
        """Before version 3, a field may have another type in each shard."""
        types: dict[str, list[str]] = {}
        statement = f"SHOW FIELD KEYS {origin_of(measurement)}"
        for field, kind in sorted(self._rows(statement, "fieldKey", "fieldType")):
            types.setdefault(field, []).append(kind)
        return types

    def check_names(self, measurement: str) -> None:
        """InfluxDB answers a misspelt measurement, field or key with no rows and no error."""
        if measurement in self._checked:
            return
        settings, origin = self._settings, origin_of(measurement)
        fields = self._names(f"SHOW FIELD KEYS {origin}")
        if not fields:
            raise self._missing(measurement)
        keys = self._names_ever(f"SHOW TAG KEYS {origin}", [])
        for kind, name, offered in (
            ("field", None if settings.is_wide else settings.field, fields),
            ("field", settings.quality_field, fields | keys),
            *(("tag key", key, keys) for key in (settings.tag_key, *settings.where)),
        ):
            if name is not None and name not in offered:
                raise SourceError(
                    f"{self._place}: measurement {measurement!r} has no {kind} {name!r}; "
                    + nearest_hint(name, offered)
                )
        for key, value in settings.where.items():
            statement = f"SHOW TAG VALUES {origin} WITH KEY = {quoted_name(key)}"
            if value not in (values := self._names_ever(statement, [], column="value")):
                raise SourceError(
                    f"{self._place}: measurement {measurement!r} has nothing where {key} is "
                    f"{value!r}; {nearest_hint(value, values)}"
                )
        self._checked.add(measurement)

    def _names_ever(self, statement: str, filters: list[str], column: str = "") -> set[str]:
        """InfluxDB 3 lists only recent names unless given a time, and may refuse all time."""
        names = self._names(statement + where_all(filters), column)
        with suppress(SourceError):
            names |= self._names(statement + where_all([*filters, "time > 0"]), column)
        return names

    def _missing(self, measurement: str) -> SourceError:
        settings, offered = self._settings, self._names("SHOW MEASUREMENTS")
        if measurement in offered:
            policy, known = settings.retention_policy, ""
            with suppress(SourceError):  # a user who may only read is not always shown them
                policies = self._names("SHOW RETENTION POLICIES") - {policy}
                known = f" ({', '.join(map(repr, sorted(policies)))})" if policies else ""
            return SourceError(
                f"{self._place}: measurement {measurement!r} has no data in "
                + (f"the retention policy {policy!r}" if policy else "the default retention policy")
                + f"; set retention_policy to the one that holds it{known}"
            )
        if settings.measurement is None:
            return unknown_tag(self._place, measurement, offered)
        return SourceError(
            f"{self._place}: database {settings.database!r} has no measurement "
            f"{measurement!r}; {nearest_hint(measurement, offered)}"
        )

    def _names(self, statement: str, column: str = "") -> set[str]:
        return {name for (name,) in self._rows(statement, column)}

    def _rows(self, statement: str, *columns: str) -> set[tuple[str, ...]]:
        """A column with no name is the first."""
        rows: set[tuple[str, ...]] = set()
        table, offset = self._query(statement), 0
        while table.rows:
            with self._client.expecting_shape():
                places = [table.columns.index(column) if column else 0 for column in columns]
                fresh = {tuple(str(row[at]) for at in places) for row in table.rows} - rows
            rows |= fresh
            if not (table.is_partial and fresh):
                break
            offset += len(table.rows)
            table = self._query(f"{statement} LIMIT {_ALL_NAMES} OFFSET {offset}")
        return rows
