"""Statements, with their invoices, restatements and the year to date."""

from collections.abc import Iterator, Mapping, Sequence

from fluewatch.fuel_use.gaps import FuelGap
from fluewatch.fuel_use.statements.accounts import Account, Accounts, MonthAccounts, SiteAccount
from fluewatch.fuel_use.statements.closing import RESTATED, Restatement
from fluewatch.fuel_use.statements.invoices import CheckedInvoice
from fluewatch.fuel_use.statements.targets import TARGETED, YearToDate
from fluewatch.fuel_use.statements.totals import FuelLine, StatementTotals, Traced, share_over
from fluewatch.plant.units import printed
from fluewatch.text import (
    amount_text,
    clock_text,
    figure,
    percent,
    period_text,
    signed_percent,
)
from fluewatch.views.csv_export import csv_text
from fluewatch.views.elements import (
    Bullets,
    Cell,
    Element,
    Notice,
    Rows,
    Section,
    Table,
    Text,
)

SITE_NAME = "Site"
# The figures of `StatementTotals` that are shown, each with its heading and decimals.
SHOWN = {
    "total_fuel_gj": ("Fuel, net GJ", 0),
    "co2_t": ("CO2, t", 1),
    "cost": ("Cost", 0),
    "product_t": ("Product, t", 0),
    "gj_per_t": ("GJ/t", 3),
    "co2_kg_per_t": ("CO2, kg/t", 1),
}
_GAPS_SHOWN = 8
NO_STANDARD = "This statement follows no reporting standard. Heat is net unless it says gross."


def heading_of(key: str, currency: str | None) -> str:
    return SHOWN[key][0] + f", {currency}" * bool(key == "cost" and currency)


def accounts_sections(found: Accounts, *, has_warnings: bool = False) -> list[Section]:
    sections = [section for month in found.months for section in month_sections(month)]
    warnings = [Bullets(found.warnings, is_aside=True)] if has_warnings and found.warnings else []
    closing = Text(f"{NO_STANDARD} Times are {found.timezone}.", is_aside=True)
    return [*sections, Section("", [*warnings, closing])]


def month_sections(month: MonthAccounts, only: str | None = None) -> list[Section]:
    """With `only`, the other furnaces are shown just side by side."""
    sections = []
    for name, account in month.furnaces.items():
        if only in (None, name):
            sections.append(Section(f"{name}, {month.month}", list(_account_elements(account))))
            sections += _year_sections(name, account.year_to_date)
    site, is_several = month.site, len(month.furnaces) > 1
    if is_several or (site and site.invoices):
        sections.append(Section(f"{SITE_NAME}, {month.month}", list(_site_elements(month, site))))
        sections += _year_sections(SITE_NAME, site.year_to_date) if site else []
    return sections


def _account_elements(account: Account) -> Iterator[Element]:
    statement, closing = account.statement, account.closing
    state = "Open: the figures may still change."
    if closing:
        state = f"Closed by {closing.name} on {closing.entered:%Y-%m-%d %H:%M}. {closing.text}"
    yield Text(f"{period_text(statement.start, statement.end)}. {state}".strip())
    yield _fuel_table(statement)
    yield Text(_summary_text(statement))
    notes = [*statement.notes, *(closing.warnings if closing else ())]
    if statement.from_store and not closing:
        spans = ", ".join(period_text(each.start, each.end) for each in statement.from_store[:3])
        notes.append(f"From the store: {spans}{', and more' * bool(statement.from_store[3:])}.")
    if notes:
        yield Bullets(notes)
    if statement.gaps:
        yield _gap_table(statement.gaps)
    if account.restatement:
        yield from _restatement_elements(account.restatement)
    if account.invoices:
        yield _invoice_table(account.invoices)


