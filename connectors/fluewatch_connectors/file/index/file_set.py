"""The files that a path or glob stands for now."""

import glob
import time
from collections.abc import Sequence
from pathlib import Path

from fluewatch_connectors.file import Settings
from fluewatch_connectors.file.cells.content import unreadable
from fluewatch_connectors.file.index.catalog import check_tag
from fluewatch_connectors.file.index.indexed import AmbiguousFileError, IndexedTable
from fluewatch_connectors.file.index.watched import WatchedFile
from fluewatch_connectors.file.progress import part_of_pass
from fluewatch_connectors.protocol import SourceError, SourceUnavailableError

# Looking at a great many files takes time, so it is not done for every chunk of a replay.
_MANY_FILES = 100
_REST_PER_FILE_S = 0.001
_LONGEST_REST_S = 10


class FileSet:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._place = settings, str(settings.path)
        self._files: dict[str, WatchedFile] = {}
        self._tables: list[IndexedTable] = []
        self._checked_tags: set[str] = set()
        self._fresh_until = 0.0

    def tables(self, tags: Sequence[str]) -> list[IndexedTable]:
        """Those that have rows, in the order of their files' names. They must have the tags."""
        if time.monotonic() >= self._fresh_until:
            self._tables, self._checked_tags = self._refresh(), set()
            if len(self._files) > _MANY_FILES:
                rest_s = min(len(self._files) * _REST_PER_FILE_S, _LONGEST_REST_S)
                self._fresh_until = time.monotonic() + rest_s
        for tag in tags:
            if tag not in self._checked_tags:
                check_tag(tag, [table.catalog for table in self._tables], self._place)
                self._checked_tags.add(tag)
        return self._tables

    def settle(self, error: AmbiguousFileError) -> bool:
        """Whether the other files have settled anything for the one that is ambiguous."""
        others = [table.conventions for file in self._files.values() for table in file.tables]
        return error.conventions.adopt(others)

    def doubt(self) -> None:
        self._fresh_until = 0.0
        for file in self._files.values():
            file.doubt()

    def close(self) -> None:
        self._fresh_until = 0.0
        for file in self._files.values():
            file.close()

    def _refresh(self) -> list[IndexedTable]:
        try:
            paths = self._paths()
        except OSError as error:
            raise unreadable(self._settings.path, error) from None
        for gone in self._files.keys() - set(paths):
            self._files.pop(gone).close()
        if not paths:
            raise SourceUnavailableError(f"{self._place}: no such file")
        ambiguous: dict[str, AmbiguousFileError] = {}
        for index, path in enumerate(paths):
            if path not in self._files:
                self._files[path] = WatchedFile(Path(path), self._settings)
            try:
                with part_of_pass(index, len(paths)):
                    self._files[path].refresh()
            except AmbiguousFileError as error:
                ambiguous[path] = error  # a file further on may settle it
        for path, open_question in ambiguous.items():
            if not self.settle(open_question):
                raise open_question
            self._files[path].refresh()
        files = [self._files[path] for path in paths]
        tables = [table for file in files for table in file.tables if table.row_ranges]
        if not tables:
            raise files[0].unfinished or SourceUnavailableError(
                f"{self._place}: the file is empty or has no rows of data"
            )
        return tables

    def _paths(self) -> list[str]:
        path = self._settings.path
        if path.is_file():
            return [str(path)]
        if path.is_dir():
            raise SourceError(f"{path} is a folder; name its files, as in {path / '*.csv'}")
        # Brackets in the name of a folder that exists are no pattern.
        folder = next((parent for parent in path.parents if parent.is_dir()), Path())
        pattern = Path(glob.escape(str(folder))) / path.relative_to(folder)
        found = glob.glob(str(pattern), recursive=True)  # noqa: PTH207
        # Excel keeps a lock file beside each workbook that is open.
        return sorted(
            name
            for name in found
            if name in self._files or (Path(name).is_file() and Path(name).name[:2] != "~$")
        )
