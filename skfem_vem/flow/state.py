"""A computed flow as polynomials on each cell."""

from functools import cached_property

import numpy as np

from ..assembly.spaces.batches import Batch
from ..assembly.spaces.piecewise import Piecewise
from ..local.dense import transposed
from ..local.polynomials import dimension
from .problem import Problem
from .recovery import smoothed


class State:
    """Each method gives orthonormal coefficients ``(cell, polynomial, ...)`` on one batch."""

    def __init__(self, problem: Problem, u: np.ndarray, p: np.ndarray) -> None:
        self.problem, self.u, self.p = problem, u, p
        self._piecewise: dict[str, Piecewise] = {}

    def local(self, batch: Batch) -> np.ndarray:
        """The velocity's DOFs, ``(cell, dof, component)``."""
        return transposed(self.u[self.problem.velocity_dofs(batch)])

    def velocity(self, batch: Batch) -> np.ndarray:
        """Π⁰ₖu."""
        return batch.space(self.problem.method).l2() @ self.local(batch)

    def gradient(self, batch: Batch) -> np.ndarray:
        """Π⁰ₖ₋₁∇u, with ``[..., i, j]`` = ∂uᵢ/∂xⱼ."""
        modes = batch.space(self.problem.method).gradient @ self.local(batch)[:, None]
        return modes.transpose(0, 2, 3, 1)

    def divergence(self, batch: Batch) -> np.ndarray:
        """Π⁰ₖ₋₁ div u."""
        return np.trace(self.gradient(batch), axis1=2, axis2=3)

    def vorticity(self, batch: Batch) -> np.ndarray:
        """∂u_y/∂x − ∂uₓ/∂y."""
        gradient = self.gradient(batch)
        return gradient[..., 1, 0] - gradient[..., 0, 1]

    def pressure(self, batch: Batch) -> np.ndarray:
        return self.p[self.problem.pressure_dofs(batch)]

    @cached_property
    def _smooth_modes(self) -> np.ndarray:
        problem, mesh = self.problem, self.problem.mesh
        batches, pressure = problem.velocity_basis._batches, self.p.reshape(mesh.nelements, -1)
        return smoothed(
            mesh, batches, pressure, problem.pressure_degree, problem.pressure_may_jump()
        )

    def smooth_pressure(self, batch: Batch) -> np.ndarray:
        return self._smooth_modes[batch.cells]

    def stress(self, batch: Batch) -> np.ndarray:
        """ν∇u − pI, or its symmetric kin, projected onto P(k)."""
        problem, strain = self.problem, self.gradient(batch)
        if problem.is_symmetric:
            strain = strain + transposed(strain)
        offsets, weights = batch.polygons.rule(2 * problem.k)
        viscosity = problem.viscosity.at(batch.cells, batch.polygons.points(offsets))
        values = batch.polynomials(problem.k).values(offsets)
        shares = (viscosity * weights / batch.polygons.areas[:, None])[:, None]
        times_viscosity = (values * shares) @ transposed(values[:, : strain.shape[1]])
        stress = np.einsum("cpq,cqij->cpij", times_viscosity, strain)
        stress[:, : dimension(problem.pressure_degree)] -= self.pressure(batch)[
            ..., None, None
        ] * np.eye(2)
        return stress

    def is_at_rest(self) -> bool:
        """Whether the velocity is no more than the round-off of balancing the pressure."""
        areas, pressure = (
            self.problem.mesh.areas,
            np.ptp(self.p[self.problem.pressure_basis.interior_dofs[0]]),
        )
        noise = 1e-14 * pressure * np.sqrt(areas.sum()) / self.problem.mean_viscosity.max()
        return bool(np.abs(self.u).max() <= noise)

    def piecewise(self, name: str) -> Piecewise:
        """The field of one of these methods, over the whole mesh."""
        if name not in self._piecewise:
            batches = self.problem.velocity_basis._batches
            modes = map(getattr(self, name), batches)
            self._piecewise[name] = Piecewise(batches, self.problem.k, modes)
        return self._piecewise[name]


def expand(modes: np.ndarray, polynomials: np.ndarray) -> np.ndarray:
    """Values ``(..., cell, point)``, given ``polynomials`` ``(cell, polynomial, point)``."""
    ncells, size = modes.shape[:2]
    values = transposed(modes.reshape(ncells, size, -1)) @ polynomials[:, :size]
    return values.swapaxes(0, 1).reshape(*modes.shape[2:], ncells, -1)
