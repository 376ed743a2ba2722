"""What a tag's name, description and written unit say about it, in English or German.

A word that is not known here stays in `Meaning.words` as it is. So "seal air flow" is not taken
for "air flow", though no list could hold all that a plant has.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from fluewatch.plant import units
from fluewatch.plant.units import Measure
from fluewatch.quality.unit_rows import plant_spelling

_FLOWS = units.GAS_FLOW, units.VOLUME_FLOW, units.MASS_FLOW, units.POWER
QUANTITIES: dict[str, tuple[Measure, ...]] = {
    "heating_value": (units.ENERGY_PER_GAS, units.ENERGY_PER_MASS),
    "pressure": (units.PRESSURE, units.PRESSURE_DIFFERENCE),
    "temperature": (units.TEMPERATURE,),
    "opening": (units.FRACTION,),
    "power": (units.POWER,),
    "weight": (units.MASS_FLOW,),
    "flow": _FLOWS,
    "share": (units.FRACTION,),
}
WHOLE = frozenset({"furnace", "boiler"})  # as a rule, these name no place in it
_MEASURES = tuple(dict.fromkeys(each for own in QUANTITIES.values() for each in own))
# These are replaced first, because their words mean something else alone.
_PHRASES = {
    r"(flue|waste|exhaust|off) gas(es)?": "flue",
    r"air (pre ?)?heater": "recuperator",
    r"natural gas": "ng",
    r"coke (oven )?gas": "cog",
    r"blast furnace gas": "bfg",
    r"(lower |higher |net |gross )?(heating|calorific) value": "lhv",
    r"set point": "sp",
    r"forced draft|combustion fan": "fd",
    r"cooling air": "dilution",
}
# What each spelling means. Those of four letters or more may be joined, as in Heißlufttemperatur.
_SPELLINGS = {
    "temperature": "temperature temperatur temp tmp",
    "flow": "flow flowrate flw rate menge durchfluss volumenstrom strom consumption verbrauch "
    "counter meter zähler zaehler totalizer totaliser usage",
    "opening": "valve vlv damper position pos opening klappe ventil stellung",
    "power": "power pwr leistung",
    "pressure": "pressure press pres prs druck draft draught",
    "heating_value": "lhv ncv hhv gcv heizwert brennwert",
    "weight product": "weight gewicht",
    "flow product": "throughput production tonnage durchsatz prod",
    "product": "slab billet bloom product stock piece steel bramme knüppel",
    "charge": "charge charging chg einsatz",
    "discharge": "discharge dischg dis dropout zieh",
    "share o2": "o2 oxygen oxy sauerstoff",
    "fuel": "fuel ng cog bfg oil erdgas brenngas brennstoff koksgas gichtgas heizöl",
    "fuel solid": "coal lignite wood biomass kohle",
    "gas": "gas",
    "air": "air ca luft brennluft verbrennungsluft",
    "flue": "flue fg exh exhaust offgas abgas rauchgas",
    "stack": "stack stk chimney kamin schornstein",
    "furnace": "furnace furn fce rhf ofen",
    "boiler": "boiler blr kessel",
    "recuperator": "recuperator recup rec reku rekuperator aph luvo preheater",
    "economizer": "economizer economiser eco econ",
    "regenerator": "regenerator regen rgn",
    "hot": "hot preheated heiß heiss warm",
    "cold": "cold amb ambient outside outdoor kalt außen aussen umgebung",
    "before": "in inlet before upstream entering entry vor ein eintritt",
    "after": "out outlet after downstream leaving exit nach aus austritt",
    "dilution": "dilution dil kühlluft kuehlluft verdünnung",
    "bleed": "bleed vent abblas",
    "fan": "fan blower fd gebläse geblaese ventilator",
    "total": "total tot main sum gesamt haupt",
    # No reading of the process.
    "decoy": "sp setpoint setpt sv soll sollwert target demand alarm alm status state code limit "
    "cmd command op mv output index row weekday day month hour störung",
    "": "pv value val actual act ist istwert wert measured avg average mean of the at to from and "
    "der des am im combustion comb excess content concentration conc gehalt wet dry feucht trocken "
    "level volume volumetric mass sensor probe analyser analyzer transmitter signal side seite no "
    "motor deg degc degf percent pct",
}
_MEANINGS = {each: tuple(key.split()) for key, own in _SPELLINGS.items() for each in own.split()}
_STEMS = sorted((s for s in _MEANINGS if len(s) >= 4 or s in ("gas", "air")), key=len, reverse=True)
# An instrument's code, as in TT401 or FIC 12, by its first letter.
_CODE = r"\b(?:([tfpjwz])(?:[tec]|qi?|i[rct]?|irc|d[it]c?)|(a)i?[tei]) \d+"
_BY_LETTER = dict(
    zip(
        "tfpjwza",
        ("temperature", "flow", "pressure", "power", "flow", "opening", "share"),
        strict=True,
    )
)
_LEVEL = "top|bottom|upper|lower"
_ZONE = (
    rf"\b(?:(?:{_LEVEL}) )?(?:(?:zone|zn|z) \d+|(?:pre ?heat(?:ing)?|heating|soak(?:ing)?)"
    rf"(?: (?:{_LEVEL}))?(?: zone)?(?: \d\b)?|\w{{4,}}zone)(?: (?:{_LEVEL}))?\b"
)
# With its number, it says which furnace, and nothing of the place.
_FURNACE = r"\b(?:furnace|fce|rhf|boiler|blr|ofen|kessel) (?:[a-z] |no )?(\d+)"
_SIDE = r"\b(a|b|north|south|east|west|left|right|nord|süd|ost|links|rechts)\b"
_UNIT_IN_NAME = (
    r"\s*[\[(]([^\[\]()]+)[\])]\s*$|,\s*(\S+)$"
    r"|_(kg|c|f|degc|degf|tph|kwh?|mw|pct|(?:[ns]?m3|kg|t)_?h)$"
)
_UNIT_SPELLINGS = {
    r"^([ns]?m3|kg|t)_?h$": r"\1/h",
    r"^(pct|percent)$": "%",
    r"^(kpph|klbs?/hr?)$": "klb/h",
    r"^mw$": "MW",
    r"^(degrees? )?celsius$|^℃$": "degC",
    r"^(degrees? )?fahrenheit$": "degF",
}


@dataclass(frozen=True)
class WrittenUnit:
    text: str  # as the plant file spells it
    measure: Measure
    is_amount: bool  # such as kg or kWh; the measure is that of its flow

    def fits(self, measures: Collection[Measure]) -> bool:
        is_pressure = self.measure is units.PRESSURE and not self.text.endswith(("ra", "ia", "g"))
        return self.measure in measures or (is_pressure and units.PRESSURE_DIFFERENCE in measures)


@dataclass(frozen=True)
class Meaning:
    words: frozenset[str]  # all that it says of the place
    quantity: str | None  # a key of QUANTITIES
    zone: str | None
    side: str | None
    furnace: str | None  # its number


@cache
def unit_of(written: str) -> WrittenUnit | None:
    """None if it is not known."""
    for pattern, meant in _UNIT_SPELLINGS.items():
        written = re.sub(pattern, meant, written.strip(), flags=re.IGNORECASE)
    text = plant_spelling(written)
    for spelling in (text, f"{text}/h") if text else ():
        try:
            measure = units.conversion(spelling, *_MEASURES).measure
        except ValueError:
            continue
        is_amount = spelling != text
        # pint takes words such as "counts" for pure numbers.
        if measure in _FLOWS or not (is_amount or (measure is units.FRACTION and text != "%")):
            return WrittenUnit(text, measure, is_amount)
    return None


def split_unit(name: str) -> tuple[str, str]:
    """A name without the unit at its end, and that unit."""
    found = re.search(_UNIT_IN_NAME, name[-60:], re.IGNORECASE)
    unit = next(filter(None, found.groups()), "") if found else ""
    return (name[: -len(found[0])], unit) if found and unit_of(unit) else (name, "")


def spaced(name: str) -> str:
    """Lower-case words and numbers: Zone1_GasFlow becomes zone 1 gas flow."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name[:200])
    words = re.findall(r"[^\W\d_]+|\d+", parted.lower().replace("₂", "2"))
    return re.sub(r"\b(c?o) 2\b", r"\g<1>2", " ".join(words))


