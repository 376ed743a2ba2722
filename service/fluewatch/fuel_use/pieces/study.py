"""The pieces that left a furnace in a period, each with all its fuel, and what is left over."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.engine.clock import DAY, EPOCH, HOUR, TIME, ceil, floor, from_us
from fluewatch.engine.events import EventKind
from fluewatch.engine.ledger import Ledger, quantity, total
from fluewatch.engine.periods import local_text
from fluewatch.engine.piece_table import LABEL
from fluewatch.engine.pieces import LONGEST_STAY, Stays, possible_stays_us
from fluewatch.errors import InputError
from fluewatch.fuel_use.pieces.allocation import USUAL_AVAILABLE, Allocation, pieces_in
from fluewatch.fuel_use.pieces.expected import excess_by_piece
from fluewatch.fuel_use.records import StoredRecords
from fluewatch.physics.numeric import UNKNOWN
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.pieces import PieceSettings
from fluewatch.results.history import History
from fluewatch.text import percent, printable, span_text
from fluewatch_connectors.protocol import nearest_hint

Hours = Callable[[datetime, datetime, EventKind], Ledger]  # as `Records.hours`

WELL_COVERED = 0.98
_MUCH_UNALLOCATED = 0.1
_MUCH_IN_DELAYS = 0.5
_NAMED = 5


def settings_of(name: str, furnace: Furnace) -> PieceSettings:
    if not furnace.pieces:
        raise InputError(f"furnaces.{name} has no table of pieces; add [furnaces.{name}.pieces]")
    return furnace.pieces


def check_label(name: str, known: Sequence[str], place: str) -> None:
    if name not in known:
        raise InputError(f"{place}: {name[:80]!r} is not a label; {nearest_hint(name[:80], known)}")


@dataclass(frozen=True)
class PieceStudy:
    history: History
    allocation: Allocation | None  # it reaches beyond the period; None if there are no pieces

    @classmethod
    def of(cls, history: History, hours: Hours | None = None) -> "PieceStudy":
        """Without `hours`, the pieces at the period's start have only a part of their fuel."""
        furnace, (start, end) = history.furnace, history.period
        settings_of(history.name, furnace)
        own = Ledger(history.ledger.windows, events=history.events("piece", start, end))
        if own.events.is_empty():
            return cls(history, None)
        parts = [own]
        if hours:
            first_us = Stays.of(furnace, pieces_in(own.events, furnace)).charged_us.min()
            since = floor(min(from_us(first_us), start), HOUR) - DAY
            parts.insert(0, hours(since, start, "piece"))
            # Up to a piece that went in after the period: then all that were inside are known.
            for until in (ceil(end, HOUR) + DAY, ceil(end, HOUR) + LONGEST_STAY):
                later = hours(end, until, "piece")
                if (pieces_in(later.events, furnace)["charged"] >= end.astimezone(UTC)).any():
                    break
            parts.append(later)
        return cls(history, Allocation.of(furnace, history.diagnosis, Ledger.joined(parts)))

    @property
    def settings(self) -> PieceSettings:
        return settings_of(self.history.name, self.history.furnace)

    @cached_property
    def around(self) -> pl.DataFrame:
        """`Allocation.table`, with `excess_by_piece` if there is any."""
        if self.allocation is None:
            return _no_pieces(self.history.furnace)
        excess = excess_by_piece(self.allocation, self.history.period)
        return self.allocation.table if excess is None else self.allocation.table.hstack(excess)

    @cached_property
    def _of_period(self) -> pl.DataFrame:
        start, end = (pl.lit(time).cast(TIME) for time in self.history.period)
        return self.around.filter(pl.col("time").is_between(start, end, closed="left"))

    @cached_property
    def pieces(self) -> pl.DataFrame:
        return self._of_period.filter("is_used").with_row_index()

    @cached_property
    def left_out(self) -> pl.DataFrame:
        """With the `reason`."""
        charged, rows = pl.col("charged"), self._of_period.filter(~pl.col("is_used"))
        return rows.with_columns(
            reason=pl.when(pl.Series(possible_stays_us(rows) > 0))
            .then(pl.lit("it has no possible weight"))
            .when(charged.is_null())
            .then(pl.lit("it has no charging time"))
            .when(charged >= pl.col("time"))
            .then(pl.lit("it was not charged before it left"))
            .otherwise(pl.lit(f"it was charged over {LONGEST_STAY.days} days before it left"))
        )

    @cached_property
    def metered_j(self) -> float:
        windows = self.history.ledger.windows
        heat_j = windows.select(total(quantity(windows, "fuel_j"))).item()
        return UNKNOWN if heat_j is None else float(heat_j)

    @cached_property
    def empty_j(self) -> float:
        return self.allocation.empty_j(*self.history.period) if self.allocation else self.metered_j

    def chosen(self, where: Mapping[str, str], find: str | None = None) -> pl.DataFrame:
        """Choosing changes no piece's fuel, unlike a filter on the table."""
        rows = self.pieces
        for label, value in where.items():
            check_label(label, self.settings.labels, "where")
            rows = rows.filter(pl.col(LABEL + label) == value.strip())
        return matching(rows, find) if find else rows

    def warnings(self, pieces: pl.DataFrame) -> list[str]:
        """About the period, and about these of its pieces."""
        is_much = pieces["coverage"].sum() < WELL_COVERED * len(pieces)
        return [*self._about_rows(), *self.about_fuel(pieces) * is_much]

    def _about_rows(self) -> Iterator[str]:
        if self._of_period.is_empty():
            yield (
                "no piece left in this period. History that was stored before [pieces] was in the "
                "plant file gets its pieces from `fluewatch backfill`"
            )
        if count := len(self.left_out):
            zone = self.history.zone
            named = "; ".join(
                f"{printable((name or 'no id')[:40])} at {local_text(time, zone)}: {why}"
                for name, time, why in self.left_out.select("id", "time", "reason")[:_NAMED].rows()
            )
            more = f"; and {count - _NAMED:,} more" if count > _NAMED else ""
            yield f"rows left out ({count:,}), with their fuel unallocated: {named}{more}"
        if len(self._of_period) and self.empty_j > _MUCH_UNALLOCATED * self.metered_j:
            yield (
                f"{percent(self.empty_j / self.metered_j, 0)} of the fuel has no piece in the "
                "furnace. If it was not empty, the table lacks rows or is filtered, and the "
                "furnace's GJ/t is too high"
            )
        if self.pieces["delay_j"].sum() > _MUCH_IN_DELAYS * self.metered_j:
            gap = span_text(self.history.furnace.delay_after.total_seconds())
            yield (
                f"most of the fuel is in delays. If pieces usually leave more than {gap} apart, "
                "raise delay_after; if not, the table may be filtered"
            )

    def about_fuel(self, pieces: pl.DataFrame) -> list[str]:
        count = int((pieces["coverage"] < WELL_COVERED).sum())
        text = (
            f"the fuel is not known for the whole stay of {count:,} of {len(pieces):,} pieces, "
            "so their fuel, CO2 and cost are too low. Figures per tonne allow for that"
        )
        return [text] if count else []

    def assumptions(self, pieces: pl.DataFrame) -> list[str]:
        settings, found = self.settings, []
        of_all = f"of {len(pieces):,} pieces"
        if count := int(pieces["is_estimated"].sum()):
            stated = span_text((settings.time_in_furnace or DAY).total_seconds())
            basis = f"{settings.places} places" if settings.places else f"{stated} plus delays"
            found.append(f"The charging time of {count:,} {of_all} is estimated from {basis}.")
        if count := int((pieces["rows"] > 1).sum()):
            found.append(f"{count:,} {of_all} have several rows with one id. The last counts.")
        if len(pieces) and not self.knows_heat:
            found.append(
                "The pieces' temperatures are not known, so heating and holding cannot be told "
                "apart, and hot charge gets no credit."
            )
        elif count := pieces["gain_j_per_kg"].null_count():
            found.append(f"{count:,} {of_all} have no temperatures, and count as the piece before.")
        if self.allocation and self.knows_heat and np.isnan(self.allocation.available).all():
            found.append(
                f"The flue gas is not known, so {percent(USUAL_AVAILABLE, 0)} of the fuel's heat "
                "is taken to stay in the furnace. That moves fuel between heating and holding."
            )
        return found + self.history.kept.assumptions

    @property
    def knows_heat(self) -> bool:
        return bool(self.around["gain_j_per_kg"].count())


