"""Integer coordinates, in which grid points are exact and near misses become hits."""

import numpy as np
import shapely

from ...mesh.geometry import describe

#: Points this many steps apart count as one.
BLUR = 16
_MOST_BITS, _MOST_LEVELS = 40, 30


class Lattice:
    """Coordinates over a ``box``, ``(corner, axis)``, which whole cells of level `base` tile.

    Those cells are at most ``width`` wide. Level 0 is one square that covers the box.
    """

    def __init__(self, box: np.ndarray, width: float) -> None:
        extent = box[1] - box[0]
        counts = np.ceil(extent / min(width, *extent) * (1 - 1e-9))
        resolved = extent.max() / (8 * np.spacing(np.abs(box).max()))
        self._bits = min(_MOST_BITS, int(np.log2(resolved)))
        self.base = int(np.ceil(np.log2(counts.max())))
        self.deepest = min(_MOST_LEVELS, self._bits - 8)
        if self.base > self.deepest:
            raise ValueError(
                f"Coordinates near {describe(box[1])} cannot resolve cells {min(width, *extent):g} "
                "wide. Move the shape to the origin, or raise size."
            )
        #: The box's upper corner; the lower one is the origin.
        self.corner = counts * self.width(self.base)
        #: The length of a step along each axis.
        self.step = extent / self.corner
        self._origin, self._known = box[0], [box]

    def width(self, level: int) -> float:
        """The side of a square."""
        return 2.0 ** (self._bits - level)

    def steps(self, x: np.ndarray) -> np.ndarray:
        """The user's points ``(2, point)`` in these coordinates, not yet rounded."""
        return ((x.T - self._origin) / self.step).T

    def snapped(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A valid shape on the lattice, less what is thinner than a step."""
        self._known.append(shapely.get_coordinates(shape))
        scaled = shapely.transform(shape, lambda x: self.steps(x.T).T)
        return shapely.set_precision(shapely.set_precision(scaled, 1), 0)

    def points(self, steps: np.ndarray) -> np.ndarray:
        """The user's coordinates of points ``(2, point)``."""
        return (steps.T * self.step + self._origin).T

    def exact_points(self, steps: np.ndarray) -> np.ndarray:
        """As `points`, but a coordinate that was snapped comes back to the last digit."""
        x, known = self.points(steps), np.concatenate(self._known).T
        for axis, rounded in enumerate(np.floor(self.steps(known) + 0.5)):
            keys, first = np.unique(rounded, return_index=True)
            found = np.searchsorted(keys, steps[axis]).clip(max=len(keys) - 1)
            x[axis] = np.where(keys[found] == steps[axis], known[axis, first[found]], x[axis])
        return x

    def sides(self, tails: np.ndarray, heads: np.ndarray) -> dict[str, np.ndarray]:
        """Which segments lie along each side of the box."""
        (left, bottom), (right, top) = (
            np.maximum(abs(tails - at), abs(heads - at)) <= 1 for at in (0, self.corner[:, None])
        )
        return {"left": left, "right": right, "bottom": bottom, "top": top}
