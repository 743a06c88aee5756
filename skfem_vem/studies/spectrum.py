"""The low end of the spectrum of S = B A⁻¹ Bᵀ against the pressure mass matrix M.

The eigenvalues λ do not depend on the unit of length, and the greatest is about 1.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, eigsh, splu

ZERO = 1e-11  # a smaller λ belongs to the kernel
DENSE_IS_QUICKER, DENSE_FITS = 400, 6000  # pressure DOFs
COLUMNS_PER_PASS = 64


class Unresolved(ArithmeticError):
    """Some eigenvalues are too close to ``ZERO`` for the sparse method."""


def symmetric_factors(matrix: sparse.spmatrix) -> SuperLU:
    """LU without pivoting, so that U's diagonal is the D of L D Lᵀ."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


class DenseSpectrum:
    """All the eigenvalues at once."""

    def __init__(self, A: sparse.spmatrix, B: sparse.spmatrix, M: sparse.spmatrix) -> None:
        S = np.zeros(M.shape)
        if A.shape[0]:
            inverse = symmetric_factors(A).solve
            for start in range(0, len(S), COLUMNS_PER_PASS):
                rows = slice(start, start + COLUMNS_PER_PASS)
                S[:, rows] = B @ inverse(B[rows].T.toarray())
        values, vectors = linalg.eigh(S, M.toarray())
        self.nullity = int((values < ZERO).sum())
        self.least = float(values[self.nullity]) if self.nullity < len(S) else 0.0
        self._kernel = vectors[:, : self.nullity].copy()

    def kernel(self) -> np.ndarray:
        """A basis, ``(dof, nullity)``."""
        return self._kernel


class SparseSpectrum:
    """Factorises K = [[A, Bᵀ], [B, τM]] at τ = ``ZERO``, whatever the size of the kernel.

    K's Schur complement is τM − S. So by Sylvester's law of inertia, K has a negative pivot for
    each λ above τ.
    """

    def __init__(self, A: sparse.spmatrix, B: sparse.spmatrix, M: sparse.spmatrix) -> None:
        self._A, self._B, self._M = A, B, M
        factors = self._factors()
        if not np.array_equal(factors.perm_r, factors.perm_c):
            raise Unresolved
        rank = int((factors.U.diagonal() < 0).sum())
        self.nullity, self.least = M.shape[0] - rank, self._least(factors) if rank else 0.0
        if rank and self.least < 1e3 * ZERO:
            raise Unresolved

    def _factors(self) -> SuperLU:
        return symmetric_factors(sparse.bmat([[self._A, self._B.T], [self._B, ZERO * self._M]]))

    def _inverse(self, factors: SuperLU, load: np.ndarray) -> np.ndarray:
        """(S − τM)⁻¹ load."""
        padding = np.zeros((self._A.shape[0], *load.shape[1:]))
        return -factors.solve(np.concatenate([padding, load]))[len(padding) :]

    def _in_kernel(self, factors: SuperLU, load: np.ndarray) -> np.ndarray:
        """The kernel's share of q, given M q: each eigenvector's is scaled by τ / (τ − λ)."""
        return -ZERO * self._inverse(factors, load)

    def _least(self, factors: SuperLU) -> float:
        """Lanczos on the inverse, with the kernel filtered out before and after."""
        M = self._M

        def inverse(load: np.ndarray) -> np.ndarray:
            q = self._inverse(factors, load - M @ self._in_kernel(factors, load))
            for _ in range(2):
                q -= self._in_kernel(factors, M @ q)
            return q

        operator = LinearOperator(M.shape, inverse, dtype=float)
        start = inverse(M @ np.random.default_rng(0).standard_normal(M.shape[0]))
        q = eigsh(operator, 1, M, sigma=0, OPinv=operator, v0=start, tol=1e-5)[1][:, 0]
        # The tiny shift costs digits, which the Rayleigh quotient wins back.
        force = self._B.T @ q
        return float(force @ symmetric_factors(self._A).solve(force) / (q @ (M @ q)))

    def kernel(self) -> np.ndarray:
        """A basis, ``(dof, nullity)``, from random pressures."""
        factors = self._factors()  # too large to keep, and they cannot be pickled
        basis = np.random.default_rng(0).standard_normal((self._M.shape[0], self.nullity))
        basis /= np.sqrt(self._M.diagonal())[:, None]
        for start in range(0, self.nullity, COLUMNS_PER_PASS):
            columns = basis[:, start : start + COLUMNS_PER_PASS]
            for _ in range(3):
                columns[:] = self._in_kernel(factors, self._M @ columns)
        return basis


def low_spectrum(
    A: sparse.spmatrix, B: sparse.spmatrix, M: sparse.spmatrix
) -> DenseSpectrum | SparseSpectrum:
    """The ``nullity``, the ``least`` non-zero eigenvalue and the ``kernel()``."""
    if M.shape[0] <= DENSE_IS_QUICKER:
        return DenseSpectrum(A, B, M)
    try:
        return SparseSpectrum(A, B, M)
    except Unresolved:
        if M.shape[0] <= DENSE_FITS:
            return DenseSpectrum(A, B, M)
        raise ValueError(
            "β is below about 1e-4, too small to be told from a spurious mode on a mesh this "
            "large. Look for nearly singular vertices or very thin cells, or use a mesh with at "
            f"most {DENSE_FITS} pressure DOFs."
        ) from None
