"""What the waste heat is worth: its grade, and the ranked options for saving it."""

from fluewatch.results.figures import Json
from fluewatch.results.history import History
from fluewatch.results.text import UNKNOWN_MARK, decimals_for, figure, payback_text, percent
from fluewatch.studies.waste_heat import waste_heat
from fluewatch.web.html.elements import Bullets, Cell, Columns, Element, Rows, Table, Text

OPTIONS_TITLE = "Ways to save, ranked"
# A column is shown if any option has a figure for it.
_MONEY = {
    "fuel_saving_fraction": "Fuel saved",
    "saving_per_year": "Saving, {}/year",
    "investment": "Outlay, {}",
    "payback_years": "Payback, years",
    "npv": "NPV, {}",
    "irr": "IRR",
}
_AMOUNTS = {
    "fuel_gj_per_year": "Fuel, GJ",
    "steam_t_per_year": "Steam, t",
    "heat_gj_per_year": "Heat, GJ",
    "power_mwh_per_year": "Power, MWh",
    "co2_t_per_year": "CO2, t",
}


def grade_elements(history: History) -> list[Element]:
    heat = waste_heat(history)
    if heat is None:
        return []
    megawatts = {
        name: figure(None if (kw := heat[f"{name}_kw"]) is None else kw / 1e3, 2, "MW")
        for name in ("heat", "recoverable", "exergy")
    }
    summary = Text(
        f"{heat['grade'].capitalize()} grade: {figure(heat['flow_t_per_h'], 1, 't/h')} of stack "
        f"gas at {figure(heat['temperature_c'], 0, '°C')} on average, carrying "
        f"{megawatts['heat']}. Cooling it to just above its dew point would give "
        f"{megawatts['recoverable']}; its exergy is {megawatts['exergy']}."
    )
    decimals = decimals_for(heat["heat_gj"])
    rows: Rows = [
        [
            Cell(
                grade["grade"].capitalize(), _range_text(grade).replace(" ", "\N{NO-BREAK SPACE}")
            ),
            figure(grade["hours"], 1),
            *(figure(grade[f"{name}_gj"], decimals) for name in megawatts),
        ]
        for grade in heat["grades"]
    ]
    grades = Table(["Grade", "Hours", "Heat, GJ", "Recoverable, GJ", "Exergy, GJ"], rows)
    suited = [
        [Cell(kind["name"].capitalize(), kind["why"])]
        for kind in heat["equipment"]
        if kind["suits"]
    ]
    equipment = Table(["Equipment that suits it"], suited or [["None of the usual kinds"]])
    return [Columns([[summary, grades], [equipment]])]


def _range_text(grade: Json) -> str:
    low, high = grade["from_c"], grade["to_c"]
    if low is None or high is None:
        return f"under {high:.0f} °C" if low is None else f"from {low:.0f} °C"
    return f"{low:.0f}–{high:.0f} °C"


def option_elements(study: Json) -> list[Element]:
    """From `studies.savings.savings`."""
    options = sorted(study["options"], key=lambda option: (not option["rank"], option["rank"] or 0))
    elements: list[Element] = []
    if possible := [option for option in options if not option["refused"]]:
        money = {key: text.format(study["currency"] or "money") for key, text in _MONEY.items()}
        elements += [
            _ranking(possible, "Option", money),
            _ranking(possible, "Saved or made in a year", _AMOUNTS),
        ]
    if refused := [[Cell(o["name"], o["refused"])] for o in options if o["refused"]]:
        elements.append(Table(["Does not apply"], refused))
    if not options:
        elements.append(Text("No low-cost measure shows in this period."))
    notes = [f"{o['name']}: {' '.join(o['notes'])}" for o in possible if o["notes"]]
    notes += study["assumptions"]
    if all(option["is_suggested"] for option in options):
        notes.append(
            "The plant file lists no options, so only low-cost measures are looked for. Add "
            "options to rank hotter air, regenerative burners or a boiler as well."
        )
    return [*elements, Bullets(notes, is_aside=True)]


def _ranking(options: list[Json], title: str, columns: dict[str, str]) -> Table:
    def name(option: Json) -> str:
        return f"{option['rank']}. {option['name']}" if option["rank"] else str(option["name"])

    def cell(option: Json, key: str) -> str:
        if key == "payback_years":
            return payback_text(option, 1)
        if key in ("fuel_saving_fraction", "irr"):
            return percent(option[key], 0 if key == "irr" else 1)
        return figure(option[key])

    keys = [key for key in columns if any(cell(each, key) != UNKNOWN_MARK for each in options)]
    rows: Rows = [[name(option), *(cell(option, key) for key in keys)] for option in options]
    return Table([title, *(columns[key] for key in keys)], rows)
