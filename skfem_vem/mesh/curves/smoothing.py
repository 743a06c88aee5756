"""A smooth curve through the vertices of some facets. Circles and straight runs come out exact."""

import numpy as np

from ...advice import warn
from ..arrays import MeshBase
from ..geometry import CORNER_ANGLE, round_off

# A wall that turns by less than this is straight, to the six digits of some files.
_NO_TURN = 1e-4


def end_angles(mesh: MeshBase, edges: np.ndarray) -> np.ndarray:
    """How far the curve turns between each edge ``(end, edge)`` and its ends, ``(end, edge)``.

    Angles count to the left, along the edge. With curvatures κ₋, κ and κ₊ at three vertices that
    are a and b apart, the edge of length a turns by a/2 (κ + a (κ₋ − κ₊) / 3(a + b)) at the middle
    one.
    """
    x = mesh.p[0, edges] + 1j * mesh.p[1, edges]
    inward, count = (x[::-1] - x).ravel(), edges.shape[1]
    # Each entry is an end of an edge, and its angles count as one arrives there along that edge.
    far, across = np.roll(np.arange(2 * count), count), _meeting(mesh._vertex_originals[edges])
    a, b = np.abs(inward), np.abs(inward[across])
    turns = np.angle(-inward[across] / inward)  # half a turn where an end meets only itself
    is_smooth = np.abs(turns) < CORNER_ANGLE
    is_flat = np.abs(turns) < _NO_TURN + round_off(mesh.p) / np.minimum(a, b)
    curvatures = 2 * np.sin(turns) / np.abs(inward[across] - inward).clip(min=a / 2)
    changes_sign = is_smooth[far] & ~is_flat[far] & (turns[far] * turns[far][across] > 0)
    is_straight = is_flat & ~(changes_sign & changes_sign[across])  # or it is an inflection
    is_straight |= is_straight[far]

    before = np.where((is_smooth & ~is_straight[across])[far], -curvatures[far], curvatures)
    after = -before[across]
    sines = a / 2 * (curvatures + a * (before - after) / (3 * (a + b)))
    angles = np.arcsin(sines.clip(-0.5, 0.5))
    angles += (turns - angles + angles[across]) * a / (a + b)  # so that the two tangents agree
    angles = np.where(is_straight[across], turns, angles) * (is_smooth & ~is_straight)
    angles = np.where(is_smooth, angles, -angles[far])  # into a corner runs a circular arc
    _warn_of_kinks(is_smooth & ~is_flat & is_straight & is_straight[across])
    return angles.reshape(2, -1) * [[-1], [1]]


def points_between(x: np.ndarray, angles: np.ndarray, t: np.ndarray) -> np.ndarray:
    """At fractions ``t``, the cubics with the ends ``(2, end, ...)`` and those `end_angles`."""
    chords = [1, 1j] @ (x[:, 1] - x[:, 0]).reshape(2, -1)
    # Tangents of this length bring a cubic nearest to a circle.
    start, end = np.exp([-1j * angles[0], 1j * angles[1]]) / np.cos(angles.mean(axis=0) / 2) ** 2
    z = chords.reshape(t.shape) * t * (t * (3 - 2 * t) + (1 - t) * ((1 - t) * start - t * end))
    return x[:, 0] + [z.real, z.imag]


def _meeting(vertices: np.ndarray) -> np.ndarray:
    """For each entry, the other one at its vertex if there are just two, or else itself."""
    vertices, index = vertices.ravel(), np.arange(vertices.size)
    other = np.bincount(vertices, index).astype(np.intp)[vertices] - index
    return np.where(np.bincount(vertices)[vertices] == 2, other, index)


def _warn_of_kinks(is_kink: np.ndarray) -> None:
    if (count := is_kink.sum() // 2) > 4:
        warn(
            f"curved kept {count} gentle kinks between straight runs as corners. If they are what "
            "refinement has left of a curve, call curved before refined, or pass onto."
        )
