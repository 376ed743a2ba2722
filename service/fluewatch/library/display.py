"""How a result shows in a terminal and in a notebook."""

from html import escape
from typing import Any

import numpy as np
import polars as pl

from fluewatch.library.columns import is_pandas
from fluewatch.physics.numeric import UNKNOWN, Column

_MOST_VALUES = 6


class Shown:
    """Warnings first, then the single values, then the tables."""

    def _contents(self) -> dict[str, Any]:
        """The JSON objects are too long to show."""
        return {name: each for name, each in vars(self).items() if not isinstance(each, dict)}

    def _parts(self) -> tuple[list[str], dict[str, str], dict[str, Any]]:
        contents = self._contents()
        warnings = contents.pop("warnings", [])
        values, tables = {}, {}
        for name, value in contents.items():
            if isinstance(value, pl.DataFrame) or is_pandas(value, "DataFrame"):
                tables[name] = value
            else:
                values[name] = _text(value)
        return warnings, values, tables

    def __repr__(self) -> str:
        warnings, values, tables = self._parts()
        width = max(map(len, values), default=0)
        lines = [type(self).__name__, *(f"  Warning: {warning}" for warning in warnings)]
        lines += [f"  {name:{width}}  {text}" for name, text in values.items()]
        lines += [
            f"\n{name}:\n{t}" if len(t) else f"\n{name}: no rows" for name, t in tables.items()
        ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        warnings, values, tables = self._parts()
        parts = [f"<p><b>{type(self).__name__}</b></p>"]
        parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
        rows = "".join(
            f"<tr><th>{escape(n)}</th><td>{escape(text)}</td></tr>" for n, text in values.items()
        )
        parts.append(f"<table>{rows}</table>" if rows else "")
        for name, table in tables.items():
            # pandas gives None where its HTML is switched off.
            html = table._repr_html_() or f"<pre>{escape(str(table))}</pre>"
            parts.append(f"<p><code>{name}</code></p>{html if len(table) else '<p>no rows</p>'}")
        return "".join(parts)


def _text(value: Any) -> str:
    if value is None or isinstance(value, float):
        return "unknown" if value != value else "None" if value is None else _figure(value)
    if isinstance(value, str | bool):
        return str(value)
    cells: Column = np.ma.filled(np.ma.asarray(value, float), UNKNOWN).ravel()
    first = ", ".join(_text(float(cell)) for cell in cells[:_MOST_VALUES])
    return f"[{first}{f', … {len(cells):,} values' * (len(cells) > _MOST_VALUES)}]"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
