"""The store's format: the steps that lead from an empty file to today's tables.

The format version is the number of steps taken. A released step never changes; add another.
Times are microseconds since 1970, UTC.
"""

_FIRST_TABLES = (
    # `changed_from`: the ledger differs from here on from what the service last took in.
    """CREATE TABLE furnaces (
        name TEXT PRIMARY KEY, first INTEGER NOT NULL, watermark INTEGER NOT NULL,
        revision INTEGER NOT NULL, changed_from INTEGER
    )""",
    """CREATE TABLE blocks (
        furnace TEXT NOT NULL, resolution TEXT NOT NULL, start INTEGER NOT NULL,
        windows BLOB NOT NULL, histogram BLOB NOT NULL,
        PRIMARY KEY (furnace, resolution, start)
    )""",
    """CREATE TABLE quality (
        furnace TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
        tag TEXT NOT NULL, reason TEXT NOT NULL,
        PRIMARY KEY (furnace, start, tag, reason)
    ) WITHOUT ROWID""",
    """CREATE TABLE settings (
        fingerprint TEXT PRIMARY KEY, window_s INTEGER NOT NULL, json TEXT NOT NULL
    )""",
    """CREATE TABLE spans (
        furnace TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
        fingerprint TEXT NOT NULL REFERENCES settings,
        PRIMARY KEY (furnace, start)
    )""",
    """CREATE TABLE windows_used (
        furnace TEXT NOT NULL, window_s INTEGER NOT NULL, PRIMARY KEY (furnace, window_s)
    )""",
    """CREATE TABLE marks (
        furnace TEXT NOT NULL, name TEXT NOT NULL, time INTEGER NOT NULL,
        PRIMARY KEY (furnace, name)
    )""",
    """CREATE TABLE counters (
        furnace TEXT NOT NULL, name TEXT NOT NULL, settled REAL NOT NULL, highest REAL NOT NULL,
        PRIMARY KEY (furnace, name)
    )""",
    """CREATE TABLE cursors (
        output TEXT NOT NULL, furnace TEXT NOT NULL, version TEXT NOT NULL,
        sent_until INTEGER NOT NULL, rewound_to INTEGER,
        PRIMARY KEY (furnace, output)
    )""",
    """CREATE TABLE sent_findings (
        output TEXT NOT NULL, furnace TEXT NOT NULL, key TEXT NOT NULL, state TEXT NOT NULL,
        PRIMARY KEY (furnace, output, key)
    )""",
    """CREATE TABLE outbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT, output TEXT NOT NULL, furnace TEXT NOT NULL,
        created INTEGER NOT NULL, kind TEXT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL
    )""",
)

_ENTRIES = (
    """CREATE TABLE entries (
        number INTEGER PRIMARY KEY AUTOINCREMENT, furnace TEXT NOT NULL, json TEXT NOT NULL
    )""",
    # Only the furnace's name may change.
    """CREATE TRIGGER entries_stay BEFORE DELETE ON entries
        BEGIN SELECT raise(ABORT, 'entries are never deleted'); END""",
    """CREATE TRIGGER entries_stay_the_same BEFORE UPDATE OF number, json ON entries
        BEGIN SELECT raise(ABORT, 'entries are never changed'); END""",
)

_ANNOUNCEMENTS = (
    "ALTER TABLE outbox ADD COLUMN fields TEXT NOT NULL DEFAULT '{}'",
    """CREATE TABLE announcements (
        number INTEGER PRIMARY KEY AUTOINCREMENT, furnace TEXT NOT NULL, json TEXT NOT NULL
    )""",
    """CREATE TRIGGER announcements_stay BEFORE DELETE ON announcements
        BEGIN SELECT raise(ABORT, 'announcements are never deleted'); END""",
    """CREATE TRIGGER announcements_stay_the_same BEFORE UPDATE OF number, json ON announcements
        BEGIN SELECT raise(ABORT, 'announcements are never changed'); END""",
    # Each poll counts its furnace's rows.
    "CREATE INDEX announcements_of_furnace ON announcements (furnace)",
    "CREATE INDEX entries_of_furnace ON entries (furnace)",
)

_EVENTS = (
    """CREATE TABLE events (
        furnace TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
        kind TEXT NOT NULL, name TEXT NOT NULL, value REAL, details TEXT NOT NULL
    )""",
    "CREATE INDEX events_in_time ON events (furnace, start, kind)",
)

_STATEMENTS = (
    *(
        statement
        for book in ("closings", "invoices")
        for statement in (
            f"""CREATE TABLE {book} (
                number INTEGER PRIMARY KEY AUTOINCREMENT, furnace TEXT NOT NULL,
                month TEXT NOT NULL, json TEXT NOT NULL, digest TEXT NOT NULL
            )""",
            f"""CREATE TRIGGER {book}_stay BEFORE DELETE ON {book}
                BEGIN SELECT raise(ABORT, '{book} are never deleted'); END""",
            f"""CREATE TRIGGER {book}_stay_the_same
                BEFORE UPDATE OF number, month, json, digest ON {book}
                BEGIN SELECT raise(ABORT, '{book} are never changed'); END""",
        )
    ),
    """CREATE TABLE reports (
        number INTEGER PRIMARY KEY AUTOINCREMENT, title TEXT NOT NULL, start INTEGER NOT NULL,
        end INTEGER NOT NULL, written INTEGER NOT NULL, html TEXT NOT NULL, UNIQUE (title, start)
    )""",
    "ALTER TABLE outbox ADD COLUMN files TEXT NOT NULL DEFAULT '{}'",
)

_STATE_WEEKS = (
    """CREATE TABLE state_weeks (
        furnace TEXT NOT NULL, origin TEXT NOT NULL, start INTEGER NOT NULL,
        crc INTEGER NOT NULL, rows BLOB NOT NULL, PRIMARY KEY (furnace, start)
    )""",
)

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    _FIRST_TABLES,
    _ENTRIES,
    _ANNOUNCEMENTS + _EVENTS + _STATEMENTS,
    _STATE_WEEKS,
)
