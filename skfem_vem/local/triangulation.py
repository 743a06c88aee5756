"""Triangulation of simple polygons, a batch at a time.

Small polygons get their best triangulation by dynamic programming. Larger ones first lose ears
until they are small. The quality of a triangle is its signed area over the sum of its squared
edges.
"""

import numpy as np

_SMALL = 12
# Qualities this close count as equal, so that round-off does not choose between them.
_TIE = 1e-5
_GOLDEN = (5**0.5 - 1) / 2
_WORK_ENTRIES = 32768


def triangulate(x: np.ndarray) -> np.ndarray:
    """Cut simple counter-clockwise polygons into triangles between their own vertices.

    ``x`` is ``(2, vertex, cell)``. Returns vertex numbers ``(cell, triangle, 3)``, each triangle
    counter-clockwise and of positive area.
    """
    _, n, count = x.shape
    if n == 3:
        return np.tile(np.arange(3), (count, 1, 1))
    if n <= _SMALL:
        return _trace_back(_best_apexes(x))
    ears, kept = _clip_ears(x)
    cell = np.arange(count)
    rest = _trace_back(_best_apexes(x[:, kept.T, cell]))
    return np.concatenate([ears, kept[cell[:, None, None], rest]], axis=1)


def _quality(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The quality of triangles ``(2, ...)``, times 2."""
    ab, bc, ac = b - a, c - b, c - a
    ab2, bc2, ac2 = (u[0] * u[0] + u[1] * u[1] for u in (ab, bc, ac))
    # A product that includes the shortest edge keeps the digits of a needle's area.
    area = np.where(ab2 < bc2, ab[0] * ac[1] - ab[1] * ac[0], ac[0] * bc[1] - ac[1] * bc[0])
    return area / (ab2 + bc2 + ac2)


def _best_apexes(x: np.ndarray) -> np.ndarray:
    """The third vertex on each chord i < j, ``(i, j, cell)``, for the best product of qualities.

    No test for crossing chords is needed: triangles that are all counter-clockwise and whose
    outlines add up to a simple polygon's cover it exactly once.
    """
    _, n, count = x.shape
    best = np.ones((n, n, count))
    apexes = np.zeros((n, n, count), dtype=np.int8)
    for span in range(2, n):
        for i in range(n - span):
            j = i + span
            between = slice(i + 1, j)
            products = np.maximum(_quality(x[:, i, None], x[:, between], x[:, j, None]), 0)
            products *= best[i, between] * best[between, j]
            best[i, j] = products.max(axis=0)
            from_end = np.arange(span - 1, 0, -1, dtype=np.int8)[:, None]
            apexes[i, j] = j - (from_end * (products >= (1 - _TIE) * best[i, j])).max(axis=0)
    return apexes


def _trace_back(apexes: np.ndarray) -> np.ndarray:
    """The triangles ``(cell, triangle, 3)`` that hang from the chord (0, n - 1)."""
    n, _, count = apexes.shape
    cell = np.arange(count)
    # Depth first: a chord's left part follows it at once, and its right part after that.
    # An edge has no triangle, and goes to a spare last row.
    first, apex, last = triangles = np.zeros((3, n - 1, count), dtype=np.intp)
    last[0] = n - 1
    for row in range(n - 2):
        i, j = first[row], last[row]
        apex[row] = k = apexes.take((i * n + j) * count + cell)
        for start, end, slot in ((i, k, row + 1), (k, j, row + k - i)):
            target = np.where(end - start > 1, slot, n - 2) * count + cell
            first.put(target, start)
            last.put(target, end)
    return triangles[:, :-1].T


def _clip_ears(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Clip ears down to a small polygon: the ears ``(cell, ear, 3)`` and what is left."""
    _, n, count = x.shape
    x = np.ascontiguousarray(x.transpose(0, 2, 1))
    vertex = np.tile(np.arange(n), (count, 1))
    before, after = (vertex - 1) % n, (vertex + 1) % n
    grades = np.empty((count, n))
    alive, stale = np.ones((2, count, n), dtype=bool)
    while (spare := alive.sum(axis=1, keepdims=True) - _SMALL // 2).any():
        cell, tip = np.nonzero(stale)
        ears = np.array([before[cell, tip], tip, after[cell, tip]])
        grades[cell, tip] = _grade_ears(x, alive, cell, ears)
        chosen = _choose_ears(grades, before, after)
        cell, tip = np.nonzero(chosen & (chosen.cumsum(axis=1) <= spare))
        left, right = before[cell, tip], after[cell, tip]
        after[cell, left], before[cell, right] = right, left
        alive[cell, tip], grades[cell, tip] = False, -np.inf
        stale[:] = False
        stale[cell, left] = stale[cell, right] = True
    # A clipped tip still points to the neighbours that it had then.
    ears = np.stack([before, vertex, after], axis=-1)[~alive]
    return ears.reshape(count, -1, 3), vertex[alive].reshape(count, -1)


def _grade_ears(x: np.ndarray, alive: np.ndarray, cell: np.ndarray, ears: np.ndarray) -> np.ndarray:
    """Grade ears ``(3, ear)`` by their quality and clearance, in powers of two.

    The fractional part of a grade is a fixed shuffle of the vertices, which settles ties.
    """
    scores = _quality(*x[:, cell, ears].swapaxes(0, 1))
    convex = np.flatnonzero(scores > 0)
    step = max(1, _WORK_ENTRIES // x.shape[2])
    for start in range(0, len(convex), step):
        some = convex[start : start + step]
        scores[some] = np.minimum(scores[some], _clearance(x, alive, cell[some], ears[:, some]))
    return np.floor(np.log2(np.maximum(scores, 1e-300)) + _GOLDEN) + ears[1] * _GOLDEN % 1


def _clearance(x: np.ndarray, alive: np.ndarray, cell: np.ndarray, ears: np.ndarray) -> np.ndarray:
    """How far the other vertices stay outside each ear, over the length of its chord."""
    starts = x[:, cell, ears, None]  # (2, side, ear, 1)
    sides = starts[:, [1, 2, 0]] - starts
    lengths = np.hypot(*sides)
    tangents = sides / lengths
    offsets = x[:, None, cell] - starts
    outside = (offsets[0] * tangents[1] - offsets[1] * tangents[0]).max(axis=0)
    outside[~alive[cell]] = np.inf
    outside[np.arange(len(cell)), ears] = np.inf
    return outside.min(axis=1) / lengths[2, :, 0]


def _choose_ears(grades: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Ears nearly as good as their polygon's best, no two of them neighbours."""
    cell = np.arange(len(grades))[:, None]
    good = grades >= np.floor(grades.max(axis=1, keepdims=True)) - 2
    return good & (grades > grades[cell, before]) & (grades > grades[cell, after])
