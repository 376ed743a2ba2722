"""A plant's months: each furnace's statement and the site's, closed or as they stand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from pydantic import Field

from fluewatch.engine.clock import HOUR, floor
from fluewatch.engine.ledger import Ledger
from fluewatch.engine.periods import month_name, month_span, period_edges
from fluewatch.errors import InputError, NoDataError, StoreError
from fluewatch.fuel_use.records import Records
from fluewatch.fuel_use.statements.closing import (
    ClosedMonth,
    Closing,
    Restatement,
    restatement,
)
from fluewatch.fuel_use.statements.invoices import (
    CheckedInvoice,
    Invoice,
    checked_invoices,
)
from fluewatch.fuel_use.statements.statement import Statement, Statements, coverage_notes
from fluewatch.fuel_use.statements.targets import YearToDate, against, site_to_date, targets_for
from fluewatch.fuel_use.statements.totals import StatementTotals, summed
from fluewatch.plant.model import Plant
from fluewatch.result import Result
from fluewatch.results.history import History, no_diagnosis
from fluewatch.store.spans import Span
from fluewatch.store.statements import SITE, Books, Key, books_in, closed_months
from fluewatch_connectors import SourceUnavailableError

MOST_MONTHS = 600
RecordsOf = Callable[[str], Records]  # takes a furnace's name


class Account(Result):
    statement: Statement = Field(description="As it was closed, or else as it stands")
    closing: Closing | None
    restatement: Restatement | None = Field(description="Null if nothing differs")
    invoices: list[CheckedInvoice]
    year_to_date: YearToDate


class SiteAccount(Result):
    statement: StatementTotals
    is_closed: bool
    restated: StatementTotals | None = Field(
        description="With the furnaces' restatements, if there are any"
    )
    invoices: list[CheckedInvoice]
    year_to_date: YearToDate
    notes: list[str]


class MonthAccounts(Result):
    month: str
    furnaces: dict[str, Account]
    site: SiteAccount | None = Field(description="Null if only some furnaces were asked for")


class Accounts(Result):
    timezone: str
    months: list[MonthAccounts]
    warnings: list[str]


def fired_furnaces(plant: Plant, wanted: Sequence[str] | None = None) -> list[str]:
    """Those that have a statement."""
    fired = [
        name
        for name, furnace in plant.furnaces.items()
        if furnace.fuels and not furnace.is_constant
    ]
    others = [name for name in plant.furnace_names(wanted) if name not in fired]
    if others and (wanted or not fired):
        raise InputError(f"furnaces.{others[0]}: a statement needs a fuel, and tags")
    return list(dict.fromkeys(wanted or fired))


def statements_over(records: Records, name: str, span: Span, books: Books) -> Statements:
    """With no data, they say that all the time is unknown."""
    try:
        history = records.by_month(span, with_diagnosis=False)
    except (NoDataError, SourceUnavailableError) as error:
        # A closed month needs no samples.
        is_gone = isinstance(error, SourceUnavailableError)
        if is_gone and not closed_months(books, name):
            raise
        furnace, nothing = records.plant.furnaces[name], Ledger()
        diagnosis = no_diagnosis(furnace)
        history = History(
            name,
            furnace,
            records.plant.zone,
            *span,
            nothing,
            diagnosis,
            warnings=(str(error),) * is_gone,
        )
    # Each month is cut out of these rows, which is quick only if they lie in one piece.
    history = replace(history, ledger=Ledger(history.ledger.windows.rechunk()))
    return Statements(records, history, books.settings)


def accounts(
    plant: Plant,
    records_of: RecordsOf,
    months: tuple[str, str],
    now: datetime,
    wanted: Sequence[str] | None = None,
) -> Accounts:
    """From the first month to the last. One that is not over counts up to the last full hour."""
    books, spans = books_in(plant.service.state_dir), _spans(plant.zone, *months, now)
    shown = [month for month in spans if month >= months[0].strip()]
    names = fired_furnaces(plant, wanted)
    # A furnace that has left the plant file stays in the site's closed months.
    gone = sorted({name for name, month in books.closings if month in spans} - {*plant.furnaces})
    found: dict[str, dict[str, Account]] = {}
    warnings: list[str] = []
    for name in names if wanted else names + gone:
        closed = {m: closed_month(books, (name, m)) for m in spans if (name, m) in books.closings}
        needed = [span for month, span in spans.items() if month in shown or month not in closed]
        made = None
        if name in names:
            made = statements_over(records_of(name), name, (needed[0][0], needed[-1][1]), books)
            warnings += [f"furnaces.{name}: {text}" for text in made.history.warnings]
        found[name] = _furnace_accounts(plant, name, made, closed, spans, shown, books)
    listed = []
    for month in shown:
        own = {name: each[month] for name, each in found.items() if month in each}
        site = None if wanted else _site_account(plant, own, books.invoices.get((SITE, month), []))
        listed.append(MonthAccounts(month=month, furnaces=own, site=site))
    return Accounts(timezone=plant.zone.key, months=listed, warnings=warnings)


def _spans(zone: ZoneInfo, first: str, last: str, now: datetime) -> dict[str, Span]:
    """From the January before the first."""
    (start, _), (last_start, end) = month_span(first, zone), month_span(last, zone)
    if last_start < start:
        raise InputError(f"the last month, {last}, is before the first")
    if last_start >= (until := end if end <= now else floor(now, HOUR)):
        raise InputError(f"{last} has not begun")
    january, _ = month_span(f"{start.astimezone(zone).year}-01", zone)
    edges = period_edges("month", january, until, zone, ())
    if len(edges) > MOST_MONTHS:
        raise InputError(f"ask for {MOST_MONTHS // 12} years or less")
    return {month_name(span[0], zone): span for span in pairwise(edges)}


def closed_month(books: Books, key: Key) -> ClosedMonth:
    if (text := books.closings[key][0]) is None:
        raise StoreError(f"the closed month {key[1]} of {key[0]} is damaged. Restore a backup")
    return ClosedMonth.model_validate_json(text)


def _invoices(texts: Sequence[str | None]) -> list[Invoice]:
    """`store check` lists a damaged one."""
    return [Invoice.model_validate_json(text) for text in texts if text]


def _furnace_accounts(
    plant: Plant,
    name: str,
    made: Statements | None,
    closed: Mapping[str, ClosedMonth],
    spans: Mapping[str, Span],
    shown: Sequence[str],
    books: Books,
) -> dict[str, Account]:
    furnace, found, so_far = plant.furnaces.get(name), {}, dict[str, StatementTotals]()
    for month, span in spans.items():
        kept, changed = closed.get(month), None
        statement = kept.statement if kept else made.of(*span) if made else None
        if statement is None:
            continue
        year = month[:4]
        so_far[year] = summed([so_far[year], statement] if year in so_far else [statement])
        if month not in shown:
            continue
        # With nothing left to calculate it from, a month is not restated.
        if kept and made and (today := made.of(*span)).total_fuel_gj is not None:
            changed = restatement(kept, today, made.settings.listed(*span))
        invoices = _invoices(books.invoices.get((name, month), []))
        found[month] = Account(
            statement=statement,
            closing=kept.closing if kept else None,
            restatement=changed,
            invoices=checked_invoices(invoices, statement, furnace.fuels if furnace else ()),
            year_to_date=against(so_far[year], targets_for(furnace, so_far[year], plant.zone)),
        )
    return found


def _site_account(
    plant: Plant, furnaces: Mapping[str, Account], invoices: Sequence[str | None]
) -> SiteAccount:
    own = furnaces.values()
    totals = summed([each.statement for each in own])
    today = [(each.restatement or each).statement for each in own]
    fuels = [fuel for furnace in plant.furnaces.values() for fuel in furnace.fuels]
    return SiteAccount(
        statement=totals,
        is_closed=all(each.closing for each in own),
        restated=summed(today) if any(each.restatement for each in own) else None,
        invoices=checked_invoices(_invoices(invoices), totals, fuels),
        year_to_date=site_to_date([each.year_to_date for each in own]),
        notes=coverage_notes(totals),
    )
