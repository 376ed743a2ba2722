"""Which of the columns that share a time hold tags' names, values, quality and units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fluewatch_connectors.file import Settings
from fluewatch_connectors.file.layout.columns import Column, column_called
from fluewatch_connectors.file.layout.headings import (
    bare_unit,
    folded,
    is_unit,
    is_unit_row,
    mentions_time,
    rank_of,
    role_of,
    split_role,
    split_unit,
)
from fluewatch_connectors.file.layout.quality_columns import (
    find_quality_columns,
    qualities,
    qualities_by_owner,
)
from fluewatch_connectors.file.layout.shape import Group, Value
from fluewatch_connectors.file.values.clock import Clock
from fluewatch_connectors.file.values.numbers import is_number

Rows = Sequence[list[str]]

_CHANNEL_ID = re.compile(r"\[\d+[:.]\d+\]")
_TAG_LIKE = re.compile(r"(?!#|[Nn]/[Aa]$)\S*[^\W\d][\d_./-]\S*")
_NUMBER_AND_UNIT = re.compile(r"[-+]?[\d.,]*\d\s*(\D.*)")
_ROW_NUMBER = r"#|id|index|row|record|marker|line no\.?|no\.?|nr\.?"


def make_group(
    clock: Clock,
    times: Sequence[object],
    columns: Sequence[Column],
    header: Rows,
    above: Rows,
    settings: Settings,
) -> Group:
    """`header` is those of the rows `above` the data that head most of its columns."""
    quality_columns = find_quality_columns(columns, settings)
    units = [c for c in columns if c.role == "unit" and not c.has_numbers]
    rest = [c for c in columns if c not in quality_columns and c not in units and c.role != "count"]
    keys, held = _keys_and_value(rest, times, settings)
    if keys and held:
        value = Value(
            tuple(column.at for column in held),
            unit=split_unit(held[0].heading)[1],
            qualities=qualities(quality_columns, settings, columns),
        )
        values: tuple[Value, ...] = (value,)
    else:
        rest = [
            c for c in columns if c not in (*quality_columns, *units, *keys) and not _is_flux(c)
        ]
        values = _named_values(clock, rest, quality_columns, header, above, settings)
    unit_column = units[0].at if units and len(values) == 1 else None
    group = Group(clock, values, tuple(key.at for key in keys), unit_column)
    taken = {*group.columns, *(column.at for column in quality_columns)}
    value_columns = set(group.value_columns)
    read = [column for column in columns if column.at in value_columns]
    spare = [c for c in columns if c.at not in taken and not _is_explained(c, read)]
    return replace(group, spare=tuple(column.at for column in spare))


def _is_flux(column: Column) -> bool:
    return column.heading in ("result", "table")


def _is_explained(column: Column, held: Sequence[Column]) -> bool:
    """By its heading, as the number of the row, or as a copy of the value."""
    if column.role in ("count", "typed value") or re.fullmatch(_ROW_NUMBER, column.heading.lower()):
        return True
    numbers = [int(cell) for cell in column.cells if cell.isdecimal() and len(cell) < 19]
    steps = {after - before for before, after in pairwise(numbers)}
    is_counting = len(numbers) == len(column.cells) > 2 and steps in ({1}, {-1})
    is_copy = any(column.cells == other.cells for other in held)
    return (is_counting and column.at == 0) or is_copy


def _keys_and_value(
    columns: Sequence[Column], times: Sequence[object], settings: Settings
) -> tuple[list[Column], list[Column]]:
    """The columns that say whose row it is, and those with its value if the table is long."""
    numeric = [c for c in columns if c.has_numbers and c.role != "weak tag"]
    texts = [c for c in columns if all(c.cells) and not c.has_numbers]
    held = [c for c in columns if c.role == "value"]
    held = held or [c for c in columns if c.role == "typed value"]
    if settings.value_column is not None:
        held = [column_called(columns, settings.value_column, "value_column")]
    tags = [c for c in columns if c.role == "tag" and c.filled and (held or c in texts)]
    tags = sorted(tags, key=_tag_rank)[:1]
    series = [c for c in columns if c.role == "series" and not c.has_numbers]
    if settings.tag_column == "":
        return [], []
    if settings.tag_column is not None:
        tags, series = [column_called(columns, settings.tag_column, "tag_column")], []
    elif any(c.heading in ("_field", "_measurement") for c in columns):
        series = [
            c
            for c in columns
            if c.heading and c not in tags + held and (c in texts or (held and c.filled))
        ]
    elif not tags and (held or len(numeric) == 1):
        tags = _unheaded_tags(columns, texts, (held or numeric)[0], times)
    if not (held or any(c.heading == "tags" for c in columns)) and len(numeric) == 1:
        held = numeric if tags and not _is_measurement(tags[0], numeric[0]) else []
    if sum(column.role == "value" for column in held) > 1:
        held = []
    if not (tags or series) and 2 * len(set(times)) <= len(times):
        # Rows of one time that a word tells apart, such as the furnace's name.
        series = [c for c in texts if len(set(zip(times, c.cells, strict=True))) == len(times)][:1]
    series.sort(key=lambda column: (column.heading != "_measurement", column.heading))
    keys = [key for key in series if key not in tags] + tags
    return keys, held if keys else []


def _tag_rank(column: Column) -> tuple[bool, int]:
    return column.heading != "_field", rank_of(column.heading)


def _is_measurement(key: Column, value: Column) -> bool:
    """InfluxDB's `name,time,FT101` names the tag above its values."""
    return key.heading == "name" and any(map(str.isdigit, value.heading))


