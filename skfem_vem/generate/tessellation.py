"""Voronoi meshes of the unit square and the unit cube."""

from typing import Literal, overload

import numpy as np
from scipy.spatial import Delaunay

from ..mesh import MeshPoly, MeshPoly3D
from ..mesh.geometry import centroids, cross
from ..mesh.ragged import Ragged
from ..mesh.topology import clusters
from .arguments import check_count, check_size
from .unit_square import unit_square
from .voronoi_solids import cube_centroids, cube_mesh

# These close every site's cell, and are too far away to own any part of the square.
_FAR_SITES = np.array([[-3.0, 4.0, 4.0, -3.0], [-3.0, -3.0, 4.0, 4.0]])
# Relative to the mean cell size. Sites on one circle give edges of no length at all.
_SHORTEST_EDGE = 1e-4
# Of Lloyd's method, and of sites moved in all its iterations.
_MOST_ITERATIONS, _MOST_MOVES = 10**5, 10**9


@overload
def voronoi(ncells: int, *, lloyd: int = 10, seed: int = 0, dim: Literal[2] = 2) -> MeshPoly: ...
@overload
def voronoi(ncells: int, *, lloyd: int = 10, seed: int = 0, dim: Literal[3]) -> MeshPoly3D: ...
def voronoi(ncells: int, *, lloyd: int = 10, seed: int = 0, dim: int = 2) -> MeshPoly | MeshPoly3D:
    """The Voronoi cells of ``ncells`` random sites in the unit square or cube, its sides named.

    Each of the ``lloyd`` iterations moves the sites to their cells' centroids, which makes the
    cells rounder and more alike in size.
    """
    if check_count("dim", dim, least=2) > 3:
        raise ValueError(f"dim must be 2 or 3, got {dim}.")
    ncells = check_size("ncells", ncells, corners=6 if dim == 2 else 80)
    lloyd = check_count("lloyd", lloyd, least=0)
    if lloyd > (most := min(_MOST_ITERATIONS, _MOST_MOVES // (ncells * 10 ** (dim - 2)))):
        raise ValueError(
            f"lloyd must be at most {most:,} for {ncells:,} cells: more would take very long. "
            "The cells change little after 100 iterations."
        )
    sites = np.random.default_rng(check_count("seed", seed, least=0)).random((dim, ncells))
    # Numbered in rows, so that neighbours are close in memory.
    sites = sites[:, np.lexsort((sites[0], *np.floor(sites[1:] * ncells ** (1 / dim))))]
    for _ in range(lloyd):
        sites = centroids(*_cells_in_square(sites)) if dim == 2 else cube_centroids(sites)
    if dim == 3:
        return cube_mesh(sites)
    p, cells = _cells_in_square(sites)
    return unit_square(p, _collapse_edges(p, cells, _SHORTEST_EDGE / np.sqrt(ncells)))


def _cells_in_square(sites: np.ndarray) -> tuple[np.ndarray, Ragged]:
    """Points ``(2, point)`` and the part of each site's cell that lies in the square."""
    padded = np.hstack([sites, _FAR_SITES])
    triangles = Delaunay(padded.T).simplices
    p = _circumcentres(padded[:, triangles.T])
    vertex, slot = np.nonzero(triangles < sites.shape[1])
    site = triangles[vertex, slot]
    # Triangles are ordered by their centroids, as their circumcentres may coincide.
    dx, dy = padded[:, triangles].mean(axis=2)[:, vertex] - sites[:, site]
    order = np.lexsort((np.arctan2(dy, dx), site))
    cells = Ragged.from_sizes(vertex[order], np.bincount(site))
    for axis, side in np.ndindex(2, 2):
        p, cells = _clip(p, cells, axis, side)
    return p, cells


def _circumcentres(x: np.ndarray) -> np.ndarray:
    """``(2, triangle)`` from the corners ``(2, 3, triangle)``."""
    a, b = x[:, 1] - x[:, 0], x[:, 2] - x[:, 0]
    turned = (a**2).sum(axis=0) * b - (b**2).sum(axis=0) * a
    return x[:, 0] + np.array([turned[1], -turned[0]]) / (2 * cross(a, b))


def _clip(p: np.ndarray, cells: Ragged, axis: int, side: int) -> tuple[np.ndarray, Ragged]:
    """Cut convex cells off at the square's side ``x[axis] == side``."""
    inside = p[axis] <= 1 if side else p[axis] >= 0
    edges = np.array([cells.values, cells.values[cells.successors()]])
    crosses = inside[edges[0]] != inside[edges[1]]
    cut, number = np.unique(np.sort(edges[:, crosses], axis=0), axis=1, return_inverse=True)
    a, b = p[:, cut[0]], p[:, cut[1]]
    crossings = a + (side - a[axis]) / (b[axis] - a[axis]) * (b - a)
    crossings[axis] = side
    edges[1, crosses] = p.shape[1] + number.ravel()
    keep = np.array([inside[edges[0]], crosses]).T
    both = Ragged(edges.T.ravel(), 2 * cells.offsets)
    return np.hstack([p, crossings]), both.compress(keep.ravel())


def _collapse_edges(p: np.ndarray, cells: Ragged, length: float) -> Ragged:
    """Merge the ends of edges shorter than ``length``, into the one on most of the sides."""
    following = cells.successors()
    a, b = cells.values, cells.values[following]
    short = np.hypot(*(p[:, a] - p[:, b])) < length
    cluster = clusters(p.shape[1], np.array([a, b])[:, short])
    order = np.lexsort((-((p == 0) | (p == 1)).sum(axis=0), cluster))
    vertices = order[np.searchsorted(cluster[order], cluster[a])]
    return Ragged(vertices, cells.offsets).compress(vertices != vertices[following])
