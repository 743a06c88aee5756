"""ρ ∫ (Π⁰ₖ₋₁∇u) Π⁰u · v, with v taken as the load takes it."""

import numpy as np
from scipy.sparse import csr_matrix

from ... import compiled
from ...local.dense import transposed
from ...local.polynomials import dimension
from .forcing import ForceTests, force_tests, summed_matrix, summed_vector
from .model import Model


class Convection:
    """The term and its derivative, as functions of the velocity's DOFs."""

    def __init__(self, model: Model) -> None:
        self._spaces, self._density = model.spaces, model.problem.density
        order = 3 * model.spaces.k - 1
        self._tests = list(force_tests(model, order))
        self._projectors = {tests: _value_and_slopes(tests) for tests in self._tests}
        self._compiled = []
        entries = sum(tests.dofs.size * tests.dofs.shape[1] for tests in self._tests)
        if not model.problem.pressure_robust and compiled.pays(entries):
            from ...compiled.convection import Cells

            ntests = dimension(model.load_degree, model.spaces.dim)
            self._compiled = [Cells.of(own.space, own.dofs, order, ntests) for own in self._tests]

    def vector(self, u: np.ndarray) -> np.ndarray:
        if self._compiled:
            total = np.zeros_like(u)
            for cells in self._compiled:
                cells.add_to(total, u)
        else:
            parts = ((tests, self._acceleration(tests, u)) for tests in self._tests)
            total = summed_vector(self._spaces, parts)
        return self._density * total

    def jacobian(self, u: np.ndarray) -> csr_matrix:
        parts = ((tests, self._derivative(tests, u)) for tests in self._tests)
        return self._density * summed_matrix(self._spaces, parts)

    def _at_points(self, tests: ForceTests, u: np.ndarray) -> np.ndarray:
        """uᵢ and then each ∂uᵢ/∂xⱼ, ``(1 + j, i, cell, point)``."""
        projector, ncells, dim = self._projectors[tests], len(tests.dofs), self._spaces.dim
        modes = u[tests.dofs].reshape(ncells, dim, -1) @ projector.reshape(*projector.shape[:2], -1)
        values = modes.reshape(ncells, dim * (1 + dim), -1) @ tests.polynomials
        return values.reshape(ncells, dim, 1 + dim, -1).transpose(2, 1, 0, 3)

    def _acceleration(self, tests: ForceTests, u: np.ndarray) -> np.ndarray:
        """(u·∇)u, ``(axis, cell, point)``."""
        values = self._at_points(tests, u)
        return np.einsum("jcq,jicq->icq", values[0], values[1:])

    def _derivative(self, tests: ForceTests, u: np.ndarray) -> np.ndarray:
        """∫ ((δ·∇)u + (u·∇)δ) · v, ``(cell, v, δ)``. It integrates polynomials, fewer than DOFs."""
        velocity, *slopes = self._at_points(tests, u)[..., None]
        polynomials, gradient = transposed(tests.polynomials), tests.space.gradient
        value = transposed(self._projectors[tests][:, :, 0])
        carried = np.concatenate(list(velocity * polynomials[..., : gradient.shape[2]]), axis=2)
        gradient = gradient.reshape(len(gradient), -1, tests.space.ndofs)
        columns = [
            tests.integrals(slope * polynomials) @ value + tests.along(j, carried) @ gradient
            for j, slope in enumerate(slopes)
        ]
        return np.concatenate(columns, axis=2)


def _value_and_slopes(tests: ForceTests) -> np.ndarray:
    """Π⁰ and each direction of Π⁰ₖ₋₁∇, all in P(k): ``(cell, dof, 1 + direction, polynomial)``."""
    value, gradient = tests.space.l2(), tests.space.gradient
    both = np.zeros((len(value), 1 + gradient.shape[1], *value.shape[1:]))
    both[:, 0], both[:, 1:, : gradient.shape[2]] = value, gradient
    return both.transpose(0, 3, 1, 2).copy()
