"""One file on disk, and keeping its tables in step with it."""

import time
from itertools import combinations
from pathlib import Path

from fluewatch_connectors.file import Settings
from fluewatch_connectors.file.cells.content import (
    FileState,
    GzipFile,
    InMemory,
    PlainFile,
    UnfinishedFileError,
    format_of,
    state_of,
    title_of,
)
from fluewatch_connectors.file.cells.workbook import as_csv, sheets
from fluewatch_connectors.file.index.indexed import IndexedTable
from fluewatch_connectors.file.index.parquet_table import ParquetTable
from fluewatch_connectors.file.index.text_table import TextTable
from fluewatch_connectors.file.layout.preamble import NoTableError
from fluewatch_connectors.protocol import SourceError

QUIET_S = 15 * 60  # a file left alone for this long is finished
_CLOCK_TICK_S = 0.05  # two writes this close may leave the same time on a file
_SMALL_BYTES = 2**20  # only so small a file can be written over within a tick


class WatchedFile:
    def __init__(self, path: Path, settings: Settings) -> None:
        self.path, self._settings = path, settings
        self.tables: list[IndexedTable] = []
        self.unfinished: UnfinishedFileError | None = None
        self._text: TextTable | None = None  # the table of a plain text file, which may grow
        self._state: FileState | None = None
        self._is_doubted = False
        self._is_checked = False

    def doubt(self) -> None:
        """Its bytes have changed although its size and time do not say so."""
        self._is_doubted = True

    def close(self) -> None:
        for table in self.tables:
            table.close()
        self.tables, self._text, self._state = [], None, None

    def refresh(self) -> None:
        state = state_of(self.path)
        age_s = time.time() - state.modified_ns / 1e9
        is_quiet = age_s > QUIET_S
        is_due = is_quiet and self._text is not None and self._text.is_waiting
        try:
            if state != self._state or self._is_doubted or is_due:
                self.unfinished = None
                self._follow(state, is_quiet)
                self._is_doubted = 0 <= age_s < _CLOCK_TICK_S and state.size < _SMALL_BYTES
            self._index()
        except UnfinishedFileError as error:
            self.close()
            if is_quiet:
                raise
            self.unfinished = error

    def _follow(self, state: FileState, is_quiet: bool) -> None:
        before, kind = self._state, format_of(self.path)
        if kind != "text" or self._text is None:
            self.close()
            self.tables, self._is_checked = self._open(kind), False
        if self._text is not None:
            is_longer = before is not None and state.size > before.size
            is_same_file = before is not None and state.inode == before.inode
            has_grown = is_longer and is_same_file and not self._is_doubted
            self._text.note_change(has_grown=has_grown, is_quiet=is_quiet)
            if is_longer and is_same_file:
                self._text.note_appending()
        self._state = state

    def _open(self, kind: str) -> list[IndexedTable]:
        path, settings = self.path, self._settings
        if kind == "parquet":
            return [ParquetTable(path, settings)]
        if kind == "gzip":
            packed = GzipFile(path)
            packed.refuse_oversized()
            return [TextTable(str(path), title_of(path), packed, settings)]
        if kind == "text":
            self._text = TextTable(str(path), title_of(path), PlainFile(path), settings)
            return [self._text]
        decimal = settings.decimal
        as_points = settings.model_copy(update={"decimal": decimal and ".", "encoding": None})
        return [
            TextTable(f"{path}, sheet {name!r}", name, InMemory(as_csv(cells)), as_points)
            for name, cells in sheets(path, settings.sheet, decimal)
        ]

    def _index(self) -> None:
        refusals = []
        for table in self.tables:
            try:
                table.refresh()
            except NoTableError as error:
                refusals.append(error)  # a workbook may have a sheet of notes
        if refusals and (len(self.tables) == 1 or not any(t.row_ranges for t in self.tables)):
            raise refusals[0]
        if not self._is_checked:
            self.tables = [table for table in self.tables if table.row_ranges] or self.tables
            _refuse_rival_sheets([table for table in self.tables if table.row_ranges])
            self._is_checked = True


def _refuse_rival_sheets(tables: list[IndexedTable]) -> None:
    """Sheets may continue each other, but a sheet of daily means must not mix with the samples."""
    for one, other in combinations(tables, 2):
        shared = sorted(set(one.catalog.names) & set(other.catalog.names))
        if shared and one.first_us < other.last_us and other.first_us < one.last_us:
            raise SourceError(
                f"{one.place} and {other.place.rpartition(', sheet ')[2]} both have "
                f"{shared[0]!r} for the same time; set sheet to one of them"
            )
