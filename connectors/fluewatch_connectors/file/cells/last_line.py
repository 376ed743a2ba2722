"""Whether a last line with no line end is finished, or still being written."""

import re
from enum import Enum, auto

from fluewatch_connectors.file.cells.delimited import split_rows
from fluewatch_connectors.file.values.numbers import is_number

_ROWS_COMPARED = 100


class Ending(Enum):
    WHOLE = auto()
    LAST_CELL_OPEN = auto()  # like some cells above, yet more digits could follow
    LAST_CELL_SHORT = auto()  # shorter than any above
    CUT = auto()


def _shape(cell: str) -> str:
    """Once a number has reached its decimal mark, only what follows can be missing."""
    return re.sub(r"\d", "9", re.sub(r"^[-+]?(\d*(?=[.,]\d*$))?", "", cell))


def ending_of(line: str, before: str, separator: str, place: str) -> Ending:
    """Judged by the lines `before` it, which are whole."""
    cells = next(split_rows(line, separator, place)).cells
    rows = [row.cells for row in split_rows(before, separator, place)][-_ROWS_COMPARED:]
    above = [row for row in rows if any(map(is_number, row)) and sum(map(bool, row)) > 1]
    lengths = [len(row) for row in above or rows[-1:]]
    is_mid_letter = line.endswith("\ufffd")
    if is_mid_letter or line.count('"') % 2 or len(cells) < min(lengths, default=0):
        return Ending.CUT
    if line.endswith('"'):
        return Ending.WHOLE
    at = len(cells) - 1
    shape, shapes = _shape(cells[at]), {_shape(row[at]) for row in above if at < len(row)}
    lacks_mark = not shape.strip("9") and any(other.startswith((".", ",")) for other in shapes)
    may_go_on = any(other != shape and other.startswith(shape) for other in shapes)
    if may_go_on or lacks_mark or not above or len(cells) < max(lengths):
        return Ending.LAST_CELL_OPEN if shape in shapes else Ending.LAST_CELL_SHORT
    return Ending.WHOLE
