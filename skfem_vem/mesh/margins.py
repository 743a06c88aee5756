"""The sliver between a wall's facets and the curve that they stand for."""

import numpy as np
from scipy.spatial import cKDTree

from .arrays import MeshBase
from .geometry import CORNER_ANGLE, cross, dot

_CANDIDATES = 6


def cells_beside(mesh: MeshBase, points: np.ndarray) -> np.ndarray:
    """For points ``(2, point)`` outside the mesh, the cell whose curved wall they are on, or −1.

    A facet of length l, at whose ends the wall turns by θ, is within l θ / 8 of its curve. Twice
    that is allowed. So a straight wall, or one with sharp corners, has no margin.
    """
    facets = np.flatnonzero(mesh.f2t[1] < 0)
    tails, heads = mesh._directed_facets[:, facets]
    starts, edges = mesh.p[:, tails], mesh.p[:, heads] - mesh.p[:, tails]
    leaving, lengths = np.empty(mesh.nvertices, dtype=np.intp), np.hypot(*edges)
    leaving[tails] = np.arange(len(facets))
    after = leaving[heads]
    turns = np.abs(np.arctan2(cross(edges, edges[:, after]), dot(edges, edges[:, after])))
    margins = (turns < CORNER_ANGLE) * turns * np.maximum(lengths, lengths[after]) / 4
    margins[after] = np.maximum(margins[after], margins)

    tree = cKDTree((starts + edges / 2).T)
    reach = 2 * lengths.max()  # nearer than that, squares cannot overflow
    within = np.clip(points.T, mesh.p.min(axis=1) - reach, mesh.p.max(axis=1) + reach)
    near = tree.query(within, range(1, min(_CANDIDATES, len(facets)) + 1))[1]
    offsets = within.T[..., None] - starts[:, near]
    along = np.clip(dot(offsets, edges[:, near]) / lengths[near] ** 2, 0, 1)
    distances = np.hypot(*(offsets - along * edges[:, near]))
    each, best = np.arange(len(near)), distances.argmin(axis=1)
    nearest = near[each, best]
    return np.where(distances[each, best] <= margins[nearest], mesh.f2t[0, facets[nearest]], -1)
