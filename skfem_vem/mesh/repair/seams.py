"""Finding where the boundary runs into itself: coincident points and hanging nodes.

Only boundary edges can be part of a seam, so short edges and small cells inside the mesh are
safe. Tolerances are shares of the thickness of the thinnest cell concerned.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..boxes import BoxTree, aligning_rotation, boxes_around
from ..geometry import cross, dot, round_off, thicknesses
from ..ragged import Ragged
from ..topology import Topology, clusters, corner_edges, open_corners, unpaired

COINCIDENT = 1e-6
# A hanging node may be this far from its edge if listing it closes the gap entirely, as in a
# file with six-digit coordinates.
NARROW = 5e-4
# The closest copies merge first, so that a real edge shorter than COINCIDENT survives.
_STAGES = (1e-6, 1e-3, 1.0)
_NEIGHBOURS = 6


class Rim(NamedTuple):
    """The boundary edges ``(2, edge)``, with the corner, cell and cell thickness of each."""

    edges: np.ndarray
    corners: np.ndarray
    cells: np.ndarray
    thickness: np.ndarray


def find_rim(p: np.ndarray, cells: Ragged, topology: Topology) -> Rim:
    """The edges that have one cell."""
    corners = open_corners(topology)
    edges, owners = corner_edges(cells, corners)
    rows, inverse = np.unique(owners, return_inverse=True)
    return Rim(edges, corners, owners, thicknesses(p, cells.take(rows))[inverse])


def coincident_points(p: np.ndarray, rim: Rim) -> np.ndarray:
    """The point that each point merges into: the first of its copies, ``(point,)``."""
    tolerance = np.full(p.shape[1], np.inf)
    np.minimum.at(tolerance, rim.edges.ravel(), np.tile(_tolerance(p, rim, COINCIDENT), 2))
    targets = np.arange(p.shape[1])
    edges, owners = rim.edges, rim.cells
    points = np.flatnonzero(np.isfinite(tolerance))
    # Exact copies first: sorting finds them faster than a search does.
    _, first, inverse = np.unique(
        p[0, points] + 1j * p[1, points], return_index=True, return_inverse=True
    )
    step = targets.copy()
    step[points] = points[first][inverse]
    while True:
        targets, edges = step[targets], step[edges]
        np.minimum.at(tolerance, step, tolerance.copy())
        still_open = unpaired(edges) & (edges[0] != edges[1])
        edges, owners = edges[:, still_open], owners[still_open]
        step = _merge_nearest(p, edges, owners, tolerance)
        if (step == np.arange(len(step))).all():
            return targets


def facing_edges(p: np.ndarray, rim: Rim) -> np.ndarray:
    """Pairs of edges of different cells, ``(2, pair)``, that run back to back for a stretch."""
    x, tolerance = p[:, rim.edges], _tolerance(p, rim, NARROW)
    boxes = boxes_around(np.tensordot(aligning_rotation(x[:, 1] - x[:, 0]), x, 1), tolerance)
    pairs = [np.empty((2, 0), dtype=np.intp)]
    for edge, other in BoxTree(boxes).meeting(boxes):
        ends = rim.edges[:, edge], rim.edges[:, other]
        end, end_gap, length = _edge_coordinates(p, ends[0], ends[1][0])
        start, start_gap, _ = _edge_coordinates(p, ends[0], ends[1][1])
        stretch = np.clip([start, end], 0, length)
        limit = np.minimum(tolerance[edge], tolerance[other])
        beside = (stretch[1] - stretch[0] > limit) & (rim.cells[edge] != rim.cells[other])
        slope = (end_gap - start_gap) / np.where(beside, end - start, 1)
        gap = np.abs(start_gap + slope * (stretch - start)).max(axis=0)
        pairs.append(np.array([edge, other])[:, beside & (gap <= limit)])
    return np.concatenate(pairs, axis=1)


def hanging_nodes(p: np.ndarray, rim: Rim, facing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices that lie on an edge whose cell does not list them, given `facing_edges`.

    Returns the corners from which those edges start and the vertices, in order along each edge.
    """
    edge, other = np.tile(facing, 2)
    vertex = rim.edges[:, facing[1]].ravel()
    along, across, length = _edge_coordinates(p, rim.edges[:, edge], vertex)
    tight, loose = (_tolerance(p, rim, s)[[edge, other]].min(axis=0) for s in (COINCIDENT, NARROW))
    margin = np.minimum(along, length - along)
    certain = (np.abs(across) <= tight) & (margin > 0) & (vertex != rim.edges[1, edge])
    candidates = np.flatnonzero(certain | (margin > loose))
    # Both of a vertex's edges report it.
    once = np.unique(edge[candidates] * p.shape[1] + vertex[candidates], return_index=True)[1]
    found = candidates[once]
    found = found[np.lexsort((along[found], edge[found]))]
    closes = _closed_by(rim.edges, edge[found], vertex[found])
    found = found[certain[found] | closes[edge[found]]]
    return rim.corners[edge[found]], vertex[found]


