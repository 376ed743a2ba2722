"""Designing one region: matches are placed one by one, and the most promising drafts go on."""

from collections.abc import Callable, Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fluewatch.physics.numeric import Column
from fluewatch.studies.pinch.pieces import Match, Piece, Profile, profiles, slack_w
from fluewatch.studies.pinch.slices import match_in_slices

_MOVES_PER_DRAFT = 12
_MOST_DRAFTS = 24
_EFFORT = 8000  # drafts kept, times the square of the number of pieces
_MOST_MATCHES_PER_PIECE = 3
_TYPICAL_APPROACH_K = 5.0
_MOST_PAIRS = 120
_SMALLEST_BRANCH = 1e-3

Indices = NDArray[np.intp]


class Move(NamedTuple):
    hot: int
    cold: int
    hot_share: float
    """Of the piece's flow; below 1 it is split."""
    cold_share: float
    duty_w: float
    at_hot_end: bool


def _best_moves(
    hot: tuple[Piece, ...], cold: tuple[Piece, ...], negligible_w: float, count: int
) -> list[Move]:
    """The matches that could be placed next, each as large as the approach and the targets allow.

    Those that leave the fewest pieces come first, and among them the largest.

    A match is allowed only if the problem that remains still meets the targets. At a pinch that one
    test is the pinch design method's rules on stream numbers and heat capacities: where they are
    broken, no match of whole streams passes it, and only those that split a stream are left.
    """
    corners_k, hots, colds = profiles(hot, cold)
    slack = np.maximum(slack_w(hots, colds), 0.0)
    slopes = np.diff(corners_k) > 0
    ranked = []
    for at_hot_end in (False, True):
        h, c, hot_share, cold_share = _with_splits(hots, colds, *_pairs(hots, colds, at_hot_end))
        hot_w, cold_w = hots.duty_w[h] * hot_share, colds.duty_w[c] * cold_share
        leading = colds.below_w[c] * cold_share[:, None]
        trailing = hots.below_w[h] * hot_share[:, None]
        if at_hot_end:
            leading, trailing = hot_w[:, None] - trailing, cold_w[:, None] - leading
        whole_w = np.minimum(hot_w, cold_w)
        duty_w = np.minimum(
            _least_where_passed(trailing, leading, slopes, 1e-9 * whole_w[:, None]),
            _least_where_passed(leading, trailing + slack, slopes, negligible_w),
        )
        duty_w = np.where(duty_w >= whole_w * (1 - 1e-9), whole_w, duty_w)
        pieces_added = (
            np.add(hot_share < 1, cold_share < 1, dtype=int)
            - (hot_w - duty_w <= negligible_w)
            - (cold_w - duty_w <= negligible_w)
        )
        useful = np.flatnonzero(duty_w > 1e-3 * whole_w)
        columns = (pieces_added, h, c, hot_share, cold_share, duty_w)
        chosen = useful[np.lexsort((-duty_w[useful], pieces_added[useful]))][:count]
        for added, *move in zip(*(column[chosen].tolist() for column in columns), strict=True):
            ranked.append((added, Move._make((*move, at_hot_end))))
    ranked.sort(key=lambda entry: (entry[0], -entry[1].duty_w))
    return [move for _, move in ranked[:count]]


def _pairs(hots: Profile, colds: Profile, at_hot_end: bool) -> tuple[Indices, Indices]:
    """Pairs whose ends keep the approach; of many, those that lie closest."""
    gap_k = hots.high_k[:, None] - colds.high_k if at_hot_end else hots.low_k[:, None] - colds.low_k
    h, c = np.nonzero(gap_k >= -1e-9)
    closest = np.argsort(gap_k[h, c], kind="stable")[:_MOST_PAIRS]
    return h[closest], c[closest]


