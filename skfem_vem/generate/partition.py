"""Sorting cells into round groups of about equal count."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ..mesh import MeshPoly

_LLOYD_ITERATIONS = 12
_SMOOTHING_SWEEPS = 8


def partition(mesh: MeshPoly, count: int, neighbours: csr_matrix) -> np.ndarray:
    """The group of each cell, ``(cell,)``. A group may be in pieces, or empty.

    ``neighbours[i, j]`` is the length of the edges that cells i and j share.
    """
    x = mesh.centroids - mesh.centroids[:, :1]
    groups = _bisect(x, count)
    for _ in range(_LLOYD_ITERATIONS):
        # With this weight Lloyd's method keeps the grading; by area it would even the sizes out.
        groups = cKDTree(_means(x, groups, 1 / mesh.areas).T).query(x.T)[1]
        groups = (np.cumsum(np.bincount(groups) > 0) - 1)[groups]
    for sweep in range(_SMOOTHING_SWEEPS):
        groups = _smooth(groups, neighbours, scatter(np.arange(len(groups)) * (sweep + 1)))
    return groups


def scatter(indices: np.ndarray) -> np.ndarray:
    """Numbers in [0, 1) that look random, to break ties the same way every time."""
    return (indices.astype(np.int64) ** 2 % 1_000_003 * 0.6180339887498949) % 1


def _means(x: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(groups, row * weights) for row in x]) / np.bincount(
        groups, weights
    )


def _bisect(x: np.ndarray, count: int) -> np.ndarray:
    """Halve the points ``(2, point)`` across their longer extent until there are ``count`` sets."""
    total = x.shape[1]
    order, bounds = np.arange(total), np.array([0, count], dtype=np.int64)
    while True:
        starts = bounds * total // count
        sets = np.repeat(np.arange(len(bounds) - 1), np.diff(starts))
        if len(bounds) > count:
            return sets[order.argsort()]
        y = x[:, order]
        extents = np.maximum.reduceat(y, starts[:-1], 1) - np.minimum.reduceat(y, starts[:-1], 1)
        order = order[np.lexsort((np.where((extents[0] >= extents[1])[sets], *y), sets))]
        bounds = np.union1d(bounds, (bounds[1:] + bounds[:-1]) // 2)


def _smooth(groups: np.ndarray, neighbours: csr_matrix, priority: np.ndarray) -> np.ndarray:
    """Move cells that stick out of their group to the one that they share more edge with."""
    cells = np.arange(len(groups))
    shared = (neighbours @ csr_matrix((np.ones(len(cells)), (cells, groups)))).tocoo()
    own = np.bincount(shared.row, shared.data * (shared.col == groups[shared.row]), len(cells))
    gains = (shared.data > 1.001 * own[shared.row]) & (np.bincount(groups) > 4)[groups[shared.row]]
    order = np.flatnonzero(gains)[np.lexsort((-shared.data[gains], shared.row[gains]))]
    movers, first = np.unique(shared.row[order], return_index=True)
    # Two neighbours that moved at once could undo each other's gain.
    rivals = neighbours[movers][:, movers].tocoo()
    waits = rivals.row[priority[movers[rivals.row]] <= priority[movers[rivals.col]]]
    groups = groups.copy()
    groups[np.delete(movers, waits)] = shared.col[order[np.delete(first, waits)]]
    return groups
