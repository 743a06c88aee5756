"""Cells with equal counts of vertices and facets, few enough to stay in the processor's cache."""

import threading
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ...local import boundary
from ...local.geometry import Geometry
from ...local.method import Method, dofs_per_entity
from ...local.polygons import Polygons
from ...local.polyhedra import Faces, Polyhedra
from ...local.polynomials import Polynomials, dimension
from ...local.space import LocalSpace
from ...mesh import MeshPoly3D
from ...threads import mapped
from .components import VALUE, Component
from .faces import FaceTable, columns_of, face_labels, shell_labels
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

    def part(self, rows: np.ndarray) -> "Batch":
        """A new batch of some of these cells."""
        return Batch(self.mesh, self.cells[rows], self.rows[rows])

    def excerpt(self, rows: np.ndarray) -> "Batch":
        """A :meth:`part` that copies its operators from this batch, rather than compute them."""
        part = self.part(rows)
        part.originals = self, rows
        return part

    def pieces(self, size: int) -> list["Batch"]:
        """Batches of at most ``size`` cells, for work with far larger arrays than usual."""
        parts = np.array_split(np.arange(len(self.cells)), -(-len(self.cells) // size))
        return list(map(self.part, parts))

    def _traits(self) -> list[np.ndarray]:
        """All that a cell's operators depend on, each ``(cell, entry)``."""
        rings = Rings.of(self.mesh, self.cells)
        return [*_rays(self.mesh, rings.vertices), rings.backward]

    @cached_property
    def originals(self) -> tuple["Batch", np.ndarray] | None:
        """If most cells are translates of others: one of each shape, and each cell's row there.

        Shapes must agree to the last bit, since far from the origin that bit is a real difference.
        """
        measures, most = self.geometry.measures, len(self.cells) // 2
        rough = np.sort((measures / measures.max()).astype(np.float32))
        if np.count_nonzero(np.diff(rough)) >= most:
            return None
        traits = np.ascontiguousarray(np.hstack(self._traits()))
        keys = traits.view((np.void, traits[0].nbytes))[:, 0]
        _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
        return (self.part(firsts), rows) if len(firsts) <= most else None

    def polynomials(self, degree: int) -> Polynomials:
        if degree not in self._polynomials:
            if self.originals:
                batch, rows = self.originals
                self._polynomials[degree] = batch.polynomials(degree).spread(self.geometry, rows)
            else:
                self._polynomials[degree] = Polynomials(self.geometry, degree)
        return self._polynomials[degree]

    def space(self, method: Method) -> LocalSpace:
        if method not in self._spaces:
            basis = self.polynomials(method.k)
            if self.originals:
                batch, rows = self.originals
                self._spaces[method] = batch.space(method).spread(basis, rows)
            else:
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


class SharedFaces:
    """The faces of some polyhedra. The batches of those share it, so each is computed once."""

    _lock = threading.Lock()

    def __init__(self, mesh: MeshPoly3D, cells: np.ndarray) -> None:
        self._mesh, self._cells = mesh, cells
        self._tables: dict[Method, FaceTable] = {}

    def table(self, method: Method) -> FaceTable:
        with self._lock:
            if method not in self._tables:
                self._tables[method] = FaceTable(self._mesh, method, self._spaces(method))
        return self._tables[method]

    def _spaces(self, method: Method) -> Iterator[tuple[np.ndarray, LocalSpace]]:
        """One batch's at a time, each in a batch that does not outlive it."""
        mesh = self._mesh
        faces = np.flatnonzero(np.bincount(mesh._cell_facets.take(self._cells).values))

        def space(batch: Batch) -> tuple[np.ndarray, LocalSpace]:
            return batch.cells, Batch(mesh, batch.cells, batch.rows).space(method)

        return mapped(space, polygon_batches(mesh, faces, method.k), len(faces))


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

    @cached_property
    def _faces(self) -> SharedFaces:
        return SharedFaces(self.mesh, self.cells)

    def part(self, rows: np.ndarray) -> "SolidBatch":
        part = SolidBatch(self.mesh, self.cells[rows], self.rows[rows])
        part._faces = self._faces
        return part

    def _traits(self) -> list[np.ndarray]:
        mesh, (vertices, _, faces) = self.mesh, self._shells
        corners = mesh.facets.entries(faces.ravel()).reshape(len(faces), -1)
        polygons, corner_edges = polygons_of(mesh)
        starts, edges = polygons.values[corners], corner_edges[corners]
        loops = mesh.facets.sizes[faces], (starts[..., None] == vertices[:, None]).argmax(axis=2)
        order, backward = edges.argsort(kind="stable"), starts != mesh.edges[0][edges]
        return [*_rays(mesh, vertices), *loops, order, backward]

    def face_dofs(self, method: Method, rows: np.ndarray, faces: np.ndarray) -> np.ndarray:
        """Where the DOFs of faces of one size lie among those of the cells ``rows``."""
        own = shell_labels(method, self._shells)
        return columns_of(face_labels(self.mesh, method, faces), own, rows[:, None])

    def _boundary(self, method: Method, basis: Polynomials) -> boundary.Boundary:
        return self._faces.table(method).boundary(basis, self.cells, self._shells)


def _rays(mesh: PolyMesh, vertices: np.ndarray) -> np.ndarray:
    """From each row's first vertex to its others, ``(axis, row, vertex)``."""
    return mesh.p.take(vertices[:, 1:], axis=1) - mesh.p.take(vertices[:, :1], axis=1)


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
    return list(map(batch_of(mesh, cells, np.arange(len(cells))).part, groups))


def polygon_batches(mesh: PolyMesh, polygons: np.ndarray, degree: int) -> list[Batch]:
    """Batches that cover some of the mesh's polygons, such as faces in 3-D."""
    sizes = polygons_of(mesh)[0].sizes[polygons]
    groups = partition(sizes, scalar_size(count_sides(sizes), degree))
    return [Batch(mesh, polygons[rows], rows) for rows in groups]
