"""Every view carries every term of the balance."""

import io
import json
import re
from pathlib import Path

import pytest
from rich.console import Console

from fluewatch.cli.element_view import print_element
from fluewatch.physics.terms import SIGNED, Equipment, Side, Term, terms_at
from fluewatch.results.monitor import Status
from fluewatch.results.summary import summarize
from fluewatch.results.windows import WindowFigures
from fluewatch.views.balance import balance_table
from fluewatch.web.drawings.flows import flows_of
from fluewatch.web.drawings.sankey import sankey
from tests.support.metrics import scraped
from tests.support.plants import history_of
from tests.support.steady import plant_text, steady
from tests.web.balances import FULL

HISTORY = history_of(plant_text(), steady(), keep_windows=True)
HEAT_GJ = {term: 1000.0 + 7 * n for n, term in enumerate(Term)} | {Term.STACK_LEAKED_AIR: 99.0}
RESULT = summarize(HISTORY).model_copy(
    update={
        "energy_gj": HEAT_GJ,
        "share_of_fuel": {t: gj / 1000 for t, gj in HEAT_GJ.items()},
        "recuperator_error_gj": HEAT_GJ[Term.RECUPERATOR_ERROR],
    }
)
FLOWS = {
    term
    for equipment in Equipment
    for side in (Side.IN, Side.OUT)
    for term in terms_at(equipment, side)
}


def test_only_a_sum_and_a_part_stand_on_neither_side():
    assert set(Term) - FLOWS == {"available", "stack_leaked_air"}


@pytest.mark.parametrize("term", sorted(FLOWS | {Term.STACK_LEAKED_AIR}))
def test_tables_diagram_and_dashboard_show_it(term):
    heat = f"{HEAT_GJ[term]:,.0f}"
    out = Console(file=io.StringIO(), width=120)
    print_element(out, balance_table({"": RESULT}))
    assert re.search(rf"{term.label} +{heat} ", out.file.getvalue(), re.IGNORECASE)
    assert f'data-flow="{term}"' in sankey(flows_of(HEAT_GJ, FULL)).markup
    dashboard = Path(__file__).parents[1] / "deploy/grafana/dashboards/fluewatch-balance.json"
    assert f"sum({term}_j)" in json.dumps(json.loads(dashboard.read_text(encoding="utf-8")))


@pytest.mark.parametrize("term", Term)
def test_exports_hold_it(term):
    assert RESULT.as_json()["energy_gj"][term.value] == HEAT_GJ[term]
    assert RESULT.table_row()[f"{term}_gj"] == HEAT_GJ[term]
    metrics = scraped(Status(last_hour=RESULT, counters={term.value: 5.0}))
    assert metrics[f"heat_watts {term}"] == pytest.approx(HEAT_GJ[term] * 1e9 / 3600)
    assert term in SIGNED or metrics[f"energy_joules_total {term}"] == 5
    starts = HISTORY.ledger.windows["start"]
    assert (
        f"{term}_j"
        in WindowFigures(HISTORY.ledger, HISTORY.diagnosis).by(starts, HISTORY.end).columns
    )
