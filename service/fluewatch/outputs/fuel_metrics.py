"""Fuel by state and against the expected fuel, in the last 24 hours of data."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import polars as pl

from fluewatch.diagnosis.baseline.epochs import Epoch
from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.diagnosis.fuel_use.model import LEAST_DAYS, FuelModel
from fluewatch.engine.clock import DAY
from fluewatch.errors import InputError
from fluewatch.fuel_use.expected import days_against, model_of
from fluewatch.fuel_use.pieces.study import PieceStudy
from fluewatch.fuel_use.records import StoredRecords, states_of
from fluewatch.fuel_use.study import healthy_span
from fluewatch.outputs.output import as_extra
from fluewatch.outputs.piece_figures import piece_samples
from fluewatch.results.figures import ratio
from fluewatch.results.monitor import Monitor, Status
from fluewatch.store.database import StoreError

Sample = tuple[str, dict[str, str], float | None]


class FuelModels:
    """The model of expected fuel from each healthy period, fitted once."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._fitted: dict[tuple[str, datetime], tuple[Sequence[Epoch], FuelModel | str]] = {}

    def at(self, name: str, diagnosis: Diagnosis, time: datetime) -> FuelModel | str:
        """Of the last healthy period that was over by then, or the reason why there is none."""
        if (span := healthy_span(diagnosis.furnace, time)) is None:
            return f"it needs a healthy_period of {LEAST_DAYS} days or more that has ended"
        # The diagnosis gets new epochs whenever a healthy period's ledger has changed.
        kept = self._fitted.get((name, span[1]))
        if kept and [*map(id, kept[0])] == [*map(id, diagnosis.epochs)]:
            return kept[1]
        try:
            model = model_of(StoredRecords(self._monitor, name).history(span))
            found = model.fault or model
        except StoreError:  # it may pass, so it is not kept as the reason
            raise
        except InputError as error:
            found = str(error)
        self._fitted[name, span[1]] = diagnosis.epochs, found
        return found


class FuelMetrics:
    """They take a look into the store, so they are worked out once for each long turn."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._kept: dict[str, tuple[object, list[Sample]]] = {}
        self._models = FuelModels(monitor)

    def samples(self, name: str, status: Status) -> list[Sample]:
        if not (status.watermark and status.diagnosis):
            return []
        kept = self._kept.get(name)
        if kept and kept[0] == status.long_turn:
            return kept[1]
        found: list[Sample] = []
        # A store that cannot be read must not take the other metrics away.
        with as_extra("the fuel by state", name), suppress(InputError):
            records = StoredRecords(self._monitor, name)
            day = records.history((status.watermark - DAY, status.watermark))
            for state, heat_j in states_of(records, day).by_state("fuel_j").items():
                found.append(("fuel_by_state_joules", {"state": state.value}, heat_j))
            if isinstance(model := self._models.at(name, status.diagnosis, day.end), FuelModel):
                found += _against_expected(days_against(model, day))
            if day.furnace.pieces and day.furnace.pieces.export:
                found += piece_samples(PieceStudy.of(day, records.hours))
            self._kept[name] = status.long_turn, found
        return found


def _against_expected(days: pl.DataFrame) -> list[Sample]:
    if days.is_empty():
        return []
    actual_j, expected_j = days.select("fuel_j", "expected_j").sum().row(0)
    return [
        ("expected_fuel_joules", {}, expected_j),
        ("fuel_deviation_joules", {}, actual_j - expected_j),
        ("fuel_deviation_ratio", {}, ratio(actual_j - expected_j, expected_j)),
    ]
