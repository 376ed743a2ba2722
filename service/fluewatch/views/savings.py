"""The options for saving fuel: their ranking, and each in detail."""

from collections.abc import Callable
from functools import partial

from fluewatch.studies.economics import Appraisal, SensitivityCase
from fluewatch.studies.option_result import OptionResult
from fluewatch.studies.option_totals import ExchangerDesign
from fluewatch.studies.savings import SavingsStudy
from fluewatch.studies.valuation import Saving
from fluewatch.text import UNKNOWN_MARK, amount_text, decimals_for, figure, percent
from fluewatch.views.balance import period_title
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
from fluewatch.views.waste_heat import heat_elements

OPTIONS_TITLE = "Ways to save, ranked"
_INPUTS = {"fuel_price": "Fuel price", "operating_hours": "Hours"}
_UNITS = {
    "fuel_gj": "GJ of fuel",
    "steam_t": "t of steam",
    "heat_gj": "GJ of heat",
    "power_mwh": "MWh of power",
    "co2_t": "t of CO2",
}
# A column is shown if any option has a figure for it.
_Columns = dict[str, Callable[[OptionResult], Cell]]


def _with_range(
    text_of: Callable[[Saving], str], falls: bool = False
) -> Callable[[OptionResult], Cell]:
    def cell(option: OptionResult) -> Cell:
        ends = _range_text(option, text_of, falls)
        return Cell(text_of(option), ends and ends.replace(" %", ""))

    return cell


_MONEY: _Columns = {
    "Fuel saved": _with_range(lambda saving: percent(saving.fuel_saving_fraction)),
    "Saving, {}/year": _with_range(lambda saving: figure(saving.saving_per_year)),
    "Outlay, {}": lambda option: Cell(figure(option.investment)),
    "Payback, years": _with_range(lambda saving: saving.payback_text(2), falls=True),
    "NPV, {}": lambda option: Cell(figure(option.npv)),
    "IRR": lambda option: Cell(percent(option.irr, 0)),
}
_NONE_SHOWS = "No low-cost measure shows in this period."
_NO_FUEL = "No measure can be judged, because no fuel flow is known."
_AMOUNTS: _Columns = {
    "Fuel, GJ": lambda option: Cell(figure(option.fuel_gj_per_year)),
    "Steam, t": _with_range(lambda saving: figure(saving.steam_t_per_year)),
    "Heat, GJ": _with_range(lambda saving: figure(saving.heat_gj_per_year)),
    "Power, MWh": _with_range(lambda saving: figure(saving.power_mwh_per_year)),
    "CO2, t": lambda option: Cell(figure(option.co2_t_per_year)),
    "Oxygen bought, t": lambda option: Cell(figure(option.oxygen_t_per_year)),
}


def savings_sections(name: str, study: SavingsStudy) -> list[Section]:
    title = f"{name}: at the given readings"
    if study.start and study.end:
        title = period_title(name, study.start, study.end, study.timezone)
    ranked = sorted((o for o in study.options if o.rank), key=lambda option: option.rank or 0)
    return [
        Section(title, _ranked_elements(study), starts_part=True),
        *(
            Section(
                f"{o.rank}. {o.name}", [Bullets(_detail_lines(o, study.currency or "in money"))]
            )
            for o in ranked
        ),
        Section("Waste heat", heat_elements(study.waste_heat, study.cooling_heat)),
        Section("Basis and assumptions", [Bullets(_basis(study))]),
    ]


def option_elements(study: SavingsStudy) -> list[Element]:
    """The short form, as one section among others."""
    options = sorted(study.options, key=lambda option: option.rank or 0)
    notes = [f"{o.name}: {' '.join(own)}" for o in options if (own := _plain_notes(o))]
    return [*_ranked_elements(study), Bullets([*notes, *_basis(study)], is_aside=True)]


def _basis(study: SavingsStudy) -> list[str]:
    unasked = (
        "The plant file lists no options, so only low-cost measures are looked for. Add "
        "options to rank hotter air, regenerative burners or a boiler as well."
    )
    return [*study.assumptions, *[unasked] * all(option.is_suggested for option in study.options)]


def _ranked_elements(study: SavingsStudy) -> list[Element]:
    options = sorted(study.options, key=lambda option: (not option.rank, option.rank or 0))
    elements: list[Element] = [Notice("warning", "In doubt", text) for text in study.warnings]
    if study.fuel_gj_per_year is not None:
        hours, fuel = figure(study.operating_hours, 0, "h"), figure(study.fuel_gj_per_year, 0, "GJ")
        elements.append(Text(f"A year: {hours} of firing, {fuel} of fuel", is_aside=True))
    if possible := [option for option in options if not option.refused]:
        money = {text.format(study.currency or "money"): cell for text, cell in _MONEY.items()}
        elements += [
            _ranking(possible, "Option", money),
            _ranking(possible, "Saved or made in a year", _AMOUNTS),
        ]
    refused = [option for option in options if option.refused]
    elements += [
        Notice("warning", "Refused", f"{o.name}. {o.refused}")
        for o in refused
        if not o.is_suggested
    ]
    if rows := [[Cell(o.name, o.refused)] for o in refused if o.is_suggested]:
        elements.append(Table(["Does not apply"], rows))
    if not options:
        elements.append(Text(_NONE_SHOWS if study.fuel_gj_per_year is not None else _NO_FUEL))
    return elements


