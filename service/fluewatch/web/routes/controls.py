"""What stands above a view: the other views, the period's links and form, and the downloads."""

from collections.abc import Mapping
from dataclasses import dataclass

from fluewatch.engine.periods import local_period
from fluewatch.store.spans import Span
from fluewatch.views.elements import Link, Links, Switch
from fluewatch.views.period import api_path, step_for
from fluewatch.web.content.page_views import PAGE_VIEWS
from fluewatch.web.routes.choice import PERIODS, PageChoice, link, time_text
from fluewatch.web.routes.downloads import file_name

_ONE_PERIOD = {"from": "From", "to": "To"}
_TWO_PERIODS = {
    "compare_from": "Before: from",
    "compare_to": "Before: to",
    "from": "After: from",
    "to": "After: to",
}


def _labels(query: Mapping[str, str]) -> dict[str, str]:
    return _TWO_PERIODS if query.get("compare_from") or query.get("compare_to") else _ONE_PERIOD


def in_form_words(error: str, query: Mapping[str, str]) -> str:
    """An address's error, with the form's label in place of the key."""
    key, colon, cause = error.partition(": ")
    return f"{_labels(query).get(key, key[:1].upper() + key[1:])}{colon}{cause}."


@dataclass(frozen=True)
class Controls:
    choice: PageChoice
    typed: Mapping[str, str] | None = None  # an address that cannot be shown, to be corrected

    @property
    def is_comparing(self) -> bool:
        return _labels(self.typed or self.choice.query) is _TWO_PERIODS

    @property
    def title(self) -> str:
        return "Comparison" if self.is_comparing else PAGE_VIEWS[self.choice.view].title

    @property
    def question(self) -> str:
        if self.is_comparing:
            return "What changed between two periods?"
        return PAGE_VIEWS[self.choice.view].question

    @property
    def views(self) -> list[tuple[str, str, bool]]:
        choice = self.choice
        links = [(each.title, choice.view_link(key)) for key, each in PAGE_VIEWS.items()]
        return [(title, url, title == self.title) for title, url in links]

    @property
    def periods(self) -> Switch:
        choice = self.choice
        links = [(p.capitalize(), choice.period_link(p), p == choice.period) for p in PERIODS]
        return Switch("Period", links)

    @property
    def period_text(self) -> str:
        return " to ".join(self._text(self.choice.span)).replace("T", " ")

    @property
    def fields(self) -> list[tuple[str, str, str]]:
        """The form's: each a key, a label and a value."""
        choice = self.choice
        if choice.period != "custom" and not self.is_comparing:
            return []
        values = dict(zip(_ONE_PERIOD, self._text(choice.span), strict=True))
        if choice.compared:
            values |= zip(_TWO_PERIODS, self._text(choice.compared), strict=False)
        if typed := self.typed or (not choice.has_data and choice.query):
            # The field takes only a whole date and time.
            given = {key: typed.get(key, "") for key in _TWO_PERIODS}
            values = {key: (t + "T00:00" * (len(t) == 10))[:16] for key, t in given.items()}
        labels = _labels(self.typed or choice.query)
        return [(key, label, values[key]) for key, label in labels.items()]

    @property
    def downloads(self) -> list[Links]:
        choice = self.choice
        if not choice.compared:
            return [Links(self._files(choice.span))]
        before, after = sorted((choice.compared, choice.span))
        times = (time_text(time, choice.plant.zone) for time in (*before, *after))
        query = {"furnace": choice.query["furnace"], "basis": choice.basis}
        both = link("page/report", query | dict(zip(_TWO_PERIODS, times, strict=True)))
        return [
            Links([Link("Report", both)], "Both periods"),
            Links(self._files(before), "Before"),
            Links(self._files(after), "After"),
        ]

    def _text(self, span: Span) -> list[str]:
        return [time_text(time, self.choice.plant.zone)[:16] for time in span]

    def _files(self, span: Span) -> list[Link]:
        choice, name = self.choice, self.choice.query["furnace"]
        period = {
            k: time_text(t, choice.plant.zone) for k, t in zip(_ONE_PERIOD, span, strict=True)
        }
        api = api_path(name)
        steps = {"by": step_for(span[1] - span[0]), "basis": choice.basis}
        as_json = f"{file_name(name, 'balance', local_period(span, choice.plant.zone))}.json"
        return [
            Link("CSV", link(f"{api}/series.csv", period | steps)),
            Link("Months", link(f"{api}/monthly.csv", period)),
            Link("JSON", link(f"{api}/balance", period), as_json),
            Link("Report", link("page/report", {"furnace": name} | period)),
        ]
