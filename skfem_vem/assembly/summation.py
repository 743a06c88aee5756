"""The sum of local matrices as a CSR matrix, without sorting its entries.

A local row with its columns in global order is a sorted list, and a global row is the merge of a
few of those. So the j-th local row of each global row goes to *layer* j, and SciPy adds the layers.
This is done for one *band* of consecutive rows at a time, which stays in the processor's cache.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csc_matrix, csr_matrix

from ..threads import mapped

LOCAL_ROWS_PER_BAND = 2**15
MOST_LAYERS = 256  # a row that needs more is a band by itself, since each layer spans the band


class Block(NamedTuple):
    """Local vectors ``(cell, row)`` or matrices ``(cell, row, column)``, and each axis's DOFs."""

    values: np.ndarray
    dofs: tuple[np.ndarray, ...]


class _Band(NamedTuple):
    """``indptr`` runs over the rows of one layer after another."""

    nrows: int
    indptr: np.ndarray


def summed(blocks: list[Block], shape: tuple[int, int], dtype: DTypeLike) -> csr_matrix:
    """The sum, with sorted indices and without zeros."""
    if not blocks:
        return csr_matrix(shape, dtype=dtype)
    starts, bands = _layout(blocks, shape[0])
    size, ncells = bands[-1].indptr[-1], sum(len(block.values) for block in blocks)
    data, indices = np.empty(size, dtype), np.empty(size, np.int32)
    pairs = zip(blocks, starts, strict=True)
    list(mapped(lambda pair: _place(*pair, data, indices), pairs, ncells))

    # A band's sum is no longer than its layers, so it overwrites none that are still to be read.
    indptr, end = [np.zeros(1, np.int64)], 0
    for part in mapped(lambda band: _merged(band, data, indices, shape[1]), bands, ncells):
        indptr.append(part.indptr[1:].astype(np.int64) + end)
        start, end = end, end + part.nnz
        data[start:end], indices[start:end] = part.data, part.indices
    for array in data, indices:
        array.resize(end, refcheck=False)  # frees the rest without a copy; no view is left
    matrix = csr_matrix((data, indices, np.concatenate(indptr)), shape)
    matrix.has_canonical_format = True
    return matrix


def _layout(blocks: list[Block], nrows: int) -> tuple[list[np.ndarray], list[_Band]]:
    """Where each block's rows start among all the layers, ``(cell, row)``, and the bands."""
    rows = np.concatenate([block.dofs[0].ravel() for block in blocks])
    counts, total = [block.dofs[0].size for block in blocks], len(rows)
    widths = np.repeat(np.array([block.values.shape[2] for block in blocks], np.int32), counts)
    # A sparse transpose is a counting sort.
    by_row = csc_matrix((widths, rows, np.arange(total + 1)), (nrows, total)).tocsr()
    starts, bands, end = np.empty(total, np.int64), [], 0
    for first, last in pairwise(_cuts(by_row.indptr)):
        indptr, height = by_row.indptr[first : last + 1], last - first
        depths, own = np.diff(indptr), slice(indptr[0], indptr[-1])
        slots = np.arange(own.start, own.stop, dtype=np.int64) * height
        slots += np.repeat(np.arange(height) - height * indptr[:-1].astype(np.int64), depths)
        offsets = np.zeros(1 + height * max(depths.max(), 1), np.int64)
        offsets[0], offsets[slots + 1] = end, by_row.data[own]
        offsets.cumsum(out=offsets)
        starts[by_row.indices[own]], end = offsets[slots], offsets[-1]
        bands.append(_Band(height, offsets))
    pieces = zip(np.split(starts, np.cumsum(counts, dtype=np.intp)), blocks, strict=False)
    return [piece.reshape(block.dofs[0].shape) for piece, block in pieces], bands


def _cuts(before: np.ndarray) -> list[int]:
    """The rows between which the bands lie; ``before[i]`` counts the local rows before row i."""
    even = before.searchsorted(np.arange(0, before[-1], LOCAL_ROWS_PER_BAND))
    crowded = np.flatnonzero(np.diff(before) > MOST_LAYERS)
    return np.unique([*even, *crowded, *(crowded + 1), len(before) - 1]).tolist()


def _place(block: Block, starts: np.ndarray, data: np.ndarray, indices: np.ndarray) -> None:
    """Write a block's rows into the layers, with their columns in global order."""
    ncells, height, width = block.values.shape
    order = np.argsort(block.dofs[1], axis=1) + width * np.arange(ncells)[:, None]
    columns = block.values.swapaxes(1, 2).reshape(-1, height).take(order, axis=0)
    _put_rows(data, starts, columns.swapaxes(1, 2))
    _put_rows(indices, starts, block.dofs[1].take(order)[:, None])


def _put_rows(target: np.ndarray, starts: np.ndarray, rows: np.ndarray) -> None:
    """Copy ``rows[i, j]`` to ``target[starts[i, j]:]``. Each is moved as one item of bytes."""
    width = rows.shape[-1]
    item = np.dtype((np.void, width * target.itemsize))
    windows = np.ndarray(len(target) - width + 1, item, target.data, strides=target.strides)
    windows[starts] = np.ascontiguousarray(rows, target.dtype).view(item)[..., 0]


def _merged(band: _Band, data: np.ndarray, indices: np.ndarray, ncolumns: int) -> csr_matrix:
    """The sum of a band's layers: the lower half is added to the upper, until one is left."""
    indptr = band.indptr
    while True:
        half = band.nrows * -(-(len(indptr) - 1) // (2 * band.nrows))
        lower = indptr.take(np.arange(half, 2 * half + 1), mode="clip")
        upper = indptr[: half + 1]
        total = _view(data, indices, upper, ncolumns) + _view(data, indices, lower, ncolumns)
        if half == band.nrows:
            total.sort_indices()
            return total
        data, indices, indptr = total.data, total.indices, total.indptr


def _view(data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, ncolumns: int) -> csr_matrix:
    """Some consecutive rows. SciPy's constructor would copy them."""
    rows, own = csr_matrix((len(indptr) - 1, ncolumns)), slice(indptr[0], indptr[-1])
    rows.data, rows.indices = data[own], indices[own]
    rows.indptr[:] = indptr - indptr[0]
    return rows
