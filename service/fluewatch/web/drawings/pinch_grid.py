"""The grid diagram of a network, as SVG: a row for each stream and a column for each unit."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup

from fluewatch.physics.numeric import ZERO_CELSIUS_K
from fluewatch.studies.pinch.network import Region, Unit, UnitSide
from fluewatch.studies.pinch.streams import Stream
from fluewatch.views.elements import Drawing, Element, Heading, Text
from fluewatch.views.pinch import temp_text

_COLUMN, _LANE, _RADIUS = 58, 42, 11
_END = 32  # room at each end of a region for a temperature
_TOP = 44
_LETTER = 7.2
_LONGEST_NAME = 24
_SMALLEST_SCALE = 0.75  # of a sheet: below it the labels cannot be read, so a phone scrolls
_PAGE_WIDTH = 688
_STYLE = Markup("""<style>
.grid { display: block; width: 100%; margin: auto; font-size: 10.5px; break-inside: avoid; }
.grid text { fill: var(--ink); paint-order: stroke; stroke: var(--card); stroke-width: 3px; }
.grid .name { font-size: 11.5px; font-weight: 600; }
.grid .temp { fill: var(--muted); }
.grid .label { font-size: 9px; stroke: none; }
.grid path { fill: none; stroke: var(--tint, var(--ink)); stroke-width: 1.6; }
.grid circle { fill: var(--card); stroke: var(--ink); stroke-width: 1.2; }
.grid .hot, .grid .heater { --tint: var(--red); }
.grid .cold, .grid .cooler { --tint: var(--blue); }
.grid :is(.heater, .cooler) circle { fill: color-mix(in srgb, var(--tint) 25%, var(--card)); }
.grid .pinch { --tint: var(--muted); stroke-dasharray: 5 4; }
@media print { .grid { min-width: 0 !important; max-height: 240mm; } }
</style>""")


class _Stop(NamedTuple):
    """Where a stream passes through a unit."""

    unit: Unit
    side: UnitSide
    x: float
    region: int


class _Sheet(NamedTuple):
    """Some of the units in their order, each with the number of its region."""

    number: int
    units: Sequence[tuple[int, Unit]]


# Of one stream, from left to right, each with its sheet's number.
_Sides = list[tuple[int, UnitSide]]


def grid_elements(regions: Sequence[Region], kw_text: Callable[[float], str]) -> list[Element]:
    key = (
        "Hot streams run to the right and cold ones to the left, with their temperatures in °C. "
        "Two joined circles are an exchanger, H is a heater and C a cooler; duties are in kW."
    )
    if not regions:
        return []
    names = [side.stream.name for r in regions for u in r.units for side in (u.hot, u.cold) if side]
    left = min(max(map(len, names)), _LONGEST_NAME) * _LETTER + 12
    sheets = _sheets(regions, _PAGE_WIDTH / _SMALLEST_SCALE - left)
    sides: dict[Stream, _Sides] = defaultdict(list)
    for sheet in sheets:
        for side in (side for _, unit in sheet.units for side in (unit.hot, unit.cold) if side):
            sides[side.stream].append((sheet.number, side))
    if len(sheets) == 1:
        drawn = _diagram(regions, sheets[0], sides, left, kw_text)
        return [Drawing(_STYLE + drawn), Text(key, is_aside=True)]
    key += " The network is cut into parts, from its hot end. Each shows only its own streams."
    elements: list[Element] = [Drawing(_STYLE), Text(key, is_aside=True)]
    for sheet in sheets:
        drawn = _diagram(regions, sheet, sides, left, kw_text)
        elements += [Heading(f"Part {sheet.number} of {len(sheets)}"), Drawing(drawn)]
    return elements


def _sheets(regions: Sequence[Region], room: float) -> list[_Sheet]:
    sheets: list[list[tuple[int, Unit]]] = [[]]
    for placed in ((n, unit) for n, region in enumerate(regions) for unit in region.units):
        units = [*sheets[-1], placed]
        if len(units) * _COLUMN + 2 * _END * len({n for n, _ in units}) > room:
            sheets.append([])
        sheets[-1].append(placed)
    return [_Sheet(number, units) for number, units in enumerate(sheets, 1)]


def _diagram(
    regions: Sequence[Region],
    sheet: _Sheet,
    sides: Mapping[Stream, _Sides],
    left: float,
    kw_text: Callable[[float], str],
) -> Markup:
    spans: dict[int, tuple[float, float]] = {}  # of each region
    stops: dict[Stream, list[_Stop]] = defaultdict(list)
    for n, placed in groupby(sheet.units, key=lambda each: each[0]):
        units = [unit for _, unit in placed]
        for column, unit in enumerate(units):
            for side in filter(None, (unit.hot, unit.cold)):
                stops[side.stream].append(
                    _Stop(unit, side, left + _END + (column + 0.5) * _COLUMN, n)
                )
        spans[n] = left, (left := left + 2 * _END + len(units) * _COLUMN)

    parts, places, y = [], defaultdict[Unit, list[tuple[float, float]]](list), float(_TOP)
    for stream in sorted(stops, key=lambda s: (not s.is_hot, -max(s.supply_k, s.target_k))):
        own = stops[stream]
        before = [each for each in sides[stream] if each[0] < sheet.number]
        after = [each for each in sides[stream] if each[0] > sheet.number]
        ends = spans[own[0].region][0], spans[own[-1].region][1]
        drawn, heights, lanes = _lanes(
            own, 0, y, [(ends[0], _splits(before)), (ends[1], _splits(after))]
        )
        goes_on = before[-1][0] if before else None, after[0][0] if after else None
        drawn += _stream_line(stream, ends, y, goes_on)
        for stop in own:
            places[stop.unit].append((stop.x, heights[stop.x]))
            drawn += _outlet_temp(stop, heights[stop.x])
        kind = "hot" if stream.is_hot else "cold"
        parts.append(Markup('<g class="{}">{}</g>').format(kind, Markup().join(drawn)))
        y += lanes * _LANE
    for n, (x, _) in spans.items():
        if n and (n, regions[n].units[0]) in sheet.units:
            temps = dict.fromkeys((_celsius(regions[n - 1].bottom_k), _celsius(regions[n].top_k)))
            parts.append(Markup('<path class="pinch" d="M{:g} 18V{:g}"/>').format(x, y - 14))
            parts.append(_text(x, 12, f"Pinch, {' and '.join(temps)} °C shifted"))
    parts += [_unit(unit, at, kw_text(unit.duty_w / 1e3)) for unit, at in places.items()]
    width = left + 4
    return Markup(
        '<div class="scrolls"><svg class="grid" role="img" aria-label="Grid diagram" '
        'viewBox="0 0 {0:g} {1:g}" style="max-width: {0:g}px; min-width: {2:g}px">{3}</svg></div>'
    ).format(width, y - 8, min(width * _SMALLEST_SCALE, _PAGE_WIDTH), Markup().join(parts))


def _splits(sides: _Sides) -> set[int]:
    return {split for _, side in sides for split, _ in side.branch}


def _lanes(
    stops: list[_Stop], depth: int, y: float, open_splits: Sequence[tuple[float, set[int]]]
) -> tuple[list[Markup], dict[float, float], int]:
    """The branches off the line at height `y`; each stop's height, by its x; the lanes taken.

    `open_splits` has each end of the line, with the splits that go on beyond it on another sheet.
    """
    drawn: list[Markup] = []
    heights, lanes = {stop.x: y for stop in stops}, 1
    splits: dict[int, list[_Stop]] = defaultdict(list)
    for stop in stops:
        if len(stop.side.branch) > depth:
            splits[stop.side.branch[depth][0]].append(stop)
    for split, within in splits.items():
        half_width = _COLUMN / 2 - 3 - min(2 * depth, 8)
        left, right, used = within[0].x - half_width, within[-1].x + half_width, 0
        for way in sorted({0, *(stop.side.branch[depth][1] for stop in within)}):
            way_y = y + used * _LANE
            on_way = [stop for stop in within if stop.side.branch[depth][1] == way]
            inner, inner_heights, inner_lanes = _lanes(on_way, depth + 1, way_y, open_splits)
            if way:
                (start, earlier), (end, later) = open_splits
                branch = (
                    f"M{start:g} {way_y:g}"
                    if split in earlier
                    else f"M{left:g} {y:g}l6 {way_y - y:g}"
                )
                branch += f"H{end:g}" if split in later else f"H{right - 6:g}L{right:g} {y:g}"
                inner.append(Markup('<path class="branch" d="{}"/>').format(branch))
            drawn, heights, used = drawn + inner, heights | inner_heights, used + inner_lanes
        lanes = max(lanes, used)
    return drawn, heights, lanes


def _stream_line(
    stream: Stream, ends: tuple[float, float], y: float, goes_on: tuple[int | None, int | None]
) -> list[Markup]:
    """`goes_on` has the sheets on which it goes on at its left and its right."""
    (left, right), (before, after) = ends, goes_on
    tip, back = (right, -7) if stream.is_hot else (left, 7)
    line = f"M{left:g} {y:g}H{right:g}M{tip + back:g} {y - 4:g}L{tip:g} {y:g}l{back} 4"
    low_k, high_k = sorted((stream.supply_k, stream.target_k))
    name = stream.name
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 9]}…{name[-8:]}"

    def end_text(x: float, anchor: str, sheet: int | None, temp_k: float) -> Markup:
        text, down = (f"part {sheet}", 14) if sheet else (_celsius(temp_k), -7)
        return _text(x, y + down, text, anchor)

    return [
        Markup('<title>{}</title><path d="{}"/>').format(stream.name, line),
        _text(0, y + 4, name, "start", "name"),
        end_text(left + 3, "start", before, high_k),
        end_text(right - 3, "end", after, low_k),
    ]


def _outlet_temp(stop: _Stop, y: float) -> list[Markup]:
    stream, text = stop.side.stream, _celsius(stop.side.out_k)
    if text == _celsius(stream.target_k):
        return []
    if stream.is_hot:
        return [_text(stop.x + _RADIUS, y - 7, text, "start", "temp")]
    return [_text(stop.x - _RADIUS, y - 7, text, "end", "temp")]


def _unit(unit: Unit, places: list[tuple[float, float]], duty: str) -> Markup:
    (x, top), (_, bottom) = places[0], places[-1]
    parts = [Markup('<path d="M{:g} {:g}V{:g}"/>').format(x, top, bottom)]
    for _, y in places:
        parts.append(Markup('<circle cx="{:g}" cy="{:g}" r="{}"/>').format(x, y, _RADIUS))
        parts.append(_text(x, y + 3, unit.name, kind="label"))
    parts.append(_text(x, bottom + _RADIUS + 11, duty))
    kind = "exchanger" if unit.hot and unit.cold else "heater" if unit.cold else "cooler"
    return Markup('<g class="{}">{}</g>').format(kind, Markup().join(parts))


def _text(x: float, y: float, text: str, anchor: str = "middle", kind: str = "") -> Markup:
    element = Markup('<text x="{:g}" y="{:g}" text-anchor="{}" class="{}">{}</text>')
    return element.format(x, y, anchor, kind, text)


def _celsius(temp_k: float) -> str:
    return temp_text(round(temp_k - ZERO_CELSIUS_K, 5))
