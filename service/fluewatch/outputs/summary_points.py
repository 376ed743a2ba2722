"""The summaries for each hour and each day, which the dashboards read. They keep long ranges cheap.

All are made from the stored hours, so they also cover time whose windows are past their retention.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import polars as pl

from fluewatch.diagnosis.columns import between
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.fuel_use.drivers import Driver, driver_rows
from fluewatch.engine.clock import DAY, HOUR, ceil, floor, time_series
from fluewatch.engine.events import EventKind
from fluewatch.engine.ledger import Ledger, columns_of, frame_of, total
from fluewatch.engine.periods import period_edges
from fluewatch.fuel_use.pieces.study import PieceStudy
from fluewatch.outputs import points
from fluewatch.outputs.fuel_metrics import FuelModels
from fluewatch.outputs.line_protocol import lines_of, series_key
from fluewatch.outputs.piece_figures import piece_rows
from fluewatch.outputs.wear_figures import wear_rows
from fluewatch.plant.model import Plant
from fluewatch.results.history import History
from fluewatch.results.monitor import Monitor
from fluewatch.results.series import shift_names
from fluewatch.results.states import State, States, with_context
from fluewatch.results.sums import own_time_columns
from fluewatch.results.windows import WindowFigures
from fluewatch.store.ledger import StoredLedger
from fluewatch.store.outputs import LastSeen

_SERIES_READER = "influxdb series"
_STATE_FIELDS = (*(f"{state}_j" for state in State), "delay_s")
_FUEL_USE_FIELDS = (
    "product_counted_kg",
    "product_fuel_j",
    *_STATE_FIELDS,
    "actual_j",
    "expected_j",
)


@dataclass(frozen=True)
class Summaries:
    monitor: Monitor
    stored: StoredLedger
    diagnosis: Diagnosis
    models: FuelModels

    @property
    def plant(self) -> Plant:
        return self.monitor.plant

    def lines(self, start: datetime, end: datetime, first: datetime) -> list[str]:
        """For each UTC day that the span touches. The ledger begins in the hour `first`."""
        name, diagnosis, plant = self.stored.furnace, self.diagnosis, self.plant
        start, end = max(floor(start, DAY), first), min(ceil(end, DAY), diagnosis.end)
        if start >= end:
            return []
        hours, days = (points.starts_between(floor(start, step), end, step) for step in (HOUR, DAY))
        shifts = period_edges("shift", start, end, plant.zone, plant.site.shifts)
        ledger = self.stored.hours(start, ceil(end, HOUR), shifts[1:-1])
        fuel_use = self._fuel_use(ledger, sorted({*hours, *shifts}))
        pieces = self._pieces(ledger, start, end)
        lines, balances = [], WindowFigures(ledger, diagnosis)
        for starts, step in ((hours, HOUR), (days, DAY)):
            figures = balances.by(starts, ceil(end, HOUR))
            by_shift = fuel_use.group_by(pl.col("start").dt.truncate(step), "series")
            sums = by_shift.agg(total(pl.col(field)).alias(field) for field in _FUEL_USE_FIELDS)
            bins = points.stack_gas_bin_rows(name, ledger, diagnosis, starts, step)
            faults = points.data_fault_rows(name, ledger, diagnosis, starts, step, end)
            frames = [
                points.sum_rows_of(
                    series_key("fluewatch_balance", furnace=name), figures, step, end
                ),
                self._with_earlier_series(sums, starts, "fuel_use"),
                self._with_earlier_series(
                    bins.filter(pl.col("known_s") > 0), starts, "stack_gas", 0.0
                ),
                self._with_earlier_series(
                    faults.filter(pl.col("lost_s") > 0), starts, "data_fault", 0.0
                ),
                *points.equipment_rows(name, ledger, diagnosis, starts),
                points.diagnosis_rows(name, diagnosis, starts, step),
                *points.loss_rows(name, diagnosis, starts, step),
                *([wear_rows(name, diagnosis, starts)] if step == DAY else []),
            ]
            if pieces is not None:
                by_label = pieces.group_by(pl.col("start").dt.truncate(step), "series").sum()
                frames.append(self._with_earlier_series(by_label, starts, "pieces", 0.0))
            lines += [
                x for rows in frames if len(rows) for x in lines_of(points.as_summary(rows, step))
            ]
        return lines

    def _with_earlier_series(
        self, rows: pl.DataFrame, starts: pl.Series, measurement: str, empty: float | None = None
    ) -> pl.DataFrame:
        """Each series that ever held something gets every point, to overwrite what it held.

        The others get none: it is their number that makes a long query slow.
        """
        record = LastSeen(
            self.stored.database, f"{_SERIES_READER} {measurement}", self.stored.furnace
        )
        # Without the furnace's tag, since the record moves with a furnace that is renamed.
        head = series_key(f"fluewatch_{measurement}", furnace=self.stored.furnace)
        seen = record.states()
        tags = seen | {series.removeprefix(head): "" for series in rows["series"].unique()}
        if tags != seen:
            record.replace(tags)
        series = pl.Series("series", [head + each for each in tags], pl.String)
        grid = starts.to_frame().join(series.to_frame(), how="cross")
        rows = grid.join(rows, on=["start", "series"], how="left")
        return rows if empty is None else rows.fill_null(empty)

    def _pieces(self, ledger: Ledger, start: datetime, end: datetime) -> pl.DataFrame | None:
        stored, diagnosis, furnace = self.stored, self.diagnosis, self.diagnosis.furnace
        if not (furnace.pieces and furnace.pieces.export):
            return None

        def hours(since: datetime, until: datetime, kind: EventKind) -> Ledger:
            rows = stored.hourly_rows(ceil(since, HOUR), until)
            return Ledger(rows, events=stored.events.read(kind, since, until))

        history = History(stored.furnace, furnace, self.plant.zone, start, end, ledger, diagnosis)
        study = PieceStudy.of(replace(history, events=stored.events.read), hours)
        return piece_rows(study, stored.database)

    def _fuel_use(self, ledger: Ledger, edges: list[datetime]) -> pl.DataFrame:
        """Rows that break at `edges`, each in the series of its shift."""
        times, plant = pl.Series("start", edges, dtype=ledger.windows["start"].dtype), self.plant
        own = own_time_columns(columns_of(ledger.windows))
        parts = [
            frame_of(
                {"start": ledger.windows["start"]} | {n: own[n] for n in _FUEL_USE_FIELDS[:2]}
            ),
            self._by_state(times),
            *self._against_expected(ledger, edges[0], edges[-1]),
        ]
        empty = pl.DataFrame(schema=dict.fromkeys(_FUEL_USE_FIELDS, pl.Float64))
        rows = pl.concat([*parts, empty], how="diagonal")
        shifts = shift_names(rows["start"], plant.zone, plant.site.shifts)
        keys = {
            shift: series_key("fluewatch_fuel_use", furnace=self.stored.furnace, shift=shift)
            for shift in shifts.unique()
        }
        return rows.with_columns(series=shifts.replace(keys))

    def _by_state(self, edges: pl.Series) -> pl.DataFrame:
        furnace = self.diagnosis.furnace
        if not (furnace.signals.product_flow and furnace.fuels):
            return edges[:-1].to_frame()
        since, until = with_context(furnace, edges[0], edges[-1])
        rows = self.monitor.state_rows(self.stored.furnace, since, until)
        states = States(furnace, rows, edges[0], edges[-1])
        stops = np.array([(stop.start_s, stop.end_s) for stop in states.stops]).reshape(-1, 2)
        cuts_s = np.union1d(edges.to_physical().to_numpy() / 1e6, stops.ravel())
        spans = np.column_stack([cuts_s[:-1], cuts_s[1:]])
        state_of = np.full(len(spans), State.PRODUCING.value)
        for stop, (first, last) in zip(states.stops, cuts_s.searchsorted(stops), strict=True):
            state_of[first:last] = stop.state.value
        fuel_j, firing_s, known_s = (
            states.sums(x, spans) for x in ("fuel_j", "firing_s", "known_s")
        )
        rows = pl.DataFrame(
            {
                "start": time_series("start", np.round(cuts_s[:-1] * 1e6).astype(np.int64)),
                **{f"{state}_j": fuel_j * (state_of == state.value) for state in State},
                "delay_s": firing_s * (state_of == State.DELAY.value),
            }
        )
        return rows.with_columns(pl.when(pl.Series(known_s > 0)).then(pl.col(_STATE_FIELDS)))

    def _against_expected(
        self, ledger: Ledger, start: datetime, end: datetime
    ) -> list[pl.DataFrame]:
        """Each hour against the last healthy period that was over by then."""
        ends = [ceil(until, HOUR) for _, until in self.diagnosis.furnace.healthy_periods]
        # A heat-up counts by the time off before it.
        earlier = self.stored.hourly_rows(start - 2 * DAY, start)
        rows = driver_rows(pl.concat([earlier, ledger.windows], how="diagonal"))
        found = []
        for since, until in pairwise([start, *(t for t in ends if start < t < end), end]):
            model = self.models.at(self.stored.furnace, self.diagnosis, since)
            if isinstance(model, str):
                continue
            judged = model.judged_rows(between(rows, since, until))
            if not model.days[Driver.HEAT_UPS].sum():  # it cannot know what a heat-up takes
                day = pl.col("start").dt.truncate(DAY)
                judged = judged.filter(pl.col(Driver.HEAT_UPS).sum().over(day) == 0)
            found.append(judged.select("start", "expected_j", actual_j="fuel_j"))
        return found
