"""Checks that closed, star-shaped cells overlap neither themselves nor each other."""

import numpy as np

from ..geometry import describe, dot
from ..ragged import ranges
from ..repair.overlap import refuse_overlap
from ..repair.seams import NARROW
from .arrays import SolidBase
from .draft import refuse
from .measures import cross, norm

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
    """Refuse a cell that holds a point just behind the middle of another's boundary triangle.

    Inner faces cancel, so a boundary face borders any region that is covered twice.
    """
    facets = mesh._outline_facets()
    counts = mesh.facets.sizes[facets] - 2
    triangles = mesh._facet_triangles[ranges(mesh.facets.offsets[facets] - 2 * facets, counts)]
    homes = np.repeat(mesh.f2t[0, facets], counts)
    centres = mesh.p[:, mesh.facets.values[triangles]].mean(axis=2)
    probes = centres + NARROW * (mesh._apexes[:, homes] - centres)
    for point, cell in mesh._finder.near(probes):
        point, cell = point[cell != homes[point]], cell[cell != homes[point]]
        if len(hits := np.flatnonzero(mesh._finder.depths(probes[:, point], cell) >= 0)):
            one, other = sorted([homes[point[hits[0]]], cell[hits[0]]])
            refuse_overlap(one, other, f"near {describe(centres[:, point[hits[0]]])}")
