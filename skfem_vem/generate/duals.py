"""The dual mesh: a cell around each vertex."""

import numpy as np
import skfem

from ..limits import BYTES_PER_CORNER, require_memory
from ..mesh import MeshPoly
from ..mesh.geometry import cross, dot
from ..mesh.ragged import Ragged
from ..mesh.refinement.sides import cut_into_triangles, edge_vectors, star_centres
from ..mesh.topology import clusters, connect, edge_keys
from .outlines import as_polygons, build, chain

# A cell that wraps further around the end of a slit or curve would touch itself, or nearly.
_WIDEST_ANGLE = 1.6 * np.pi
# An edge between two centres is sound if it crosses their facet this far from the ends.
_CROSSING_MARGIN = 0.15


def dual(mesh: MeshPoly | skfem.Mesh) -> MeshPoly:
    """A mesh with a cell around each vertex of ``mesh``, through the centres of its cells.

    Triangles give mostly hexagons. The domain, its names and the rims of its subdomains are
    kept: a vertex on a named inner curve or an interface gets a cell on either side. Point and
    cell data are not carried over.
    """
    mesh = as_polygons(mesh, "dual")
    nbytes = 2 * BYTES_PER_CORNER * len(mesh.cells.values)
    require_memory(nbytes, "The dual of this mesh", "Start from a coarser one.")
    corners, parents = cut_into_triangles(mesh, ~star_centres(mesh.p, mesh.cells)[1])
    primal = _Primal(mesh, Ragged(mesh.cells.values[corners.values], corners.offsets))
    walls = primal.walls()
    sectors = primal.sectors(walls)
    cells = primal.dual_cells(walls, sectors)

    data = mesh._to_data()
    origins = np.empty(len(cells), dtype=np.intp)
    origins[sectors] = parents[primal.owners]
    return build(
        mesh,
        primal.points,
        cells,
        {name: primal.halves(edges) for name, edges in data.boundaries.items()},
        {name: np.flatnonzero(np.isin(origins, part)) for name, part in data.subdomains.items()},
    )


