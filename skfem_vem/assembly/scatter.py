"""From local matrices to global ones."""

from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csr_matrix
from skfem.assembly.form.coo_data import COOData

from .summation import Block, summed


class Entries(COOData):
    """scikit-fem's list of entries, kept as local blocks until someone reads the list."""

    _blocks: list[Block]
    _dtype: DTypeLike

    @classmethod
    def of(cls, blocks: list[Block], shape: tuple[int, ...], dtype: DTypeLike = float) -> "Entries":
        entries = cls.__new__(cls)
        entries._blocks, entries._dtype = [block for block in blocks if block.values.size], dtype
        entries.shape, entries.local_shape = shape, None
        return entries

    @cached_property
    def data(self) -> np.ndarray:
        values = [np.empty(0), *(block.values.ravel() for block in self._blocks)]
        return np.concatenate(values).astype(self._dtype, copy=False)

    @cached_property
    def indices(self) -> np.ndarray:
        ends = np.cumsum([0, *(block.values.size for block in self._blocks)], dtype=np.int64)
        indices = np.empty((len(self.shape), ends[-1]), np.int32)
        for (values, dofs), start, end in zip(self._blocks, ends, ends[1:], strict=False):
            spread = dofs if len(dofs) == 1 else (dofs[0][:, :, None], dofs[1][:, None, :])
            for axis, numbers in enumerate(spread):
                indices[axis, start:end].reshape(values.shape)[...] = numbers
        return indices

    def tocsr(self) -> csr_matrix:
        """What scikit-fem's gives, in a fraction of the time."""
        if vars(self).keys() & {"data", "indices"}:
            return super().tocsr()
        return summed(self._blocks, self.shape, self._dtype)

    def toarray(self) -> np.ndarray:
        if len(self.shape) == 1 and self.data.dtype == float:
            return np.bincount(self.indices[0], self.data, self.shape[0]).astype(float, copy=False)
        return super().toarray()

    def tolocal(self, basis: object = None) -> NoReturn:
        raise NotImplementedError(
            "asm keeps no local matrices. form.elemental(basis) has them, padded with zeros to the "
            "largest cell."
        )


def from_entries(
    values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]
) -> csr_matrix:
    """The matrix of three arrays that broadcast against each other."""
    data, *indices = map(np.ravel, np.broadcast_arrays(values, rows, columns))
    return COOData(np.array(indices), data.copy(), shape, None).tocsr()
