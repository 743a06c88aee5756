"""Cells with equal counts of vertices and facets, few enough to stay in the processor's cache."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import cast

import numpy as np

from ...local import boundary, surface
from ...local.geometry import Geometry
from ...local.method import Method, count_dofs, dofs_per_entity
from ...local.polygons import Polygons
from ...local.polyhedra import Faces, Polyhedra
from ...local.polynomials import Polynomials, dimension
from ...local.space import LocalSpace
from ...mesh import MeshPoly3D
from .components import VALUE, Component
from .incidence import (
    PolyMesh,
    Rings,
    count_entities,
    count_sides,
    keys_of,
    local_triangles,
    polygons_of,
    shells,
)

ENTRIES_PER_BATCH = 400_000  # of the local matrices
POINTS_PER_DOF = 8  # with more, the tables at the points set a batch's size


def partition(keys: np.ndarray, ndofs: np.ndarray) -> list[np.ndarray]:
    """Split positions into batches of equal key; ``ndofs`` is each position's matrix size."""
    order = np.argsort(keys, kind="stable")
    batches = []
    for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []:
        count = -(-len(group) * int(ndofs[group[0]]) ** 2 // ENTRIES_PER_BATCH)
        batches += np.array_split(group, min(count, len(group)))
    return batches


def scalar_size(entities: np.ndarray, degree: int) -> np.ndarray:
    """The size of a scalar local matrix, by which batches are measured; from ``(kind, row)``."""
    return np.array(dofs_per_entity(max(degree, 1), len(entities) - 1)) @ entities


class Batch:
    """Polygons of a mesh, ``cells``, which are the entries ``rows`` of a basis.

    It keeps their projectors. The polygons of a 3-D mesh are its faces.
    """

    def __init__(self, mesh: PolyMesh, cells: np.ndarray, rows: np.ndarray) -> None:
        self.mesh, self.cells, self.rows = mesh, np.asarray(cells), rows
        self._polynomials: dict[int, Polynomials] = {}
        self._spaces: dict[Method, LocalSpace] = {}

    @cached_property
    def corners(self) -> np.ndarray:
        """Positions in the mesh's list of polygons' vertices, ``(cell, vertex)``."""
        return polygons_of(self.mesh)[0].positions(self.cells)

    @property
    def entities(self) -> list[int]:
        """How many of each kind one cell has."""
        return count_sides(self.corners.shape[1]).tolist()

    @property
    def nvertices(self) -> int:
        return self.entities[0]

    @cached_property
    def polygons(self) -> Polygons:
        vertices = self.mesh.p.take(polygons_of(self.mesh)[0].values[self.corners], axis=1)
        kind = Polygons if len(vertices) == 2 else Faces
        return kind(vertices, partial(local_triangles, self.mesh, self.cells))

    @property
    def geometry(self) -> Geometry:
        """The cells' measures, points and rules, in either dimension."""
        return self.polygons

    def _boundary(self, method: Method, basis: Polynomials) -> boundary.Boundary:
        backward = Rings.of(self.mesh, self.cells).backward
        return boundary.of_polygons(method, self.polygons, basis, backward)

    def pieces(self, size: int) -> list["Batch"]:
        """Batches of at most ``size`` cells, for work with far larger arrays than usual."""
        parts = np.array_split(np.arange(len(self.cells)), -(-len(self.cells) // size))
        return [type(self)(self.mesh, self.cells[part], self.rows[part]) for part in parts]

    def polynomials(self, degree: int) -> Polynomials:
        if degree not in self._polynomials:
            self._polynomials[degree] = Polynomials(self.geometry, degree)
        return self._polynomials[degree]

    def space(self, method: Method) -> LocalSpace:
        if method not in self._spaces:
            basis = self.polynomials(method.k)
            self._spaces[method] = LocalSpace(method, basis, self._boundary(method, basis))
        return self._spaces[method]

    def projection(self, part: Component) -> np.ndarray:
        """Π⁰ of full degree, ``(cell, polynomial, dof)``: what point values and errors use."""
        if part.method is not None:
            return self.space(part.method).l2()
        size = dimension(part.degree, part.dim)
        return np.broadcast_to(np.eye(size), (len(self.cells), size, size))

    def modes(self, part: Component, which: int) -> np.ndarray:
        """The polynomial part of a value or derivative in a form, ``(cell, polynomial, dof)``."""
        if part.method is not None:
            space = self.space(part.method)
            return space.value() if which == VALUE else space.gradient[:, which - 1]
        if which == VALUE:
            return self.projection(part)
        return self.polynomials(part.degree).gradients()[:, :, which - 1].swapaxes(1, 2)


class SolidBatch(Batch):
    """Polyhedra. Their faces may differ in size and be joined in any way."""

    mesh: MeshPoly3D

    @property
    def entities(self) -> list[int]:
        return count_entities(self.mesh, self.cells[:1])[:, 0].tolist()

    @property
    def polygons(self) -> Polygons:
        raise TypeError("These cells are polyhedra. Use batch.geometry.")

    @cached_property
    def _shells(self) -> list[np.ndarray]:
        return shells(self.mesh, self.cells)

    @cached_property
    def geometry(self) -> Geometry:
        vertices = self.mesh.p.take(self._shells[0], axis=1)
        anchor = vertices[:, :, :1]
        if self.nvertices == 4:
            return Polyhedra(vertices, (vertices - anchor)[:, :, None])
        rays = np.moveaxis(self.mesh._tetrahedra(self.cells)[0], 1, 2)
        rays = np.insert(rays, 0, 0, axis=2).reshape(3, len(self.cells), -1, 4)
        apexes = self.mesh._apexes[:, self.cells, None] - anchor
        return Polyhedra(vertices, rays + apexes[..., None])

    def face_dofs(self, method: Method, rows: np.ndarray, faces: np.ndarray) -> np.ndarray:
        """Where the DOFs of faces of one size lie among those of the cells ``rows``."""
        rings, counts = Rings.of(self.mesh, faces), dofs_per_entity(method.k, 3)
        starts = np.cumsum([0, *np.multiply(counts, self.entities)])

        def on(kind: int, entities: np.ndarray) -> np.ndarray:
            places = (self._shells[kind][rows, None] == entities[..., None]).argmax(axis=2)
            return starts[kind] + places[..., None] * counts[kind] + np.arange(counts[kind])

        edges = rings.in_order(method, on(1, rings.edges))
        return np.hstack([on(0, rings.vertices)[..., 0], edges, on(2, faces[:, None])[:, 0]])

    def _sides(self, method: Method) -> Iterator[surface.Sides]:
        faces = self._shells[2]
        for batch in polygon_batches(self.mesh, faces.ravel(), method.k):
            rows = batch.rows // faces.shape[1]
            signs = np.where(self.mesh.f2t[0, batch.cells] == self.cells[rows], 1, -1)
            dofs = self.face_dofs(method, rows, batch.cells)
            yield surface.Sides(cast(Faces, batch.polygons), batch.space(method), rows, signs, dofs)

    def _boundary(self, method: Method, basis: Polynomials) -> boundary.Boundary:
        ndofs = count_dofs(method.k, self.entities) - dimension(method.k - 2, 3)
        return surface.of_polyhedra(basis, self._sides(method), ndofs)


def batch_of(mesh: PolyMesh, cells: np.ndarray, rows: np.ndarray) -> Batch:
    """One batch of cells with equal counts."""
    return (SolidBatch if mesh.dim() == 3 else Batch)(mesh, cells, rows)


def cell_batches(
    mesh: PolyMesh,
    cells: np.ndarray,
    degree: int,
    keys: np.ndarray | None = None,
    npoints: np.ndarray | int = 0,
) -> list[Batch]:
    """Batches that cover ``cells``, sized for that degree and for ``npoints`` in each row.

    Rows of different ``keys`` are kept apart; by default, cells of different counts are.
    """
    entities = count_entities(mesh, cells)
    ndofs = scalar_size(entities, degree)
    sizes = np.sqrt(ndofs * np.maximum(ndofs, npoints / POINTS_PER_DOF))
    groups = partition(keys_of(entities) if keys is None else keys, sizes)
    return [batch_of(mesh, cells[rows], rows) for rows in groups]


def polygon_batches(mesh: PolyMesh, polygons: np.ndarray, degree: int) -> list[Batch]:
    """Batches that cover some of the mesh's polygons, such as faces in 3-D."""
    sizes = polygons_of(mesh)[0].sizes[polygons]
    groups = partition(sizes, scalar_size(count_sides(sizes), degree))
    return [Batch(mesh, polygons[rows], rows) for rows in groups]
