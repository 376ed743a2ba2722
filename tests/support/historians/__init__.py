"""Historians on loopback, filled with given samples.

Each takes `{tag: [Sample, ...]}`. `table()` gives a source's keys for the plant file.
"""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from fluewatch_connectors.kinds import settings_class

T0 = datetime(2026, 3, 10, tzinfo=UTC)
USER, PASSWORD = "reader", "s3cret/pa$$ w0rd"


class Sample(NamedTuple):
    time: datetime
    value: object
    is_good: bool = True


def minute(n):
    return T0 + timedelta(minutes=n)


def secret(folder, text, name="password"):
    (folder / name).write_text(f"{text}\n")
    return {"file": str(folder / name)}


def settings_of(table, /, **changes):
    """A change to None takes the key out."""
    table = {key: value for key, value in {**table, **changes}.items() if value is not None}
    return settings_class(table["kind"]).model_validate(table)


def rows_of(source, tag, start=0, end=60, look_back=15):
    """Times are minutes from T0."""
    samples = source.read([tag], minute(start), minute(end), timedelta(minutes=look_back))[tag]
    return [((time - T0) / timedelta(minutes=1), value) for time, value in samples.rows()]
