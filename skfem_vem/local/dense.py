"""Linear algebra on stacks of small matrices, ``(cell, row, column)``."""

import numpy as np


def transposed(matrices: np.ndarray) -> np.ndarray:
    """Each matrix's transpose, as a view."""
    return matrices.swapaxes(-1, -2)


def gram(rows: np.ndarray) -> np.ndarray:
    """XᵀX."""
    # On a view of the same array NumPy calls syrk, which is slow for matrices this small.
    return np.ascontiguousarray(transposed(rows)) @ rows


def gram_factors(grams: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lower triangular L with L Lᵀ = A, L⁻¹, and the growth of round-off in them, ``(cell,)``.

    Eliminates in all cells at once, which is several times faster than one LAPACK call per cell.
    The growth is Σ Aᵢᵢ (A⁻¹)ᵢᵢ, about A's condition at a unit diagonal; infinite if this fails.
    """
    columns = grams.T
    lower, inverse = np.zeros((2, *columns.shape))
    with np.errstate(all="ignore"):
        for i in range(len(columns)):
            column = columns[i, i:] - np.einsum("jkc,kc->jc", lower[i:, :i], lower[i, :i])
            inverse[i, i] = scale = 1 / np.sqrt(column[0])
            np.multiply(column, scale, out=lower[i:, i])
            np.einsum("kc,kjc->jc", -scale * lower[i, :i], inverse[:i, :i], out=inverse[i, :i])
        growth = np.einsum("jjc,jc->c", columns, np.einsum("ijc,ijc->jc", inverse, inverse))
    growth[np.isnan(growth)] = np.inf
    return lower.transpose(2, 0, 1).copy(), inverse.transpose(2, 0, 1).copy(), growth


def gram_schmidt(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The QR factors with a positive diagonal in R, which makes them unique."""
    q, r = np.linalg.qr(columns)
    signs = np.where(np.diagonal(r, axis1=1, axis2=2) < 0, -1.0, 1.0)
    return q * signs[:, None, :], r * signs[:, :, None]