def _site_elements(month: MonthAccounts, site: SiteAccount | None) -> Iterator[Element]:
    rows = {
        name + " (closed)" * bool(each.closing): each.statement
        for name, each in month.furnaces.items()
    }
    if site is None:
        yield side_by_side(rows)
        return
    yield side_by_side(rows, site.statement)
    yield _fuel_table(site.statement)
    if site.notes:
        yield Bullets(site.notes)
    if now := site.restated:
        yield Text(
            f"With the restatements it would be {amount_text(now.total_fuel_gj)} GJ and "
            f"{amount_text(now.co2_t)} t of CO2."
        )
    if site.invoices:
        yield _invoice_table(site.invoices)


def side_by_side(
    furnaces: Mapping[str, StatementTotals],
    site: StatementTotals | None = None,
    label: str = SITE_NAME,
) -> Table:
    rows = [*furnaces.items(), *([(label, site)] if site else [])]
    currencies = {each.currency for _, each in rows if each.cost}
    common = next(iter(currencies)) if len(currencies) == 1 else None

    def cell(totals: StatementTotals, key: str) -> str:
        unit = totals.currency if key == "cost" and not common else None
        return figure(getattr(totals, key), SHOWN[key][1], unit or "")

    return Table(
        ["Furnace", *(heading_of(key, common) for key in SHOWN), "Over expected", "Known"],
        [
            [
                name,
                *(cell(each, key) for key in SHOWN),
                signed_percent(each.over_expected),
                percent(each.known_share),
            ]
            for name, each in rows
        ],
    )


def _fuel_table(totals: StatementTotals) -> Table:
    """Down each fuel, in the order in which it is multiplied."""

    def traced(label: str, each: Traced, decimals: int) -> list[str]:
        origin = f"{each.origin}: {'; '.join(each.basis)}"
        return [f"{label}, {printed(each.unit)}", origin, figure(each.value, decimals)]

    def rows_of(line: FuelLine) -> Iterator[Sequence[str | Cell]]:
        yield [line.fuel]
        yield traced("Quantity", line.quantity, 0)
        yield traced("× Net heating value", line.heating_value, 3)
        yield ["= Net energy, GJ", "", figure(line.net_gj, 1)]
        yield traced("× Factor", line.factor, 3)
        yield ["= CO2, t", "", figure(line.co2_t, 1)]
        yield ["Gross energy, GJ", "", figure(line.gross_gj, 1)]
        if line.bridged_gj:
            yield ["Bridged, net GJ", "a counter; part of the above", figure(line.bridged_gj, 1)]
        if line.cost:
            yield [heading_of("cost", totals.currency), "", figure(line.cost)]

    rows = [row for line in totals.fuels for row in rows_of(line)]
    if totals.fuels[1:]:
        rows.append(["All fuels"])
        for key in ("total_fuel_gj", "gross_gj", "co2_t"):
            rows.append([RESTATED[key], "", figure(getattr(totals, key), 1)])
        if totals.cost:
            rows.append([heading_of("cost", totals.currency), "", figure(totals.cost)])
    return Table(["", "Origin", "Value"], rows, text_columns=2)


def _summary_text(totals: StatementTotals) -> str:
    said = []
    if totals.gj_per_t is not None:
        said.append(
            f"{figure(totals.product_t)} t took {figure(totals.gj_per_t, 3)} GJ/t and gave "
            f"{figure(totals.co2_kg_per_t, 1)} kg of CO2 a tonne."
        )
    if totals.expected_gj is not None:
        said.append(
            f"In the days that can be judged, {amount_text(totals.actual_gj)} GJ were burnt and "
            f"{amount_text(totals.expected_gj)} GJ expected "
            f"({signed_percent(totals.over_expected)})."
        )
    return " ".join([*said, f"The fuel is known for {percent(totals.known_share)} of the time."])


