"""Arcs: runs of eight edges that stand for a piece of a curve.

The curve is a quintic, given by its *nodes* ``(axis, arc, 6)`` at the Gauss–Lobatto points. The
run's ends lie on it. Its inner vertices lie just outside it, so that the run keeps the area. That
offset is linear in the nodes, so an arc can be recognised and its curve recovered from the
vertices alone: after any file, and after any affine map.
"""

import numpy as np

from ...local.edges import lagrange, legendre
from ...local.quadrature import gauss, lobatto
from ..arrays import MeshBase
from ..geometry import cross, dot, round_off
from ..ragged import Ragged
from ..repair.editing import Draft

PIECES, _DEGREE = 8, 5
NODES = lobatto(_DEGREE)[0]
# A curve that bulges by less than this share of its length is straight.
_STRAIGHT = 1e-5
# An arc fits its quintic this much better with the offset than without.
_MISFIT = 0.03


def _area_keeping(on_curve: np.ndarray) -> np.ndarray:
    """Move the inner of points ``(vertex, node)`` until their polygon has the curve's moments.

    The mean keeps the area. Without the next two, a flow of degree 3 would feel the polygon.
    """
    vertices = on_curve.copy()
    vertices[1:-1] -= np.diff(on_curve, 2, axis=0) / 12  # a chord's mean lies so far inside
    t, weights = gauss(_DEGREE)
    t = np.add.outer(range(PIECES), t).ravel() / PIECES
    moments = legendre(t, 3) * np.tile(weights, PIECES)
    hats = np.maximum(1 - np.abs(np.subtract.outer(PIECES * t, range(PIECES + 1))), 0)
    lacking = moments @ (lagrange(_DEGREE, t) - hats @ vertices)
    vertices[1:-1] += np.linalg.pinv(moments @ hats[:, 1:-1]) @ lacking
    return vertices


# From nodes to points on the curve, and to the arc's vertices: ``(vertex, node)``.
_ON_CURVE = lagrange(_DEGREE, np.linspace(0, 1, PIECES + 1))
_VERTICES = _area_keeping(_ON_CURVE)


def points_on(nodes: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The curves at fractions ``t``, ``(point,)`` or ``(arc, point)``: ``(axis, arc, point)``."""
    shapes = lagrange(_DEGREE, t.ravel()).reshape(*t.shape, _DEGREE + 1)
    return nodes[..., :1] + (shapes @ (nodes - nodes[..., :1])[..., None])[..., 0]


def bulges(nodes: np.ndarray) -> np.ndarray:
    """Whether each plane curve is more than straight, ``(arc,)``."""
    rays = nodes - nodes[..., :1]
    chords = rays[..., -1]
    lengths, areas = np.hypot(*chords), np.abs(cross(chords[..., None], rays)).max(axis=1)
    return areas > lengths * (_STRAIGHT * lengths + 100 * round_off(nodes))


def bend(draft: Draft, paths: Ragged, nodes: np.ndarray) -> None:
    """Make arcs of paths of at most eight edges. Their vertices move, and more are added."""
    x = nodes[..., :1] + (nodes - nodes[..., :1]) @ _VERTICES.T
    x[..., [0, -1]] = nodes[..., [0, -1]]
    x, rows = x.reshape(len(x), -1), paths.owners()
    shares = (np.arange(len(rows)) - paths.offsets[rows]) / (paths.sizes[rows] - 1)
    taken = rows * (PIECES + 1) + np.rint(PIECES * shares).astype(np.intp)
    draft.p = draft.p.copy()
    draft.p[:, paths.values] = x[:, taken]
    added = np.delete(np.arange(x.shape[1]), taken)
    ends = np.searchsorted(taken, added) + np.array([[-1], [0]])
    fractions = (added - taken[ends[0]]) / (taken[ends[1]] - taken[ends[0]])
    draft.split_edges(paths.values[ends], fractions, x[:, added])


class Arcs:
    """The arcs of a mesh: their ``vertices`` ``(arc, 9)``, ``facets`` ``(arc, 8)`` and ``nodes``.

    Those on periodic sides are left out, since the two sides must keep one shape.
    """

    def __init__(self, mesh: MeshBase) -> None:
        values, following = mesh.cells.values, mesh.cells.successors()
        is_free = (np.bincount(mesh.facets.ravel()) == 2)[values]
        corners = np.flatnonzero(is_free[following])[:, None]
        for step in range(PIECES):
            corners = np.hstack([corners, following[corners[:, -1:]]])
            corners = corners[is_free[corners[:, -1]] | (step == PIECES - 1)]
        facets, cells = mesh._corner_facets[corners[:, :-1]], mesh.cells.owners()[corners[:, 0]]
        once = (mesh.f2t[0, facets[:, 0]] == cells) & (mesh._partner[facets] < 0).all(axis=1)
        once &= mesh.cells.sizes[cells] > PIECES
        vertices, facets = values[corners[once]], facets[once]

        x = mesh.p[:, vertices]
        rays = x - x[..., :1]
        with_offset, without = (_misfit(rays, matrix) for matrix in (_VERTICES, _ON_CURVE))
        is_arc = (with_offset < _MISFIT * without) & (without > round_off(mesh.p))
        self.vertices, self.facets = vertices[is_arc], facets[is_arc]
        self.nodes = (x[..., :1] + rays @ np.linalg.pinv(_VERTICES).T)[:, is_arc]

    def follow(self, draft: Draft, midpoints: np.ndarray) -> None:
        """Where refinement has cut an arc, make an arc of each part, on the same curve.

        ``midpoints`` ``(arc, 8)`` holds the vertex that halves each edge, or -1.
        """
        vertices = np.empty((len(midpoints), 2 * PIECES + 1), dtype=np.intp)
        vertices[:, ::2], vertices[:, 1::2] = self.vertices, midpoints
        is_end = (np.bincount(draft.topology.facets.ravel()) > 2)[vertices] & (vertices >= 0)
        is_end[:, [0, -1]] = True
        is_end &= (is_end.sum(axis=1, keepdims=True) > 2) & bulges(self.nodes)[:, None]
        arcs, places = np.nonzero(is_end)
        part = np.flatnonzero(arcs[1:] == arcs[:-1])
        arcs, first, last = arcs[part], places[part, None], places[part + 1, None]
        nodes = points_on(self.nodes[:, arcs], (first + (last - first) * NODES) / (2 * PIECES))
        for end, place in ((0, first[:, 0]), (-1, last[:, 0])):
            stays = place % (2 * PIECES) == 0
            nodes[:, stays, end] = draft.p[:, vertices[arcs, place][stays]]
        every = np.arange(2 * PIECES + 1)
        within = (first <= every) & (every <= last) & (vertices[arcs] >= 0)
        bend(draft, Ragged.from_sizes(vertices[arcs][within], within.sum(axis=1)), nodes)


def _misfit(x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """How far points ``(2, run, 9)`` are from the best that ``matrix`` makes of any nodes."""
    residuals = x - x @ (matrix @ np.linalg.pinv(matrix)).T
    return np.sqrt(dot(residuals, residuals).sum(axis=1))
