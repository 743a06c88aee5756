"""Geometry of a batch of polygons."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .geometry import Geometry
from .quadrature import Rule, simplex_rule

# Below this anisotropy a cell has no principal axes worth the name. The value and the angle at
# which the axes flip are arbitrary, so that no regular mesh leaves the choice to round-off.
ISOTROPY = 0.0123
FLIP_ANGLE = 1.0


def following(values: np.ndarray) -> np.ndarray:
    """The value at each next vertex, along the last axis."""
    return np.concatenate([values[..., 1:], values[..., :1]], axis=-1)


def total(values: np.ndarray) -> np.ndarray:
    """The sum over a short last axis, where a product beats ``sum``."""
    return values @ np.ones(values.shape[-1])


class Polygons(Geometry):
    """Counter-clockwise polygons with the same number of vertices.

    Parameters
    ----------
    vertices
        ``(2, cell, vertex)``.
    triangulate
        Returns ``(cell, triangle, 3)`` local vertex numbers; called only if a rule is needed.
    """

    def __init__(self, vertices: np.ndarray, triangulate: Callable[[], np.ndarray]) -> None:
        super().__init__(vertices)
        self._triangulate = triangulate
        start = vertices - self.anchor
        end = following(start)
        cross = start[0] * end[1] - start[1] * end[0]
        self.areas = self.measures = total(cross) / 2
        self.center = (total((start + end) * cross) / (6 * self.areas))[..., None]
        self.vertices = start - self.center

    @property
    def tangents(self) -> np.ndarray:
        """The vector along each edge, ``(2, cell, edge)``."""
        return following(self.vertices) - self.vertices

    @cached_property
    def frame(self) -> np.ndarray:
        x, y = self.vertices
        xx, xy, yy = self._second_moments(x, y)
        anisotropy = (xx - yy + 2j * xy) / (xx + yy)
        angle = (np.angle(anisotropy * np.exp(-1j * FLIP_ANGLE)) + FLIP_ANGLE) / 2
        angle[np.abs(anisotropy) < ISOTROPY] = 0
        cos, sin = np.cos(angle), np.sin(angle)
        c, s = cos[:, None], sin[:, None]
        xx, xy, yy = self._second_moments(c * x + s * y, c * y - s * x)
        along, across = np.array([cos, sin]), np.array([-sin, cos])
        return np.array(
            [along / np.sqrt(xx), (across - xy / xx * along) / np.sqrt(yy - xy**2 / xx)]
        )

    def _second_moments(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """The means of x², xy and y² over each cell."""
        x1, y1 = following(x), following(y)
        cross, sx, sy = x * y1 - y * x1, x + x1, y + y1
        terms = sx * sx - x * x1, sx * sy - (x * y1 + x1 * y) / 2, sy * sy - y * y1
        return tuple(total(cross * term) / (12 * self.areas) for term in terms)

    @cached_property
    def triangles(self) -> np.ndarray:
        """Local vertex numbers of triangles that tile each cell, ``(cell, triangle, 3)``."""
        return self._triangulate()

    def triangle_corners(self) -> np.ndarray:
        """``(2, cell, triangle, 3)``."""
        flat = self.triangles + self.nvertices * np.arange(self.ncells)[:, None, None]
        return self.vertices.reshape(2, -1).take(flat, axis=1)

    def rule(self, order: int) -> Rule:
        corners = self.triangle_corners()
        areas = np.maximum(np.abs(signed_areas(corners)), 1e-30 * self.areas[:, None])
        return simplex_rule(corners, areas, order)


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """The areas of triangles ``(2, ..., 3)``, negative if clockwise."""
    a, b = corners[..., 1] - corners[..., 0], corners[..., 2] - corners[..., 0]
    return (a[0] * b[1] - a[1] * b[0]) / 2
