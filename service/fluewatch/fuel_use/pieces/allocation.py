"""Sharing the metered fuel among the pieces that were in the furnace.

It uses only hourly sums and the pieces' events, so it is the same after retention, and for any
period that is asked for. Within an hour, the fuel is even over the time in which the pieces moved,
and over the time in which they stood still.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from fluewatch.diagnosis.diagnosis import Diagnosis
from fluewatch.engine.clock import HOUR, Times, to_us
from fluewatch.engine.ledger import Ledger, columns_of
from fluewatch.engine.piece_table import counted_once
from fluewatch.engine.pieces import Stays, possible_stays_us, read_pieces
from fluewatch.engine.runs import run_starts
from fluewatch.physics.numeric import UNKNOWN, Column, Value, carried, quotient
from fluewatch.physics.quantities import FUEL_PREFIX, STANDING_FUEL_J, Sums, fuel_amount
from fluewatch.plant.furnace import Furnace
from fluewatch.results.balance import row_balances
from fluewatch.results.figures import S_PER_H

USUAL_AVAILABLE = 0.6  # of the fuel's heat, where the flue gas is never known
_POSSIBLE_AVAILABLE = 0.1, 1.0
_HOUR_US = to_us(HOUR)


def pieces_in(events: pl.DataFrame, furnace: Furnace) -> pl.DataFrame:
    """A row may be corrected after it has gone from the source. The store then has both."""
    rows = read_pieces(events, furnace.pieces.labels if furnace.pieces else ())
    rows = counted_once(rows.rename({"rows": "own_rows"}))
    return rows.with_columns(rows=pl.col("rows") + pl.col("own_rows") - 1).drop("own_rows")


def _like_neighbours(values: pl.Expr, otherwise: float) -> pl.Expr:
    return values.forward_fill().backward_fill().fill_null(otherwise)


@dataclass(frozen=True)
class Allocation:
    """Time is cut into steps: at each full hour, and wherever a piece goes in or out."""

    furnace: Furnace
    diagnosis: Diagnosis
    windows: pl.DataFrame  # hourly
    pieces: pl.DataFrame  # at least one

    @classmethod
    def of(cls, furnace: Furnace, diagnosis: Diagnosis, ledger: Ledger) -> "Allocation":
        hourly = Ledger(ledger.windows).rolled_up().windows
        return cls(furnace, diagnosis, hourly, pieces_in(ledger.events, furnace))

    @cached_property
    def stays(self) -> Stays:
        return Stays.of(self.furnace, self.pieces)

    @cached_property
    def hours_us(self) -> Times:
        """One more than there are hours."""
        starts_us = self.windows["start"].to_physical().to_numpy()
        times_us = np.concatenate([starts_us, self.stays.charged_us, self.stays.left_us])
        return np.arange(times_us.min() // _HOUR_US, times_us.max() // _HOUR_US + 2) * _HOUR_US

    @cached_property
    def _edges_us(self) -> Times:
        return np.union1d(self.hours_us, np.append(self.stays.charged_us, self.stays.left_us))

    @cached_property
    def _hour_of(self) -> Times:
        return np.asarray((self._edges_us[:-1] - self.hours_us[0]) // _HOUR_US)

    @cached_property
    def _seconds(self) -> Column:
        return np.diff(self._edges_us) / 1e6

    @cached_property
    def _moving_s(self) -> Column:
        return np.diff(self.stays.moving_s(self._edges_us))

    @cached_property
    def _first_and_last(self) -> tuple[Times, Times]:
        """Each piece's first step, and the step after its last."""
        edges_us = self._edges_us
        return edges_us.searchsorted(self.stays.charged_us), edges_us.searchsorted(
            self.stays.left_us
        )

    def _over_stays(self, by_step: Column) -> Column:
        totals, (first, last) = np.append(0.0, by_step.cumsum()), self._first_and_last
        return np.asarray(totals[last] - totals[first])

    def _by_hour(self, by_step: Column) -> Column:
        return np.bincount(self._hour_of, by_step, len(self.hours_us) - 1).astype(float, copy=False)

    @cached_property
    def sums(self) -> Sums[Column]:
        return columns_of(self.windows)

    def hourly(self, by_row: Column) -> Column:
        """The sum of the ledger's rows in which it is known."""
        hours = (self.windows["start"].to_physical().to_numpy() - self.hours_us[0]) // _HOUR_US
        return np.bincount(hours, np.nan_to_num(by_row), len(self.hours_us) - 1).astype(float)

    @cached_property
    def fuel_j(self) -> Column:
        """Of each hour, as are the next two."""
        return self.hourly(self.sums["fuel_j"])

    @cached_property
    def known_share(self) -> Column:
        return self.hourly(self.sums["known_s"]) / S_PER_H

    @cached_property
    def moving_s(self) -> Column:
        return self._by_hour(self._moving_s)

    @cached_property
    def _standing_j(self) -> Column:
        """Of each step."""
        standing_s = np.maximum(self._seconds - self._moving_s, 0).round(6)
        hour_s, kept_j = self._by_hour(standing_s), self.sums[STANDING_FUEL_J]
        unsplit_j = self.hourly(np.where(np.isnan(kept_j), self.sums["fuel_j"], 0.0))
        heat_j = np.minimum(self.hourly(kept_j) + unsplit_j * hour_s / S_PER_H, self.fuel_j)
        heat_j = np.where(self.moving_s > 0, heat_j, self.fuel_j)
        return quotient(heat_j, hour_s)[self._hour_of] * standing_s

    @cached_property
    def _moving_j(self) -> Column:
        heat_j = np.maximum(self.fuel_j - self._by_hour(self._standing_j), 0)
        return quotient(heat_j, self.moving_s)[self._hour_of] * self._moving_s

    @cached_property
    def kg(self) -> Column:
        """A piece with no weight took its share too, which then stays unallocated."""
        return self.pieces.select(_like_neighbours(pl.col("kg"), 1.0)).to_series().to_numpy()

    @cached_property
    def heat_j(self) -> Column:
        gain = _like_neighbours(pl.col("gain_j_per_kg"), 0.0).clip(0)
        return np.asarray(self.kg * self.pieces.select(gain).to_series().to_numpy())

    @cached_property
    def _hearth(self) -> Column:
        """What each piece takes of it, in any one unit."""
        width = pl.when(pl.col("width") > 0).then("width")
        if not self.pieces.select(width.count()).item():
            return self.kg
        return self.pieces.select(_like_neighbours(width, 1.0)).to_series().to_numpy()

    @cached_property
    def _load(self) -> Column:
        return self.stays.inside(self._hearth, self._edges_us)

    @cached_property
    def _full_load(self) -> Column:
        """While the furnace is filled or run empty, the free places count too.

        Otherwise a few pieces would bear a whole furnace. The ends of the table, and any hole in
        it, look just the same.
        """
        load, (first, last) = self._load, self._first_and_last
        runs = np.maximum(np.cumsum((load > 0) & (np.append(0, load[:-1]) == 0)) - 1, 0)
        leaders, steps = run_starts(runs[first]), np.arange(len(load))
        first_out = (last[leaders] - 1)[runs]
        last_in = np.maximum.reduceat(first, leaders)[runs]
        filled = np.maximum(
            load[first_out] * (steps < first_out), load[last_in] * (steps > last_in)
        )
        return np.asarray(np.maximum(load, filled) * (load > 0))

    @cached_property
    def filled_share(self) -> Column:
        """Of each hour."""
        return self._by_hour(quotient(self._load, self._full_load) * self._seconds) / S_PER_H

    @cached_property
    def available(self) -> Column:
        """The share of the fuel's heat that stayed in the furnace, while each piece moved."""
        balance = row_balances(self.windows["start"], self.sums, self.diagnosis)
        kept_j = balance["available_j"]
        of_fuel_j = self.hourly(balance["fuel_j"] + 0 * kept_j)
        shares = quotient(self.hourly(kept_j), of_fuel_j)[self._hour_of]
        weights = self._moving_j * (shares > 0)
        found = quotient(
            self._over_stays(shares * weights), self._over_stays(weights).round(), UNKNOWN
        )
        return np.clip(found, *_POSSIBLE_AVAILABLE)

    @cached_property
    def _heating_w(self) -> Column:
        """Each piece's fuel for heating, in each second in which it moves."""
        shares = pl.Series(self.available, nan_to_null=True).to_frame()
        known = shares.select(_like_neighbours(pl.first(), USUAL_AVAILABLE)).to_series().to_numpy()
        return self.stays.per_moving_s(self.heat_j / known)

    @cached_property
    def _heating_of_all_w(self) -> Column:
        """Of each step, as if the free places held pieces too."""
        heating_w = self.stays.inside(self._heating_w, self._edges_us)
        return heating_w * quotient(self._full_load, self._load)

    @cached_property
    def _heating_s_and_holding_j(self) -> tuple[Column, Column]:
        """Of each step. An hour's heating takes no more than the fuel that is known in it."""
        wanted_j = self._by_hour(self._heating_of_all_w * self._moving_s)
        moving_j = self._by_hour(self._moving_j)
        met = np.minimum(quotient(moving_j, wanted_j), self.known_share)
        holding_w = quotient(np.maximum(moving_j - met * wanted_j, 0), self.moving_s)
        return met[self._hour_of] * self._moving_s, holding_w[self._hour_of] * self._moving_s

    def _by_hearth(self, by_step: Column) -> Column:
        return self._hearth * self._over_stays(quotient(by_step, self._full_load))

    def parts(self, per_j: Value = 1.0) -> dict[str, Column]:
        """For each piece: its heating, holding and delay, each hour's fuel weighted by `per_j`."""
        weights = np.broadcast_to(per_j, len(self.fuel_j))[self._hour_of]
        heating_s, holding_j = self._heating_s_and_holding_j
        return {
            "heating_j": self._heating_w * self._over_stays(heating_s * weights),
            "holding_j": self._by_hearth(holding_j * weights),
            "delay_j": self._by_hearth(self._standing_j * weights),
        }

    def share_of(self, by_row: Column) -> Column:
        """For each piece: its part of something that goes with the fuel, such as CO2."""
        is_unknown = self.hourly(np.isnan(by_row) * self.sums["fuel_j"]) > 0
        shares = np.sum([*self.parts(quotient(self.hourly(by_row), self.fuel_j)).values()], axis=0)
        return np.where(self._over_stays(is_unknown[self._hour_of] * 1.0) > 0, UNKNOWN, shares)

    def _like_fuel(self, by_hour: Column) -> Column:
        """Each hour's amount, spread over its steps."""
        return quotient(by_hour, self.fuel_j)[self._hour_of] * (self._moving_j + self._standing_j)

    def like_holding(self, by_hour: Column) -> Column:
        """For each piece: its part of each hour's amount, by its place on the hearth."""
        return self._by_hearth(self._like_fuel(by_hour))

    def since_last_piece(self, by_hour: Column) -> Column:
        """For each piece: the whole amount in the time since the one before it left."""
        totals = np.append(0.0, self._like_fuel(by_hour).cumsum())[self._first_and_last[1]]
        return np.diff(totals, prepend=totals[0])

    def _money(self) -> Column:
        """Of each row, at the prices of its time. It includes the CO2, if that has a price."""
        sums, starts = self.sums, self.windows["start"]
        money = np.full(len(starts), UNKNOWN)
        for until, then in ((None, self.furnace), *reversed(self.furnace.earlier)):
            costs = sums["co2_kg"] * (then.economics.co2_price_per_kg or 0.0)
            for fuel in then.fuels:
                heat_j = sums[FUEL_PREFIX + fuel.name]
                amount = sums[fuel_amount(fuel.name, fuel.analysed.unit)]
                own = fuel.price_per_j(quotient(heat_j, amount, fuel.nominal_heating_value_j))
                price = then.economics.fuel_price_per_j if own is None else own
                costs = costs + carried(heat_j, UNKNOWN if price is None else price)
            count = int(starts.search_sorted(until, "left")) if until else len(starts)
            money[:count] = costs[:count]
        return money

    @cached_property
    def table(self) -> pl.DataFrame:
        """The pieces with their fuel. `coverage` is the share of the stay in which it was known."""
        parts, stay_s = self.parts(), (self.stays.left_us - self.stays.charged_us) / 1e6
        known_s = self._over_stays(self.known_share[self._hour_of] * self._seconds)
        columns = parts | {
            "fuel_j": np.sum([*parts.values()], axis=0),
            "co2_kg": self.share_of(self.sums["co2_kg"]),
            "money": self.share_of(self._money()),
            "stay_s": stay_s,
            "coverage": np.minimum(known_s / stay_s, 1).round(6),
        }
        return self.pieces.hstack(pl.DataFrame(columns, nan_to_null=True)).with_columns(
            is_used=pl.col("kg").is_not_null() & pl.Series(possible_stays_us(self.pieces) > 0)
        )

    def empty_j(self, start: datetime, end: datetime) -> float:
        """The fuel of a period that no piece was inside for, or that fell to free places."""
        heating_s, holding_j = self._heating_s_and_holding_j
        by_step = self._heating_of_all_w * heating_s + holding_j + self._standing_j
        by_step *= 1 - quotient(self._load, self._full_load)
        totals = np.interp(
            [to_us(start), to_us(end)], self._edges_us, np.append(0, by_step.cumsum())
        )
        return float(totals[1] - totals[0])
