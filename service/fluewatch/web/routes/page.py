"""The live page: the site's overview, and each furnace's views of a chosen period."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from fluewatch.engine.clock import HOUR
from fluewatch.engine.periods import local_period, local_text, spans_text
from fluewatch.errors import InputError
from fluewatch.fuel_use.records import StoredRecords
from fluewatch.results.history import History
from fluewatch.results.monitor import Monitor
from fluewatch.store.spans import Span
from fluewatch.studies.savings import savings
from fluewatch.views.elements import Notice, Section
from fluewatch.views.period import Live, View, step_for
from fluewatch.views.savings import option_elements
from fluewatch.web.content.comparison import comparison_sections
from fluewatch.web.content.overview import Card, card_of, site_notice, worst_first
from fluewatch.web.content.page_views import PAGE_VIEWS, sections_of
from fluewatch.web.content.report import report_html
from fluewatch.web.content.state import LiveState, state_of
from fluewatch.web.html.document import document_html, render
from fluewatch.web.routes.choice import PageChoice, link
from fluewatch.web.routes.controls import Controls, in_form_words
from fluewatch.web.routes.downloads import file_name, saved_as

_REFRESH_RANGE_S = (5, 60)
Query = Mapping[str, str]


class _Pages:
    """For one request."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._plant, self._now = monitor, monitor.plant, datetime.now(UTC)
        self._states = {name: state_of(monitor, name, self._now) for name in self._plant.furnaces}

    def home(self, query: Query) -> HTMLResponse:
        if (name := query.get("furnace")) is None:
            cards = worst_first([self._card(*each) for each in self._states.items()])
            return self._page(200, cards=cards, site=site_notice(cards))
        if name not in self._plant.furnaces:
            notice = Notice("unknown", "Not found", f"This plant has no furnace {name[:80]!r}.")
            return self._page(404, sections=[Section("", [notice])])
        if self._stored(name) is None:
            return self._page(200, furnace=name)
        try:
            choice = self._choice(query)
            shown, status, controls = self._sections(choice), 200, Controls(choice)
        except InputError as error:
            notice = Notice("warning", "This cannot be shown", in_form_words(str(error), query))
            view = query.get("view", "") if query.get("view") in PAGE_VIEWS else ""
            usable = self._choice({"furnace": name, "view": view, "period": "custom"})
            shown, status, controls = [Section("", [notice])], 400, Controls(usable, typed=query)
        return self._page(status, furnace=name, sections=shown, controls=controls)

    def options(self, query: Query) -> HTMLResponse:
        study = savings(self._detailed(self._choice(query)))
        return HTMLResponse(render("fragment.html", elements=option_elements(study)))

    def report(self, query: Query) -> HTMLResponse:
        # With no period it covers a week, as most views do, and not the day of the view Now.
        choice, name = self._choice({"view": "heat", **query}), query["furnace"]
        span = choice.span
        if choice.compared:
            both = self._view(name, span), self._view(name, choice.compared)
            parts = comparison_sections(*both, choice.basis)
            html = document_html(f"{name}: two periods", parts, self._plant.site.name or "")
            span = min(*span, *choice.compared), max(*span, *choice.compared)
        else:
            html = report_html(self._plant, [self._detailed(choice)], self._records)
        period = local_period(span, self._plant.zone)
        saved = file_name(name, "comparison" if choice.compared else "report", period)
        return HTMLResponse(html, headers=saved_as(f"{saved}.html"))

    def _page(self, status: int, /, **values: object) -> HTMLResponse:
        plant, (least_s, most_s) = self._plant, _REFRESH_RANGE_S
        controls = values.get("controls")
        view = controls.choice.query.get("view") if isinstance(controls, Controls) else None
        html = render(
            "page.html",
            plant_name=plant.site.name,
            zone=plant.zone.key,
            states=self._states,
            furnace_link=lambda name: link("./", {"furnace": name, "view": view or None}),
            now=local_text(self._now, plant.zone),
            refresh_s=min(max(plant.service.poll_interval.total_seconds(), least_s), most_s),
            **values,
        )
        return HTMLResponse(html, status)

    def _stored(self, name: str) -> Span | None:
        status = self._monitor.status(name)
        if status.first and status.watermark and status.diagnosis:
            return status.first, status.watermark
        return None

    def _choice(self, query: Query) -> PageChoice:
        name = query.get("furnace")
        stored = self._stored(name) if name is not None and name in self._plant.furnaces else None
        if stored is None:
            raise InputError("furnace: there is no such furnace with data")
        return PageChoice.of(self._plant, query, stored)

    def _detailed(self, choice: PageChoice) -> History:
        records = self._records(choice.query["furnace"])
        return records.history(choice.span, detailed=True, by=choice.step)

    def _records(self, name: str) -> StoredRecords:
        return StoredRecords(self._monitor, name)

    def _view(self, name: str, span: Span) -> View:
        records = self._records(name)
        return View(self._plant, records.history(span, by=step_for(span[1] - span[0])), records)

    def _live_view(self, choice: PageChoice, span: Span) -> View:
        name = choice.query["furnace"]
        status, is_stale = self._monitor.status(name), self._states[name].is_old
        is_latest = span[1] >= choice.stored[1]
        live = Live(status, choice.basis, choice.query, choice.changed, is_latest, is_stale)
        return replace(self._view(name, span), live=live)

    def _card(self, name: str, state: LiveState) -> Card:
        if not self._stored(name):
            return card_of(name, state, None)
        choice = self._choice({"furnace": name, "period": "day"})
        return card_of(name, state, self._live_view(choice, choice.span))

    def _sections(self, choice: PageChoice) -> list[Section]:
        if not choice.has_data:
            held = spans_text([choice.stored], self._plant.zone)
            headline = f"Nothing is stored for this period. The data runs from {held}."
            return [Section("", [Notice("unknown", "No data", headline)])]
        if choice.compared:
            both = (self._live_view(choice, span) for span in (choice.span, choice.compared))
            return comparison_sections(next(both), next(both), choice.basis)
        shown, (start, end) = PAGE_VIEWS[choice.view], choice.span
        if shown.needs_only_end:
            start = max(start, end - HOUR)
        return sections_of(self._live_view(choice, (start, end)), shown.parts)


router = APIRouter(include_in_schema=False)


def _add(path: str, answer: Callable[[_Pages, Query], HTMLResponse]) -> None:
    @router.get(path)
    def route(request: Request) -> HTMLResponse:
        return answer(_Pages(request.app.state.monitor), request.query_params)


_add("/", _Pages.home)
_add("/page/options", _Pages.options)
_add("/page/report", _Pages.report)
