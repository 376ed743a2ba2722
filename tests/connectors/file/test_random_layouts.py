"""One history in random layouts: the same samples or a refusal, never other samples."""

import gzip
import random
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise
from zoneinfo import ZoneInfo

from fluewatch_connectors import SourceError
from tests.connectors.file.exports import EVER, source_of, zipped

TAGS = "FT101", "TT401", "AT301"
SEEDS = range(200)
BERLIN = ZoneInfo("Europe/Berlin")
ZONES = [
    *[("", BERLIN)] * 4,
    ("UTC", UTC),
    (" (UTC + 8)", timezone(timedelta(hours=8))),
    (" (America/Chicago)", ZoneInfo("America/Chicago")),
]
DATES = "%Y-%m-%d", "%d.%m.%Y", "%m.%d.%y", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%Y%m%d"
CLOCKS = "%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%H.%M.%S", "%H%M%S", "korean", "period", "%Hu%M"


def history(rng):
    """It passes midnight, without which 03.04.26 is taken day first."""
    step = timedelta(minutes=rng.choice([10, 30, 60]))
    start = datetime(2026, rng.choice([1, 2, 6, 7]), rng.randint(1, 16), tzinfo=UTC)
    times = [start + at * step for at in range(timedelta(hours=30) // step)]
    return {
        tag: {t: None if rng.random() < 0.05 else rng.randint(1, 99_999) / 100 for t in times}
        for tag in TAGS
    }, step


def time_columns(rng, step):
    """Their headings, and a function that gives their cells."""
    (suffix, zone), date, clock = rng.choice(ZONES), rng.choice(DATES), rng.choice(CLOCKS)
    is_apart = rng.random() < 0.5

    def cells(time):
        local = time.astimezone(zone)
        of_day = {
            "korean": f"{'오후' if local.hour >= 12 else '오전'} {local:%I:%M:%S}",
            "period": f"{local:%H:%M}-{local + step:%H:%M}",
        }.get(clock, local.strftime(clock))
        parts = [local.strftime(date), of_day]
        return parts if is_apart else [" ".join(parts)]

    return ["Date", f"Time{suffix}"] if is_apart else [f"Timestamp{suffix}"], cells


def rows_of(rng, values, step, mark, keys):
    headings, when = time_columns(rng, step)
    times = sorted(values[TAGS[0]], reverse=rng.random() < 0.2)
    sign = rng.choice(["", "", "+  "])
    quality, good, bad = rng.choice(
        [(None, "", ""), ("Quality", "Good", "Bad"), ("Quality", "192", "0"), ("Trust", "100", "0")]
    )
    keys |= {"good_quality": 100} if quality == "Trust" else {}

    def cells(tag, time, added=0):
        value = values[tag][time]
        number = f"{sign}{(value or 5) + added:.2f}".replace(".", mark)
        if quality is None:
            return ["I/O Timeout" if value is None else number]
        return [number, bad if value is None else good]

    def named(tag):
        return [tag, f"{tag} {quality}"] if quality else [tag]

    shape = rng.choice(["wide", "long", "two furnaces", "blocks"])
    if shape == "blocks":
        rows = [[c for tag in TAGS for c in (*when(t), *cells(tag, t))] for t in times]
        return [c for tag in TAGS for c in (*headings, *named(tag))], rows
    if shape == "wide":
        rows = [[*when(t), *(c for tag in TAGS for c in cells(tag, t))] for t in times]
        for above, row in list(pairwise(rows))[::-1]:
            if len(headings) == 2 and sign and row[0] == above[0]:
                row[0] = ""  # as from merged cells
        return [*headings, *(name for tag in TAGS for name in named(tag))], rows
    units = {"F1": 0, "F2": 300} if shape == "two furnaces" else {"F1": 0}
    keys |= {"row_filter": {"Unit": "F1"}} if rng.random() < 0.6 else {}
    places = [(t, unit, tag) for t in times for unit in units for tag in TAGS]
    if rng.random() < 0.5:
        places.sort(key=lambda place: place[1:])
    rows = [[*when(t), unit, tag, *cells(tag, t, units[unit])] for t, unit, tag in places]
    return [*headings, "Unit", "Tag", "Value", *filter(None, [quality])], rows


def export(rng, values, step):
    separator, mark = rng.choice([(",", "."), (";", ","), ("\t", "."), ("|", ",")])
    keys = {}
    header, rows = rows_of(rng, values, step, mark, keys)
    above = rng.choice([[], [["Mill 1"], []], [["Gateway", "192.168.20.30", "7"], []]])
    if rng.random() < 0.2:
        rows.insert(rng.randrange(1, len(rows)), header)
    lines = [separator.join(row) for row in (*above, header, *[[]] * rng.choice([0, 2]), *rows)]
    content = rng.choice(["\n", "\r\n"]).join([*lines, ""]).encode(rng.choice(["utf-8", "utf-16"]))
    return rng.choice([content, gzip.compress(content), zipped({"a.csv": content})]), keys


def test_the_same_samples_or_a_refusal(tmp_path):
    read = 0
    for seed in SEEDS:
        rng = random.Random(seed)
        values, step = history(rng)
        content, keys = export(rng, values, step)
        try:
            found = source_of(tmp_path, content, **keys).read(TAGS, *EVER)
        except SourceError:
            continue
        assert {tag: dict(found[tag].rows()) for tag in TAGS} == values, f"seed {seed}"
        read += 1
    assert read > len(SEEDS) / 2  # so that refusing everything does not pass
