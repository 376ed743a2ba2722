"""The SQLite file: opening it, its transactions, and copies of it."""

import os
import re
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fluewatch.errors import InputError
from fluewatch.errors import StoreError as StoreError
from fluewatch.store import schema
from fluewatch.store.last_used import LastUsed
from fluewatch.store.locks import SERVICE_LOCK, take_lock

if TYPE_CHECKING:  # a backup needs no polars
    from fluewatch.store.blocks import Block, Renames

FILE_NAME = "fluewatch.sqlite"
_BLOCKS_KEPT = 64  # enough for the furnaces that are worked on at one time; 20 MB at most
_BUSY_TIMEOUT_S = 60.0
_RETRY_S = 0.02
_ABANDONED_AFTER_S = 600.0
_DAY_BLOCKS_KEPT = 800  # a year of one furnace with its histogram: as a rule 20 MB
_SMALLEST_BYTES = 100  # SQLite's header
_LONGEST_IDLE_LOG_BYTES = 16_000_000


class Database:
    """Shared by all threads of a process. A backfill opens its own beside the service's."""

    def __init__(self, folder: Path, *, as_service: bool = False) -> None:
        self._name(folder / FILE_NAME)
        with ExitStack() as held, self._explaining():
            refuse_emptied(self.path)
            self.was_lost = (folder / SERVICE_LOCK).exists() and not self.path.exists()
            folder.mkdir(parents=True, exist_ok=True)
            if as_service:
                held.enter_context(closing(take_lock(folder / SERVICE_LOCK, "another fluewatch")))
            self._connection = sqlite3.connect(
                self.path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
            held.callback(self._connection.close)
            self._set_up(as_service)
            self._held = held.pop_all()

    @classmethod
    def for_reading(cls, path: Path) -> "Database":
        """One state of a store or a backup, in the format that it has. The file stays as it is."""
        database = cls.__new__(cls)
        database._name(path)
        with database._explaining():
            database._connection = read_only(path)
        database._held = ExitStack()
        database._held.callback(database._connection.close)
        return database

    def _name(self, path: Path) -> None:
        self.folder, self.path = path.parent, path
        self._lock, self._one_synced = threading.RLock(), threading.Lock()
        # The blocks that reading has found damaged: furnace, resolution and start.
        self.damaged: set[tuple[str, str, datetime]] = set()
        self.renames: dict[str, Renames] = {}  # by furnace
        self.last_blocks: LastUsed[Block] = LastUsed(_BLOCKS_KEPT)
        self.days_of_sums: LastUsed[Block] = LastUsed(_DAY_BLOCKS_KEPT)

    def _set_up(self, has_lock: bool) -> None:
        version = _format_version(self._connection, self.path)
        self._connection.execute("PRAGMA journal_mode = WAL")
        # A power cut may undo the last polls, whole; they are then done again.
        self._set_sync("NORMAL")
        self._connection.execute(f"PRAGMA journal_size_limit = {_LONGEST_IDLE_LOG_BYTES}")
        if version < len(schema.MIGRATIONS):
            self._migrate(version, has_lock)

    def _migrate(self, version: int, has_lock: bool) -> None:
        with ExitStack() as held:
            if version:
                if not has_lock:
                    holder = "an older fluewatch, which must be stopped for the upgrade"
                    held.enter_context(closing(take_lock(self.folder / SERVICE_LOCK, holder)))
                copy_store(self.path, self.folder / f"fluewatch.format-{version}.sqlite")
            with self.transaction() as db:
                # Asked again, since another process may have been quicker.
                for step in schema.MIGRATIONS[_format_version(self._connection, self.path) :]:
                    for statement in step:
                        db.execute(statement)
                db.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise self._explained(error) from None

    def _explained(self, error: OSError | sqlite3.Error) -> StoreError:
        cause = error.strerror if isinstance(error, OSError) else error
        return StoreError(f"service.state_dir: cannot use {self.path}: {cause}")

    @contextmanager
    def _begun(self, begin: str) -> Iterator[sqlite3.Connection]:
        """Waits for another process's write lock without holding up this one's readers."""
        deadline_s = time.monotonic() + _BUSY_TIMEOUT_S
        while True:
            with self._lock, self._explaining():
                if self._connection.in_transaction:
                    yield self._connection
                    return
                if self._try_to(begin, deadline_s):
                    with self._connection:
                        yield self._connection
                    return
            time.sleep(_RETRY_S)

    def _try_to(self, begin: str, deadline_s: float) -> bool:
        if begin == "BEGIN":  # it takes no lock
            return bool(self._connection.execute(begin))
        self._connection.execute("PRAGMA busy_timeout = 0")
        try:
            self._connection.execute(begin)
        except sqlite3.OperationalError as error:
            is_busy = error.sqlite_errorname.startswith("SQLITE_BUSY")
            if not is_busy or time.monotonic() > deadline_s:
                raise
            return False
        finally:
            self._connection.execute(f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_S * 1000:.0f}")
        return True

    def rows(self, query: str, values: Sequence[object] = ()) -> list[Any]:
        """Of one query, which needs no transaction of its own."""
        with self._lock:
            try:
                return self._connection.execute(query, values).fetchall()
            except (OSError, sqlite3.Error) as error:
                raise self._explained(error) from None

    def row(self, query: str, values: Sequence[object] = ()) -> Any:
        """The only one, or None."""
        return next(iter(self.rows(query, values)), None)

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        """All reads inside see the same state, whatever another process writes meanwhile."""
        return self._begun("BEGIN")

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        """All or nothing. One inside another joins the outer one."""
        return self._begun("BEGIN IMMEDIATE")

    @contextmanager
    def synced_transaction(self) -> Iterator[None]:
        """For what cannot be worked out again: once it has ended, no power cut undoes it."""
        with self._one_synced:
            self._set_sync("FULL")
            try:
                with self.transaction():
                    yield
            finally:
                self._set_sync("NORMAL")

    def _set_sync(self, level: str) -> None:
        with self._lock, self._explaining():
            self._connection.execute(f"PRAGMA synchronous = {level}")

    @contextmanager
    def trial(self) -> Iterator[None]:
        """A transaction that is undone at its end."""
        with self.transaction() as db:
            yield
            db.rollback()

    def furnaces(self) -> list[str]:
        """Those that have a ledger."""
        return [name for (name,) in self.rows("SELECT name FROM furnaces ORDER BY name")]

    def has_table(self, name: str) -> bool:
        """One that is opened `for_reading` may be of an earlier format."""
        return bool(self.row("SELECT 1 FROM sqlite_schema WHERE name = ?", [name]))

    def outside_changes(self) -> int:
        """A number that changes whenever another process has written."""
        return int(self.row("PRAGMA data_version")[0])

    def size_bytes(self) -> int:
        total = 0
        for suffix in ("", "-wal"):
            with suppress(OSError):
                total += self.path.with_name(FILE_NAME + suffix).stat().st_size
        return total

    def close(self) -> None:
        with self._lock:
            self._held.close()


def _format_version(connection: sqlite3.Connection, store: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(schema.MIGRATIONS):
        raise StoreError(
            f"{store} has format {version}, written by a newer fluewatch; this one reads "
            f"up to format {len(schema.MIGRATIONS)}. Upgrade fluewatch, or restore a backup"
        )
    return version


def read_only(store: Path) -> sqlite3.Connection:
    """One state of the store, in the format that it has, also while the service writes to it."""
    refuse_emptied(store := store.resolve())
    # Even a reader would make SQLite's log files. With no log, nobody has the store open.
    mode = "mode=ro" if store.with_name(f"{store.name}-wal").exists() else "immutable=1"
    with ExitStack() as held:
        connection = sqlite3.connect(
            f"{store.as_uri()}?{mode}", uri=True, isolation_level=None, check_same_thread=False
        )
        held.callback(connection.close)
        connection.execute("BEGIN")
        _format_version(connection, store)
        held.pop_all()
    return connection


def refuse_emptied(store: Path) -> None:
    """SQLite would take a file that was cut to nothing for a new store, and drop its log."""
    if store.is_file() and store.stat().st_size < _SMALLEST_BYTES:
        raise StoreError(
            f"service.state_dir: {store} is empty, so its history is lost. Restore a backup, "
            "or remove the file to begin a new history"
        )


def is_store_file(path: Path) -> bool:
    """By its first bytes; or by its name, since those may be what is damaged."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0" or path.suffix in (".sqlite", ".db")
    return False


def require_store(store: Path) -> None:
    if not store.is_file():
        raise InputError(f"service.state_dir: there is no store at {store}")
    refuse_emptied(store)


def copy_store(store: Path, target: Path) -> None:
    """A whole and consistent copy, also while the store is written to. It appears complete."""
    require_store(store)
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        with closing(sqlite3.connect(store, _BUSY_TIMEOUT_S)) as connection:
            connection.execute("VACUUM INTO ?", [str(partial.absolute())])
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except (OSError, sqlite3.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise StoreError(f"cannot copy {store} to {target}: {cause}") from None
    finally:
        _remove_partial_copies(target, partial)


def _remove_partial_copies(target: Path, own: Path) -> None:
    """With SQLite's journals, and those that a killed process has left."""
    with suppress(OSError):
        for path in target.parent.iterdir():
            if re.fullmatch(rf"{re.escape(target.name)}\.\d+\.partial(-journal)?", path.name):
                is_left = time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S
                if is_left or path.name.startswith(own.name):
                    path.unlink()
