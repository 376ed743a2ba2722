"""Samples from a table or a query, wide or long."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl
import sqlalchemy as sa

from fluewatch_connectors.protocol import SourceError, nearest_hint, unknown_tag
from fluewatch_connectors.rows import RowColumns, rows_between
from fluewatch_connectors.server.faults import Result
from fluewatch_connectors.server.samples import NO_SAMPLES, floats, numbers
from fluewatch_connectors.server.source import ServerSource
from fluewatch_connectors.sql import PARTITION, Settings
from fluewatch_connectors.sql.database import Database
from fluewatch_connectors.sql.times import TimeColumn

_ROWS_AT_ONCE = 20_000
_Rows = sa.CursorResult[Any]


def _first_column(rows: _Rows) -> list[str]:
    """CHAR columns are padded, and the padding is no part of a name."""
    return [str(row[0]).rstrip(" ") for row in rows if row[0] is not None]


def _text(cell: object) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    is_whole = isinstance(cell, float | Decimal) and math.isfinite(cell) and cell == int(cell)
    return f"{cell:.0f}" if is_whole else str(cell)


def _bound(name: str) -> sa.BindParameter[Any]:
    """Untyped, so that the database reads the value as the type of its column."""
    return sa.bindparam(name, type_=sa.types.NullType())


def _settled(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Rows have no order, so of two values at one time neither can be said to be the later."""
    samples = pl.concat([NO_SAMPLES, *parts]).drop_nulls("time").unique().sort("time")
    value = pl.when(pl.col("time").is_unique()).then("value")
    return samples.with_columns(value).unique("time", maintain_order=True)