def _with_splits(
    hots: Profile, colds: Profile, h: Indices, c: Indices
) -> tuple[Indices, Indices, Column, Column]:
    """Each pair whole, split to equal duties, and split to equal heat capacities."""
    hot_span_k, cold_span_k = (hots.high_k - hots.low_k)[h], (colds.high_k - colds.low_k)[c]
    duty_ratio = hots.duty_w[h] / colds.duty_w[c]
    both_slope = (hot_span_k > 0) & (cold_span_k > 0)
    span_ratio = np.divide(cold_span_k, hot_span_k, out=np.ones(len(h)), where=both_slope)
    ratio = np.concatenate((np.ones(len(h)), duty_ratio, duty_ratio * span_ratio))
    split_span_k = np.where(ratio > 1, np.tile(hot_span_k, 3), np.tile(cold_span_k, 3))
    share = np.minimum(ratio, 1 / ratio)
    wanted = (share > _SMALLEST_BRANCH) & (share < 1 - 1e-9) & (split_span_k > 0)
    wanted[: len(h)] = True
    ratio = ratio[wanted]
    return np.tile(h, 3)[wanted], np.tile(c, 3)[wanted], (1 / ratio).clip(0, 1), ratio.clip(0, 1)


def _least_where_passed(
    curve: Column, bound: Column, slopes: NDArray[np.bool_], tolerance: float | Column
) -> Column:
    """For each row, the least value of `bound` anywhere that `curve` lies above it."""
    excess = curve - bound
    is_above = excess > tolerance
    least: Column = np.where(is_above, bound, np.inf).min(axis=1)
    row, left = np.nonzero((is_above[:, :-1] != is_above[:, 1:]) & slopes)
    along = (excess[row, left] / (excess[row, left] - excess[row, left + 1])).clip(0, 1)
    np.minimum.at(least, row, bound[row, left] * (1 - along) + bound[row, left + 1] * along)
    return least


class RegionDesign(NamedTuple):
    matches: list[Match]
    """From the cold end to the hot end, an order that holds along every stream."""
    used_fallback: bool


class _Draft(NamedTuple):
    hot: tuple[Piece, ...]
    cold: tuple[Piece, ...]
    from_cold_end: tuple[Match, ...] = ()
    from_hot_end: tuple[Match, ...] = ()


def _by_heat_left(draft: _Draft) -> float:
    return sum(piece.duty_w for piece in draft.hot)


def _by_mean_gap(draft: _Draft) -> float:
    """Close matches leave the large temperature differences for those to come."""
    gaps = _duties_and_gaps(draft)
    return sum(duty_w * gap_k for duty_w, gap_k in gaps) / sum(duty_w for duty_w, _ in gaps)


def _by_hard_work_done(draft: _Draft) -> float:
    return -sum(duty_w / (gap_k + _TYPICAL_APPROACH_K) for duty_w, gap_k in _duties_and_gaps(draft))


def _duties_and_gaps(draft: _Draft) -> list[tuple[float, float]]:
    return [
        (hot.duty_w, (hot.low_k + hot.high_k - cold.low_k - cold.high_k) / 2)
        for hot, cold in draft.from_cold_end + draft.from_hot_end
        if hot and cold
    ]


