"""Samples from the `/query` route, which every InfluxDB serves."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial
from itertools import accumulate
from operator import itemgetter
from typing import Any

import numpy as np
import polars as pl

from fluewatch_connectors.influxdb import Settings
from fluewatch_connectors.influxdb.catalog import Catalog
from fluewatch_connectors.influxdb.influxql import (
    TOO_LARGE,
    Table,
    one_of,
    origin_of,
    quoted_name,
    tables_of,
    time_between,
    wanted_tags,
    where_all,
)
from fluewatch_connectors.influxdb.series import FieldSeries, Points, by_series, clashing_series
from fluewatch_connectors.protocol import (
    LoginRefusedError,
    SourceError,
)
from fluewatch_connectors.server.faults import BusyError
from fluewatch_connectors.server.http import JsonClient
from fluewatch_connectors.server.samples import (
    EPOCH,
    MICROSECOND,
    NO_SAMPLES,
    Page,
    floats,
    pages_together,
    sample_frame,
)
from fluewatch_connectors.server.source import ServerSource, bad_among, in_parts

_SAMPLE, _QUALITY = "_sample:", "_quality:"
_LONGEST_REQUEST = 4000  # letters; escaped, they fit the 8 kB that proxies allow an address
_MOST_ROWS_AT_ONCE = 250_000
_READS_AT_ONCE = 4  # furnaces are polled together, and each reply takes many megabytes
_TYPES_LIFE_S = 30
_ONE_BY_ONE_S = 600  # after statements that failed together have worked alone


def _merged(table: Table, alias: str) -> list[Any]:
    """The one value in each row, of the columns that hold a field's types."""
    places = [at for at, name in enumerate(table.columns) if name.startswith(alias)]
    if len(places) == 1:
        return list(map(itemgetter(places[0]), table.rows))
    return [next((row[at] for at in places if row[at] is not None), None) for row in table.rows]


