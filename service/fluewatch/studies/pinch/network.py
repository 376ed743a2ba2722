"""A network for maximum recovery. No heat crosses a pinch, so each region is designed alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from fluewatch.errors import InputError
from fluewatch.studies.pinch.pieces import Branch, Match, Piece
from fluewatch.studies.pinch.search import design_region
from fluewatch.studies.pinch.streams import Loads, Stream
from fluewatch.studies.pinch.targets import EnergyTargets

MOST_STREAMS = 150


@dataclass(frozen=True)
class UnitSide:
    """A stream, or a branch of it, on its way through one unit. Temperatures are real."""

    stream: Stream
    in_k: float
    out_k: float
    flow_share: float
    branch: Branch


@dataclass(frozen=True)
class Unit:
    """A counterflow exchanger; a heater has no hot side and a cooler no cold side."""

    name: str
    hot: UnitSide | None
    cold: UnitSide | None
    duty_w: float


@dataclass(frozen=True)
class Region:
    """What lies between two pinches, or between a pinch and an end of the problem."""

    top_k: float
    bottom_k: float
    units: list[Unit]
    """From the hot end to the cold end, an order that holds along every stream."""
    minimum_units: int
    """Streams and utilities, less one. Streams that balance exactly can do with fewer."""
    used_fallback: bool


def design_network(
    streams: Sequence[Stream], dt_min_k: float, targets: EnergyTargets
) -> list[Region]:
    """The regions that hold any stream, hottest first."""
    if len(streams) > MOST_STREAMS:
        raise InputError(
            f"a network is designed for at most {MOST_STREAMS} streams, and there are "
            f"{len(streams)}: leave out --network, or take one part of the site at a time"
        )
    loads, splits, regions = Loads.of(streams, dt_min_k), count(), []
    numbers = {letter: count(1) for letter in "EHC"}

    def unit(match: Match) -> Unit:
        hot, cold = (piece and _side(piece, streams[piece.stream], dt_min_k) for piece in match)
        letter = "E" if hot and cold else "H" if cold else "C"
        duty_w = min(piece.duty_w for piece in match if piece)
        return Unit(f"{letter}{next(numbers[letter])}", hot, cold, duty_w)

    for top, bottom in pairwise([0, *targets.pinch_edges, len(targets.edges_k) - 1]):
        pieces = _pieces_between(loads, targets, top, bottom)
        if not pieces:
            continue
        is_cooled = bool(targets.cascade_w[bottom] > 0)
        if is_cooled:
            pieces = [piece.upside_down() for piece in pieces]
        hot = tuple(piece for piece in pieces if streams[piece.stream].is_hot != is_cooled)
        cold = tuple(piece for piece in pieces if piece not in hot)
        matches, used_fallback = design_region(hot, cold, loads.negligible_w, splits)
        matches = [match.upside_down() for match in matches] if is_cooled else matches[::-1]
        units = list(map(unit, matches))
        has_utility = is_cooled or bool(targets.cascade_w[top] > 0)
        top_k, bottom_k = targets.edges_k[[top, bottom]].tolist()
        regions.append(Region(top_k, bottom_k, units, len(pieces) + has_utility - 1, used_fallback))
    return regions


def _pieces_between(loads: Loads, targets: EnergyTargets, top: int, bottom: int) -> list[Piece]:
    edges_k = targets.edges_k[top : bottom + 1].tolist()
    steps_k = {upper for upper, lower in pairwise(edges_k) if upper == lower}
    pieces = []
    columns = loads.low_k.tolist(), loads.high_k.tolist(), loads.duty_w.tolist()
    for stream, (low_k, high_k, duty_w) in enumerate(zip(*columns, strict=True)):
        from_k, to_k = max(low_k, edges_k[-1]), min(high_k, edges_k[0])
        if low_k == high_k and low_k in steps_k:
            pieces.append(Piece(stream, low_k, high_k, duty_w))
        elif from_k < to_k:
            pieces.append(Piece(stream, from_k, to_k, duty_w * (to_k - from_k) / (high_k - low_k)))
    return [piece for piece in pieces if piece.duty_w > loads.negligible_w]


def _side(piece: Piece, stream: Stream, dt_min_k: float) -> UnitSide:
    low_k, high_k = (end_k - stream.shift_k(dt_min_k) for end_k in (piece.low_k, piece.high_k))
    share = 1.0
    if piece.branch and high_k > low_k:
        share = piece.duty_w / stream.duty_w * stream.span_k / (high_k - low_k)
    in_k, out_k = (high_k, low_k) if stream.is_hot else (low_k, high_k)
    return UnitSide(stream, in_k, out_k, share, piece.branch)
