"""The sum of local matrices: each global row is the merge of a few sorted local ones."""

from collections.abc import Sequence

import numpy as np

from ..threads import mapped
from .jit import as_unsigned, kernel, unsigned

ONE = unsigned(1)


def csr_arrays(
    blocks: Sequence[tuple[np.ndarray, tuple[np.ndarray, ...]]], nrows: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Data, indices and indptr, from real values ``(cell, row, column)`` and each axis's DOFs."""
    rows = np.concatenate([dofs[0].ravel() for _, dofs in blocks], dtype=np.intp)
    counts, ncells = [dofs[0].size for _, dofs in blocks], sum(len(block[0]) for block in blocks)
    widths = np.repeat([values.shape[2] for values, _ in blocks], counts)
    bounds = np.append(0, np.bincount(rows, widths, nrows).astype(np.int64).cumsum())
    _reserve(rows, widths, bounds.copy())
    data, indices = np.empty(bounds[-1]), np.empty(bounds[-1], np.int32)

    def place(job: tuple) -> None:
        (values, (_, columns)), starts = job
        columns = np.ascontiguousarray(columns, np.int32)
        order = as_unsigned(columns.argsort(axis=1))
        _place(values.astype(float, copy=False), columns, order, starts, data, indices)

    list(mapped(place, zip(blocks, np.split(rows, np.cumsum(counts)), strict=False), ncells))

    middle, longest = bounds.searchsorted(bounds[-1] // 2), np.diff(bounds).max() + 1
    lengths = np.empty(nrows, np.int64)

    def merge(half: tuple[int, int]) -> int:
        first, last = half
        spare = np.empty(longest), np.empty(longest, np.int32), np.empty(longest, unsigned)
        return _merge(bounds[first : last + 1], data, indices, *spare, lengths[first:last])

    end, last = mapped(merge, [(0, middle), (middle, nrows)], ncells)
    size = end + last - bounds[middle]
    for array in data, indices:
        array[end:size] = array[bounds[middle] : last]
        array.resize(size, refcheck=False)  # frees the rest without a copy; no view is left
    return data, indices, np.append(0, lengths.cumsum())


@kernel
def _reserve(rows: np.ndarray, widths: np.ndarray, ends: np.ndarray) -> None:
    """Replace each local row's number by where it is to start."""
    for i, row in enumerate(rows):
        rows[i] = ends[row]
        ends[row] += widths[i]


@kernel
def _place(
    values: np.ndarray,
    columns: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    data: np.ndarray,
    indices: np.ndarray,
) -> None:
    ncells, height, width = values.shape
    for cell in range(ncells):
        for i in range(height):
            start = unsigned(starts[cell * height + i])
            for j in range(unsigned(width)):
                data[start + j] = values[cell, i, order[cell, j]]
                indices[start + j] = columns[cell, order[cell, j]]


@kernel
def _merge(
    bounds: np.ndarray,
    data: np.ndarray,
    indices: np.ndarray,
    spare_data: np.ndarray,
    spare_indices: np.ndarray,
    runs: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """Sort each row, add its repeats, drop its zeros, and close the gaps. Returns the new end."""
    end = unsigned(bounds[0])
    for row in range(len(lengths)):
        own = slice(bounds[row], bounds[row + 1])
        values, columns, to_values, to_columns = data[own], indices[own], spare_data, spare_indices
        size, count = unsigned(len(columns)), 1
        runs[0] = 0
        for i in range(ONE, size):
            if columns[i] < columns[i - ONE]:
                runs[count], count = i, count + 1
        runs[count] = size
        while count > 1:
            for run in range(0, count, 2):
                i, middle, last = runs[run], runs[run + 1], runs[min(run + 2, count)]
                runs[run // 2], j = i, middle
                for place in range(i, last):
                    is_left = j == last or (i < middle and columns[i] <= columns[j])
                    source = i if is_left else j
                    to_values[place], to_columns[place] = values[source], columns[source]
                    i, j = i + unsigned(is_left), j + unsigned(not is_left)
            count = (count + 1) // 2
            runs[count] = size
            values, columns, to_values, to_columns = to_values, to_columns, values, columns

        start, total = end, 0.0
        for i in range(size):
            total += values[i]
            if i + ONE == size or columns[i + ONE] != columns[i]:
                data[end], indices[end] = total, columns[i]
                end, total = end + unsigned(total != 0), 0.0
        lengths[row] = end - start
    return bounds.dtype.type(end)
