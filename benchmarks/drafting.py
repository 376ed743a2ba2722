"""The share of right guesses of `init --from`, over the simulator's shapes and styles of names."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

import polars as pl

from benchmarks.tables import header, row
from fluewatch.drafting.draft import draft_plant
from fluewatch.errors import InputError
from fluewatch.plant.furnace import Furnace
from fluewatch.plant.loading import parse_toml
from fluewatch.plant.model import Plant
from fluewatch.simulator.instruments import pieces, record
from fluewatch.simulator.plant_file import furnace_table
from fluewatch.simulator.process import simulate_process
from fluewatch.simulator.scenario import Layout, Scenario

# Each tag in plain English, in a control system's short form, and in German. # is a zone's number.
_NAMES = {
    "FT10#": ("Zone # gas flow", "RHF1.Z#.NG_FLW.PV", "Erdgasmenge Zone #"),
    "FT21#": ("Zone # air flow", "RHF1.Z#.AIR_FLW.PV", "Luftmenge Zone #"),
    "TT11#": ("Zone # temperature", "RHF1.Z#.TMP.PV", "Temperatur Zone #"),
    "FQ100": ("Main gas counter", "RHF1.NG_TOT.PV", "Gaszähler"),
    "FT201": ("Combustion air flow", "RHF1.CA_FLW.PV", "Brennluftmenge"),
    "AT301": ("Furnace O2", "RHF1.FCE_O2.PV", "O2 vor Reku"),
    "AT302": ("Stack O2", "RHF1.STK_O2.PV", "O2 Kamin"),
    "TT401": ("Flue gas before recuperator", "RHF1.REC_FG_IN_TMP.PV", "Abgastemperatur vor Reku"),
    "TT402": ("Flue gas after recuperator", "RHF1.REC_FG_OUT_TMP.PV", "Abgastemperatur nach Reku"),
    "TT403": ("Hot air temperature", "RHF1.REC_CA_OUT_TMP.PV", "Heißlufttemperatur"),
    "TT404": ("Ambient temperature", "RHF1.AMB_TMP.PV", "Kaltlufttemperatur"),
    "TT405": ("Stack temperature", "RHF1.STK_TMP.PV", "Kamintemperatur"),
    "TT110": ("Fuel gas temperature", "RHF1.NG_TMP.PV", "Brenngastemperatur"),
    "FT411": ("Zone 2 regenerator flow", "RHF1.Z2.RGN_FLW.PV", "Regenerator Abgasmenge Zone 2"),
    "TT411": ("Zone 2 regenerator temp", "RHF1.Z2.RGN_TMP.PV", "Regeneratortemperatur Zone 2"),
    "WT501": ("Throughput", "RHF1.PROD_RATE.PV", "Durchsatz"),
    "TT502": ("Charge temperature", "RHF1.CHG_TMP.PV", "Einsatztemperatur"),
    "TT503": ("Discharge temperature", "RHF1.DIS_TMP.PV", "Ziehtemperatur"),
    "JT221": ("Fan power", "RHF1.FD_FAN_PWR.PV", "Gebläseleistung"),
    "ZT231": ("Dilution valve", "RHF1.DIL_VLV.PV", "Kühlluftklappe"),
    "ZT232": ("Bleed valve", "RHF1.HAB_VLV.PV", "Abblasklappe"),
}
STYLES = ("English", "short forms", "German", "instrument codes", "shuffled numbers")


def _renamed(tag: str, style: str, number: int) -> str:
    if style in STYLES[3:]:
        return tag if style == "instrument codes" else f"ch{number}"
    names = _NAMES.get(tag[:5]) or _NAMES[f"{tag[:4]}#"]
    return f"{names[STYLES.index(style)].replace('#', tag[4])} {tag[5:]}".strip()


def _meanings(furnace: Furnace) -> dict[str, object]:
    """Each tag's role, unit and reading, and the fuel meter or air outlet that it belongs with."""
    found: dict[str, object] = {}
    for place, signal in furnace.all_signals():
        table, key = place.split(".", 1)
        role = table.split("[")[0], key
        with_tags: tuple[str, ...] = ()
        if listed := re.fullmatch(r"(zones|recuperators)\[(\d+)\]", table):
            own = getattr(furnace, listed[1])[int(listed[2]) - 1]
            lead = own.fuel_flow if listed[1] == "zones" else own.air_temp_hot
            with_tags = lead.tag_names if lead else ()
        for tag in signal.tag_names:
            found[tag] = role, with_tags, signal.unit, signal.reading
    return found


def score(layout: Layout, style: str, has_units: bool, seed: int, folder: Path) -> Counter[str]:
    """How many tags were guessed right, guessed wrong, and left out."""
    start, step = datetime(2026, 3, 2, tzinfo=UTC), timedelta(minutes=5)
    run = Scenario(seed, start, timedelta(days=3), step, layout=layout, roughness=1.0)
    truth = simulate_process(run)
    table, text, path = record(run, truth), furnace_table(run), folder / "plant.toml"
    numbers = run.random("names").permutation(table.width - 1)
    names = {
        tag: _renamed(tag, style, n) for tag, n in zip(table.columns[1:], numbers, strict=True)
    }
    for tag, name in names.items():
        text = text.replace(f'"{tag}"', f'"{name}"')
    furnace, table = parse_toml(Plant, text, path).furnaces["f1"], table.rename(names)
    units = {tag: signal.unit for _, signal in furnace.all_signals() for tag in signal.tag_names}
    _write(table, units if has_units else {}, folder / "history.csv")
    exports = ["history.csv"]
    if "weight_kg" in units:
        _write(pieces(run, truth), {}, folder / "pieces.csv")
        exports.append("pieces.csv")
    true = _meanings(furnace)
    try:
        draft = parse_toml(Plant, draft_plant(exports, [], path).text, path)
    except InputError:
        return Counter({"left out": len(true)})
    guessed = _meanings(draft.furnaces["f1"])
    return Counter(
        "left out" if tag not in guessed else "right" if guessed[tag] == meaning else "wrong"
        for tag, meaning in true.items()
    )


def _write(table: pl.DataFrame, units: dict[str, str], path: Path) -> None:
    names, rows = table.write_csv(datetime_format="%Y-%m-%dT%H:%M:%SZ").split("\n", 1)
    unit_row = [",".join(units.get(name, "") for name in table.columns)] * bool(units)
    path.write_text("\n".join([names, *unit_row, rows]), encoding="utf-8")


def main() -> None:
    header("Names", "Units row", "Tags", "Right", "Wrong", "Left out")
    every: Counter[str] = Counter()

    def print_shares(*labels: str, counts: Counter[str]) -> None:
        shares = (f"{counts[key] / counts.total():.0%}" for key in ("right", "wrong", "left out"))
        row(*labels, counts.total(), *shares)

    with TemporaryDirectory() as folder:
        for style in STYLES:
            for has_units in (True, False):
                layouts = enumerate(get_args(Layout), 101)
                scores = (score(x, style, has_units, seed, Path(folder)) for seed, x in layouts)
                every += (counts := sum(scores, Counter[str]()))
                print_shares(style, "yes" if has_units else "no", counts=counts)
    print_shares("All", "", counts=every)


if __name__ == "__main__":
    main()
