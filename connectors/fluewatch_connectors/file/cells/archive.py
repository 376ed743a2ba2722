"""The files in a zip archive, read in place."""

import struct
import zipfile
import zlib
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

from fluewatch_connectors.file import limits
from fluewatch_connectors.file.cells.content import (
    Content,
    GzipFile,
    PlainFile,
    UnfinishedFileError,
    refuse_unpacked_size,
    state_of,
    unreadable,
)
from fluewatch_connectors.protocol import SourceError, nearest_hint

_LOCAL_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the name and the extra field


@dataclass(frozen=True)
class Member:
    name: str
    size: int
    _content: Content
    _start: int  # within that

    def read(self, offset: int, size: int) -> bytes:
        return self._content.read(self._start + offset, max(min(size, self.size - offset), 0))

    def share_before(self, offset: int) -> float:
        return offset / max(self.size, 1)


def members(path: Path, pattern: str | None = None) -> list[Member] | None:
    """In the order of their names. None if the file is a workbook, which is a zip archive too."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
                return None
            entries = _chosen(archive, path, pattern)
            refuse_unpacked_size(path, sum(e.file_size for e in entries), state_of(path).size)
            return [_member(archive, entry, path) for entry in entries]
    except OSError as error:
        raise unreadable(path, error) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        if not zipfile.is_zipfile(path):
            raise UnfinishedFileError(f"{path}: the workbook or zip archive is cut short") from None
        raise SourceError(f"{path}: the zip archive is damaged ({error})") from None


def _chosen(archive: zipfile.ZipFile, path: Path, pattern: str | None) -> list[zipfile.ZipInfo]:
    if len(archive.infolist()) > limits.ZIP_MEMBERS:
        raise SourceError(f"{path}: more files than the limit of {limits.ZIP_MEMBERS:,}")
    # macOS and Excel leave files of their own beside the user's.
    entries = [
        entry
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename)
        if not (entry.is_dir() or PurePosixPath(entry.filename).name.startswith((".", "~$")))
    ]
    if pattern is None:
        return entries
    chosen = [
        entry
        for entry in entries
        if entry.filename == pattern
        or any(fnmatch(entry.filename, p) for p in (pattern, f"*/{pattern}"))
    ]
    if not chosen:
        hint = nearest_hint(pattern, [entry.filename for entry in entries])
        raise SourceError(f"{path}: member: there is no file {pattern!r}; {hint}")
    return chosen


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: Path) -> Member:
    is_encrypted = entry.flag_bits & 1
    if is_encrypted or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        cause = "has a password" if is_encrypted else "is not packed with Deflate"
        raise SourceError(f"{path}: {entry.filename!r} {cause}; unpack the archive yourself")
    with archive.open(entry) as unpacked:
        while unpacked.read(limits.MIB):  # to its end, where the checksum is compared
            pass
    file = PlainFile(path)
    lengths = _LOCAL_HEADER.unpack(file.read(entry.header_offset, _LOCAL_HEADER.size))
    start = entry.header_offset + _LOCAL_HEADER.size + sum(lengths)
    if entry.compress_type == zipfile.ZIP_STORED:
        return Member(entry.filename, entry.file_size, file, start)
    return Member(entry.filename, entry.file_size, GzipFile(path, deflate_from=start), 0)
