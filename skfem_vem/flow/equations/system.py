"""The discrete Stokes system."""

import copy
import logging
import time
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from ...solvers.saddle_point import expanded
from . import terms
from .forcing import ForceTests
from .model import Model

logger = logging.getLogger(__name__)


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

    def __init__(self, model: Model) -> None:
        spaces, start = model.spaces, time.perf_counter()
        logger.info("Assembling %d cells at k = %d", len(spaces.cells), spaces.k)
        self.velocity_basis, self.pressure_basis = spaces.velocity_basis, spaces.pressure_basis
        self.fixed_dofs = np.flatnonzero(np.repeat(model.constraints.is_fixed, spaces.dim))
        self._assemble_loads(model, terms.load_tests(model))
        self.B = terms.divergence(model)
        self._assemble_block()
        logger.info("Assembled in %.2f s", time.perf_counter() - start)

    def for_data(self, model: Model, tests: Iterable[ForceTests] | None = None) -> "StokesSystem":
        """The system for other data on the same spaces. It shares the matrices that stay."""
        system, old = copy.copy(self), self.model
        system._assemble_loads(model, terms.load_tests(model) if tests is None else tests)
        pairs = (model.viscosity, old.viscosity), (model.reaction, old.reaction)
        if not all(np.array_equal(new.summary, earlier.summary) for new, earlier in pairs):
            system._assemble_block()
        return system

    def _assemble_loads(self, model: Model, tests: Iterable[ForceTests]) -> None:
        self.model, self.u0 = model, model.velocity
        self.fixed_values = self.u0[self.fixed_dofs]
        self.body_load = model.spaces.team.sum(terms.body_load(model, tests))
        # The solvers work above the ambient pressure, which could swamp all the digits of a flow.
        whole, self.ambient, excess = terms.boundary_loads(model)
        self.f, self.f_above_ambient = self.body_load + whole, self.body_load + excess

    def _assemble_block(self) -> None:
        """A, or where the components do not mix, the block that each has to itself."""
        vars(self).pop("A", None)
        self.block = terms.viscous(self.model)
        if not self.model.reaction.vanishes:
            self.block = self.whole(self.block) + terms.mass(self.model, self.model.reaction)

    @cached_property
    def A(self) -> sparse.csr_matrix:
        return self.whole(self.block)

    @cached_property
    def Z(self) -> sparse.csc_matrix:
        return self.model.constraints.frame()[:, self.model.constraints.free]

    def whole(self, block: sparse.csr_matrix) -> sparse.csr_matrix:
        """A matrix over all velocity DOFs, from itself or from one component's block."""
        return expanded(block, len(self.u0) // block.shape[0])

    def viscous_forces(self, u: np.ndarray) -> np.ndarray:
        """A u, summed over the team."""
        return self.model.spaces.team.sum((self.block @ u.reshape(self.block.shape[0], -1)).ravel())
