"""Writing small exports, and reading them back as plain lists."""

import io
import os
import time
import zipfile
from datetime import UTC, datetime, timedelta

from fluewatch_connectors.file import Settings

START = datetime(2026, 3, 14, 12, tzinfo=UTC)  # 13:00 in Berlin
EVER = datetime(1990, 1, 1, tzinfo=UTC), datetime(2090, 1, 1, tzinfo=UTC), timedelta(0)


def minute(count):
    return START + timedelta(minutes=count)


def iso(count):
    return f"{minute(count):%Y-%m-%dT%H:%M:%SZ}"


def open_source(path, **settings):
    return Settings(kind="file", path=path, **{"timezone": "Europe/Berlin"} | settings).open()


def source_of(folder, content, name="export.csv", **settings):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return open_source(path, **settings)


def samples(source, tag, since=START):
    """(minutes after `since`, value) for all of a tag's samples."""
    rows = source.read([tag], *EVER)[tag].rows()
    return [((at - since) / timedelta(minutes=1), value) for at, value in rows]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def append(path, text):
    with path.open("ab") as file:
        file.write(text.encode())


def leave_alone(path):
    """As if the file had not been touched for an hour."""
    os.utime(path, (time.time() - 3600,) * 2)
