"""The saddle point system on the unknowns that the boundary conditions leave."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .krylov import norm
from .ordering import dissection
from .system import StokesSystem


def pressure_weights(system: StokesSystem) -> np.ndarray:
    """W ≈ (B A⁻¹ Bᵀ)⁻¹, ``(pressure dof,)``: the viscosity over the pressure mass matrix."""
    problem = system._problem
    extent = np.ptp(problem.mesh.p, axis=1).max()
    # On smooth pressures a reaction acts as a viscosity, but as less of one on rough pressures.
    viscosity = problem.mean_viscosity + problem.mean_reaction * (extent / 100) ** 2
    if problem.is_unstable:
        # Iterates stay W⁻¹-orthogonal to the spurious modes; this makes that the least L² norm.
        viscosity = np.full_like(viscosity, viscosity.max())
    return np.repeat(viscosity / problem.mesh.areas, len(system.pressure_basis.interior_dofs))


class Residual(NamedTuple):
    """What an approximation leaves of the two equations.

    ``errors`` are the two norms, each relative to the size of the terms that it is the sum of.
    ``against_flow`` is the first relative to the viscous term alone, which a large pressure hides.
    """

    momentum: np.ndarray
    divergence: np.ndarray
    errors: tuple[float, float]
    against_flow: float


class ReducedSystem:
    """Zᵀ(A u + Bᵀp − f) = 0 and B u = 0 for u = u₀ + Z y, with the pressure scaled as p = √W q.

    The columns of Z are in the order of elimination. ``matrix`` and ``load`` start as A and f;
    Newton's method replaces them. ``matrix`` may be the scalar block of A.
    """

    def __init__(self, system: StokesSystem) -> None:
        self.system, self.problem = system, system._problem
        self.matrix: Any = system._matrix
        self.load = system._load
        sites = self.problem.constraints.sites
        tree = dissection(self.problem.scalar.dofs).at(sites)
        order = tree.order()
        self.Z, self.sites, self.tree = system.Z[:, order], sites[order], tree.at(order)

        self.scale = np.sqrt(pressure_weights(system))
        self._B = sparse.diags(self.scale) @ system.B
        self._abs_B = abs(self._B)
        # The divergence is judged without the viscosity's weight, lest a thin fluid be neglected.
        weights = self.scale * np.repeat(
            np.sqrt(self.problem.mesh.areas), len(self.scale) // self.problem.mesh.nelements
        )
        self._evenly = weights.min() / weights
        self.B = (self._B @ self.Z).tocsr()
        diagonal = self.matrix.diagonal()
        self._roots = np.sqrt(np.repeat(diagonal, len(self.load) // len(diagonal)))
        self._roots[self._roots == 0] = 1
        self.roots = self._roots[2 * self.sites]

        parts, first = self.problem.boundary.parts, system.pressure_basis.interior_dofs[0]
        entries = 1 / self.scale[first]
        entries /= np.sqrt(np.bincount(parts, entries**2))[parts]
        constants = sparse.csr_matrix((entries, (parts, first)), (parts.max() + 1, len(self.scale)))
        #: The constant pressures of the closed parts, as orthonormal rows.
        self.constants = constants[np.flatnonzero(self.problem.constraints.is_closed)]

    @property
    def is_scalar(self) -> bool:
        return self.matrix.shape[0] < len(self.load)

    @property
    def is_symmetric(self) -> bool:
        return self.is_scalar or self.matrix is self.system.A

    def velocity_block(self) -> sparse.spmatrix:
        """Zᵀ A Z."""
        return self.Z.T @ (self.system.A if self.is_scalar else self.matrix) @ self.Z

    def without_constants(self, q: np.ndarray) -> np.ndarray:
        return q - self.constants.T @ (self.constants @ q)

    def divergence_size(self, u: np.ndarray, q: np.ndarray) -> float:
        """The size of the terms of B u. The pressure's share serves a fluid at rest."""
        return norm((self._abs_B @ np.abs(u) + 1e-9 * np.abs(q)) * self._evenly)

    def residual(self, u: np.ndarray, q: np.ndarray) -> Residual:
        viscous = (self.matrix @ u.reshape(self.matrix.shape[0], -1)).ravel()
        momentum, divergence = self.Z.T @ (self.load - viscous - self._B.T @ q), -(self._B @ u)
        forces = (np.abs(self.load) + self._abs_B.T @ np.abs(q)) / self._roots
        left, flow = norm(momentum / self.roots), np.abs(u) * self._roots
        errors = (
            left / (norm(flow + forces) or 1),
            norm(divergence * self._evenly) / (self.divergence_size(u, q) or 1),
        )
        return Residual(momentum, divergence, errors, left / (norm(flow) or 1))