def _unheaded_tags(
    columns: Sequence[Column], texts: Sequence[Column], value: Column, times: Sequence[object]
) -> list[Column]:
    """With no heading that we know, tags are told by the value's heading, or by their look."""
    if value.role or not value.heading:
        return [*texts, *(column for column in columns if column.role == "weak tag")][:1]
    if len(set(times)) == len(times) > 1:  # a name that never comes again is that of a piece
        texts = [column for column in texts if len(set(column.cells)) < len(column.cells)]
    tag_like = (c for c in texts if all(_TAG_LIKE.fullmatch(cell) for cell in c.cells))
    return [c for c in tag_like if c.at < value.at and not re.search(r"\d", value.heading)][:1]


def _named_values(
    clock: Clock,
    columns: Sequence[Column],
    quality_columns: Sequence[Column],
    header: Rows,
    above: Rows,
    settings: Settings,
) -> tuple[Value, ...]:
    over = [[row[column.at] for column in columns] for row in header]
    unit_rows = [row for at, row in enumerate(header) if is_unit_row(row, over[at], at == 0)]
    # A table of pieces may head its weights "kg". Its first row of headings still holds the names.
    if header and set(map(folded, settings.ignore_columns)) & set(map(folded, header[0])):
        unit_rows = [row for row in unit_rows if row is not header[0]]
    naming = [row for row in header if row not in unit_rows]
    naming.sort(key=lambda row: _merit(row, clock, columns))
    values: dict[Column, Value] = {}
    for column in columns:
        headings = [row[column.at] for row in reversed(naming) if _is_name(row, column.at, clock)]
        if not headings and len(header) == 1 and _are_channels(header[0], columns):
            headings = list(filter(None, [header[0][column.at]]))
        if not headings and (column.filled or column.role):
            headings = _title(column, clock, columns, [r for r in above if r not in unit_rows])
        if not (headings or header) and column.filled:
            headings = [column.label]
        if headings:
            units = [bare_unit(row[column.at]) for row in unit_rows]
            values[column] = _value(column, headings, units)
    by_owner = qualities_by_owner(quality_columns, list(values))
    return _told_apart(
        {c: replace(v, qualities=qualities(by_owner[c], settings)) for c, v in values.items()}
    )


def _are_channels(row: list[str], columns: Sequence[Column]) -> bool:
    numbers = [row[column.at] for column in columns if row[column.at].isdecimal()]
    return len(set(numbers)) == len(numbers) > 1


def _is_name(row: list[str], at: int, clock: Clock) -> bool:
    if is_number(row[at]):
        label = row[clock.column]
        return mentions_time(label) or role_of(label) == "tag" or row[at].startswith("00")
    return bool(row[at]) and role_of(row[at]) not in ("value", "typed value")


def _merit(row: list[str], clock: Clock, columns: Sequence[Column]) -> tuple[int, ...]:
    """Of header rows, the one with tags has no two alike, and no prose or channel numbers."""
    names = {row[column.at] for column in columns if _is_name(row, column.at, clock)}
    return (
        sum(not _CHANNEL_ID.fullmatch(name) for name in names),
        role_of(row[clock.column]) in ("time", "tag"),
        sum(" " not in split_unit(name)[0] for name in names),
    )


def _title(column: Column, clock: Clock, columns: Sequence[Column], above: Rows) -> list[str]:
    """A block's tag may stand above its times, or alone in a row of its own."""
    is_alone = sum(bool(other.filled) for other in columns) <= 1
    places = [column.at, clock.column] if is_alone else [column.at]
    if not (is_alone or column.role):
        return []
    titles = [row[at] for at in places for row in reversed(above) if row[at]]
    names = [title for title in titles if not (role_of(title) or is_number(title))]
    return names or ([column.heading] if column.role else [])


def _value(column: Column, headings: Sequence[str], units: Sequence[str]) -> Value:
    names, units = [], list(units)
    for heading in headings:
        name, unit = split_unit(heading)
        stem, role = split_role(name)
        # WinCC adds ValueY, and Grafana a series' labels.
        names += (
            [stem, name] if name.endswith(" ValueY") else [name, stem if role == "value" else name]
        )
        names += [heading, re.sub(r"\s*\{.*\}$", "", name)]
        units.append(unit or "")
    found = [
        _NUMBER_AND_UNIT.fullmatch(cell)
        for cell in column.filled
        if cell[-1:].isalpha() or "%" in cell
    ]
    suffixes = {match[1].strip() for match in found if match}
    suffix = suffixes.pop() if len(suffixes) == 1 and not column.has_numbers else ""
    suffix = suffix if is_unit(suffix) else ""
    unit = next(filter(None, [suffix, *units]), None)
    return Value((column.at,), tuple(dict.fromkeys(filter(None, names))), unit, suffix)


def _told_apart(values: dict[Column, Value]) -> tuple[Value, ...]:
    """Two columns with one name each get their place as well, unless they are copies."""
    distinct = {(value.names, column.cells): value for column, value in values.items()}
    counts = Counter(value.names[0] for value in distinct.values())
    return tuple(
        value
        if counts[value.names[0]] == 1
        else replace(
            value, names=(f"{value.names[0]} (column {value.columns[0] + 1})", *value.names)
        )
        for value in distinct.values()
    )