@lru_cache(maxsize=2**14)
def _meanings(word: str) -> tuple[str, ...] | None:
    if word in _MEANINGS:
        return _MEANINGS[word]
    for stem in (stem for stem in _STEMS if word.startswith(stem)):
        rest = word[len(stem) :]
        for tail in (rest, re.sub("^(s|e?n)", "", rest)):
            if (found := _meanings(tail) if tail else ()) is not None:
                return _MEANINGS[stem] + found
    return None


@lru_cache(maxsize=2**14)
def meaning_of(name: str) -> Meaning:
    text = spaced(name)
    for pattern, meant in _PHRASES.items():
        text = re.sub(rf"\b(?:{pattern})\b", meant, text)
    number, text = re.search(_FURNACE, text), re.sub(_FURNACE, "", text)
    zone, code = re.search(_ZONE, text), re.search(_CODE, text)
    text = re.sub(_CODE, "", re.sub(_ZONE, "", text, count=1))
    sides = re.findall(_SIDE, text)
    words: set[str] = set()
    for word, digits in re.findall(r"(c?o2|[^\W\d]+)(?: (\d+))?", re.sub(_SIDE, "", text)):
        is_code = (len(word) <= 4 and len(digits) >= 3) or (len(word) == 1 and digits)
        known = _meanings(word)
        words.update(known if known is not None else () if is_code else (word,))
    quantity = next((each for each in QUANTITIES if each in words), None)
    quantity = quantity or (code and _BY_LETTER[code[1] or code[2]])
    return Meaning(
        frozenset(_plain(words, quantity)),
        quantity,
        zone and re.sub(r"^(zn|z) 0*|^zone 0+", "zone ", zone[0]).removesuffix(" zone"),
        sides[-1] if sides else None,
        number and number[1],
    )


def _plain(words: set[str], quantity: str | None) -> set[str]:
    """Gas is flue gas where the other words say so, and else fuel."""
    if "gas" in words:
        is_flue = words & {"recuperator", "economizer", "stack", "flue", "o2"} or (
            quantity == "temperature" and words & {*WHOLE, "after"}
        )
        words = words - {"gas"} | {"flue" if is_flue and "fuel" not in words else "fuel"}
    if words & {"stack", "o2"}:
        words.discard("flue")
    return words - set(QUANTITIES)


def saying_nothing(common: Iterable[str]) -> frozenset[str]:
    """Of the words that most tags share, those that only name the plant or the furnace."""
    telling = {word for own in _MEANINGS.values() for word in own} - WHOLE
    return frozenset(common) - telling
