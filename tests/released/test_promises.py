"""What a release offered stays, and what it stored opens whole."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface


@pytest.mark.parametrize(
    "kept", sorted(Path(__file__).parent.glob("*/surface.json")), ids=lambda path: path.parent.name
)
def test_every_name_stays_and_the_store_gives_the_same_figures(kept, tmp_path):
    then, now = json.loads(kept.read_text()), surface(kept.parent, tmp_path)
    assert sorted(set(then["names"]) - set(now["names"])) == []
    for name, value in then["figures"].items():
        expected = pytest.approx(value, rel=1e-9) if isinstance(value, float) else value
        assert now["figures"][name] == expected, name
