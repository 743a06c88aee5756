"""Multigrid cycles. pyamg's smoothed aggregation finds the coarse spaces that are not given."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .krylov import norm
from .saddle_point import with_entries

# The smoother is Chebyshev's polynomial of this degree, for eigenvalues down to 1/RANGE of the top.
DEGREE, RANGE = 2, 10
# Convection outweighs viscosity on coarse levels, where no smoother copes with it.
MOST_FACTORISED, MOST_WITH_CONVECTION = 400, 12_000


class Multigrid:
    """An approximate inverse of A, by one V-cycle.

    Parameters
    ----------
    kernel
        The smooth vectors, as columns; on the coarse unknowns of ``prolongation``, if it is given.
    prolongation
        From a first coarse space to A's unknowns. A is then smoothed in single precision.
    """

    def __init__(
        self,
        A: sparse.csr_matrix,
        kernel: np.ndarray,
        prolongation: sparse.spmatrix | None = None,
        is_symmetric: bool = True,
    ) -> None:
        self._levels: list[_Level] = []
        if prolongation is not None:
            A = self._coarsened(A, prolongation, np.float32)
        for step in _aggregated(
            A, kernel, MOST_FACTORISED if is_symmetric else MOST_WITH_CONVECTION
        ):
            A = self._coarsened(A, step, np.float64)
        self._coarsest: Callable[[np.ndarray], np.ndarray] = np.copy
        if A.shape[0]:
            # Aggregates that are too small for the kernel leave empty rows.
            A = (A + sparse.diags(1.0 * (A.diagonal() == 0))).tocsc()
            self._coarsest = splu(A, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}).solve

    def _coarsened(self, A: sparse.csr_matrix, up: sparse.spmatrix, dtype: type) -> sparse.spmatrix:
        self._levels.append(_Level(A, up, dtype))
        return up.T.tocsr() @ (A @ up)

    def __call__(self, load: np.ndarray) -> np.ndarray:
        return self._cycle(load, 0)

    def _cycle(self, load: np.ndarray, depth: int) -> np.ndarray:
        if depth == len(self._levels):
            return self._coarsest(load)
        level = self._levels[depth]
        A, load = level.A, load / level.roots
        size = np.abs(load).max() or 1.0
        load = (load / size).astype(A.dtype)
        x = level.steps[0] * load
        for step in level.steps[1:]:
            x += step * (load - A @ x)
        coarse = self._cycle((level.down @ (load - A @ x)).astype(float), depth + 1)
        x += level.up @ (level.unit**2 * coarse).astype(A.dtype)
        for step in level.steps:
            x += step * (load - A @ x)
        return size / level.roots * x


class _Level:
    """A matrix scaled to a unit diagonal, so that no units leave the range of single precision."""

    def __init__(self, A: sparse.csr_matrix, up: sparse.spmatrix, dtype: type) -> None:
        diagonal = np.abs(A.diagonal())
        self.roots = np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max()))
        entries = A.data / np.repeat(self.roots, np.diff(A.indptr))
        entries /= self.roots[A.indices]
        self.A, self.unit = with_entries(A, entries.astype(dtype)), self.roots.max()
        self.up = (sparse.diags(self.roots / self.unit) @ up).astype(dtype).tocsr()
        self.down = self.up.T.tocsr()
        top = 1.15 * _greatest_eigenvalue(self.A)
        nodes = np.cos(np.pi * (np.arange(DEGREE) + 0.5) / DEGREE)
        #: The factor on the residual in each step of the smoother.
        self.steps = (2 / top / (1 + nodes + (1 - nodes) / RANGE)).tolist()


def _aggregated(A: sparse.csr_matrix, kernel: np.ndarray, most: int) -> list[sparse.spmatrix]:
    """The prolongations from ``most`` unknowns or fewer, the finest first."""
    if A.shape[0] <= most:
        return []
    from pyamg import smoothed_aggregation_solver

    hierarchy = smoothed_aggregation_solver(
        sparse.csr_matrix((A + A.T) / abs(A).max()),
        kernel,
        strength=("symmetric", {"theta": 0.02}),
        # pyamg's other weights draw on NumPy's global random numbers.
        smooth=("jacobi", {"omega": 1.5, "weighting": "local"}),
        max_coarse=most // kernel.shape[1],
    )
    return [level.P.tocsr() for level in hierarchy.levels[:-1]]


def _greatest_eigenvalue(A: sparse.csr_matrix) -> float:
    x, size = np.random.default_rng(0).standard_normal(A.shape[0], dtype=np.float32), 1.0
    for _ in range(20):
        x = A @ (x / size)
        size = norm(x)
    return size
