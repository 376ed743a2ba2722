"""Finding where a table's data starts, and its layout."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from fluewatch_connectors.file import Settings, limits
from fluewatch_connectors.file.cells.delimited import Row
from fluewatch_connectors.file.layout.columns import (
    Column,
    are_blocks,
    counted_time,
    find_clocks,
    is_dated,
)
from fluewatch_connectors.file.layout.grouping import make_group
from fluewatch_connectors.file.layout.headings import folded, mentions_time, role_of
from fluewatch_connectors.file.layout.shape import Group, Layout
from fluewatch_connectors.file.values.conventions import CellError
from fluewatch_connectors.file.values.numbers import is_number
from fluewatch_connectors.file.values.times import Clock

SAMPLE_ROWS = 40
_ANNOTATIONS = ("#group", "#datatype", "#default", "#constant", "#names", "#rows", "sep=")
_MOST_HEADER_ROWS = 30


@dataclass(frozen=True)
class Found:
    layout: Layout
    sample: list[Row]  # the first rows of data


def find_layout(rows: Iterable[Row], settings: Settings, is_first: bool = True) -> Found | None:
    """The first table in these rows. One that is not its file's first must have a header.

    Raises CellError, whose row is then a line.
    """
    without_numbers, refusal = None, None
    for above, sample in _runs_of_data(rows, settings):
        try:
            layout = layout_of(above, [row.cells for row in sample], settings, is_first)
        except CellError as error:
            error.row = sample[0].line
            refusal, layout = error, None
        if layout:
            values = [at for group in layout.groups for at in group.value_columns]
            cells = (row.cells[at] for row in sample for at in values if at < len(row.cells))
            if any(map(is_number, cells)) or len(sample) == SAMPLE_ROWS:
                return Found(layout, sample)
            # Perhaps only the export's details, such as its start and end.
            without_numbers = Found(layout, sample)
        elif len(sample) == SAMPLE_ROWS or not is_first:
            break
    if refusal and is_first:
        raise refusal
    return without_numbers


def _runs_of_data(
    rows: Iterable[Row], settings: Settings
) -> Iterator[tuple[list[list[str]], list[Row]]]:
    """Each run of rows with a time in them, and the rows without one that lead up to it."""
    above: list[list[str]] = []
    sample: list[Row] = []
    counting: set[int] = set()  # columns in which a number may be a time
    for row in _without_annotations(islice(rows, limits.HEADER_LINES + SAMPLE_ROWS)):
        if _has_time(row.cells, counting):
            if sample and _is_other_kind(sample[-1].cells, row.cells):
                yield above, sample
                sample = []
            sample.append(row)
            if len(sample) == SAMPLE_ROWS:
                break
            continue
        if sample:
            yield above, sample
            # A header may have the export's details between it and its data.
            above, sample = (above if len(sample) < 5 else []), []
        above = [*above[-_MOST_HEADER_ROWS:], row.cells]
        counting |= {
            at
            for at, cell in enumerate(row.cells)
            if mentions_time(cell) or (at == 0 and not cell) or _is(cell, settings.time_column)
        }
    if sample:
        yield above, sample


def _without_annotations(rows: Iterator[Row]) -> Iterator[Row]:
    for row in rows:
        if row.cells[0] == "#TYPES":  # Ignition's, which are in the next row
            next(rows, None)
        elif any(row.cells) and not row.cells[0].lower().startswith(_ANNOTATIONS):
            yield row


def _is(cell: str, name: str | None) -> bool:
    return name is not None and folded(cell) == folded(name)


def _has_time(cells: Sequence[str], counting: set[int]) -> bool:
    if any(map(is_dated, cells)):
        return True
    is_unix_time = (counted_time(cells[0]) or 0) >= 10**9
    return is_unix_time or any(counted_time(cells[at]) for at in counting if at < len(cells))


def _is_other_kind(before: Sequence[str], cells: Sequence[str]) -> bool:
    """`Start;01.02.2025` is followed by rows that have their time somewhere else."""
    dated = [at for at, cell in enumerate(before[:3]) if is_dated(cell)]
    is_label = len(dated) == 1 and dated[0] == 1 and not any(map(is_number, before))
    return is_label and is_dated(cells[0]) and not is_dated(before[0])


def layout_of(
    above: Sequence[list[str]], sample: Sequence[list[str]], settings: Settings, is_first: bool
) -> Layout | None:
    width = max(map(len, [*above[-5:], *sample]))
    above = [(row + [""] * width)[:width] for row in above]
    cells = list(zip(*(row + [""] * (width - len(row)) for row in sample), strict=True))
    used = [at for at in range(width) if any(cells[at])]
    header = [row for row in above if _is_header(row, used)]
    if not (header or is_first):
        return None
    columns = [Column(at, tuple(row[at] for row in header), cells[at]) for at in range(width)]
    clocks, timed = find_clocks(columns, settings)
    shares = _share_out([c for c in columns if c.at not in timed], clocks, columns)
    if len(shares) > 1 and not are_blocks(list(shares), columns):
        _refuse_unless_pairs(shares, columns)
    made = [
        make_group(clock, _times(clock, cells), own, header, above, settings)
        for clock, own in shares.items()
    ]
    groups = tuple(group for group in made if group.values)
    if not groups:
        return None
    for group in groups:
        _refuse_bare_dates(group, columns[group.clock.column])
    # Cells past the header's end are a fault in a row, such as decimal commas between commas.
    named = max((at + 1 for row in header for at, cell in enumerate(row) if cell), default=0)
    needed = max(at for group in groups for at in group.columns) + 1
    return Layout(max(named, needed) if header else width, groups)


def _refuse_bare_dates(group: Group, column: Column) -> None:
    is_bare = column.has_dates and not any(
        re.search(r":|\d{6}|\d \d\d\.", cell) for cell in column.filled
    )
    is_repeated = len(set(column.filled)) < len(column.filled) and not group.keys
    if is_bare and is_repeated and group.clock.time_of_day is None:
        raise CellError(0, f"column {column.heading!r} has dates, but none has a time of day")


def _times(clock: Clock, cells: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    return list(zip(*(cells[at] for at in clock.columns), strict=True))


def _is_header(row: Sequence[str], used: Sequence[int]) -> bool:
    given = [row[at] for at in used if row[at]]
    if 2 * len(given) < len(used) or (len(given) == 1 and row[0]):
        return False
    numbers = sum(map(is_number, given))
    return 2 * numbers < len(given) or any(role_of(cell) in ("time", "count") for cell in given)


def _share_out(
    others: Sequence[Column], clocks: Sequence[Clock], columns: Sequence[Column]
) -> dict[Clock, list[Column]]:
    """Each column goes by the times to its left, unless the blocks end with their times."""
    shares: dict[Clock, list[Column]] = {clock: [] for clock in clocks}
    if not clocks:
        return shares
    filled = [column for column in others if column.filled]
    is_time_last = bool(filled) and filled[-1].at < clocks[-1].column
    is_time_last &= any(c.has_numbers and c.at < clocks[0].column for c in filled)
    starts = {clock.column: clock for clock in clocks}
    current = clocks[0]
    for column in others:
        if is_time_last:
            current = next((c for c in clocks if c.column > column.at), clocks[-1])
        elif column.role == "tag" and column.at + 1 in starts:
            current = starts[column.at + 1]
        else:
            current = next((c for c in reversed(clocks) if c.column < column.at), clocks[0])
        shares[current].append(column)
    return {clock: own for clock, own in shares.items() if any(c.filled or c.heading for c in own)}


def _refuse_unless_pairs(shares: dict[Clock, list[Column]], columns: Sequence[Column]) -> None:
    """Times headed by a tag's name, each with one column of values, are blocks too."""
    if all(sum(c.has_numbers for c in own) <= 1 for own in shares.values()) and all(
        column.role or not column.heading or is_number(column.heading)
        for own in shares.values()
        for column in own
    ):
        return
    names = " and ".join(repr(columns[clock.column].heading) for clock in list(shares)[:2])
    raise CellError(0, f"both {names} hold times; set time_column to the one the rows go by")
