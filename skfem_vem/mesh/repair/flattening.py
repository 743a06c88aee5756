"""Plane coordinates for a flat mesh in space."""

import numpy as np

from ...io import MeshError
from ..geometry import round_off

# Flat means to six digits of the mesh's size, or to single precision in a file that has no more.
_FLAT = 2e-5
_SINGLE_PRECISION = 2e-7


def flatten(p: np.ndarray) -> tuple[np.ndarray, str | None]:
    """Two coordinates for points ``(3, point)``, with a note if more went than z = 0."""
    extents = np.ptp(p, axis=1)
    for axis in (2, 1, 0):
        if extents[axis] <= _FLAT / 20 * np.median(extents) + round_off(p[axis]):
            kept = np.delete(p, axis, axis=0)
            if axis == 2 and abs(p[2, 0]) <= _FLAT * extents.max():
                return kept, None
            others = " and ".join("xyz".replace("xyz"[axis], ""))
            plane = f"{'xyz'[axis]} = {p[axis, 0]:g}"
            return kept, f"took {others} as coordinates in the plane {plane}"
    return _turn_flat(p)


def _turn_flat(p: np.ndarray) -> tuple[np.ndarray, str]:
    centred = p - p.mean(axis=1, keepdims=True)
    axes = np.linalg.svd(centred, full_matrices=False)[0].T
    length, width, height = np.ptp(axes @ centred, axis=1)
    noise = _FLAT * length
    if (np.frexp(p)[0] * 2**24 % 1 == 0).all():
        noise += _SINGLE_PRECISION * np.abs(p).max()
    if height > min(noise, width / 1000) + round_off(p):
        raise MeshError(
            f"The cells form a curved surface, {height:.3g} from flat; only plane meshes are "
            "supported. To use its view from above, pass only x and y to MeshPoly(p, cells)."
        )
    normal = axes[2] * np.sign(axes[2, np.abs(axes[2]).argmax()])
    first = np.eye(3)[int(abs(normal[0]) > 0.9)]
    first -= (first @ normal) * normal
    first /= np.linalg.norm(first)
    frame = np.array([first, np.cross(normal, first)])
    direction = ", ".join(f"{c:.4g}" for c in normal.round(12) + 0)
    return frame @ p, f"turned the plane with normal ({direction}) into the xy plane"
