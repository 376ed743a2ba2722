"""What the waste heat is worth: its grade, and the ranked options for saving it."""

from collections.abc import Callable

from fluewatch.results.history import History
from fluewatch.results.text import UNKNOWN_MARK, decimals_for, figure, percent
from fluewatch.studies.savings import OptionResult, Savings
from fluewatch.studies.waste_heat import Grade, waste_heat
from fluewatch.web.html.elements import Bullets, Cell, Columns, Element, Rows, Table, Text

OPTIONS_TITLE = "Ways to save, ranked"
# A column is shown if any option has a figure for it.
_Columns = dict[str, Callable[[OptionResult], str]]
_MONEY: _Columns = {
    "Fuel saved": lambda option: percent(option.fuel_saving_fraction),
    "Saving, {}/year": lambda option: figure(option.saving_per_year),
    "Outlay, {}": lambda option: figure(option.investment),
    "Payback, years": lambda option: option.payback_text(1),
    "NPV, {}": lambda option: figure(option.npv),
    "IRR": lambda option: percent(option.irr, 0),
}
_AMOUNTS: _Columns = {
    "Fuel, GJ": lambda option: figure(option.fuel_gj_per_year),
    "Steam, t": lambda option: figure(option.steam_t_per_year),
    "Heat, GJ": lambda option: figure(option.heat_gj_per_year),
    "Power, MWh": lambda option: figure(option.power_mwh_per_year),
    "CO2, t": lambda option: figure(option.co2_t_per_year),
}


def grade_elements(history: History) -> list[Element]:
    heat = waste_heat(history)
    if heat is None:
        return []
    carried, recoverable, exergy = (
        figure(None if kw is None else kw / 1e3, 2, "MW")
        for kw in (heat.heat_kw, heat.recoverable_kw, heat.exergy_kw)
    )
    summary = Text(
        f"{heat.grade.capitalize()} grade: {figure(heat.flow_t_per_h, 1, 't/h')} of stack "
        f"gas at {figure(heat.temperature_c, 0, '°C')} on average, carrying "
        f"{carried}. Cooling it to just above its dew point would give "
        f"{recoverable}; its exergy is {exergy}."
    )
    decimals = decimals_for(heat.heat_gj)
    rows: Rows = [
        [
            Cell(grade.grade.capitalize(), _range_text(grade).replace(" ", "\N{NO-BREAK SPACE}")),
            figure(grade.hours, 1),
            *(
                figure(gj, decimals)
                for gj in (grade.heat_gj, grade.recoverable_gj, grade.exergy_gj)
            ),
        ]
        for grade in heat.grades
    ]
    grades = Table(["Grade", "Hours", "Heat, GJ", "Recoverable, GJ", "Exergy, GJ"], rows)
    suited = [[Cell(kind.name.capitalize(), kind.why)] for kind in heat.equipment if kind.suits]
    equipment = Table(["Equipment that suits it"], suited or [["None of the usual kinds"]])
    return [Columns([[summary, grades], [equipment]])]


def _range_text(grade: Grade) -> str:
    low, high = grade.from_c, grade.to_c
    if low is None or high is None:
        return f"under {high:.0f} °C" if low is None else f"from {low:.0f} °C"
    return f"{low:.0f}–{high:.0f} °C"


def option_elements(study: Savings) -> list[Element]:
    options = sorted(study.options, key=lambda option: (not option.rank, option.rank or 0))
    elements: list[Element] = []
    if possible := [option for option in options if not option.refused]:
        money = {text.format(study.currency or "money"): cell for text, cell in _MONEY.items()}
        elements += [
            _ranking(possible, "Option", money),
            _ranking(possible, "Saved or made in a year", _AMOUNTS),
        ]
    if refused := [[Cell(o.name, o.refused)] for o in options if o.refused]:
        elements.append(Table(["Does not apply"], refused))
    if not options:
        elements.append(Text("No low-cost measure shows in this period."))
    notes = [f"{o.name}: {' '.join(o.notes)}" for o in possible if o.notes]
    notes += study.assumptions
    if all(option.is_suggested for option in options):
        notes.append(
            "The plant file lists no options, so only low-cost measures are looked for. Add "
            "options to rank hotter air, regenerative burners or a boiler as well."
        )
    return [*elements, Bullets(notes, is_aside=True)]


def _ranking(options: list[OptionResult], title: str, columns: _Columns) -> Table:
    shown = {
        heading: cell
        for heading, cell in columns.items()
        if set(map(cell, options)) != {UNKNOWN_MARK}
    }
    rows: Rows = [[f"{o.rank}. {o.name}", *(cell(o) for cell in shown.values())] for o in options]
    return Table([title, *shown], rows)
