"""Fuel by group of pieces and by piece, and an order's statement."""

from collections.abc import Mapping, Sequence

from fluewatch.fuel_use.pieces.groups import Group, PieceFigures, PieceReport, ReportedPiece, Total
from fluewatch.fuel_use.pieces.orders import OrderStatement
from fluewatch.fuel_use.pieces.study import WELL_COVERED
from fluewatch.results.figures import FIGURES
from fluewatch.text import (
    UNKNOWN_MARK,
    amount_text,
    clock_text,
    decimals_for,
    figure,
    percent,
    period_text,
    printable,
    signed_percent,
    some_of,
)
from fluewatch.views.balance import period_title
from fluewatch.views.charts import theme
from fluewatch.views.elements import (
    Bullets,
    Cell,
    Chart,
    Element,
    Notice,
    Rows,
    Section,
    Table,
    Text,
    Tile,
    Tiles,
)

STATEMENT_TITLE = "Energy and CO2 statement"
_PER_TONNE = FIGURES["gj_per_t"]
_PARTS = {"heating_gj": "Heating", "holding_gj": "Holding", "delay_gj": "Delay"}
_VERDICTS = {"more": "More", "less": "Less", "as_expected": "As expected", None: UNKNOWN_MARK}
_MOST_BARS = 12
_MOST_VALUES = 6  # of a label, on a statement
_MEANINGS = {
    "heating_gj": "The heat that a piece takes up, over the share of the fuel's heat that stays in "
    "the furnace.",
    "holding_gj": "The other fuel while producing, shared by time in the furnace and place on the "
    "hearth.",
    "delay_gj": "The fuel in delays, shared among the pieces that were inside.",
}


def report_sections(name: str, report: PieceReport) -> list[Section]:
    """What `pieces` prints."""
    title = period_title(name, report.start, report.end, report.timezone)
    found = [
        Section(
            title, [*warning_notices(report.warnings), total_tiles(report.total, report.currency)]
        )
    ]
    if report.groups:
        found.append(Section(f"By {' and '.join(report.by)}", group_elements(report)))
    if report.pieces:
        found.append(Section("Pieces", [piece_table(report.pieces, report.currency)]))
    return [*found, Section("All the fuel", closing_elements(report))]


def warning_notices(warnings: Sequence[str]) -> list[Notice]:
    return [Notice("warning", "Warning", f"{text[0].upper()}{text[1:]}.") for text in warnings]


def total_tiles(total: Total, currency: str | None = None) -> Tiles:
    money = [] if total.money is None else [Tile("Cost", figure(total.money, 0, currency or ""))]
    return Tiles(
        [
            Tile(
                "Product",
                amount_text(total.product_t, "t"),
                f"{total.pieces:,} piece{'s' * (total.pieces != 1)}",
            ),
            Tile("Fuel", amount_text(total.fuel_gj, "GJ"), _PER_TONNE.text(total.gj_per_t)),
            Tile("CO2", amount_text(total.co2_t, "t"), figure(total.co2_kg_per_t, 1, "kg/t")),
            Tile("Time in the furnace", figure(total.hours_in_furnace, 1, "h"), "mean"),
            *money,
        ]
    )


def _columns(rows: Sequence[PieceFigures], headings: Mapping[str, str]) -> dict[str, Sequence[str]]:
    """A column of which nothing is known is left out."""
    columns: dict[str, Sequence[str]] = {}
    for key, heading in headings.items():
        values = [getattr(row, key) for row in rows]
        if known := [abs(value) for value in values if value is not None]:
            fixed = {"gj_per_t": _PER_TONNE.digits, "hours_in_furnace": 1, "charge_c": 0}
            decimals = fixed.get(key, max(decimals_for(max(known)) - 1, 0))
            columns[heading] = [figure(value, decimals) for value in values]
    return columns


def _amount_columns(rows: Sequence[PieceFigures], currency: str | None) -> dict[str, Sequence[str]]:
    parts = {key: f"{label}, GJ" for key, label in _PARTS.items()}
    last = {"gj_per_t": "GJ/t", "co2_t": "CO2, t", "money": currency or "Money"}
    columns = _columns(rows, {"product_t": "t", **parts, **last})
    if any((row.coverage or 0) < WELL_COVERED for row in rows):
        columns["Fuel known"] = [percent(row.coverage, 0) for row in rows]
    return columns


def group_elements(report: PieceReport, most: int | None = None) -> list[Element]:
    """With `most`, only so many groups: those with the most fuel."""
    groups, heading = report.groups, " / ".join(by.capitalize() for by in report.by)
    caption = " ".join(
        f"{_PARTS[key]}: {text[0].lower()}{text[1:]}" for key, text in _MEANINGS.items()
    )
    if most and len(groups) > most:
        caption = f"The {most} of {len(groups):,} groups with the most fuel. {caption}"
        groups = sorted(groups, key=lambda each: -(each.fuel_gj or 0))[:most]
    names = {heading: [printable(each.name) for each in groups]}
    counts = {"Pieces": [f"{each.pieces:,}" for each in groups]}
    found: list[Element] = [_parts_chart(groups)] if 1 < len(groups) <= _MOST_BARS else []
    found.append(Table.of(names | counts | _amount_columns(groups, report.currency), caption))
    if any(each.verdict for each in groups):
        found.append(_comparison_table(names, groups))
    return found


