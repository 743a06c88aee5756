"""SciPy's iterations."""

from inspect import signature

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from .convergence import ConvergenceError


def relative(tolerance: float) -> dict[str, float]:
    """The arguments for a relative tolerance, whose name changed in SciPy 1.12."""
    return {"rtol" if "rtol" in signature(cg).parameters else "tol": tolerance, "atol": 0}


def solve_mass(matrix: sparse.csr_matrix, load: np.ndarray) -> np.ndarray:
    """A mass matrix's solution to round-off, for which its diagonal is preconditioner enough."""
    roots = np.sqrt(matrix.diagonal())
    size, scale = np.abs(load / roots).max() or 1.0, sparse.diags(1 / roots)
    solution, failed = cg(scale @ matrix @ scale, load / roots / size, **relative(1e-15))
    if failed:
        raise ConvergenceError("A projection did not converge. Look for degenerate cells.")
    return size * solution / roots
