"""What the words above a column say about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_WORDS = {
    "time": (
        "time|timestamp|datetime|date|dateandtime|tstamp|ts|t|timestring|timems|epoch|unixtime"
        "|timeutc|utctime|localtime|timeofday|hhmm|hhmmss|時刻|時間|시간|시각"
        "|zeit|zeitstempel|datum|uhrzeit|datumzeit|datumuhrzeit|fecha|hora|fechahora|heure"
        "|horodatage|data|ora|dataora|tijd|czas|время|дата|时间"
    ),
    "tag": (
        "tag|tagname|tagpath|name|varname|variable|variablename|field|metric|series|path|signal"
        "|signalname|point|pointname|pipoint|item|itemid|itemname|nodeid|sensor|channel|ch|parameter"
        "|attribute|messstelle|messpunkt|kanal|kks|bezeichnung|etiqueta|nombre|nom|nome|тег"
    ),
    "weak tag": "tagid|id|tagindex|sensorid|pointid|valueid|key",
    "series": "measurement|tags|host|furnace|device|asset|unitid",
    "value": (
        "value|values|val|varvalue|valuey|tagvalue|wert|werty|messwert|valor|valeur|valore|значение"
    ),
    "typed value": "floatvalue|intvalue|realvalue|doublevalue|numericvalue|reading|iptrendvalue",
    "quality": (
        "opcquality|qualitydetail|quality|qualitycode|dataintegrity|validity|valid|isgood|good"
        "|qualität|qualitaet|calidad|qualité|qualità|iptrendqstatus"
    ),
    "status": "status|statuscode|state|q|flag|confidence",
    "doubt": "questionable|isquestionable",
    "unit": "unit|units|uom|engunits|engineeringunits|einheit|einheiten|unité|unidad",
    "count": "numberofvalues|result|table|start|stop",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split("|")}
_RANKS = {word: rank for rank, word in enumerate(_ROLES)}
_TIME_PARTS = {
    "hour": (
        "hour|hours|hourofday|hourbeginning|hr|hh|h|stunde|std|period|interval|zeitraum"
        "|час|时|時|시"
    ),
    "minute": "minute|minutes|min|mm|minuto|分|분",
    "second": "second|seconds|sec|ss|sekunde|sek|秒|초",
    "millisecond": "ms|msec|millitm|millisecond|milliseconds",
}
_TIME_PART = re.compile("time|date|zeit|datum|stamp|epoch|unix|utc")
_BRACKETED = re.compile(r"(.*?\S)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_UNIT = re.compile(
    r"[°º] ?[CFK]|deg\.? ?[CFK]|℃|(vol\.?-? ?)?%.{0,8}|ppm|m?bar ?[ag]?|psi[ag]?|[hkM]?Pa|[kMG]Wh?"
    r"|[kMG]J|kg|[NS]?m[3³]|M*scf[hm]?|gpm|tph|mm|Hz|rpm"
    r"|[A-Za-z_][A-Za-z_ .]{0,8}\^?[3³]?(\(n\))? ?/ ?(h|hr|s|sec|min|d|kg|t|lb|scf|[NS]?m[3³])",
    re.IGNORECASE,
)


@lru_cache(maxsize=2**16)
def folded(name: str) -> str:
    """The same for names that differ only in case, padding or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


def _word(heading: str) -> str:
    # pandas tells columns of one name apart as Quality and Quality.1.
    return re.sub(r"(?<=\w{4})\.\d+$|[\W_]", "", folded(split_unit(heading, any_text=True)[0]))


@lru_cache(maxsize=2**16)
def role_of(heading: str) -> str | None:
    """For a heading that says what kind of thing a column holds, and names no tag."""
    return "quality" if re.fullmatch(r"(?i)sts_?\d+", heading) else _ROLES.get(_word(heading))


def time_part_of(heading: str) -> str | None:
    word = _word(heading)
    return next((part for part, words in _TIME_PARTS.items() if word in words.split("|")), None)


def rank_of(heading: str) -> int:
    """Where several columns have one role, the lowest is taken."""
    return _RANKS.get(_word(heading), len(_RANKS))


def mentions_time(heading: str) -> bool:
    return role_of(heading) == "time" or _TIME_PART.search(heading.lower()) is not None


def split_role(heading: str) -> tuple[str, str | None]:
    """`FT101 Quality` and `FT101Time` are a tag's name and a role."""
    found = re.fullmatch(r"(.*[^\s._:/-])[\s._:/-]+[(\[]?(\w+)[)\]]?", heading)
    if not (found and role_of(found[2])):
        found = re.fullmatch(r"(.*[^\W_])(Time|Timestamp|TimeStamp|ValueY?|Quality)", heading)
        found = None if role_of(heading) else found
    role = role_of(found[2]) if found else None
    return (found[1], role) if found and role else (heading, None)


def split_unit(heading: str, any_text: bool = False) -> tuple[str, str | None]:
    """`FT101 [Nm3/h]` is a name and a unit; `Zone[2]` is only a name."""
    found = _BRACKETED.fullmatch(heading) if heading.endswith((")", "]")) else None
    unit = (found[2] or found[3] or "").strip() if found else ""
    return (
        (found[1], unit)
        if found and (any_text or is_unit(unit) or unit in "CFK")
        else (heading, None)
    )


def bare_unit(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(text) is not None


def is_unit_row(row: Sequence[str], over_values: Sequence[str], is_first: bool) -> bool:
    cells = [bare_unit(cell) for cell in over_values if cell]
    if not cells:
        return False
    if role_of(row[0]) == "unit" and not any(role_of(cell) == "time" for cell in row):
        return True
    if not is_first and set(cells) <= set("CFK"):
        return True
    return 3 * sum(map(is_unit, cells)) >= len(cells)
