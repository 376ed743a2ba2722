"""The JSON API."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from pydantic import Field
from starlette.convertors import PathConvertor, register_url_convertor

from fluewatch.engine.periods import USUAL_LENGTH, PeriodKind, local_iso, local_period, period_edges
from fluewatch.errors import InputError
from fluewatch.fuel_use.monthly import Month, months
from fluewatch.fuel_use.records import Span, StoredRecords, states_of, summary_of
from fluewatch.fuel_use.shift import Now, Present
from fluewatch.fuel_use.study import FuelUse, baseline_for, fuel_use
from fluewatch.fuel_use.verification import Verification, verify
from fluewatch.plant.model import Plant
from fluewatch.result import Figure, IsoTime, Json, Period, Result, Share
from fluewatch.results.balance import Basis
from fluewatch.results.findings import ReportedFinding, reported_findings
from fluewatch.results.histogram import Histogram, histogram_of
from fluewatch.results.history import History
from fluewatch.results.monitor import Monitor
from fluewatch.results.periods import PeriodBalance, period_figures
from fluewatch.results.series import WitnessHour, witness_hours
from fluewatch.results.summary import Summary
from fluewatch.views.csv_export import csv_text
from fluewatch.web.content.state import StateName, state_of
from fluewatch.web.routes.choice import time_from
from fluewatch.web.routes.downloads import csv_download
from fluewatch_connectors.protocol import nearest_hint

MOST_STEPS = 10_000
_TIME_HELP = "ISO date or time; plant time if it has no offset. By default all that is stored."
_BASELINE_HELP = "ISO date or time; plant time if it has no offset."


class Problem(Result):
    detail: str


class FurnaceState(Result):
    start: IsoTime | None = Field(serialization_alias="from")
    end: IsoTime | None = Field(serialization_alias="to")
    state: StateName
    data_age_s: Figure
    error: str | None
    judged_share: Share = Field(description="Only while a start judges the stored history again")


class Furnaces(Result):
    furnaces: dict[str, FurnaceState]


class Series(Period):
    periods: list[PeriodBalance]


class Witnesses(Period):
    hours: list[WitnessHour]


class Findings(Period):
    findings: list[ReportedFinding]


class StackGas(Period):
    histogram: Histogram | None


class Months(Period):
    months: list[Month]


class _AnyText(PathConvertor):
    regex = r"[\s\S]*"


register_url_convertor("any_text", _AnyText())
FURNACE = "/furnaces/{name:any_text}"


@dataclass(frozen=True)
class Question:
    monitor: Monitor
    name: str
    start: datetime | None
    end: datetime | None

    def history(self) -> History:
        return self.monitor.history(self.name, self.start, self.end)

    @property
    def records(self) -> StoredRecords:
        return StoredRecords(self.monitor, self.name)

    def baseline(self, start: str | None, end: str | None) -> Span:
        zone = self.monitor.plant.zone
        return time_from(start, zone, "baseline_from"), time_from(end, zone, "baseline_to")

    def steps(self, by: PeriodKind, basis: Basis) -> tuple[History, list[PeriodBalance]]:
        plant, status = self.monitor.plant, self.monitor.status(self.name)
        furnace, shifts = plant.furnaces[self.name], plant.site.shifts
        if not {"metered": furnace.has_air_meter, "oxygen": furnace.signals.o2_furnace}.get(
            basis, True
        ):
            raise InputError(f"basis: furnace {self.name!r} has no signal for {basis!r}")
        start, end, cuts = self.start or status.first, self.end or status.watermark, []
        if start and end:
            if (end - start) / USUAL_LENGTH[by] > MOST_STEPS:
                raise InputError(
                    f"the series would have more than {MOST_STEPS} steps; "
                    "ask for a shorter period or a longer `by`"
                )
            cuts = period_edges(by, start, end, plant.zone, shifts)[1:-1]
        history = self.monitor.history(self.name, self.start, self.end, cuts=cuts)
        edges = period_edges(by, history.start, history.end, plant.zone, shifts)
        return history, period_figures(history, edges, basis)


def require_furnace(plant: Plant, name: str) -> None:
    if name not in plant.furnaces:
        name = name[:80]
        raise HTTPException(404, f"no furnace {name!r}; {nearest_hint(name, plant.furnaces)}")


def refuse_unknown_parameters(request: Request, *also_known: str) -> None:
    """A misspelt `from` would otherwise quietly give the sums of all time."""
    known = [*also_known, *(each.alias for each in request.scope["route"].dependant.query_params)]
    for key in request.query_params:
        if key not in known:
            raise InputError(f"unknown parameter {key[:80]!r}; {nearest_hint(key[:80], known)}")


def _asked(
    request: Request,
    name: Annotated[str, Path(description="The furnace's name in the plant file")],
    start: Annotated[str | None, Query(alias="from", description=_TIME_HELP)] = None,
    end: Annotated[str | None, Query(alias="to", description=_TIME_HELP)] = None,
) -> Question:
    monitor: Monitor = request.app.state.monitor
    plant = monitor.plant
    require_furnace(plant, name)
    refuse_unknown_parameters(request, "from", "to")
    monitor.status(name).require_judged()
    return Question(
        monitor, name, time_from(start, plant.zone, "from"), time_from(end, plant.zone, "to")
    )


Asked = Annotated[Question, Depends(_asked)]
BaselineTime = Annotated[str | None, Query(description=_BASELINE_HELP)]
Step = Annotated[PeriodKind, Query(description="The length of a step, in plant time")]
AirBasis = Annotated[Basis, Query(description="Where the balance takes its air from")]
AS_CSV: dict[int | str, Json] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


def api_router(tag: str) -> APIRouter:
    """For a file of routes. List its router in `app.py`."""
    refused = {"model": Problem, "description": "What is wrong, in words"}
    return APIRouter(prefix="/api/v1", tags=[tag], responses={"4XX": refused})


router = api_router("furnaces")


def period_of(history: History) -> Period:
    return local_period(history.period, history.zone)


@router.get("/furnaces")
def furnaces(request: Request) -> Furnaces:
    """Each furnace's state, and the span that is stored for it."""
    monitor: Monitor = request.app.state.monitor
    now, zone, listed = datetime.now(UTC), monitor.plant.zone, {}
    for name in monitor.plant.furnaces:
        status, state = monitor.status(name), state_of(monitor, name, now)
        listed[name] = FurnaceState(
            start=local_iso(status.first, zone),
            end=local_iso(status.watermark, zone),
            state=state.name,
            data_age_s=state.age_s,
            error=status.error,
            judged_share=status.judged_share,
        )
    return Furnaces(furnaces=listed)


