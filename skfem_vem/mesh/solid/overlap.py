"""Checks that closed, star-shaped cells overlap neither themselves nor each other."""

import numpy as np

from ..boxes import BoxTree, boxes_around
from ..geometry import describe, dot, round_off
from ..repair.overlap import refuse_overlap
from ..repair.seams import NARROW
from .arrays import SolidBase, SolidFinder
from .draft import refuse
from .measures import cross, norm, over_triangles

_CELLS_AT_ONCE = 512


def check_winding(mesh: SolidBase) -> None:
    """Refuse a cell whose faces go round its apex more than once: their solid angle is not 4π."""
    suspects = np.flatnonzero(mesh.cells.sizes > 6)  # fewer vertices cannot go round twice
    for start in range(0, len(suspects), _CELLS_AT_ONCE):
        cells = suspects[start : start + _CELLS_AT_ONCE]
        corners, homes = mesh._tetrahedra(cells)
        a, b, c = (corners / norm(corners)).swapaxes(0, 1)
        halves = np.arctan2(np.abs(dot(a, cross(b, c))), 1 + dot(a, b) + dot(b, c) + dot(c, a))
        if len(wound := cells[np.bincount(homes, halves) > 3 * np.pi]):
            refuse(mesh.p, mesh.cells, wound, "is self-intersecting. Split it into convex parts.")


def check_overlap(mesh: SolidBase) -> None:
    """Refuse cells that overlap, after `SolidDraft.connect` has checked the sides of each face.

    Inner faces cancel, so the boundary borders any region that is covered twice. There it either
    passes through itself, or runs inside another cell.
    """
    facets = mesh._outline_facets()
    triangles, owners = mesh._triangles_of(facets), mesh.f2t[0, facets]
    homes = np.repeat(owners, mesh.facets.sizes[facets] - 2)
    x = mesh.p[:, mesh.facets.values[triangles]]  # (3, corner, triangle)
    corners = mesh.facets.entries(facets)
    corner_homes = np.repeat(owners, mesh.facets.sizes[facets])
    edges, first = np.unique(mesh._facet_edges[corners], return_index=True)
    _check_piercing(mesh, x, homes, mesh.p[:, mesh.edges[:, edges]], corner_homes[first])
    vertices, first = np.unique(mesh.facets.values[corners], return_index=True)
    points = np.hstack([x.mean(axis=1), mesh.p[:, vertices]])
    _check_probes(mesh, points, np.append(homes, corner_homes[first]))


def _check_piercing(
    mesh: SolidBase, x: np.ndarray, homes: np.ndarray, ends: np.ndarray, edge_homes: np.ndarray
) -> None:
    """Refuse an edge ``(3, end, edge)`` through a triangle ``(3, corner, triangle)``."""
    slack = NARROW * mesh._thickness + round_off(mesh.p)
    for edge, triangle in BoxTree(boxes_around(x)).meeting(boxes_around(ends)):
        heights, depths = over_triangles(x[..., triangle], ends[..., edge])
        cells = np.sort([homes[triangle], edge_homes[edge]], axis=0)
        limit = slack[cells].min(axis=0)
        crosses = (heights.min(axis=0) < -limit) & (heights.max(axis=0) > limit)
        # The depths of the crossing, times the edge's rise.
        depth = (depths * np.abs(heights[::-1])).sum(axis=1).min(axis=0)
        if (hits := crosses & (depth > limit * np.abs(heights).sum(axis=0))).any():
            place = describe(x[..., triangle[hits.argmax()]].mean(axis=1))
            one, other = cells[:, hits.argmax()]
            refuse_overlap(one, other, f"near {place}")


def _check_probes(mesh: SolidBase, points: np.ndarray, homes: np.ndarray) -> None:
    """Refuse a second cell just behind a point on the surface of the cell ``homes``."""
    probes = points + NARROW * (mesh._apexes[:, homes] - points)
    finder = SolidFinder(mesh)
    for point, cell in finder.near(probes):
        point, cell = point[cell != homes[point]], cell[cell != homes[point]]
        if len(hits := np.flatnonzero(finder.depths(probes[:, point], cell) >= 0)):
            one, other = sorted([homes[point[hits[0]]], cell[hits[0]]])
            refuse_overlap(one, other, f"near {describe(points[:, point[hits[0]]])}")
