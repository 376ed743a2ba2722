"""The shape of a table.

Every layout is one or more groups of columns, each with its own times. A wide table is one group
with many values; a long one has key columns that name each row's tag; side-by-side blocks are
several groups.
"""

from dataclasses import dataclass

from fluewatch_connectors.file.values.times import Clock


@dataclass(frozen=True)
class Quality:
    column: int
    heading: str
    good: tuple[int | str, ...] = ()  # empty if the cells must show which codes are good


@dataclass(frozen=True)
class Value:
    columns: tuple[int, ...]  # the first that is not empty counts
    names: tuple[str, ...] = ()  # the first is its own; none if the keys name it
    unit: str | None = None
    suffix: str = ""  # a unit that follows each number
    qualities: tuple[Quality, ...] = ()


@dataclass(frozen=True)
class Group:
    clock: Clock
    values: tuple[Value, ...]
    keys: tuple[int, ...] = ()
    unit_column: int | None = None

    @property
    def index_columns(self) -> list[int]:
        units = [] if self.unit_column is None else [self.unit_column]
        return [*self.clock.columns, *self.keys, *units]

    @property
    def columns(self) -> list[int]:
        qualities = [quality.column for value in self.values for quality in value.qualities]
        return [*self.index_columns, *self.value_columns, *qualities]

    @property
    def value_columns(self) -> list[int]:
        return [column for value in self.values for column in value.columns]


@dataclass(frozen=True, eq=False)
class Layout:
    width: int
    groups: tuple[Group, ...]

    def is_like(self, other: "Layout") -> bool:
        return (self.width, self.groups) == (other.width, other.groups)

    @property
    def index_columns(self) -> list[int]:
        """Enough to say which tags and times a stretch of rows holds."""
        return sorted({column for group in self.groups for column in group.index_columns})
