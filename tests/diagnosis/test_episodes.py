import numpy as np
import polars as pl
import pytest

from fluewatch.diagnosis.columns import Evidence, Per
from fluewatch.diagnosis.faults.causes import AIR_BALANCE, AIR_LOST, FAMILIES, LEAK, MISMATCH
from fluewatch.diagnosis.findings import episodes
from fluewatch.diagnosis.witnesses.kinds import HEAT, LOST_AIR


def columns_of(chances, leak=0.1, heard=LOST_AIR):
    """By family. Each had a chance of 1 % at the outset."""
    nothing = np.zeros(len(next(iter(chances.values()))))
    columns = {"starved_share": nothing, "smallest_leak": nothing + 0.05}
    columns["size_if_leak"] = nothing + leak
    columns[Per.WITNESS_PRESENT.of("effectiveness")] = nothing
    for kind in LOST_AIR:
        columns[Per.WITNESS_PRESENT.of(kind)] = nothing + (leak if kind in heard else np.nan)
    for family in FAMILIES:
        chance = nothing + chances.get(family, chances.get(LEAK, 0) * (family == AIR_LOST))
        columns |= {
            Per.FAMILY_CHANCE.of(family): chance,
            Per.FAMILY_SUPPORT.of(family): chance * 100,
        }
    return columns


def followed(columns, at_once=10_000, has_reference=True):
    hours = pl.DataFrame(schema={"is_evidence": pl.Boolean})
    for first in range(0, len(columns["starved_share"]), at_once):
        new = {name: values[first : first + at_once] for name, values in columns.items()}
        before = Evidence(hours).last(episodes.CONTEXT_HOURS)
        new |= episodes.open_hours(
            before, new, at_once, has_reference=has_reference, is_declared_healthy=False
        )
        hours = pl.concat([hours, pl.DataFrame(new).with_columns(is_evidence=True)], how="diagonal")
    return Evidence(hours)


def episodes_of(chances, leak=0.1, heard=LOST_AIR, **options):
    columns = columns_of({name: np.array(x) for name, x in chances.items()}, leak, heard)
    hours = followed(columns, **options)
    return [*episodes.closed_episodes(hours, 0), *episodes.standing_episodes(hours)]


@pytest.mark.parametrize("chances", [[0.97] * 48, [0.99, 0.99, 0.9] * 16])
def test_a_leak_that_is_only_likely_opens_nothing(chances):
    assert episodes_of({LEAK: chances}) == []


def test_a_leak_too_small_to_be_certain_opens_if_it_stays_likely_against_a_baseline():
    (episode,) = episodes_of({LEAK: [0.9] * 48}, leak=0.04)
    # 27 hours at 90 % are the first to make 60 % of 40 hours.
    assert (episode.family, episode.first, episode.raised) == (LEAK, 0, 26)
    assert episodes_of({LEAK: [0.59] * 500}, leak=0.04) == []
    assert episodes_of({LEAK: [0.97] * 500}, leak=0.04, has_reference=False) == []
    assert episodes_of({LEAK: [0.97] * 500}, leak=0.04, heard=[HEAT]) == []


@pytest.mark.parametrize(("of_any_fault", "count"), [(0.7, 1), (0.8, 0)])
def test_a_small_leak_that_is_likelier_than_not_opens_only_with_no_rival(of_any_fault, count):
    assert len(episodes_of({LEAK: [0.65] * 99, AIR_BALANCE: [of_any_fault] * 99}, 0.04)) == count


def test_a_day_without_its_signs_does_not_close_a_small_leak_and_two_days_do():
    (episode,) = episodes_of({LEAK: [0.9] * 48 + [0.01] * 24 + [0.9] * 48}, leak=0.04)
    assert episode.closed is None
    (episode,) = episodes_of({LEAK: [0.9] * 48 + [0.01] * 48}, leak=0.04)
    assert (episode.last, episode.closed) == (47, 87)


def test_three_hours_at_98_per_cent_open_a_leak_and_twelve_against_it_close_it():
    (episode,) = episodes_of({LEAK: [0.0, 0.6, 0.98, 0.98, 0.98, 0.05, *[0.0] * 11]})
    assert (episode.family, episode.first, episode.raised, episode.closed) == (LEAK, 1, 4, None)
    (episode,) = episodes_of({LEAK: [0.0, 0.6, 0.98, 0.98, 0.98, 0.05, *[0.0] * 12]})
    assert (episode.last, episode.closed) == (5, 17)


def test_a_leak_that_shares_its_chance_with_a_valve_opens_only_if_it_leads():
    assert len(episodes_of({LEAK: [0.85] * 3, AIR_LOST: [0.99] * 3})) == 1
    assert episodes_of({LEAK: [0.4] * 3, AIR_LOST: [0.99] * 3}) == []


def test_a_likely_fault_that_lingers_opens_a_finding_only_against_a_baseline():
    (episode,) = episodes_of({AIR_BALANCE: [0.9] * 48})
    assert (episode.family, episode.first, episode.raised) == (MISMATCH, 0, 39)
    assert episodes_of({AIR_BALANCE: [0.9] * 48}, has_reference=False) == []


def test_a_mismatch_that_turns_out_to_be_a_leak_is_one_finding():
    (episode,) = episodes_of({AIR_BALANCE: [1.0] * 30, LEAK: [0.55] * 20 + [1.0] * 10})
    assert (episode.family, episode.raised_as, episode.raised) == (LEAK, MISMATCH, 9)


@pytest.mark.parametrize("seed", range(4))
def test_what_stands_does_not_depend_on_how_the_hours_are_divided(seed):
    rng = np.random.default_rng(seed)

    def spells():
        levels = rng.choice([0.0, 0.6, 0.9, 0.99], 600, p=[0.5, 0.1, 0.15, 0.25])
        return np.repeat(levels, rng.integers(1, 50, 600))[:600]

    columns = columns_of({family: spells() for family in FAMILIES if family != AIR_LOST})
    columns["size_if_leak"] = spells() / 10
    whole, divided = followed(columns), followed(columns, at_once=7)
    assert len(list(episodes.closed_episodes(whole, 0))) > 3
    assert divided.frame.equals(whole.frame)
