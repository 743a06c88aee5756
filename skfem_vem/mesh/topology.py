"""Facets, and the cells on either side of them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .ragged import Ragged


class Topology(NamedTuple):
    """``facets`` and ``f2t`` are ``(2, facet)``; ``corner_facets`` is ``(corner,)``."""

    facets: np.ndarray
    f2t: np.ndarray
    corner_facets: np.ndarray


def edge_keys(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """One integer per undirected edge, ordered as scikit-fem orders facets."""
    return np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)


def corner_keys(cells: Ragged) -> np.ndarray:
    """The `edge_keys` of the edges that start at each corner."""
    return edge_keys(cells.values, cells.values[cells.successors()])


def edges_of(keys: np.ndarray) -> np.ndarray:
    """The inverse of `edge_keys`, ``(2, edge)``, with the lower vertex first."""
    return np.array([keys >> 32, keys & 0xFFFFFFFF])


def connect(cells: Ragged, rank: np.ndarray | None = None) -> Topology:
    """Number the facets and find their cells.

    Row 0 of ``f2t`` holds the cell whose corner has the lower ``rank``, ``(corner,)``, and the
    earlier cell in a tie.
    """
    keys = corner_keys(cells)
    order = np.argsort(keys)
    keys = keys[order]
    is_first = np.concatenate([[True], keys[1:] != keys[:-1]])
    corner_facets = np.empty_like(order)
    corner_facets[order] = np.cumsum(is_first) - 1

    firsts = np.flatnonzero(is_first)
    one, other = order[firsts], order[np.append(firsts[1:], len(keys)) - 1]
    corners = np.array([np.minimum(one, other), np.maximum(one, other)])
    if rank is not None:
        corners = np.where(rank[corners[1]] < rank[corners[0]], corners[::-1], corners)
    f2t = cells.owners()[corners]
    f2t[1, one == other] = -1
    return Topology(edges_of(keys[firsts]), f2t, corner_facets)


def open_corners(topology: Topology) -> np.ndarray:
    """The corners from which a boundary facet starts."""
    return np.flatnonzero((topology.f2t[1] < 0)[topology.corner_facets])


def twin_corners(topology: Topology) -> np.ndarray:
    """The two corners from which each inner facet starts, at opposite ends, ``(2, facet)``."""
    order = np.argsort(topology.corner_facets, kind="stable")
    first = np.flatnonzero(np.diff(topology.corner_facets[order]) == 0)
    return order[[first, first + 1]]


def corner_edges(cells: Ragged, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices ``(2, corner)`` of the edges that start at some corners, and their cells."""
    owners = np.searchsorted(cells.offsets, corners, side="right") - 1
    wraps = corners + 1 == cells.offsets[owners + 1]
    return cells.values[[corners, np.where(wraps, cells.offsets[owners], corners + 1)]], owners


def unpaired(edges: np.ndarray) -> np.ndarray:
    """Whether no other of the edges, ``(2, edge)``, joins the same two vertices."""
    _, inverse, counts = np.unique(edge_keys(*edges), return_inverse=True, return_counts=True)
    return counts[inverse] == 1


def find_keys(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted key is among the sorted ``keys``, or -1."""
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def directed_facets(cells: Ragged, topology: Topology) -> np.ndarray:
    """Each facet's ends, ``(2, facet)``, in the order in which the cell ``f2t[0]`` lists them."""
    facets, f2t, corner_facets = topology
    in_first_cell = f2t[0, corner_facets] == cells.owners()
    tails = np.empty_like(facets[0])
    tails[corner_facets[in_first_cell]] = cells.values[in_first_cell]
    return np.array([tails, facets[0] + facets[1] - tails])


def reversal(cells: Ragged, rows: np.ndarray) -> np.ndarray:
    """The order of corners that reverses the given cells; each keeps its first vertex."""
    order = np.arange(len(cells.values))
    corners = cells.entries(rows)
    starts, sizes = (np.repeat(a[rows], cells.sizes[rows]) for a in (cells.offsets, cells.sizes))
    order[corners] = starts + (starts - corners) % sizes
    return order


def components(count: int, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """For each of ``count`` items, the number of the group that links from tails to heads form."""
    graph = coo_matrix((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def clusters(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of ``count`` items, the lowest item that a chain of ``pairs`` links it to."""
    labels = components(count, *pairs)
    return np.unique(labels, return_index=True)[1][labels]


def originals(count: int, pairs: np.ndarray) -> np.ndarray:
    """As `clusters`, for pairs of an original and its copy: the item that is least often a copy."""
    result = np.arange(count, dtype=np.intp)
    if pairs.size:
        items = np.unique(pairs)
        items = items[np.argsort(np.bincount(pairs[1], minlength=count)[items], kind="stable")]
        result[items] = np.arange(len(items))
        result[items] = items[clusters(len(items), result[pairs])]
    return result
