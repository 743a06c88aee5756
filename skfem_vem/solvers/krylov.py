"""The iteration on the pressure."""

import logging
from collections.abc import Callable

import numpy as np
from scipy import linalg

logger = logging.getLogger(__name__)


def norm(vector: np.ndarray) -> float:
    """The Euclidean norm, without the overflow or underflow of squaring."""
    return float(linalg.norm(vector, check_finite=False))


def minimal_residual(
    apply: Callable[[np.ndarray], np.ndarray],
    rhs: np.ndarray,
    target: float,
    limit: int,
    may_give_up: bool = False,
) -> tuple[np.ndarray, bool]:
    """Solve S x = rhs by the generalised conjugate residual method, for ‖S‖ about 1.

    It stops at ‖residual‖ ≤ target, after ``limit`` steps, or when what is left lies in the kernel
    of S. SciPy's solvers drift along that kernel, which would spoil the pressure of least norm.
    If it ``may_give_up``, it also stops halfway there unless it has gained a digit.
    Returns x, and whether it reached the target.
    """
    # S residuals[j] = Σᵢ overlaps[i, j] images[i], and the images are orthonormal.
    residuals, images = np.empty((2, limit + 1, len(rhs)))
    overlaps, shares = np.zeros((limit, limit)), np.zeros(limit)
    residuals[0], step = rhs, 0
    while (left := norm(residuals[step])) > target and step < limit:
        logger.debug("Pressure iteration %d: residual %.2e, target %.2e", step, left, target)
        if may_give_up and step == limit // 2 and left > norm(rhs) / 10:
            break
        image = apply(residuals[step])
        # BLAS would wake its threads, whose idle spinning takes the second core from `apply`.
        overlaps[:step, step] = np.einsum("ij,j", images[:step], image)
        image -= np.einsum("i,ij", overlaps[:step, step], images[:step])
        overlaps[step, step] = length = norm(image)
        if not length > 1e-8 * left:
            break
        np.divide(image, length, out=images[step])
        shares[step] = np.einsum("i,i", images[step], residuals[step])
        np.subtract(residuals[step], shares[step] * images[step], out=residuals[step + 1])
        step += 1
    if not step:
        return np.zeros_like(rhs), left <= target
    weights = linalg.solve_triangular(overlaps[:step, :step], shares[:step], check_finite=False)
    return np.einsum("i,ij", weights, residuals[:step]), left <= target