def _tolerance(p: np.ndarray, rim: Rim, share: float) -> np.ndarray:
    """A share of each edge's cell thickness, raised to round-off far from the origin."""
    return np.maximum(share * rim.thickness, np.minimum(round_off(p), rim.thickness / 100))


def _merge_nearest(
    p: np.ndarray, edges: np.ndarray, owners: np.ndarray, tolerance: np.ndarray
) -> np.ndarray:
    """One round of `coincident_points`, which merges the closest copies."""
    count = p.shape[1]
    points = np.flatnonzero(np.bincount(edges.ravel()))
    if not len(points):
        return np.arange(count)
    x = p[:, points].T
    distances, nearest = cKDTree(x, balanced_tree=False).query(
        x, range(2, _NEIGHBOURS + 2), distance_upper_bound=tolerance[points].max()
    )
    close = distances <= tolerance[points, None]
    pairs = points[[np.nonzero(close)[0], nearest[close]]]
    shares = distances[close] / tolerance[pairs].min(axis=0)
    for stage in _STAGES:
        if (shares <= stage).any():
            targets = clusters(count, pairs[:, shares <= stage])
            merging = _is_seam(targets, edges, owners)[targets] & (targets != np.arange(count))
            if merging.any():
                return np.where(merging, targets, np.arange(count))
    return np.arange(count)


def _is_seam(targets: np.ndarray, edges: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Which clusters of points are more than a run of short edges along the boundary.

    One cell's boundary leaves such a run, and does not turn back along the way that it came.
    """
    ends = targets[edges]
    leaves = ends[0] != ends[1]
    ends, owners = ends[:, leaves], owners[leaves]
    some_owner = np.full(len(targets), -1)
    some_owner[ends[0]] = owners
    is_seam = some_owner < 0
    is_seam[ends[0, (owners != some_owner[ends[0]]) | ~unpaired(ends)]] = True
    return is_seam


def _edge_coordinates(
    p: np.ndarray, edges: np.ndarray, vertices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How far each vertex is along its edge and to the left of it, and the edge's length."""
    tails = p.take(edges[0], axis=1)
    tangents, offsets = p.take(edges[1], axis=1) - tails, p.take(vertices, axis=1) - tails
    lengths = np.sqrt(dot(tangents, tangents))
    return dot(tangents, offsets) / lengths, cross(tangents, offsets) / lengths, lengths


def _closed_by(edges: np.ndarray, split: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Whether every piece of each edge has a partner once the edges ``split`` get ``vertices``."""
    tails = np.insert(edges[0], split + 1, vertices)
    heads = np.insert(edges[1], split, vertices)
    parents = np.insert(np.arange(edges.shape[1]), split, split)
    return np.bincount(parents, unpaired(np.array([tails, heads]))) == 0
