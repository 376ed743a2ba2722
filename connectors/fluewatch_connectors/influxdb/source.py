"""Samples from the `/query` route, which every InfluxDB serves."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import polars as pl

from fluewatch_connectors.influxdb import Settings
from fluewatch_connectors.influxdb.catalog import Catalog
from fluewatch_connectors.influxdb.influxql import (
    TOO_LARGE,
    Table,
    origin_of,
    quoted_name,
    quoted_text,
    table_of,
    time_between,
    wanted_tags,
    where_all,
)
from fluewatch_connectors.influxdb.series import FieldSeries, Point, Series, clashing_series
from fluewatch_connectors.protocol import SourceError
from fluewatch_connectors.server.http import JsonClient
from fluewatch_connectors.server.samples import (
    EPOCH,
    MICROSECOND,
    NO_SAMPLES,
    Page,
    all_pages,
    numbers,
    samples_of,
)
from fluewatch_connectors.server.source import ServerSource, bad_among, in_parts

_SAMPLE, _QUALITY = "_sample:", "_quality:"


def _merged(table: Table, alias: str) -> list[Any]:
    """The one value in each row, of the columns that hold a field's types."""
    places = [at for at, name in enumerate(table.columns) if name.startswith(alias)]
    if len(places) == 1:
        return [row[places[0]] for row in table.rows]
    return [next((row[at] for at in places if row[at] is not None), None) for row in table.rows]


