"""Finding the cell that holds a point."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .boxes import BoxTree, aligning_rotation, boxes_around
from .geometry import cross, depths, describe, round_off
from .ragged import Ragged

# A point may lie this far outside, relative to the size of the domain.
_REACH = 1e-12


class Finder(ABC):
    """Gives each point to the cell in which it lies deepest."""

    def __init__(self, p: np.ndarray) -> None:
        self._p, self._reach = p, _REACH * np.ptp(p, axis=1).max() + round_off(p)

    def __call__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike | None = None) -> np.ndarray:
        """The cell that holds each point, in the shape of its coordinates."""
        given = np.array(np.broadcast_arrays(*((x, y) if z is None else (x, y, z))), dtype=float)
        if len(given) != len(self._p):
            raise TypeError(f"Points here have {len(self._p)} coordinates, not {len(given)}.")
        points = given.reshape(len(given), -1)
        found = self.cells_or_none(points)
        _refuse_outside(points, found < 0)
        return found.reshape(given.shape[1:])[()]

    def cells_or_none(self, points: np.ndarray) -> np.ndarray:
        """The cell of each of the points ``(axis, point)``, or −1."""
        _refuse_outside(points, ~np.isfinite(points).all(axis=0))
        deepest = np.full(points.shape[1], -np.inf)
        found = np.zeros(points.shape[1], dtype=np.intp)
        for point, cell, depth in self._candidates(points):
            np.maximum.at(deepest, point, depth)
            best = depth == deepest[point]
            found[point[best]] = cell[best]
        return np.where(deepest < -self._reach, -1, found)

    @abstractmethod
    def _candidates(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Batches of points, cells that may hold them, and how far inside they lie."""


class CellFinder(Finder):
    """Locates points in the cells' triangles, given as corners ``(triangle, 3)``."""

    def __init__(self, p: np.ndarray, cells: Ragged, triangles: np.ndarray) -> None:
        super().__init__(p)
        self._triangles = vertices = cells.values[triangles.T]
        a, b, c = p[:, vertices].swapaxes(0, 1)
        is_clockwise = cross(b - a, c - a) < 0
        vertices[:, is_clockwise] = vertices[::-1, is_clockwise]
        self._cells = np.repeat(np.arange(len(cells)), cells.sizes - 2)
        tails, heads = self._triangles[:2, :: 1 + len(triangles) // 1000]
        self._rotation = aligning_rotation(p[:, heads] - p[:, tails])
        turned = (self._rotation @ p).take(self._triangles, axis=1)
        self._tree = BoxTree(boxes_around(turned, 2 * self._reach))

    def _candidates(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        turned = self._rotation @ points
        for point, triangle in self._tree.meeting(np.array([turned, turned])):
            vertices = self._p.take(self._triangles.take(triangle, axis=1), axis=1)
            depth = depths(vertices, points.take(point, axis=1)).min(axis=0)
            yield point, self._cells[triangle], depth


def _refuse_outside(points: np.ndarray, outside: np.ndarray) -> None:
    if outside.any():
        others = f", and so are {outside.sum() - 1} more" if outside.sum() > 1 else ""
        raise ValueError(
            f"The point {describe(points[:, outside.argmax()])} is outside the mesh{others}."
        )
