"""The closed lines round polygons, as arrays of segments."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from ...mesh.geometry import cross, dot
from ...mesh.ragged import Ragged


def turn(arriving: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """The angle from one direction ``(2, ...)`` to another, positive to the left."""
    return np.arctan2(cross(arriving, leaving), dot(arriving, leaving))


def segments(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Shapely's lines between points ``(2, segment)``."""
    return shapely.linestrings(np.stack([tails.T, heads.T], axis=1))


def feet(x: np.ndarray, tails: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The point of each segment that is nearest to its ``x``; all are ``(2, segment)``."""
    return tails + vectors * np.clip(dot(x - tails, vectors) / dot(vectors, vectors), 0, 1)


def polygons_in(geometries: shapely.Geometry | np.ndarray) -> shapely.MultiPolygon:
    """What an intersection has left, less its lines and points."""
    parts = shapely.get_parts(geometries)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


class Rings:
    """Segment ``i`` runs from ``tails[:, i]`` to ``heads[:, i]``, with the inside on its left."""

    def __init__(self, tails: np.ndarray, sizes: np.ndarray) -> None:
        self.tails, self.loops = tails, Ragged.from_sizes(np.arange(tails.shape[1]), sizes)
        self.ring, self.following = self.loops.owners(), self.loops.successors()
        self.preceding = np.argsort(self.following)
        self.heads = tails[:, self.following]
        self.vectors = self.heads - tails
        self.lengths = np.hypot(*self.vectors)

    @classmethod
    def around(cls, shapes: Sequence[shapely.Geometry]) -> "Rings":
        """The rings of polygons and multipolygons, in their order."""
        polygons = shapely.get_parts(np.array(shapes, dtype=object))
        lines, owners = shapely.get_rings(polygons, return_index=True)
        backward = shapely.is_ccw(lines) != (np.diff(owners, prepend=-1) > 0)
        lines[backward] = shapely.reverse(lines[backward])
        x, ring = shapely.get_coordinates(lines, return_index=True)
        rings = cls(x.T, np.bincount(ring))
        return rings.only(rings.lengths > 0)

    def after(self, other: "Rings") -> "Rings":
        """The other's rings, and then these."""
        tails = np.hstack([other.tails, self.tails])
        return Rings(tails, np.append(other.loops.sizes, self.loops.sizes))

    def with_points(self, segment: np.ndarray, x: np.ndarray) -> "Rings":
        """The same lines with more vertices ``(2, point)``, each on its ``segment``."""
        order = np.lexsort((np.hypot(*(x - self.tails[:, segment])), segment))
        tails = np.insert(self.tails, segment[order] + 1, x[:, order], axis=1)
        ring = np.insert(self.ring, segment[order] + 1, self.ring[segment[order]])
        rings = Rings(tails, np.bincount(ring))
        return rings.only(rings.lengths > 0)

    def only(self, kept: np.ndarray) -> "Rings":
        """The rings through the vertices of a mask."""
        return Rings(self.tails[:, kept], self.loops.compress(kept).sizes)

    def lines(self) -> np.ndarray:
        """Shapely's line for each ring."""
        return shapely.linearrings(self.tails.T, indices=self.ring)

    @cached_property
    def tree(self) -> shapely.STRtree:
        """An index of the segments."""
        return shapely.STRtree(segments(self.tails, self.heads))

    @cached_property
    def turns(self) -> np.ndarray:
        """The angle at each segment's tail."""
        return turn(self.vectors[:, self.preceding], self.vectors)

    @cached_property
    def extents(self) -> np.ndarray:
        """The longer side of the box round each segment's ring."""
        low, high = (
            extreme.reduceat(self.tails, self.loops.offsets[:-1], axis=1)
            for extreme in (np.minimum, np.maximum)
        )
        return (high - low).max(axis=0)[self.ring]

    @cached_property
    def _distances(self) -> np.ndarray:
        return np.append(0, self.lengths.cumsum())

    def chords(self, vertices: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
        """The vectors from ``length`` back along the ring to each vertex, and on as far again."""
        ring, distances = self.ring[vertices], self._distances
        start, end = distances[self.loops.offsets[[ring, ring + 1]]]
        reach = np.minimum(length, (end - start) / 4) * np.array([[-1], [1]])
        at = start + (distances[vertices] + reach - start) % (end - start)
        on = np.searchsorted(distances[:-1], at, side="right") - 1
        x = self.tails[:, on] + self.vectors[:, on] * (at - distances[on]) / self.lengths[on]
        return self.tails[:, vertices] - x[:, 0], x[:, 1] - self.tails[:, vertices]
