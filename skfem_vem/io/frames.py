"""Points that a file gives in a coordinate system of their own."""

import numpy as np


def from_frame(
    points: np.ndarray, origin: np.ndarray, on_first: np.ndarray, in_plane: np.ndarray
) -> np.ndarray:
    """Global coordinates of points (n, 3) in a right-handed frame.

    Its first axis runs through `on_first`, and `in_plane` lies between that and the second.
    """
    first = on_first - origin
    third = np.cross(first, in_plane - origin)
    axes = np.array([first, np.cross(third, first), third])
    return origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
