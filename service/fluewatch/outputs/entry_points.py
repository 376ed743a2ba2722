"""The record's entries as InfluxDB points, which Grafana shows as annotations."""

from html import escape
from zoneinfo import ZoneInfo

from fluewatch.outputs.line_protocol import series_key, text_fields
from fluewatch.results.entries import Entry, entry_text, in_force

ENTRY_KEY = "entry "


def entry_lines(furnace: str, record: tuple[Entry, ...], zone: ZoneInfo) -> dict[str, str]:
    """By a key that no finding has."""
    counted, lines = {entry.number for entry in in_force(record)}, {}
    for entry in record:
        name, text = entry.given.name, entry_text(entry, zone)
        texts = {
            "state": "standing" if entry.number in counted else "withdrawn",
            "kind": entry.given.kind,
            "author": name,
            "text": text,
            "html": escape(f"{furnace}, {name}: {text}"),  # Grafana reads an annotation as HTML
        }
        series = series_key("fluewatch_entry", furnace=furnace, entry=str(entry.number))
        line = f"{series} {text_fields(texts)} {entry.time.timestamp():.0f}"
        lines[f"{ENTRY_KEY}{entry.number}"] = line
    return lines
