"""Which squares are too wide: for the user, for a gap, for a hole or for a corner."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ...mesh.geometry import cross, describe, dot
from .lattice import Lattice
from .quadtree import QUARTERS, Squares, keys
from .rings import Rings, feet, turn

#: A square feels what lies this share of its width beyond it.
MARGIN = 0.2
#: The cells at a right-angled corner that juts into the fluid, to the width of the fluid there.
CORNER_CELLS = 16
# A cell is at most so many gaps wide, and a ring at least so many cells.
_GAPS, _RING_CELLS = 1.5, 2
# A hairline gap would take millions of squares, so it gets stretched cells from this level on.
_GAP_LEVELS = 13
# The most that a wall may bend away from the fluid, between two chords of half a cell.
_BEND = np.radians(17)
# The most that the lines in a square may turn in all, with a corner as 45° at most.
_TURNING = 6 * np.pi
# An image's corners are mostly noise. So squares of a few pixels split only until so many span a
# throat, and those of less than a pixel stay whole.
_ROUGH_PIXELS, _THROAT_CELLS, _LEAST_PIXELS = 3, 3, 0.6


@dataclass
class Sizing:
    """The rule that splits squares. Lengths are in steps of the lattice.

    The first ``nwalls`` segments of ``rings`` are walls, and the rest lie round subdomains. Fluid
    may pass through those that ``is_open`` marks. ``pixel`` is zero unless the shape is an image's.
    ``spots`` holds x, y and the greatest width there, ``(3, spot)``.
    """

    lattice: Lattice
    rings: Rings
    nwalls: int
    is_open: np.ndarray
    size: Callable[[np.ndarray], np.ndarray] | None
    pixel: float
    spots: np.ndarray

    def __call__(self, squares: Squares) -> np.ndarray:
        if squares.level < self.lattice.base:
            return np.ones(len(squares), dtype=bool)
        split = self._exceeds_size(squares)
        if squares.level == self.lattice.deepest:
            return split
        split |= self._has_spot(squares)
        if squares.width <= _LEAST_PIXELS * self.pixel:
            return split
        split |= squares.having(self.rings.extents[squares.pairs[1]] < _RING_CELLS * squares.width)
        if squares.level < max(_GAP_LEVELS, self.lattice.base + _GAP_LEVELS // 2):
            split |= self._is_crowded(squares)
            split[~split] = self._has_gap(squares.only(~split))
        split[~split] = self._has_corner(squares.only(~split))
        return split

    def _exceeds_size(self, squares: Squares) -> np.ndarray:
        """Sample the user's function within the shape, finely enough not to miss a dip."""
        if self.size is None:
            return np.zeros(len(squares), dtype=bool)
        n = 2 * int(np.ceil(64 / np.sqrt(len(squares) + 1)))
        offsets = np.indices((n + 1, n + 1)).reshape(2, 1, -1) / n
        x = (squares.index[..., None] + offsets).reshape(2, -1) * squares.width
        owners = np.repeat(np.arange(len(squares)), (n + 1) ** 2)
        inside = ~squares.is_cut[owners]
        inside[~inside] = shapely.intersects_xy(squares.shape, *x[:, ~inside])
        on_wall = squares.pairs[1] < self.nwalls
        x = self.lattice.points(np.hstack([x[:, inside], squares.middles[:, on_wall]]))
        owners = np.append(owners[inside], squares.pairs[0, on_wall])
        sizes = self.size(x)
        is_less = sizes * (1 + 1e-9) < squares.width * self.lattice.step.max()
        if is_less.any() and squares.level == self.lattice.deepest:
            raise ValueError(
                f"size is {sizes.min():g} at {describe(x[:, sizes.argmin()])}, too small for this "
                "shape's coordinates. Give it a floor: np.maximum(..., least)."
            )
        return np.bincount(owners[is_less], minlength=len(squares)) > 0

    def _has_spot(self, squares: Squares) -> np.ndarray:
        x = self.spots[:2, self.spots[2] < squares.width, None] / squares.width
        near = np.floor(x + MARGIN * (2 * QUARTERS[:, None] - 1))
        return np.isin(keys(squares.index), keys(near))

    def _is_crowded(self, squares: Squares) -> np.ndarray:
        pairs = self._pairs_with_tail(squares, 0)
        turns = abs(self.rings.turns[squares.pairs[1, pairs]]).clip(max=np.pi / 4)
        return np.bincount(squares.pairs[0, pairs], turns, len(squares)) > _TURNING

    def _has_gap(self, squares: Squares) -> np.ndarray:
        """Look across the fluid from one wall of each heading in each quarter of a square."""
        pairs = np.flatnonzero(squares.pairs[1] < self.nwalls)
        (square, segment), x = squares.pairs[:, pairs], squares.middles[:, pairs]
        tangents = self.rings.vectors[:, segment] / self.rings.lengths[segment]
        flags = np.vstack([x > (squares.index[:, square] + 0.5) * squares.width, tangents > 0])
        some = np.unique(16 * square + [1, 2, 4, 8] @ flags, return_index=True)[1]
        normals = np.array([-tangents[1, some], tangents[0, some]])
        is_narrow = self._faces_wall(x[:, some], normals, segment[some], squares.width / _GAPS)
        return squares.having(pairs[some[is_narrow]])

    def _has_corner(self, squares: Squares) -> np.ndarray:
        """Find where each square's walls bend most, seen at its own scale."""
        width, pairs = squares.width, self._pairs_with_tail(squares, MARGIN)
        pairs = pairs[squares.pairs[1, pairs] < self.nwalls]
        before, after = self.rings.chords(squares.pairs[1, pairs], width / 2)
        bends = -turn(before, after)
        order = np.flatnonzero(bends > _BEND)[np.argsort(-bends[bends > _BEND], kind="stable")]
        most = order[np.unique(squares.pairs[0, pairs[order]], return_index=True)[1]]
        vertex, before, after = squares.pairs[1, pairs[most]], before[:, most], after[:, most]
        normals = before / np.hypot(*before) - after / np.hypot(*after)
        normals /= np.hypot(*normals)
        angles = bends[most] / (np.pi / 2)
        room = width * CORNER_CELLS * np.maximum(angles, angles**2)
        if width <= _ROUGH_PIXELS * self.pixel:
            room = np.minimum(room, _THROAT_CELLS * width)
        widest = 4 * self.lattice.width(self.lattice.base)
        split = np.minimum(self.rings.extents[vertex], widest) < room * (1 - 1e-3)
        for share in 1 / 16, 1 / 4, 1:  # a long look is cheap only where a short one saw nothing
            x, reach = self.rings.tails[:, vertex[~split]], share * room[~split]
            split[~split] = self._faces_wall(x, normals[:, ~split], vertex[~split], reach)
        return squares.having(pairs[most[split]])

    def _pairs_with_tail(self, squares: Squares, margin: float) -> np.ndarray:
        square, segment = squares.pairs
        offsets = self.rings.tails[:, segment] / squares.width - squares.index[:, square]
        return np.flatnonzero((abs(offsets - 0.5) <= 0.5 + margin).all(axis=0))

    def _faces_wall(
        self, x: np.ndarray, normals: np.ndarray, segment: np.ndarray, reach: float | np.ndarray
    ) -> np.ndarray:
        """Whether a wall is within ``reach`` and 45° of the normal at each point of a segment."""
        reach, rings = np.broadcast_to(reach, segment.shape), self.rings
        centres, radii = x + 0.6 * reach * normals, 0.72 * reach
        point, other = rings.tree.query(shapely.box(*(centres - radii), *(centres + radii)))
        rays = feet(x[:, point], rings.tails[:, other], rings.vectors[:, other]) - x[:, point]
        distances = np.hypot(*rays)
        is_seen = (distances < reach[point]) & (dot(rays, normals[:, point]) > 0.7 * distances)
        is_seen &= (other < self.nwalls) & (cross(rays, rings.vectors[:, other]) > 0)
        point, other, rays = point[is_seen], other[is_seen], rays[:, is_seen]
        one, x = segment[point], x[:, point]
        is_pocket = self._is_near(one, x, other, x + rays) | self._is_near(other, x + rays, one, x)
        return np.bincount(point[~is_pocket], minlength=len(segment)) > 0

    def _is_near(
        self, one: np.ndarray, start: np.ndarray, other: np.ndarray, end: np.ndarray
    ) -> np.ndarray:
        """Whether a short, closed wall leads from a point on one segment to a point on another.

        The gap between the two is then the mouth of a pocket, in which nothing flows.
        """
        rings, ring = self.rings, self.rings.ring[one]
        first, last = self._depths[rings.loops.offsets[[ring, ring + 1]]]
        between = self._depths[other] - self._depths[one + 1] + (other <= one) * (last - first)
        rest = np.hypot(*(rings.heads[:, one] - start)) + np.hypot(*(end - rings.tails[:, other]))
        return (ring == rings.ring[other]) & (between + rest / self._pocket < 1)

    @property
    def _pocket(self) -> float:
        return min(self.lattice.width(self.lattice.base), self.lattice.corner.min() / 8)

    @cached_property
    def _depths(self) -> np.ndarray:
        """The distance along the rings in pockets. An opening is too long for one."""
        return np.append(0, np.cumsum(self.rings.lengths / self._pocket + self.is_open))