class SqlSource(ServerSource):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._database = settings, Database(settings)
        super().__init__(settings, self._database.place)
        self._times = TimeColumn(settings, self._place, is_text=self._database.is_sqlite)
        self._filters_by_text = self._times.is_text and not settings.time_unit
        self._table_columns: list[str] = []
        self._last_select: tuple[object, sa.Executable] | None = None
        self._last_rows: tuple[object, pl.DataFrame] | None = None

    def tags(self) -> list[str]:
        settings = self._settings
        if settings.tags_query:
            return sorted(set(self._run(sa.text(settings.tags_query), {}, _first_column)))
        if settings.tag_column:
            names = sa.select(self._column(settings.tag_column)).select_from(self._table())
            return sorted(set(self._run(names.distinct(), {}, _first_column)))
        if settings.query:
            bounds = self._times.bounds(now := datetime.now(UTC), now)
            columns = self._run(sa.text(settings.query), bounds, lambda rows: list(rows.keys()))
        else:
            columns = self._columns(afresh=True)
        return sorted(self._tag_columns(columns))

    def _between(
        self, tags: Sequence[str], start: datetime, end: datetime
    ) -> dict[str, pl.DataFrame]:
        bounds = self._times.bounds(start, end)
        parts: dict[str, list[pl.DataFrame]] = {tag: [] for tag in tags}
        for statement in self._statements(tags, start, end):
            if self._settings.is_long:
                for tag in tags:
                    take = partial(self._samples, [tag])
                    parts[tag] += self._run(statement, {**bounds, "tag": tag}, take)[tag]
            else:
                parts = self._run(statement, bounds, partial(self._samples, tags))
        # A row before the start may be one that the historian made up for the query's own bound.
        within = pl.col("time").is_between(start, end, closed="left")
        return {tag: _settled(parts[tag]).filter(within) for tag in tags}

    def rows(self, columns: RowColumns, start: datetime, end: datetime) -> pl.DataFrame:
        if self._settings.is_long or len(columns.since) > 1:
            raise SourceError(
                f"{self._place}: a table of pieces has a row for each piece, with each time in one "
                "column; make it so in a query"
            )
        names = [*columns.numbers, *columns.texts, *columns.since]
        (statement,) = self._statements(names, start, end)
        found = self._run(statement, self._times.bounds(start, end), partial(self._rows, columns))
        return rows_between(found, start, end)

    def _rows(self, columns: RowColumns, result: _Rows) -> pl.DataFrame:
        """Until the next piece leaves, each poll gets the same rows."""
        fetched, last = (columns, list(result.keys()), result.fetchall()), self._last_rows
        if not last or last[0] != fetched:
            self._last_rows = last = fetched, self._frame(*fetched)
        return last[1]

    def _frame(self, columns: RowColumns, names: list[str], rows: Sequence[Any]) -> pl.DataFrame:
        settings = self._settings

        def cells(name: str) -> list[Any]:
            at = names.index(self._among(name, names))
            return [row[at] for row in rows]

        def values(name: str) -> pl.Series:
            given = good = cells(name)
            if settings.quality_column and settings.good_quality:
                codes = cells(settings.quality_column)
                good = self._only_good(name, given, codes, settings.good_quality)
            if None not in given:
                return pl.Series(floats(good))
            is_empty = pl.Series([cell is None for cell in given], dtype=pl.Boolean)
            return pl.Series(floats(good)).set(is_empty, None)

        return columns.frame(
            [self._times.of_rows(cells(n), n) for n in (settings.time_column, *columns.since)],
            {name: values(name) for name in columns.numbers},
            {
                name: pl.Series([*map(_text, cells(name))], dtype=pl.String)
                for name in columns.texts
            },
        )

    def _disconnect(self) -> None:
        self._database.close()

    def _run(
        self,
        statement: sa.Executable,
        parameters: Mapping[str, object],
        take: Callable[[_Rows], Result],
    ) -> Result:
        return self._retrying(lambda: self._database.run(statement, parameters, take))

    def _statements(
        self, tags: Sequence[str], start: datetime, end: datetime
    ) -> list[sa.Executable]:
        query, partitions_query = self._settings.query, self._settings.partitions_query
        if query is None:
            # Each poll asks for the same, with other bounds.
            key = *tags, *self._columns(), self._filters_by_text and (start, end)
            if not (last := self._last_select) or last[0] != key:
                self._last_select = last = key, self._select(tags, start, end)
            return [last[1]]
        if partitions_query is None:
            return [sa.text(query)]
        names = self._run(sa.text(partitions_query), self._times.bounds(start, end), _first_column)
        quoted = (self._database.quote(name).replace(":", "\\:") for name in sorted(set(names)))
        return [sa.text(query.replace(PARTITION, name)) for name in quoted]

    def _select(self, tags: Sequence[str], start: datetime, end: datetime) -> sa.Executable:
        settings, time = self._settings, self._column(self._settings.time_column)
        names = [settings.time_column, settings.quality_column]
        filters = [time >= _bound("start"), time < _bound("end")]
        if settings.tag_column:
            names.append(settings.value_column)
            filters.append(self._column(settings.tag_column) == _bound("tag"))
        else:
            columns = self._columns(afresh=not set(tags) <= set(self._table_columns))
            names += (self._tag_column(tag, columns) for tag in tags)
        if self._filters_by_text:
            first, last = self._times.clock_bounds(start - timedelta(seconds=1), end)
            # A time that SQLite cannot read is let through, to be read or refused by us.
            day = sa.func.julianday
            near = day(time).between(day(first.isoformat()), day(last.isoformat()))
            filters.append(near | day(time).is_(None))
        wanted = dict.fromkeys(self._among(name, self._columns()) for name in names if name)
        return sa.select(*map(self._column, wanted)).select_from(self._table()).where(*filters)

    def _table(self) -> sa.TableClause:
        schema, _, name = (self._settings.table or "").rpartition(".")
        return sa.table(name, schema=schema or None)

    def _column(self, name: str) -> sa.ColumnClause[Any]:
        return sa.column(sa.quoted_name(self._among(name, self._columns()), quote=True))

    def _columns(self, afresh: bool = False) -> list[str]:
        """One row also shows a wrong time_unit or timezone, with which no query finds anything."""

        def take(rows: _Rows) -> list[str]:
            columns = list(rows.keys())
            at = columns.index(self._among(self._settings.time_column, columns))
            self._times.candidates([row[at] for row in rows if row[at] is not None])
            return columns

        if afresh or not self._table_columns:
            one_row = sa.select(sa.text("*")).select_from(self._table()).limit(1)
            self._table_columns = self._run(one_row, {}, take)
        return self._table_columns

    def _among(self, name: str, columns: Sequence[str]) -> str:
        """Databases fold the case of names, each in its own way."""
        alike = [column for column in columns if column.casefold() == name.casefold()]
        if name in columns or len(alike) == 1:
            return name if name in columns else alike[0]
        raise SourceError(
            f"{self._place}: {self._settings.table or 'the query'} has no column {name!r}; "
            + nearest_hint(name, columns)
        )

    def _tag_columns(self, columns: Sequence[str]) -> list[str]:
        others = (self._settings.time_column, self._settings.quality_column)
        taken = {self._among(name, columns) for name in others if name}
        return [column for column in columns if column not in taken]

    def _tag_column(self, tag: str, columns: Sequence[str]) -> str:
        offered = self._tag_columns(columns)
        alike = [column for column in offered if column.casefold() == tag.casefold()]
        if tag not in offered and len(alike) != 1:
            raise unknown_tag(self._place, tag, offered)
        return tag if tag in offered else alike[0]

    def _confirm(self, silent: Sequence[str]) -> None:
        """A wide table's columns were checked as they were read."""
        if name := self._settings.tag_column:
            # Listing all names may take longer than the timeout; finding one does not.
            column = self._column(name)
            one_row = sa.select(column).select_from(self._table()).where(column == _bound("tag"))
            silent = [t for t in silent if not self._run(one_row.limit(1), {"tag": t}, list)]
        if silent and self._settings.is_long:
            super()._confirm(silent)

    def _samples(self, tags: Sequence[str], rows: _Rows) -> dict[str, list[pl.DataFrame]]:
        settings, names = self._settings, list(rows.keys())
        time_name = self._among(settings.time_column, names)
        quality_name = settings.quality_column and self._among(settings.quality_column, names)
        is_long = settings.is_long
        value_names = {
            tag: self._among(settings.value_column, names)
            if is_long
            else self._tag_column(tag, names)
            for tag in tags
        }
        parts: dict[str, list[pl.DataFrame]] = {tag: [] for tag in tags}
        at = names.index(time_name)
        while batch := rows.fetchmany(_ROWS_AT_ONCE):
            if not (timed := [row for row in batch if row[at] is not None]):
                continue
            cells = dict(zip(names, zip(*timed, strict=True), strict=True))
            times = self._times.candidates(cells[time_name])
            for tag, name in value_names.items():
                values: Sequence[object] = cells[name]
                if quality_name and settings.good_quality:
                    values = self._only_good(
                        tag, values, cells[quality_name], settings.good_quality
                    )
                part = times.with_columns(numbers(values))
                if not is_long:
                    part = part.filter(pl.Series([cell is not None for cell in cells[name]]))
                parts[tag] += _either_time(part)
        return parts


def _either_time(part: pl.DataFrame) -> list[pl.DataFrame]:
    """A row of the repeated autumn hour could be either pass, so both passes are unknown."""
    is_sure = pl.col("early") == pl.col("late")
    value = pl.when(is_sure).then("value")
    return [
        part.select(time="early", value=value),
        part.filter(~is_sure).select(time="late", value=value),
    ]
