"""The parts of an outline that the user names, by a geometry or by a test."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...mesh.ragged import ranges
from ...mesh.selection import _passing
from .lattice import BLUR, Lattice
from .rings import Rings, feet

# As shares of the shape's width: how near a geometry must come, and how often a test is asked.
_NEAR, _SPACING = 1e-7, 1e-3


class Part:
    """A part of the outline. All points here are on the lattice."""

    def __init__(
        self, given: shapely.Geometry | Callable[[np.ndarray], ArrayLike], lattice: Lattice
    ) -> None:
        self._lattice, self._near = lattice, max(_NEAR * lattice.corner.min(), 2 * BLUR)
        self._test = given if callable(given) else None
        if self._test is None:
            self._geometry = shapely.transform(given, lambda x: lattice.steps(x.T).T)
            shapely.prepare(self._geometry)

    def holds(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Whether each segment belongs to it; none may run past one of its `ends`."""
        if self._test is not None:
            return self._passes((tails + heads) / 2)
        points = shapely.points(np.array([tails.T, heads.T, (tails + heads).T / 2]))
        return shapely.dwithin(self._geometry, points, self._near).all(axis=0)

    def ends(self, rings: Rings) -> tuple[np.ndarray, np.ndarray]:
        """The segments within which it may start or stop, and the places, ``(2, end)``."""
        segment, x = self._crossings(rings) if self._test is None else self._changes(rings)
        gaps = [np.hypot(*(x - end[:, segment])) for end in (rings.tails, rings.heads)]
        is_new = np.minimum(*gaps) > self._near
        return segment[is_new], x[:, is_new]

    def _passes(self, steps: np.ndarray) -> np.ndarray:
        assert self._test is not None
        chosen = _passing(self._test, self._lattice.exact_points(steps))
        return np.bincount(chosen, minlength=steps.shape[1]) > 0

    def _crossings(self, rings: Rings) -> tuple[np.ndarray, np.ndarray]:
        near = rings.tree.query(self._geometry, "dwithin", self._near)
        near = rings.tree.geometries[near]
        common = shapely.intersection(shapely.multilinestrings(near), self._geometry)
        x = shapely.get_coordinates([common, self._geometry])
        point, segment = rings.tree.query(shapely.points(x), "dwithin", self._near)
        return segment, feet(x[point].T, rings.tails[:, segment], rings.vectors[:, segment])

    def _changes(self, rings: Rings) -> tuple[np.ndarray, np.ndarray]:
        """Bisect between neighbouring samples at which the test differs."""
        counts = 2 + (rings.lengths / (_SPACING * self._lattice.corner.max())).astype(np.intp)
        segment = np.repeat(np.arange(len(counts)), counts)
        t = (ranges(0 * counts, counts) + 0.5) / counts[segment]

        def at(t: np.ndarray) -> np.ndarray:
            return rings.tails[:, segment] + t * rings.vectors[:, segment]

        passed = self._passes(at(t))
        before = np.flatnonzero((np.diff(segment) == 0) & np.diff(passed))
        segment, low, high = segment[before], t[before], t[before + 1]
        for _ in range(32 if len(before) else 0):
            middle = (low + high) / 2
            is_same = self._passes(at(middle)) == passed[before]
            low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
        return segment, at(low)
