"""The discrete Stokes system."""

from functools import cached_property

import numpy as np
from scipy import sparse

from . import terms
from .problem import Problem


class StokesSystem:
    """A u + Bᵀ p = f and B u = 0, before the boundary conditions are applied.

    Attributes
    ----------
    A, B, f
        ``(velocity, velocity)``, ``(pressure, velocity)`` and ``(velocity,)``. B is −∫ q div v.
    fixed_dofs, fixed_values
        The velocity DOFs that are given, and their values.
    u0, Z
        The velocities that meet all conditions, slip included, are u0 + Z y. Without slip, Z
        just selects the DOFs that are not fixed.
    velocity_basis, pressure_basis
        The bases that number the unknowns.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, constraints = problem, problem.constraints
        self.velocity_basis, self.pressure_basis = problem.velocity_basis, problem.pressure_basis
        self.u0, self.Z = constraints.u0, constraints.Z
        self.fixed_dofs = np.flatnonzero(np.repeat(constraints.is_fixed, 2))
        self.fixed_values = self.u0[self.fixed_dofs]

        self._body_load = problem.team.sum(terms.body_load(problem))
        self.f = self._body_load + terms.traction_load(problem, np.zeros(problem.mesh.nelements))
        # The solvers work above the ambient pressure, which could swamp all the digits of a flow.
        self._ambient = terms.ambient_pressure(problem)
        self._load = self._body_load + terms.traction_load(problem, self._ambient)
        self.B = terms.divergence(problem)
        # Where the components do not mix, A is two copies of one scalar matrix, and that is kept.
        viscous = terms.symmetric_viscous if problem.is_symmetric else terms.scalar_viscous
        self._matrix = viscous(problem)
        if not problem.reaction.vanishes:
            self._matrix = self._expanded() + terms.reaction(problem)

    @cached_property
    def A(self) -> sparse.csr_matrix:
        return self._expanded()

    def _expanded(self) -> sparse.csr_matrix:
        if self._matrix.shape[0] == len(self._load):
            return self._matrix
        return sparse.kron(self._matrix, sparse.identity(2), format="csr")

    def _viscous_forces(self, u: np.ndarray) -> np.ndarray:
        """A u."""
        return (self._matrix @ u.reshape(self._matrix.shape[0], -1)).ravel()

    def _absolute(self, p: np.ndarray) -> np.ndarray:
        """A solver's pressure with the ambient one added."""
        absolute = p.copy()
        absolute[self.pressure_basis.interior_dofs[0]] += self._ambient
        return absolute

    def _wall_forces(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        """A u + Bᵀ p less the body force: what the boundary exerts on each DOF."""
        return self._problem.team.sum(self._viscous_forces(u) + self.B.T @ p) - self._body_load
