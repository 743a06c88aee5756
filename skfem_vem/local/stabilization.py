"""The stabilisation r(u)ᵀ W r(v), where r(v) holds the DOFs of v − Πv."""

import numpy as np

from .dense import transposed
from .geometry import Geometry


def plain_weights(cells: Geometry) -> np.ndarray | float:
    """W of ``"dofi"``: 1 in 2-D, and |E|^⅓/4, ``(cell, 1)``, in 3-D.

    Energy scales as a length there. Without the quarter, a flow's pressure is several times worse.
    """
    return 1.0 if cells.dim == 2 else np.cbrt(cells.measures)[:, None] / 4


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