def _no_pieces(furnace: Furnace) -> pl.DataFrame:
    amounts = "heating_j", "holding_j", "delay_j", "fuel_j", "co2_kg", "money", "stay_s", "coverage"
    columns = dict.fromkeys(amounts, pl.Float64()) | {"is_used": pl.Boolean()}
    return pieces_in(Ledger().events, furnace).hstack(pl.DataFrame(schema=columns))


def matching(pieces: pl.DataFrame, text: str) -> pl.DataFrame:
    """Those whose id or a label is this text, in any case; or else those that hold it."""
    wanted, names = text.strip().lower(), pl.col("id", f"^{LABEL}(?s:.*)$").str.to_lowercase()
    same = pieces.filter(pl.any_horizontal(names == wanted))
    return (
        same
        if len(same)
        else pieces.filter(pl.any_horizontal(names.str.contains(wanted, literal=True)))
    )


def stored_study(records: StoredRecords, text: str) -> PieceStudy | None:
    """Of the hours in which the pieces that match left, wherever those are in the store."""
    until = records.monitor.status(records.name).watermark
    last = records.monitor.history(records.name, until and until - HOUR)
    settings_of(last.name, last.furnace)
    everything = pieces_in(last.events("piece", EPOCH, last.end), last.furnace)
    if (times := matching(everything, text)["time"]).is_empty():
        return None
    span = floor(times[0], HOUR), floor(times[-1], HOUR) + HOUR
    return PieceStudy.of(records.monitor.history(records.name, *span), records.hours)
