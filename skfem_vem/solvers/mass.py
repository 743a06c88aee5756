"""Mass matrices, which their diagonal preconditions at any size."""

from inspect import signature

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from .convergence import ConvergenceError

_RTOL = "rtol" if "rtol" in signature(cg).parameters else "tol"  # before SciPy 1.12


def solve_mass(matrix: sparse.csr_matrix, load: np.ndarray) -> np.ndarray:
    """By conjugate gradients, to round-off. Factors would be too large in 3-D."""
    scale = sparse.diags(matrix.diagonal() ** -0.5)
    scaled, solution = scale @ matrix @ scale, np.zeros_like(load)
    for _ in range(2):  # older SciPy cannot reach round-off in one pass
        left = scale @ (load - matrix @ solution)
        size = np.abs(left).max() or 1.0
        step, failed = cg(scaled, left / size, atol=0, **{_RTOL: 1e-8})
        if failed:
            raise ConvergenceError("A projection did not converge. Look for degenerate cells.")
        solution += size * (scale @ step)
    return solution
