"""From local matrices to global ones."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from skfem.assembly.form.coo_data import COOData


class Block(NamedTuple):
    """Local vectors ``(cell, row)`` or matrices ``(cell, row, column)``, and each axis's DOFs."""

    values: np.ndarray
    dofs: tuple[np.ndarray, ...]


def to_coo(blocks: list[Block], shape: tuple[int, ...], dtype: Any) -> COOData:
    """scikit-fem's list of entries, which sums them when it converts."""
    ends = np.cumsum([0, *(block.values.size for block in blocks)])
    indices, data = np.empty((len(shape), ends[-1]), np.int32), np.empty(ends[-1], dtype)
    for (values, dofs), start, end in zip(blocks, ends, ends[1:], strict=False):
        data[start:end].reshape(values.shape)[...] = values
        spread = dofs if len(dofs) == 1 else (dofs[0][:, :, None], dofs[1][:, None, :])
        for axis, numbers in enumerate(spread):
            indices[axis, start:end].reshape(values.shape)[...] = numbers
    return COOData(indices, data, shape, None)


def to_csr(blocks: list[Block], shape: tuple[int, int], dtype: Any = float) -> csr_matrix:
    """The sum of the local matrices."""
    return to_coo(blocks, shape, dtype).tocsr()


def from_entries(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> csr_matrix:
    """The matrix of three arrays that broadcast against each other."""
    values, rows, columns = map(np.ravel, np.broadcast_arrays(values, rows, columns))
    return csr_matrix((values, (rows, columns)), shape)
