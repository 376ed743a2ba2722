"""Lines of text as cells: which separator, and splitting at it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from fluewatch_connectors.file import limits
from fluewatch_connectors.protocol import SourceError

_SEPARATORS = "\t;|,"  # the comma last, since it may be a decimal mark
_SAMPLE_LINES = 200
NOT_BLANK = r"[^,;|\s]"  # finds something in every line that is more than separators
_PADDING = " \t\r\n\0\x1a\xa0\u202f\ufeff"


class Row(NamedTuple):
    line: int  # counted from 1; a sheet's row number
    cells: list[str]  # without padding


def unpadded(cell: str | None) -> str:
    return (cell or "").strip(_PADDING)


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def declared_separator(text: str) -> str | None:
    """From the `sep=` line that is written for Excel."""
    found = re.match(r'"?sep=([ -~\t])"?[,;\t]*(\r|\n|$)', text, re.IGNORECASE)
    return found[1] if found else None


def likely_separators(text: str) -> list[str]:
    """The likeliest first: the one that gives most lines the same number of cells."""
    if declared := declared_separator(text):
        return [declared]
    sample = islice(io.StringIO(text, newline=None), _SAMPLE_LINES)
    lines = [re.sub(r'"[^"]*"', "", line) for line in sample]

    def score(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return counts.total() + max(counts.values(), default=0)

    return sorted(filter(score, _SEPARATORS), key=score, reverse=True) or [","]


def split_rows(text: str, separator: str, place: str, first_line: int = 1) -> Iterator[Row]:
    """Every row, blank ones too."""
    lines = unix_lines(text).replace("\0", "").removesuffix("\n").split("\n")
    return split_lines(lines, range(first_line, first_line + len(lines)), separator, place)


def split_lines(
    lines: list[str], numbers: Sequence[int], separator: str, place: str
) -> Iterator[Row]:
    """A quote that is never closed is text, and swallows no rows."""
    at = 0
    while at < len(lines):
        line, used = lines[at], 1
        if len(line) > limits.LINE_BYTES:
            raise line_too_long(place, numbers[at])
        cells = line.split(separator)
        if '"' in line:
            cells, used = _quoted_row(lines[at : at + 20], separator)
        if len(cells) > limits.COLUMNS:
            raise SourceError(
                f"{place}, line {numbers[at]}: {len(cells):,} columns, "
                f"and the limit is {limits.COLUMNS:,}"
            )
        yield Row(numbers[at], [cell.strip(_PADDING) for cell in cells])
        at += used


def _quoted_row(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The row that starts with the first of these lines, and how many of them it takes."""
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        return next(reader), reader.line_num
    except csv.Error:
        mark = re.escape(separator)
        cells = re.findall(rf'(?:^|{mark})(?: *"([^"]*)" *(?={mark}|$)|([^{mark}]*))', lines[0])
        return [quoted or bare for quoted, bare in cells], 1


def line_too_long(place: str, line: int) -> SourceError:
    return SourceError(
        f"{place}, line {line}: longer than the limit of {limits.LINE_BYTES // limits.MIB} MiB; "
        "is this a table?"
    )


def is_binary(text: str) -> bool:
    head = text[:4096]
    return len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 2 + len(head) / 50


def refuse_binary(text: str, place: str) -> None:
    if is_binary(text):
        raise SourceError(f"{place}: this is not CSV, gzip, zip, Parquet or an Excel workbook")
