"""Ways to correct an approximate solution of the saddle point system.

Each is built from the matrices, and is then called with a `Residual` to give (δy, δq).
"""

import logging
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .. import compiled
from .cholesky import Cholesky
from .dissection import Dissection
from .krylov import minimal_residual, norm
from .saddle_point import TARGET, Pair, Residual, SaddlePoint, expanded, with_entries

logger = logging.getLogger(__name__)

Inverse = Callable[[np.ndarray], np.ndarray]
Delegate = Callable[[sparse.spmatrix, np.ndarray], np.ndarray]


class Unsuitable(ArithmeticError):
    """A route is of no use here: its matrix is singular, or it is too slow."""


def lu(matrix: sparse.spmatrix, tree: Dissection, pivoting: float) -> Inverse:
    """The inverse of a matrix that is in the tree's order."""
    if not pivoting and compiled.pays(matrix.nnz):
        from ..compiled.factors import Factors

        return Factors(matrix, tree.depth, tree.places(), float, is_symmetric=False)
    return splu(matrix.tocsc(), "NATURAL", pivoting, options={"SymmetricMode": True}).solve


def _checked(factorise: Callable[[sparse.spmatrix], Inverse], matrix: sparse.spmatrix) -> Inverse:
    """The inverse that ``factorise`` gives, once it is seen to be one."""
    size, start = matrix.shape[0], time.perf_counter()
    if size == 0:
        return np.copy
    logger.info("Factorising %d unknowns", size)
    try:
        inverse = factorise(matrix)
    except (RuntimeError, np.linalg.LinAlgError) as error:
        raise Unsuitable from error
    # A singular matrix rarely gives an exact zero pivot, but it cannot undo a random vector.
    scale = np.sqrt(np.abs(matrix.diagonal()))
    probe = np.random.default_rng(0).standard_normal(size) * scale
    with np.errstate(all="ignore"):
        if not np.abs((matrix @ inverse(probe) - probe) / scale).max() < 0.1:
            raise Unsuitable
    logger.info("Factorised in %.1f s", time.perf_counter() - start)
    return inverse


def _target(system: SaddlePoint, residual: Residual, step: np.ndarray, attainable: float) -> float:
    size = system.divergence_size(residual.y + step, residual.q, residual.load.known_divergence)
    return max(TARGET / 4 * size, attainable)


class Decoupled:
    """Factorise one component's matrix, and iterate on the Schur complement B A⁻¹ Bᵀ.

    Reading the factors and B is what takes the time, so they are kept in single precision; a second
    pass recovers the other digits.
    """

    least_gain = 100.0

    def __init__(self, system: SaddlePoint, tree: Dissection) -> None:
        self.system, B = system, system.B
        # Slower than this, as in a long channel, the penalised matrix is worth its larger factors.
        self.max_steps = 50 if system.copies == 2 else 150
        factorise = partial(Cholesky, tree=tree.at(np.s_[:: system.copies]), dtype=np.float32)
        self._scalar_inverse = _checked(factorise, system.A)
        self._B = with_entries(B, B.data.astype(np.float32))
        self._BT = self._B.T

    def _inverse(self, load: np.ndarray) -> np.ndarray:
        return self._scalar_inverse(load.reshape(-1, self.system.copies)).ravel()

    def _complement(self, q: np.ndarray) -> np.ndarray:
        """B A⁻¹ Bᵀ q, for a q within the range of single precision."""
        return (self._B @ self._inverse(self._BT @ q.astype(np.float32))).astype(float)

    def __call__(self, residual: Residual) -> Pair:
        system = self.system
        free = self._inverse(residual.momentum)
        defect = system.without_constants(system.B @ free - residual.divergence)
        size = norm(defect) or 1.0
        # Single precision leaves this much divergence in a correction, however long it iterates.
        attainable = max(1e-8 * system.divergence_size(free, 0 * defect, 0), 2e-7 * size)
        target = _target(system, residual, free, attainable)
        scaled, reached = minimal_residual(
            self._complement, defect / size, target / size, self.max_steps, may_give_up=True
        )
        if not reached:
            raise Unsuitable
        dq = size * scaled
        # This solve also mends the round-off of the first.
        left = residual.momentum - system.viscous(free) - system.BT @ dq
        return free + self._inverse(left), dq


class Penalised:
    """The iterated penalty method on A + γ Bᵀ W B, accelerated where it is slow.

    It factorises by Cholesky, or by LU if ``pivoting`` gives a threshold.
    """

    least_gain, max_steps = 2.0, 150

    def __init__(
        self, system: SaddlePoint, tree: Dissection, penalty: float, pivoting: float | None
    ) -> None:
        self.system, self.penalty = system, penalty
        matrix = expanded(system.A, system.copies) + penalty * (system.BT @ system.B)
        if pivoting is None:
            self._inverse = _checked(partial(Cholesky, tree=tree), matrix)
        else:
            self._inverse = _checked(partial(lu, tree=tree, pivoting=pivoting), matrix)

    def once(self, residual: Residual) -> Pair:
        """One step of the method."""
        system, B, penalty = self.system, self.system.B, self.penalty
        divergence = system.without_constants(residual.divergence)
        dy = self._inverse(residual.momentum + penalty * (system.BT @ divergence))
        return dy, penalty * system.without_constants(B @ dy - divergence)

    def __call__(self, residual: Residual) -> Pair:
        system, B, penalty = self.system, self.system.B, self.penalty
        free, first = self.once(residual)
        defect = first / penalty
        # The penalty costs digits, so one pass cannot gain more than these.
        target = _target(system, residual, free, 1e-7 * norm(defect))
        scaled, _ = minimal_residual(
            lambda x: penalty * (B @ self._inverse(system.BT @ x)), defect, target, self.max_steps
        )
        dq = penalty * scaled
        dy = free - self._inverse(system.BT @ dq) if dq.any() else free
        return dy, dq + penalty * system.without_constants(B @ dy - residual.divergence)


class Delegated:
    """A scikit-fem solver, ``solver(K, b)``, on the whole system.

    K is symmetrically scaled, and one pressure DOF of each closed part is left out.
    """

    least_gain = 2.0

    def __init__(self, system: SaddlePoint, solver: Delegate) -> None:
        self.system, self._solver = system, solver
        self._kept = np.setdiff1d(np.arange(system.B.shape[0]), system.pins)
        scale = sparse.diags(1 / system.roots)
        A, B = scale @ expanded(system.A, system.copies) @ scale, system.B[self._kept] @ scale
        self._matrix = sparse.bmat([[A, B.T], [B, None]], format="csr")

    def __call__(self, residual: Residual) -> Pair:
        roots = self.system.roots
        load = np.concatenate([residual.momentum / roots, residual.divergence[self._kept]])
        size = norm(load) or 1.0  # an absolute tolerance must not stop later passes
        answer = size * np.asarray(self._solver(self._matrix, load / size))
        if answer.shape != load.shape:
            raise ValueError(
                f"solver(K, b) returned shape {answer.shape}, not the solution's {load.shape}."
            )
        dq = np.zeros_like(residual.q)
        dq[self._kept] = answer[len(roots) :]
        return answer[: len(roots)] / roots, dq
