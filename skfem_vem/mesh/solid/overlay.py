"""Cutting the convex faces of two periodic sides along each other's edges.

Each side first gains a twin of the other's vertices, and both gain the points where their edges
cross. What two faces have in common is then the polygon of the vertices that both hold, so that
neighbouring pieces cannot disagree.
"""

from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from ..boxes import BoxTree, boxes_around
from ..geometry import dot, round_off
from ..joins import laid_on
from ..ragged import Ragged
from ..repair.editing import extended
from ..topology import corner_keys, edge_keys, edges_of
from .draft import SolidDraft
from .measures import area_vectors, cross, in_order, midpoints, norm, over_triangles, triangles_of
from .seams import are_covered, list_on_edges


class Uncovered(Exception):
    """Its argument is a point of one side near which the other does not cover it."""


def overlay(draft: SolidDraft, numbers: list[np.ndarray], shift: np.ndarray, reach: float) -> None:
    """Make two sets of faces match, of which the second lies at ``shift`` from the first.

    Vertices within ``reach`` of each other become twins. One is put on an edge only from as near
    as the coordinates' rounding demands, since that bends the edge.
    """
    a, b = (np.unique(draft.faces.take(faces).values) for faces in numbers)
    targets = draft.p[:, a] + shift
    gaps, nearest = cKDTree(draft.p[:, b].T).query(targets.T)
    is_mutual = cKDTree(targets.T).query(draft.p[:, b].T)[1][nearest] == np.arange(len(a))
    snaps = is_mutual & (gaps <= reach)
    twins = np.array([a[snaps], b[nearest[snaps]]])
    draft.p = laid_on(draft.p, twins[0], twins[1], shift)
    before, noise = dict(vars(draft)), 2 * round_off(draft.p)
    for share in (1e-3, 3e-2):
        with suppress(Uncovered):
            return _overlay(draft, numbers, twins, shift, share * reach + noise)
        vars(draft).update(before)
    return _overlay(draft, numbers, twins, shift, reach)


def _overlay(
    draft: SolidDraft, numbers: list[np.ndarray], twins: np.ndarray, shift: np.ndarray, reach: float
) -> None:
    sides = first, second = [_Side(draft, faces, reach) for faces in numbers]
    a, b = (np.setdiff1d(side.faces.values, own) for side, own in zip(sides, twins, strict=True))
    copies = second.take_in(draft.p[:, a] + shift), first.take_in(draft.p[:, b] - shift)
    twins = np.hstack([twins, [a, copies[0]], [copies[1], b]])
    edges = first.edges, _renamed(second.edges, *twins[::-1])
    crossing, x = _crossings(draft.p, *edges, reach)
    added = first.add(x)[0], second.add(x + shift)[0]
    for side, rows, vertices in zip(sides, crossing, added, strict=True):
        side.split(side.edges[:, rows], vertices)
    _cut(draft, first, second, np.hstack([twins, added]))


