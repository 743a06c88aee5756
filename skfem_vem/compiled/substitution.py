"""Forward and backward substitution with some panels, for up to three columns at once.

Reading the factors is what takes the time, so one loop serves all columns. ``x`` is
``(unknown, column)``, and ``work`` is ``(3, member)``.
"""

import numpy as np

from .jit import kernel, matrix_at


@kernel
def forward(
    panels: np.ndarray, members: np.ndarray, factors: np.ndarray, x: np.ndarray, work: np.ndarray
) -> None:
    ncolumns, u, v, w = x.shape[1], work[0], work[1], work[2]
    for panel in range(len(panels)):
        first, start, width, size = panels[panel]
        unknowns, factor = members[first:], matrix_at(factors, start, width, size)
        for i in range(size):
            u[i] = v[i] = w[i] = 0
        for j in range(width):
            row, load = factor[j], x[unknowns[j]]
            a, b, c = load[0], load[min(1, ncolumns - 1)], load[ncolumns - 1]
            for i in range(size):
                u[i] += a * row[i]
                if ncolumns > 1:
                    v[i] += b * row[i]
                if ncolumns > 2:
                    w[i] += c * row[i]
        for column in range(ncolumns):
            for i in range(width):
                x[unknowns[i], column] = 0
            for i in range(size):
                x[unknowns[i], column] += work[column, i]


@kernel
def backward(
    panels: np.ndarray, members: np.ndarray, factors: np.ndarray, x: np.ndarray, work: np.ndarray
) -> None:
    ncolumns, u, v, w = x.shape[1], work[0], work[1], work[2]
    for panel in range(len(panels)):
        first, start, width, size = panels[panel]
        unknowns, factor = members[first:], matrix_at(factors, start, width, size)
        for column in range(ncolumns):
            for i in range(size):
                work[column, i] = x[unknowns[i], column]
        for j in range(width):
            row, result = factor[j], x[unknowns[j]]
            a = b = c = x.dtype.type(0)
            for i in range(size):
                a += u[i] * row[i]
                if ncolumns > 1:
                    b += v[i] * row[i]
                if ncolumns > 2:
                    c += w[i] * row[i]
            # Of two results for one column, the later stands.
            result[ncolumns - 1], result[min(1, ncolumns - 1)], result[0] = c, b, a
