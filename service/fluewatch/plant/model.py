"""The whole plant file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fluewatch.errors import InputError
from fluewatch.plant.changes import dated_furnaces
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.guesses import Guess
from fluewatch.plant.limits import check_limits
from fluewatch.plant.pieces import PieceSettings, selecting_columns
from fluewatch.plant.service import Outputs, ServiceSettings
from fluewatch.plant.signals import Signal
from fluewatch_connectors.kinds import settings_class
from fluewatch_connectors.protocol import nearest_hint
from fluewatch_connectors.settings import SourceSettings, Table, TimeZoneName

_MISSED_POLLS = 3


def _settings_of_its_kind(table: Any, info: ValidationInfo) -> SourceSettings:
    if not isinstance(table, dict) or "kind" not in table:
        raise ValueError('a source needs a kind, such as kind = "file"')
    return settings_class(str(table["kind"])).model_validate(table, context=info.context)


class SiteSettings(Table):
    name: str | None = None
    """The plant's name, such as "Plate mill"."""
    timezone: TimeZoneName | None = None
    """For hours, shifts, days, months, and times with no UTC offset. Default: the sources' zone if
    they all agree, otherwise UTC."""
    shifts: tuple[time, ...] = Field((time(6), time(14), time(22)), min_length=1)
    """The start of each shift."""

    @field_validator("shifts")
    @classmethod
    def _starts_in_order(cls, starts: tuple[time, ...]) -> tuple[time, ...]:
        if any(start.tzinfo or start.second or start.microsecond for start in starts):
            raise ValueError('each shift\'s start is a local time such as "06:00"')
        if len(set(starts)) < len(starts):
            raise ValueError("two shifts start at the same time")
        return tuple(sorted(starts))


@dataclass(frozen=True)
class Written:
    """The plant file before it was checked. Two ways to write one plant are equal."""

    tables: dict[str, Any] = field(compare=False, repr=False)
    folder: Path = field(compare=False)