class _Primal:
    """Star-shaped ``cells`` that tile ``mesh``, seen corner by corner.

    Each corner owns the quadrilateral between its vertex, the midpoints of its two edges and its
    cell's centre. A dual cell is a *sector*: those around a vertex, up to the next *walls*. A wall
    is the half of a facet at that vertex, and is marked at the corner from which it leaves.
    """

    def __init__(self, mesh: MeshPoly, cells: Ragged) -> None:
        self.cells, self.owners, self.following = cells, cells.owners(), cells.successors()
        self.facets, _, self.edges = connect(cells)
        index = np.arange(len(self.edges))
        self.previous = np.empty_like(index)
        self.previous[self.following] = index
        # The corner from which the neighbour runs along the same facet; itself on the boundary.
        total = np.bincount(self.edges, index).astype(np.intp)[self.edges]
        self.twins = np.where(np.bincount(self.edges)[self.edges] == 2, total - index, index)
        self.is_kept = np.isin(self.edges, self._find(mesh.facets[:, mesh._kept_facets()]))
        midpoints = mesh.p[:, self.facets].mean(axis=1)
        self.points = np.hstack([mesh.p, midpoints, star_centres(mesh.p, cells)[0]])
        self.first_midpoint = mesh.nvertices
        self.centres = mesh.nvertices + midpoints.shape[1] + self.owners

    def _find(self, edges: np.ndarray) -> np.ndarray:
        return np.searchsorted(edge_keys(*self.facets), edge_keys(*edges))

    def halves(self, edges: np.ndarray) -> np.ndarray:
        """Both halves of directed edges ``(2, edge)``."""
        middles = self.first_midpoint + self._find(edges)
        return np.hstack([[edges[0], middles], [middles, edges[1]]])

    def sectors(self, walls: np.ndarray) -> np.ndarray:
        """The sector of each corner, numbered in the order of the vertices."""
        joined = np.flatnonzero(~walls)
        first = clusters(len(walls), np.array([joined, self.following[self.twins[joined]]]))
        keys = self.cells.values.astype(np.int64) * len(walls) + first
        return np.unique(keys, return_inverse=True)[1]

    def walls(self) -> np.ndarray:
        """The kept facets, and one more wall near the middle of each sector that is too wide."""
        walls, sectors = self.is_kept.copy(), self.sectors(self.is_kept)
        leaving = edge_vectors(self.points, self.cells)
        angles = _angle(leaving, -leaving[:, self.previous])
        widths = np.bincount(sectors, angles)
        first_wall = np.full(len(widths), -1)
        first_wall[sectors[walls]] = np.flatnonzero(walls)
        inner = np.flatnonzero(((widths > _WIDEST_ANGLE) & (first_wall >= 0))[sectors] & ~walls)
        sector = sectors[inner]
        offset = _angle(leaving[:, first_wall[sector]], leaving[:, inner]) - widths[sector] / 2
        order = np.lexsort((np.abs(offset), sector))
        walls[inner[order[np.unique(sector[order], return_index=True)[1]]]] = True
        return walls

    def dual_cells(self, walls: np.ndarray, sectors: np.ndarray) -> Ragged:
        """The outline of each sector, bent at facet midpoints only where its shape needs that."""
        is_bent = np.zeros(self.facets.shape[1], dtype=bool)
        is_bent[self.edges[walls]] = True
        is_unsound = ~self._crosses_facet()
        while True:
            cells = self._outlines(walls, sectors, is_bent[self.edges])
            cure = _is_misshapen(self.points, cells)[sectors] & is_unsound & ~is_bent[self.edges]
            if not cure.any():
                return cells
            is_bent[self.edges[cure]] = True

    def _crosses_facet(self) -> np.ndarray:
        """Whether the line between the centres at each corner's facet crosses it well inside."""
        centre = self.points[:, self.centres]
        link = centre[:, self.twins] - centre
        tail = cross(self.points[:, self.cells.values] - centre, link)
        head = cross(link, self.points[:, self.cells.values[self.following]] - centre)
        return np.minimum(tail, head) > _CROSSING_MARGIN * (tail + head)

    def _outlines(self, walls: np.ndarray, sectors: np.ndarray, is_bent: np.ndarray) -> Ragged:
        vertices, centres = self.cells.values, self.centres
        leaving = self.first_midpoint + self.edges
        arriving = leaving[self.previous]
        wall_behind = (self.is_kept | walls[self.twins])[self.previous]
        edges = np.hstack(
            [
                np.array([sectors, vertices, leaving])[:, walls],
                np.array([sectors, np.where(is_bent, leaving, centres[self.twins]), centres]),
                np.array([sectors, centres, arriving])[:, is_bent[self.previous]],
                np.array([sectors, arriving, vertices])[:, wall_behind],
            ]
        )
        loops = chain(*edges)
        return Ragged(edges[1, loops.values], loops.offsets)


def _angle(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The angle from u counter-clockwise to v, from 0 to 2π."""
    return np.arctan2(cross(u, v), dot(u, v)) % (2 * np.pi)


def _is_misshapen(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """Whether each loop fails to wind once around its vertices' mean, and well clear of it."""
    x, owners, starts = p[:, cells.values], cells.owners(), cells.offsets[:-1]
    x = x - (np.add.reduceat(x, starts, axis=1) / cells.sizes)[:, owners]
    y = x[:, cells.successors()]
    radii = np.maximum.reduceat(np.hypot(*x), starts)[owners]
    is_close = cross(x, y) <= 0.1 * radii * np.hypot(*(y - x))
    return np.logical_or.reduceat(is_close, starts) | (
        np.bincount(owners, _angle(x, y)) > 3 * np.pi
    )
