"""Smoothing a contour with the longest circular arcs that still part the pixels rightly.

Averaging leaves a wall a tenth of a pixel off where it runs along a row, which is a percent of a
throat's flux. That each pixel's centre lies on its own side pins it down far better.
"""

import numpy as np

from ...mesh.geometry import cross, dot
from ...mesh.ragged import BATCH_ENTRIES
from .rings import Rings, turn

# How many vertices an arc reaches to either side.
_REACHES = 4, 8, 16, 32, 64, 128
# A wall that turns by more than this between chords of three pixels has a feature, not a stair.
_FEATURE = np.radians(50)
# How far, in pixels, an arc may pass on the wrong side of a point.
_SLACK = 0.03
# For each step of Newton's method, the inverse of the distance at which a point ceases to matter.
_SHARPNESS = 2, 4, 8, 16, 32, 32


def slides(rings: Rings, links: np.ndarray, doubts: np.ndarray, is_end: np.ndarray) -> np.ndarray:
    """How far to move each vertex along its link, ``(2, vertex)``, as a share of that.

    The wall is known to pass within ``doubts`` links of each vertex. Arcs stop at ``is_end``.
    """
    before, after = rings.chords(rings.loops.values, 3)
    is_end = is_end | (abs(turn(before, after)) > _FEATURE)
    first, count = rings.loops.offsets[rings.ring], rings.loops.sizes[rings.ring]
    places = rings.loops.values - first
    total, weight = np.zeros((2, len(places)))
    for reach in _REACHES:
        steps = np.arange(-reach, reach + 1)[:, None]
        middles = np.flatnonzero(~is_end & (places % (reach // 2) == 0) & (count > 2 * reach))
        for some in np.array_split(middles, 1 + len(middles) * reach // BATCH_ENTRIES):
            near = first[some] + (places[some] + steps) % count[some]  # (step, arc)
            ends = is_end[near].cumsum(axis=0)
            is_used = (ends == ends[reach]) & ~is_end[near]
            tangents = (before + after)[:, None, some] / np.hypot(*(before + after)[:, some])
            offsets = rings.tails[:, near] - rings.tails[:, None, some]
            reaches = doubts[near] * links[:, near]
            x = np.concatenate([offsets - reaches, offsets + reaches], axis=1)
            wet, dry = _heights(dot(tangents, x).T.copy(), cross(tangents, x).T.copy(), is_used)
            is_used &= ((wet > -_SLACK) & (dry < _SLACK) | ~is_used).all(axis=0)
            # Longer arcs count for more, and each fades out towards its ends.
            weights = is_used * is_used.sum(axis=0) ** 3.0 * (1 - abs(steps) / (reach + 1)) ** 2
            moves = doubts[near] * ((wet + dry) / np.maximum(wet - dry, 1e-9)).clip(-1, 1)
            total += np.bincount(near.ravel(), (weights * moves).ravel(), len(total))
            weight += np.bincount(near.ravel(), weights.ravel(), len(total))
    return total / np.maximum(weight, 1e-9)


def _heights(x: np.ndarray, y: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    """f = y − a − bx − c(x² + y²) at points ``(arc, point)``, as ``(wet or dry, step, arc)``.

    The arc f = 0 minimises Σ exp(−β f(wet)) + Σ exp(β f(dry)), so it keeps clear of both.
    """
    signs, used = np.repeat([1, -1], len(is_used)), np.tile(is_used.T, 2)
    x, radii = x / len(is_used), (x**2 + y**2) / len(is_used) ** 2
    terms = np.stack([np.ones_like(x), x, radii], axis=1)  # (arc, term, point)

    def fitted(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        weighted = terms * weights[:, None]
        matrix = weighted @ terms.swapaxes(1, 2) + 1e-9 * np.eye(3)
        return (np.linalg.solve(matrix, weighted @ values[..., None]).swapaxes(1, 2) @ terms)[:, 0]

    heights = y - fitted(used, y)
    for sharpness in _SHARPNESS:
        exponents = np.where(used, -sharpness * signs * heights, -np.inf)
        weights = np.exp((exponents - exponents.max(axis=1, keepdims=True)).clip(min=-50))
        heights += fitted(weights, signs[None] / sharpness)
    return heights.T.reshape(2, *is_used.shape)
