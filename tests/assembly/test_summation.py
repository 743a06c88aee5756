import numpy as np
import pytest

from skfem_vem.assembly import summation
from skfem_vem.assembly.summation import Block, summed


@pytest.mark.parametrize("dtype", [float, complex, np.float32])
@pytest.mark.parametrize("band", [7, 10_000])
def test_blocks_add_up_whatever_their_numbers(monkeypatch, dtype, band):
    monkeypatch.setattr(summation, "LOCAL_ROWS_PER_BAND", band)
    rng, expected, blocks = np.random.default_rng(0), np.zeros((60, 25)), []
    for ncells, height, width in (5, 1, 1), (9, 3, 7), (4, 6, 2), (300, 2, 3):
        # DOFs repeat within a cell, some rows stay empty, and row 11 is in every cell.
        rows, columns = rng.integers(3, 55, (ncells, height)), rng.integers(0, 25, (ncells, width))
        rows[:, 0] = 11
        values = rng.integers(-2, 3, (ncells, height, width)).astype(float)
        np.add.at(expected, (rows[:, :, None], columns[:, None]), values)
        blocks.append(Block(values, (rows, columns)))
    matrix = summed(blocks, expected.shape, dtype)
    assert matrix.dtype == dtype
    np.testing.assert_array_equal(matrix.toarray(), expected)
    np.testing.assert_array_equal(matrix.indices, expected.nonzero()[1])
