"""The JSON API."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.convertors import PathConvertor, register_url_convertor

from fluewatch.engine.clock import DAY, HOUR
from fluewatch.engine.periods import PeriodKind, local_iso, period_edges
from fluewatch.errors import InputError
from fluewatch.results.balance import Basis
from fluewatch.results.csv_export import csv_text
from fluewatch.results.figures import Json
from fluewatch.results.history import History
from fluewatch.results.monitor import Monitor
from fluewatch.results.periods import flat_period, period_figures
from fluewatch.results.series import witness_hours
from fluewatch.results.summary import findings_json, histogram_json, summarize
from fluewatch.web.content.state import state_of
from fluewatch.web.routes import schemas
from fluewatch.web.routes.choice import time_from
from fluewatch_connectors.protocol import nearest_hint

MOST_STEPS = 10_000
_TIME_HELP = "ISO date or time; plant time if it has no offset. By default all that is stored."
_Responses = dict[int | str, dict[str, Any]]
_PROBLEMS: _Responses = {
    "4XX": {"model": schemas.Problem, "description": "What is wrong, in words"}
}


class _AnyText(PathConvertor):
    regex = r"[\s\S]*"


register_url_convertor("any_text", _AnyText())
_FURNACE = "/furnaces/{name:any_text}"


@dataclass(frozen=True)
class _Asked:
    monitor: Monitor
    name: str
    start: datetime | None
    end: datetime | None

    def history(self) -> History:
        return self.monitor.history(self.name, self.start, self.end)

    def steps(self, by: PeriodKind, basis: Basis) -> tuple[History, list[Json]]:
        plant, status = self.monitor.plant, self.monitor.status(self.name)
        signals, shifts = plant.furnaces[self.name].signals, plant.site.shifts
        if not {"metered": signals.air_flow, "oxygen": signals.o2_furnace}.get(basis, True):
            raise InputError(f"basis: furnace {self.name!r} has no signal for {basis!r}")
        start, end, cuts = self.start or status.first, self.end or status.watermark, []
        if start and end:
            step = {"hour": HOUR, "shift": DAY / len(shifts), "day": DAY, "month": 30 * DAY}[by]
            if (end - start) / step > MOST_STEPS:
                raise InputError(
                    f"the series would have more than {MOST_STEPS} steps; "
                    "ask for a shorter period or a longer `by`"
                )
            cuts = period_edges(by, start, end, plant.zone, shifts)[1:-1]
        history = self.monitor.history(self.name, self.start, self.end, cuts=cuts)
        edges = period_edges(by, history.start, history.end, plant.zone, shifts)
        return history, period_figures(history, edges, basis)


def _asked(
    request: Request,
    name: Annotated[str, Path(description="The furnace's name in the plant file")],
    start: Annotated[str | None, Query(alias="from", description=_TIME_HELP)] = None,
    end: Annotated[str | None, Query(alias="to", description=_TIME_HELP)] = None,
) -> _Asked:
    monitor: Monitor = request.app.state.monitor
    plant = monitor.plant
    if name not in plant.furnaces:
        name = name[:80]
        raise HTTPException(404, f"no furnace {name!r}; {nearest_hint(name, plant.furnaces)}")
    # A misspelt `from` would otherwise quietly give the sums of all time.
    is_series = request.scope["path"].endswith(("/series", "/series.csv"))
    known = ["from", "to", *(("by", "basis") if is_series else ())]
    for key in request.query_params:
        if key not in known:
            raise InputError(f"unknown parameter {key[:80]!r}; {nearest_hint(key[:80], known)}")
    return _Asked(
        monitor, name, time_from(start, plant.zone, "from"), time_from(end, plant.zone, "to")
    )


Asked = Annotated[_Asked, Depends(_asked)]
router = APIRouter(prefix="/api/v1", tags=["furnaces"], responses=_PROBLEMS)


def _gives(model: type[BaseModel]) -> _Responses:
    return {200: {"model": model}}


def _answer(history: History, **parts: object) -> JSONResponse:
    times = {"from": history.start, "to": history.end}
    period = {key: local_iso(time, history.zone) for key, time in times.items()}
    return JSONResponse(period | parts)


@router.get("/furnaces", responses=_gives(schemas.Furnaces))
def furnaces(request: Request) -> JSONResponse:
    """Each furnace's state, and the span that is stored for it."""
    monitor: Monitor = request.app.state.monitor
    now, zone, listed = datetime.now(UTC), monitor.plant.zone, {}
    for name in monitor.plant.furnaces:
        status, state = monitor.status(name), state_of(monitor, name, now)
        listed[name] = {
            "from": local_iso(status.first, zone),
            "to": local_iso(status.watermark, zone),
            "state": state.name,
            "data_age_s": state.age_s,
            "error": status.error,
        }
    return JSONResponse({"furnaces": listed})


@router.get(f"{_FURNACE}/balance", responses=_gives(schemas.Balance))
def balance(asked: Asked) -> JSONResponse:
    """The heat balance over a period, with leak, histogram, findings and data quality."""
    return JSONResponse(summarize(asked.history()))


@router.get(f"{_FURNACE}/series", responses=_gives(schemas.Series))
def series(asked: Asked, by: PeriodKind = "day", basis: Basis = "best") -> JSONResponse:
    """One balance for each hour, shift, day or month by the plant's clock; at most 10,000."""
    history, periods = asked.steps(by, basis)
    return _answer(history, periods=periods)


@router.get(
    f"{_FURNACE}/series.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def series_csv(asked: Asked, by: PeriodKind = "day", basis: Basis = "best") -> Response:
    """The series as a table for a spreadsheet."""
    rows = [{"furnace": asked.name} | flat_period(each) for each in asked.steps(by, basis)[1]]
    saved_as = {"Content-Disposition": f'attachment; filename="fluewatch-{basis}-by-{by}.csv"'}
    # Excel takes a file without the byte order mark for 8-bit text.
    return Response(csv_text(rows).encode("utf-8-sig"), headers=saved_as, media_type="text/csv")


@router.get(f"{_FURNACE}/witnesses", responses=_gives(schemas.Witnesses))
def witnesses(asked: Asked) -> JSONResponse:
    """Each witness' estimate of lost air, and the leak, for each hour of steady firing."""
    history = asked.history()
    hours = [
        {"from": local_iso(row.pop("start"), history.zone), **row}
        for row in witness_hours(history).iter_rows(named=True)
    ]
    return _answer(history, hours=hours)


@router.get(f"{_FURNACE}/findings", responses=_gives(schemas.Findings))
def findings(asked: Asked) -> JSONResponse:
    """The findings that touch a period, as they stood at its end."""
    history = asked.history()
    return _answer(history, findings=findings_json(history))


@router.get(f"{_FURNACE}/histogram", responses=_gives(schemas.StackGas))
def histogram(asked: Asked) -> JSONResponse:
    """Stack gas by temperature over a period."""
    history = asked.history()
    return _answer(history, histogram=histogram_json(history))
