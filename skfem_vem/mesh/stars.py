"""The largest disc from each of whose points a whole cell is visible."""

import numpy as np

from .geometry import cross, dot, outlines
from .ragged import Ragged

# Lengths below this fraction of a cell's size are round-off.
TOLERANCE = 1e-12
_THIRDS = 2 * np.pi / 3 * np.arange(3)
_SIMPLEX_NORMALS = {
    2: np.array([np.cos(_THIRDS), np.sin(_THIRDS)]).T,
    3: np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3),
}


def star_discs(p: np.ndarray, cells: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """The point of greatest `clearance` in each cell, ``(2, cell)``, and that clearance.

    They are the centre and radius of the largest disc that the cell is star-shaped with respect
    to. The radius is not positive if there is no such disc.
    """
    centres = p[:, cells.values[cells.offsets[:-1]]]
    radii = np.empty(len(cells))
    for rows, x in outlines(p, cells):
        size = np.abs(x).max(axis=(0, 1))
        edges = np.roll(x, -1, axis=1) - x
        normals = np.array([edges[1], -edges[0]]) / np.hypot(*edges)
        heights = dot(normals, x)
        centre = size * deepest_points(normals, heights / size)
        centres[:, rows] += centre
        radii[rows] = (heights - dot(normals, centre)).min(axis=0)
    return centres, radii


def clearance(p: np.ndarray, cells: Ragged, points: np.ndarray) -> np.ndarray:
    """The least signed distance from each cell's point, ``(2, cell)``, to its edges' lines."""
    tails = p[:, cells.values]
    edges = tails[:, cells.successors()] - tails
    distances = cross(edges, points[:, cells.owners()] - tails) / np.hypot(*edges)
    return np.minimum.reduceat(distances, cells.offsets[:-1])


def deepest_points(normals: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Maximise r subject to nᵢ·x + r ≤ hᵢ for cells of unit size, and return x, ``(axis, cell)``.

    ``normals`` is ``(axis, facet, cell)`` and ``heights`` is ``(facet, cell)``. This is the dual
    simplex method: d + 1 constraints hold the ball, at first those of a simplex far around the
    cell, and the most violated one replaces one of them.
    """
    dim, nfacets, count = normals.shape
    constraints = np.array([*normals, np.ones_like(heights), heights]).T  # (cell, facet, d + 2)
    held = np.tile([[*normal, 1, 4] for normal in _SIMPLEX_NORMALS[dim]], (count, 1, 1))
    discs = np.empty((count, dim + 1))
    todo = np.arange(count)
    for _ in range(30 + 3 * nfacets):
        discs[todo] = np.linalg.solve(held[todo, :, :-1], held[todo, :, -1:])[..., 0]
        excess = (constraints[todo, :, :-1] @ discs[todo, :, None])[..., 0] - heights.T[todo]
        violated = excess.max(axis=1) > TOLERANCE
        todo, worst = todo[violated], excess.argmax(axis=1)[violated]
        if not len(todo):
            break
        entering = constraints[todo, worst]
        held[todo, _leaving(held[todo, :, :-1], entering[:, :-1])] = entering
    return discs.T[:-1]


def _leaving(held: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """The ratio test: which row of each ``held`` to drop so that no multiplier is negative."""
    targets = np.stack([np.broadcast_to(np.eye(held.shape[1])[-1], entering.shape), entering])
    multipliers, steps = np.linalg.solve(held.transpose(0, 2, 1), targets.transpose(1, 2, 0)).T
    # The offset breaks ties in favour of a large step, which keeps the next system well posed.
    ratios = (np.maximum(multipliers, 0) + 1e-14) / np.maximum(steps, 1e-30)
    return ratios.argmin(axis=0)
