"""A cautious draft: the roles that are beyond doubt and give a possible balance, and candidates."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from fluewatch.drafting.candidates import Candidate, Ranking
from fluewatch.drafting.choices import Choices
from fluewatch.drafting.offer import MAIN_SOURCE, Offer
from fluewatch.drafting.places import SHAPES, places_of
from fluewatch.drafting.plant_text import PlantText
from fluewatch.drafting.roles import guess_roles
from fluewatch.drafting.tags import Tag
from fluewatch.drafting.trial import doubts_about
from fluewatch.errors import InputError
from fluewatch.plant.writing import quoted

_CANDIDATES = 3
_MOST_LISTED = 200
# The least scores. Among many tags, values fit by chance; a rare role needs words.
_BY_VALUES, _BY_UNIT, _BY_WORDS = 1.0, 2.0, 3.0
_FEW_TAGS = 30
_MAIN_KEYS = ("flow", "air_", "flue_", "o2_", "product_")


@dataclass(frozen=True)
class Draft:
    text: str
    used: list[str]  # tags
    unused: list[str]
    warnings: list[str]
    candidates: dict[str, list[Candidate]]  # for each open place, by its path


def source_tables(exports: Sequence[str], keys: Sequence[str]) -> dict[str, list[str]]:
    """`keys` are lines for each export's source. With no export, they describe a live source."""
    own = [line for line in keys if line != 'kind = "file"']
    return {
        MAIN_SOURCE if n == 1 else f"export{n}": ['kind = "file"', f"path = {quoted(export)}", *own]
        for n, export in enumerate(exports, 1)
    } or {MAIN_SOURCE: list(keys)}


def draft_plant(
    exports: Sequence[str], keys: Sequence[str], path: Path, tag_lists: Sequence[Path] = ()
) -> Draft:
    """`exports` are relative to the plant file at `path`."""
    with closing(Offer(source_tables(exports, keys), path, tag_lists)) as offer:
        choices, warnings = cautious_choices(offer)
        candidates = _candidates(offer, choices)
        remarks = {place: _remarks(place, own) for place, own in candidates.items()}
        written = PlantText(offer, choices, remarks)
    try:
        written.plant()
    except InputError as error:
        warnings.append(f"the draft must be completed by hand, or with --page: {error}")
    own = {place.path for place in choices.places}
    lines = [line for place in remarks if place not in own for line in remarks[place]]
    lines = ["", "# If there is a recuperator:", *lines] * bool(lines)
    used = dict.fromkeys(written.used)
    unused = [tag for tag in offer.tags if tag not in used]
    if 0 < len(unused) <= _MOST_LISTED:
        lines += ["", "# Tags that were given no role:", *map(_listed, unused)]
    return Draft(
        written.text + "".join(f"{line}\n" for line in lines),
        [tag.name for tag in used],
        [tag.name for tag in unused],
        [*offer.warnings, *warnings],
        candidates,
    )


def cautious_choices(offer: Offer) -> tuple[Choices, list[str]]:
    """With a warning for the roles that were taken back, because the balance was not possible."""

    def doubts(choices: Choices) -> list[str] | None:
        try:
            return doubts_about(offer, PlantText(offer, choices))
        except InputError:
            return None

    choices, warnings = guess_roles(offer), []
    while found := doubts(choices):
        # Any tag without which a doubt goes may be the wrong one. An assumed unit is likeliest.
        given = {place.path: offer.tag(c.source, c.tags[0]) for place, c in choices.filled}
        tried = {path: doubts(choices.without({path})) for path in given}
        suspects = {
            path for path, left in tried.items() if left is not None and found[0] not in left
        }
        suspects = {path for path in suspects if not given[path].unit} or suspects or set(given)
        names = ", ".join(sorted(given[path].name for path in suspects))
        warnings.append(f"no role was given to {names}, because then {found[0]}")
        choices = choices.without(suspects)
    return choices, warnings


def _candidates(offer: Offer, choices: Choices) -> dict[str, list[Candidate]]:
    places = choices.places
    if not SHAPES[choices.shape].recuperators:
        places += [place for place in places_of(SHAPES["one"]) if place not in places]
    filled, ranking, found = dict(choices.filled), Ranking(offer, choices), {}
    of_main = _BY_VALUES if len(offer.tags) <= _FEW_TAGS else _BY_UNIT
    known = [tag for tag in offer.tags if tag.is_read or tag.unit or not tag.is_opaque]
    for place in (place for place in places if place not in filled):
        least = of_main if place.key.startswith(_MAIN_KEYS) else _BY_WORDS
        if own := [each for each in ranking.best(place, _CANDIDATES, known) if each.score >= least]:
            found[place.path] = own
    return found


def _remarks(place: str, candidates: Sequence[Candidate]) -> list[str]:
    listed = (f"#   {quoted(each.tag.name)}: {quoted(each.reason)[1:-1]}" for each in candidates)
    return [f"# {place.partition('.')[2]} is open. It may be:", *listed]


def _listed(tag: Tag) -> str:
    own = tag.values
    values = f"{own.lowest:g} to {own.highest:g}" if own else "no values" if tag.is_read else ""
    labels = (quoted(text) for text in (tag.written_unit, tag.description) if text)
    return f"#   {quoted(tag.name)}: {' '.join([values, *labels]).strip()}"