def _gap_table(gaps: Sequence[FuelGap]) -> Table:
    longest = sorted(gaps, key=lambda gap: -gap.hours)[:_GAPS_SHOWN]
    rows: Rows = [
        [
            period_text(gap.start, gap.end),
            figure(gap.hours, 2),
            figure(gap.unknown_hours, 2),
            Cell(figure(gap.bridged_gj, 1), "shared by time" if gap.is_shared else None),
        ]
        for gap in gaps
        if gap in longest
    ]
    rest = [gap for gap in gaps if gap not in longest]
    caption = f"{len(rest)} shorter gaps have {sum(gap.hours for gap in rest):,.2f} h in all."
    headings = ["Gap", "Without a flow, h", "Unknown, h", "Bridged, GJ"]
    return Table(headings, rows, caption=f"{caption} The JSON lists each." * bool(rest))


def _restatement_elements(restated: Restatement) -> list[Element]:
    headline = "Today the figures would differ. The closed ones above stay as they are."
    rows = []
    for each in restated.changes:
        change = signed_percent(share_over(each.now, each.closed))
        rows.append([printed(each.label), figure(each.closed, 1), figure(each.now, 1), change])
    return [
        Notice("warning", "Restatement", headline, [("Cause", each) for each in restated.causes]),
        Table(["", "Closed", "Today", "Change"], rows),
    ]


def _invoice_table(invoices: Sequence[CheckedInvoice]) -> Table:
    rows: Rows = [
        [
            Cell(
                f"{each.fuel}, {printed(each.unit)}",
                f"{each.name}, {clock_text(each.entered.isoformat())}. {each.text}".strip(),
            ),
            *map(amount_text, (each.quantity, each.metered, each.difference)),
            signed_percent(each.difference_share),
        ]
        for each in invoices
    ]
    return Table(["Invoice", "Invoiced", "Statement", "Difference", "%"], rows)


def _year_sections(name: str, year: YearToDate) -> list[Section]:
    rows = []
    for key, (_, decimals) in SHOWN.items():
        value, held = getattr(year, key), year.targets.get(key)
        if value is not None or held:
            against = (
                [figure(held.target, decimals), signed_percent(held.deviation)] if held else []
            )
            row = [heading_of(key, year.currency), figure(value, decimals), *against, "", ""]
            rows.append(row[: 4 if year.targets else 2])
    caption = f"The fuel is known for {percent(year.known_share)} of that time."
    if TARGETED[-1] in year.targets:
        caption += " The year's cost target is shared by that known time."
    headings = ["", "To date", *(["Target", "Over target"] if year.targets else [])]
    title = f"{name}, the year {year.start[:4]} to date"
    return [Section(title, [Table(headings, rows, caption=caption)])] if rows else []


def accounts_csv(found: Accounts) -> str:
    """The site's rows have no furnace. A restatement has rows of its own."""
    rows: list[dict[str, object]] = []
    for month in found.months:
        listed: list[tuple[str, str, StatementTotals, Sequence[CheckedInvoice]]] = []
        for name, each in month.furnaces.items():
            listed.append(
                (name, "closed" if each.closing else "open", each.statement, each.invoices)
            )
            if each.restatement:
                listed.append((name, "restated", each.restatement.statement, ()))
        if (site := month.site) and (len(month.furnaces) > 1 or site.invoices):
            listed.append(
                ("", "closed" if site.is_closed else "open", site.statement, site.invoices)
            )
        for name, state, totals, invoices in listed:
            head = {"month": month.month, "furnace": name, "state": state}
            rows += [head | _csv_row(line, totals, invoices) for line in totals.fuels]
    return csv_text(rows)


def _csv_row(
    line: FuelLine, totals: StatementTotals, invoices: Sequence[CheckedInvoice]
) -> dict[str, object]:
    row: dict[str, object] = {}
    for key, value in line:
        if isinstance(value, Traced):
            row |= {key: value.value, f"{key}_unit": value.unit, f"{key}_origin": value.origin}
        else:
            row[key] = value
    invoice = next((each for each in invoices if each.fuel == line.fuel), None)
    return row | {
        "currency": totals.currency,
        "unknown_hours": totals.unknown_hours,
        **{
            f"invoice_{key}": getattr(invoice, key, None)
            for key in ("quantity", "unit", "difference")
        },
    }
