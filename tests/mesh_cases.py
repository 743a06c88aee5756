"""Small meshes and measures that the tests of MeshPoly share."""

import numpy as np

from skfem_vem import MeshPoly

TURN = np.array([[np.cos(0.7), -np.sin(0.7)], [np.sin(0.7), np.cos(0.7)]])
PLACEMENTS = {
    "as given": lambda p: p,
    "tilted": lambda p: TURN @ p,
    "tilted 1000:1": lambda p: TURN @ (p * [[1], [1e-3]]),
    "tiny": lambda p: 1e-6 * TURN @ p,
    "large": lambda p: 1e4 * TURN @ p,
    "UTM": lambda p: TURN @ p + [[5e5], [6.7e6]],
}
U_SHAPE = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def loose_cells(*polygons):
    """Points and cells in which every polygon has its own points."""
    ends = np.cumsum([len(polygon) for polygon in polygons])
    return np.concatenate(polygons).T.astype(float), np.split(np.arange(ends[-1]), ends[:-1])


def grid(x, y):
    """Points and cells of the rectangles between the given grid lines."""
    index = np.arange(len(x) * len(y)).reshape(len(x), len(y))
    cells = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return np.reshape(np.meshgrid(x, y, indexing="ij"), (2, -1)), cells.reshape(-1, 4)


def filled_u():
    """A U-shaped cell and the rectangle in its gap."""
    return MeshPoly(np.transpose(U_SHAPE), [range(8), [5, 4, 3, 6]])


def slit_square():
    """Four unit squares, with a slit from (0, 1) to (1, 1)."""
    p, cells = grid([0, 1, 2], [0, 1, 2])
    cells[1, 0] = 9
    return MeshPoly(np.hstack([p, p[:, [1]]]), cells, merge=False)


def facet_length(mesh, facets=None):
    """The total length of some facets, by default of the boundary."""
    ends = mesh.p[:, mesh.facets[:, mesh.normalize_facets(facets)]]
    return np.hypot(*(ends[:, 1] - ends[:, 0])).sum()