def design_region(
    hot: tuple[Piece, ...], cold: tuple[Piece, ...], negligible_w: float, splits: Iterator[int]
) -> RegionDesign:
    """No one way of ranking drafts is best, so each is tried until the minimum is reached."""
    start, size = _Draft(hot, cold), len(hot) + len(cold)
    has_heater = sum(p.duty_w for p in cold) - sum(p.duty_w for p in hot) > negligible_w
    widths = (1, max(2, min(_MOST_DRAFTS, _EFFORT // size**2)))
    designs = []
    for width, rank in product(widths, (_by_heat_left, _by_mean_gap, _by_hard_work_done)):
        designs += _search(start, width, rank, negligible_w, splits)
        if min(map(_cost, designs)) <= (size + has_heater - 1, 0):
            break
    return min(designs, key=_cost)


def _cost(design: RegionDesign) -> tuple[int, int]:
    """Units first, then splits."""
    sides = [piece for match in design.matches for piece in match if piece]
    return len(design.matches), len({split for piece in sides for split, _ in piece.branch})


def _search(
    start: _Draft,
    width: int,
    rank: Callable[[_Draft], float],
    negligible_w: float,
    splits: Iterator[int],
) -> list[RegionDesign]:
    drafts, designs = [start], []
    for placed in range(_MOST_MATCHES_PER_PIECE * (len(start.hot) + len(start.cold))):
        designs += [_finished(d, negligible_w, splits) for d in drafts if not (d.hot and d.cold)]
        fewest = min((len(design.matches) for design in designs), default=float("inf"))
        drafts = [d for d in drafts if d.hot and d.cold]
        drafts = [d for d in drafts if placed + max(len(d.hot), len(d.cold)) <= fewest]
        following: dict[object, _Draft] = {}
        for draft in drafts:
            for move in _best_moves(draft.hot, draft.cold, negligible_w, _MOVES_PER_DRAFT):
                after = _after(draft, move, negligible_w, splits)
                following.setdefault(_likeness(after), after)
        if not following:
            break
        drafts = sorted(following.values(), key=lambda d: (len(d.hot + d.cold), rank(d)))[:width]
    return designs + [_finished(draft, negligible_w, splits) for draft in drafts[:3]]


def _likeness(draft: _Draft) -> object:
    """The same for drafts that placed the same matches in another order."""
    return tuple(
        sorted((p.stream, round(p.low_k, 6), round(p.high_k, 6)) for p in draft.hot + draft.cold)
    )


def _finished(draft: _Draft, negligible_w: float, splits: Iterator[int]) -> RegionDesign:
    middle = match_in_slices(draft.hot, draft.cold, negligible_w, splits)
    matches = [*draft.from_cold_end, *middle, *reversed(draft.from_hot_end)]
    for heater in (match.cold for match in middle if match.cold and not match.hot):
        matches = _with_heater_last(matches, heater)
    return RegionDesign(matches, any(match.hot for match in middle))


def _with_heater_last(matches: list[Match], heater: Piece) -> list[Match]:
    """Exchangers that followed it on its branch then run colder, and need less area."""
    at = matches.index(Match(None, heater))
    before, after = matches[:at], matches[at + 1 :]
    span_k, place = heater.high_k - heater.low_k, 0
    for n, (hot, cold) in enumerate(after):
        if cold and (cold.stream, cold.branch) == (heater.stream, heater.branch):
            after[n] = Match(
                hot, cold._replace(low_k=cold.low_k - span_k, high_k=cold.high_k - span_k)
            )
            heater, place = heater._replace(low_k=cold.high_k - span_k, high_k=cold.high_k), n + 1
    return [*before, *after[:place], Match(None, heater), *after[place:]]


def _after(draft: _Draft, move: Move, negligible_w: float, splits: Iterator[int]) -> _Draft:
    def take(pieces: tuple[Piece, ...], at: int, share: float) -> tuple[Piece, tuple[Piece, ...]]:
        piece, left = pieces[at], []
        if share < 1:
            split = next(splits)
            left.append(piece.branched(split, 0, piece.duty_w * (1 - share)))
            piece = piece.branched(split, 1, piece.duty_w * share)
        if move.at_hot_end:
            rest, used = piece.cut(max(piece.duty_w - move.duty_w, 0.0))
        else:
            used, rest = piece.cut(move.duty_w)
        left = [part for part in (*left, rest) if part.duty_w > negligible_w]
        return used, (*pieces[:at], *left, *pieces[at + 1 :])

    giver, hot = take(draft.hot, move.hot, move.hot_share)
    taker, cold = take(draft.cold, move.cold, move.cold_share)
    match = Match(giver, taker)
    if move.at_hot_end:
        draft = _Draft(hot, cold, draft.from_cold_end, (*draft.from_hot_end, match))
    else:
        draft = _Draft(hot, cold, (*draft.from_cold_end, match), draft.from_hot_end)
    return _remixed(draft, negligible_w)


def _remixed(draft: _Draft, negligible_w: float) -> _Draft:
    """Let the two branches of a cold stream flow together again as soon as the targets allow."""
    branches = [piece for piece in draft.cold if piece.branch]
    for one, other in combinations(branches, 2):
        split = one.branch[-1][0]
        if split != other.branch[-1][0] or any(
            split in dict(match.cold.branch) for match in draft.from_hot_end if match.cold
        ):
            continue
        duty_w = one.duty_w + other.duty_w
        capacity = sum(piece.duty_w / (piece.high_k - piece.low_k) for piece in (one, other))
        mixed = Piece(
            one.stream, one.high_k - duty_w / capacity, one.high_k, duty_w, one.branch[:-1]
        )
        cold = (*(piece for piece in draft.cold if piece not in (one, other)), mixed)
        if slack_w(*profiles(draft.hot, cold)[1:]).min() >= -negligible_w:
            return _remixed(draft._replace(cold=cold), negligible_w)
    return draft
