"""The stabilisation, and its lift to functions at the quadrature points.

Adding Σⱼ (L v)ⱼ φⱼ to a projected gradient, with φ orthonormal and orthogonal to the polynomials,
adds LᵀL to the stiffness matrix and nothing else. So any form is stabilised, with its own
coefficient. The idea is that of Di Pietro, Droniou and Manzini (2018).
"""

from functools import lru_cache

import numpy as np

from .dense import gram_schmidt, transposed


def residual(polynomial_dofs: np.ndarray, projector: np.ndarray) -> np.ndarray:
    """The DOFs of v − Πv, ``(cell, dof, dof)``."""
    matrix = polynomial_dofs @ -projector
    matrix.reshape(len(matrix), -1)[:, :: matrix.shape[1] + 1] += 1
    return matrix


def weighted(residuals: np.ndarray, weights: object) -> np.ndarray:
    """√W r, for W a number, a diagonal ``(cell, dof)`` or a matrix ``(cell, dof, dof)``."""
    values = np.asarray(weights, dtype=float)
    ncells, ndofs, _ = residuals.shape
    if values.shape not in [(), (ncells, 1), (ncells, ndofs), residuals.shape]:
        raise ValueError(
            f"The stabilization function returned shape {values.shape}; it must return a number, "
            f"or an array of shape {(ncells, 1)}, {(ncells, ndofs)} or {residuals.shape}."
        )
    if not np.isfinite(values).all():
        raise ValueError("The stabilization function returned NaN or infinity.")
    round_off = 1e-12 * np.abs(values).max()
    if values.ndim == 3:
        if np.abs(values - transposed(values)).max() > round_off:
            raise ValueError("The stabilization function must return symmetric matrices.")
        values, vectors = np.linalg.eigh(values)
        residuals = transposed(vectors) @ residuals
    if values.min() < -round_off:
        raise ValueError(
            f"The stabilization function returned a negative weight, {values.min():g}; "
            "weights, or a matrix's eigenvalues, must be at least zero."
        )
    return np.sqrt(np.maximum(values, 0))[..., None] * residuals


@lru_cache(maxsize=64)
def generic_columns(nrows: int, ncolumns: int) -> np.ndarray:
    """A fixed matrix in general position; fewer columns are the first of more.

    Orthonormalising these, unlike completing a QR factorisation, varies smoothly with the cell,
    so round-off cannot pick another lift for the same cell.
    """
    return np.random.default_rng(0).uniform(-1, 1, (ncolumns, nrows)).T


def compressed(residuals: np.ndarray, rank: int) -> np.ndarray:
    """L, ``(cell, rank, dof)``, with LᵀL = rᵀr."""
    span = gram_schmidt(residuals @ generic_columns(residuals.shape[2], rank))[0]
    return transposed(span) @ residuals


def lift_functions(polynomials: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """φ, ``(cell, point, count)``, orthonormal in the rule.

    The first ones span ``polynomials``, which is ``(cell, polynomial, point)``.
    """
    ncells, size, npoints = polynomials.shape
    columns = np.empty((ncells, npoints, count))
    columns[..., :size] = transposed(polynomials)
    columns[..., size:] = generic_columns(npoints, count - size)
    roots = np.sqrt(weights)[..., None]
    return gram_schmidt(columns * roots)[0] / roots