def _ranking(options: list[OptionResult], title: str, columns: _Columns) -> Table:
    shown = {
        heading: cell
        for heading, cell in columns.items()
        if {cell(option).text for option in options} != {UNKNOWN_MARK}
    }
    rows: Rows = [[f"{o.rank}. {o.name}", *(cell(o) for cell in shown.values())] for o in options]
    return Table([title, *shown], rows)


def _range_text(
    option: OptionResult, text_of: Callable[[Saving], str], falls: bool = False
) -> str | None:
    """None if it is unknown, or shows no difference. A payback `falls` as the saving rises."""
    if not (option.low and option.high):
        return None
    low, high = text_of(option.low), text_of(option.high)
    low, high = (high, low) if falls else (low, high)
    if low == high or UNKNOWN_MARK in (low, high):
        return None
    return f"{low.removesuffix(' %')} to {high}"


def _detail_lines(option: OptionResult, currency: str) -> list[str]:
    """All but its warnings, which stand above the table."""
    is_yearly = any(getattr(option, f"{key}_per_year") is not None for key in _UNITS)

    def amount(saving: Saving, key: str) -> float | None:
        found: float | None = (
            getattr(saving, f"{key}_per_year") if is_yearly else getattr(saving.per_hour, key)
        )
        return found

    def end_text(key: str, end: Saving) -> str:
        return figure(amount(end, key), decimals_for(amount(option, key)))

    amounts = {unit: amount(option, key) for key, unit in _UNITS.items()}
    if oxygen_t := amount(option, "oxygen_t"):
        amounts[f"t {'more' if oxygen_t > 0 else 'less'} oxygen bought"] = abs(oxygen_t)
    amounts[currency] = None if is_yearly else option.per_hour.money
    given = [amount_text(x, unit) for unit, x in amounts.items() if x is not None]
    lines = [f"{'A year' if is_yearly else 'An hour'}: {', '.join(given)}"]
    if option.stack_temp_c is not None:
        lines[0] += f". Stack at {figure(option.stack_temp_c, 0, '°C')}"
    if is_yearly and len(by_fuel := option.by_fuel_gj_per_year) > 1:
        lines.append(f"Saved: {', '.join(f'{figure(gj)} GJ of {n}' for n, gj in by_fuel.items())}")
    ranges = {"{} of the fuel": _range_text(option, lambda end: percent(end.fuel_saving_fraction))}
    for key in ("steam_t", "heat_gj", "power_mwh"):
        ranges[f"{{}} {_UNITS[key]}"] = _range_text(option, partial(end_text, key))
    known = [words.format(text) for words, text in ranges.items() if text]
    if money := _range_text(option, lambda end: figure(end.saving_per_year)):
        known.append(f"saves {money} {currency} a year")
    if payback := _range_text(option, _payback_text, falls=True):
        known.append(f"payback {payback.replace(' years', '', payback.count(' years') - 1)}")
    if known:
        lines.append(f"Range: {'; '.join(known)}")
    lines += [_exchanger_text(each, option.name) for each in option.exchangers]
    for key, label in _INPUTS.items():
        cases = [case for case in option.sensitivity if case.input == key and case.change]
        if any(case.saving_per_year != option.saving_per_year for case in cases):
            lines.append(f"{label} {'; '.join(_case_text(case, currency) for case in cases)}")
    return [*lines, *_plain_notes(option)]


def _plain_notes(option: OptionResult) -> list[str]:
    return [note for note in option.notes if note not in option.warnings]


def _case_text(case: SensitivityCase, currency: str) -> str:
    saved = figure(case.saving_per_year, 0, f"{currency} a year")
    text = f"{case.change * 100:+.0f} %: saves {saved}"
    return text if case.npv is None else f"{text}, payback {_payback_text(case)}"


def _payback_text(appraisal: Appraisal) -> str:
    return appraisal.payback_text(2) + " years" * (appraisal.payback_years is not None)


def _exchanger_text(unit: ExchangerDesign, option_name: str) -> str:
    text = (
        f"{'Exchanger' if unit.name == option_name else unit.name}: "
        f"{figure(unit.duty_kw, 0, 'kW')}, "
        f"gas {unit.hot_in_c:.0f} to {unit.hot_out_c:.0f} °C "
        f"against {unit.cold_in_c:.0f} to {unit.cold_out_c:.0f} °C, "
        f"LMTD {figure(unit.lmtd_k, 0, 'K')}"
    )
    if unit.area_m2 is None:
        return text
    return f"{text}, {figure(unit.area_m2, 0, 'm²')} at {unit.u_w_per_m2_k:.3g} W/m²K"
