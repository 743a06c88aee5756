"""What a polyhedral mesh holds, and what follows from that."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...io import MeshData
from ...io.polyhedra import cell_vertices
from ..boxes import BoxTree
from ..copies import MeshCopies
from ..core import INSTEAD
from ..frozen import frozen, orientation_of
from ..geometry import bounding_boxes, corner_triangles, dot, round_off
from ..location import Finder
from ..ragged import Ragged, ranges
from ..stars import deepest_points
from ..topology import corner_keys, edges_of, originals, reversal
from . import measures
from .draft import SolidDraft, refuse
from .measures import anchors, norm, unit

_INSTEAD = INSTEAD | {
    "areas": "Use mesh.volumes, or mesh.facet_areas.",
    **dict.fromkeys(["t2e", "f2e", "p2e", "e2t"], "Build it from mesh.edges and mesh.facets."),
}
_POINTS_AT_ONCE = 2048


class SolidBase(MeshCopies):
    """The arrays of a `MeshPoly3D`, all read-only."""

    #: ``facets[i]`` holds the vertices of face ``i``, counter-clockwise as seen from outside the
    #: cell ``f2t[0, i]``. Two that are joined start at the same vertex.
    facets: Ragged
    #: The two vertices of each edge, ``(2, edge)``: the lower first, but an edge that is joined to
    #: another runs as that one does.
    edges: np.ndarray
    #: The edge that starts at each entry of ``facets.values``.
    _facet_edges: np.ndarray
    #: The facets of each cell.
    _cell_facets: Ragged
    _instead = _INSTEAD

    @staticmethod
    def _arrays(draft: SolidDraft) -> dict[str, np.ndarray | Ragged]:
        facet_of, sides = draft.connect()
        facets, corners = draft.faces.take(sides[0]), draft.cells
        keys, facet_edges = np.unique(corner_keys(facets), return_inverse=True)
        return {
            "p": np.ascontiguousarray(draft.p),
            "cells": Ragged.from_sizes(*cell_vertices(corners.values, corners.offsets)),
            "facets": facets,
            "f2t": np.where(sides < 0, -1, draft.owners[sides]),
            "edges": edges_of(keys),
            "_facet_edges": facet_edges,
            "_cell_facets": Ragged(facet_of, draft.shells),
        }

    @property
    def nedges(self) -> int:
        """The number of edges."""
        return self.edges.shape[1]

    def boundary_edges(self) -> np.ndarray:
        """The edges on the boundary."""
        places = self._edge_originals
        on_boundary = self._facet_edges[self.facets.entries(self.boundary_facets())]
        return np.flatnonzero(np.isin(places, places[on_boundary]))

    @cached_property
    def facet_areas(self) -> np.ndarray:
        """The area of each face, ``(facet,)``."""
        return frozen(norm(self._area_vectors))

    @cached_property
    def volumes(self) -> np.ndarray:
        """The volume of each cell, ``(cell,)``."""
        return frozen(self._per_cell(np.add, self._cones()[1]))

    @cached_property
    def centroids(self) -> np.ndarray:
        """The centre of volume of each cell, ``(3, cell)``; a concave cell's may lie outside it."""
        rays, volumes = self._cones()
        offsets = measures.centre_offsets(self.p, self.facets, unit(self._area_vectors))
        moments = self._per_cell(np.add, (rays + offsets[:, self._cell_facets.values]) * volumes)
        return frozen(anchors(self.p, self.cells) + 0.75 * moments / self.volumes)

    def params(self) -> np.ndarray:
        """The length of each cell's longest edge, ``(cell,)``."""
        lengths = norm(self.p[:, self.edges[1]] - self.p[:, self.edges[0]])
        longest = np.maximum.reduceat(lengths[self._facet_edges], self.facets.offsets[:-1])
        return self._per_cell(np.maximum, longest[self._cell_facets.values])

    @property
    def _measures(self) -> np.ndarray:
        return self.volumes

    def _vertices_of(self, facets: np.ndarray) -> Ragged:
        return self.facets.take(np.asarray(facets))

    def _normals_of(self, facets: np.ndarray) -> np.ndarray:
        return self._area_vectors[:, facets]

    def _midpoints(self) -> np.ndarray:
        return measures.midpoints(self.p, self.facets)

    def _to_data(
        self, rows: np.ndarray | None = None, names: dict[str, np.ndarray] | None = None
    ) -> MeshData:
        """The mesh as plain arrays, or some cells with no subdomains and some named facets."""
        names = self._named_facets(self._joins) if names is None else names
        chosen = np.arange(self.nelements) if rows is None else rows
        shells = self._cell_facets.take(chosen)
        is_second = ~self._is_first[self._cell_facets.entries(chosen)]
        faces = self.facets.take(shells.values)
        face_of = np.full(self.nfacets, -1)
        face_of[shells.values] = np.arange(len(faces))
        boundaries = {}
        for name, facets in names.items():
            named, sides = face_of[np.asarray(facets)], orientation_of(facets)
            against = is_second[named] != (False if sides is None else sides)
            boundaries[name] = np.array([named, against])
        return MeshData(
            self.p,
            faces.values[reversal(faces, np.flatnonzero(is_second))],
            faces.offsets,
            boundaries,
            dict(self.subdomains or {}) if rows is None else {},
            dict(self.point_data),
            {name: values[chosen] for name, values in self.cell_data.items()},
            shells=shells.offsets,
        )

    def _join(self, joins: tuple[np.ndarray, ...]) -> None:
        """Take the facets of periodic sides, and turn each edge to run as its original does."""
        self._joins = joins
        if joins:
            tangents = self.p[:, self.edges[1]] - self.p[:, self.edges[0]]
            against = dot(tangents, tangents[:, self._edge_originals]) < 0
            vars(self)["edges"] = frozen(np.where(against, self.edges[::-1], self.edges))

    @cached_property
    def _edge_originals(self) -> np.ndarray:
        """For each edge, the one that stands for all that are joined to it."""
        first, second = self._joined
        # A face's edges, last to first, are its partner's.
        corners = [self.facets.entries(first), self.facets.entries(second[::-1])[::-1]]
        return frozen(originals(self.nedges, self._facet_edges[corners]))

    @cached_property
    def _shared_loops(self) -> tuple[Ragged, np.ndarray]:
        """``facets`` and ``_facet_edges``, with the second of two joined faces run as the first.

        The two then have one frame for their moments. The second's normal points into its cell.
        """
        second = self._joined[1]
        if not len(second):
            return self.facets, self._facet_edges
        edges = self._facet_edges.copy()
        edges[self.facets.entries(second)] = edges[self.facets.entries(second[::-1])[::-1]]
        return Ragged(self.facets.values[reversal(self.facets, second)], self.facets.offsets), edges

    @cached_property
    def _area_vectors(self) -> np.ndarray:
        return frozen(measures.area_vectors(self.p, self.facets))

    @cached_property
    def _is_first(self) -> np.ndarray:
        """For each entry of ``_cell_facets.values``, whether the facet points out of that cell."""
        return frozen(self.f2t[0, self._cell_facets.values] == self._cell_facets.owners())

    def _per_cell(self, function: np.ufunc, values: np.ndarray) -> np.ndarray:
        return function.reduceat(values, self._cell_facets.offsets[:-1], axis=-1)

    def _outward(self, entries: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The outward area vectors at entries of ``_cell_facets.values``, ``(3, entry)``."""
        vectors = self._area_vectors[:, self._cell_facets.values[entries]]
        return np.where(self._is_first[entries], vectors, -vectors)

    def _rays(self, points: np.ndarray) -> np.ndarray:
        """From a point of each cell to the first vertex of each of its faces, ``(3, entry)``."""
        shells = self._cell_facets
        return anchors(self.p, self.facets)[:, shells.values] - points[:, shells.owners()]

    def _cones(self) -> tuple[np.ndarray, np.ndarray]:
        """`_rays` from each cell's first vertex, and the volume of the cone over each face."""
        rays = self._rays(anchors(self.p, self.cells))
        return rays, dot(rays, self._outward()) / 3

    @cached_property
    def _thickness(self) -> np.ndarray:
        """Three times the volume over the surface: the inradius of a tetrahedron or a cube."""
        return frozen(
            3 * self.volumes / self._per_cell(np.add, self.facet_areas[self._cell_facets.values])
        )

    @cached_property
    def _facet_triangles(self) -> np.ndarray:
        """The corners of n - 2 triangles per face, in its order and sense, ``(triangle, 3)``."""
        local, polygons = measures.in_planes(self.p, self.facets)
        return frozen(corner_triangles(local[:2], polygons))

    def _triangles_of(self, facets: np.ndarray) -> np.ndarray:
        """The `_facet_triangles` of some facets, ``(3, triangle)``."""
        starts = self.facets.offsets[facets] - 2 * facets
        return self._facet_triangles[ranges(starts, self.facets.sizes[facets] - 2)].T

    @cached_property
    def _apexes(self) -> np.ndarray:
        """A point of each cell that sees all of it, ``(3, cell)``.

        It is the centroid, unless that is near the plane of a face or beyond it.
        """
        apexes, normals = self.centroids.copy(), unit(self._outward())
        heights = dot(self._rays(apexes), normals)
        doubtful = np.flatnonzero(self._per_cell(np.minimum, heights) < self._thickness / 10)
        shells = self._cell_facets.take(doubtful)
        for batch in shells.batches():
            rows = doubtful[batch]
            entries, size = self._cell_facets.positions(rows).T, self.diameters[rows]
            apexes[:, rows] += size * deepest_points(normals[:, entries], heights[entries] / size)
        clearance = self._per_cell(np.minimum, dot(self._rays(apexes), normals))
        least = 1e-9 * self._thickness + np.minimum(round_off(self.p), self._thickness / 100)
        if len(blind := np.flatnonzero(~(clearance > least))):
            fault = (
                "is twisted or not star-shaped: no point in it sees all its faces from inside. "
                "Untangle it, or split it into convex parts."
            )
            refuse(self.p, self.cells, blind, fault)
        return frozen(apexes)

    def _cone_bases(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vertices ``(corner, triangle)`` of the outward triangles around some cells.

        With them comes each triangle's cell, as a position in ``cells``.
        """
        entries = self._cell_facets.entries(cells)
        facets = self._cell_facets.values[entries]
        counts = self.facets.sizes[facets] - 2
        corners = self._triangles_of(facets)
        corners = np.where(np.repeat(self._is_first[entries], counts), corners, corners[::-1])
        homes = np.repeat(np.repeat(np.arange(len(cells)), self._cell_facets.sizes[cells]), counts)
        return self.facets.values[corners], homes

    def _tetrahedra(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `_cone_bases`, with the edges ``(3, corner, tetrahedron)`` from each cell's apex."""
        vertices, homes = self._cone_bases(cells)
        x = self.p.take(vertices, axis=1)
        return x - self._apexes.take(cells[homes], axis=1)[:, None], homes

    @cached_property
    def _finder(self) -> "SolidFinder":
        return SolidFinder(self)


class SolidFinder(Finder):
    """Locates points by the planes of the faces, or failing that in the cells' tetrahedra."""

    def __init__(self, mesh: SolidBase) -> None:
        super().__init__(mesh.p)
        margin = 2 * self._reach * np.array([-1, 1])[:, None, None]
        self._mesh, self._tree = mesh, BoxTree(bounding_boxes(mesh.p, mesh.cells) + margin)

    def near(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of points, and of cells whose boxes hold them."""
        for point, cell in self._tree.meeting(np.array([points, points])):
            for start in range(0, len(point), _POINTS_AT_ONCE):
                yield point[start : start + _POINTS_AT_ONCE], cell[start : start + _POINTS_AT_ONCE]

    def depths(self, x: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """How far each point lies inside the nearest of its cell's tetrahedra."""
        corners, homes = self._mesh._tetrahedra(cells)
        depths = measures.tetrahedron_depths(corners, (x - self._mesh._apexes[:, cells])[:, homes])
        return np.maximum.reduceat(depths, homes.searchsorted(np.arange(len(cells))))

    def _candidates(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        mesh, is_found = self._mesh, np.zeros(points.shape[1], dtype=bool)
        # A point within all the planes of a cell is in it. Only a concave cell holds others too.
        for point, cell in self.near(points):
            faces = mesh._cell_facets.take(cell)
            rays = mesh.p[:, mesh.facets.values[mesh.facets.offsets[faces.values]]]
            rays -= np.repeat(points[:, point], faces.sizes, axis=1)
            heights = dot(rays, mesh._outward(mesh._cell_facets.entries(cell)))
            depth = np.minimum.reduceat(
                heights / mesh.facet_areas[faces.values], faces.offsets[:-1]
            )
            is_found[point[depth >= 0]] = True
            yield point, cell, depth
        rest = np.flatnonzero(~is_found)
        for point, cell in self.near(points[:, rest]):
            yield rest[point], cell, self.depths(points[:, rest[point]], cell)
