"""Mass matrices, which their diagonal preconditions at any size."""

from inspect import signature

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from .convergence import ConvergenceError

_RTOL = "rtol" if "rtol" in signature(cg).parameters else "tol"  # before SciPy 1.12


def solve_mass(matrix: sparse.csr_matrix, load: np.ndarray) -> np.ndarray:
    """By conjugate gradients, to round-off. Factors would be too large in 3-D."""
    roots = np.sqrt(matrix.diagonal())
    size, scale = np.abs(load / roots).max() or 1.0, sparse.diags(1 / roots)
    solution, failed = cg(scale @ matrix @ scale, load / roots / size, atol=0, **{_RTOL: 1e-15})
    if failed:
        raise ConvergenceError("A projection did not converge. Look for degenerate cells.")
    return size * solution / roots
