"""GMRES on the whole saddle point system, with multigrid for its blocks, for solids.

The pressure's Schur complement acts as a mass matrix on rough pressures. On smooth ones it acts as
Darcy's law, with the speed that a unit force gives: without that part, ducts and pores take
hundreds of steps more.
"""

import logging
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from .multigrid import Multigrid, algebraic_cycle
from .saddle_point import TARGET, Pair, Residual, SaddlePoint
from .scipy_krylov import relative

logger = logging.getLogger(__name__)

MOST_STEPS = 200
# Single precision in the cycles lets one pass gain no more.
BEST_GAIN = 5e-8


class Coarse(NamedTuple):
    """The lowest orders of the velocity and of the pressure."""

    #: From the coarse velocity's unknowns to those of A.
    prolongation: sparse.csr_matrix
    #: Which unknowns of A those are.
    vertices: np.ndarray
    #: The unit translation along each axis, and the load of a unit force: ``(unknown, axis)``.
    translations: np.ndarray
    loads: np.ndarray
    #: The pressures of each cell, ``(cell, polynomial)``; the first is its mean.
    pressures: np.ndarray


class Blocks:
    """A route that factorises nothing large, so that its time and memory grow as the mesh does."""

    least_gain = 5.0

    def __init__(self, system: SaddlePoint, coarse: Coarse) -> None:
        self.system, self._means = system, coarse.pressures[:, 0]
        kernel = coarse.translations[:: system.copies][coarse.vertices]
        kernel = kernel[:, :1] if system.copies > 1 else kernel
        self._velocity = Multigrid(system.A, coarse.prolongation, kernel, system.is_symmetric)

        diagonal = np.abs(np.repeat(system.A.diagonal(), system.copies))
        stiffest = (system.B.power(2) @ (1 / diagonal))[coarse.pressures].max(axis=1, keepdims=True)
        self._rough = np.empty(len(system.scale))
        self._rough[coarse.pressures] = 1 / np.where(stiffest > 0, stiffest, 1)

        self._scale = system.scale[self._means]
        fluxes = sparse.diags(1 / self._scale) @ system.B[self._means]
        volumes = system.masses[self._means] @ abs(fluxes.sign()) / 2
        responses = np.transpose([self._velocity(load) for load in coarse.loads.T])
        speeds = (coarse.translations * responses).sum(axis=1)
        mobility = np.maximum(speeds / np.where(volumes > 0, volumes, np.inf), 1 / diagonal)
        darcy = fluxes @ sparse.diags(mobility) @ fluxes.T
        # A closed part's constant costs nothing.
        darcy += sparse.diags(np.where(darcy.diagonal() > 0, 1e-10 * darcy.diagonal(), 1))
        self._smooth = algebraic_cycle(darcy, np.ones((len(self._means), 1)))

    def __call__(self, residual: Residual) -> Pair:
        system = self.system

        def apply(x: np.ndarray) -> np.ndarray:
            y, q = self._inverse(x)
            viscous = (system.A @ y.reshape(-1, system.copies)).ravel()
            return np.concatenate([(viscous + system.BT @ q) / system.roots, system.B @ y])

        divergence = system.without_constants(residual.divergence)
        load = np.concatenate([residual.momentum / system.roots, divergence])
        size = np.abs(load).max() or 1.0
        history: list[float] = []
        x, _ = gmres(
            LinearOperator((len(load),) * 2, apply, dtype=float),
            load / size,
            restart=MOST_STEPS,
            maxiter=1,
            callback=history.append,
            callback_type="pr_norm",
            **relative(np.clip(TARGET / 4 / max(*residual.errors, TARGET), BEST_GAIN, 0.01)),
        )
        logger.info("GMRES took %d steps", len(history))
        return self._inverse(size * x)

    def _inverse(self, residual: np.ndarray) -> Pair:
        """The block triangular preconditioner."""
        system = self.system
        momentum, divergence = np.split(residual, [len(system.roots)])
        divergence = system.without_constants(divergence)
        q = -self._rough * divergence
        q[self._means] -= self._smooth(divergence[self._means] / self._scale) / self._scale
        q = system.without_constants(q)
        return self._velocity(momentum * system.roots - system.BT @ q), q
