"""The vertices, edges and faces of cells, read alike from a mesh of either dimension.

An entity's *kind* is its dimension. So kind 2, a polygon, is a cell in 2-D and a facet in 3-D.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from ...local.geometry import ALL, Rows
from ...local.method import Method
from ...mesh import MeshPoly, MeshPoly3D
from ...mesh.ragged import Ragged

PolyMesh: TypeAlias = MeshPoly | MeshPoly3D


def edges_of(mesh: PolyMesh) -> np.ndarray:
    """The ends of the mesh's edges, ``(2, edge)``."""
    return mesh.edges if isinstance(mesh, MeshPoly3D) else mesh.facets


def polygons_of(mesh: PolyMesh) -> tuple[Ragged, np.ndarray]:
    """The vertices around each of the mesh's polygons, and the edge that starts at each corner."""
    if isinstance(mesh, MeshPoly3D):
        return mesh._shared_loops
    return mesh.cells, mesh._corner_facets


def count_sides(nvertices: np.ndarray | int) -> np.ndarray:
    """How many entities of each kind polygons have, ``(kind, ...)``."""
    return np.array([nvertices, nvertices, np.ones_like(nvertices)])


def count_entities(mesh: PolyMesh, cells: Rows = ALL) -> np.ndarray:
    """How many of each kind a cell has, ``(kind, cell)``."""
    nvertices = mesh.cells.sizes[cells]
    if isinstance(mesh, MeshPoly):
        return count_sides(nvertices)
    nfaces = mesh._cell_facets.sizes[cells]
    # Euler's formula holds, since a cell is star-shaped.
    return np.array([nvertices, nvertices + nfaces - 2, nfaces, np.ones_like(nvertices)])


def keys_of(counts: np.ndarray) -> np.ndarray:
    """One number for each column of ``counts``, the same where the columns are."""
    return np.ravel_multi_index(tuple(counts), tuple(counts.max(axis=1, initial=0) + 1))


class Rings(NamedTuple):
    """What lies around polygons of one size, each ``(polygon, corner)``."""

    vertices: np.ndarray
    edges: np.ndarray
    #: Where the polygon runs against its edge.
    backward: np.ndarray

    @classmethod
    def of(cls, mesh: PolyMesh, polygons: np.ndarray) -> "Rings":
        loops, corner_edges = polygons_of(mesh)
        corners = loops.positions(polygons)
        vertices, edges = loops.values[corners], corner_edges[corners]
        return cls(vertices, edges, vertices != edges_of(mesh)[0][edges])

    def in_order(self, method: Method, edge_dofs: np.ndarray) -> np.ndarray:
        """From ``(polygon, edge, dof)`` along each edge to ``(polygon, dof)`` around the ring."""
        if method.k > 2 and method.edge_dofs == "lobatto":
            edge_dofs = np.where(self.backward[..., None], edge_dofs[..., ::-1], edge_dofs)
        return edge_dofs.reshape(len(edge_dofs), -1)


def local_triangles(mesh: PolyMesh, polygons: np.ndarray) -> np.ndarray:
    """The corners of the triangles that tile polygons of one size, ``(polygon, triangle, 3)``."""
    loops = polygons_of(mesh)[0]
    if isinstance(mesh, MeshPoly3D):
        polygons = mesh._facet_originals[polygons]
    first = loops.offsets[polygons, None]
    rows = first - 2 * polygons[:, None] + np.arange(loops.sizes[polygons[0]] - 2)
    if isinstance(mesh, MeshPoly):
        return mesh._corner_triangles[rows] - first[..., None]
    # By rising vertex number, a face of a MeshTet gets scikit-fem's points.
    corners = mesh._facet_triangles[rows]
    return np.take_along_axis(corners, loops.values[corners].argsort(), -1) - first[..., None]


def shells(mesh: MeshPoly3D, cells: np.ndarray) -> list[np.ndarray]:
    """The vertices, edges and faces of polyhedra of equal counts, each ``(cell, entity)``."""
    faces = mesh._cell_facets.values[mesh._cell_facets.positions(cells)]
    twice = mesh._facet_edges[mesh.facets.entries(faces.ravel())].reshape(len(cells), -1)
    return [mesh.cells.values[mesh.cells.positions(cells)], np.sort(twice)[:, ::2], faces]
