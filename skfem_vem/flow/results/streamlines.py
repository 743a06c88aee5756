"""Which streamlines to draw."""

import heapq
from collections.abc import Iterator
from itertools import takewhile

import numpy as np
from scipy.sparse import csr_matrix

from ...mesh import MeshPoly

MOST_LINES = 16
# Where the lines of a weak eddy lie, from its rim (0) to its centre (1).
EDDY_LEVELS = np.array([0.1, 0.4, 0.75])


def even_levels(psi: np.ndarray, jump: float, count: int) -> np.ndarray:
    """Evenly spaced levels that miss the walls' values and match across a cut."""
    step = np.ptp(psi) / count or 1.0
    if jump > step / 2:
        step = jump / round(jump / step)
    return psi.min() + step * (np.arange(np.ptp(psi) // step + 1) + 0.5)


def weak_eddies(
    mesh: MeshPoly, psi: np.ndarray, is_rim: np.ndarray, step: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The cells and levels of each eddy that lines ``step`` apart could miss.

    ``psi`` and ``is_rim``, where the fluid ends, are ``(vertex,)``. An eddy is a peak or a pit of
    ψ, down to about a wall's level.
    """
    tails, heads = np.hstack([mesh.facets, mesh.facets[::-1]])
    graph = csr_matrix((np.ones(len(tails)), (tails, heads)))
    on_rim = np.sort(psi[is_rim])
    walls = on_rim[1:][np.diff(on_rim) <= 1e-9 * step]
    for sign in 1, -1:
        height = sign * psi
        around = np.maximum.reduceat(height[graph.indices], graph.indptr[:-1])
        for peak in np.flatnonzero((height >= around) & ~is_rim).tolist():
            vertices, foot = _hill(graph, height, is_rim, peak, 1.5 * step)
            rise = height[peak] - foot
            if 1e-9 * step < rise < 1.5 * step and (np.abs(sign * walls - foot) < rise).any():
                cells = mesh.cells.owners()[np.isin(mesh.cells.values, vertices)]
                yield cells, sign * (foot + rise * EDDY_LEVELS)


def _hill(
    graph: csr_matrix, height: np.ndarray, is_rim: np.ndarray, peak: int, deepest: float
) -> tuple[list[int], float]:
    """Flood downhill to the rim, to higher ground or by ``deepest``: the vertices, and how low."""
    front, seen, flooded, foot = [(-height[peak], peak)], {peak}, [], height[peak]
    while front and height[peak] - foot < deepest:
        vertex = heapq.heappop(front)[1]
        foot = min(foot, height[vertex])
        if is_rim[vertex] or (height[vertex], vertex) > (height[peak], peak):
            break
        flooded.append(vertex)
        for other in set(graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]) - seen:
            seen.add(other)
            heapq.heappush(front, (-height[other], other))
    # What was flooded after the foot is the far side of a pass.
    return list(takewhile(lambda vertex: height[vertex] > foot, flooded)), foot
