"""Linear algebra on stacks of small matrices, ``(cell, row, column)``."""

import numpy as np


def transposed(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's transpose, as a view."""
    return matrices.swapaxes(-1, -2)


def gram(rows: np.ndarray) -> np.ndarray:
    """XᵀX."""
    # On a view of the same array NumPy calls syrk, which is slow for matrices this small.
    return np.ascontiguousarray(transposed(rows)) @ rows


def cholesky_and_inverse(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lower triangular L with L Lᵀ = A, and L⁻¹.

    Eliminates in all cells at once, which is several times faster than one LAPACK call per cell.
    """
    ncells, size, _ = matrices.shape
    work = np.zeros((size, 2 * size, ncells))
    work[:, :size] = matrices.transpose(1, 2, 0)
    work[range(size), range(size, 2 * size)] = 1
    for i in range(size):
        live = slice(i, size + i + 1)
        row = work[i, live]
        row /= np.sqrt(row[0])
        work[i + 1 :, live] -= row[1 : size - i, None] * row
        work[i + 1 :, i] = 0
    return work[:, :size].transpose(2, 1, 0).copy(), work[:, size:].transpose(2, 0, 1).copy()


def gram_schmidt(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The QR factors with a positive diagonal in R, which makes them unique."""
    q, r = np.linalg.qr(columns)
    signs = np.where(np.diagonal(r, axis1=1, axis2=2) < 0, -1.0, 1.0)
    return q * signs[:, None, :], r * signs[:, :, None]
