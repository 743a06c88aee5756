"""Triangulation of simple polygons, a batch at a time."""

import numpy as np


def triangulate(x: np.ndarray) -> np.ndarray:
    """Cut counter-clockwise polygons ``(2, vertex, cell)`` into ``(cell, triangle, 3)``."""
    _, n, count = x.shape
    cell = np.arange(count)
    left = np.repeat(np.arange(n)[:, None], count, axis=1)
    result = np.empty((count, n - 2, 3), dtype=np.intp)
    for step in range(n - 2):
        m = n - step
        b = x[:, left, cell]
        a, c = np.roll(b, 1, axis=1), np.roll(b, -1, axis=1)
        area = (b - a)[0] * (c - b)[1] - (b - a)[1] * (c - b)[0]
        size = ((b - a) ** 2 + (c - b) ** 2 + (a - c) ** 2).sum(axis=0)
        score = area / size
        for shift in range(2, m - 1):
            q = np.roll(b, -shift, axis=1)
            inside = np.ones(score.shape, dtype=bool)
            for u, v in ((a, b), (b, c), (c, a)):
                inside &= (v - u)[0] * (q - u)[1] - (v - u)[1] * (q - u)[0] >= -1e-12 * area
            score[inside] = -1
        ear = np.round(score, 9).argmax(axis=0)
        result[:, step] = left[(ear + np.array([[-1], [0], [1]])) % m, cell].T
        left = np.where(np.arange(m - 1)[:, None] < ear, left[:-1], left[1:])
    return result
