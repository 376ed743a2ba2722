"""Units as people write them, turned into SI at the edge."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic import BeforeValidator

from fluewatch.physics.numeric import MOL_PER_NM3, ZERO_CELSIUS_K
from fluewatch_connectors.protocol import nearest_hint

if TYPE_CHECKING:
    import pint

# Standard volumes are amounts of gas, so an actual m3 can never be taken for one.
_DEFINITIONS = (
    f"Nm3 = {MOL_PER_NM3} * mol",  # 0 °C, 101.325 kPa
    f"Sm3 = {ZERO_CELSIUS_K / 288.15} * Nm3",  # 15 °C, 101.325 kPa
    f"scf = {0.3048**3 * ZERO_CELSIUS_K / (519.67 / 1.8)} * Nm3",  # 60 °F, 101.325 kPa
    "scfh = scf / hour",
    "scfm = scf / minute",
    "Mscf = 1e3 * scf",  # the gas trade's M is a thousand
    "MMscf = 1e6 * scf",
    "Mscfh = 1e3 * scfh",
    "m3 = meter ** 3",
    "m2 = meter ** 2",
    "bara = bar",
    "psia = psi",
    "barg = 1e5 * pascal; offset: 101325",
    "psig = 6894.757293168 * pascal; offset: 101325",
    "mbarg = 100 * pascal; offset: 101325",
    "kPag = 1000 * pascal; offset: 101325",
    "pieces = count",
    "klb = 1000 * pound",
    "MMBtu = 1e6 * Btu",
    "gpm = gallon / minute",
)
_SPELLINGS = {"³": "3", "²": "2", "°C": "degC", "°F": "degF", "℃": "degC", "m^3": "m3"}
# These are known in any letter case, and in the plural. In the gas trade, M is a thousand.
_TRADE_WORDS = {
    word.lower(): meant or word
    for word, meant in {
        **dict.fromkeys(("scf", "scfh", "scfm", "Mscf", "MMscf", "Mscfh", "klb", "lb"), ""),
        **dict.fromkeys(("Btu", "kBtu", "MMBtu", "therm", "kWh", "kW", "GJ"), ""),
        **dict.fromkeys(("CCF", "hcf"), "hectoscf"),
        "Mcf": "Mscf",
        "MMcf": "MMscf",
        "Mcfh": "Mscfh",
        **dict.fromkeys(("Mcfd", "Mscfd"), "(Mscf/day)"),
        **dict.fromkeys(("MMcfd", "MMscfd"), "(MMscf/day)"),
        **dict.fromkeys(("Dth", "dekatherm", "decatherm"), "MMBtu"),
        "MMBtuh": "(MMBtu/hour)",
        **dict.fromkeys(("mmWC", "mmWG", "mmWS"), "mmH2O"),
        **dict.fromkeys(("inWC", "inWG"), "inH2O"),
    }.items()
}
_AMBIGUOUS = {  # in any letter case, and in the plural
    "ton": "write t (1000 kg), short_ton or long_ton",
    "mt": "write t",
    "mlb": "write klb for a thousand pounds",
    "mgal": "write kgal for a thousand gallons",
    **dict.fromkeys(("mbtu", "mbtuh", "mbh"), "write kBtu or MMBtu"),
}
_MILLI_OR_MORE = {"mscf": "Mscf", "mscfh": "Mscfh", "mW": "MW", "mWh": "MWh", "mJ": "MJ"}
_MAX_UNIT_LENGTH = 40
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Measure:
    """A kind of quantity: its SI unit, and units to suggest."""

    name: str
    si_unit: str
    examples: tuple[str, ...]


TEMPERATURE = Measure("temperature", "K", ("degC", "degF", "K"))
TEMPERATURE_DIFFERENCE = Measure("temperature difference", "K", ("K",))
GAS_FLOW = Measure("standard gas flow", "mol/s", ("Nm3/h", "Sm3/h", "scfh"))
MASS_FLOW = Measure("mass flow", "kg/s", ("kg/h", "t/h", "kg/s", "klb/h", "short_ton/h"))
VOLUME_FLOW = Measure("volume flow", "m**3/s", ("m3/h", "l/h", "gpm"))
PIECE_RATE = Measure("pieces", "1/s", ("pieces/h",))
MASS = Measure("mass", "kg", ("kg", "t", "lb"))
GAS = Measure("standard volume", "mol", ("Nm3", "Sm3", "Mscf"))
VOLUME = Measure("volume", "m**3", ("m3", "l"))
ENERGY = Measure("heat", "J", ("kWh gross", "GJ net"))
POWER = Measure("power", "W", ("kW", "MW", "GJ/h", "MMBtu/h"))
FRACTION = Measure("share", "dimensionless", ("%", "ppm", "fraction"))
PRESSURE = Measure("pressure", "Pa", ("barg", "bara", "psig", "kPa", "mbar"))
PRESSURE_DIFFERENCE = Measure("pressure difference", "Pa", ("Pa", "mbar", "mmH2O", "inH2O"))
ENERGY_PER_GAS = Measure("heat per standard volume", "J/mol", ("MJ/Nm3", "kWh/Nm3", "Btu/scf"))
ENERGY_PER_MASS = Measure("heat per mass", "J/kg", ("MJ/kg", "GJ/t", "Btu/lb"))
SPECIFIC_HEAT = Measure("specific heat", "J/kg/K", ("kJ/kg/K",))
DENSITY = Measure("density", "kg/m**3", ("kg/m3", "kg/l"))
PRICE_PER_ENERGY = Measure("price of energy", "1/J", ("/GJ", "/MWh", "/MMBtu"))
PRICE_PER_MASS = Measure("price by mass", "1/kg", ("/t", "/kg"))
PRICE_PER_GAS = Measure("price by standard volume", "1/mol", ("/Nm3", "/Sm3", "/Mscf"))
PRICE_PER_VOLUME = Measure("price by volume", "1/m**3", ("/l", "/m3"))


@dataclass(frozen=True)
class Conversion:
    """SI value = reading * scale + offset."""

    measure: Measure
    scale: float
    offset: float = 0.0

    def to_si(self, reading: float) -> float:
        return reading * self.scale + self.offset


# Loading pint takes a fifth of a second, which most plant files can do without.
COMMON = {
    "degC": Conversion(TEMPERATURE, 1.0, ZERO_CELSIUS_K),
    "Nm3/h": Conversion(GAS_FLOW, MOL_PER_NM3 / 3600),
    "kg/h": Conversion(MASS_FLOW, 1 / 3600),
    "t/h": Conversion(MASS_FLOW, 1 / 3.6),
    "Nm3/s": Conversion(GAS_FLOW, MOL_PER_NM3),
    "kg/s": Conversion(MASS_FLOW, 1.0),
    "t/s": Conversion(MASS_FLOW, 1e3),
    "pieces/s": Conversion(PIECE_RATE, 1.0),
    "pieces/h": Conversion(PIECE_RATE, 1 / 3600),
    "kW": Conversion(POWER, 1e3),
    "MW": Conversion(POWER, 1e6),
    "MJ/t": Conversion(ENERGY_PER_MASS, 1e3),
    "%": Conversion(FRACTION, 0.01),
    "Pa": Conversion(PRESSURE_DIFFERENCE, 1.0),
    "MJ/Nm3": Conversion(ENERGY_PER_GAS, 1e6 / MOL_PER_NM3),
    "/GJ": Conversion(PRICE_PER_ENERGY, 1e-9),
    "/MWh": Conversion(PRICE_PER_ENERGY, 1 / 3.6e9),
    "/t": Conversion(PRICE_PER_MASS, 1e-3),
}


@cache
def _registry() -> "pint.UnitRegistry[float]":
    import pint

    registry: pint.UnitRegistry[float] = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def _in_any_case(word: str, table: dict[str, str]) -> str | None:
    return table.get(word.lower()) or table.get(word.lower().removesuffix("s"))


def _spelled_for_pint(unit: str) -> str:
    for written, meant in _SPELLINGS.items():
        unit = unit.replace(written, meant)
    unit = re.sub(r"[A-Za-z_]+", lambda word: _in_any_case(word[0], _TRADE_WORDS) or word[0], unit)
    # The engineering calorie is the international one; pint's is 0.07 % smaller.
    unit = re.sub(r"\b([kMG]?)cal\b", r"\1cal_it", unit.strip())
    return {"fraction": "dimensionless", "vol%": "%"}.get(unit, re.sub("^/", "1/", unit))


@cache
def conversion(unit: str, *measures: Measure) -> Conversion:
    """How to turn `unit` into SI, as the first of `measures` that it fits."""
    if unit in COMMON and COMMON[unit].measure in measures:
        return COMMON[unit]
    examples = [example for measure in measures for example in measure.examples]
    for word in re.findall(r"[A-Za-z_]+", unit):
        if word in _MILLI_OR_MORE:
            raise ValueError(f"the unit {word!r} is ambiguous: write {_MILLI_OR_MORE[word]}")
        if advice := _in_any_case(word, _AMBIGUOUS):
            raise ValueError(f"the unit {word!r} is ambiguous: {advice}")
    unknown = ValueError(f"unknown unit {unit!r}; {nearest_hint(unit, examples)}")
    # pint evaluates arithmetic, so a tower of powers would never return.
    if not 0 < len(unit.strip()) <= _MAX_UNIT_LENGTH or len(re.findall(r"\*\*|\^", unit)) > 1:
        raise unknown
    registry = _registry()
    try:
        parsed = registry.parse_units(_spelled_for_pint(unit))
    except Exception:  # pint's parser raises many kinds, down to the tokenizer's
        raise unknown from None
    # pint would read the slip "t/hh" as tonnes per hecto-hour.
    if re.search(r"[a-z](hour|minute|day)\b", f"{parsed:D}"):
        raise unknown
    for measure in measures:
        if parsed.dimensionality == registry.parse_units(measure.si_unit).dimensionality:
            zero, one = (registry.Quantity(x, parsed).m_as(measure.si_unit) for x in (0.0, 1.0))
            is_difference = measure in (TEMPERATURE_DIFFERENCE, PRESSURE_DIFFERENCE)
            offset = 0.0 if is_difference else float(zero)
            return Conversion(measure, float(one - zero), offset)
    wanted = " or ".join(measure.name for measure in measures)
    raise ValueError(f"{unit!r} is not a unit of {wanted}; use one such as {', '.join(examples)}")


@cache
def split_basis(unit: str) -> tuple[str, str | None]:
    """The unit and the last word of "kWh gross" or "/GJ net"."""
    found = re.fullmatch(r"(.*\S)\s+\(?(gross|net)\)?\s*", unit, re.IGNORECASE)
    return (found[1], found[2].lower()) if found else (unit, None)


def printed(unit: str) -> str:
    return unit.replace("deg", "°").replace("m3", "m³")


def split_quantity(text: object, example_unit: str) -> tuple[float, str]:
    """The number and the unit of a text such as "450 degC"."""
    found = re.fullmatch(
        r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*)", str(text)
    )
    if not isinstance(text, str) or not found or not math.isfinite(float(found[1])):
        raise ValueError(f'{text!r} needs a number and a unit, such as "10 {example_unit}"')
    return float(found[1]), found[2]


def to_si(text: object, measure: Measure) -> float:
    number, unit = split_quantity(text, measure.examples[0])
    return conversion(unit, measure).to_si(number)


def quantity(measure: Measure) -> Any:
    """Marks a float field that is written with its unit: `Annotated[float, quantity(POWER)]`."""
    return BeforeValidator(lambda text: to_si(text, measure))


def within(measure: Measure, lowest: str, highest: str) -> Any:
    """A `quantity` with a range: `Annotated[float, within(FRACTION, "0 %", "100 %")]`."""

    def checked(text: object) -> float:
        value, low, high = (to_si(each, measure) for each in (text, lowest, highest))
        if not low - abs(low) * _ROUNDING <= value <= high + abs(high) * _ROUNDING:
            raise ValueError(f"{text!r} is not between {lowest} and {highest}")
        return value

    return BeforeValidator(checked)
