"""A file's bytes at any offset, unpacked if they are gzip."""

import zlib
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from fluewatch_connectors.file import limits
from fluewatch_connectors.protocol import SourceError, SourceUnavailableError

Format = Literal["text", "gzip", "zip", "workbook", "parquet"]

_SIGNATURES: dict[bytes, Format] = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",  # as most workbooks are
    b"PK\x05\x06": "zip",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
}
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_PACKED_STEP = 64 * 1024
_UNPACKED_STEP = limits.MIB
_CHECKPOINT_EVERY = 4 * limits.MIB


class UnfinishedFileError(SourceUnavailableError):
    """The file's end is missing: it is still being written, or was cut short."""


class ChangedFileError(SourceUnavailableError):
    """The bytes are not those that were indexed."""


class Content(Protocol):
    def read(self, offset: int, size: int) -> bytes:
        """Fewer than `size` bytes only at the end."""

    def share_before(self, offset: int) -> float:
        """Roughly, for an offset that has been read."""


@dataclass(frozen=True)
class InMemory:
    content: bytes

    def read(self, offset: int, size: int) -> bytes:
        return self.content[offset : offset + size]

    def share_before(self, offset: int) -> float:
        return offset / max(len(self.content), 1)


@dataclass(frozen=True)
class PlainFile:
    """Opened for each read, so that a logger can always rename or replace it."""

    path: Path

    def read(self, offset: int, size: int) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                return file.read(size)
        except OSError as error:
            raise unreadable(self.path, error) from None

    def share_before(self, offset: int) -> float:
        return offset / max(state_of(self.path).size, 1)


@dataclass
class _Position:
    unpacked: int
    packed: int
    inflater: "zlib._Decompress"

    def copy(self) -> "_Position":
        return _Position(self.unpacked, self.packed, self.inflater.copy())


class GzipFile:
    """Keeps the inflater's state every few megabytes, so no read starts from the top."""

    def __init__(self, path: Path, deflate_from: int | None = None) -> None:
        """With `deflate_from`, it is the bare stream of a zip archive's member at that offset."""
        self._file, self._is_bare = PlainFile(path), deflate_from is not None
        inflater = zlib.decompressobj(-zlib.MAX_WBITS if self._is_bare else _GZIP_WINDOW)
        self._checkpoints = [_Position(0, deflate_from or 0, inflater)]

    def refuse_oversized(self) -> None:
        """The size in its last bytes is only a hint, so unpack it to see, but parse nothing."""
        packed = state_of(self._file.path).size
        unpacked = int.from_bytes(self._file.read(max(packed - 4, 0), 4), "little")
        if unpacked > limits.GZIP_RATIO * packed:
            self.read(limits.GZIP_RATIO_FROM_BYTES + limits.GZIP_RATIO * packed, 1)

    def read(self, offset: int, size: int) -> bytes:
        position, parts = self._checkpoint_before(offset).copy(), []
        while position.unpacked < offset + size:
            start, part = position.unpacked, self._inflate(position)
            if part is None:
                break
            parts.append(part[max(offset - start, 0) : offset + size - start])
            if position.unpacked >= self._checkpoints[-1].unpacked + _CHECKPOINT_EVERY:
                self._checkpoints.append(position.copy())
        return b"".join(parts)

    def share_before(self, offset: int) -> float:
        return self._file.share_before(self._checkpoint_before(offset).packed)

    def _checkpoint_before(self, offset: int) -> _Position:
        after = bisect_right(self._checkpoints, offset, key=lambda point: point.unpacked)
        return self._checkpoints[after - 1]

    def _inflate(self, position: _Position) -> bytes | None:
        path, packed = self._file.path, self._file.read(position.packed, _PACKED_STEP)
        if position.inflater.eof:
            if self._is_bare or not packed.strip(b"\0"):
                return None
            position.inflater = zlib.decompressobj(_GZIP_WINDOW)  # an appended member
        inflater = position.inflater
        try:
            part = inflater.decompress(packed, _UNPACKED_STEP)
        except zlib.error as error:
            raise SourceError(f"{path}: the gzip file is damaged ({error})") from None
        if not (packed or part or inflater.eof):
            raise UnfinishedFileError(f"{path}: the gzip file is cut short")
        left = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
        position.packed += len(packed) - len(left)
        position.unpacked += len(part)
        if not self._is_bare:  # an archive is checked as a whole
            refuse_unpacked_size(path, position.unpacked, position.packed)
        return part


def refuse_unpacked_size(path: Path, unpacked: int, packed: int) -> None:
    if unpacked > max(limits.GZIP_RATIO * packed, limits.GZIP_RATIO_FROM_BYTES):
        raise SourceError(
            f"{path}: unpacks to more than {limits.GZIP_RATIO} times its size, "
            "which is the limit; unpack it yourself if it is really a table"
        )


def unreadable(path: Path, error: OSError) -> SourceError:
    if isinstance(error, FileNotFoundError):
        return SourceUnavailableError(f"{path}: no such file")
    # Windows says "permission denied" while another program holds the file.
    return SourceUnavailableError(f"{path}: cannot be read: {error.strerror or error}")


class FileState(NamedTuple):
    size: int
    modified_ns: int
    changed_ns: int
    inode: int


def state_of(path: Path) -> FileState:
    try:
        found = path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return FileState(found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino)


def title_of(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def format_of(content: Content, name: str) -> Format:
    """By the first bytes, since names mislead: many an `.xls` is text with tabs."""
    head = content.read(0, 8)
    for signature, found in _SIGNATURES.items():
        if head.startswith(signature):
            return found
    is_parquet = head.startswith(b"PAR1") and name.lower().endswith(".parquet")
    return "parquet" if is_parquet else "text"
