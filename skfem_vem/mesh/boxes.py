"""A tree of bounding boxes, searched for many boxes at once."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

_FAN = 4
_PAIRS_AT_ONCE = 16384


def boxes_around(x: np.ndarray, margin: float | np.ndarray = 0.0) -> np.ndarray:
    """The boxes ``(2, axis, item)`` around the points ``(axis, point, item)`` of each item."""
    return np.array([x.min(axis=1) - margin, x.max(axis=1) + margin])


def aligning_rotation(edges: np.ndarray) -> np.ndarray:
    """The rotation that best lines edges ``(2, edge)`` up with the axes.

    It keeps the boxes of thin, tilted cells tight.
    """
    z = edges[0] + 1j * edges[1]
    angle = np.angle(np.sum((z / np.abs(z)) ** 4)) / 4
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


class BoxTree:
    """Boxes ``(2, axis, item)``, lower corner first, grouped by median splits.

    The splits follow the items and not the space, so grading does not deepen the tree.
    """

    def __init__(self, boxes: np.ndarray) -> None:
        count = boxes.shape[-1]
        order = cKDTree(boxes.sum(axis=0).T, leafsize=2, compact_nodes=False).indices
        width = max(_FAN, 1 << (count - 1).bit_length())
        slots = np.arange(count, dtype=np.int64) * width // count
        self._items = np.zeros(width, dtype=np.intp)
        self._items[slots] = order
        # With upper corners negated, union is a minimum and every test is "<=".
        bounds = np.full((2 * boxes.shape[1], width), np.inf)
        bounds[:, slots] = np.concatenate([boxes[0], -boxes[1]])[:, order]
        self._levels: list[np.ndarray] = []  # (bound, child, node), root first
        while bounds.shape[1] > 1:
            fan = min(_FAN, bounds.shape[1])
            self._levels.insert(0, bounds.reshape(len(bounds), -1, fan).transpose(0, 2, 1).copy())
            bounds = self._levels[0].min(axis=1)

    def meeting(self, boxes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Every pair of a given box and an item that meet, in batches of bounded size."""
        limits = np.concatenate([boxes[1], -boxes[0]])
        count = limits.shape[1]
        pending = [(0, np.arange(count, dtype=np.intp), np.zeros(count, dtype=np.intp))]
        while pending:
            depth, asked, nodes = pending.pop()
            if len(asked) > _PAIRS_AT_ONCE:
                half = len(asked) // 2
                pending += [
                    (depth, asked[half:], nodes[half:]),
                    (depth, asked[:half], nodes[:half]),
                ]
            elif depth == len(self._levels):
                yield asked, self._items[nodes]
            elif len(asked):
                level = self._levels[depth]
                within = level.take(nodes, axis=2) <= limits.take(asked, axis=1)[:, None]
                fan = level.shape[1]
                pair, child = np.divmod(np.flatnonzero(within.all(axis=0).T), fan)
                pending.append((depth + 1, asked[pair], nodes[pair] * fan + child))
