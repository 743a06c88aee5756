"""Flexible GMRES. SciPy's needs an exactly linear preconditioner, which single precision is not."""

import logging
from collections.abc import Callable

import numpy as np

from .krylov import norm

logger = logging.getLogger(__name__)

Operator = Callable[[np.ndarray], np.ndarray]


def gmres(
    apply: Operator, precondition: Operator, rhs: np.ndarray, gain: float, limit: int
) -> np.ndarray:
    """An x that leaves the share ``gain`` of ``rhs``, or else the best of ``limit`` steps."""
    size = norm(rhs)
    if not size:
        return rhs
    # apply(directions[j]) = Σᵢ overlaps[i, j] basis[i], and the basis is orthonormal.
    basis, directions = np.empty((2, limit + 1, len(rhs)))
    overlaps, first = np.zeros((limit + 1, limit)), np.eye(limit + 1)[0]
    # The residual's norm is one over that of the vector which the overlaps' columns miss.
    basis[0], missed = rhs / size, first.copy()
    for n in range(1, limit + 1):
        directions[n - 1] = precondition(basis[n - 1])
        image = apply(directions[n - 1])
        column = overlaps[:n, n - 1]
        # Most of the image lies along the last vector. Taking that first keeps the digits.
        for rows in slice(n - 1, n), slice(n):
            shares = basis[rows] @ image
            image -= shares @ basis[rows]
            column[rows] += shares
        overlaps[n, n - 1] = length = norm(image)
        if not np.isfinite(length):
            return image
        if length <= 1e-14 * norm(column):
            break
        basis[n], missed[n] = image / length, -(missed[:n] @ column) / length
        if gain * norm(missed) >= 1:
            break
    logger.info("GMRES took %d steps", n)
    return size * np.linalg.lstsq(overlaps[: n + 1, :n], first[: n + 1], None)[0] @ directions[:n]