class Plant(Table):
    site: SiteSettings = Field(SiteSettings(), alias="plant")
    """The name, the time zone and the shifts."""
    service: ServiceSettings = Field(default_factory=dict, validate_default=True)
    """How `fluewatch run` polls, stores and serves."""
    outputs: Outputs = Outputs()
    """Where the service sends its results."""
    sources: dict[str, Annotated[SourceSettings, BeforeValidator(_settings_of_its_kind)]] = Field(
        default_factory=dict
    )
    """The files and servers that have the tags."""
    furnaces: dict[str, Furnace] = Field(min_length=1)  # as they are after their last change
    """The furnaces, each with its signals and equipment."""
    _next_change: datetime | None = PrivateAttr(None)
    _guesses: list[Guess] = PrivateAttr(default_factory=list)
    _written: Written = PrivateAttr(Written({}, Path()))

    @model_validator(mode="after")
    def _sources_exist(self) -> Self:
        for name, furnace in self.furnaces.items():
            self._check_sources(furnace, f"furnaces.{name}")
        return self

    @model_validator(mode="after")
    def _routes_name_furnaces(self) -> Self:
        if self.outputs.notifications:
            self.outputs.notifications.check_furnaces(self.furnaces)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _apply_changes(
        cls, tables: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        written = tables.get("furnaces") if isinstance(tables, dict) else None
        undated = {
            name: {key: value for key, value in table.items() if key != "changes"}
            for name, table in (written.items() if isinstance(written, dict) else ())
            if isinstance(table, dict) and "changes" in table
        }
        if not (written and undated):
            return validate(tables)
        plant = validate(tables | {"furnaces": written | undated})
        for name, table in undated.items():
            first, place = plant.furnaces.get(name), ("furnaces", name, "changes")
            if not isinstance(first, Furnace):  # a subclass may leave the furnaces unread
                continue
            dated = dated_furnaces(table, first, written[name]["changes"], place, info.context)
            for n, (since, furnace) in enumerate(dated, 1):
                plant._check_sources(furnace, f"furnaces.{name}.changes[{n}]")
                furnace.follow(plant.furnaces[name], since)
                plant.furnaces[name] = furnace
        return plant

    @model_validator(mode="after")
    def _limits_fit(self) -> Self:
        """After the changes, since one of them may bring the signal that a limit watches."""
        for name, furnace in self.furnaces.items():
            if isinstance(furnace, Furnace):
                check_limits(furnace, f"furnaces.{name}", list(self.sources))
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _keep_as_written(
        cls, tables: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        plant = validate(tables)
        if isinstance(tables, dict):
            plant._written = Written(tables, (info.context or {}).get("folder", Path()))
        return plant

    @property
    def written(self) -> Written:
        return self._written

    def _check_sources(self, furnace: Furnace, table: str) -> None:
        named = {"source": furnace.source} | {
            f"{place}.source": signal.source for place, signal in furnace.all_signals()
        }
        for place, source in named.items():
            if source is not None and source not in self.sources:
                raise ValueError(
                    f"{table}.{place}: unknown source {source!r}; "
                    + nearest_hint(source, self.sources)
                )
        if furnace.pieces:
            self._mark_table_of_pieces(furnace, furnace.pieces, table)

    def _mark_table_of_pieces(self, furnace: Furnace, pieces: PieceSettings, table: str) -> None:
        flow = furnace.signals.product_flow
        if not (furnace.fuels and flow and flow.reading == "event"):
            raise ValueError(
                f'{table}.pieces needs a fuel, and signals.product_flow with reading = "event"'
            )
        name = self.source_of(furnace, flow)
        if pieces.source not in (None, name):
            raise ValueError(f"{table}.pieces.source must be that of product_flow, {name!r}")
        tags = {pieces.width, *(tag for _, each in furnace.all_signals() for tag in each.tag_names)}
        if name in self.sources:
            texts = [column for column in pieces.text_columns if column not in tags]
            self.sources[name] = self.sources[name].with_text_columns(texts)

    def _filter_warnings(self) -> Iterator[str]:
        tables = {
            name: self.sources.get(self.source_of(furnace, flow))
            for name, furnace in self.furnaces.items()
            if (flow := furnace.signals.product_flow) and flow.reading == "event"
        }
        for name, source in tables.items():
            pieces = self.furnaces[name].pieces
            labels = pieces.labels if pieces else ()
            for column in (
                selecting_columns(source, labels, name, tables.values()) if source else ()
            ):
                yield (
                    f"the pieces of {name} are filtered by {column!r}. If that leaves out pieces "
                    "that this furnace heated, all its fuel is divided by the rest, and GJ/t is "
                    "meaningless. Remove the filter, and use `fluewatch pieces --by` instead"
                )

    def source_of(self, furnace: Furnace, signal: Signal) -> str:
        """Its name; empty if the plant file does not say."""
        only = next(iter(self.sources)) if len(self.sources) == 1 else ""
        return signal.source or furnace.source or only

    def furnace_names(self, wanted: Sequence[str] | None) -> list[str]:
        """Those that are wanted, or else all."""
        for name in wanted or ():
            if name not in self.furnaces:
                raise InputError(f"no furnace {name!r}; {nearest_hint(name, self.furnaces)}")
        return list(wanted or self.furnaces)

    def stale_age(self, name: str, usual: timedelta = timedelta(minutes=30)) -> timedelta:
        """The age past which a furnace's data is no longer fresh."""
        furnace, service = self.furnaces[name], self.service
        given = furnace.stale_after or service.stale_after or usual
        return max(given, _MISSED_POLLS * service.poll_interval) + furnace.window

    def earlier(self, name: str) -> list[tuple[datetime, "Plant"]]:
        """The date of each of a furnace's changes, and the plant as it was until then."""
        last, states = self.furnaces[name], []
        for until, furnace in last.earlier:
            furnace = furnace.model_copy(update={"window": last.window})
            furnace._before = None
            states.append((until, self.model_copy(update={"furnaces": {name: furnace}})))
        return states

    def as_of(self, now: datetime) -> Self:
        """Without the changes that are still to come, whose tags may not exist yet."""
        coming = [t for each in self.furnaces.values() for t, _ in each.earlier if t > now]
        if not coming:
            return self
        furnaces = {name: each.until(min(coming)) for name, each in self.furnaces.items()}
        plant = self.model_copy(update={"furnaces": furnaces})
        plant._next_change = min(coming)
        return plant

    @property
    def next_change(self) -> datetime | None:
        """The first that `as_of` has left out."""
        return self._next_change

    def with_guesses(self, guesses: list[Guess]) -> Self:
        plant = self.model_copy()
        plant._guesses = guesses
        return plant

    @property
    def guesses(self) -> list[Guess]:
        """Those of a drafted file that nobody has confirmed yet."""
        return self._guesses

    @property
    def warnings(self) -> tuple[str, ...]:
        """For every result. A wrong guess, such as wet for dry, gives plausible figures."""
        text = (
            f"the plant file has unconfirmed guesses ({len(self._guesses)}), so these figures may "
            "be wrong; `fluewatch check` lists them"
        )
        meters = (meter for each in self.furnaces.values() for meter in each.meters_of_open_basis)
        first = *[text] * bool(self._guesses), *self._filter_warnings()
        return first + tuple(
            f"fuel in {unit} is taken as net heat, but gas is billed in gross heat, which is about "
            f'a tenth more; write unit = "{unit} gross" or "{unit} net"'
            for unit in sorted({meter.unit for meter in meters})
        )

    @property
    def zone(self) -> ZoneInfo:
        """The plant's own time zone; else the one its sources agree on; else UTC."""
        of_sources = {getattr(source, "timezone", None) for source in self.sources.values()}
        of_sources.discard(None)
        agreed = of_sources.pop() if len(of_sources) == 1 else None
        return ZoneInfo(self.site.timezone or agreed or "UTC")
