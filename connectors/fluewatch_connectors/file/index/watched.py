"""One file on disk, and keeping its tables in step with it."""

import re
import time
from itertools import combinations
from pathlib import Path

from fluewatch_connectors.file import Settings
from fluewatch_connectors.file.cells.archive import Member, members
from fluewatch_connectors.file.cells.content import (
    Content,
    FileState,
    GzipFile,
    InMemory,
    PlainFile,
    UnfinishedFileError,
    format_of,
    state_of,
    title_of,
)
from fluewatch_connectors.file.cells.decoding import decode_text
from fluewatch_connectors.file.cells.delimited import is_binary
from fluewatch_connectors.file.cells.workbook import as_csv, sheets
from fluewatch_connectors.file.doubts import Doubt
from fluewatch_connectors.file.index.indexed import IndexedTable
from fluewatch_connectors.file.index.parquet_table import ParquetTable
from fluewatch_connectors.file.index.text_table import TextTable
from fluewatch_connectors.file.layout.preamble import NoTableError, UnreadTableError
from fluewatch_connectors.protocol import SourceError

QUIET_S = 15 * 60  # a file left alone for this long is finished
_CLOCK_TICK_S = 0.05  # two writes this close may leave the same time on a file
_SMALL_BYTES = 2**20  # only so small a file can be written over within a tick


class WatchedFile:
    def __init__(self, path: Path, settings: Settings) -> None:
        self.path, self._settings = path, settings
        self.tables: list[IndexedTable] = []
        self.doubts: list[Doubt] = []
        self.keys_used: set[str] = set()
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
        self.tables, self.doubts, self._text, self._state = [], [], None, None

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
        before, kind = self._state, format_of(PlainFile(self.path), self.path.name)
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
        if kind != "zip" or (archived := members(path, settings.member)) is None:
            return self._sheets(PlainFile(path), str(path))
        self.keys_used.add("member")
        return [table for member in archived for table in self._unpacked(member)]

    def _unpacked(self, member: Member) -> list[IndexedTable]:
        place, kind = f"{self.path}, file {member.name!r}", format_of(member, member.name)
        if kind == "text" and not is_binary(decode_text(member.read(0, 4096))):
            return [TextTable(place, title_of(Path(member.name)), member, self._settings)]
        if kind in ("zip", "workbook") and re.search(r"(?i)\.(xls.?|ods)$", member.name):
            return self._sheets(member, place)
        cause = "is not read, since it is neither text nor a workbook; unpack it, or set member"
        self.doubts.append(Doubt("member", f"{place} {cause}"))
        return []

    def _sheets(self, content: Content, place: str) -> list[IndexedTable]:
        self.keys_used.add("sheet")
        decimal = self._settings.decimal
        as_points = self._settings.model_copy(
            update={"decimal": decimal and ".", "encoding": None, "separator": ","}
        )
        return [
            TextTable(f"{place}, sheet {name!r}", name, InMemory(as_csv(cells)), as_points)
            for name, cells in sheets(content, place, self._settings.sheet, decimal)
        ]

    def _index(self) -> None:
        refusals = []
        for table in self.tables:
            try:
                table.refresh()
            except NoTableError as error:
                refusals.append(error)  # a workbook may have a sheet of notes
        filled = [table for table in self.tables if table.row_ranges]
        if refusals and (len(self.tables) == 1 or not filled):
            raise refusals[0]
        if self.doubts and not self.tables:
            raise SourceError(self.doubts[0].text)
        if not self._is_checked:
            self.doubts += [
                Doubt("unread", f"{error}. Or choose what is read with sheet or member")
                for error in refusals
                if isinstance(error, UnreadTableError)
            ]
            self.doubts += _doubt_rivals(filled)
            self.tables, self._is_checked = filled or self.tables, True


def _doubt_rivals(tables: list[IndexedTable]) -> list[Doubt]:
    """Sheets may continue each other, but a sheet of daily means must not mix with the samples.

    The files of an archive may overlap as those of a glob do, but they may be of two furnaces.
    """
    doubts: list[Doubt] = []
    for one, other in combinations(tables, 2):
        if one.first_us >= other.last_us or other.first_us >= one.last_us:
            continue
        if shared := frozenset(one.catalog.names) & frozenset(other.catalog.names):
            book, _, sheet = other.place.rpartition(", sheet ")
            both = f"both have {min(shared)!r} for the same time"
            if book and one.place.startswith(f"{book}, sheet "):
                raise SourceError(f"{one.place} and {sheet} {both}; set sheet to one of them")
            text = f"{one.place} and {other.place} {both}, and the later is used; set member"
            doubts.append(Doubt("rivals", text, shared))
    return doubts
