"""From local matrices to global ones."""

from functools import cached_property, partial
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import csc_matrix, csr_matrix
from skfem.assembly.form.coo_data import COOData

from .threads import map_on_two_cores, second_core_pays


class Block(NamedTuple):
    """Local vectors ``(cell, row)`` or matrices ``(cell, row, column)``, and each axis's DOFs."""

    values: np.ndarray
    dofs: tuple[np.ndarray, ...]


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
        """What scikit-fem's gives, in about half the time."""
        if vars(self).keys() & {"data", "indices"}:
            return super().tocsr()
        blocks, summed = self._blocks, partial(_summed, shape=self.shape, dtype=self._dtype)
        if second_core_pays(sum(len(block.values) for block in blocks)):
            first, second = map_on_two_cores(summed, [blocks[::2], blocks[1::2]])
            return first + second
        matrix = summed(blocks)
        matrix.eliminate_zeros()
        return matrix

    def toarray(self) -> np.ndarray:
        if len(self.shape) == 1 and self.data.dtype == float and len(self.data):
            return np.bincount(self.indices[0], self.data, self.shape[0])
        return super().toarray()

    def tolocal(self, basis: object = None) -> NoReturn:
        raise NotImplementedError(
            "asm keeps no local matrices. form.elemental(basis) has them, padded with zeros to the "
            "largest cell."
        )


def _summed(blocks: list[Block], shape: tuple[int, int], dtype: DTypeLike) -> csr_matrix:
    """Sum without sorting.

    Whole local columns are put in global order. Transposing then lines up each row's entries, so
    that duplicates are neighbours.
    """
    if not blocks:
        return csr_matrix(shape, dtype=dtype)
    starts, indptr = _column_starts(blocks, shape[1])
    rows, data = np.empty(indptr[-1], np.int32), np.empty(indptr[-1], dtype)
    for (values, dofs), own in zip(blocks, starts, strict=True):
        height = values.shape[1]
        sliding_window_view(data, height, writeable=True)[own] = values.swapaxes(1, 2)
        sliding_window_view(rows, height, writeable=True)[own] = dofs[0][:, None]
    matrix = csc_matrix((data, rows, indptr), shape).tocsr()
    matrix.sum_duplicates()
    return matrix


def _column_starts(blocks: list[Block], ncolumns: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Where each block's columns start, ``(cell, column)``, and where each global column does."""
    columns = np.concatenate([block.dofs[1].ravel() for block in blocks])
    counts, total = [block.dofs[1].size for block in blocks], len(columns)
    heights = np.repeat([block.values.shape[1] for block in blocks], counts)
    # A sparse transpose is a counting sort.
    grouped = csc_matrix((heights, columns, np.arange(total + 1)), (ncolumns, total)).tocsr()
    offsets = np.concatenate([[0], np.cumsum(grouped.data, dtype=np.intp)])
    starts = np.empty(total, dtype=np.intp)
    starts[grouped.indices] = offsets[:-1]
    pieces = zip(np.split(starts, np.cumsum(counts, dtype=np.intp)), blocks, strict=False)
    return [piece.reshape(block.dofs[1].shape) for piece, block in pieces], offsets[grouped.indptr]


def from_entries(
    values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]
) -> csr_matrix:
    """The matrix of three arrays that broadcast against each other."""
    data, *indices = map(np.ravel, np.broadcast_arrays(values, rows, columns))
    return COOData(np.array(indices), data.copy(), shape, None).tocsr()
