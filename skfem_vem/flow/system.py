"""The discrete Stokes system."""

from functools import cached_property

import numpy as np
from scipy import sparse

from . import terms
from .boundary import SLIP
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
        self.f = self._body_load + terms.traction_load(problem)
        self.B = terms.divergence(problem)
        # Where the components do not mix, A is two copies of one scalar matrix.
        is_plain = not problem.is_symmetric and problem.reaction.vanishes
        self._scalar = terms.scalar_viscous(problem) if is_plain else None
        self._decouples = is_plain and not problem.boundary.of(SLIP)

    @cached_property
    def A(self) -> sparse.csr_matrix:
        problem = self._problem
        if problem.is_symmetric:
            matrix = terms.symmetric_viscous(problem)
        else:
            scalar = terms.scalar_viscous(problem) if self._scalar is None else self._scalar
            matrix = sparse.kron(scalar, sparse.identity(2), format="csr")
        return matrix if problem.reaction.vanishes else matrix + terms.reaction(problem)

    def _wall_forces(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        """A u + Bᵀ p less the body force: what the boundary exerts on each DOF."""
        viscous = self.A @ u if self._scalar is None else (self._scalar @ u.reshape(-1, 2)).ravel()
        return self._problem.team.sum(viscous + self.B.T @ p) - self._body_load