class _Side:
    """Some faces of a draft, as they gain vertices."""

    def __init__(self, draft: SolidDraft, numbers: np.ndarray, reach: float) -> None:
        self.draft, self.numbers, self.reach = draft, numbers, reach
        self._triangles, self._homes = triangles_of(draft.p, self.faces)
        #: The vertices within faces, and those faces, ``(2, vertex)``.
        self._inner = np.empty((2, 0), dtype=np.intp)

    @property
    def faces(self) -> Ragged:
        return self.draft.faces.take(self.numbers)

    @property
    def edges(self) -> np.ndarray:
        return edges_of(np.unique(corner_keys(self.faces)))

    def members(self) -> np.ndarray:
        """Each vertex that a face holds, with that face, ``(2, member)``."""
        faces = self.faces
        return np.hstack([[faces.values, faces.owners()], self._inner])

    def add(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Make vertices of points ``(3, point)`` on the side; returns them, and a face of each."""
        draft, corners = self.draft, self.draft.p[:, self._triangles]
        point, triangle = _meeting(x[:, None], corners, self.reach)
        heights, depths = over_triangles(corners[..., triangle], x[:, None, point])
        gaps = np.maximum(np.abs(heights[0]), -depths[:, 0].min(axis=0))
        best = _nearest(point, gaps, self.reach)
        if len(best) < x.shape[1]:
            raise Uncovered(np.delete(x, point[best], axis=1)[:, 0])
        triangle = triangle[best]
        lengths = norm(np.roll(corners, -1, axis=1) - corners)[:, triangle]
        areas = np.roll(depths[:, 0, best] * lengths, -1, axis=0)  # opposite each corner
        sources, weights = Ragged.from_table(self._triangles.T[triangle]), areas / areas.sum(axis=0)
        data = draft.point_data.items()
        draft.point_data = {k: extended(v, sources, weights.T.ravel()) for k, v in data}
        vertices, draft.p = draft.p.shape[1] + np.arange(len(best)), np.hstack([draft.p, x])
        return vertices, self._homes[triangle]

    def take_in(self, x: np.ndarray) -> np.ndarray:
        """`add` points, each on the edge that it is near, or else within its face."""
        (vertices, homes), edges = self.add(x), self.edges
        ends = self.draft.p[:, edges]
        point, edge = _meeting(x[:, None], ends, self.reach)
        tangents, offsets = ends[:, 1, edge] - ends[:, 0, edge], x[:, point] - ends[:, 0, edge]
        along = dot(tangents, offsets) / dot(tangents, tangents)
        gaps = np.where((along > 0) & (along < 1), norm(offsets - along * tangents), np.inf)
        best = _nearest(point, gaps, self.reach)
        self.split(edges[:, edge[best]], vertices[point[best]])
        self._inner = np.delete([vertices, homes], point[best], axis=1)
        return vertices

    def split(self, edges: np.ndarray, vertices: np.ndarray) -> None:
        """List vertices in all the draft's faces that have their edges ``(2, vertex)``."""
        p, keys = self.draft.p, edge_keys(*edges)
        along = dot(p[:, vertices] - p[:, edges[0]], p[:, edges[1]] - p[:, edges[0]])
        distinct, counts = np.unique(keys, return_counts=True)
        nodes = Ragged.from_sizes(vertices[np.lexsort((along, keys))], counts)
        list_on_edges(self.draft, distinct, nodes)


def _meeting(x: np.ndarray, y: np.ndarray, reach: float) -> np.ndarray:
    """The pairs ``(2, pair)`` of items ``(3, corner, item)`` whose boxes are within reach."""
    found = BoxTree(boxes_around(y, reach)).meeting(boxes_around(x))
    return np.hstack([np.empty((2, 0), dtype=np.intp), *found])


def _nearest(points: np.ndarray, gaps: np.ndarray, reach: float) -> np.ndarray:
    """For each of the points in turn, where it has its least gap, if that is within reach."""
    order = np.lexsort((gaps, points))
    best = order[np.diff(points[order], prepend=-1) > 0]
    return best[gaps[best] <= reach]


def _renamed(vertices: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    numbers = np.full(old.max() + 1, -1)
    numbers[old] = new
    return numbers[vertices]


def _crossings(
    p: np.ndarray, first: np.ndarray, second: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs ``(2, pair)`` of edges ``(2, edge)`` that cross, and the points where."""
    pairs = _meeting(p[:, first], p[:, second], reach)
    pairs = pairs[:, (first[:, None, pairs[0]] != second[:, pairs[1]]).all(axis=(0, 1))]
    (a, b), (c, d) = (
        p[:, ends].swapaxes(0, 1) for ends in (first[:, pairs[0]], second[:, pairs[1]])
    )
    u, v, w = b - a, d - c, c - a
    normals = cross(u, v)
    scale = np.maximum(dot(normals, normals), np.finfo(float).tiny)
    s, t = (np.clip(dot(cross(w, e), normals), 0, scale) / scale for e in (v, u))
    crosses = (s * (1 - s) * t * (1 - t) > 0) & (norm(s * u - w - t * v) <= reach)
    return pairs[:, crosses], (a + s * u)[:, crosses]


def _cut(draft: SolidDraft, first: _Side, second: _Side, twins: np.ndarray) -> None:
    """Replace the faces by their common parts, given the vertices ``(side, vertex)`` that meet."""
    p, count = draft.p, np.int64(len(second.numbers))
    (a, homes), (b, others) = first.members(), second.members()
    b = _renamed(b, *twins[::-1])
    holders = Ragged.from_sizes(others[np.argsort(b)], np.bincount(b, minlength=p.shape[1])).take(a)
    keys, vertices = homes[holders.owners()] * count + holders.values, a[holders.owners()]
    # The sides face opposite ways, so faces that run along an edge alike only touch there.
    faces = first.faces, second.faces
    directed = [
        tails[: len(loops.values)].astype(np.int64) << 32 | tails[loops.successors()]
        for tails, loops in zip((a, b), faces, strict=True)
    ]
    _, one, other = np.intersect1d(*directed, return_indices=True)
    pairs, sizes = np.unique(keys, return_counts=True)
    rows = np.flatnonzero((sizes > 2) & ~np.isin(pairs, homes[one] * count + others[other]))
    parents = np.divmod(pairs[rows], count)
    pieces = Ragged.from_sizes(vertices[np.argsort(keys)], sizes).take(rows)
    pieces = in_order(p, pieces, area_vectors(p, faces[0])[:, parents[0]])
    copies = Ragged(_renamed(pieces.values, *twins), pieces.offsets).turned()
    for hosts, parts, parent in zip(faces, (pieces, copies), parents, strict=True):
        if not (covered := are_covered(hosts, parts, parent)).all():
            raise Uncovered(midpoints(p, hosts)[:, covered.argmin()])
    old = np.append(first.numbers[parents[0]], second.numbers[parents[1]])
    draft.replace(old, pieces.followed_by(copies), old)
