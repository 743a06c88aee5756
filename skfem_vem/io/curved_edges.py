"""The nodes along the edges of higher-order cells, and whether they bend those edges.

A path is a column of point indices, from one end of an edge through its inner nodes to the other.
"""

import numpy as np

from ..advice import warn
from .errors import damaged
from .indices import rows_by_value, spans
from .mesh_data import MeshData

# An edge is straight if it bulges by less than this share of its length; or, up to the second
# share, by no more than the rounding of a file with few digits.
_STRAIGHT, _SURELY_CURVED = 1e-4, 1e-2


def cell_orders(sizes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The order of cells with `sizes` corners and `counts` nodes: complete, or else hollow."""
    complete = np.where(sizes == 3, (np.sqrt(8 * counts + 1) - 3) / 2, np.sqrt(counts) - 1)
    fits = (complete % 1 == 0) & (sizes <= 4)
    return np.where(fits, complete, counts // np.maximum(sizes, 1)).astype(np.int64)


def corner_counts(points: np.ndarray, nodes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The sizes of cells that have no type: polygons, unless all of them are of second order.

    Those list their corners first, so as polygons they would cross themselves.
    """
    if not np.isin(counts, (6, 8, 9)).all() or ((nodes < 0) | (nodes >= len(points))).any():
        return counts
    sizes = np.where(counts == 6, 3, 4)
    for path in paths_in_turn(nodes, np.cumsum(counts) - counts, sizes, np.full(len(sizes), 2)):
        tail, middle, head = points[path].astype(float)
        off, length = np.linalg.norm([middle - (tail + head) / 2, head - tail], axis=2)
        if np.isin(path[1], path[0]).any() or not (off < length / 3).all():
            return counts
    return sizes


def paths_in_turn(
    nodes: np.ndarray, starts: np.ndarray, sizes: np.ndarray, orders: np.ndarray
) -> list[np.ndarray]:
    """The paths of cells that list their corners, then go round again for the edges' nodes."""
    paths = []
    for order, rows in rows_by_value(orders):
        if order > 1:
            first, size = (np.repeat(values[rows], sizes[rows]) for values in (starts, sizes))
            edge = spans(0 * rows, sizes[rows])
            inner = size + edge * (order - 1) + np.arange(order - 1)[:, None]
            paths.append(nodes[first + np.vstack([edge, inner, (edge + 1) % size])])
    return paths


def paths_along_axes(quads: np.ndarray, p: int, q: int) -> list[np.ndarray]:
    """The paths of VTK's quadrilaterals of degrees p and q, (cell, node): opposite edges agree."""
    paths, first = [], 4
    for tail, head, order in ((0, 1, p), (1, 2, q), (3, 2, p), (0, 3, q)):
        if order > 1:
            paths.append(quads[:, [tail, *range(first, first + order - 1), head]].T)
            first += order - 1
    return paths


def by_order(paths: list[np.ndarray], npoints: int) -> dict[int, np.ndarray]:
    """Each edge once. A path that repeats its first end has no inner node, and is left out."""
    found = {}
    for length in sorted({len(path) for path in paths}):
        nodes = np.hstack([path for path in paths if len(path) == length]).astype(np.int64)
        if ((nodes < 0) | (nodes >= npoints)).any():
            raise damaged("a node on an edge has an index out of range")
        nodes = nodes[:, nodes[0] != nodes[1]]
        low, high = np.sort(nodes[[0, -1]], axis=0)
        found[length - 1] = nodes[:, np.unique(low * npoints + high, return_index=True)[1]]
    return found


def curved_paths(data: MeshData) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each order that has any, the paths that are curved, and how far they bulge."""
    with np.errstate(all="ignore"):
        found = [(paths, _bulges(data.points[:, paths])) for paths in data.edge_nodes.values()]
    return [(paths[:, bulges > 0], bulges[bulges > 0]) for paths, bulges in found if bulges.any()]


def warn_if_curved(data: MeshData, source: str) -> None:
    """Say so if polygons on the corners alone change the shape of some cell."""
    bulges = [bulges for _, bulges in curved_paths(data)]
    if count := sum(map(len, bulges)):
        advice = "Pass curved=True to follow them, or use" if data.dim == 2 else "Use"
        warn(
            f"{source}: curved edges are read as straight. There are {count}, and they bulge by up "
            f"to {np.concatenate(bulges).max():.2%} of their length, which limits the accuracy at "
            f"every order. {advice} a finer mesh along the curve."
        )


def _bulges(x: np.ndarray) -> np.ndarray:
    """Distance from the chord over its length, for edges (axis, node, edge); 0 if straight."""
    chord, inner = x[:, -1:] - x[:, :1], x[:, 1:-1] - x[:, :1]
    length = np.linalg.norm(chord[:, 0], axis=0)
    across = inner - chord * (inner * chord).sum(axis=0) / length**2
    bulges = np.linalg.norm(across, axis=0).max(axis=0) / length
    rounding = _rounding(x) / length
    return np.where(bulges > rounding.clip(_STRAIGHT, _SURELY_CURVED), bulges, 0)


def _rounding(x: np.ndarray) -> float:
    """How far off the points may be: more in single precision, or in a text of few digits."""
    x = np.abs(x[np.isfinite(x) & (x != 0)])
    if (x.astype(np.float32) == x).all():
        return 1e-6 * x.max(initial=0)
    digits = x / 10 ** (np.floor(np.log10(x)) - 7)
    return (1e-4 if (np.abs(digits - digits.round()) < 1e-6).all() else 1e-10) * x.max()
