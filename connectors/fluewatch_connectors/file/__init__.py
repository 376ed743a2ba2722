"""Exported files: one, or a glob whose files appear and grow."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from fluewatch_connectors.file.cells.decoding import known_encoding
from fluewatch_connectors.protocol import Source
from fluewatch_connectors.quality import QualityCodes
from fluewatch_connectors.settings import LocalPath, SourceSettings, TimeZoneName

DateOrder = Literal["dmy", "mdy", "ymd"]


class Settings(SourceSettings):
    """Besides `path`, each key settles something that a file may leave open."""

    path: LocalPath
    timezone: TimeZoneName | None = None
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    sheet: str | None = None
    time_column: str | None = None
    tag_column: str | None = None
    value_column: str | None = None
    good_quality: QualityCodes | None = None

    def open(self) -> Source:
        from fluewatch_connectors.file.source import FileSource

        return FileSource(self)
