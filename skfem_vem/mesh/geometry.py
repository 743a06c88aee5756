"""Measures and triangles of cells."""

from collections.abc import Iterator

import numpy as np

from ..local.triangulation import triangulate
from .boxes import boxes_around
from .ragged import Ragged

EPSILON = float(np.finfo(float).eps)
#: A wall that turns by more than this at a vertex has a corner; a gentler turn is part of a curve.
CORNER_ANGLE = np.radians(35)


def cross(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """u × v for plane vectors, ``(2, ...)``."""
    return u[0] * v[1] - u[1] * v[0]


def dot(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """u · v for vectors ``(2 or 3, ...)``."""
    in_plane = u[0] * v[0] + u[1] * v[1]
    return in_plane if len(u) == 2 else in_plane + u[2] * v[2]


def turning_angles(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """How far each cell's outline turns to the left at each corner, ``(corner,)``."""
    tails, following = p[:, cells.values], cells.successors()
    arriving = tails[:, following] - tails
    leaving, angles = arriving[:, following], np.empty(len(following))
    angles[following] = np.arctan2(cross(arriving, leaving), dot(arriving, leaving))
    return angles


def polygon_batches(p: np.ndarray, cells: Ragged) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of cells of one size, with their vertices ``(axis, vertex, cell)``."""
    for rows in cells.batches():
        yield rows, p.take(cells.values[cells.positions(rows).T], axis=1)


def outlines(p: np.ndarray, cells: Ragged) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """As `polygon_batches`, from each cell's first vertex: no digits go to a distant origin."""
    for rows, x in polygon_batches(p, cells):
        yield rows, x - x[:, :1]


def signed_areas(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """½ Σ xᵢ × xᵢ₊₁ for each cell: positive if it runs counter-clockwise."""
    areas = np.empty(len(cells))
    for rows, x in outlines(p, cells):
        areas[rows] = cross(x[:, 1:-1], x[:, 2:]).sum(axis=0) / 2
    return areas


def centroids(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """The centres of area, ``(2, cell)``."""
    centres = p.take(cells.values[cells.offsets[:-1]], axis=1)
    for rows, x in outlines(p, cells):
        weights = cross(x[:, 1:-1], x[:, 2:])
        moments = ((x[:, 1:-1] + x[:, 2:]) * weights).sum(axis=1)
        centres[:, rows] += moments / (3 * weights.sum(axis=0))
    return centres


def diameters(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """The greatest distance between two vertices of each cell."""
    result = np.empty(len(cells))
    for rows, x in polygon_batches(p, cells):
        squares = np.zeros(x.shape[1:])
        for shift in range(1, x.shape[1] // 2 + 1):
            chords = x - np.roll(x, shift, axis=1)
            np.maximum(squares, dot(chords, chords), out=squares)
        result[rows] = np.sqrt(squares.max(axis=0))
    return result


def bounding_boxes(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """The lower and upper corner of each cell's box, ``(2, axis, cell)``."""
    boxes = np.empty((2, len(p), len(cells)))
    for rows, x in polygon_batches(p, cells):
        boxes[:, :, rows] = x.min(axis=1), x.max(axis=1)
    return boxes


def thicknesses(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """Twice the area over the perimeter: the inradius of a triangle, the width of a strip."""
    result = np.empty(len(cells))
    for rows, x in outlines(p, cells):
        edges = np.roll(x, -1, axis=1) - x
        perimeters = np.sqrt(dot(edges, edges)).sum(axis=0)
        result[rows] = np.abs(cross(x[:, 1:-1], x[:, 2:]).sum(axis=0)) / perimeters
    return result


def corner_triangles(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """The corners of n - 2 triangles per cell, in cell order, ``(triangle, 3)``."""
    triangles = np.empty((len(cells.values) - 2 * len(cells), 3), dtype=np.intp)
    for rows, x in polygon_batches(p, cells):
        starts = cells.offsets[rows, None]
        slots = starts - 2 * rows[:, None] + np.arange(x.shape[1] - 2)
        triangles[slots] = starts[..., None] + triangulate(x)
    return triangles


def depths(triangles: np.ndarray, x: np.ndarray) -> np.ndarray:
    """How far points ``(2, ...)`` lie inside each side of triangles ``(2, 3, ...)``."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    return cross(sides, x[:, None] - triangles) / np.sqrt(dot(sides, sides))


def round_off(p: np.ndarray) -> float:
    """The error that a few operations leave in coordinates as large as these."""
    return 8 * EPSILON * float(max(p.max(), -p.min()))


def translation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From the box around the points ``(axis, ...)`` of one side to that of the other."""
    boxes = [boxes_around(x.reshape(len(x), -1)) for x in (first, second)]
    shift = (boxes[1] - boxes[0]).mean(axis=0)
    return np.where(np.abs(shift) > round_off(np.array(boxes)), shift, 0)


def describe(x: np.ndarray) -> str:
    """A point, for a message."""
    return "(" + ", ".join(f"{value:.12g}" for value in x) + ")"
