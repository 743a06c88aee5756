"""Areas, centroids and diameters of cells."""

from collections.abc import Iterator

import numpy as np

from .ragged import Ragged


def cross(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """u × v for plane vectors, ``(2, ...)``."""
    return u[0] * v[1] - u[1] * v[0]


def dot(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """u · v for plane vectors, ``(2, ...)``."""
    return u[0] * v[0] + u[1] * v[1]


def outlines(p: np.ndarray, cells: Ragged) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of cells of one size, with their vertices ``(2, vertex, cell)``.

    Coordinates count from each cell's first vertex, so that no digits go to a distant origin.
    """
    for rows in cells.batches():
        x = p.take(cells.values[cells.positions(rows).T], axis=1)
        yield rows, x - x[:, :1]


def signed_areas(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """½ Σ xᵢ × xᵢ₊₁ for each cell: positive if it runs counter-clockwise."""
    areas = np.empty(len(cells))
    for rows, x in outlines(p, cells):
        areas[rows] = cross(x[:, 1:-1], x[:, 2:]).sum(axis=0) / 2
    return areas


def centroids(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """The centres of area, ``(2, cell)``."""
    centres = p[:, cells.values[cells.offsets[:-1]]]
    for rows, x in outlines(p, cells):
        weights = cross(x[:, 1:-1], x[:, 2:])
        moments = ((x[:, 1:-1] + x[:, 2:]) * weights).sum(axis=1)
        centres[:, rows] += moments / (3 * weights.sum(axis=0))
    return np.ascontiguousarray(centres)


def diameters(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """The greatest distance between two vertices of each cell."""
    result = np.empty(len(cells))
    for rows, x in outlines(p, cells):
        squares = np.zeros(x.shape[1:])
        for shift in range(1, x.shape[1] // 2 + 1):
            chords = x - np.roll(x, shift, axis=1)
            np.maximum(squares, dot(chords, chords), out=squares)
        result[rows] = np.sqrt(squares.max(axis=0))
    return result
