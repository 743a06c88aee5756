"""Cells of one vertex count, few enough to stay in the processor's cache."""

from functools import cached_property, partial

import numpy as np

from ...local.method import Method
from ...local.polygons import Polygons
from ...local.polynomials import Polynomials, dimension
from ...local.space import LocalSpace
from ...mesh import MeshPoly
from .components import VALUE, Component
from .dofs import runs_backward

ENTRIES_PER_BATCH = 400_000  # of the local matrices


def partition(keys: np.ndarray, ndofs: np.ndarray) -> list[np.ndarray]:
    """Split positions into batches of equal key; ``ndofs`` is each position's matrix size."""
    order = np.argsort(keys, kind="stable")
    batches = []
    for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []:
        count = -(-len(group) * int(ndofs[group[0]]) ** 2 // ENTRIES_PER_BATCH)
        batches += np.array_split(group, min(count, len(group)))
    return batches


def scalar_size(nvertices: np.ndarray, degree: int) -> np.ndarray:
    """The size of a scalar local matrix, by which batches are measured."""
    return nvertices * max(degree, 1) + dimension(degree - 2)


def _local_triangles(mesh: MeshPoly, cells: np.ndarray) -> np.ndarray:
    first = mesh.cells.offsets[cells, None]
    rows = first - 2 * cells[:, None] + np.arange(mesh.cells.sizes[cells[0]] - 2)
    return mesh._corner_triangles[rows] - first[..., None]


class Batch:
    """``cells`` of a mesh, which are the entries ``rows`` of a basis. Keeps their projectors."""

    def __init__(self, mesh: MeshPoly, cells: np.ndarray, rows: np.ndarray) -> None:
        self.mesh, self.cells, self.rows = mesh, np.asarray(cells), rows
        self.nvertices = int(mesh.cells.sizes[cells[0]])
        #: Positions in ``mesh.cells.values``, ``(cell, vertex)``.
        self.corners = mesh.cells.positions(self.cells)
        self._polynomials: dict[int, Polynomials] = {}
        self._spaces: dict[Method, LocalSpace] = {}

    @property
    def backward(self) -> np.ndarray:
        """Where a cell's edge runs against its facet, ``(cell, edge)``."""
        return runs_backward(self.mesh, self.corners)

    @cached_property
    def polygons(self) -> Polygons:
        vertices = self.mesh.p.take(self.mesh.cells.values[self.corners], axis=1)
        return Polygons(vertices, partial(_local_triangles, self.mesh, self.cells))

    def pieces(self, size: int) -> list["Batch"]:
        """Batches of at most ``size`` cells, for work with far larger arrays than usual."""
        parts = np.array_split(np.arange(len(self.cells)), -(-len(self.cells) // size))
        return [Batch(self.mesh, self.cells[part], self.rows[part]) for part in parts]

    def polynomials(self, degree: int) -> Polynomials:
        if degree not in self._polynomials:
            self._polynomials[degree] = Polynomials(self.polygons, degree)
        return self._polynomials[degree]

    def space(self, method: Method) -> LocalSpace:
        if method not in self._spaces:
            self._spaces[method] = LocalSpace(method, self.polynomials(method.k), self.backward)
        return self._spaces[method]

    def projection(self, part: Component) -> np.ndarray:
        """Π⁰ of full degree, ``(cell, polynomial, dof)``: what point values and errors use."""
        if part.method is not None:
            return self.space(part.method).l2()
        size = dimension(part.degree)
        return np.broadcast_to(np.eye(size), (len(self.cells), size, size))

    def modes(self, part: Component, which: int) -> np.ndarray:
        """The polynomial part of a value or derivative in a form, ``(cell, polynomial, dof)``."""
        if part.method is not None:
            space = self.space(part.method)
            return space.value() if which == VALUE else space.gradient[:, which - 1]
        if which == VALUE:
            return self.projection(part)
        return self.polynomials(part.degree).gradients()[:, :, which - 1].swapaxes(1, 2)


def cell_batches(mesh: MeshPoly, cells: np.ndarray, degree: int) -> list[Batch]:
    """Batches that cover ``cells``, sized for polynomials of that degree."""
    sizes = mesh.cells.sizes[cells]
    return [Batch(mesh, cells[rows], rows) for rows in partition(sizes, scalar_size(sizes, degree))]
