"""The scalar virtual element space on a batch of cells."""

import copy

import numpy as np

from . import projectors, stabilization
from .boundary import Boundary
from .dense import gram, transposed
from .method import Method
from .polynomials import Polynomials, dimension, monomials


class LocalSpace:
    """The operators of one method, in that method's own DOFs.

    DOFs are listed as vertex values, k − 1 per edge, in 3-D each face's moments, then the cell's.

    Attributes
    ----------
    gradient
        Π⁰ₖ₋₁∇, ``(cell, direction, polynomial, dof)``.
    elliptic
        Π∇, ``(cell, polynomial, dof)``.
    polynomial_dofs
        The DOFs of the orthonormal polynomials, ``(cell, dof, polynomial)``.
    """

    def __init__(self, method: Method, basis: Polynomials, boundary: Boundary) -> None:
        self.method, self.basis, self.geometry = method, basis, basis.geometry
        self.polynomial_dofs = projectors.polynomial_dofs(basis, boundary)
        self.gradient = projectors.gradient_projector(basis, boundary)
        self.elliptic = projectors.elliptic_projector(basis, boundary, self.gradient)

        self.ndofs, self.nmoments = (
            self.elliptic.shape[2],
            dimension(method.k - 2, self.geometry.dim),
        )
        self.nlifts = self.ndofs - basis.size
        self._node_values = boundary.node_values
        self._tests = self._scaled_monomials() if method.polynomials == "monomial" else None
        # From the method's DOFs to those that the projectors use.
        self._to_orthonormal: np.ndarray = np.eye(self.ndofs)
        if self._tests is not None and (n := self.nmoments):
            to_own = np.tile(np.eye(self.ndofs), (self.geometry.ncells, 1, 1))
            to_own[:, -n:, -n:] = self._tests[:, :n, :n]
            self._to_orthonormal = np.linalg.inv(to_own)
            self.polynomial_dofs = to_own @ self.polynomial_dofs
            self.gradient = self.gradient @ self._to_orthonormal[:, None]
            self.elliptic = self.elliptic @ self._to_orthonormal

    def spread(self, basis: Polynomials, rows: np.ndarray) -> "LocalSpace":
        """The space on the cells of ``basis``, which are translates of these cells ``rows``."""
        space = copy.copy(self)
        space.basis, space.geometry = basis, basis.geometry
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.ndim > 2:
                setattr(space, name, value[rows])
        return space

    def _scaled_monomials(self) -> np.ndarray:
        """The mean of ((x − centroid) / diameter)^α times mⱼ, ``(cell, α, j)``."""
        cells, k = self.geometry, self.method.k
        offsets, weights = cells.rule(2 * k)
        scaled = monomials(offsets / cells.diameters[:, None], k) * weights
        products = scaled.transpose(1, 0, 2) @ transposed(self.basis.values(offsets))
        return products / cells.measures[:, None, None]

    def node_values(self) -> np.ndarray:
        """From DOFs to the values at a polygon's boundary nodes, ``(cell, node, dof)``."""
        values = np.eye(self.ndofs - self.nmoments, self.ndofs)
        if self._node_values is not None:
            return self._node_values @ values
        return np.broadcast_to(values, (self.geometry.ncells, *values.shape))

    def l2(self) -> np.ndarray:
        """Π⁰ₖ, ``(cell, polynomial, dof)``."""
        moments = self._to_orthonormal[..., self.ndofs - self.nmoments :, :]
        return projectors.l2_projector(self.elliptic, moments, self._tests)

    def value(self) -> np.ndarray:
        """The highest L² projection that the space allows, ``(cell, polynomial, dof)``.

        That is Π⁰ₖ if enhanced, else Π⁰ₖ₋₂, or at k = 1 the mean of the vertex values.
        """
        if self.method.space == "enhanced":
            return self.l2()
        if self.method.k == 1:
            return np.full((self.geometry.ncells, 1, self.ndofs), 1 / self.ndofs)
        return self.l2()[:, : self.nmoments]

    def consistency(self) -> np.ndarray:
        """∫ Π⁰ₖ₋₁∇φᵢ · Π⁰ₖ₋₁∇φⱼ, ``(cell, i, j)``."""
        rows = self.gradient.reshape(self.geometry.ncells, -1, self.ndofs)
        return gram(rows) * self.geometry.measures[:, None, None]

    def gradient_residual(self) -> np.ndarray:
        """r, ``(cell, row, dof)``, such that rᵀr stabilises the stiffness matrix."""
        choice = self.method.stabilization
        if choice is None or not self.nlifts:
            return np.zeros((self.geometry.ncells, 0, self.ndofs))
        projector = self.elliptic if self.method.projector == "elliptic" else self.l2()
        residuals = stabilization.residual(self.polynomial_dofs, projector)
        if callable(choice):
            vertices = self.geometry.points(self.geometry.vertices)
            return stabilization.weighted(residuals, choice(self.consistency(), vertices))
        weights = stabilization.plain_weights(self.geometry)
        if choice == "diagonal":
            weights = np.maximum(np.diagonal(self.consistency(), axis1=1, axis2=2), weights)
        return residuals if np.all(weights == 1) else stabilization.weighted(residuals, weights)

    def value_residual(self) -> np.ndarray:
        """√(|E|/N) times the DOFs of v − Π⁰v, ``(cell, row, dof)``, for the mass matrix."""
        if self.method.stabilization is None or self.method.space == "regular" or not self.nlifts:
            return np.zeros((self.geometry.ncells, 0, self.ndofs))
        scale = np.sqrt(self.geometry.measures / self.ndofs)[:, None, None]
        return scale * stabilization.residual(self.polynomial_dofs, self.l2())