@router.get(f"{FURNACE}/balance")
def balance(asked: Asked) -> Summary:
    """The heat balance over a period, with leak, histogram, findings and data quality."""
    history = asked.history()
    return summary_of(asked.records, history)


@router.get(f"{FURNACE}/now")
def present(asked: Asked) -> Now:
    """At the end of the data: the state, this shift, the limits that are passed, and advice."""
    records = asked.records
    if (now := Present(records).now(records.monitor.status(asked.name))) is None:
        raise InputError(f"furnace {asked.name!r} has no data yet")
    return now


@router.get(f"{FURNACE}/series")
def series(asked: Asked, by: Step = "day", basis: AirBasis = "best") -> Series:
    """One balance for each hour, shift, day, week or month by the plant's clock; at most 10,000."""
    history, periods = asked.steps(by, basis)
    return Series(periods=periods, **dict(period_of(history)))


@router.get(f"{FURNACE}/series.csv", response_class=Response, responses=AS_CSV)
def series_csv(asked: Asked, by: Step = "day", basis: AirBasis = "best") -> Response:
    """The series as a table for a spreadsheet."""
    history, periods = asked.steps(by, basis)
    rows = [{"furnace": asked.name} | each.table_row() for each in periods]
    return csv_download(csv_text(rows), asked.name, f"{basis}-by-{by}", period_of(history))


@router.get(f"{FURNACE}/witnesses")
def witnesses(asked: Asked) -> Witnesses:
    """Each witness' estimate of lost air, and the leak, for each hour of steady firing."""
    history = asked.history()
    hours = [
        WitnessHour(start=local_iso(row.pop("start"), history.zone), **row)
        for row in witness_hours(history).iter_rows(named=True)
    ]
    return Witnesses(hours=hours, **dict(period_of(history)))


@router.get(f"{FURNACE}/findings")
def findings(asked: Asked) -> Findings:
    """The findings that touch a period, as they stood at its end."""
    history = asked.history()
    return Findings(findings=reported_findings(history), **dict(period_of(history)))


@router.get(f"{FURNACE}/histogram")
def histogram(asked: Asked) -> StackGas:
    """Stack gas by temperature over a period."""
    history = asked.history()
    return StackGas(histogram=histogram_of(history), **dict(period_of(history)))


@router.get(f"{FURNACE}/fuel")
def fuel(
    asked: Asked, baseline_from: BaselineTime = None, baseline_to: BaselineTime = None
) -> FuelUse:
    """Delays, heat-ups, shifts and expected fuel, and the change in GJ/t since the baseline."""
    records = asked.records
    history = records.history((asked.start, asked.end))
    baseline = baseline_for(records, history, asked.baseline(baseline_from, baseline_to))
    return fuel_use(records.plant, history, states_of(records, history), baseline)


@router.get(f"{FURNACE}/verify")
def saving(
    asked: Asked,
    baseline_from: BaselineTime = None,
    baseline_to: BaselineTime = None,
    option: Annotated[list[str] | None, Query(description="Predict only this option")] = None,
) -> Verification:
    """The fuel saved against a baseline, with its 95 % interval."""
    baseline = asked.baseline(baseline_from, baseline_to)
    if not (all(baseline) and asked.start):
        raise InputError("give baseline_from, baseline_to and from")
    return verify(asked.records, baseline, (asked.start, asked.end), option)


@router.get(f"{FURNACE}/monthly")
def monthly(asked: Asked) -> Months:
    """Each month's fuel, CO2, product and waste heat."""
    history = asked.records.history((asked.start, asked.end))
    return Months(months=months(history), **dict(period_of(history)))


@router.get(f"{FURNACE}/monthly.csv", response_class=Response, responses=AS_CSV)
def monthly_csv(asked: Asked) -> Response:
    """The months as a table for a spreadsheet."""
    found = monthly(asked)
    rows = [{"furnace": asked.name} | month.table_row() for month in found.months]
    return csv_download(csv_text(rows), asked.name, "months", found)
