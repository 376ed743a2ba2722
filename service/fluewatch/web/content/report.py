"""The page's content for one or more furnaces, as a document."""

from collections.abc import Callable, Sequence

from fluewatch.fuel_use.records import Records
from fluewatch.plant.model import Plant
from fluewatch.results.history import History
from fluewatch.studies.audit_detail import audit_result
from fluewatch.studies.savings import savings
from fluewatch.views.audit import audit_sections
from fluewatch.views.balance import HEAT_TITLE
from fluewatch.views.elements import Section, Table, Text
from fluewatch.views.period import View
from fluewatch.views.savings import OPTIONS_TITLE, option_elements
from fluewatch.web.content.instruments import instruments_section
from fluewatch.web.content.page_views import furnace_sections
from fluewatch.web.content.sections import heat
from fluewatch.web.html.document import document_html


def report_html(
    plant: Plant, histories: Sequence[History], records: Callable[[str], Records] | None = None
) -> str:
    """Each history's rows are windows, or else break at each change of shift and of day."""
    views = [
        View(plant, history, records(history.name) if records else None) for history in histories
    ]
    parts = [
        section
        for view in views
        for section in (_audit if view.history.furnace.is_constant else _period)(view)
    ]
    return document_html("Furnace energy report", parts, plant.site.name or "")


def _period(view: View) -> list[Section]:
    history = view.history
    opening, *rest = furnace_sections(view)
    period = Text(f"{view.period_text}, {history.zone.key} time", is_aside=True)
    return [
        Section(history.name, [period, *opening.elements], starts_part=True),
        *_in_paper_order(rest),
    ]


def _in_paper_order(sections: list[Section]) -> list[Section]:
    """The instruments are too high for the rest of the first sheet. A heat diagram fills that."""
    instruments = [each for each in sections if each.title == "Instruments"]
    others = [each for each in sections if each.title != "Instruments"]
    at = next((n + 1 for n, each in enumerate(others) if each.title.startswith(HEAT_TITLE)), 0)
    return [*others[:at], *instruments, *others[at:]]


def _audit(view: View) -> list[Section]:
    history, furnace = view.history, view.history.furnace
    drawn = [*heat(view), instruments_section(view)]
    *found, basis = audit_sections(history.name, audit_result(history), drawn)
    readings = [[furnace.label(at), f"{s.value:,g} {s.unit}"] for at, s in furnace.all_signals()]
    return [
        *found,
        Section(OPTIONS_TITLE, option_elements(savings(history))),
        Section("Readings", [Table(["Signal", "Reading"], readings)]),
        basis,
    ]
