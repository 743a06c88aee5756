"""What a polygonal mesh holds, and what follows from that."""

from functools import cached_property

import numpy as np

from ..io import MeshData
from . import geometry
from .copies import MeshCopies
from .core import INSTEAD
from .frozen import frozen, orientation_of
from .location import CellFinder
from .ragged import Ragged
from .topology import Topology, directed_facets

_INSTEAD = INSTEAD | {
    "trace": "Use mesh.facets[:, mesh.normalize_facets(...)], or a skfem_vem.FacetBasis.",
    **dict.fromkeys(
        ["edges", "nedges", "t2e", "f2e", "p2e", "e2t", "boundary_edges"],
        "In two dimensions the edges are the facets: use mesh.facets and mesh.f2t.",
    ),
}


class MeshBase(MeshCopies):
    """The arrays of a `MeshPoly`, all read-only."""

    #: The two vertices of each facet, ``(2, facet)``: the lower first, but a facet that is joined
    #: to another runs as that one does.
    facets: np.ndarray
    _corner_facets: np.ndarray
    _instead = _INSTEAD

    @cached_property
    def areas(self) -> np.ndarray:
        """The area of each cell, ``(cell,)``."""
        return frozen(geometry.signed_areas(self.p, self.cells))

    @cached_property
    def centroids(self) -> np.ndarray:
        """The centre of area of each cell, ``(2, cell)``; a concave cell's may lie outside it."""
        return frozen(geometry.centroids(self.p, self.cells))

    def params(self) -> np.ndarray:
        """The length of each cell's longest edge, ``(cell,)``."""
        lengths = np.hypot(*(self.p[:, self.facets[1]] - self.p[:, self.facets[0]]))
        return np.maximum.reduceat(lengths[self._corner_facets], self.cells.offsets[:-1])

    @property
    def _measures(self) -> np.ndarray:
        return self.areas

    def _vertices_of(self, facets: np.ndarray) -> Ragged:
        return Ragged.from_table(self.facets.T[facets])

    def _normals_of(self, facets: np.ndarray) -> np.ndarray:
        start, end = self.p[:, self._directed_facets[:, facets]].swapaxes(0, 1)
        return np.array([end[1] - start[1], start[0] - end[0]])

    def _midpoints(self) -> np.ndarray:
        return (self.p[:, self.facets[0]] + self.p[:, self.facets[1]]) / 2

    def _to_data(self) -> MeshData:
        boundaries = {k: self._edges_of(v) for k, v in self._named_facets(self._joins).items()}
        return MeshData(
            self.p,
            self.cells.values,
            self.cells.offsets,
            boundaries,
            dict(self.subdomains or {}),
            dict(self.point_data),
            dict(self.cell_data),
            frame=self._frame,
        )

    def _edges_of(self, facets: np.ndarray) -> np.ndarray:
        """The ends ``(2, facet)`` of a set of facets, with its inner cells on the left."""
        pairs, sides = self._directed_facets[:, facets], orientation_of(facets)
        return pairs if sides is None else np.where(sides, pairs[::-1], pairs)

    @property
    def _topology(self) -> Topology:
        return Topology(self.facets, self.f2t, self._corner_facets)

    @cached_property
    def _directed_facets(self) -> np.ndarray:
        """Each facet's ends, ``(2, facet)``, so that the cell ``f2t[0]`` is on the left."""
        return frozen(directed_facets(self.cells, self._topology))

    @cached_property
    def _corner_triangles(self) -> np.ndarray:
        """The corners of n - 2 triangles per cell, in cell order, ``(triangle, 3)``.

        Those of a MeshTri keep scikit-fem's order, and may be clockwise.
        """
        return frozen(geometry.corner_triangles(self.p, self.cells))

    @cached_property
    def _finder(self) -> CellFinder:
        return CellFinder(self.p, self.cells, self._corner_triangles)
