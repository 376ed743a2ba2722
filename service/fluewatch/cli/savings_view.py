"""The ranked options as an engineer reads them in a terminal."""

from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from fluewatch.cli.terminal import table
from fluewatch.cli.waste_heat_view import print_waste_heat
from fluewatch.results.text import clock_text, decimals_for, figure, percent
from fluewatch.studies.economics import SensitivityCase
from fluewatch.studies.option_totals import ExchangerDesign
from fluewatch.studies.savings import OptionResult, Savings

_INPUTS = {"fuel_price": "Fuel price", "operating_hours": "Hours"}


def print_savings(out: Console, name: str, result: Savings) -> None:
    basis = "at the given readings"
    if result.start and result.end:
        basis = f"{clock_text(result.start)} to {clock_text(result.end)} {result.timezone}"
    out.print(f"{name}: {basis}", style="bold")
    if result.fuel_gj_per_year is not None:
        out.print(
            f"A year: {figure(result.operating_hours, 0, 'h')} of firing, "
            f"{figure(result.fuel_gj_per_year, 0, 'GJ')} of fuel"
        )
    if any(option.is_suggested for option in result.options):
        out.print("No options are configured, so these are the low-cost measures.")
    ranked = sorted((o for o in result.options if o.rank), key=lambda option: option.rank or 0)
    if ranked:
        out.print("", _ranking(ranked, result.currency), sep="\n")
    out.print()
    for option in ranked:
        out.print(f"{option.rank}. {option.name}", style="bold")
        out.print(Padding("\n".join(_detail_lines(option)), (0, 0, 1, 3), expand=False))
    for option in result.options:
        if option.refused:
            verdict = "Does not apply" if option.is_suggested else "REFUSED"
            colour = "dim" if option.is_suggested else "yellow"
            out.print(f"{verdict}: {option.name}. {option.refused}\n", style=colour)
    print_waste_heat(out, result.waste_heat)
    out.print(f"Basis: {' '.join(result.assumptions)}\n", style="dim")


def _ranking(options: list[OptionResult], currency: str | None) -> Table:
    rows = table(
        *("", "Option", "Fuel\nsaved", f"Saving a\nyear {currency or ''}".strip(), "Investment"),
        *("Payback\nyears", "NPV", "IRR"),
        text_columns=2,
    )
    for column in rows.columns[2:]:
        column.no_wrap = True
    for option in options:
        rows.add_row(
            str(option.rank),
            option.name,
            percent(option.fuel_saving_fraction),
            figure(option.saving_per_year),
            figure(option.investment),
            option.payback_text(2),
            figure(option.npv),
            percent(option.irr, 0),
        )
    return rows


def _detail_lines(option: OptionResult) -> list[str]:
    hourly = option.per_hour
    by_unit = {
        "GJ of fuel": (option.fuel_gj_per_year, hourly.fuel_gj),
        "t of steam": (option.steam_t_per_year, hourly.steam_t),
        "GJ of hot water": (option.heat_gj_per_year, hourly.heat_gj),
        "MWh of power": (option.power_mwh_per_year, hourly.power_mwh),
        "t of CO2": (option.co2_t_per_year, hourly.co2_t),
        "in money": (None, hourly.money),
    }
    is_yearly = any(in_year is not None for in_year, _ in by_unit.values())
    amounts = {
        unit: in_year if is_yearly else in_hour for unit, (in_year, in_hour) in by_unit.items()
    }
    given = [figure(x, decimals_for(x), unit) for unit, x in amounts.items() if x is not None]
    lines = [f"{'A year' if is_yearly else 'An hour'}: {', '.join(given)}"]
    if option.stack_temp_c is not None:
        lines[0] += f". Stack at {figure(option.stack_temp_c, 0, '°C')}"
    lines += [_exchanger_text(each, option.name) for each in option.exchangers]
    for key, label in _INPUTS.items():
        cases = [case for case in option.sensitivity if case.input == key and case.change]
        if any(case.saving_per_year != option.saving_per_year for case in cases):
            lines.append(f"{label} {'; '.join(map(_case_text, cases))}")
    return [*lines, *option.notes]


def _case_text(case: SensitivityCase) -> str:
    text = f"{case.change * 100:+.0f} %: saves {figure(case.saving_per_year)}"
    return text if case.npv is None else f"{text}, payback {case.payback_text(2)}"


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
