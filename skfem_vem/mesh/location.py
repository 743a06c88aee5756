"""Finding the cell that holds a point."""

import numpy as np
from numpy.typing import ArrayLike

from .boxes import BoxTree, aligning_rotation, boxes_around
from .geometry import cross, depths, describe, round_off
from .ragged import Ragged

# A point may lie this far outside, relative to the size of the domain.
_REACH = 1e-12


class CellFinder:
    """Locates points in the cells' triangles, given as corners ``(triangle, 3)``."""

    def __init__(self, p: np.ndarray, cells: Ragged, triangles: np.ndarray) -> None:
        self._p = p
        self._triangles = vertices = cells.values[triangles.T]
        a, b, c = p[:, vertices].swapaxes(0, 1)
        is_clockwise = cross(b - a, c - a) < 0
        vertices[:, is_clockwise] = vertices[::-1, is_clockwise]
        self._cells = np.repeat(np.arange(len(cells)), cells.sizes - 2)
        self._reach = _REACH * np.ptp(p, axis=1).max() + round_off(p)
        tails, heads = self._triangles[:2, :: 1 + len(triangles) // 1000]
        self._rotation = aligning_rotation(p[:, heads] - p[:, tails])
        turned = (self._rotation @ p).take(self._triangles, axis=1)
        self._tree = BoxTree(boxes_around(turned, 2 * self._reach))

    def __call__(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The cell that holds each point (x, y), in the shape of ``x`` and ``y``."""
        given = np.array(np.broadcast_arrays(x, y), dtype=float)
        points = given.reshape(2, -1)
        found = self.cells_or_none(points)
        _refuse_outside(points, found < 0)
        return found.reshape(given.shape[1:])[()]

    def cells_or_none(self, points: np.ndarray) -> np.ndarray:
        """The cell of each of the points ``(2, point)``, or −1."""
        _refuse_outside(points, ~np.isfinite(points).all(axis=0))
        deepest = np.full(points.shape[1], -np.inf)
        found = np.zeros(points.shape[1], dtype=np.intp)
        turned = self._rotation @ points
        for point, triangle in self._tree.meeting(np.array([turned, turned])):
            vertices = self._p.take(self._triangles.take(triangle, axis=1), axis=1)
            depth = depths(vertices, points.take(point, axis=1)).min(axis=0)
            np.maximum.at(deepest, point, depth)
            best = depth == deepest[point]
            found[point[best]] = self._cells[triangle[best]]
        return np.where(deepest < -self._reach, -1, found)


def _refuse_outside(points: np.ndarray, outside: np.ndarray) -> None:
    if outside.any():
        others = f", and so are {outside.sum() - 1} more" if outside.sum() > 1 else ""
        raise ValueError(
            f"The point {describe(points[:, outside.argmax()])} is outside the mesh{others}."
        )
