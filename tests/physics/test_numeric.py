import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fluewatch.physics.numeric import where

ROWS = 5000
COLUMN = np.arange(ROWS, dtype=float)


@pytest.mark.parametrize("chosen_rows", [0, 1, ROWS])
@pytest.mark.parametrize("other", [0.5, -COLUMN, COLUMN.astype(np.float32), np.ones((2, 1))])
def test_where_chooses_as_numpy_does_also_if_one_side_is_chosen_whole(chosen_rows, other):
    flags = np.arange(ROWS) < chosen_rows
    for sides in ((COLUMN, other), (other, COLUMN)):
        assert_array_equal(where(flags, *sides), np.where(flags, *sides), strict=True)