class InfluxSource(ServerSource):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, settings.url)
        self._settings = settings
        self._client = JsonClient(settings, "Token", TOO_LARGE)
        self._catalog = Catalog(settings, self._client, self._query)
        self._field_types: dict[str, dict[str, list[str]]] = {}
        self._field_series = FieldSeries()
        self._shares_quality = settings.is_wide and settings.quality_field is not None

    def tags(self) -> list[str]:
        return self._catalog.tags()

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> dict[str, pl.DataFrame]:
        for measurement in dict.fromkeys(map(self._measurement, tags)):
            self._catalog.check_names(measurement)
            self._field_types[measurement] = self._catalog.field_types(measurement)
        for tag in dict.fromkeys(tags) if self._shares_quality else ():
            in_parts(partial(self._find_series, tag), start - look_back, end)
        return super().read(tags, start, end, look_back)

    def _between(
        self, tags: Sequence[str], start: datetime, end: datetime
    ) -> dict[str, pl.DataFrame]:
        return {tag: self._samples(tag, start, end) for tag in tags}

    def _disconnect(self) -> None:
        self._client.close()

    def _measurement(self, tag: str) -> str:
        return self._settings.measurement or tag

    def _field(self, tag: str) -> str:
        return tag if self._settings.is_wide else self._settings.field

    def _columns(self, tag: str, field: str, alias: str, usual: str) -> list[str]:
        """Unless each type is asked for, the shards that hold text are left out of the reply."""
        types = self._field_types[self._measurement(tag)].get(field, [])
        casts = [f"::{kind}" for kind in types if kind.isalpha()] if len(types) > 1 else [usual]
        return [f'{quoted_name(field)}{cast} AS "{alias}{n}"' for n, cast in enumerate(casts)]

    def _find_series(self, tag: str, start: datetime, end: datetime) -> None:
        """Telegraf gives each node a series and a field, but one name to all nodes' quality."""
        columns = ", ".join(self._columns(tag, tag, _SAMPLE, "::field"))
        filters = where_all(wanted_tags(self._settings) + time_between(start, end))
        origin = origin_of(self._measurement(tag))
        table = self._query(f"SELECT {columns} {origin}{filters} GROUP BY * LIMIT 1")
        if table.rows:
            self._field_series.add(tag, table.groups, is_complete=not table.is_partial)

    def _samples(self, tag: str, start: datetime, end: datetime) -> pl.DataFrame:
        if self._shares_quality and tag not in self._field_series:
            return NO_SAMPLES
        points: list[Point] = []
        samples = all_pages(partial(self._page, tag, points, end), start, end, self._place)
        if clash := clashing_series(points):
            key, _ = min(clash[0] ^ clash[1])
            shown = sorted(dict(series).get(key, "") for series in clash)
            raise SourceError(
                f"{self._place}: {tag!r} is written by several series at once, with {key} = "
                f"{', '.join(map(repr, shown))}, and their values differ; choose one with "
                f'where = {{ {quoted_name(key)} = "..." }}'
            )
        return samples

    def _select(self, tag: str, since: datetime, end: datetime, others: str) -> Table:
        settings = self._settings
        columns = self._columns(tag, self._field(tag), _SAMPLE, "::field")
        if settings.quality_field:
            columns += self._columns(tag, settings.quality_field, _QUALITY, "")
        filters = wanted_tags(settings) + time_between(since, end)
        if settings.tag_key:
            filters.append(f"{quoted_name(settings.tag_key)} = {quoted_text(tag)}")
        for key, values in self._field_series.tags_of(tag):
            if key != settings.quality_field:
                either = (f"{quoted_name(key)}::tag = {quoted_text(value)}" for value in values)
                filters.append(f"({' OR '.join(either)})")
        return self._query(
            f"SELECT {', '.join(columns)}, {others} {origin_of(self._measurement(tag))}"
            f"{where_all(filters)} ORDER BY time LIMIT {settings.page_size}"
        )

    def _page(self, tag: str, points: list[Point], end: datetime, since: datetime) -> Page:
        """Also adds the page's samples to `points`, each with its series."""
        table = self._select(tag, since, end, "*::tag")
        if not table.rows:
            return Page(NO_SAMPLES, None, is_full=False)
        with self._client.expecting_shape():
            ours = ("time", self._settings.quality_field)
            keys = [
                key
                for key in table.columns
                if key not in ours and not key.startswith((_SAMPLE, _QUALITY))
            ]
            if self._shares_quality and self._bad_without_value(table):
                table = self._select(tag, since, end, "*")
            page = self._points(tag, table, keys)
            points += page
            # Where two collectors write at one time, the one that has a value stands.
            page.sort(key=lambda point: (point.time_ns, point.value is not None))
            return Page(
                samples_of([p.time_ns // 1000 for p in page], [p.value for p in page]),
                last=EPOCH + table.rows[-1][0] // 1000 * MICROSECOND,
                is_full=table.is_partial or len(table.rows) >= self._settings.page_size,
            )

    def _bad_without_value(self, table: Table) -> list[int]:
        qualities = _merged(table, _QUALITY)
        bad = bad_among(qualities, self._settings.good_quality or ()) - {None}
        cells = zip(_merged(table, _SAMPLE), qualities, strict=True)
        return [n for n, (value, code) in enumerate(cells) if value is None and code in bad]

    def _points(self, tag: str, table: Table, keys: list[str]) -> list[Point]:
        settings, values = self._settings, _merged(table, _SAMPLE)
        kept = [n for n, value in enumerate(values) if value is not None or not settings.is_wide]
        if self._shares_quality:
            # A bad status beside another field's number is about that field.
            others = [
                at
                for at, name in enumerate(table.columns)
                if name not in ("time", settings.quality_field) and not name.startswith(_QUALITY)
            ]
            kept += [
                n
                for n in self._bad_without_value(table)
                if not any(isinstance(table.rows[n][at], int | float) for at in others)
            ]
        values = [values[n] for n in kept]
        if settings.good_quality:
            qualities = _merged(table, _QUALITY)
            values = self._only_good(
                tag, values, [qualities[n] for n in kept], settings.good_quality
            )
        places = [table.columns.index(key) for key in keys]
        labels = [tuple([table.rows[n][at] for at in places]) for n in kept]
        series: dict[tuple[Any, ...], Series] = {
            label: frozenset(pair for pair in zip(keys, label, strict=True) if pair[1])
            for label in set(labels)
        }
        return [
            Point(table.rows[n][0], series[label], value)
            for n, label, value in zip(kept, labels, numbers(values).to_list(), strict=True)
        ]

    def _query(self, statement: str) -> Table:
        return self._retrying(partial(table_of, self._client, self._settings, statement))
