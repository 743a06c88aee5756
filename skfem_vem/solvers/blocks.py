"""GMRES on the whole saddle point system, with multigrid for its blocks, for solids.

The pressure's Schur complement acts as a mass matrix on rough pressures. On smooth ones it acts as
Darcy's law, with the speed that a unit force gives: without that part, ducts and pores take
hundreds of steps more.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .gmres import gmres
from .multigrid import Multigrid
from .saddle_point import TARGET, Pair, Residual, SaddlePoint

# A pass keeps two vectors for each step. Two passes take no more steps than one.
MOST_STEPS, BEST_GAIN = 200, 1e-8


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

    least_gain = 3.0

    def __init__(self, system: SaddlePoint, coarse: Coarse) -> None:
        self.system, self._means = system, coarse.pressures[:, 0]
        kernel = coarse.translations[:: system.copies][coarse.vertices]
        kernel = kernel[:, :1] if system.copies > 1 else kernel
        self._cycle = Multigrid(system.A, kernel, coarse.prolongation, system.is_symmetric)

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
        self._smooth = Multigrid(darcy, np.ones((len(self._means), 1)))

    def __call__(self, residual: Residual) -> Pair:
        system = self.system
        divergence = system.without_constants(residual.divergence)
        load = np.concatenate([residual.momentum / system.roots, divergence])
        gain = np.clip(TARGET / 4 / max(*residual.errors, TARGET), BEST_GAIN, 0.01)
        x = gmres(self._apply, self._inverse, load, gain, MOST_STEPS)
        dy, dq = np.split(x, [len(system.roots)])
        return dy, dq

    def _apply(self, x: np.ndarray) -> np.ndarray:
        system = self.system
        y, q = np.split(x, [len(system.roots)])
        return np.concatenate([(system.viscous(y) + system.BT @ q) / system.roots, system.B @ y])

    def _velocity(self, load: np.ndarray) -> np.ndarray:
        columns = load.reshape(-1, self.system.copies).T
        return np.stack([self._cycle(column) for column in columns], axis=1).ravel()

    def _inverse(self, residual: np.ndarray) -> np.ndarray:
        """The block triangular preconditioner."""
        system = self.system
        momentum, divergence = np.split(residual, [len(system.roots)])
        divergence = system.without_constants(divergence)
        q = -self._rough * divergence
        q[self._means] -= self._smooth(divergence[self._means] / self._scale) / self._scale
        q = system.without_constants(q)
        return np.concatenate([self._velocity(momentum * system.roots - system.BT @ q), q])
