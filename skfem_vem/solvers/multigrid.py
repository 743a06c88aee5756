"""A multigrid cycle for a high-order matrix: smooth, and leave the rest to its lowest order."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .krylov import norm

# The smoother is Chebyshev's polynomial of this degree, for eigenvalues down to 1/RANGE of the top.
DEGREE, RANGE = 2, 10
MOST_FACTORISED = 1500


def algebraic_cycle(
    matrix: sparse.spmatrix, kernel: np.ndarray, is_symmetric: bool = True
) -> Callable[[np.ndarray], np.ndarray]:
    """One cycle of pyamg's smoothed aggregation; ``kernel`` holds the smooth vectors as columns."""
    from pyamg import smoothed_aggregation_solver

    if not matrix.shape[0]:
        return np.copy
    levels = smoothed_aggregation_solver(
        sparse.csr_matrix(matrix),
        kernel,
        symmetry="hermitian" if is_symmetric else "nonsymmetric",
        strength=("symmetric", {"theta": 0.02}),
        # pyamg's other weights draw on NumPy's global random numbers.
        smooth=("jacobi", {"omega": 1.5, "weighting": "local"}),
        max_coarse=MOST_FACTORISED // kernel.shape[1],
        coarse_solver="splu",
    )
    return levels.aspreconditioner().matvec


class Multigrid:
    """An approximate inverse of A, in single precision.

    Parameters
    ----------
    prolongation
        From the coarse unknowns to all.
    kernel
        The smooth vectors, ``(coarse unknown, vector)``.
    """

    def __init__(
        self,
        A: sparse.csr_matrix,
        prolongation: sparse.csr_matrix,
        kernel: np.ndarray,
        is_symmetric: bool,
    ) -> None:
        roots = np.sqrt(np.abs(A.diagonal()))
        # With a unit diagonal, no units can leave the range of single precision.
        entries = A.data / np.repeat(roots, np.diff(A.indptr))
        entries /= roots[A.indices]
        self._A = sparse.csr_matrix((entries.astype(np.float32), A.indices, A.indptr), A.shape)
        del entries
        self._roots, self._up = roots, sparse.diags(roots / roots.max()) @ prolongation
        self._up = self._up.astype(np.float32)
        self._down = self._up.T.tocsr()
        coarse = (self._down @ (self._A @ self._up)).astype(float)
        self._coarse = algebraic_cycle(coarse, kernel, is_symmetric)
        top = 1.15 * _greatest_eigenvalue(self._A)
        angles = np.pi * (np.arange(DEGREE) + 0.5) / DEGREE
        self._steps = (2 / top / (1 + 1 / RANGE + (1 - 1 / RANGE) * np.cos(angles))).tolist()

    def __call__(self, load: np.ndarray) -> np.ndarray:
        """For ``(unknown,)``, or for several components that are interleaved."""
        columns = load.reshape(len(self._roots), -1).T / self._roots
        size = np.abs(columns).max() or 1.0
        solved = [self._cycle((column / size).astype(np.float32)) for column in columns]
        return (np.stack(solved, axis=1) * (size / self._roots[:, None])).ravel()

    def _cycle(self, load: np.ndarray) -> np.ndarray:
        A, x = self._A, self._steps[0] * load
        for step in self._steps[1:]:
            x += step * (load - A @ x)
        x += self._up @ self._coarse((self._down @ (load - A @ x)).astype(float)).astype(x.dtype)
        for step in self._steps:
            x += step * (load - A @ x)
        return x


def _greatest_eigenvalue(A: sparse.csr_matrix) -> float:
    x, size = np.random.default_rng(0).standard_normal(A.shape[0], dtype=np.float32), 1.0
    for _ in range(20):
        x = A @ (x / size)
        size = norm(x)
    return size
