"""Checking a whole store, and moving a furnace's history to another name."""

import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from fluewatch.engine.clock import DAY, ceil, floor
from fluewatch.engine.replay import Chunk
from fluewatch.errors import InputError, StoreError
from fluewatch.store.database import Database
from fluewatch.store.keeping import spans_to_keep
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.record import record_faults
from fluewatch.store.rows import Damage
from fluewatch.store.spans import merged, without
from fluewatch.store.statements import book_faults, closed_months, stored_books
from fluewatch_connectors.protocol import nearest_hint

_LEDGER_TABLES = ("blocks", "quality", "events", "spans")


@dataclass(frozen=True)
class CheckedFurnace:
    first: datetime | None
    watermark: datetime | None
    rows: dict[str, int]  # by table
    damage: list[Damage]
    closed_months: list[str]


@dataclass(frozen=True)
class CheckedStore:
    file_faults: list[str]  # as SQLite words them
    furnaces: dict[str, CheckedFurnace]

    @property
    def is_sound(self) -> bool:
        return not (self.file_faults or any(each.damage for each in self.furnaces.values()))


def furnace_tables(database: Database) -> list[str]:
    """Those with a column `furnace`, so that the tables of a later format are covered too."""
    rows = database.rows(
        "SELECT t.name FROM sqlite_schema t, pragma_table_info(t.name) c"
        " WHERE t.type = 'table' AND c.name = 'furnace' ORDER BY 1"
    )
    return [name for (name,) in rows]


def check_store(database: Database) -> CheckedStore:
    """Reads every page and every block."""
    with database.reading() as db:
        said = dict.fromkeys(text for (text,) in db.execute(f"PRAGMA integrity_check({2**30})"))
        faults = [text for text in said if text != "ok" and not _is_false_alarm(db, text)]
        faults += [
            f"{row[0]} names lost settings" for row in db.execute("PRAGMA foreign_key_check")
        ]
        if faults := faults or record_faults(database) + book_faults(database):
            return CheckedStore(faults, {})
        rows: dict[str, dict[str, int]] = {name: {} for name in database.furnaces()}
        for table in furnace_tables(database):
            query = f"SELECT furnace, count(*) FROM {table} WHERE furnace != '' GROUP BY 1"
            for name, count in db.execute(query):
                rows.setdefault(name, {})[table] = count
    furnaces, books = {}, stored_books(database)
    for name, counts in sorted(rows.items()):
        stored, closed = StoredLedger(database, name), closed_months(books, name)
        if head := stored.head():
            damage = stored.find_damage(head.first, head.watermark)
            furnaces[name] = CheckedFurnace(head.first, head.watermark, counts, damage, closed)
        else:
            furnaces[name] = CheckedFurnace(None, None, counts, [], closed)
    return CheckedStore([], furnaces)


def check_backup(path: Path) -> CheckedStore:
    """Of any format. The file is not changed."""
    try:
        with closing(Database.for_reading(path)) as database:
            if not database.has_table("blocks"):
                raise InputError(f"{path} is not a store of fluewatch")
            return check_store(database)
    except StoreError as error:
        raise StoreError(str(error).removeprefix("service.state_dir: ")) from None


def _is_false_alarm(db: sqlite3.Connection, text: str) -> bool:
    """SQLite 3.40 finds nulls that are not there in a table without rowid, such as `quality`."""
    found = re.fullmatch(r"NULL value in (\w+)\.(\w+)", text)
    query = found and f"SELECT 1 FROM {found[1]} WHERE typeof([{found[2]}]) = 'null'"
    return bool(query and not db.execute(query).fetchone())


def stored_furnace(database: Database, name: str) -> StoredLedger:
    if name not in (names := database.furnaces()):
        raise InputError(f"the store has no furnace {name!r}; {nearest_hint(name, names)}")
    return StoredLedger(database, name)


def rename_furnace(database: Database, old: str, new: str, *, merge: bool) -> None:
    """All or nothing. No service may be running."""
    if old == new or not new:
        raise InputError("the new name must be another name")
    with database.transaction() as db:
        closed, taken = (set(closed_months(stored_books(database), name)) for name in (old, new))
        if both := sorted(closed & taken):
            raise InputError(f"{both[0]} is closed under both names, so they cannot be joined")
        stored = StoredLedger(database, old) if closed else stored_furnace(database, old)
        other = StoredLedger(database, new)
        if other.head() and not merge:
            raise InputError(
                f"the store has a history of {new!r} too. If that is the same furnace, "
                "--merge joins the two"
            )
        _take_over(stored, other)
        for table in _LEDGER_TABLES:
            db.execute(f"DELETE FROM {table} WHERE furnace = ?", [new])
        for table in furnace_tables(database):
            db.execute(f"UPDATE OR REPLACE {table} SET furnace = ? WHERE furnace = ?", [new, old])
        db.execute("UPDATE OR REPLACE furnaces SET name = ? WHERE name = ?", [new, old])
        if head := other.head():
            other.note_change(head.first)  # outputs get it all under the new name


def _take_over(stored: StoredLedger, other: StoredLedger) -> None:
    """Only what `other` adds. It may have read old samples with settings that came later."""
    for span in other.spans.all():
        settings, start = other.spans.settings_of(span), span.start
        while start < span.end:
            end = min(floor(start + DAY, DAY), span.end)
            step = stored.cut_step(start, span.window, end)
            old, new = (
                Chunk(start, end, each.windows(floor(start, step), end)) for each in (stored, other)
            )
            keep = spans_to_keep(stored, new, settings, {})
            added = spans_to_keep(other, old, settings, {})
            for worked in stored.spans.between(start, end):
                keep += without(added, floor(worked.start, step), ceil(worked.end, step))
            ledger = replace(new.ledger, events=other.events.read(None, floor(start, step), end))
            stored.replace(start, end, ledger, settings, merged(keep))
            start = end
