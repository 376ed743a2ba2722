"""A table of pieces as a source of events, in which each piece counts once."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, TIME, Times, from_us, micros, time_series, to_us
from fluewatch.plant.furnace import Furnace
from fluewatch_connectors import Source, SourceError
from fluewatch_connectors.protocol import SourceWrapper
from fluewatch_connectors.rows import NUMBER, TEXT, OffersRows, RowColumns, rows_between

LABEL = "label:"  # before a label's name, among a piece's columns
SAME_PIECE_WITHIN = 2 * DAY  # mills use their numbers again, and heat some pieces twice
_MOST_MOVED = 0.25  # of the rows; if more repeat an id at another time, that is no piece's name
_ROWS_THAT_TELL = 40


class PieceTable(SourceWrapper):
    """Stands in for a source. The samples of `product_flow` also carry the rest of each row."""

    def __init__(self, source: Source, furnace: Furnace, tags: Sequence[str]) -> None:
        """`tags` are the table's columns that signals read, with that of the weight first."""
        assert furnace.pieces
        super().__init__(source)
        self._furnace, self._pieces = furnace, furnace.pieces
        self._tags, pieces = tags, furnace.pieces
        self._columns = RowColumns(
            tuple(dict.fromkeys([*tags, *filter(None, [pieces.width])])),
            tuple(dict.fromkeys([*pieces.id, *pieces.labels])),
            pieces.charged,
        )
        # If it is set, the rows before this time are taken to be as they were last read.
        self.unchanged_until: datetime | None = None
        self._last: tuple[datetime, pl.DataFrame] | None = None  # from when, and the rows
        # Rows and their samples. Until the next piece leaves, each poll gets the same.
        self._made: tuple[pl.DataFrame, dict[str, pl.DataFrame]] | None = None
        for optional in ("warnings", "units", "bad_codes"):
            if hasattr(source, optional):
                setattr(self, optional, getattr(source, optional))

    def read(
        self, tags: Sequence[str], start: datetime, end: datetime, look_back: timedelta
    ) -> Mapping[str, pl.DataFrame]:
        others = [tag for tag in tags if tag not in self._tags]
        found = dict(self._source.read(others, start, end, look_back)) if others else {}
        if len(others) == len(tags):
            return found
        since = start - look_back
        given, made = self._as_given(since - SAME_PIECE_WITHIN, end + SAME_PIECE_WITHIN), self._made
        if not (made and made[0].equals(given)):
            self._made = made = given, self._samples(self._rows(given))
        edges_us = [*map(to_us, (since, start, end))]
        for tag in set(tags) - set(others):
            in_reach, first, last = micros(made[1][tag]["time"]).searchsorted(edges_us).tolist()
            found[tag] = made[1][tag][max(first - 1, in_reach) : last]
        return found

    def _samples(self, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
        found = {}
        for tag in self._tags:
            value = pl.col(NUMBER + tag).fill_nan(None).alias("value")
            if tag == self._tags[0]:  # a piece with no weight was heated too
                found[tag] = rows.select("time", value, pl.exclude("time", f"^{NUMBER}.*$"))
            else:
                found[tag] = rows.drop_nulls(NUMBER + tag).select("time", value)
        return found

    def _as_given(self, start: datetime, end: datetime) -> pl.DataFrame:
        if not isinstance(self._source, OffersRows):
            raise SourceError("pieces: a table of pieces must be a file or a source of kind 'sql'")
        since, parts = start, []
        if self.unchanged_until and (last := self._last) and last[0] <= start and len(last[1]):
            # Rows mostly come in order, however late.
            latest = from_us(micros(last[1]["time"]).max())
            since = max(min(self.unchanged_until, latest, end), start)
            parts = [rows_between(last[1], start, since)]
        rows = pl.concat([*parts, self._source.rows(self._columns, since, end)], rechunk=True)
        self._last = start, rows
        return rows

    def _rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        pieces = self._pieces
        width = {"width": rows[NUMBER + pieces.width].fill_nan(None)} if pieces.width else {}
        names = pl.DataFrame([rows[TEXT + name] for name in dict.fromkeys(pieces.id)])
        whole = pl.DataFrame(
            {
                "time": rows["time"],
                "id": names.select(pl.concat_str(pl.all(), separator="/")).to_series(),
                "charged": rows["since"],
                **width,
                **{LABEL + name: rows[TEXT + name] for name in pieces.labels},
                **{NUMBER + tag: rows[NUMBER + tag] for tag in self._tags},
            }
        )
        once = counted_once(whole)
        self._refuse_shared_names(whole, once)
        # Pieces that leave together are a microsecond apart, since a tag has one sample at a time.
        count = np.arange(len(once))
        left_us = np.maximum.accumulate(micros(once["time"]) - count) + count
        return once.with_columns(
            time_series("time", left_us),
            pl.col("charged").fill_null(self._estimated_charging(left_us)),
            is_estimated=pl.col("charged").is_null(),
        )

    def _refuse_shared_names(self, rows: pl.DataFrame, once: pl.DataFrame) -> None:
        moved = rows.n_unique(["id", "time"]) - len(once) if len(once) < len(rows) else 0
        if len(rows) >= _ROWS_THAT_TELL and moved > _MOST_MOVED * len(rows):
            raise SourceError(
                f"pieces.id: {moved:,} of {len(rows):,} rows have the id of another row, such as "
                f"{once['id'][once['rows'].arg_max() or 0]!r}, so it does not name one piece. List "
                'all the columns that do, as in id = ["heat", "billet"]'
            )

    def _estimated_charging(self, left_us: Times) -> pl.Series:
        """A piece goes in as another leaves. Time in a delay adds to the stated time."""
        pieces, reach_us = self._pieces, to_us(SAME_PIECE_WITHIN)
        left = pl.Series(left_us)
        stay_us = left.clear(len(left))
        if pieces.places:
            behind, ahead = left - left.shift(pieces.places), left.shift(-pieces.places) - left
            # An empty furnace is filled at about the pace at which it then runs.
            for each in (behind, ahead):
                stay_us = stay_us.fill_null(each.set((each > reach_us).fill_null(False), None))
        elif pieces.time_in_furnace and len(left):
            stated_us, gaps_us = to_us(pieces.time_in_furnace), np.diff(left_us, prepend=left_us[0])
            delays_us = np.cumsum(gaps_us * (gaps_us > to_us(self._furnace.delay_after)))
            moving_us = left_us - delays_us
            first = moving_us.searchsorted(moving_us - stated_us, "right")
            total_us = stated_us + delays_us - delays_us[first]
            stay_us = pl.Series(np.where(total_us > reach_us, stated_us, total_us))
        return (left - stay_us).cast(TIME)


def counted_once(rows: pl.DataFrame) -> pl.DataFrame:
    """In order of `time`. Of the rows with one `id`, the last stands, with their number in `rows`.

    Rows with no id are the same piece only if they have the same time.
    """
    if not rows["id"].has_nulls() and rows["id"].n_unique() == len(rows):
        return rows.sort("time", "id").with_columns(rows=pl.lit(1, pl.Int64))
    key = pl.col("id").fill_null(pl.col("time").cast(pl.String))
    goes_on = (key == key.shift()) & (pl.col("time").diff() <= SAME_PIECE_WITHIN)
    return (
        rows.with_row_index()
        .sort(key, "time")
        .with_columns(piece=(~goes_on.fill_null(False)).cum_sum())
        .with_columns(rows=pl.len().over("piece").cast(pl.Int64))
        .filter(pl.col("index") == pl.col("index").max().over("piece"))
        .sort("time", "id")
        .drop("index", "piece")
    )
