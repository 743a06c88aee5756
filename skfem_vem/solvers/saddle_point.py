"""The system A y + Bᵀp = f, B y = g, and the residual by which every solver is judged."""

import copy
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg, sparse

from .krylov import norm

Pair = tuple[np.ndarray, np.ndarray]

TARGET = 4e-14  # for Residual.errors
ACCEPTABLE = 1e-12  # if round-off keeps a solver from that


class Load(NamedTuple):
    """f and g, with the sizes of the terms that known values put into them.

    For known values u, those are ‖√diag(A) u‖ and |B| |u|. They set the round-off of f and g.
    """

    momentum: np.ndarray
    divergence: np.ndarray
    known_flow: float = 0.0
    known_divergence: np.ndarray | float = 0.0

    def plus(self, force: np.ndarray) -> "Load":
        return self._replace(momentum=self.momentum + force)


class Residual(NamedTuple):
    """What an approximation (y, q) leaves of the two equations.

    ``errors`` are the two norms, each relative to the size of the terms that it is the sum of.
    ``against_flow`` is the first relative to A y alone, which a large pressure hides.
    """

    load: Load
    y: np.ndarray
    q: np.ndarray
    momentum: np.ndarray
    divergence: np.ndarray
    errors: tuple[float, float]
    against_flow: float


class Solver(Protocol):
    """Built once from the matrices, and then applied to any number of loads."""

    def solve(self, load: Load, start: Pair | None = None) -> Pair:
        """y and p. Of the pressures that B does not feel, p may hold any."""


def expanded(A: sparse.csr_matrix, copies: int) -> sparse.csr_matrix:
    """The matrix that applies A to each of several interleaved components."""
    if copies == 1:
        return A
    # SciPy's kron gives the same, in four times the time.
    row, component = np.divmod(np.arange(copies * A.shape[0], dtype=A.indices.dtype), copies)
    rows = A[row]
    arrays = rows.data, copies * rows.indices + component.repeat(np.diff(rows.indptr)), rows.indptr
    return sparse.csr_matrix(arrays, (copies * A.shape[0], copies * A.shape[1]))


def with_entries(matrix: sparse.csr_matrix, data: np.ndarray) -> sparse.csr_matrix:
    """A matrix of the same pattern. SciPy's ``abs`` and ``astype`` would sort each row first."""
    # SciPy sorts in place, so the indices cannot be shared.
    return sparse.csr_matrix((data, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


class SaddlePoint:
    """The matrices, with the pressure scaled as p = √W q.

    Parameters
    ----------
    A
        Symmetric positive definite. It may be the block that each of several interleaved
        components has to itself.
    B
        ``(pressure, unknown)``.
    weights, masses
        The diagonals of W ≈ (B A⁻¹ Bᵀ)⁻¹ and of the pressure's mass matrix.
    constants
        Rows with no entry in common: the pressures that B is known not to feel.
    """

    def __init__(
        self,
        A: sparse.csr_matrix,
        B: sparse.csr_matrix,
        weights: np.ndarray,
        masses: np.ndarray,
        constants: sparse.csr_matrix,
    ) -> None:
        self.A, self.is_symmetric = A, True
        self.copies = B.shape[1] // A.shape[0] if A.shape[0] else 1
        self.roots = np.sqrt(np.repeat(A.diagonal(), self.copies))
        self.roots[self.roots == 0] = 1

        self.scale, self.masses = np.sqrt(weights), masses
        self.B = with_entries(B, B.data * np.repeat(self.scale, np.diff(B.indptr)))
        self._abs_B = with_entries(B, np.abs(self.B.data))
        self.BT, self._abs_BT = self.B.T, self._abs_B.T  # SciPy checks each view that it makes
        # The divergence is judged without the weights, lest a thin fluid be neglected.
        self._evenly = np.sqrt((weights * masses).min() / (weights * masses))

        rows = constants @ sparse.diags(1 / self.scale)
        lengths = np.sqrt(rows.power(2) @ np.ones(len(weights)))
        self._constants = sparse.csr_matrix(rows.multiply(1 / lengths[:, None]))
        #: One pressure of each constant: without these, the system is regular.
        self.pins = constants.indices[constants.indptr[:-1]]
        self.conditions, self.anchors = np.empty((B.shape[1], 0)), np.empty(0, dtype=np.intp)
        self.anchor_stiffness = np.empty(0)

    def floating(
        self, motions: np.ndarray, conditions: np.ndarray, diagonal: np.ndarray
    ) -> "SaddlePoint":
        """The system with side conditions Cᵀy = 0 that rule out ``motions`` which A misses.

        Both are ``(unknown, motion)``. ``diagonal`` is that of A, summed over all who share it.
        """
        system = copy.copy(self)
        system.conditions = conditions
        system.anchors = linalg.qr(motions.T, mode="r", pivoting=True)[1][: motions.shape[1]]
        system.anchor_stiffness = diagonal[system.anchors]
        return system

    def anchored(self) -> "SaddlePoint":
        """A regular system, with a spring at one unknown for each motion."""
        if not len(self.anchors):
            return self
        own = np.where(np.repeat(self.A.diagonal(), self.copies) != 0, self.roots**2, 0)
        entries = own[self.anchors], (self.anchors, self.anchors)
        system = self.plus(sparse.csr_matrix(entries, (len(own),) * 2), is_symmetric=True)
        system.conditions, system.anchors = self.conditions[:, :0], self.anchors[:0]
        return system

    def plus(self, matrix: sparse.csr_matrix, *, is_symmetric: bool = False) -> "SaddlePoint":
        """The system with A + matrix, judged on the same scales."""
        system = copy.copy(self)
        system.A, system.copies = expanded(self.A, self.copies) + matrix, 1
        system.is_symmetric = self.is_symmetric and is_symmetric
        return system

    def viscous(self, y: np.ndarray) -> np.ndarray:
        """A y, over all components."""
        return np.stack([self.A @ part for part in y.reshape(-1, self.copies).T], axis=1).ravel()

    def without_constants(self, q: np.ndarray) -> np.ndarray:
        return q - self._constants.T @ (self._constants @ q) if len(self.pins) else q

    def divergence_size(self, y: np.ndarray, q: np.ndarray, known: np.ndarray | float) -> float:
        """The size of the terms of B y − g. The pressure's share serves a fluid at rest."""
        terms = self._abs_B @ np.abs(y) + self.scale * known + 1e-9 * np.abs(q)
        return norm(terms * self._evenly)

    def residual(self, load: Load, y: np.ndarray, q: np.ndarray) -> Residual:
        momentum = load.momentum - self.viscous(y) - self.BT @ q
        if len(self.anchors):
            fit = np.linalg.lstsq(
                self.conditions / self.roots[:, None], momentum / self.roots, None
            )
            momentum -= self.conditions @ fit[0]
        divergence = self.scale * load.divergence - self.B @ y
        forces = (np.abs(load.momentum) + self._abs_BT @ np.abs(q)) / self.roots
        left, flow = norm(momentum / self.roots), np.abs(y) * self.roots
        whole, viscous_size = np.hypot([norm(flow + forces), norm(flow)], load.known_flow)
        size = self.divergence_size(y, q, load.known_divergence)
        errors = left / (whole or 1), norm(divergence * self._evenly) / (size or 1)
        return Residual(load, y, q, momentum, divergence, errors, left / (viscous_size or 1))
