"""Sources of historian samples. A connector knows tags and times, and nothing of furnaces."""

from fluewatch_connectors.protocol import (
    SAMPLE_SCHEMA,
    Extent,
    LoginRefusedError,
    Source,
    SourceError,
    SourceUnavailableError,
)

__all__ = [
    "SAMPLE_SCHEMA",
    "Extent",
    "LoginRefusedError",
    "Source",
    "SourceError",
    "SourceUnavailableError",
]
