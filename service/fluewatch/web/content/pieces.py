"""Fuel by piece on the page: by a label that the reader chooses, and a search."""

from urllib.parse import urlencode

from markupsafe import Markup

from fluewatch.engine.piece_table import LABEL
from fluewatch.fuel_use.pieces.groups import listed, report_of
from fluewatch.fuel_use.pieces.study import PieceStudy, stored_study
from fluewatch.fuel_use.records import StoredRecords
from fluewatch.plant.pieces import PieceSettings
from fluewatch.text import period_text, printable
from fluewatch.views import pieces as views
from fluewatch.views.elements import Drawing, Element, Link, Links, Section, Switch, Text
from fluewatch.views.period import Live, View, api_path
from fluewatch.web.html.document import render

_MOST_ROWS = 15
_MOST_FOUND = 50
_MOST_STATEMENTS = 5
_LONGEST_SEARCH = 200


def piece_sections(view: View) -> list[Section]:
    """A report has no search, and shows the labels with few values."""
    settings, live, shifts = view.history.furnace.pieces, view.live, view.plant.site.shifts
    if not settings:
        return []
    study = PieceStudy.of(view.history, view.records.hours if view.records else None)
    choices = list(dict.fromkeys([*settings.labels, "shift"]))
    few = [n for n in settings.labels if study.pieces[LABEL + n].n_unique() <= _MOST_ROWS]
    shown = few or choices[:1]
    if live:
        shown = [n for n in (live.query.get("by", ""), *settings.product) if n in choices] + shown
    found: list[Section] = []
    for by in shown[: 1 if live else None]:
        report = report_of(study, study.pieces, [by], shifts)
        elements = views.group_elements(report, _MOST_ROWS) if report.groups else []
        if not found:
            elements = [*views.warning_notices(study.warnings(study.pieces)), *elements]
            elements += views.closing_elements(report) if report.groups else []
        switch = None
        if live:
            switch = Switch(
                "Group by", [(n.capitalize(), live.link(by=n), n == by) for n in choices]
            )
            period = {"from": report.start, "to": report.end}
            tables = {f"By {by}": period | {"by": by}, "Each piece": period}
            links = [Link(text, _api(view, "pieces.csv", query)) for text, query in tables.items()]
            elements.append(Links(links, "CSV"))
        found.append(Section(f"Fuel and CO2 by {by}", elements, switch=switch))
    return [*found, _search(view, live, settings)] if live else found


def _api(view: View, route: str, query: dict[str, str]) -> str:
    return f"{api_path(view.history.name)}/{route}?{urlencode(query)}"


def _search(view: View, live: Live, settings: PieceSettings) -> Section:
    text = live.query.get("find", "").strip()[:_LONGEST_SEARCH]
    kept = {key: value for key, value in live.query.items() if key != "find"}
    form = render("piece_search.html", kept=kept, text=text, longest=_LONGEST_SEARCH)
    found = _found(view, text, settings) if text else []
    return Section("Find a piece or an order", [Drawing(Markup(form)), *found])


def _found(view: View, text: str, settings: PieceSettings) -> list[Element]:
    """In all that is stored, whatever the page's period."""
    study = stored_study(view.records, text) if isinstance(view.records, StoredRecords) else None
    if study is None:
        return [Text(f"No stored piece has {printable(text)} in its id or its labels.")]
    pieces = study.chosen({}, text)
    if pieces.is_empty():
        return [*views.warning_notices(study.warnings(pieces))]
    report = report_of(study, pieces, [], [])
    caption = f"Of all that is stored; they left from {period_text(report.start, report.end)}."
    if len(pieces) > _MOST_FOUND:
        caption += f" These are the last {_MOST_FOUND} of {len(pieces):,}."
    links = [Link("These pieces as CSV", _api(view, "pieces.csv", {"find": text}))]
    if label := settings.order_label:
        orders = pieces[LABEL + label].drop_nulls().unique(maintain_order=True)
        links += [
            Link(f"Statement for order {order}", _api(view, "order.html", {"order": order}))
            for order in orders[-_MOST_STATEMENTS:]
        ]
    return [
        *views.warning_notices(study.about_fuel(pieces)),
        views.total_tiles(report.total, report.currency),
        Links(links),
        views.piece_table(listed(study, pieces[-_MOST_FOUND:]), report.currency, caption),
    ]