class InfluxSource(ServerSource):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, settings.url)
        self._settings = settings
        # Compressing doubles the server's work. It pays only on a slow link, and plain HTTP is
        # for the plant's own network.
        may_be_far = settings.url.lower().startswith("https")
        self._client = JsonClient(settings, "Token", TOO_LARGE, compressed=may_be_far)
        self._catalog = Catalog(settings, self._client, self._query)
        self._field_types: dict[str, dict[str, list[str]]] = {}
        self._types_asked: dict[str, tuple[float, datetime]] = {}  # when, and for which end
        self._field_series = FieldSeries()
        self._turns = threading.Semaphore(_READS_AT_ONCE)
        self._one_by_one_until_s = -math.inf
        self._most_in_a_table = self._most_in_a_reply = 0  # of the rows that have ever come
        self._shares_quality = settings.is_wide and settings.quality_field is not None

    def tags(self) -> list[str]:
        return self._catalog.tags()

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> dict[str, pl.DataFrame]:
        for measurement in dict.fromkeys(map(self._measurement, tags)):
            self._catalog.check_names(measurement)
            self._learn_types(measurement, end)
        for tag in dict.fromkeys(tags) if self._shares_quality else ():
            in_parts(partial(self._find_series, tag), start - look_back, end)
        return super().read(tags, start, end, look_back)

    def _learn_types(self, measurement: str, end: datetime) -> None:
        """Once for all the reads of a round of polls. The next round reads their time again."""
        asked_s, asked_for = self._types_asked.get(measurement, (-math.inf, end))
        if time.monotonic() > asked_s + _TYPES_LIFE_S or end > asked_for:
            self._field_types[measurement] = self._catalog.field_types(measurement)
            self._types_asked[measurement] = time.monotonic(), end

    def _between(
        self, tags: Sequence[str], start: datetime, end: datetime
    ) -> dict[str, pl.DataFrame]:
        held = [tag for tag in tags if not self._shares_quality or tag in self._field_series]
        points: dict[str, list[Points]] = {tag: [] for tag in held}
        with ExitStack() as turn:
            # After a timeout it goes ahead, so that a server that hangs fails all reads soon.
            if self._turns.acquire(timeout=self._settings.timeout.total_seconds()):
                turn.callback(self._turns.release)
            found = pages_together(partial(self._pages, points, end), held, start, end, self._place)
        for tag in held:
            self._refuse_clash(tag, points[tag])
        return dict.fromkeys(tags, NO_SAMPLES) | found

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

    def _refuse_clash(self, tag: str, points: Sequence[Points]) -> None:
        if clash := clashing_series(points):
            key, _ = min(clash[0] ^ clash[1])
            shown = sorted(dict(series).get(key, "") for series in clash)
            raise SourceError(
                f"{self._place}: {tag!r} is written by several series at once, with {key} = "
                f"{', '.join(map(repr, shown))}, and their values differ; choose one with "
                f'where = {{ {quoted_name(key)} = "..." }}'
            )

    def _select(self, tags: Sequence[str], since: datetime, end: datetime, others: str) -> str:
        """Of one tag; or of several, where `tag_key` tells them apart."""
        settings, tag = self._settings, tags[0]
        columns = self._columns(tag, self._field(tag), _SAMPLE, "::field")
        if settings.quality_field:
            columns += self._columns(tag, settings.quality_field, _QUALITY, "")
        filters = wanted_tags(settings) + time_between(since, end)
        if settings.tag_key:
            filters.append(one_of(quoted_name(settings.tag_key), tags))
        for key, values in self._field_series.tags_of(tag):
            if key != settings.quality_field:
                filters.append(one_of(f"{quoted_name(key)}::tag", values))
        return (
            f"SELECT {', '.join(columns)}, {others} {origin_of(self._measurement(tag))}"
            f"{where_all(filters)} ORDER BY time LIMIT {settings.page_size}"
        )

    def _pages(
        self, points: Mapping[str, list[Points]], end: datetime, since: Mapping[str, datetime]
    ) -> dict[str, Page]:
        """Also adds each page's samples to its tag's `points`."""
        ask: Callable[[Sequence[str]], Iterable[list[Table]]] = self._replies
        if not any(points.values()) and (shared := self._select_all(since, end)):
            if not (reply := self._together([shared])):
                ask = self._alone
            elif pages := self._shared_pages(*next(self._with_wholeness(reply)), points, since):
                return pages
        statements = [self._select([tag], start, end, "*::tag") for tag, start in since.items()]
        tables = (each for reply in ask(statements) for each in self._with_wholeness(reply))
        return {
            tag: self._page(tag, *table, points[tag], since[tag], end)
            for tag, table in zip(since, tables, strict=True)
        }

    def _select_all(self, since: Mapping[str, datetime], end: datetime) -> str | None:
        """For the first page, which is all that a poll needs. The server then plans only once."""
        if self._settings.tag_key and len(since) > 1 and not self._asks_one_by_one:
            statement = self._select([*since], min(since.values()), end, "*::tag")
            return statement if len(statement) <= _LONGEST_REQUEST else None
        return None

    def _shared_pages(
        self,
        table: Table,
        is_whole: bool,
        points: Mapping[str, list[Points]],
        since: Mapping[str, datetime],
    ) -> dict[str, Page] | None:
        with self._client.expecting_shape():
            key, keys = self._settings.tag_key or "", self._tag_keys(table)
            last, is_full, is_whole = self._reach(table, is_whole)
            # If it ends among the rows of its first time, no next page would bring the others.
            if last and (key not in keys or (last <= min(since.values()) and not is_whole)):
                return None
            return {
                tag: Page(self._samples(tag, part, points[tag], keys), last, is_full, is_whole)
                for tag, part in table.split(key, since).items()
            }

    def _with_wholeness(self, reply: Sequence[Table]) -> Iterator[tuple[Table, bool]]:
        """A server that has given more rows, for a statement and in a reply, has cut none off."""
        counts = [len(table.rows) for table in reply]
        self._most_in_a_table = max(self._most_in_a_table, *counts)
        self._most_in_a_reply = max(self._most_in_a_reply, sum(counts))
        for table, count, so_far in zip(reply, counts, accumulate(counts), strict=True):
            yield table, count < self._most_in_a_table and so_far < self._most_in_a_reply

    def _page(
        self,
        tag: str,
        table: Table,
        is_whole: bool,
        points: list[Points],
        since: datetime,
        end: datetime,
    ) -> Page:
        with self._client.expecting_shape():
            keys = self._tag_keys(table)
            if self._shares_quality and table.rows and self._bad_without_value(table):
                table, is_whole = self._query(self._select([tag], since, end, "*")), False
            return Page(self._samples(tag, table, points, keys), *self._reach(table, is_whole))

    def _reach(self, table: Table, is_whole: bool) -> tuple[datetime | None, bool, bool]:
        """A `Page` but for its samples."""
        last = EPOCH + table.rows[-1][0] // 1000 * MICROSECOND if table.rows else None
        is_full = table.is_partial or len(table.rows) >= self._settings.page_size
        return last, is_full, is_whole and not table.is_partial

    def _tag_keys(self, table: Table) -> list[str]:
        ours = ("time", self._settings.quality_field)
        return [k for k in table.columns if k not in ours and not k.startswith((_SAMPLE, _QUALITY))]

    def _samples(
        self, tag: str, table: Table, points: list[Points], keys: Sequence[str]
    ) -> pl.DataFrame:
        """`keys` are the table's columns that hold InfluxDB's tags."""
        if not table.rows:
            return NO_SAMPLES
        rows, values = self._usable(tag, table)
        times_ns = np.fromiter(map(itemgetter(0), rows), np.int64, len(rows))
        numbers = floats(values)
        labels = {key: list(map(itemgetter(table.columns.index(key)), rows)) for key in keys}
        points += by_series(labels, times_ns, numbers)
        # Where two collectors write at one time, the one that has a value stands.
        order = np.lexsort([~np.isnan(numbers), times_ns])
        return sample_frame(times_ns[order] // 1000, numbers[order])

    def _bad_without_value(self, table: Table) -> list[int]:
        qualities = _merged(table, _QUALITY)
        bad = bad_among(qualities, self._settings.good_quality or ()) - {None}
        cells = zip(_merged(table, _SAMPLE), qualities, strict=True)
        return [n for n, (value, code) in enumerate(cells) if value is None and code in bad]

    def _usable(self, tag: str, table: Table) -> tuple[list[list[Any]], Sequence[object]]:
        """The rows that are about this tag, and their values. A bad one is None."""
        settings, values = self._settings, _merged(table, _SAMPLE)
        rows, qualities = table.rows, _merged(table, _QUALITY) if settings.good_quality else []
        if settings.is_wide and None in values:
            kept = self._about_field(table, values)
            rows, values = [rows[n] for n in kept], [values[n] for n in kept]
            qualities = qualities and [qualities[n] for n in kept]
        if settings.good_quality:
            return rows, self._only_good(tag, values, qualities, settings.good_quality)
        return rows, values

    def _about_field(self, table: Table, values: Sequence[object]) -> list[int]:
        settings, kept = self._settings, [n for n, value in enumerate(values) if value is not None]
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
        return kept

    def _query(self, statement: str) -> Table:
        return next(self._replies([statement]))[0]

    def _replies(self, statements: Sequence[str]) -> Iterator[list[Table]]:
        """Several in each request, since a request costs as much as a thousand samples."""
        while statements:
            fitting = sum(n <= _LONGEST_REQUEST for n in accumulate(map(len, statements)))
            count = min(fitting, _MOST_ROWS_AT_ONCE // self._settings.page_size)
            if self._asks_one_by_one:
                count = 1
            replies = self._answers(statements[: max(count, 1)])
            statements = statements[sum(map(len, replies)) :]
            yield from replies

    def _answers(self, statements: Sequence[str]) -> list[list[Table]]:
        if len(statements) == 1:
            return [self._tables(statements)]
        return [reply] if (reply := self._together(statements)) else self._alone(statements)

    def _alone(self, statements: Sequence[str]) -> list[list[Table]]:
        """After they have failed together."""
        replies = [self._tables([statement]) for statement in statements]
        self._one_by_one_until_s = time.monotonic() + _ONE_BY_ONE_S
        return replies

    @property
    def _asks_one_by_one(self) -> bool:
        return time.monotonic() < self._one_by_one_until_s

    def _together(self, statements: Sequence[str]) -> list[Table] | None:
        """The server or a proxy may refuse several tags together, or take too long for them."""
        try:
            return self._tables(statements)
        except SourceError as error:
            is_asked_to_wait = isinstance(error, BusyError) and error.wait_s
            if is_asked_to_wait or isinstance(error, LoginRefusedError):
                raise
        return None

    def _tables(self, statements: Sequence[str]) -> list[Table]:
        return self._retrying(partial(tables_of, self._client, self._settings, statements))
