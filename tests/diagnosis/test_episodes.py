import polars as pl
import pytest

from fluewatch.diagnosis.assessment import AIR_BALANCE, MISMATCH
from fluewatch.diagnosis.causes import FOULING, LEAK
from fluewatch.diagnosis.columns import Per
from fluewatch.diagnosis.episodes import find_episodes
from fluewatch.diagnosis.evidence import Evidence


def episodes_of(leak_chances):
    columns = {"is_evidence": True, "is_declared_healthy": 0.0, "starved_share": 0.0}
    for family in (FOULING, MISMATCH, AIR_BALANCE):
        columns |= {Per.FAMILY_CHANCE.of(family): 0.0, Per.FAMILY_SUPPORT.of(family): 0.0}
    columns[Per.FAMILY_CHANCE.of(LEAK)] = leak_chances
    columns[Per.FAMILY_SUPPORT.of(LEAK)] = [chance / 0.01 for chance in leak_chances]
    return find_episodes(Evidence(pl.DataFrame(columns)))


@pytest.mark.parametrize("chances", [[0.97] * 48, [0.99, 0.99, 0.9] * 16])
def test_a_leak_that_is_only_likely_opens_nothing(chances):
    assert episodes_of(chances) == []


def test_three_hours_at_98_per_cent_open_a_leak():
    (episode,) = episodes_of([0.0, 0.6, 0.98, 0.98, 0.98, 0.9])
    assert (episode.family, episode.first, episode.raised) == (LEAK, 1, 4)
