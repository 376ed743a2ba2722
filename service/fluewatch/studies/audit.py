"""One hour's balance from one set of readings."""

from datetime import UTC, datetime

import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import DAY, HOUR, floor
from fluewatch.engine.integration import integrate
from fluewatch.errors import InputError
from fluewatch.plant.model import Plant
from fluewatch.results.history import History
from fluewatch.studies.gas import constant_of

_O2_OF_AIR = 0.20


def audit_history(plant: Plant, name: str) -> History:
    """The last full hour, as if a furnace of constants had always run at its readings."""
    for place, signal in plant.furnaces[name].all_signals():
        if signal.tag_names:
            raise InputError(
                f"furnaces.{name}.{place}: an audit needs constants ({{ value, unit }}), not "
                "tags; for tags use `fluewatch analyze`"
            )
        if place == "signals.o2_furnace" and constant_of(signal) > _O2_OF_AIR:
            raise InputError(
                f"furnaces.{name}.{place}: this much O2 is air, not flue gas; check the probe"
            )
    # One set of readings cannot be its own baseline.
    furnace = plant.furnaces[name].model_copy(update={"healthy_periods": (), "window": HOUR})
    end = floor(datetime.now(UTC), HOUR)
    # The diagnosis wants a day of evidence before it believes one witness over another.
    ledger = integrate(furnace, {}, end - 2 * DAY, end)
    if not ledger.windows["firing_s"].sum():
        raise InputError(f"furnaces.{name}.fuels: the furnace is off at these flows")

    signals = furnace.signals
    # With one measure of the air, nothing could say whether it or a temperature is wrong.
    of_air = furnace.cold_meters, furnace.zone_meters, signals.o2_furnace, signals.o2_stack
    can_diagnose = sum(map(bool, of_air)) > 1

    def rows(since: datetime, until: datetime) -> pl.DataFrame:
        return ledger.between(since, until if can_diagnose else since).windows

    diagnosis = Diagnosis.of(furnace, rows, end)
    hour = ledger.between(end - HOUR, end)
    return History(name, furnace, plant.zone, end - HOUR, end, hour, diagnosis)