def _comparison_table(names: Mapping[str, Sequence[str]], groups: Sequence[Group]) -> Table:
    def expected(each: Group) -> str:
        is_known = each.gj_per_t is not None and each.deviation is not None
        value = (each.gj_per_t or 0) / (1 + (each.deviation or 0))
        return figure(value if is_known else None, _PER_TONNE.digits)

    def interval(each: Group) -> str:
        ends = map(signed_percent, (each.deviation_low, each.deviation_high))
        return " to ".join(ends) if each.verdict else UNKNOWN_MARK

    work = {"charge_c": "Charge, °C", "hours_in_furnace": "Inside, h", "gj_per_t": "GJ/t"}
    columns = {
        **names,
        **_columns(groups, work),
        "Expected, GJ/t": list(map(expected, groups)),
        "Over expected": [signed_percent(each.deviation) for each in groups],
        "95 % interval": list(map(interval, groups)),
        "Fuel used": [_VERDICTS[each.verdict] for each in groups],
    }
    caption = (
        '"Expected" is what the furnace usually took in this period for the same charge '
        "temperature, pace and delays. So only the last three columns compare groups fairly. If "
        "one group uses more, the others seem to use a little less."
    )
    return Table.of(columns, caption)


def _parts_chart(groups: Sequence[Group]) -> Chart:
    def per_tonne(each: Group, key: str) -> float | None:
        part = getattr(each, key)
        return (
            round(part / each.fuel_gj * (each.gj_per_t or 0), 3) if part and each.fuel_gj else None
        )

    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "y": [theme.chart_text(each.name) for each in groups],
            "x": [per_tonne(each, key) for each in groups],
            "marker": {"color": colour},
            "hovertemplate": f"{label}: %{{x}} GJ/t<extra></extra>",
        }
        for (key, label), colour in zip(
            _PARTS.items(), (theme.BLUE, theme.GREY, theme.ORANGE), strict=True
        )
    ]
    layout = {
        "barmode": "stack",
        "showlegend": True,
        "legend": {"traceorder": "normal"},
        "xaxis": {"title": {"text": _PER_TONNE.heading}},
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    return Chart(
        {"data": traces, "layout": layout}, "Fuel per tonne, by part", "", 130 + 28 * len(groups)
    )


def piece_table(pieces: Sequence[ReportedPiece], currency: str | None, caption: str = "") -> Table:
    def named(piece: ReportedPiece) -> Cell:
        labels = ", ".join(filter(None, piece.labels.values()))
        return Cell(printable(piece.id or UNKNOWN_MARK), printable(labels))

    figures = _columns(pieces, {"hours_in_furnace": "Inside, h"}) | _amount_columns(
        pieces, currency
    )
    rows: Rows = [
        [named(piece), clock_text(piece.discharged), *cells]
        for piece, *cells in zip(pieces, *figures.values(), strict=True)
    ]
    return Table(["Piece", "Left", *figures], rows, 2, caption)


def closing_elements(report: PieceReport) -> list[Element]:
    rest = report.unallocated
    notes = [Bullets(report.assumptions, is_aside=True)] if report.assumptions else []
    if report.metered_gj is None or report.unallocated_gj is None:
        return [Text("The fuel is not known in this period."), *notes]
    amounts = {
        "In these pieces": report.metered_gj - report.unallocated_gj,
        "Unallocated": report.unallocated_gj,
        "– no piece inside, or not in the table yet": rest.empty_gj,
        "– rows that are left out": rest.left_out_gj,
        "– in pieces that left later, less that burnt earlier": rest.carried_gj,
        "– in other pieces": rest.other_pieces_gj,
        "Metered": report.metered_gj,
    }
    decimals, whole = decimals_for(report.metered_gj), report.metered_gj
    rows = [
        [label, figure(gj, decimals), percent(gj / whole if whole else None)]
        for label, gj in amounts.items()
        if gj is not None and (round(gj, decimals) or not label.startswith("–"))
    ]
    caption = "A piece counts in the period in which it left, with all its fuel. Fuel is net heat."
    return [Table(["Fuel", "GJ", "Of metered"], rows, 1, caption), *notes]


def statement_sections(statement: OrderStatement) -> list[Section]:
    """One sheet of A4. It is for a customer, so it shows no cost."""
    total = statement.total
    facts = [
        ["Furnace", printable(statement.furnace)],
        ["In the furnace", f"{period_text(statement.start, statement.end)} ({statement.timezone})"],
        ["Fuel", ", ".join(statement.fuels)],
        *(
            [name.capitalize(), some_of([*map(printable, values)], _MOST_VALUES)]
            for name, values in statement.labels.items()
            if values
        ),
    ]
    parts: Rows = [
        [
            Cell(label, _MEANINGS[key]),
            figure(gj, decimals_for(total.fuel_gj)),
            percent(gj / total.fuel_gj),
        ]
        for key, label in _PARTS.items()
        if total.fuel_gj and (gj := getattr(total, key)) is not None
    ]
    boundary = (
        "This statement covers only the fuel burnt in this furnace, as net heat, and the CO2 from "
        "burning it. It leaves out electricity, the making of the steel, rolling, transport and "
        "the fuel's supply. Tonnes are as charged. It is not a product's carbon footprint, follows "
        "no standard, and has not been verified."
    )
    searched = period_text(statement.searched.start, statement.searched.end)
    basis = [
        f"The fuel is metered, and known for {percent(total.coverage)} of the pieces' time in the "
        "furnace. The CO2 is calculated from the fuel's composition.",
        f"It covers the pieces that left from {searched}. In that time, "
        f"{percent(statement.unallocated_share)} of the furnace's fuel fell to no piece.",
        *statement.assumptions,
    ]
    opening: list[Element] = [
        *warning_notices(statement.warnings),
        total_tiles(total.model_copy(update={"money": None})),
        Table(["Order", printable(statement.order)], facts, 2),
    ]
    return [
        Section(f"Order {printable(statement.order)}", opening),
        Section("Boundary", [Text(boundary)]),
        Section("Method", [Table(["Part", "GJ", "Share"], parts), Bullets(basis, is_aside=True)]),
    ]
