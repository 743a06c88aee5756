"""The scalar virtual element space on a batch of polygons."""

import numpy as np

from . import projectors, stabilization
from .dense import gram, transposed
from .edges import dofs_of_nodes, edge_nodes
from .method import Method
from .polynomials import Polynomials, dimension, monomials


class LocalSpace:
    """The operators of one method, in that method's own DOFs.

    DOFs are listed as vertex values, k − 1 per edge, then the cell's moments. Edge moments follow
    the mesh's direction of the edge: ``backward[cell, edge]`` says where the cell runs against it.

    Attributes
    ----------
    gradient
        Π⁰ₖ₋₁∇, ``(cell, direction, polynomial, dof)``.
    elliptic
        Π∇, ``(cell, polynomial, dof)``.
    polynomial_dofs
        The DOFs of the orthonormal polynomials, ``(cell, dof, polynomial)``.
    """

    def __init__(self, method: Method, basis: Polynomials, backward: np.ndarray) -> None:
        self.method, self.basis, self.polygons = method, basis, basis.polygons
        self.ndofs = method.count_dofs(self.polygons.nvertices)
        self.nnodes = self.polygons.nvertices * method.k
        self.nlifts = self.ndofs - basis.size

        at_nodes = projectors.node_values(basis)
        self.polynomial_dofs = projectors.polynomial_dofs(basis, at_nodes)
        self.gradient = projectors.gradient_projector(basis, at_nodes)
        self.elliptic = projectors.elliptic_projector(basis, at_nodes, self.gradient)

        self._tests = self._scaled_monomials() if method.polynomials == "monomial" else None
        self._to_nodal: np.ndarray = np.eye(self.ndofs)
        if method.k > 1 and (method.edge_dofs == "moments" or self._tests is not None):
            from_nodal = self._dofs_of_nodal(backward)
            self._to_nodal = np.linalg.inv(from_nodal)
            self.polynomial_dofs = from_nodal @ self.polynomial_dofs
            self.gradient = self.gradient @ self._to_nodal[:, None]
            self.elliptic = self.elliptic @ self._to_nodal

    def _scaled_monomials(self) -> np.ndarray:
        """The mean of ((x − centroid) / diameter)^α times mⱼ, ``(cell, α, j)``."""
        polygons, k = self.polygons, self.method.k
        offsets, weights = polygons.rule(2 * k)
        scaled = monomials(offsets / polygons.diameters[:, None], k) * weights
        products = scaled.transpose(1, 0, 2) @ transposed(self.basis.values(offsets))
        return products / polygons.areas[:, None, None]

    def _dofs_of_nodal(self, backward: np.ndarray) -> np.ndarray:
        """From the DOFs that the projectors use to the method's own, ``(cell, dof, dof)``."""
        k, nnodes = self.method.k, self.nnodes
        matrix = np.tile(np.eye(self.ndofs), (self.polygons.ncells, 1, 1))
        if self.method.edge_dofs == "moments":
            nodes = edge_nodes(self.polygons.nvertices, k)
            signs = np.where(backward, -1.0, 1.0)[..., None, None] ** np.arange(k - 1)[:, None]
            rows = signs * dofs_of_nodes(self.method)[1:-1]
            matrix[:, nodes[:, 1:-1, None], nodes[:, None, :]] = rows
        if self._tests is not None:
            matrix[:, nnodes:, nnodes:] = self._tests[:, : dimension(k - 2), : dimension(k - 2)]
        return matrix

    def node_values(self) -> np.ndarray:
        """From DOFs to the values at the boundary nodes, ``(cell, node, dof)``."""
        shape = self.polygons.ncells, self.nnodes, self.ndofs
        return np.broadcast_to(self._to_nodal[..., : self.nnodes, :], shape)

    def l2(self) -> np.ndarray:
        """Π⁰ₖ, ``(cell, polynomial, dof)``."""
        moments = self._to_nodal[..., self.nnodes :, :]
        return projectors.l2_projector(self.elliptic, moments, self._tests)

    def value(self) -> np.ndarray:
        """The highest L² projection that the space allows, ``(cell, polynomial, dof)``.

        That is Π⁰ₖ if enhanced, else Π⁰ₖ₋₂, or at k = 1 the mean of the vertex values.
        """
        if self.method.space == "enhanced":
            return self.l2()
        if self.method.k == 1:
            return np.full((self.polygons.ncells, 1, self.ndofs), 1 / self.ndofs)
        return self.l2()[:, : dimension(self.method.k - 2)]

    def consistency(self) -> np.ndarray:
        """∫ Π⁰ₖ₋₁∇φᵢ · Π⁰ₖ₋₁∇φⱼ, ``(cell, i, j)``."""
        rows = self.gradient.reshape(self.polygons.ncells, -1, self.ndofs)
        return gram(rows) * self.polygons.areas[:, None, None]

    def gradient_residual(self) -> np.ndarray:
        """r, ``(cell, row, dof)``, such that rᵀr stabilises the stiffness matrix."""
        choice = self.method.stabilization
        if choice is None or not self.nlifts:
            return np.zeros((self.polygons.ncells, 0, self.ndofs))
        projector = self.elliptic if self.method.projector == "elliptic" else self.l2()
        residuals = stabilization.residual(self.polynomial_dofs, projector)
        if callable(choice):
            vertices = self.polygons.points(self.polygons.vertices)
            return stabilization.weighted(residuals, choice(self.consistency(), vertices))
        if choice == "diagonal":
            diagonal = np.diagonal(self.consistency(), axis1=1, axis2=2)
            return stabilization.weighted(residuals, np.maximum(diagonal, 1))
        return residuals

    def value_residual(self) -> np.ndarray:
        """√(|E|/N) times the DOFs of v − Π⁰v, ``(cell, row, dof)``, for the mass matrix."""
        if self.method.stabilization is None or self.method.space == "regular" or not self.nlifts:
            return np.zeros((self.polygons.ncells, 0, self.ndofs))
        scale = np.sqrt(self.polygons.areas / self.ndofs)[:, None, None]
        return scale * stabilization.residual(self.polynomial_dofs, self.l2())
