"""A computed flow as polynomials on each cell."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...assembly.spaces.batches import Batch
from ...assembly.spaces.piecewise import Piecewise
from ...local.dense import transposed
from ..conditions.boundary import NONE
from ..equations.model import Model
from .recovery import smoothed


class Fields:
    """Each method gives orthonormal coefficients ``(cell, polynomial, ...)`` on one batch.

    Of the model it keeps only what holds none of the user's functions.
    """

    def __init__(self, model: Model, u: np.ndarray, p: np.ndarray) -> None:
        self.spaces, self.boundary, self.constraints = (
            model.spaces,
            model.boundary,
            model.constraints,
        )
        self.u, self.p = u, p
        self._viscosity = model.viscosity.means
        self._spread = model.viscosity.greatest - model.viscosity.least
        self._piecewise: dict[str, Piecewise] = {}

    def local(self, batch: Batch) -> np.ndarray:
        """The velocity's DOFs, ``(cell, dof, component)``."""
        return transposed(self.u[self.spaces.velocity_dofs(batch)])

    def velocity(self, batch: Batch) -> np.ndarray:
        """Π⁰ₖu."""
        return batch.space(self.spaces.method).l2() @ self.local(batch)

    def gradient(self, batch: Batch) -> np.ndarray:
        """Π⁰ₖ₋₁∇u, with ``[..., i, j]`` = ∂uᵢ/∂xⱼ."""
        modes = batch.space(self.spaces.method).gradient @ self.local(batch)[:, None]
        return modes.transpose(0, 2, 3, 1)

    def divergence(self, batch: Batch) -> np.ndarray:
        """Π⁰ₖ₋₁ div u."""
        return np.trace(self.gradient(batch), axis1=2, axis2=3)

    def vorticity(self, batch: Batch) -> np.ndarray:
        """The curl of u, which in 2-D is the scalar ∂u_y/∂x − ∂uₓ/∂y."""
        gradient = self.gradient(batch)
        i, j = (1, 0) if self.spaces.dim == 2 else ([2, 0, 1], [1, 2, 0])
        return gradient[..., i, j] - gradient[..., j, i]

    def pressure(self, batch: Batch) -> np.ndarray:
        return self.spaces.by_cell(self.p)[batch.cells]

    def smooth_pressure(self, batch: Batch) -> np.ndarray:
        return self._smooth_modes[batch.cells]

    @cached_property
    def _smooth_modes(self) -> np.ndarray:
        """It may jump at walls, and where the viscosity changes by far more than within cells."""
        sides = self.boundary.sides
        viscosity = self._viscosity[sides.cells]
        allowed = 3 * self._spread[sides.cells].sum(axis=0) + 0.01 * viscosity.min(axis=0)
        is_cut = (self.boundary.kinds != NONE) | (np.ptp(viscosity, axis=0) > allowed)
        return smoothed(self.spaces, sides, self.spaces.by_cell(self.p), is_cut)

    def is_at_rest(self) -> bool:
        """Whether the velocity is no more than the round-off of balancing the pressure."""
        pressure = np.ptp(self.spaces.by_cell(self.p)[:, 0])
        length = self.spaces.measures.sum() ** (1 / self.spaces.dim)
        return bool(np.abs(self.u).max() <= 1e-14 * pressure * length / self._viscosity.max())

    def piecewise(self, field: Callable[[Batch], np.ndarray]) -> Piecewise:
        """One of these methods, over the whole mesh."""
        if field.__name__ not in self._piecewise:
            batches = self.spaces.all_batches
            self._piecewise[field.__name__] = Piecewise(batches, self.spaces.k, map(field, batches))
        return self._piecewise[field.__name__]


def stress(model: Model, fields: Fields, batch: Batch) -> np.ndarray:
    """ν∇u − pI, or its symmetric kin, projected onto P(k)."""
    spaces, strain = model.spaces, fields.gradient(batch)
    if model.is_symmetric:
        strain = strain + transposed(strain)
    if model.viscosity.varies_in_cells:
        offsets, weights = batch.geometry.rule(2 * spaces.k)
        viscosity = model.viscosity.at(batch.cells, batch.geometry.points(offsets))
        values = batch.polynomials(spaces.k).values(offsets)
        shares = (viscosity * weights / batch.geometry.measures[:, None])[:, None]
        times_viscosity = (values * shares) @ transposed(values[:, : strain.shape[1]])
        modes = np.einsum("cpq,cqij->cpij", times_viscosity, strain)
    else:
        modes = model.viscosity.means[batch.cells, None, None, None] * strain
    pressure = fields.pressure(batch)[..., None, None]
    modes[:, : pressure.shape[1]] -= pressure * np.eye(spaces.dim)
    return modes


def expand(modes: np.ndarray, polynomials: np.ndarray) -> np.ndarray:
    """Values ``(..., cell, point)``, given ``polynomials`` ``(cell, polynomial, point)``."""
    ncells, size = modes.shape[:2]
    values = transposed(modes.reshape(ncells, size, -1)) @ polynomials[:, :size]
    return values.swapaxes(0, 1).reshape(*modes.shape[2:], ncells, -1)
