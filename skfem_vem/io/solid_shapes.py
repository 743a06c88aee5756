"""The solid elements that a file gives by their corners alone.

A shape is known by its number of corners, which readers negate for a solid: a tetrahedron has as
many as a quadrilateral. The corners go round the base, and then round the top or to the tip.
"""

import numpy as np

from .indices import rows_by_value

TETRAHEDRON, PYRAMID, WEDGE, HEXAHEDRON = -4, -5, -6, -8


def _cone(n: int) -> list[list[int]]:
    return [[i, (i + 1) % n, n] for i in range(n)] + [[*range(n)][::-1]]


def _prism(n: int) -> list[list[int]]:
    sides = [[i, (i + 1) % n, n + (i + 1) % n, n + i] for i in range(n)]
    return [*sides, [*range(n)][::-1], [*range(n, 2 * n)]]


#: Corners -> the outward faces, in the order of Exodus: the sides, the base, and the top.
FACES = {4: _cone(3), 5: _cone(4)} | {2 * n: _prism(n) for n in (3, 4, 5, 6)}
#: The number of faces, by that of the corners.
FACE_COUNTS = np.array([len(FACES.get(size, [])) for size in range(max(FACES) + 1)])
#: (corners, face, 4): the faces of the four usual shapes, where a triangle repeats its last corner.
SIDES = np.zeros((9, 6, 4), np.int64)
for _size in (4, 5, 6, 8):
    SIDES[_size, : FACE_COUNTS[_size]] = [[*face, face[-1]][:4] for face in FACES[_size]]


def node_count(shape: int, n: int) -> int:
    """The nodes of a complete line, polygon or solid that has `n` along each edge."""
    triangle = n * (n + 1) // 2
    counts = {2: n, 3: triangle, 4: n * n, WEDGE: n * triangle, HEXAHEDRON: n**3}
    counts |= {TETRAHEDRON: triangle * (n + 2) // 3, PYRAMID: triangle * (2 * n + 1) // 3}
    return counts[shape]


def edge_paths(
    points: np.ndarray, nodes: np.ndarray, starts: np.ndarray, counts: np.ndarray, sizes: np.ndarray
) -> list[np.ndarray]:
    """The nodes on the edges of higher-order solids, each between its edge's ends, (3, node).

    Every format lists these nodes right after the corners, but in an order of its own. So each
    goes to the edge from which it is the least detour.
    """
    paths = []
    for key, rows in rows_by_value(16 * counts + sizes):
        count, size = divmod(key, 16)
        pairs = ((face[i - 1], b) for face in FACES[size] for i, b in enumerate(face))
        edges = [(a, b) for a, b in pairs if a < b]
        on_edges = len(edges) * (1 + sum(node_count(-size, n) <= count for n in range(4, 12)))
        if size + on_edges > count:
            continue
        table = nodes[starts[rows, None] + np.arange(size + on_edges)]
        x = points.take(table, axis=0, mode="clip")
        detours = [
            np.linalg.norm(x[:, size:] - x[:, [a]], axis=2)
            + np.linalg.norm(x[:, size:] - x[:, [b]], axis=2)
            - np.linalg.norm(x[:, [a]] - x[:, [b]], axis=2)
            for a, b in edges
        ]
        ends = np.array(edges).T[:, np.argmin(detours, axis=0)]
        tails, heads = (np.take_along_axis(table, end, axis=1) for end in ends)
        paths.append(np.reshape([tails, table[:, size:], heads], (3, -1)))
    return paths
