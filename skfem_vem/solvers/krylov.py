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
    apply: Callable[[np.ndarray], np.ndarray], rhs: np.ndarray, target: float, limit: int
) -> tuple[np.ndarray, bool]:
    """Solve S x = rhs by the generalised conjugate residual method, for ‖S‖ about 1.

    It stops at ‖residual‖ ≤ target, after ``limit`` steps, or when what is left lies in the kernel
    of S. SciPy's solvers drift along that kernel, which would spoil the pressure of least norm.
    Returns x, and whether it reached the target.
    """
    directions, images = np.empty((2, limit, len(rhs)))
    solution, residual = np.zeros_like(rhs), rhs.copy()
    for step in range(limit):
        left = norm(residual)
        logger.debug("Pressure iteration %d: residual %.2e, target %.2e", step, left, target)
        if not left > target:
            break
        image = apply(residual)
        overlaps = images[:step] @ image
        image -= overlaps @ images[:step]
        length = norm(image)
        if not length > 1e-8 * left:
            break
        images[step] = image / length
        directions[step] = (residual - overlaps @ directions[:step]) / length
        share = images[step] @ residual
        solution += share * directions[step]
        residual -= share * images[step]
    return solution, norm(residual) <= target
