"""A furnace's `[[changes]]`: settings that hold from a date on."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from pydantic import ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from fluewatch.plant.fuels import ANALYSES
from fluewatch.plant.furnace import Furnace
from fluewatch_connectors.protocol import nearest_hint
from fluewatch_connectors.settings import Reach

Place = tuple[str | int, ...]

_MOST_CHANGES = 200
# The other keys say how the whole ledger is cut or compared.
_DATED_KEYS = [
    field.alias or key
    for key, field in Furnace.model_fields.items()
    if Furnace.reach_of(key) is Reach.LEDGER and key not in ("window", "reference_k")
] + ["economics"]
_ONE_OF = ({"tag", "tags", "expr", "value"}, set(ANALYSES))


def dated_furnaces(
    table: dict[str, Any], first: Furnace, changes: object, place: Place, context: object
) -> Iterator[tuple[datetime, Furnace]]:
    """Each change's date, and the furnace from then on. `first` is `table` as it is written."""
    if not isinstance(changes, list) or len(changes) > _MOST_CHANGES:
        raise _refusal(place, f"must be a list of up to {_MOST_CHANGES} tables, [[ ... ]]")
    furnace, before = first, None
    for n, change in enumerate(changes):
        since = _date_of(change, before, furnace, (*place, n))
        keys = {key: value for key, value in change.items() if key != "from"}
        for key in keys.keys() - set(_DATED_KEYS):
            raise _refusal((*place, n, key), f"only these take a date: {', '.join(_DATED_KEYS)}")
        table = _merged(table, keys, furnace, (*place, n))
        try:
            furnace, before = Furnace.model_validate(table, context=context), since
        except ValidationError as error:
            fault = error.errors()[0]
            key = [fault["ctx"]["key"]] if fault["type"] == "unknown_key" else []
            raise _refusal((*place, n, *fault["loc"], *key), fault["msg"]) from None
        if furnace.economics.currency != first.economics.currency:
            raise _refusal(
                (*place, n, "economics", "currency"), "cannot change; sums would mix two"
            )
        yield since, furnace


def _date_of(change: object, before: datetime | None, furnace: Furnace, place: Place) -> datetime:
    since = change.get("from") if isinstance(change, dict) else None
    if not (isinstance(since, datetime) and since.tzinfo):
        cause = "needs a time with a UTC offset and no quotes, as in 2026-03-25T06:00:00+01:00"
    elif before and since <= before:
        cause = "changes are listed oldest first, each with a time of its own"
    elif since.timestamp() % furnace.window.total_seconds():
        cause = f"must be at the start of a window of {furnace.window.total_seconds():g} s"
    else:
        return since.astimezone(UTC)
    raise _refusal((*place, "from"), cause)


def _merged(old: Any, new: Any, loaded: object, place: Place) -> Any:
    """Tables are merged key by key. `loaded` is `old` as a model, which has the default names."""
    if isinstance(old, list) and old and isinstance(old[0], dict) and isinstance(loaded, tuple):
        return _merged_by_name(old, new, loaded, place)
    if not (isinstance(old, dict) and isinstance(new, dict)) or place[-1] in ANALYSES:
        return new
    replaced = {key for keys in _ONE_OF if keys & new.keys() for key in keys}
    return {key: value for key, value in old.items() if key not in replaced} | {
        key: _merged(old.get(key), value, getattr(loaded, key, None), (*place, key))
        for key, value in new.items()
    }


def _merged_by_name(old: list[Any], new: object, loaded: tuple[Any, ...], place: Place) -> Any:
    names, merged = [getattr(each, "name", "") for each in loaded], list(old)
    if not isinstance(new, dict):
        raise _refusal(place, f'name the item that changes, as in {place[-1]}."{names[0]}".KEY')
    for name, keys in new.items():
        if names.count(name) != 1:
            hint = "give each item a different name" if name in names else nearest_hint(name, names)
            raise _refusal((*place, name), f"this is not the name of exactly one item; {hint}")
        if not isinstance(keys, dict) or "name" in keys:
            raise _refusal((*place, name), "must be a table of keys, { ... }, without name")
        at = names.index(name)
        merged[at] = _merged(old[at], keys, loaded[at], (*place, name)) | {"name": name}
    return merged


def _refusal(place: Place, cause: str) -> ValidationError:
    error = PydanticCustomError("change", "{cause}", {"cause": cause})
    return ValidationError.from_exception_data(
        "changes", [InitErrorDetails(type=error, loc=place, input=None)]
    )
